"""The unknowns that belong to no body: those of the instrument and the noise."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from .._engine.names import Name
from .unknowns import Unknowns


class Limits(NamedTuple):
    """The unit of an unknown, and the values that it can have at all."""

    unit: str = ""
    range: tuple[float, float] = (-math.inf, math.inf)


#: The unknowns that belong to no body, and that a fit has only when it is asked to.
OPTIONAL_UNKNOWNS = {
    **dict.fromkeys(["baseline", "decorrelate", "jump", "level", "ramp", "ramp_first", "ramp2"], Limits()),
    **dict.fromkeys(["ramp_time", "ramp2_time", "gp_rho", "gp_period"], Limits("day", (0.0, math.inf))),
    **dict.fromkeys(["jitter", "gp_sigma", "gp_Q", "gp_Q0", "gp_dQ", "gp_f"], Limits("", (0.0, math.inf))),
    "dilution": Limits("", (0.0, 1.0)),
    "rv_offset": Limits("m/s"),
    "rv_jitter": Limits("m/s", (0.0, math.inf)),
    "rv_trend": Limits(),
    **dict.fromkeys(["profile_area", "profile_centre"], Limits("m/s")),
    **dict.fromkeys(["profile_width", "profile_length"], Limits("m/s", (0.0, math.inf))),
    "profile_continuum": Limits(),
    **dict.fromkeys(
        [f"profile_{name}" for name in ("white", "smooth", "rough", "level", "strength", "shift", "pattern")],
        Limits("", (0.0, math.inf)),
    ),
}


class Naming(NamedTuple):
    """How one data set names its unknowns: with its `label`, apart from those that are `shared`."""

    unknowns: Unknowns
    label: str | None
    shared: Collection[str] = ()

    def name(self, text: str, label: str | None = None) -> Name:
        """The name of an unknown such as "gp_rho" or "baseline[1]", under the data set's label or another."""
        is_shared = text in self.shared or text.partition("[")[0] in self.shared
        return Name("", text, (), None if is_shared else label or self.label)

    def known(self, name: Name) -> int | None:
        """The place in x of an unknown that another data set has added already."""
        derived = self.unknowns.derived.get(str(name))
        return None if derived is None else int(derived.indices[0])

    def linear(self, text: str, start: float = 0.0, label: str | None = None) -> int:
        name = self.name(text, label)
        return self.unknowns.add_linear(name, start) if (index := self.known(name)) is None else index

    def nonlinear(self, text: str, start: float, low: float, high: float) -> int:
        name = self.name(text)
        if (index := self.known(name)) is None:
            return self.unknowns.add_nonlinear(name, start, low, high)
        return self._widened(index, low, high)

    def noise(self, text: str, low: float, high: float, label: str | None = None) -> int:
        name = self.name(text, label)
        if (index := self.known(name)) is None:
            return self.unknowns.add_noise(name, low, high)
        return self._widened(index, math.log(low), math.log(high))

    def _widened(self, index: int, low: float, high: float) -> int:
        """A shared unknown may take any value that one of its data sets allows."""
        unknowns = self.unknowns
        unknowns.low[index], unknowns.high[index] = (
            min(unknowns.low[index], low),
            max(unknowns.high[index], high),
        )
        return index
