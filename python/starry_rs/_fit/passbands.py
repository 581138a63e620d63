"""The passband of each map that is to have temperatures."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.messages import nearest
from .._data import LightCurve
from .._io.spectra import Spectrum, as_passband, as_star_spectrum
from .._mapping.radiometry import Band, checked_teff, make_band
from .._posterior.posterior import Posterior


def checked(teff: Any, passband: Any, star_spectrum: Any) -> tuple[float | None, Any, Spectrum | None]:
    """These options with their files read, so that the workers of many bands need not see those.

    A passband may also be a dict of them, by the label of each light curve.
    """
    if teff is None:
        if passband is not None or star_spectrum is not None:
            given = "star_spectrum" if passband is None else "passband"
            raise ValueError(
                f"{given} is for temperatures, which also need teff, the star's temperature in K"
            )
        return None, None, None
    if isinstance(passband, Mapping):
        passband = {str(label): as_passband(one) for label, one in passband.items()}
    elif passband is not None:
        passband = as_passband(passband)
    return checked_teff(teff), passband, None if star_spectrum is None else as_star_spectrum(star_spectrum)


def recorded(spectrum: Spectrum | Mapping[str, Spectrum] | None) -> Any:
    """A checked option as JSON can hold it."""
    if isinstance(spectrum, Mapping):
        return {label: one.given for label, one in spectrum.items()}
    return None if spectrum is None else spectrum.given


def passband_of(label: str, passband: Spectrum | Mapping[str, Spectrum] | None) -> Spectrum | None:
    """What the checked option gives to one light curve."""
    if not isinstance(passband, Mapping):
        return passband
    if label not in passband:
        raise KeyError(f"passband has none for the light curve {label!r}. {nearest(label, passband)}")
    return passband[label]


def bands_of_maps(
    posterior: Posterior,
    curves: Mapping[str, LightCurve],
    teff: float | None,
    passband: Spectrum | Mapping[str, Spectrum] | None,
    star_spectrum: Spectrum | None,
) -> tuple[dict[str, Band], list[str]]:
    """By the name of each planet's map, and any warnings. There are none without `teff`."""
    if teff is None:
        return {}, []
    planets = [block for block in posterior.maps if block.is_planet]
    bands, warnings = {}, []
    for block in planets:
        labels = [model.dataset.label for model in posterior.light_models_of(block)]
        first, *others = (_passband(label, curves[label], passband) for label in labels)
        if not all(_same(first, other) for other in others):
            raise ValueError(
                f"the map of {block.body} is shared by light curves in different passbands, so it has no one "
                f"temperature: give each its own map with per_file={block.body!r}, or give one passband"
            )
        bands[block.name], warnings_found = make_band(first, teff, star_spectrum)
        warnings += warnings_found
        for label in labels:
            stated, (low, high) = curves[label].wavelength, first.wavelength[[0, -1]]
            if stated is not None and not 0.95 * low <= float(stated) <= 1.05 * high:
                warnings.append(
                    f"light curve {label} is at {float(stated):g} µm, outside the passband that its "
                    "temperatures are for: leave the passband out, to use each light curve's own"
                )
    return bands, warnings


def _passband(label: str, curve: LightCurve, given: Any) -> Spectrum:
    for choice in (passband_of(label, given), curve.wavelength_range, curve.wavelength):
        if choice is not None:
            return as_passband(choice)
    raise ValueError(
        f"teff needs a passband, since light curve {label} does not state its wavelength: give one in µm, "
        "as in passband=(5, 10.5) or --passband 5 10.5"
    )


def _same(first: Spectrum, second: Spectrum) -> bool:
    return np.array_equal(first.wavelength, second.wavelength) and np.array_equal(first.values, second.values)
