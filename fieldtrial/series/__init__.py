"""A series of trials, combined in two stages: the means of each site, and then REML on those means."""
