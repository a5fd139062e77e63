"""The second stage of a series of trials: REML on the means of each site, whose covariance is held known."""
