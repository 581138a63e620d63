"""Line profiles by direct integration over rings about the disk's centre. The package uses chords."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation
from scipy.special import lpmv

LAWS = {
    "polynomial": lambda mu, u: 1 - sum(c * (1 - mu) ** (n + 1) for n, c in enumerate(u)) + 0 * mu,
    "squareroot": lambda mu, u: 1 - u[0] * (1 - mu) - u[1] * (1 - np.sqrt(mu)),
    "logarithmic": lambda mu, u: 1 - u[0] * (1 - mu) - u[1] * mu * np.log(np.maximum(mu, 1e-300)),
    "power2": lambda mu, u: 1 - u[0] * (1 - mu ** u[1]),
    "nonlinear": lambda mu, u: 1 - sum(c * (1 - mu ** ((n + 1) / 2)) for n, c in enumerate(u)),
}


def intensity(y, x, up, z):
    """A map at points of its own frame, with a uniform map of flux 1."""
    total, azimuth = np.zeros_like(z), np.arctan2(up, x)
    for n in np.flatnonzero(y):
        l = math.isqrt(n)
        m = abs(n - l * l - l)
        norm = math.sqrt((2 - (m == 0)) * (2 * l + 1) * math.factorial(l - m) / math.factorial(l + m))
        wave = np.cos(m * azimuth) if n >= l * l + l else np.sin(m * azimuth)
        total += y[n] * norm * (-1) ** m * lpmv(m, l, np.clip(z, -1, 1)) * wave / np.pi
    return total


def _tanh_sinh(cuts, step):
    """Nodes and weights between each two cuts, which converge whatever power an integrand has at its ends."""
    t = np.arange(-2.9, 2.9 + step / 2, step)
    at = (1 + np.tanh(np.pi / 2 * np.sinh(t))) / 2
    weight = step * np.pi / 4 * np.cosh(t) / np.cosh(np.pi / 2 * np.sinh(t)) ** 2
    lengths = np.diff(cuts)[:, None]
    return (np.array(cuts[:-1])[:, None] + lengths * at).ravel(), (lengths * weight).ravel()


def _edges(discs, caps):
    """Each edge as a function of an angle, and each region as a function that is positive within it."""
    edges, insides = [], []
    for x, y, r in discs:
        edges.append(lambda t, x=x, y=y, r=r: np.array([x + r * np.cos(t), y + r * np.sin(t)]))
        insides.append(lambda p, x=x, y=y, r=r: r - np.hypot(p[0] - x, p[1] - y))
    for centre, radius, _ in caps:
        frame = np.linalg.svd(centre[None])[2][1:]
        circle = np.column_stack([np.cos(radius) * centre, *np.sin(radius) * frame])
        edges.append(lambda t, circle=circle: circle[:2] @ np.array([1 + 0 * t, np.cos(t), np.sin(t)]))
    return edges, insides


def _cuts(discs, caps):
    """The angles from the centre of the disk at which a ring touches an edge, or meets two."""
    radii = [abs(math.hypot(x, y) + side * r) for x, y, r in discs for side in (-1, 1)]
    edges, insides = _edges(discs, caps)
    t = np.linspace(0.01, 0.01 + 2 * np.pi, 2001)
    for own, edge in enumerate(edges):
        for inside in insides[:own]:
            for k in np.flatnonzero(np.diff(inside(edge(t)) > 0)):
                root = brentq(lambda t, edge=edge, inside=inside: inside(edge(t)), t[k], t[k + 1], xtol=1e-15)
                radii.append(math.hypot(*edge(root)))
    angles = [math.asin(radius) for radius in radii if radius < 1]
    angles += [abs(math.acos(centre[2]) + side * radius) for centre, radius, _ in caps for side in (-1, 1)]
    angles += [2 * np.pi - angle for angle in angles]
    return np.unique(np.minimum([*np.linspace(0, np.pi / 2, 4), *angles], np.pi / 2))


def profile(
    velocity,
    width,
    vsini,
    y=(1.0,),
    law="polynomial",
    u=(),
    tilt=(90, 0),
    theta=0,
    shear=0,
    discs=(),
    spots=(),
):
    """`tilt` is (inc, obl), each disc (x, y, r), and each spot (lat, lon, radius, contrast), in degrees."""
    tilted = Rotation.from_euler("xz", [90 - tilt[0], tilt[1]], degrees=True)
    to_sky = (tilted * Rotation.from_euler("y", theta, degrees=True)).as_matrix()
    receding = tilted.as_matrix()[:, 0]
    caps = []
    for lat, lon, radius, contrast in spots:
        lat, lon = np.radians([lat, lon])
        centre = to_sky @ [np.cos(lat) * np.sin(lon), np.sin(lat), np.cos(lat) * np.cos(lon)]
        caps.append((centre, np.radians(radius), contrast))

    angle, weight = _tanh_sinh(_cuts(discs, caps), min(0.08, 0.8 * width / abs(vsini)))
    ring, mu = np.maximum(np.sin(angle), 1e-100)[:, None], np.cos(angle)[:, None]
    # Each region covers the azimuths within `half` of its own.
    arcs = [
        (math.atan2(y0, x0), (ring**2 + x0**2 + y0**2 - r**2) / (2 * ring * (math.hypot(x0, y0) + 1e-100)))
        for x0, y0, r in discs
    ]
    arcs += [
        (math.atan2(c[1], c[0]), (np.cos(radius) - mu * c[2]) / (ring * (math.hypot(c[0], c[1]) + 1e-100)))
        for c, radius, _ in caps
    ]
    arcs = [(middle, np.arccos(np.clip(cosine, -1, 1))) for middle, cosine in arcs]
    ends = [(middle + side * half) % (2 * np.pi) for middle, half in arcs for side in (-1, 1)]
    ends = np.sort(np.hstack([np.linspace(0, 2 * np.pi, 5) + 0 * ring, *ends]), axis=1)
    at, own = np.polynomial.legendre.leggauss(16 + math.isqrt(len(y)) + int(3.5 * abs(vsini) / width))
    lengths = np.diff(ends)[..., None] / 2
    azimuth = (ends[:, :-1, None] + lengths * (at + 1)).reshape(len(ring), -1)
    area = (lengths * own).reshape(len(ring), -1) * weight[:, None] * ring * mu

    covered = [np.abs((azimuth - middle + np.pi) % (2 * np.pi) - np.pi) < half for middle, half in arcs]
    area *= ~np.any(covered[: len(discs)], axis=0)
    area *= 1 - sum(cap[2] * within for cap, within in zip(caps, covered[len(discs) :], strict=True))
    mean = 2 * np.sum(LAWS[law](mu, u) * weight[:, None] * ring * mu)
    sky = np.stack([ring * np.cos(azimuth), ring * np.sin(azimuth), mu + 0 * azimuth], axis=-1)[area != 0]
    own = sky @ to_sky
    light = area[area != 0] * intensity(np.asarray(y), *own.T) * LAWS[law](sky[:, 2], u) / mean
    speed = vsini * (sky @ receding) * (1 - shear * own[:, 1] ** 2)
    lines = [light @ np.exp(-0.5 * ((one - speed) / width) ** 2) for one in velocity]
    return np.array(lines) / (width * math.sqrt(2 * np.pi))
