"""Bayesian model averaging over a fixed set of plausible fields."""
