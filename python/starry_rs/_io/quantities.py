"""Values as papers print them, such as "0.665 ± 0.009 Rsun", in the units that the package works in."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._engine.attributes import ATTRIBUTES
from .._engine.spots import PARTS
from .names import TIME_UNITS, stated_clock
from .typography import ordinary
from .units import days_in, ratio

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"(?:[^\W\d]|[%°])[^±+]*?"
_FORMS = [
    re.compile(rf"\(?\s*(?P<value>[-+]?(?:{_NUMBER}|inf))\s*{errors}\s*\)?\s*(?P<unit>{_UNIT})?")
    for errors in (
        "",
        rf"(?P<first_unit>{_UNIT})?\s*(?:±|\+/?-)\s*(?P<error>{_NUMBER})",
        rf"\+\s*(?P<error>{_NUMBER})\s*[/,]?\s*-\s*(?P<other_error>{_NUMBER})",
        rf"-\s*(?P<error>{_NUMBER})\s*[/,]?\s*\+\s*(?P<other_error>{_NUMBER})",
        r"\((?P<last_digits>\d+)\)",
    )
]
#: As in "5.7 × 10^-3" and "(5.7 ± 0.1)e-3". Superscripts have become plain digits by then.
_POWER_OF_TEN = re.compile(
    r"\s*(?:(?:[×x*·]|\\times)\s*10\s*(?:\^|\*\*)?\s*|(?<=\))\s*[eE])(?P<power>[-+]?\d{1,2})(?![\d.])"
)
#: The attributes of which no measurement is consistent with zero.
_ABOVE_ZERO = ("r", "a", "porb", "r_m")
#: The attributes that are in radii of the primary, and so may be given as lengths.
_IN_STELLAR_RADII = ("r", "a", "impact")
#: What a value that is no attribute's, such as a prior on the noise, is converted to.
_USUAL_UNITS = ("1", "day", "m/s", "deg")
# Spellings that astropy lacks, in small letters and without spaces and underscores, and its own for them.
_SPELLINGS = {
    spelling: unit
    for spellings, unit in (
        ("ppm", "1e-6"),
        ("ppt", "1e-3"),
        ("percent", "%"),
        ("rsun rsol r☉ r⊙ solarradii", "solRad"),
        ("rjup rj rjupiter jupiterradii", "jupiterRad"),
        ("rearth re r⊕ earthradii", "earthRad"),
        ("rstar rs r* r★ r⋆ stellarradii", "1"),
        ("msun msol m☉ m⊙ solarmasses", "solMass"),
        ("mjup mj jupitermasses", "jupiterMass"),
        ("mearth me m⊕ earthmasses", "earthMass"),
        ("au", "AU"),
        ("° deg degree degrees", "deg"),
        ("radians", "rad"),
        ("metres meters", "m"),
        ("g/cc gcc cgs", "g/cm3"),
        ("rhosun ρsun ρ☉ ρ⊙", "3 solMass / (12.566370614359172 solRad3)"),
    )
    for spelling in spellings.split()
}


class Measurement(NamedTuple):
    value: float
    error: float | None = None
    #: Whether the errors above and below differed, so that `error` is their mean.
    asymmetric: bool = False


def parse_measurement(name: str, text: str, stellar_radius: float) -> Measurement:
    """What `text` gives for the attribute `name`. `stellar_radius` is in metres, and 0 if it is not known."""
    # Superscripts become digits, and their minus sign a typographic one.
    plain = ordinary(unicodedata.normalize("NFKC", ordinary(text)))
    plain = re.sub(r"[$^_]?[{}]|\$", " ", plain.replace("\\pm", "±")).strip()
    scale = 1.0
    if power_of_ten := _POWER_OF_TEN.search(plain):
        plain, scale = _POWER_OF_TEN.sub(" ", plain, count=1).strip(), float(f"1e{power_of_ten['power']}")
    match = next(filter(None, (form.fullmatch(plain) for form in _FORMS)), None)
    if match is None:
        raise ValueError(
            f"{name} is {text[:60]!r}; it must be a number, with a point before its decimals, and may have "
            'an error and a unit, as in "0.665 ± 0.009 Rsun"'
        )
    parts = match.groupdict()
    error_unit = (parts["unit"] or parts.get("first_unit") or "").strip()
    value_unit = (parts.get("first_unit") or error_unit).strip()
    value = float(parts["value"]) * scale * _factor(name, value_unit, stellar_radius)

    if digits := parts.get("last_digits"):  # 0.155(12) is 0.155 ± 0.012.
        mantissa, _, power = parts["value"].lower().partition("e")
        errors = [float(f"{digits}e{int(power or 0) - len(mantissa.partition('.')[2])}")]
    else:
        errors = [float(parts[key]) for key in ("error", "other_error") if parts.get(key)]
    if not any(errors):
        return Measurement(value)
    factor = _factor(name, error_unit, stellar_radius)
    error = sum(errors) / len(errors) * scale * factor
    if factor != 1 and not parts.get("first_unit") and _is_unit_of_error_alone(name, value, error):
        raise ValueError(
            f"{name} is {text[:60]!r}, whose unit would apply to the value as well as to its error: give "
            'both in one unit, or each its own, as in "2460100.5 d ± 30 s"'
        )
    if scale != 1 and not _is_scaled_whole(text):
        raise ValueError(f'{name} is {text[:60]!r}: write a power of ten as in "(5.7 ± 0.1) × 10^-3"')
    return Measurement(value, error, asymmetric=len(set(errors)) > 1)


def _is_scaled_whole(text: str) -> bool:
    """Whether brackets show that a power of ten applies to the value and its error together."""
    return re.search(r"\)\s*\$?\s*([×x*·eE]|\\times)", text) is not None


def _is_unit_of_error_alone(name: str, value: float, error: float) -> bool:
    """Whether the one unit, as in "2460100.5 ± 30 s" or "0.14 ± 5%", cannot be meant for the value too."""
    if name not in ATTRIBUTES:
        return False
    return ATTRIBUTES[name].is_time or (name in _ABOVE_ZERO and error > value)


def _factor(name: str, unit: str, stellar_radius: float) -> float:
    """What turns a number in `unit` into one in the attribute's own."""
    attribute = ATTRIBUTES.get(name)
    if name == "exposure_time":
        wanted: tuple[str, ...] = ("day",)
    else:
        wanted = _USUAL_UNITS if attribute is None else (attribute.unit or "1",)
    if not unit or unit in wanted:
        return 1.0
    if "day" in wanted and "jd" in unit.lower():
        if stated_clock(unit).offset is None:
            return 1.0
        raise ValueError(
            f"{name} is not converted from {unit}: give it in days, in the data's own time system"
        )
    if "day" in wanted and (word := unit.lower() if len(unit) > 2 else unit) in TIME_UNITS:
        return days_in(word)

    spelling = _SPELLINGS.get(re.sub(r"[\s_]", "", unit.lower()), unit)
    for own in wanted:
        if (factor := ratio(spelling, own)) is not None:
            return factor
    if name in _IN_STELLAR_RADII and (metres := ratio(spelling, "m")) is not None:
        if not stellar_radius:
            raise ValueError(
                f'{name} is a length, which needs the star\'s radius, as in r_m = "0.665 Rsun" in [star]'
            )
        return metres / stellar_radius
    meaning = f": it is {attribute.description}" if attribute else ""
    raise ValueError(f"{name} cannot be in {unit!r}{meaning}")


@dataclass
class ValueReader:
    """Turns a table's values into plain numbers, and keeps the errors that some of them come with."""

    #: The star's radius in metres, or 0.
    stellar_radius: float
    #: By a parameter's name without its body.
    measured: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    asymmetric: list[str] = field(default_factory=list)

    def read(self, key: str, value: Any) -> Any:
        """A number, or a rectangular list of them."""
        cells = np.array(value, dtype=object)
        if all(map(_is_number, cells.ravel())):
            return value
        parts = [self._cell(key, cell, value) for cell in cells.ravel()]
        values = np.reshape([part.value for part in parts], cells.shape).tolist()
        if all(part.error for part in parts):
            self.measured[key] = values, np.reshape(np.array([p.error for p in parts]), cells.shape).tolist()
        elif key in ("u", "q", "outline") and cells.ndim == 1:
            self.measured |= {f"{key}[{n}]": part[:2] for n, part in enumerate(parts, 1) if part.error}
        elif any(part.error for part in parts):
            raise ValueError(f"some values of {key} have an error and some have none: give these in [priors]")
        return values

    def _cell(self, key: str, cell: Any, whole: Any) -> Measurement:
        if _is_number(cell):
            return Measurement(cell)
        if not isinstance(cell, str):
            lists = "" if takes_one_number(key) else ", or a list of numbers"
            raise ValueError(f"{key} is {str(whole)[:60]!r}; it must be a number{lists}")
        part = parse_measurement(key, cell, self.stellar_radius)
        if part.asymmetric and key not in self.asymmetric:
            self.asymmetric.append(key)
        return part

    def by_epoch(self, table: Any) -> dict[int, float]:
        """The transits' offsets, `ttv`."""
        if not isinstance(table, dict) or not all(re.fullmatch(r"[-+]?\d+", epoch) for epoch in table):
            raise ValueError('ttv must be a table of days by epoch, as in ttv = { 0 = 0.001, 3 = "-2 min" }')
        parts = {int(epoch): self._cell("ttv", cell, table) for epoch, cell in table.items()}
        self.measured |= {f"ttv[{epoch}]": part[:2] for epoch, part in parts.items() if part.error}
        return {epoch: part.value for epoch, part in parts.items()}

    def spots(self, rows: Any) -> Any:
        """The spots, as an array with a last axis if any of their numbers is a list by band."""
        if not isinstance(rows, list) or not all(isinstance(row, list) and len(row) == 4 for row in rows):
            raise ValueError(
                "spots must be a list of [lat, lon, radius, contrast], as in [[20, -35, 8, 0.4]]"
            )
        cells = []
        for number, row in enumerate(rows, 1):
            for part, cell in zip(PARTS, row, strict=True):
                cells.append(self.read(part, cell))
                if part in self.measured:
                    self.measured[f"{part}[{number}]"] = self.measured.pop(part)
        if len({np.shape(cell) for cell in cells} - {()}) > 1:
            raise ValueError("each list within spots must have one value for each band")
        table = np.array(np.broadcast_arrays(*cells))
        return table.reshape(len(rows), 4, *table.shape[1:])

    def exact(self, key: str, value: Any) -> Any:
        """A number or a list of them, for a key whose value can have no error."""
        values = ValueReader(self.stellar_radius)
        numbers = values.read(key, value)
        if values.measured:
            raise ValueError(f"{key} is {str(value)[:60]!r}, but can have no error here")
        return numbers


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def takes_one_number(key: str) -> bool:
    return key in ATTRIBUTES and ATTRIBUTES[key].form == "number" and not ATTRIBUTES[key].banded
