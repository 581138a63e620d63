"""Radial velocities and late transits, by following their definitions in long double."""

import numpy as np
from scipy.integrate import quad_vec

from .arithmetic import LongDouble
from .disk import Disk
from .orbits import DEGREE, Body, Model, eccentric_anomaly


def velocity_field(pole, shear):
    """The velocity away from us over v sin i, for a spin about `pole`: minus the z of pole × r."""

    def field(point):
        away = (pole[1] * point[0] - pole[0] * point[1]) / np.hypot(*pole[:2])
        return away * (1 - shear * np.tensordot(pole, point, 1) ** 2)

    return field


class LateBody(Body):
    """A body whose clock is behind by a broken line through the quarters of each orbit."""

    def anomaly(self, time, delay, lag):
        orbits = (time - self.t0 + delay) / self.porb
        before = int(np.floor(orbits))
        own, following = (self.offsets.get(epoch, 0) for epoch in (before, before + 1))
        share = np.clip(2 * (orbits - before) - 0.5, 0, 1)
        return super().anomaly(time, delay - own - share * (np.longdouble(following) - own), lag)


class Spectrum(Model):
    """A system whose bodies may have `K`, `vsini`, `shear`, `line_width` and, with `t0`, `ttv`."""

    def __init__(self, bodies):
        super().__init__([{name: value for name, value in body.items() if name != "ttv"} for body in bodies])
        for body, given in zip(self.bodies, bodies, strict=True):
            if "ttv" in given:
                body.__class__, body.offsets = LateBody, given["ttv"]

    def orbits(self, time):
        """Σ K (cos(w + f) + e cos w), at the time at which the primary is seen."""
        total, time = 0, np.longdouble(time)
        delay = self.positions(time)[0, 2] * self.lag
        for body in self.bodies[1:]:
            half = eccentric_anomaly(body.anomaly(time, delay, self.lag), body.ecc) / 2
            f = 2 * np.arctan2(np.sqrt(1 + body.ecc) * np.sin(half), np.sqrt(1 - body.ecc) * np.cos(half))
            total += getattr(body, "K", 0) * (
                np.cos(body.w * DEGREE + f) + body.ecc * np.cos(body.w * DEGREE)
            )
        return total

    def light(self, time):
        """The primary's flux and its anomaly."""
        (place, theta), *others = (
            self._seen(index, np.longdouble(time)) for index in range(len(self.bodies))
        )
        star = self.bodies[0]
        occultors = [
            (*(there - place)[:2], body.r)
            for body, (there, _) in zip(self.bodies[1:], others, strict=True)
            if there[2] > place[2] and np.hypot(*(there - place)[:2]) < 1 + body.r
        ]
        matrix, axis = star.orientation(theta), LongDouble.number(star.axis)
        field = velocity_field(matrix @ axis / np.sqrt(axis @ axis), getattr(star, "shear", 0))
        plain, weighted = (Disk(star.y, matrix, star.law, star.u, weight=weight) for weight in (None, field))
        flux, moment = plain.flux(occultors), weighted.flux(occultors) * star.vsini
        if getattr(star, "line_width", None) is None:
            return flux, moment / flux
        whole = plain.flux()
        if flux == whole:
            return flux, 0
        share, v = 1 - flux / whole, (weighted.flux() * star.vsini - moment) / (whole - flux)
        beta, sigma = star.line_width, star.vsini / np.longdouble("1.31")
        q = 2 * beta**2 + sigma**2
        return flux, -share * v * ((2 * beta**2 + 2 * sigma**2) / q) ** 1.5 * (
            1 - v**2 / q + v**4 / (2 * q**2)
        )

    def velocity(self, time):
        return self.orbits(time) + self.light(time)[1]

    def mean_velocity(self, time, exposure):
        """∫ F V dt/∫ F dt, adaptively between the contacts."""
        start, stop = time - exposure / 2, time + exposure / 2
        edges, total = [start, *self.contacts(start, stop, 20), stop], 0
        for low, width in zip(edges, np.diff(edges), strict=False):

            def integrand(angle, low=low, width=width):
                at = low + np.longdouble(width) * np.sin(angle) ** 2
                flux, anomaly = self.light(at)
                return (
                    np.array([flux * (anomaly + self.orbits(at)), flux]) * np.sin(2 * angle) * width
                ).astype(float)

            total = total + quad_vec(integrand, 0, np.pi / 2, epsabs=0, epsrel=1e-11)[0]
        return total[0] / total[1]
