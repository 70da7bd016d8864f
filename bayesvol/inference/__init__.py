"""Functions from any family's problem to plain records: estimates, covariances and draws."""
