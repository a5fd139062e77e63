"""The files of a run, and the folder that they go in."""
