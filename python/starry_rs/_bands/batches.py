"""From a batch of bands to their rows of the table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.intervals import PERCENTILES
from .._fit.setup import Setup
from .._optimize.batch.best_fits import BestFits
from .._parameters.unknowns import Indices
from .._posterior.batch import BandValues, Batch
from .._report.estimates import reported
from .._report.limbs import limb_depths
from .._report.spectrum import ERROR, HIGH, LOW, MEDIAN, VALUE, BandTable, depths_of, scatter_figures
from .._sampling.batch import sample_bands
from .._sampling.diagnostics import FEWEST_SAMPLES
from .plan import Plan
from .shared_errors import responses_of_batch
from .white import WhiteModel, has_own_orbit

# An unknown whose error is this many times what it would be alone is not constrained. `fit` reports those.
_MOST_DEGENERATE = 1e5
# A band with this much red noise may have its event elsewhere, which only the search of `fit` would find.
_MISPLACED = 1.5


def solve_batch(
    plan: Plan,
    setup: Setup,
    start: Array,
    columns: Indices,
    held: Mapping[str, Array],
    priors: Mapping[str, Array],
    white: WhiteModel | None,
) -> tuple[BandTable, Array, dict[str, Any]]:
    """The `table`, `residuals` and `points` of the bands of a plan that can be fitted. See `BatchJob`."""
    stack, posterior, (treatment,) = plan.stack, setup.posterior(), setup.treatments
    unknowns, (model,), options = posterior.unknowns, posterior.models, plan.options
    where = slice(None) if len(columns) == len(stack.frame) else columns
    from_white = {name: np.tile(one, (len(stack), 1)) for name, one in (white.held if white else {}).items()}
    flux, weights = (np.ascontiguousarray(one[:, where]) for one in (stack.flux, stack.weights))
    batch = Batch(posterior, BandValues(flux, weights, {**from_white, **held}, priors))
    starts = np.tile(start, (len(stack), 1))
    starts[:, model.instrument.scale] *= stack.levels
    with np.errstate(all="ignore"):  # a band that is beyond help is left to `fit`, which says why
        fits = BestFits(
            batch, batch.y_of(starts), not options.plain, treatment.clip, treatment.rescale_errors
        )
        is_pooled = options.is_auto("gp") and "gp" not in stack.keywords and fits.pool_slow_noise()
        bands = np.flatnonzero(fits.converged)
        covariances = fits.covariances(bands)
        inflation = np.einsum("kii,kii->ki", covariances, fits.products[bands, :-1, :-1])
        # An unknown with a finite range may have no effect at all, as q₂ has none where q₁ is 0.
        inflation[(inflation == 0) & np.isfinite(batch.high - batch.low)] = 1
        x = batch.x_of(fits.y[bands])
        x[:, unknowns.noise] = np.log(fits.noise[bands])
        residuals = fits.residuals(bands)
        residuals /= x[:, model.instrument.scale, None].astype(np.float32)
        counts = fits.counts(bands)
        figures = {"n": counts, "chi2": fits.chi2(bands), **scatter_figures(residuals)}
        figures |= {
            "dof": counts - len(unknowns),
            "clipped": (weights > 0).sum(axis=1)[bands] - counts,
        }
        is_good = ((inflation > 0.5) & (inflation < _MOST_DEGENERATE**2)).all(axis=1) & (figures["dof"] > 0)
        if has_own_orbit(setup.system, list(model.signal.parameters)) and options.search:
            is_good &= ~(figures["red_noise"] > _MISPLACED)

        table = BandTable([stack.labels[band] for band in bands.tolist()], stack.microns[bands], figures, {})
        points = {"x": x, "error_factors": fits.error_factors[bands]}
        responses = None if white is None else responses_of_batch(fits, bands, covariances, white, columns)
        _add_estimates(table, fits, bands, x, covariances, responses, options.plain)
        if options.sample and bands.size:
            draws = sample_bands(fits, bands, np.random.default_rng([options.seed, int(stack.places[0])]))
            points |= {"draws": draws.x, "log_probability": draws.log_probability}
            figures["effective_samples"] = draws.effective
            is_good &= draws.effective >= FEWEST_SAMPLES / 2
            _add_quantiles(table, batch, draws.x)

    whole = residuals
    if len(columns) < len(stack.frame):
        whole = np.full((len(bands), len(stack.frame)), np.nan, np.float32)
        whole[:, columns] = residuals
    good = np.flatnonzero(is_good)
    kept = slice(None) if is_good.all() else good
    return (
        table.of(good),
        whole[kept],
        {"names": unknowns.names, "is_pooled": is_pooled} | {name: one[kept] for name, one in points.items()},
    )


def _add_estimates(
    table: BandTable,
    fits: BestFits,
    bands: Indices,
    x: Array,
    covariances: Array,
    responses: Array | None,
    plain: bool,
) -> None:
    """Each reported number's value and error from the curvature, and how it moves with the white fit."""
    batch, y, posterior = fits.batch, fits.y[bands], fits.batch.posterior
    by_y, noise = batch.derivatives(y), posterior.unknowns.noise.tolist()
    gradients = {}
    for name, derived in reported(posterior, posterior.unknowns.start).items():
        found = table.estimates[name] = np.full((len(bands), 5), np.nan)
        found[:, VALUE] = derived(x)
        if derived.logarithmic:
            found[:, ERROR] = fits.noise_errors[bands, noise.index(derived.indices[0])]
            continue
        gradient = gradients[name] = derived.numerator(x.shape[1])[batch.free] * by_y
        found[:, ERROR] = linear = np.sqrt(np.einsum("ki,kij,kj->k", gradient, covariances, gradient))
        place = int(np.argmax(batch.free == derived.indices[0]))
        if derived.indices[0] in posterior.unknowns.nonlinear:
            found[fits.products[bands, place, place] == 0, ERROR] = np.inf
        if place in batch.squared:
            # Near its edge the data measure the squared distance, as in `Solution.deviation`.
            found[:, ERROR] = np.minimum(linear, covariances[:, place, place] ** 0.25)
            gradient *= (found[:, ERROR] / linear)[:, None]
        if responses is not None:
            table.loadings[name] = np.einsum("ki,kid->kd", gradient, responses)
        if name.endswith(".r"):
            depth = f"{name[:-2]}.transit_depth"
            depths = table.estimates[depth] = depths_of(found)
            if place in batch.squared and not plain:
                # The light is nearly linear in r², so a depth that is held at 0 would be biased when faint.
                beyond = np.einsum("kj,kj->k", covariances[:, place], fits.products[bands, :-1, -1])
                at_edge = y[:, place] < 1e-3 * covariances[:, place, place] ** 0.5
                depths[:, VALUE] += np.where(at_edge & (batch.low[place] < 1e-11), np.minimum(beyond, 0), 0)
                depths[:, ERROR] = np.sqrt(covariances[:, place, place])
            if responses is not None:
                table.loadings[depth] = 2 * (found[:, VALUE] * by_y[:, place])[:, None] * responses[:, place]
    for name, values, chain in limb_depths({name: table.estimates[name][:, VALUE] for name in gradients}):
        gradient = np.sum([rate[:, None] * gradients[by] for by, rate in chain.items()], axis=0)
        found = table.estimates[name] = np.full((len(bands), 5), np.nan)
        found[:, VALUE] = values
        found[:, ERROR] = np.sqrt(np.einsum("ki,kij,kj->k", gradient, covariances, gradient))
        if responses is not None:
            table.loadings[name] = np.einsum("ki,kid->kd", gradient, responses)
    for block in (block for block in posterior.maps if block.is_planet):
        light = table.estimates[str(block.name_of("L"))]
        table.maps[block.name] = np.column_stack([light[:, VALUE], light[:, ERROR] ** 2])[:, :, None]


def _add_quantiles(table: BandTable, batch: Batch, draws: Array) -> None:
    posterior = batch.posterior
    drawn = {name: derived(draws) for name, derived in reported(posterior, posterior.unknowns.start).items()}
    drawn |= {name: depths for name, depths, _ in limb_depths(drawn)}
    for name, values in drawn.items():
        found = table.estimates[name]
        found[:, [LOW, MEDIAN, HIGH]] = np.percentile(values, [PERCENTILES[0], 50, PERCENTILES[1]], axis=1).T
        found[:, ERROR] = (found[:, HIGH] - found[:, LOW]) / 2
        if name.endswith(".r"):
            table.estimates[f"{name[:-2]}.transit_depth"] = depths_of(found)
