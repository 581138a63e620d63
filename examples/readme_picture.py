"""The README's picture, docs/images/eclipse.png: a mapped planet passes behind its star."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from starry_rs import Primary, Secondary, System

NIGHT, PALE, GOLD = "#0b0d17", "#aab2c5", "#ffc861"

star = Primary(u=[0.55, 0.2])
planet = Secondary(lmax=20, r=0.24, L=2e-3, a=3.6, porb=1.0, inc=91.6, Omega=180, t0=-0.5)
planet.add_gaussian(sigma=50, amp=4, lon=15)
for amp, lat, lon in ((0.6, -22, 35), (0.6, 28, -20), (-0.5, 0, 0), (0.6, -10, -70), (0.6, 15, 85)):
    planet.add_gaussian(sigma=13, amp=amp, lat=lat, lon=lon)
system = System(star, planet)

figure = plt.figure(figsize=(12, 5.6), facecolor=NIGHT)
limits = {"xlim": (-3.3, 3.3), "facecolor": NIGHT}
sky = figure.add_axes((0, 0, 1, 1), ylim=(-1.92, 1.16), **limits)
curve = figure.add_axes((0, 0.04, 1, 0.36), **limits)


def draw(body, x, y, theta, **style):
    extent = (x - body.r, x + body.r, y - body.r, y + body.r)
    image = sky.imshow(body.render(400, theta=theta), extent=extent, **style)
    image.set_clip_path(plt.Circle((x, y), 0.995 * body.r, transform=sky.transData))


# Time runs to the right. The light curve is drawn against the planet's place, so that the panels line up.
time = np.linspace(-0.24, 0.24, 4001)
x, y, _ = system.position(time)[:, 1]
flux = 1e6 * system.flux(time, total=False)[1]

sky.plot(x, y, color=PALE, lw=0.6, alpha=0.4, zorder=0)
places = np.searchsorted(x, [-2.95, -2.3, -1.65, -1.04, 1.04, 1.65, 2.3, 2.95])
for k in places:
    draw(planet, x[k], y[k], 360 * time[k], cmap="plasma", vmin=0, vmax=planet.maximize()[2], zorder=1)
glow = LinearSegmentedColormap.from_list("glow", ["#c2410c", "#f9a826", "#fff6d8"])
draw(star, 0, 0, 0, cmap=glow, zorder=2)

curve.fill_between(x, flux, color=GOLD, alpha=0.07, lw=0)
curve.plot(x, flux, color=GOLD, lw=2)
curve.plot(x[places], flux[places], "o", color="white", ms=5)
curve.text(-3.2, 0.08 * flux.max(), "Light from the planet", color=PALE, fontsize=12)
for ax in (sky, curve):
    ax.set_axis_off()
figure.savefig("eclipse.png", dpi=125)
