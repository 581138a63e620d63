"""What every kind of starry map has: coefficients, an amplitude, and the linear solve."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._adapters.function import Inputs
from .._adapters.variables import is_variable
from .._base.arrays import Array, degree
from .._model.map import Map
from . import _indexing, _inference, _map_light, _tensors
from ._arguments import floats_or_variable, ignore, parameter
from ._config import config
from ._surface import Surface, split_weights
from ._tensors import Value
from ._units import UnitChoice, to_held_unit, to_shown_unit


class MapBase(_inference.Solvable):
    """Holds starry's state, in which Y(0,0) is 1. Each part is numbers, or a PyTensor variable."""

    angle_unit = UnitChoice()
    wav_unit = UnitChoice()
    Nf = 1
    fdeg = 0

    _reflected = False
    _inc_degrees: Value = 90.0
    _obl_degrees: Value = 0.0
    _prior: _inference.Gaussian | None = None

    def __init__(self, ydeg: int, udeg: int, nw: int | None, lazy: bool | None, **keywords: Any) -> None:
        self._ydeg, self._udeg, self._nw = degree(ydeg), udeg, nw
        self._lazy = config.lazy if lazy is None else lazy
        for kind in ("angle_unit", "wav_unit"):
            if kind in keywords:
                setattr(self, kind, keywords.pop(kind))
        visible = np.linspace(400.0, 900.0, nw) if nw else 650.0
        self.wav = keywords.pop("wav", self._result(to_shown_unit(self, "wav_unit", visible)))
        self.reset(**keywords)

    def reset(self, *, amp: object = 1.0, **keywords: Any) -> None:
        """Return to a uniform map with no data or prior. The unit of angles stays."""
        ignore("Map", keywords)
        self.amp = amp
        self._y: Value = self._uniform()
        self._u: Value = np.concatenate([[-1.0], np.zeros(self._udeg)])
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
        """`ydeg + udeg + fdeg`."""
        return self._ydeg + self._udeg + self.fdeg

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
    def wav(self) -> Any:
        """The wavelength of each bin, in `wav_unit`. It changes only an oblate map's darkening."""
        return self._wav

    @wav.setter
    def wav(self, value: Any) -> None:
        self._wav = value

    @property
    def y(self) -> Value:
        """The harmonic coefficients, from Y(0,0) = 1. Set them by `map[l, m]`."""
        return self._result(self._y)

    @property
    def u(self) -> Value:
        """The limb-darkening coefficients, from u₀ = −1. Set them by `map[n]`."""
        return self._result(self._u)

    @property
    def amp(self) -> Value:
        """The luminosity, which multiplies every flux and intensity; one for each wavelength bin."""
        return self._result(self._amp)

    @amp.setter
    def amp(self, value: object) -> None:
        self._amp = parameter("amp", value, self._bands)

    def __getitem__(self, index: Any) -> Value:
        if not isinstance(index, tuple):
            return self._result(_tensors.taken(self._u, self._orders(index)))
        return self._result(_tensors.taken(self._y, self._locate(index)))

    def __setitem__(self, index: Any, value: object) -> None:
        # Each array is replaced, so that a `y` or `u` that a script has kept stays as it was.
        if not isinstance(index, tuple):
            orders = self._orders(index)
            if 0 in orders:
                raise ValueError("u₀ is fixed at -1; set the others by map[1:]")
            self._u = _tensors.assigned(self._u, orders, parameter("u", value, orders.shape))
            return
        where = self._locate(index)
        values = _indexing.arranged(value, tuple(axis.size for axis in where))
        if 0 not in where[0]:
            self._y = _tensors.assigned(self._y, where, values)
        elif where[0].size == self.Ny > 1:
            self._adopt(_tensors.assigned(self._surface().weights, where, values))
        else:
            raise ValueError("Y(0,0) is fixed at 1; set amp instead, or every coefficient by map[:, :]")

    def _orders(self, index: Any) -> Any:
        return np.array(_indexing.degrees("n", index, self._udeg), dtype=int)

    def _locate(self, index: tuple[Any, ...]) -> tuple[Any, ...]:
        if len(index) != 2 + len(self._bands):
            raise ValueError(f"index this map by [n] or by {'[l, m, w]' if self._nw else '[l, m]'}")
        rows = _indexing.harmonics(index[0], index[1], self._ydeg)
        return np.ix_(rows, _indexing.bands(index[2], self._nw)) if self._nw else np.ix_(rows)

    def limbdark_is_physical(self) -> Value:
        """Whether the limb darkening is positive and falls toward the limb."""
        physical = _tensors.call(_tensors.WithoutSlopes(_is_physical, ()), {"u": self._u[1:]}) > 0
        return self._result(physical) if self._lazy or is_variable(physical) else bool(physical)

    def flux(self, *, integrated: bool = False, **geometry: Any) -> Value:
        """The light curve, of shape (n,) or (n, nw). `integrated` sums over wavelength.

        The map is turned by `theta`. An occultor of radius `ro` is at `xo`, `yo`, in front where `zo` > 0. A
        reflecting map is lit from `xs`, `ys`, `zs`. Lengths are in the body's radii.
        """
        flux = _map_light.flux(self._surface(), self._views(**geometry))
        return self._result(flux.sum(axis=-1) if integrated and self._nw else flux)

    def design_matrix(self, **geometry: Any) -> Value:
        """The matrix A with flux = `amp` · A @ `y`, for the keywords of `flux`."""
        return self._result(_map_light.design_matrix(self._surface(), self._views(**geometry)))

    def _views(
        self,
        theta: object = 0.0,
        xo: object = 0.0,
        yo: object = 0.0,
        zo: object = 1.0,
        ro: object = 0.0,
        **others: object,
    ) -> _map_light.Views:
        ignore("flux", others)
        angles, depth = self._degrees("theta", theta), floats_or_variable("zo", zo)
        in_front = depth > 0 if is_variable(depth) else np.heaviside(depth, 0.0)
        return {
            "theta": _tensors.namespace(angles).atleast_1d(angles),
            "xo": floats_or_variable("xo", xo),
            "yo": floats_or_variable("yo", yo),
            "ro": floats_or_variable("ro", ro) * in_front,
        }

    def set_prior(self, *, mu: object = None, L: object = None, cho_L: object = None) -> None:
        """Keep a Gaussian prior on `amp * y`: its mean, by default a uniform map, and its covariance."""
        self._prior = _inference.prior(np.eye(1, self.Ny)[0] if mu is None else mu, L, cho_L, self.Ny)

    def remove_prior(self) -> None:
        """Forget the prior, so that a system's `solve` holds this map fixed."""
        self._prior = None

    def solve(self, *, design_matrix: object = None, **geometry: Any) -> tuple[Value, Value]:
        """Find `solution` from the data and the prior, and set `amp` and `y` to its mean."""
        return self._solve(self._problem(design_matrix, geometry))

    def lnlike(self, *, design_matrix: object = None, woodbury: bool = True, **geometry: Any) -> Value:
        """The log likelihood of the data, with the map integrated out."""
        return self._result(self._problem(design_matrix, geometry).lnlike())

    def _problem(self, design_matrix: object, geometry: dict[str, Any]) -> _inference.Problem:
        require_one_band(self, "the linear solve")
        data = self._observed()
        if self._prior is None:
            raise ValueError("there is no prior yet; call set_prior() first")
        design = self.design_matrix(**geometry) if design_matrix is None else design_matrix
        return _inference.Problem(floats_or_variable("design_matrix", design), data, self._prior)

    def _is_lazy(self) -> bool:
        return self._lazy

    def _degrees(self, name: str, value: object) -> Value:
        return to_held_unit(self, "angle_unit", name, value)

    def _in_angle_unit(self, degrees: Value) -> Value:
        return self._result(to_shown_unit(self, "angle_unit", degrees))

    @property
    def _bands(self) -> tuple[int, ...]:
        return (self._nw,) if self._nw else ()

    def _uniform(self) -> Array:
        y = np.zeros((self.Ny, *self._bands))
        y[0] = 1.0
        return y

    def _set_relief(self, relief: Value) -> None:
        """Set all of `y` but its leading 1."""
        self._y = _tensors.assigned(self._uniform(), np.s_[1:], relief)

    def _adopt(self, weights: Value) -> None:
        self._amp, relief = split_weights(weights)
        self._set_relief(relief)

    def _surface(self) -> Surface:
        u = self._u[1:] if isinstance(self._u, np.ndarray) else _tensors.taken(self._u, np.s_[1:])
        return Surface(
            self._ydeg, self._nw, self._reflected, self._y, u, self._amp, self._inc_degrees, self._obl_degrees
        )


def surface_of(map: MapBase) -> Surface:
    """A map's state, for the bodies and systems that hold it."""
    return map._surface()  # noqa: SLF001


def prior_of(map: MapBase) -> _inference.Gaussian | None:
    """What `set_prior` was given."""
    return map._prior  # noqa: SLF001


def require_one_band(map: MapBase, what: str) -> None:
    """Refuse a map that has wavelength bins."""
    if map.nw:
        raise NotImplementedError(f"{what} takes one wavelength at a time; use a map without nw for each")


def _is_physical(inputs: Inputs) -> Array:
    return np.array(float(Map(0, u=inputs["u"]).is_physical()))
