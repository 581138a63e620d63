"""Fit maps and parameters to light curves."""

from __future__ import annotations

import argparse
import concurrent.futures
import contextlib
import os
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._data import LightCurve
from .._fit import data, fit, output, systems, terminal
from .._fit.bands import failure_line, fit_sources
from .._io.system_file import read_system_file
from .._model.system import System
from . import flags

# Flags that `fit` takes as they are.
_PASSED = (
    "lmax",
    "choose_degree",
    "baseline",
    "ramp",
    "decorrelate",
    "exclude",
    "rescale_errors",
    "steps",
    "walkers",
    "seed",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME"}
    switch: dict[str, Any] = {"action": "store_true"}
    add = parser.add_argument
    add("data", nargs="+", metavar="DATA", help="light curves, fitted together unless --bands")
    add(
        "--system",
        required=True,
        metavar="FILE.toml",
        help="the system, with starting values, priors and bounds",
    )
    add(
        "--out",
        type=Path,
        default=Path("starry-rs-fit"),
        metavar="DIR",
        help="the folder to write (default: %(default)s)",
    )
    add("--json", **switch, help="print result.json in place of the table")
    add("--quiet", **switch, help="show no progress bar")

    add = parser.add_argument_group("what to fit").add_argument
    add(
        "--lmax",
        type=flags.whole(0),
        metavar="L",
        help="the degree of the maps, in place of the system file's",
    )
    add("--choose-degree", **switch, help="try each degree up to that, and keep the one of lowest BIC")
    add(
        "--maps",
        nargs="*",
        metavar="NAME",
        help="what to map, such as b, A or b.albedo (default: each planet with an lmax)",
    )
    add("--allow-negative", **switch, help="let maps be negative in places")
    add("--free", **names, default=[], help="further parameters, such as b.r, b.t0 or A.u")
    add("--per-file", **names, default=[], help="parameters or maps that each file has for itself")

    group = parser.add_argument_group("the instrument")
    add = group.add_argument
    add("--baseline", type=flags.whole(0), default=0, metavar="DEGREE", help="a polynomial in time")
    add("--ramp", **switch, help="an exponential ramp from the start of each file")
    add(
        "--decorrelate",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        default=[],
        help="linear terms in these columns",
    )
    add(
        "--exclude",
        nargs=2,
        type=float,
        action="append",
        default=[],
        metavar=("START", "STOP"),
        help="times to leave out; may be repeated",
    )
    add("--rescale-errors", **switch, help="scale each file's errors to its scatter about the model")
    flags.add_exposure(group, "the system file's, else the data's")

    add = parser.add_argument_group("sampling").add_argument
    add(
        "--sample",
        **switch,
        help="draw the posterior with emcee; the same command resumes an interrupted run",
    )
    add(
        "--steps",
        type=flags.whole(10),
        metavar="N",
        help="for each walker (default: 50 autocorrelation times)",
    )
    add(
        "--walkers",
        type=flags.whole(4),
        metavar="N",
        help="default: 40, or four for each unknown if that is more",
    )
    add("--seed", type=flags.whole(0), default=0, metavar="N", help="default: 0")

    group = parser.add_argument_group("independent bands")
    group.add_argument("--bands", **switch, help="fit each light curve on its own")
    add = group.add_mutually_exclusive_group().add_argument
    add("--jobs", type=flags.whole(1), metavar="N", help="do so in this many processes")
    add("--scheduler", metavar="ADDRESS", help="do so on this Dask cluster")
    flags.add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    file = read_system_file(arguments.system)
    check_folder(arguments.out)
    if not arguments.sample and (arguments.steps or arguments.walkers):
        raise ValueError("--steps and --walkers need --sample")
    options: dict[str, Any] = {name: getattr(arguments, name) for name in _PASSED}
    options |= {
        "maps": _maps(file.system, arguments),
        "free": _split(arguments.free),
        "per_file": _split(arguments.per_file),
        "nonnegative": not arguments.allow_negative,
        "priors": file.priors,
        "bounds": file.bounds,
        "exposure_time": file.exposure_time if arguments.exposure_time is None else arguments.exposure_time,
        "sample": arguments.sample,
        "progress": not arguments.quiet,
    }
    read = partial(_read, arguments, systems.count_bands(file.system) if len(arguments.data) == 1 else 1)
    paths = data.labelled(arguments.data)

    if arguments.bands or arguments.jobs or arguments.scheduler:
        with _executor(arguments) as executor:
            bands = fit_sources(file.system, paths, read, executor, arguments.out, options)
        print(output.json_text(bands.to_dict()) if arguments.json else f"{bands}\n", end="")
        if not arguments.json:
            announce(arguments.out, ["result.json", "bands.ecsv", "a folder for each band"])
        if bands.failures:
            raise ValueError(failure_line(bands))
        return

    curves = {label: read(path) for label, path in paths.items()}
    result = fit(file.system, curves, checkpoint=arguments.out / "chain.npz", **options)
    written = result.save(arguments.out)
    if arguments.json:
        print(output.json_text(result.to_dict()), end="")
        return
    for curve in curves.values():
        columns = ", ".join(name for name in curve.columns.values() if name)
        dropped = f", {curve.dropped} dropped" if curve.dropped else ""
        print(terminal.printable(f"Read {curve.source}: {len(curve)} points{dropped} ({columns})"))
        if len(curves) == 1:
            print(*(f"  {terminal.printable(note)}\n" for note in curve.notes), sep="", end="")
    print("", result, sep="\n")
    announce(arguments.out, [path.name for path in written])


def check_folder(folder: Path) -> None:
    """Find out before the work, and not after it, that its results cannot be written."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(f"--out must be a folder, and {nearest} is a file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(f"--out cannot be written, since {nearest} is read-only")


def announce(folder: Path, names: Sequence[str]) -> None:
    print(f"\nWrote to {terminal.printable(str(folder))}: {', '.join(names)}")


def _split(names: Sequence[str]) -> list[str]:
    """Names may also be joined by commas, other than those inside brackets."""
    return [name for joined in names for name in re.split(r",(?![^\[]*\])", joined) if name]


def _maps(system: System, arguments: argparse.Namespace) -> list[str] | None:
    if arguments.maps is not None:
        return _split(arguments.maps)
    planets = [
        name
        for name, body in systems.bodies_by_name(system).items()
        if body._lmax_given and body is not system.primary
    ]
    if planets or not system.secondaries:
        return planets or None
    return [] if arguments.lmax is None else list(system.names[1:])


def _read(arguments: argparse.Namespace, bands: int, path: str) -> LightCurve:
    """A file. For a system of several bands, one file alone holds them all in numbered columns."""
    if bands == 1 or arguments.flux_column or Path(path).suffix.lower() == ".npy":
        return flags.read(path, arguments)
    flux_names, error_names = zip(*map(flags.band_columns, range(bands)), strict=True)
    first = flags.read(path, arguments, flux=flux_names[0], error="none")
    columns = first.extra | {flux_names[0]: first.flux}
    for name in flux_names:
        if name not in columns:
            raise ValueError(f"the system has {bands} bands, and {path} has no column {name}")
    errors = (
        np.column_stack([columns[name] for name in error_names])
        if columns.keys() >= set(error_names)
        else None
    )
    return LightCurve(
        first.time,
        np.column_stack([columns[name] for name in flux_names]),
        errors,
        columns=first.columns | {"flux": f"flux_1 to flux_{bands}"},
        **{
            name: getattr(first, name)
            for name in ("time_offset", "exposure_time", "extra", "source", "dropped")
        },
    )


@contextlib.contextmanager
def _executor(arguments: argparse.Namespace) -> Iterator[Any]:
    if arguments.scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise ImportError("--scheduler needs Dask: pip install 'starry-rs[dask]'") from None
        try:
            client = Client(arguments.scheduler, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as problem:
            raise ConnectionError(f"no Dask scheduler answers at {arguments.scheduler}: {problem}") from None
        with client:
            yield client
    elif (arguments.jobs or 1) > 1:
        with concurrent.futures.ProcessPoolExecutor(arguments.jobs) as pool:
            yield pool
    else:
        yield None
