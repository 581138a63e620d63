"""Writing JSON, and tables as text that reads back exactly."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np

_ROWS = 50_000


def plain(value: Any) -> Any:
    """A copy that strict JSON can hold: a number that is not finite becomes None."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(report: Mapping[str, Any]) -> str:
    return json.dumps(plain(report), indent=2) + "\n"


def write_rows(file: IO[bytes], columns: Sequence[Any], separator: str) -> None:
    """Write columns of numbers as text that reads back exactly."""
    for start in range(0, len(columns[0]), _ROWS):
        cells = [map(repr, np.asarray(column[start : start + _ROWS]).tolist()) for column in columns]
        file.write(("\n".join(map(separator.join, zip(*cells, strict=True))) + "\n").encode())


def ecsv_header(
    types: Mapping[str, str],
    descriptions: Mapping[str, str],
    meta: Mapping[str, Any],
    units: Mapping[str, str] | None = None,
) -> bytes:
    """An ECSV table's head, with its line of names. Importing astropy would double a quick fit's time."""
    lines = ["%ECSV 1.0", "---", "datatype:"]
    for name, kind in types.items():
        column = {"name": name, "datatype": kind}
        if units and name in units:
            column["unit"] = units[name]
        if name in descriptions:
            column["description"] = descriptions[name]
        lines.append(f"- {_yaml(column)}")
    lines += [f"meta: {_yaml(plain({'format_version': 1, **meta}))}", "schema: astropy-2.0"]
    return ("".join(f"# {line}\n" for line in lines) + " ".join(map(quoted, types)) + "\n").encode()


def _yaml(value: Any) -> str:
    """One line of ASCII. YAML differs from JSON in its escapes past U+FFFF, and takes 1e-05 for text."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_yaml(key)}: {_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_yaml, value)) + "]"
    if isinstance(value, str):
        letters = (json.dumps(one)[1:-1] if ord(one) <= 0xFFFF else f"\\U{ord(one):08x}" for one in value)
        return '"' + "".join(letters) + '"'
    text = json.dumps(value)
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text


def quoted(text: str) -> str:
    """One cell of an ECSV table."""
    if text.isidentifier():
        return text
    return '"' + "".join(letter if letter.isprintable() else " " for letter in text).replace('"', '""') + '"'
