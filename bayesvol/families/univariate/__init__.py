"""One series with a conditional mean, a conditional variance and a law."""
