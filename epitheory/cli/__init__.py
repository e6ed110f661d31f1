"""The command line. Each command parses its flags, calls the library and prints."""

from epitheory.cli.app import main

__all__ = ["main"]
