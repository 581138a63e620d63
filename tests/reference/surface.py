"""What a body looks like at a point: harmonics, orientation and limb darkening."""

import numpy as np

from .arithmetic import LongDouble, integrate


def intensity(y, point, digits=LongDouble):
    """(2/√π) Σ y_n Y_n at unit vectors `point` = (x, y, z) of the unrotated map.

    Y(l, ±m) is a polynomial in z, from its normalised recurrence in l, times a part of (x + iy)^m.
    """
    number, sqrt = digits.number, digits.sqrt
    y = number(y)
    lmax = round(len(y) ** 0.5) - 1
    px, py, pz = point
    real, imaginary, first, total = pz * 0 + 1, pz * 0, number(1), 0
    for m in range(lmax + 1):
        if m:
            real, imaginary = real * px - imaginary * py, real * py + imaginary * px
            first = first * sqrt(number(2 * m + 1) / (2 * m) * (2 if m == 1 else 1))
        below, here, last_step = 0, pz * 0 + first, 1
        with_cosine = with_sine = 0
        for l in range(m, lmax + 1):
            if l > m:
                step = sqrt(number(4 * l * l - 1) / (l * l - m * m))
                below, here, last_step = here, (pz * here - below / last_step) * step, step
            with_cosine = here * y[l * l + l + m] + with_cosine
            with_sine = here * y[l * l + l - m] + with_sine
        total = with_cosine * real + with_sine * imaginary + total
    return total / digits.pi


def rotation(axis, degrees, digits=LongDouble):
    """The active, right-handed rotation matrix, by Rodrigues' formula."""
    axis = digits.number(axis)
    x, y, z = axis = axis / digits.sqrt(axis @ axis)
    angle = digits.number(degrees) % 360 * digits.pi / 180
    cross = np.array([[0 * x, -z, y], [z, 0 * x, -x], [-y, x, 0 * x]])
    return np.eye(3) + cross * digits.sin(angle) + cross @ cross * (1 - digits.cos(angle))


def orientation(theta, axis=(0, 1, 0), inc=90, obl=0, digits=LongDouble):
    """Rz(obl) · Rx(90° − inc) · R(axis, theta), from the map's frame to the sky."""
    tilt = rotation((0, 0, 1), obl, digits) @ rotation((1, 0, 0), 90 - digits.number(inc), digits)
    return tilt @ rotation(axis, theta, digits)


def darkening(law, u, digits=LongDouble):
    """The function D(μ)/⟨D⟩, with the mean found by quadrature."""
    u = [digits.number(value) for value in u]

    def profile(mu):
        if law == "polynomial":
            return mu * 0 + 1 - sum((1 - mu) ** n * value for n, value in enumerate(u, 1))
        if law == "nonlinear":
            return 1 - sum((1 - digits.sqrt(mu) ** k) * value for k, value in enumerate(u, 1))
        if law == "power2":
            return 1 - (1 - mu ** u[1]) * u[0]
        second = {"squareroot": lambda: 1 - digits.sqrt(mu), "logarithmic": lambda: mu * digits.log(mu)}
        return 1 - (1 - mu) * u[0] - second[law]() * u[1]

    mean = 2 * integrate(lambda mu: mu * profile(mu), digits.number(0), digits.number(1), digits)
    return lambda mu: profile(mu) / mean
