"""All that a result says of its maps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._base.arrays import Array
from .._base.choices import Choice
from .._mapping.analysis import analyse_maps
from .._mapping.description import describe_map, map_draws  # noqa: F401
from .._mapping.radiometry import Band
from .._mapping.records import MapRecord, ModelRecord, Surface
from .._optimize.solution import Solution
from .._posterior.posterior import Posterior
from .checks.maps import map_warnings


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
    records, surfaces = analyse_maps(posterior, solution, drawn, parameters, options, models, bands)
    warnings = map_warnings({"maps": records, "options": options, "models": models})
    return DescribedMaps(records, surfaces, warnings, [])
