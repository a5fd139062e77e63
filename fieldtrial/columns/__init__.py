"""A table of cells in, plots out: column roles, numbers, sites and coordinates."""
