"""The temperatures of a result's maps, place by place, as arrays and as a file."""

from __future__ import annotations

from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import as_floats
from .._io.write import write_ecsv
from .._mapping.temperature import STEP, TemperatureMap, temperatures_at
from .records import Content

__all__ = ["TemperatureMap", "temperature_map", "with_temperatures", "write_temperatures"]


def with_temperatures(content: Content) -> list[str]:
    """The maps that have temperatures, of which there must be one."""
    if not (names := [name for name, arrays in content.surfaces.items() if "thermal" in arrays]):
        raise ValueError(
            "this fit has no temperatures: fit with teff, the star's temperature, and a passband"
        )
    return names


def temperature_map(
    content: Content, name: str, lat: ArrayLike | None = None, lon: ArrayLike | None = None
) -> TemperatureMap:
    """Without places, on a grid of (latitude, longitude) from the south-west corner to the north-east."""
    if name not in with_temperatures(content):
        raise ValueError(f"{name} is no planet's map, and has no temperatures")
    if lat is None and lon is None:
        lat, lon = np.arange(-90.0, 91, STEP)[:, None], np.arange(-180.0, 181, STEP)
    if lat is None or lon is None:
        raise ValueError("give both lat and lon, or neither")
    north, east = np.broadcast_arrays(as_floats("lat", lat, "deg"), as_floats("lon", lon, "deg"))
    if not ((np.abs(north) <= 90).all() and np.isfinite(east).all()):
        raise ValueError("lat must be between -90 and 90, and lon finite")
    return temperatures_at(content.surfaces[name], north.copy(), east.copy(), bool(content.samples))


def write_temperatures(file: IO[bytes], content: Content) -> None:
    descriptions = {
        "lat": "North is positive",
        "lon": "East is positive",
        "kelvin": "The brightness temperature; nan where the map is negative",
        "low": "The lower end of its 68% interval",
        "high": "The upper end",
        "seen": "1 if the place was ever in view, and else 0",
        "map": "Which of the maps, from 1",
    }
    units = dict.fromkeys(["lat", "lon"], "deg") | dict.fromkeys(["kelvin", "low", "high"], "K")
    names = with_temperatures(content)
    tables = [temperature_map(content, name) for name in names]
    *rounded, seen = (
        np.concatenate([values.ravel() for values in column]) for column in zip(*tables, strict=True)
    )
    numbers = np.repeat(np.arange(1, len(names) + 1), tables[0].lat.size)
    columns = [*(values.round(2) for values in rounded), seen.astype(int), numbers]
    write_ecsv(file, dict(zip(descriptions, columns, strict=True)), {"maps": names}, descriptions, units)
