"""The posterior of the noise's parameters, with the rest of the model linearised and integrated out.

With the model's Jacobian J and residuals r, the noise θ enters only through ln det C(θ) and the Gram matrix
G(θ) = [J r]ᵀ C(θ)⁻¹ [J r]. Integrating the other unknowns out gives the restricted likelihood (Harville
1974), and for each θ their conditional Gaussian. Neither needs the engine.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import Indices, joined
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .laplace import Gaussian
from .marginal import Marginal
from .population import Population
from .target import Target

# The noise of a light curve is held at its best values from this many points on. Velocities come from
# instruments that may each have few points, so their limit is higher.
_MANY_FLUXES, _MANY_VELOCITIES = 100, 1000
_MOST_UNCERTAIN = 16  # parameters of noise that are sampled together
# Each parameter is first scanned at this many places over its range, and at these σ from its best value.
_SCANNED, _NEAR = 10, np.array([-3.0, -1.2, 0.0, 1.2, 3.0])
_ROUND = 50  # draws for each parameter
_MOST_DRAWS = 12_000


def noise_groups(posterior: Posterior) -> tuple[list[DatasetModel], list[list[DatasetModel]]]:
    """The data sets whose noise may be too uncertain to hold; and the others, grouped by what they share."""
    groups: list[list[DatasetModel]] = []
    for model in posterior.models:
        if model.noise_indices.size:
            sharing = [group for group in groups if np.isin(model.noise_indices, noise_indices(group)).any()]
            groups = [group for group in groups if group not in sharing]
            groups.append([*(other for group in sharing for other in group), model])

    def fullness(group: list[DatasetModel]) -> float:
        velocities = posterior.velocity_models
        return sum(
            len(one.dataset) / (_MANY_VELOCITIES if one in velocities else _MANY_FLUXES) for one in group
        )

    uncertain: list[DatasetModel] = []
    held = []
    for group in sorted(groups, key=fullness):
        if fullness(group) < 1 and (
            not uncertain or len(noise_indices(uncertain + group)) <= _MOST_UNCERTAIN
        ):
            uncertain += group
        else:
            held.append(group)
    return uncertain, held


def noise_indices(models: Sequence[DatasetModel]) -> Indices:
    return np.unique(joined(model.noise_indices for model in models))


class NoisePosterior:
    """Weighted draws of the noise of some data sets, while that of the others is held.

    `gaussian` is over the unknowns `free`. The Gram matrices are in those of its coordinates u that these
    data sets depend on.
    """

    def __init__(
        self,
        target: Target,
        models: Sequence[DatasetModel],
        gaussian: Gaussian,
        free: Indices,
        rng: np.random.Generator,
    ) -> None:
        self._target, self.gaussian, self.free = target, gaussian, free
        self.indices = noise_indices(models)
        x = gaussian.centre
        jacobians = [model.jacobian(x) for model in models]
        seen = np.isin(free, joined(moving for moving, _ in jacobians))
        self._axes = np.linalg.qr(gaussian.factor[seen].T)[0]
        self._size = self._axes.shape[1] + 1
        basis = np.zeros((len(x) + 1, self._size))
        basis[free, :-1], basis[-1, -1] = gaussian.factor @ self._axes, 1.0
        self._linearised = [
            (model, np.vstack([jacobian, model.residual(x)]), basis[np.append(moving, len(x))])
            for model, (moving, jacobian) in zip(models, jacobians, strict=True)
        ]
        self._best_gram = self.grams(x[None, self.indices])[0][0]
        self._marginals = self._scan()
        size = len(self.indices)
        self._population = Population(self._evaluate, size, size, rng)

    def refine(self, effective_size: float, most_rounds: int) -> None:
        """Draw until there are this many effective draws, or for this many more rounds."""
        population = self._population
        for _ in range(most_rounds):
            if population.effective_size < effective_size and population.drawn < _MOST_DRAWS:
                population.extend(max(_ROUND * len(self.indices), population.drawn // 3))

    @property
    def weights(self) -> Array:
        return self._population.weights

    def draws(self) -> tuple[Array, Array, Array]:
        """The noise of each draw, the logarithm of its marginal density, and its Gram matrix."""
        kept, count, size = self._population.kept, len(self.indices), self._size
        return kept[:, :count], kept[:, count], kept[:, count + 1 :].reshape(-1, size, size)

    def moments(self) -> tuple[Array, Array]:
        """The shift of the mean and the standard deviation of each `free` unknown, over all the noise."""
        weights, factor = self.weights, self.gaussian.factor @ self._axes
        precision, pull = conditional(self.draws()[2], self._best_gram)
        covariance = np.linalg.inv(precision)
        means = np.einsum("kij,kj->ki", covariance, pull) @ factor.T
        mean = weights @ means
        excess = np.tensordot(weights, covariance, 1) - np.eye(self._size - 1)
        within = np.sum(self.gaussian.factor**2, axis=1) + np.sum(factor @ excess * factor, axis=1)
        return mean, np.sqrt(within + weights @ (means - mean) ** 2)

    def coordinates(self, x: Array) -> Array:
        """The coordinates u of each row of x."""
        offsets = (x - self.gaussian.centre)[:, self.free]
        return np.asarray(np.linalg.solve(self.gaussian.factor, offsets.T).T @ self._axes)

    def grams(self, noise: Array) -> tuple[Array, Array]:
        """G and ln det C for each row of `noise`. The latter is infinite if C cannot be factorised."""
        x = self._with_noise(noise)
        grams, log_dets = np.zeros((len(x), self._size, self._size)), np.zeros(len(x))
        for model, rows, basis in self._linearised:
            own, log_det = np.zeros((len(x), len(rows), len(rows))), np.full(len(x), np.inf)
            for place, vector in enumerate(x):
                with contextlib.suppress(ValueError):
                    covariance = model.covariance(vector)
                    whitened = covariance.whiten(rows)
                    own[place], log_det[place] = whitened @ whitened.T, covariance.log_det
            grams += basis.T @ own @ basis
            log_dets += log_det
        return grams, log_dets

    def _with_noise(self, noise: Array) -> Array:
        x = np.tile(self.gaussian.centre, (len(noise), 1))
        x[:, self.indices] = noise
        return x

    def _log_density(self, noise: Array) -> tuple[Array, Array]:
        """The logarithm of the marginal density of each row of `noise`, and its Gram matrix."""
        grams, log_dets = self.grams(noise)
        precision, pull = conditional(grams, self._best_gram)
        explained = np.sum(pull * np.linalg.solve(precision, pull[:, :, None])[:, :, 0], axis=1)
        x, priors = self._with_noise(noise), self._target.posterior.priors
        cost = log_dets + grams[:, -1, -1] - explained + np.linalg.slogdet(precision)[1] + priors.cost(x)
        return priors.log_measure(x) - cost / 2, grams

    def _scan(self) -> list[Marginal]:
        """The density of each parameter in turn, with those before it at their medians."""
        target, marginals = self._target, []
        noise = self.gaussian.centre[self.indices]
        sigmas = np.linalg.norm(target.best.quadratic.factor()[self.indices], axis=1)
        for place, (index, sigma) in enumerate(zip(self.indices, sigmas, strict=True)):
            low, high = target.low[index], target.high[index]
            near = np.clip(noise[place] + sigma * _NEAR, low, high)
            places = np.unique(np.append(np.linspace(low, high, _SCANNED), near))
            trials = np.tile(noise, (len(places), 1))
            trials[:, place] = places
            marginals.append(Marginal(places, self._log_density(trials)[0]))
            noise[place] = marginals[-1].median
        return marginals

    def _evaluate(self, w: Array) -> tuple[Array, Array]:
        pairs = list(zip(self._marginals, w.T, strict=True))
        noise = np.column_stack([marginal.value(column) for marginal, column in pairs])
        inside = ((noise >= self._target.low[self.indices]) & (noise <= self._target.high[self.indices])).all(
            axis=1
        )
        log_density, grams = np.full(len(w), -np.inf), np.zeros((len(w), *self._best_gram.shape))
        log_density[inside], grams[inside] = self._log_density(noise[inside])
        log_jacobian = sum(marginal.log_jacobian(column) for marginal, column in pairs)
        return log_density + log_jacobian, np.column_stack([noise, log_density, grams.reshape(len(w), -1)])


def conditional(grams: Array, reference: Array) -> tuple[Array, Array]:
    """The precision A of u under each Gram matrix, and A times the mean, if `reference` gives a unit normal.

    What the reference leaves of the unit precision is that of the priors and of the other data sets.
    """
    values, axes = np.linalg.eigh(np.eye(len(reference) - 1) - reference[:-1, :-1])
    others = (axes * np.maximum(values, 1e-9)) @ axes.T
    return others + grams[:, :-1, :-1], grams[:, :-1, -1] - reference[:-1, -1]
