"""The posterior, drawn with emcee."""

from __future__ import annotations

import hashlib
import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._base.atomic import write_files
from .._io.system_file import system_text
from . import surface
from .chain import Chain
from .common import Floats, parts
from .model import Model
from .optimize import Solution
from .quadratic import Quadratic

LONG_ENOUGH = 50  # autocorrelation times, as emcee's authors advise
_CHECK_EVERY, _MOST_STEPS = 500, 20_000
_SAVE_EVERY = 2.0  # seconds, or 20 times what saving takes if that is longer
_ANGLES = ("w", "Omega", "lambda0", "obl")


@dataclass(frozen=True)
class Posterior:
    chain: Chain
    burn_in: int
    autocorrelation: Floats
    long_enough: bool
    seed: int
    resumed_at: int
    warnings: list[str]

    def samples(self, most: int) -> Floats:
        """Up to `most` positions after the burn-in, from evenly spaced steps."""
        kept = self.chain.positions[self.burn_in :]
        stride = math.ceil(len(kept) / max(most // kept.shape[1], 1))
        return kept[::-stride].reshape(-1, kept.shape[2])


class LogProbability:
    """−½(χ² + the priors' terms) for many vectors at once, and −inf outside what is allowed.

    The prior is otherwise flat in the entries of the vector, which hold a map as L·y.
    """

    def __init__(self, model: Model, best: Floats) -> None:
        self._model = model
        layout = model.layout
        self._low, self._high = layout.box()
        for k, index in enumerate(layout.searched):  # one turn of an angle is all there is to explore
            if parts(layout.names[index])[1] in _ANGLES:
                self._low[k] = max(self._low[k], best[index] - 180)
                self._high[k] = min(self._high[k], best[index] + 180)
        self._rows, self._limits = layout.inequalities()
        self._forms = [] if layout.searched.size else [part.bilinear_form(best) for part in model.parts]

    def bounded(self, best: Solution) -> set[int]:
        """The entries that cannot run off to infinity whatever the data say."""
        model, layout = self._model, self._model.layout
        held = set(layout.searched[np.isfinite(self._high - self._low)])
        for (
            block
        ) in model.nonnegative_blocks:  # such a map cannot grow without adding light, if it is seen at all
            if block.fixed or np.linalg.norm(best.R[:, block.indices[0]]) > 0:
                held.update(block.indices)
        for name, (low, high) in layout.bounds.items():
            if math.isfinite(high - low) and len(layout.quantities[name].indices) == 1:
                held.update(layout.quantities[name].indices)
        return held

    def __call__(self, x: Floats) -> Floats:
        model, layout = self._model, self._model.layout
        searched = x[:, layout.searched]
        allowed = np.asarray(((searched >= self._low) & (searched <= self._high)).all(axis=1))
        allowed &= (x @ self._rows.T >= self._limits).all(axis=1)
        for block in model.nonnegative_blocks:
            allowed[allowed] = surface.nonnegative(block.coefficients(x[allowed]))
        inside = x[allowed]
        chi2 = self._fixed_orbit(inside) if self._forms else [self._any_orbit(one) for one in inside]
        cost = np.full(len(x), np.inf)
        cost[allowed] = chi2 + np.sum(layout.prior_residuals(inside) ** 2, axis=1)
        return np.where(np.isnan(cost), -np.inf, -cost / 2)

    def _fixed_orbit(self, x: Floats) -> Floats:
        one, chi2 = np.ones((len(x), 1)), np.zeros(len(x))
        for part, form in zip(self._model.parts, self._forms, strict=True):
            response = x[:, [part.slots.scale]] * np.hstack([one, x[:, part.slots.terms]])
            products = response[:, :, None] * np.hstack([one, x[:, part.mapped]])[:, None, :]
            residuals = products.reshape(len(x), form.shape[1] - 1) @ form[:, :-1].T - form[:, -1]
            chi2 += np.sum(residuals**2, axis=1)
        return chi2

    def _any_orbit(self, x: Floats) -> float:
        try:
            return sum(part.chi2(x, keep_design=False) for part in self._model.parts)
        except ValueError:  # outside a range that ties two parameters together
            return math.inf


def sample_posterior(
    model: Model,
    best: Solution,
    steps: int | None,
    walkers: int | None,
    seed: int,
    path: Path | None,
    progress: bool,
) -> Posterior:
    """Run for `steps`, or else until the chain is long enough. It is kept at `path`, and resumed from it."""
    names = tuple(model.layout.names)
    walkers = walkers or max(40, 4 * len(names))
    if walkers < max(2 * len(names), 4):
        raise ValueError(f"walkers is {walkers}; this fit needs at least {max(2 * len(names), 4)}")
    target = LogProbability(model, best.x)
    bounded = target.bounded(best)
    loose = [
        name
        for index, (name, unit) in enumerate(zip(names, np.eye(len(names)), strict=True))
        if index not in bounded and best.quadratic.deviation(unit) == np.inf
    ]
    if loose:
        raise ValueError(
            f"there is no posterior to sample, since nothing constrains {', '.join(loose)}: "
            "give priors or bounds, or fit less"
        )

    fingerprint = _fingerprint(model, walkers, seed)
    chain, warnings = _stored(path, fingerprint)
    resumed_at = 0 if chain is None else len(chain.positions)
    if chain is None:
        rng = np.random.default_rng(seed)
        first = _first_positions(model, best, target, walkers, rng)
        state = np.random.RandomState(rng.integers(2**32)).get_state()
        chain = Chain(names, first[None], target(first)[None], tuple(state), fingerprint)
    chain = _extend(chain, target, steps, path, progress)

    burn_in, times, enough = _diagnose(chain.positions)
    if not enough:
        worst = int(times.argmax())
        warnings.append(
            f"the chain is too short to trust: {len(chain.positions) - burn_in} steps after burn-in, where "
            f"{LONG_ENOUGH} autocorrelation times of {names[worst]} are at least "
            f"{LONG_ENOUGH * times[worst]:.0f}; ask for more steps"
        )
    return Posterior(chain, burn_in, times, enough, seed, resumed_at, warnings)


def _fingerprint(model: Model, walkers: int, seed: int) -> str:
    """A hash of all that the chain depends on."""
    layout = model.layout
    positive = [block.name for block in model.nonnegative_blocks]
    digest = hashlib.sha256(
        repr((layout.names, layout.priors, layout.bounds, positive, walkers, seed)).encode()
    )
    for part in model.parts:
        series = part.series
        digest.update(system_text(part.system).encode())
        for values in (series.time, series.flux, series.exposure_time):
            digest.update(np.asarray(values).tobytes())
        # These are computed, and their last bits can differ on the machine that resumes.
        digest.update(
            np.array([series.error / series.error.max(), *series.terms.values()], np.float32).tobytes()
        )
        digest.update(f"{series.error.max():.6g}".encode())
    return digest.hexdigest()


def _stored(path: Path | None, fingerprint: str) -> tuple[Chain | None, list[str]]:
    """The chain to resume. One from a different fit is moved aside."""
    if path is None or not path.exists():
        return None, []
    chain = Chain.read(path)
    if chain.fingerprint == fingerprint:
        return chain, []
    number = 1
    while (aside := path.with_name(f"{path.stem}-old{number}{path.suffix}")).exists():
        number += 1
    path.rename(aside)
    return None, [
        f"{path} came from other data or settings, so it is now {aside.name} and a new chain begins"
    ]


def _first_positions(
    model: Model, best: Solution, target: LogProbability, walkers: int, rng: np.random.Generator
) -> Floats:
    """Allowed points about the best fit, drawn from its covariance, and closer for as long as they fail."""
    # A range that is narrower than the error takes its place.
    low, high = model.layout.box()
    ranges = np.eye(len(best.x))[model.layout.searched] * (4 / (high - low))[:, None]
    R = np.vstack([best.R, ranges])
    factor, peak = Quadratic(R, np.zeros(len(R)), model.norms(R)).factor(floor=0.01), -model.cost(best.x) / 2
    positions = np.empty((0, len(best.x)))
    for attempt in range(1000):
        spread = max(0.8**attempt, 0.97**attempt * 1e-2)
        trial = best.x + spread * rng.standard_normal((walkers, len(best.x))) @ factor.T
        for block in model.nonnegative_blocks:
            for one in trial:
                block.lift(one)
        positions = np.vstack([positions, trial[target(trial) > peak - 2 * len(best.x) - 10]])
        if len(positions) >= walkers:
            return positions[:walkers]
    raise ValueError("the bounds leave the walkers no room around the best fit: widen them")


def _extend(
    chain: Chain, target: LogProbability, steps: int | None, path: Path | None, progress: bool
) -> Chain:
    import emcee
    from tqdm.auto import tqdm

    def finished(done: int) -> bool:
        if steps is not None or done % _CHECK_EVERY:
            return done >= (steps or _MOST_STEPS)
        return done >= _MOST_STEPS or _diagnose(np.array(positions[:done]))[2]

    def keep() -> Chain:
        done, random_state = reached
        now = Chain(
            chain.names, np.array(positions[:done]), np.array(values[:done]), random_state, chain.fingerprint
        )
        if path is not None:
            write_files({path: now.write})
        return now

    positions, values = list(chain.positions), list(chain.log_probability)
    # One name for both, so that an interruption cannot fall between a step and its random state.
    reached: tuple[int, Any] = (len(positions), chain.random_state)
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(*positions[-1].shape, target, moves=moves, vectorize=True)
    start = emcee.State(positions[-1], values[-1], random_state=chain.random_state)
    states = sampler.sample(start, iterations=None, store=False, skip_initial_state_check=True)
    next_save = time.monotonic()
    try:
        with tqdm(
            desc="Sampling", unit=" steps", initial=len(positions), total=steps, disable=not progress
        ) as bar:
            while not finished(reached[0]):
                if path is not None and (began := time.monotonic()) >= next_save:
                    keep()
                    next_save = began + max(_SAVE_EVERY, 20 * (time.monotonic() - began))
                state = next(states)
                positions.append(state.coords.copy())
                values.append(state.log_prob.copy())
                reached = (len(positions), state.random_state)
                bar.update()
    finally:
        chain = keep()
    return chain


def _diagnose(positions: Floats) -> tuple[int, Floats, bool]:
    """The burn-in, each entry's autocorrelation time after it, and whether what is left is long enough."""
    from emcee.autocorr import integrated_time

    burn_in = len(positions) // 4
    kept = positions[burn_in:] - positions[-1, 0]
    with np.errstate(invalid="ignore", divide="ignore"):  # a walker that never moved
        times = np.maximum(np.nan_to_num(integrated_time(kept, tol=0), nan=len(kept)), 1.0)
    return burn_in, times, bool(len(kept) >= LONG_ENOUGH * times.max())
