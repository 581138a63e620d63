"""Pickled figures of release 0.1 name `starry_rs._pictures.output.Picture`."""

from .._draw.figure import Picture

__all__ = ["Picture"]
