"""`FitResult`."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array, as_floats
from .._base.atomic import FilePath
from .._base.choices import Choice
from .._base.messages import nearest
from .._base.pickling import PublicClass, pack_arrays, unpack_arrays
from .._draw.types import Axes, Figure
from .._io.write import plain
from .._model.system import System
from .._parameters.unknowns import Indices
from .._sampling import Chain
from . import curves as fitted
from . import files, text
from .analysis import recorded
from .inference_data import inference_data
from .latex import latex
from .observable import M, chosen_map, observable
from .records import (
    Content,
    Curve,
    DerivedEstimate,
    Estimate,
    HotSpot,
    MapRecord,
    ProfileSeries,
    Report,
    Surface,
    TransitTimes,
    VelocityCurve,
)
from .spectrum import BandTable, as_table
from .state import content_from, state_of
from .temperature import TemperatureMap, temperature_map
from .velocities import chosen_curve, drift_at, star_at, velocity_table

_PUBLIC = ("system", "systems", "covariance", "samples")
_PRIVATE = ("report", "curves", "surfaces", "chain", "velocities", "analysis", "profiles")


class FitResult(metaclass=PublicClass):
    """What `fit` found. Print it for a table.

    Attributes
    ----------
    system : System
        The best system. With parameters per file it is that of the first file, unless they are the system's
        bands.
    systems : list of System
        The best system of each light curve.
    covariance : ndarray
        Of `parameters`, in their order. It leaves out directions that the data do not constrain at all.
    samples : dict of ndarray
        Up to 10,000 draws of each parameter from the posterior; empty without `sample`.
    """

    def __init__(
        self,
        report: Report,
        system: System,
        systems: list[System],
        curves: list[Curve],
        surfaces: dict[str, Surface],
        covariance: Array,
        samples: dict[str, Array],
        chain: Chain | None,
        velocities: Sequence[VelocityCurve] = (),
        request: Any = None,
        profiles: Sequence[ProfileSeries] = (),
    ) -> None:
        self.system, self.systems, self.covariance, self.samples = system, systems, covariance, samples
        self._report, self._curves, self._surfaces, self._chain = report, curves, surfaces, chain
        self._velocities, self._profiles = list(velocities), list(profiles)
        self._analysis = None if request is None else recorded(request)

    @property
    def n(self) -> int:
        """The number of points fitted."""
        return self._report["n"]

    @property
    def chi2(self) -> float:
        """χ² of the data, without the priors' terms. With fitted noise of covariance C, it is rᵀC⁻¹r."""
        return self._report["chi2"]

    @property
    def dof(self) -> int:
        """`n`, less the number k of combinations of parameters that are constrained."""
        return self._report["dof"]

    @property
    def bic(self) -> float:
        """χ² + k ln n, plus the change that fitted noise makes in ln det C."""
        return self._report["bic"]

    @property
    def log_likelihood(self) -> float:
        """The normalised Gaussian ln L of the best fit, without the priors' terms."""
        return self._report["log_likelihood"]

    @property
    def log_evidence(self) -> float | None:
        """The logarithm of the evidence, after nested sampling, and otherwise None."""
        return self._report.get("log_evidence")

    @property
    def log_evidence_error(self) -> float | None:
        """The error of `log_evidence`."""
        return self._report.get("log_evidence_error")

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The `value` and `error` of each parameter, and after sampling its `median` and 68% `interval`."""
        return copy.deepcopy(self._report["parameters"])

    @property
    def derived(self) -> dict[str, DerivedEstimate]:
        """What follows from the parameters, such as "b.duration": each as in `parameters`, with a `unit`."""
        return copy.deepcopy(self._report.get("derived", {}))

    @property
    def choices(self) -> list[Choice]:
        """What the fit chose unasked: each with `what`, `why`, and the `keyword` that overrides it."""
        return copy.deepcopy(self._report.get("choices", []))

    @property
    def maps(self) -> dict[str, MapRecord]:
        """For each map its `L`, `y`, `eclipse_depth`, `hot_spot` and `unconstrained` combinations."""
        return copy.deepcopy(self._report["maps"])

    @property
    def hot_spot(self) -> HotSpot | None:
        """The `hot_spot` of the first planet's map, else of the first map, else None."""
        records = sorted(self.maps.values(), key=lambda record: "eclipse_depth" not in record)
        return records[0]["hot_spot"] if records else None

    @property
    def warnings(self) -> list[str]:
        """What `fit` warned of."""
        return list(self._report["warnings"])

    @property
    def transit_times(self) -> dict[str, TransitTimes]:
        """By planet: each free transit's `epoch`, `time`, `error` and `o_minus_c`, and an `ephemeris`."""
        return copy.deepcopy(self._report.get("transit_times", {}))

    @property
    def velocities(self) -> dict[str, Any]:
        """The columns `time`, `velocity`, `velocity_err`, `model`, `residual`, `drift` and `instrument`.

        They are in days and m/s, one instrument after another. It is empty for a fit without velocities.
        """
        return velocity_table(self._velocities)

    @property
    def profiles(self) -> dict[str, ProfileSeries]:
        """By label, each series' `time` and `velocity`, and its `profile`, `error`, `model` and `plain` line.

        Those four are (times, velocities). `plain` is the model without any planet, spot or map.
        """
        return {one["label"]: copy.deepcopy(one) for one in self._profiles}

    def _of_profiles(self, values: Callable[[ProfileSeries], Array]) -> Array:
        """Some values at each fitted point of the profiles."""
        fitted = [(values(one), np.isfinite(one["profile"])) for one in self._profiles]
        return np.concatenate([np.broadcast_to(own, kept.shape)[kept] for own, kept in fitted])

    @property
    def time(self) -> Array:
        """The times that were fitted, one light curve after another; without any, those of the other data."""
        if not (self._curves or self._velocities):
            return self._of_profiles(lambda one: one["time"][:, None])
        if not self._curves:
            return np.asarray(self.velocities["time"])
        return np.concatenate([curve["time"] for curve in self._curves])

    @property
    def model(self) -> Array:
        """The best model at `time`, with scale and systematics, but without any Gaussian process."""
        if not (self._curves or self._velocities):
            return self._of_profiles(lambda one: one["model"])
        if not self._curves:
            return np.asarray(self.velocities["model"])
        return np.concatenate([fitted.model_of(curve) for curve in self._curves])

    @property
    def residuals(self) -> Array:
        """The data less `model`."""
        if not (self._curves or self._velocities):
            return self._of_profiles(lambda one: one["profile"] - one["model"])
        if not self._curves:
            return np.asarray(self.velocities["residual"])
        return np.concatenate([fitted.residuals_of(curve) for curve in self._curves])

    def predict(
        self, time: ArrayLike, label: str | None = None, *, systematics: bool = True, process: bool = True
    ) -> Array:
        """The best model at any times, as the instrument would record it.

        For a fit of velocities alone, this is `predict_velocity`.

        Parameters
        ----------
        time
            Days, in the data's time system.
        label
            Which light curve's scale, systematics and noise to use. By default each time takes the nearest.
        systematics
            Whether to multiply by the scale and the systematic terms. Columns to decorrelate against are
            interpolated in time. If false, the result is the system's flux, with any tides and dilution.
        process
            Whether to add the mean of a fitted Gaussian process, given the data. It needs `systematics`.

        Returns
        -------
        ndarray
            In the units of the data's flux, and the shape of `time`.

        Examples
        --------
        >>> system = System(Primary(), Secondary(r=0.1, a=9, porb=3, t0=0))
        >>> time = np.linspace(-0.1, 0.1, 50)
        >>> result = fit(system, (time, 2000 * system.flux(time), 1.0), free="b.r")
        >>> result.predict([0.0, 1.0]).round(3).tolist()
        [1980.0, 2000.0]
        """
        if not self._curves:
            return self.predict_velocity(time, label, drift=systematics, process=process)
        given = as_floats("time", time, "day")
        times = given.ravel()
        which, predicted = self._light_curve_of(times, label), np.empty(len(times))
        for number in np.unique(which):
            curve, own = self._curves[number], times[which == number]
            values = fitted.light_at(curve, self.systems[number], own)
            if systematics:
                values = values * fitted.response_at(curve, own)
            if systematics and process:
                values = values + fitted.process_at(curve, own)
            predicted[which == number] = values
        return predicted.reshape(given.shape)

    def predict_velocity(
        self,
        time: ArrayLike,
        label: str | None = None,
        *,
        drift: bool = True,
        process: bool = True,
        body: str | None = None,
    ) -> Array:
        """The best model of a star's velocity at any times, in m/s and in the shape of `time`.

        Parameters
        ----------
        time
            Days, in the data's time system.
        label
            The instrument whose offset and exposure to use. It may be left out if there is only one.
        drift
            Whether to add the offset and the trend. If false, no label is needed.
        process
            Whether to add the mean of a fitted Gaussian process, given the data. It needs `drift`.
        body
            The star, such as "b". The default is that of the label's velocities, or else the primary.
        """
        if not self._velocities:
            raise ValueError(
                f"this fit has no velocities: use system.velocity{' or line_profile' * bool(self._profiles)}"
            )
        curve = chosen_curve(self._velocities, label, body, self.system.names[0], drift)
        given = as_floats("time", time, "day")
        values = star_at(curve, self.systems[0], given.ravel())
        if drift:
            values = values + drift_at(curve, given.ravel())
        if drift and process:
            values = values + fitted.process_at(curve, given.ravel())
        return values.reshape(given.shape)

    def _light_curve_of(self, time: Array, label: str | None) -> Indices:
        labels = [file["label"] for file in self._report["files"]]
        if label is not None:
            if str(label) not in labels:
                raise KeyError(f"there is no light curve {label!r}. {nearest(label, labels)}")
            return np.full(len(time), labels.index(str(label)))
        outside = np.array(
            [np.maximum(curve["time"].min() - time, time - curve["time"].max()) for curve in self._curves]
        )
        if ((outside < 0).sum(axis=0) > 1).any():
            raise ValueError(f"several light curves cover these times: give a label, such as {labels[0]!r}")
        return np.asarray(outside.argmin(axis=0))

    def observable(self, map: M, name: str | None = None, *, as_fitted: bool = False) -> M:
        """The part of any map, such as a climate model's, that these observations can see.

        It is the map's mean, plus its projection on the patterns that would change χ² by 1 or more if they
        were as bright as the fitted body. So the two have the same light curve, to within the noise.

        Parameters
        ----------
        map
            A `Map` or a body, of any degree. It is not changed.
        name
            Which of `maps` it stands for. By default the first planet's.
        as_fitted
            Give instead what this fit's degree, eigencurves and smoothing make of the map's light curve,
            without noise or non-negativity. That is the one to lay beside the fitted map.

        Returns
        -------
        Map
            A copy of `map` with other coefficients.
        """
        return observable(content_of(self), map, name, as_fitted)

    def temperature_map(
        self, lat: ArrayLike | None = None, lon: ArrayLike | None = None, name: str | None = None
    ) -> TemperatureMap:
        """Brightness temperatures at any places, or else every 5°, of the map `name` or the first planet's.

        Returns
        -------
        tuple of ndarray
            `lat`, `lon`, `kelvin`, the ends `low` and `high` of its 68% interval, and whether the place was
            `seen`. `kelvin` is NaN where the best map is negative. After sampling it is the median.
        """
        content = content_of(self)
        return temperature_map(content, chosen_map(content, name), lat, lon)

    def spectrum(self) -> Any:
        """The parameters that each light curve has for itself, against wavelength.

        Returns
        -------
        astropy.table.Table
            As from `BandResults.spectrum`. The covariance between the bands is in `covariance`.
        """
        return as_table(BandTable.of_joint_fit(content_of(self)).spectrum_columns())

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`, where a number that is not finite is None."""
        return dict(plain(self._report))

    def to_latex(self) -> str:
        """The `parameters` and what is `derived`, with their units and priors, as a table for a paper."""
        return latex(self._report, self.system.names)

    def to_arviz(self) -> Any:
        """Every step after the burn-in for ArviZ: `InferenceData`, or from ArviZ 1 a `DataTree`.

        Its `posterior` has each of `parameters` by chain and draw. Its `sample_stats` have the
        log-probability `lp`, up to a constant, and for NUTS `diverging`.
        """
        return inference_data(content_of(self))

    def plot_lightcurve(self, ax: Axes | Sequence[Axes] | None = None, *, bins: int | None = None) -> Figure:
        """The data with their systematics divided out, the model and the residuals, folded if they repeat.

        One `ax` gets the data and the model, and a second the residuals. `bins` is the number of bins across
        the picture; by default they are as narrow as still shows the signal.
        """
        from .plots.lightcurve import lightcurve_figure

        return lightcurve_figure(content_of(self), ax=ax, bins=bins)

    def plot_events(self, ax: Axes | Sequence[Axes] | None = None, *, bins: int | None = None) -> Figure:
        """A close-up of each planet's transit and eclipse, with every visit stacked about its own event.

        Each `ax` gets one event. `bins` is the number of bins across each close-up.
        """
        from .plots.lightcurve import events_figure

        return events_figure(content_of(self), ax=ax, bins=bins)

    def plot_raw(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """Each light curve in time as it was observed, with the model, the systematics and any process.

        Each `ax` gets one light curve.
        """
        from .plots.raw import raw_figure

        return raw_figure(content_of(self), ax=ax)

    def plot_scatter(self, ax: Axes | None = None) -> Figure:
        """The scatter of the residuals against the size of the bins, beside that of white noise."""
        from .plots.scatter import scatter_figure

        return scatter_figure(content_of(self), ax=ax)

    def plot_velocities(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """The velocities against time with their residuals, and each planet's folded orbit.

        Each `ax` gets one folded orbit, in the order of the planets.
        """
        from .plots.velocities import velocities_figure

        return velocities_figure(content_of(self), ax=ax)

    def plot_anomaly(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """The Rossiter-McLaughlin anomaly: the velocities about mid-transit, less the orbits.

        Each `ax` gets one of the planets that transit during the velocities.
        """
        from .plots.velocities import anomaly_figure

        return anomaly_figure(content_of(self), ax=ax)

    def plot_profiles(self) -> Figure:
        """The line profiles by time and velocity, less a plain star's: data, model and residuals."""
        from .plots.profiles import profiles_figure

        return profiles_figure(content_of(self))

    def plot_transit_times(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """Each transit's time less that of the best linear ephemeris. Each `ax` gets one planet."""
        from .plots.transit_times import transit_times_figure

        return transit_times_figure(content_of(self), ax=ax)

    def plot_spots(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """The star with its spots, and the chords of the planets that cross them. Each `ax` gets one spot."""
        from .plots.spots import spots_figure

        return spots_figure(content_of(self), ax=ax)

    def plot_map(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """Each map with its hot spot: the best one, or after sampling the posterior's mean.

        Each `ax` gets one map, in the order of `maps`.
        """
        from .plots.maps import map_figure

        return map_figure(content_of(self), ax=ax)

    def plot_uncertainty(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """The standard deviation of each map, place by place. Each `ax` gets one map."""
        from .plots.maps import uncertainty_figure

        return uncertainty_figure(content_of(self), ax=ax)

    def plot_mapping_signal(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """The binned data and the map's model, less a uniform disk's model, at ingress and egress.

        Two `ax` get the ingress and the egress of the first planet.
        """
        from .plots.mapping_signal import mapping_signal_figure

        return mapping_signal_figure(content_of(self), ax=ax)

    def plot_temperature(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """Each planet's map in kelvin, with its profiles in longitude and latitude.

        Up to three `ax` get those of the first planet, in that order.
        """
        from .plots.temperature import temperature_figure

        return temperature_figure(content_of(self), ax=ax)

    def plot_corner(self, names: list[str] | None = None) -> Figure:
        """The posterior of each pair of parameters: of `names`, or of up to ten, with the hot spot."""
        from .plots.corner import corner_figure

        return corner_figure(content_of(self), names=names)

    def save(self, directory: FilePath, *, format: str = "png", bins: int | None = None) -> list[Path]:
        """Write the result, its tables, its pictures and a page of them all to a folder, which `load` opens.

        Saving destroys nothing. Another fit's result is first moved to a folder such as `earlier-1` within
        `directory`, with a warning. If an input, or a file that you wrote or edited, is in the way, nothing
        is written and `FileExistsError` names it.

        Parameters
        ----------
        directory
            The folder, which is made if need be.
        format : {"png", "pdf"}
            The format of the pictures.
        bins
            The number of bins across the light curve and each close-up, as in `plot_lightcurve`.

        Returns
        -------
        list of Path
            The files that were written.
        """
        content = content_of(self)
        return files.save(content, directory, files.draw_pictures(content, format, bins))

    def __str__(self) -> str:
        return text.summary(self._report, self.system.names)

    def __repr__(self) -> str:
        return f"<FitResult: {self.n} points, chi2 {self.chi2:.2f}, {len(self.parameters)} parameters>"

    def __getstate__(self) -> dict[str, Any]:
        own = _attributes_of(content_of(self))
        extra = {name: value for name, value in vars(self).items() if name not in own}
        return {**pack_arrays(state_of(content_of(self))), "extra": extra}

    def __setstate__(self, state: dict[str, Any]) -> None:
        content, extra = content_from(unpack_arrays(state))
        vars(self).update(_attributes_of(content) | extra)


def content_of(result: FitResult) -> Content:
    """All that a result holds, for the rest of the package to draw and write."""
    held = vars(result)
    return Content(**{name: held[name] for name in _PUBLIC}, **{name: held[f"_{name}"] for name in _PRIVATE})


def result_of(content: Content) -> FitResult:
    """The inverse of `content_of`."""
    result = FitResult.__new__(FitResult)
    vars(result).update(_attributes_of(content))
    return result


def _attributes_of(content: Content) -> dict[str, Any]:
    return {name if name in _PUBLIC else f"_{name}": value for name, value in vars(content).items()}
