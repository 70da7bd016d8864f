"""The pieces of a model: parameters and priors, the mean, variance models and laws."""
