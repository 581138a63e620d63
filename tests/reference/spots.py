"""The light of a spot by direct integration over slices of the disk, with no use of Green's theorem.

The slice at x is a half circle of radius w = √(1 − x²), with y = w sin ψ and z = w cos ψ. A cap and an
ellipse each cut it at two ψ, in closed form. The slices are summed between the x at which the order of those
cuts changes.
"""

from itertools import pairwise

import numpy as np

_STEPS = np.arange(-52, 53) / 16
_NODES = np.tanh(np.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = np.pi / 32 * np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2


def centre_on_sky(lat, lon, theta, inc, obl):
    lat, turned, tilt, obl = np.radians([lat, lon + theta, 90 - inc, obl])
    x, y, z = np.cos(lat) * np.sin(turned), np.sin(lat), np.cos(lat) * np.cos(turned)
    y, z = y * np.cos(tilt) - z * np.sin(tilt), y * np.sin(tilt) + z * np.cos(tilt)
    return np.array([x * np.cos(obl) - y * np.sin(obl), x * np.sin(obl) + y * np.cos(obl), z])


def _cuts(x, centre, radius, ellipses):
    """For each x: the ends of its slice and the ψ of each cut, which is NaN where the slice has none."""
    w = np.sqrt((1 - x) * (1 + x))
    with np.errstate(all="ignore"):
        half = np.arccos((np.cos(radius) - centre[0] * x) / (w * np.hypot(*centre[1:])))
        cuts = [np.arctan2(*centre[1:]) + side * half for side in (-1, 1)]
        cuts = [(cut + np.pi) % (2 * np.pi) - np.pi for cut in cuts]
        for x0, y0, a, b in ellipses:
            cuts += [np.arcsin((y0 + side * b * np.sqrt(1 - ((x - x0) / a) ** 2)) / w) for side in (-1, 1)]
    cuts = np.where(np.abs(cuts) < np.pi / 2, cuts, np.nan)
    return np.vstack([np.outer([-np.pi / 2, np.pi / 2], np.ones(len(x))), cuts]).T


def spot_light(intensity, centre, radius, ellipses=(), passed=None):
    """∬ intensity(x, y) over the cap of `radius` degrees, behind `ellipses` of (x, y, width, height).

    `passed` takes whether a point is in each ellipse to the share of its light that is seen.
    """
    radius, passed = np.radians(radius), passed or (lambda inside: ~np.any(inside, axis=0))

    def order(x):
        cuts = _cuts(x, centre, radius, ellipses)
        return np.where(np.isnan(cuts), -1, np.argsort(np.argsort(cuts, axis=1, kind="stable"), axis=1))

    ends = [np.sin(np.arcsin(centre[0]) + side * radius) for side in (-1, 1)]
    ends += [x0 + side * a for x0, _, a, _ in ellipses for side in (-1, 1)]
    breaks = [-1.0, 1.0, *np.clip(ends, -1, 1)]
    coarse = np.unique(breaks)
    even = np.cos(np.linspace(np.pi, 0, 1500)[1:-1])
    grid = np.concatenate([(a + b) / 2 + (b - a) / 2 * even for a, b in pairwise(coarse)])
    orders = order(grid)
    changes = np.flatnonzero((orders[1:] != orders[:-1]).any(axis=1))
    # A cell may hold two changes, so it is searched from each end.
    for start, end in ((changes, changes + 1), (changes + 1, changes)):
        near, far = grid[start], grid[end]
        for _ in range(44):
            middle = (near + far) / 2
            is_same = (order(middle) == orders[start]).all(axis=1)
            near, far = np.where(is_same, middle, near), np.where(is_same, far, middle)
        breaks += near.tolist()

    total = 0.0
    for a, b in pairwise(np.unique(np.round(breaks, 14))):
        x = np.clip((a + b) / 2 + (b - a) / 2 * _NODES, -1, 1)
        cuts, w = np.sort(_cuts(x, centre, radius, ellipses), axis=1), np.sqrt((1 - x) * (1 + x))
        for low, high in pairwise(cuts.T):
            y, z = w * np.sin((low + high) / 2), w * np.cos((low + high) / 2)
            inside = [((x - x0) / c) ** 2 + ((y - y0) / d) ** 2 < 1 for x0, y0, c, d in ellipses]
            share = (centre @ [x, y, z] > np.cos(radius)) * passed(np.reshape(inside, (-1, len(x))))
            rows = np.flatnonzero(share)
            psi = ((low + high)[rows, None] + (high - low)[rows, None] * _NODES) / 2
            values = intensity(x[rows, None], w[rows, None] * np.sin(psi))
            slices = np.nan_to_num(values * np.cos(psi)) @ _WEIGHTS * ((high - low) * w * share)[rows] / 2
            total += (b - a) / 2 * slices @ _WEIGHTS[rows]
    return total
