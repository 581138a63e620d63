"""Choosing among models of the same data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._engine.names import split_name
from .._report.estimates import goodness
from .._report.records import DegreeRecord
from .attempt import Attempt, Setup


def lowest_bic(highest: Attempt) -> tuple[Attempt, list[DegreeRecord]]:
    """The best of the fits at each degree up to that of `highest`, and the figures of each."""
    top = max(highest.setup.degrees.values())
    attempts = [*(highest.again(_capped(highest.setup, lmax)) for lmax in range(top)), highest]
    records = []
    for lmax, attempt in enumerate(attempts):
        figures = goodness(attempt.problem, attempt.solution)
        records.append(DegreeRecord(lmax=lmax, chi2=figures["chi2"], bic=figures["bic"]))
    return attempts[min(records, key=lambda record: record["bic"])["lmax"]], records


def _capped(setup: Setup, lmax: int) -> Setup:
    """The setup with no map above this degree, and so with no prior or bound on a higher coefficient."""

    def applying(given: Mapping[str, Any] | None) -> dict[str, Any]:
        indices = {text: split_name(text, setup.system.names).index for text in given or {}}
        return {
            text: pair
            for text, pair in (given or {}).items()
            if len(indices[text]) < 2 or indices[text][0] <= lmax
        }

    options = replace(
        setup.options, priors=applying(setup.options.priors), bounds=applying(setup.options.bounds)
    )
    degrees = {name: min(degree, lmax) for name, degree in setup.degrees.items()}
    return replace(setup, degrees=degrees, options=options)
