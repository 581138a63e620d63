"""Tables with a row for each band: of every parameter, and of the spectrum."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._engine.names import split_name
from .._io.write import ecsv_header, quoted
from .records import Content, Estimate

#: Columns of equal length, by name.
Columns = dict[str, list[Any]]

WAVELENGTHS = ("wavelength", "wavelength_low", "wavelength_high")
MISSING = Estimate(value=math.nan, error=math.nan)


@dataclass(frozen=True)
class Band:
    """The result of one band, with its centre and ends in µm where they are known."""

    content: Content
    wavelength: float | None
    wavelength_range: tuple[float, float] | None

    def estimates(self) -> dict[str, Estimate]:
        """Its parameters, and the places of its hot spots."""
        found = dict(self.content.report["parameters"])
        for name, record in self.content.report["maps"].items():
            spot: Mapping[str, Any] = record["hot_spot"]
            for key in ("lon", "lat"):
                if spot[key] is not None:
                    estimate = Estimate(value=spot[key], error=spot[f"{key}_error"])
                    if f"{key}_median" in spot:
                        estimate["median"] = spot[f"{key}_median"]
                    found[f"{name}.hot_spot_{key}"] = estimate
        return found

    def microns(self) -> list[float]:
        """The values of the columns `WAVELENGTHS`."""
        return [self.wavelength or math.nan, *(self.wavelength_range or (math.nan, math.nan))]


def typical(estimate: Estimate) -> float:
    """The median after sampling, and otherwise the best value."""
    return estimate.get("median", estimate["value"])


def by_parameter(bands: Mapping[str, Band]) -> dict[str, list[Estimate]]:
    """Each parameter's estimate in every band. It is `MISSING` where a map of lower degree lacks it."""
    rows = [band.estimates() for band in bands.values()]
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name, MISSING) for row in rows] for name in names}


def parameter_columns(bands: Mapping[str, Band]) -> Columns:
    """The content of `bands.ecsv`."""
    columns = _first_columns(bands)
    columns["n"] = [band.content.report["n"] for band in bands.values()]
    columns["chi2"] = [band.content.report["chi2"] for band in bands.values()]
    for name, estimates in by_parameter(bands).items():
        columns[name] = [one["value"] for one in estimates]
        columns[f"{name}_error"] = [one["error"] for one in estimates]
        if any("median" in one for one in estimates):
            columns[f"{name}_median"] = list(map(typical, estimates))
    return columns


def spectrum_columns(bands: Mapping[str, Band]) -> Columns:
    """Each planet's radius, transit depth and light, for the bands of known wavelength and in its order.

    It is empty if there is no such band, or none of those was fitted.
    """
    known = [label for label, band in bands.items() if band.wavelength is not None]
    bands = {label: bands[label] for label in sorted(known, key=lambda label: bands[label].microns())}
    parameters, columns = by_parameter(bands), {}
    for text, estimates in parameters.items():
        name = split_name(text, next(iter(bands.values())).content.system.names)
        only_light = name.attribute == "L" and f"{name.body}.eclipse_depth" not in parameters
        if name.attribute in ("r", "eclipse_depth") or only_light:
            columns[text] = list(map(typical, estimates))
            columns[f"{text}_error"] = [one["error"] for one in estimates]
        if name.attribute == "r":
            columns[f"{name.body}.transit_depth"] = [r**2 for r in columns[text]]
            # Half the range of r² from r − σ to r + σ, which unlike 2rσ is not 0 at r = 0.
            columns[f"{name.body}.transit_depth_error"] = [
                ((typical(one) + one["error"]) ** 2 - max(typical(one) - one["error"], 0) ** 2) / 2
                for one in estimates
            ]
    return _first_columns(bands) | columns if columns else {}


def _first_columns(bands: Mapping[str, Band]) -> Columns:
    columns: Columns = {"band": list(bands)}
    for place, name in enumerate(WAVELENGTHS):
        values = [band.microns()[place] for band in bands.values()]
        if not all(map(math.isnan, values)):
            columns[name] = values
    return columns


def ecsv(columns: Columns) -> bytes:
    types = dict.fromkeys(columns, "float64") | {"band": "string"}
    if "n" in columns:
        types["n"] = "int64"
    header = ecsv_header(types, {}, {}, units=dict.fromkeys(WAVELENGTHS, "um"))
    lines = [
        " ".join([quoted(label), *map(str, numbers)]) + "\n"
        for label, *numbers in zip(*columns.values(), strict=True)
    ]
    return header + "".join(lines).encode()
