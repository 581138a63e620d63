"""What must hold whatever the numbers are."""

import numpy as np
import pytest
from reference import dense_map, surface
from reference.cases import LAWS, QUADRATIC, TILT
from reference.systems import ALBEDO, MOON, STAR, SYSTEMS, TIMED
from starry_rs import Map, Primary, Secondary, System

from engine import build, close, needs_long_double, spotted, track

DEGREES = [1, 2, 5, 12, 40]
DARKENING = [{}, {"u": QUADRATIC}, *({"law": law, "u": u} for law, u in LAWS.items())]
SOURCE = {"xs": 0.9, "ys": -0.5, "zs": 0.4}


def scenes(count):
    """Keywords for each kind of call."""
    one = track(count)
    two = {"theta": one["theta"], "occultors": [(one["xo"], one["yo"], 0.3), (0.8 * one["xo"], 0.4, 0.25)]}
    return {
        "clear": {"theta": one["theta"]},
        "one": one,
        "two": two,
        "lit": one | SOURCE,
        "lit two": two | SOURCE,
    }


def power(body):
    return [np.linalg.norm(body[l, :]) for l in range(body.lmax + 1)]


@pytest.mark.parametrize("lmax", [*DEGREES, 200])
def test_rotations_compose_and_keep_each_degrees_power(lmax):
    twice, once = spotted(lmax), spotted(lmax)
    twice.rotate(40)
    twice.rotate(-165)
    once.rotate(-125)
    close(twice.y, once.y, 1e-14)
    close(power(twice), power(spotted(lmax)), 1e-14)
    twice.rotate(125 + 720)
    close(twice.y, dense_map(lmax), 1e-14)


@pytest.mark.parametrize(
    "axis", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, -1), (1e-9, 0, 1), (1e-9, -1, 0), (3, 4, 5)]
)
@pytest.mark.parametrize("theta", [0, 1e-7, 90, 180, 180 - 1e-7, -77])
def test_rotation_moves_the_surface_as_the_matrix_moves_points(axis, theta):
    body = Map(lmax=7, y=dense_map(7), axis=axis)
    x, y = np.array([0.0, 0.3, -0.6, 0.1]), np.array([0.0, 0.5, 0.2, -0.9])
    expected = surface.intensity(body.y, surface.rotation(axis, theta).T @ [x, y, np.sqrt(1 - x * x - y * y)])
    close(body(theta=theta, x=x, y=y), expected, 1e-14)
    body.rotate(theta)
    close(body(x=x, y=y), expected, 1e-14)


@pytest.mark.parametrize("lmax", [0, 1, 6, 30, 200])
@needs_long_double
def test_intensity_on_the_surface(lmax):
    lat, lon = np.array([90, -90, 0, 89.999, 33.0, -61.0]), np.array([0, 10, 180, -70, 95.0, -400.0])
    north, east = np.radians(lat, dtype=np.longdouble), np.radians(lon, dtype=np.longdouble)
    point = np.cos(north) * np.sin(east), np.sin(north), np.cos(north) * np.cos(east)
    body = spotted(lmax, u=QUADRATIC)
    close(body.intensity(lat, lon), surface.intensity(body.y, point), 1e-13)
    close(body.intensity_design_matrix(lat, lon) @ body.y, body.intensity(lat, lon), 1e-13)


@pytest.mark.parametrize("darkening", DARKENING, ids=str)
@needs_long_double
def test_intensity_on_the_sky(darkening):
    x, y = np.array([0.0, 0.3, -0.6, 0.0]), np.array([0.0, 0.5, 0.2, -0.999])
    z = np.sqrt(1 - x * x - y * y)
    body = spotted(4, **darkening)
    expected = surface.intensity(body.y, surface.orientation(50, **TILT).T @ [x, y, z])
    close(body(theta=50, x=x, y=y), expected * surface.darkening(body.law, body.u)(z), 1e-13)
    assert np.isfinite(body(x=1.0))
    assert np.isnan(body(x=0.8, y=0.61))


def test_polynomial_coefficients_give_the_intensity():
    body, x, y = Map(lmax=2, y=dense_map(2)), 0.3, -0.5
    z = np.sqrt(1 - x * x - y * y)
    close(body.p @ [1, x, z, y, x * x, x * z, x * y, y * z, y * y], body(x=x, y=y), 1e-15)
    close(
        body.g @ [1, 2 * x, z, y, 3 * x * x, -3 * x * z, 2 * x * y, 3 * y * z, y * y], body(x=x, y=y), 1e-15
    )


@pytest.mark.parametrize("darkening", DARKENING, ids=str)
@pytest.mark.parametrize("scene", scenes(2))
@pytest.mark.parametrize("lmax", [0, 2, 9])
def test_flux_is_linear_in_y(lmax, scene, darkening):
    body, call = spotted(lmax, **darkening), scenes(13)[scene]
    matrix = body.design_matrix(**call)
    close(body.flux(**call, gradient=True)[1]["y"], matrix.T, 1e-13)
    for y in (body.y, -3 * dense_map(lmax, 1), np.zeros(body.N), np.eye(body.N)[-1], np.eye(body.N)[0]):
        body.y = y
        close(body.flux(**call), matrix @ y, 1e-11 if "law" in darkening else 1e-13)


@pytest.mark.parametrize("lmax", DEGREES)
def test_turning_map_and_occultor_together_changes_nothing(lmax):
    call = track(31)
    place = (call["xo"] + 1j * call["yo"]) * np.exp(1j * np.radians(117))
    turned = spotted(lmax, u=QUADRATIC, obl=TILT["obl"] + 117).flux(
        **call | {"xo": place.real, "yo": place.imag}
    )
    close(turned, spotted(lmax, u=QUADRATIC).flux(**call), 1e-14)


@pytest.mark.parametrize("darkening", DARKENING, ids=str)
def test_higher_degrees_that_are_zero_change_nothing(darkening):
    """Each degree may take another kernel."""
    expected = spotted(1, **darkening).flux(**track(41))
    for lmax in (2, 3, 5, 8, 13, 21):
        body = Map(lmax=lmax, y=np.pad(dense_map(1), (0, (lmax + 1) ** 2 - 4)), **TILT, **darkening)
        close(body.flux(**track(41)), expected, 1e-11 if "law" in darkening else 1e-14)


@pytest.mark.parametrize("darkening", DARKENING, ids=str)
def test_a_uniform_map_has_unit_flux_and_a_hidden_one_none(darkening):
    close(Map(**darkening).flux(theta=[0, 77]), [1, 1], 1e-15)
    close(spotted(4, **darkening).flux(xo=[0, 0.5, 1], ro=[1, 1.5, 7]), [0, 0, 0], 0)


@pytest.mark.parametrize(
    ("law", "u", "polynomial"),
    [
        ("squareroot", (0.6, 0), (0.6,)),
        ("logarithmic", (0.6, 0), (0.6,)),
        ("power2", (0.6, 1), (0.6,)),
        ("power2", (0.6, 2), (1.2, -0.6)),
        ("power2", (0.6, 0), ()),
        ("nonlinear", (0, 0.5, 0, 0.1), (0.7, -0.1)),
    ],
)
def test_laws_that_are_polynomials(law, u, polynomial):
    for lmax in (0, 3):
        close(
            spotted(lmax, law=law, u=u).flux(**track(41)),
            spotted(lmax, u=polynomial).flux(**track(41)),
            1e-11,
        )


def test_a_shadow_is_counted_once_in_any_order():
    body, call = spotted(4, u=QUADRATIC), track(41)
    disc, other = (call["xo"], call["yo"], 0.3), (0.2, 0.3, 0.4)
    alone = body.flux(**call)
    for occultors in ([disc], [disc, disc], [(*disc[:2], 0.1), disc], [disc, (9, 9, 1)], [disc, (0, 0, 0)]):
        close(body.flux(theta=call["theta"], occultors=occultors), alone, 1e-14)
    close(body.flux(occultors=[disc, other]), body.flux(occultors=[other, disc, other]), 1e-14)
    close(body.flux(theta=call["theta"], occultors=[]), body.flux(theta=call["theta"]), 0)


def test_day_and_night_differ_by_a_map():
    """max(0, n·s) − max(0, −n·s) = n·s, and a uniform map times n·s is a dipole."""
    source, call = np.array([0.48, -0.6, 0.64]), track(41)
    day, night = (Map(lmax=0).flux(**call, xs=s[0], ys=s[1], zs=s[2]) for s in (source, -source))
    dipole = Map(lmax=1, y=[0, *source[[1, 2, 0]] / np.sqrt(3)])
    close(day - night, dipole.flux(**call | {"theta": 0}), 1e-14)


@pytest.mark.parametrize("exposure", [0, 0.03])
@pytest.mark.parametrize(
    "name", ["transit time", "binary, delay", "reflection, moon, delay", "forms", "power2"]
)
def test_a_systems_design_matrix_gives_each_bodys_light(name, exposure):
    system, bodies = build(SYSTEMS[name], exposure_time=exposure)
    time = np.concatenate([np.linspace(0.2, 0.4, 9), np.linspace(1.0, 1.7, 29)])
    matrix, columns = system.design_matrix(time), system.map_indices
    assert matrix.shape == (len(time), max(part.stop for part in columns.values()))
    for key, body, flux in zip("Abc", bodies, system.flux(time, total=False), strict=False):
        light = matrix[:, columns[key]] @ (body.L * body.y)
        if f"{key}.albedo" in columns:
            light += matrix[:, columns[f"{key}.albedo"]] @ np.atleast_1d(system[f"{key}.albedo"])
        close(light, flux, 1e-9 if exposure else 1e-11 if name in LAWS else 1e-13)


def test_a_dark_body_still_has_its_columns():
    dark, bright = (build([STAR, TIMED | {"L": L}])[0].design_matrix([0.3, 0.9, 1.21]) for L in (0.0, 0.1))
    close(dark, bright, 0)


def test_the_order_of_secondaries_does_not_matter():
    _, (star, planet, moon) = build([STAR, TIMED | ALBEDO, MOON])
    time = np.linspace(0.2, 1.4, 301)
    expected = System(star, planet, moon).flux(time, total=False)
    close(System(star, moon, planet).flux(time, total=False), expected[[0, 2, 1]], 1e-14)


def test_the_barycentre_stays_at_the_origin():
    system, _ = build(
        [STAR, TIMED | {"mass_ratio": 0.3}, TIMED | {"a": 20.0, "porb": 9.0, "mass_ratio": 0.1}]
    )
    close(np.array([1, 0.3, 0.1]) @ system.position(np.linspace(0, 9, 20)), np.zeros((3, 20)), 1e-14)


def test_a_locked_planet_repeats_each_orbit_for_a_million_orbits():
    system, _ = build([STAR, TIMED | {"porb": 2.0, "ecc": 0.3, "w": 10.0}])
    time = np.arange(256) / 128
    close(system.flux(time + 2e6), system.flux(time), 1e-9 * 0.1)


def test_compute_and_flux_agree():
    system, bodies = build(SYSTEMS["moon, delay"])
    time = np.linspace(0.2, 0.4, 21)
    system.compute(time, gradient=True)
    close(system.lightcurve, system.flux(time), 1e-15)
    for key, slopes in system.flux(time, gradient=True)[1].items():
        close(system.gradient[key], slopes, 1e-15)
    close([body.lightcurve for body in bodies], system.flux(time, total=False), 1e-14)
    close([[getattr(body, axis) for body in bodies[1:]] for axis in "XYZ"], system.position(time)[:, 1:], 0)


def test_a_bodys_own_methods_include_its_luminosity():
    planet, plain = (
        Secondary(lmax=2, y=dense_map(2), L=0.25, inc=80, Omega=30),
        Map(y=dense_map(2), inc=80, obl=30),
    )
    close(planet.flux(**track(9)), 0.25 * plain.flux(**track(9)), 1e-15)
    close(planet.intensity(10, 20), 0.25 * plain.intensity(10, 20), 1e-15)
    close(planet(x=0.1, y=0.2), 0.25 * plain(x=0.1, y=0.2), 1e-15)
    close(planet.design_matrix(**track(9)) @ planet.y, planet.flux(**track(9)), 1e-15)


def test_a_star_alone_is_a_system():
    star = Primary(lmax=2, y=dense_map(2), prot=4.0, tref=1.0, inc=50)
    time = np.linspace(0, 5, 11)
    close(System(star).flux(time), star.flux(theta=90 * (time - 1)), 1e-14)
