"""Where a planet's path lies on its star, and which spots it crosses."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._engine import views
from .._model.internals import state_of, transits_of
from .._model.system import System

# The direction of a path is read over this share of a transit.
_STEP = 1e-3


def spin(system: System, time: Array | float) -> Array:
    """The angle by which the primary has turned, in degrees."""
    star = system.primary
    return np.asarray(360 * (np.asarray(time) - star.tref) / (star.prot or math.inf))


def on_sky(system: System, lat: float, lon: float, time: Array) -> Array:
    """x, y and z of a place on the primary, at each time."""
    return views.sky_positions(state_of(system.primary), spin(system, time), lat, lon)


def path(system: System, planet: str, time: Array) -> Array:
    """x, y and z of a planet from the primary, at each time."""
    positions = np.asarray(system.position(time))
    return np.asarray(positions[:, system.names.index(planet)] - positions[:, 0])


class Chord(NamedTuple):
    """The line along which a planet moves at one time. On the star it is a circle about the axis `across`."""

    #: Unit vectors in the frame of the star's map: along the line, across it, and toward the observer.
    axes: Array
    #: The angles of the place behind the planet's centre, in radians: along the circle, and across it.
    along: float
    across: float

    @classmethod
    def at(cls, system: System, planet: str, time: float) -> Chord:
        step = _STEP * transits_of(system, planet).duration
        here, next_ = path(system, planet, np.array([time, time + step]))[:2].T
        x, y = (next_ - here) / np.linalg.norm(next_ - here)
        sky = np.array([[x, y, 0], [-y, x, 0], [0, 0, 1]])
        turned = views.sky_positions(state_of(system.primary), spin(system, time), [0, 90, 0], [90, 0, 0])
        ahead, aside = sky[:2, :2] @ here / max(math.hypot(*here) / 0.98, 1)
        depth = math.sqrt(1 - ahead**2 - aside**2)
        return cls(sky @ turned, math.atan2(ahead, depth), math.asin(aside))

    def place(self, aside: float = 0.0) -> tuple[float, float]:
        """The latitude and longitude of the place that is so many degrees to one side of the planet."""
        return self._at(self.along, self.across + math.radians(aside))

    def mirrored(self, lat: float, lon: float) -> tuple[float, float]:
        """The place that is as far to the other side of the line."""
        along, across = self.angles(lat, lon)
        return self._at(along, 2 * self.across - across)

    def angles(self, lat: float, lon: float) -> tuple[float, float]:
        """The angles `along` and `across` of a place."""
        lat, lon = math.radians(lat), math.radians(lon)
        x, y, z = self.axes @ [math.cos(lat) * math.sin(lon), math.sin(lat), math.cos(lat) * math.cos(lon)]
        return math.atan2(x, z), math.atan2(y, math.hypot(x, z))

    def _at(self, along: float, across: float) -> tuple[float, float]:
        own = [math.cos(across) * math.sin(along), math.sin(across), math.cos(across) * math.cos(along)]
        x, y, z = own @ self.axes
        return math.degrees(math.atan2(y, math.hypot(x, z))), math.degrees(math.atan2(x, z))


def _gaps(system: System, spot: int, time: Array) -> Array:
    """For each planet and time: its distance on the sky from a spot's centre, or inf if it misses it."""
    lat, lon, radius, _ = system.primary.spots[spot]
    centre, reach = on_sky(system, lat, lon, time), 2 * math.sin(math.radians(radius) / 2)
    gaps = np.full((len(system.secondaries), len(time)), np.inf)
    for planet, own in zip(system.names[1:], gaps, strict=True):
        (x, y, z), r = path(system, planet, time), system[f"{planet}.r"]
        gap = np.hypot(x - centre[0], y - centre[1])
        crosses = (z > 0) & (np.hypot(x, y) < 1 + r) & (centre[2] > -reach) & (gap < r + reach)
        own[crosses] = gap[crosses]
    return gaps


def count_crossed(system: System, spot: int, time: Array) -> int:
    """About how many of the times have a planet in front of a spot."""
    return int(np.isfinite(_gaps(system, spot, time)).any(axis=0).sum())


def nearest_pass(system: System, spot: int, time: Array) -> tuple[str, float] | None:
    """Of the planets that cross a spot, the one that comes nearest to its centre, and when it does."""
    gaps = _gaps(system, spot, time)
    if not np.isfinite(gaps).any():
        return None
    planet, nearest = np.unravel_index(gaps.argmin(), gaps.shape)
    return system.names[1 + planet], float(time[nearest])
