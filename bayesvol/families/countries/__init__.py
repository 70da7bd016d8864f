"""Countries that are linked through their foreign averages."""
