"""Tests, scores and break dating on plain arrays."""
