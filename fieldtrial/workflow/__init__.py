"""A request, run for one trial or many: output folders and workers."""
