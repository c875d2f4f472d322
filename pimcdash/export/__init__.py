"""Results and figures as files. Every format is built in memory, and `output` writes it in one step."""
