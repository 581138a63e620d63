"""What every kind of starry map has: coefficients, an amplitude, and the linear solve."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.arrays import Array, degree
from .._model import map as _map
from . import _indexing, _inference
from ._config import config
from ._units import UnitChoice, WithUnits
from ._values import finite, fitted, floats, ignore, result


class MapBase(WithUnits, _inference.Solvable):
    """Holds starry's state, in which Y(0,0) is 1, and builds a `starry_rs.Map` from it for each call."""

    angle_unit = UnitChoice()
    Nf = 1
    fdeg = 0

    _amp: Array
    _inc = 90.0
    _obl = 0.0
    _prior: _inference.Gaussian | None = None

    def __init__(self, ydeg: int, udeg: int, nw: int | None, lazy: bool | None, **keywords: Any) -> None:
        super().__init__()
        self._ydeg, self._udeg, self._nw = degree(ydeg), udeg, nw
        self._lazy = config.lazy if lazy is None else lazy
        self.wav = keywords.pop("wav", result(np.linspace(400.0, 900.0, nw) if nw else 650.0))
        if "angle_unit" in keywords:
            self.angle_unit = keywords.pop("angle_unit")
        self.reset(**keywords)

    def reset(self, *, amp: Any = 1.0, **keywords: Any) -> None:
        """Return to a uniform map with no data or prior. The unit of angles stays."""
        ignore("Map", keywords)
        self.amp = amp
        self._y = np.zeros((self.Ny, *self._bands))
        self._y[0] = 1.0
        self._u = np.concatenate([[-1.0], np.zeros(self._udeg)])
        self._data = self._prior = self._solution = None

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: ydeg={self._ydeg}, udeg={self._udeg}, nw={self._nw}, amp={self._amp}>"
        )

    @property
    def ydeg(self) -> int:
        """The highest degree of the harmonics."""
        return self._ydeg

    @property
    def udeg(self) -> int:
        """The order of the limb darkening."""
        return self._udeg

    @property
    def deg(self) -> int:
        """`ydeg + udeg`."""
        return self._ydeg + self._udeg

    @property
    def nw(self) -> int | None:
        """The number of wavelength bins, or None."""
        return self._nw

    @property
    def Ny(self) -> int:
        """The length of `y`."""
        return (self._ydeg + 1) ** 2

    @property
    def Nu(self) -> int:
        """The length of `u`."""
        return self._udeg + 1

    @property
    def N(self) -> int:
        """`(deg + 1)²`."""
        return (self.deg + 1) ** 2

    @property
    def lazy(self) -> bool:
        """The mode that the map was made in."""
        return self._lazy

    @property
    def y(self) -> Any:
        """The harmonic coefficients, from Y(0,0) = 1. Set them by `map[l, m]`."""
        return result(self._y)

    @property
    def u(self) -> Any:
        """The limb-darkening coefficients, from u₀ = −1. Set them by `map[n]`."""
        return result(self._u)

    @property
    def amp(self) -> Any:
        """The luminosity, which multiplies every flux and intensity; one for each wavelength bin."""
        return result(self._amp)

    @amp.setter
    def amp(self, value: Any) -> None:
        self._amp = fitted("amp", value, self._bands)

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, tuple):
            return result(self._u[_indexing.degrees("n", index, self._udeg)])
        return result(self._y[self._locate(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        # Each array is replaced, so that a `y` or `u` that a script has kept stays as it was.
        if not isinstance(index, tuple):
            orders = _indexing.degrees("n", index, self._udeg)
            if 0 in orders:
                raise ValueError("u₀ is fixed at -1; set the others by map[1:]")
            u = self._u.copy()
            u[orders] = fitted("u", value, (len(orders),))
            self._u = u
            return
        y, where = self._y.copy(), self._locate(index)
        values = finite("y", value)
        if values.size == y[where].size:
            values = values.reshape(y[where].shape) if values.ndim < 2 else values
        y[where] = fitted("y", values, y[where].shape)
        if 0 not in where[0]:
            self._y = y
        elif where[0].size == self.Ny > 1:
            self._adopt(self._replaced_bands(y, where))
        else:
            raise ValueError("Y(0,0) is fixed at 1; set amp instead, or every coefficient by map[:, :]")

    def _replaced_bands(self, y: Array, where: tuple[Any, ...]) -> Array:
        weights = self._weights
        weights[where] = y[where]
        return weights

    def _locate(self, index: tuple[Any, ...]) -> tuple[Any, ...]:
        if len(index) != 2 + len(self._bands):
            raise ValueError(f"index this map by [n] or by {'[l, m, w]' if self._nw else '[l, m]'}")
        rows = _indexing.harmonics(index[0], index[1], self._ydeg)
        return np.ix_(rows, _indexing.bands(index[2], self._nw)) if self._nw else np.ix_(rows)

    def limbdark_is_physical(self) -> Any:
        """Whether the limb darkening is positive and falls toward the limb."""
        physical = bool(_map.Map(0, u=self._u[1:]).is_physical())
        return np.array(physical).view(type(self.y)) if self._lazy else physical

    def flux(self, *, integrated: bool = False, **geometry: Any) -> Any:
        """The light curve, of shape (n,) or (n, nw). `integrated` sums over wavelength.

        The map is turned by `theta`. An occultor of radius `ro` is at `xo`, `yo`, in front where `zo` > 0. A
        reflecting map is lit from `xs`, `ys`, `zs`. Lengths are in the body's radii.
        """
        flux = self._banded(self._native().flux(**self._geometry(**geometry)))
        return result(flux.sum(axis=-1) if integrated and self._nw else flux)

    def design_matrix(self, **geometry: Any) -> Any:
        """The matrix A with flux = `amp` · A @ `y`, for the keywords of `flux`."""
        return result(self._grey().design_matrix(**self._geometry(**geometry)))

    def _geometry(
        self, theta: Any = 0.0, xo: Any = 0.0, yo: Any = 0.0, zo: Any = 1.0, ro: Any = 0.0, **others: Any
    ) -> dict[str, Any]:
        ignore("flux", others)
        return {
            "theta": np.atleast_1d(self._degrees("theta", theta)),
            "xo": floats("xo", xo),
            "yo": floats("yo", yo),
            "ro": floats("ro", ro) * np.heaviside(floats("zo", zo), 0.0),
        }

    def set_prior(self, *, mu: Any = None, L: Any = None, cho_L: Any = None) -> None:
        """Keep a Gaussian prior on `amp * y`: its mean, by default a uniform map, and its covariance."""
        self._prior = _inference.prior(np.eye(1, self.Ny)[0] if mu is None else mu, L, cho_L, self.Ny)

    def remove_prior(self) -> None:
        """Forget the prior, so that a system's `solve` holds this map fixed."""
        self._prior = None

    def solve(self, *, design_matrix: Any = None, **geometry: Any) -> tuple[Any, Any]:
        """Find `solution` from the data and the prior, and set `amp` and `y` to its mean."""
        return self._solve(self._problem(design_matrix, geometry))

    def lnlike(self, *, design_matrix: Any = None, woodbury: bool = True, **geometry: Any) -> Any:
        """The log likelihood of the data, with the map integrated out."""
        return self._problem(design_matrix, geometry).lnlike()

    def _problem(self, design_matrix: Any, geometry: dict[str, Any]) -> _inference.Problem:
        self._require_grey("the linear solve")
        data = self._observed()
        if self._prior is None:
            raise ValueError("there is no prior yet; call set_prior() first")
        design = self.design_matrix(**geometry) if design_matrix is None else design_matrix
        return _inference.Problem(floats("design_matrix", design), data, self._prior)

    def _require_grey(self, what: str) -> None:
        if self._nw:
            raise NotImplementedError(f"{what} takes one wavelength at a time; use a map without nw for each")

    @property
    def _bands(self) -> tuple[int, ...]:
        return (self._nw,) if self._nw else ()

    @property
    def _weights(self) -> Array:
        """`amp * y`, in which everything is linear."""
        return self._amp * self._y

    def _adopt(self, weights: Array) -> None:
        amp = np.array(weights[0])
        if (weights[1:] * (amp == 0)).any():
            raise ValueError("Y(0,0) would be 0 with other coefficients that are not, which no amp * y gives")
        y = weights / np.where(amp == 0, 1.0, amp)
        y[0] = 1.0
        self._amp, self._y = amp, y

    def _grey(self) -> _map.Map:
        """A uniform map in one band, with this one's degree, limb darkening and orientation."""
        return _map.Map(self._ydeg, u=self._u[1:], inc=self._inc, obl=self._obl)

    def _native(self) -> _map.Map:
        """This map, with `amp` in its coefficients."""
        nwav = self._nw or 1
        y = self._weights if nwav > 1 else self._weights.ravel()
        u = np.tile(self._u[1:, None], nwav) if nwav > 1 else self._u[1:]
        return _map.Map(self._ydeg, nwav, y=y, u=u, inc=self._inc, obl=self._obl)

    def _banded(self, values: Any) -> Array:
        """Values from `_native`, which drops the wavelength axis when its length is 1."""
        return np.asarray(values)[..., None] if self._nw == 1 else np.asarray(values)

    def _darkening(self, mu: Array) -> Array:
        """The limb-darkening polynomial, 1 at the centre. starry continues it to negative μ."""
        return np.asarray(np.polynomial.polynomial.polyval(1 - mu, -self._u))
