"""From named arrays, shaped as `System.flux` takes them, to the flat vector of a prepared curve."""

from __future__ import annotations

import contextlib
import copy
import math
from collections.abc import Mapping, Sequence

import numpy as np

from .._base.arrays import Array, RangeError
from .._engine.coefficients import as_table
from .._engine.names import split_name
from .._model import internals
from .._model.system import System
from .function import Inputs, Shape

#: The parameters of a likelihood that belong to the data.
NOISE = ("scale", "jitter")


def check_shapes(system: System, shapes: Mapping[str, Shape]) -> None:
    """Raise for a name or a shape that the system does not take. A length of None fits any."""
    trial = {}
    for name, shape in shapes.items():
        internals.find_parameter(system, name)
        if None not in shape:
            trial[name] = np.full(shape, np.nan)
    # The first NaN ends a call, so each shape is also tried alone.
    for parameters in [trial, *({name: value} for name, value in trial.items())]:
        with contextlib.suppress(RangeError):
            system.flux(np.empty(0), parameters, exposure_time=0.0)


class Vector:
    """Where each entry of x is found among parameters of these shapes, laid end to end.

    One number may stand for several entries, as one radius does for all bands.
    """

    def __init__(self, system: System, shapes: Mapping[str, Shape]) -> None:
        self.system, self._shapes = _with_room_for(system, shapes), dict(shapes)
        ends = np.cumsum([math.prod(shape) for shape in shapes.values()], dtype=int).tolist()
        self._spans = dict(zip(shapes, map(slice, [0, *ends], ends), strict=False))
        self._size = ends[-1] if ends else 0
        #: The places of a Y(0,0) that came with the rest of a body's `y`.
        self._ones: list[int] = []
        #: The names for `System.prepare`.
        self.free: list[str] = []
        sources: dict[str, int] = {}
        # Whole attributes come first, for single coefficients to replace some of their entries.
        for name in sorted(shapes, key=lambda name: bool(split_name(name, system.names).index)):
            found = self._sources_of(name)
            if found.keys() - sources.keys():
                self.free.append(name)
            sources |= found
        self._sources = np.array(list(sources.values()), dtype=int)

    def _sources_of(self, name: str) -> dict[str, int]:
        """For the name of each entry that a parameter sets, the place of its number."""
        span = self._spans[name]
        places = np.arange(span.start, span.stop).reshape(self._shapes[name])
        parts = split_name(name, self.system.names)
        is_all_of_y = parts.attribute == "y" and not parts.index
        if is_all_of_y and places.ndim and len(places) == len(self.system[name]) + 1:
            self._ones += places[0].ravel().tolist()
            places = places[1:]
        if name not in NOISE and np.size(self.system[name]) == 0:
            return {}
        entries = self.system.prepare(np.empty(0), [name], exposure_time=0.0).names
        if parts.attribute == "spots":
            return _spot_sources(name, places, entries)
        # Entries run over the coefficients, with the bands of each side by side.
        count = len({split_name(entry, self.system.names).index for entry in entries})
        table = as_table(
            name, places.reshape(()) if places.size == 1 else places, count, len(entries) // count
        )
        return dict(zip(entries, table.astype(int).ravel().tolist(), strict=True))

    def of(self, inputs: Inputs, batch: Shape = ()) -> Array:
        """x, from inputs that may all have the leading axes `batch`."""
        laid_out = np.empty((*batch, self._size))
        for name, span in self._spans.items():
            laid_out[..., span] = inputs[name].reshape((*batch, span.stop - span.start))
        if self._ones and (laid_out[..., self._ones] != 1).any():
            raise ValueError("a body's Y(0,0) stays 1: set its brightness with L")
        return laid_out.take(self._sources, axis=-1)

    def by_name(self, derivatives: Array, names: Sequence[str]) -> list[Array]:
        """The derivatives by some parameters, from those by x, which run along the first axis."""
        laid_out = np.zeros((self._size, *derivatives.shape[1:]))
        np.add.at(laid_out, self._sources, derivatives)
        return [
            laid_out[self._spans[name]].reshape(self._shapes[name] + derivatives.shape[1:]) for name in names
        ]


def _spot_sources(name: str, places: Array, entries: Sequence[str]) -> dict[str, int]:
    """The entries of a spot are its place and its radius, and then its contrast in each band."""
    if places.ndim != 2:
        raise ValueError(f"{name} must have shape (count, 4) here: give contrasts by band as spot_contrast")
    columns = [0, 1, 2, *[3] * (len(entries) // len(places) - 3)]
    return dict(zip(entries, map(int, places[:, columns].flat), strict=True))


def _with_room_for(system: System, shapes: Mapping[str, Shape]) -> System:
    """A copy with the order of limb darkening, and the kind of albedo, that the parameters bring."""
    room: dict[str, Array] = {}
    for name, shape in shapes.items():
        parts = split_name(name, system.names)
        is_list = parts.attribute in ("u", "albedo", "outline", "spots")
        if is_list or (parts.attribute == "q" and not parts.index):
            room[name] = np.zeros(shape)
    copied = copy.deepcopy(system)
    internals.set_parameters(copied, room)
    return copied
