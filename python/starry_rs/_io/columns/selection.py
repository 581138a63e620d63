"""`Selection`: the columns and rows of a table that make one light curve, or one set of velocities."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from ..._base.arrays import Array
from ..table import Column, Table, quote
from .choose import check_readable


@dataclass
class Selection:
    """The chosen columns. `table` has the others, and its own copy of the notes."""

    table: Table
    #: "flux" or "velocity".
    quantity: str
    time: Column
    value: Column
    error: Column | None
    #: What the file calls this band or instrument, if it has several.
    label: str = ""
    #: In µm.
    wavelength: float | None = None
    wavelength_range: Array | None = None
    #: The rows that flags have removed.
    flagged: int = 0

    @property
    def chosen(self) -> dict[str, Column]:
        columns = {"time": self.time, self.quantity: self.value, "error": self.error}
        return {role: column for role, column in columns.items() if column is not None}

    @property
    def rows(self) -> int:
        return len(self.time.values)

    def take(self, rows: NDArray[Any]) -> Selection:
        """A copy of this selection with only these rows."""
        columns = [column.take(rows) for column in self.table.columns]
        return replace(
            self,
            table=replace(self.table, columns=columns, notes=self.table.notes.copy()),
            time=self.time.take(rows),
            value=self.value.take(rows),
            error=None if self.error is None else self.error.take(rows),
        )

    def check(self) -> None:
        """Refuse a chosen column that cannot be read, and pass on what the format says of the others."""
        for role, column in self.chosen.items():
            check_readable(self.table, column, role)
            self.table.notes += column.notes
            for sentence in column.warnings:
                self.table.warn(sentence)

    def record(self, source: str) -> dict[str, Any]:
        """The keywords with which `LightCurve` and `Velocities` record where they came from."""
        summary = ", ".join(f"{role} from {quote(column.name)}" for role, column in self.chosen.items())
        names = {role: column.name for role, column in self.chosen.items()}
        return {
            "extra": {column.name: column.values for column in self.table.columns if column.has_numbers},
            "columns": names | {"error": names.get("error")},
            "notes": [f"Read as {self.table.format}: {summary}.", *self.table.notes],
            "warnings": [note for note in self.table.notes if note in self.table.warned],
            "source": source,
            "dropped": self.table.broken + self.flagged,
        }


def without(table: Table, chosen: Collection[Column | None]) -> Table:
    """A copy of `table` with the other columns. One whose name is taken has its number added to it."""
    columns, taken = [], set()
    for number, column in enumerate(table.columns, 1):
        if column not in chosen:
            repeated = column.name in taken and column.has_numbers
            columns.append(replace(column, name=f"{column.name}_{number}") if repeated else column)
            if column.has_numbers:
                taken.add(column.name)
    return replace(table, columns=columns, notes=table.notes.copy())
