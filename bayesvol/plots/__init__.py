"""Matplotlib figures drawn from pandas objects."""
