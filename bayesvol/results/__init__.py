"""Estimates and posteriors: what users can ask of inference's records, in any family."""
