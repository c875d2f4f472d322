"""The public Python functions. They take paths and xarray objects and hide every internal type."""
