"""The passband of each map that is to have temperatures."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.messages import nearest
from .._data import LightCurve
from .._io.spectra import Spectrum, as_passband, as_star_spectrum
from .._problem.problem import Problem
from .._report.radiometry import Band, make_band
from .options import Options


def bands_of_maps(
    problem: Problem, curves: Mapping[str, LightCurve], options: Options
) -> tuple[dict[str, Band], list[str]]:
    """By the name of each planet's map, and any warnings. There are none without `teff`."""
    if options.teff is None:
        return {}, []
    planets = [block for block in problem.maps if block.is_planet]
    if not planets:
        raise ValueError(
            "teff gives temperatures to a planet's map, and there is none: give an lmax, which is 0 for a "
            "uniform planet"
        )
    spectrum = None if options.star_spectrum is None else as_star_spectrum(options.star_spectrum)
    bands, warnings = {}, []
    for block in planets:
        labels = [model.dataset.label for model in problem.models_of(block)]
        first, *others = (_passband(label, curves[label], options.passband) for label in labels)
        if not all(_same(first, other) for other in others):
            raise ValueError(
                f"the map of {block.body} is shared by light curves in different passbands, so it has no one "
                f"temperature: give each its own map with per_file={block.body!r}, or give one passband"
            )
        bands[block.name], doubts = make_band(first, options.teff, spectrum)
        warnings += doubts
        for label in labels:
            stated, (low, high) = curves[label].wavelength, first.wavelength[[0, -1]]
            if stated is not None and not 0.95 * low <= float(stated) <= 1.05 * high:
                warnings.append(
                    f"light curve {label} is at {float(stated):g} µm, outside the passband that its "
                    "temperatures are for: leave the passband out, to use each light curve's own"
                )
    return bands, warnings


def _passband(label: str, curve: LightCurve, given: Any) -> Spectrum:
    if isinstance(given, Mapping):
        if label not in given:
            raise KeyError(f"passband has none for the light curve {label!r}. {nearest(label, given)}")
        given = given[label]
    for choice in (given, curve.wavelength_range, curve.wavelength):
        if choice is not None:
            return as_passband(choice)
    raise ValueError(
        f"teff needs a passband, since light curve {label} does not state its wavelength: give one in µm, "
        "as in passband=(5, 10.5) or --passband 5 10.5"
    )


def _same(first: Spectrum, second: Spectrum) -> bool:
    return np.array_equal(first.wavelength, second.wavelength) and np.array_equal(first.values, second.values)
