"""The fit of the white light curve, and how its errors reach the bands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._data import LightCurve
from .._engine.attributes import ATTRIBUTES
from .._engine.names import split_name
from .._engine.spots import expanded
from .._fit.analysis import Analysis
from .._fit.best_fit import BestFit
from .._fit.dataset import Dataset, Request, distinct
from .._fit.options import Options
from .._model.system import System
from .._parameters.implied import fitted_form, freed_by_priors
from .._parameters.systems import with_settings
from .._parameters.unknowns import Indices, joined
from .._posterior.model import DatasetModel
from .._posterior.shared_noise import is_shared
from .._report.result import FitResult
from .._sampling import Sampled
from .plan import Plan, is_among
from .spots import with_white_spots


@dataclass(frozen=True)
class WhiteModel:
    """The white fit of one stack. Its errors are a sum over independent directions, each of variance 1."""

    #: The data over the model, less 1, at the times of the stack. They are NaN where the fit has no row.
    residuals: Array
    #: The values of the parameters that the bands take from it, by name.
    held: Mapping[str, Array]
    #: Each direction's change in those values, (values, directions), and in ln(model), (directions, n).
    held_changes: Array
    model_changes: Array
    #: Whether the bands have its residuals as a common mode.
    is_common_mode: bool = False

    @classmethod
    def of(
        cls, analysis: Analysis, best: BestFit, sampled: Sampled | None, label: str, held: Sequence[str] = ()
    ) -> WhiteModel:
        """The part of a fit that is for the light curve `label`, which it may have split by instrument."""
        x, unknowns = best.solution.x, best.posterior.unknowns
        free = joined([unknowns.nonlinear, unknowns.linear])
        factor = best.solution.quadratic.factor()
        if sampled is not None:
            draws = sampled.samples(4000)
            factor = (draws - draws.mean(axis=0)).T / np.sqrt(len(draws))
        triangle = np.asarray(np.linalg.qr(factor[free].T, mode="r"))
        changes = np.zeros((len(x), len(triangle)))
        changes[free] = triangle.T

        given = analysis.request.lightcurves[label].data
        residuals, model_changes = np.full(len(given), np.nan), np.zeros((len(triangle), len(given)))
        # Samples that the white fit clipped may be just what the bands share.
        models = replace(best.setup, datasets=analysis.setup.datasets).posterior().light_models
        parameters: Mapping[str, Indices] = {}
        for model in models:
            if (columns := columns_of(analysis, model, given)) is not None:
                (indices, jacobian), values = model.jacobian(x), model.values(x)
                residuals[columns] = model.dataset.flux / values - 1
                model_changes[:, columns] = changes[indices].T @ jacobian / values
                parameters = {name: model.signal.parameters[name] for name in held}
        values_held = {name: x[where].ravel() for name, where in parameters.items()}
        return cls(residuals, values_held, changes[joined(parameters.values())], model_changes)

    def is_shared_by(self, plan: Plan) -> bool:
        """Whether its residuals are larger, at any timescale, than the bands' own noise would make them.

        The difference of the means of alternate bands has as much of their own noise, and nothing shared.
        """
        stack, known = plan.stack, np.isfinite(self.residuals)
        halves = [np.arange(first, len(stack), 2) for first in (0, 1)]
        (even, even_weights), (odd, odd_weights) = (stack.mean(rows, despike=True) for rows in halves)
        known &= (even_weights > 0) & (odd_weights > 0)
        first, second = (stack.shares[rows].sum() for rows in halves)
        own = ((even - odd) * np.sqrt(first * second) / (first + second))[known]
        # The halves differ in their depths and their trends too.
        shapes = np.vstack([np.ones(len(own)), self.model_changes[:, known]]).T
        own -= shapes @ np.linalg.lstsq(shapes, own, rcond=None)[0]
        return is_shared(self.residuals[known], own[None])


def columns_of(analysis: Analysis, model: DatasetModel, given: Any) -> Indices | None:
    """The place of each row of a model in the light curve that was `given`, or None if it is another's."""
    loaded, rows = analysis.data()[model.dataset.label], model.dataset
    assert isinstance(loaded, LightCurve)
    parts = [np.arange(len(given))]
    if given.instrument is not None:
        groups = np.unique(given.instrument) if loaded.instrument is None else [loaded.instrument]
        parts += [np.flatnonzero(np.isin(given.instrument, labels)) for labels in groups]
    places = next((part for part in parts if np.array_equal(loaded.flux, given.flux[part])), None)
    if places is None:
        return None
    if len(rows) == len(loaded):
        return places
    order = np.argsort(loaded.time, kind="stable")
    return np.asarray(places[order[np.searchsorted(loaded.time, rows.time, sorter=order)]])


def fit_white(plans: Sequence[Plan], names: Sequence[str]) -> tuple[FitResult, list[Plan], list[WhiteModel]]:
    """Fit the white curves of all stacks together. Returns the result, and each stack's new plan and model.

    What is free in the bands is free in each white curve too. The bands then hold `names`, and whatever else
    the fit freed that does not depend on the band, unless it is in their own `free`.
    """
    first, options = plans[0], plans[0].options
    system = first.white_system()
    names = [fitted_form(system, part) for name in names for part in expanded(name)]
    in_bands = [fitted_form(system, name) for name in (*options.free, *options.per_file)]
    own = [name for name in in_bands if name in system.names or not is_among(system, name, names)]
    own += [name for name in names if _depends_on_band(system, name) and len(plans) > 1]
    labels = distinct(["white"] * len(plans))
    data = {
        label: Dataset(plan.white, **plan.stack.keywords) for label, plan in zip(labels, plans, strict=True)
    }
    priors = dict(options.priors or {})
    for label, plan in zip(labels, plans, strict=True) if first.darkening is not None else ():
        priors |= {
            f"{name}@{label}" if len(plans) > 1 else name: one for name, one in plan.white_priors.items()
        }
    of_white = options.with_(free=names, per_file=own, priors=priors, progress=False)
    if isinstance(options.passband, Mapping):
        of_white = of_white.with_(passband=None)
    if is_quick_to_sample(options):
        # The quick sampler is run where the curvature would mislead.
        of_white.sample, of_white.omitted = False, of_white.omitted | {"sample"}
    analysis = Analysis(Request.of(system, data, None, of_white))
    result = analysis.run()

    if first.darkening is not None:
        in_bands.append(f"{system.names[0]}.u")
    fitted = analysis.best.posterior.light_models[0].signal.parameters
    taken = [name for name in fitted if is_among(system, name, names) or not _depends_on_band(system, name)]
    held = [name for name in taken if not is_among(system, name, in_bands)]
    models = [WhiteModel.of(analysis, analysis.best, analysis.sampled, label, held) for label in labels]
    options = options.with_(
        priors=_not_on(system, options.priors, held, in_bands),
        bounds=_not_on(system, options.bounds, held, in_bands),
        # The error of a t0 that the bands hold reaches them through the white fit's model.
        exact_t0=options.exact_t0 or any(split_name(name, system.names).attribute == "t0" for name in held),
    )
    starts = {
        name: analysis.best.solution.x[fitted[name]] for name in taken if not _depends_on_band(system, name)
    }

    def with_white(plan: Plan, model: WhiteModel) -> Plan:
        values = starts | {name: value.reshape(np.shape(fitted[name])) for name, value in model.held.items()}
        plan = with_white_spots(replace(plan, options=options), analysis.best)
        return replace(plan, system=with_settings(plan.system, values))

    return result, list(map(with_white, plans, models)), models


def times_for_limbs(system: System, options: Options, white: Sequence[str]) -> list[str]:
    """The t0 of each planet whose bands have a lopsided shape free, unless something else gives it an error.

    All bands have the same t0, so the white curve tells it better than each one could.
    """
    if options.plain or options.exact_t0:
        return []
    free = [split_name(text, system.names) for text in (*options.free, *options.per_file)]
    times = dict.fromkeys(f"{name.body}.t0" for name in free if name.attribute in ("asymmetry", "outline"))
    return [name for name in times if not is_among(system, name, [*options.free, *options.per_file, *white])]


def is_quick_to_sample(options: Options) -> bool:
    """Whether posteriors were asked for, with the way to draw from them left open."""
    return bool(options.sample) and options.omitted >= {"sampler", "steps", "walkers"}


def _depends_on_band(system: System, text: str) -> bool:
    attribute = split_name(text, system.names).attribute
    return attribute not in ATTRIBUTES or ATTRIBUTES[attribute].banded


def has_own_orbit(system: System, parameters: Sequence[str]) -> bool:
    """Whether any of a band's free parameters is one that does not depend on the wavelength."""
    return not all(_depends_on_band(system, name) for name in parameters)


def _not_on(
    system: System, given: Mapping[str, Any] | None, held: Sequence[str], free: Sequence[str]
) -> dict[str, Any]:
    """The priors or bounds that would not free again what is `held`."""
    free = [name for name in free if name not in system.names]
    return {
        text: value
        for text, value in (given or {}).items()
        if not any(is_among(system, name, held) for name in (text, *freed_by_priors(system, [text], free)))
    }
