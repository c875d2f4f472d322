"""The Panel application: one shared state, one module a tab."""
