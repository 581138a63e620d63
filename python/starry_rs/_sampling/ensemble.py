"""emcee's ensemble of walkers (Foreman-Mackey et al. 2013)."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import emcee
import numpy as np

from .._base.arrays import Array
from .approximation import Approximation
from .chain import Chain
from .checkpoint import Checkpoint
from .diagnostics import diagnose
from .moves import tuned_moves
from .run import Run, progress_bar
from .settings import SHORTEST_RUN, Settings
from .straightened import Straightened
from .target import Target

# It gives the moves and their weights, from recent positions and the number of the move that made each.
_Tuner = Callable[[Array, Array], list[tuple[Any, float]]]
_NO_MOVE = -1  # of the first step, and of every step whose move was not recorded
_FIRST_TUNING = 20  # steps
_TUNING_GROWTH, _CHECK_GROWTH = 1.5, 1.25


def run(target: Target, settings: Settings, checkpoint: Checkpoint) -> Run:
    """Run for `steps`, or else until the last three quarters of the chain have converged."""
    approximation, straightened = Approximation(target), Straightened(target)
    first = checkpoint.stored or _first_step(target, approximation, straightened, settings)
    walk = _Walk(
        target, functools.partial(tuned_moves, approximation, straightened), first, checkpoint.fingerprint
    )
    most = settings.most_steps(len(target.names))
    # A resumed chain stops where an unbroken one would.
    stops = (min(stop, most) for stop in _growing(SHORTEST_RUN, _CHECK_GROWTH) if stop >= walk.steps)
    with (
        checkpoint.keeping(walk.chain) as save_if_due,
        progress_bar(settings, "steps", walk.steps, settings.steps) as bar,
    ):
        while True:
            stop = settings.steps or next(stops)
            while walk.steps < stop:
                save_if_due()
                walk.step()
                bar.update()
            chain, burn_in = walk.chain(), walk.steps // 4
            diagnosis = diagnose(chain.positions[burn_in:])
            if diagnosis.converged or walk.steps >= most:
                return Run(chain, burn_in, diagnosis)


def _growing(first: int, factor: float) -> Iterator[int]:
    """Numbers of steps, each `factor` times the last, rounded to tens."""
    return (10 * round(first * factor**power / 10) for power in itertools.count())


def _first_step(
    target: Target, approximation: Approximation, straightened: Straightened, settings: Settings
) -> Chain:
    rng = np.random.default_rng(settings.seed)
    points = approximation.starting_points(settings.count_walkers(len(target.names)), rng)
    points = straightened.spread(points, rng)
    random_state = tuple(np.random.RandomState(rng.integers(2**32)).get_state())
    return Chain(target.names, points[None], target(points)[None], random_state, fingerprint="")


class _Sampler(emcee.EnsembleSampler):  # type: ignore[misc]
    """Calls the target directly: emcee's own wrapper prints the walkers and a traceback on Ctrl-C."""

    def __init__(self, target: Target, walkers: int, moves: Any) -> None:
        super().__init__(walkers, len(target.names), target, moves=moves)
        self._target = target

    def compute_log_prob(self, coords: Array) -> tuple[Array, None]:
        return self._target(coords), None


class _Noted(emcee.moves.Move):  # type: ignore[misc]
    """A move that adds its number to `used` at each of its steps."""

    def __init__(self, move: Any, number: int, used: list[int]) -> None:
        self._move, self._number, self._used = move, number, used

    def propose(self, model: Any, state: Any) -> Any:
        self._used.append(self._number)
        return self._move.propose(model, state)


class _Walk:
    """A chain that grows. Its moves are tuned ever more rarely, so that it converges to the posterior.

    They depend on nothing but the earlier steps, so a resumed chain equals an unbroken one.
    """

    def __init__(self, target: Target, tune: _Tuner, start: Chain, fingerprint: str) -> None:
        self._target, self._tuner, self._fingerprint = target, tune, fingerprint
        self._positions, self._values = list(start.positions), list(start.log_probability)
        self._moves = list(start.statistics.get("move", np.full(len(self._values), _NO_MOVE)))
        # One attribute for both, so that an interruption cannot fall between a step and its random state.
        self._reached = (len(self._values), start.random_state)
        self._next_tuning = 0
        self._states: Iterator[Any] = iter(())

    @property
    def steps(self) -> int:
        return self._reached[0]

    def chain(self) -> Chain:
        steps, random_state = self._reached
        return Chain(
            self._target.names,
            np.array(self._positions[:steps]),
            np.array(self._values[:steps]),
            random_state,
            self._fingerprint,
            statistics={"move": np.array(self._moves[:steps], dtype=np.int8)},
        )

    def step(self) -> None:
        if self.steps >= self._next_tuning:
            self._tune()
        state = next(self._states)
        self._positions.append(state.coords.copy())
        self._values.append(state.log_prob.copy())
        self._reached = (len(self._values), state.random_state)

    def _tune(self) -> None:
        """Fit the moves to the second half of the chain, as it was at the last step due for tuning."""
        due = itertools.pairwise(itertools.chain([1], _growing(_FIRST_TUNING, _TUNING_GROWTH)))
        last, self._next_tuning = next(pair for pair in due if pair[1] > self.steps)
        recent = slice(last // 2, last)
        moves = self._tuner(np.array(self._positions[recent]), np.array(self._moves[recent]))
        start = emcee.State(self._positions[-1], self._values[-1], random_state=self._reached[1])
        noted = [(_Noted(move, number, self._moves), weight) for number, (move, weight) in enumerate(moves)]
        sampler = _Sampler(self._target, len(start.coords), noted)
        self._states = sampler.sample(start, iterations=None, store=False, skip_initial_state_check=True)
