"""From the sector sums of runs to one ensemble, and from that to any ξ."""
