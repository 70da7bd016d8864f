"""The command line: it parses, calls the public API and prints."""

from bayesvol.cli.commands import main

__all__ = ["main"]
