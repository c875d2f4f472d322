"""From a box to matter: the equation of state of existing runs, and `solve`, which makes the runs for it."""
