"""The numbers behind every judgement that the analysis makes, each with its reason."""
