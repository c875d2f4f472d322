"""Sector sums to estimates. No I/O and no plots."""
