"""The readers' keywords as flags, and the calls that they lead to."""

from __future__ import annotations

import argparse
import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._data import LightCurve, Velocities
from .._io import read_lightcurve, read_lightcurves, read_velocities
from .._io.options import AUTOMATIC, KEYWORDS, flag, keywords_for

# What both kinds of file take. Beside a light curve, a file of velocities has a twin of each.
_SHARED = [keyword for keyword in keywords_for("flux") if keyword in keywords_for("velocity")]


def _twin(keyword: str) -> str:
    return "--velocity-" + flag(keyword).removeprefix("--")


def add_arguments(parser: argparse.ArgumentParser, velocities: bool = True) -> None:
    """Add a flag for each keyword of the readers. `velocities` adds the twins, for a fit of both kinds."""
    twins = "Beside a light curve, a file of velocities takes these as --velocity-time-column and so on."
    group = parser.add_argument_group(
        "reading the data (each is guessed unless given)", twins if velocities else None
    )
    for name, keyword in KEYWORDS.items():
        form: dict[str, Any] = {"metavar": keyword.metavar}
        if name == "split":
            form |= {"nargs": "?", "const": AUTOMATIC}
        group.add_argument(flag(name), dest=f"read_{name}", help=keyword.meaning, **form)
        if velocities and name in _SHARED:
            group.add_argument(_twin(name), dest=f"twin_{name}", help=argparse.SUPPRESS, **form)


def _given(arguments: argparse.Namespace, prefix: str, keywords: list[str]) -> dict[str, Any]:
    values = {keyword: getattr(arguments, f"{prefix}_{keyword}", None) for keyword in keywords}
    return {keyword: value for keyword, value in values.items() if value is not None}


def lightcurves(path: str, arguments: argparse.Namespace, several: bool = False) -> dict[str, LightCurve]:
    """The light curve of a file under its stem, or with `several` or --split, each of its bands by label."""
    options = _given(arguments, "read", keywords_for("flux"))
    if several or "split" in options:
        return read_lightcurves(path, **options)
    return {Path(path).stem: read_lightcurve(path, **options)}


def keywords(arguments: argparse.Namespace, has_light: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The readers' keywords for light curves, and for velocities. Shared flags go to any light curves."""
    own = [keyword for keyword in keywords_for("velocity") if not has_light or keyword not in _SHARED]
    velocity = _given(arguments, "read", own) | _given(arguments, "twin", _SHARED)
    return _given(arguments, "read", keywords_for("flux")), velocity


def profile_keywords(arguments: argparse.Namespace, alone: bool, wanted: bool) -> dict[str, Any]:
    """The readers' keywords for line profiles. Unless they are `alone`, shared flags go to the other data."""
    own = _given(arguments, "read", [name for name, keyword in KEYWORDS.items() if keyword.only == "profile"])
    for name in () if wanted else own:
        raise ValueError(f"{flag(name)} is for line profiles, and this fit has none")
    return _given(arguments, "read", list(KEYWORDS)) if alone else own


def velocities(path: str, arguments: argparse.Namespace) -> Velocities:
    """The velocities of a file that is read with no light curve."""
    return read_velocities(path, **keywords(arguments, has_light=False)[1])


@contextlib.contextmanager
def naming_twins(paths: Sequence[str]) -> Iterator[None]:
    """Let a mistake in one of these files of velocities name the flag that applies beside a light curve."""
    try:
        yield
    except ValueError as problem:
        if not str(problem).startswith(tuple(paths)):
            raise
        twins = {flag(keyword): _twin(keyword) for keyword in _SHARED}
        message = re.sub(r"(?<=\()--[a-z-]+", lambda name: twins.get(name[0], name[0]), str(problem))
        raise ValueError(message) from None
