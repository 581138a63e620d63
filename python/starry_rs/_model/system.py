"""A primary and the bodies that orbit it."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._base.arrays import Array, RangeError, as_floats, empty, read_only
from .._base.messages import warn
from .._base.pickling import Stored
from .._draw import SystemPictures
from .._engine import requests
from .._engine.attributes import same_in_all_bands
from .._engine.requests import Rows, squeeze_bands
from . import likelihood, overrides
from .bodies import Body, Primary, Secondary, albedo_state
from .derivatives import derivative_rows
from .map import Map
from .snapshot import NO_RESULTS, Computed, Results

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Parameters = Mapping[str, Any] | None
_quick_flux = _core.System.quick_flux


class System(Stored, Computed, SystemPictures):
    """A primary, and secondaries that orbit it or one another.

    It holds the bodies themselves, so a change to one counts in the next call. Parameters are named
    "A.u", "b.r", "b.y[1,-1]": by a body's `name`, or else "A" for the primary and "b", "c", ... in
    order. `system["b.r"]` gets and sets one.

    Each method that takes `time`, in days, also takes two things for that call alone: `parameters`,
    a dict of such names, and `exposure_time`, in days, as one number or one for each sample.
    """

    __module__ = "starry_rs"
    __slots__ = ("_bodies", "_exposure", "_results", "_warned")
    #: Indexing by name would otherwise make a system look like a sequence.
    __iter__ = None

    def __init__(self, primary: Primary, *secondaries: Secondary, exposure_time: ArrayLike = 0) -> None:
        if not isinstance(primary, Primary):
            raise TypeError(f"a system's first body must be a Primary, not {type(primary).__name__}")
        for body in secondaries:
            if not isinstance(body, Secondary):
                raise TypeError(f"each body after the first must be a Secondary, not {type(body).__name__}")
        if len(set(secondaries)) < len(secondaries):
            raise ValueError("the same Secondary is in the system twice")
        self._bodies: tuple[Body, ...] = (primary, *secondaries)
        self._results = NO_RESULTS
        self._warned = False
        self.exposure_time = exposure_time
        # Names, parents and bands that do not go together are refused now, not in the first call.
        _ = self.names, self._assembled(self._bodies)

    @property
    def bodies(self) -> tuple[Body, ...]:
        """The primary, and then the secondaries."""
        return self._bodies

    @property
    def primary(self) -> Primary:
        """The central body."""
        return self._bodies[0]  # type: ignore[return-value]

    @property
    def secondaries(self) -> tuple[Secondary, ...]:
        """The other bodies."""
        return self._bodies[1:]  # type: ignore[return-value]

    @property
    def names(self) -> tuple[str, ...]:
        """What each body's parameters are called by."""
        return overrides.filled_names(*[body._name for body in self._bodies])

    @property
    def exposure_time(self) -> Any:
        """The days that each sample is the mean over: one number, or one for each sample."""
        if self._exposure is None:
            return 0.0
        return self._exposure if self._exposure.ndim else float(self._exposure)

    @exposure_time.setter
    def exposure_time(self, value: ArrayLike) -> None:
        days = as_floats("exposure_time", value, "day")
        bad = days[days < 0] if days.ndim else days[~(np.isfinite(days) & (days >= 0))]
        if bad.size:
            raise ValueError(f"exposure_time = {bad[0]} is not allowed: it must be finite and at least 0")
        self._exposure = read_only(days.copy()) if days.ndim or days else None

    @property
    def map_indices(self) -> dict[str, slice]:
        """The columns of `design_matrix` for each body, and then for each albedo, as "b.albedo"."""
        slices, start = {}, 0
        for name, rows in self._columns(self._bodies).items():
            slices[name], start = slice(start, start + rows.shape[0]), start + rows.shape[0]
        return slices

    def __getitem__(self, name: str) -> Any:
        place, attribute, key = overrides.parse(self.names, tuple(map(type, self._bodies)), name)
        if place and attribute in ("t0", "t_eclipse", "tref", "lambda0"):
            return self._assembled(self._bodies).get(place, attribute)[0]
        return overrides.read(self._bodies[place], attribute, key)

    def __setitem__(self, name: str, value: Any) -> None:
        for place, settings in overrides.grouped(self.names, self._bodies, {name: value}).items():
            held, given = self._bodies[place]._albedo, settings.get("albedo")
            # Coefficients go into the map that the body holds, which its owner may hold too.
            if isinstance(held, Map) and isinstance(given, Map) and given is not value:
                held.y = given.y
            else:
                self._bodies[place]._assign(settings)

    def flux(
        self,
        time: ArrayLike,
        parameters: Parameters = None,
        total: bool = True,
        gradient: bool | Iterable[str] = False,
        *,
        exposure_time: ArrayLike | None = None,
    ) -> Any:
        """The light curve, of shape (n,), or (bodies, n) without `total`. Nothing is changed.

        With `gradient`, True or a list of names, it returns `(flux, derivatives)`. Without `total`,
        each derivative has a first axis of bodies too.
        """
        bodies = self._bodies if parameters is None else tuple(self._varied(parameters))
        if gradient is False and total and exposure_time is None and self._exposure is None:
            quick = _quick_flux(bodies, time, self._warned)
            if quick is not None:
                return quick
        time = as_floats("time", time, "day")
        if gradient is False or not requests.is_asked(gradient):
            return squeeze_bands(self._compute(bodies, time, exposure_time, None, not total))
        wanted = derivative_rows(bodies, self.names, gradient)
        rows = self._compute(bodies, time, exposure_time, [Rows("flux"), *wanted.values()], not total)
        flux, slopes = (rows[0], rows[1:]) if total else (rows[:, 0], rows[:, 1:].swapaxes(0, 1))
        derivatives = requests.split(squeeze_bands(slopes if time.ndim else slopes[..., None, :]), wanted)
        if not total:
            derivatives = {
                name: np.moveaxis(derivatives[name], len(rows.shape), 0) for name, rows in wanted.items()
            }
        return squeeze_bands(flux), derivatives

    def compute(
        self,
        time: ArrayLike,
        gradient: bool | Iterable[str] = False,
        *,
        parameters: Parameters = None,
        exposure_time: ArrayLike | None = None,
    ) -> None:
        """Fill `lightcurve` and `gradient` on the system and on each body, and `X`, `Y` and `Z`."""
        if isinstance(gradient, Mapping) and parameters is None:
            raise TypeError("the second argument of compute is gradient: pass a dict as parameters=")
        time = np.array(as_floats("time", time, "day"), ndmin=1)
        result = self.flux(time, parameters, False, gradient, exposure_time=exposure_time)
        fluxes, slopes = result if isinstance(result, tuple) else (result, None)
        core = self._assembled(self._varied(parameters))
        track = functools.cache(lambda: _tracked(core, len(self._bodies), time))

        def position(place: int) -> Array:
            return track()[:3, place]

        for place, body in enumerate(self._bodies):
            own = slopes and {name: slope[place] for name, slope in slopes.items()}
            body._results = Results(fluxes[place], own, functools.partial(position, place))
        self._results = Results(
            fluxes.sum(axis=0), slopes and {name: slope.sum(axis=0) for name, slope in slopes.items()}
        )

    def position(
        self, time: ArrayLike, parameters: Parameters = None, *, exposure_time: ArrayLike | None = None
    ) -> Array:
        """X, Y and Z of each body as it is seen, of shape (3, bodies, n), at the middle of any exposure."""
        return self._track(time, parameters)[:3]

    def design_matrix(
        self, time: ArrayLike, parameters: Parameters = None, *, exposure_time: ArrayLike | None = None
    ) -> Array:
        """The matrix of shape (n, columns) that takes each body's `L`·`y`, then each albedo, to the flux.

        `map_indices` names the columns. If the bands differ in radius or limb darkening, each has
        its own matrix: (n, columns, nwav).
        """
        bodies, time = self._varied(parameters), np.atleast_1d(as_floats("time", time, "day"))
        shared = all(same_in_all_bands(body._state, name) for body in bodies for name in ("r", "u"))
        rows = self._compute(bodies, time, exposure_time, list(self._columns(bodies).values()), False, shared)
        matrix: Array = squeeze_bands(np.moveaxis(rows, 0, -2))
        return matrix

    def log_likelihood(
        self,
        time: ArrayLike,
        flux: ArrayLike,
        error: ArrayLike,
        parameters: Parameters = None,
        gradient: bool | Iterable[str] = False,
        *,
        exposure_time: ArrayLike | None = None,
    ) -> Any:
        """The normalised Gaussian log-likelihood of data. Samples that are not finite are skipped.

        `parameters` may add "scale", a factor on the model, and "jitter", noise in quadrature. A
        value out of range gives −inf, and derivatives of zero. With `gradient`, True or a list of
        names, it returns `(value, derivatives)`, each in the shape of its parameter.
        """
        question = likelihood.Question(as_floats("time", time, "day"), flux, error, parameters, gradient)
        try:
            bodies = self._varied(question.parameters)
            core = self._checked(bodies)
            return question.answer(
                core, bodies, self.names, self._exposures(bodies, question.time, exposure_time)
            )
        except RangeError:
            return question.rejected(self._bodies, self.names)

    def _varied(self, parameters: Parameters) -> Sequence[Body]:
        """The bodies, with a stand-in for each that `parameters` changes."""
        if parameters is not None and not isinstance(parameters, dict | Mapping):
            raise TypeError(
                f"parameters must be a dict such as {{'b.r': 0.1}}, not {type(parameters).__name__}"
            )
        bodies = list(self._bodies)
        for place, settings in overrides.grouped(self.names, bodies, parameters or {}).items():
            bodies[place] = bodies[place]._twin(settings)
        return bodies

    def _assembled(self, bodies: Sequence[Body], first_band: bool = False) -> _core.System:
        states = [
            body._state if body._parent is None and body._albedo is None else self._linked(body)
            for body in bodies
        ]
        return _core.System([state.first_band() for state in states] if first_band else states)

    def _linked(self, body: Body) -> _core.Body:
        if body._parent is not None and body._parent not in self._bodies:
            raise ValueError(f"the parent of {body!r} is not in the system: add it, or change `parent`")
        parent = 0 if body._parent is None else self._bodies.index(body._parent)
        return body._state.linked(parent, None if body._albedo is None else albedo_state(body._albedo))

    def _checked(self, bodies: Sequence[Body], first_band: bool = False) -> _core.System:
        """The core's system, with a warning the first time that an orbit is impossible."""
        core = self._assembled(bodies, first_band)
        if not self._warned and (place := core.collision) is not None:
            self._warned = True
            message = f"the orbit of {self.names[place]} passes through the body that it circles"
            warn(f"{message}; `a` is in radii of the primary")
        return core

    def _exposures(self, bodies: Sequence[Body], time: Array, given: ArrayLike | None) -> Array | None:
        """The exposure of each sample or of all, flattened; None for instants."""
        days = self._exposure if given is None else as_floats("exposure_time", given, "day")
        if days is None:
            return None
        if days.size != 1 and days.shape != time.shape:
            raise ValueError(
                f"exposure_time has shape {days.shape}, but must be one number or match time's {time.shape}"
            )
        shortest = min((body._state.get("porb")[0] for body in bodies[1:]), default=math.inf)
        if np.any((days > shortest) & np.isfinite(days)):
            warn("exposure_time is longer than an orbit: its unit is days")
        return days.ravel()

    def _compute(
        self,
        bodies: Sequence[Body],
        time: Array,
        exposure: ArrayLike | None,
        wanted: list[Rows] | None,
        per_body: bool,
        first_band: bool = False,
    ) -> Array:
        """An array of ([bodies,] [rows,] *time.shape, nwav). Without `wanted`, the one row is the flux."""
        core = self._checked(bodies, first_band)
        shape = (*time.shape, core.bands)
        if wanted is not None:
            shape = (requests.count(wanted), *shape)
        out = empty((len(bodies), *shape) if per_body else shape)
        core.compute(
            time.ravel(),
            self._exposures(bodies, time, exposure),
            requests.runs(wanted) if wanted else None,
            per_body,
            out,
        )
        return out

    def _track(self, time: ArrayLike, parameters: Parameters) -> Array:
        return _tracked(
            self._checked(self._varied(parameters)), len(self._bodies), as_floats("time", time, "day")
        )

    def _columns(self, bodies: Sequence[Body]) -> dict[str, Rows]:
        named = list(enumerate(zip(self.names, bodies, strict=True)))
        columns = {name: Rows("design", (body.N,), body=place) for place, (name, body) in named}
        for place, (name, body) in named:
            if body._albedo is not None:
                count = body._albedo.N if isinstance(body._albedo, Map) else 1
                columns[f"{name}.albedo"] = Rows("albedo", (count,), body=place)
        return columns

    def _dump(self) -> dict[str, Any]:
        return {
            "bodies": self._bodies,
            "exposure_time": np.asarray(self.exposure_time).tolist(),
            "results": self._results.dump(),
        }

    def _load(self, stored: dict[str, Any]) -> None:
        self._bodies, self._warned = tuple(stored["bodies"]), False
        self.exposure_time = stored["exposure_time"]
        self._results = Results.load(stored["results"])

    def __repr__(self) -> str:
        exposure = [] if self._exposure is None else [f"exposure_time={self.exposure_time!r}"]
        return f"System({', '.join([*map(repr, self._bodies), *exposure])})"


def _tracked(core: _core.System, bodies: int, time: Array) -> Array:
    """X, Y, Z and the angle of spin, of shape (4, bodies, *time.shape)."""
    out = empty((4, bodies, *time.shape))
    core.track(time.ravel(), out)
    return out
