"""Brightness temperatures: Planck's law through a passband, for a detector that counts photons."""

from __future__ import annotations

import math
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array, as_floats, number
from .._base.messages import warn
from .._io.spectra import RADIANCE, Spectrum, as_passband, as_star_spectrum

# 2hc² in W µm⁴ m⁻² sr⁻¹, and hc/k in µm K. Both are exact in the SI.
_C1, _C2 = 1.1910429723971884e8, 14387.768775039337
# A band is cut into at least this many pieces, each with a Gauss rule of four nodes.
_PIECES = 48
# In K. A spline through these inverts the radiance to 1e-8.
_TEMPERATURES = np.geomspace(0.01, 1e9, 700)
# The factors by which a star's spectrum may differ from its black body before that is odd, and is a mistake.
_ODD, _WRONG = 2.0, 30.0


class Band(TypedDict):
    """A rule for means over a passband, with weights R λ dλ that sum to 1, and the star's mean radiance."""

    wavelength: Array
    weights: Array
    star: float
    #: The star's temperature and its error, in K, and whether `star` is the radiance of a black body.
    teff: float
    teff_error: float
    black_body: bool


def brightness_temperature(
    contrast: ArrayLike, r: ArrayLike, teff: float, passband: Any, *, star_spectrum: Any = None
) -> Array | float:
    """The temperature of the black body that would be as bright as a planet is.

    It solves contrast = r² ∫ R λ B(T) dλ / ∫ R λ B(teff) dλ, where R is the throughput and B Planck's law.

    Parameters
    ----------
    contrast
        The planet's flux over the star's, such as an eclipse depth.
    r
        The planet's radius over the star's. It broadcasts with `contrast`.
    teff
        The star's effective temperature, in K.
    passband
        A wavelength in µm, a pair between which R is flat, or a table of wavelength and R: a tuple of two
        columns, an array of rows, or a file.
    star_spectrum
        A table of wavelength and the star's radiance, in place of B(teff): in W m⁻² sr⁻¹ µm⁻¹, or with the
        unit of a radiance or of a flux at the star's surface.

    Returns
    -------
    float or ndarray
        In K. A negative contrast has no temperature, and gives NaN with a warning.

    Examples
    --------
    >>> round(brightness_temperature(5.7e-3, 0.158, 4520, (5, 10.5)))
    1661
    """
    contrasts, radii = as_floats("contrast", contrast), as_floats("r", r)
    if not ((radii > 0) & (radii < math.inf)).all():
        raise ValueError("r must be positive and finite: it is the planet's radius over the star's")
    spectrum = None if star_spectrum is None else as_star_spectrum(star_spectrum)
    band, warnings = make_band(as_passband(passband), checked_teff(teff), spectrum)
    if (contrasts < 0).any():
        warnings.append("a negative contrast has no brightness temperature, and gives NaN")
    for warning in warnings:
        warn(warning)
    kelvin = temperature(band, contrasts / radii**2)
    return kelvin if kelvin.ndim else float(kelvin)


def gravity_darkening(teff: float, passband: Any, beta: float = 0.22) -> float:
    """The `gravity_darkening` of a star whose temperature goes as its gravity to the power `beta`.

    It is β d ln B/d ln T, for Planck's law B through the passband of a detector that counts photons.

    Parameters
    ----------
    teff
        The star's effective temperature, in K.
    passband
        As for `brightness_temperature`.
    beta
        About 0.22 for a fast rotator with a radiative envelope, 0.25 for a slow one, and 0.08 for a star with
        a convective envelope.

    Examples
    --------
    >>> round(gravity_darkening(8000, (0.6, 1.0)), 3)
    0.576
    """
    wavelength, weights = _rule(as_passband(passband), np.empty(0))
    exponent = _C2 / (wavelength * (kelvin := checked_teff(teff)))
    logs = log_planck(wavelength, kelvin)
    light = weights * np.exp(logs - logs.max())
    return number("beta", beta) * float(light @ (exponent / -np.expm1(-exponent)) / light.sum())


def log_planck(wavelength: Array | float, kelvin: Array | float) -> Array:
    """The logarithm of Planck's law, at wavelengths in µm."""
    exponent = _C2 / (wavelength * kelvin)
    return np.asarray(np.log(_C1 / wavelength**5 / -np.expm1(-exponent)) - exponent)


def checked_teff(teff: Any) -> float:
    kelvin = number("teff", teff, "K")
    if kelvin < 100:
        raise ValueError(f"teff is {kelvin:g}; it must be the star's temperature in K, of at least 100")
    return kelvin


def make_band(
    passband: Spectrum, teff: float, star_spectrum: Spectrum | None, teff_error: float = 0.0
) -> tuple[Band, list[str]]:
    """The band, and any warning about the star's spectrum."""
    wavelength, weights = _rule(passband, np.empty(0))
    black_body = float(np.exp(_log_radiance(wavelength, weights, np.array([teff]))[0]))
    band = Band(
        wavelength=wavelength,
        weights=weights,
        star=black_body,
        teff=teff,
        teff_error=teff_error,
        black_body=True,
    )
    if star_spectrum is None:
        return band, []

    known, needed = star_spectrum.wavelength, passband.wavelength
    if known[0] > needed[0] or known[-1] < needed[-1]:
        raise ValueError(
            f"star_spectrum runs from {known[0]:g} to {known[-1]:g} µm, which does not cover the passband, "
            f"{needed[0]:g} to {needed[-1]:g} µm"
        )
    nodes, node_weights = _rule(passband, known)
    star = float(np.interp(nodes, known, star_spectrum.values) @ node_weights)
    ratio = star / black_body
    warning = (
        f"star_spectrum is {ratio:.3g} times a black body of {teff:g} K in the passband: without a unit it "
        f"must be a radiance in {RADIANCE}, which is the flux at the star's surface over pi"
    )
    if not 1 / _WRONG < ratio < _WRONG:
        raise ValueError(warning)
    band["star"], band["black_body"] = star, False
    return band, [] if 1 / _ODD < ratio < _ODD else [warning]


def star_error(band: Band) -> float:
    """The error in the logarithm of the star's radiance that the error of its temperature gives."""
    cooler, hotter = _log_radiance(
        band["wavelength"], band["weights"], band["teff"] * np.array([0.999, 1.001])
    )
    return float(hotter - cooler) / 0.002 * band["teff_error"] / band["teff"]


def temperature(band: Band, brightness: Array) -> Array:
    """In K, for a radiance of `brightness` times the star's. It is NaN where that is negative.

    At one wavelength Planck's law has a closed inverse. Over a band the true temperature is a smooth function
    of that one, nearly the identity, and is interpolated.
    """
    from scipy.interpolate import CubicSpline

    wavelength = band["wavelength"]

    def log_monochromatic(log_radiance: Array) -> Array:
        longest = wavelength[-1]
        return np.asarray(np.log(_C2 / longest / np.logaddexp(0, math.log(_C1 / longest**5) - log_radiance)))

    known = log_monochromatic(_log_radiance(wavelength, band["weights"], _TEMPERATURES))
    lit = (brightness > 0) & (brightness < math.inf)
    kelvin = np.where(brightness >= 0, brightness, math.nan)
    wanted = log_monochromatic(np.log(brightness[lit]) + math.log(band["star"]))
    excess = CubicSpline(known, np.log(_TEMPERATURES) - known)(np.clip(wanted, known[0], known[-1]))
    kelvin[lit] = np.exp(wanted + excess)
    return kelvin


def _rule(passband: Spectrum, corners: Array) -> tuple[Array, Array]:
    """Nodes and positive weights R λ dλ, for a function that is smooth apart from these corners."""
    low, high = passband.wavelength[[0, -1]]
    if low == high:
        return np.array([low]), np.ones(1)
    inner = np.append(np.geomspace(low, high, _PIECES + 1), corners)
    ends = np.union1d(passband.wavelength, inner[(inner > low) & (inner < high)])
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half = np.diff(ends)[:, None] / 2
    wavelength = (ends[:-1, None] + half * (1 + nodes)).ravel()
    weights = (
        (half * weights).ravel() * wavelength * np.interp(wavelength, passband.wavelength, passband.values)
    )
    return wavelength[weights > 0], weights[weights > 0] / weights.sum()


def _log_radiance(wavelength: Array, weights: Array, kelvin: Array) -> Array:
    """The logarithm of the mean of B = c₁/(λ⁵ (exp(c₂/λT) − 1)), which itself underflows when cold."""
    factors, found = weights * _C1 / wavelength**5, []
    for one in kelvin:
        exponent = _C2 / (wavelength * one)
        least = exponent[-1]
        found.append(math.log(factors @ (np.exp(least - exponent) / -np.expm1(-exponent))) - least)
    return np.array(found)
