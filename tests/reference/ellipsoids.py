"""The light of an ellipsoid by direct integration over chords of the sky, which shares nothing with the core.

Each line of sight is traced to the body's surface in three dimensions. The sky is cut at every height where
two edges meet or come near, and each chord at every edge, so that the tanh-sinh rule converges to rounding.
"""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm_y

_STEPS = np.arange(-38, 39) / 12
_NODES = np.tanh(np.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = np.pi / 24 * np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2

LAWS = {
    "polynomial": lambda mu, u: 1 - sum(c * (1 - mu) ** n for n, c in enumerate(u, 1)) + 0 * mu,
    "power2": lambda mu, u: 1 - u[0] * (1 - mu ** u[1]),
    "squareroot": lambda mu, u: 1 - u[0] * (1 - mu) - u[1] * (1 - np.sqrt(mu)),
    "logarithmic": lambda mu, u: 1 - u[0] * (1 - mu) - u[1] * mu * np.log(mu),
    "nonlinear": lambda mu, u: 1 - sum(c * (1 - mu ** (k / 2)) for k, c in enumerate(u, 1)),
}


@dataclass
class Solid:
    """A body at one instant. Angles are in degrees."""

    centre: tuple = (0.0, 0.0, 0.0)
    r: float = 1.0
    inc: float = 90.0
    obl: float = 0.0
    theta: float = 0.0
    axis: tuple = (0.0, 1.0, 0.0)
    oblateness: float = 0.0
    elongation: float = 0.0
    gravity_darkening: float = 0.0
    law: str = "polynomial"
    u: tuple = ()
    y: tuple = (1.0,)
    spots: list = field(default_factory=list)
    ring: tuple | None = None  # inner, outer, opacity

    def rotation(self):
        spin = Rotation.from_rotvec(np.multiply(self.axis, self.theta), degrees=True)
        return (Rotation.from_euler("ZX", [self.obl, 90 - self.inc], degrees=True) * spin).as_matrix()

    def matrix(self):
        """It takes the unit sphere of the map to the body."""
        squeeze = np.eye(3) - self.oblateness * np.outer(self.axis, self.axis)
        return self.r * self.rotation() @ squeeze @ np.diag([1, 1, 1 + self.elongation])

    def outline(self):
        rows = self.matrix()[:2]
        return np.array(self.centre[:2]), np.linalg.cholesky(rows @ rows.T)

    def ring_edges(self):
        plane = self.rotation() @ np.linalg.svd([self.axis])[2][1:].T
        return [(np.array(self.centre[:2]), self.r * radius * plane[:2]) for radius in self.ring[:2]]

    def spot_edges(self):
        for lat, lon, radius, _ in self.spots:
            middle, radius = _direction(lat, lon), np.radians(radius)
            rows = self.matrix()[:2]
            plane = np.linalg.svd([middle])[2][1:].T
            yield self.centre[:2] + rows @ middle * np.cos(radius), rows @ plane * np.sin(radius)

    def transmission(self, x, y):
        passed = 1.0 - _is_inside(self.outline(), x, y)
        if self.ring:
            inner, outer = (_is_inside(edge, x, y) for edge in self.ring_edges())
            passed = passed * (1 - self.ring[2] * (outer & ~inner))
        return passed

    def trace(self, x, y):
        """The point of the map's sphere that each line of sight meets, and the true μ there."""
        inverse = np.linalg.inv(self.matrix())
        start = np.stack([x - self.centre[0], y - self.centre[1], 0 * x], axis=-1) @ inverse.T
        way = inverse[:, 2] / np.linalg.norm(inverse[:, 2])
        start = start - (start @ way)[..., None] * way
        height = np.sqrt(np.maximum(1 - (start**2).sum(axis=-1), 1e-300))
        point = start + height[..., None] * way
        return point, height * np.linalg.norm(inverse[:, 2]) / np.linalg.norm(point @ inverse, axis=-1)

    def gravity(self, point):
        f, axis = self.oblateness, np.array(self.axis)
        place = point - f * (point @ axis)[..., None] * axis
        level = place - (place @ axis)[..., None] * axis
        pull = -place / np.linalg.norm(place, axis=-1, keepdims=True) ** 3 + 2 * f / (1 - f) * level
        return np.linalg.norm(pull, axis=-1) * (1 - f) ** 2

    def intensity(self, x, y):
        point, mu = self.trace(x, y)
        light = LAWS[self.law](mu, self.u) * self.gravity(point) ** self.gravity_darkening
        return light * _harmonics(self.y, point)

    def dimming(self, x, y):
        point = self.trace(x, y)[0]
        covers = (c * (point @ _direction(lat, lon) > np.cos(np.radians(r))) for lat, lon, r, c in self.spots)
        return 1 - sum(covers) + 0 * x


def _direction(lat, lon):
    lat, lon = np.radians([lat, lon])
    return np.array([np.cos(lat) * np.sin(lon), np.sin(lat), np.cos(lat) * np.cos(lon)])


def _harmonics(y, point):
    polar = np.arctan2(np.hypot(point[..., 0], point[..., 1]), point[..., 2])
    around, total = np.arctan2(point[..., 1], point[..., 0]), y[0]
    for n in np.flatnonzero(y[1:]) + 1:
        degree = int(np.sqrt(n))
        m = n - degree * degree - degree
        value = sph_harm_y(degree, abs(m), polar, around) * (-1.0) ** m * np.sqrt(4 * np.pi * (2 if m else 1))
        total = total + y[n] * (value.imag if m < 0 else value.real)
    return total


def _is_inside(edge, x, y):
    offset = np.stack([x - edge[0][0], y - edge[0][1]], axis=-1)
    return ((offset @ np.linalg.inv(edge[1]).T) ** 2).sum(axis=-1) < 1


def _heights(edges):
    """The tops and bottoms of the edges, and where each pair meets, at real or complex angles."""
    for centre, radii in edges:
        yield from centre[1] + np.array([-1, 1]) * np.hypot(*radii[1])
    angles = np.arange(5) * 2 * np.pi / 5
    for (centre, radii), other in combinations(edges, 2):
        points = centre[:, None] + radii @ [np.cos(angles), np.sin(angles)]
        level = (np.linalg.solve(other[1], points - other[0][:, None]) ** 2).sum(axis=0) - 1
        factors = np.fft.fft(level)[[2, 1, 0, 4, 3]]
        factors[abs(factors) < 1e-15 * abs(factors).max()] = 0
        at = np.angle(np.roots(factors))
        yield from centre[1] + radii[1] @ [np.cos(at), np.sin(at)]


def _chord(edge, y):
    """Where each height `y` meets an edge, or else comes nearest to it."""
    centre, radii = edge
    shape, rise = radii @ radii.T, y - centre[1]
    half = abs(np.linalg.det(radii)) * np.sqrt(np.maximum(shape[1, 1] - rise**2, 0)) / shape[1, 1]
    return centre[0] + rise * shape[0, 1] / shape[1, 1] + np.array([[-1], [1]]) * half


def _rule(cuts):
    """Nodes and weights between the `cuts` of the last axis, on a new last axis."""
    middle, half = (cuts[..., 1:, None] + cuts[..., :-1, None]) / 2, np.diff(cuts)[..., None] / 2
    return middle + half * _NODES, half * _WEIGHTS


def light(body, others=(), weight=None):
    """The integral over the sky of the body's intensity, times a `weight` of x and y."""
    front = [other for other in others if other.centre[2] > body.centre[2]]
    limb = body.outline()
    edges = [limb, *body.spot_edges(), *(other.outline() for other in front)]
    edges += [edge for other in front if other.ring for edge in other.ring_edges()]
    reach = np.hypot(*limb[1][1])
    # Gravity changes fastest near the equator, so the disk is also cut evenly.
    heights = [*_heights(edges), *(limb[0][1] + reach * np.linspace(-1, 1, 5))]
    total = 0.0
    for y, dy in zip(
        *_rule(np.unique(np.clip(heights, limb[0][1] - reach, limb[0][1] + reach))), strict=True
    ):
        left, right = _chord(limb, y)
        cuts = np.vstack([_chord(edge, y) for edge in edges] + [np.linspace(left, right, 5)[1:-1]])
        x, dx = _rule(np.sort(np.clip(cuts, left, right), axis=0).T)
        y = np.broadcast_to(y[:, None, None], x.shape)
        middle = x[..., len(_NODES) // 2], y[..., 0]
        passed = body.dimming(*middle) * np.prod([other.transmission(*middle) for other in front], axis=0)
        values = body.intensity(x, y) * (1 if weight is None else weight(x, y))
        total += dy @ (passed * (values * dx).sum(axis=-1)).sum(axis=-1)
    return total


def flux(body, others=()):
    """The flux at a luminosity of 1."""
    return light(body, others) / light(Solid(**vars(body) | {"y": (1.0,), "spots": [], "theta": 0.0}))
