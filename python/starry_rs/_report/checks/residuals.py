"""Whether the residuals look like the noise that the fit assumed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from ..._base.messages import listed
from ..binning import binning
from ..curves import residuals_of, whitened_of
from ..records import Curve
from .outcome import Outcome

# The chance that one test, on one side, fails a good fit.
_FALSE_ALARM = 3e-4
# Errors that were estimated from the median scatter between neighbours are themselves uncertain, which
# widens the distribution of χ² by about this factor.
_WIDER_IF_ESTIMATED = 1.7
# No photometry is this steady from point to point, as a share of its flux, or of its scatter and errors.
_ROUNDING, _SMOOTH = 1e-7, 0.02
_LARGE_FACTOR = 2.0
_MOST_CLIPPED = 0.05
# Correlation that leaves errors too small by less than this is not worth a warning, however certain it is.
_LEAST_EXCESS = 1.2


def improbable_chi2(outcome: Outcome) -> Iterator[str]:
    """That of all the data, or else that of each light curve."""
    share = outcome.goodness["dof"] / outcome.goodness["n"]
    if share <= 0:
        return
    models, curves = outcome.posterior.light_models, outcome.curves
    parts = {"": range(len(models))} if models else {}
    if len(models) > 1:
        parts |= {f" in light curve {model.dataset.label}": range(k, k + 1) for k, model in enumerate(models)}
    for where, part in parts.items():
        chi2 = sum(float(np.sum(whitened_of(curves[k]) ** 2)) for k in part)
        dof = share * sum(len(models[k].dataset) for k in part)
        limit = _limit(len(parts))
        if any(models[k].dataset.errors_estimated for k in part):
            limit *= _WIDER_IF_ESTIMATED
        found = f"chi2 is {chi2 / dof:.3g} for each of {dof:.0f} degrees of freedom{where}"
        if _sigmas(chi2, dof) > limit:
            yield (
                f"{found}, too high for chance: the model or the errors do not fit the data. If the "
                "residuals look random, the errors are too small: use jitter or rescale_errors"
            )
            return
        if _sigmas(chi2, dof) < -limit and not all(_is_noiseless(curves[k]) for k in part):
            yield (
                f"{found}, too low for chance: the errors are too large, or in another unit than the flux, "
                "and so are those of the parameters. Check them, or use rescale_errors"
            )
            return


def improbable_velocities(outcome: Outcome) -> Iterator[str]:
    """The χ² of each instrument's velocities."""
    models, share = outcome.posterior.velocity_models, outcome.goodness["dof"] / outcome.goodness["n"]
    found: dict[bool, list[str]] = {True: [], False: []}
    for model in models if share > 0 else ():
        chi2, dof = model.chi2(outcome.solution.x), share * len(model.dataset)
        # Velocities that were simulated without noise are no news.
        if abs(_sigmas(chi2, dof)) > _limit(len(models)) and chi2 > _SMOOTH**2 * dof:
            found[chi2 > dof].append(f"{chi2 / dof:.3g} in {model.dataset.title}")
    if found[True]:
        yield (
            f"the velocities' chi2 for each degree of freedom is {listed(found[True])}, too high for "
            "chance, so the errors of the parameters are too small. Stars add noise of their own: use jitter "
            "(--jitter)"
        )
    if found[False]:
        yield (
            f"the velocities' chi2 for each degree of freedom is {listed(found[False])}, too low for chance: "
            "the errors are too large, or in another unit than the velocities"
        )


def large_rescaling(outcome: Outcome) -> Iterator[str]:
    datasets = [model.dataset for model in outcome.posterior.models]
    factors = [
        f"{dataset.error_factor:.3g} in {dataset.title}"
        for dataset in datasets
        if not 1 / _LARGE_FACTOR <= dataset.error_factor <= _LARGE_FACTOR
    ]
    if factors:
        yield (
            f"the errors were rescaled by a large factor, {listed(factors)}: unless they were known to be "
            "that far off, the model misses something, so look at the residuals"
        )


def heavy_clipping(outcome: Outcome) -> Iterator[str]:
    for model in outcome.posterior.models:
        dataset = model.dataset
        total = len(dataset) + dataset.clipped
        if dataset.clipped > max(_MOST_CLIPPED * total, 5):
            yield (
                f"{dataset.clipped} of the {total} points of {dataset.title} were clipped, too many for "
                "outliers: the model may miss a real feature"
            )


def correlation(outcome: Outcome) -> Iterator[str]:
    """Whether averages of neighbouring residuals scatter more than those of independent ones would."""
    found = []
    for model, curve in zip(outcome.posterior.light_models, outcome.curves, strict=True):
        if _is_noiseless(curve):
            continue
        bins = binning(curve["time"], whitened_of(curve), growth=2.0)
        excesses = [
            (excess, size)
            for excess, size, count in zip(bins.scatter / bins.white, bins.sizes, bins.counts, strict=True)
            if excess > _LEAST_EXCESS and _sigmas(count * excess**2, count) > _limit(len(outcome.curves))
        ]
        if excesses:
            found.append((*max(excesses), model.dataset.label))
    if found:
        excess, size, _ = max(found)
        where = f" in {listed([label for *_, label in found])}" if len(outcome.curves) > 1 else ""
        has_process = "correlated" in outcome.curves[0]
        remedy = "try the other gp" if has_process else 'fit the noise with gp="matern32" (--gp matern32)'
        yield (
            f"the residuals are correlated{where}: means of {size:.0f} points scatter {excess:.1f} times as "
            f"much as white noise, so the errors may be that much too small. "
            f"Model the systematics, or {remedy}"
        )


def _limit(tests: int) -> float:
    """The deviation, in σ, that any of this many tests passes by chance as rarely as one should."""
    return -NormalDist().inv_cdf(_FALSE_ALARM / tests)


def _sigmas(chi2: float, dof: float) -> float:
    """χ² as a standard normal deviate, by the cube root of Wilson & Hilferty (1931)."""
    variance = 2 / (9 * dof)
    return float(((chi2 / dof) ** (1 / 3) - 1 + variance) / math.sqrt(variance))


def _is_noiseless(curve: Curve) -> bool:
    """Whether the data were simulated without noise, so that the residuals are rounding errors or smooth."""
    residuals = residuals_of(curve)[np.argsort(curve["time"], kind="stable")]
    if len(residuals) < 3:
        return True
    roughness = np.median(np.abs(np.diff(residuals, 2)))
    smooth = roughness < _SMOOTH * min(residuals.std(), np.median(curve["error"]))
    return bool(smooth or roughness < _ROUNDING * np.median(curve["flux"]))
