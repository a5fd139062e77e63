"""A run's options, checked."""
