"""The compiled Monte Carlo kernel: moves, estimators and the sweep that calls them."""
