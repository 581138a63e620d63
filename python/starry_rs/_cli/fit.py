"""Fit maps and parameters to light curves and radial velocities."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .._base.atomic import user_path
from .._base.folders import CHAIN_NAME, Folder
from .._base.messages import warn
from .._fit.analysis import Analysis
from .._fit.analysis_file import data_of, options_of
from .._fit.band_options import BAND_SPECS
from .._fit.dataset import Dataset, Request
from .._fit.options import SPECS, Options
from .._io import terminal
from .._io.options import KEYWORDS
from .._io.options import flag as reader_flag
from .._io.system_file import SystemFile, read_system_file
from .._io.write import json_text
from .._report import analysis as saved_analysis
from .._report import files, text
from .._report.records import Analysis as GivenAnalysis
from .._report.records import Report, data_records
from .._report.result import FitResult, content_of
from . import bands, flags, options, reading

_MOST_FILES_NAMED = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    data = add(
        "data",
        nargs="+",
        action="extend",
        metavar="DATA",
        help="light curves, fitted together unless --bands; or a system file with [[data]] tables",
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
        "--profiles",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="series of profiles of the star's lines, fitted with the other data or alone",
    )
    add(
        "--system",
        metavar="FILE.toml",
        help="the system, with starting values, priors and bounds, and perhaps [[data]] and [fit] tables",
    )
    add(
        "--out",
        type=user_path,
        default="starry-rs-fit",
        metavar="DIR",
        help="the folder to write (default: %(default)s)",
    )
    add("--format", choices=files.FORMATS, default="png", help="of the pictures (default: %(default)s)")
    add("--bins", type=flags.whole(1), metavar="N", help="across each picture of the light curve or an event")
    add("--json", action="store_true", help="print result.json in place of the table")
    options.add_arguments(parser)
    bands.add_arguments(parser)
    reading.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    _find_system_file(arguments)
    file = read_system_file(arguments.system)
    keywords = _keywords(arguments, file)
    lightcurves, velocities, profiles = _data(arguments, file)
    if bands.wanted(arguments, keywords):
        if velocities or profiles:
            flag = "--velocities" if velocities else "--profiles"
            raise ValueError(f"{flag} is for one fit, and cannot go with bands that are fitted on their own")
        bands.run(
            arguments,
            file.system,
            lightcurves,
            keywords,
            as_flags,
            lambda names: announce(arguments.out, names),
        )
        return

    keywords.setdefault("checkpoint", arguments.out / CHAIN_NAME)
    request = Request.of(file.system, lightcurves, velocities, Options(**keywords), profiles)
    given = saved_analysis.recorded(request)
    folder = _checked_folder(arguments, given)
    with reading.naming_twins((arguments.velocities or []) if lightcurves else []):
        analysis = Analysis(request, file.warnings)
    for warning in analysis.warnings:
        warn(warning)
    folder.claim(identity := saved_analysis.identity_of(given))
    arguments.begin_work()

    result = analysis.run()
    if arguments.ends_process:
        # corner imports ArviZ if it is installed, which takes seconds, and nothing from here on uses it.
        sys.modules.setdefault("arviz", None)  # type: ignore[arg-type]
    content = content_of(result)
    pictures = files.draw_pictures(content, arguments.format, arguments.bins)
    written = files.save(content, folder, pictures, identity)
    if arguments.json:
        print(json_text(result.to_dict()), end="")
    else:
        print(*_read_lines(content.report), "", printed(result), sep="\n")
        announce(arguments.out, [path.name for path in written])
    sys.stdout.flush()
    for warning in result.warnings:
        warn(warning)


def _find_system_file(arguments: argparse.Namespace) -> None:
    """Without --system, the system file is the one TOML file among the data."""
    if arguments.system is None:
        found = [path for path in arguments.data or () if path.lower().endswith(".toml")]
        if len(found) != 1:
            raise ValueError(
                "one system file is required, as --system FILE.toml (see `starry-rs fit --help`)"
            )
        arguments.system, arguments.data = found[0], [path for path in arguments.data if path not in found]


def _data(arguments: argparse.Namespace, file: SystemFile) -> tuple[Any, Any, Any]:
    """The three kinds of data on the command line, or else the file's, with the readers' flags."""
    if any(named := (arguments.data, arguments.velocities, arguments.profiles)):
        found = [[Dataset(path) for path in paths or ()] for paths in named]
    elif file.data:
        found = list(data_of(file, arguments.system))
    else:
        raise ValueError(f"DATA or --velocities is required, since {arguments.system} has no [[data]] table")

    def flagged(given: Any, keywords: Mapping[str, Any]) -> Any:
        if isinstance(given, dict):
            return dict(zip(given, flagged(list(given.values()), keywords), strict=True))
        return [Dataset(one.data, **one.given() | dict(keywords)) for one in given] if given else None

    light, velocity = reading.keywords(arguments, has_light=bool(found[0]))
    of_profiles = reading.profile_keywords(arguments, alone=not (found[0] or found[1]), wanted=bool(found[2]))
    return flagged(found[0], light), flagged(found[1], velocity), flagged(found[2], of_profiles)


def _checked_folder(arguments: argparse.Namespace, given: GivenAnalysis) -> Folder:
    """The folder for the results, once it is sure that saving there will replace no file of the user's."""
    kinds = {one["kind"] for one in given["data"]}
    names = files.possible_names(
        "lightcurve" in kinds, "velocities" in kinds, arguments.format, "profiles" in kinds
    )
    arrays = saved_analysis.array_files(given).values()
    inputs = [arguments.system, *saved_analysis.input_files(given)]
    inputs += [user_path(arguments.system).parent / name for name in arrays]
    folder = Folder(arguments.out, inputs)
    # An analysis that no flag changes is itself the file that repeats the fit, and stays as it is.
    changes: list[Any] = [
        options.given(arguments).keys() - {"progress"},
        *reading.keywords(arguments, has_light=True),
    ]
    changes += [arguments.profiles, reading.profile_keywords(arguments, alone=True, wanted=True)]
    if folder.is_input(saved_analysis.NAME) and not any([arguments.data, arguments.velocities, *changes]):
        names.remove(saved_analysis.NAME)
    else:
        names += arrays
    folder.check(names)
    return folder


def _keywords(arguments: argparse.Namespace, file: SystemFile) -> dict[str, Any]:
    """The keywords of `fit`. Flags override the file's `[fit]`, and its priors and bounds name by name."""
    in_file, flagged = options_of(file, arguments.system), options.given(arguments)
    keywords = (
        in_file | flagged | {name: in_file[name] | flagged.get(name, {}) for name in ("priors", "bounds")}
    )
    for name in ("sampler", "steps", "walkers", "checkpoint"):
        if name in flagged and not keywords.get("sample"):
            raise ValueError(f"--{name} needs --sample")
    return keywords


def _read_lines(report: Report) -> list[str]:
    """What was read from each file, with all the reader's notes if there is only one file."""
    by_source: dict[str | None, list[Any]] = {}
    for one in data_records(report):
        by_source.setdefault(one["source"], []).append(one)
    by_source.pop(None, None)
    lines = []
    for source, parts in list(by_source.items())[:_MOST_FILES_NAMED]:
        count = sum(one["n"] + one["excluded"] + one["clipped"] for one in parts)
        dropped = max(one["dropped"] for one in parts)
        lines.append(f"Read {source}: {count} points{f', {dropped} dropped' if dropped else ''}")
        lines += [f"  {note}" for note in parts[0]["notes"][: None if len(by_source) == 1 else 1]]
    if (more := len(by_source) - _MOST_FILES_NAMED) > 0:
        lines.append(f"and {more} more files")
    return list(map(terminal.printable, lines))


def printed(result: FitResult) -> str:
    """A result as the command prints it, with flags in place of the keywords of `fit`."""
    return text.summary(content_of(result).report, result.system.names, as_flags)


def as_flags(keyword: str) -> str:
    """A choice's keyword, such as "gp" or "jitter=False", as the command takes it."""
    name, _, value = (part.strip() for part in keyword.partition("="))
    if name not in SPECS and name not in BAND_SPECS and name not in KEYWORDS:  # a key of the system file
        return keyword
    flag = reader_flag(name) if name in KEYWORDS and name not in SPECS else "--" + name.replace("_", "-")
    if value == "False":
        return f"--no-{flag[2:]}"
    words = re.sub(r"""[\[\]"',]""", "", value).replace("None", "none").replace("True", "")
    return f"{flag} {words}".rstrip()


def announce(folder: Path, names: Sequence[str]) -> None:
    print(f"\nWrote to {terminal.printable(str(folder))}: {', '.join(names)}")
