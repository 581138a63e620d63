"""Pickles of release 0.1 that hold one of these functions name this module."""

from ._io.system_file import read_priors, read_system, write_system

__all__ = ["read_priors", "read_system", "write_system"]
