"""Errors, degrees of freedom and p-values."""
