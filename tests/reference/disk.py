"""Flux by direct integration over the visible part of a disk.

A point has elevation λ above the limb and azimuth φ: (x, y, z) = (cos λ cos φ, cos λ sin φ, sin λ), and
dx dy = sin λ cos λ dλ dφ. A map of degree L is a trigonometric polynomial of degree L in each angle, so
samples on a grid give it everywhere, and its integral along any arc of a ring λ = constant is elementary.
Each occultor, and the night side, hides one arc of a ring. The rings are summed by quadrature, in pieces
that end wherever such an arc appears, closes or meets another.
"""

from itertools import combinations, pairwise

import numpy as np

from .arithmetic import LongDouble, exact, integrate, mp
from .surface import darkening, intensity


class Disk:
    """A map `y` seen after the rotation `matrix`, shining or else lit by a point `source`.

    Its intensity may be multiplied by a `weight`: a polynomial of degree 3 in the point on the sky.
    """

    def __init__(self, y, matrix, law="polynomial", u=(), source=None, digits=LongDouble, weight=None):
        self.digits, self.source = digits, source
        self.darkening = darkening(law, u, digits)
        self.degree = round(len(y) ** 0.5) - 1 + (source is not None) + 3 * (weight is not None)
        count = 2 * self.degree + 1
        angles = digits.number(np.arange(count).tolist()) * (2 * digits.pi / count)
        cos, sin = digits.cos(angles), digits.sin(angles)
        sky = np.array([np.outer(cos, cos), np.outer(cos, sin), np.outer(sin, cos * 0 + 1)])
        samples = intensity(y, np.tensordot(matrix.T, sky, 1), digits)
        if weight is not None:
            samples = samples * weight(sky)
        if source is not None:
            source = digits.number(source)
            samples = samples * np.tensordot(source / digits.sqrt(source @ source) ** 3, sky, 1)
        analysis = self._waves(angles) * np.array([1] + [2] * (count - 1)) / count
        self.series = analysis.T @ samples @ analysis

    def _waves(self, angle):
        """1, then cos kφ and then sin kφ for k = 1..L, along a new last axis."""
        phase = angle[..., None] * np.arange(1, self.degree + 1)
        return np.concatenate([angle[..., None] * 0 + 1, self.digits.cos(phase), self.digits.sin(phase)], -1)

    def _antiderivatives(self, angle):
        """The integrals of `_waves`."""
        k = np.arange(1, self.degree + 1)
        _, cos, sin = np.split(self._waves(angle), [1, self.degree + 1], axis=-1)
        return np.concatenate([angle[..., None], sin / k, -cos / k], -1)

    def flux(self, occultors=()):
        """The flux left by discs (x, y, r)."""
        digits = self.digits
        discs = [disc for disc in ([exact(value) for value in disc] for disc in occultors) if disc[2] > 0]
        arcs = [_arc_behind(disc, digits) for disc in discs]
        radii = [0, 1, *(radius for disc in discs for radius in _tangent_rings(disc))]
        radii += [radius for pair in combinations(discs, 2) for radius in _crossing_rings(*pair)]
        if self.source is not None:
            source = [exact(value) for value in self.source]
            arcs.append(_arc_of_night(source, digits))
            radii += _terminator_rings(source, discs)
        cuts = sorted({digits.number(mp.acos(radius)) for radius in radii if 0 <= radius <= 1})
        pieces = (integrate(lambda at: self._rings(at, arcs), *ends, digits) for ends in pairwise(cuts))
        return sum(pieces)

    def _rings(self, elevation, arcs):
        """Flux per unit of elevation: cut each ring at the ends of all arcs, and keep the open parts."""
        pi = self.digits.pi
        radius, mu = self.digits.cos(elevation), self.digits.sin(elevation)
        hidden = [(centre, half_width(radius, mu)) for centre, half_width in arcs]
        ends = [(half * side + centre) % (2 * pi) for centre, half in hidden for side in (-1, 1)]
        ends = np.sort(np.stack([mu * 0, mu * 0 + 2 * pi, *ends], axis=1), axis=1)
        middles = (ends[:, 1:] + ends[:, :-1]) / 2
        visible = np.ones(middles.shape, dtype=bool)
        for centre, half in hidden:
            visible &= abs((middles - centre + pi) % (2 * pi) - pi) > half[:, None]
        ring = self._waves(elevation) @ self.series
        running = (self._antiderivatives(ends) * ring[:, None, :]).sum(axis=2)
        return (np.diff(running, axis=1) * visible).sum(axis=1) * self.darkening(mu) * mu * radius


def _root(value, digits):
    return digits.sqrt(np.maximum(value, 0))


def _arc_behind(disc, digits):
    """Centre and half-width of the arc that a disc hides, by the half-angle form of the cosine rule."""
    x, y, r = disc
    near, far = (digits.number(mp.hypot(x, y) + side * r) for side in (-1, 1))

    def half_width(radius, _):
        inner, outer = (radius - near) * (-radius + far), (radius + near) * (radius + far)
        return digits.atan2(_root(inner, digits), _root(outer, digits)) * 2

    return digits.number(mp.atan2(y, x)), half_width


def _arc_of_night(source, digits):
    """The same for the arc where n·s < 0."""
    x, y, z = source
    across, along = digits.number(mp.hypot(x, y)), digits.number(z)

    def half_width(radius, mu):
        swing, offset = radius * across, mu * along
        return digits.atan2(_root((swing - offset) * (swing + offset), digits), offset)

    return digits.number(mp.atan2(-y, -x)), half_width


def _tangent_rings(disc):
    x, y, r = disc
    return abs(mp.hypot(x, y) - r), mp.hypot(x, y) + r


def _crossing_rings(first, second):
    """Distances from the origin at which two circles cross, or else come closest."""
    start, offset = mp.mpc(*first[:2]), mp.mpc(*second[:2]) - mp.mpc(*first[:2])
    if offset == 0:
        return []
    cosine = (abs(offset) ** 2 + first[2] ** 2 - second[2] ** 2) / (2 * abs(offset) * first[2])
    angle = mp.acos(max(-1, min(1, cosine)))
    return [abs(start + first[2] * mp.expj(mp.arg(offset) + side * angle)) for side in (-1, 1)]


def _terminator_rings(source, discs):
    """Distances at which the terminator comes nearest the origin, and at which it crosses each circle.

    With the source along +x, the terminator is (−c cos t, sin t), c being the cosine of the phase angle.
    On a circle, tan(t/2) obeys a quartic. The real parts of its complex roots mark near misses.
    """
    c = source[2] / mp.norm(source)
    radii = [abs(c)]
    for x, y, r in discs:
        centre = mp.mpc(x, y) * mp.expj(-mp.atan2(source[1], source[0]))
        base, p, q = abs(centre) ** 2 - r**2, 2 * c * centre.real, -4 * centre.imag
        quartic = [base + c**2 - p, q, 2 * base - 2 * c**2 + 4, q, base + c**2 + p]
        for root in np.roots([float(value) for value in quartic]):
            root = mp.mpc(root)
            for _ in range(12):
                value = slope = 0
                for coefficient in quartic:
                    value, slope = value * root + coefficient, slope * root + value
                root -= value / slope if slope else 0
            t = 2 * mp.atan(root.real)
            radii.append(mp.hypot(c * mp.cos(t), mp.sin(t)))
    return radii
