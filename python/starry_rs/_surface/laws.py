"""Whether a limb-darkening law D(μ) is sound, decided exactly for the given floats.

It is sound if D(0) ≥ 0 and D′ ≥ 0 from μ = 0 to 1. Polynomials are lists of coefficients, lowest first.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise

Polynomial = list[Fraction]


def is_sound(law: str, coefficients: Sequence[float]) -> bool:
    """Whether the law is nowhere negative, and never brightens towards the limb."""
    u = [Fraction(value) for value in coefficients]
    first, second, *_ = *u, Fraction(0), Fraction(0)
    if law == "logarithmic":
        # D′ = u₁ − u₂(1 + ln μ) is monotone, so its ends decide.
        return 0 <= second <= first <= 1
    if law == "power2":
        # D′ = u₁u₂ μ^(u₂ − 1). With u₂ < 0, D runs off to one infinity or the other at the limb.
        return first * second == 0 or (second > 0 and 0 < first <= 1)
    if law == "squareroot":
        u = [second, first]
    # What is left has D(0) = 1 − Σu. D′ has the sign of Σ k uₖ t^(k − 1), with t = 1 − μ or √μ.
    return sum(u) <= 1 and is_nonnegative(_derivative([Fraction(0), *u]))


def is_nonnegative(p: Polynomial) -> bool:
    """Whether p(t) ≥ 0 for every t from 0 to 1."""
    p = _trimmed(p)
    # Halving never ends at a root that p only touches. Taking out such roots is exact, but slow.
    verdict = _by_halving(p, 64)
    return bool(_by_halving(_crossings(p), math.inf) if verdict is None else verdict)


def _by_halving(p: Polynomial, deepest: float) -> bool | None:
    """The verdict, or None if `deepest` halvings of the interval leave it open.

    On an interval, p lies among its Bernstein coefficients, and the first and last are its values at the
    ends. De Casteljau's scheme gives those of each half. Only signs matter, so all are scaled to integers.
    """
    n = len(p) - 1
    row = [value / math.comb(n, k) for k, value in enumerate(p)]
    scale = math.lcm(*(value.denominator for value in row))
    pending = [(_edges([int(value * scale) for value in row])[0], 0)]
    while pending:
        bernstein, depth = pending.pop()
        if min(bernstein, default=0) >= 0:
            continue
        if bernstein[0] < 0 or bernstein[-1] < 0:
            return False
        if depth >= deepest:
            return None
        for edge in _edges(bernstein):
            pending.append(([value << (n - k) for k, value in enumerate(edge)], depth + 1))
    return True


def _edges(row: list[int]) -> tuple[list[int], list[int]]:
    """The two sides of the triangle in which each entry is the sum of the two above it."""
    rows = accumulate(row[1:], lambda above, _: [a + b for a, b in pairwise(above)], initial=row)
    sides = [(level[0], level[-1]) for level in rows if level]
    return [left for left, _ in sides], [right for _, right in sides]


def _crossings(p: Polynomial) -> Polynomial:
    """A polynomial with the sign of p, and a simple root wherever p has one of odd multiplicity.

    gcd(p, p′) has each root of p once less. So p over it has every root once, and its own crossings are
    the roots that p only touches.
    """
    if len(p) < 2:
        return p
    common, rest = p, _derivative(p)
    while rest:
        monic = [value / rest[-1] for value in rest]
        common, rest = monic, _divide(common, monic)[1]
    return _divide(_divide(p, common)[0], _crossings(common))[0]


def _divide(p: Polynomial, monic: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder."""
    rest, n = list(p), len(monic) - 1
    for top in reversed(range(n, len(p))):
        for k in range(n):
            rest[top - n + k] -= rest[top] * monic[k]
    return rest[n:], _trimmed(rest[:n])


def _derivative(p: Polynomial) -> Polynomial:
    return [k * value for k, value in enumerate(p)][1:]


def _trimmed(p: Polynomial) -> Polynomial:
    return p[: max((k + 1 for k, value in enumerate(p) if value), default=0)]
