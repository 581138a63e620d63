"""The measurements that a likelihood compares with a model."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array


def observed(time: Array, flux: Array, error: Array, bands: int) -> list[Array]:
    """The flux and the error, flattened. The error is one number, or broadcast to the flux."""
    shape = (*time.shape, bands) if bands > 1 else time.shape
    if flux.shape != shape:
        raise ValueError(f"flux has shape {flux.shape}, but the model has shape {shape}")
    if error.size != 1 and error.shape != shape:
        try:
            error = np.broadcast_to(error[..., None] if error.shape == time.shape else error, shape)
        except ValueError:
            raise ValueError(f"error has shape {error.shape}, but flux has shape {shape}") from None
    return [flux.ravel(), error.ravel()]
