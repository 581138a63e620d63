"""Numbers as text."""

from __future__ import annotations

import math


def digits(value: float) -> str:
    """A number without an error. One that may be a date keeps its digits down to a tenth of a second."""
    if not 100 <= abs(value) < 1e7:
        return f"{value:.8g}"
    return f"{value:.6f}".rstrip("0").rstrip(".")


def rounded(value: float, error: float) -> str:
    """A value to the second digit of an error."""
    if not 0 < error < math.inf:
        return digits(value)
    decimals = 1 - math.floor(math.log10(error))
    if -6 < decimals <= 10:
        return f"{value:.{max(decimals, 0)}f}"
    significant = decimals + 1 + math.floor(math.log10(abs(value) or error))
    return f"{value:.{min(max(significant, 2), 16)}g}"


def measurement(value: float, error: float, sign: str = "+/-") -> str:
    """A value with its error, for a message."""
    if not math.isfinite(error):
        return f"{digits(value)} (unconstrained)"
    return f"{rounded(value, error)} {sign} {rounded(error, error)}" if error > 0 else digits(value)


def plus_minus(value: float, error: float) -> str:
    """A value with its error, for a section or a picture."""
    return measurement(value, error, "±")


def direction(
    angle: float, ways: str, error: float | None = None, degree: str = " deg", sign: str = "+/-"
) -> str:
    """A latitude (`ways` is "NS") or a longitude ("EW") in words."""
    spread = "" if error is None else f" {sign} {error:.1f}"
    way = ways[1] if round(angle, 1) < 0 else ways[0]
    return f"{abs(angle):.1f}{spread}{degree} {way}"


def bearing(angle: float, ways: str, error: float | None = None) -> str:
    """A latitude or a longitude as `direction` gives it, for a section or a picture."""
    return direction(angle, ways, error, "°", "±")
