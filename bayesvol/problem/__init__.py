"""What a family must supply, and the programs that are compiled from it."""
