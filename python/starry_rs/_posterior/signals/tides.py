"""What a planet does to its star's light: ellipsoidal variation and Doppler beaming."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ..._base.arrays import Array
from ..._data.rows import Rows
from ..._engine.names import split_name
from ..._parameters.systems import at_degrees, with_settings
from ..._parameters.unknowns import Indices, joined
from . import Signal, row_by_row
from .dilution import Diluted
from .flux import Flux

#: Each effect is sin(order·φ + angle), with φ from transit: −cos 2φ, and sin φ.
EFFECTS = {"ellipsoidal": (2, -math.pi / 2), "beaming": (1, 0.0)}
_OWN_LIGHT = ("L", "y", "eclipse_depth", "albedo", "u", "q", "prot")
# The time of transit is linear in the first, and can depend on the second.
_TIMES, _ANGLES = ("t0", "porb", "tref"), ("lambda0", "ecc", "w", "ecosw", "esinw")
# A power of two, which a Julian date takes without rounding.
_STEP = 2.0**-14


class Tide(NamedTuple):
    """One effect of one planet, with the entry of x that holds its amplitude."""

    planet: str
    effect: str
    entry: int


class FittedTide(TypedDict):
    """The same as results store it."""

    effect: str
    amplitude: float
    t0: float
    porb: float


def wave(tide: FittedTide, time: Array, exposure_time: float | Array) -> Array:
    """The effect at an amplitude of 1, averaged over each exposure; and its derivatives by t0 and porb."""
    order, angle = EFFECTS[tide["effect"]]
    porb = tide["porb"]
    rate = 2 * math.pi * order / porb
    phase, turns = rate * (time - tide["t0"]), order * exposure_time / porb
    sine, cosine, blur = np.sin(phase + angle), np.cos(phase + angle), np.sinc(turns)
    by_porb = (sine * (blur - np.cos(math.pi * turns)) - blur * cosine * phase) / porb
    return np.array([blur * sine, -blur * cosine * rate, by_porb])


def modulation(tides: Sequence[FittedTide], time: Array, exposure_time: float | Array) -> Array:
    """The change in the star's light, as a share of it."""
    waves = (tide["amplitude"] * wave(tide, time, exposure_time)[0] for tide in tides)
    return sum(waves, np.zeros(len(time)))


def fitted_tides(signal: Signal, x: Array) -> list[FittedTide]:
    inner = signal.flux if isinstance(signal, Diluted) else signal
    return inner.fitted(x) if isinstance(inner, Tides) else []


class Tides:
    """A flux in which the star's light is multiplied by 1 − A cos 2φ + B sin φ. See `Signal`.

    The amplitudes are linear entries, unless they multiply a map of the star: they are then searched.
    """

    def __init__(self, flux: Flux, dataset: Rows, tides: Sequence[Tide], start: Array) -> None:
        self._flux, self._dataset, self._tides = flux, dataset, tides
        self.system, self.parameters, self.maps = flux.system, flux.parameters, flux.maps
        self._star = _star_alone(flux, dataset, start)
        self._amplitudes = joined([tide.entry for tide in tides])
        self._are_linear = not self._star.maps
        self.nonlinear = flux.nonlinear if self._are_linear else joined([flux.nonlinear, self._amplitudes])
        self.linear = joined([flux.linear, self._amplitudes]) if self._are_linear else flux.linear
        self._ephemerides = {tide.planet: _Ephemeris(flux, tide.planet, start) for tide in tides}
        self._waves: tuple[bytes, Array] | None = None

    def fitted(self, x: Array) -> list[FittedTide]:
        found = []
        for planet, effect, entry in self._tides:
            t0, porb = self._ephemerides[planet].values(x)
            found.append(FittedTide(effect=effect, amplitude=float(x[entry]), t0=float(t0), porb=float(porb)))
        return found

    def settings(self, x: Array) -> dict[str, Any]:
        return self._flux.settings(x)

    def dilution(self, x: Array) -> float:
        return 0.0

    def values(self, x: Array) -> Array:
        return self._flux.values(x) + self._star.values(x) * self._modulation(x)

    def batch(self, x: Array) -> Array:
        return row_by_row(self.values, x, len(self._dataset))

    def design(self, x: Array) -> Array:
        if self._are_linear:
            return np.vstack([self._flux.design(x), self._star.values(x) * self._waves_at(x)[:, 0]])
        design = self._flux.design(x).copy()
        rows = joined([0, 1 + _places(self._star.linear, self.linear)])
        design[rows] += self._star.design(x) * self._modulation(x)
        return design

    def jacobian(self, x: Array) -> Array:
        jacobian, star, waves = self._flux.jacobian(x).copy(), self._star.values(x), self._waves_at(x)
        if self._star.nonlinear.size:
            jacobian[_places(self._star.nonlinear, self.nonlinear)] += self._star.jacobian(
                x
            ) * self._modulation(x)
        for (planet, _, entry), own in zip(self._tides, waves, strict=True):
            jacobian += self._ephemerides[planet].jacobian(x).T @ (x[entry] * star * own[1:])
        return jacobian if self._are_linear else np.vstack([jacobian, star * waves[:, 0]])

    def weighted_gradient(self, x: Array, weights: Array) -> Array:
        flux, star, gradient = self._flux, self._star, np.zeros(len(x))
        gradient[joined([flux.nonlinear, flux.linear])] = flux.weighted_gradient(x, weights)
        gradient[joined([star.nonlinear, star.linear])] += star.weighted_gradient(
            x, weights * self._modulation(x)
        )
        sums = self._waves_at(x) @ (weights * star.values(x))
        for (planet, _, entry), own in zip(self._tides, sums, strict=True):
            gradient[entry] = own[0]
            gradient[flux.nonlinear] += x[entry] * own[1:] @ self._ephemerides[planet].jacobian(x)
        return gradient[joined([self.nonlinear, self.linear])]

    def _modulation(self, x: Array) -> Array:
        return np.asarray(x[self._amplitudes] @ self._waves_at(x)[:, 0])

    def _waves_at(self, x: Array) -> Array:
        """The `wave` of each tide, of shape (tides, 3, n)."""
        key, known, dataset = x[self._flux.nonlinear].tobytes(), self._waves, self._dataset
        if known is None or known[0] != key:
            waves = [wave(tide, dataset.time, dataset.exposure_time) for tide in self.fitted(x)]
            known = self._waves = (key, np.array(waves))
        return known[1]


def _places(some: Indices, among: Indices) -> Indices:
    return joined([among.tolist().index(index) for index in some])


def _star_alone(flux: Flux, dataset: Rows, start: Array) -> Flux:
    """The same flux with the secondaries dark, so that they only hide the star."""
    names = flux.system.names
    dark: dict[str, Any] = {f"{name}.L": 0.0 for name in names[1:]}
    dark |= {f"{name}.albedo": None for name in names[1:]}
    system = with_settings(at_degrees(flux.system, dict.fromkeys(names[1:], 0)), dark)
    parameters = {
        text: where
        for text, where in flux.parameters.items()
        if (name := split_name(text, names)).body == names[0] or name.attribute not in _OWN_LIGHT
    }
    return Flux(system, dataset, parameters, [block for block in flux.maps if block.is_star], start)


class _Ephemeris:
    """A planet's t0 and porb as functions of x.

    Mostly they are linear in it. Only a planet that is placed by `lambda0` needs the system at each x.
    """

    def __init__(self, flux: Flux, planet: str, start: Array) -> None:
        self._flux, self._planet, self._start = flux, planet, start[flux.nonlinear]
        names = (f"{planet}.{attribute}" for attribute in (*_TIMES, *_ANGLES))
        self._free = {name: flux.parameters[name] for name in names if name in flux.parameters}
        self._at_start, self._jacobian = self._exact(start), self._differences(start)
        angles = joined(where for name, where in self._free.items() if name.rpartition(".")[2] in _ANGLES)
        self._is_linear = not self._jacobian[:, np.isin(flux.nonlinear, angles)].any()

    def values(self, x: Array) -> Array:
        if not self._is_linear:
            return self._exact(x)
        return np.asarray(self._at_start + self._jacobian @ (x[self._flux.nonlinear] - self._start))

    def jacobian(self, x: Array) -> Array:
        """The derivatives of both by the flux's searched entries."""
        return self._jacobian if self._is_linear else self._differences(x)

    def _exact(self, x: Array) -> Array:
        system = with_settings(self._flux.system, {name: x[where] for name, where in self._free.items()})
        return np.array([system[f"{self._planet}.t0"], system[f"{self._planet}.porb"]])

    def _differences(self, x: Array) -> Array:
        here, jacobian = self._exact(x), np.zeros((2, len(self._flux.nonlinear)))
        for where in self._free.values():
            moved = x.copy()
            moved[where] += _STEP
            later, longer = self._exact(moved) - here
            jacobian[:, self._flux.nonlinear == where] = [[math.remainder(later, here[1])], [longer]]
        return jacobian / _STEP
