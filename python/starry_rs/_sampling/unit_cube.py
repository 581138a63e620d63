"""The prior as a map from the unit cube, which nested sampling needs, and the integral that normalises it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._base.arrays import Array
from .._parameters.distributions import Distribution, Normal
from .._parameters.maps.block import MapBlock
from .._parameters.unknowns import Derived
from .target import LATTICE, Target

_BATCH, _MOST_BATCHES, _PRECISION = 5000, 40, 0.01  # of the normalising integral
_TRIALS = 100  # draws of the other unknowns, at which the reach of an indirect prior is found
_NARROW = 0.3  # priors on y of this σ or less leave most of their maps non-negative


@dataclass(frozen=True)
class _Marginal:
    """A distribution between two limits, which is flat if there is no `prior`.

    With `logarithmic`, the limits and the quantiles are logarithms, and the prior is on the number itself.
    """

    low: float
    high: float
    prior: Distribution | None = None
    logarithmic: bool = False

    @property
    def width(self) -> float:
        """Roughly its standard deviation: infinite if it is not proper."""
        return min(
            math.inf if self.prior is None else self.prior.width, (self.high - self.low) / math.sqrt(12)
        )

    def at(self, share: Array) -> tuple[Array, Array]:
        """The quantiles, and the logarithm of the density there."""
        if (prior := self.prior) is None:
            span = self.high - self.low
            return self.low + span * share, np.full(len(share), -math.log(span))
        ends = np.exp([self.low, self.high]) if self.logarithmic else np.array([self.low, self.high])
        # A normal's Φ keeps its digits in the lower tail, so a range in the upper one is mirrored.
        mirrored = isinstance(prior, Normal) and ends[0] > prior.centre
        first, last = np.sort(prior.cdf(2 * prior.centre - ends if mirrored else ends))
        values = prior.quantile(first + (last - first) * share)
        values = np.clip(2 * prior.centre - values if mirrored else values, *ends)
        log_density = prior.log_density(values) - math.log(last - first)
        return (np.log(values), log_density + np.log(values)) if self.logarithmic else (values, log_density)


@dataclass(frozen=True)
class _Map:
    """A map as its first coefficient times a shape (1, w)."""

    block: MapBlock
    level: Derived | None  # the number whose prior sets the first coefficient; a star has none
    radial: Array | None  # if w is spread over the non-negative shapes: the rows that hold them to rows·w ≤ 1
    smoothing: Array | None = None  # if the shapes are drawn from their smoothing prior: its triangle


class UnitCube:
    """A distribution q(x) that is the prior wherever each unknown has its own, and is near it otherwise.

    Priors that tie unknowns together, as non-negativity does, enter as the weight prior/q. The evidence is
    then the mean over the cube of the likelihood times that weight, over the mean of the weight.
    """

    def __init__(self, target: Target) -> None:
        self._target = target
        self._marginals: dict[int, _Marginal] = {}
        self._improper: dict[int, str] = {}
        posterior, unknowns = target.posterior, target.posterior.unknowns
        self._maps = [self._add_map(block) for block in posterior.maps if block.indices.size]
        mapped = {index for block in posterior.maps for index in block.indices}
        own = {int(one.indices[0]): one for one in unknowns.derived.values() if one.logarithmic}
        for index in sorted(set(range(len(target.names))) - mapped):
            if index in own:
                prior = posterior.priors.stated.get(str(own[index].name))
                self._marginals[index] = _Marginal(target.low[index], target.high[index], prior, True)
            else:
                self._add(index, unknowns.derived[target.names[index]])
        self._bound_indirectly(sorted(self._improper.keys() & set(unknowns.nonlinear.tolist())))
        if self._improper:
            names = ", ".join(dict.fromkeys(self._improper.values()))
            raise ValueError(
                "nested sampling needs a proper prior on every parameter, and there is none on "
                f"{names}: give each a prior, or bounds on both sides"
            )

    def _marginal(self, derived: Derived) -> _Marginal:
        name, priors, index = str(derived.name), self._target.posterior.priors, derived.indices[0]
        low, high = priors.bounds.get(name, (-math.inf, math.inf))
        low, high = max(low, self._target.low[index]), min(high, self._target.high[index])
        return _Marginal(low, high, priors.stated.get(name))

    def _add(self, index: int, derived: Derived) -> None:
        self._marginals[index] = self._marginal(derived)
        if self._marginals[index].width == math.inf:
            self._improper[index] = str(derived.name)

    def _bound_indirectly(self, indices: list[int]) -> None:
        """Give a flat range to each unknown that only the prior on a derived quantity limits."""
        target, rng = self._target, np.random.default_rng(0)
        trials = np.tile(target.best.x, (_TRIALS, 1))
        for index in set(target.posterior.unknowns.nonlinear.tolist()) - set(indices):
            trials[:, index] = self._marginals[index].at(rng.random(_TRIALS))[0]
        for index in indices:
            low, high = target.posterior.priors.reach(index, trials)
            low, high = max(low, target.low[index]), min(high, target.high[index])
            if math.isfinite(high - low):
                self._marginals[index] = _Marginal(low, high)
                del self._improper[index]

    def _add_map(self, block: MapBlock) -> _Map:
        posterior = self._target.posterior
        reported = [
            one
            for one in posterior.unknowns.derived.values()
            if one.indices.size and one.indices[0] in block.indices
        ]
        shapes, level = block.indices, None
        if not block.is_star:
            first, shapes = block.indices[0], block.indices[1:]
            levels = [one for one in reported if one.indices[0] == first]  # L and the eclipse depth
            level = min(levels, key=lambda one: self._marginal(one).width)
            self._add(first, level)
            if block in posterior.nonnegative_maps:
                marginal = self._marginals[first]
                self._marginals[first] = replace(marginal, low=max(marginal.low, 0))

        if not shapes.size:
            return _Map(block, level, None)
        nonnegative = block in posterior.nonnegative_maps and block.region.is_whole
        if (width := block.prior.width) is not None and not (
            nonnegative and width > _NARROW * block.coefficients(self._target.best.x)[0]
        ):
            return _Map(block, level, None, block.prior.prior_rows())

        # A shape has a prior of its own only if it is one harmonic.
        own = {
            one.indices[0]: one
            for one in reported
            if one.weights.tolist() == [1] and one.indices[0] in shapes
        }
        narrow = len(own) == len(shapes) and all(self._marginal(one).width <= _NARROW for one in own.values())
        if nonnegative and not narrow:
            rows, constant = block.constraints(LATTICE)
            uniform = constant if block.is_star else rows[:, 0]
            return _Map(block, level, -rows[:, -len(shapes) :] / uniform[:, None])
        for index in shapes:
            if index in own:
                self._add(index, own[index])
            else:
                self._improper[index] = f"the eigencurves of {block.name} (which smoothing gives one)"
        return _Map(block, level, None)

    def at(self, cube: Array) -> tuple[Array, Array]:
        """x and ln q(x) for each row of `cube`."""
        x, log_density = np.empty_like(cube), np.zeros(len(cube))
        for index, marginal in self._marginals.items():
            x[:, index], term = marginal.at(cube[:, index])
            log_density += term
        for one in self._maps:
            shapes = one.block.indices[0 if one.level is None else 1 :]
            if one.radial is not None:
                x[:, shapes], term = _within(one.radial, cube[:, shapes])
                log_density += term
            if one.smoothing is not None:
                x[:, shapes], term = _gaussian(one.smoothing, cube[:, shapes])
                log_density += term
                if one.level is not None:
                    log_density += _set_level(one.level, one.block.indices[0], x)
            elif one.level is not None and (one.block.is_planet or one.radial is not None):
                first = one.block.indices[0]
                level = x[:, first].copy()
                x[:, first] = 1
                per_unit = one.level(x)
                x[:, one.block.indices] *= (level / per_unit)[:, None]
                log_density += np.log(np.abs(per_unit)) - len(shapes) * np.log(np.abs(x[:, first]))
        return x, log_density

    def log_prior_volume(self, rng: np.random.Generator) -> tuple[float, float]:
        """ln of the integral of the unnormalised prior, and its error, which is 0 where q is the prior."""
        posterior, log_weights = self._target.posterior, np.empty(0)
        for _ in range(_MOST_BATCHES):
            x, log_density = self.at(rng.random((_BATCH, len(self._target.names))))
            log_prior = posterior.priors.log_measure(x) - posterior.priors.cost(x) / 2
            new = np.where(posterior.allowed(x), log_prior - log_density, -np.inf)
            log_weights = np.append(log_weights, new)
            if (largest := log_weights.max()) > -np.inf:
                weights = np.exp(log_weights - largest)
                error = weights.std() / weights.mean() / math.sqrt(len(weights))
                if error < _PRECISION:
                    break
        if largest == -np.inf:
            raise ValueError(
                "hardly any values that the priors favour are within the bounds and constraints, so nested "
                "sampling cannot start: widen the bounds, or narrow the priors"
            )
        return float(largest + np.log(weights.mean())), float(error)


def _gaussian(triangle: Array, cube: Array) -> tuple[Array, Array]:
    """Points w for which triangle·w is standard normal, and the logarithm of their density."""
    z = special.ndtri(cube)
    log_scale = np.log(np.abs(np.diag(triangle)) / math.sqrt(2 * math.pi)).sum()
    return np.linalg.solve(triangle, z.T).T, log_scale - np.sum(z**2, axis=1) / 2


def _set_level(level: Derived, first: int, x: Array) -> float:
    """Replace the `level` in x[:, first] by the unknown that gives it, and return ln of the Jacobian."""
    weight, wanted = level.weights[0], x[:, first].copy()
    x[:, first] = 0
    x[:, first] = (wanted - level(x)) / weight
    return math.log(abs(weight))


def _within(rows: Array, cube: Array) -> tuple[Array, Array]:
    """Points w with rows·w ≤ 1, and the logarithm of their density.

    The cube is taken to a Gaussian, that to the unit ball by its radius, and the ball is stretched along each
    direction to the distance ρ of the boundary. The density is 1/(ρᵏ × the ball's volume).
    """
    k = cube.shape[1]
    z = special.ndtri(cube)
    lengths = np.linalg.norm(z, axis=1)
    directions = z / lengths[:, None]
    reach = 1 / (directions @ rows.T).max(axis=1)
    radii = special.gammainc(k / 2, lengths**2 / 2) ** (1 / k)
    log_ball = k / 2 * math.log(math.pi) - math.lgamma(k / 2 + 1)
    return directions * (radii * reach)[:, None], -k * np.log(reach) - log_ball
