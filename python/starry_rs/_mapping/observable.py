"""The part of a map that a fit's observations can see."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .._base.arrays import Array
from .._model.bodies import Body, Secondary
from .._model.internals import with_degree
from .._model.map import Map
from .._model.system import System
from .._optimize.quadratic import NULL
from .._parameters.maps import surface
from .._parameters.systems import at_degrees
from .._posterior.model import compress
from .records import MapRecord, Surface

M = TypeVar("M", bound=Map)
# Samples whose design matrix is in memory at once.
_BATCH = 8192


class Observed(NamedTuple):
    """One light curve of a map, which `system` calls `target`. `weights` turn its `light` into errors."""

    system: System
    target: str
    time: Array
    exposure_time: float | Array
    light: Array
    weights: Array


def observable_part(
    given: M, record: MapRecord, arrays: Surface, curves: Sequence[Observed], as_fitted: bool
) -> M:
    """What the light curves see of the `given` map or, `as_fitted`, what their fit would make of it."""
    fitted_degree = record["lmax"]
    part = with_degree(given, max(given.lmax, surface.degree(arrays["best"])) if as_fitted else given.lmax)
    design, y = _weighted_design(curves, part.lmax, as_fitted), np.reshape(part.y, (part.N, -1))
    if as_fitted:
        return _with_coefficients(
            with_degree(part, fitted_degree), _refitted(design, y, arrays)[: len(record["y"])]
        )
    # Along an axis of the singular value s, a pattern as strong as the planet changes χ² by (level · s)².
    # One eclipse measures the depth, and may leave L anywhere.
    level = max(abs(arrays["best"][0]), record.get("eclipse_depth", 0.0))
    _, singular, axes = np.linalg.svd(design[:, 1:], full_matrices=False)
    seen = axes[level * singular >= 1]
    return _with_coefficients(part, np.vstack([y[:1], seen.T @ (seen @ y[1:])]))


def _with_coefficients(part: M, c: Array) -> M:
    """Give the map the coefficients c. A planet keeps the first in its L, and a star only the shape."""
    if isinstance(part, Secondary):
        part.L = part.L * c[0].reshape(np.shape(part.L))
    part.y = (c / c[0] if isinstance(part, Body) else c).reshape(np.shape(part.y))
    return part


def _refitted(design: Array, y: Array, arrays: Surface) -> Array:
    """The coefficients that the fit's basis and prior give for the light curve of each column of y."""
    from scipy.linalg import block_diag

    basis = block_diag(1.0, arrays["shapes"])
    prior = np.pad(arrays["smoothing"], ((0, 0), (1, 0)))
    matrix, target = (
        np.vstack([design[:, : len(basis)] @ basis, prior]),
        np.pad(design @ y, ((0, len(prior)), (0, 0))),
    )
    return np.asarray(basis @ np.linalg.lstsq(matrix, target, rcond=NULL)[0])


def _weighted_design(curves: Sequence[Observed], lmax: int, scaled: bool) -> Array:
    """A triangle T, with |T c|² the χ² under the white noise of the light that a map c = L·y adds.

    If `scaled`, it is what is left of that after each light curve's scale has been fitted again.
    """
    triangles = []
    for curve in curves:
        system = at_degrees(curve.system, {curve.target: lmax})
        exposures = np.broadcast_to(curve.exposure_time, curve.time.shape)
        batches = []
        for start in range(0, len(curve.time), _BATCH):
            some = slice(start, start + _BATCH)
            design = system.design_matrix(curve.time[some], exposure_time=exposures[some])
            rows = np.vstack([curve.light[some], design[:, system.map_indices[curve.target]].T])
            batches.append(compress(rows * curve.weights[some]))
        triangles.append(compress(np.vstack(batches).T)[int(scaled) :, 1:])
    return compress(np.vstack(triangles).T)
