"""Drive the chains of a stored run towards its goal, in local processes or on a cluster."""
