"""What a result prints of its maps, and of the models that it compared."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from .._io.terminal import printable, table
from .._mapping.description import place_of
from .._mapping.models import AS_GOOD, about_as_good, best_of_degrees
from .._mapping.records import Combination, MappingSignal, MapRecord, ModelRecord
from .numbers import direction, measurement
from .records import Report
from .spectrum import typical

_MOST_COMBINATIONS, _MOST_TERMS, _MOST_MODELS = 4, 4, 12
_LOPSIDED = 0.7
PLACES = {"lon": "hot spot longitude", "lat": "hot spot latitude", "meridional_lon": "meridional longitude"}
_TEMPERATURES = {"day": "day side", "night": "night side", "hot_spot": "hot spot"}


def form_of(record: MapRecord) -> str:
    """The degree of a map, and any eigencurves."""
    if "eigencurves" not in record or not record["lmax"]:
        return f"degree {record['lmax']}"
    count = record["eigencurves"]["count"]
    return f"degree {record['lmax']}, {count} eigencurve{'' if count == 1 else 's'}"


def map_sections(name: str, report: Report) -> list[list[str]]:
    record = report["maps"][name]
    sections = [_map_lines(name, record, report), _reliance_lines(name, record["hot_spot"])]
    if "temperature" in record:
        sections.append(_temperature_lines(name, record["temperature"]))
    return [lines for lines in sections if lines]


def _map_lines(name: str, record: MapRecord, report: Report) -> list[str]:
    rows = []
    if "eclipse_depth" in record:
        # The map "b@visit" has the depth "b.eclipse_depth@visit".
        depth = next(
            estimate
            for key, estimate in report["parameters"].items()
            if ".eclipse_depth" in key and key.replace(".eclipse_depth", "", 1) == name
        )
        rows.append(["eclipse depth (ppm)", measurement(typical(depth) / 1e-6, depth["error"] / 1e-6)])
    spot: Mapping[str, Any] = record["hot_spot"]
    for key, title in PLACES.items():
        if spot[key] is not None:
            text = direction(place_of(spot, key), _ways(key), spot[f"{key}_error"])
            low, high = spot[f"{key}_interval"]
            # A map with two peaks, or one that is held at zero, has an interval far to one side.
            if "sampling" in report or abs((low + high) / 2 - spot[key]) > _LOPSIDED * spot[f"{key}_error"]:
                text += f"  (68% credible: {low:+.1f} to {high:+.1f})"
            rows.append([title, text])
    if "mapping_signal" in record:
        rows.append(["mapping signal", _signal_text(record["mapping_signal"])])
    if "smoothing" in record:
        rows.append(["smoothing", f"{record['smoothing']:.3g}"])
    if "eigencurves" in record and (count := record["eigencurves"]["count"]):
        values = record["eigencurves"]["singular_values"]
        left_out = f"; the first left out has {values[count]:.4g}" if count < len(values) else ""
        rows.append(["singular values", f"{values[0]:.4g} to {values[count - 1]:.4g}{left_out}"])
    if record["lmax"] and (seen := record.get("visible_longitudes")) and seen != [[-180, 180]]:
        rows.append(["longitudes in view", ", ".join(range_text("lon", stretch, " deg") for stretch in seen)])
    sign = "" if record["nonnegative"] else ", negative in places"
    if sign and report.get("options", {}).get("nonnegative") == "visible":
        sign = ", negative in places that were never in view"
    title = f"Map of {printable(name)}, {form_of(record)}{sign}"
    return [title, *table(rows), *_combination_lines(record["unconstrained"])]


def _ways(key: str) -> str:
    return "NS" if key == "lat" else "EW"


def _signal_text(signal: MappingSignal) -> str:
    if not signal["samples"]:
        return "not tested: no ingress or egress"
    verdict = "detected" if signal["detected"] else "not detected"
    return f"{measurement(signal['score'], signal['error'])}  ({verdict})"


def _combination_lines(combinations: list[Combination]) -> list[str]:
    if not combinations:
        return []
    lines = ["  The data leave these combinations unconstrained (errors above 0.5):"]
    for combination in combinations[:_MOST_COMBINATIONS]:
        terms = [f"{weight:+.2f} {label}" for label, weight in combination["weights"].items()]
        more = " ..." if len(terms) > _MOST_TERMS else ""
        lines.append(f"    {' '.join(terms[:_MOST_TERMS])}{more}")
    if len(combinations) > _MOST_COMBINATIONS:
        lines.append(f"    and {len(combinations) - _MOST_COMBINATIONS} more")
    return lines


def _reliance_lines(name: str, spot: Mapping[str, Any]) -> list[str]:
    """The hot spot's error, beside what the choice of model and the eclipse's time do to it."""
    columns = {}
    if "lon_spread" in spot:
        columns["spread over models"] = [
            f"{spot[f'{key}_spread']:.1f} ({range_text(key, spot[f'{key}_range'])})" for key in PLACES
        ]
    if "lon_per_second" in spot:
        columns["if the eclipse is 1 s later"] = [
            _move_text(key, spot[f"{key}_per_second"]) for key in PLACES
        ]
    if not columns:
        return []
    names = [title.removeprefix("hot spot ") for title in PLACES.values()]
    rows = zip(names, [f"{spot[f'{key}_error']:.1f}" for key in PLACES], *columns.values(), strict=True)
    title = f"How firm the hot spot of {printable(name)} is, in degrees"
    return [title, *table([["", "error", *columns], *rows], header=True)]


def range_text(key: str, ends: Sequence[float], degree: str = "") -> str:
    """A range of latitude, or of a longitude going east."""
    return " to ".join(direction(math.remainder(end, 360), _ways(key), degree=degree) for end in ends)


def _move_text(key: str, move: float) -> str:
    return f"{abs(move):.2f} {_ways(key)[move < 0]}" if round(move, 2) else "0.00"


def _temperature_lines(name: str, found: Mapping[str, Any]) -> list[str]:
    rows = []
    for key, title in _TEMPERATURES.items():
        kelvin, (low, high) = found.get(f"{key}_median", found[key]), found[f"{key}_interval"]
        remarks = ["not observed: it follows from the model alone"] if key in found["unobserved"] else []
        if math.isnan(kelvin):
            text = "none, since the flux is negative"
        else:
            text = measurement(kelvin, found[f"{key}_error"])
        if f"{key}_median" in found or low == 0:
            remarks.insert(0, f"68% credible: {low:.0f} to {high:.0f}")
        rows.append([title, text, f"({'; '.join(remarks)})" if remarks else ""])
    return [f"Brightness temperatures of {printable(name)}, in K", *table(rows)]


def model_lines(report: Report) -> list[str]:
    """The best model of each degree, and those that fit about as well as the best of all."""
    models, maps = report["models"], report["maps"]
    name = min(maps, key=lambda name: "eclipse_depth" not in maps[name])
    good = about_as_good(models)
    wanted = [*good[:_MOST_MODELS], *best_of_degrees(models)] if len(models) > _MOST_MODELS else models
    counted = any(model["eigencurves"] is not None for model in models)
    rows = [["degree", "eigencurves", "chi2", "BIC", "longitude", "latitude", "meridional", ""]]
    for model in models:
        if model in wanted:
            verdict = "chosen" if model is good[0] else "close" if model in good else ""
            figures = [f"{model['chi2']:.2f}", f"{model['bic']:.2f}", *_place_cells(model, name)]
            rows.append([str(model["lmax"]), str(model["eigencurves"]), *figures, verdict])
    lines = table([row if counted else [row[0], *row[2:]] for row in rows], header=True)
    more = (
        f" Of {len(models)} that were fitted, {len(rows) - 1} are shown." if len(rows) <= len(models) else ""
    )
    return [
        f"Models compared, with the hot spot of {printable(name)}",
        *lines,
        f"  A close model fits about as well: its BIC is within {AS_GOOD:g} of the lowest.{more}",
    ]


def _place_cells(model: ModelRecord, name: str) -> list[str]:
    place: Mapping[str, Any] | None = model["hot_spots"][name]
    return ["" if place is None else direction(place[key], _ways(key)) for key in PLACES]
