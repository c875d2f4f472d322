"""Text files and tables of numbers, as people really save them."""
