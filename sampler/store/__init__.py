"""Runs on disk: Zarr v3 folders that plain xarray opens at any moment. docs/store.md describes the format."""
