"""The kernels of correlated noise, each with its parameters and the values of them to start from."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from . import NoiseParameter

# The periodogram of the residuals takes at most this many bins of time, and this many frequencies.
_MOST_BINS, _MOST_FREQUENCIES = 500, 4000


def _terms() -> Any:
    from celerite2 import terms

    return terms


def _matern32(sigma: float, rho: float) -> Any:
    """σ²(1 + √3τ/ρ) exp(−√3τ/ρ).

    celerite2 takes it as the limit of an oscillator of frequency `eps`, which errs by (eps τ)²/2 of the
    kernel. Its default is in absolute units, and is far too coarse for a long ρ.
    """
    return _terms().Matern32Term(sigma=sigma, rho=rho, eps=1e-5 / rho)


def _oscillator(sigma: float, rho: float, quality: float) -> Any:
    """A damped oscillator driven by white noise, with the undamped period ρ."""
    return _terms().SHOTerm(sigma=sigma, rho=rho, Q=quality)


def _rotation(sigma: float, period: float, Q0: float, dQ: float, f: float) -> Any:
    """Two oscillators, at a star's period of rotation and at half of it (Foreman-Mackey 2018)."""
    return _terms().RotationTerm(sigma=sigma, period=period, Q0=Q0, dQ=dQ, f=f)


def _timescales(dataset: Rows, residual: Array) -> Array:
    """Timescales a factor of about 2.5 apart, from twice the cadence to the span."""
    shortest, longest = dataset.cadence, dataset.span
    return np.geomspace(2 * shortest, longest, 2 + int(math.log(longest / shortest, 2.5)))


def _periods(dataset: Rows, residual: Array) -> Array:
    """The timescales, with the period of the residuals' strongest sinusoid and its double.

    A coherent signal has a peak in the likelihood that is too narrow for the timescales to find.
    """
    from scipy.signal import lombscargle

    # Bins of equal counts keep the gaps between seasons out of the sums.
    starts = np.unique(np.linspace(0, len(dataset), _MOST_BINS, endpoint=False).astype(np.intp))
    counts = np.diff(starts, append=len(dataset))
    time = np.add.reduceat(dataset.time[dataset.order] - dataset.time.min(), starts) / counts
    means = np.add.reduceat(residual[dataset.order], starts) / counts
    highest = 0.5 / min(dataset.cadence * counts.mean(), dataset.span / 4)
    frequencies = np.linspace(
        1 / dataset.span, highest, int(min(5 * highest * dataset.span, _MOST_FREQUENCIES))
    )
    power = lombscargle(time, means - means.mean(), 2 * math.pi * frequencies)
    return np.append(_timescales(dataset, residual), np.array([1.0, 2.0]) / frequencies[power.argmax()])


class Kernel(NamedTuple):
    """A celerite2 term of σ, a `timescale` in days, and any `further` parameters."""

    term: Callable[..., Any]
    timescale: str
    timescale_guesses: Callable[[Rows, Array], Array]
    further: Sequence[NoiseParameter] = ()
    further_guesses: Sequence[Sequence[float]] = ((),)


KERNELS = {
    "matern32": Kernel(_matern32, "gp_rho", _timescales),
    "sho": Kernel(_oscillator, "gp_rho", _periods, [NoiseParameter("gp_Q", 0.1, 100.0)], [[0.7], [5.0]]),
    "rotation": Kernel(
        _rotation,
        "gp_period",
        _periods,
        [
            NoiseParameter("gp_Q0", 0.01, 1000.0),
            NoiseParameter("gp_dQ", 0.01, 1000.0),
            NoiseParameter("gp_f", 0.01, 1.0),
        ],
        [[1.0, 1.0, 0.5], [10.0, 1.0, 0.5]],
    ),
}
