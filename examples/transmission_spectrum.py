"""A transmission spectrum from simulated transits in 40 bands, each with its own radius and law."""

import matplotlib.pyplot as plt
import numpy as np
from starry_rs import Primary, Secondary, System

BANDS, NOISE = 40, 150e-6
wavelength = np.linspace(0.6, 2.0, BANDS)
time = np.linspace(-0.1, 0.1, 600)

# The made-up truth: a haze, three bands of water, and limb darkening that fades towards the red.
water = sum(k * np.exp(-0.5 * ((wavelength - at) / 0.06) ** 2) for k, at in ((4, 1.14), (9, 1.4), (11, 1.87)))
radius = 0.12 - 8e-4 * np.log(wavelength) + 1e-4 * water
star = Primary(nwav=BANDS, u=[0.3 / wavelength, np.full(BANDS, 0.2)])
planet = Secondary(nwav=BANDS, r=radius, a=8.8, porb=3.5, inc=87, t0=0.0)
system = System(star, planet)
data = system.flux(time) + np.random.default_rng(1).normal(0, NOISE, (time.size, BANDS))

# Bands do not mix, so one call gives the Gauss-Newton step of every band.
names = ["b.r", "A.u[1]", "A.u[2]"]
values = np.outer([0.11, 0.3, 0.3], np.ones(BANDS))
for _ in range(8):
    model, gradient = system.flux(time, dict(zip(names, values, strict=True)), gradient=names)
    jacobian = np.array([gradient[name] for name in names]) / NOISE
    covariance = np.linalg.inv(np.einsum("itb,jtb->bij", jacobian, jacobian))
    values += np.einsum("bij,jtb,tb->ib", covariance, jacobian, (data - model) / NOISE)
fitted, error = values[0], np.sqrt(covariance[:, 0, 0])
print(
    f"The fitted radii against the truth: chi2 = {np.sum(((fitted - radius) / error) ** 2):.1f} for {BANDS}"
)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), width_ratios=[2, 3], layout="constrained")
for row, band in enumerate(range(0, BANDS, 13)):
    left.plot(
        24 * time, data[:, band] + 0.004 * row, ".", ms=1.5, color=plt.cm.turbo(0.1 + 0.8 * band / BANDS)
    )
    left.plot(24 * time, model[:, band] + 0.004 * row, "k", lw=0.6)
    left.text(-2.4, 1.0008 + 0.004 * row, f"{wavelength[band]:.2f} µm", fontsize=8)
left.set(xlabel="Hours from mid-transit", ylabel="Flux, offset", title="Simulated transits")
right.plot(wavelength, radius, color="0.6", label="Truth")
right.errorbar(wavelength, fitted, error, fmt="o", ms=4, label="Fit")
right.set(xlabel="Wavelength (µm)", ylabel="Radius (stellar radii)", title="Transmission spectrum")
right.legend(frameon=False)
figure.savefig("transmission_spectrum.png", dpi=120)
