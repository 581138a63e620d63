"""A change of one variable that takes a tabulated distribution to the standard normal."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array

_KNOTS = np.linspace(-3.5, 3.5, 57)
_FAR = 1e4  # the outermost knots, out to which the map is linear
_SUBDIVISIONS = 16
# This share of the distribution follows a power of the density, since the table is only approximate.
_DEFENSIVE, _POWER = 0.15, 0.3


class Marginal:
    """A rising, piecewise linear function value(w), which has about the tabulated density for a normal w."""

    def __init__(self, places: Array, log_density: Array) -> None:
        from scipy.interpolate import PchipInterpolator
        from scipy.special import ndtr

        steps = np.arange((len(places) - 1) * _SUBDIVISIONS + 1) / _SUBDIVISIONS
        grid = np.interp(steps, np.arange(len(places)), places)
        relative = np.maximum(log_density - log_density.max(), -100.0)
        fine = PchipInterpolator(places, relative)((grid[1:] + grid[:-1]) / 2)
        exact, wide = (np.exp(power * fine) * np.diff(grid) for power in (1.0, _POWER))
        masses = (1 - _DEFENSIVE) * exact / exact.sum() + _DEFENSIVE * wide / wide.sum()
        values = np.interp(ndtr(_KNOTS), np.append(0, np.cumsum(masses)), grid)
        derivatives = np.maximum(np.diff(values), 4 * np.spacing(np.abs(values).max())) / np.diff(_KNOTS)
        self._knots = np.concatenate([[-_FAR], _KNOTS, [_FAR]])
        derivatives = np.concatenate([derivatives[:1], derivatives, derivatives[-1:]])
        rises = derivatives * np.diff(self._knots)
        self._values = values[0] + np.concatenate([[-rises[0], 0.0], np.cumsum(rises[1:])])
        self._log_derivatives = np.log(derivatives)
        self.median = float(values[len(values) // 2])

    def value(self, w: Array) -> Array:
        return np.asarray(np.interp(w, self._knots, self._values))

    def normal(self, value: Array) -> Array:
        """The inverse of `value`."""
        return np.asarray(np.interp(value, self._values, self._knots))

    def log_jacobian(self, w: Array) -> Array:
        """ln(d value/dw)."""
        return np.asarray(self._log_derivatives[np.searchsorted(_KNOTS, w)])
