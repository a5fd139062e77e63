"""Randomised layouts and simulated values."""
