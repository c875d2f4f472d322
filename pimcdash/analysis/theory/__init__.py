"""Exact ideal gases and models: what extrapolations and size corrections refer to."""
