"""The frozen Fit: means, contrasts, letters and diagnostics."""
