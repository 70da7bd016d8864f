"""Estimation and sampling for any family: graphs, the optimiser, covariances and NUTS."""
