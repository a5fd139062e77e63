"""Likelihoods, covariance structures, the optimiser and inference, on plain arrays."""
