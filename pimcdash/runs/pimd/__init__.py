"""Bosonic path integral molecular dynamics: the output of i-PI as a run."""
