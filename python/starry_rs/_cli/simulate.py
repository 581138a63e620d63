"""Write the light curve of a system, with noise if asked."""

from __future__ import annotations

import argparse
import math
import secrets
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from .._base.arrays import Array
from .._base.atomic import write_files
from .._base.messages import warn
from .._data.clock import far_epoch
from .._io import terminal
from .._io.system_file import read_system
from .._io.write import ecsv_header, write_rows
from .._model.internals import settings_of
from .._model.system import System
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
        type=Path,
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
        epoch = settings_of(planet).get("t0")
        if epoch is not None and (sentence := far_epoch((start, stop), epoch, f"{name}.t0", "--time")):
            warn(sentence)
    if arguments.exposure_time is not None:
        system.exposure_time = arguments.exposure_time
    seed = secrets.randbelow(10**9) if arguments.seed is None else arguments.seed
    columns = simulate(system, np.linspace(start, stop, int(count)), arguments.noise * 1e-6, seed)
    if arguments.out is None:
        write_table(columns, ".csv", sys.stdout.buffer)
        return
    write_files({arguments.out: partial(write_table, columns, arguments.out.suffix.lower())})
    noise = f" with {arguments.noise:g} ppm of noise (seed {seed})" if arguments.noise else ""
    print(f"Wrote {int(count)} simulated points{noise} to {terminal.printable(str(arguments.out))}")


def simulate(system: System, time: Array, noise: float, seed: int) -> dict[str, Array]:
    """The columns of a simulated light curve. Without noise there is none for the error."""
    flux = np.asarray(system.flux(time)).reshape(len(time), -1)
    flux = flux + noise * np.random.default_rng(seed).standard_normal(flux.shape)
    columns = {"time": time}
    for band, values in enumerate(flux.T):
        number = "" if flux.shape[1] == 1 else f"_{band + 1}"
        columns[f"flux{number}"] = values
        if noise:
            columns[f"flux_err{number}"] = np.full(len(time), noise)
    return columns


def write_table(columns: Mapping[str, Array], suffix: str, file: IO[bytes]) -> None:
    if suffix == ".npz":
        np.savez(file, **columns)  # type: ignore[arg-type]
    elif suffix == ".npy":
        np.save(file, np.column_stack(list(columns.values())))
    elif suffix in (".fits", ".fit"):
        from astropy.table import Table

        Table(dict(columns)).write(file, format="fits")
    elif suffix == ".ecsv":
        file.write(ecsv_header(dict.fromkeys(columns, "float64"), {}, {"simulated": True}))
        write_rows(file, list(columns.values()), " ")
    else:
        separator = "\t" if suffix == ".tsv" else ","
        file.write((separator.join(columns) + "\n").encode())
        write_rows(file, list(columns.values()), separator)
