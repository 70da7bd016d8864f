"""Several series, with correlated shocks and volatility that may spill over."""
