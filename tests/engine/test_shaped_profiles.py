"""Line profiles of oblate stars, and behind planets that are no discs."""

import numpy as np
import pytest
from reference import ellipsoids, silhouettes
from starry_rs import Primary, System

from .test_ellipsoids import CASES, SPIN, SPOTS, TRANSIT, free_names, solids_of, system_of
from .test_shapes import RINGS, SHAPES, centre, dipole, each_shape, names_of, planet_of, spotted_star

VSINI, WIDTH = 4e4, 5e3
VELOCITY = np.linspace(-1.2, 1.2, 9) * VSINI + 137
FINE = np.arange(-9e4, 9e4, 2000.0)
OBLATE = {name: case for name, case in CASES.items() if name != "stretched"}
each_star = pytest.mark.parametrize("case", OBLATE.values(), ids=OBLATE)


def line(velocity, speed, width=WIDTH):
    return np.exp(-0.5 * ((velocity - speed) / width) ** 2) / (width * np.sqrt(2 * np.pi))


def spinning(case, **more):
    return system_of(case[0] | {"vsini": VSINI} | more, *case[1:])


def assert_derivatives(system, names, time):
    found = system.line_profile(time, VELOCITY, WIDTH, gradient=names)[1]
    for name in names:
        value = system[name]
        step = 2e-6 if name.endswith(("t0", "porb", "prot")) else 2e-5 * max(abs(value), 1)
        far, near = (
            system.line_profile(time, VELOCITY, WIDTH, {name: value + k * step})
            - system.line_profile(time, VELOCITY, WIDTH, {name: value - k * step})
            for k in (2, 1)
        )
        expected = (8 * near - far) / (12 * step)
        assert np.abs(found[name] - expected).max() < 2e-6 * np.abs(expected).max() + 2e-17 / step, name


@pytest.mark.parametrize(
    ("name", "shear"),
    [
        ("oblate", 0),
        ("near break-up", 0),
        ("mapped", 0.3),
        ("spotted", 0),
        ("ringed", 0),
        ("two planets", -0.2),
    ],
)
def test_an_oblate_star_against_direct_integration(name, shear):
    system, width = spinning(CASES[name], shear=shear), 1.5e4
    star, *planets = solids_of(system, -0.069)
    cos, sin = np.cos(np.radians(star.obl)), np.sin(np.radians(star.obl))
    whole = ellipsoids.light(ellipsoids.Solid(**vars(star) | {"y": (1.0,), "spots": [], "theta": 0.0}))

    def speed(x, y):
        return VSINI * (x * cos + y * sin) * (1 - shear * star.trace(x, y)[0][..., 1] ** 2)

    for velocity in (-3.1e4, 1.2e4):
        expected = ellipsoids.light(star, planets, lambda x, y, v=velocity: line(v, speed(x, y), width))
        assert abs(system.line_profile(-0.069, velocity, width) - expected / whole) < 1e-10 / VSINI


@each_shape
def test_a_shadow_against_direct_integration(shape):
    star = Primary(1, y=[1.0, 0.2, -0.1, 0.3], law="power2", u=[0.6, 0.7], vsini=VSINI)
    system = System(star, planet_of(shape))
    for time, velocity in ((-0.055, -3.3e4), (0.02, 1.5e4)):
        expected = silhouettes.hidden(
            lambda x, y, z, v=velocity: dipole(x, y, z) * line(v, VSINI * x),
            system.secondaries[0],
            centre(system, time),
            180 + 120 * time,
        )
        whole, hidden = system.line_profile([0.75, time], velocity, WIDTH)
        assert expected > 1e-3 / VSINI and abs(whole - hidden - expected) < 1e-10 / VSINI


def assert_moments(system, time):
    profiles = system.line_profile(time, FINE, WIDTH) * 2000
    np.testing.assert_allclose(profiles.sum(axis=1), system.flux(time, total=False)[0], rtol=0, atol=2e-10)
    dark = {f"{name}.L": 0 for name in system.names[1:]}
    mean = profiles @ FINE / profiles.sum(axis=1)
    np.testing.assert_allclose(mean, system.velocity(time, dark), rtol=0, atol=VSINI * 2e-10)


@each_star
@pytest.mark.parametrize("exposure", [0, 0.01])
def test_an_oblate_stars_moments_are_its_flux_and_velocity(case, exposure):
    system = spinning(case, shear=0.1 * (exposure == 0))
    system.exposure_time = exposure
    assert_moments(system, np.append(TRANSIT[:: 3 if exposure else 1], 0.7))


@each_shape
@pytest.mark.parametrize(("exposure", "node"), [(0, 20.0), (0, 10.0), (0.01, 100.0)])
def test_a_shadows_moments_are_the_flux_and_the_velocity(shape, exposure, node):
    star = spotted_star(vsini=VSINI, spots=[] if exposure else SPOTS)
    system = System(star, planet_of(shape, Omega=node), exposure_time=exposure)
    assert_moments(system, np.linspace(-0.07, 0.07, 3 if exposure else 29) + 0.012 * (exposure > 0))


def test_a_large_and_wavy_outline():
    outline = [-0.0387, -0.0133, 0.0006, -0.0235, 0.0528, -0.0275, -0.0054, 0.0193, 0.0217, -0.0108]
    planet = planet_of({"outline": outline}, r=0.666, a=20.0, impact=0.0975, Omega=0.0)
    assert_moments(System(Primary(u=[0.5], vsini=VSINI), planet), np.linspace(-0.04, 0.04, 100))


def test_shapes_that_overlap():
    others = planet_of(SHAPES["concave"], r=0.1, a=9.0, impact=0.3), planet_of({}, r=0.08, a=6.0, porb=2.25)
    system = System(spotted_star(vsini=VSINI), planet_of(SHAPES["ringed limbs"]), *others)
    assert_moments(system, np.linspace(-0.07, 0.07, 15))
    names = [*names_of(SHAPES["ringed limbs"]), "c.outline[3]", "c.r", "d.t0"]
    assert_derivatives(system, names, np.array([-0.05, 0.01]))


@each_star
def test_derivatives_of_an_oblate_star(case):
    system = spinning(case, shear=0.1)
    assert_derivatives(system, [*free_names(system), "A.vsini", "A.shear"], np.array([-0.069, 0.031, 0.7]))


def test_derivatives_of_an_oblateness_that_follows_the_spin():
    system, names = (
        system_of(SPIN | {"vsini": VSINI, "mass": 0.2}, {}),
        ["A.vsini", "A.inc", "A.mass", "A.r_m"],
    )
    assert system["A.oblateness"] > 0.05
    assert_derivatives(system, names, np.array([-0.069, 0.031]))


@each_shape
@pytest.mark.parametrize("node", [20.0, 10.0], ids=["askew", "along the equator"])
def test_derivatives_of_a_shadow(shape, node):
    star = spotted_star(vsini=VSINI, spots=SPOTS[:1], r_m=7e8)
    system = System(star, planet_of(shape, ecc=0.1, w=40.0, Omega=node))
    names = [*names_of(shape), "b.r", "b.impact", "b.Omega", "b.t0", "b.ecc", "A.obl", "A.inc"]
    assert_derivatives(system, names, np.array([-0.051, -0.011, 0.02]))


@pytest.mark.parametrize(
    ("shape", "name"),
    [
        ({}, "A.oblateness"),
        ({}, "b.asymmetry"),
        ({"outline": [0, 0, 0]}, "b.outline[3]"),
        ({"obliquity": 30.0}, "b.oblateness"),
        ({}, "b.elongation"),
        (RINGS | {"ring_opacity": 0.0}, "b.ring_opacity"),
        (RINGS | {"ring_outer": 1.3}, "b.ring_outer"),
    ],
)
def test_a_sphere_has_derivatives_by_every_shape(shape, name):
    system = System(spotted_star(vsini=VSINI, gravity_darkening=0.4), planet_of(shape))
    time = np.array([-0.051, 0.02])
    profile, found = system.line_profile(time, VELOCITY, WIDTH, gradient=[name])
    near, far = (system.line_profile(time, VELOCITY, WIDTH, {name: system[name] + h}) for h in (1e-4, 2e-4))
    expected = (4 * near - far - 3 * profile) / 2e-4
    assert np.abs(found[name] - expected).max() < 1e-5 * np.abs(expected).max()


def test_an_oblate_stars_design_matrix_acts_on_its_map():
    system = spinning(CASES["mapped"])
    found = system.line_design_matrix(TRANSIT, VELOCITY, WIDTH) @ system.primary.y
    np.testing.assert_allclose(
        found, system.line_profile(TRANSIT, VELOCITY, WIDTH), rtol=0, atol=1e-10 / VSINI
    )
