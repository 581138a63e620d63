"""The choice of sampler, and the checks that come before any work."""

from __future__ import annotations

import importlib.util
import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..._base.messages import nearest

SHORTEST_RUN = 500  # steps, when `steps` is not given
_COPIES = 3  # of a chain, at most, that are in memory at once


@dataclass(frozen=True)
class Sampler:
    """A sampler. Its `module` in this folder has `run(target, settings, checkpoint) -> Run`."""

    module: str
    library: str
    usual_walkers: Callable[[int], int]  # for this many unknowns
    fewest_walkers: Callable[[int], int]
    working_bytes: Callable[[int], int] = lambda walkers: 0


SAMPLERS = {
    # emcee's differential evolution lists every pair of walkers.
    "emcee": Sampler("ensemble", "emcee", lambda p: max(40, 4 * p), lambda p: max(4, 2 * p), lambda n: 8 * n * n),
    "nuts": Sampler("nuts", "nutpie", lambda p: 4, lambda p: 4),
    "nested": Sampler("nested", "dynesty", lambda p: max(500, 25 * p), lambda p: max(40, 4 * p)),
}


@dataclass(frozen=True)
class Settings:
    """The keywords of `fit` that concern sampling. `walkers` are chains for NUTS, and nested's live points."""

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
        return self.steps or min(20_000, _memory() // (_COPIES * self.step_bytes(unknowns)))

    def step_bytes(self, unknowns: int) -> int:
        return 8 * self.count_walkers(unknowns) * (unknowns + 1)


def check_sampling(unknowns: int, settings: Settings) -> None:
    """Refuse a sampler that is unknown or not installed, and a chain that is too small or cannot be stored."""
    name = settings.sampler
    if name not in SAMPLERS:
        raise ValueError(f"sampler is {name!r}; it must be one of {', '.join(SAMPLERS)}. {nearest(name, SAMPLERS)}")
    sampler = SAMPLERS[name]
    if importlib.util.find_spec(sampler.library) is None:
        raise ImportError(f"the sampler {name!r} needs {sampler.library}: pip install 'starry-rs[{name}]'")
    walkers, fewest = settings.count_walkers(unknowns), sampler.fewest_walkers(unknowns)
    if walkers < fewest:
        raise ValueError(f"walkers is {walkers}; this fit needs at least {fewest}")

    room = _memory() - sampler.working_bytes(walkers)
    step = settings.step_bytes(unknowns)
    if _COPIES * step * min(settings.steps or SHORTEST_RUN, SHORTEST_RUN) > room:
        raise ValueError(f"walkers is {walkers}, and so many do not fit in memory: lower walkers (--walkers)")
    most, where = room // (_COPIES * step), "in memory"
    if settings.checkpoint is not None:
        # A checkpoint is written whole beside the last one.
        most, where = min((most, where), (_free_space(settings.checkpoint) // (2 * step), "on the disk"))
    if settings.steps and settings.steps > most:
        raise ValueError(
            f"steps is {settings.steps}, a chain of {settings.steps * step / 1e9:.3g} GB, and there is room "
            f"{where} for {most} steps of {walkers} walkers: lower steps (--steps)"
        )


def _memory() -> int:
    """The machine's memory in bytes. Windows does not say, and gets a generous guess."""
    if not hasattr(os, "sysconf"):
        return 64 * 10**9
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _free_space(path: Path) -> int:
    return shutil.disk_usage(next(folder for folder in path.absolute().parents if folder.exists())).free
