"""Time line profiles beside a NumPy grid, and find how often the intervals of their fits hold the truth.

    python benchmarks/profiles.py [speed] [shadow] [clouds] [random] [OTHER DWARF] [--count 200] [--seed 0]

The grid is the coarsest that agrees to 1e-4 of the line's peak. The studies fit simulated data at the
defaults, under noise that is in turn independent, smoothed, autoregressive, and smoothed with a level for
each exposure. It fails unless the 68% intervals of λ, and of the map, hold 60 to 76% of the time.
Bands, and faint or hidden clouds, are only reported: the data hardly show them.
"""

import argparse
import collections
import sys
import time as clock
import warnings
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from starry_rs import LineProfiles, Primary, Secondary, System, fit
from timing import interleaved, readable

U, VSINI, WIDTH, INC = [0.4, 0.2], 3e4, 3e3, 60.0
JUDGED = ("shadow", "clouds", "random", "flat", "steep", "fine", "sharp")


def intensity(y, x, up, z):
    """A map at points of its own frame, by the recurrence of the associated Legendre functions."""
    degree, total, wave, first = int(len(y) ** 0.5) - 1, 0.0, np.ones_like(x, dtype=complex), 1 / np.pi
    for m in range(degree + 1):
        first *= np.sqrt((2 * m + 1) / (2 * m) * (2 if m == 1 else 1)) if m else 1
        before, now, last, cosines, sines = 0.0, first, 0.0, 0.0, 0.0
        for l in range(m, degree + 1):
            cosines, sines = cosines + y[l * l + l + m] * now, sines + y[l * l + l - m] * now
            step = np.sqrt(((l + 1) ** 2 - m * m) / (4 * (l + 1) ** 2 - 1))
            before, now, last = now, (z * now - last * before) / step, step
        total, wave = total + cosines * wave.real + sines * wave.imag, wave * (x + 1j * up)
    return total


def on_grid(y, time, velocity, size):
    """Profiles from a square grid of pixels. Those of one column have one velocity, and are summed first."""
    edges = (np.arange(size) + 0.5) * 2 / size - 1
    column, row = np.nonzero(edges[:, None] ** 2 + edges**2 < 1)
    x, up = edges[column], edges[row]
    mu, (sin, cos) = np.sqrt(1 - x**2 - up**2), (np.sin(np.radians(INC)), np.cos(np.radians(INC)))
    weight = (1 - U[0] * (1 - mu) - U[1] * (1 - mu) ** 2) / (1 - U[0] / 3 - U[1] / 6) * (2 / size) ** 2
    pole, front = up * sin + mu * cos, mu * sin - up * cos
    lines = np.exp(-0.5 * ((velocity - VSINI * edges[:, None]) / WIDTH) ** 2) / (WIDTH * np.sqrt(2 * np.pi))
    columns = []
    for angle in 2 * np.pi * time:
        own = x * np.cos(angle) - front * np.sin(angle), pole, x * np.sin(angle) + front * np.cos(angle)
        columns.append(np.bincount(column, weight * intensity(y, *own), size))
    return np.array(columns) @ lines


def speed():
    y = np.append(1.0, np.random.default_rng(0).normal(0, 0.02, 120))
    system = System(Primary(lmax=10, y=y, u=U, vsini=VSINI, inc=INC, prot=1.0))
    time, velocity = np.linspace(0, 1, 100), np.linspace(-4e4, 4e4, 200)
    ours = partial(system.line_profile, time, velocity, WIDTH)
    some, size = ours()[::20], 50
    while np.abs(on_grid(y, time[::20], velocity, size) - some).max() > 1e-4 * some.max():
        size = int(1.25 * size)
    began = clock.process_time()
    on_grid(y, time, velocity, size)
    grid = clock.process_time() - began
    transit = System(system.primary, Secondary(r=0.1, a=8, porb=3, impact=0.3, t0=0))
    calls = {
        "a map of degree 10": ours,
        "with shear": partial(ours, {"A.shear": 0.2}),
        "in transit": partial(transit.line_profile, (time - 0.5) / 8, velocity, WIDTH),
        "its design matrix": partial(system.line_design_matrix, time, velocity, WIDTH),
    }
    seconds = dict(zip(calls, interleaved(list(calls.values()), 3, clock=clock.process_time), strict=True))
    print(f"200 velocities at 100 times. NumPy, {size} pixels across: {readable(grid)}")
    for name, own in seconds.items():
        print(f"  {name}: {readable(own)}")
    ratio = grid / seconds["a map of degree 10"]
    print(f"  {ratio:.0f} times as fast")
    return ratio > 100


def observed(system, time, grid, width, error, trial, rng):
    """Absorption below a continuum of 1, in one of four kinds of noise."""
    noise = rng.normal(size=(len(time), len(grid) + 20))
    if trial % 4 == 2:
        noise = lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], noise)
    elif trial % 2:
        noise = gaussian_filter1d(noise, 1.2, axis=1) * np.sqrt(2 * np.sqrt(np.pi) * 1.2)
    noise = noise[:, 10:-10] + (trial % 4 == 3) * rng.normal(0, 3, (len(time), 1))
    line = system.line_profile(time, grid - rng.normal(0, 1e3), width) / system.flux(time)[:, None]
    return LineProfiles(time, grid, 1 - 8e3 * line + error * noise, error, exposure_time=0.0)


def shadow(trial, rng):
    """The misses of a hot star's λ and v sin i, each over its error."""
    angle, vsini = rng.uniform(-180, 180), rng.uniform(4e4, 7e4)
    planet = Secondary(r=0.1, a=6, porb=2.5, impact=rng.uniform(0.2, 0.7), t0=0)
    true = System(Primary(u=U, vsini=vsini, obl=-angle), planet)
    data = observed(true, np.linspace(-0.09, 0.09, 20), np.linspace(-1e5, 1e5, 51), 5e3, 1.5e-3, trial, rng)
    found = (result := fit(System(Primary(u=U), planet), profiles=data)).parameters
    misses = {"b.lambda": (found["b.lambda"]["value"] - angle + 180) % 360 - 180}
    misses["A.vsini"] = found["A.vsini"]["value"] - vsini
    return result, {name: [miss / found[name]["error"]] for name, miss in misses.items()}


def anywhere(rng, north=90.0):
    """A random place south of this latitude."""
    return np.degrees(np.arcsin(rng.uniform(-1, np.sin(np.radians(north))))), rng.uniform(-180, 180)


def cloudy(rng, count, contrasts, radii, lmax=5, north=90.0, incs=(50, 75), **more):
    star = Primary(lmax=lmax, u=[0.5], vsini=2.6e4, prot=0.2, inc=rng.uniform(*incs))
    for _ in range(count):
        lat, lon = anywhere(rng, north)
        star.spot(contrast=rng.uniform(*contrasts), radius=rng.uniform(*radii), lat=lat, lon=lon, **more)
    return star


def power_law(rng, amplitude, slope, **more):
    star, degrees = cloudy(rng, 0, (), (), **more), np.sqrt(np.arange(1, 36)).astype(int)
    star[1:, :] = rng.normal(0, amplitude * (degrees * (degrees + 1) / 2) ** (-slope / 2))
    return star


def banded(rng):
    star = cloudy(rng, 3, (0.3, 0.5), (20, 30))
    at_pole = np.array([intensity(y, np.zeros(1), np.ones(1), np.zeros(1))[0] for y in np.eye(36)[1:]])
    degrees = np.sqrt(np.arange(1, 36)).astype(int)
    star[1:, :] += rng.normal(0, 0.05, 6)[degrees] * np.pi * at_pole / np.sqrt(2 * degrees + 1)
    return star


# The true brown dwarfs, with the degree of the fit and the error of the data.
DWARFS = {
    "clouds": (lambda rng: cloudy(rng, 3, (0.2, 0.4), (20, 35)), 5, 2e-3),
    "random": (lambda rng: power_law(rng, 0.04 / np.sqrt(2), 1), 5, 2e-3),
    "flat": (lambda rng: power_law(rng, 0.015, 0, incs=(25, 50)), 5, 1e-3),
    "steep": (lambda rng: power_law(rng, 0.06, 2, incs=(70, 90)), 5, 1e-3),
    "fine": (lambda rng: cloudy(rng, 5, (0.4, 0.7), (12, 25), lmax=8, incs=(35, 85)), 8, 5e-4),
    "sharp": (lambda rng: cloudy(rng, 4, (0.4, 0.9), (10, 20), lmax=14, smoothing=0), 6, 2e-3),
    "bands": (banded, 5, 2e-3),
    "faint": (lambda rng: cloudy(rng, 3, (0.05, 0.15), (15, 30)), 5, 2e-3),
    "hidden": (lambda rng: cloudy(rng, 2, (0.2, 0.4), (20, 30), north=-50), 5, 2e-3),
}


def brown_dwarf(kind, trial, rng):
    """The misses of a map's coefficients and visible intensities, and of other values, over their errors."""
    make, lmax, error = DWARFS[kind]
    star, time, grid = make(rng), np.linspace(0, 0.2, 14, endpoint=False), np.linspace(-4e4, 4e4, 41)
    data = observed(System(star), time, grid, 3e3, error, trial, rng)
    result = fit(System(Primary(lmax=lmax, u=[0.5], prot=0.2)), profiles=data)
    found, names = result.maps["A"], list(result.parameters)
    miss = (found["y"] - star.y[: len(found["y"])])[1:]
    own = [place for place, name in enumerate(names) if name.startswith("A.y[")]
    up, lon = rng.uniform(-np.sin(np.radians(star.inc)) / 2, 1, 30), rng.uniform(0, 2 * np.pi, 30)
    places = np.sqrt(1 - up**2) * np.sin(lon), up, np.sqrt(1 - up**2) * np.cos(lon)
    rows = np.array([intensity(y, *places) for y in np.eye(len(found["y"]))[1:]]).T
    errors = np.sqrt(np.sum(rows @ result.covariance[np.ix_(own, own)] * rows, axis=1))
    misses = {"map": miss / found["y_error"][1:], "intensity": rows @ miss / errors}
    for name, truth in {"A.inc": star.inc, "A.vsini": star.vsini, "profile_width": 3e3}.items():
        misses[name] = [(result.parameters[name]["value"] - truth) / result.parameters[name]["error"]]
    return result, misses


def study(kind, seeds):
    simulate = shadow if kind == "shadow" else partial(brown_dwarf, kind)
    misses, warned, began = collections.defaultdict(list), 0, clock.process_time()
    for trial in seeds:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result, own = simulate(trial, np.random.default_rng(trial))
        warned += bool(result.warnings)
        for name, values in own.items():
            misses[name].append(values)
    each = readable((clock.process_time() - began) / len(seeds))
    print(f"{kind}: {len(seeds)} fits of {each}; {warned} warned")
    for name, values in misses.items():
        sizes = np.abs(values)
        print(
            f"  {name} held in {np.mean(sizes < 1):.0%}; {np.mean(sizes > 3):.1%} over 3σ; "
            f"mean {np.mean(values):+.1f}σ; worst {sizes.max():.1f}σ"
        )
    return kind not in JUDGED or 0.6 <= np.mean(np.abs(next(iter(misses.values()))) < 1) <= 0.76


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["speed", "shadow", "clouds", "random"])
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0, help="that of the first trial")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.count)
    passed = [speed() if part == "speed" else study(part, seeds) for part in arguments.parts]
    return not all(passed)


if __name__ == "__main__":
    sys.exit(main())
