"""The pieces of a model: means, variances, laws, correlations and chains."""
