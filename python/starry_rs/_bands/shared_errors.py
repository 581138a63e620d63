"""The errors that bands have in common, through the white fit.

A change ΔM in a band's model moves its unknowns by −A⁻¹JᵀC⁻¹ΔM. The white fit's errors make two such
changes: in the parameters that the band holds, and in the residuals that are its common mode. So each
number of a band has two sets of loadings, side by side, on the independent directions of the white fit:
those through what is held, and those through both.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array
from .._fit.best_fit import BestFit
from .._noise import batch as noise
from .._optimize.batch.best_fits import BestFits
from .._parameters.unknowns import Indices
from .._posterior.model import DatasetModel
from .._posterior.signals.dilution import Diluted
from .._posterior.signals.flux import Flux
from .._report.estimates import reported
from .._report.limbs import limb_depths
from .._report.spectrum import ERROR, HIGH, LOW, VALUE, BandTable, intervals, typical
from .._systematics.decorrelate import Decorrelation
from .plan import COMMON_MODE
from .white import WhiteModel

# The share of a band's own error that it can have in common with others is below this.
_MOST_SHARED = 0.99


def responses_of_batch(
    fits: BestFits, bands: Indices, covariances: Array, white: WhiteModel, columns: Indices
) -> Array:
    """How each band's y moves with the white fit: (bands, entries, 2 · directions)."""
    batch, (model,) = fits.batch, fits.batch.posterior.models
    size, count, changes = len(batch.free), len(white.held_changes), white.model_changes[:, columns]
    pulls = np.empty((len(bands), size, count + len(changes)))
    for part, rows in batch.rows(bands, fits.y[bands], count):
        own = bands[part]
        rows = np.concatenate([rows[:, :-1], (batch.flux[own] - rows[:, -1])[:, None] * changes], axis=1)
        products = noise.products(batch.time, batch.weights[own], fits.settings(own)[:, None], rows)[0]
        pulls[part] = products[:, 0, :size, size:]
    held = pulls[..., :count] @ white.held_changes
    multiples = _multiples(model, batch.x_of(fits.y[bands]))[:, None, None]
    return np.asarray(-covariances @ np.concatenate([held, held - multiples * pulls[..., count:]], axis=-1))


def loadings_of_fit(table: BandTable, best: BestFit, white: WhiteModel, columns: Sequence[Indices]) -> None:
    """Give the row of one band's own fit its loadings. `columns` has the places of each model's rows."""
    posterior, x = best.posterior, best.solution.x
    pulls = np.zeros((len(x), 2 * len(white.model_changes)))
    for model, own in zip(posterior.light_models, columns, strict=True):
        flux = model.signal.flux if isinstance(model.signal, Diluted) else model.signal
        assert isinstance(flux, Flux)
        curve, size = flux.prepare(*white.held), len(flux.vector(x))
        by_held = curve.jacobian(np.append(flux.vector(x), curve.start[size:]), curve.names[size:])[1]
        held = white.held_changes.T @ by_held * model.instrument.response(x) * (1 - model.signal.dilution(x))
        common = _multiples(model, x[None]) * model.values(x) * white.model_changes[:, own]
        indices, jacobian = model.jacobian(x)
        pulls[indices] += jacobian @ model.covariance(x).solve(np.vstack([held, held - common])).T
    factor = best.solution.quadratic.factor()
    responses = -factor @ (factor.T @ pulls)
    for name, derived in reported(posterior, x).items():
        table.loadings[name] = (derived.gradient(x) @ responses)[None]
        if name.endswith(".r"):
            table.loadings[f"{name[:-2]}.transit_depth"] = (
                2 * table.estimates[name][0, VALUE] * table.loadings[name]
            )
    for name, _, chain in limb_depths({name: table.estimates[name][:, VALUE] for name in table.loadings}):
        if name in table.estimates:
            table.loadings[name] = np.sum([rate * table.loadings[by] for by, rate in chain.items()], axis=0)
    for block in posterior.maps if not best.setup.options.plain else ():
        if block.name in table.maps and block.lmax:
            added = np.hsplit(block.basis @ responses[block.indices], 2)[white.is_common_mode]
            table.maps[block.name][0, 1:] += added @ added.T


def _multiples(model: DatasetModel, x: Array) -> Array:
    """How many times the white curve's residuals each band has. With no common mode, it is taken as once."""
    for term, amplitudes, _ in model.instrument.terms:
        if isinstance(term, Decorrelation) and term.column == COMMON_MODE:
            return np.asarray(x[:, amplitudes[0]] / term.deviation)
    return np.ones(len(x))


def combine(table: BandTable, shares: Array, is_common_mode: bool, plain: bool, offset: int) -> None:
    """Turn the two sets of loadings of one stack's bands into one, after `offset` zeros.

    `shares` are the bands' weights in the white curve. What the bands' own fits leave out is added to their
    errors, unless the fit is `plain`.
    """
    shares = shares / shares.sum()
    for name, both in list(table.loadings.items()):
        estimates, (held, common) = table.estimates[name], np.hsplit(np.nan_to_num(both), 2)
        own = estimates[:, ERROR].copy()
        added = common if is_common_mode else held
        within = 0 * common if is_common_mode else _noise_in_common(common - held, own, shares)
        # A common mode has each band's share of its own noise, which cancels in no difference of two.
        variances = np.sum(added**2, axis=1) + 1e-300
        moved = np.fmin(own**2 * shares / np.maximum(1 - shares, 1e-9), variances) * is_common_mode
        table.independent[name] = np.sqrt(own**2 - np.sum(within**2, axis=1) + moved)
        in_common = added * np.sqrt(1 - moved / variances)[:, None]
        table.loadings[name] = np.hstack([np.zeros((len(table), offset)), in_common, within])
        if plain:
            continue
        extra, middle, (low, high) = (
            np.linalg.norm(added, axis=1),
            typical(estimates),
            intervals(name, estimates),
        )
        drawn = ~np.isnan(estimates[:, LOW])
        estimates[drawn, LOW] = (middle - np.hypot(middle - low, extra))[drawn]
        estimates[drawn, HIGH] = (middle + np.hypot(high - middle, extra))[drawn]
        estimates[:, ERROR] = np.hypot(own, extra)


def _noise_in_common(common: Array, errors: Array, shares: Array) -> Array:
    """The loadings of noise that is in each band's own error, and is shared.

    With a shared variance s², the white curve's variance is s² + Σ w²(σ² − s²), for the bands' errors σ.
    """
    known = np.isfinite(errors)
    white, squares = float(np.sum((shares @ common) ** 2)), shares[known] ** 2
    shared = (white - float(squares @ errors[known] ** 2)) / max(1 - float(squares.sum()), 1e-9)
    if not (shared > 0 and len(errors) > 1):
        return 0 * common
    loadings = common * np.sqrt(min(shared / white, 1.0))
    sizes = np.linalg.norm(loadings, axis=1) + 1e-300
    return np.asarray(loadings * np.fmin(_MOST_SHARED * errors / sizes, 1.0)[:, None])
