"""What every format is read into, and the limits on its size."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Array
from .._base.messages import listed, warn
from .names import Clock, Meaning, interpret
from .options import hint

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
    return listed(map(quote, names), most)


def finite_sample(values: Array) -> Array:
    """The finite values, thinned evenly to some thousands, which is enough to judge a column by."""
    sample = values[:: len(values) // 10_000 | 1]
    sample = sample if np.isfinite(sample).sum() > 100 else values
    return sample[np.isfinite(sample)]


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
    #: For a column of text such as filter names, its different cells, and each row's index among them.
    labels: NDArray[np.str_] | None = None
    label_index: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    #: Whether `values` are Julian dates made from calendar dates or another clock.
    from_dates: bool = False
    #: Whether `values` are times of day, in days, which wait for a date.
    time_of_day: bool = False
    #: The values of a column that has several in each row, as (rows, bands).
    matrix: Array | None = None
    #: A usual name for what the column holds, where the format has a name of its own.
    alias: str = ""
    #: The Virtual Observatory's words for what it holds (a UCD), such as "instr.filter".
    ucd: str = ""
    #: What the file states of these times apart from the name and unit, and days to add to their zero point.
    clock: Clock = field(default_factory=Clock)
    time_zero: float = 0.0
    #: What to tell the user if the column is used, and what to warn of.
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def meaning(self) -> Meaning:
        return interpret(self.alias or self.name, self.unit)

    def set_labels(self, labels: ArrayLike, index: NDArray[np.intp]) -> None:
        """Make this a column of text, whose rows hold `labels[index]`."""
        self.labels, self.label_index = np.asarray(labels, dtype=str), index

    @cached_property
    def groups(self) -> tuple[NDArray[Any], NDArray[np.intp]]:
        """The different numbers in rising order, or texts in the file's, and each row's index among them."""
        import pandas as pd

        if self.labels is None:
            index, numbers = pd.factorize(self.values, sort=True, use_na_sentinel=False)
            return numbers, index
        index, present = pd.factorize(self.label_index)
        return self.labels[present], index

    def take(self, rows: NDArray[Any]) -> Column:
        """The column with only these rows."""
        index = self.label_index if self.labels is None else self.label_index[rows]
        matrix = None if self.matrix is None else self.matrix[rows]
        return replace(self, values=self.values[rows], label_index=index, matrix=matrix)

    def band(self, index: int, bands: int) -> Column:
        """One band of a column that has so many. Any other column is the same in every band."""
        if self.matrix is None or self.matrix.shape[1] != bands:
            return self
        return replace(self, values=self.matrix[:, index], matrix=None, flaw=None)

    @cached_property
    def has_numbers(self) -> bool:
        return self.flaw is None and bool(np.isfinite(self.values).any())

    @cached_property
    def median(self) -> float:
        """The median of the finite values, or of a sample of them in a long column."""
        return float(np.median(finite_sample(self.values))) if self.has_numbers else np.nan


@dataclass
class Table:
    """A file's columns and what it says about them."""

    columns: list[Column]
    format: str
    #: Whether the names are the file's own word. If not, columns may be taken by position.
    named: bool = True
    #: Header keywords, in capitals.
    keywords: dict[str, str] = field(default_factory=dict)
    #: Whether the format has a place for units, so that they are meant as its standard spells them.
    declares_units: bool = False
    #: What the file states of its times as a whole.
    clock: Clock = field(default_factory=Clock)
    #: The lines of text above the rows.
    preamble: list[str] = field(default_factory=list)
    #: The comments among the rows, each with the number of rows above it.
    comments: list[tuple[int, str]] = field(default_factory=list)
    #: For columns that have several bands, the centre of each, and its two ends, in µm.
    wavelengths: Array | None = None
    wavelength_ranges: Array | None = None
    #: Rows that could not be split into the columns.
    broken: int = 0
    notes: list[str] = field(default_factory=list)
    #: Which sentences were warnings. Copies of a table share this set, though each has its own notes.
    warned: set[str] = field(default_factory=set)

    @property
    def rows(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def warn(self, sentence: str) -> None:
        """Warn now, and keep the sentence among the notes."""
        self.notes.append(sentence)
        self.warned.add(sentence)
        warn(sentence)

    def number(self, keyword: str) -> float | None:
        """The value of a header keyword, if it is a finite number."""
        try:
            value = float(self.keywords[keyword])
        except (KeyError, ValueError):
            return None
        return value if np.isfinite(value) else None


def choose_table(names: Mapping[int, str], likely: list[int], wanted: str | int | None, noun: str) -> int:
    """Which of a file's tables to read: the one that is `wanted` by number or name, or the one likely one."""
    if wanted is None:
        chosen = likely or list(names)
    else:
        chosen = [i for i, name in names.items() if str(wanted).upper() in (str(i), name.upper())]
    if len(chosen) != 1:
        problem = f"several {noun}s could hold the data" if chosen else f"it has no {noun} {wanted!r}"
        choices = listing(f"{i} {names[i]}".strip() for i in chosen or names)
        raise ValueError(f"{problem}: pass the number or name of one of {choices} as {hint('hdu')}")
    return chosen[0]


def numbered(index: int) -> str:
    """The name of a column that has none."""
    return f"col{index + 1}"
