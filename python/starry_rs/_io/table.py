"""What every format is read into, and the limits on its size."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .names import Meaning, interpret

MAX_BYTES = 4 * 2**30
MAX_ROWS = 50_000_000


def check_size(*, size: float = 0, rows: float = 0) -> None:
    """Refuse input above the limits."""
    if size > MAX_BYTES or rows > MAX_ROWS:
        raise ValueError(
            f"too large: the size limit is {MAX_BYTES / 2**30:g} GiB and {MAX_ROWS:,} rows; split or bin it"
        )


def quote(text: str) -> str:
    """A file's text, made short and safe for a one-line message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Iterable[str], most: int = 12) -> str:
    """The first few of `names`, quoted."""
    names = list(names)
    return ", ".join(map(quote, names[:most])) + (
        f" and {len(names) - most} more" if len(names) > most else ""
    )


@dataclass(eq=False)
class Column:
    """One column. `values` is NaN wherever a cell is missing or is not a number."""

    name: str
    values: Array
    unit: str = ""
    #: Why the column cannot serve as numbers, worded to follow its name.
    flaw: str | None = None
    #: How many cells hold something other than a number or a sign for "missing", and where the first is.
    unreadable: int = 0
    example: str = ""
    #: The cells of a text column, such as filter names.
    labels: NDArray[np.str_] | None = None
    #: Whether `values` are Julian dates made from calendar dates or another clock.
    from_dates: bool = False

    @property
    def meaning(self) -> Meaning:
        return interpret(self.name, self.unit)

    @cached_property
    def has_numbers(self) -> bool:
        return self.flaw is None and bool(np.isfinite(self.values).any())

    @cached_property
    def median(self) -> float:
        return float(np.median(self.values[np.isfinite(self.values)])) if self.has_numbers else np.nan


@dataclass
class Table:
    """A file's columns and what it says about them."""

    columns: list[Column]
    format: str
    #: Whether the names are the file's own word. If not, columns may be taken by position.
    named: bool = True
    #: Header keywords, in capitals.
    keywords: dict[str, str] = field(default_factory=dict)
    #: A zero point of time that the file states apart from the column's name and unit.
    time_offset: float | None = None
    #: Rows that could not be split into the columns.
    broken: int = 0
    notes: list[str] = field(default_factory=list)

    def number(self, keyword: str) -> float | None:
        """The value of a header keyword, if it is a finite number."""
        try:
            value = float(self.keywords[keyword])
        except (KeyError, ValueError):
            return None
        return value if np.isfinite(value) else None


def numbered(index: int) -> str:
    """The name of a column that has none."""
    return f"col{index + 1}"
