"""Figures and tables as a reader sees them, on a page or a terminal."""
