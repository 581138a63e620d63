"""Whether a fit's errors can be trusted, and how often a good fit warns.

    python benchmarks/calibration.py [white] [matern32] [sho] [--count 200] [--sample SAMPLER]

Each study simulates transits of random planets, and fits them at the defaults, from a start that is off in
every parameter.
The exit status is 1 unless every 68% interval holds the truth 60 to 76% of the time, and under 5% of the
fits warn.
"""

import argparse
import collections
import re
import sys
import time
import warnings

import numpy as np
from starry_rs import Primary, Secondary, System, fit

EPOCH, ERROR = 2459000.3, 3e-4
TIME = EPOCH + np.linspace(-0.25, 0.25, 500)
FREE = ["b.r", "b.a", "b.impact", "b.t0"]
# The keywords of each study's fit, and the true noise.
STUDIES = {
    "white": ({}, {}),
    "jitter": ({}, {"jitter": 3e-4}),
    "matern32": ({}, {"gp_sigma": 3e-4, "gp_rho": 0.01}),
    "sho": ({"gp": "sho"}, {"gp_sigma": 3e-4, "gp_rho": 0.03, "gp_Q": 2.0}),
}


def covariance(noise):
    """As a dense matrix from each kernel's formula, so that the simulations share no code with the fit."""
    lag = np.abs(TIME[:, None] - TIME)
    white = (ERROR**2 + noise.get("jitter", 0.0) ** 2) * np.eye(len(TIME))
    if "gp_Q" in noise:  # Foreman-Mackey et al. (2017), eq. 23, for Q > 1/2
        phase, quality = 2 * np.pi * lag / noise["gp_rho"], noise["gp_Q"]
        eta = np.sqrt(1 - 1 / (4 * quality**2))
        swing = np.cos(eta * phase) + np.sin(eta * phase) / (2 * eta * quality)
        return white + noise["gp_sigma"] ** 2 * np.exp(-phase / (2 * quality)) * swing
    if "gp_rho" in noise:
        scaled = np.sqrt(3) * lag / noise["gp_rho"]
        return white + noise["gp_sigma"] ** 2 * (1 + scaled) * np.exp(-scaled)
    return white


def planet(r, a, impact, t0):
    return System(Primary(u=[0.4, 0.2]), Secondary(r=r, a=a, impact=impact, t0=t0, porb=3.5))


def holds(estimate, truth):
    low, high = estimate.get("interval", estimate["value"] + estimate["error"] * np.array([-1, 1]))
    return bool(low <= truth <= high)


def study(name, count, sampler):
    options, noise = STUDIES[name]
    root = np.linalg.cholesky(covariance(noise))
    held, causes, warned, began = collections.Counter(), collections.Counter(), 0, time.process_time()
    for seed in range(count):
        rng = np.random.default_rng(seed)
        values = rng.uniform([0.08, 7, 0.2, EPOCH - 0.03], [0.14, 11, 0.8, EPOCH + 0.03])
        flux = planet(*values).flux(TIME) + root @ rng.standard_normal(len(TIME))
        start = planet(0.1, 9, 0.5, EPOCH + rng.uniform(-1, 1))
        sampling = {"sample": True, "sampler": sampler, "seed": seed, "progress": False} if sampler else {}
        result = fit(start, (TIME, flux, ERROR), free=FREE, **options, **sampling)

        truth = dict(zip(FREE, values, strict=True)) | {"scale": 1.0, "baseline[1]": 0.0} | noise
        held.update({key: holds(result.parameters[key], value) for key, value in truth.items()})
        warned += bool(result.warnings)
        causes.update(re.sub(r"\d[\d.e+-]*", "#", warning)[:70] for warning in result.warnings)

    print(f"{name}: {count} fits in {time.process_time() - began:.0f} s")
    shares = {key: 100 * number / count for key, number in held.items()}
    for key, share in shares.items():
        print(f"  {key:<12} held {share:5.1f}%{'' if 60 <= share <= 76 else '   MISSED'}")
    print(f"  {'warned':<17} {100 * warned / count:5.1f}%{'' if warned < 0.05 * count else '   MISSED'}")
    for cause, number in causes.most_common():
        print(f"    {number} x {cause}")
    sys.stdout.flush()
    return warned < 0.05 * count and all(60 <= share <= 76 for share in shares.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(STUDIES)} (default: all)")
    parser.add_argument("--count", type=int, default=200, help="simulations in each study")
    parser.add_argument("--sample", metavar="SAMPLER", help="judge this sampler's intervals")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - STUDIES.keys():
        parser.error(f"unknown: {', '.join(unknown)}")
    warnings.simplefilter("ignore")  # they are counted from each result
    met = [study(name, arguments.count, arguments.sample) for name in arguments.names or STUDIES]
    sys.exit(not all(met))
