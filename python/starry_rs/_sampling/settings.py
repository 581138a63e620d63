"""The choice of sampler, and the checks that come before any work."""

from __future__ import annotations

import importlib.util
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .._base.memory import machine_memory

SHORTEST_RUN, _LONGEST_RUN = 500, 20_000  # steps, when `steps` is not given
_COPIES = 3  # of a growing chain, at most, that are in memory at once


@dataclass(frozen=True)
class Sampler:
    """A sampler. Its `module` in this folder has `run(target, settings, checkpoint) -> Run`.

    `description` is filled in from the `Summary` of a run.
    """

    module: str
    library: str
    description: str
    usual_walkers: Callable[[int], int]  # for this many unknowns
    fewest_walkers: Callable[[int], int]
    working_bytes: Callable[[int], int] = lambda walkers: 0


SAMPLERS = {
    "emcee": Sampler(
        module="ensemble",
        library="emcee",
        description="emcee: {walkers} walkers, {steps} steps, the first {burn_in} left out",
        usual_walkers=lambda unknowns: max(40, 4 * unknowns),
        fewest_walkers=lambda unknowns: max(4, 2 * unknowns),
        working_bytes=lambda walkers: 8 * walkers**2,  # differential evolution lists every pair
    ),
    "nuts": Sampler(
        module="nuts",
        library="nutpie",
        description="NUTS: {walkers} chains, {steps} steps after tuning",
        usual_walkers=lambda unknowns: 4,
        fewest_walkers=lambda unknowns: 4,
    ),
    "nested": Sampler(
        module="nested",
        library="dynesty",
        description="Nested sampling: {walkers} live points",
        usual_walkers=lambda unknowns: max(500, 25 * unknowns),
        fewest_walkers=lambda unknowns: max(40, 4 * unknowns),
    ),
}


@dataclass(frozen=True)
class Settings:
    """The keywords of `fit` that concern sampling. `walkers` may also be chains or live points."""

    sampler: str = "emcee"
    steps: int | None = None
    walkers: int | None = None
    seed: int = 0
    checkpoint: Path | None = None
    progress: bool = True

    def count_walkers(self, unknowns: int) -> int:
        return self.walkers or SAMPLERS[self.sampler].usual_walkers(unknowns)

    def most_steps(self, unknowns: int) -> int:
        """`steps`, or else where a run that has not converged gives up."""
        return self.steps or min(_LONGEST_RUN, machine_memory() // (_COPIES * self.step_bytes(unknowns)))

    def step_bytes(self, unknowns: int) -> int:
        """Each walker's position and log-probability, and about 300 bytes of Python's own."""
        return 8 * self.count_walkers(unknowns) * (unknowns + 1) + 300


def check_sampling(unknowns: int, settings: Settings, fits: int = 1) -> None:
    """Refuse a sampler that is not installed, too few walkers, and chains of `fits` that cannot be stored."""
    name, sampler = settings.sampler, SAMPLERS[settings.sampler]
    if importlib.util.find_spec(sampler.library) is None:
        raise ImportError(f"the sampler {name!r} needs {sampler.library}: pip install 'starry-rs[{name}]'")
    walkers, fewest = settings.count_walkers(unknowns), sampler.fewest_walkers(unknowns)
    if walkers < fewest:
        raise ValueError(f"walkers is {walkers}; this fit needs at least {fewest}")

    step = settings.step_bytes(unknowns)
    room = machine_memory() - sampler.working_bytes(walkers)
    if room < (_COPIES + fits - 1) * step * min(settings.steps or SHORTEST_RUN, SHORTEST_RUN):
        raise ValueError(f"walkers is {walkers}, and so many do not fit in memory: lower walkers (--walkers)")
    # People ask for a great many steps and interrupt the run, so only the chains themselves need to fit.
    most, where = room // (fits * step), "in memory"
    if settings.checkpoint is not None:
        # A checkpoint is written whole beside the last one.
        most, where = min((most, where), (_free_space(settings.checkpoint) // (2 * step), "on the disk"))
    if settings.steps and settings.steps > most:
        raise ValueError(
            f"steps is {settings.steps}, and there is room {where} for {most} steps of {walkers} walkers: "
            "lower steps (--steps)"
        )


def _free_space(path: Path) -> int:
    return shutil.disk_usage(next(folder for folder in path.absolute().parents if folder.exists())).free
