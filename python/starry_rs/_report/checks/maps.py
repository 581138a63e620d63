"""Reasons not to believe a map. They rest on its errors, and so are judged from the finished report."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ..._mapping.analysis import is_smoothed_away
from ..._mapping.models import about_as_good
from ..._mapping.records import MapRecord
from ..map_text import PLACES, range_text
from ..numbers import direction, measurement

# In degrees. Less is printed as 0.0, and may be the rounding of a latitude that symmetry holds at zero.
_LEAST_SPREAD = 0.05
# In degrees. A latitude that is free to follow the data has a larger error than this, or than the longitude.
_LEAST_LATITUDE_ERROR = 1.0


def map_warnings(report: Mapping[str, Any]) -> list[str]:
    checks = (
        _no_mapping_signal,
        _rests_on_model,
        _latitude_of_eigencurves,
        _unseen_hot_spot,
        _extreme_smoothing,
        _no_temperature,
    )
    return [warning for name in report["maps"] for check in checks for warning in check(name, report)]


def _no_mapping_signal(name: str, report: Mapping[str, Any]) -> Iterator[str]:
    record = report["maps"][name]
    if "mapping_signal" not in record or (signal := record["mapping_signal"])["detected"]:
        return
    if not signal["samples"]:
        yield f"the mapping signal of {name} cannot be tested, since the data have no ingress or egress of it"
    elif record["hot_spot"]["lon"] is not None:
        yield (
            f"{name} shows no mapping signal ({measurement(signal['score'], signal['error'])}): a uniform "
            "disk with a phase curve predicts the eclipse as well, so the map's latitudes are not measured, "
            "and its longitudes only by the phase curve"
        )


def _rests_on_model(name: str, report: Mapping[str, Any]) -> Iterator[str]:
    spot: Mapping[str, Any] = report["maps"][name]["hot_spot"]
    if "lon_spread" not in spot:
        return
    good = about_as_good(report["models"])
    if any(model["hot_spots"][name] is None for model in good):
        yield f"a uniform map of {name} fits about as well, so its hot spot is not detected"
    wider = [
        f"the {title.removeprefix('hot spot ')} from {range_text(key, spot[f'{key}_range'], degree=' deg')} "
        f"(a spread of {spot[f'{key}_spread']:.1f} against an error of {spot[f'{key}_error']:.1f})"
        for key, title in PLACES.items()
        if spot[f"{key}_spread"] > max(spot[f"{key}_error"], _LEAST_SPREAD)
    ]
    if wider:
        yield (
            f"the hot spot of {name} depends more on the model than on the noise. The {len(good)} models "
            f"that fit about as well put {'; '.join(wider)}. Quote the spread beside the error"
        )


def _latitude_of_eigencurves(name: str, report: Mapping[str, Any]) -> Iterator[str]:
    """The first eigencurves are those of the phase curve, and each map of them has a fixed tilt."""
    record = report["maps"][name]
    spot: Mapping[str, Any] = record["hot_spot"]
    if "eigencurves" not in record or spot["lat"] is None:
        return
    if spot["lat_error"] < min(spot["lon_error"], _LEAST_LATITUDE_ERROR):
        yield (
            f"the latitude of the hot spot of {name}, {direction(spot['lat'], 'NS')}, is set by the shapes "
            f"of its {record['eigencurves']['count']} eigencurves and not by the data, so its small error "
            "means nothing: quote no latitude, or fit more eigencurves"
        )


def _unseen_hot_spot(name: str, report: Mapping[str, Any]) -> Iterator[str]:
    record = report["maps"][name]
    if (
        (lon := record["hot_spot"]["lon"]) is not None
        and "eclipse_depth" in record
        and not _is_seen(record, lon)
    ):
        yield (
            f"the hot spot of {name}, at {direction(lon, 'EW')}, is beyond the longitudes that were in "
            "view or at their edge, so it is not measured: use fewer shapes (eigencurves) or smoothing"
        )


def _is_seen(record: MapRecord, lon: float) -> bool:
    """Whether it is in view by more than a degree."""
    return any(
        east - west == 360 or 1 < (lon - west) % 360 < (east - west) % 360 - 1
        for west, east in record["visible_longitudes"]
    )


def _extreme_smoothing(name: str, report: Mapping[str, Any]) -> Iterator[str]:
    if is_smoothed_away(report["maps"][name], report["options"]):
        yield f"the data favour smoothing {name} to a uniform map, so its hot spot is not detected"


def _no_temperature(name: str, report: Mapping[str, Any]) -> Iterator[str]:
    found: Mapping[str, Any] = report["maps"][name].get("temperature", {})
    for side in ("day", "night"):
        if found and math.isnan(found[side]) and side not in found["unobserved"]:
            yield (
                f"the {side} side of {name} has a negative flux at the best fit, and so no temperature: use "
                "the upper end of its interval, or keep the map non-negative"
            )
