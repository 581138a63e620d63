"""Running the chosen sampler, and what is reported of its run."""

from __future__ import annotations

import importlib
import math
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from .._base.arrays import Array
from .._optimize.solution import Solution
from .._posterior.posterior import Posterior
from .chain import Chain
from .checkpoint import Checkpoint
from .diagnostics import FEWEST_SAMPLES, MOST_R_HAT
from .run import Run
from .settings import SAMPLERS, Settings
from .target import Target

_BETTER = 2.0  # in log-probability: more than an optimiser leaves


class Summary(TypedDict):
    """`sampling` in `result.json`. `r_hat` is None if it was not recorded."""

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
    chain: Chain
    summary: Summary
    evidence: tuple[float, float] | None  # its logarithm, and the error of that
    warnings: list[str]

    def samples(self, most: int) -> Array:
        """Up to `most` positions after the burn-in, from evenly spaced steps."""
        kept = self.chain.positions[self.summary["burn_in"] :]
        stride = math.ceil(len(kept) / max(most // kept.shape[1], 1))
        return kept[::-stride].reshape(-1, kept.shape[2])


def sample_posterior(posterior: Posterior, best: Solution, settings: Settings) -> Sampled:
    """Run for `steps`, or else to convergence. The chain is kept at `checkpoint`, and resumed from it."""
    target = Target(posterior, best)
    target.check_proper()
    checkpoint = Checkpoint(target, settings)
    sampler = importlib.import_module(f".{SAMPLERS[settings.sampler].module}", __package__)
    run: Run = sampler.run(target, settings, checkpoint)

    chain, diagnosis = run.chain, run.diagnosis
    steps, walkers, _ = chain.positions.shape
    times = (steps - run.burn_in) * walkers / np.maximum(diagnosis.effective_samples, 1)
    summary = Summary(
        sampler=settings.sampler,
        steps=steps,
        walkers=settings.count_walkers(len(chain.names)),
        burn_in=run.burn_in,
        seed=settings.seed,
        resumed_at=0 if checkpoint.stored is None else len(checkpoint.stored.positions),
        acceptance=float(np.mean(np.diff(chain.log_probability, axis=0) != 0)),
        autocorrelation=dict(zip(chain.names, times.tolist(), strict=True)),
        effective_samples=float(diagnosis.effective_samples.min()),
        r_hat=float(diagnosis.r_hat.max()),
        converged=diagnosis.converged,
    )
    warnings = [*checkpoint.warnings, *run.warnings, *convergence_warnings(run)]
    if (gain := chain.log_probability.max() - target.peak) > _BETTER:
        warnings.append(
            f"sampling found a solution whose chi2 is lower than the best fit's by {2 * gain:.3g}: "
            "use the medians, or fit again starting from them"
        )
    return Sampled(chain, summary, run.evidence, warnings)


def convergence_warnings(run: Run) -> list[str]:
    """Why the run has not converged, if it has not."""
    diagnosis, names = run.diagnosis, run.chain.names
    if diagnosis.converged:
        return []
    log_probability = run.chain.log_probability[run.burn_in :]
    faults, warnings = [], []
    if (r_hat := diagnosis.r_hat.max()) >= MOST_R_HAT:
        worst = names[diagnosis.r_hat.argmax()]
        faults.append(f"R-hat is {r_hat:.3f} for {worst}, and should be under {MOST_R_HAT}")
    if (size := diagnosis.effective_samples.min()) < FEWEST_SAMPLES:
        worst = names[diagnosis.effective_samples.argmin()]
        faults.append(f"{worst} has {size:.0f} effective samples, and needs {FEWEST_SAMPLES}")
    if faults:
        more = "live points (walkers)" if run.evidence else "steps"
        warnings.append(f"the chain is too short to trust: {'; '.join(faults)}. Ask for more {more}")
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
