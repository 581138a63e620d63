"""What a user gave a fit, as a result keeps it, and as the `analysis.toml` that runs the fit again."""

from __future__ import annotations

import copy
import functools
import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base.atomic import Content as FileContent
from .._base.atomic import user_path
from .._base.folders import digest, file_digest
from .._data import LightCurve, LineProfiles, Velocities
from .._io.spectra import Spectrum
from .._io.system_text import system_text, table_text
from .._parameters.distributions import plain_form
from .records import Analysis, GivenData
from .stored import write_tree

NAME = "analysis.toml"
#: The keywords of the readers and of `fit` whose value may be the path of a file.
PATH_KEYS = ("time_file", "error_file", "passband", "star_spectrum", "checkpoint")
# These change no number, and a run that is repeated must not take over the first one's chain.
_NOT_KEPT = ("checkpoint", "progress")
_CLASSES = {"lightcurve": LightCurve, "velocities": Velocities, "profiles": LineProfiles}
_HEADING = "# Run this fit again with: starry-rs fit analysis.toml\n"


def recorded(request: Any) -> Analysis:
    """A fit's `Request` in plain values, which no later change to the user's own objects can alter."""
    options = {name: value for name, value in request.options.given().items() if name not in _NOT_KEPT}
    if options.get("priors"):
        options["priors"] = _prior_entries(options["priors"])
    if options.get("bounds"):
        options["bounds"] = {name: _plain_numbers(pair) for name, pair in options["bounds"].items()}
    data = [_given_data("lightcurve", label, dataset) for label, dataset in request.lightcurves.items()] + [
        _given_data("velocities", label if request.velocities_named else None, dataset)
        for label, dataset in request.velocities.items()
    ]
    data += [_given_data("profiles", label, dataset) for label, dataset in request.profiles.items()]
    return Analysis(system=copy.deepcopy(request.system), data=data, options=_with_whole_paths(options))


def _prior_entries(priors: Mapping[str, Any]) -> dict[str, Any]:
    """Priors as a file has them. All are tables if any is, which keeps their order, and so their rounding."""
    families, entries = {}, {}
    for name, prior in priors.items():
        if isinstance(prior, Mapping) and prior.keys() == {"mean", "sigma"}:
            prior = prior["mean"], prior["sigma"]
        entries[name], families[name] = prior, plain_form(prior)
    if not any(families.values()):
        return {name: _plain_numbers(pair) for name, pair in entries.items()}
    return {
        name: families[name] or dict(zip(("mean", "sigma"), _plain_numbers(prior), strict=True))
        for name, prior in entries.items()
    }


def _plain_numbers(value: Any) -> Any:
    """Numbers in nested lists, in which one that has a unit becomes text such as "3.0 h"."""
    if isinstance(value, list | tuple) or np.ndim(value):
        return [_plain_numbers(item) for item in value]
    return f"{float(value.value)!r} {value.unit}" if hasattr(value, "unit") else value


def _given_data(kind: str, label: str | None, dataset: Any) -> GivenData:
    data = dataset.data
    if isinstance(data, str | os.PathLike):
        data = _whole(data)
    elif isinstance(data, tuple | list):
        if all(type(column) in (np.ndarray, float, int, str, type(None)) for column in data):
            data = tuple(map(copy.copy, data))
        else:  # columns with units, masks or an index
            data = _CLASSES[kind](*data)
    keys = dataset.given()
    return GivenData(kind=kind, label=label, data=data, keys=_with_whole_paths(keys))


def _with_whole_paths(keys: Mapping[str, Any]) -> dict[str, Any]:
    def whole(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {label: whole(one) for label, one in value.items()}
        if isinstance(value, Spectrum):
            is_in_memory = isinstance(value.given, str) and not user_path(value.given).is_file()
            value = np.column_stack([value.wavelength, value.values]) if is_in_memory else value.given
        return _whole(value) if isinstance(value, str | os.PathLike) else value

    return {name: whole(value) if name in PATH_KEYS else value for name, value in keys.items()}


def _whole(path: Any) -> str:
    """An absolute path, which still leads to the data when a result's folder is moved."""
    return os.path.abspath(user_path(path))


def input_files(analysis: Analysis) -> list[str]:
    """The files that the fit read, so far as it knows."""
    found = [getattr(one["data"], "source", one["data"]) for one in analysis["data"]]
    for keys in (analysis["options"], *(one["keys"] for one in analysis["data"])):
        found += [keys.get(name) for name in PATH_KEYS]
    return [path for path in found if isinstance(path, str)]


def identity_of(analysis: Analysis) -> str:
    """What tells one fit from another before it has run. More `steps` continue the same fit."""
    data = []
    for one in analysis["data"]:
        if isinstance(one["data"], str):
            content = file_digest(Path(one["data"]))
        else:
            write_tree(buffer := io.BytesIO(), one["data"])
            content = digest(np.frombuffer(buffer.getvalue(), np.uint8))
        data.append(one | {"data": content})
    options = {name: value for name, value in analysis["options"].items() if name != "steps"}
    return digest(system_text(analysis["system"]), data, options)


def array_files(analysis: Analysis) -> dict[int, str]:
    """The name of the file for each data set that was given in memory, by its place among the data."""
    return {
        place: f"data-{place + 1}.npz"
        for place, one in enumerate(analysis["data"])
        if not isinstance(one["data"], str)
    }


def analysis_files(analysis: Analysis, folder: Path) -> dict[str, FileContent]:
    """`analysis.toml` for a result in `folder`, and a file for each data set that was given in memory."""
    names, options = array_files(analysis), dict(analysis["options"])
    files: dict[str, FileContent] = {
        name: functools.partial(write_tree, tree=analysis["data"][place]["data"])
        for place, name in names.items()
    }
    parts = [_HEADING + system_text(analysis["system"])]
    parts += [table_text(name, table) for name in ("priors", "bounds") if (table := options.pop(name, None))]
    for place, one in enumerate(analysis["data"]):
        file = names.get(place) or re.sub(f"^{re.escape(_whole(folder) + os.sep)}", "", one["data"])
        label = {} if one["label"] is None else {"label": one["label"]}
        parts.append(table_text("data", {"file": file, "kind": one["kind"], **label, **one["keys"]}, True))
    if options:
        parts.append(table_text("fit", options))
    return files | {NAME: "\n".join(parts).encode()}
