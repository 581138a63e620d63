"""The light that a shaped planet hides, by direct integration over its area. It shares nothing with the core.

Each ray from the planet's centre is cut where it meets any edge, and the rays are cut where two edges meet.
Both integrals use the tanh-sinh rule, which is indifferent to the singularities at their ends.
"""

import itertools

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial.transform import Rotation

_STEPS = np.arange(-44, 45) / 14
_NODES = (1 + np.tanh(np.pi / 2 * np.sinh(_STEPS))) / 2
_WEIGHTS = np.pi / 56 * np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2


def _ellipse(gram):
    """The radius at each angle of the ellipse {M q: |q| = 1} with M Mᵀ = `gram`."""
    (a, b), (_, c) = gram
    area = max(a * c - b * b, 0.0)
    return lambda phi: np.sqrt(area / (c * np.cos(phi) ** 2 - b * np.sin(2 * phi) + a * np.sin(phi) ** 2))


def edges(planet, theta):
    """The radii of the planet, and of any rings' two edges, as functions of the angle on the sky."""
    node, axis = np.radians(planet.Omega), np.array(planet.axis)
    tilt = Rotation.from_euler("xz", [90 - planet.inc, planet.Omega], degrees=True)
    turn = (tilt * Rotation.from_rotvec(axis * np.radians(theta))).as_matrix()
    body = (np.eye(3) - planet.oblateness * np.outer(axis, axis)) @ np.diag([1, 1, 1 + planet.elongation])
    ellipse = _ellipse((turn @ body @ body.T @ turn.T)[:2, :2])

    def solid(phi):
        waves = 1 + sum(
            value * (np.sin if n % 2 else np.cos)((n // 2 + 1) * (phi - node))
            for n, value in enumerate(planet.outline)
        )
        return planet.r * ellipse(phi) * waves * np.sqrt(1 - planet.asymmetry * np.sign(np.cos(phi - node)))

    if planet.ring_outer <= planet.ring_inner:
        return [solid]
    pole = tilt.apply(axis)[:2]
    ring = _ellipse(np.eye(2) - np.outer(pole, pole))
    return [
        solid,
        *(
            lambda phi, size=size: planet.r * size * ring(phi)
            for size in (planet.ring_inner, planet.ring_outer)
        ),
    ]


def _chord(offset, radius, side):
    """Where a ray from the origin meets the circle about `offset`, or comes nearest to it."""

    def distance(phi):
        along = offset[0] * np.cos(phi) + offset[1] * np.sin(phi)
        square = along**2 + radius**2 - offset[0] ** 2 - offset[1] ** 2
        return along + side * np.sqrt(np.maximum(square, 0))

    return distance


def _zeros(function, low, high):
    """The changes of sign of a function, and the angles at which it comes nearest to zero without one."""
    grid = np.linspace(low + 1e-13, high - 1e-13, 400)
    sizes = np.abs(function(grid))
    dips = np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] < sizes[2:]) & (sizes[1:-1] < 1e-2))
    nearest = [
        minimize_scalar(
            lambda phi, i=i: np.sign(function(grid[i])) * function(phi),
            bounds=grid[[i, i + 2]],
            options={"xatol": 1e-10},
        ).x
        for i in dips
    ]
    grid = np.sort([*grid, *nearest])
    values = function(grid)
    changes = np.flatnonzero(values[1:] * values[:-1] < 0)
    return nearest + [brentq(function, grid[i], grid[i + 1], xtol=1e-15) for i in changes]


def hidden(intensity, planet, place, theta=0.0, beside=None):
    """The integral of `intensity(x, y, z)` over what a planet at `place` hides of the unit disk.

    With a disc (x, y, radius) `beside` it, this is what the planet hides and the disc does not.
    """
    own = edges(planet, theta)
    circles = [(0.0, 0.0, 1.0), *([beside] if beside else [])]
    offsets = [np.subtract(circle[:2], place) for circle in circles]
    chords = [
        _chord(at, circle[2], side) for at, circle in zip(offsets, circles, strict=True) for side in (-1, 1)
    ]

    start = np.radians(planet.Omega) + np.pi / 2
    special = list(start + np.arange(12) * np.pi / 6)
    for at, (*_, radius) in zip(offsets, circles, strict=True):
        spread = np.arcsin(min(radius / max(np.hypot(*at), 1e-300), 1))
        special += [np.arctan2(at[1], at[0]) + side * spread for side in (-1, 1)]
    pairs = list(itertools.combinations([*own, *chords], 2))
    for (first, second), half in itertools.product(pairs, (start, start + np.pi)):
        special += _zeros(lambda phi, a=first, b=second: a(phi) - b(phi), half, half + np.pi)
    if len(own) > 1:
        # Thin rings are sharp at their tips.
        pole = Rotation.from_euler("xz", [90 - planet.inc, planet.Omega], degrees=True).apply(
            np.array(planet.axis)
        )
        special += [np.arctan2(pole[1], pole[0]) + side * np.pi / 2 for side in (-1, 1)]
    cuts = np.append(np.unique((np.array(special) - start) % (2 * np.pi)), 2 * np.pi) + start
    phi = (cuts[:-1, None] + np.diff(cuts)[:, None] * _NODES).ravel()
    weights = (np.diff(cuts)[:, None] * _WEIGHTS).ravel()

    radii, ends = [edge(phi) for edge in own], [chord(phi) for chord in chords]
    limits = np.sort(
        np.clip([0 * phi, *radii, *ends], np.maximum(ends[0], 0), np.maximum(ends[1], 0)), axis=0
    )
    total = 0.0
    for low, high in itertools.pairwise(limits):
        middle = (low + high) / 2
        opacity = 1.0 * (middle < radii[0])
        if len(own) > 1:
            opacity += (1 - opacity) * planet.ring_opacity * ((radii[1] < middle) & (middle < radii[2]))
        if beside:
            opacity *= (middle < ends[2]) | (ends[3] < middle)
        used = (opacity > 0) & (high > low)
        length, angle = (high - low)[used, None], phi[used, None]
        s = low[used, None] + length * _NODES
        x, y = place[0] + s * np.cos(angle), place[1] + s * np.sin(angle)
        values = intensity(x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0)))
        total += (weights * opacity)[used] @ ((values * s * length) @ _WEIGHTS)
    return total
