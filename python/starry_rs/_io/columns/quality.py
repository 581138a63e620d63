"""Quality flags, and which of them each mission advises to drop."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array
from ..._data.observations import count
from ..._data.zero_points import OFFSETS
from ..options import ReadOptions, hint
from ..table import Column, Table, quote
from .groups import distinct
from .selection import Selection

_QUALITY = re.compile(r"(sap|data)?quality(flags?)?|qflag|dq|catflags")
_OTHER_FLAGS = re.compile(r".*(flags?|mask(ed)?)|good|bad|outlier|valid|status|event|moving")
_EVERY_BIT = -1

# The masks of lightkurve. Its default keeps cosmic rays, zero crossings, rolling bands and stray light.
_KEPLER = {"default": 1130799, "hard": 1664431, "hardest": 2096639}
_TESS = {"default": 17087, "hard": 24319, "hardest": 65535}
# EVEREST adds bits 23 to 27 to K2's: bad, NaN, outlier, recovered and transit. A transit that it was not told
# of counts as outliers, so those are kept by default.
_BAD, _NAN, _OUTLIER = 2**22, 2**23, 2**24
_EVEREST = {
    "default": _KEPLER["default"] | _BAD | _NAN,
    "hard": _KEPLER["hard"] | _BAD | _NAN | _OUTLIER,
    "hardest": _KEPLER["hardest"] | _BAD | _NAN | _OUTLIER,
}
# QLP adds a flag for points of low precision to TESS's: bit 30 up to sector 55, and then bit 31.
_QLP = _TESS | {name: _TESS[name] | 2**29 | 2**30 for name in ("hard", "hardest")}
# The digits of CHEOPS's EVENT, from the last: the South Atlantic Anomaly, temperature, Earth, Moon, Sun and
# cosmic rays. pycheops keeps the Earth's and the cosmic rays' by default.
_CHEOPS = {"default": 0b011011, "hard": 0b111111, "hardest": 0b111111}
_MASKS = {
    "Kepler": _KEPLER,
    "K2": _KEPLER,
    "TESS": _TESS,
    "EVEREST": _EVEREST,
    "QLP": _QLP,
    "CHEOPS": _CHEOPS,
}


def unflagged(selection: Selection, options: ReadOptions, time_offset: float | None) -> Selection:
    """The rows in which no quality column has a bit of the mask set."""
    table = selection.table
    keep = np.ones(selection.rows, dtype=bool)
    for column in table.columns if options.quality_mask != 0 else ():
        key = column.meaning.key
        bits = _bits(column.values) if _QUALITY.fullmatch(key) and column.has_numbers else None
        if key == "event" and column.has_numbers and _mission(table) == "CHEOPS":
            digits = np.nan_to_num(column.values)[:, None] // 10 ** np.arange(6) % 10
            bits = (digits > 0) @ 2 ** np.arange(6)
        if key == "accepted" and column.has_numbers:  # The Exoplanet Archive's: 1 for a good row.
            flagged, rule = column.values == 0, ""
        elif bits is not None:
            mask, rule = _mask(table, column, options, time_offset) if bits.any() else (0, "")
            flagged = (bits & mask) != 0
            if kept := int(np.count_nonzero((bits != 0) & ~flagged)):
                table.notes.append(
                    f"Kept {count(kept, 'row')} with other flags in {quote(column.name)}{rule}."
                )
        else:
            if (_QUALITY.fullmatch(key) or _OTHER_FLAGS.fullmatch(key)) and len(distinct(column)) > 1:
                table.notes.append(
                    f"Column {quote(column.name)} drops no rows; to apply it, pass {hint('select')}."
                )
            continue
        if lost := int(np.count_nonzero(keep & flagged)):
            keep &= ~flagged
            name, remedy = quote(column.name), hint("quality_mask", 0)
            if not keep.any():
                raise ValueError(f"column {name} flags every row as bad: pass {remedy} to keep them")
            table.notes.append(f"Dropped {count(lost, 'row')} flagged in {name}{rule}; {remedy} keeps them.")
    if keep.all():
        return selection
    return replace(selection.take(keep), flagged=int(np.count_nonzero(~keep)))


def _bits(values: Array) -> NDArray[np.int64] | None:
    """A quality column as whole numbers, or None if it holds others."""
    flags = np.nan_to_num(values, posinf=0, neginf=0)
    if np.any(flags != np.round(flags)):
        return None
    # lightkurve has written K2's flags in binary digits, so that bit 13 reads as 10000000000000.
    if 10_000 <= flags.max() < 1e62:
        kinds, which = np.unique(flags, return_inverse=True)
        digits = [_leading_digits(kind) for kind in kinds]
        if all(set(text) <= {"0", "1"} for text in digits):
            return np.array([int(text, 2) for text in digits], dtype=np.int64)[which]
    return np.clip(flags, -(2.0**62), 2.0**62).astype(np.int64)


def _leading_digits(number: float) -> str:
    """The digits of a whole number, with zeros past the fifteen that a float holds."""
    return np.format_float_positional(number, precision=15, fractional=False, trim="-")


def _mask(table: Table, column: Column, options: ReadOptions, time_offset: float | None) -> tuple[int, str]:
    """The bits that drop a row, and words that say whose choice they are."""
    wanted = options.quality_mask
    if isinstance(wanted, int):
        return wanted, ""
    mission = _mission(table)
    if column.meaning.key not in (("event",) if mission == "CHEOPS" else ("quality", "sapquality")):
        mission = None
    if mission is None and wanted is not None:  # A mask by name says that the flags are a mission's.
        mission = {OFFSETS["BTJD"]: "TESS", OFFSETS["BKJD"]: "Kepler"}.get(time_offset or 0.0)
    if mission is not None:
        return _MASKS[mission][wanted or "default"], f" ({mission}'s {wanted or 'default'} mask)"
    if wanted in ("default", "hard"):
        table.warn(
            f"The file does not name its mission, so every flag drops a row. For the {wanted} mask, pass "
            f"{hint('quality_mask', _TESS[wanted])} for TESS, or {_KEPLER[wanted]} for Kepler and K2."
        )
    return _EVERY_BIT, ""


def _mission(table: Table) -> str | None:
    if table.keywords.get("EXTNAME") == "ARRAYS" and any(column.name == "FRAW" for column in table.columns):
        return "EVEREST"
    if "QLP" in table.keywords.get("ORIGIN", ""):
        return "QLP"
    stated = [table.keywords.get(keyword, "").strip().lower() for keyword in ("MISSION", "TELESCOP")]
    return next((mission for name in stated for mission in _MASKS if mission.lower() == name), None)
