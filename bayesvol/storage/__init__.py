"""The saved format, both ways."""

from bayesvol.storage.files import load, write

__all__ = ["load", "write"]
