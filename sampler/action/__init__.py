"""The action of one link of a pair of paths: Ewald sums and the exact two-body Coulomb density matrix."""
