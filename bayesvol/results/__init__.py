"""Estimates, posteriors and forecasts. They know a family only through `protocol.py`."""
