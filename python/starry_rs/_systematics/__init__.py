"""Systematic terms: ways in which an instrument's response changes during the observations."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from .decorrelate import Decorrelation
from .jumps import Jump
from .levels import Level
from .polynomial import Polynomial, Trend
from .ramp import Ramp
from .term import Term

# The keys are stored in pickled results, so they cannot change.
_KINDS: dict[str, type[Term]] = {
    "polynomial": Polynomial,
    "decorrelation": Decorrelation,
    "ramp": Ramp,
    "jump": Jump,
    "level": Level,
    "trend": Trend,
}


def stored_term(term: Term) -> dict[str, Any]:
    """A term as plain values."""
    kind = next(name for name, known in _KINDS.items() if type(term) is known)
    return {"kind": kind, "fields": dataclasses.asdict(term)}


def restored_term(stored: Mapping[str, Any]) -> Term:
    return _KINDS[stored["kind"]](**stored["fields"])
