"""Running a sampler, whether asked for or needed, and what is reported of its run."""

from __future__ import annotations

import importlib
import math
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from .._base.arrays import Array
from .._base.choices import Choice
from .._optimize.solution import Solution
from .._posterior.posterior import Posterior
from .chain import Chain
from .checkpoint import Checkpoint
from .diagnostics import FEWEST_SAMPLES, MOST_R_HAT
from .importance import ImportanceSampler
from .need import find_reason
from .run import Run
from .settings import SAMPLERS, Settings
from .target import Target

_BETTER = 2.0  # in log-probability: more than an optimiser leaves
# Draws that were not asked for replace the curvature only if they are worth this many independent ones.
_FEWEST_USEFUL = 30
# A limit is stated if more than this share of the draws is near it.
_NEAR_LIMIT = 0.01


class Summary(TypedDict):
    """`sampling` in `result.json`.

    `effective_samples` is the least of any unknown, in the bulk of its distribution or in the tails. `r_hat`
    is None for independent draws, or if it was not recorded. For importance sampling, `steps` is the number
    of weighted draws, and `effective_samples` leaves out the parameters of the noise.
    """

    sampler: str
    steps: int
    walkers: int
    burn_in: int
    seed: int
    resumed_at: int
    acceptance: float
    autocorrelation: dict[str, float]
    effective_samples: float
    r_hat: float | None
    converged: bool


@dataclass(frozen=True)
class Sampled:
    """Draws from a posterior, with what the result says about them."""

    chain: Chain
    summary: Summary
    evidence: tuple[float, float] | None  # its logarithm, and the error of that
    warnings: list[str]
    choices: list[Choice]

    def samples(self, most: int) -> Array:
        """Up to `most` positions after the burn-in, from evenly spaced steps."""
        kept = self.chain.positions[self.summary["burn_in"] :]
        stride = math.ceil(len(kept) / max(most // kept.shape[1], 1))
        return kept[::-stride].reshape(-1, kept.shape[2])


def sample_posterior(posterior: Posterior, best: Solution, settings: Settings) -> Sampled:
    """Run for `steps`, or else to convergence. The chain is kept at `checkpoint`, and resumed from it."""
    # The evidence depends on the range of each prior, so nested sampling sets no limit of its own.
    target = Target(posterior, best, limited=settings.sampler != "nested")
    target.check_proper()
    checkpoint = Checkpoint(target, settings)
    sampler = importlib.import_module(f".{SAMPLERS[settings.sampler].module}", __package__)
    run: Run = sampler.run(target, settings, checkpoint)
    summary = _summary(run, settings.seed)
    summary["walkers"] = settings.count_walkers(len(target.names))
    summary["resumed_at"] = 0 if checkpoint.stored is None else len(checkpoint.stored.positions)
    warnings = [*checkpoint.warnings, *_warnings(target, run)]
    return Sampled(run.chain, summary, run.evidence, warnings, _stated_limits(target, run))


def reason_to_sample(posterior: Posterior, best: Solution) -> str | None:
    """Why the errors from the curvature would mislead, as a phrase; or None if they would not."""
    return find_reason(ImportanceSampler(Target(posterior, best), 0))


def sample_if_needed(posterior: Posterior, best: Solution, seed: int = 0) -> Sampled | None:
    """Draws by importance sampling, if the curvature does not describe the posterior.

    There are none if it does, if there is no posterior, or if the draws fail within their limit of work.
    """
    target = Target(posterior, best)
    sampler = ImportanceSampler(target, seed)
    try:
        if (reason := find_reason(sampler)) is None:
            return None
        target.check_proper()
        run = sampler.run()
    except ValueError:
        return None
    missed = target.is_far_above(run.chain.positions, run.chain.log_probability)
    if missed or run.diagnosis.sizes.min() < _FEWEST_USEFUL:
        return None
    choice = Choice(what="sampled the posterior", why=reason, keyword="sample=False")
    choices = [choice, *_stated_limits(target, run)]
    return Sampled(run.chain, _summary(run, seed), None, _warnings(target, run), choices)


def _summary(run: Run, seed: int) -> Summary:
    chain, diagnosis = run.chain, run.diagnosis
    steps, walkers = run.evaluations or len(chain.positions), chain.positions.shape[1]
    times = (steps - run.burn_in) * walkers / np.maximum(diagnosis.effective_samples, 1)
    return Summary(
        sampler=chain.sampler,
        steps=steps,
        walkers=walkers,
        burn_in=run.burn_in,
        seed=seed,
        resumed_at=0,
        acceptance=float(np.mean(np.diff(chain.log_probability, axis=0) != 0)),
        autocorrelation=dict(zip(chain.names, times.tolist(), strict=True)),
        effective_samples=float(diagnosis.sizes.min()),
        r_hat=None if diagnosis.r_hat is None else float(diagnosis.r_hat.max()),
        converged=diagnosis.converged,
    )


def _stated_limits(target: Target, run: Run) -> list[Choice]:
    """The limits on radii and eccentricities that shape the result."""
    x = run.chain.positions[run.burn_in :]
    limits = [
        (target.names[index], limit, "the data allow a grazing body of any larger size")
        for index, limit in target.radius_limits.items()
        if np.mean(x[..., index] > limit / 2) > _NEAR_LIMIT
    ]
    limits += [
        (f"the eccentricity in {target.names[one.first]}", one.limit, "the data allow any larger one")
        for one in target.eccentricities
        if one.limit < 1 and np.mean(one.size(x) > 2 * one.limit - 1) > _NEAR_LIMIT
    ]
    return [
        Choice(what=f"kept {name} below {limit:.3g}", why=why, keyword="bounds")
        for name, limit, why in limits
    ]


def _warnings(target: Target, run: Run) -> list[str]:
    warnings = [*run.warnings, *convergence_warnings(run)]
    # The best fit's noise allows for bias, and so is not the likeliest: the draw is judged under that noise.
    chain, noise = run.chain, target.posterior.unknowns.noise
    heights = chain.log_probability - target.posterior.priors.log_measure(chain.positions)
    highest = chain.positions[np.unravel_index(heights.argmax(), heights.shape)].copy()
    highest[noise] = target.best.x[noise]
    if (gain := float(target.unconstrained(highest[None])[0]) - target.peak) > _BETTER:
        warnings.append(
            f"sampling found a solution whose chi2 is lower than the best fit's by {2 * gain:.3g}: "
            "use the medians, or fit again starting from them"
        )
    return warnings


def convergence_warnings(run: Run) -> list[str]:
    """Why the run has not converged, if it has not."""
    diagnosis, names = run.diagnosis, run.chain.names
    if diagnosis.converged:
        return []
    faults, warnings = [], []
    if (size := diagnosis.sizes.min()) < FEWEST_SAMPLES:
        worst = names[diagnosis.sizes.argmin()]
        faults.append(f"{worst} has {size:.0f} effective samples, and needs {FEWEST_SAMPLES}")
    if diagnosis.r_hat is None:
        return [f"the errors are rough: {faults[0]}. Run a chain with sample=True (--sample)"]
    if (r_hat := diagnosis.r_hat.max()) >= MOST_R_HAT:
        worst = names[diagnosis.r_hat.argmax()]
        faults.insert(0, f"R-hat is {r_hat:.3f} for {worst}, and should be under {MOST_R_HAT}")
    if faults:
        more = "live points (walkers)" if run.evidence else "steps"
        warnings.append(f"the chain is too short to trust: {'; '.join(faults)}. Ask for more {more}")
    log_probability = run.chain.log_probability[run.burn_in :]
    if frozen := [name for name, value in zip(names, diagnosis.r_hat, strict=True) if value == math.inf]:
        warnings.append(
            f"no walker moved in {', '.join(frozen)}, so the errors are wrong: try another sampler"
        )
    elif stuck := max(diagnosis.frozen_chains, _count_stuck(log_probability)):
        warnings.append(
            f"{stuck} of {log_probability.shape[1]} walkers are stuck, or far below the others: there may "
            "be a second solution, which bounds can exclude and the sampler 'nested' can weigh"
        )
    return warnings


def _count_stuck(log_probability: Array) -> int:
    """The walkers whose highest log-probability is far below the range that a typical one covers."""
    low, high = np.median(np.percentile(log_probability, [16, 84], axis=0), axis=1)
    return int(np.count_nonzero(log_probability.max(axis=0) < low - 3 * max(high - low, 2)))
