"""The objects that users build: `Map`, `Primary`, `Secondary` and `System`."""

from . import transition  # noqa: F401
