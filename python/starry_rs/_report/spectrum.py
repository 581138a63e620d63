"""Tables with a row for each band: of every parameter, and of the spectrum."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._io.write import ecsv_header, quoted
from .records import Estimate, Report

#: Columns of equal length, by name.
Columns = dict[str, list[Any]]

WAVELENGTHS = ("wavelength", "wavelength_low", "wavelength_high")
MISSING = Estimate(value=math.nan, error=math.nan)

# What a map's record gives to a table, as `hot_spot_lon` or `temperature_day`, with its unit.
_OF_MAPS = {
    "hot_spot": (("lon", "lat", "meridional_lon"), "deg"),
    "temperature": (("day", "night", "hot_spot"), "K"),
}
_UNITS = {f"{group}_{key}": unit for group, (keys, unit) in _OF_MAPS.items() for key in keys}


@dataclass(frozen=True)
class Band:
    """What was fitted in one band, with its centre and ends in µm where they are known."""

    estimates: dict[str, Estimate]
    wavelength: float | None
    wavelength_range: tuple[float, float] | None

    def microns(self) -> list[float]:
        """The values of the columns `WAVELENGTHS`."""
        return [self.wavelength or math.nan, *(self.wavelength_range or (math.nan, math.nan))]


def estimates_of(report: Report) -> dict[str, Estimate]:
    """A fit's parameters, and its maps' hot spots and temperatures."""
    found = dict(report["parameters"])
    for name, record in report["maps"].items():
        found |= _map_estimates(name, record)
    return found


def _map_estimates(name: str, record: Mapping[str, Any]) -> dict[str, Estimate]:
    found = {}
    for group, (keys, _) in _OF_MAPS.items():
        values = record.get(group) or {}
        for key in keys:
            if values.get(key) is None or key in values.get("unobserved", ()):
                continue
            error = values[f"{key}_error"]
            estimate = Estimate(value=values[key], error=math.nan if error is None else error)
            if (median := values.get(f"{key}_median")) is not None:
                estimate["median"] = math.remainder(median, 360) if group == "hot_spot" else median
            found[f"{name}.{group}_{key}"] = estimate
    return found


def typical(estimate: Estimate) -> float:
    """The median after sampling, and otherwise the best value."""
    return estimate.get("median", estimate["value"])


def by_parameter(bands: Mapping[str, Band]) -> dict[str, list[Estimate]]:
    """Each parameter's estimate in every band. It is `MISSING` where a map of lower degree lacks it."""
    names = dict.fromkeys(name for band in bands.values() for name in band.estimates)
    return {name: [band.estimates.get(name, MISSING) for band in bands.values()] for name in names}


def parameter_columns(bands: Mapping[str, Band], goodness: Columns) -> Columns:
    """The content of `bands.ecsv`."""
    columns = _first_columns(bands) | goodness
    for name, estimates in by_parameter(bands).items():
        columns[name] = [one["value"] for one in estimates]
        columns[f"{name}_error"] = [one["error"] for one in estimates]
        if any("median" in one for one in estimates):
            columns[f"{name}_median"] = list(map(typical, estimates))
    return columns


def spectrum_columns(bands: Mapping[str, Band]) -> Columns:
    """Each radius, depth, temperature and hot spot, for the bands of known wavelength and in its order.

    It is empty if there is no such band, or none of those was fitted.
    """
    known = [label for label, band in bands.items() if band.wavelength is not None]
    bands = {label: bands[label] for label in sorted(known, key=lambda label: bands[label].microns())}
    parameters, columns = by_parameter(bands), {}
    for name, estimates in parameters.items():
        body, _, quantity = name.rpartition(".")
        only_light = quantity == "L" and f"{body}.eclipse_depth" not in parameters
        if quantity in ("r", "eclipse_depth", *_UNITS) or only_light:
            columns[name] = list(map(typical, estimates))
            columns[f"{name}_error"] = [one["error"] for one in estimates]
        if quantity == "r":
            columns[f"{body}.transit_depth"] = [r**2 for r in columns[name]]
            # Half the range of r² from r − σ to r + σ, which unlike 2rσ is not 0 at r = 0.
            columns[f"{body}.transit_depth_error"] = [
                ((typical(one) + one["error"]) ** 2 - max(typical(one) - one["error"], 0) ** 2) / 2
                for one in estimates
            ]
    return _first_columns(bands) | columns if columns else {}


def checked_columns(bands: Mapping[str, Band]) -> Columns:
    """`spectrum_columns`, or an error that says why there are none."""
    if all(band.wavelength is None for band in bands.values()):
        raise ValueError("no fitted band has a wavelength: give each LightCurve its `wavelength`, in µm")
    if not (columns := spectrum_columns(bands)):
        raise ValueError(
            "there is no spectrum, since no planet's r or light was fitted band by band: free 'b.r' or map "
            "'b' in fit_bands, or name them in `per_file` of fit"
        )
    return columns


def _first_columns(bands: Mapping[str, Band]) -> Columns:
    columns: Columns = {"band": list(bands)}
    for place, name in enumerate(WAVELENGTHS):
        values = [band.microns()[place] for band in bands.values()]
        if not all(map(math.isnan, values)):
            columns[name] = values
    return columns


def _units(columns: Columns) -> dict[str, str]:
    known = _UNITS | dict.fromkeys(WAVELENGTHS, "um")
    quantities = {
        name: name.rpartition(".")[2].removesuffix("_error").removesuffix("_median") for name in columns
    }
    return {name: known[quantity] for name, quantity in quantities.items() if quantity in known}


def as_table(columns: Columns) -> Any:
    from astropy.table import Table

    return Table(columns, units=_units(columns))


def ecsv(columns: Columns) -> bytes:
    types = dict.fromkeys(columns, "float64") | {"band": "string"}
    if "n" in columns:
        types["n"] = "int64"
    header = ecsv_header(types, {}, {}, units=_units(columns))
    lines = [
        " ".join([quoted(label), *map(str, numbers)]) + "\n"
        for label, *numbers in zip(*columns.values(), strict=True)
    ]
    return header + "".join(lines).encode()
