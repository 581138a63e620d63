"""Light curves whose rows are labelled by instrument, night or scan direction."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._base.choices import Choice
from .._base.messages import listed
from .._data import LightCurve
from .dataset import distinct
from .observations import Loaded


def split_by_label(
    curves: Mapping[str, Loaded[LightCurve]], may_split: bool
) -> tuple[dict[str, Loaded[LightCurve]], list[Choice]]:
    """A light curve for each label, with a scale and a noise of its own.

    Labels that overlap in time, as Hubble's scan directions do, share their ramps and their slow noise. They
    stay in one light curve, in which each gets a level. So do all labels unless the fit `may_split`.
    """
    labels: list[str] = []
    parts, choices = [], []
    for label, loaded in curves.items():
        curve, options = loaded.data, loaded.options
        if curve.instrument is None or len(names := np.unique(curve.instrument).tolist()) == 1:
            groups = {label: curve}
        else:
            groups = _apart_in_time(curve, options.exclude) if may_split and not options.decorrelate else {}
            if len(groups) < 2:
                groups = {label: curve}
            elif len(curves) > 1:
                groups = {f"{label}-{name}": part for name, part in groups.items()}
            what = f"gave each of {listed(names)} its own scale"
            choices.append(Choice(what=what, why="the rows are labelled so", keyword="plain"))
        labels += groups
        parts += [replace(loaded, data=part) for part in groups.values()]
    return dict(zip(distinct(labels), parts, strict=True)), choices


def _apart_in_time(curve: LightCurve, excluded: object) -> dict[str, LightCurve]:
    """The rows of each run of labels that overlap, named by its first. An excluded run has none."""
    assert curve.instrument is not None
    spans = sorted((part.time.min(), part.time.max(), name) for name, part in curve.by_instrument().items())
    runs: list[list[str]] = []
    latest = -np.inf
    for first, last, name in spans:
        if first > latest:
            runs.append([])
        runs[-1].append(name)
        latest = max(latest, last)
    start, stop = np.reshape(np.asarray(excluded), (-1, 2)).T
    parts = {run[0]: curve.subset(np.isin(curve.instrument, run)) for run in runs}
    for part in list(parts.values())[1:]:
        part.dropped = 0
    return {
        name: part
        for name, part in parts.items()
        if not ((part.time[:, None] >= start) & (part.time[:, None] <= stop)).any(axis=1).all()
    }
