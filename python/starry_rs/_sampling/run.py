"""What a sampler returns, and the progress bar that each shows."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from .chain import Chain
from .diagnostics import Diagnosis
from .settings import Settings


@dataclass(frozen=True)
class Run:
    """A chain whose steps after `burn_in` are draws of equal weight, with their diagnosis."""

    chain: Chain
    burn_in: int
    diagnosis: Diagnosis
    evidence: tuple[float, float] | None = None  # its logarithm, and the error of that
    warnings: list[str] = field(default_factory=list)
    evaluations: int = 0  # of the posterior, by importance sampling


def progress_bar(settings: Settings, unit: str, initial: int, total: int | None) -> Any:
    from tqdm.auto import tqdm

    return tqdm(desc="Sampling", unit=f" {unit}", initial=initial, total=total, disable=not settings.progress)
