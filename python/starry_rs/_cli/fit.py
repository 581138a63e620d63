"""Fit maps and parameters to light curves and radial velocities."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._bands.api import failure_line
from .._bands.results import BandResults, summary_names
from .._base.atomic import user_path
from .._base.folders import Folder
from .._base.messages import warn
from .._data.observations import Observations
from .._fit import observations
from .._fit.api import fit_quietly
from .._fit.options import SPECS, Options
from .._io import terminal
from .._io.options import KEYWORDS
from .._io.options import flag as reader_flag
from .._io.system_file import SystemFile, read_system_file
from .._io.write import json_text
from .._parameters.systems import count_bands
from .._report import files, text
from .._report.result import FitResult, content_of
from . import bands, options, reading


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
        "--velocities",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="the star's radial velocities, fitted with the light curves or alone",
    )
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
    add("--format", choices=files.FORMATS, default="png", help="of the pictures (default: %(default)s)")
    add("--json", action="store_true", help="print result.json in place of the table")
    options.add_arguments(parser)
    bands.add_arguments(parser)
    reading.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if not (arguments.data or arguments.velocities):
        raise ValueError(
            "the following arguments are required: DATA or --velocities (see `starry-rs fit --help`)"
        )
    if arguments.velocities and bands.wanted(arguments):
        raise ValueError("--velocities is for one fit, and cannot go with bands that are fitted on their own")
    file = read_system_file(arguments.system)
    inputs = [arguments.system, *(arguments.data or ()), *(arguments.velocities or ())]
    folder = Folder(arguments.out, inputs)
    folder.check([])
    keywords = _keywords(arguments, file)
    if bands.wanted(arguments):
        _report_bands(arguments, bands.run(arguments, file.system, Options(**keywords)))
        return

    folder.check(files.possible_names(bool(arguments.data), bool(arguments.velocities), arguments.format))

    def begin(warnings: Sequence[str]) -> None:
        for warning in warnings:
            warn(warning)
        arguments.begin_work()

    paths = observations.labelled(arguments.data) if arguments.data else {}
    several = count_bands(file.system) > 1 and len(paths) == 1
    curves = observations.gather(
        {label: reading.lightcurves(path, arguments, several) for label, path in paths.items()}
    )
    velocities = [reading.velocities(path, arguments, alone=not paths) for path in arguments.velocities or ()]
    keywords.setdefault("checkpoint", arguments.out / "chain.npz")
    result = fit_quietly(
        file.system, curves or None, Options(**keywords), begin, file.warnings, velocities or None
    )
    content = content_of(result)
    written = files.save(content, folder, files.draw_pictures(content, arguments.format))
    if arguments.json:
        print(json_text(result.to_dict()), end="")
    else:
        print(*_read_lines([*curves.values()]), *_read_lines(velocities), "", printed(result), sep="\n")
        announce(arguments.out, [path.name for path in written])
    sys.stdout.flush()
    for warning in result.warnings:
        warn(warning)


def _report_bands(arguments: argparse.Namespace, results: BandResults) -> None:
    if arguments.json:
        print(json_text(results.to_dict()), end="")
    else:
        print(results)
        announce(arguments.out, [*summary_names(results), "a folder for each band"])
    if results.failures:
        raise ValueError(failure_line(results))


def _keywords(arguments: argparse.Namespace, file: SystemFile) -> dict[str, Any]:
    """The keywords of `fit`. Priors and bounds from flags take the place of the file's on the same names."""
    keywords = options.given(arguments)
    for name in ("sampler", "steps", "walkers", "checkpoint"):
        if name in keywords and not arguments.sample:
            raise ValueError(f"--{name} needs --sample")
    keywords["priors"] = file.priors | keywords.get("priors", {})
    keywords["bounds"] = file.bounds | keywords.get("bounds", {})
    return keywords


def _read_lines(curves: Sequence[Observations]) -> list[str]:
    """What was read, with the reader's notes if there is only one data set."""
    lines = []
    for curve in curves:
        columns = ", ".join(name for name in curve.columns.values() if name)
        dropped = f", {curve.dropped} dropped" if curve.dropped else ""
        lines.append(f"Read {curve.source}: {len(curve)} points{dropped} ({columns})")
        if len(curves) == 1:
            lines += [f"  {note}" for note in curve.notes]
    return list(map(terminal.printable, lines))


def printed(result: FitResult) -> str:
    """A result as the command prints it, with flags in place of the keywords of `fit`."""
    return text.summary(content_of(result).report, result.system.names, as_flags)


def as_flags(keyword: str) -> str:
    """A choice's keyword, such as "gp" or "jitter=False", as the command takes it."""
    name, _, value = (part.strip() for part in keyword.partition("="))
    if name not in SPECS and name not in KEYWORDS:  # a key of the system file
        return keyword
    flag = reader_flag(name) if name not in SPECS else "--" + name.replace("_", "-")
    if value == "False":
        return f"--no-{flag[2:]}"
    words = re.sub(r"""[\[\]"',]""", "", value).replace("None", "none").replace("True", "")
    return f"{flag} {words}".rstrip()


def announce(folder: Path, names: Sequence[str]) -> None:
    print(f"\nWrote to {terminal.printable(str(folder))}: {', '.join(names)}")
