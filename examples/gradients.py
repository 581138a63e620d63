"""Derivatives of a transit and an eclipse, beside finite differences, as in Luger et al. (2019)."""

import matplotlib.pyplot as plt
import numpy as np
from starry_rs import Primary, Secondary, System

star = Primary(u=[0.4, 0.26])
planet = Secondary(lmax=2, r=0.1, L=1e-3, a=12, porb=1.0, prot=0.25, inc=88, ecc=0.1, w=60, t0=0.0)
planet[1, :] = [0.1, 0.4, 0.2]
system = System(star, planet)

names = ["time", "b.r", "b.L", "b.porb", "b.ecc", "b.inc", "b.w", "b.prot"]
names += ["b.y[1,-1]", "b.y[1,0]", "b.y[1,1]", "b.y[2,0]", "b.y[2,1]", "A.u[1]", "A.u[2]"]


def finite_difference(time, name, step=1e-7):
    def shifted(by):
        return system.flux(time + by) if name == "time" else system.flux(time, {name: system[name] + by})

    return (shifted(step) - shifted(-step)) / (2 * step)


figure, axes = plt.subplots(1 + len(names), 2, figsize=(8, 11), sharex="col", height_ratios=[3] + [1] * 15)
figure.subplots_adjust(left=0.13, right=0.98, bottom=0.05, top=0.97, wspace=0.06)
for column, title, middle in ((axes[:, 0], "Transit", 0.0), (axes[:, 1], "Eclipse", planet.t_eclipse)):
    time = middle + np.linspace(-0.025, 0.025, 601)
    flux, gradient = system.flux(time, gradient=names)
    column[0].plot(time, flux)
    for panel, name in zip(column[1:], names, strict=True):
        panel.plot(time, gradient[name], color="C1", lw=1.2)
        panel.plot(time[::15], finite_difference(time[::15], name), "k.", ms=2)
        if np.ptp(gradient[name]) < 1e-8:  # Draw a constant flat, and not as magnified noise.
            panel.set_ylim(-1, 1)
    column[0].set_title(title)
    column[-1].set_xlabel("Time (days)")

plt.setp(axes, yticks=[])
for panel, label in zip(axes[:, 0], ["Flux", *(f"∂/∂{name}" for name in names)], strict=True):
    panel.set_ylabel(label, rotation=0, ha="right", va="center")
figure.savefig("gradients.png", dpi=100)
