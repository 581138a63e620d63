"""`starry_rs.greens` against the paper's printed matrices and against direct integration."""

import doctest
import math
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from starry_rs import Map, greens

OCCULTORS = [
    *[(0, 0.4), (0.3, 0.1), (0.4, 0.4), (0.5, 0.5), (0.25, 0.75), (0.2, 0.81), (0.7, 0.6), (1, 1)],
    *[(0.75, 1.25), (1e-3, 1), (1, 1e-3), (1.49, 0.5), (0.26, 1.25), (9.5, 10)],
    *[(np.nextafter(0.25, side), 0.75) for side in (0, 1)],
]
OF_DEGREE = [
    greens.phase_vector,
    greens.A1,
    greens.A2,
    lambda lmax: greens.solution_vector(lmax, 0.5, 0.1),
    lambda lmax: greens.rotation_matrix(lmax, [0, 1, 0], 30),
]


def terms(lmax):
    """l, μ and ν of each term."""
    return [(l, l - m, l + m) for l in range(lmax + 1) for m in range(-l, l + 1)]


def polynomial_term(l, mu, nu, x, y, z):
    return x ** (mu // 2) * y ** (nu // 2) * z ** (nu % 2)


def greens_term(l, mu, nu, x, y, z):
    if nu % 2 == 0:
        return (mu + 2) / 2 * x ** (mu // 2) * y ** (nu // 2)
    if l == 1:
        return z
    if mu == 1 and l % 2 == 0:
        return 3 * x ** (l - 2) * y * z
    if mu == 1:
        return z * x ** (l - 3) * (x**2 + 4 * y**2 - 1)
    lower = (mu - 3) / 2 * x ** max((mu - 5) // 2, 0) * (1 - y**2)
    return z * y ** (nu // 2) * (lower - (mu + 3) / 2 * x ** (mu // 2))


def tanh_sinh(start, stop):
    t = np.arange(-100, 101) / 32
    u = np.pi / 2 * np.sinh(t)
    weights = np.pi / 128 * np.cosh(t) / np.cosh(u) ** 2
    return start + (stop - start) * (1 + np.tanh(u)) / 2, (stop - start) * weights


def integrals(term, lmax, b, r):
    """Each term over the visible part of the disk, ring by ring about its centre."""
    cuts = np.unique(np.clip([0, abs(b - r), b + r, 1], 0, 1))
    rho, width = np.hstack([tanh_sinh(*ends) for ends in pairwise(cuts)])
    # A ring is hidden within this angle of the y axis.
    near, far = (r - b + rho) * (r + b - rho), (rho + b - r) * (rho + b + r)
    hidden = 2 * np.arctan2(np.sqrt(np.maximum(near, 0)), np.sqrt(np.maximum(far, 0)))
    nodes, weights = np.polynomial.legendre.leggauss(2 * lmax + 20)
    angle = np.pi + np.outer(nodes, np.pi - hidden)
    area = np.outer(weights, (np.pi - hidden) * rho * width)
    point = rho * np.sin(angle), rho * np.cos(angle), np.sqrt(np.maximum(1 - rho**2, 0))
    return np.array([np.sum(area * term(*indices, *point)) for indices in terms(lmax)])


def dense_map(lmax, **options):
    y = np.random.default_rng(lmax).normal(size=(lmax + 1) ** 2)
    return Map(lmax, y=y / np.linalg.norm(y), **options)


def test_the_example_in_the_docstring():
    failed, attempted = doctest.testmod(greens)
    assert attempted > 0
    assert failed == 0


def test_the_matrices_are_those_in_the_paper():
    root3, root5, root15 = np.sqrt([3, 5, 15])
    expected = np.zeros((9, 9))
    expected[0, 0], expected[0, 6] = 1, root5
    expected[[1, 2, 3], [3, 2, 1]] = root3
    expected[[5, 6, 7], [7, 4, 5]] = root15
    expected[[4, 8], 6] = -1.5 * root5
    expected[[4, 8], 8] = root15 / 2, -root15 / 2
    assert_allclose(greens.A1(2), expected / (2 * np.sqrt(np.pi)), rtol=1e-15, atol=0)
    assert_array_equal(greens.A2(2), np.diag([1, 1 / 2, 1, 1, 1 / 3, -1 / 3, 1 / 2, 1 / 3, 1]))


def test_each_basis_gives_the_intensity():
    planet, (x, y) = dense_map(8), np.random.default_rng(0).uniform(-0.7, 0.7, (2, 50))
    p = 2 / np.sqrt(np.pi) * greens.A1(8) @ planet.y
    assert_allclose(planet.p, p, rtol=0, atol=1e-13)
    assert_allclose(planet.g, greens.A2(8) @ p, rtol=0, atol=1e-13)
    for term, coefficients in (polynomial_term, planet.p), (greens_term, planet.g):
        basis = [term(*indices, x, y, np.sqrt(1 - x**2 - y**2)) for indices in terms(8)]
        assert_allclose(coefficients @ basis, planet(x=x, y=y), rtol=0, atol=1e-13)


def test_the_phase_vector_is_the_integral_over_the_disk():
    assert_allclose(greens.phase_vector(8), integrals(polynomial_term, 8, 0, 0), rtol=0, atol=1e-14)


def test_the_phase_vector_has_the_papers_gamma_functions_at_the_highest_degree():
    def expected(l, mu, nu):
        if mu // 2 % 2 or nu // 2 % 2:
            return 0
        shift, factor = (1 / 4, math.sqrt(math.pi) / 2) if nu % 2 else (1 / 2, 1)
        return factor * math.gamma(mu / 4 + shift) * math.gamma(nu / 4 + shift) / math.gamma(l / 2 + 2)

    assert_allclose(greens.phase_vector(200), [expected(*term) for term in terms(200)], rtol=1e-14, atol=0)


@pytest.mark.parametrize(("b", "r"), OCCULTORS)
def test_the_solution_vector_is_the_integral_over_what_is_visible(b, r):
    s = greens.solution_vector(7, b, r)
    assert_allclose(s, integrals(greens_term, 7, b, r), rtol=0, atol=1e-14)
    assert_array_equal(greens.solution_vector(7, b, r, multi=True), s)


def test_no_occultation_and_total_occultation():
    for b, r in (0, 0), (0.5, 0), (1.5, 0.5), (1e300, 1):
        assert_allclose(
            greens.solution_vector(6, b, r) @ greens.A2(6), greens.phase_vector(6), rtol=0, atol=1e-15
        )
    for b, r in (0, 1), (0.5, 1.5), (1, 1e300):
        assert_array_equal(greens.solution_vector(6, b, r), np.zeros(49))


@pytest.mark.parametrize(
    ("lmax", "tolerance"), [(0, 1e-15), (5, 1e-15), (10, 2e-14), (20, 2e-10), (30, 5e-7)]
)
def test_the_flux_is_s_dot_g(lmax, tolerance):
    planet = dense_map(lmax)
    assert abs(greens.phase_vector(lmax) @ planet.p - planet.flux()) < tolerance
    for b, r in OCCULTORS:
        assert abs(greens.solution_vector(lmax, b, r) @ planet.g - planet.flux(yo=b, ro=r)) < tolerance


def test_the_papers_whole_equation():
    """F = s A R' R y, where R' puts the occultor on the y axis."""
    axis, xo, yo = [0.3, 0.9, -0.2], -0.6, 0.35
    planet = dense_map(4, axis=axis)
    align = greens.rotation_matrix(4, [0, 0, 1], 90 - np.degrees(np.arctan2(yo, xo)))
    turned = align @ greens.rotation_matrix(4, axis, 40) @ planet.y
    flux = greens.solution_vector(4, np.hypot(xo, yo), 0.5) @ greens.A2(4) @ greens.A1(4) @ turned
    assert abs(2 / np.sqrt(np.pi) * flux - planet.flux(40, xo, yo, 0.5)) < 1e-15


def test_rotations_are_active_right_handed_and_orthogonal():
    # The harmonics of degree 1 are y, z and x, and a quarter turn about y takes z to x.
    assert_allclose(greens.rotation_matrix(1, [0, 5, 0], 90) @ [1, 0, 1, 0], [1, 0, 0, 1], rtol=0, atol=1e-15)
    matrix = greens.rotation_matrix(12, (1, -2, 3), 50)
    assert_allclose(matrix @ matrix.T, np.eye(169), rtol=0, atol=1e-14)
    assert_allclose(matrix @ matrix, greens.rotation_matrix(12, (1, -2, 3), 100), rtol=0, atol=1e-14)


def test_a_lower_degree_is_a_part_of_the_highest():
    s = greens.solution_vector(200, 0.3, 0.9)
    assert np.isfinite(s).all()
    assert_allclose(s[:121], greens.solution_vector(10, 0.3, 0.9), rtol=1e-15, atol=0)


@pytest.mark.parametrize("function", OF_DEGREE)
def test_degrees(function):
    assert function(np.int32(0)).size == 1
    for lmax in -1, 201, 10**30:
        with pytest.raises(ValueError, match="lmax"):
            function(lmax)
    with pytest.raises((TypeError, ValueError), match="lmax"):
        function(2.5)


@pytest.mark.parametrize(
    ("function", "arguments", "error", "message"),
    [
        (greens.solution_vector, (2, -0.5, 0.1), ValueError, "b = -0.5"),
        (greens.solution_vector, (2, 0.5, np.nan), ValueError, "r = "),
        (greens.rotation_matrix, (2, [0, 0, 0], 30), ValueError, "axis"),
        (greens.rotation_matrix, (2, [0, 1], 30), ValueError, "axis"),
        (greens.rotation_matrix, (2, [0, 1, 0], np.inf), ValueError, "theta"),
        (greens.A1, (200,), MemoryError, "memory"),
    ],
)
def test_bad_input(function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(*arguments)


def test_an_angle_may_have_a_unit():
    from astropy import units

    matrix = greens.rotation_matrix(2, [0, 1, 0], 0.25 * units.cycle)
    assert_allclose(matrix, greens.rotation_matrix(2, [0, 1, 0], 90), rtol=0, atol=1e-15)


@pytest.mark.parametrize("lmax", [0, 1, 5, 30])
def test_the_papers_light_curve_is_that_of_a_map(lmax):
    # To 4e-15, with the occultor on every side and at every contact.
    axis = [0.3, 0.9, -0.2]
    surface = dense_map(lmax, axis=axis)
    b, r = np.transpose([*OCCULTORS, (5, 0.1), (0.2, 3), (0.5, 0), (1e-200, 0.3), (1e200, 1)])
    bearing, theta = 2.4 * np.arange(len(b)), 47.0 * np.arange(len(b))
    xo, yo = b * np.cos(bearing), b * np.sin(bearing)
    expected = surface.flux(theta=theta, xo=xo, yo=yo, ro=r)
    assert_allclose(greens.flux(surface.y, theta, xo, yo, r, axis), expected, rtol=0, atol=4e-15)


def test_the_papers_light_curve_keeps_its_stated_error_until_it_refuses():
    surface = dense_map(50)
    view = {"theta": 20, "xo": 0.5, "yo": 0.6, "ro": 0.4}
    assert greens.flux(surface.y, **view) == pytest.approx(
        surface.flux(**view), abs=1e-10 * abs(surface.y).max()
    )
    with pytest.raises(ValueError, match="loses too many digits for this map of degree 60"):
        greens.flux(dense_map(60).y, **view)


def test_the_papers_light_curve_broadcasts():
    assert greens.flux([2]) == 2.0
    assert greens.flux([1], theta=np.zeros((2, 1)), xo=[0, 1, 2]).shape == (2, 3)
    assert greens.flux([1], ro=[]).shape == (0,)
    assert_allclose(greens.flux([1], xo=[0, np.nan], ro=0.1), [0.99, np.nan], rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"y": [1, 0]}, "y has shape"),
        ({"y": [[1]]}, "y has shape"),
        ({"y": [np.nan]}, "y = NaN"),
        ({"y": [1], "ro": -1}, "ro = -1"),
        ({"y": [1], "axis": [0, 0, 0]}, "axis"),
        ({"y": [1], "xo": [0, 1], "yo": [0, 1, 2]}, "do not broadcast"),
    ],
)
def test_the_papers_light_curve_refuses_bad_input(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        greens.flux(**arguments)
