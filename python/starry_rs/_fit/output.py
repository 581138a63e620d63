"""The text files of a result."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

_ROWS = 50_000
_MODEL_COLUMNS = {
    "time": "Days",
    "flux": "As observed",
    "flux_err": "As used in the fit",
    "model": "The best model, with scale and systematics",
    "residual": "flux - model",
    "systematics": "The scale times baseline, ramp and decorrelation",
    "file": "Which of the files, from 1",
}


def plain(value: Any) -> Any:
    """A copy that strict JSON can hold: a number that is not finite becomes None."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(report: Mapping[str, Any]) -> str:
    return json.dumps(plain(report), indent=2) + "\n"


def pictures_of(report: Mapping[str, Any]) -> list[str]:
    """The pictures that are saved with a result."""
    mapped, sampled = bool(report["maps"]), "sampling" in report
    wanted = {
        "lightcurve.png": True,
        "map.png": mapped,
        "corner.png": sampled,
        "map_uncertainty.png": mapped and sampled,
    }
    return [name for name, yes in wanted.items() if yes]


def earlier_pictures(directory: Path) -> list[str]:
    """The pictures of the result that a folder holds now. They would mislead beside a new one."""
    try:
        return pictures_of(json.loads((directory / "result.json").read_bytes()))
    except (OSError, ValueError, KeyError, TypeError):
        return []


def write_rows(file: IO[bytes], columns: Sequence[Any], separator: str) -> None:
    """Write columns of numbers as text that reads back exactly."""
    for start in range(0, len(columns[0]), _ROWS):
        cells = [map(repr, np.asarray(column[start : start + _ROWS]).tolist()) for column in columns]
        file.write(("\n".join(map(separator.join, zip(*cells, strict=True))) + "\n").encode())


def ecsv_header(types: Mapping[str, str], descriptions: Mapping[str, str], meta: Mapping[str, Any]) -> bytes:
    """The head of an ECSV table, up to its line of names.

    JSON is valid YAML, and quotes users' text safely. Importing astropy for this would double a quick fit's
    time.
    """
    lines = ["%ECSV 1.0", "---", "datatype:"]
    for name, kind in types.items():
        column = {"name": name, "datatype": kind}
        if name in descriptions:
            column["description"] = descriptions[name]
        lines.append(f"- {json.dumps(column)}")
    lines += [f"meta: {json.dumps({'format_version': 1, **meta})}", "schema: astropy-2.0"]
    return ("".join(f"# {line}\n" for line in lines) + " ".join(map(quoted, types)) + "\n").encode()


def quoted(text: str) -> str:
    """One cell of an ECSV table."""
    if text.isidentifier():
        return text
    return '"' + "".join(letter if letter.isprintable() else " " for letter in text).replace('"', '""') + '"'


def write_model(
    file: IO[bytes], curves: Sequence[Mapping[str, Any]], files: Sequence[Mapping[str, Any]]
) -> None:
    types = dict.fromkeys(_MODEL_COLUMNS, "float64") | {"file": "int64"}
    file.write(ecsv_header(types, _MODEL_COLUMNS, {"files": [one["label"] for one in files]}))
    for number, curve in enumerate(curves, 1):
        model = curve["systematics"] * curve["light"]
        columns = [
            curve["time"],
            curve["flux"],
            curve["error"],
            model,
            curve["flux"] - model,
            curve["systematics"],
        ]
        write_rows(file, [*columns, np.full(len(model), number)], " ")
