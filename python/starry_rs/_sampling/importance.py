"""The quick sampler that a fit runs unasked: importance sampling, in coordinates that follow the ridges.

The noise of a data set of many points is held at its best values, since the errors of the rest hardly depend
on it; its own draws are made apart. Other noise is drawn first, from its posterior under the linearised
model, and then the rest from a proposal that is shifted and widened to suit each draw of the noise. The
weights use the true posterior, so they correct all those approximations.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from .._base.arrays import Array
from .._parameters.chords import count_crossed
from .._parameters.unknowns import Indices, joined
from .chain import Chain
from .diagnostics import Diagnosis, weighted_sizes
from .laplace import Gaussian, linear_gaussian, triangular
from .noise import NoisePosterior, conditional, noise_groups
from .population import Population
from .ridges import Coordinates
from .run import Run
from .target import Target

_FIRST_ROUND, _DRAWS = 600, 4000
# The effective size that is sought. It is well above what convergence needs, since a proposal that has only
# just reached that may still be finding new ground.
_AIM = 1000
# The limits on the work: draws; draws with a noise of their own; and draws times the numbers that each takes.
_MOST_DRAWS, _MOST_NOISY_DRAWS, _MOST_WORK = 60_000, 20_000, 4e8
# What a spot adds to those for each sample, and for each that crosses it: at instants, and over exposures.
_SPOTTED = ((1, 40), (7, 2000))
# Up to this many unknowns, the proposal of the linear ones is adapted too.
_MOST_ADAPTED = 10
# The effective draws that are wanted of noise that is sampled with the rest, and of noise that is held.
_UNCERTAIN_SIZE, _HELD_SIZE = 300, 50
_NOISE_ROUNDS = 8


class ImportanceSampler:
    """`noise` is the posterior of the noise that is too uncertain to hold, if there is any."""

    def __init__(self, target: Target, seed: int) -> None:
        self.target, self.rng = target, np.random.default_rng(seed)
        unknowns = target.posterior.unknowns
        self.free = joined([unknowns.nonlinear, unknowns.linear])
        self._uncertain, self._held = noise_groups(target.posterior)

    @functools.cached_property
    def gaussian(self) -> Gaussian:
        """The Gaussian of the curvature over the `free` unknowns themselves, and not their other forms."""
        target, best, free = self.target, self.target.best, self.free
        norms = target.posterior.norms(best.R)[free]
        _, factor, log_mass = linear_gaussian(best.R[:, free], best.z, norms, target.widths[free])
        return Gaussian(best.x, triangular(factor), log_mass, best.cost)

    @functools.cached_property
    def noise(self) -> NoisePosterior | None:
        if not self._uncertain:
            return None
        return NoisePosterior(self.target, self._uncertain, self.gaussian, self.free, self.rng)

    def run(self) -> Run:
        """It raises `ValueError` if no draw has any density."""
        target, noise, posterior = self.target, self.noise, self.target.posterior
        start = self.gaussian.centre.copy()
        if noise is not None:
            noise.refine(_UNCERTAIN_SIZE, _NOISE_ROUNDS)
            start[noise.indices] = noise.weights @ noise.draws()[0]
        proposal = _Proposal(target, Coordinates(target, start), noise, self.rng)
        size = len(self.free)
        adapted = size if size <= _MOST_ADAPTED else len(posterior.unknowns.nonlinear)
        population = Population(proposal.evaluate, size, adapted, self.rng)

        most = min(
            _MOST_DRAWS if noise is None else _MOST_NOISY_DRAWS, _MOST_WORK / (_work(target) + size**2)
        )
        population.extend(max(_FIRST_ROUND, 40 * adapted))
        while True:
            kept = population.kept
            x, log_probability, clusters = kept[:, :-2], kept[:, -2], kept[:, -1].astype(np.intp)
            weights = population.weights
            bulk, tail = weighted_sizes(x, weights, clusters)
            least = min(bulk[self.free].min(), tail[self.free].min(), population.effective_size)
            if least >= _AIM or population.drawn >= most:
                break
            if noise is not None and population.effective_size > 1.5 * least:
                noise.refine(1.5 / float(noise.weights @ noise.weights), 2)
            wanted = population.drawn * min(1.1 * _AIM / least - 1, 1.0)
            population.extend(int(max(min(wanted, most - population.drawn, most / 16), _FIRST_ROUND / 2)))

        chosen = self.rng.choice(len(weights), _DRAWS, p=weights)
        draws = x[chosen]
        for models in self._held:
            held = NoisePosterior(target, models, self.gaussian, self.free, self.rng)
            held.refine(_HELD_SIZE, _NOISE_ROUNDS)
            values = held.draws()[0]
            draws[:, held.indices] = self.rng.choice(values, _DRAWS, p=held.weights)
            bulk[held.indices], tail[held.indices] = weighted_sizes(values, held.weights)
        chain = Chain(target.names, draws[:, None], log_probability[chosen, None], None, "", "importance")
        return Run(chain, 0, Diagnosis(None, bulk, tail, judged=self.free), evaluations=population.drawn)


def _work(target: Target) -> float:
    """The work of one draw, in samples of a plain transit. Spots take none of the engine's shortcuts."""
    work = float(target.posterior.n)
    for model in target.posterior.light_models:
        if len(model.signal.system.primary.spots):
            system, time = model.system_at(target.best.x), model.dataset.time
            each, crossed = _SPOTTED[bool(np.any(model.dataset.exposure_time))]
            for spot in range(len(system.primary.spots)):
                work += each * len(time) + crossed * count_crossed(system, spot, time)
    return work


class _Proposal:
    """The map from the coordinates w to all the unknowns. It picks a draw of any uncertain noise for each.

    Noise that is drawn from its approximate marginal density m(θ) gives the weight p(θ, w)/m(θ).
    """

    def __init__(
        self, target: Target, coordinates: Coordinates, noise: NoisePosterior | None, rng: np.random.Generator
    ) -> None:
        self._target, self._coordinates, self._noise, self._rng = target, coordinates, noise, rng
        self._count = 0
        # A fit with no transit at all has unlimited room, so only the peak about the best fit is drawn. Far
        # less than a thousandth of a Gaussian lies below this floor.
        size = len(coordinates.order) + (0 if noise is None else 2 * len(noise.indices))
        self._floor = float(target(coordinates.centre[None])[0]) - (size / 2 + 3 * math.sqrt(size) + 6)
        if noise is not None:
            self._axes, self._to_noise = self._secant(noise)
            typical = noise.grams(coordinates.centre[None, noise.indices])[0][0]
            self._typical = self._to_noise.T @ typical @ self._to_noise

    def evaluate(self, w: Array) -> tuple[Array, Array]:
        """The logarithm of the density of each row; and its x, log-probability and cluster.

        The draws of one cluster have the same noise, and so are not independent.
        """
        coordinates, noise = self._coordinates, self._noise
        x, log_factor = np.tile(coordinates.centre, (len(w), 1)), np.zeros(len(w))
        clusters: Indices = self._count + np.arange(len(w))
        self._count += len(w)
        if noise is not None:
            clusters = self._rng.choice(len(noise.weights), len(w), p=noise.weights)
            x[:, noise.indices], log_marginal, grams = (values[clusters] for values in noise.draws())
            w, log_factor = self._suited(w, grams)
            log_factor -= log_marginal
        x[:, coordinates.order], log_jacobian = coordinates.unknowns(w)
        # Rows with the same noise follow one another, so that its covariance is factorised once.
        order, log_probability = np.argsort(clusters, kind="stable"), np.empty(len(w))
        log_probability[order] = self._target(x[order])
        log_probability[log_probability < self._floor] = -np.inf
        return log_probability + log_jacobian + log_factor, np.column_stack([x, log_probability, clusters])

    def _suited(self, w: Array, grams: Array) -> tuple[Array, Array]:
        """Move w from the Gaussian of typical noise to that of each Gram matrix, with ln of the Jacobian."""
        both = np.concatenate([self._typical[None], self._to_noise.T @ grams @ self._to_noise])
        precision, pull = conditional(both, self._typical)
        lower = np.linalg.cholesky(precision)
        seen = w @ self._axes
        shifted = np.linalg.solve(lower[1:], pull[1:, :, None]) + (seen @ lower[0])[:, :, None]
        moved = np.linalg.solve(lower[1:].swapaxes(1, 2), shifted)[:, :, 0]
        return w + (moved - seen) @ self._axes.T, -np.log(np.diagonal(lower[1:], axis1=1, axis2=2)).sum(
            axis=1
        )

    def _secant(self, noise: NoisePosterior) -> tuple[Array, Array]:
        """Orthonormal axes Q of w and a matrix M, with (u, −1) ≈ M·(Qᵀw, −1) for the noise's own u."""
        coordinates, size = self._coordinates, len(noise.free)
        w = np.vstack([np.eye(size) / 2, -np.eye(size) / 2, np.zeros(size)])
        x = np.tile(coordinates.centre, (len(w), 1))
        x[:, coordinates.order] = coordinates.unknowns(w)[0]
        u = noise.coordinates(x)
        axes, triangle = np.linalg.qr(u[:size] - u[size:-1])
        matrix = np.eye(len(triangle) + 1)
        matrix[:-1, :-1], matrix[:-1, -1] = triangle.T, -u[-1]
        return axes, matrix
