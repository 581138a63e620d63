"""Whether the shape of an eclipse says more about a map than the phase curve does.

The test is by cross-validation, after Hammond et al. (2024). Each ingress and egress is cut into runs of
samples. Each run is left out in turn, and predicted by the map and by a uniform disk whose brightness is a
Fourier series in phase. Both models are linear about the best fit, so what a fit without a run would predict
follows from the fit with it, and nothing is fitted twice.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple, TypedDict

import numpy as np

from .._base.arrays import Array
from .._noise import Covariance, correlated_part
from .._noise.white import Diagonal
from .._optimize.quadratic import Quadratic
from .._parameters.maps.block import MapBlock
from .._parameters.unknowns import Indices, joined
from .._posterior.model import DatasetModel, compress
from .._posterior.posterior import Posterior
from .linearised import TERMS, fourier_terms, uniform_disk

_RUNS = 5
# Under correlated noise each bin of a run takes a solve over the whole light curve.
_MOST_BINS = 12
# A disk is partly hidden if it is further than this from all hidden and from all in view.
_PARTLY = 1e-9
# The picture reaches this many times as far from mid-eclipse as the last contact does.
_SURROUNDINGS = 1.5


class Differences(TypedDict):
    """The samples around the eclipses, in the star's flux: the `data` and the map's `model`, each less the
    uniform disk's model. `days` count from mid-eclipse, and `partial` marks ingress and egress.
    """

    days: Array
    data: Array
    model: Array
    error: Array
    partial: Array


class CrossValidation(NamedTuple):
    """`gains` has the map's log predictive density less the uniform disk's, for each sample or bin."""

    gains: Array
    #: The number of samples in ingress and egress.
    samples: int
    differences: Differences

    @property
    def score(self) -> float:
        return float(self.gains.sum())

    @property
    def error(self) -> float:
        return float(self.gains.std() * math.sqrt(len(self.gains)))


class _Eclipses:
    """One light curve of the planet. Its `rows` run over all of x, the Fourier terms, and the residual."""

    def __init__(self, model: DatasetModel, block: MapBlock, x: Array) -> None:
        system, time = model.system_at(x), model.dataset.time
        porb = system[f"{block.body}.porb"]
        orbits = (time - system[f"{block.body}.t_eclipse"]) / porb
        self.days = (orbits - np.rint(orbits)) * porb
        disk = uniform_disk(model, block, x)
        self.partial = (disk > _PARTLY) & (disk < 1 - _PARTLY)
        self._eclipse = np.rint(orbits)

        self.covariance = model.covariance(x)
        self.response = model.instrument.response(x) * (1 - model.signal.dilution(x))
        fourier = self.response * disk * fourier_terms(orbits)
        indices, jacobian = model.jacobian(x)
        self.rows = np.vstack([jacobian, fourier, model.residual(x)])
        self.columns = joined([indices, len(x) + np.arange(TERMS + 1)])
        self._size = len(x) + TERMS + 1

    def compressed(self) -> Array:
        return self._spread(compress(self.covariance.whiten(self.rows)))

    def runs(self) -> Iterator[Array]:
        """For each run, rows like `rows` in which the noise that the other data leave is white."""
        solved = self.covariance.solve(self.rows)
        for side in (self.days <= 0, self.days > 0):
            events = []
            for eclipse in np.unique(self._eclipse[self.partial & side]):
                samples = np.flatnonzero(self.partial & side & (self._eclipse == eclipse))
                events.append(np.array_split(samples[np.argsort(self.days[samples], kind="stable")], _RUNS))
            for alike in zip(*events, strict=True):
                if runs := [run for run in alike if run.size]:
                    yield from map(self._spread, _whitened_given_the_rest(self.covariance, solved, runs))

    def residuals(self, fit: _LinearFit) -> Array:
        return np.asarray(fit.to_residual[self.columns] @ self.rows)

    def _spread(self, matrix: Array) -> Array:
        spread = np.zeros((len(matrix), self._size))
        spread[:, self.columns] = matrix
        return spread


def _whitened_given_the_rest(covariance: Covariance, solved: Array, runs: list[Indices]) -> list[Array]:
    """For each run, L⁻¹ (C⁻¹ v) over it for each row v, with L Lᵀ its block of C⁻¹. White noise gives v/σ.

    That block is the inverse of the run's covariance given all other samples (Rasmussen & Williams 2006,
    section 5.4.2). The runs are in different eclipses, which C⁻¹ hardly links, so one solve gives a column of
    every block. A long run is binned first.
    """
    if isinstance(covariance, Diagonal):
        return [(solved[:, run] * covariance.white[run]).T for run in runs]
    counts = [min(len(run), _MOST_BINS) for run in runs]
    bins = [
        np.eye(count)[:, np.arange(len(run)) * count // len(run)]
        for run, count in zip(runs, counts, strict=True)
    ]
    probes = np.zeros((max(counts), solved.shape[1]))
    for run, binning in zip(runs, bins, strict=True):
        probes[: len(binning), run] = binning
    columns = covariance.solve(probes)
    return [
        np.linalg.solve(
            np.linalg.cholesky(columns[: len(binning), run] @ binning.T), binning @ solved[:, run].T
        )
        for run, binning in zip(runs, bins, strict=True)
    ]


class _LinearFit:
    """The least squares of `matrix` · `target` in some of the matrix's columns."""

    def __init__(self, matrix: Array, columns: Indices, target: Array, norms: Array) -> None:
        quadratic = Quadratic(matrix[:, columns], matrix @ target, norms[columns])
        self._columns, self._factor = columns, quadratic.factor()
        #: It takes a row like those of the matrix to its residual from this fit.
        self.to_residual = target.copy()
        self.to_residual[columns] -= quadratic.step()

    def left_out(self, rows: Array) -> Array:
        """Residuals of rows from a fit without them: (1 − H)⁻¹ r, for their block H of the hat matrix."""
        residuals = rows @ self.to_residual
        axes, roots, _ = np.linalg.svd(rows[:, self._columns] @ self._factor, full_matrices=False)
        return np.asarray(
            residuals + axes @ (roots**2 / np.maximum(1 - roots**2, 1e-12) * (residuals @ axes))
        )


def cross_validate(posterior: Posterior, block: MapBlock, x: Array) -> CrossValidation | None:
    """Test a planet's map at the best fit x. It needs two samples in ingress or egress, or gives None.

    Every other unknown is free in both models, with its prior. The noise stays as it was fitted, but is
    scaled so that the map's χ² is the number of samples. Bounds and non-negativity play no part.
    """
    size, own = len(x), posterior.light_models_of(block)
    eclipses = [_Eclipses(model, block, x) for model in own]
    if (samples := sum(int(np.count_nonzero(one.partial)) for one in eclipses)) < 2:
        return None
    data = np.vstack([one.compressed() for one in eclipses])
    R, z = posterior.linearise(x, nonlinear=True, without=own)
    known = np.column_stack([R, np.zeros((len(R), TERMS)), z])

    norms = posterior.norms(np.vstack([data, known])[:, :size])
    norms = np.append(norms, np.full(TERMS, norms[block.indices[0]]))
    residual = np.eye(size + TERMS + 1)[-1]
    first = _LinearFit(np.vstack([data, known]), np.arange(size), residual, norms)
    scatter = float(np.linalg.norm(data @ first.to_residual)) / math.sqrt(
        sum(len(one.days) for one in eclipses)
    )
    scatter = max(scatter, 1e-6)  # simulated data may have no noise

    mapped = _LinearFit(np.vstack([data / scatter, known]), np.arange(size), residual, norms / scatter)
    without_map = residual.copy()
    without_map[block.indices] = x[block.indices]
    others = np.delete(np.arange(size + TERMS), block.indices)
    elsewhere = known[~known[:, block.indices].any(axis=1)]
    uniform = _LinearFit(np.vstack([data / scatter, elsewhere]), others, without_map, norms / scatter)

    runs = [run / scatter for one in eclipses for run in one.runs()]
    gains = np.concatenate([uniform.left_out(run) ** 2 - mapped.left_out(run) ** 2 for run in runs]) / 2
    return CrossValidation(gains, samples, _differences(eclipses, mapped, uniform, scatter))


def _differences(
    eclipses: list[_Eclipses], mapped: _LinearFit, uniform: _LinearFit, scatter: float
) -> Differences:
    reach = _SURROUNDINGS * max(np.abs(one.days[one.partial]).max(initial=0.0) for one in eclipses)
    parts = []
    for one in eclipses:
        from_map, from_disk = one.residuals(mapped), one.residuals(uniform)
        data = from_disk - correlated_part(one.covariance, from_map)
        fluxes = np.array([data, from_disk - from_map, scatter * one.covariance.white]) / one.response
        parts.append(np.vstack([one.days, fluxes, one.partial])[:, np.abs(one.days) <= reach])
    days, data, model, error, partial = np.hstack(parts)
    return Differences(days=days, data=data, model=model, error=error, partial=partial)
