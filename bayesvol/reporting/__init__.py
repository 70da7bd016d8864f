"""From data to one page: which model to trust, what it says, and why to doubt it."""
