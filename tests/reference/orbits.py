"""Keplerian systems in long double: positions, spins, light delay, moons, reflection and exposure.

A body is a dict of the attributes that `Primary` or `Secondary` takes, with `y` holding every
coefficient, `parent` an index into the list of bodies, and `albedo` a list of coefficients.
"""

import math
from itertools import combinations, pairwise

import numpy as np
from scipy.integrate import quad_vec
from scipy.optimize import brentq

from .arithmetic import LongDouble
from .disk import Disk
from .surface import orientation

DEGREE = LongDouble.pi / 180
LIGHT_DAY = np.longdouble(299_792_458) * 86_400
MAP = {"y": [1.0], "u": [], "law": "polynomial", "axis": (0, 1, 0), "inc": 90, "tref": 0, "albedo": None}
PRIMARY = MAP | {"r": 1, "L": 1, "obl": 0, "prot": np.inf, "r_m": 0, "parent": None}
SECONDARY = MAP | {"r": 0.1, "L": 0, "a": 50, "porb": 1, "ecc": 0, "w": 90, "Omega": 0, "lambda0": 90}
SECONDARY |= {"prot": None, "parent": 0, "mass_ratio": 0}


def mean_anomaly(f, ecc):
    """The mean anomaly within half a turn of the true anomaly `f`, in radians."""
    anomaly = np.arctan2(np.sqrt((1 - ecc) * (1 + ecc)) * np.sin(f), ecc + np.cos(f))
    mean = anomaly - ecc * np.sin(anomaly)
    return mean + 360 * DEGREE * np.round((f - mean) / (360 * DEGREE))


def eccentric_anomaly(mean, ecc):
    """Kepler's equation: a bracketing search in doubles, then Newton's method for the last digits."""
    if ecc == 0:
        return mean
    e, reduced = float(ecc), float(mean % (360 * DEGREE))
    anomaly = mean + brentq(lambda excess: excess - e * math.sin(reduced + excess), -1, 1)
    for _ in range(2):
        anomaly -= (anomaly - mean - ecc * np.sin(anomaly)) / (1 - ecc * np.cos(anomaly))
    return anomaly


class Body:
    """One body's attributes, with each alternative form turned into the plain one."""

    t0 = None

    def __init__(self, attributes):
        for name, value in attributes.items():
            plain = value is None or name in ("law", "parent")
            setattr(self, name, value if plain else LongDouble.number(value))
        if "q" in attributes:
            self.u = np.sqrt(self.q[0]) * np.array([2 * self.q[1], 1 - 2 * self.q[1]])
        if "ecosw" in attributes:
            self.ecc, self.w = np.hypot(self.ecosw, self.esinw), np.arctan2(self.esinw, self.ecosw) / DEGREE
        if "impact" in attributes:
            self.inc = np.arccos(self.impact / self.distance((90 - self.w) * DEGREE)) / DEGREE
        if "Omega" in attributes:
            self.obl = self.Omega
        if "eclipse_depth" in attributes:
            self.L = self.eclipse_depth / Disk(self.y, self.orientation(0), self.law, self.u).flux()

    def orientation(self, theta):
        return orientation(theta, self.axis, self.inc, self.obl)

    def distance(self, f):
        return self.a * (1 - self.ecc) * (1 + self.ecc) / (1 + self.ecc * np.cos(f))

    def anomaly(self, time, delay, lag):
        """The mean anomaly at `time` + `delay`; `lag` is the days that light takes to cross one radius."""
        if self.t0 is None:
            return (self.lambda0 - self.w + 360 * (time - self.tref + delay) / self.porb) * DEGREE
        f = (90 - self.w) * DEGREE
        height = self.distance(f) * np.sin(self.inc * DEGREE)
        since = time - self.t0 + delay - height * (1 - self.mass_ratio) / (1 + self.mass_ratio) * lag
        return mean_anomaly(f, self.ecc) + 360 * DEGREE * since / self.porb

    def offset(self, *when):
        """(X, Y, Z) from what the body orbits."""
        ecc, inc, node = self.ecc, self.inc * DEGREE, self.Omega * DEGREE
        half = eccentric_anomaly(self.anomaly(*when), ecc) / 2
        f = 2 * np.arctan2(np.sqrt(1 + ecc) * np.sin(half), np.sqrt(1 - ecc) * np.cos(half))
        cos, sin = np.cos(self.w * DEGREE + f), np.sin(self.w * DEGREE + f)
        x = -(np.cos(node) * cos - np.sin(node) * np.cos(inc) * sin)
        y = -(np.sin(node) * cos + np.cos(node) * np.cos(inc) * sin)
        return self.a * (1 - ecc * np.cos(2 * half)) * np.array([x, y, sin * np.sin(inc)])

    def spin(self, time, delay, lag):
        """The angle theta, in degrees."""
        prot = self.porb if self.prot is None else self.prot
        if prot == 0:
            return 0
        if self.parent is None:
            return 360 * (time - self.tref + delay) / prot
        at_eclipse = mean_anomaly((270 - self.w) * DEGREE, self.ecc)
        return self.porb / prot * (self.anomaly(time, delay, lag) - at_eclipse) / DEGREE


class Model:
    """A primary and its secondaries."""

    def __init__(self, bodies):
        self.bodies = [Body(PRIMARY | bodies[0]), *(Body(SECONDARY | body) for body in bodies[1:])]
        self.lag = self.bodies[0].r_m / LIGHT_DAY

    def _place(self, index, *when):
        body = self.bodies[index]
        point = np.zeros(3) if body.parent is None else self._place(body.parent, *when) + body.offset(*when)
        moons = [moon for moon in self.bodies if moon.parent == index and moon.mass_ratio]
        pull = sum(moon.mass_ratio * moon.offset(*when) for moon in moons)
        return point - pull / (1 + sum(moon.mass_ratio for moon in moons))

    def _seen(self, index, time):
        """Position and spin at t' = t + Z(t') · lag, by iteration."""
        delay, change = 0, np.inf
        while True:
            place = self._place(index, time, delay, self.lag)
            last, change = change, abs(place[2] * self.lag - delay)
            if not 1e-19 < change < last:
                assert change < 1e-17, "the light delay does not converge"
                return place, self.bodies[index].spin(time, delay, self.lag)
            delay = place[2] * self.lag

    def positions(self, time):
        """(bodies, 3), as seen."""
        return np.array([self._seen(index, np.longdouble(time))[0] for index in range(len(self.bodies))])

    def fluxes(self, time):
        """Each body's emitted and reflected light at one instant."""
        seen = [self._seen(index, np.longdouble(time)) for index in range(len(self.bodies))]
        fluxes = np.zeros(len(seen), dtype=np.longdouble)
        for index, (body, (place, theta)) in enumerate(zip(self.bodies, seen, strict=True)):
            occultors = [
                (*(there - place)[:2] / body.r, other.r / body.r)
                for other, (there, _) in zip(self.bodies, seen, strict=True)
                if there[2] > place[2] and np.hypot(*(there - place)[:2]) < body.r + other.r
            ]
            matrix = body.orientation(theta)
            if body.L:
                fluxes[index] = body.L * Disk(body.y, matrix, body.law, body.u).flux(occultors)
            if body.albedo is not None:
                source = (seen[0][0] - place) / body.r
                fluxes[index] += Disk(body.albedo, matrix, source=source).flux(occultors)
        return fluxes

    def _gaps(self, time):
        """Quantities that change sign at a contact."""
        pairs = combinations(zip(self.bodies, self.positions(time), strict=True), 2)
        return [
            float(np.hypot(*(here - there)[:2]) - abs(one.r + side * other.r))
            for (one, here), (other, there) in pairs
            for side in (-1, 1)
        ]

    def contacts(self, start, stop, steps=200):
        """The times at which two outlines touch, found by a scan."""
        grid = np.linspace(start, stop, steps + 1)
        changes = np.argwhere(np.diff(np.sign([self._gaps(time) for time in grid]), axis=0))
        return sorted(
            brentq(lambda t, k=k: self._gaps(t)[k], *grid[i : i + 2], xtol=1e-15) for i, k in changes
        )

    def mean_fluxes(self, time, exposure):
        """`fluxes` averaged over an exposure to 1e-12, adaptively between the contacts."""
        start, stop = np.longdouble(time) - exposure / 2, np.longdouble(time) + exposure / 2
        total = 0
        for low, high in pairwise([start, *self.contacts(float(start), float(stop)), stop]):

            def integrand(angle, low=low, width=high - low):
                at = low + np.longdouble(width) * np.sin(angle) ** 2
                return (self.fluxes(at) * np.sin(2 * angle) * width / (stop - start)).astype(float)

            total = total + quad_vec(integrand, 0, np.pi / 2, epsabs=1e-12, epsrel=0)[0]
        return total
