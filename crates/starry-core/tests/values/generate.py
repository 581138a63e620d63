"""Write the values that the core's unit tests compare with. Needs mpmath; takes about a minute.

Each line of each file holds a name and then numbers. A number is one float, or two joined by a comma
whose sum has 32 digits.
"""

import math
import random
from pathlib import Path

from mpmath import mp, mpf

mp.dps = 90


def rounded(x):
    """The nearest sum of two floats."""
    return mpf(float(x)) + float(x - float(x))


def written(x):
    high = float(x)
    low = float(x - high)
    return f"{high!r},{low!r}" if low else f"{high!r}".removesuffix(".0")


def functions():
    chance = random.Random(1)

    def between(low, high):
        return rounded(low + (high - low) * mpf(chance.getrandbits(120)) / 2**120)

    def positive(decades=30):
        return rounded(10 ** between(-decades, decades))

    for _ in range(8):
        a, b = positive(3), -positive(3)
        close = rounded(-a * (1 + between(-1, 1) * mpf("1e-20")))
        yield "add", a, b, a + b
        yield "add", a, close, a + close
        a, b = positive(), -positive()
        yield "mul", a, b, a * b
        yield "div", a, b, a / b
        yield "sqrt", a, mp.sqrt(a)
        yield "rsqrt", a, 1 / mp.sqrt(a)
        for x in a, between(0.5, 2):
            yield "ln", x, mp.log(x)
        for x in between(-1, 1), between(-600, 700):
            yield "exp", x, mp.exp(x)
        for y, x in (positive(1), positive(1)), (positive(), positive()):
            yield "arctan", y, x, mp.atan2(y, x)
        for name, x, unit in [
            ("radians", between(-7, 7), 1),
            ("degrees", between(-720, 720), mp.pi / 180),
            ("degrees", mpf(float(10 ** between(10, 25))), mp.pi / 180),
            ("turns", between(-1e6, 1e6), 2 * mp.pi),
        ]:
            yield name, x, mp.cos(x * unit), mp.sin(x * unit)


def elliptic():
    """B, D and the third kind, by Carlson's symmetric integrals."""
    for kc in map(mpf, [1e-17, 1e-9, 1e-3, 0.3, 0.9, 1 - 1e-9, 1]):
        k, d = mp.elliprf(0, kc**2, 1), mp.elliprd(0, kc**2, 1) / 3
        for q, w in (0, 0.5), (1e-12, 1), (0.01, 0.25), (0.6, 0), (1, 3):
            # As q goes to 0, only a narrow peak at θ = 0 is left of the third kind.
            q, third = mpf(q), mp.pi / 2
            if q:
                third = (k + (w - q**-2) * mp.elliprj(0, kc**2, 1, q**-2) / 3) / q
            yield "elliptic", kc, q, w, k - d, d, third


def harmonics():
    """(2/√π) Y(l, m) at the point (2, −3, 6)/7, and close to the pole."""
    for point in (2, -3, 6), (1, 2, -300):
        x, y, z = (rounded(part / mp.norm(point)) for part in point)
        for l, m in (
            (0, 0),
            (1, -1),
            (1, 0),
            (1, 1),
            (2, -2),
            (7, 4),
            (60, -1),
            (200, 0),
            (200, 77),
            (200, -200),
        ):
            # mpmath's harmonics are complex, and have the Condon-Shortley sign.
            value = mp.spherharm(l, abs(m), mp.acos(z), mp.atan2(y, x)) * (-1) ** m
            value = value.real if m >= 0 else value.imag
            yield "harmonic", l, m, x, y, z, value * mp.sqrt(8 if m else 4) / mp.sqrt(mp.pi)


def primitive(l, m, x, y):
    """The vector G whose curl is a term of the Green's basis."""
    mu, nu, z = l - m, l + m, mp.sqrt(max(0, 1 - x * x - y * y))
    if nu % 2 == 0:
        return 0, x ** (mu // 2 + 1) * y ** (nu // 2)
    if l == 1:
        factor = (1 + z + z * z) / (3 * (1 + z))
        return -y * factor, x * factor
    if mu == 1:
        return x ** (l - 2 - l % 2) * y ** (l % 2) * z**3, 0
    return 0, x ** ((mu - 3) // 2) * y ** ((nu - 1) // 2) * z**3


def along_circle(l, m, b, r):
    """The integral of G anticlockwise along the circle of radius r about (0, b), where it is on the disk."""
    return along_arc(l, m, b, r, mp.acos(max(-1, (b * b + r * r - 1) / (2 * b * r))) if b else mp.pi)


def along_arc(l, m, b, r, half_angle):
    def integrand(angle):
        cos, sin = mp.cos_sin(angle)
        along_x, along_y = primitive(l, m, r * sin, b - r * cos)
        return r * (along_x * cos + along_y * sin)

    # The integrands of the terms that are listed are even in the angle.
    value, error = mp.quad(integrand, mp.linspace(0, half_angle, 2 + l // 60), error=True)
    assert error < 1e-36
    return 2 * value


def solution():
    """Terms of s, by quadrature of G around the visible part of the disk."""
    after = math.nextafter
    occultors = [
        (0, 0.5), (0.3, 0.1), (0.4, 0.4), (0.5, 0.5), (0.25, 0.75), (after(0.25, 1), 0.75), (0.1, 0.899),
        (0.1, 0.901), (0.2, 0.79), (0.2, 0.81), (0.7, 0.6), (1, 1), (1e-9, 1), (after(0.25, 1), 1.25),
        (after(1.5, 0), 0.5), (1, 1e-4), (99.4, 100), (1e6 + 0.5, 1e6),
    ]  # fmt: skip
    terms = [(0, 0), (1, 0), (1, 1), (2, 1), (3, 2), (5, -4), (10, 2), (30, -27), (30, 29), (199, 198)]
    terms += [(200, -200), (200, -197), (200, 0), (200, 195), (200, 200)]
    with mp.workdps(45):
        for b, r in occultors:
            b, r = mpf(b), mpf(r)
            limb = mp.acos(max(-1, (r * r - b * b - 1) / (2 * b))) if b else mp.pi
            for l, m in terms:
                yield "s", b, r, l, m, along_arc(l, m, 0, 1, limb) - along_circle(l, m, b, r)


for rows in functions, elliptic, harmonics, solution:
    lines = [" ".join([name, *map(written, numbers)]) + "\n" for name, *numbers in rows()]
    Path(__file__).with_name(f"{rows.__name__}.txt").write_text("".join(lines))
