"""The lines that are plots, with one column for each trait."""
