"""The command line."""

from lftorch.cli.arguments import app, main

__all__ = ["app", "main"]
