"""The command `starry-rs`. Each subcommand is a module with `add_arguments` and `run`."""

from .main import main

__all__ = ["main"]
