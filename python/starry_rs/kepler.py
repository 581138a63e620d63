"""Kepler's equation, and the bodies under the name that Luger et al. (2019) import them from."""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _core
from ._base.arrays import Array, as_floats, broadcast, empty
from ._model.bodies import Primary, Secondary
from ._model.system import System

__all__ = ["Primary", "Secondary", "System", "solve"]


def solve(M: ArrayLike, ecc: ArrayLike) -> Array | float:
    """The eccentric anomaly E that solves Kepler's equation, M = E − `ecc` sin E.

    The equation holds for the result to rounding, at every eccentricity. The method is that of Markley
    (1995), in vector instructions.

    Parameters
    ----------
    M : float or array
        The mean anomaly in radians, of any size or sign.
    ecc : float or array
        The eccentricity, at least 0 and below 1. It broadcasts with `M`.

    Returns
    -------
    float or array
        E in radians, with as many whole turns as `M` has. It is NaN where `M` is not finite.

    Examples
    --------
    >>> from starry_rs import kepler
    >>> kepler.solve([0.0, 1.0, 10.0], 0.5).round(6)
    array([0.      , 1.498701, 9.811447])
    """
    shape, (mean, eccentricity) = broadcast([("M", as_floats("M", M, "rad")), ("ecc", as_floats("ecc", ecc))])
    anomaly = empty(shape)
    _core.eccentric_anomalies(mean, eccentricity, anomaly)
    return anomaly if shape else float(anomaly)
