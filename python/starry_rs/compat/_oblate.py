"""starry's oblate, gravity-darkened star, as one of the engine's ellipsoids.

The engine darkens by a power of the gravity that the oblateness implies. starry has Planck's law at
T = `tpole` (g/g at the pole)^`beta`, and an `omega` of its own. So the power is chosen to give the equator
its right brightness, and what is left of starry's darkening is put into the map.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .. import _core
from .._adapters.variables import has_variables
from .._base.arrays import Array, broadcast
from .._engine.views import by_rows
from .._mapping.radiometry import log_planck
from . import _grids
from ._arguments import unsupported
from ._harmonic import HarmonicMap
from ._rotations import harmonics
from ._surface import Surface
from ._tensors import Value
from ._units import Measured, to_held_unit

# The share of the brightness that the map may leave out, and the degree by which it must have got there.
_TOLERANCE, _MOST_DEGREE = 1e-10, 60
# The engine's limits on the oblateness that it darkens by gravity, and on the power.
_FLATTEST, _STEEPEST = 0.33, 10.0


class OblateMap(HarmonicMap):
    """A spheroid whose equator is darkened by its spin. Unocculted and uniform, it has the flux `amp`."""

    omega = Measured(None, "The angular speed over that at break-up, which sets the gravity.")
    f = Measured(None, "The oblateness: the pole's radius is 1 − f.")
    beta = Measured(None, "The exponent of the gravity in the temperature.")
    tpole = Measured(None, "The temperature of the pole, in K.")

    def reset(self, **keywords: Any) -> None:
        """Return to a uniform sphere that does not spin, or to the values given, with no data or prior."""
        for name, default in {"omega": 0.0, "f": 0.0, "beta": 0.23, "tpole": 6000.0}.items():
            setattr(self, name, keywords.pop(name, default))
        super().reset(**keywords)

    @property
    def fproj(self) -> Value:
        """The oblateness of its outline on the sky."""
        require_numbers(self._inc_degrees, self.f)
        sin = math.sin(math.radians(self._inc_degrees))
        return 1 - math.sqrt(1 - self.f * (2 - self.f) * sin**2)

    def flux(self, *, integrated: bool = False, **geometry: Any) -> Value:
        """The light curve, of shape (n,) or (n, nw), behind a disc. `integrated` sums over wavelength."""
        each = [self._behind(self._state(band), geometry)[..., 0] for band in range(self._nw or 1)]
        flux = np.stack(each, axis=-1) * self._amp
        return self._result(flux if self._nw and not integrated else flux.sum(axis=-1))

    def design_matrix(self, **geometry: Any) -> Value:
        """The matrix A with flux = `amp` · A @ `y`, for the keywords of `flux`."""
        if self._nw:
            raise unsupported("Design matrices of an oblate map with nw", "use a map for each wavelength")
        return self._result(self._behind(self._state(0, np.eye(self.Ny)), geometry))

    def render(self, res: int = 300, projection: str = "ortho", theta: object = 0.0) -> Value:
        """An image with its first row at the bottom, or one for each `theta` or wavelength bin.

        Only `ortho` is flattened, turned, tilted and darkened.
        """
        if _grids.projection_name(projection) != "ortho":
            return super().render(res, projection, theta)
        angles = self._degrees("theta", theta)
        require_numbers(angles)
        if self._nw and angles.size != 1:
            raise ValueError("theta must be one number for a map with nw, whose frames are its bins")
        angles = angles.reshape(()) if self._nw else angles
        points = np.stack(np.broadcast_arrays(angles[..., None, None], *_grids.square(res)), axis=-1)
        images = [
            amp * self._state(band).intensity_on_sky(points.ravel()).reshape(points.shape[:-1])
            for band, amp in enumerate(np.atleast_1d(self._amp))
        ]
        return self._result(np.array(images) if self._nw else images[0])

    def _behind(self, state: _core.Body, geometry: dict[str, Any]) -> Array:
        """The flux of a `state`, with a last axis for its bands."""
        views = self._views(**geometry)
        require_numbers(*views.values())
        shape, series = broadcast(list(views.items()))
        return by_rows(state.flux_behind, shape, series, state.bands)

    def _state(self, band: int, y: Array | None = None) -> _core.Body:
        """The core's star in one wavelength bin. It has a band for each column of `y`, if that is given."""
        surface = self._surface()
        require_numbers(*surface, self.omega, self.f, self.beta, self.tpole)
        wav = np.ravel(to_held_unit(self, "wav_unit", "wav", self.wav))
        if wav.size != (self._nw or 1) or not (wav > 0).all():
            raise ValueError(f"wav is {self.wav}; it must be one positive wavelength for each bin")
        power, rest = _darkening(self.omega, self.f, self.beta, self.tpole, wav[band] / 1000)
        y = surface.y.reshape(self.Ny, -1)[:, [band]] if y is None else y
        uniform = self._star(_times_zonal(np.ones((1, 1)), rest), power)
        return self._star(_times_zonal(y, rest) / uniform.flux_behind(np.zeros(4)), power)

    def _star(self, y: Array, power: float) -> _core.Body:
        surface, bands = self._surface(), y.shape[1]
        state = _core.Body(math.isqrt(len(y)) - 1, bands, False, False).with_y(y.T.ravel())
        values = {"inc": surface.inc, "obl": surface.obl, "oblateness": self.f, "gravity_darkening": power}
        state = state.with_u("polynomial", np.tile(surface.u, bands))
        return state.with_values([(name, [value]) for name, value in values.items()])


def oblate_band(map: OblateMap, band: int) -> tuple[Surface, dict[str, float]]:
    """One wavelength bin as the engine has it: the map with its share of the darkening, and the shape."""
    state = map._state(band)  # noqa: SLF001
    surface = map._surface()._replace(ydeg=state.degree, nw=None, y=state.y())  # noqa: SLF001
    shape = {name: state.get(name)[0] for name in ("oblateness", "gravity_darkening")}
    return surface._replace(amp=np.ravel(surface.amp)[band]), shape


def require_numbers(*values: object) -> None:
    if has_variables(*values):
        raise unsupported("Variables with an oblate star", "starry_rs.pymc takes a Primary(oblateness=...)")


def _log_gravity(squared_omega: float, f: float, sin_lat: Array) -> Array:
    """ln(g/g at the pole), at these latitudes of the sphere from which the spheroid is squeezed."""
    level, height = 1 - sin_lat**2, ((1 - f) * sin_lat) ** 2
    pull = (level + height) ** -1.5
    return np.asarray(np.log(level * (pull - squared_omega) ** 2 + height * pull**2) / 2 + 2 * np.log1p(-f))


def _darkening(omega: float, f: float, beta: float, tpole: float, microns: float) -> tuple[float, Array]:
    """The engine's power of the gravity, and the Legendre series in sin(latitude) of what is left."""
    if not abs(omega) < 1:
        raise ValueError(f"omega is {omega}; it must be below 1, at which a star breaks up")
    if not (0 <= f < 1 and 0 < tpole < math.inf and math.isfinite(beta)):
        raise ValueError(f"f is {f}, beta {beta} and tpole {tpole}; f must be in [0, 1), and tpole above 0")

    def log_brightness(sin_lat: Array) -> Array:
        temperature = tpole * np.exp(beta * _log_gravity(omega**2, f, sin_lat))
        return np.asarray(log_planck(microns, temperature) - log_planck(microns, tpole))

    nodes, weights = legendre.leggauss(2 * _MOST_DEGREE)
    power, logs, equator, own = 0.0, log_brightness(nodes), np.zeros(()), 2 * f / (1 - f)
    if 0 < f <= _FLATTEST and (lightest := float(_log_gravity(own, f, equator))):
        power = float(np.clip(log_brightness(equator) / lightest, -_STEEPEST, _STEEPEST))
        logs = logs - power * _log_gravity(own, f, nodes)
    degrees = np.arange(_MOST_DEGREE + 3)
    series = (degrees + 0.5) * ((weights * np.exp(logs)) @ legendre.legvander(nodes, degrees[-1]))
    degree = np.flatnonzero(np.abs(series) > _TOLERANCE * series[0]).max()
    if degree > _MOST_DEGREE:
        raise ValueError(
            f"omega = {omega} with f = {f} is too near break-up for Planck's law: "
            "use starry_rs.Primary(oblateness=..., gravity_darkening=...)"
        )
    return power, series[: degree + 1]


def _times_zonal(y: Array, series: Array) -> Array:
    """The coefficients of the maps in the columns of `y`, times a Legendre `series` in sin(latitude)."""
    own = math.isqrt(len(y)) - 1
    degree = own + len(series) - 1
    sines, weights = legendre.leggauss(degree + 1)
    count = 2 * degree + 1
    lat, lon = (
        np.repeat(np.degrees(np.arcsin(sines)), count),
        np.tile(np.arange(count) * 360 / count, degree + 1),
    )
    basis = np.pi * harmonics(degree, lat, lon)
    factors = np.repeat(weights * legendre.legval(sines, series) / (2 * count), count)
    return np.asarray(basis.T @ (factors[:, None] * (basis[:, : len(y)] @ y)))
