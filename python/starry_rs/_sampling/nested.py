"""Nested sampling (Skilling 2006), from dynesty (Speagle 2020), which gives the evidence."""

from __future__ import annotations

import concurrent.futures
import math
import threading
from dataclasses import replace
from typing import Any

import dynesty
import numpy as np
from dynesty.utils import resample_equal

from .._base.arrays import Array
from .chain import Chain
from .checkpoint import Checkpoint
from .diagnostics import diagnose
from .run import Run, progress_bar
from .settings import Settings
from .target import Target
from .unit_cube import UnitCube

_GROUPS = 4  # of live points, each a run of its own, which are compared as chains are
_REMAINING = 0.1  # the run ends when the live points could add no more than this to ln Z


def run(target: Target, settings: Settings, checkpoint: Checkpoint) -> Run:
    """Only a finished run is kept at the checkpoint."""
    chain = checkpoint.stored
    with checkpoint.keeping(lambda: chain):
        if chain is None:
            chain = replace(_sample(target, settings), fingerprint=checkpoint.fingerprint)
    # The draws are shuffled, so it is their weights that say how many count.
    sizes = np.full(len(chain.names), chain.statistics["effective_samples"])
    diagnosis = replace(diagnose(chain.positions), effective_samples=sizes, tail_samples=sizes)
    warnings = []
    if settings.steps is not None:
        warnings.append("steps has no effect on nested sampling: walkers sets its number of live points")
    shortfall = -target.gain(chain.positions, chain.log_probability)
    if shortfall > len(chain.names) + 10:
        warnings.append(
            f"nested sampling never reached the best fit, whose chi2 is lower by {2 * shortfall:.3g}, "
            "so its evidence and errors may be wrong: narrow the priors, or raise walkers"
        )
    log_evidence, error = chain.statistics["evidence"].tolist()
    return Run(chain, 0, diagnosis, (log_evidence, error), warnings)


def _sample(target: Target, settings: Settings) -> Chain:
    cube, rng = UnitCube(target), np.random.default_rng(settings.seed)
    log_volume, volume_error = cube.log_prior_volume(rng)
    # dynesty prints its state and a traceback when Ctrl-C falls inside the likelihood. On a thread of its own
    # it gets no signal, and is asked to stop.
    stop = threading.Event()
    with progress_bar(settings, "points", 0, None) as bar, concurrent.futures.ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(_explore, target, cube, settings, rng, stop, bar)
            while not concurrent.futures.wait([running], timeout=0.2).done:
                pass  # with no timeout, Windows would not deliver Ctrl-C
        finally:
            stop.set()
    found = running.result()

    groups = [np.flatnonzero(found.samples_id % _GROUPS == group) for group in range(_GROUPS)]
    weights = [_weights(found.logl[some], len(set(found.samples_id[some]))) for some in groups]
    effective = sum(1 / np.sum(share**2) for share in weights)
    count = min(max(round(effective / _GROUPS), 4), *map(len, groups))
    chosen = np.column_stack(
        [resample_equal(some, share, rng)[:count] for some, share in zip(groups, weights, strict=True)]
    )
    x, log_density = cube.at(found.samples[chosen.ravel()])
    log_evidence = found.logz[-1] + target.posterior.log_normalisation - log_volume
    return Chain(
        target.names,
        x.reshape(count, _GROUPS, -1),
        found.logl[chosen] + log_density.reshape(chosen.shape),
        random_state=None,
        fingerprint="",
        sampler="nested",
        statistics={
            "evidence": np.array([log_evidence, math.hypot(found.logzerr[-1], volume_error)]),
            "effective_samples": np.array(effective),
        },
    )


def _explore(
    target: Target,
    cube: UnitCube,
    settings: Settings,
    rng: np.random.Generator,
    stop: threading.Event,
    bar: Any,
) -> Any:
    """dynesty's results, with the points in the unit cube; or None, soon after `stop` is set."""

    def log_likelihood(point: Array) -> float:
        if stop.is_set():  # any point will do, to end the step
            return 1e100 * (1 + rng.random())
        x, log_density = cube.at(point[None])
        return float(target(x)[0] - log_density[0])

    size = len(target.names)
    sampler = dynesty.NestedSampler(
        log_likelihood, lambda point: point, size, settings.count_walkers(size), rstate=rng
    )
    for step in sampler.sample(dlogz=_REMAINING, save_bounds=False):
        if stop.is_set():
            return None
        bar.set_postfix_str(f"ln Z may rise by {min(step.delta_logz, 1e9):.3g}", refresh=False)
        bar.update()
    sampler.add_final_live(print_progress=False)
    return sampler.results


def _weights(log_likelihood: Array, live: int) -> Array:
    """The posterior weights of the points of a run with this many live points, the last of them included.

    Each dead point takes the share 1/(live + 1) of the volume that is left, and the last share what remains.
    """
    dead = len(log_likelihood) - live
    log_volumes = np.minimum(np.arange(len(log_likelihood)), dead - 1) * math.log(live / (live + 1))
    log_weights = log_likelihood + log_volumes
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())
