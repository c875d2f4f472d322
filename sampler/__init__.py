"""Path integral Monte Carlo with permutation sampling, written sweep by sweep to Zarr."""
