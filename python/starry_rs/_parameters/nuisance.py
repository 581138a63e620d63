"""The unknowns that belong to no body: those of the instrument and the noise."""

from __future__ import annotations

import math
from typing import NamedTuple


class Limits(NamedTuple):
    """The unit of an unknown, and the values that it can have at all."""

    unit: str = ""
    range: tuple[float, float] = (-math.inf, math.inf)


#: The unknowns that belong to no body, and that a fit has only when it is asked to.
OPTIONAL_UNKNOWNS = {
    **dict.fromkeys(["baseline", "decorrelate", "jump", "ramp", "ramp2"], Limits()),
    **dict.fromkeys(["ramp_time", "ramp2_time", "gp_rho"], Limits("day", (0.0, math.inf))),
    **dict.fromkeys(["jitter", "gp_sigma", "gp_Q"], Limits("", (0.0, math.inf))),
    "dilution": Limits("", (0.0, 1.0)),
    "rv_offset": Limits("m/s"),
    "rv_jitter": Limits("m/s", (0.0, math.inf)),
    "rv_trend": Limits(),
}
