"""What a map is made of: coefficients, limb darkening and orientation, and how they are set."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic, TypeVar, overload

import numpy as np

from .. import _core
from .._base.arrays import Array, degree, number, read_only, whole_number
from .._engine import coefficients
from .._engine.attributes import ATTRIBUTES, Kind, attributes_of
from .._engine.coefficients import read_table
from .._engine.hints import hint, synonym_hint
from .._engine.record import Holder, Record, record_of
from .._engine.requests import squeeze_bands
from .._engine.spots import PARTS

T = TypeVar("T")


class Setting(Generic[T]):
    """An attribute from the table, which is checked as it is set. `T` is the type that it reads as."""

    def __init__(self, more: str = "") -> None:
        """`more` follows the table's description in `help`."""
        self._more = more

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name
        description = ATTRIBUTES[name].description.removeprefix("the ")
        self.__doc__ = f"The {description}. {self._more}".strip()

    @overload
    def __get__(self, instance: None, owner: type) -> Setting[T]: ...
    @overload
    def __get__(self, instance: Holder, owner: type) -> T: ...
    def __get__(self, instance: Holder | None, owner: type) -> Any:
        return self if instance is None else record_of(instance).read(self._name)

    def __set__(self, instance: Holder, value: Any) -> None:
        record_of(instance).assign({self._name: value})


def given(**values: Any) -> dict[str, Any]:
    """Those of a constructor's keywords that are not None."""
    return {name: value for name, value in values.items() if value is not None}


class Sphere(Holder):
    """The attributes of a map, apart from what can be computed or drawn from them."""

    __slots__ = ()
    __hash__ = object.__hash__
    #: Indexing would otherwise make a map look like a sequence that starts at 0.
    __iter__ = None

    _KIND: ClassVar[Kind] = "map"

    y = Setting[Array]("Assign them whole, or one by one as `map[l, m]`.")
    u = Setting[Array]("Assign them whole, or one by one as `map[n]`.")
    q = Setting[Array]("They are another form of `u`.")
    law = Setting[str](
        'It is "polynomial", "squareroot", "logarithmic", "power2" or "nonlinear". '
        '"linear" and "quadratic" set a polynomial of one or two coefficients.'
    )
    axis = Setting[Array]("It reads as a unit vector, and the default is (0, 1, 0).")
    spots = Setting[Array]("They read as (count, 4), with a last axis if there are several bands.")
    spot_lat = Setting[Array]("It is a column of `spots`.")
    spot_lon = Setting[Array]("It is a column of `spots`.")
    spot_radius = Setting[Array]("It is a column of `spots`.")
    spot_contrast = Setting[Array]("It is a column of `spots`. A facula's is negative.")
    inc = Setting[float]("Below the default of 90, the north pole tips toward the observer.")
    obl = Setting[float]("It rotates the map anticlockwise, and the default is 0.")

    def _start(
        self, lmax: int, nwav: int, multi: bool, settings: Mapping[str, Any], unknown: Mapping[str, Any]
    ) -> None:
        """The work of a constructor. `unknown` has the keywords that are not in its signature."""
        if unknown:
            raise AttributeError(self._unknown_keyword(next(iter(unknown))))
        record = record_of(self)
        record.start(self._KIND, degree(lmax), whole_number("nwav", nwav, least=1), bool(multi))
        record.assign(settings)
        # The default law is plain text, which cannot say that it was not given.
        if settings["law"] == "polynomial":
            record.given.discard("law")

    @classmethod
    def _unknown_keyword(cls, name: str) -> str:
        if isinstance(getattr(cls, name, None), property):
            return cls._read_only(name)
        if name in PARTS:
            return f"{name} is no keyword of {cls.__name__}: give spots=[(lat, lon, radius, contrast), ...]"
        known = [*attributes_of(cls._KIND), "lmax", "nwav", "multi"]
        return f"{cls.__name__} has no setting {name!r}. {hint(name, known)}"

    @classmethod
    def _hint(cls, name: str, known: list[str]) -> str:
        return hint(name, known)

    @classmethod
    def _read_only(cls, name: str) -> str:
        # To juliet, for one, `p` is the radius.
        advice = synonym_hint(name, attributes_of(cls._KIND)) if cls._KIND == "secondary" else ""
        return f"{super()._read_only(name)}. {advice}".rstrip(". ")

    @property
    def lmax(self) -> int:
        """The highest degree."""
        return self._record.state.degree

    @property
    def N(self) -> int:
        """The number of harmonic coefficients, (`lmax` + 1)²."""
        return (self.lmax + 1) ** 2

    @property
    def nwav(self) -> int:
        """The number of bands."""
        return self._record.state.bands

    @property
    def multi(self) -> bool:
        """Whether results are computed in about 32 digits."""
        return self._record.state.multi

    @property
    def udeg(self) -> int:
        """The highest order of limb darkening that has been assigned."""
        return len(self._record.state.u()) // self.nwav

    @property
    def p(self) -> Array:
        """The coefficients in the polynomial basis, with the factor 2/√π."""
        return self._in_basis(_core.greens_polynomial)

    @property
    def g(self) -> Array:
        """The coefficients in the Green's basis, with the factor 2/√π."""
        return self._in_basis(_core.greens_green)

    def _in_basis(self, change: Callable[[Array], Array]) -> Array:
        bands = [change(band) for band in self._record.state.y().reshape(self.nwav, -1)]
        return read_only(squeeze_bands(np.stack(bands, axis=-1)))

    def __getitem__(self, key: Any) -> Any:
        """Harmonic coefficients as `[l, m]`, or limb-darkening ones as `[n]`, from n = 1."""
        state = self._record.state
        if isinstance(key, tuple):
            values = read_table(state, "y")[coefficients.harmonic_rows(key, self.lmax)]
        else:
            rows = coefficients.limb_rows(key, self.udeg, state.most_coefficients)
            values = coefficients.padded(read_table(state, "u"), max(rows, default=-1) + 1)[rows]
        return squeeze_bands(values[0] if coefficients.is_single(key) else values)

    def __setitem__(self, key: Any, value: Any) -> None:
        """Set harmonic coefficients as `[l, m]`, or limb-darkening ones as `[n]`."""
        if self._replaces_u(key, value):
            self.u = value
            return
        state, name = self._record.state, "y" if isinstance(key, tuple) else "u"
        self._record.assign({name: coefficients.edited(state, name, read_table(state, name), key, value)})

    def _replaces_u(self, key: Any, value: Any) -> bool:
        """Whether `map[key] = value` also sets the number of limb-darkening coefficients."""
        if not (isinstance(key, slice) and key.start in (None, 1) and key.stop is None and key.step is None):
            return False
        # One number goes to each coefficient that there is. If there are none, it must not be lost.
        return np.ndim(value) > 0 or (self.udeg == 0 and number("u", value) != 0)

    def rotate(self, theta: float) -> None:
        """Rotate the coefficients and the spots about `axis`, in place.

        Parameters
        ----------
        theta : float
            The angle, in degrees. A positive one moves features to the east.

        Examples
        --------
        >>> dipole = Map(lmax=1, y=[1, 0, 0.5, 0])
        >>> dipole.rotate(90)
        >>> round(dipole[1, 1], 12)
        0.5
        """
        self._record.state = self._record.state.rotated(number("theta", theta, "deg"))

    def reset(self) -> None:
        """Return to the state of a new object with the same `lmax`, `nwav` and `multi`."""
        self._record.start(self._KIND, self.lmax, self.nwav, self.multi)

    def _dump(self) -> dict[str, Any]:
        record = self._record
        return {
            "settings": record.settings(),
            "inverted": record.state.inverted,
            "given": sorted(record.given),
        }

    def _load(self, stored: dict[str, Any]) -> None:
        record = record_of(self)
        record.restore(self._KIND, stored["settings"], stored["inverted"])
        record.given = set(stored["given"])

    def _copy(self, original: Any, memo: dict[int, Any]) -> None:
        record_of(self).take_copy(record_of(original), memo)

    def __repr__(self) -> str:
        """The keywords that differ from a new object's."""
        new = Record()
        new.start(self._KIND, self.lmax, self.nwav, self.multi)
        usual = new.settings() | {"lmax": None, "nwav": 1, "multi": False}
        keywords = [
            f"{name}={_brief(value)}"
            for name, value in self._record.settings().items()
            if name not in usual or value != usual[name]
        ]
        return f"{type(self).__name__}({', '.join(keywords)})"


def _brief(value: Any) -> str:
    if isinstance(value, list) and np.size(value) > 9:
        return f"<array {np.shape(value)}>"
    return repr(value)
