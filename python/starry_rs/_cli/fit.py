"""Fit maps and parameters to light curves."""

from __future__ import annotations

import argparse
import concurrent.futures
import contextlib
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._base.atomic import user_path
from .._base.messages import warn
from .._data import LightCurve
from .._fit import observations
from .._fit.api import fit_quietly
from .._fit.bands import failure_line, fit_sources
from .._fit.options import Options
from .._io import terminal
from .._io.system_file import SystemFile, read_system_file
from .._io.write import json_text
from .._problem.systems import count_bands
from . import flags, options, reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    data = add(
        "data",
        nargs="+",
        action="extend",
        metavar="DATA",
        help="light curves, fitted together unless --bands",
    )
    # The only one may follow --ramp, which takes it first.
    data.required = False
    add(
        "--system",
        required=True,
        metavar="FILE.toml",
        help="the system, with starting values, priors and bounds",
    )
    add(
        "--out",
        type=user_path,
        default="starry-rs-fit",
        metavar="DIR",
        help="the folder to write (default: %(default)s)",
    )
    add("--json", action="store_true", help="print result.json in place of the table")
    options.add_arguments(parser)

    group = parser.add_argument_group("independent bands")
    group.add_argument("--bands", action="store_true", help="fit each light curve on its own")
    add = group.add_mutually_exclusive_group().add_argument
    add("--jobs", type=flags.whole(1), metavar="N", help="do so in this many processes")
    add("--scheduler", metavar="ADDRESS", help="do so on this Dask cluster")
    reading.add_arguments(parser, velocities=False)


def run(arguments: argparse.Namespace) -> None:
    if not arguments.data:
        raise ValueError("the following arguments are required: DATA (see `starry-rs fit --help`)")
    file = read_system_file(arguments.system)
    check_folder(arguments.out)
    keywords = _keywords(arguments, file)
    paths = observations.labelled(arguments.data)

    if arguments.bands or arguments.jobs or arguments.scheduler:
        read = partial(reading.lightcurves, arguments=arguments, several=True)
        with _executor(arguments) as executor:
            arguments.begin_work()
            bands = fit_sources(file.system, paths, read, executor, arguments.out, keywords)
        print(json_text(bands.to_dict()) if arguments.json else f"{bands}\n", end="")
        if not arguments.json:
            announce(arguments.out, ["result.json", "bands.ecsv", "a folder for each band"])
        if bands.failures:
            raise ValueError(failure_line(bands))
        return

    def begin(warnings: Sequence[str]) -> None:
        for warning in warnings:
            warn(warning)
        arguments.begin_work()

    several = count_bands(file.system) > 1 and len(paths) == 1
    curves = observations.gather(
        {label: reading.lightcurves(path, arguments, several) for label, path in paths.items()}
    )
    keywords.setdefault("checkpoint", arguments.out / "chain.npz")
    result = fit_quietly(file.system, curves, Options(**keywords), begin)
    written = result.save(arguments.out)
    if arguments.json:
        print(json_text(result.to_dict()), end="")
    else:
        print(*_read_lines(curves), "", result, sep="\n")
        announce(arguments.out, [path.name for path in written])
    sys.stdout.flush()
    for warning in result.warnings:
        warn(warning)


def _keywords(arguments: argparse.Namespace, file: SystemFile) -> dict[str, Any]:
    """The keywords of `fit`. Priors and bounds from flags take the place of the file's on the same names."""
    keywords = options.given(arguments)
    for name in ("sampler", "steps", "walkers", "checkpoint"):
        if name in keywords and not arguments.sample:
            raise ValueError(f"--{name} needs --sample")
    keywords["priors"] = file.priors | keywords.get("priors", {})
    keywords["bounds"] = file.bounds | keywords.get("bounds", {})
    return keywords


def _read_lines(curves: Mapping[str, LightCurve]) -> list[str]:
    """What was read, with the reader's notes if there is only one light curve."""
    lines = []
    for curve in curves.values():
        columns = ", ".join(name for name in curve.columns.values() if name)
        dropped = f", {curve.dropped} dropped" if curve.dropped else ""
        lines.append(f"Read {curve.source}: {len(curve)} points{dropped} ({columns})")
        if len(curves) == 1:
            lines += [f"  {note}" for note in curve.notes]
    return list(map(terminal.printable, lines))


def check_folder(folder: Path) -> None:
    """Find out before the work, and not after it, that its results cannot be written."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(f"--out must be a folder, and {nearest} is a file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(f"--out cannot be written, since {nearest} is read-only")


def announce(folder: Path, names: Sequence[str]) -> None:
    print(f"\nWrote to {terminal.printable(str(folder))}: {', '.join(names)}")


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
