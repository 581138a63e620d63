"""The formats of pickled light curves, velocities and line profiles."""

from __future__ import annotations

import numpy as np

from .format import Format, State


def _light_curve_1_to_2(state: State) -> State:
    """Version 1 knew neither the time scale nor the band."""
    return dict.fromkeys(["barycentric", "time_scale", "wavelength", "wavelength_range"]) | state


def _light_curve_2_to_3(state: State) -> State:
    """Version 2 had no label for each row, and early ones kept no warnings."""
    return {"instrument": None, "warnings": ()} | state


def _velocities_1_to_2(state: State) -> State:
    """Early velocities kept no warnings, and all were of one star."""
    return {"warnings": (), "component": np.ones(len(state["time"]), dtype=np.intp)} | state


LIGHT_CURVE = Format(_light_curve_1_to_2, _light_curve_2_to_3)
VELOCITIES = Format(_velocities_1_to_2)
LINE_PROFILES = Format()
