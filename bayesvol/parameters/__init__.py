"""Parameters, their priors, and the regions in which they may lie."""
