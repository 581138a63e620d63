"""The prior as a map from the unit cube, which nested sampling needs, and the integral that normalises it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._base.arrays import Array
from .._parameters.maps.block import MapBlock
from .._parameters.unknowns import Derived
from .target import LATTICE, Target

_BATCH, _MOST_BATCHES, _PRECISION = 5000, 40, 0.01  # of the normalising integral
_NARROW = 0.3  # priors on y of this σ or less leave most of their maps non-negative


@dataclass(frozen=True)
class _Marginal:
    """A distribution between two limits: a Gaussian, or a flat one if `sigma` is infinite."""

    low: float
    high: float
    mean: float = 0.0
    sigma: float = math.inf

    @property
    def width(self) -> float:
        """Roughly its standard deviation: infinite if it is not proper."""
        return min(self.sigma, (self.high - self.low) / math.sqrt(12))

    def at(self, share: Array) -> tuple[Array, Array]:
        """The quantiles, and the logarithm of the density there."""
        if self.sigma == math.inf:
            span = self.high - self.low
            return self.low + span * share, np.full(len(share), -math.log(span))
        # Φ keeps its digits in the lower tail, so a range in the upper one is mirrored.
        sign = -1 if self.low > self.mean else 1
        first, last = np.sort(special.ndtr(sign * (np.array([self.low, self.high]) - self.mean) / self.sigma))
        z = sign * special.ndtri(first + (last - first) * share)
        return self.mean + self.sigma * z, -(z**2) / 2 - np.log(
            math.sqrt(2 * math.pi) * self.sigma * (last - first)
        )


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
        self._improper: list[str] = []
        posterior = target.posterior
        self._maps = [self._add_map(block) for block in posterior.maps if block.indices.size]
        mapped = {index for block in posterior.maps for index in block.indices}
        for index in sorted(set(range(len(target.names))) - mapped):
            if index in posterior.unknowns.noise:
                self._marginals[index] = _Marginal(target.low[index], target.high[index])
            else:
                self._add(index, posterior.unknowns.derived[target.names[index]])
        if self._improper:
            raise ValueError(
                f"nested sampling needs a proper prior on every parameter, and there is none on "
                f"{', '.join(dict.fromkeys(self._improper))}: give each a prior, or bounds on both sides"
            )

    def _marginal(self, derived: Derived) -> _Marginal:
        name, priors, index = str(derived.name), self._target.posterior.priors, derived.indices[0]
        low, high = priors.bounds.get(name, (-math.inf, math.inf))
        low, high = max(low, self._target.low[index]), min(high, self._target.high[index])
        return _Marginal(low, high, *priors.gaussian.get(name, ()))

    def _add(self, index: int, derived: Derived) -> None:
        self._marginals[index] = self._marginal(derived)
        if self._marginals[index].width == math.inf:
            self._improper.append(str(derived.name))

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
                self._marginals[first] = _Marginal(
                    max(marginal.low, 0), marginal.high, marginal.mean, marginal.sigma
                )

        if not shapes.size:
            return _Map(block, level, None)
        walled = block in posterior.nonnegative_maps and block.region.is_whole
        if (width := block.form.width) is not None and not (
            walled and width > _NARROW * block.coefficients(self._target.best.x)[0]
        ):
            return _Map(block, level, None, block.form.prior_rows())

        # A shape has a prior of its own only if it is one harmonic.
        own = {
            one.indices[0]: one
            for one in reported
            if one.weights.tolist() == [1] and one.indices[0] in shapes
        }
        narrow = len(own) == len(shapes) and all(self._marginal(one).width <= _NARROW for one in own.values())
        if walled and not narrow:
            rows, constant = block.constraints(LATTICE)
            uniform = constant if block.is_star else rows[:, 0]
            return _Map(block, level, -rows[:, -len(shapes) :] / uniform[:, None])
        for index in shapes:
            if index in own:
                self._add(index, own[index])
            else:
                self._improper.append(f"the eigencurves of {block.name} (which smoothing gives one)")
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
        """ln ∫ exp(−½ Σ pulls²) dx over what is allowed, and its error, which is 0 where q is the prior."""
        posterior, log_weights = self._target.posterior, np.empty(0)
        for _ in range(_MOST_BATCHES):
            x, log_density = self.at(rng.random((_BATCH, len(self._target.names))))
            new = np.where(posterior.allowed(x), -posterior.priors.cost(x) / 2 - log_density, -np.inf)
            log_weights = np.append(log_weights, new)
            if (largest := log_weights.max()) > -np.inf:
                weights = np.exp(log_weights - largest)
                error = weights.std() / weights.mean() / math.sqrt(len(weights))
                if error < _PRECISION:
                    break
        if largest == -np.inf:
            raise ValueError(
                "hardly any map that the priors favour is non-negative and within the bounds, so nested "
                "sampling cannot start: widen the bounds, or narrow the priors on the map"
            )
        return float(largest + np.log(weights.mean())), float(error)


def _gaussian(triangle: Array, cube: Array) -> tuple[Array, Array]:
    """Points w for which triangle·w is standard normal, and the logarithm of their density."""
    z = special.ndtri(cube)
    log_scale = np.log(np.abs(np.diag(triangle)) / math.sqrt(2 * math.pi)).sum()
    return np.linalg.solve(triangle, z.T).T, log_scale - np.sum(z**2, axis=1) / 2


def _set_level(level: Derived, first: int, x: Array) -> float:
    """Replace the value of `level` in x[:, first] by the entry that gives it. Returns ln of the Jacobian."""
    weight, wanted = level.weights[0], x[:, first].copy()
    x[:, first] = 0
    x[:, first] = (wanted - level(x)) / weight
    return math.log(abs(weight))


def _within(rows: Array, cube: Array) -> tuple[Array, Array]:
    """Points w with rows·w ≤ 1, and the logarithm of their density.

    The cube is taken to a Gaussian, that to the unit ball by its radius, and the ball is stretched along each
    direction to the distance ρ of the wall. The density is 1/(ρᵏ × the ball's volume).
    """
    k = cube.shape[1]
    z = special.ndtri(cube)
    lengths = np.linalg.norm(z, axis=1)
    directions = z / lengths[:, None]
    reach = 1 / (directions @ rows.T).max(axis=1)
    radii = special.gammainc(k / 2, lengths**2 / 2) ** (1 / k)
    log_ball = k / 2 * math.log(math.pi) - math.lgamma(k / 2 + 1)
    return directions * (radii * reach)[:, None], -k * np.log(reach) - log_ball
