"""A hot Jupiter, and two mapped planets that hide each other, as in Luger et al. (2019)."""

import matplotlib.pyplot as plt
import numpy as np
from starry_rs import Primary, Secondary, System

figure, (top, bottom) = plt.subplots(2, figsize=(9, 6), layout="constrained")
star = Primary(u=[0.4, 0.26])

# A dipole whose hot spot lies 15° east of noon, so that the phase curve peaks before the eclipse.
jupiter = Secondary(lmax=1, r=0.1, L=5e-3, a=50, porb=4.3)
jupiter[1, 0] = 0.5
jupiter.rotate(15)
time = np.linspace(-0.25, 3.25, 20_000)
top.plot(time, System(star, jupiter).flux(time), lw=1)
top.set(title="A hot Jupiter with its hot spot 15° east", ylabel="Flux")

inner = Secondary(lmax=8, r=0.08, L=4e-3, a=12, porb=2.1, prot=0.9, t0=1.0)
inner.add_gaussian(sigma=25, amp=6, lat=10, lon=20)
inner.add_gaussian(sigma=20, amp=4, lat=-20, lon=-130)
outer = Secondary(lmax=8, r=0.1, L=3e-3, a=20, porb=4.5, prot=1.6, t0=2.4)
outer.add_gaussian(sigma=30, amp=5, lat=0, lon=-40)
system = System(star, inner, outer)
time = np.linspace(0, 8, 80_000)
flux = system.flux(time)

x, y, _ = system.position(time)
gap = np.hypot(x[1] - x[2], y[1] - y[2])
closest = 1 + np.flatnonzero(
    (gap[1:-1] < gap[:-2]) & (gap[1:-1] <= gap[2:]) & (gap[1:-1] < inner.r + outer.r)
)
bottom.plot(time, flux, lw=1)
bottom.plot(time[closest], flux[closest] - 8e-4, "^", label="One planet hides the other")
bottom.set(title="Two spinning planets with bright spots", xlabel="Time (days)", ylabel="Flux")
figure.legend(loc="outside lower right", frameon=False)
figure.savefig("two_systems.png", dpi=120)
