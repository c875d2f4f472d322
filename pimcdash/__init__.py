"""Re-weight path integral Monte Carlo runs to any ξ, and extrapolate them to fermions."""
