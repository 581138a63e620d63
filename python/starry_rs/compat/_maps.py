"""`Map`, and the two special kinds of map that it can return."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.arrays import Array
from . import _grids
from ._base import MapBase
from ._harmonic import HarmonicMap
from ._values import floats, ignore, result, unsupported, whole

NO_VELOCITIES = "Radial velocities", "jaxoplanet and exoplanet compute them"


def Map(
    ydeg: int = 0,
    udeg: int = 0,
    nw: int | None = None,
    rv: bool = False,
    reflected: bool = False,
    oblate: bool = False,
    source_npts: int = 1,
    gdeg: int = 4,
    normalized: bool = True,
    lazy: bool | None = None,
    **keywords: Any,
) -> Any:
    """A surface map with harmonics to degree `ydeg`, limb darkening of order `udeg` and `nw` wavelength bins.

    With `reflected` the map is an albedo. Further keywords are `amp`, `inc`, `obl` and `angle_unit`.
    """
    if rv:
        raise unsupported(*NO_VELOCITIES)
    if oblate:
        raise unsupported(
            "Oblate stars", "on a sphere, Map(ydeg=2) with map[2, 0] and rotate() can darken the equator"
        )
    if reflected and source_npts != 1:
        raise unsupported(
            "Light sources of finite size", "use source_npts=1, or average flux() over source points"
        )
    ydeg, udeg = whole("ydeg", ydeg, 0), whole("udeg", udeg, 0)
    kind = ReflectedMap if reflected else LimbDarkenedMap if udeg and not ydeg else HarmonicMap
    return kind(ydeg, udeg, None if nw is None else whole("nw", nw, 1), lazy, **keywords)


class LimbDarkenedMap(MapBase):
    """A disk with limb darkening alone. Both its flux and its central intensity are `amp`."""

    def reset(self, **keywords: Any) -> None:
        """Return to a uniform disk. It looks the same from every side, so `inc` and `obl` do nothing."""
        super().reset(**{name: value for name, value in keywords.items() if name not in ("inc", "obl")})

    def intensity(self, mu: Any = None, x: Any = None, y: Any = None) -> Any:
        """The intensity at `mu`, the cosine of the angle from the line of sight, or at `x`, `y`."""
        if (mu is None) == (x is None and y is None):
            raise ValueError("give either mu, or x and y")
        if mu is None:
            mu = _grids.facing(floats("x", 0.0 if x is None else x), floats("y", 0.0 if y is None else y))[
                ..., 2
            ]
        return result(np.multiply.outer(self._darkening(np.atleast_1d(floats("mu", mu))), self._amp))

    def render(self, res: int = 300) -> Any:
        """An image of the disk, or one for each wavelength bin."""
        return result(
            np.multiply.outer(self._amp, self._darkening(_grids.facing(*_grids.square(res))[..., 2]))
        )

    def show(self, **keywords: Any) -> None:
        """Draw the disk, with the keywords of any map's `show`."""
        from ._show import show_map

        show_map(self, **{"grid": False, **keywords})


class ReflectedMap(HarmonicMap):
    """A Lambertian albedo, lit by a point at `xs`, `ys`, `zs` in the body's radii."""

    source_npts = 1
    _brightness = np.pi

    def reset(self, **keywords: Any) -> None:
        """Return to a uniform albedo, or to the `amp`, `inc` and `obl` given, with no data or prior."""
        self.roughness = keywords.pop("roughness", 0.0)
        super().reset(**keywords)

    @property
    def roughness(self) -> Any:
        """Always 0: the surface is Lambertian."""
        return result(0.0)

    @roughness.setter
    def roughness(self, value: Any) -> None:
        if self._degrees("roughness", value).any():
            raise unsupported("Rough (Oren-Nayar) surfaces", "roughness=0 is a Lambertian one")

    def _geometry(self, *args: Any, **keywords: Any) -> dict[str, Any]:
        source = {name: floats(name, keywords.pop(name, name == "zs")) for name in ("xs", "ys", "zs")}
        keywords.pop("rs", None)
        return {**super()._geometry(*args, **keywords), **source}

    def intensity(
        self,
        lat: Any = 0,
        lon: Any = 0,
        xs: Any = 0,
        ys: Any = 0,
        zs: Any = 1,
        rs: Any = 0,
        on94_exact: bool = False,
        illuminate: bool = True,
        *,
        limbdarken: bool = True,
        **keywords: Any,
    ) -> Any:
        """The reflected intensity, or else the albedo, with a last axis for the positions of the source."""
        keywords.pop("theta", None)
        ignore("intensity", keywords)
        lat, lon = self._points(lat, lon)
        source = np.atleast_2d(_source(xs, ys, zs))
        light = _illumination(_grids.normals(lat, lon)[..., None, :], source)
        light = light if illuminate else np.ones_like(light)
        return result(
            self._surface(lat, lon, limbdarken)[..., None] * (light[..., None, :] if self._nw else light)
        )

    def render(  # type: ignore[override]
        self,
        res: int = 300,
        projection: str = "ortho",
        illuminate: bool = True,
        theta: Any = 0.0,
        xs: Any = 0,
        ys: Any = 0,
        zs: Any = 1,
        rs: Any = 0,
        on94_exact: bool = False,
    ) -> Any:
        """An image of the reflected light, or else of the albedo; several if `theta` or the source moves."""
        name, source = _grids.projection_name(projection), _source(xs, ys, zs)
        theta = self._degrees("theta", theta)
        albedo = self._render(res, name, theta + np.zeros(source.shape[:-1]))
        if not illuminate:
            return result(albedo)
        normals = (
            _grids.facing(*_grids.square(res)) if name == "ortho" else _grids.normals(*_grids.flat(name, res))
        )
        return result(albedo * _illumination(normals, source[..., None, None, :]))


def _source(xs: Any, ys: Any, zs: Any) -> Array:
    return np.stack(np.broadcast_arrays(floats("xs", xs), floats("ys", ys), floats("zs", zs)), axis=-1)


def _illumination(normals: Array, source: Array) -> Array:
    """Intensity over albedo, by Lambert's law: max(0, n·ŝ)/(π d²)."""
    distance = np.linalg.norm(source, axis=-1)
    return np.asarray(np.maximum((normals * source).sum(axis=-1), 0) / (np.pi * distance**3))
