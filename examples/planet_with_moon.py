"""A planet transits with its moon. While their discs overlap, the shared shadow counts once."""

import matplotlib.pyplot as plt
import numpy as np
from starry_rs import Primary, Secondary, System

star = Primary(u=[0.4, 0.26])
planet = Secondary(r=0.1, a=120, porb=150.0, impact=0.2, t0=0.0)
moon = Secondary(parent=planet, mass_ratio=0.02, r=0.04, a=0.55, porb=1.1, inc=86, t0=0.04, name="moon")
system = System(star, planet, moon)

time = np.linspace(-0.35, 0.35, 2001)
flux = system.flux(time)
planet_alone = system.flux(time, {"moon.r": 0})
moon_alone = system.flux(time, {"b.r": 0})

moments = [-0.16, -0.06, 0.005, 0.07, 0.12]
figure, axes = plt.subplot_mosaic("01234;FFFFF", figsize=(9, 6), height_ratios=[1, 2.2], layout="constrained")
for number, moment in enumerate(moments):
    ax = axes[str(number)]
    star.show(res=150, ax=ax, vmin=0, grid=False, colorbar=False)
    x, y, _ = system.position([moment])[:, :, 0]
    for k, body in ((1, planet), (2, moon)):
        ax.add_patch(plt.Circle((x[k], y[k]), body.r, color="k", lw=0))
    ax.set_title(f"{24 * moment:+.1f} h", fontsize=10)

ax = axes["F"]
ax.plot(24 * time, planet_alone, color="0.7", label="The planet's shadow")
ax.plot(24 * time, planet_alone + moon_alone - 1, ":", color="C1", label="Both shadows, simply added")
ax.plot(24 * time, flux, color="C0", label="Planet and moon")
ax.set(xlabel="Hours from mid-transit", ylabel="Flux")
ax.legend(frameon=False)
figure.savefig("planet_with_moon.png", dpi=120)
