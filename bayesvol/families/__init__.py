"""The model families. Each binds its parts to data as an `Problem`."""
