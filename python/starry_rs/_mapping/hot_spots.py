"""The record of a map's brightest place, with errors that cover the choice of model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.intervals import PERCENTILES, spread
from .._parameters.maps import surface

#: The coordinates of a hot spot, in the order of every array of them.
COORDINATES = ("lat", "lon", "meridional_lon")


def no_hot_spot() -> dict[str, Any]:
    """The record of a map that has none."""
    ends = ("", "_error", "_interval", "_this_model", "_error_this_model")
    return dict.fromkeys(name + end for name in COORDINATES for end in ends)


def near(places: Array, place: Array) -> Array:
    """The columns of `places`, with each longitude moved to within half a turn of that of `place`."""
    return np.vstack([places[:1], place[1:, None] + surface.wrap(places[1:] - place[1:, None])])


def median_place(places: Array, around: Array) -> Array:
    """The median of each coordinate, with longitudes taken within half a turn of the place `around`."""
    lat, *longitudes = np.median(near(places, around), axis=1)
    return np.append(lat, surface.wrap(np.array(longitudes)))


def located(
    place: Array, averaged: Array, medians: Array | None, least: Array | float = 0.0
) -> dict[str, Any]:
    """The coordinates of a place, with the distances from it that hold 68% of the `averaged` maps' places.

    With `medians`, the distances are from those. No error is below `least`.
    """
    centre = place if medians is None else medians
    distances = np.abs(near(averaged, centre) - centre[:, None])
    errors = np.maximum(np.percentile(distances, PERCENTILES[1] - PERCENTILES[0], axis=1), least)
    record: dict[str, Any] = {}
    for name, value, middle, error in zip(COORDINATES, place, centre.tolist(), errors.tolist(), strict=True):
        reach = 90.0 if name == "lat" else math.inf
        record[name], record[f"{name}_error"] = float(value), error
        record[f"{name}_interval"] = [max(middle - error, -reach), min(middle + error, reach)]
        if medians is not None:
            record[f"{name}_median"] = middle
    return record


def spreads(places: Array) -> Array:
    """Half the central 68% of each coordinate."""
    return np.array([spread(values) for values in places])


def of_this_model(place: Array, errors: Array) -> dict[str, float]:
    """The part of the record that takes the fitted model to be right."""
    values = {f"{name}_this_model": value for name, value in zip(COORDINATES, place.tolist(), strict=True)}
    names = (f"{name}_error_this_model" for name in COORDINATES)
    return values | dict(zip(names, errors.tolist(), strict=True))


def without_latitude(record: Mapping[str, Any]) -> dict[str, Any]:
    return {key: None if key.startswith("lat") else value for key, value in record.items()}


def place_of(spot: Mapping[str, Any], name: str) -> float:
    """A latitude or longitude of a hot spot, as it is shown: the median if there is one, else the best."""
    return math.remainder(spot.get(f"{name}_median", spot[name]), 360)
