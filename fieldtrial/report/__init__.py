"""Plots, the HTML report and tables on disk."""
