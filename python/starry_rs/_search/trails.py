"""The periods of rotation at which a map best explains how line profiles vary.

A few exposures fit many periods velocity by velocity. But a feature also moves through the line at a rate
that the period sets, so the periodogram is that of a whole map, whose profiles are tabulated by phase.
"""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._data.line import EXPOSURE, VELOCITY
from .._model.bodies import Primary
from .._model.system import System
from .._posterior.model import DatasetModel

_DEGREE, _PHASES, _INCLINATION, _DARKENING = 4, 64, 60.0, 0.6
# Patterns are damped that show this much less than the mean of all.
_DAMPING = 0.01
_BATCH = 1000


def power(model: DatasetModel, still: Array, frequencies: Array) -> Array:
    """The fall in χ² that a map gives at each frequency, from that of the x of a star that stands `still`."""
    dataset, line = model.dataset, model.dataset.line
    assert line is not None
    places = tuple(dataset.extra[key].astype(np.intp) for key in (EXPOSURE, VELOCITY))
    residuals, weights = np.zeros((2, len(line.time), len(line.velocity)))
    residuals[places], weights[places] = model.residual(still), dataset.error**-2.0
    residuals -= np.sum(residuals * weights, axis=0) / np.maximum(weights.sum(axis=0), 1e-300)

    star = System(Primary(lmax=_DEGREE, u=[_DARKENING], vsini=line.vsini, inc=_INCLINATION, prot=_PHASES))
    design = star.line_design_matrix(np.arange(_PHASES), line.velocity - line.centre, line.width)
    # The mean profile, and each exposure's level and strength, are fitted apart.
    changes = np.linalg.qr(np.column_stack([np.ones(len(line.shape)), line.shape]))[0]
    design = design - design.mean(axis=0)
    design -= changes @ (changes.T @ design)
    grams, overlaps = design.swapaxes(1, 2) @ design, np.einsum("tv,pvk->tpk", residuals * weights, design)
    shares, unit = weights.mean(axis=1), np.eye(design.shape[2])
    damping = _DAMPING * shares.sum() * grams.diagonal(axis1=1, axis2=2).mean() * unit + 1e-300 * unit

    found = []
    for some in np.split(frequencies, range(_BATCH, len(frequencies), _BATCH)):
        rows = np.arange(len(some))
        counts, overlap = np.zeros((len(some), _PHASES)), np.zeros((len(some), len(unit)))
        for time, share, own in zip(line.time - line.time[0], shares, overlaps, strict=True):
            phase = np.rint(some * time * _PHASES).astype(np.intp) % _PHASES
            counts[rows, phase] += share
            overlap += own[phase]
        solved = np.linalg.solve(np.tensordot(counts, grams, 1) + damping, overlap[..., None])
        found.append(np.sum(overlap * solved[..., 0], axis=1))
    return np.concatenate(found)
