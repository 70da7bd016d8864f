"""Comparing and judging fitted models."""
