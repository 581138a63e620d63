"""Maps a hot Jupiter with NUTS, in a PyMC model written as for starry 1.x. Needs `starry-rs[pymc]`."""

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import starry_rs.compat as starry

star = starry.Primary(starry.Map(udeg=2), m=0.72, r=0.67)
star.map[1:] = [0.1, 0.1]
planet = starry.Secondary(starry.Map(ydeg=1, inc=82.0), m=0.002, porb=0.81, prot=0.81, inc=82.0, theta0=180.0)
system = starry.System(star, planet)

# One orbit of simulated data, from a planet whose hot spot is east of noon and a little north.
truth = {"amp": 4e-3, "r": 0.106, "t0": 0.0, "y": [0.1, 0.45, 0.15]}
planet.map.amp, planet.map[1, :], planet.r, planet.t0 = truth["amp"], truth["y"], truth["r"], truth["t0"]
time, error = np.linspace(-0.1, 0.71, 600), 1e-4
flux = system.flux(time).eval() + error * np.random.default_rng(0).standard_normal(time.size)

with pm.Model() as model:
    planet.map.amp = pm.Uniform("amp", 1e-3, 1e-2)
    planet.map[1, :] = pm.Normal("y", 0.0, 0.5, shape=3)
    planet.r = pm.Uniform("r", 0.05, 0.15)
    planet.t0 = pm.Uniform("t0", -0.005, 0.01)
    pm.Normal("flux", mu=system.flux(time), sigma=error, observed=flux)

    # The parameters are correlated, so start at the best fit and learn a dense mass matrix.
    best = pm.find_MAP(progressbar=False)
    start = {name: best[name] for name in truth}
    # A published fit needs several chains of a thousand draws or more.
    trace = pm.sample(
        200, tune=300, chains=1, init="adapt_full", initvals=start, random_seed=0, progressbar=False
    )

draws = {name: trace.posterior[name].values[0] for name in truth}
for name, values in draws.items():
    print(f"{name}: {values.mean(axis=0).round(6)} ± {values.std(axis=0).round(6)}, truth {truth[name]}")

# Once numbers replace the variables, results are numbers again.
mean = {name: values.mean(axis=0) for name, values in draws.items()}
planet.map.amp, planet.map[1, :], planet.r, planet.t0 = mean["amp"], mean["y"], mean["r"], mean["t0"]

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
left.plot(time, flux, ".", color="0.6", markersize=2)
left.plot(time, system.flux(time), color="C3")
left.set(xlabel="Time (days)", ylabel="Flux", ylim=(0.9992, 1.0072), title="Phase curve and eclipse")
planet.map.show(ax=right, projection="moll", res=100)
right.set_title("The posterior's mean map")
figure.savefig("starry_hot_jupiter.png", dpi=150)
