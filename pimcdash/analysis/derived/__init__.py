"""Observables that follow from the measured ones by a formula."""
