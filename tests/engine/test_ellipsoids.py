"""Ellipsoids that shine: oblate, gravity-darkened stars, and stretched planets."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import ellipsoids
from reference.ellipsoids import Solid
from scipy.integrate import quad_vec
from starry_rs import Primary, Secondary, System, gravity_darkening, read_system, write_system

Y = [1.0, 0.1, -0.2, 0.15, 0.05, -0.08, 0.12, 0.03, -0.06]
STAR = {"u": [0.4, 0.22], "oblateness": 0.12, "gravity_darkening": 0.5, "inc": 55.0, "obl": 35.0}
SPIN = {"oblateness": None, "vsini": 1.5e5, "mass": 2.0, "r_m": 1.6e9}
PLANET = {"r": 0.13, "a": 6.0, "porb": 3.0, "t0": 0.0, "inc": 86.0, "Omega": 10.0}
TILT = {"obliquity": 35.0, "azimuth": 50.0}
SPOTS = [(25.0, -10.0, 20.0, 0.4), (10.0, 75.0, 35.0, -0.2)]
#: The keywords of a star and of its secondaries.
CASES = {
    "oblate": ({"gravity_darkening": 0.0}, {}),
    "darkened": ({}, {}),
    "near break-up": ({"oblateness": 0.3, "law": "power2", "u": [0.6, 0.7]}, {}),
    "mapped": ({"lmax": 2, "y": Y, "prot": 0.7, "law": "logarithmic"}, {}),
    "spotted": ({"spots": SPOTS, "prot": 0.9, "law": "squareroot"}, {}),
    "ringed": ({}, {"oblateness": 0.1, "ring_inner": 1.3, "ring_outer": 2.0, "ring_opacity": 0.6} | TILT),
    "two planets": ({}, {}, {"r": 0.1, "a": 9.0, "porb": 4.0, "inc": 87.0, "t0": 0.004}),
    "stretched": (
        {"oblateness": 0.0, "gravity_darkening": 0.0},
        {"lmax": 2, "y": Y, "L": 0.5, "u": [0.3], "elongation": 0.25, "oblateness": 0.1} | TILT,
    ),
    "round companion": ({}, {"lmax": 2, "y": Y, "r": 0.4, "L": 0.5}),
    "binary": ({}, {"r": 0.9, "L": 0.6, "u": [0.5], "oblateness": 0.2, "gravity_darkening": 0.4} | TILT),
}
each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
TRANSIT = np.array([-0.075, -0.069, -0.055, -0.02, 0.031, 0.066, 0.078])
TIME = np.concatenate([TRANSIT, [0.7], 1.5 + TRANSIT[[1, 3, 5]]])


def system_of(star, *planets, **keywords):
    secondaries = [Secondary(**{"lmax": 0} | PLANET | planet) for planet in planets]
    return System(Primary(**{"lmax": 0} | STAR | star), *secondaries, **keywords)


def solids_of(system, time):
    """The reference's bodies, on circular orbits."""
    solids = []
    for body in system.bodies:
        shared = ("oblateness", "gravity_darkening", "law", "u", "y", "axis", "inc", "r")
        solid = Solid(**{name: getattr(body, name) for name in shared}, spots=list(body.spots))
        if body is system.primary:
            solid.obl, solid.theta = body.obl, 360 * time / body.prot
        else:
            phase = 2 * np.pi * (time - body.t0) / body.porb
            solid.obl, solid.elongation = body.Omega, body.elongation
            solid.centre = Solid(inc=body.inc, obl=body.Omega).rotation() @ [np.sin(phase), 0, np.cos(phase)]
            solid.centre, solid.theta = body.a * solid.centre, np.degrees(phase) - 180
            if body.ring_outer > body.ring_inner:
                solid.ring = body.ring_inner, body.ring_outer, body.ring_opacity
        solids.append(solid)
    return solids


def reference(system, time):
    solids = solids_of(system, time)
    pairs = zip(system.bodies, solids, strict=True)
    return [body.L and body.L * ellipsoids.flux(solid, solids) for body, solid in pairs]


@each_case
def test_the_flux_is_that_of_direct_integration(case):
    system = system_of(*case)
    time = TIME if system.secondaries[0].L else TRANSIT
    expected = np.transpose([reference(system, one) for one in time])
    assert np.ptp(expected[0]) > 5e-3
    np.testing.assert_allclose(system.flux(time, total=False), expected, rtol=0, atol=2e-13)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    oblateness=st.floats(0.001, 0.3),
    power=st.floats(0, 1.5),
    inc=st.floats(0, 180),
    obl=st.floats(-180, 180),
    log_radius=st.floats(-2, 1),
    angle=st.floats(0, 2 * np.pi),
    side=st.sampled_from([-1, 1]),
    gap=st.sampled_from([0, 1e-14, 1e-10, 1e-6, 1e-3, 0.03, 0.3, -1e-14, -1e-10, -1e-6, -1e-3, -0.03, -0.3]),
    law=st.sampled_from(["polynomial", "power2", "nonlinear"]),
)
def test_a_disc_near_tangency(oblateness, power, inc, obl, log_radius, angle, side, gap, law):
    shape = {"oblateness": oblateness, "gravity_darkening": power, "inc": inc, "obl": obl}
    shape |= {"law": law, "u": [0.5, 0.3]}
    star, radius = Solid(**shape), 10**log_radius
    radii = star.outline()[1]
    normal = np.linalg.solve(radii.T, [np.cos(angle), np.sin(angle)])
    x, y = radii @ [np.cos(angle), np.sin(angle)] + (side * radius + gap) * normal / np.hypot(*normal)
    expected = ellipsoids.flux(star, [Solid(centre=(x, y, 1.0), r=radius)])
    assert Primary(0, **shape).flux(xo=x, yo=y, ro=radius) == pytest.approx(expected, rel=0, abs=5e-13)


@pytest.mark.parametrize("law", ["polynomial", "power2"])
def test_the_limit_of_no_oblateness_is_the_sphere(law):
    star = {"lmax": 2, "y": Y, "prot": 0.4, "law": law, "spots": SPOTS}
    planets, time = ({"r": 0.3}, {"r": 0.2, "t0": 0.01, "inc": 88.0}), np.linspace(-0.2, 0.2, 300)
    flat, sphere = (system_of(star | {"oblateness": f}, *planets).flux(time) for f in (1e-300, 0.0))
    np.testing.assert_allclose(flat, sphere, rtol=0, atol=1e-13)


@pytest.mark.parametrize("opening", [1e-2, 1e-4, 1e-6, 1e-9])
@pytest.mark.parametrize("radius", [0.08, 1.2])
def test_rings_that_are_all_but_edge_on(opening, radius):
    planet = {"r": radius, "inc": 90.0, "ring_inner": 1.2, "ring_outer": 2.4, "obliquity": opening}
    time = np.linspace(-0.3, 0.3, 101)
    flat, sphere = (system_of({"oblateness": f}, planet).flux(time) for f in (1e-300, 0.0))
    np.testing.assert_allclose(flat, sphere, rtol=0, atol=1e-13)


@pytest.mark.parametrize("inc", [0.0, 60.0, 90.0])
@pytest.mark.parametrize("radius", [1e-3, 30.0, 90.0, 135.0, 180.0])
def test_spots_of_every_size_in_that_limit(inc, radius):
    view = {
        "xo": [0.0, 0.0, 0.4, -0.2, 0.95],
        "yo": [0.0, 0.1, 0.0, 0.6, 0.1],
        "ro": [1.0, 0.1, 0.1, 0.5, 0.1],
    }
    for lat, lon in [(90, 0), (0, 45), (0, 180), (-30, 90)]:
        star = {"u": [0.4, 0.2], "inc": inc, "spots": [(lat, lon, radius, 0.3)]}
        flat, sphere = (Primary(0, oblateness=f, **star).flux(**view) for f in (1e-300, 0.0))
        np.testing.assert_allclose(flat, sphere, rtol=0, atol=1e-13)


def test_edges_that_coincide():
    twins = system_of({}, {}, {"a": 6.0})
    np.testing.assert_allclose(twins.flux(TRANSIT), system_of({}, {}).flux(TRANSIT), rtol=0, atol=1e-14)
    pole_on = {"inc": 0.0, "oblateness": 0.2, "gravity_darkening": 0.5}
    assert Primary(0, **pole_on).flux(ro=1.0) == pytest.approx(0, abs=1e-14)
    for lat, expected in [(90, 0.6), (-90, 1.0)]:
        assert Primary(0, **pole_on, spots=[(lat, 0, 90, 0.4)]).flux() == pytest.approx(expected, abs=1e-13)


def test_32_digits_agree():
    star = {"lmax": 1, "y": Y[:4], "prot": 1.0}
    wide, plain = (system_of(star | {"multi": multi}, {}).flux(TRANSIT[1:4]) for multi in (True, False))
    np.testing.assert_allclose(wide, plain, rtol=0, atol=2e-14)


def assert_gradient(compute, system, names, atol):
    _, gradient = compute(None, gradient=names)
    for name in names:
        value = system[name]
        step = 1e-7 if name.endswith(("t0", "porb", "prot")) else 1e-6 * max(abs(value), 1)
        slope = (compute({name: value + step}) - compute({name: value - step})) / (2 * step)
        size = np.abs(slope).max()
        np.testing.assert_allclose(
            gradient[name], slope, rtol=0, atol=2e-6 * size + atol / step, err_msg=name
        )


def free_names(system):
    names = ["b.r", "b.a", "b.inc", "b.Omega", "b.t0", "b.porb", "A.inc", "A.obl", "A.u[1]", "A.u[2]"]
    optional = ["oblateness", "gravity_darkening", "elongation", "L", "obliquity", "azimuth"]
    for name, body in zip(system.names, system.bodies, strict=True):
        names += [f"{name}.{one}" for one in optional if getattr(body, one, 0) and f"{name}.{one}" != "A.L"]
        names += [f"{name}.y[1,0]", f"{name}.y[2,-1]"] if body.lmax else []
    if len(system.primary.spots):
        names += [f"A.spot_{part}[1]" for part in ("lat", "lon", "radius", "contrast")] + ["A.prot"]
    return names + (["b.ring_inner", "b.ring_outer", "b.ring_opacity"] if system["b.ring_outer"] > 1 else [])


@each_case
def test_the_gradient_is_that_of_differences(case):
    system = system_of(*case)
    assert_gradient(lambda *args, **more: system.flux(TIME, *args, **more), system, free_names(system), 2e-14)


def test_the_derivatives_of_a_sphere_by_its_shape():
    system = system_of({"oblateness": 0.0}, {"L": 0.3, "u": [0.4]})
    names, step = ["A.oblateness", "b.oblateness", "b.elongation"], 1e-5
    flux, gradient = system.flux(TIME, gradient=names)
    for name in names:
        once, twice = (system.flux(TIME, {name: k * step}) - flux for k in (1, 2))
        np.testing.assert_allclose(gradient[name], (4 * once - twice) / (2 * step), rtol=0, atol=2e-8)


def test_the_oblateness_follows_the_spin():
    system = system_of(SPIN, {})
    squared = (1.5e5 / np.sin(np.radians(55))) ** 2 * 1.6e9 / (2 * 1.3271244e20)
    assert system.primary.oblateness is None
    assert system["A.oblateness"] == pytest.approx(squared / (2 + squared), rel=1e-14)
    fixed = system.flux(TRANSIT, {"A.oblateness": system["A.oblateness"]})
    np.testing.assert_array_equal(system.flux(TRANSIT), fixed)
    names = ["A.vsini", "A.inc", "A.mass", "A.r_m"]
    assert_gradient(lambda *args, **more: system.flux(TRANSIT, *args, **more), system, names, 2e-14)
    assert "A.vsini" in system.flux(TRANSIT, gradient=True)[1]


def test_an_eclipse_depth_is_held_as_the_shape_changes():
    planet = {"lmax": 2, "y": Y, "eclipse_depth": 0.2, "elongation": 0.2, "oblateness": 0.05}
    system = system_of({}, planet)
    assert system.flux([1.5], {"b.inc": 60.0}, total=False)[1, 0] == pytest.approx(0.2, abs=1e-14)
    names = ["b.elongation", "b.inc", "b.y[1,0]", "b.eclipse_depth", "b.oblateness"]
    assert_gradient(lambda *args, **more: system.flux(TIME, *args, **more), system, names, 2e-14)


@pytest.mark.parametrize("name", ["darkened", "spotted", "stretched", "binary"])
def test_an_exposure_is_the_mean_of_instants(name):
    system, exposure, time = system_of(*CASES[name]), 0.02, TIME[[1, 5, 8]]
    expected = quad_vec(lambda share: system.flux(time + share * exposure), -0.5, 0.5, epsabs=1e-11, epsrel=0)
    np.testing.assert_allclose(system.flux(time, exposure_time=exposure), expected[0], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "exposure"), [("darkened", 0.0), ("darkened", 0.003), ("stretched", 0.003), ("ringed", 0.0)]
)
def test_a_prepared_curve_agrees(name, exposure):
    system, free = system_of(*CASES[name]), ["b.r", "b.t0", "b.porb", "A.inc", "b.inc"]
    time = np.concatenate([np.linspace(middle - 0.2, middle + 0.2, 1500) for middle in (0, 4.5)])
    curve = system.prepare(time, free, exposure_time=exposure)
    x = np.array([system[one] for one in free])
    pieces = [system.flux(part, gradient=free, exposure_time=exposure) for part in time[::60, None]]
    flux, jacobian = curve.jacobian(x)
    np.testing.assert_allclose(flux[::60], [one[0][0] for one in pieces], rtol=0, atol=1e-9)
    expected = [[one[1][name][0] for name in free] for one in pieces]
    np.testing.assert_allclose(jacobian.T[::60], expected, rtol=0, atol=1e-6)


def test_the_design_matrix_gives_the_flux():
    system = system_of(*CASES["mapped"])
    design = system.design_matrix(TIME)[:, system.map_indices["A"]]
    np.testing.assert_allclose(design @ Y, system.flux(TIME), rtol=0, atol=1e-13)
    star, view = system.primary, {"theta": [10.0, 70.0], "xo": 0.4, "ro": 0.2}
    np.testing.assert_allclose(star.design_matrix(**view) @ Y, star.flux(**view), rtol=0, atol=1e-13)


def test_each_band_has_its_own_darkening():
    powers, radii, laws = [0.3, 0.8], [0.1, 0.12], np.array([[0.4, 0.2], [0.1, 0.3]])
    for r in (radii, [0.1, 0.1]):
        star = {"nwav": 2, "gravity_darkening": powers, "u": laws, "vsini": 1e5}
        system = system_of(star, {"nwav": 2, "r": r})
        flux, gradient = system.flux(TRANSIT, gradient=["A.gravity_darkening"])
        for band in range(2):
            star = {"gravity_darkening": powers[band], "u": laws[:, band], "vsini": 1e5}
            alone = system_of(star, {"r": r[band]})
            one, slopes = alone.flux(TRANSIT, gradient=["A.gravity_darkening"])
            np.testing.assert_allclose(flux[:, band], one, rtol=0, atol=1e-14)
            by_band = gradient["A.gravity_darkening"][:, band]
            np.testing.assert_allclose(by_band, slopes["A.gravity_darkening"], rtol=0, atol=1e-14)
            np.testing.assert_allclose(system.velocity(TRANSIT)[:, band], alone.velocity(TRANSIT), atol=1e-8)


def test_the_anomaly_is_the_mean_velocity_of_the_light():
    system = system_of({"vsini": 1e5, "lmax": 2, "y": Y, "prot": 0.7}, {})
    sin, cos = np.sin(np.radians(35)), np.cos(np.radians(35))
    for time in TRANSIT[1:5]:
        star, planet = solids_of(system, time)
        mean = ellipsoids.light(star, [planet], lambda x, y: x * cos + y * sin) / ellipsoids.light(
            star, [planet]
        )
        assert system.velocity([time])[0] == pytest.approx(1e5 * mean, abs=1e-7)
    system = system_of(SPIN | {"lmax": 1, "y": Y[:4], "prot": 0.7, "shear": 0.2}, {})
    names = ["A.vsini", "A.inc", "A.obl", "A.gravity_darkening", "A.shear", "A.y[1,0]", "b.r", "b.t0"]
    assert_gradient(lambda *args, **more: system.velocity(TRANSIT, *args, **more), system, names, 1e-9)


def test_the_image_is_flattened_and_darkened():
    shape = STAR | {"spots": SPOTS}
    star, solid, (x, y) = Primary(0, **shape), Solid(**shape), np.array([[0.1, -0.5, 0.7], [0.3, 0.2, 0.5]])
    expected = solid.intensity(x, y) * solid.dimming(x, y) / ellipsoids.light(Solid(**STAR))
    np.testing.assert_allclose(star(x=x, y=y), expected, rtol=1e-12)
    image = star.render(res=200)
    assert np.isfinite(image).mean() * 4 == pytest.approx(np.pi * np.linalg.det(solid.outline()[1]), rel=3e-3)
    assert np.nansum(image) / 100**2 == pytest.approx(star.flux(), rel=3e-3)


@pytest.mark.parametrize("star", [{}, SPIN], ids=["given", "from the spin"])
def test_copies_and_files_keep_the_shape(star, tmp_path):
    system = system_of(star, CASES["binary"][1])
    write_system(system, tmp_path / "system.toml")
    for other in (
        pickle.loads(pickle.dumps(system)),
        copy.deepcopy(system),
        read_system(tmp_path / "system.toml"),
    ):
        assert other.primary.oblateness == system.primary.oblateness
        np.testing.assert_array_equal(other.flux(TIME), system.flux(TIME))


@pytest.mark.parametrize(
    ("star", "planet", "message"),
    [
        (SPIN | {"vsini": 4e5}, {}, "past break-up"),
        (SPIN | {"inc": 0.0}, {}, "past break-up"),
        ({"oblateness": 0.34}, {}, "breaks up at 1/3"),
        ({"oblateness": -0.1}, {}, "at least 0"),
        ({"oblateness": None, "vsini": 1e5}, {}, "needs the primary's mass and r_m"),
        ({"gravity_darkening": np.nan}, {}, "gravity_darkening"),
        ({}, {"L": 0.1, "elongation": 0.1, "gravity_darkening": 0.3}, "no elongation"),
        ({}, {"albedo": 0.3}, "reflected light"),
        ({"oblateness": 0.0}, {"albedo": 0.3, "elongation": 0.1}, "reflected light"),
        ({}, {"asymmetry": 0.1}, "asymmetry or an outline"),
        ({}, {"L": 0.1, "r": 0.0}, "cannot be a point"),
    ],
)
def test_what_cannot_be_computed_is_refused(star, planet, message):
    with pytest.raises(ValueError, match=message):
        system_of(star, planet).flux(TIME)


def test_nothing_takes_an_ellipsoid_for_a_sphere():
    star = Primary(1, **STAR, vsini=1e5)
    for call in (
        lambda: star.flux(ro=0.1, gradient=True),
        lambda: star.flux(xs=3.0),
        lambda: star.flux(occultors=[(0, 0, 0.1), (0.5, 0, 0.1)]),
    ):
        with pytest.raises(ValueError, match="is no sphere"):
            call()


def test_the_animation_of_a_system_has_each_outline(tmp_path):
    system = system_of({}, CASES["stretched"][1] | {"r": 0.4, "a": 2.0})
    system.show(np.linspace(-0.3, 0.3, 20), frames=2, res=20, file=tmp_path / "system.gif")
    assert (tmp_path / "system.gif").stat().st_size > 1000


def test_a_spin_past_break_up_is_impossible_in_a_fit():
    system = system_of(SPIN, {})
    curve = system.prepare(TRANSIT, ["A.inc"], system.flux(TRANSIT), 1e-4)
    assert np.isfinite(curve.log_likelihood([60.0]))
    assert curve.log_likelihood([10.0]) == -np.inf


def test_gravity_darkening_is_the_slope_of_plancks_law():
    x = 14387.768775039337 / (0.8 * 7000)
    assert gravity_darkening(7000, 0.8, beta=0.25) == pytest.approx(0.25 * x / -np.expm1(-x), rel=1e-12)
    assert gravity_darkening(30000, (150, 200)) == pytest.approx(0.22, rel=2e-3)
