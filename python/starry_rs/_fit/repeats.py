"""Measurements that are given twice without being exact copies, as in two reductions of one night."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._base.statistics import robust_scatter
from .._data.rows import Rows

# Two samples are twins if they are nearer to each other, by this factor, than to any third.
_NEARER = 0.1
# Their noise is one if they differ by less than this share of what independent noise would give.
_ALIKE = 0.2
_FEWEST_TWINS = 12
# Of more light curves than this, only neighbours in the list are compared.
_MOST_COMPARED = 20


def repeat_warnings(datasets: Sequence[Rows]) -> Iterator[str]:
    for dataset in datasets:
        if count := _copies([dataset]):
            yield (
                f"{dataset.title} has {count} repeated rows that differ only slightly, as when two "
                "reductions are joined: keep one of each, since repeated data make the errors too small"
            )
    many = len(datasets) > _MOST_COMPARED
    for first, second in itertools.pairwise(datasets) if many else itertools.combinations(datasets, 2):
        overlap = first.time.min() <= second.time.max() and second.time.min() <= first.time.max()
        # Exact copies have a warning of their own.
        if overlap and not np.array_equal(first.flux, second.flux) and (count := _copies([first, second])):
            yield (
                f"light curves {first.label} and {second.label} have the same noise at {count} times, as "
                "when files overlap or are two reductions of one night: repeated data make the errors "
                "too small"
            )
            return


def _copies(datasets: Sequence[Rows]) -> int:
    """The number of twins within one data set or between two, if they have the same noise, or else 0."""
    time = np.concatenate([dataset.time for dataset in datasets])
    source = np.repeat(np.arange(len(datasets)), [len(dataset) for dataset in datasets])
    order = np.argsort(time, kind="stable")
    gaps = np.pad(np.diff(time[order]), 1, constant_values=math.inf)
    places = np.flatnonzero(gaps[1:-1] < _NEARER * np.minimum(gaps[:-2], gaps[2:]))
    twins = np.sort([order[places], order[places + 1]], axis=0)
    twins = twins[:, source[twins[1]] - source[twins[0]] == len(datasets) - 1]
    if twins.shape[1] < _FEWEST_TWINS:
        return 0

    flux = np.concatenate([dataset.flux for dataset in datasets])[twins]
    levels = np.median(flux, axis=1, keepdims=True)
    error = np.median(np.concatenate([dataset.error for dataset in datasets])[twins[0]]) / levels[0, 0]
    # Second differences take out the signal, and have √6 times the noise.
    first, second = np.diff(flux / levels, 2) / math.sqrt(6)
    noise, apart = robust_scatter(first), robust_scatter(first - second) / math.sqrt(2)
    # A star that changes between the pairs also makes twins alike, but not far within their errors.
    within_errors = apart < _ALIKE * error or datasets[0].errors_estimated
    return twins.shape[1] if apart < _ALIKE * noise and noise > _ALIKE * error and within_errors else 0
