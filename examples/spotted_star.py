"""A star with three spots at degree 30: its rotation, and a planet that crosses two of them."""

import matplotlib.pyplot as plt
import numpy as np
from starry_rs import Primary, Secondary, System

star = Primary(lmax=30, u=[0.5, 0.2], prot=12.0, inc=80)
star.spot(contrast=0.7, radius=10, lat=-8, lon=-25)
star.spot(contrast=0.5, radius=8, lat=-9, lon=28)
star.spot(contrast=0.6, radius=14, lat=30, lon=130)
print("Physical:", star.is_physical())

planet = Secondary(r=0.09, a=15, porb=5.0, impact=0.3, t0=0.0)
system = System(star, planet)
transit = np.linspace(-0.08, 0.08, 500)

figure, axes = plt.subplot_mosaic("AB;CC", figsize=(9, 6.5), width_ratios=[2, 3], layout="constrained")
star.show(ax=axes["A"], colorbar=False)
x, y, _ = system.position(transit)
axes["A"].plot(x[1], y[1], "--", color="C0", lw=1)

flux = system.flux(transit)
axes["B"].plot(24 * transit, flux)
axes["B"].set(xlabel="Hours from mid-transit", ylabel="Flux", title="Spots make bumps in a transit")

time = np.linspace(-1, 13, 7001)
axes["C"].plot(time, system.flux(time))
axes["C"].set(xlabel="Time (days)", ylabel="Flux", title="One rotation, with three transits")
figure.savefig("spotted_star.png", dpi=120)
