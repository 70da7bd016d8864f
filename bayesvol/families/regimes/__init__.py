"""Hidden Markov switching models."""
