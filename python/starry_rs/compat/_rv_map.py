"""The map that `Map(rv=True)` makes."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._adapters.variables import is_variable
from . import _grids, _map_light, _tensors, _velocities
from ._base import MapBase, surface_of
from ._harmonic import HarmonicMap
from ._tensors import Value
from ._units import Measured, UnitChoice, held
from ._velocities import Spin


class RVMap(HarmonicMap):
    """A map that spins, and so has a radial velocity. At `obl` = 0 the limb at +x recedes."""

    fdeg = _velocities.DEGREE
    Nf = (fdeg + 1) ** 2

    velocity_unit = UnitChoice()
    veq = Measured("velocity_unit", "The speed of the equator.")
    alpha = Measured(None, "The shear: the spin slows as 1 − `alpha` sin²(latitude). It moves no spot.")

    def reset(self, **keywords: Any) -> None:
        """Return to a uniform map at rest, or to the values given, with no data or prior."""
        if "velocity_unit" in keywords:
            self.velocity_unit = keywords.pop("velocity_unit")
        self.veq, self.alpha = keywords.pop("veq", 0.0), keywords.pop("alpha", 0.0)
        super().reset(**keywords)

    def rv(self, **geometry: Any) -> Value:
        """The mean velocity of the light in view, in m/s away from us, for the keywords of `flux`."""
        spin, views = _spin(self), self._views(**geometry)
        wider = spin.surface._replace(ydeg=self.ydeg + self.fdeg)
        return self._result(spin.mean(*spin.moments(_map_light.design_matrix(wider, views), views["theta"])))

    def intensity(self, lat: object = 0, lon: object = 0, *, rv: bool = True, **keywords: Any) -> Value:
        """The intensity; with `rv`, times the velocity, as both are seen from above the point (0, 0)."""
        intensity = super().intensity(lat, lon, **keywords)
        if not rv:
            return intensity
        field = _spin(self).field(_grids.normals(*self._points(lat, lon)))
        return self._result(intensity * (field[..., None] if self.nw else field))

    def render(
        self, res: int = 300, projection: str = "ortho", theta: object = 0.0, rv: bool = True
    ) -> Value:
        """As for any map. With `rv`, an `ortho` image is the intensity times the velocity."""
        image = super().render(res, projection, theta)
        if not rv or _grids.projection_name(projection) != "ortho":
            return image
        # Off the disk the image is NaN. It is set aside, so that none reaches a derivative.
        normals = _grids.facing(*_grids.square(res))
        field, off_disk = _spin(self).field(np.nan_to_num(normals)), np.isnan(normals).any(axis=-1)
        xp = _tensors.namespace(image, field)
        return self._result(xp.where(off_disk, np.nan, xp.where(off_disk, 0.0, image) * field))


def _spin(map: RVMap) -> Spin:
    return Spin(surface_of(map), held(map, "veq"), held(map, "alpha"))


def spin_of(map: MapBase) -> Spin | None:
    """How a map spins, unless its velocity is sure to be zero."""
    if not isinstance(map, RVMap):
        return None
    spin = _spin(map)
    return spin if is_variable(spin.veq) or spin.veq else None
