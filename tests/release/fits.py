"""Small fits of every kind, and the numbers that show whether a stored result came back whole."""

import numpy as np
from starry_rs import BandResults, LightCurve, Map, Primary, Secondary, System, Velocities, fit, fit_bands

QUIET = {"sample": True, "progress": False}
TRANSIT = np.linspace(-0.1, 0.1, 60)
ORBIT = np.r_[np.linspace(-0.45, 0.45, 50), np.linspace(0.46, 0.54, 50)]


def noise(size, sigma, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, size)


def dark_planet(**star):
    return System(Primary(u=[0.4, 0.2], **star), Secondary(r=0.1, a=8, impact=0.3, porb=3, t0=0, K=60))


def hot_jupiter():
    planet = Secondary(lmax=2, r=0.15, L=3e-3, a=5, impact=0.5, porb=1, t0=0)
    planet[1, 0], planet[1, 1] = 0.35, 0.1
    return System(Primary(u=[0.2]), planet)


def observed(system, time, sigma=2e-4, seed=0, **keywords):
    return LightCurve(time, system.flux(time) + noise(time.size, sigma, seed), sigma, **keywords)


def measured(system):
    time = np.r_[np.linspace(0.3, 20, 16), np.linspace(-0.08, 0.08, 14)]
    return Velocities(time, system.velocity(time) + noise(30, 3), 3.0, ["HIRES"] * 16 + ["HARPS"] * 14)


def instrument():
    """Two light curves with every systematic term, and one parameter for each."""
    time = np.linspace(-0.2, 0.2, 80)
    data = {}
    for seed, label in enumerate(["first", "second"]):
        airmass = 1 + np.sin(20 * time) ** 2
        curve = observed(dark_planet(), time, seed=seed)
        response = 900 * (1 + 2e-3 * airmass + 1e-3 * (time > 0.12) - 3e-3 * np.exp(-(time + 0.2) / 0.03))
        flux = response * curve.flux * np.where(np.arange(80) == 60, 1.02, 1)
        clock = {"time_offset": 2457000, "time_scale": "tdb", "exposure_time": 2e-3}
        data[label] = LightCurve(time, flux, 0.18, extra={"airmass": airmass}, **clock)
    terms = {"baseline": 1, "ramp": True, "decorrelate": "airmass", "jumps": [0.12], "dilution": 0.1}
    priors = {"priors": {"b.a": (8, 0.2)}, "bounds": {"b.r": (0.05, 0.2)}}
    return fit(dark_planet(), data, free=["b.a", "b.r"], per_file="b.r", clip=5, **terms, **priors)


def process():
    data = observed(dark_planet(), TRANSIT)
    data = data.replace(flux=data.flux + 6e-4 * np.sin(70 * TRANSIT))
    return fit(dark_planet(), data, free="b.r", gp="matern32", jitter=True)


def mapped():
    data = observed(hot_jupiter(), ORBIT, 3e-5, wavelength=4.5)
    analysis = {"choose_degree": True, "eigencurves": "auto", "mapping_signal": True, "teff": 4500}
    return fit(hot_jupiter(), data, **analysis)


def sampled_map():
    data = observed(hot_jupiter(), ORBIT, 3e-5, wavelength=4.5)
    tides = {"ellipsoidal": True, "beaming": True}
    return fit(hot_jupiter(), data, lmax=1, smoothing=1.0, teff=4500, steps=10, walkers=16, **tides, **QUIET)


def sampled(sampler, **keywords):
    data, bounds = observed(dark_planet(), TRANSIT), {"b.r": (0.09, 0.11), "scale": (0.999, 1.001)}
    return fit(dark_planet(), data, free="b.r", bounds=bounds, sampler=sampler, **keywords, **QUIET)


def velocity():
    system = dark_planet(vsini=5000, obl=20)
    return fit(system, velocities=measured(system), free=["b.K", "A.obl"], rv_trend=1, jitter=True)


def joint():
    system = dark_planet()
    data = observed(system, TRANSIT)
    return fit(
        system, data, velocities=measured(system), free=["b.K", "b.r", "b.t0"], steps=10, walkers=14, **QUIET
    )


def transit_times():
    time = np.concatenate([3 * epoch + TRANSIT[::2] for epoch in range(4)])
    flux = dark_planet().flux(time, {"b.ttv": {1: 0.004, 2: -0.003}}) + noise(time.size, 2e-4)
    return fit(dark_planet(), (time, flux, 2e-4), free="b.ttv")


def bands(out):
    """Two bands of a spectrum, and one that fails."""
    data = {
        label: observed(dark_planet(), TRANSIT, seed=seed, wavelength=centre, wavelength_range=ends)
        for seed, (label, centre, ends) in enumerate([("blue", 1.0, (0.8, 1.2)), ("red", 2.0, (1.8, 2.2))])
    }
    data["negative"] = (TRANSIT, -np.ones(TRANSIT.size), 1.0)
    return fit_bands(dark_planet(), data, out=out, free="b.r", steps=10, walkers=6, **QUIET)


def mapped_bands(out):
    data = {"4.5um": observed(hot_jupiter(), ORBIT, 3e-5, wavelength=4.5)}
    return fit_bands(hot_jupiter(), data, out=out, lmax=1, teff=4500)


FITS = {
    "instrument": instrument,
    "process": process,
    "mapped": mapped,
    "sampled_map": sampled_map,
    "emcee": lambda: sampled("emcee", steps=20, walkers=6),
    "nuts": lambda: sampled("nuts", steps=20),
    "nested": lambda: sampled("nested", walkers=40),
    "velocity": velocity,
    "joint": joint,
    "transit_times": transit_times,
}
#: These take the folder to write to.
FITS_BY_BAND = {"bands": bands, "mapped_bands": mapped_bands}


def numbers(result):
    """What a result's attributes and methods give, as arrays by name."""
    if isinstance(result, BandResults):
        table = result.spectrum()
        found = {f"spectrum {name}": np.asarray(table[name]) for name in table.colnames}
        return found | {
            f"{band} {name}": value for band in result for name, value in numbers(result[band]).items()
        }
    record = result.to_dict()
    found = {
        name: getattr(result, name) for name in ("time", "model", "residuals", "covariance", "log_likelihood")
    }
    found |= {f"samples {name}": draws for name, draws in result.samples.items()}
    found |= {f"velocities {name}": column for name, column in result.velocities.items()}
    between = (result.time[1:] + result.time[:-1])[::7] / 2
    for place, system in enumerate(result.systems):
        found[f"flux {place}"] = system.flux(between)
    for label in (file["label"] for file in record["files"]):
        found[f"predict {label}"] = result.predict(between, label)
        found[f"predict {label} without process"] = result.predict(between, label, process=False)
        found[f"predict {label} without systematics"] = result.predict(between, label, systematics=False)
    for label in dict.fromkeys(result.velocities.get("instrument", ())):
        found[f"predict_velocity {label}"] = result.predict_velocity(between, label)
    for name, entry in result.maps.items():
        model = Map(1, y=[1, 0.1, 0.3, 0.2])
        found[f"observable {name}"] = result.observable(model, name).y
        found[f"observable {name} as fitted"] = result.observable(model, name, as_fitted=True).y
        if "temperature" in entry:
            found[f"temperature_map {name}"] = np.array(result.temperature_map([0, 30], [0, 40], name)[:6])
    return {name: np.asarray(value) for name, value in found.items()}
