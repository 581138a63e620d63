"""A planet's brightness temperatures: by day, by night, at its hot spot, and place by place."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._base.intervals import PERCENTILES
from .._model.internals import standalone
from .._model.system import System
from .._parameters.maps import surface
from .._parameters.maps.regions import facing
from .radiometry import temperature
from .records import Profile, Surface, Temperature, Thermal

#: The temperatures of a planet as a whole.
PARTS = ("day", "night", "hot_spot")
_MOST_DRAWS = 1000
# The day or night side was observed if some time is within this share of an orbit of its middle.
_NEAR = 0.125
STEP = 5  # degrees between the places of a profile, and of the map that is saved


class TemperatureMap(NamedTuple):
    """Brightness temperatures in K, with the ends of their 68% intervals. Each array has the same shape."""

    lat: Array
    lon: Array
    kelvin: Array
    low: Array
    high: Array
    #: Whether the place was ever in view.
    seen: NDArray[np.bool_]


def describe_temperature(
    arrays: Surface, system: System, planet: str, times: Array, sampled: bool
) -> Temperature:
    """`system` is the best one, observed at `times`. Where a draw is negative, it counts as 0 K."""
    thermal, best, draws = arrays["thermal"], arrays["best"], arrays["draws"]
    phases = _day_and_night(system, planet)
    best_light = [*(phases @ best), _peaks(best[None], arrays["place"][:, None])[0]]
    light = [*(phases @ draws.T), _peaks(draws, arrays["places"])]
    values = temperature(thermal["band"], np.array(best_light) / (thermal["r"] ** 2 or math.nan))
    low, median, high = _quantiles(thermal, np.array(light).T, slice(None))

    record: dict[str, Any] = {}
    for k, part in enumerate(PARTS):
        record[part], record[f"{part}_error"] = float(values[k]), float(high[k] - low[k]) / 2
        record[f"{part}_interval"] = [float(low[k]), float(high[k])]
        if sampled:
            record[f"{part}_median"] = float(median[k])
    middles = {"day": system[f"{planet}.t_eclipse"], "night": system[f"{planet}.t0"]}
    orbits = {part: (times - middle) / system[f"{planet}.porb"] for part, middle in middles.items()}
    record["unobserved"] = [part for part, one in orbits.items() if np.abs(one - np.rint(one)).min() > _NEAR]
    lon, lat = np.arange(-180.0, 181, STEP), np.arange(-90.0, 91, STEP)
    meridian = float(arrays["place"][1]) if arrays["place"].size else 0.0
    record["longitude_profile"] = _profile(temperatures_at(arrays, np.zeros_like(lon), lon, sampled))
    record["latitude_profile"] = _profile(temperatures_at(arrays, lat, np.full_like(lat, meridian), sampled))
    return cast(Temperature, record)


def temperatures_at(arrays: Surface, lat: Array, lon: Array, sampled: bool) -> TemperatureMap:
    """Those of the best map, or after sampling the medians. A place has the contrast π L I."""
    thermal, best = arrays["thermal"], arrays["best"]
    rows = math.pi * surface.intensity_rows(surface.degree(best), lat, lon)
    some = slice(None, None, math.ceil(len(arrays["draws"]) / _MOST_DRAWS))
    low, kelvin, high = _quantiles(thermal, arrays["draws"][some] @ rows.T, some)
    if not sampled:
        light = rows @ best
        # Where a non-negative map touches zero, rounding may take it just below.
        light[np.abs(light) < 1e-12 * np.abs(best).sum()] = 0.0
        kelvin = temperature(thermal["band"], light / (thermal["r"] ** 2 or math.nan))
    kelvin, low, high = (values.reshape(lat.shape) for values in (kelvin, low, high))
    return TemperatureMap(lat, lon, kelvin, low, high, facing(arrays["directions"], lat, lon) >= 0)


def _quantiles(thermal: Thermal, light: Array, some: slice) -> Array:
    """The lower end, median and upper end of each column's temperature, which rises with the brightness."""
    areas = thermal["r_draws"][some, None] ** 2
    brightness = np.maximum(light, 0.0) / np.where(areas > 0, areas, math.nan)
    ends = np.percentile(brightness, [PERCENTILES[0], 50, PERCENTILES[1]], axis=0)
    return temperature(thermal["band"], ends)


def _day_and_night(system: System, planet: str) -> Array:
    """The rows that take a map's coefficients to its flux at eclipse and at transit, with nothing hidden."""
    alone: Any = standalone(system, system.names.index(planet))
    alone.L = 1.0
    at_transit = system.design_matrix([system[f"{planet}.t0"]], exposure_time=0.0)
    return np.vstack([np.ravel(alone.design_matrix(theta=0.0)), at_transit[0, system.map_indices[planet]]])


def _peaks(c: Array, places: Array) -> Array:
    """π L I at the hot spot of each map. Uniform maps have none, and are as bright anywhere."""
    if not places.size:
        return c[:, 0]
    rows = surface.intensity_rows(surface.degree(c), places[0], surface.wrap(places[1]))
    return np.asarray(math.pi * np.sum(rows * c, axis=1))


def _profile(found: TemperatureMap) -> Profile:
    return cast(Profile, {name: values.tolist() for name, values in zip(found._fields, found, strict=True)})
