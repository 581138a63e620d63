"""What is found of each map beyond its coefficients: what was seen of it, its tests, and its temperatures."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from .._base.arrays import Array
from .._optimize.quadratic import DAMPING
from .._optimize.solution import Solution
from .._parameters.maps import surface
from .._parameters.maps.block import MapBlock
from .._parameters.maps.regions import facing
from .._posterior.posterior import Posterior
from .comparison import WIDTHS, mean_level
from .description import describe_map, limit_star, map_draws
from .mapping_signal import cross_validate
from .models import moves, place_at, spread_over
from .radiometry import Band
from .records import Eigencurves, MappingSignal, MapRecord, ModelRecord, Surface, Thermal
from .temperature import describe_temperature
from .timing import is_eclipsed, one_second_later
from .visibility import seen_from

_LONGITUDES = np.arange(-180.0, 180.0, 0.5)


def analyse_maps(
    posterior: Posterior,
    solution: Solution,
    drawn: Array | None,
    estimates: Mapping[str, Any],
    options: Mapping[str, Any],
    models: Sequence[ModelRecord],
    bands: Mapping[str, Band],
) -> tuple[dict[str, MapRecord], dict[str, Surface]]:
    """The record of each map, and the arrays for its pictures."""
    records, surfaces = {}, {}
    analysis = MapAnalysis(posterior, solution, drawn, options, models, bands)
    for block in posterior.maps:
        if drawn is not None:
            draws = block.coefficients(drawn)
        else:
            draws = map_draws(block, posterior, solution, block.name in bands)
            if block.is_star and block in posterior.nonnegative_maps:
                limit_star(posterior, solution.x, block, draws, estimates)
        described = describe_map(block, solution, draws, estimates, drawn is not None)
        analysis.extend(block, *described)
        records[block.name], surfaces[block.name] = described
    return records, surfaces


class MapAnalysis:
    """`drawn` has any draws of x from the posterior, and `bands` those of the maps with temperatures."""

    def __init__(
        self,
        posterior: Posterior,
        solution: Solution,
        drawn: Array | None,
        options: Mapping[str, Any],
        models: Sequence[ModelRecord],
        bands: Mapping[str, Band],
    ) -> None:
        self._posterior, self._solution, self._x, self._drawn = posterior, solution, solution.x, drawn
        self._options, self._models, self._bands = options, models, bands
        self._later: Array | None = None

    def extend(self, block: MapBlock, record: MapRecord, arrays: Surface) -> None:
        """Add to what `describe_map` made."""
        arrays["directions"] = seen_from(self._posterior, block, self._x)
        arrays["shapes"], arrays["smoothing"] = block.form.basis.shapes, block.form.prior_rows()
        record["visible_longitudes"] = _visible_longitudes(arrays["directions"])
        if (singular := block.form.basis.singular_values) is not None:
            record["eigencurves"] = Eigencurves(
                count=len(block.shape_indices), singular_values=singular.tolist()
            )
        if (width := block.form.width) is not None:
            given = self._options["smoothing"]
            record["smoothing"] = (
                width / mean_level(self._posterior, block, self._x) if given == "auto" else given
            )

        spot = cast(dict[str, Any], record["hot_spot"])
        if self._models:
            spot |= spread_over(self._models, block.name)
        spot |= self._timing(block)
        if self._options["mapping_signal"] and block.is_planet:
            record["mapping_signal"] = self._mapping_signal(block, record, arrays)
        if block.name in self._bands:
            arrays["thermal"] = self._thermal(block, arrays["draws"])
            system = self._posterior.light_models_of(block)[0].system_at(self._x)
            times = np.concatenate([model.dataset.time for model in self._posterior.light_models_of(block)])
            record["temperature"] = describe_temperature(
                arrays, system, block.body, times, self._drawn is not None
            )

    def _timing(self, block: MapBlock) -> dict[str, float]:
        """How far the hot spot moves if the eclipse is taken to be a second later."""
        if (now := place_at(block, self._x)) is None or not is_eclipsed(self._posterior, block, self._x):
            return {}
        if self._later is None:
            self._later = one_second_later(self._posterior, self._x)
        later = place_at(block, self._later)
        return {} if later is None else {f"{key}_per_second": move for key, move in moves(now, later).items()}

    def _mapping_signal(self, block: MapBlock, record: MapRecord, arrays: Surface) -> MappingSignal:
        if (test := cross_validate(self._posterior, block, self._x)) is None:
            return MappingSignal(score=math.nan, error=math.nan, detected=False, samples=0)
        arrays["differences"] = test.differences
        # A uniform map can outscore the Fourier series, by having fewer terms, and yet shows nothing.
        uniform = surface.is_uniform(arrays["best"]) or is_smoothed_away(record, self._options)
        detected = test.score > 2 * test.error and not uniform
        return MappingSignal(score=test.score, error=test.error, detected=detected, samples=len(test.gains))

    def _thermal(self, block: MapBlock, draws: Array) -> Thermal:
        signal, name = self._posterior.light_models_of(block)[0].signal, f"{block.body}.r"
        if (index := signal.parameters.get(name)) is None:
            radius = float(signal.system[name])
            radii = np.full(len(draws), radius)
        else:
            radius = float(self._x[index])
            radii = (
                self._drawn_with(block, draws, int(index)) if self._drawn is None else self._drawn[:, index]
            )
        return Thermal(band=self._bands[block.name], r=radius, r_draws=np.abs(radii))

    def _drawn_with(self, block: MapBlock, draws: Array, index: int) -> Array:
        """An entry of x for each draw of a map, from the best fit's Gaussian given that map."""
        factor = self._solution.quadratic.factor(DAMPING)
        triangle = np.asarray(np.linalg.qr(factor[np.append(block.indices, index)].T, mode="r"))
        moved = (draws - block.coefficients(self._x)) @ block.basis
        normal = np.linalg.solve(triangle[:-1, :-1].T, moved.T).T
        rest = np.random.default_rng(1).standard_normal(len(draws))
        return np.asarray(self._x[index] + np.column_stack([normal, rest]) @ triangle[:, -1])


def is_smoothed_away(record: MapRecord, options: Mapping[str, Any]) -> bool:
    """Whether the data chose the least width of smoothing that is tried, which leaves a uniform map."""
    return bool(options["smoothing"] == "auto" and record.get("smoothing", math.nan) < 1.1 * WIDTHS[0])


def _visible_longitudes(directions: Array) -> list[list[float]]:
    """The stretches of the equator that were in view, each from its west end to its east end."""
    seen = facing(directions, np.zeros_like(_LONGITUDES), _LONGITUDES) >= 0
    if seen.all():
        return [[-180.0, 180.0]]
    west, east = _LONGITUDES[seen & ~np.roll(seen, 1)], _LONGITUDES[seen & ~np.roll(seen, -1)]
    if seen[0] and seen[-1]:  # one stretch runs through 180°
        east = np.roll(east, -1)
    return [[float(first), float(last)] for first, last in zip(west, east, strict=True)]
