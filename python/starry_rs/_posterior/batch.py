"""One posterior, for many light curves that have the same times.

A `Posterior` of one light curve describes the model, the unknowns and the priors. Each band replaces its
fluxes and errors, and may have held values and Gaussian priors of its own. Solvers see the unknowns of the
model as a vector y. That is x without its noise, and with the squared distance from each edge at which the
model is even: the flux is nearly linear in r², and has no derivative by r at 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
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
_CACHED = 150_000
_NEAREST_TO_EDGE = 1e-6
# The step of forward differences of a quantity under a prior.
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
        and model.dataset.is_light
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
        A solver may replace them, to drop outliers or to rescale errors.
    latest_y, latest_residuals
        Where `products` was last found for each band, and the residuals there.
    """

    def __init__(self, posterior: Posterior, values: BandValues) -> None:
        self.posterior, self.flux, self.weights = posterior, values.flux, values.weights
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
        self.latest_y = np.full((len(self.flux), len(self.free)), np.nan)
        self.latest_residuals: Array = np.empty(self.flux.shape, np.float32)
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

    def residuals(self, bands: Indices, y: Array) -> Iterator[tuple[slice, Array]]:
        """The data less the model, a part of the bands at a time. They are NaN for a y out of range."""
        for part, vector, response, _ in self._parts(bands, self.x_of(y), 2):
            signal = self._curve(vector)
            response *= diluted(signal, self._dilution) if self._dilution else signal
            yield part, np.subtract(self.flux[bands[part]], response, out=response)

    def rows(self, bands: Indices, y: Array, held: int = 0) -> Iterator[tuple[slice, Array]]:
        """The model's derivatives by y and by the first `held` values, and last the residuals: (k, rows, n).

        They come for a part of the bands at a time.
        """
        x, count, size = self.x_of(y), len(self._of_signal), len(self.free)
        scales, by_y = x[:, self._instrument.scale, None], self.derivatives(y)[:, :, None]
        names, last = self._curve.names[: count + held], count + len(self._instrument.linear)
        known, shared = None, (np.empty(0), np.empty(0))
        for part, vector, response, columns in self._parts(bands, x, size + held + 1):
            if not (vector == vector[0]).all():
                signal, jacobian = self._jacobian(vector, names, by_y[part])
            else:  # as at the start
                if known != vector[0].tobytes():
                    known, shared = vector[0].tobytes(), self._jacobian(vector[:1], names, by_y[part][:1])
                signal, jacobian = shared
            rows = np.empty((len(vector), size + held + 1, len(self.time)))
            np.multiply(jacobian[:, :count], response[:, None], out=rows[:, :count])
            np.multiply(jacobian[:, count:], response[:, None], out=rows[:, size:-1])
            model = np.multiply(response, signal, out=response)
            np.multiply(model, 1 / scales[part], out=rows[:, count])
            np.multiply(columns, (scales[part] * signal)[:, None], out=rows[:, count + 1 : last])
            if last < size:
                signals = np.broadcast_to(signal, model.shape)
                rows[:, last:size] = list(map(self._instrument.nonlinear_jacobian, x[part], signals))
            np.subtract(self.flux[bands[part]], model, out=rows[:, -1])
            yield part, rows

    def products(self, bands: Indices, y: Array, settings: Array) -> Array:
        """The products of `rows` under each band's noise, with those of the priors: (k, size + 1, size + 1).

        With A and b in the first rows, the cost changes by δᵀAδ − 2bᵀδ. The last entry is χ², plus the cost
        of the priors. It is infinite for a y that is out of range.
        """
        found = self.prior_products(bands, y)
        for part, rows in self.rows(bands, y):
            own, _ = noise.products(self.time, self.weights[bands[part]], settings[part, None], rows)
            found[part] += own[:, 0]
            self.latest_residuals[bands[part]] = rows[:, -1]
        self.latest_y[bands] = y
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

    def _parts(self, bands: Indices, x: Array, rows: int) -> Iterator[tuple[slice, Array, Array, Array]]:
        """Parts so small that this many `rows` of each band stay in the cache.

        Each comes with the prepared curve's vectors, the instrument's response, and the columns of the
        systematics. Only a ramp gives each band columns of its own.
        """
        instrument, size = self._instrument, max(_CACHED // (rows * len(self.time)) // 8 * 8, 8)
        vectors = np.hstack([x[:, self._of_signal], self._held[bands]])
        factors = x[:, instrument.scale, None] * np.column_stack(
            [np.ones(len(x)), x[:, instrument.amplitudes]]
        )
        columns = instrument.columns(self.posterior.unknowns.start)[None]
        design = np.vstack([np.ones(len(self.time)), columns[0]])
        for part in (slice(first, first + size) for first in range(0, len(x), size)):
            if instrument.nonlinear.size:
                columns = np.array(list(map(instrument.columns, x[part])))
                response = factors[part, :1] + np.einsum("ka,kan->kn", factors[part, 1:], columns)
            else:
                response = factors[part] @ design
            yield part, vectors[part], response, columns

    def _jacobian(self, vectors: Array, names: Sequence[str], by_y: Array) -> tuple[Array, Array]:
        signal, jacobian = self._curve.jacobian(vectors, names)
        for place in self.squared:
            jacobian[:, place] *= by_y[:, place]
        if self._dilution:
            return diluted(signal, self._dilution), (1 - self._dilution) * jacobian
        return signal, jacobian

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
