"""A phase curve with both kinds of light: heat from east of noon, and starlight from clouds to the west."""

import matplotlib.pyplot as plt
import numpy as np
from starry_rs import Map, Primary, Secondary, System

clouds = Map(lmax=8)
clouds[0, 0] = 0.1
clouds.add_gaussian(sigma=30, amp=0.6, lon=-55)

planet = Secondary(lmax=8, r=0.12, L=60e-6, a=5.0, porb=1.5, inc=87, t0=0.0, albedo=clouds)
planet.add_gaussian(sigma=40, amp=6, lon=30)
system = System(Primary(), planet)

time = np.linspace(0, planet.porb, 3001)
both = system.flux(time, total=False)[1]
reflected = system.flux(time, {"b.L": 0}, total=False)[1]

figure, axes = plt.subplot_mosaic("01234;FFFFF", figsize=(9, 6), height_ratios=[1, 2.2], layout="constrained")
# The clouds as we see them. The map faces us at the eclipse, when the star is towards +z.
for number, phase in enumerate([0.15, 0.3, 0.45, 0.6, 0.8]):
    x, y, z = -system.position([phase * planet.porb])[:, 1, 0] / planet.r
    brightest = clouds.maximize()[2] * (planet.r / planet.a) ** 2
    ax = axes[str(number)]
    clouds.show(
        150, theta=360 * phase - 180, xs=x, ys=y, zs=z, cmap="gray", vmax=brightest, colorbar=False, ax=ax
    )
    ax.set_title(f"Reflected at {phase}", fontsize=10)

ax = axes["F"]
ax.plot(time / planet.porb, 1e6 * both, "k", label="Both")
ax.plot(time / planet.porb, 1e6 * (both - reflected), color="C3", label="Emitted")
ax.plot(time / planet.porb, 1e6 * reflected, color="C0", label="Reflected")
ax.set(xlabel="Orbital phase from transit", ylabel="The planet's flux (ppm)")
ax.legend(frameon=False)
figure.savefig("phase_curve.png", dpi=120)
