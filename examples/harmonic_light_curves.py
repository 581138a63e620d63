"""Phase curves and occultations of single harmonics, as in Luger et al. (2019)."""

import matplotlib.pyplot as plt
import numpy as np
from starry_rs import Map

LMAX = 6
theta = np.linspace(0, 360, 181)
xo = np.linspace(-1.5, 1.5, 301)

figure = plt.figure(figsize=(8.5, 10))
halves = figure.subfigures(2)
tables = [
    half.add_gridspec(LMAX + 1, LMAX + 1, left=0.09, top=0.97, right=0.98, bottom=0.07) for half in halves
]

for l in range(LMAX + 1):
    for m in range(l + 1):
        harmonic = Map(lmax=l)
        harmonic[0, 0] = 0
        harmonic[l, m] = 1
        spin, occultation = panels = [table.figure.add_subplot(table[l, m]) for table in tables]

        for axis, name, width in (([1, 0, 0], "x", 2.2), ([0, 1, 0], "y", 1.0)):
            harmonic.axis = axis
            # Rounded, so that a harmonic of the null space is drawn flat and not as magnified noise.
            spin.plot(theta, harmonic.flux(theta=theta).round(12), lw=width, label=f"About {name}")
        for yo in (0.25, 0.75):
            occultation.plot(xo, harmonic.flux(xo=xo, yo=yo, ro=0.3), lw=1.2, label=f"$y_o$ = {yo}")

        for panel in panels:
            panel.set(xticks=[], yticks=[], frame_on=False)
            if m == 0:
                panel.set_ylabel(f"$l$ = {l}", rotation=0, ha="right", va="center")
            if l == LMAX:
                panel.set_xlabel(f"$m$ = {m}")

for half, title in zip(halves, ("One rotation", "An occultor of radius 0.3 passes along x"), strict=True):
    half.legend(handles=half.axes[0].lines, title=title, loc=(0.58, 0.7), frameon=False)
figure.savefig("harmonic_light_curves.png", dpi=110)
