"""Posteriors: what an effective sample costs, and whether sampled intervals can be trusted.

    python benchmarks/sampling.py [tess] [jwst] [unasked] [coverage] --data FOLDER [--samplers NAME ...]

FOLDER holds `transits/` and `eclipses/`, with the observations of WASP-43 and their system files. A cost is
the processor time of the whole `fit`, with its best fit, tuning and burn-in, over the least effective sample
size of any unknown. Its unit is one call of batman on the same times. The exit status is 1 if the best
sampler misses a target.
"""

import argparse
import functools
import importlib
import math
import sys
import time
import warnings
from pathlib import Path

import batman
import emcee
import numpy as np
import starry_rs
from starry_rs import Primary, Secondary, System, read_lightcurve, read_system, set_num_threads
from starry_rs._sampling.diagnostics import diagnose

# The peer samples the same model, which has the stated errors and no other noise.
fit = functools.partial(starry_rs.fit, plain=True)

FREE = ["b.r", "b.a", "b.impact", "b.t0", "A.q"]
NAMES = ["b.r", "b.a", "b.impact", "b.t0", "A.q[1]", "A.q[2]", "scale"]
SUPERSAMPLE = 3  # batman's points in each exposure


class Batman:
    """batman's transit at the times of a light curve, as a function of the values of `NAMES`."""

    def __init__(self, system, data):
        self.parameters = batman.TransitParams()
        self.parameters.per, self.parameters.ecc, self.parameters.w = system["b.porb"], 0.0, 90.0
        self.parameters.limb_dark = "quadratic"
        self.best = np.array([*(system[name] for name in NAMES[:-1]), 1.0])
        self.set(self.best)
        exposures = {}
        if system.exposure_time:
            exposures = {"supersample_factor": SUPERSAMPLE, "exp_time": system.exposure_time}
        self.model = batman.TransitModel(self.parameters, data.time, **exposures)

    def set(self, x):
        r, a, impact, t0, q1, q2, _ = x
        self.parameters.rp, self.parameters.a, self.parameters.t0 = r, a, t0
        self.parameters.inc = math.degrees(math.acos(impact / a))
        self.parameters.u = [2 * math.sqrt(q1) * q2, math.sqrt(q1) * (1 - 2 * q2)]

    def __call__(self, x):
        self.set(x)
        return x[-1] * self.model.light_curve(self.parameters)

    def seconds(self):
        """The least time of a call. `a` changes in each, as in a fit, so that batman solves the orbit."""
        least = math.inf
        for _ in range(20):
            began = time.process_time()
            for step in range(20):
                self(self.best * [1, 1 + 1e-6 * step, 1, 1, 1, 1, 1])
            least = min(least, (time.process_time() - began) / 20)
        return least


def row(title, seconds, size, call, note=""):
    cost = seconds / size / call
    print(f"  {title:<20}{seconds:8.1f} s{size:8.0f} samples{cost:9.1f} calls each  {note}", flush=True)
    return cost


def batman_with_emcee(peer, best, data, call):
    """The usual script: 40 walkers and the default stretch move, from a small ball at the best fit."""

    def log_probability(x):
        if not (x[0] > 0 and 0 <= x[2] < x[1] and 0 <= x[4] <= 1 and 0 <= x[5] <= 1):
            return -math.inf
        return -np.sum(((data.flux - peer(x)) / data.error) ** 2) / 2

    values, errors = np.array([[best.parameters[name][key] for name in NAMES] for key in ("value", "error")])
    start = values + 1e-2 * errors * np.abs(np.random.default_rng(0).normal(size=(40, len(NAMES))))
    sampler = emcee.EnsembleSampler(*start.shape, log_probability)
    began = time.process_time()
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), 2000)
    seconds, chain = time.process_time() - began, sampler.get_chain(discard=500)
    row("batman with emcee", seconds, diagnose(chain).effective_samples.min(), call)
    return dict(zip(NAMES, chain.reshape(-1, len(NAMES)).T, strict=True))


def wide_bounds(best):
    """Proper priors for nested sampling, ten errors to each side, which leave the posterior as it is."""
    names = [name for name in best.parameters if name in (*NAMES, "b.eclipse_depth") and ".q[" not in name]
    ends = {name: (best.parameters[name]["value"], 10 * best.parameters[name]["error"]) for name in names}
    return {name: (value - reach, value + reach) for name, (value, reach) in ends.items()}


def contest(title, system, data, target, samplers, with_peer):
    best = fit(system, data, free=FREE)
    peer = Batman(best.system, data)
    call = peer.seconds()
    print(f"{title}: {len(data)} points; a call of batman takes {call * 1e6:.0f} µs")
    costs, draws = [], {}
    for sampler in samplers:
        bounds = wide_bounds(best) if sampler == "nested" else None
        importlib.import_module({"emcee": "emcee", "nuts": "nutpie", "nested": "dynesty"}[sampler])
        began = time.process_time()
        result = fit(system, data, free=FREE, bounds=bounds, sample=True, sampler=sampler, progress=False)
        seconds, summary = time.process_time() - began, result.to_dict()["sampling"]
        costs.append(
            row(sampler, seconds, summary["effective_samples"], call, f"R-hat {summary['r_hat']:.3f}")
        )
        draws[sampler] = result.samples
    if with_peer:
        draws["batman"] = batman_with_emcee(peer, best, data, call)

    # The samplers must have drawn the same posterior.
    first, *others = (
        {name: np.percentile(one[name], [16, 50, 84]) for name in NAMES} for one in draws.values()
    )
    gaps = [
        np.abs(one[name] - first[name]).max() / (np.ptp(first[name]) / 2) for one in others for name in NAMES
    ]
    if gaps:
        print(f"  Their medians and 68% intervals differ by at most {max(gaps):.2f} σ")
    met = min(costs) <= target and max(gaps, default=0) < 0.3
    print(f"  Best: {min(costs):.1f}, target {target}{'' if met else '   MISSED'}")
    return met


def tess(arguments):
    data = read_lightcurve(arguments.data / "transits/wasp43_tess_s09_lc.fits")
    system = read_system(arguments.data / "transits/wasp43b_tess.toml")
    return contest("WASP-43 in TESS", system, data, 5, arguments.samplers, not arguments.no_peer)


def jwst(arguments):
    """batman has no maps, so it only sets the unit."""
    data = read_lightcurve(arguments.data / "eclipses/wasp43b_jwst_miri_white.csv")
    system = read_system(arguments.data / "eclipses/wasp43b.toml")
    return contest("WASP-43b in JWST, degree 2", system, data, 20, arguments.samplers, with_peer=False)


def unasked(arguments):
    """What the sampling that a default fit does by itself adds to its time, for a small planet."""
    system = System(Primary(u=[0.4, 0.2]), Secondary(r=0.035, a=9, impact=0.4, porb=3.5, t0=0))
    times, added = np.linspace(-0.17, 0.17, 400), []
    for seed in range(11):
        data = (times, system.flux(times) + np.random.default_rng(seed).normal(0, 5e-4, times.size), 5e-4)
        began = time.process_time()
        starry_rs.fit(system, data, free=FREE[:-1], sample=False)
        middle = time.process_time()
        starry_rs.fit(system, data, free=FREE[:-1])
        added.append((time.process_time() - middle) - (middle - began))
    print(f"A small planet in 400 points: sampling adds a median of {np.median(added):.2f} s, target 0.3")
    return np.median(added) < 0.3


def coverage(arguments):
    """How often the sampled 68% intervals of a transit's parameters and of its jitter hold the truth."""
    system = System(Primary(q=[0.36, 0.3]), Secondary(r=0.1, a=9, impact=0.6, porb=3.5, t0=2459000.3))
    times = system["b.t0"] + np.linspace(-0.12, 0.12, 300)
    error, jitter = 2e-4, 3e-4
    truth = {name: system[name] for name in FREE[:-1]} | {"scale": 1.0, "jitter": jitter}
    held = dict.fromkeys(truth, 0)
    for seed in range(arguments.simulations):
        noise = math.hypot(error, jitter) * np.random.default_rng(seed).normal(size=times.size)
        data = (times, system.flux(times) + noise, error)
        result = fit(
            system, data, free=FREE[:-1], jitter=True, sample=True, steps=200, seed=seed, progress=False
        )
        for name, value in truth.items():
            low, high = result.parameters[name]["interval"]
            held[name] += low <= value <= high
    count = arguments.simulations
    chance = math.sqrt(0.683 * 0.317 / count)
    print(f"Of {count} simulations, the 68% intervals that hold the truth (± {chance:.1%} by chance):")
    print("  " + ", ".join(f"{name} {number / count:.0%}" for name, number in held.items()))
    return all(abs(number / count - 0.683) < 2.5 * chance for number in held.values())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tess, jwst, unasked, coverage)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(parts)}")
    parser.add_argument("--data", type=Path, help="the folder of observations, for tess and jwst")
    parser.add_argument("--samplers", nargs="+", default=["emcee", "nuts", "nested"])
    parser.add_argument("--no-peer", action="store_true", help="leave out batman with emcee")
    parser.add_argument("--simulations", type=int, default=200)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - parts.keys():
        parser.error(f"unknown: {', '.join(unknown)}")
    if arguments.data is None and arguments.names != ["coverage"]:
        parser.error("tess and jwst need --data")
    set_num_threads(1)
    warnings.simplefilter("ignore")  # the TESS errors are too small, and the coverage's chains are short
    outcomes = [parts[name](arguments) for name in arguments.names or parts]
    sys.exit(not all(outcomes))
