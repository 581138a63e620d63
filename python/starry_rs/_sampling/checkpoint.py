"""The file that keeps a growing chain, and the test of whether a stored chain belongs to this fit."""

from __future__ import annotations

import contextlib
import hashlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from .._base.atomic import write_files
from .chain import Chain
from .need import grazing
from .settings import Settings
from .target import Target

_SAVE_EVERY = 2.0  # seconds, or 20 times what saving takes if that is longer
_PREFIX = "2:"  # of a fingerprint: the version of its recipe
# A difference in log-probability that rounding and another release's arithmetic stay under, and that changes
# no posterior by more than 1%.
_SAME = 0.01


class Checkpoint:
    """`stored` is the chain to resume, if there is one. Any other is moved aside at the first save.

    The fingerprint holds only the data and what log-probabilities cannot show: the bounds, the sampler and
    its seed. The system, the priors and the noise are compared by computing the stored log-probabilities
    again, so it does not matter how they were written, or in what order.
    """

    def __init__(self, target: Target, settings: Settings) -> None:
        self._path = settings.checkpoint
        self._next_save = 0.0
        self.fingerprint = _fingerprint(target, settings)
        self.stored: Chain | None = None
        self.warnings: list[str] = []
        self._unfit: str | None = None
        if self._path is not None and self._path.exists():
            chain = Chain.read(self._path)
            self._unfit = _why_unfit(chain, target, self.fingerprint)
            self.stored = None if self._unfit else chain

    @contextlib.contextmanager
    def keeping(self, latest: Callable[[], Chain | None]) -> Iterator[Callable[[], None]]:
        """Save `latest()` at the end, however it comes, and when the function that is given finds it due."""

        def save_if_due() -> None:
            if (began := time.monotonic()) >= self._next_save:
                self._save(latest)
                self._next_save = began + max(_SAVE_EVERY, 20 * (time.monotonic() - began))

        try:
            yield save_if_due
        except KeyboardInterrupt:
            if self._save(latest):
                raise KeyboardInterrupt(
                    f"the chain so far is kept in {self._path}; run the same fit again to resume it"
                ) from None
            raise
        except BaseException:
            self._save(latest)
            raise
        self._save(latest)

    def _save(self, latest: Callable[[], Chain | None]) -> bool:
        if self._path is None or (chain := latest()) is None:
            return False
        if self._unfit:
            self._move_aside(self._path)
        write_files({self._path: chain.write})
        return True

    def _move_aside(self, path: Path) -> None:
        number = 1
        while (aside := path.with_name(f"{path.stem}-old{number}{path.suffix}")).exists():
            number += 1
        path.rename(aside)
        self.warnings.append(f"{path} {self._unfit}, so it is now {aside.name} and a new chain begins")
        self._unfit = None


def _fingerprint(target: Target, settings: Settings) -> str:
    posterior = target.posterior
    # Twelve digits, since the last bits of a computed bound can differ on the machine that resumes.
    bounds = sorted(f"{name} {low:.12g} {high:.12g}" for name, (low, high) in posterior.priors.bounds.items())
    nonnegative = sorted(
        block.name if block.region.is_whole else f"{block.name} where visible"
        for block in posterior.nonnegative_maps
    )
    run = (settings.sampler, settings.count_walkers(len(target.names)), settings.seed)
    digest = hashlib.sha256(repr((target.names, bounds, nonnegative, run)).encode())
    if grazing(target):  # The chains of releases that did not follow its ridge lack the tail.
        digest.update(b"grazing")
    for model in posterior.models:
        digest.update(model.dataset.time.tobytes() + model.dataset.flux.tobytes())
    return _PREFIX + digest.hexdigest()


def _why_unfit(chain: Chain, target: Target, fingerprint: str) -> str | None:
    """Why a stored chain cannot be resumed, as what is to be said of its file; or None if it can."""
    if not chain.fingerprint:
        return "is from a release that did not record its bounds"
    if chain.fingerprint != fingerprint or not _same_posterior(chain, target):
        return "came from other data or settings"
    if target.is_far_above(chain.positions, chain.log_probability):
        return "is in a worse minimum than the best fit"
    return None


def _same_posterior(chain: Chain, target: Target) -> bool:
    """Whether the target has the stored log-probability at the ends of the chain's range in each unknown."""
    positions = chain.positions.reshape(-1, len(chain.names))
    some = np.concatenate([positions.argmin(axis=0), positions.argmax(axis=0)])
    return bool(
        np.allclose(target(positions[some]), chain.log_probability.ravel()[some], rtol=1e-9, atol=_SAME)
    )
