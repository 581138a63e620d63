"""The times of single transits among the unknowns, and the pieces of a light curve that each can move."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from .._data.rows import Rows
from .._engine.names import split_name
from .._model.internals import transits_of
from .._parameters.unknowns import Indices
from .model import Piece
from .signals import Signal

# More transits in a piece make its Jacobian wider, and fewer mean more calls.
_TRANSITS_IN_PIECE = 12


def offset_name(planet: str, epoch: int) -> str:
    return f"{planet}.ttv[{epoch}]"


def free_offsets(signal: Signal) -> dict[str, dict[int, int]]:
    """For each planet that has free transit times, the entry of x for each epoch, in order."""
    found: dict[str, dict[int, int]] = {}
    for text, where in signal.parameters.items():
        name = split_name(text, signal.system.names)
        if name.attribute == "ttv":
            found.setdefault(name.body, {})[name.index[0]] = int(where)
    return {planet: dict(sorted(entries.items())) for planet, entries in found.items()}


def pieces_of(
    dataset: Rows, signal: Signal, signal_for: Callable[[Rows, Mapping[str, Indices]], Signal]
) -> list[Piece]:
    """A light curve cut in time into pieces of a few free transits each, or none if it needs no cutting."""
    system, offsets = signal.system, free_offsets(signal)
    if sum(map(len, offsets.values())) <= _TRANSITS_IN_PIECE:
        return []
    transits = {planet: transits_of(system, planet) for planet in offsets}
    times = [
        transits[planet].t0 + (np.array(list(entries)) - 0.5) * transits[planet].porb
        for planet, entries in offsets.items()
    ]
    cuts = np.sort(np.concatenate(times))[_TRANSITS_IN_PIECE::_TRANSITS_IN_PIECE]
    order = np.argsort(dataset.time, kind="stable")
    timing = {offset_name(planet, epoch) for planet, entries in offsets.items() for epoch in entries}
    common = {name: where for name, where in signal.parameters.items() if name not in timing}

    pieces = []
    for rows in filter(len, np.split(order, np.searchsorted(dataset.time[order], cuts))):
        part, parameters = dataset.subset(rows), dict(common)
        for planet, entries in offsets.items():
            # An offset is felt for three quarters of an orbit, and a free ephemeris may move it further.
            first, last = transits[planet].orbits(part.time[[0, -1]])
            near = [epoch for epoch in range(int(first) - 2, int(last) + 3) if epoch in entries]
            parameters |= {name: signal.parameters[name] for name in (offset_name(planet, k) for k in near)}
        pieces.append(Piece(rows, signal_for(part, parameters)))
    return pieces
