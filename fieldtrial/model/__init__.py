"""Terms, the sample, fitting and cautions: what all methods share."""
