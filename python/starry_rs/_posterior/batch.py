"""One posterior, for many light curves that have the same times.

A `Posterior` of one light curve describes the model, the unknowns and the priors. Each band replaces its
fluxes and errors, and may have held values and Gaussian priors of its own. Solvers see the unknowns of the
model as a vector y. That is x without its noise, and with the squared distance from each edge at which the
model is even: the flux is nearly linear in r², and has no derivative by r at 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from .._base.arrays import Array
from .._noise import batch as noise
from .._noise.process import GaussianProcess
from .._parameters.distributions import Distribution, Normal
from .._parameters.unknowns import Indices, joined
from .posterior import Posterior
from .signals.dilution import Diluted, diluted
from .signals.flux import Flux

# This many numbers stay in the cache.
_CACHED = 100_000
_NEAREST_TO_EDGE = 1e-6
# The step of forward differences of a quantity under a prior, in widths of the unknown at the start.
_STEP = 1e-7


@dataclass(frozen=True)
class BandValues:
    """What each band has for itself. The first axis of every array runs over the bands."""

    flux: Array
    #: The inverse square of each error, which is 0 for a missing sample.
    weights: Array
    #: The values of parameters that are not free, by name: (k, entries).
    held: Mapping[str, Array] = field(default_factory=dict)
    #: The centre and the width of a prior, by the name of its number: (k, 2).
    priors: Mapping[str, Array] = field(default_factory=dict)


def can_batch(posterior: Posterior) -> bool:
    """Whether `Batch` can stand for this posterior."""
    model, priors, unknowns = posterior.models[0], posterior.priors, posterior.unknowns
    flux = model.signal.flux if isinstance(model.signal, Diluted) else model.signal
    process = model.noise.process(np.exp(unknowns.start[model.noise_indices]))
    # These are in the units of each band's own flux.
    scaled = {unknowns.derived[name].name for name in (*noise.NAMES, "scale") if name in unknowns.derived}
    return bool(
        len(posterior.models) == 1
        and not model.dataset.is_velocity
        and len(flux.nonlinear) == len(model.signal.nonlinear)
        and not any(block.lmax for block in posterior.maps)
        and (
            process is None or (isinstance(model.noise, GaussianProcess) and process["kernel"] == "matern32")
        )
        and len(unknowns) == len({*flux.nonlinear, *flux.linear, *unknowns.noise, *_of_instrument(posterior)})
        and not (priors.limits or unknowns.angles.size or model.pieces)
        and scaled.isdisjoint(term.quantity.name for term in priors.terms)
        and priors.given_bounds.isdisjoint(map(str, scaled))
        and (np.diff(model.dataset.time) > 0).all()
    )


def _of_instrument(posterior: Posterior) -> Indices:
    instrument = posterior.models[0].instrument
    return joined([instrument.linear, instrument.nonlinear])


class Batch:
    """The posteriors of some bands. Methods take the numbers of some `bands`, and a row of y for each.

    Attributes
    ----------
    free
        The place in x of each entry of y.
    low, high, constraints, least
        y is within its box, with constraints · y ≥ least.
    noise_places
        The place in a setting of the noise of each of its unknowns.
    weights
        A solver may change them, to drop outliers or to rescale errors.
    """

    def __init__(self, posterior: Posterior, values: BandValues) -> None:
        self.posterior, self.flux, self.weights = posterior, values.flux, values.weights.copy()
        model, unknowns = posterior.models[0], posterior.unknowns
        self.time, self._instrument = model.dataset.time, model.instrument
        flux = model.signal.flux if isinstance(model.signal, Diluted) else model.signal
        assert isinstance(flux, Flux)
        self._dilution = model.signal.dilution(unknowns.start)
        self._of_signal = joined([flux.nonlinear, flux.linear])
        self._curve = flux.prepare(*values.held)
        self._held = np.hstack([np.empty((len(self.flux), 0)), *values.held.values()])
        self._own_priors = values.priors
        self.free = joined([self._of_signal, _of_instrument(posterior)])
        self.noise_places = joined(
            noise.NAMES.index(unknowns.names[index].removeprefix("ln ")) for index in unknowns.noise
        )

        low, high = unknowns.low[self.free], unknowns.high[self.free]
        self._edge = np.array([unknowns.edges.get(index, np.nan) for index in self.free.tolist()])
        self.squared = np.flatnonzero((self._edge <= low) | (self._edge >= high))
        self._edge, self._side = self._edge[self.squared], np.where(self._edge >= high, -1, 1)[self.squared]
        self.low, self.high = np.sort(self.y_of(np.array([unknowns.low, unknowns.high])), axis=0)
        self.constraints, self.least = self._all_constraints()

    def __len__(self) -> int:
        return len(self.flux)

    def y_of(self, x: Array) -> Array:
        y = x[..., self.free]
        y[..., self.squared] = np.maximum(np.abs(y[..., self.squared] - self._edge), _NEAREST_TO_EDGE) ** 2
        return y

    def x_of(self, y: Array) -> Array:
        """The vectors of the posterior, with the noise at its start."""
        x = np.tile(self.posterior.unknowns.start, (*y.shape[:-1], 1))
        x[..., self.free] = y
        x[..., self.free[self.squared]] = self._edge + self._side * np.sqrt(np.abs(y[..., self.squared]))
        return x

    def derivatives(self, y: Array) -> Array:
        """The derivative of each entry of x by its entry of y."""
        found = np.ones_like(y)
        found[..., self.squared] = self._side / (2 * np.sqrt(np.abs(y[..., self.squared])))
        return found

    def chunks(self, count: int, rows: int) -> Iterator[slice]:
        """Parts of `count` vectors, so small that this many `rows` of each stay in the cache."""
        size = max(_CACHED // (rows * len(self.time)) // 8 * 8, 8)
        return (slice(start, start + size) for start in range(0, count, size))

    def residuals(self, bands: Indices, y: Array) -> Array:
        """The data less the model, of shape (k, n). They are NaN for a y that is out of range."""
        x = self.x_of(y)
        model = self._response(x, self._columns(x))
        signal = self._curve(self._vector(bands, x))
        model *= diluted(signal, self._dilution) if self._dilution else signal
        return np.subtract(self.flux[bands], model, out=model)

    def rows(self, bands: Indices, y: Array, held: int = 0) -> Array:
        """The model's derivatives by y and by the first `held` values, and last the residuals: (k, rows, n)."""
        x, count, size = self.x_of(y), len(self._of_signal), len(self.free)
        vector, columns = self._vector(bands, x), self._columns(x)
        is_same = (vector == vector[0]).all()
        signal, jacobian = self._curve.jacobian(
            vector[:1] if is_same else vector, self._curve.names[: count + held]
        )
        if self._dilution:
            signal, jacobian = diluted(signal, self._dilution), (1 - self._dilution) * jacobian
        response, scale = self._response(x, columns), x[:, self._instrument.scale, None]

        rows = np.empty((len(y), size + held + 1, len(self.time)))
        np.multiply(jacobian[:, :count], response[:, None], out=rows[:, :count])
        np.multiply(jacobian[:, count:], response[:, None], out=rows[:, size:-1])
        by_y = self.derivatives(y)
        for place in self.squared:
            rows[:, place] *= by_y[:, place, None]
        model = np.multiply(response, signal, out=response)
        np.multiply(model, 1 / scale, out=rows[:, count])
        last = count + len(self._instrument.linear)
        np.multiply(columns, (scale * signal)[:, None], out=rows[:, count + 1 : last])
        if last < size:
            signals = np.broadcast_to(signal, model.shape)
            rows[:, last:size] = list(map(self._instrument.nonlinear_jacobian, x, signals))
        np.subtract(self.flux[bands], model, out=rows[:, -1])
        return rows

    def products(self, bands: Indices, y: Array, settings: Array) -> Array:
        """The products of `rows` under each band's noise, with those of the priors: (k, size + 1, size + 1).

        With A and b in the first rows, the cost changes by δᵀAδ − 2bᵀδ. The last entry is χ², plus the cost
        of the priors. It is infinite for a y that is out of range.
        """
        found = self.prior_products(bands, y)
        for part in self.chunks(len(y), len(self.free) + 1):
            rows = self.rows(bands[part], y[part])
            found[part] += noise.products(self.time, self.weights[bands[part]], settings[part, None], rows)[
                0
            ][:, 0]
        found[~np.isfinite(found).all(axis=(1, 2)), -1, -1] = np.inf
        return found

    def prior_cost(self, bands: Indices, y: Array) -> Array:
        x, total = self.x_of(y), np.zeros(len(y))
        for quantity, distribution in self.posterior.priors.terms:
            total += self._distribution(str(quantity.name), distribution, bands).cost(quantity(x))
        return total

    def prior_products(self, bands: Indices, y: Array) -> Array:
        """The part of `products` that comes from the priors."""
        size, terms = len(self.free), self.posterior.priors.terms
        found = np.zeros((len(y), size + 1, size + 1))
        if not terms:
            return found
        x, step = self.x_of(y), np.where(y + _STEP < self.high, _STEP, -_STEP)
        moved = y[:, None] + step[:, None] * np.eye(size)
        steps, others = moved.diagonal(axis1=1, axis2=2) - y, self.x_of(moved)
        for quantity, distribution in terms:
            value = quantity(x)
            pull, weight = self._distribution(str(quantity.name), distribution, bands).quadratic(value)
            gradient = (quantity(others) - value[:, None]) / np.where(steps == 0, np.inf, steps)
            row = np.column_stack([gradient * np.reshape(weight, (-1, 1)), pull])
            found += row[:, :, None] * row[:, None]
        found[:, -1, -1] = self.prior_cost(bands, y)
        return found

    def _distribution(self, name: str, common: Distribution, bands: Indices) -> Distribution:
        return Normal(*self._own_priors[name][bands].T) if name in self._own_priors else common

    def _vector(self, bands: Indices, x: Array) -> Array:
        return np.hstack([x[:, self._of_signal], self._held[bands]])

    def _columns(self, x: Array) -> Array:
        """The columns of the systematics, (1, amplitudes, n). Only a ramp gives each band its own."""
        instrument = self._instrument
        return np.array([instrument.columns(row) for row in (x if instrument.nonlinear.size else x[:1])])

    def _response(self, x: Array, columns: Array) -> Array:
        scale = x[:, self._instrument.scale, None]
        amplitudes = scale * x[:, self._instrument.amplitudes]
        if len(columns) > 1:
            return np.asarray(scale + np.einsum("ka,kan->kn", amplitudes, columns))
        return np.hstack([scale, amplitudes]) @ np.vstack([np.ones(len(self.time)), columns[0]])

    def _all_constraints(self) -> tuple[Array, Array]:
        """Physical limb darkening, bounds on linear unknowns, light that cannot be negative, and the box."""
        priors, start = self.posterior.priors, self.posterior.unknowns.start
        darkening, slack = priors.constraints(start)
        bounds, ends = priors.inequalities()
        light = np.eye(len(start))[joined(block.indices for block in self.posterior.nonnegative_maps)]
        unit = np.eye(len(self.free))
        rows = np.vstack([np.vstack([darkening, bounds, light])[:, self.free], unit, -unit])
        least = np.concatenate([darkening @ start - slack, ends, np.zeros(len(light)), self.low, -self.high])
        return rows[np.isfinite(least)], least[np.isfinite(least)]
