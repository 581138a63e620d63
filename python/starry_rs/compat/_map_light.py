"""The light curve and the design matrix of one map, from numbers or variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._adapters.function import Function, Inputs, Shape
from .._adapters.variables import has_variables
from .._base.arrays import Array
from .._model.map import Map
from . import _tensors
from ._surface import Surface
from ._tensors import Value

#: The angle of spin, the occultor and any source, by the engine's keywords.
Views = dict[str, Value]


def flux(surface: Surface, views: Views) -> Value:
    """The light curve, with a last axis of wavelength if the map has one."""
    if not has_variables(*surface, *views.values()):
        if not (surface.nw or surface.reflected):
            series = [values if values.ndim else float(values) for values in views.values()]
            if (quick := _core.quick_map_flux(surface.state(), series)) is not None:
                return quick
        return surface.with_band_axis(surface.native().flux(**views))
    if surface.nw or not has_variables(surface.u, surface.inc, surface.obl, *views.values()):
        return _tensors.dot(design_matrix(surface, views), surface.weights)
    return surface.amp * _over_views(MapLight(surface.ydeg, design=False), surface, views, {"y": surface.y})


def design_matrix(surface: Surface, views: Views) -> Value:
    """The matrix that takes `amp * y` to the light curve."""
    return _over_views(MapLight(surface.ydeg, design=True), surface, views, {})


def _over_views(function: MapLight, surface: Surface, views: Views, more: dict[str, Value]) -> Value:
    """Call `function`. In a graph it takes views that are single numbers, or vectors of one length."""
    fixed = {"u": surface.u, "inc": surface.inc, "obl": surface.obl, **more}
    if not has_variables(*fixed.values(), *views.values()):
        return _tensors.call(function, fixed | views)
    series = {name: value for name, value in views.items() if value.ndim}
    arrays = _tensors.namespace(*series.values()).broadcast_arrays(*series.values())
    flat = {name: array.ravel() for name, array in zip(series, arrays, strict=True)}
    found = _tensors.call(function, fixed | views | flat)
    return found if arrays[0].ndim == 1 else found.reshape((*arrays[0].shape, *found.type.shape[1:]))


class MapLight(Function):
    """The flux of the coefficients `y`, or else the design matrix."""

    per_sample = frozenset(["theta", "xo", "yo", "ro", "xs", "ys", "zs"])

    def __init__(self, ydeg: int, design: bool) -> None:
        self.ydeg, self.design = ydeg, design

    def shape(self, shapes: Mapping[str, Shape]) -> Shape:
        return (shapes["theta"][0], (self.ydeg + 1) ** 2) if self.design else shapes["theta"]

    def _views(self, inputs: Inputs) -> dict[str, Any]:
        return {name: value for name, value in inputs.items() if name in self.per_sample}

    def _map(self, inputs: Inputs, y: Array) -> Map:
        """A map with a band for each column of `y`."""
        bands = y.shape[1]
        u = np.tile(inputs["u"][:, None], bands)
        return Map(self.ydeg, bands, y=y, u=u, inc=float(inputs["inc"]), obl=float(inputs["obl"]))

    def value(self, inputs: Inputs) -> Array:
        if self.design:
            return self._map(inputs, np.eye((self.ydeg + 1) ** 2, 1)).design_matrix(**self._views(inputs))
        return np.asarray(self._map(inputs, inputs["y"][:, None]).flux(**self._views(inputs)))

    def linearised(self, inputs: Inputs, wanted: Sequence[str]) -> list[Array]:
        # A column of the design matrix is the flux of one harmonic, so each harmonic gets a band.
        y = np.eye((self.ydeg + 1) ** 2) if self.design else inputs["y"][:, None]
        value, derivatives = self._map(inputs, y).flux(**self._views(inputs), gradient=list(wanted))
        return [value, *(derivatives[name] for name in wanted)]
