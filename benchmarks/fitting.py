"""Fits: whether their intervals can be trusted, and how long they take.

    python benchmarks/fitting.py [transit] [coverage] [paper] [command] [--data FOLDER]

With no name, all run. The exit status is 1 if a target is missed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from spectrum import FREE, PLAIN, SYSTEM, script, simulate
from starry_rs import Primary, Secondary, System, fit, set_num_threads
from threadpoolctl import threadpool_limits
from timing import interleaved, readable


def hd189733b():
    """The orbit of Luger et al. (2019), with times from mid-eclipse, and a dipole 25° to the east."""
    orbit = {"r": 0.155313, "a": 8.863, "inc": 85.71, "porb": 2.21858, "t0": -1.10929}
    return System(
        Primary(r_m=5.287e8), Secondary(lmax=1, y=[1, 0.05, 0.3, 0.14], eclipse_depth=3.4e-3, **orbit)
    )


def observe(system, reach, n, noise, seed):
    times = np.linspace(-reach, reach, n)
    return times, system.flux(times) + noise * np.random.default_rng(seed).standard_normal(n), noise


def report(what, figure, target, met):
    print(f"{what:<58}{figure:>10}   target {target}{'' if met else '   MISSED'}", flush=True)
    return met


def transit(_):
    """One transit beside the usual script, batman with SciPy's `least_squares`, on one thread."""
    met = []
    for times in (300, 1500, 30_000):
        curve = simulate(1, times)[0]
        data = (curve.time, np.ravel(curve.flux), np.ravel(curve.error))
        calls = [
            lambda data=data: script(data[0], [data[1]])[0],
            lambda data=data: fit(SYSTEM, data, free=FREE, **PLAIN).parameters["b.r"]["value"],
            lambda data=data: fit(SYSTEM, data, free=FREE).parameters["b.r"]["value"],
        ]
        (radius, error), plain, default = (call() for call in calls)
        assert abs(plain - radius) < 0.01 * error and abs(default - radius) < error
        with threadpool_limits(1):
            peer, *ours = interleaved(calls, seconds=0.2, clock=time.process_time)
        for title, seconds, most in zip(("plain", "default"), ours, (2, 30), strict=True):
            what = f"{times} points, {title}: {readable(seconds)}, over {readable(peer)}"
            met.append(report(what, f"{seconds / peer:.2g}", most, seconds < most * peer))
    return all(met)


def coverage(_):
    """How often a dipole's longitude is within the error of that model, in 200 simulated eclipses."""
    system = hd189733b()
    truth = system.secondaries[0].maximize()[1]
    sampled = {"sample": True, "steps": 600, "progress": False}
    met = []
    for title, options in (("best fit", {}), ("sampled", sampled)):
        covered = 0
        for seed in range(200):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "the chain is too short")  # it is ample for two quantiles
                result = fit(system, observe(system, 0.3, 2000, 2e-4, seed), seed=seed, plain=True, **options)
            spot = result.hot_spot
            covered += abs(spot["lon_this_model"] - truth) <= spot["lon_error_this_model"]
        met.append(
            report(
                f"Coverage of the longitude, {title}", f"{covered / 2}%", "60% to 76%", 120 <= covered <= 152
            )
        )
    return all(met)


def paper(_):
    """The analysis of the paper's last section, at the noise of Spitzer's single frames, with its files."""
    system = hd189733b()
    data = observe(system, 0.3, 128_000, 3e-3, seed=0)
    began = time.perf_counter()
    result = fit(system, data, sample=True, walkers=40, steps=10_000, progress=False, plain=True)
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
    seconds = time.perf_counter() - began
    depth = result.parameters["b.eclipse_depth"]
    right = abs(depth["median"] - 3.4e-3) < 4 * depth["error"]
    return report(
        "128,000 points, 40 walkers x 10,000 steps", f"{seconds:.1f} s", "120 s", right and seconds < 120
    )


def command(data):
    """The whole command, imports and pictures included: the best of three runs."""
    lines = {"demo": ["demo"]}
    for system in sorted(data.glob("*.toml")) if data else ():
        for path in data.glob(f"{system.stem}*.csv"):
            lines[f"fit {path.name}"] = ["fit", path, "--system", system]
    met = []
    for title, line in lines.items():
        times = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as folder:
                began = time.perf_counter()
                subprocess.run(
                    [sys.executable, "-m", "starry_rs", *line, "--out", folder],
                    check=True,
                    capture_output=True,
                )
                times.append(time.perf_counter() - began)
        met.append(report(f"starry-rs {title}", f"{min(times):.1f} s", "3 s", min(times) < 3))
    return all(met)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (transit, coverage, paper, command)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(parts)}")
    parser.add_argument(
        "--data", type=Path, help="a folder of system files NAME.toml and light curves NAME*.csv to time"
    )
    arguments = parser.parse_args()
    set_num_threads(1)
    if unknown := set(arguments.names) - parts.keys():
        parser.error(f"unknown: {', '.join(unknown)}")
    outcomes = [parts[name](arguments.data) for name in arguments.names or parts]
    sys.exit(not all(outcomes))
