"""Two precisions behind one interface: NumPy's long double, and arrays of mpmath numbers."""

from functools import cache

import mpmath
import numpy as np

mp = mpmath.MPContext()
mp.dps = 50


class LongDouble:
    """19 digits on x86. Fast enough for degree 200."""

    sin, cos, sqrt, exp, log, atan2 = np.sin, np.cos, np.sqrt, np.exp, np.log, np.arctan2
    pi = 4 * np.arctan(np.longdouble(1))
    agreement = 4e-18
    reach = 3.5

    @staticmethod
    def number(value):
        if isinstance(value, mp.mpf):
            high = float(value)
            return np.longdouble(high) + np.longdouble(float(value - high))
        return np.asarray(value, dtype=np.longdouble)[()]


class FiftyDigits:
    """For `multi=True`, and for derivatives by differences over a step of 1e-28."""

    sin, cos, sqrt, exp, log = (np.frompyfunc(f, 1, 1) for f in (mp.sin, mp.cos, mp.sqrt, mp.exp, mp.log))
    atan2 = np.frompyfunc(mp.atan2, 2, 1)
    pi = +mp.pi
    agreement = 1e-38
    reach = 4.25
    number = np.frompyfunc(mp.mpf, 1, 1)


def exact(value):
    """A float, long double or mpmath number as an mpmath number."""
    if isinstance(value, np.longdouble):
        high = float(value)
        return mp.mpf(high) + float(value - high)
    return mp.mpf(value)


@cache
def _new_nodes(digits, level):
    """Tanh-sinh nodes on (0, 1), and their weights, that halving the step to 2^−level adds."""
    count = int(digits.reach * 2**level)
    steps = [k for k in range(-count, count + 1) if k % 2 or level == 3]
    t = digits.number(steps) / 2**level
    grow = digits.exp(t)
    odds = digits.exp((grow - 1 / grow) * digits.pi / 2)
    return odds / (1 + odds), (grow + 1 / grow) * odds / (1 + odds) ** 2 * digits.pi / 2


def integrate(function, start, stop, digits):
    """Tanh-sinh quadrature of a vectorised function, refined until two levels agree."""
    total, previous = 0, None
    for level in range(3, 13):
        nodes, weights = _new_nodes(digits, level)
        total = total + (weights * function(nodes * (stop - start) + start)).sum()
        estimate = total * (stop - start) / 2**level
        if previous is not None and abs(estimate - previous) < digits.agreement * max(1, abs(estimate)):
            return estimate
        previous = estimate
    raise ArithmeticError(f"no convergence between {start} and {stop}")
