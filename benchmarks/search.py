"""The search: how often it finds the right minimum from a bad start, and the time that it adds.

    python benchmarks/search.py [starts] [sector] [--count 40]

`starts` simulates random planets in several kinds of data. A fit is right if it is as good as a local fit
from the truth. The exit status is 1 if one is wrong without a warning, or if the search adds over a second
to the fit of a TESS sector.
"""

import argparse
import functools
import sys
import time
import warnings

import numpy as np
import starry_rs
from starry_rs import Primary, Secondary, System

fit = functools.partial(starry_rs.fit, plain=True)

EPOCH = 2459000.3
SHAPE = ["b.r", "b.a", "b.impact", "b.t0"]
# A minimum that is higher by less than this, in −2 ln L, lies within the errors.
AS_GOOD = 1.0


def system(u=(0.4, 0.2), **planet):
    return System(Primary(u=u), Secondary(**planet))


def random_planet(rng):
    r, a, impact, porb = rng.uniform([0.04, 5, 0, 2], [0.16, 14, 0.9, 6])
    return {"r": r, "a": a, "impact": impact, "porb": porb, "t0": EPOCH}


def bad_start(rng, truth):
    """Anywhere in the orbit, with the size and the duration off by up to a factor of 2."""
    r, a = np.array([truth["r"], truth["a"]]) * 2 ** rng.uniform(-1, 1, 2)
    t0 = EPOCH + truth["porb"] * rng.uniform(-0.5, 0.5)
    return truth | {"r": r, "a": a, "impact": rng.choice([0, 0.5, 0.9, 1.3]), "t0": t0}


def duration(truth):
    return truth["porb"] / (np.pi * truth["a"])


def night(rng):
    truth = random_planet(rng)
    times = EPOCH + duration(truth) * np.linspace(-rng.uniform(0.8, 2), rng.uniform(0.8, 2), 250)
    options = {"free": [*SHAPE, *rng.choice(["A.u", "A.q"], rng.integers(2))], "baseline": rng.integers(3)}
    return truth, bad_start(rng, truth), times, truth["r"] ** 2 / rng.uniform(2, 20), options


def seasons(rng):
    """Two runs of ten days, a year or two apart, and a period that is off by up to 1%."""
    truth = random_planet(rng)
    run = np.arange(0, 10, 0.01) + rng.uniform(-5, 0)
    times = EPOCH + np.append(run, run + rng.uniform(300, 800))
    start = bad_start(rng, truth) | {"porb": truth["porb"] * rng.uniform(0.99, 1.01)}
    return truth, start, times, truth["r"] ** 2 / rng.uniform(2, 10), {"free": [*SHAPE, "b.porb"]}


def eclipse(rng):
    """A whole eccentric orbit, from a start that is circular."""
    truth = random_planet(rng) | {"lmax": 0, "L": 1e-3, "a": rng.uniform(7, 14)}
    truth |= {"ecosw": rng.uniform(-0.4, 0.4), "esinw": rng.uniform(-0.2, 0.2), "impact": rng.uniform(0, 0.6)}
    times = EPOCH + truth["porb"] * np.linspace(-0.1, 0.9, 1000)
    start = truth | {"ecosw": 0.0, "esinw": 0.0, "t0": bad_start(rng, truth)["t0"]}
    return truth, start, times, 1e-3 / rng.uniform(2, 10), {"free": [*SHAPE, "b.ecosw", "b.esinw"]}


def instrument(rng):
    """A transit under a ramp, in a crowded aperture, with errors that are too small."""
    truth, start, times, noise, _ = night(rng)
    return truth, start, times, noise, {"free": SHAPE, "ramp": True, "dilution": 0.6, "jitter": True}


def variable(rng):
    """Several orbits of a star that varies by more than the transits are deep."""
    truth = random_planet(rng)
    times = EPOCH + np.arange(-5, 7, 0.015)
    options = {"free": SHAPE, "gp": "matern32"}
    return truth, bad_start(rng, truth), times, truth["r"] ** 2 / rng.uniform(4, 15), options


def observe(rng, truth, times, noise, options):
    flux, depth = system(**truth).flux(times), truth["r"] ** 2
    flux = 1 + (1 - options.get("dilution", 0)) * (flux - 1)
    if options.get("ramp"):
        flux *= 1 - depth * rng.uniform(0.2, 1) * np.exp((times[0] - times) / np.ptp(times) / 0.1)
    if options.get("gp"):
        flux += sum(depth * np.sin(2 * np.pi * (times / rng.uniform(1.5, 6) + rng.random())) for _ in "abc")
    stated = noise / 1.5 if options.get("jitter") else noise
    return times, flux + noise * rng.standard_normal(len(times)), stated


def starts(count):
    met = True
    for kind in (night, seasons, eclipse, instrument, variable):
        wrong, silent, began = [], [], time.process_time()
        for seed in range(count):
            rng = np.random.default_rng(seed)
            truth, start, times, noise, options = kind(rng)
            data = observe(rng, truth, times, noise, options)
            found = fit(system(**start), data, **options)
            right = fit(system(**truth), data, search=False, **options)
            if 2 * (right.log_likelihood - found.log_likelihood) > AS_GOOD:
                (wrong if found.warnings else silent).append(seed)
        print(
            f"{kind.__name__:<12}{count - len(wrong) - len(silent)} of {count} right in "
            f"{time.process_time() - began:.0f} s; wrong with a warning: {wrong}; without: {silent}",
            flush=True,
        )
        met &= not silent
    return met


def sector(_):
    """27 days at 2 minutes, of a planet like WASP-43b and of one with a longer period."""
    times, met = 1544 + np.arange(0, 27, 2 / 1440), True
    planets = [
        {"r": 0.159, "a": 4.86, "impact": 0.67, "porb": 0.813474, "t0": 1545.229},
        {"r": 0.08, "a": 12, "impact": 0.3, "porb": 4.7, "t0": 1545.229},
    ]
    for planet in planets:
        truth = system(**planet)
        flux = truth.flux(times, exposure_time=2 / 1440)
        data = times, flux + 2e-3 * np.random.default_rng(0).standard_normal(len(times)), 2e-3
        for title, more, noise in [
            ("t0", [], {}),
            ("t0, porb", ["b.porb"], {}),
            ("t0, porb, jitter", ["b.porb"], {"jitter": True}),
            ("t0, porb, gp", ["b.porb"], {"gp": "matern32"}),
        ]:
            options = {"free": [*SHAPE, "A.q", *more], "exposure_time": 2 / 1440, **noise}
            local, searched = (least_time(truth, data, search=search, **options) for search in (False, True))
            added = searched - local
            print(
                f"porb = {planet['porb']:<9}{title:<18}{local:5.2f} s alone; the search adds {added:5.2f} s"
                f"{'' if added <= 1 else '   MISSED'}",
                flush=True,
            )
            met &= added <= 1
    return met


def least_time(*arguments, **options):
    seconds = []
    for _ in range(3):
        began = time.process_time()
        fit(*arguments, **options)
        seconds.append(time.process_time() - began)
    return min(seconds)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (starts, sector)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(parts)} (default: both)")
    parser.add_argument("--count", type=int, default=40, help="simulations of each kind")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - parts.keys():
        parser.error(f"unknown: {', '.join(unknown)}")
    warnings.simplefilter("ignore")  # they are read from each result
    met = [parts[name](arguments.count) for name in arguments.names or parts]
    sys.exit(not all(met))
