"""The part of a map that a fit's observations can see."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from .._base.arrays import Array
from .._base.messages import nearest
from .._model.bodies import Body, Secondary
from .._model.internals import with_degree
from .._model.map import Map
from .._optimize.quadratic import NULL
from .._parameters.maps.block import map_name
from .._parameters.systems import at_degrees
from .._posterior.model import compress
from .records import Content, Surface

M = TypeVar("M", bound=Map)
_BATCH = 8192  # samples whose design matrix is in memory at once


def chosen_map(content: Content, name: str | None) -> str:
    """The map of this name. By default it is the first planet's, or else the first."""
    maps = content.report["maps"]
    if not maps:
        raise ValueError("this fit has no map: give a body an lmax, or name it in `maps`")
    if name is None:
        return min(maps, key=lambda name: "eclipse_depth" not in maps[name])
    if name not in maps:
        raise KeyError(f"this fit has no map called {name!r}. {nearest(name, maps)}")
    return name


def observable(content: Content, given: M, name: str | None, as_fitted: bool) -> M:
    if not isinstance(given, Map):
        raise TypeError(
            f"observable takes a Map or a body, not {type(given).__name__}: make one with Map(lmax, y=...), "
            "or from an image with its load_image"
        )
    name = chosen_map(content, name)
    arrays, fitted_degree = content.surfaces[name], content.report["maps"][name]["lmax"]
    part = with_degree(given, max(given.lmax, fitted_degree) if as_fitted else given.lmax)
    design, y = _weighted_design(content, name, part.lmax, as_fitted), np.reshape(part.y, (part.N, -1))
    if as_fitted:
        return _with_coefficients(with_degree(part, fitted_degree), _refitted(design, y, arrays))
    # Along an axis of the singular value s, a pattern as strong as the planet changes χ² by (level · s)².
    # One eclipse measures the depth, and may leave L anywhere.
    level = max(abs(arrays["best"][0]), content.report["maps"][name].get("eclipse_depth", 0.0))
    _, singular, axes = np.linalg.svd(design[:, 1:], full_matrices=False)
    seen = axes[level * singular >= 1]
    return _with_coefficients(part, np.vstack([y[:1], seen.T @ (seen @ y[1:])]))


def _with_coefficients(part: M, c: Array) -> M:
    """A planet keeps the first in its L. Any other body has none, and only its shape is kept."""
    if isinstance(part, Secondary):
        part.L = part.L * c[0].reshape(np.shape(part.L))
    part.y = (c / c[0] if isinstance(part, Body) else c).reshape(np.shape(part.y))
    return part


def _refitted(design: Array, y: Array, arrays: Surface) -> Array:
    """The coefficients that the fit's shapes and smoothing give for the light curve of each column of y."""
    from scipy.linalg import block_diag

    basis = block_diag(1.0, arrays["shapes"])
    prior = np.pad(arrays["smoothing"], ((0, 0), (1, 0)))
    matrix, target = (
        np.vstack([design[:, : len(basis)] @ basis, prior]),
        np.pad(design @ y, ((0, len(prior)), (0, 0))),
    )
    return np.asarray(basis @ np.linalg.lstsq(matrix, target, rcond=NULL)[0])


def _weighted_design(content: Content, name: str, lmax: int, scaled: bool) -> Array:
    """A triangle T, with |T c|² the χ² under the white noise of the light that a map c = L·y adds.

    If `scaled`, it is what is left of that after each light curve's scale has been fitted again.
    """
    triangles = []
    for target, number in _light_curves_of(content, name):
        curve, system = content.curves[number], at_degrees(content.systems[number], {target: lmax})
        weights = curve["systematics"] * (1 - curve["dilution"]) / curve["white"]
        exposures = np.broadcast_to(curve["exposure_time"], weights.shape)
        batches = []
        for start in range(0, len(weights), _BATCH):
            some = slice(start, start + _BATCH)
            design = system.design_matrix(curve["time"][some], exposure_time=exposures[some])
            rows = np.vstack([curve["light"][some], design[:, system.map_indices[target]].T])
            batches.append(compress(rows * weights[some]))
        triangles.append(compress(np.vstack(batches).T)[int(scaled) :, 1:])
    return compress(np.vstack(triangles).T)


def _light_curves_of(content: Content, name: str) -> Iterator[tuple[str, int]]:
    """The map's name in the system, with the number of each light curve that it is part of."""
    for number, file in enumerate(content.report["files"]):
        for target in content.systems[number].map_indices:
            if name in (target, map_name(target, file["label"])):
                yield target, number
