"""Writing JSON, and tables as text that reads back exactly."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

import numpy as np

from .._stored.results import TABLE
from .terminal import printable

_ROWS = 50_000


class Quoted(str):
    """Users' text in the metadata of an ECSV table. Without double quotes it would lose its line breaks."""


def plain(value: Any) -> Any:
    """A copy that strict JSON can hold: a number that is not finite becomes None."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(report: Mapping[str, Any]) -> str:
    return json.dumps(plain(report), indent=2) + "\n"


def write_ecsv(
    file: IO[bytes],
    columns: Mapping[str, Any],
    meta: Mapping[str, Any] | None = None,
    descriptions: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> None:
    """Write columns of numbers or text as ECSV. `descriptions` and `units` are by the name of the column.

    astropy writes the header alone. It takes three times as long as `csv` for the rows, and leaves text that
    starts with # unquoted, which its reader then takes for a comment.
    """
    from astropy.io.misc.yaml import AstropyDumper
    from astropy.table import Table

    AstropyDumper.add_representer(
        Quoted, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", str(text), style='"')
    )
    described, in_units = (
        {name: value for name, value in (given or {}).items() if name in columns}
        for given in (descriptions, units)
    )
    empty = {name: np.asarray(column)[:0] for name, column in columns.items()}
    meta = plain(TABLE.stamped(meta or {}))
    with as_text(file) as text:
        Table(empty, meta=meta, descriptions=described, units=in_units).write(text, format="ascii.ecsv")
    write_rows(file, list(columns.values()), " ")


def write_table(file: IO[bytes], columns: Mapping[str, Any], suffix: str, meta: Mapping[str, Any]) -> None:
    """Write columns of numbers in the format that a file's `suffix` names, or else as CSV."""
    if suffix == ".npz":
        np.savez(file, **columns)
    elif suffix == ".npy":
        np.save(file, np.column_stack(list(columns.values())))
    elif suffix in (".fits", ".fit"):
        from astropy.table import Table

        Table(dict(columns)).write(file, format="fits")
    elif suffix == ".ecsv":
        write_ecsv(file, columns, meta)
    else:
        separator = "\t" if suffix == ".tsv" else ","
        file.write((separator.join(columns) + "\n").encode())
        write_rows(file, list(columns.values()), separator)


def write_rows(file: IO[bytes], columns: Sequence[Any], separator: str) -> None:
    """Write columns as rows of text that read back exactly, a block at a time to bound the memory."""
    with as_text(file) as text:
        writer = csv.writer(text, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        for start in range(0, len(columns[0]), _ROWS):
            writer.writerows(zip(*(_cells(column[start : start + _ROWS]) for column in columns), strict=True))


def _cells(column: Any) -> list[Any]:
    values = np.asarray(column)
    return list(map(printable, values.tolist())) if values.dtype.kind == "U" else list(values.tolist())


@contextlib.contextmanager
def as_text(file: IO[bytes]) -> Iterator[IO[str]]:
    """A binary file as one of UTF-8 text, which stays open after the block."""
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    try:
        yield text
    finally:
        text.detach()
