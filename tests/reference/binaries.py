"""Two stars from first principles: a companion's velocity by vectors, and a light curve of Roche lobes."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

LIGHT_DAY = 299_792_458.0 * 86400


class Pair:
    """A Kepler orbit, with Z toward the observer. At `periastron` the companion is nearest to the primary."""

    def __init__(self, *, r, a, porb, inc, ecc, w, periastron, K, mass_ratio, vsini, u, r_m=0.0):
        vars(self).update({name: value for name, value in locals().items() if name != "self"})

    def relative(self, time):
        """The companion's position and velocity from the primary, in its radii and days."""
        e, n, (inc, w) = self.ecc, 2 * np.pi / self.porb, np.radians([self.inc, self.w])
        mean = n * (time - self.periastron)
        E = brentq(lambda E: E - e * np.sin(E) - mean, mean - 1, mean + 1, xtol=1e-15, rtol=1e-15)
        minor = np.sqrt(1 - e**2)
        place = complex(np.cos(E) - e, minor * np.sin(E))
        speed = complex(-np.sin(E), minor * np.cos(E)) * n / (1 - e * np.cos(E))
        turned = self.a * np.exp(1j * w) * np.array([place, speed])
        return np.array([-turned.real, -turned.imag * np.cos(inc), turned.imag * np.sin(inc)]).T

    def seen(self, time, share):
        """The position and velocity of the star at this `share` of the relative orbit, as its light left."""
        delay = 0.0
        for _ in range(8):
            delay = share * self.relative(time + delay)[0, 2] * self.r_m / LIGHT_DAY
        return share * self.relative(time + delay)

    def velocity(self, time):
        """The companion's velocity away from us, on the scale that gives the primary the amplitude K."""
        q = self.mass_ratio
        (here, speed), (there, _) = self.seen(time, 1 / (1 + q)), self.seen(time, -q / (1 + q))
        fastest = 2 * np.pi / self.porb * self.a * np.sin(np.radians(self.inc)) / np.sqrt(1 - self.ecc**2)
        orbit = -speed[2] * self.K / (fastest * q / (1 + q))
        if there[2] < here[2]:
            return orbit
        # It spins about the orbit's angular momentum L, so a point at s recedes as −(L × s)·z.
        pole = np.cross(here, speed)[:2]
        receding = np.array([pole[1], -pole[0]]) / np.hypot(*pole)
        toward = (there - here)[:2] / self.r
        distance = np.hypot(*toward)
        flux, moment = self._in_view(distance, 1 / self.r)
        return orbit + (self.vsini * moment / flux * (receding @ toward) / distance if flux else 0.0)

    def _in_view(self, distance, radius):
        """∫ I dA and ∫ I x dA over the rings of a unit disc, behind a circle centred on the x axis."""

        def ring(angle, power):
            rho, mu = np.sin(angle), np.cos(angle)
            half = np.arccos(np.clip((rho**2 + distance**2 - radius**2) / (2 * rho * distance), -1, 1))
            intensity = 1 - sum(u * (1 - mu) ** n for n, u in enumerate(self.u, 1))
            return intensity * rho * mu * (-2 * rho * np.sin(half) if power else 2 * (np.pi - half))

        kinks = [np.arcsin(rho) for rho in (abs(distance - radius), distance + radius) if rho < 1]
        return [
            quad(ring, 0, np.pi / 2, (power,), points=kinks or None, epsabs=1e-14, epsrel=1e-13, limit=200)[0]
            for power in (0, 1)
        ]


class Lobe:
    """A star that spins in step with a circular orbit, whose companion is at x = 1 with `q` times its mass.

    `radius` is that of the sphere of equal volume, over the separation. Its intensity is (1 − u (1 − μ)) g^y.
    """

    def __init__(self, radius, q, u, y, rings=60):
        self.q, self.u = q, u
        z, weights = np.polynomial.legendre.leggauss(rings)
        # Each ring is turned against the last, so that no edge meets a whole column of points at once.
        angle = np.pi / rings * (np.arange(2 * rings) + 0.618 * np.arange(rings)[:, None])
        across = np.sqrt(1 - z**2)[:, None]
        rays = np.stack(np.broadcast_arrays(across * np.cos(angle), across * np.sin(angle), z[:, None]), -1)
        rays, solid = rays.reshape(-1, 3), np.repeat(weights, 2 * rings) * np.pi / rings
        self.polar = radius
        for _ in range(12):
            self.polar *= radius / np.cbrt(solid @ self.reach(rays) ** 3 / (4 * np.pi))
        reach = self.reach(rays)
        self.points = reach[:, None] * rays
        gradient = self.potential(self.points)[1]
        gravity = np.linalg.norm(gradient, axis=1)
        self.normals = -gradient / gravity[:, None]
        self.areas = solid * reach**2 / np.sum(self.normals * rays, axis=1)
        self.brightness = (gravity / np.average(gravity, weights=self.areas)) ** y

    def potential(self, point):
        """Kopal's Ω = 1/r + q (1/r′ − x) + (1 + q)(x² + y²)/2, and its gradient."""
        x, q = np.array([1.0, 0, 0]), self.q
        near, far = (np.linalg.norm(one, axis=-1, keepdims=True) for one in (point, point - x))
        flat = point * [1, 1, 0]
        value = 1 / near + q * (1 / far - point[..., :1]) + (1 + q) / 2 * np.sum(flat**2, -1, keepdims=True)
        return value[..., 0], -point / near**3 - q * ((point - x) / far**3 + x) + (1 + q) * flat

    def reach(self, rays):
        """The distance to the surface along each unit vector."""
        level, reach = self.potential(np.array([0, 0, self.polar]))[0], np.full(rays.shape[:-1], self.polar)
        for _ in range(6):
            value, gradient = self.potential(reach[..., None] * rays)
            reach = reach - (value - level) / np.sum(gradient * rays, axis=-1)
        return reach

    def outline(self, sky):
        """Position angles, and the silhouette's radius at each. The rows of `sky` are X, Y and Z."""
        angle, lean = np.linspace(-np.pi, np.pi, 181)[:, None, None], np.array([-0.1, 0, 0.1])[:, None]
        rays = np.cos(lean) * (np.cos(angle) * sky[0] + np.sin(angle) * sky[1]) + np.sin(lean) * sky[2]
        before, middle, after = (self.reach(rays) * np.cos(lean[:, 0])).T
        return angle.ravel(), middle - (after - before) ** 2 / (8 * (after - 2 * middle + before))

    def flux(self, sky, occultor=None):
        """Its light, behind an `occultor` of a centre on the sky and an outline."""
        mu = np.maximum(self.normals @ sky[2], 0)
        light = self.areas * self.brightness * mu * (1 - self.u * (1 - mu))
        if occultor is not None:
            x, y = (self.points @ sky[:2].T - occultor[0]).T
            distance = np.hypot(x, y)
            gap = distance - np.interp(np.arctan2(y, x), *occultor[1])
            # An element is hidden by degrees, over its foreshortened width across the edge.
            slant = (self.normals @ sky[0] * x + self.normals @ sky[1] * y) / distance
            width = np.sqrt(self.areas * np.maximum(1 - slant**2, 1e-4))
            light = light * np.clip(0.5 + gap / width, 0, 1)
        return light.sum()


def roche_curve(phases, first, second, inc, surface_ratio):
    """The light of two lobes at some shares of an orbit from the first's eclipse, and their light ratio."""
    curve, inc = [], np.radians(inc)
    for angle in 2 * np.pi * np.asarray(phases):
        toward = np.array([np.sin(inc) * np.cos(angle), -np.sin(inc) * np.sin(angle), np.cos(inc)])
        right = np.array([np.sin(angle), np.cos(angle), 0])
        sky = np.array([right, np.cross(toward, right), toward])
        other = sky * [-1, -1, 1]  # The second star's own x points back at the first.
        is_near = np.hypot(*sky[:2, 0]) < 1.3 * (first.polar + second.polar)
        hides_first = (sky[:2, 0], second.outline(other)) if is_near and toward[0] > 0 else None
        hides_second = (-sky[:2, 0], first.outline(sky)) if is_near and toward[0] < 0 else None
        curve.append(first.flux(sky, hides_first) + surface_ratio * second.flux(other, hides_second))
    mean = [one.areas @ one.brightness * (1 - one.u / 3) for one in (first, second)]
    return np.array(curve) / np.median(curve), surface_ratio * mean[1] / mean[0]
