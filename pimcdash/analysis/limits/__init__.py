"""From runs of several sizes and time steps to their limits."""
