"""Planets that are no discs: two limbs, Fourier outlines, ellipsoids and rings."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import silhouettes
from scipy.optimize import brentq
from starry_rs import Primary, Secondary, System

RINGS = {"ring_inner": 1.3, "ring_outer": 2.1, "ring_opacity": 0.6, "obliquity": 33.0, "azimuth": 40.0}
SHAPES = {
    "limbs": {"asymmetry": 0.2},
    "outline": {"outline": [0.04, -0.03, 0.05, 0.02]},
    "concave": {"outline": [0, 0, 0.05, 0, 0, 0.15, 0, 0, 0.15]},
    "oblate": {"oblateness": 0.25, "obliquity": 40.0, "azimuth": 70.0},
    "stretched": {"elongation": 0.3, "oblateness": 0.1, "obliquity": 20.0, "azimuth": 10.0},
    "rings": RINGS,
    "ringed limbs": RINGS | {"asymmetry": -0.15},
    "ringed ellipsoid": RINGS | {"elongation": 0.2, "oblateness": 0.1},
}
each_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
TIME = np.linspace(-0.085, 0.085, 41) + 1e-4


def planet_of(shape, **changes):
    return Secondary(
        **{"lmax": 0, "r": 0.12, "a": 8.0, "porb": 3.0, "t0": 0.0, "impact": 0.45, "Omega": 20.0}
        | shape
        | changes
    )


def plain_star(**keywords):
    return Primary(0, u=[0.4, 0.22], **keywords)


def spotted_star(**keywords):
    y = np.append(1.0, 0.1 * np.sin(np.arange(1, 9)))
    return Primary(2, y=y, law="power2", u=[0.6, 0.7], inc=70.0, obl=10.0, prot=2.0, **keywords)


def dipole_star():
    return Primary(1, y=[1.0, 0.2, -0.1, 0.3], law="power2", u=[0.6, 0.7])


def dipole(x, y, z):
    """The intensity of `dipole_star`."""
    return (
        (1 + np.sqrt(3) * (0.2 * y - 0.1 * z + 0.3 * x)) * (0.4 + 0.6 * z**0.7) / (np.pi * (0.4 + 1.2 / 2.7))
    )


def expected_loss(system, time):
    planet = system.secondaries[0]
    place = centre(system, time)
    return silhouettes.hidden(dipole, planet, place, 180 + 360 * time / planet.porb)


def centre(system, time, body=0):
    system.compute([time])
    planet = system.secondaries[body]
    return float(planet.X[0]), float(planet.Y[0])


def loss(system, time):
    return system.flux(0.75) - system.flux(time)


@each_shape
def test_flux_is_the_direct_integral(shape):
    system = System(dipole_star(), planet_of(shape))
    for time in (-0.061, -0.052, -0.047, 0.001, 0.056):
        assert loss(system, time) == pytest.approx(expected_loss(system, time), abs=2e-14)


@st.composite
def shapes(draw):
    def number(low, high):
        return draw(st.floats(low, high).map(lambda value: round(value, 6)))

    shape = {"obliquity": number(5, 90), "azimuth": number(0, 60), "Omega": number(-180, 180)}
    shape |= draw(
        st.sampled_from(
            [
                {"asymmetry": number(-0.9, 0.9)},
                {"outline": [number(-0.12, 0.12) for _ in range(draw(st.integers(1, 8)))]},
                {"oblateness": number(0, 0.7), "elongation": number(0, 0.2)},
            ]
        )
    )
    if draw(st.booleans()):
        shape |= {"ring_inner": 1.2, "ring_outer": number(1.2, 3), "ring_opacity": number(0, 1)}
    return shape | {"r": 10 ** number(-1.7, 0.2), "a": 12.0}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(shapes(), st.floats(0, 1), st.floats(-1, 1))
def test_any_shape_on_the_limb(shape, height, depth):
    distance = abs(1 + shape["r"] * depth)
    system = System(dipole_star(), planet_of(shape, impact=distance * height))
    time = distance * np.sqrt(1 - height**2) / (2 * np.pi * 12 / 3)
    assert loss(system, time) == pytest.approx(expected_loss(system, time), abs=2e-13)


@pytest.mark.parametrize("offset", [0.0, 1e-15, -1e-15, 1e-12, -1e-12, 1e-8, -1e-8, 1e-4, -1e-4])
def test_tangencies_and_corners_on_the_limb(offset):
    """At mid-transit the planet is at (0, -impact), where its top and bottom are known."""
    oblate, limbs = {"oblateness": 0.25, "Omega": 0.0}, {"asymmetry": 0.44, "Omega": 0.0}
    for shape, half_height in [
        (oblate, 0.75),
        (limbs, 1.2),
        (limbs, np.sqrt(0.56)),
        ({"outline": [0, 0, 0.2]}, 0.8),
    ]:
        for side in (-1, 1):
            # So far away, the tilt of the orbit does not show.
            planet = planet_of(shape, r=0.125, a=1e8, impact=1 + side * 0.125 * half_height + offset)
            system = System(dipole_star(), planet)
            assert loss(system, 0.0) == pytest.approx(expected_loss(system, 0.0), abs=5e-14)


def test_rings_and_a_disc_overlap():
    other = Secondary(0, r=0.09, a=12.0, porb=5.0, t0=0.002, impact=0.35, Omega=20.0)
    system, alone = System(dipole_star(), planet_of(RINGS), other), System(dipole_star(), copy.copy(other))
    for time in (-0.055, -0.02, 0.01, 0.058):
        beside = (*centre(system, time, 1), other.r)
        rest = silhouettes.hidden(dipole, system.secondaries[0], centre(system, time), beside=beside)
        assert loss(system, time) == pytest.approx(loss(alone, time) + rest, abs=2e-14)


@pytest.mark.parametrize("first", ["limbs", "outline", "oblate"])
@pytest.mark.parametrize("second", ["limbs", "outline", "oblate"])
def test_shapes_that_are_all_but_discs_overlap_as_discs_do(first, second):
    def system(scale):
        faint = {
            "limbs": {"asymmetry": scale},
            "outline": {"outline": [scale] * 4},
            "oblate": {"oblateness": scale},
        }
        return System(
            spotted_star(), planet_of(faint[first]), planet_of(faint[second], r=0.1, a=9.0, impact=0.35)
        )

    time = np.append(TIME, 0.0)
    np.testing.assert_allclose(system(1e-14).flux(time), system(0.0).flux(time), rtol=0, atol=5e-15)


@pytest.mark.parametrize("name", ["limbs", "concave", "oblate"])
def test_an_opaque_shape_hides_its_twin_and_a_smaller_copy(name):
    alone = System(spotted_star(), planet_of(SHAPES[name])).flux(TIME)
    for r in (0.12, 0.12 - 1e-13, 0.11):
        both = System(spotted_star(), planet_of(SHAPES[name]), planet_of(SHAPES[name], r=r))
        np.testing.assert_allclose(both.flux(TIME), alone, rtol=0, atol=1e-13)


def test_opaque_rings_seen_face_on_from_the_surface_out_are_a_larger_disc():
    ringed = planet_of({"ring_outer": 2.0, "obliquity": 90.0}, impact=0.0)
    expected = System(spotted_star(), planet_of({}, r=0.24, impact=0.0)).flux(TIME)
    np.testing.assert_allclose(System(spotted_star(), ringed).flux(TIME), expected, rtol=0, atol=5e-15)


def test_rings_hide_a_shining_moon_and_not_their_own_planet():
    def light(shape, **changes):
        planet = planet_of(shape, L=1e-3, impact=0.0, **changes)
        moon = Secondary(1, y=[1, 0.1, 0.2, 0.1], r=0.03, a=0.5, porb=0.4, L=1e-3, inc=80.0, parent=planet)
        return System(plain_star(), planet, moon).flux(np.linspace(0.5, 0.9, 200), total=False)[2]

    ringed = light({"ring_outer": 2.0, "obliquity": 90.0})
    np.testing.assert_allclose(ringed, light({}, r=0.24), rtol=0, atol=1e-16)
    assert abs(ringed).min() < 1e-17
    ringed, bare = (System(plain_star(), planet_of(shape, L=1e-3)) for shape in (RINGS, {}))
    np.testing.assert_allclose(ringed.flux(TIME + 1.5), bare.flux(TIME + 1.5), rtol=0, atol=1e-15)


def assert_gradient_is_right(system, names, observe="flux", time=TIME, **keywords):
    call = getattr(system, observe)
    _, gradient = call(time, gradient=names, **keywords)
    for name in names:
        step = 1e-5 if name.split(".")[1] in ("obliquity", "azimuth", "Omega", "inc", "w") else 1e-7
        up, down = (call(time, {name: system[name] + sign * step}, **keywords) for sign in (1, -1))
        expected = (up - down) / (2 * step)
        noise = 4e-15 * max(np.abs(up).max(), 1) / step
        np.testing.assert_allclose(
            gradient[name], expected, rtol=0, atol=noise + 2e-6 * np.abs(expected).max(), err_msg=name
        )


def names_of(shape, body="b"):
    own = [name for name in shape if name != "outline"]
    return [
        f"{body}.{name}" for name in own + [f"outline[{n + 1}]" for n in range(len(shape.get("outline", [])))]
    ]


@each_shape
@pytest.mark.parametrize("star", [plain_star, spotted_star])
def test_gradients(shape, star):
    system = System(star(r_m=7e8), planet_of(shape, ecc=0.1, w=40.0))
    assert_gradient_is_right(
        system, [*names_of(shape), "b.r", "b.a", "b.impact", "b.Omega", "b.t0", "b.porb", "b.ecc", "A.u[1]"]
    )


def test_gradients_where_shapes_overlap_each_other_and_a_shining_disc():
    first, second = SHAPES["ringed limbs"], SHAPES["ringed ellipsoid"]
    third = planet_of({}, r=0.08, a=6.0, porb=2.25, impact=0.5, L=0.01)
    system = System(spotted_star(), planet_of(first), planet_of(second, r=0.1, a=9.0, impact=0.3), third)
    names = [*names_of(first), *names_of(second, "c"), "b.r", "c.r", "d.r", "c.impact", "d.t0", "c.Omega"]
    assert_gradient_is_right(system, names)


def test_a_disc_has_derivatives_by_every_shape():
    system = System(spotted_star(), planet_of({"outline": [0, 0, 0]}))
    assert_gradient_is_right(system, ["b.asymmetry", "b.outline[1]", "b.outline[3]"])
    system = System(spotted_star(), planet_of({"obliquity": 30.0}))
    flux, gradient = system.flux(TIME, gradient=["b.oblateness", "b.elongation", "b.ring_outer"])
    np.testing.assert_allclose(flux, system.flux(TIME), rtol=0, atol=2e-15)
    for name, derivative in gradient.items():
        expected = (system.flux(TIME, {name: system[name] + 1e-7}) - flux) / 1e-7
        np.testing.assert_allclose(derivative, expected, rtol=0, atol=2e-5)


def test_obliquity_turns_a_shining_planets_map():
    y = np.append(1.0, 0.2 * np.cos(np.arange(1, 9)))
    system = System(plain_star(), planet_of(RINGS, lmax=2, y=y, L=0.01, prot=1.1))
    assert_gradient_is_right(system, ["b.obliquity", "b.azimuth"], time=np.linspace(-0.1, 1.6, 200))


@each_shape
def test_tables_agree_with_instants(shape):
    system = System(plain_star(r_m=7e8), planet_of(shape, ecc=0.1, w=40.0, ttv={1: 0.004}))
    time, names = np.linspace(2.9, 3.1, 20_000), [*names_of(shape), "b.r", "b.impact", "b.t0"]
    flux, gradient = system.flux(time[::97], gradient=names)
    np.testing.assert_allclose(system.flux(time)[::97], flux, rtol=0, atol=2e-14)
    curve = system.prepare(time, names)
    np.testing.assert_allclose(curve(curve.start)[::97], flux, rtol=0, atol=1e-12)
    for row, name in zip(curve.jacobian(curve.start)[1], names, strict=True):
        np.testing.assert_allclose(
            row[::97], gradient[name], rtol=0, atol=1e-8 * np.abs(gradient[name]).max() + 1e-13
        )


@each_shape
@pytest.mark.parametrize("star", [plain_star, spotted_star])
def test_exposures_are_means_of_instants(shape, star):
    system, exposure = System(star(), planet_of(shape)), 0.02
    time = np.linspace(-0.08, 0.08, 401)
    offsets = (np.arange(4000) + 0.5) / 4000 - 0.5
    expected = system.flux(time[::50, None] + exposure * offsets).mean(axis=1)
    np.testing.assert_allclose(system.flux(time[::50], exposure_time=exposure), expected, rtol=0, atol=1e-9)
    curve = system.prepare(time, ["b.r"], exposure_time=exposure)
    np.testing.assert_allclose(curve(curve.start)[::50], expected, rtol=0, atol=1e-9)


def test_an_exposure_finds_a_brief_graze():
    def system(impact):
        return System(Primary(0), planet_of(SHAPES["oblate"], impact=impact))

    time = np.linspace(-0.01, 0.01, 20001)
    impact = brentq(lambda impact: 1 - system(impact).flux(time[::10]).min() - 2e-6, 1.0, 1.12)
    lost = (1 - system(impact).flux(time)).sum() * 1e-6
    assert lost > 0
    assert 1 - system(impact).flux(0.031, exposure_time=0.1) == pytest.approx(lost / 0.1, abs=1e-10)


def test_shapes_differ_by_band():
    for name, values in [("asymmetry", [0.0, 0.2, -0.1]), ("outline", [[0.0, 0.1, 0.02], [0.0, 0.03, -0.1]])]:
        system = System(plain_star(vsini=3e3), planet_of({name: values}, nwav=3))
        flux, gradient = system.flux(TIME, gradient=[f"b.{name}"])
        for band in range(3):
            one = System(plain_star(vsini=3e3), planet_of({name: np.array(values)[..., band]}))
            expected, derivative = one.flux(TIME, gradient=[f"b.{name}"])
            np.testing.assert_allclose(system.flux(TIME)[:, band], expected, rtol=0, atol=2e-15)
            np.testing.assert_allclose(flux[:, band], expected, rtol=0, atol=2e-15)
            np.testing.assert_allclose(gradient[f"b.{name}"][..., band], derivative[f"b.{name}"], atol=1e-15)
            np.testing.assert_allclose(system.velocity(TIME)[:, band], one.velocity(TIME), rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", ["limbs", "rings", "stretched"])
def test_the_anomaly_is_the_mean_velocity_of_what_is_in_view(name):
    system = System(Primary(0, u=[0.6], vsini=5e3), planet_of(SHAPES[name]))
    for time in (-0.055, 0.02):
        place, theta = centre(system, time), 180 + 120 * time
        flux, moment = (
            silhouettes.hidden(
                lambda x, y, z, n=n: x**n * (0.4 + 0.6 * z) / (0.8 * np.pi),
                system.secondaries[0],
                place,
                theta,
            )
            for n in (0, 1)
        )
        assert system.velocity(time) == pytest.approx(-5e3 * moment / (1 - flux), abs=1e-9)
    assert_gradient_is_right(system, [*names_of(SHAPES[name]), "b.r", "b.impact"], "velocity")


@each_shape
def test_doubles_agree_with_32_digits(shape):
    precise = System(spotted_star(multi=True), planet_of(shape)).flux(TIME[::3])
    np.testing.assert_allclose(
        System(spotted_star(), planet_of(shape)).flux(TIME[::3]), precise, rtol=0, atol=5e-15
    )


@each_shape
def test_a_shape_survives_a_pickle_and_its_repr(shape):
    system = System(plain_star(), planet_of(shape))
    for same in (pickle.loads(pickle.dumps(system)), eval(repr(system))):
        np.testing.assert_array_equal(same.flux(TIME), system.flux(TIME))
    curve = system.prepare(TIME, names_of(shape))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(curve))(curve.start), curve(curve.start))
    assert {f"b.{name}" for name in shape} <= set(system.flux(TIME, gradient=True)[1])


def test_obliquity_and_azimuth_are_a_form_of_the_axis():
    planet = Secondary(azimuth=90.0)
    planet.obliquity = 30.0
    np.testing.assert_allclose(planet.axis, [0.5, np.sqrt(0.75), 0.0], atol=1e-16)
    planet.axis = [0, 1, -1]
    assert (planet.obliquity, planet.azimuth) == pytest.approx((45.0, 180.0))


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"outline": [1.0, 0.0]}, "reaches its centre"),
        ({"outline": [0, 0, 0.8, 0.8]}, "reaches its centre"),
        ({"outline": [np.nan]}, "finite"),
        ({"outline": [0.0] * 101}, "at most 100"),
        ({"asymmetry": 1.0}, "below 1"),
        ({"oblateness": 1.0}, "below 1"),
        ({"elongation": -0.1}, "elongation"),
        ({"asymmetry": 0.1, "oblateness": 0.1}, "two kinds of shape"),
        ({"outline": [0.1], "elongation": 0.1}, "two kinds of shape"),
        ({"ring_inner": 0.9, "ring_outer": 2.0}, "inside their planet"),
        ({"ring_inner": 0.0, "ring_outer": 2.0}, "inside their planet"),
        ({"ring_inner": 1.1, "ring_outer": 2.0, "elongation": 0.2}, "inside their planet"),
        ({"ring_opacity": 1.1}, "from 0 to 1"),
        ({"obliquity": 10.0, "axis": [0, 1, 0]}, "two forms"),
    ],
)
def test_bad_shapes_are_refused(shape, message):
    with pytest.raises(ValueError, match=message):
        Secondary(**shape)


def test_lights_that_only_discs_can_hide_are_refused():
    for other in (Secondary(0, albedo=0.3), Secondary(0, r=0.0, L=1e-3)):
        with pytest.raises(ValueError, match="only by discs"):
            System(plain_star(), planet_of(RINGS), other).flux(TIME)
