"""`System`: what can be computed or drawn from a primary and the bodies that orbit it."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arrays import Array, as_floats
from .._base.atomic import FilePath
from .._draw.types import Colormap, FuncAnimation
from .._engine.coefficients import same_in_all_bands
from .._engine.requests import squeeze_bands
from .._engine.snapshot import Snapshot
from . import profiles
from .assembly import Parameters, track
from .body_set import BodySet
from .curves import curve_of
from .likelihood import LikelihoodCall
from .map import Derivatives
from .prepared import PreparedCurve

_quick_curve = _core.System.quick_curve


class System(BodySet):
    """A primary, and secondaries that orbit it or one another.

    It holds the bodies themselves, so a change to one counts in the next call. Parameters are named
    "A.u", "b.r", "b.y[1,-1]": by a body's `name`, or else "A" for the primary and "b", "c", ... in
    order. `system["b.r"]` gets and sets one.

    Parameters
    ----------
    primary : Primary
        The star.
    *secondaries : Secondary
        Its planets, and their moons.
    exposure_time : float or array_like, optional
        The days that each sample is the mean over: one number, or one for each sample. Without it, samples
        are instants, but `fit` takes the exposure that the data state. A 0 that is given holds for `fit` too.

    Examples
    --------
    >>> system = System(Primary(u=[0.4, 0.26]), Secondary(r=0.1, a=10, porb=3.5, t0=0))
    >>> system["b.r"] = 0.12
    >>> system.secondaries[0].r
    0.12
    """

    __slots__ = ()

    @property
    def map_indices(self) -> dict[str, slice]:
        """The columns of `design_matrix` for each body, and then for each albedo, as "b.albedo"."""
        slices, start = {}, 0
        for name, rows in self._assembly.design_columns(self._assembly.records).items():
            slices[name] = slice(start, start + rows.shape[0])
            start += rows.shape[0]
        return slices

    @property
    def lightcurve(self) -> Array | None:
        """The total flux in the last `compute`."""
        return self._snapshot.lightcurve

    @property
    def gradient(self) -> Derivatives | None:
        """The derivatives of `lightcurve`, if the last `compute` was asked for them."""
        return self._snapshot.gradient

    # fmt: off
    @overload
    def flux(self, time: ArrayLike, parameters: Parameters = ..., total: bool = ...,
             gradient: Literal[False] = ..., *, exposure_time: ArrayLike | None = ...) -> Array: ...
    @overload
    def flux(self, time: ArrayLike, parameters: Parameters = ..., total: bool = ...,
             gradient: Literal[True] | Iterable[str] = ..., *, exposure_time: ArrayLike | None = ...,
             ) -> tuple[Array, Derivatives]: ...
    @overload
    def flux(self, time: ArrayLike, parameters: Parameters = ..., total: bool = ...,
             gradient: bool | Iterable[str] = ..., *, exposure_time: ArrayLike | None = ...,
             ) -> Array | tuple[Array, Derivatives]: ...
    # fmt: on
    def flux(
        self,
        time: ArrayLike,
        parameters: Parameters = None,
        total: bool = True,
        gradient: bool | Iterable[str] = False,
        *,
        exposure_time: ArrayLike | None = None,
    ) -> Array | tuple[Array, Derivatives]:
        """The light curve. The system is left as it is.

        Parameters
        ----------
        time : array_like
            In days, on the same clock as `t0`.
        parameters : dict, optional
            Values for this call alone, by name, such as `{"b.r": 0.11, "A.u[1]": 0.3}`.
        total : bool
            If false, give each body's flux, along a first axis.
        gradient : bool or list of str
            True for the derivatives by "time" and every parameter, or the names of some.
        exposure_time : float or array_like, optional
            The days to average each sample over, in place of the system's `exposure_time`.

        Returns
        -------
        flux : ndarray
            In units of the unocculted primary's flux, and in the shape of `time`, with a last axis if there
            are several bands. One time gives a float.
        derivatives : dict of ndarray
            Only with `gradient`. Each is per unit of its parameter (degree, day or radius of the primary)
            and has the shape of `flux`. A vector such as "A.u" adds an axis of coefficients before time's.

        Examples
        --------
        >>> system = System(Primary(), Secondary(r=0.1, a=10, porb=3.5, t0=0))
        >>> system.flux([0.0, 1.0]).round(12)
        array([0.99, 1.  ])
        >>> flux, derivatives = system.flux([0.0], {"b.r": 0.2}, gradient=["b.r"])
        >>> flux.round(12), derivatives["b.r"].round(12)
        (array([0.96]), array([-0.4]))
        """
        assembly = self._assembly
        records = assembly.records if parameters is None else assembly.varied(parameters)
        if gradient is False and total and exposure_time is None and assembly.exposure is None:
            flux = _quick_curve(records, time, assembly.warned, False)
            if flux is not None:
                return flux
        return curve_of(assembly, records, time, exposure_time, gradient, per_body=not total)

    # fmt: off
    @overload
    def velocity(self, time: ArrayLike, parameters: Parameters = ..., gradient: Literal[False] = ..., *,
                 exposure_time: ArrayLike | None = ..., body: str | None = ...) -> Array: ...
    @overload
    def velocity(self, time: ArrayLike, parameters: Parameters = ...,
                 gradient: Literal[True] | Iterable[str] = ..., *, exposure_time: ArrayLike | None = ...,
                 body: str | None = ...) -> tuple[Array, Derivatives]: ...
    @overload
    def velocity(self, time: ArrayLike, parameters: Parameters = ..., gradient: bool | Iterable[str] = ..., *,
                 exposure_time: ArrayLike | None = ..., body: str | None = ...,
                 ) -> Array | tuple[Array, Derivatives]: ...
    # fmt: on
    def velocity(
        self,
        time: ArrayLike,
        parameters: Parameters = None,
        gradient: bool | Iterable[str] = False,
        *,
        exposure_time: ArrayLike | None = None,
        body: str | None = None,
    ) -> Array | tuple[Array, Derivatives]:
        """A star's radial velocity, in m/s and positive away from us.

        Each secondary adds `K` (cos(w + f) + e cos w), and a primary with a `vsini` adds the
        Rossiter-McLaughlin anomaly. The mean over an exposure is weighted by the star's flux. The
        arguments and the shapes of the results are those of `flux`.

        `body` names a companion to take in place of the primary. Its own orbit has the amplitude
        `K`/`mass_ratio`, with the other sign, and its anomaly is that of its own `vsini` in its eclipse.

        Examples
        --------
        >>> system = System(Primary(vsini=5000), Secondary(r=0.1, a=10, porb=4, t0=0, K=100))
        >>> system.velocity([-1.0, -0.03, 0.03]).round(1)
        array([100. ,  28.5, -28.5])
        >>> system.velocity([-1.0], {"b.mass_ratio": 0.001}, body="b").round(1)
        array([-100000.])
        """
        assembly = self._assembly
        records = assembly.records if parameters is None else assembly.varied(parameters)
        star = 0 if body is None else assembly.place_of(body)
        if gradient is False and exposure_time is None and assembly.exposure is None:
            velocity = _quick_curve(records, time, assembly.warned, True, star)
            if velocity is not None:
                return velocity
        return curve_of(assembly, records, time, exposure_time, gradient, star=star)

    # fmt: off
    @overload
    def line_profile(self, time: ArrayLike, velocity: ArrayLike, width: float, parameters: Parameters = ...,
                     gradient: Literal[False] = ..., *, exposure_time: ArrayLike | None = ...) -> Array: ...
    @overload
    def line_profile(self, time: ArrayLike, velocity: ArrayLike, width: float, parameters: Parameters = ...,
                     gradient: Literal[True] | Iterable[str] = ..., *, exposure_time: ArrayLike | None = ...,
                     ) -> tuple[Array, Derivatives]: ...
    # fmt: on
    def line_profile(
        self,
        time: ArrayLike,
        velocity: ArrayLike,
        width: float,
        parameters: Parameters = None,
        gradient: bool | Iterable[str] = False,
        *,
        exposure_time: ArrayLike | None = None,
    ) -> Array | tuple[Array, Derivatives]:
        """The profile of one of the primary's spectral lines, per m/s, of shape (times, velocities).

        Each point of the primary's light in view adds a unit Gaussian of standard deviation `width` about
        its own velocity. So the integral over `velocity` is the primary's flux. Speeds are in m/s, in the
        primary's own frame, and positive away from us. The other arguments, and any last axis of bands, are
        as in `flux`; `gradient` may also name "velocity" and "width".

        Examples
        --------
        >>> system = System(Primary(vsini=50e3), Secondary(r=0.1, a=10, porb=4, t0=0))
        >>> velocity = np.linspace(-80e3, 80e3, 161)
        >>> (1e3 * system.line_profile([0.0, 1.0], velocity, 3e3).sum(axis=1)).round(9)
        array([0.99, 1.  ])
        """
        sampling = profiles.Sampling.of(time, velocity, width, exposure_time)
        return profiles.line_profile(self._assembly, sampling, parameters, gradient)

    def line_design_matrix(
        self,
        time: ArrayLike,
        velocity: ArrayLike,
        width: float,
        parameters: Parameters = None,
        *,
        exposure_time: ArrayLike | None = None,
    ) -> Array:
        """The matrix that takes the primary's `y` to `line_profile`: (times, velocities, coefficients).

        If the bands differ in radius or limb darkening, each has its own matrix, along a last axis.

        Examples
        --------
        >>> System(Primary(lmax=2, vsini=2e4)).line_design_matrix([0.0, 0.1], [-1e4, 0, 1e4], 3e3).shape
        (2, 3, 9)
        """
        sampling = profiles.Sampling.of(time, velocity, width, exposure_time)
        return profiles.line_design_matrix(self._assembly, sampling, parameters)

    def compute(
        self,
        time: ArrayLike,
        gradient: bool | Iterable[str] = False,
        *,
        parameters: Parameters = None,
        exposure_time: ArrayLike | None = None,
    ) -> None:
        """Fill `lightcurve` and `gradient` on the system and on each body, and `X`, `Y` and `Z`.

        The arguments are those of `flux`.

        Examples
        --------
        >>> planet = Secondary(L=1e-3, a=10, t0=0)
        >>> System(Primary(), planet).compute([0.25, 0.5])
        >>> planet.lightcurve.round(12), planet.X.round(9) + 0
        (array([0.001, 0.   ]), array([10.,  0.]))
        """
        if isinstance(gradient, Mapping) and parameters is None:
            raise TypeError("the second argument of compute is gradient: pass a dict as parameters=")
        time = np.array(as_floats("time", time, "day"), ndmin=1)
        result = self.flux(time, parameters, False, gradient, exposure_time=exposure_time)
        fluxes, derivatives = result if isinstance(result, tuple) else (result, None)
        records = self._assembly.records
        core, count = self._assembly.core(self._assembly.varied(parameters)), len(records)
        tracks = functools.cache(lambda: track(core, count, time))

        def position(place: int) -> Array:
            return tracks()[:3, place]

        for place, record in enumerate(records):
            own = (
                None
                if derivatives is None
                else {name: derivative[place] for name, derivative in derivatives.items()}
            )
            record.snapshot = Snapshot(fluxes[place], own, functools.partial(position, place))
        summed = (
            None
            if derivatives is None
            else {name: derivative.sum(axis=0) for name, derivative in derivatives.items()}
        )
        self._snapshot = Snapshot(fluxes.sum(axis=0), summed)

    def position(
        self, time: ArrayLike, parameters: Parameters = None, *, exposure_time: ArrayLike | None = None
    ) -> Array:
        """Where each body is seen, at the middle of any exposure. The arguments are those of `flux`.

        Returns
        -------
        ndarray
            (3, bodies, n): X to the right, Y up and Z toward the observer, in radii of the primary.

        Examples
        --------
        >>> x, y, z = System(Primary(), Secondary(a=10, t0=0)).position([0.0])
        >>> z.round(9) + 0
        array([[ 0.],
               [10.]])
        """
        core = self._assembly.checked_core(self._assembly.varied(parameters))
        return track(core, len(self._bodies), as_floats("time", time, "day"))[:3]

    def design_matrix(
        self, time: ArrayLike, parameters: Parameters = None, *, exposure_time: ArrayLike | None = None
    ) -> Array:
        """The matrix that takes each body's `L`·`y`, and then each albedo, to the flux.

        The arguments are those of `flux`, and `map_indices` names the columns.

        Returns
        -------
        ndarray
            (n, columns). If the bands differ in radius or limb darkening, each has its own matrix:
            (n, columns, nwav).

        Examples
        --------
        >>> system = System(Primary(lmax=0), Secondary(lmax=2))
        >>> system.design_matrix(np.linspace(0, 1, 100)).shape, system.map_indices["b"]
        ((100, 10), slice(1, 10, None))
        """
        assembly = self._assembly
        records, time = assembly.varied(parameters), np.atleast_1d(as_floats("time", time, "day"))
        banded = ("r", "u", "spots")
        shared = all(same_in_all_bands(record.state, name) for record in records for name in banded)
        columns = list(assembly.design_columns(records).values())
        rows = assembly.compute(records, time, exposure_time, columns, per_body=False, first_band=shared)
        matrix: Array = squeeze_bands(np.moveaxis(rows, 0, -2))
        return matrix

    # fmt: off
    @overload
    def log_likelihood(self, time: ArrayLike, flux: ArrayLike, error: ArrayLike, parameters: Parameters = ...,
                       gradient: Literal[False] = ..., *, exposure_time: ArrayLike | None = ...) -> float: ...
    @overload
    def log_likelihood(self, time: ArrayLike, flux: ArrayLike, error: ArrayLike, parameters: Parameters = ...,
                       gradient: Literal[True] | Iterable[str] = ..., *, exposure_time: ArrayLike | None = ...
                       ) -> tuple[float, dict[str, Any]]: ...
    @overload
    def log_likelihood(self, time: ArrayLike, flux: ArrayLike, error: ArrayLike, parameters: Parameters = ...,
                       gradient: bool | Iterable[str] = ..., *, exposure_time: ArrayLike | None = ...
                       ) -> float | tuple[float, dict[str, Any]]: ...
    # fmt: on
    def log_likelihood(
        self,
        time: ArrayLike,
        flux: ArrayLike,
        error: ArrayLike,
        parameters: Parameters = None,
        gradient: bool | Iterable[str] = False,
        *,
        exposure_time: ArrayLike | None = None,
    ) -> float | tuple[float, dict[str, Any]]:
        """The normalised Gaussian log-likelihood of data. Samples that are not finite are skipped.

        Parameters
        ----------
        time, exposure_time
            As for `flux`, in days.
        flux, error : array_like
            The measurements, in the shape of the model, and their standard deviations.
        parameters : dict, optional
            As for `flux`. It may add "scale", a factor on the model, and "jitter", noise that is added to
            `error` in quadrature.
        gradient : bool or list of str
            True for the derivatives by every parameter, or the names of some.

        Returns
        -------
        value : float
            −inf if a parameter is out of range.
        derivatives : dict
            Only with `gradient`. Each has the shape of its parameter, and is zero where the value is −inf.

        Examples
        --------
        >>> system = System(Primary(), Secondary(r=0.1, a=10, t0=0))
        >>> round(system.log_likelihood([0.0, 0.2], [0.99, 1.0], 1e-3), 3)
        11.978
        >>> system.log_likelihood([0.0, 0.2], [0.99, 1.0], 1e-3, {"b.r": -0.1})
        -inf
        """
        call = LikelihoodCall(time, flux, error, parameters, gradient)
        result: float | tuple[float, dict[str, Any]] = call.evaluate(self._assembly, exposure_time)
        return result

    def prepare(
        self,
        time: ArrayLike,
        free: str | Iterable[str],
        flux: ArrayLike | None = None,
        error: ArrayLike | None = None,
        *,
        exposure_time: ArrayLike | None = None,
        observable: Literal["flux", "velocity"] = "flux",
        body: str | None = None,
    ) -> PreparedCurve:
        """The light curve at these times as a function of a flat vector: the fastest way to call it often.

        The system and the arrays are copied, so later changes to them do not count. Fluxes are within
        1e-12 of those of `flux`, or 1e-9 over exposures, and derivatives within 1e-8 of their largest.

        Parameters
        ----------
        time, exposure_time
            As for `flux`, in days.
        free : list of str
            Names as in `parameters`, with "scale", a factor on the flux, and "jitter", noise that is added
            to `error` in quadrature. A vector such as "A.u" gives an entry for each coefficient, and
            "b.ttv" one for each transit that the times cover.
        flux, error : array_like, optional
            The measurements and their standard deviations, for the curve's `log_likelihood`.
        observable : str
            With "velocity", the curve and its measurements are radial velocities in m/s.
        body : str, optional
            The companion whose velocities they are, in place of the primary.

        Returns
        -------
        PreparedCurve
            With `names`, `start` and `bounds` for each entry, and `jacobian`, `vjp` and `log_likelihood`.

        Examples
        --------
        >>> system = System(Primary(q=[0.4, 0.3]), Secondary(r=0.1, a=10, porb=3.5, t0=0))
        >>> curve = system.prepare(np.linspace(-0.1, 0.1, 500), ["b.r", "A.q"])
        >>> curve.names
        ('b.r', 'A.q[1]', 'A.q[2]')
        >>> curve([0.12, 0.4, 0.3]).shape
        (500,)
        """
        return PreparedCurve(self._assembly, time, free, flux, error, exposure_time, observable, body)

    def show(
        self,
        time: ArrayLike,
        file: FilePath | None = None,
        *,
        parameters: Parameters = None,
        exposure_time: ArrayLike | None = None,
        frames: int = 60,
        fps: float = 12.5,
        res: int = 100,
        band: int = 0,
        cmap: str | Colormap = "inferno",
    ) -> FuncAnimation:
        """Animate the orbits on the sky and a close-up of each body, beside the light curve.

        Parameters
        ----------
        time, parameters, exposure_time
            As for `flux`. The light curve has every sample of `time`.
        file : path, optional
            A GIF, an HTML page or, with ffmpeg, a video. Without it, the animation plays in the notebook or
            in a window, if there is one.
        frames : int
            The most samples to animate. They are evenly picked.
        fps, res, band, cmap
            As for `Map.animate`.

        Returns
        -------
        matplotlib.animation.FuncAnimation
        """
        from .._draw.scene import animate
        from .scene import build_scene

        time = as_floats("time", time, "day")
        flux = self.flux(time, parameters, exposure_time=exposure_time)
        return animate(
            build_scene(self._assembly, parameters, time, flux, frames, res, band), cmap, fps, file
        )
