"""Variance models. Each file holds one, with one step function."""
