"""Whether a few stray points decide the fit."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..._base.messages import listed
from ..._data.spikes import FAR
from ..._posterior import outliers
from ..numbers import digits
from .outcome import Outcome

_REMEDY = "drop outliers with clip=5 (--clip 5), or leave their times out with exclude"
# Outliers matter when they raise χ² by this many of its standard deviations.
_NOTICEABLE = 3.5
_FEW = 3


def stray_points(outcome: Outcome) -> Iterator[str]:
    """Points that are far from both their neighbours and the model."""
    x, found = outcome.solution.x, []
    for model in outcome.posterior.light_models:
        if np.abs(model.residual(x) / model.dataset.error).max() < FAR:
            continue
        if (apart := model.dataset.spikes.beyond()).any():
            distances = outliers.distances(model, x, errors_are_doubted=False)[apart]
            far = distances > FAR
            if np.sum(distances[far] ** 2) > _NOTICEABLE * math.sqrt(2 * len(apart)):
                found.append(f"{np.count_nonzero(far)} in {model.dataset.title}")
    if found:
        yield f"outliers weigh on the fit, at over {FAR:g} sigma ({listed(found)}): {_REMEDY}"


def event_of_stray_points(outcome: Outcome) -> Iterator[str]:
    """A model that differs from a constant almost only at a few points that stand apart."""
    times, theirs, total = [], 0.0, 0.0
    for model, curve in zip(outcome.posterior.light_models, outcome.curves, strict=True):
        signal = ((curve["light"] - np.median(curve["light"])) * curve["systematics"] / curve["error"]) ** 2
        total += signal.sum()
        # A few points cannot be most of an event unless one of them is a good part of it.
        if signal.max() > 0.1 * signal.sum():
            explained = model.dataset.spikes.beyond() & (signal > FAR**2)
            times += curve["time"][explained].tolist()
            theirs += signal[explained].sum()
    if 0 < len(times) <= _FEW and theirs > 0.9 * total:
        yield (
            f"the model's event rests on single points that stand apart from their neighbours, at "
            f"{listed([digits(time) for time in times])}: {_REMEDY}"
        )
