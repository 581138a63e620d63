"""Pickles of release 0.1 that hold one of these functions name this module."""

from ._base.threads import get_num_threads, set_num_threads

__all__ = ["get_num_threads", "set_num_threads"]
