"""Covariance structures over a grid of plots."""
