"""Write the light curve of a system, with noise if asked."""

from __future__ import annotations

import argparse
import math
import secrets
import sys

import numpy as np

from .._base.atomic import user_path
from .._base.messages import warn
from .._data.clock import far_epoch
from .._io import terminal
from .._io.simulate import simulate, write_simulation
from .._io.system_file import read_system
from .._io.write import write_table
from .._model.internals import settings_of, was_given
from . import flags

_MOST_POINTS = 100_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("system", metavar="FILE.toml", help="the system file")
    parser.add_argument(
        "--time",
        nargs=3,
        type=float,
        required=True,
        metavar=("START", "STOP", "COUNT"),
        help="evenly spaced, in days",
    )
    parser.add_argument(
        "--noise", type=flags.amount, default=0.0, metavar="PPM", help="Gaussian, of the star's flux"
    )
    parser.add_argument("--seed", type=flags.whole(0), help="of the noise (default: a new one each time)")
    flags.add_exposure(parser, "the system file's")
    parser.add_argument(
        "--out",
        type=user_path,
        metavar="FILE",
        help="CSV, or by its ending TSV, ECSV, FITS, NPY or NPZ (default: print CSV)",
    )


def run(arguments: argparse.Namespace) -> None:
    start, stop, count = arguments.time
    if not (1 <= count <= _MOST_POINTS and count.is_integer()):
        raise ValueError(
            f"COUNT of --time is {count:.15g}; it must be a whole number from 1 to {_MOST_POINTS}"
        )
    if not math.isfinite(stop - start) or start > stop:
        raise ValueError(f"--time runs from {start} to {stop}; both must be finite, and START not after STOP")
    system = read_system(arguments.system)
    for name, planet in zip(system.names[1:], system.secondaries, strict=True):
        for key in ("porb", "a", "r"):
            if not was_given(planet, key):
                default = np.ravel(getattr(planet, key))[0]
                warn(f"{arguments.system} does not give {name}.{key}, so {default:g} is used")
        epoch = settings_of(planet).get("t0")
        if epoch is not None and (sentence := far_epoch((start, stop), epoch, f"{name}.t0", "--time")):
            warn(sentence)
    if arguments.exposure_time is not None:
        system.exposure_time = arguments.exposure_time
    seed = secrets.randbelow(10**9) if arguments.seed is None else arguments.seed
    columns = simulate(system, np.linspace(start, stop, int(count)), arguments.noise * 1e-6, seed)
    if arguments.out is None:
        write_table(sys.stdout.buffer, columns, ".csv", {})
        return
    write_simulation(columns, arguments.out, [arguments.system])
    noise = f" with {arguments.noise:g} ppm of noise (seed {seed})" if arguments.noise else ""
    print(f"Wrote {int(count)} simulated points{noise} to {terminal.printable(str(arguments.out))}")
