"""What the GARCH-type families share: a mean and a variance recursion for each series."""
