"""The vectors and matrices of Luger et al. (2019).

A map has the coefficients y among the harmonics, p = (2/√π) A1 y among the polynomials 1, x, z, y, x², xz,
xy, ..., and g = A2 p in the Green's basis. Its flux is r · p, or s · g behind an occultor at (0, b):

>>> from starry_rs import Map, greens
>>> planet = Map(lmax=2)
>>> planet[1, -1] = 0.3
>>> flux = greens.solution_vector(2, b=0.5, r=0.1) @ planet.g
>>> bool(abs(flux - planet.flux(yo=0.5, ro=0.1)) < 1e-15)
True

Each vector and matrix is accurate at any degree, but the polynomial basis is ill-conditioned, and their
products cancel. For a dense map of norm 1, s · g errs by about 1e-14 at degree 10, 1e-10 at 20 and 1e-7 at
30. `flux` works in 32 digits to put that off. `Map.flux` does not use this basis and has no such limit.

Below, N = (lmax + 1)². A matrix above degree 151 would take more than 4 GiB, and is a `MemoryError`.
"""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from . import _core
from ._base.arrays import Array, as_floats, broadcast, degree, direction, number

__all__ = ["A1", "A2", "flux", "phase_vector", "rotation_matrix", "solution_vector"]


def flux(
    y: ArrayLike,
    theta: ArrayLike = 0,
    xo: ArrayLike = 0,
    yo: ArrayLike = 0,
    ro: ArrayLike = 0,
    axis: ArrayLike = (0, 1, 0),
) -> Array | float:
    """The paper's light curve from end to end: sᵀ A R′ R y (Luger et al. 2019, eq. 35).

    It is computed in 32 digits and rounded. It gives what `Map.flux` gives for a map with no limb darkening
    or tilt, by another route and far more slowly, and so is a check of it.

    Parameters
    ----------
    y : array of shape (N,)
        The map's coefficients, in the order n = l² + l + m.
    theta : float or array
        The angle that R turns the map by, in degrees.
    xo, yo, ro : float or array
        The occultor's place and radius, in radii of the body. They broadcast with `theta`.
    axis : array of shape (3,)
        The axis of R, of any length but zero.

    Returns
    -------
    float or array
        The flux of each sample. A uniform map has `y[0]`. A sample with an input that is not finite has NaN.

    Raises
    ------
    ValueError
        If rounding could exceed 1e-10 of the largest coefficient, as it does for a dense map from about
        degree 52.

    Examples
    --------
    >>> from starry_rs import greens
    >>> greens.flux([1, 0, 0.5, 0], theta=[0, 90], xo=0.3, yo=0.4, ro=0.1).round(6)
    array([1.55988 , 0.987402])
    """
    coefficients = as_floats("y", y)
    count = coefficients.size
    if coefficients.ndim != 1 or count == 0 or math.isqrt(count) ** 2 != count:
        raise ValueError(f"y has shape {coefficients.shape}, but must be a list of (lmax + 1)² coefficients")
    lengths = [(name, as_floats(name, value)) for name, value in {"xo": xo, "yo": yo, "ro": ro}.items()]
    shape, series = broadcast([("theta", as_floats("theta", theta, "deg")), *lengths])
    fluxes = _core.greens_flux(coefficients, direction(axis), series).reshape(shape)
    return fluxes if shape else float(fluxes)


def phase_vector(lmax: int) -> Array:
    """The paper's r, of shape (N,): the integral of each polynomial term over the whole disk (eq. 19)."""
    return _core.greens_phase_vector(degree(lmax))


def solution_vector(lmax: int, b: float, r: float, multi: bool = False) -> Array:
    """The paper's s, of shape (N,): the integral of each Green's term over what is visible (eq. 26).

    Parameters
    ----------
    lmax : int
        The highest degree.
    b, r : float
        The occultor is at (0, b) and has the radius r, in radii of the body. Neither may be negative.
    multi : bool
        Asks for 32 digits. This vector is always computed in them and then rounded, so the result is the
        same either way.
    """
    return _core.greens_solution_vector(degree(lmax), number("b", b), number("r", r))


def A1(lmax: int) -> Array:
    """From harmonics to polynomials, of shape (N, N). As in the paper, it lacks the factor 2/√π."""
    return _core.greens_a1(degree(lmax))


def A2(lmax: int) -> Array:
    """From polynomials to the Green's basis, of shape (N, N)."""
    return _core.greens_a2(degree(lmax))


def rotation_matrix(lmax: int, axis: ArrayLike, theta: float) -> Array:
    """The (N, N) matrix R for which R @ y is the map y turned by `theta` degrees about `axis`.

    The rotation is active and right-handed. The axis has three components, and any length but zero.
    """
    return _core.greens_rotation_matrix(degree(lmax), direction(axis), number("theta", theta, "deg"))
