"""Warnings about bands. One that many bands give is shown once, with their labels."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._posterior.posterior import Posterior
from .._report.spectrum import ERROR, VALUE, BandTable
from .._sampling.diagnostics import FEWEST_SAMPLES
from .plan import COMMON_MODE

_MOST_NAMED = 5
# The chance that one test, on one side, fails any of the bands of a good fit.
_FALSE_ALARM = 3e-4
# Errors from the scatter between neighbours widen the distribution of χ² by about this factor.
_WIDER_IF_ESTIMATED = 1.7
_LARGE_FACTOR, _MOST_CLIPPED, _MOST_RED_NOISE = 2.0, 0.05, 2.0
# Residuals below this share of the flux, or of their errors, are those of data with no noise.
_ROUNDING, _SMOOTH = 1e-7, 0.02


def of_batch(table: BandTable, factors: Array, posterior: Posterior, bands: int) -> dict[str, list[str]]:
    """The warnings of each row. Its errors were rescaled by `factors`, and it is one of `bands`."""
    found: dict[str, list[str]] = {}
    for is_so, values, message in _checks(table, factors, posterior, bands):
        for row in np.flatnonzero(is_so):
            found.setdefault(table.labels[row], []).append(message.format(values[row]))
    return found


def _checks(
    table: BandTable, factors: Array, posterior: Posterior, bands: int
) -> Iterator[tuple[NDArray[np.bool_], Array, str]]:
    figures, (model,) = table.figures, posterior.models
    reduced, variance = figures["chi2"] / figures["dof"], 2 / (9 * figures["dof"])
    sigmas = (np.cbrt(reduced) - 1 + variance) / np.sqrt(variance)  # Wilson & Hilferty (1931)
    limit = -NormalDist().inv_cdf(_FALSE_ALARM / bands) * (
        _WIDER_IF_ESTIMATED if model.dataset.errors_estimated else 1
    )
    # A common mode takes out each band's share of its own noise.
    expected = 1 - (f"decorrelate[{COMMON_MODE}]" in table.estimates) / bands
    shortfalls = (np.cbrt(expected) - variance - np.cbrt(reduced)) / np.sqrt(variance)
    has_noise = (figures["rms"] > _ROUNDING) & (reduced > _SMOOTH**2)
    chi2 = "chi2 is {:.3g} for each degree of freedom, too "
    yield sigmas > limit, reduced, chi2 + "high for chance: check the model, or use jitter or rescale_errors"
    low = "low for chance: the errors are too large, and so are those of the parameters: use rescale_errors"
    yield (shortfalls > limit) & has_noise, reduced, chi2 + low
    yield (
        np.abs(np.log(factors)) > np.log(_LARGE_FACTOR),
        factors,
        "the errors were rescaled by a large factor, {:.3g}: look at the residuals, unless that was expected",
    )
    yield (
        figures["clipped"] > np.maximum(_MOST_CLIPPED * (figures["n"] + figures["clipped"]), 5),
        figures["clipped"],
        "{:.0f} points were clipped, too many for outliers: the model may miss a real feature",
    )
    yield (
        (figures["red_noise"] > _MOST_RED_NOISE) & has_noise & ("gp_sigma" not in table.estimates),
        figures["red_noise"],
        "the residuals are correlated, so the errors may be {:.1f} times too small: use common_mode or gp",
    )
    if "effective_samples" in figures:
        few = "the errors are rough, from {:.0f} effective samples: run a chain with sampler"
        yield figures["effective_samples"] < FEWEST_SAMPLES, figures["effective_samples"], few
    for name in sorted(posterior.priors.given_bounds):
        values, errors = table.estimates[name][:, [VALUE, ERROR]].T
        ends = np.array(posterior.priors.bounds[name])
        at_bound = np.abs(values[:, None] - ends).min(axis=1) <= 1e-3 * np.minimum(errors, np.ptp(ends))
        yield at_bound, values, name.replace("{", "{{").replace("}", "}}") + " ends at its bound, {:.8g}"


def gathered(warnings: Mapping[str, Sequence[str]], bands: int) -> list[str]:
    """Each warning once, with the bands that gave it. Many that differ only in their figures count as one."""
    kinds: dict[str, dict[str, list[str]]] = {}
    for label, messages in warnings.items():
        for message in messages:
            kind = re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "#", message)
            kinds.setdefault(kind, {}).setdefault(message, []).append(label)
    lines = []
    for givers in kinds.values():
        if len(givers) > _MOST_NAMED:
            among = {label for some in givers.values() for label in some}
            labels = [label for label in warnings if label in among]
            lines.append(
                f"{_listed(labels, ', ')}: {next(iter(givers))} (the figures are those of the first)"
            )
            continue
        for message, labels in givers.items():
            lines.append(message if len(labels) == bands > 1 else f"{_listed(labels, ', ')}: {message}")
    return lines


def failure_line(fitted: int, failures: Mapping[str, str]) -> str:
    reasons = [f"{label} ({reason})" for label, reason in failures.items()]
    return f"{len(reasons)} of {fitted + len(reasons)} bands failed: {_listed(reasons, '; ')}"


def _listed(items: Sequence[str], separator: str) -> str:
    more = [f"and {len(items) - _MOST_NAMED} more"] if len(items) > _MOST_NAMED else []
    return separator.join([*items[:_MOST_NAMED], *more])
