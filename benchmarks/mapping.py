"""Eclipse maps: how often a mapping signal is claimed, and how long the whole analysis takes.

    python benchmarks/mapping.py [signal] [speed] [--data FOLDER]

With no name, both run. `speed` needs the folder of WASP-43b's light curve and system file.
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from starry_rs import Primary, Secondary, System, fit, read_lightcurve, read_system
from timing import interleaved, readable

PLANETS = 200
FULL = "--eigencurves auto --choose-degree --lmax 6 --teff 4520 --passband 5 10.5"
MODELS = {
    "degree 1": {"lmax": 1},
    "degree 2": {"lmax": 2},
    "3 eigencurves": {"lmax": 3, "eigencurves": 3},
}


def signal(_):
    """Uniform planets on the orbit of WASP-43b, with as much noise in a minute as JWST had."""
    planet = Secondary(lmax=0, L=5.7e-3, r=0.158, a=4.859, inc=82.1, porb=0.8135, t0=0.8135 / 2)
    system, time = System(Primary(r_m=4.6e8), planet), np.arange(-0.1, 0.9, 1 / 1440)
    fluxes = system.flux(time) + np.random.default_rng(0).normal(0, 1.6e-4, (PLANETS, len(time)))
    for title, options in MODELS.items():
        results = (fit(system, (time, flux, 1.6e-4), **options) for flux in fluxes)
        claimed = sum(result.maps["b"]["mapping_signal"]["detected"] for result in results)
        print(f"{title:<28}{claimed} of {PLANETS} uniform planets show a mapping signal", flush=True)


def speed(folder):
    """The commands include their imports, pictures and page."""
    if folder is None:
        print("speed needs --data")
        return
    data, system = folder / "wasp43b_jwst_miri_white.csv", folder / "wasp43b.toml"
    with tempfile.TemporaryDirectory() as out:
        line = [sys.executable, "-m", "starry_rs", "fit", data, "--system", system, "--out", out]
        run = partial(subprocess.run, check=True, capture_output=True)
        default, full = interleaved([partial(run, line), partial(run, [*line, *FULL.split()])], rounds=3)
    print(f"starry-rs fit: {readable(default)}; with {FULL}: {readable(full)}, {full / default:.1f} times")
    smoothed = partial(fit, read_system(system), read_lightcurve(data), lmax=8, smoothing="auto")
    print(f"fit at degree 8, smoothed: {readable(interleaved([smoothed], rounds=1)[0])}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (signal, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(parts)}")
    parser.add_argument("--data", type=Path, help="the folder of wasp43b.toml and its light curve")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - parts.keys():
        parser.error(f"unknown: {', '.join(unknown)}")
    warnings.simplefilter("ignore", UserWarning)
    for name in arguments.names or parts:
        parts[name](arguments.data)
