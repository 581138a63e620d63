"""Pickled PyMC models of release 0.1 name `starry_rs._adapter.Kernel`."""

from ._model.pure import PureLightCurve as Kernel

__all__ = ["Kernel"]
