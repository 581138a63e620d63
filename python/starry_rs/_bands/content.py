"""All that `BandResults` holds, and the plain values that a pickle and a folder store of it."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from .._base.choices import Choice
from .._core import __version__
from .._io.write import plain
from .._report.result import FitResult, content_of, result_of
from .._report.spectrum import ERROR, HIGH, LOW, MEDIAN, VALUE, BandTable
from .._report.state import content_from, state_of
from .._stored.results import BAND_RESULTS, BANDS_REPORT
from .jobs import Solved, band_result
from .plan import Plan

# What a spectrum has beside the parameters.
_DERIVED = (".transit_depth", ".depth_morning", ".depth_evening", ".temperature_day")


@dataclass
class BandContent:
    """The bands that were fitted are the rows of `table`. Those of batches have no entry in `results`."""

    table: BandTable
    failures: dict[str, str]
    results: dict[str, FitResult]
    white: FitResult | None = None
    plans: list[Plan] = field(default_factory=list)
    #: What each job found, with the place of its stack among the plans.
    parts: list[tuple[int, Solved]] = field(default_factory=list)
    band_warnings: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of_results(
        cls,
        results: Mapping[str, FitResult],
        failures: Mapping[str, str],
        centres: Mapping[str, float],
        ends: Mapping[str, tuple[float, float]],
    ) -> BandContent:
        """The content of bands that were each fitted alone."""
        rows = [
            BandTable.of_fit(
                label, [centres.get(label, math.nan), *ends.get(label, [math.nan] * 2)], content_of(one)
            )
            for label, one in results.items()
        ]
        return cls(BandTable.joined(rows), dict(failures), dict(results))

    @functools.cached_property
    def rows(self) -> dict[str, int]:
        return {label: row for row, label in enumerate(self.table.labels)}

    def result(self, label: str) -> FitResult:
        """A band's whole result. That of a band of a batch is made anew."""
        if label in self.results:
            return self.results[label]
        for number, part in self.parts:
            if label in part.table.labels:
                return band_result(self.plans[number], part, part.table.labels.index(label))
        raise KeyError(label)

    def report(self) -> dict[str, Any]:
        """The content of `result.json`."""
        table = self.table
        centres = dict(zip(table.labels, table.microns[:, 0].tolist(), strict=True))
        found = {
            "format_version": BANDS_REPORT.version,
            "version": __version__,
            "n": int(np.sum(table.figures.get("n", 0))),
            "chi2": float(np.sum(table.figures.get("chi2", 0))),
            "bands": self._records(),
            "wavelengths": {label: centre for label, centre in centres.items() if centre > 0},
            "failures": dict(self.failures),
            "warnings": list(self.warnings),
            "choices": [dict(one) for one in self.choices],
            "options": plain(self.options),
        }
        return found | ({} if self.white is None else {"white": self.white.to_dict()})

    def _records(self) -> dict[str, Any]:
        """Each band's `result.json`. A band of a batch has its figures, its parameters and its warnings."""
        table, records = self.table, {}
        figures = {name: _listed(one) for name, one in table.figures.items()}
        estimates = {
            name: _listed(one) for name, one in table.estimates.items() if not name.endswith(_DERIVED)
        }
        for row, label in enumerate(table.labels):
            if label in self.results:
                records[label] = self.results[label].to_dict()
                continue
            record = records[label] = {name: one[row] for name, one in figures.items()}
            record |= {name: int(record[name]) for name in ("n", "dof", "clipped")}
            own = {name: one[row] for name, one in estimates.items() if one[row][VALUE] is not None}
            record["parameters"] = {name: _estimate(one) for name, one in own.items()}
            record |= {"converged": True, "warnings": list(self.band_warnings.get(label, ()))}
        return records

    def state(self) -> dict[str, Any]:
        """The content in values that `write_tree` takes, with the version of their format."""
        state = {one.name: getattr(self, one.name) for one in fields(self)}
        state["results"] = {label: state_of(content_of(one)) for label, one in self.results.items()}
        state["white"] = self.white and state_of(content_of(self.white))
        state["plans"] = [plan.state() for plan in self.plans]
        state["parts"] = [(number, part.state()) for number, part in self.parts]
        return BAND_RESULTS.stamped(state | {"table": vars(self.table)})

    @classmethod
    def from_state(cls, stored: Mapping[str, Any]) -> BandContent:
        """The inverse of `state`, for that of any release."""
        state = BAND_RESULTS.upgraded(stored, "this BandResults")
        if "alone" in state:
            return cls.of_results(*state["alone"])
        state["results"] = {label: result_of(content_from(one)[0]) for label, one in state["results"].items()}
        state["white"] = state["white"] and result_of(content_from(state["white"])[0])
        state["plans"] = [Plan.from_state(plan) for plan in state["plans"]]
        state["parts"] = [(number, Solved.from_state(part)) for number, part in state["parts"]]
        state["table"] = BandTable(**state["table"])
        return cls(**state)


def _listed(values: Any) -> Any:
    """Nested lists, with None for what is not finite."""
    found = values.astype(object)
    found[~np.isfinite(values)] = None
    return found.tolist()


def _estimate(numbers: list[Any]) -> dict[str, Any]:
    found = {"value": numbers[VALUE], "error": numbers[ERROR]}
    if numbers[MEDIAN] is not None:
        found |= {"median": numbers[MEDIAN], "interval": [numbers[LOW], numbers[HIGH]]}
    return found
