"""The vector at which a prepared curve's likelihood is highest."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .vector import Entry

_MOST_ROUNDS = 100
#: The change of each variance, as a share of it, at which the jitter has settled.
_SETTLED = 1e-8


def maximum_likelihood(
    jacobian: Callable[[Array], tuple[Array, Array]],
    entries: Sequence[Entry],
    start: Array,
    flux: Array,
    error: Array,
) -> Array:
    """Least squares for the model, in turn with the best jitter of each band if that is free.

    `jacobian` gives the model and its derivatives. `flux` and `error` have a column for each band.
    """
    x = start.copy()
    jitters = [place for place, entry in enumerate(entries) if entry.target[0] == "jitter"]
    others = np.setdiff1d(np.arange(len(x)), jitters)
    bounds = np.reshape([entry.bounds for entry in entries], (-1, 2))[others].T
    used = np.isfinite(flux + error + jacobian(x)[0].reshape(flux.shape))
    variance = np.ones_like(error)
    for _ in range(_MOST_ROUNDS):
        before = variance
        if jitters:
            residuals = flux - jacobian(x)[0].reshape(flux.shape)
            x[jitters] = [
                _best_jitter(r[own], e[own]) for r, e, own in zip(residuals.T, error.T, used.T, strict=True)
            ]
        variance = error**2 + (x[jitters] ** 2 if jitters else 0.0)
        if jitters and np.allclose(variance[used], before[used], rtol=_SETTLED, atol=0):
            return x
        if others.size:
            x[others] = _least_squares(jacobian, x, others, bounds, used, flux[used], np.sqrt(variance[used]))
        if not jitters:
            return x
    raise RuntimeError("the jitter did not settle: start nearer the answer, or use fit")


def _least_squares(
    jacobian: Callable[[Array], tuple[Array, Array]],
    x: Array,
    free: NDArray[np.intp],
    bounds: Array,
    used: NDArray[np.bool_],
    flux: Array,
    error: Array,
) -> Array:
    """The best values of the `free` entries of x, for the samples that are `used`."""
    from scipy.optimize import least_squares

    trial, latest = x.copy(), {}

    def residuals(values: Array) -> Array:
        trial[free] = values
        model, latest["rows"] = jacobian(trial)
        return np.asarray((model.reshape(used.shape)[used] - flux) / error)

    def derivatives(_: Array) -> Array:
        # SciPy asks for these only at the point whose residuals it has just taken.
        return np.asarray((latest["rows"][free].reshape(-1, *used.shape)[:, used] / error).T)

    # A step is judged by the cost alone, since one of a Julian date is always tiny beside the date itself.
    found = least_squares(residuals, x[free], derivatives, bounds, x_scale="jac", xtol=1e-15, ftol=1e-12)
    if not found.success:
        raise RuntimeError("the search did not converge: start nearer the answer, or use fit")
    return np.asarray(found.x)


def _best_jitter(residuals: Array, error: Array) -> float:
    """The jitter at which some `residuals` are likeliest."""
    from scipy.optimize import brentq

    def gradient(jitter: float) -> float:
        weights = 1 / (error**2 + jitter**2)
        return float(np.sum((weights * residuals) ** 2 - weights))

    most = 2 * np.abs(residuals).max(initial=0.0)
    least = 1e-9 * most
    return float(brentq(gradient, least, most, xtol=1e-6 * least)) if most and gradient(least) > 0 else 0.0
