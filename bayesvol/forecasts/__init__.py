"""Predictive laws and paths. They know no family."""
