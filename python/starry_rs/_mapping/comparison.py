"""Judging many models of the maps without fitting each: by linear algebra about one best fit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._optimize.quadratic import Quadratic
from .._parameters.maps.basis import MapBasis, eigencurve_basis, harmonic_basis, harmonic_degrees, leading
from .._parameters.maps.block import MapBlock
from .._parameters.maps.prior import MapPrior
from .._parameters.maps.regions import Region, region_facing
from .._parameters.unknowns import joined
from .._posterior.model import compress
from .._posterior.posterior import Posterior
from .level import light_level, mean_level, mean_light
from .linearised import without_span
from .smoothing import are_needed, likeliest_width, star_widths
from .visibility import seen_from

# A combination of a map's coefficients is measured if its error is below this share of what it can be.
_MEASURED = 1 / 3
# What a coefficient of degree 1 can be, as a share of the map's light. A dark night side needs 0.43.
_LARGEST = 0.7


class Assumptions(NamedTuple):
    """What the options assume of the maps, beside their degrees and eigencurves."""

    #: Whether they are held non-negative only where they were in view.
    visible: bool
    smoothing: float | str | None
    #: Whether the fit may choose: it then smooths a star's map, and limits what the data miss of any other.
    limited: bool


class ModelComparison:
    """The posterior `whole`, with every harmonic of its maps and no prior, linear about a simpler fit."""

    def __init__(self, whole: Posterior, fitted: Posterior, best: Array) -> None:
        self._posterior = whole
        found = dict(zip(fitted.unknowns.names, best, strict=True))
        x = self._x = np.array([found.get(name, 0.0) for name in whole.unknowns.names])
        maps = {block.name: block.coefficients(best) for block in fitted.maps}
        for block in whole.maps:
            x[block.indices] = block.entries(maps[block.name])

        self._R, z = whole.linearise(x, nonlinear=True)
        self._norms = whole.norms(self._R)
        shapes = joined(block.shape_indices for block in whole.maps)
        self._others = np.delete(np.arange(len(x)), joined([shapes, whole.unknowns.noise]))
        # What the maps' shapes, and changes in the other entries, are to explain.
        self._target = z + self._R[:, shapes] @ x[shapes]
        self._data = slice(len(z) - whole.priors.count)
        self._of_noise = sum(model.cost(x) for model in whole.models) - float(np.sum(z[self._data] ** 2))
        self._eigencurves: dict[tuple[str, int], MapBasis] = {}
        self._designs: dict[str, Array] = {}
        self._regions: dict[str, Region] = {}

    def most_eigencurves(self, lmax: int) -> int:
        return max(len(self._all_eigencurves(block, lmax).indices) for block in self._posterior.maps)

    def map_priors(self, lmax: int, count: int | None, assumptions: Assumptions) -> dict[str, MapPrior]:
        """The prior of each map, with no degree above `lmax`, and `count` eigencurves or all harmonics."""
        map_priors, (visible, smoothing, limited) = {}, assumptions
        for block in self._posterior.maps:
            if count is None:
                basis = harmonic_basis(min(lmax, block.lmax))
            else:
                basis = leading(self._all_eigencurves(block, lmax), count)
            prior = MapPrior(basis, self._region(block) if visible else Region())
            if basis.indices and (smoothing is not None or (limited and block.is_star)):
                share = smoothing if isinstance(smoothing, float) else 1.0
                prior = replace(prior, width=share * mean_level(self._posterior, block, self._x))
            map_priors[block.name] = prior
        smoothed = [block for block in self._posterior.maps if map_priors[block.name].width is not None]
        # Each map's width depends a little on those of the others.
        for block in smoothed * min(len(smoothed), 2):
            if not isinstance(smoothing, float):
                map_priors[block.name] = self._smoothed(block, map_priors)
            elif not (block.is_star or self._posterior.nonnegative_maps):
                map_priors[block.name] = replace(
                    map_priors[block.name], width=self._own_width(block, map_priors, smoothing)
                )
        for block in self._posterior.maps:
            if limited and block not in smoothed and map_priors[block.name].basis.indices:
                map_priors[block.name] = replace(
                    map_priors[block.name], limits=self._limits(block, map_priors)
                )
        return map_priors

    def bic(self, map_priors: Mapping[str, MapPrior]) -> float:
        """The BIC of a linear fit, with the noise held. Bounds and non-negativity can only raise it."""
        matrix, target, norms, _ = self._system(map_priors)
        quadratic = Quadratic(matrix, target, norms)
        residual = (target - matrix @ quadratic.step())[self._data]
        k = quadratic.rank_without(matrix[len(self._R) :]) + len(self._posterior.unknowns.noise)
        return self._of_noise + float(residual @ residual) + k * math.log(self._posterior.n)

    def shows_more(self, block: MapBlock, map_priors: Mapping[str, MapPrior]) -> bool:
        """Whether the data show the harmonics of a map that are above the degree of its prior."""
        matrix, target, norms, _ = self._system(map_priors)
        finer = self._R[:, block.shape_indices[len(map_priors[block.name].basis.vectors) :]]
        both = np.column_stack([np.pad(finer, ((0, len(matrix) - len(finer)), (0, 0))), target])
        left = without_span(both, matrix, norms)
        return are_needed(left[:, :-1], left[:, -1])

    def _system(self, map_priors: Mapping[str, MapPrior]) -> tuple[Array, Array, Array, dict[str, slice]]:
        """The least-squares problem with the rows of smoothing last, its norms, and each map's columns."""
        from scipy.linalg import block_diag

        columns, norms = [self._R[:, self._others]], [self._norms[self._others]]
        priors, places, first = [np.empty((0, len(self._others)))], {}, len(self._others)
        for block in self._posterior.maps:
            vectors = map_priors[block.name].basis.vectors
            own = block.shape_indices[: len(vectors)]
            columns.append(self._R[:, own] @ vectors)
            norms.append(self._norms[own][: vectors.shape[1]])
            priors.append(map_priors[block.name].prior_rows())
            places[block.name] = slice(first, first := first + vectors.shape[1])
        matrix = np.vstack([np.hstack(columns), block_diag(*priors)])
        return matrix, np.pad(self._target, (0, len(matrix) - len(self._R))), np.concatenate(norms), places

    def _smoothed(self, block: MapBlock, map_priors: Mapping[str, MapPrior]) -> MapPrior:
        """A map's prior with the widths that the data choose, with the other entries integrated out."""
        prior, (design, target) = map_priors[block.name], self._alone(block, map_priors)
        if not block.is_star:
            level = mean_level(self._posterior, block, self._x)
            return replace(prior, width=likeliest_width(design, target, prior.basis, level))
        # The prior is on u = w/m, for the weights w and the light m = 1 + f·w. So dw/du = m (1 + w fᵀ).
        vectors = prior.basis.vectors
        in_view = mean_light(self._posterior, block, self._x)[: len(vectors)] @ vectors
        weights = self._x[block.indices][: len(vectors)] @ vectors
        signal, excess = design @ weights, in_view @ weights
        by_contrast = (1 + excess) * (design + np.outer(signal, in_view))
        spectrum, floor = star_widths(by_contrast, target + excess * signal, prior.basis)
        width = math.sqrt(2 * np.mean(np.maximum(spectrum, floor)[:3] ** 2))
        return replace(prior, width=width, spectrum=spectrum, floor=floor, in_view=in_view)

    def _limits(self, block: MapBlock, map_priors: Mapping[str, MapPrior]) -> Array:
        """The rows of a prior that does for the unmeasured part of a map what non-negativity would do.

        A map that is nowhere negative cannot have coefficients much above its light. So they get Gaussian
        priors of that size, which fall as 1/(l(l + 1)) like those of a planet with a dark night side. But the
        priors act only along the principal axes that the data hardly measure, and so bias nothing that they
        do.
        """
        design, _ = self._alone(block, map_priors)
        degrees = harmonic_degrees(design.shape[1] + 1)[1:]
        widths = _LARGEST * light_level(self._posterior, block, self._x) * 2 / (degrees * (degrees + 1))
        _, singular, axes = np.linalg.svd(design * widths)
        return np.asarray(axes[np.count_nonzero(singular * _MEASURED > 1) :] / widths)

    def _alone(self, block: MapBlock, map_priors: Mapping[str, MapPrior]) -> tuple[Array, Array]:
        """The columns of one map's basis without its prior, and the data, each less what all else can fit."""
        matrix, target, norms, places = self._system(
            {**map_priors, block.name: replace(map_priors[block.name], width=None)}
        )
        own = places[block.name]
        both = np.column_stack([matrix[:, own], target])
        left = without_span(both, np.delete(matrix, own, axis=1), np.delete(norms, own))
        return left[:, :-1], left[:, -1]

    def _own_width(self, block: MapBlock, map_priors: Mapping[str, MapPrior], share: float) -> float:
        """The least width that is this share of the mean of the map that it leads to.

        A map that may be negative can have a mean that moves far with the width, as after a single eclipse.
        """
        from scipy.optimize import brentq

        first = block.indices[0]

        def excess(width: float) -> float:
            matrix, target, norms, _ = self._system(
                {**map_priors, block.name: replace(map_priors[block.name], width=width)}
            )
            x = self._x.copy()
            x[first] += Quadratic(matrix, target, norms).step()[np.searchsorted(self._others, first)]
            return width - share * mean_level(self._posterior, block, x)

        width = share * mean_level(
            self._posterior, block, np.where(np.arange(len(self._x)) == first, 0.0, self._x)
        )
        while excess(4 * width) < 0:
            width *= 4
        return float(brentq(excess, width, 4 * width, xtol=1e-6 * width))

    def _all_eigencurves(self, block: MapBlock, lmax: int) -> MapBasis:
        key = block.name, min(lmax, block.lmax)
        if key not in self._eigencurves:
            self._eigencurves[key] = eigencurve_basis(key[1], self._design(block))
        return self._eigencurves[key]

    def _design(self, block: MapBlock) -> Array:
        """The design matrix of the map's harmonics over all its data, compressed."""
        if block.name not in self._designs:
            parts = []
            for model in self._posterior.models_of(block):
                own = np.isin(model.signal.linear, block.shape_indices)
                parts.append(model.signal.design(self._x)[1:][own] / (1 - model.signal.dilution(self._x)))
            self._designs[block.name] = compress(np.hstack(parts))
        return self._designs[block.name]

    def _region(self, block: MapBlock) -> Region:
        if block.name not in self._regions:
            self._regions[block.name] = region_facing(seen_from(self._posterior, block, self._x))
        return self._regions[block.name]
