"""Line profiles that state an axis elsewhere than in a column: wide tables, and single exposures."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.arrays import Array
from .._data.profiles import LineProfiles
from .options import ColumnName, hint
from .table import Column, Table, numbered
from .tables.arrays import array_column

# A heading such as "-30.5", "v=-30.5" or "-30.5 km/s", with its unit.
_HEADING = re.compile(r"[a-z_= ]*?([-+]?\d*\.?\d+(?:e[-+]?\d+)?)\s*(k?m/s)?", re.IGNORECASE)
# A table with fewer columns has a row for each point.
_FEWEST_COLUMNS = 5
# No line is narrower than this in km/s.
_NARROWEST = 5.0
# Keywords that hold the barycentric middle of an exposure, with their clocks. ESPRESSO's pipeline keeps TDB.
_TIME_KEYWORDS = {r".*\bQC BJD": "BJD_TDB", r".*\bDRS BJD": "BJD_UTC", r"BJD.*": ""}


def from_wide(table: Table) -> Table:
    """A table with one axis in its first column and the other in its headings, as arrays. Others stay."""
    if len(table.columns) < _FEWEST_COLUMNS or any(one.matrix is not None for one in table.columns):
        return table
    side = table.columns[0]
    others = [one for one in table.columns[1:] if np.isfinite(one.values).any()] or table.columns[1:]
    headed = [found for one in others if (found := _HEADING.fullmatch(one.name))]
    if len(headed) == len(others) and others[0].name != numbered(1):
        top = Column("", np.array([float(found[1]) for found in headed]), headed[0][2] or "")
        cells = np.column_stack([one.values for one in others])
    elif not table.named and np.isnan(side.values[0]):
        top = Column("", np.array([one.values[0] for one in others]))
        cells = np.column_stack([one.values[1:] for one in others])
        # Headings that are numbers were taken for a row, and its first cell is the name of the other axis.
        side = Column(side.example.rpartition(" on line")[0].strip("'"), side.values[1:])
    else:
        return table
    is_time = side.meaning.time_rank is not None
    if is_time or _is_grid(top.values) or not _is_grid(side.values):
        time, grid = side if is_time else replace(side, name="time"), top
    else:
        time, grid, cells = replace(top, name="time"), side, cells.T
    columns = [time, replace(grid, name="velocity", unit=grid.meaning.velocity_unit or grid.unit)]
    return replace(table, columns=[*columns, array_column("profile", cells)], named=True)


def _is_grid(values: Array) -> bool:
    steps = np.diff(values)
    return bool(np.ptp(values) > _NARROWEST and np.ptp(steps) < 0.1 * np.abs(steps).min())


def time_in_header(table: Table, wanted: ColumnName | list[ColumnName] | None) -> Column | None:
    """The time of a file's one exposure, from the keyword that is `wanted` or else from a usual one."""
    patterns = _TIME_KEYWORDS if wanted is None else {re.escape(str(wanted)): ""}
    for pattern, clock in patterns.items():
        for keyword in table.keywords:
            if re.fullmatch(pattern, keyword, re.IGNORECASE) and (value := table.number(keyword)) is not None:
                return Column(keyword, np.array([value]), alias=clock)
    return None


def grid_in_header(table: Table, count: int) -> Column | None:
    """The `count` velocities from RV START in steps of RV STEP, as ESPRESSO's pipeline has them."""
    for keyword in table.keywords:
        start, step = table.number(keyword), table.number(keyword.replace("RV START", "RV STEP"))
        if keyword.endswith("RV START") and start is not None and step:
            return Column("velocity", start + step * np.arange(count), "km/s")
    return None


def summed_row(orders: Array) -> int:
    """The row that sums all others, in an image of one exposure with a row for each spectral order."""
    sizes = np.nan_to_num(np.abs(orders)).sum(axis=1)
    if len(orders) > 1 and not sizes[-1] > max(0.5 * sizes[:-1].sum(), 1.2 * sizes[:-1].max()):
        raise ValueError(
            f"it has one time for {len(orders)} profiles, and the last is not the sum of the others: give "
            f"each its time, or pass {hint('time')}"
        )
    return len(orders) - 1


def stacked(parts: Sequence[LineProfiles], source: str) -> LineProfiles:
    """One series from several files, in order of time, on those velocities of the first that all cover."""
    from scipy.interpolate import CubicSpline

    first = parts[0]
    for one in parts:
        if (one.time_offset, one.time_scale) != (first.time_offset, first.time_scale):
            raise ValueError(f"{one.source} and {first.source} keep different clocks: fit them as two series")
    low, high = max(one.velocity.min() for one in parts), min(one.velocity.max() for one in parts)
    grid = first.velocity[(first.velocity >= low) & (first.velocity <= high)]
    if 2 * len(grid) < len(first.velocity):
        raise ValueError(f"{source}: the files have few velocities in common: fit them as several series")

    def on_grid(one: LineProfiles, values: Array) -> Array:
        if np.array_equal(one.velocity, grid):
            return values
        order = np.argsort(one.velocity)
        kept = order[np.isfinite(values[:, order]).all(axis=0)]
        is_known = np.interp(grid, one.velocity[order], np.isin(order, kept)) == 1
        return np.where(is_known, CubicSpline(one.velocity[kept], values[:, kept], axis=1)(grid), np.nan)

    time = np.concatenate([one.time for one in parts])
    if len(np.unique(time)) < len(time):
        raise ValueError(f"{source}: some files have the same time: give one fibre and one mask")
    order, lengths = np.argsort(time), [one.exposure_time for one in parts]
    has_errors = all(one.columns["error"] for one in parts)
    notes = [f"Read {len(time)} profiles of {len(grid)} velocities from {len(parts)} files."]
    if any(not np.array_equal(one.velocity, first.velocity) for one in parts):
        notes.append("Their velocities differ, and are interpolated to those of the first.")
    spans = [
        np.broadcast_to(own, len(one)) for one, own in zip(parts, lengths, strict=True) if own is not None
    ]
    return first.replace(
        time=time[order],
        velocity=grid,
        profile=np.vstack([on_grid(one, one.profile) for one in parts])[order],
        error=np.vstack([on_grid(one, one.error) for one in parts])[order] if has_errors else None,
        exposure_time=np.concatenate(spans)[order] if len(spans) == len(parts) else None,
        columns={**first.columns, "error": first.columns["error"] if has_errors else None},
        notes=notes,
        warnings=list(dict.fromkeys(warning for one in parts for warning in one.warnings)),
        source=source,
    )
