"""The options that `fit_bands` has beside those of `fit`. They too are flags, and keys of the system file."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Array, as_floats
from .._base.choices import AUTO
from .option_checks import Spec, checked

GROUP = "bands that are fitted on their own"
BAND_SPECS = {
    "white": Spec(
        (),
        GROUP,
        "names",
        "Parameters to fit to the white light curve first. The bands hold them, unless they are in free.",
    ),
    "resolution": Spec(
        None, GROUP, "number", "Bin the bands first, in steps of 1/R in ln(wavelength).", metavar="R"
    ),
    "edges": Spec(
        None,
        GROUP,
        "spectrum",
        "Bin the bands first, between these wavelengths in microns.",
        metavar="MICRONS",
    ),
    "common_mode": Spec(
        False,
        GROUP,
        "switch",
        "Give each band a multiple of the white curve's residuals. By default it has one if the bands share "
        "noise.",
        chosen=True,
    ),
    "limb_darkening": Spec(
        None,
        GROUP,
        "spectrum",
        "A table of wavelength and the star's u, or in Python a function of a band's two ends in microns. "
        "Each band holds its u, or has it as a prior if u is free.",
    ),
    "limb_darkening_sigma": Spec(
        None,
        GROUP,
        "number",
        "The width of that prior, which is 0.1 by default. It frees u.",
        metavar="SIGMA",
    ),
    "each_band": Spec(False, GROUP, "switch", "Also write a folder of results for each band."),
}


@dataclass(frozen=True)
class BandOptions:
    """The checked options. `common_mode` is None if it is the fit's to choose."""

    white: Sequence[str]
    resolution: float | None
    edges: Array | None
    common_mode: bool | None
    limb_darkening: Any
    limb_darkening_sigma: float | None
    each_band: bool

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> BandOptions:
        """The options among some keywords, which may hold those of `fit` too."""
        given = {name: keywords[name] for name in BAND_SPECS if keywords.get(name, AUTO) is not AUTO}
        values = {name: spec.plain for name, spec in BAND_SPECS.items()}
        values |= {name: checked(name, value, BAND_SPECS[name]) for name, value in given.items()}
        if "common_mode" not in given and not keywords.get("plain"):
            values["common_mode"] = None
        if values["edges"] is not None:
            if values["resolution"] is not None:
                raise ValueError("resolution and edges are two ways to bin the bands: give one")
            values["edges"] = _edges(values["edges"])
        for name in ("resolution", "limb_darkening_sigma"):
            if values[name] is not None and not values[name] > 0:
                raise ValueError(f"{name} is {values[name]:g}; it must be above 0")
        if values["limb_darkening_sigma"] is not None and values["limb_darkening"] is None:
            raise ValueError(
                "limb_darkening_sigma is the width of a prior about limb_darkening: give that too"
            )
        return cls(**values)

    def record(self) -> dict[str, Any]:
        """The options as JSON can hold them."""
        table = self.limb_darkening
        if table is not None:
            is_path = isinstance(table, str | os.PathLike)
            table = os.fspath(table) if is_path else "a function" if callable(table) else "a table"
        edges = None if self.edges is None else self.edges.tolist()
        return vars(self) | {"white": list(self.white), "edges": edges, "limb_darkening": table}


def _edges(given: Any) -> Array:
    edges = as_floats("edges", given, "um")
    if edges.ndim != 1 or len(edges) < 2 or not ((edges > 0) & np.isfinite(edges)).all():
        raise ValueError("edges must be a list of two or more wavelengths in µm")
    if not ((np.diff(edges) > 0).all() or (np.diff(edges) < 0).all()):
        raise ValueError("edges must be in order, with no wavelength twice")
    return np.sort(edges)
