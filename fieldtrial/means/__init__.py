"""Any set of means with its tables: those of a fit, of a margin or of a series."""
