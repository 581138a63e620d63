"""All that a result says of its maps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._base.arrays import Array
from .._base.choices import Choice
from .._mapping.analysis import Fit, MapAnalysis, Plan
from .._mapping.radiometry import Band
from .._mapping.records import MapRecord, ModelRecord, Surface
from .._optimize.solution import Solution
from .._posterior.posterior import Posterior
from .checks.maps import too_simple


class DescribedMaps(NamedTuple):
    """The record of each map and the arrays for its pictures, by name, with the warnings and choices."""

    records: dict[str, MapRecord]
    surfaces: dict[str, Surface]
    warnings: list[str]
    choices: list[Choice]


def describe_maps(
    posterior: Posterior,
    solution: Solution,
    drawn: Array | None,
    parameters: Mapping[str, Any],
    options: Mapping[str, Any],
    models: Sequence[ModelRecord],
    bands: Mapping[str, Band],
) -> DescribedMaps:
    """Describe every map of a fit. `drawn` has the samples of x, if it was sampled.

    The estimates in `parameters` that belong to maps are completed in place.
    """
    fit = Fit(posterior, solution, drawn, parameters, models, bands, Plan.of(options, posterior))
    analyses = {block.name: MapAnalysis(fit, block) for block in posterior.maps}
    return DescribedMaps(
        {name: one.record for name, one in analyses.items()},
        {name: one.arrays for name, one in analyses.items()},
        [warning for name, one in analyses.items() for warning in too_simple(name, one.record)],
        [choice for one in analyses.values() for choice in one.choices()],
    )
