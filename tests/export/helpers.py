def keep_only_energy(chain, index):
    """An edit for `synthetic_run`: fewer observables make fewer figures, and a quicker test."""
    for name in ("kinetic", "potential", "cycles"):
        del chain[name]
