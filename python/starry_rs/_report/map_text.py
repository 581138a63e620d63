"""What a result prints of its maps, and of the models that it compared."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .._mapping.hot_spots import place_of
from .._mapping.models import AS_GOOD, about_as_good, best_of_degrees
from .._mapping.records import Combination, MappingSignal, MapRecord, ModelRecord
from .numbers import bearing, direction, plus_minus, rounded
from .records import Report
from .sections import Section, Table

_MOST_COMBINATIONS, _MOST_TERMS, _MOST_MODELS = 4, 4, 12
_PLACES = {"lon": "hot spot longitude", "lat": "hot spot latitude", "meridional_lon": "meridional longitude"}
_SIDES = {"day": "day side", "night": "night side"}
_PPM = 1e6


def form_of(record: MapRecord) -> str:
    """The degree of a map, and any eigencurves."""
    if "eigencurves" not in record or not record["lmax"]:
        return f"degree {record['lmax']}"
    count = record["eigencurves"]["count"]
    return f"degree {record['lmax']}, {count} eigencurve{'' if count == 1 else 's'}"


def map_sections(name: str, report: Report) -> list[Section]:
    """The sections on one map: itself, its phase curve, how firm its hot spot is, and its temperatures."""
    record = report["maps"][name]
    sections = [
        _map_section(name, record, report),
        _phase_curve_section(name, record.get("phase_curve", {})),
        _reliance_section(name, record["hot_spot"]),
        _temperature_section(name, record.get("temperature", {})),
    ]
    return [section for section in sections if section is not None]


def _map_section(name: str, record: MapRecord, report: Report) -> Section:
    rows = []
    if "eclipse_depth" in record:
        # The map "b@visit" has the depth "b.eclipse_depth@visit".
        depth = next(
            estimate
            for key, estimate in report["parameters"].items()
            if ".eclipse_depth" in key and key.replace(".eclipse_depth", "", 1) == name
        )
        value = depth.get("median", depth["value"])
        rows.append(["eclipse depth (ppm)", _flux_text(value, depth["error"], depth.get("upper_limit"))])
    rows += _place_rows(record)
    if "mapping_signal" in record:
        rows.append(["mapping signal", _signal_text(record["mapping_signal"])])
    if "smoothing" in record:
        rows.append(["smoothing", f"{record['smoothing']:.3g}"])
    if "eigencurves" in record and (count := record["eigencurves"]["count"]):
        values = record["eigencurves"]["singular_values"]
        left_out = f"; the first left out has {values[count]:.4g}" if count < len(values) else ""
        rows.append(["singular values", f"{values[0]:.4g} to {values[count - 1]:.4g}{left_out}"])
    if record["lmax"] and (seen := record.get("visible_longitudes")) and seen != [[-180, 180]]:
        rows.append(["longitudes in view", ", ".join(_range_text("lon", ends, "°") for ends in seen)])
    sign = ""
    if record["lmax"] and not record["nonnegative"] and "picture" not in record:
        unseen = report["options"].get("nonnegative") == "visible"
        sign = ", negative in places" + (" that were never in view" if unseen else "")
    title = f"Map of {name}, {form_of(record)}{sign}"
    return Section(title, [Table(rows), *_combination_lines(record["unconstrained"])])


def _flux_text(value: float, error: float, limit: float | None) -> str:
    text = plus_minus(_PPM * value, _PPM * error)
    return text if limit is None else f"{text}  (under {rounded(_PPM * limit, _PPM * error)} at 95%)"


def _place_rows(record: MapRecord) -> Iterator[list[str]]:
    spot: Mapping[str, Any] = record["hot_spot"]
    for key, title in _PLACES.items():
        if spot[key] is not None:
            yield [title, bearing(place_of(spot, key), _ways(key), spot[f"{key}_error"])]
        elif spot["lon"] is not None:
            yield [title, "not measured"]


def _ways(key: str) -> str:
    return "NS" if key == "lat" else "EW"


def _signal_text(signal: MappingSignal) -> str:
    if not signal["samples"]:
        return "not tested: no ingress or egress"
    verdict = "detected" if signal["detected"] else "not detected"
    return f"{plus_minus(signal['score'], signal['error'])}  ({verdict})"


def _combination_lines(combinations: list[Combination]) -> list[str]:
    if not combinations:
        return []
    if len(combinations) > _MOST_COMBINATIONS:
        return [f"The data leave {len(combinations)} combinations of y unconstrained (errors above 0.5)."]
    lines = ["The data leave these combinations unconstrained (errors above 0.5):"]
    for combination in combinations:
        terms = [f"{weight:+.2f} {label}" for label, weight in combination["weights"].items()]
        lines.append(f"  {' '.join(terms[:_MOST_TERMS])}{' ...' if len(terms) > _MOST_TERMS else ''}")
    return lines


def _phase_curve_section(name: str, curve: Mapping[str, Any]) -> Section | None:
    """There is none for an eclipse alone, whose day side is its depth."""
    if curve.get("night") is None and curve.get("amplitude") is None:
        return None
    models = [curve, curve["sinusoids"]] if "sinusoids" in curve else [curve]
    titles = {key: f"{title} (ppm)" for key, title in (_SIDES | {"amplitude": "peak to peak"}).items()}
    rows = [
        [title, *(_phase_curve_text(model, key) for model in models)]
        for key, title in (titles | {"offset": "offset of the peak"}).items()
        if curve[key] is not None
    ]
    header = ["", "", f"as two sinusoids (χ² {models[1]['chi2']:.2f})"] if len(models) > 1 else []
    return Section(f"Phase curve of {name}", [Table(rows, header)])


def _phase_curve_text(curve: Mapping[str, Any], key: str) -> str:
    if curve[key] is None:
        return ""
    if key == "offset":
        return bearing(curve[key], "EW", curve["offset_error"])
    return _flux_text(curve[key], curve[f"{key}_error"], curve.get(f"{key}_upper_limit"))


def _reliance_section(name: str, spot: Mapping[str, Any]) -> Section | None:
    """The hot spot in the fitted model alone, over the models compared, and with another time of eclipse."""
    keys = [key for key in _PLACES if spot[key] is not None]
    columns = {}
    if spot.get("lon_this_model") is not None:
        columns["if this model is right"] = [
            bearing(spot[f"{key}_this_model"], _ways(key), spot[f"{key}_error_this_model"]) for key in keys
        ]
    if "lon_spread" in spot:
        columns["in the models compared"] = [_range_text(key, spot[f"{key}_range"]) for key in keys]
    if "lon_per_second" in spot:
        columns["if the eclipse is 1 s later"] = [_move_text(key, spot[f"{key}_per_second"]) for key in keys]
    if not (keys and columns):
        return None
    rows = zip((_PLACES[key].removeprefix("hot spot ") for key in keys), *columns.values(), strict=True)
    return Section(f"What the hot spot of {name} depends on", [Table(list(rows), ["", *columns])])


def _range_text(key: str, ends: Sequence[float], degree: str = "") -> str:
    """A range of latitude, or of longitude going east."""
    return " to ".join(direction(math.remainder(end, 360), _ways(key), degree=degree) for end in ends)


def _move_text(key: str, move: float) -> str:
    return f"{abs(move):.2f}° {_ways(key)[move < 0]}" if round(move, 2) else "0.00°"


def _temperature_section(name: str, found: Mapping[str, Any]) -> Section | None:
    if not found:
        return None
    rows = []
    for key, title in (_SIDES | {"hot_spot": "hot spot"}).items():
        kelvin, (low, high) = found.get(f"{key}_median", found[key]), found[f"{key}_interval"]
        limit = found.get(f"{key}_upper_limit")
        under = "" if limit is None else f"under {limit:.0f} at 95%"
        if key in found["unobserved"] or len(found["unobserved"]) == len(_SIDES):
            rows.append([title, "not observed", ""])
        elif math.isnan(kelvin):
            rows.append([title, under or "none, since the flux is negative", ""])
        else:
            credible = f"68% credible: {low:.0f} to {high:.0f}" if f"{key}_median" in found or under else ""
            remarks = "; ".join(filter(None, [credible, under]))
            rows.append([title, plus_minus(kelvin, found[f"{key}_error"]), remarks and f"({remarks})"])
    star = ""
    if "teff" in found:
        teff = plus_minus(found["teff"], found["teff_error"])
        star = (
            f", for a black-body star of {teff} K"
            if found["black_body"]
            else ", for the star's given spectrum"
        )
    return Section(f"Brightness temperatures of {name} in K{star}", [Table(rows)])


def model_lines(report: Report) -> Section:
    """The best model of each degree, and those that fit about as well as the best of all."""
    models, maps = report["models"], report["maps"]
    name = min(maps, key=lambda name: "eclipse_depth" not in maps[name])
    good = about_as_good(models)
    wanted = [*good[:_MOST_MODELS], *best_of_degrees(models)] if len(models) > _MOST_MODELS else models
    rows = [["degree", "eigencurves", "χ²", "BIC", "longitude", "latitude", "meridional", ""]]
    for model in models:
        if model in wanted:
            verdict = "chosen" if model is good[0] else "close" if model in good else ""
            figures = [f"{model['chi2']:.2f}", f"{model['bic']:.2f}", *_place_cells(model, name)]
            rows.append([str(model["lmax"]), str(model["eigencurves"]), *figures, verdict])
    located = any(model["hot_spots"][name] for model in models)
    left_out = {
        "eigencurves": all(model["eigencurves"] is None for model in models),
        "latitude": maps[name]["hot_spot"]["lat"] is None or not located,
    } | dict.fromkeys(["longitude", "meridional"], not located)
    header, *shown = (
        [cell for title, cell in zip(rows[0], row, strict=True) if not left_out.get(title)] for row in rows
    )
    more = f" Of {len(models)} that were fitted, {len(shown)} are shown." if len(shown) < len(models) else ""
    return Section(
        f"Models compared, with the hot spot of {name}" if located else "Models compared",
        [
            Table(shown, header),
            f"A close model fits about as well: its BIC is within {AS_GOOD:g} of the lowest.{more}",
        ],
    )


def _place_cells(model: ModelRecord, name: str) -> list[str]:
    place: Mapping[str, Any] | None = model["hot_spots"][name]
    return ["" if place is None else bearing(place[key], _ways(key)) for key in _PLACES]
