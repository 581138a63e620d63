"""A transit of a limb-darkened star, and its error against direct integration, as in Luger et al. (2019)."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import quad
from starry_rs import Map

U1, U2, RADIUS, IMPACT = 0.4, 0.26, 0.1, 0.5


def integrated(b):
    """The flux with the planet at a distance b from the centre, summed over rings of the star."""

    def hidden(rho):
        depth = 1 - np.sqrt(1 - rho**2)
        half_angle = np.arccos(np.clip((rho**2 + b**2 - RADIUS**2) / (2 * rho * b), -1, 1))
        return 2 * half_angle * rho * (1 - U1 * depth - U2 * depth**2)

    blocked = quad(hidden, min(b - RADIUS, 1), min(b + RADIUS, 1), epsabs=1e-15, epsrel=1e-13, limit=200)[0]
    return 1 - blocked / (np.pi * (1 - U1 / 3 - U2 / 6))


star = Map(lmax=0)
star[1], star[2] = U1, U2
xo = np.linspace(-1.2, 1.2, 601)
flux = star.flux(xo=xo, yo=IMPACT, ro=RADIUS)
direct = np.array([integrated(b) for b in np.hypot(xo[::10], IMPACT)])
error = flux[::10] - direct
print(f"Largest difference from direct integration: {np.abs(error).max():.1e}")

figure, (top, bottom) = plt.subplots(2, sharex=True, height_ratios=[3, 1], layout="constrained")
top.plot(xo, flux, label="starry-rs")
top.plot(xo[::10], direct, ".", label="Direct integration")
top.set(ylabel="Flux")
top.legend(frameon=False)
bottom.plot(xo[::10], error, ".", color="C1")
bottom.set(xlabel="Position of the planet (stellar radii)", ylabel="Difference")
figure.savefig("limb_darkened_transit.png", dpi=130)
