"""A planet's brightness temperatures: by day, by night, at its hot spot, and place by place."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._base.intervals import PERCENTILES, spread, upper_limit_of
from .._optimize.gaussian import normal_draws
from .._optimize.quadratic import DAMPING
from .._optimize.solution import Solution
from .._parameters.maps import surface
from .._parameters.maps.block import MapBlock
from .._parameters.maps.regions import facing
from .._posterior.posterior import Posterior
from .phase_curve import Fluxes
from .radiometry import Band, star_error, temperature
from .records import Picture, Profile, Surface, Temperature, Thermal

_MOST_DRAWS = 1000
_QUANTILES = (PERCENTILES[0], 50, PERCENTILES[1])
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


def thermal_of(
    posterior: Posterior, solution: Solution, drawn: Array | None, block: MapBlock, draws: Array, band: Band
) -> Thermal:
    """What turns a map into temperatures. `draws` are those of the map, and `drawn` any samples of x."""
    signal, name = posterior.light_models_of(block)[0].signal, f"{block.body}.r"
    rng = np.random.default_rng(1)
    rest, star = rng.permutation(normal_draws(rng, len(draws) + 1, 2))[: len(draws)].T
    if (index := signal.parameters.get(name)) is None:
        radius = float(signal.system[name])
        radii = np.full(len(draws), radius)
    elif drawn is not None:
        radius, radii = float(solution.x[index]), drawn[:, index]
    else:
        # The radius of each draw comes from the best fit's Gaussian, given that draw's map.
        factor = solution.quadratic.factor(DAMPING)[np.append(block.indices, index)]
        triangle = np.asarray(np.linalg.qr(factor.T, mode="r"))
        moved = (draws - block.coefficients(solution.x)) @ block.basis
        normal = np.linalg.solve(triangle[:-1, :-1].T, moved.T).T
        radius = float(solution.x[index])
        radii = radius + np.column_stack([normal, rest]) @ triangle[:, -1]
    return Thermal(band=band, r=radius, r_draws=np.abs(radii) * np.exp(star_error(band) * star / 2))


def shown(arrays: Surface) -> Picture:
    """The map that is drawn, and that places have their temperatures from."""
    return arrays.get("picture") or Picture(best=arrays["best"], draws=arrays["draws"])


def describe_temperature(
    arrays: Surface,
    fluxes: Fluxes,
    averaged: Array | None,
    unobserved: list[str],
    sampled: bool,
    as_fitted: bool,
) -> Temperature:
    """The temperatures of a planet with these `fluxes`. Where a draw is negative, it counts as 0 K.

    The error at the hot spot comes from the draws of `averaged` maps, if there are any.

    Temperature rises so steeply from zero flux that noise alone would give a precise one. So a flux under two
    errors has only its interval and upper limit, unless the temperatures are to be `as_fitted`.
    """
    thermal, band = arrays["thermal"], arrays["thermal"]["band"]
    parts = {"day": (fluxes.best[0], fluxes.draws[:, 0]), "night": (fluxes.best[1], fluxes.draws[:, 1])}
    record: dict[str, Any] = {}
    for part, (best, draws) in (parts | {"hot_spot": _hot_spot_light(arrays, averaged)}).items():
        brightness = _brightness(thermal, draws)
        limit = upper_limit_of(brightness)
        ends = np.maximum(np.percentile(brightness, _QUANTILES), 0.0)
        wanted = np.array([best / (thermal["r"] ** 2 or math.nan), limit or 0.0, *ends])
        value, most, low, median, high = temperature(band, wanted).tolist()
        error = (high - low) / 2
        if not as_fitted and best < 2 * spread(draws):
            value = median = error = math.nan
        record |= {part: value, f"{part}_error": error, f"{part}_interval": [low, high]}
        if sampled:
            record[f"{part}_median"] = median
        if limit is not None:
            record[f"{part}_upper_limit"] = most
    record |= {"teff": band["teff"], "teff_error": band["teff_error"], "black_body": band["black_body"]}
    record["unobserved"] = unobserved
    lon, lat = np.arange(-180.0, 181, STEP), np.arange(-90.0, 91, STEP)
    meridian = float(arrays["place"][1]) if arrays["place"].size else 0.0
    record["longitude_profile"] = _profile(temperatures_at(arrays, np.zeros_like(lon), lon, sampled))
    record["latitude_profile"] = _profile(temperatures_at(arrays, lat, np.full_like(lat, meridian), sampled))
    return cast(Temperature, record)


def temperatures_at(arrays: Surface, lat: Array, lon: Array, sampled: bool) -> TemperatureMap:
    """The temperatures of the picture, or the medians of a sampled map. A place has the contrast π L I."""
    thermal, picture = arrays["thermal"], shown(arrays)
    best, draws = picture["best"], picture["draws"]
    rows = math.pi * surface.intensity_rows(surface.degree(best), lat, lon)
    some = slice(None, None, math.ceil(len(draws) / _MOST_DRAWS))
    brightness = np.maximum(draws[some] @ rows.T, 0.0) / _areas(thermal, len(draws))[some, None]
    low, kelvin, high = temperature(thermal["band"], np.percentile(brightness, _QUANTILES, axis=0))
    if "picture" in arrays or not sampled:
        light = rows @ best
        # Where a non-negative map touches zero, rounding may take it just below.
        light[np.abs(light) < 1e-12 * np.abs(best).sum()] = 0.0
        kelvin = temperature(thermal["band"], light / (thermal["r"] ** 2 or math.nan))
    kelvin, low, high = (values.reshape(lat.shape) for values in (kelvin, low, high))
    return TemperatureMap(lat, lon, kelvin, low, high, facing(arrays["directions"], lat, lon) >= 0)


def _areas(thermal: Thermal, count: int) -> Array:
    """r² for each of `count` draws. Those that are not of the fitted map get them in no particular order."""
    areas = np.resize(thermal["r_draws"], count) ** 2
    return np.where(areas > 0, areas, math.nan)


def _brightness(thermal: Thermal, light: Array) -> Array:
    """The planet's radiance over the star's, for draws of its flux."""
    return light / _areas(thermal, len(light))


def _hot_spot_light(arrays: Surface, averaged: Array | None) -> tuple[float, Array]:
    """π L I at the hot spot, for the picture and for each draw. Without a hot spot it is the map's mean."""
    place = arrays["place"]
    if not place.size:
        return float(arrays["best"][0]), arrays["draws"][:, 0]

    def light(c: Array, places: Array) -> Array:
        rows = surface.intensity_rows(surface.degree(c), places[0], surface.wrap(places[1]))
        return np.asarray(math.pi * np.sum(rows * c, axis=-1))

    best = float(light(shown(arrays)["best"], place[:, None])[0])
    return best, light(arrays["draws"], arrays["places"]) if averaged is None else light(
        averaged, place[:, None]
    )


def _profile(found: TemperatureMap) -> Profile:
    return cast(Profile, {name: values.tolist() for name, values in zip(found._fields, found, strict=True)})
