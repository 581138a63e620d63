"""The light of each body of a system, and the design matrix, as functions of the engine's parameters.

Inputs are "time", "r_m", and for the body at each place k, "k.u", "k.r" and so on. A map has its own
`map_inc` and `map_obl`, and is turned by `theta0` at `epoch`. `y` leaves out Y(0,0), and every `amp` is 1.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._adapters.function import Function, Inputs, Shape
from .._base.arrays import Array
from .._model import internals
from .._model.map import Map
from .._model.system import System
from ._rotations import generators
from ._surface import blank_state

ELEMENTS = ("porb", "a", "ecc", "w", "inc", "Omega", "t0")
_SPIN = ("map_inc", "map_obl", "epoch", "theta0")
_elements_of, _spin_of = operator.itemgetter(*ELEMENTS), operator.itemgetter(*_SPIN)


def orbit_state(elements: Mapping[str, Any], degree: int = 0, bands: int = 1, **others: float) -> _core.Body:
    """The core's state of a secondary on starry's orbit, with the `others` of its numbers."""
    numbers = [*others.values(), *_elements_of(elements)]
    state = blank_state(degree, bands, True).with_numbers((*others, *ELEMENTS), numbers)
    # The engine's t0 is a time as observed, whereas starry's is a time at the star, as `tref` is. Before the
    # body joins a system the two agree, and setting `tref` makes it and `lambda0` the ones that are held.
    return state.with_value("tref", elements["t0"])


def body_state(
    own: Mapping[str, Any], y: Array, bands: int, luminosity: float | None, turned: bool = True
) -> _core.Body:
    """The core's state of a body, from its inputs and each band's `y` in turn.

    The primary has no `luminosity`. A uniform sphere need not be `turned` as its inputs say.
    """
    degree = math.isqrt(len(y) // bands) - 1
    if luminosity is None:
        state = blank_state(degree, bands, False).with_numbers(("r_m", "prot"), (own["r_m"], own["prot"]))
    else:
        state = orbit_state(own, degree, bands, r=own["r"], L=luminosity, prot=own["prot"])
    if degree:
        state = state.with_y(y)
    if len(own["u"]):
        state = state.with_u(
            "polynomial", np.tile(own["u"], bands) if bands > 1 else np.ascontiguousarray(own["u"])
        )
    return state.with_own_spin(*_spin_of(own)) if turned else state


def of_body(inputs: Inputs, place: int) -> dict[str, Array]:
    """The inputs of one body, without their prefix."""
    prefix = f"{place}."
    return {name.removeprefix(prefix): value for name, value in inputs.items() if name.startswith(prefix)}


class SystemLight(Function):
    """A column of flux for each body, or else the design matrix, with a column for each harmonic of each."""

    per_sample = frozenset(["time"])

    def __init__(self, degrees: Sequence[int], reflected: Sequence[bool], design: bool) -> None:
        self.degrees, self.reflected, self.design = tuple(degrees), tuple(reflected), design
        self.sizes = [(degree + 1) ** 2 for degree in degrees]
        ends = np.cumsum(self.sizes if design else [1] * len(degrees)).tolist()
        #: For each body, its columns of the result.
        self.columns = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def shape(self, shapes: Mapping[str, Shape]) -> Shape:
        return shapes["time"][0], self.columns[-1].stop

    def check(self, numbers: Inputs) -> None:
        """Raise now if one of the inputs that are numbers is out of range, whatever the others may be."""
        harmless = {"r_m": np.array(0.0)}
        for place, size in enumerate(self.sizes):
            values = dict.fromkeys([*ELEMENTS, *_SPIN, "r", "prot"], 0.0) | {"a": 1.0, "porb": 1e9}
            harmless |= {f"{place}.{name}": np.array(value) for name, value in values.items()}
            harmless |= {f"{place}.y": np.zeros(size - 1), f"{place}.u": np.zeros(0)}
        self._system(harmless | dict(numbers))

    def value(self, inputs: Inputs) -> Array:
        system = self._system(inputs)
        if not self.design:
            return np.asarray(system.flux(inputs["time"], total=False).T)
        design, indices = system.design_matrix(inputs["time"]), system.map_indices
        return np.hstack([design[:, indices.get(f"{name}.albedo", indices[name])] for name in system.names])

    def _coefficients(self, inputs: Inputs, place: int, bands: int) -> Array:
        """A body's `y` as (Ny, bands). For a design matrix, band n > 0 is a uniform map plus harmonic n."""
        if not self.design:
            return np.append(1.0, inputs[f"{place}.y"])[:, None]
        y = np.eye(self.sizes[place], bands)
        y[0] = 1.0
        return y

    def _system(self, inputs: Inputs, bands: int = 1) -> System:
        """starry finds occultations from orbits about the primary's centre, so no body has a `mass_ratio`."""
        bodies: list[Any] = []
        for place, degree in enumerate(self.degrees):
            own, y = of_body(inputs, place), self._coefficients(inputs, place, bands)
            if self.reflected[place]:
                body = internals.body_of(body_state(own | {"u": ()}, np.ones(bands), bands, 0.0), place)
                body.albedo = Map(degree, bands, y=y)
            else:
                own["r_m"] = inputs["r_m"]
                body = internals.body_of(body_state(own, y.T.ravel(), bands, 1.0 if place else None), place)
            bodies.append(body)
        return System(*bodies)

    def linearised(self, inputs: Inputs, wanted: Sequence[str]) -> list[Array]:
        bands = max(self.sizes) if self.design else 1
        system = self._system(inputs, bands)
        needs = {name: self._needs(system, name) for name in wanted}
        asked = sorted({need for names in needs.values() for need in names})
        flux, found = system.flux(inputs["time"], total=False, gradient=asked)
        value = self._as_columns(flux, bands)
        known = {name: self._as_columns(derivative, bands) for name, derivative in found.items()}
        derivatives = [
            self._derivative(inputs, name, value, [known[need] for need in needs[name]]) for name in wanted
        ]
        return [value, *derivatives]

    def _as_columns(self, per_body: Array, bands: int) -> Array:
        """From the engine's (bodies, ..., n[, bands]) to (..., n, columns)."""
        if bands == 1:
            return np.moveaxis(per_body, 0, -1)
        per_body[..., 1:] -= per_body[..., :1]
        return np.concatenate(
            [own[..., :size] for own, size in zip(per_body, self.sizes, strict=True)], axis=-1
        )

    def _needs(self, system: System, name: str) -> list[str]:
        """The engine's derivatives from which the derivative by an input follows."""
        if name == "time":
            return ["time"]
        prefix, _, attribute = name.partition(".")
        place = int(prefix)
        body = system.names[place]
        if attribute == "y" or attribute in _SPIN:
            if self.design or not self.degrees[place]:
                return []
            return [f"{body}.albedo" if self.reflected[place] else f"{body}.y"]
        if attribute in ("ecc", "w"):
            return [f"{body}.{attribute}", f"{body}.lambda0"]
        return [f"{body}.tref" if attribute == "t0" else f"{body}.{attribute}"]

    def _derivative(self, inputs: Inputs, name: str, value: Array, needed: list[Array]) -> Array:
        if name == "time":
            return needed[0]
        prefix, _, attribute = name.partition(".")
        place = int(prefix)
        own = of_body(inputs, place)
        if attribute in ("ecc", "w"):
            # starry holds the transit, and the engine's body holds `lambda0`, which must then change too.
            by_ecc, by_w = orbit_state(own).lambda0_derivatives()
            return np.asarray(needed[0] + needed[1] * (by_ecc if attribute == "ecc" else by_w))
        if attribute != "y" and attribute not in _SPIN:
            return needed[0]
        if not self.degrees[place]:
            return np.zeros((0, *value.shape) if attribute == "y" else value.shape)
        turns = generators(self.degrees[place])
        if self.design:
            by_turn = np.zeros((3, *value.shape))
            by_turn[..., self.columns[place]] = value[:, self.columns[place]] @ turns
        else:
            by_y = needed[0][1:] if self.reflected[place] else needed[0]
            if attribute == "y":
                return by_y
            by_turn = np.tensordot(turns[:, 1:, 1:] @ own["y"], by_y, 1)
        return np.asarray((_turn(attribute, own, inputs["time"])[..., None] * by_turn).sum(axis=0))


def _turn(attribute: str, own: Inputs, time: Array) -> Array:
    """The rotation of a map, in its own frame, for a unit change of an angle or of the epoch: (3, n).

    The map is seen after Rz(obl) Rx(90° − inc) Ry(θ), so the axes of `inc` and `obl` are turned back by θ.
    """
    rate = 360 / own["prot"] if own["prot"] else 0.0
    theta, inc = np.radians(own["theta0"] + rate * (time - own["epoch"])), np.radians(own["map_inc"])
    zero = np.zeros_like(theta)
    if attribute == "map_inc":
        return np.array([-np.cos(theta), zero, -np.sin(theta)])
    if attribute == "map_obl":
        return np.array([-np.sin(inc) * np.sin(theta), zero + np.cos(inc), np.sin(inc) * np.cos(theta)])
    return np.array([zero, zero + (1.0 if attribute == "theta0" else -rate), zero])
