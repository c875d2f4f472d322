"""Other codes' output in, runs out. One module reads each format; `variables`, `checks` and `writing` serve all."""
