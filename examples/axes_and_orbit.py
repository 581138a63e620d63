"""The diagram of docs/explanation/conventions.md. The package computes every position in it."""

import matplotlib.pyplot as plt
import numpy as np
from starry_rs import Map, Primary, Secondary, System

INK, STAR, ORBIT, ANGLE = "#22252e", "#f2a71b", "#0072b2", "#c2410c"


def polar(radius, degrees):
    return radius * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def arrow(ax, start, end, colour=INK):
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 13}
    ax.annotate("", end, start, arrowprops=style)


def line(ax, start, end):
    ax.plot(*np.transpose([start, end]), color=INK, linewidth=0.7, linestyle="dotted")


def label(ax, place, text, colour=INK, ha="center"):
    ax.text(*place, text, color=colour, ha=ha, va="center")


def angle(ax, radius, start, end, text, gap):
    """An arrow about the origin, between two directions in degrees anticlockwise from the right."""
    arc = polar(radius, np.linspace(start, end, 30))
    ax.plot(*arc[:, :-1], color=ANGLE)
    arrow(ax, arc[:, -3], arc[:, -1], ANGLE)
    label(ax, polar(radius + gap, (start + end) / 2), text, ANGLE)


def axes_key(ax, corner, size, across, along, along_sign=1):
    corner = np.array(corner)
    for step, name in (([1, 0], across), ([0, along_sign], along)):
        arrow(ax, corner, corner + size * np.array(step))
        label(ax, corner + 1.25 * size * np.array(step), name)


def draw_map(ax, inc=60, obl=25):
    surface = Map(lmax=20, inc=inc, obl=obl)
    surface.add_gaussian(sigma=8, amp=1, lat=0, lon=0)
    surface.show(ax=ax, colorbar=False, cmap="Blues", vmin=0.28, vmax=0.8)
    pole = polar(np.sin(np.radians(inc)), 90 + obl)
    arrow(ax, pole, polar(1.55, 90 + obl))
    label(ax, (-0.8, 1.3), f"north pole,\ninc = {inc}° from z", ha="right")
    line(ax, (0, 1), (0, 1.55))
    angle(ax, 1.25, 90, 90 + obl, "obl", 0.15)
    origin = -polar(np.cos(np.radians(inc)), 90 + obl)
    label(ax, origin + polar(0.32, 125), "lat = lon = 0")
    arrow(ax, origin + polar(0.2, obl + 3), origin + polar(0.62, obl + 10), ANGLE)
    label(ax, (1.05, -0.4), "east;\ntheta rotates\nthis way", ANGLE, "left")
    ax.add_patch(plt.Circle((0.85, 0.7), 0.22, color=INK, zorder=4))
    label(ax, (1.15, 1.12), "occultor of radius ro\nat (xo, yo)")
    axes_key(ax, (-1.6, -1.4), 0.4, "x", "y")
    label(ax, (-0.9, -1.4), "z points at the observer", ha="left")
    ax.set(xlim=(-1.9, 2.0), ylim=(-1.65, 1.85), title="A map on the sky")


def track(planet, phases):
    """X, Y and Z of a planet at these fractions of its orbit after transit."""
    return System(Primary(), planet).position(planet.t0 + planet.porb * np.array(phases))[:, 1]


def draw_sky(ax, Omega=20):
    planet = Secondary(a=4, impact=0.7, Omega=Omega, t0=0)
    ax.add_patch(plt.Circle((0, 0), 1, color=STAR))
    ax.plot(*track(planet, np.linspace(0.25, 0.75, 100))[:2], color=ORBIT, linestyle="dashed", zorder=0)
    ax.plot(*track(planet, np.linspace(-0.25, 0.25, 100))[:2], color=ORBIT)
    arrow(ax, *track(planet, [0.1, 0.11])[:2].T, ORBIT)
    node, transit = track(planet, [-0.25, 0])[:2].T
    line(ax, (0, 0), (-4.6, 0))
    line(ax, (0, 0), 1.15 * node)
    angle(ax, 4.35, 180, 180 + Omega, "", 0)
    label(ax, (-4.3, 0.4), "Omega", ANGLE)
    ax.plot(*node, "o", color=ORBIT, markersize=4)
    label(ax, node + np.array([1.2, -0.65]), "ascending node", ORBIT)
    ax.plot(*np.transpose([(0, 0), transit]), color=ANGLE)
    label(ax, (0, 0.25), "impact", ANGLE)
    ax.plot(*transit, "o", color=INK)
    label(ax, transit + np.array([0.9, -0.7]), "transit, at t0")
    label(ax, (0.7, 1.85), "far side", ORBIT)
    axes_key(ax, (-4.6, -3.9), 1.1, "X", "Y")
    label(ax, (-2.7, -3.9), "Z points at the observer", ha="left")
    ax.set(xlim=(-5.2, 5.0), ylim=(-4.45, 4.7), title="An orbit on the sky, with inc below 90°")


def draw_plane(ax, w=40):
    planet = Secondary(a=4.2, ecc=0.35, w=w, t0=0)

    def from_above(phases):
        x, _, z = track(planet, phases)
        return np.array([x, -z])

    ax.add_patch(plt.Circle((0, 0), 0.7, color=STAR))
    ax.plot(*from_above(np.linspace(0, 1, 400)), color=ORBIT)
    arrow(ax, *from_above([0.3, 0.31]).T, ORBIT)
    transit, now, eclipse = from_above([0, 0.1, planet.t_eclipse / planet.porb]).T
    periapsis = from_above([(w - planet.lambda0) / 360 + (planet.tref - planet.t0) / planet.porb])[:, 0]
    for end in ((-4.2, 0), periapsis, now):
        line(ax, (0, 0), end)
    angle(ax, 1.5, 180, 180 + w, "w", 0.4)
    angle(ax, 1.2, 180 + w, np.degrees(np.arctan2(now[1], now[0])) % 360, "f", 0.4)
    ax.plot(*np.transpose([transit, eclipse, periapsis]), "o", color=ORBIT, markersize=4)
    ax.plot(*now, "o", color=INK)
    label(ax, (-4.3, 0), "ascending\nnode", ORBIT, "right")
    label(ax, periapsis + np.array([-0.3, -0.3]), "periapsis", ORBIT, "right")
    label(ax, transit + np.array([0, -0.55]), "transit: w + f = 90°", ORBIT)
    label(ax, eclipse + np.array([0, 0.6]), "eclipse: w + f = 270°", ORBIT)
    label(ax, now + np.array([0.4, -0.3]), "planet", ha="left")
    axes_key(ax, (-6.2, -3.5), 1.4, "X", "Z", along_sign=-1)
    arrow(ax, (0, -4.1), (0, -5.3))
    label(ax, (0.3, -4.8), "to the observer", ha="left")
    ax.set(xlim=(-7.0, 6.1), ylim=(-5.7, 6.05), title="An edge-on orbit, seen from +Y")


figure, axes = plt.subplots(1, 3, figsize=(12.5, 4.2))
figure.subplots_adjust(left=0.01, right=0.99, bottom=0.01, top=0.92, wspace=0.04)
for draw, ax in zip((draw_map, draw_sky, draw_plane), axes, strict=True):
    draw(ax)
    ax.set_aspect("equal")
    ax.set_axis_off()
figure.savefig("axes_and_orbit.png", dpi=110)
