"""Many trials and traits in one run."""
