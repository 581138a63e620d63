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
    """The options for temperatures with their files read, so that the workers of many bands need none.

    A passband may also be a dict of them, by the label of each light curve.
    """
    if isinstance(passband, Mapping):
        passband = {str(label): as_passband(one) for label, one in passband.items()}
    elif passband is not None:
        passband = as_passband(passband)
    kelvin = None if teff is None else checked_teff(teff)
    return kelvin, passband, None if star_spectrum is None else as_star_spectrum(star_spectrum)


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
    """The band of each planet's map by its name, and any warnings.

    Without `teff` the star's own is used, and a map has temperatures only if its passband is known.
    """
    system = posterior.models[0].signal.system
    asked = teff is not None or passband is not None or star_spectrum is not None
    priors = posterior.priors
    stated = priors.targets.outside.get("teff") or priors.stated.get(f"{system.names[0]}.teff")
    teff_error = 0.0 if stated is None else stated.width
    if teff is None and (teff := system.primary.teff if stated is None else stated.centre) is None:
        if asked:
            given = "star_spectrum" if passband is None else "passband"
            raise ValueError(
                f"{given} is for temperatures, which also need teff, the star's temperature in K"
            )
        return {}, []
    bands, warnings = {}, []
    for block in (block for block in posterior.maps if block.is_planet):
        labels = [model.dataset.label for model in posterior.light_models_of(block)]
        try:
            first = _shared_passband(block.body, {label: curves[label] for label in labels}, passband)
        except ValueError:
            if asked:
                raise
            continue
        bands[block.name], about_star = make_band(first, teff, star_spectrum, teff_error)
        warnings += about_star
        for label in labels:
            own, (low, high) = curves[label].wavelength, first.wavelength[[0, -1]]
            if own is not None and not 0.95 * low <= float(own) <= 1.05 * high:
                warnings.append(
                    f"light curve {label} is at {float(own):g} µm, outside the passband that its "
                    "temperatures are for: leave the passband out, to use each light curve's own"
                )
    return bands, warnings


def _shared_passband(planet: str, curves: Mapping[str, LightCurve], given: Any) -> Spectrum:
    first, *others = (_passband(label, curve, given) for label, curve in curves.items())
    if not all(_same(first, other) for other in others):
        raise ValueError(
            f"the map of {planet} is shared by light curves in different passbands, so it has no one "
            f"temperature: give each its own map with per_file={planet!r}, or give one passband"
        )
    return first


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
