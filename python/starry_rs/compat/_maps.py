"""`Map`, and two of the special kinds of map that it can return."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _grids, _images, _map_light, _tensors
from ._arguments import floats, floats_or_variable, ignore, unsupported, whole
from ._base import MapBase
from ._harmonic import HarmonicMap
from ._oblate import OblateMap
from ._rv_map import RVMap
from ._tensors import Value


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

    With `reflected` the map is an albedo. Further keywords are `amp`, `inc`, `obl` and `angle_unit`. With
    `rv` it has radial velocities, and takes `veq`, `alpha` and `velocity_unit` too. With `oblate` it takes
    `omega`, `f`, `beta` and `tpole`; its darkening is not cut off at a degree, so `gdeg` is not needed.
    """
    if rv and reflected:
        raise unsupported("Radial velocities in reflected light", "use rv=True or reflected=True")
    if oblate and (rv or reflected or not normalized):
        raise unsupported("Oblate maps with rv, reflected or normalized=False", "use oblate=True alone")
    if reflected and source_npts != 1:
        raise unsupported(
            "Light sources of finite size", "use source_npts=1, or average flux() over source points"
        )
    ydeg, udeg = whole("ydeg", ydeg, 0), whole("udeg", udeg, 0)
    kind = ReflectedMap if reflected else LimbDarkenedMap if udeg and not ydeg else HarmonicMap
    kind = OblateMap if oblate else kind
    return (RVMap if rv else kind)(ydeg, udeg, None if nw is None else whole("nw", nw, 1), lazy, **keywords)


class LimbDarkenedMap(MapBase):
    """A disk with limb darkening alone. Both its flux and its central intensity are `amp`."""

    def reset(self, **keywords: Any) -> None:
        """Return to a uniform disk. It looks the same from every side, so `inc` and `obl` do nothing."""
        super().reset(**{name: value for name, value in keywords.items() if name not in ("inc", "obl")})

    def intensity(self, mu: object = None, x: object = None, y: object = None) -> Value:
        """The intensity at `mu`, the cosine of the angle from the line of sight, or at `x`, `y`."""
        if (mu is None) == (x is None and y is None):
            raise ValueError("give either mu, or x and y")
        if mu is None:
            right = floats_or_variable("x", 0.0 if x is None else x)
            up = floats_or_variable("y", 0.0 if y is None else y)
            mu = _grids.facing(right, up)[..., 2]
        cosines = floats_or_variable("mu", mu)
        darkening = self._surface().darkening(_tensors.namespace(cosines).atleast_1d(cosines))
        return self._result(_tensors.outer(darkening, self._amp))

    def render(self, res: int = 300) -> Value:
        """An image of the disk, or one for each wavelength bin."""
        return self._result(_images.darkened_disk(self._surface(), res))

    def show(self, **keywords: Any) -> None:
        """Draw the disk, with the keywords of any map's `show`."""
        from ._show import show_map

        show_map(self, **{"grid": False, **keywords})


class ReflectedMap(HarmonicMap):
    """A Lambertian albedo, lit by a point at `xs`, `ys`, `zs` in the body's radii."""

    source_npts = 1
    _reflected = True

    def reset(self, **keywords: Any) -> None:
        """Return to a uniform albedo, or to the `amp`, `inc` and `obl` given, with no data or prior."""
        self.roughness = keywords.pop("roughness", 0.0)
        super().reset(**keywords)

    @property
    def roughness(self) -> float:
        """Always 0: the surface is Lambertian."""
        return self._result(0.0)  # type: ignore[no-any-return]

    @roughness.setter
    def roughness(self, value: object) -> None:
        if floats("roughness", value, "deg").any():
            raise unsupported("Rough (Oren-Nayar) surfaces", "roughness=0 is a Lambertian one")

    def _views(self, *arguments: Any, **keywords: Any) -> _map_light.Views:
        defaults = {"xs": 0.0, "ys": 0.0, "zs": 1.0}
        source = {
            name: floats_or_variable(name, keywords.pop(name, value)) for name, value in defaults.items()
        }
        keywords.pop("rs", None)
        return super()._views(*arguments, **keywords) | source

    def intensity(
        self,
        lat: object = 0,
        lon: object = 0,
        xs: object = 0,
        ys: object = 0,
        zs: object = 1,
        rs: object = 0,
        on94_exact: bool = False,
        illuminate: bool = True,
        *,
        limbdarken: bool = True,
        **keywords: Any,
    ) -> Value:
        """The reflected intensity, or else the albedo, with a last axis for the positions of the source."""
        keywords.pop("theta", None)
        ignore("intensity", keywords)
        points, source = self._points(lat, lon), _source(xs, ys, zs)
        light = _illumination(_grids.normals(*points)[..., None, :], source)
        if not illuminate:
            light = _tensors.namespace(light).ones_like(light)
        albedo = _images.intensity(self._surface(), *points, limbdarken)
        return self._result(albedo[..., None] * (light[..., None, :] if self._nw else light))

    def render(  # type: ignore[override]
        self,
        res: int = 300,
        projection: str = "ortho",
        illuminate: bool = True,
        theta: object = 0.0,
        xs: object = 0,
        ys: object = 0,
        zs: object = 1,
        rs: object = 0,
        on94_exact: bool = False,
    ) -> Value:
        """An image of the reflected light, or else of the albedo; several if `theta` or the source moves."""
        name, source = _grids.projection_name(projection), _source(xs, ys, zs)
        angles = self._degrees("theta", theta) + _tensors.namespace(source).zeros_like(source[..., 0])
        albedo = _images.render(self._surface(), res, name, angles)
        if not illuminate:
            return self._result(albedo)
        if name == "ortho":
            normals = _grids.facing(*_grids.square(res))
        else:
            normals = _grids.normals(*_grids.flat(name, res))
        # Off the map the albedo is NaN. It is set aside, so that none reaches a derivative by the source.
        xp, off_map = _tensors.namespace(albedo, source), np.isnan(normals).any(axis=-1)
        light = _illumination(np.nan_to_num(normals), source[..., None, None, :])
        return self._result(xp.where(off_map, np.nan, xp.where(off_map, 0.0, albedo) * light))


def _source(xs: object, ys: object, zs: object) -> Value:
    parts = floats_or_variable("xs", xs), floats_or_variable("ys", ys), floats_or_variable("zs", zs)
    xp = _tensors.namespace(*parts)
    return xp.stack(xp.broadcast_arrays(*parts), axis=-1)


def _illumination(normals: Value, source: Value) -> Value:
    """Intensity over albedo, by Lambert's law: max(0, n·ŝ)/(π d²)."""
    facing = _tensors.namespace(normals, source).maximum((normals * source).sum(axis=-1), 0)
    return facing / (np.pi * (source**2).sum(axis=-1) ** 1.5)
