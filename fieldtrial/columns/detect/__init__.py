"""Which column plays which part in the design."""
