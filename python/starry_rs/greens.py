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
30. `Map.flux` does not use this basis and has no such limit.

Below, N = (lmax + 1)². A matrix above degree 151 would take more than 4 GiB, and is a `MemoryError`.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _core
from ._base.arrays import Array, degree, direction, number

__all__ = ["A1", "A2", "phase_vector", "rotation_matrix", "solution_vector"]


def phase_vector(lmax: int) -> Array:
    """The paper's r, of shape (N,): the integral of each polynomial term over the whole disk."""
    return _core.greens_phase_vector(degree(lmax))


def solution_vector(lmax: int, b: float, r: float, multi: bool = False) -> Array:
    """The paper's s, of shape (N,): the integral of each Green's term over the visible part of the disk.

    Args:
        lmax: The highest degree.
        b, r: The occultor is at (0, b) and has the radius r, in radii of the body. Neither may be negative.
        multi: Asks for 32 digits. This vector is always computed in them and then rounded, so the result
            is the same either way.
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
