"""Whether a run's samples and error bars can be believed."""
