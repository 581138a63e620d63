"""The No-U-Turn sampler (Hoffman and Gelman 2014), from nutpie.

It runs in rounds. Each is whitened by the covariance of the draws so far, tunes its own step, and goes on
from where the last one ended, so the chain can be saved between rounds. Trajectories seldom reach the far end
of a thin, curved ridge, so each draw then takes some Metropolis jumps along the ridges.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc

from .._base.arrays import Array
from .approximation import Approximation
from .chain import Chain
from .checkpoint import Checkpoint
from .diagnostics import diagnose
from .run import Run, progress_bar
from .settings import Settings
from .smooth import SmoothTarget
from .straightened import Straightened
from .target import Target

_TUNING = 150  # steps of each chain in each round, which are not kept
_SHORTEST_ROUND, _LONGEST_ROUND = 250, 2000
_MOST_DIVERGENT = 0.01


def run(target: Target, settings: Settings, checkpoint: Checkpoint) -> Run:
    """Draw `steps` for each chain, or else until the chains have converged."""
    approximation, straightened = Approximation(target), Straightened(target)
    chains, most = settings.count_walkers(len(target.names)), settings.most_steps(len(target.names))
    chain = checkpoint.stored
    done = 0 if chain is None else len(chain.positions)
    with (
        checkpoint.keeping(lambda: chain) as save_if_due,
        progress_bar(settings, "steps", done, settings.steps) as bar,
    ):
        while chain is None or not (
            done >= most or (not settings.steps and diagnose(chain.positions).converged)
        ):
            rng = np.random.default_rng([settings.seed, done])
            if chain is None:
                earlier = rng.permutation(
                    approximation.starting_points(max(100, 8 * len(target.names), chains), rng)
                )
            else:
                earlier = chain.positions.reshape(-1, len(target.names))
            steps = min(int(np.clip(done, _SHORTEST_ROUND, _LONGEST_ROUND)), most - done)
            smooth = SmoothTarget(target, approximation.offsets, earlier)
            new = _round(target, smooth, earlier[-chains:], steps, rng, bar)
            if straightened.ridges.size:
                x = straightened.spread(new.positions.reshape(-1, len(target.names)), rng)
                values = target(x).reshape(new.log_probability.shape)
                new = replace(new, positions=x.reshape(new.positions.shape), log_probability=values)
            chain = replace(_joined(chain, new), fingerprint=checkpoint.fingerprint)
            done = len(chain.positions)
            save_if_due()

    warnings = []
    if (divergent := chain.statistics["diverging"].mean()) > _MOST_DIVERGENT:
        warnings.append(
            f"{divergent:.1%} of the steps of NUTS diverged, so it may have missed a narrow part of the "
            "posterior: compare the sampler 'emcee', or give priors to what the data hardly constrain"
        )
    return Run(chain, 0, diagnose(chain.positions), warnings=warnings)


def _joined(first: Chain | None, second: Chain) -> Chain:
    if first is None:
        return second
    return replace(
        second,
        positions=np.concatenate([first.positions, second.positions]),
        log_probability=np.concatenate([first.log_probability, second.log_probability]),
        statistics={
            "diverging": np.concatenate([first.statistics["diverging"], second.statistics["diverging"]])
        },
    )


def _round(
    target: Target, smooth: SmoothTarget, starts: Array, steps: int, rng: np.random.Generator, bar: Any
) -> Chain:
    """`steps` allowed draws for each chain. Any beyond a constraint is dropped, and replaced."""
    before = bar.n
    columns = []
    for number, start in enumerate(starts):
        positions, values, diverging = np.empty((0, len(start))), np.empty(0), np.empty(0, dtype=bool)
        z, tried = smooth.of(start), 0
        while len(values) < steps:
            if tried > 100 * steps:
                raise ValueError("NUTS hardly ever stays within the bounds and non-negative maps: use emcee")
            wanted = math.ceil((steps - len(values)) * (tried + 1) / (len(values) + 1) * smooth.surplus)

            def show(share: float, done: int = len(values), number: int = number) -> None:
                bar.update(
                    before + int((number * steps + done + share * (steps - done)) / len(starts)) - bar.n
                )

            draws, diverged = _draw(smooth, z, wanted, int(rng.integers(2**32)), show)
            x = smooth.unknowns(draws)
            log_probability = target(x)
            allowed = np.isfinite(log_probability)
            positions, values = (
                np.vstack([positions, x[allowed]]),
                np.append(values, log_probability[allowed]),
            )
            diverging, z, tried = np.append(diverging, diverged[allowed]), draws[-1], tried + wanted
        columns.append((positions[:steps], values[:steps], diverging[:steps]))
    bar.update(before + steps - bar.n)
    positions, values, diverging = (np.stack(arrays, axis=1) for arrays in zip(*columns, strict=True))
    return Chain(target.names, positions, values, None, "", "nuts", {"diverging": diverging})


def _draw(
    smooth: SmoothTarget, start: Array, count: int, seed: int, show: Callable[[float], None]
) -> tuple[Array, Array]:
    """One chain of nutpie's, and whether each step diverged. It runs on a thread of its own."""
    made = 0

    def record(z: Array) -> dict[str, Array]:
        nonlocal made
        made += 1
        return {"z": np.array(z)}

    model = from_pyfunc(
        len(start),
        lambda: smooth.log_density,
        lambda *_: record,
        [np.dtype(np.float64)],
        [start.shape],
        ["z"],
        make_initial_point_fn=lambda _: start.copy(),
    )
    sampler = nutpie.sample(
        model, draws=count, tune=_TUNING, chains=1, cores=1, seed=seed, progress_bar=False, blocking=False
    )
    try:
        while True:
            with contextlib.suppress(TimeoutError):
                trace = sampler.wait(timeout=0.2)
                return trace.posterior["z"].values[0], trace.sample_stats["diverging"].values[0]
            show(made / (_TUNING + count))
    except KeyboardInterrupt:
        sampler.cancel()
        raise
