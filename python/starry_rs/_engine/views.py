"""The calls behind a map's light curves and intensities: broadcasting in, shaping out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _core
from .._base.arrays import Array, as_floats, broadcast, empty
from .._base.messages import nearest
from . import requests
from .attributes import check_forms
from .requests import Rows

Source = tuple[Any, Any, Any]


def _lamp(source: Source) -> list[tuple[str, Array]]:
    """The source's three series, those not given being zero; or nothing."""
    if all(part is None for part in source):
        return []
    names = ("xs", "ys", "zs")
    return [
        (name, as_floats(name, 0.0 if part is None else part))
        for name, part in zip(names, source, strict=True)
    ]


class Views:
    """The angles, occultors and source of one call."""

    def __init__(
        self, theta: Any, single: tuple[Any, Any, Any], occultors: Iterable[Any] | None, source: Source
    ) -> None:
        names = ("xo", "yo", "ro")
        series = [(name, as_floats(name, part)) for name, part in zip(names, single, strict=True)]
        self.several = occultors is not None
        if occultors is not None:
            if any(np.any(part) for _, part in series):
                raise ValueError("give either xo, yo and ro or occultors, not both")
            series = []
            for index, parts in enumerate(occultors):
                if not hasattr(parts, "__len__") or len(parts) != 3:
                    raise ValueError(f"occultors[{index}] must be the three values (xo, yo, ro)")
                labels = (f"{name} of occultors[{index}]" for name in names)
                series += [(label, as_floats(label, part)) for label, part in zip(labels, parts, strict=True)]
        self.occultors = len(series) // 3
        lamp = _lamp(source)
        self.lit = bool(lamp)
        self.shape, self.series = broadcast([("theta", as_floats("theta", theta, "deg")), *series, *lamp])

    def compute(self, state: _core.Body, wanted: list[Rows]) -> Array:
        """The rows, of shape (rows, *shape, nwav)."""
        out = empty((requests.count(wanted), *self.shape, state.bands))
        _core.map_flux(state, self.series, self.lit, requests.runs(wanted), out, False)
        return out

    def derivatives(self, state: _core.Body, gradient: Any, obliquity: str) -> dict[str, Rows]:
        """The rows of each name that `gradient` asks for. `obliquity` is what that angle is called."""
        known = {"theta": Rows("theta"), "inc": Rows("inc"), obliquity: Rows("obl")}
        if self.several:
            known["occultors"] = Rows("occultors", (self.occultors, 3))
        else:
            known |= {name: Rows("occultors", first=i) for i, name in enumerate(("xo", "yo", "ro"))}
        if self.lit:
            known |= {name: Rows("source", first=i) for i, name in enumerate(("xs", "ys", "zs"))}
        known["y"] = Rows("y", ((state.degree + 1) ** 2,))
        known["u"] = Rows("u", (len(state.u()) // state.bands,))
        known["q"] = Rows("q", (2,))
        names = requests.requested(gradient)
        if names is None:
            del known["u" if state.holds_q else "q"]
            return known
        for name in names:
            if name not in known:
                raise KeyError(f"this flux has no derivative {name!r}. {nearest(name, known)}")
        check_forms(tuple(names))
        return {name: known[name] for name in names}


def sample(
    state: _core.Body, quantity: str, theta: Any, place: dict[str, Any], source: Source = (None, None, None)
) -> Array:
    """At the points in `place`: "intensity" as (..., nwav), or "harmonics" or "positions" as (rows, ...)."""
    on_sky = "x" in place
    points = [(name, as_floats(name, part, "" if on_sky else "deg")) for name, part in place.items()]
    rows = {"harmonics": (state.degree + 1) ** 2, "positions": 3}.get(quantity)
    shape, series = broadcast(
        [("theta", as_floats("theta", theta, "deg")), *points, *_lamp(source)], rows or state.bands
    )
    out = empty((*shape, state.bands) if rows is None else (rows, *shape))
    if math.prod(shape):
        _core.map_sample(state, quantity, series, on_sky, out)
    return out
