"""Find, open, check and import runs; sweeps to sector sums."""
