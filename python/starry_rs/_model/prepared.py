"""`PreparedCurve`: a system's light curve at fixed times, as a function of a flat vector."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arrays import Array, as_floats, empty
from .._base.messages import nearest
from .._base.pickling import PublicClass, pack_arrays, unpack_arrays
from .._engine.names import kind_at
from .._engine.record import Record, record_of
from .._stored.models import PREPARED_CURVE
from .assembly import Assembly
from .maximum_likelihood import maximum_likelihood
from .observed import observed
from .transits import Transits
from .vector import PRODUCTS, Entry, entries_of, target_of, with_products

_TRUTH_VALUES = (bool, np.bool_)


class _Body(NamedTuple):
    """A body as it was when the curve was prepared."""

    state: _core.Body
    parent: int
    albedo: _core.Body | None


class PreparedCurve(metaclass=PublicClass):
    """A system's light curve at fixed times, as a function of a flat vector x. `System.prepare` makes one.

    Every method takes one vector, of shape (p,), or a batch of them, of shape (k, p), which gives each
    result a first axis of k. It pickles, and threads may share it.

    Examples
    --------
    >>> system = System(Primary(), Secondary(r=0.1, a=10, porb=3.5, t0=0))
    >>> curve = system.prepare([0.0, 1.0], ["b.r", "b.t0"])
    >>> curve.names, curve.start
    (('b.r', 'b.t0'), array([0.1, 0. ]))
    >>> curve([0.2, 0.0]).round(12)
    array([0.96, 1.  ])
    """

    __slots__ = (
        "_bands",
        "_bodies",
        "_body_names",
        "_core",
        "_entries",
        "_has_data",
        "_observable",
        "_one",
        "_shape",
        "_star",
    )

    def __init__(
        self,
        assembly: Assembly,
        time: ArrayLike,
        free: str | Iterable[str],
        flux: ArrayLike | None = None,
        error: ArrayLike | None = None,
        exposure_time: ArrayLike | None = None,
        observable: str = "flux",
        body: str | None = None,
    ) -> None:
        if not isinstance(assembly, Assembly):
            raise TypeError("a PreparedCurve is made by System.prepare")
        if observable not in ("flux", "velocity"):
            raise ValueError(f"observable = {observable!r} is not allowed: it must be 'flux' or 'velocity'")
        if body is not None and observable == "flux":
            raise ValueError("body says whose velocity to take, and so needs observable='velocity'")
        self._star = assembly.place_of(body)
        if (flux is None) != (error is None):
            raise TypeError("flux and error go together: give both for a likelihood, or neither")
        if not isinstance(free, Iterable):
            raise TypeError(f"free must be a list of names such as ['b.r'], not {type(free).__name__}")
        records, time = assembly.records, np.atleast_1d(as_floats("time", time, "day"))
        core = assembly.checked_core(records)
        names = [free] if isinstance(free, str) else free
        exposure = assembly.exposures(records, time, exposure_time)

        def covered(place: int) -> list[int]:
            transits = Transits.of(core, records[place].state, place)
            return transits.covered(time.ravel(), 0.0 if exposure is None else exposure)

        entries, linear = entries_of(names, records, assembly.names, core.bands, covered)
        bodies = []
        for place, record in enumerate(records):
            state = record.state
            if place in linear:
                state = with_products(state, core.get(place, "L"), place == 0)
            parent = 0 if record.parent is None else records.index(record_of(record.parent))
            bodies.append(_Body(state, parent, record.albedo_state()))

        shape = (*time.shape, core.bands) if core.bands > 1 else time.shape
        data = None
        if flux is not None:
            data = observed(time, as_floats("flux", flux), as_floats("error", error), core.bands)
        self._body_names, self._observable = assembly.names, observable
        self._start(bodies, entries, shape, time.ravel(), exposure, data)

    def _start(
        self,
        bodies: list[_Body],
        entries: list[Entry],
        shape: tuple[int, ...],
        time: Array,
        exposure: Array | None,
        data: Sequence[Array] | None,
    ) -> None:
        self._bodies, self._entries, self._shape = bodies, entries, shape
        self._has_data, self._one = data is not None, (len(entries),)
        states = [body.state for body in bodies[:1]]
        states += [body.state.linked(body.parent, body.albedo) for body in bodies[1:]]
        targets = [entry.target for entry in entries]
        system, is_velocity = _core.System(states), self._observable == "velocity"
        self._bands = system.bands
        self._core = _core.Prepared(system, time, exposure, targets, data, is_velocity, self._star)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each entry of x, such as "A.q[1]". With several bands, "b.r@0" is that of the first."""
        return tuple(entry.name for entry in self._entries)

    @property
    def start(self) -> Array:
        """A new vector of each entry's value in the system that was prepared."""
        return self._core.start()

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The lowest and the highest value of each entry, as `scipy.optimize.minimize` takes them."""
        return [entry.bounds for entry in self._entries]

    def __call__(self, x: ArrayLike) -> Array:
        """The flux, times "scale" if that is free.

        Parameters
        ----------
        x : array_like
            (p,) or (k, p), in the units of the parameters: degrees, days and radii of the primary.

        Returns
        -------
        ndarray
            (n,), or (n, nwav) with several bands. It is all NaN for an x that is out of range.
        """
        if (out := self._core.quick_flux(x)) is not None:
            return out if len(self._shape) == 1 else out.reshape(self._shape)
        x = self._vectors(x)
        out = empty(x.shape[:-1] + self._shape)
        self._core.flux(x, out)
        return out

    def jacobian(self, x: ArrayLike, names: Iterable[str] | None = None) -> tuple[Array, Array]:
        """The flux and its derivatives.

        Parameters
        ----------
        x : array_like
            (p,) or (k, p).
        names : list of str, optional
            Some of `names`, to compute only their derivatives, in this order.

        Returns
        -------
        flux : ndarray
            As from a call.
        derivatives : ndarray
            (p, n), or (p, n, nwav): a row in the shape of the flux for each entry of x.

        Examples
        --------
        >>> curve = System(Primary(), Secondary(r=0.1, t0=0)).prepare([0.0, 0.2], ["b.r"])
        >>> flux, derivatives = curve.jacobian(curve.start)
        >>> derivatives.round(12) + 0
        array([[-0.2,  0. ]])
        """
        x, places = self._vectors(x), self._places(names)
        out = empty((*x.shape[:-1], 1 + len(places), *self._shape))
        self._core.jacobian(x, places, out)
        return (out[0], out[1:]) if x.ndim == 1 else (out[:, 0], out[:, 1:])

    def vjp(self, x: ArrayLike, weights: ArrayLike) -> Array:
        """The derivatives of the sum of `weights` times the flux, with no Jacobian in memory.

        Parameters
        ----------
        x : array_like
            (p,) or (k, p).
        weights : array_like
            In the shape of the flux. With a batch, they may be those of one vector, for all.

        Returns
        -------
        ndarray
            In the shape of x.

        Examples
        --------
        >>> curve = System(Primary(), Secondary(r=0.1, t0=0)).prepare([0.0, 0.2], ["b.r"])
        >>> curve.vjp(curve.start, [3.0, 1.0]).round(12)
        array([-0.6])
        """
        x, weights = self._vectors(x), as_floats("weights", weights)
        if weights.shape != self._shape and weights.shape != x.shape[:-1] + self._shape:
            raise ValueError(
                f"weights has shape {weights.shape}, but the flux has shape {x.shape[:-1] + self._shape}"
            )
        out = empty(x.shape)
        self._core.vjp(x, weights, out)
        return out

    @overload
    def log_likelihood(self, x: ArrayLike, gradient: Literal[False] = ...) -> float | Array: ...
    @overload
    def log_likelihood(self, x: ArrayLike, gradient: Literal[True]) -> tuple[float | Array, Array]: ...
    @overload
    def log_likelihood(self, x: ArrayLike, gradient: bool) -> float | Array | tuple[float | Array, Array]: ...
    def log_likelihood(
        self, x: ArrayLike, gradient: bool = False
    ) -> float | Array | tuple[float | Array, Array]:
        """The normalised Gaussian log-likelihood of the `flux` and `error` that `prepare` was given.

        Samples that are not finite are skipped.

        Parameters
        ----------
        x : array_like
            (p,) or (k, p), as emcee passes with `vectorize=True`.
        gradient : bool
            Whether to return the derivatives too.

        Returns
        -------
        value : float or ndarray
            One number, or (k,). It is −inf for an x that is out of range.
        derivatives : ndarray
            Only with `gradient`, in the shape of x. They are zero where the value is −inf.

        Examples
        --------
        >>> system = System(Primary(), Secondary(r=0.1, t0=0))
        >>> curve = system.prepare([0.0, 0.2], ["b.r"], flux=[0.99, 1.0], error=1e-3)
        >>> curve.log_likelihood([[0.1], [0.11], [-0.1]]).round(3)
        array([11.978,  9.773,   -inf])
        """
        if not self._has_data:
            raise ValueError("log_likelihood needs data: give prepare both flux and error")
        if not isinstance(gradient, _TRUTH_VALUES):
            raise TypeError("gradient must be True or False: the derivatives are those for all of x")
        if (quick := self._core.quick_log_likelihood(x, gradient)) is not None:
            return quick[0] if quick[1] is None else (quick[0], quick[1])
        x = self._vectors(x)
        out = empty((*x.shape[:-1], 1 + x.shape[-1] if gradient else 1))
        self._core.log_likelihood(x, gradient, out)
        value = out.item(0) if x.ndim == 1 else out[:, 0]
        return (value, out[..., 1:]) if gradient else value

    def minimize(self, start: ArrayLike | None = None) -> Array:
        """The x within `bounds` at which the likelihood is highest, sought from `start` or the curve's own.

        It minimises −`log_likelihood` with SciPy's `least_squares`, which steps back from an x that is out of
        range. `fit` does far more, such as seeking the transit and giving errors.

        Raises
        ------
        RuntimeError
            If the search does not converge.

        Examples
        --------
        >>> system, time = System(Primary(), Secondary(r=0.1, a=10, t0=0)), np.linspace(-0.03, 0.03, 99)
        >>> curve = system.prepare(time, ["b.r"], system.flux(time, {"b.r": 0.12}), 1e-4)
        >>> curve.minimize().round(6)
        array([0.12])
        """
        if not self._has_data:
            raise ValueError("minimize needs data: give prepare both flux and error")
        x = self.start if start is None else self._vectors(start)
        if x.ndim != 1 or not np.isfinite(self.log_likelihood(x)):
            raise ValueError(f"start must be one vector that is in range, for {self._listed()}")
        _, _, flux, error = self._core.arrays()
        data = [np.broadcast_to(values, flux.shape).reshape(-1, self._bands) for values in (flux, error)]
        return maximum_likelihood(self.jacobian, self._entries, x, *data)

    def values(self, x: ArrayLike, names: Iterable[str]) -> Array:
        """What some of the system's numbers are at x, whether or not they are free.

        Parameters
        ----------
        x : array_like
            (p,) or (k, p), such as the draws of a posterior.
        names : list of str
            Single numbers in any form, such as "b.inc", "A.q[1]" or "b.duration". With several bands,
            "b.r@1" is that of the second, and a name without a band is that of the first.

        Returns
        -------
        ndarray
            (names,) or (k, names). It is NaN for an x that is out of range.

        Examples
        --------
        >>> curve = System(Primary(), Secondary(a=10, porb=3.5, t0=0)).prepare([0.0], ["b.r", "b.impact"])
        >>> curve.values([0.1, 0.5], ["b.inc", "b.duration"] ).round(4).tolist()
        [87.134, 0.1095]
        """
        x, targets = self._vectors(x), [target_of(name, self._body_names) for name in names]
        linear = {entry.target[1] for entry in self._entries if PRODUCTS in entry.name} - {0}
        for kind, place, *_ in targets:
            if place in linear and kind in ("L", "y"):
                body = self._body_names[place]
                raise KeyError(f"{body}.{kind} cannot be read while {body}.{PRODUCTS} is free")
        out = empty((*x.shape[:-1], len(targets)))
        self._core.values(x, targets, out)
        return out

    def _vectors(self, x: ArrayLike) -> Array:
        x = as_floats("x", x)
        if x.shape != self._one and (x.ndim != 2 or x.shape[1:] != self._one):
            count = len(self._entries)
            raise ValueError(
                f"x has shape {x.shape}, but must be ({count},) or (k, {count}), for {self._listed()}"
            )
        return x

    def _places(self, names: Iterable[str] | None) -> Sequence[int]:
        if names is None:
            return range(len(self._entries))
        places = {entry.name: place for place, entry in enumerate(self._entries)}
        try:
            return [places[name] for name in ([names] if isinstance(names, str) else names)]
        except KeyError as error:
            name = error.args[0]
            raise KeyError(f"{name!r} is no entry of x. {nearest(str(name), list(places))}") from None

    def _listed(self) -> str:
        names = self.names
        return ", ".join(names if len(names) <= 12 else [*names[:10], "...", names[-1]]) or "no parameters"

    def __repr__(self) -> str:
        return f"<PreparedCurve of shape {self._shape}, for {self._listed()}>"

    def __getstate__(self) -> dict[str, Any]:
        bodies = [
            {
                "state": _dumped(body.state, place),
                "parent": body.parent,
                "albedo": None if body.albedo is None else _dumped(body.albedo, None),
            }
            for place, body in enumerate(self._bodies)
        ]
        state = {
            "names": self._body_names,
            "observable": self._observable,
            "star": self._star,
            "bodies": bodies,
            "entries": [tuple(entry) for entry in self._entries],
            "shape": self._shape,
            "arrays": pack_arrays(self._core.arrays()),
        }
        return PREPARED_CURVE.stamped(state)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        stored = PREPARED_CURVE.upgraded(stored, "this pickled PreparedCurve")
        self._body_names, self._observable = stored["names"], stored["observable"]
        self._star = stored["star"]
        bodies = [
            _Body(
                _restored(body["state"], place),
                body["parent"],
                None if body["albedo"] is None else _restored(body["albedo"], None),
            )
            for place, body in enumerate(stored["bodies"])
        ]
        entries = [Entry(*entry) for entry in stored["entries"]]
        time, exposure, *data = (
            as_floats("a stored array", array) for array in unpack_arrays(stored["arrays"])
        )
        self._start(bodies, entries, stored["shape"], time, exposure, data or None)


def _dumped(state: _core.Body, place: int | None) -> dict[str, Any]:
    """The state of the body at `place`, or of an albedo, in plain values."""
    record = Record()
    record.start("map" if place is None else kind_at(place), 0, 1, False)
    record.state = state
    settings = record.settings()
    # With products among the entries, Y(0,0) is not the 1 that a body's settings must have.
    del settings["y"]
    return {"settings": settings, "y": state.y().tolist(), "inverted": state.inverted, "spin": state.own_spin}


def _restored(stored: dict[str, Any], place: int | None) -> _core.Body:
    record = Record()
    record.restore("map" if place is None else kind_at(place), stored["settings"], stored["inverted"])
    state = record.state.with_y(np.array(stored["y"]))
    return state.with_own_spin(*stored["spin"]) if stored["spin"] else state
