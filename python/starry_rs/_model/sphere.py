"""What a map is made of: coefficients, limb darkening and orientation, and how they are set."""

from __future__ import annotations

import copy
import functools
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from .. import _core
from .._base.arrays import Array, degree, number, read_only, whole_number
from .._base.messages import nearest
from .._base.pickling import Stored
from .._engine import coefficients
from .._engine.attributes import BANDED, UNITS, Setting, applied, per_band
from .._engine.requests import squeeze_bands

S = TypeVar("S", bound="Sphere")


class Sphere(Stored):
    """The attributes of a map. All of them live in the core's `_state`, which is replaced whole."""

    __slots__ = ("_state",)
    __hash__ = object.__hash__
    #: Indexing would otherwise make a map look like a sequence that starts at 0.
    __iter__ = None

    y = Setting[Array]("The harmonic coefficients, in the order n = l² + l + m. Assign them whole.")
    u = Setting[Array]("The limb-darkening coefficients u₁, u₂, ... Assign them whole.")
    q = Setting[Array]("Kipping's (2013) two coefficients, from 0 to 1: another form of a quadratic `u`.")
    law = Setting[str]('"polynomial", "squareroot", "logarithmic", "power2" or "nonlinear".')
    axis = Setting[Array]("The axis of spin in the map's frame, as a unit vector. The default is (0, 1, 0).")
    inc = Setting[float](
        "The inclination. Below the default of 90°, the north pole tips toward the observer."
    )
    obl = Setting[float]("The obliquity: the angle by which the map is turned anticlockwise on the sky.")

    def __init__(self, lmax: int = 2, nwav: int = 1, multi: bool = False, **settings: Any) -> None:
        self._start(degree(lmax), whole_number("nwav", nwav, least=1), bool(multi))
        known = self._settable()
        for name in settings.keys() - known:
            if isinstance(getattr(type(self), name, None), property):
                # It has its own reason to refuse.
                setattr(self, name, settings[name])
            raise AttributeError(
                f"{type(self).__name__} has no setting {name!r}. {nearest(name, [*known, 'lmax', 'nwav'])}"
            )
        self._assign(settings)

    def _start(self, lmax: int, nwav: int, multi: bool) -> None:
        """Take the state of a new object."""
        self._state = _core.Body(lmax, nwav, multi, False)

    @classmethod
    @functools.cache
    def _settable(cls) -> frozenset[str]:
        return frozenset(name for name in dir(cls) if isinstance(getattr(cls, name, None), Setting))

    @property
    def lmax(self) -> int:
        """The highest degree."""
        return self._state.degree

    @property
    def N(self) -> int:
        """The number of harmonic coefficients, (`lmax` + 1)²."""
        return (self._state.degree + 1) ** 2

    @property
    def nwav(self) -> int:
        """The number of bands."""
        return self._state.bands

    @property
    def multi(self) -> bool:
        """Whether results are computed in about 32 digits."""
        return self._state.multi

    @property
    def udeg(self) -> int:
        """The highest order of limb darkening that has been assigned."""
        return len(self._state.u()) // self.nwav

    @property
    def p(self) -> Array:
        """The coefficients in the polynomial basis, with the factor 2/√π."""
        return self._in_basis(_core.greens_polynomial)

    @property
    def g(self) -> Array:
        """The coefficients in the Green's basis, with the factor 2/√π."""
        return self._in_basis(_core.greens_green)

    def _in_basis(self, change: Any) -> Array:
        bands = [change(band) for band in self._state.y().reshape(self.nwav, -1)]
        return read_only(squeeze_bands(np.stack(bands, axis=-1)))

    def _table(self, name: str) -> Array:
        """A copy of "y", "u" or "q", as (count, nwav)."""
        return coefficients.table(getattr(self._state, name)(), self._state)

    def _luminosities(self) -> list[float]:
        """A body's `L` in each band, and ones for a plain map."""
        values = self._state.get("L")
        return values * (self.nwav // len(values))

    def _read(self, name: str) -> Any:
        state = self._state
        if name in BANDED:
            return per_band(state.get(name), state.bands)
        if name in UNITS:
            return state.get(name)[0]
        if name == "law":
            return state.law
        return read_only(np.array(state.axis) if name == "axis" else squeeze_bands(self._table(name)))

    def _changed(self, settings: Mapping[str, Any]) -> _core.Body:
        """The state that `settings` would give."""
        return applied(self._state, settings)

    def _assign(self, settings: Mapping[str, Any]) -> None:
        """Set all of `settings`, or none of them."""
        object.__setattr__(self, "_state", self._changed(settings))

    def _store(self, y: Array) -> None:
        """Set the coefficients to those of a picture or a feature, of shape (N, nwav)."""
        self.y = y

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple):
            values = self._table("y")[coefficients.harmonic_rows(key, self.lmax)]
        else:
            rows = coefficients.limb_rows(key, self.udeg, self._state.most_coefficients)
            values = coefficients.padded(self._table("u"), max(rows, default=-1) + 1)[rows]
        return squeeze_bands(values[0] if coefficients.is_single(key) else values)

    def __setitem__(self, key: Any, value: Any) -> None:
        whole = isinstance(key, slice) and key.start in (None, 1) and key.stop is None and key.step is None
        # One number goes to each coefficient that there is. If there are none, it must not be lost.
        if whole and (np.ndim(value) or (not self.udeg and number("u", value))):
            self.u = value
        else:
            name = "y" if isinstance(key, tuple) else "u"
            self._assign({name: self._edited(name, self._table(name), key, value)})

    def _edited(self, name: str, table: Array, key: Any, value: Any) -> Array:
        """A copy of the `table` of "y", "u" or "q", with `value` at `key`."""
        if name == "y":
            rows = coefficients.harmonic_rows(key, self.lmax)
        else:
            rows = coefficients.limb_rows(
                key, len(table), 2 if name == "q" else self._state.most_coefficients
            )
        table = coefficients.padded(table, max(rows, default=-1) + 1)
        table[rows] = coefficients.as_table(name, value, len(rows), self.nwav)
        return table

    def rotate(self, theta: float) -> None:
        """Turn the coefficients by `theta` degrees about `axis`, in place."""
        self._state = self._state.rotated(number("theta", theta, "deg"))

    def reset(self) -> None:
        """Return to the state of a new object with the same `lmax`, `nwav` and `multi`."""
        self._start(self.lmax, self.nwav, self.multi)

    def _held(self) -> list[str]:
        """The attributes that are plain numbers, in the forms that are held."""
        return ["inc", "obl"]

    def _settings(self) -> dict[str, Any]:
        """The constructor's keywords for an equal object, in plain Python values."""
        state = self._state
        settings = {"lmax": self.lmax, "nwav": self.nwav, "multi": self.multi, "law": state.law}
        for name in ("y", "q" if state.holds_q else "u"):
            settings[name] = self._read(name).tolist()
        settings["axis"] = state.given_axis
        for name in self._held():
            values = state.get(name)
            settings[name] = values[0] if len(values) == 1 else values
        return settings

    def _with_degree(self: S, lmax: int) -> S:
        """A copy whose map is cut or padded to the degree `lmax`."""
        stored, count = self._dump(), (degree(lmax) + 1) ** 2
        stored["settings"] |= {"lmax": lmax, "y": coefficients.padded(self._table("y"), count)[:count]}
        other = copy.copy(self)
        other._load(stored)
        return other

    def _dump(self) -> dict[str, Any]:
        return {"settings": self._settings()}

    def _load(self, stored: dict[str, Any]) -> None:
        Sphere.__init__(self, **stored["settings"])

    def __repr__(self) -> str:
        """The keywords that differ from a new object's."""
        fresh = object.__new__(type(self))
        fresh._start(self.lmax, self.nwav, self.multi)
        usual = fresh._settings() | {"lmax": None, "nwav": 1, "multi": False}
        parts = [
            f"{name}={_brief(value)}"
            for name, value in self._settings().items()
            if name not in usual or value != usual[name]
        ]
        return f"{type(self).__name__}({', '.join(parts)})"


def _brief(value: Any) -> str:
    if isinstance(value, list) and np.size(value) > 9:
        return f"<array {np.shape(value)}>"
    return repr(value)
