"""Estimates to HoloViews objects, each defined once for screen, notebook and export."""
