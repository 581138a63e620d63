"""Which shortcuts each kind of system takes, and that each new one agrees with a way that takes none."""

import pickle

import numpy as np
import pytest
from reference import dense_map
from starry_rs import Map, Primary, Secondary, System

from engine import close, identical, shortcuts

PLANET = {"r": 0.1, "a": 10, "porb": 3.5, "impact": 0.3, "t0": 0}
DENSE = np.linspace(-0.1, 0.1, 9000)
TRANSIT = {"Windows", "Tables", "Stretches"}
SPOTS = {"lmax": 6, "y": np.r_[1, dense_map(6, 2)[1:]], "inc": 70}


def system(star=(), planet=(), *others):
    return System(Primary(**{"u": [0.4, 0.25], **dict(star)}), Secondary(**PLANET | dict(planet)), *others)


def pieces(call, time, **options):
    """From calls that are too short for a table."""
    return np.concatenate([call(part, **options) for part in np.array_split(time, len(time) // 100)])


@pytest.mark.parametrize(
    ("star", "planet", "expected"),
    [
        ({}, {}, {*TRANSIT, "Mirror"}),
        ({"law": "power2", "u": [0.6, 0.7]}, {}, {*TRANSIT, "Mirror"}),
        ({"law": "logarithmic"}, {"impact": 0.95}, {*TRANSIT, "Mirror"}),
        ({}, {"ecc": 0.3}, TRANSIT),
        ({"r_m": 7e8}, {}, TRANSIT),
        ({}, {"t_eclipse": 1.75}, TRANSIT),
        (SPOTS, {}, TRANSIT),
        ({}, {"ttv": {0: 0.01}}, {*TRANSIT, "Mirror"}),
        ({}, {"beaming": 1e-4}, {"Tables", "Stretches"}),
        ({}, {"lmax": 1, "y": [1, 0, 0.3, 0.1], "L": 1e-3}, {"Tables", "Stretches"}),
        (SPOTS | {"prot": 9}, {}, set()),
    ],
)
def test_the_symmetries_of_a_system_choose_its_path(star, planet, expected):
    model = system(star, planet)
    assert shortcuts(model, DENSE) == expected
    close(model.flux(DENSE), pieces(model.flux, DENSE), 1e-14)
    curve = model.prepare(DENSE, ["b.r"])
    assert set(curve._core.shortcuts(curve.start)) == expected


def test_few_or_shuffled_samples_take_fewer_shortcuts():
    assert shortcuts(system(), DENSE[::90]) == set()
    assert shortcuts(system(), DENSE * 100) == {"Windows"}
    assert shortcuts(system(), DENSE[::-1]) == {"Windows", "Tables", "Mirror"}


@pytest.mark.parametrize(("t0", "is_alone"), [(0.5, True), (0.17, False), (-7.25, True), (-7.15, False)])
def test_a_planet_that_does_not_transit_among_the_samples_has_no_table(t0, is_alone):
    model = system({}, {}, Secondary(r=0.07, a=12, porb=7, impact=0.5, t0=t0))
    assert ("Stretches" in shortcuts(model, DENSE)) == is_alone
    expected = pieces(model.flux, DENSE)
    assert np.array_equal(expected, pieces(system().flux, DENSE)) == is_alone
    close(model.flux(DENSE), expected, 1e-14)
    curve = model.prepare(DENSE, ["b.r", "c.r"])
    assert ("Stretches" in curve._core.shortcuts(curve.start)) == is_alone
    close(curve(curve.start), expected, 1e-12)


@pytest.mark.parametrize("exposure", [0, 1e-3])
@pytest.mark.parametrize("late", [0.004, -0.3, 0.7])
def test_dense_samples_follow_each_late_transit(late, exposure):
    model = system({}, {"ttv": {0: late, 1: -late, 2: late / 3}})
    time, names = np.linspace(-1.5, 8.5, 200_001), ["b.t0", "b.porb", "b.ttv[1]"]
    curve = model.prepare(time, names, exposure_time=exposure)
    assert "Stretches" in curve._core.shortcuts(curve.start)
    # Samples out of order take no stretches.
    expected, rows = model.flux(time[::-1], gradient=names, exposure_time=exposure)
    close(
        model.flux(time, exposure_time=exposure), model.flux(time[::-1], exposure_time=exposure)[::-1], 1e-14
    )
    flux, jacobian = curve.jacobian(curve.start)
    close(flux, expected[::-1], 1e-10 if exposure else 1e-12)
    close(jacobian, np.array(list(rows.values()))[:, ::-1], 1e-8)


@pytest.mark.parametrize("star", [{"u": []}, {"u": [0.4]}, {"u": [0.4, 0.25]}, {"q": [0.4, 0.3]}])
@pytest.mark.parametrize(
    "planet", [{}, {"r": 1.4, "ecc": 0.4, "w": 20}, {"mass_ratio": 0.3, "ttv": {0: 0.01}}]
)
def test_a_lone_gradient_is_that_of_the_general_way(star, planet):
    lone = System(Primary(**star), Secondary(**PLANET | planet))
    general = System(*lone.bodies, Secondary(r=0, a=1e5, inc=0, porb=1e6))
    time = np.r_[np.linspace(-0.15, 0.15, 97), 1.75, 35.01]
    names = ["time", "b.r", "b.a", "b.impact", "b.t0", "b.porb", "b.ecc", "b.w", "b.Omega", "b.mass_ratio"]
    names += [f"A.{name}" for name, value in star.items() if value]
    (flux, found), (expected, rows) = (one.flux(time, gradient=names) for one in (lone, general))
    close(flux, expected, 2e-15)
    for name in names:
        close(found[name], rows[name], 1e-12)


LAWS = [
    {"u": []},
    {},
    {"law": "power2", "u": [0.6, 0.7]},
    {"law": "nonlinear", "u": [0.5, 0.1, 0.1, -0.1]},
    {"u": [0.3, 0.1, 0.1]},
]


@pytest.mark.parametrize("r", [0.003, 0.1, 0.6, 1.0, 1.3, 30])
@pytest.mark.parametrize("star", LAWS)
def test_an_anomaly_at_the_limb_is_that_of_the_weighted_map(star, r):
    """A gradient takes the map that is weighted by velocity, and a velocity alone takes the edge."""
    model = system({"vsini": 1.0, "obl": 35, **star}, {"r": r, "a": 400, "impact": 0.2 * r})
    contacts = [np.sqrt(max(edge**2 - (0.2 * r) ** 2, 0)) for edge in (1 + r, 1 - r)]
    x = np.r_[np.add.outer(contacts, np.outer([-r, r], np.geomspace(1e-9, 1, 12)).ravel()).ravel(), 0]
    time = np.arcsin(np.r_[x, -x] / 400) * 3.5 / (2 * np.pi)
    # The moment is the velocity times the flux, which is small in a deep eclipse.
    error = (model.velocity(time) - model.velocity(time, gradient=["b.r"])[0]) * model.flux(time)
    close(error, 0 * time, 1e-14 * max(r, 1))


def test_an_orbit_alone_is_the_general_way_to_the_bit():
    other = Secondary(a=40, porb=27, ecc=0.93, w=200, K=-7, ttv={1: 0.2})
    model, time = system({}, {"K": 90, "ecc": 0.2}, other), np.r_[np.linspace(0, 100, 333), np.nan]
    identical(model.velocity(time), model.velocity(time, gradient=["b.K"])[0])


STARS = [
    {},
    {"law": "power2", "u": [0.6, 0.7]},
    {"line_width": 3000, "shear": 0.2, "inc": 60, "prot": 5},
    SPOTS,
]


@pytest.mark.parametrize("exposure", [0, 0.004])
@pytest.mark.parametrize("star", STARS)
def test_velocities_take_tables_and_can_be_prepared(star, exposure):
    model = system({"vsini": 8000, "obl": 30, **star}, {"K": 150, "ecc": 0.2, "w": 40})
    time = np.r_[DENSE, np.linspace(0.2, 30, 500)]
    assert "Tables" in shortcuts(model, time, exposure, velocity=True)
    # A second planet rules out tables.
    direct = System(*model.bodies, Secondary(r=0, a=1e5, inc=0, porb=1e6))
    assert not shortcuts(direct, time, exposure, velocity=True)
    names = ["b.K", "b.porb", "b.t0", "b.r", "b.w", "A.vsini", "A.obl", "A.shear", "A.u[1]"]
    expected, rows = direct.velocity(time, gradient=names, exposure_time=exposure)
    rows, speed = np.array(list(rows.values())), 8150
    close(model.velocity(time, exposure_time=exposure), expected, speed * (1e-10 if exposure else 1e-14))

    data = expected + np.random.default_rng(0).normal(size=time.size)
    curve = model.prepare(time, names, data, 2.0, exposure_time=exposure, observable="velocity")
    curve = pickle.loads(pickle.dumps(curve))
    found, jacobian = curve.jacobian(curve.start)
    close(found, expected, speed * (1e-10 if exposure else 1e-12))
    tolerance = 1e-8 * np.abs(rows).max(axis=1, keepdims=True) + (
        1e-10 * speed if exposure else 1e-13 * speed
    )
    close(jacobian, rows, tolerance)
    value, gradient = curve.log_likelihood(curve.start, gradient=True)
    close(value, -0.5 * np.sum(((data - found) / 2) ** 2 + np.log(8 * np.pi)), 1e-6)
    close(gradient, jacobian @ (data - found) / 4, tolerance[:, 0] * time.size**0.5)
    close(curve.vjp(curve.start, data), jacobian @ data, tolerance[:, 0] * np.linalg.norm(data))


@pytest.mark.parametrize("exposure", [0, 0.004])
def test_prepared_velocities_have_bands_and_late_transits(exposure):
    star = {"nwav": 2, "u": [[0.4, 0.2], [0.2, 0.1]], "vsini": 5000}
    model = system(star, {"nwav": 2, "r": [0.1, 0.12], "K": -50, "ttv": {0: 0.01, 1: -0.02}})
    time, names = np.r_[DENSE[::30], 3.5 + DENSE[::30], 1:9:50j], ["b.ttv[0]", "b.ttv[1]", "b.K"]
    expected, rows = model.velocity(time, gradient=names, exposure_time=exposure)
    curve = model.prepare(time, names, exposure_time=exposure, observable="velocity")
    found, jacobian = curve.jacobian(curve.start)
    close(found, expected, 1e-7)
    close(jacobian, list(rows.values()), 1e-5)


@pytest.mark.parametrize("prot", [0.7, -30])
def test_a_turning_star_has_its_mean_in_closed_form(prot):
    model, rng = system(SPOTS | {"prot": prot}, {"L": 1e-3}), np.random.default_rng(1)
    time, exposure = np.r_[rng.uniform(0.3, 1.4, 60), np.nan], np.r_[0, 1e-12, rng.uniform(0, 0.3, 59)]
    assert shortcuts(model, time, 0.1) == {"Sweep"}
    names, (nodes, weights) = ["time", "A.y", "A.u", "A.tref", "b.L"], np.polynomial.legendre.leggauss(40)
    flux, rows = model.flux(time, gradient=names, exposure_time=exposure)
    instants, at_instants = model.flux(time[:, None] + exposure[:, None] * nodes / 2, gradient=names)
    close(flux[:-1], instants[:-1] @ weights / 2, 1e-14)
    for name in names:
        close(rows[name][..., :-1], at_instants[name][..., :-1, :] @ weights / 2, 1e-12)
    assert np.isnan(flux[-1])


@pytest.mark.parametrize("spread", [1e-9, 0.002, 0.03, 0.45])
@pytest.mark.parametrize(
    ("law", "u"),
    [("polynomial", [0.4, 0.25]), ("nonlinear", [0.5, 0.1, 0.1, -0.1]), ("logarithmic", [0.6, 0.2])],
)
def test_many_radii_are_those_of_each_band_alone(law, u, spread):
    bands, rng = 77, np.random.default_rng(2)
    r, u = max(spread, 0.1) + spread * rng.uniform(-1, 1, bands), np.outer(u, rng.uniform(0.5, 1.1, bands))
    time = np.r_[rng.uniform(-0.11, 0.11, 400), 0, 1.75]
    model = system({"nwav": bands, "law": law, "u": u}, {"nwav": bands, "r": r, "ecc": 0.1})
    assert shortcuts(model, time) == {"Windows", "ByRadius"}
    alone = [
        system({"law": law, "u": own}, {"r": radius, "ecc": 0.1}).flux(time)
        for radius, own in zip(r, u.T, strict=True)
    ]
    close(model.flux(time), np.transpose(alone), 1e-14)
    identical(np.isnan(model.flux([0, np.nan])).all(axis=1), np.array([False, True]))


@pytest.mark.parametrize("lmax", [0, 1, 7, 40])
def test_unhidden_reflected_light_is_that_of_its_outline(lmax):
    """A law of one coefficient that is all but zero sends the same light along its outline."""
    phase = np.radians(np.r_[0, 1e-7, 0.3, 10:170:9j, 179.9, 180])
    source = {"theta": 37, "xs": 1.2 * np.sin(phase), "ys": -1.6 * np.sin(phase), "zs": 2 * np.cos(phase)}
    names = ["xs", "ys", "zs", "theta", "inc", "y"]
    closed, traced = (
        Map(lmax, y=dense_map(lmax), inc=60, u=u).flux(**source, gradient=names) for u in ([], [1e-200])
    )
    close(closed[0], traced[0], 1e-14)
    for name in names:
        close(closed[1][name], traced[1][name], 1e-13)


def test_a_lambert_sphere_is_its_outline_at_every_phase():
    phase = np.radians(np.r_[0, 1e-7, 0.3, 10:170:29j, 179.9, 180])
    views = {"xs": 1.2 * np.sin(phase), "ys": -1.6 * np.sin(phase), "zs": 2 * np.cos(phase)}
    views |= {"xo": np.linspace(-3, 3, len(phase)), "ro": 0.4}
    close(Map(0, y=[0.3]).flux(**views), Map(0, y=[0.3], u=[1e-200]).flux(**views), 1e-15)


@pytest.mark.parametrize("lmax", [0, 3])
def test_an_occultor_behind_another_changes_nothing(lmax):
    surface, x = Map(lmax, y=dense_map(lmax), u=[0.4, 0.2]), np.linspace(-1.4, 1.4, 41)
    large, small = (x, 0.2, 0.3), (x + 0.1, 0.25, 0.1)
    expected, rows = surface.flux(occultors=[large], gradient=["occultors"])
    for place, occultors in enumerate([[large, small], [small, large]]):
        flux, found = surface.flux(occultors=occultors, gradient=["occultors"])
        identical((flux, found["occultors"][place]), (expected, rows["occultors"][0]))
        assert not found["occultors"][1 - place].any()
