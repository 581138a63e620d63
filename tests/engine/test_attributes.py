"""Indexing, defaults, the alternative forms, and parameters by name."""

from itertools import permutations

import numpy as np
import pytest
from reference import dense_map
from reference.cases import QUADRATIC
from reference.systems import ECCENTRIC, FORMS, SPOTTED, STAR, SYSTEMS, TILTED, TIMED
from starry_rs import Map, Primary, Secondary, System

from engine import build, close, identical, spotted, track

TIME = np.concatenate([np.linspace(0.24, 0.36, 13), np.linspace(0.5, 2.1, 81)])


def test_defaults():
    body = Map()
    assert (body.lmax, body.N, body.nwav, body.udeg, body.inc, body.obl) == (2, 9, 1, 0, 90, 0)
    assert (body.law, list(body.axis), list(body.y), body.u.shape) == (
        "polynomial",
        [0, 1, 0],
        [1] + [0] * 8,
        (0,),
    )
    assert isinstance(body.flux(), float)
    close([body.flux(), body(), body.intensity(0, 0)], [1, 1 / np.pi, 1 / np.pi], 3e-16)
    star = {"prot": np.inf, "tref": 0, "r_m": 0, "r": 1, "L": 1}
    planet = {"r": 0.1, "L": 0, "a": 50, "porb": 1, "inc": 90, "ecc": 0, "w": 90, "Omega": 0, "lambda0": 90}
    planet |= {"tref": 0, "prot": None, "parent": None, "mass_ratio": 0, "albedo": None}
    assert {key: getattr(Primary(), key) for key in star} == star
    assert {key: getattr(Secondary(), key) for key in planet} == planet
    assert not hasattr(Secondary(), "obl")


def test_harmonic_indices():
    body = Map(lmax=2, y=np.arange(9))
    assert (body[1, -1], body[2, 2]) == (1, 8)
    assert (list(body[1, :]), list(body[1:, :]), list(body[:, :])) == ([1, 2, 3], [*range(1, 9)], [*range(9)])
    body[2, :], body[1, :], body[np.int64(0), np.int32(0)] = [10, 11, 12, 13, 14], 7, 2
    assert list(body.y) == [2, 7, 7, 7, 10, 11, 12, 13, 14]
    body[1:, :] = 0
    assert list(body.y) == [2] + [0] * 8


def test_limb_darkening_indices():
    body = Map(lmax=0)
    body[3] = 0
    assert (body.udeg, list(body.u)) == (3, [0, 0, 0])
    body[1] = 0.4
    assert (body[1], list(body[:])) == (0.4, [0.4, 0, 0])
    body[:] = [0.2]
    assert (body.udeg, list(body.u)) == (1, [0.2])
    body.u = []
    assert body.udeg == 0


@pytest.mark.parametrize("name", ["y", "u", "p", "g", "axis"])
def test_arrays_refuse_writes(name):
    with pytest.raises(ValueError, match="read-only"):
        getattr(spotted(2, u=QUADRATIC), name)[0] = 5


@pytest.mark.parametrize("name", ["p", "g", "lmax", "N", "nwav", "udeg", "duration"])
def test_read_only_attributes(name):
    with pytest.raises(AttributeError):
        setattr(Secondary(), name, 1)


def test_arrays_are_not_shared_with_the_caller():
    y, u = dense_map(2), np.array(QUADRATIC)
    body = Map(y=y, u=u)
    before, kept = body.flux(**track(5)), body.y
    y[3] = u[0] = 9
    identical(body.flux(**track(5)), before)
    body[1, 0] = 0.9
    identical(kept, dense_map(2))


def test_reset():
    body = spotted(3, law="power2", u=(0.5, 0.5))
    body.reset()
    assert (body.lmax, body.udeg, body.law, body.inc, body.obl) == (3, 0, "polynomial", 90, 0)
    identical((body.y, body.axis), (Map(lmax=3).y, Map().axis))


def test_a_bodys_first_coefficient_stays_one():
    planet = Secondary(lmax=1)
    for change in (lambda: planet.__setitem__((0, 0), 2), lambda: setattr(planet, "y", [0.5, 0, 0, 0])):
        with pytest.raises(ValueError, match=r"\bL\b"):
            change()
    planet[0, 0] = 1
    planet.rotate(33)
    assert planet[0, 0] == 1


def test_repr_shows_what_was_set():
    assert "lmax=7" in repr(Map(lmax=7))
    assert "0.123" in repr(Secondary(r=0.123))
    assert "0.123" in repr(System(Primary(), Secondary(r=0.123)))


def test_every_form_can_be_read():
    system, (star, planet) = build([STAR, TIMED | ECCENTRIC])
    w = np.radians(50)
    distance = 6 * (1 - 0.35**2) / (1 + 0.35 * np.sin(w))
    close([planet.ecosw, planet.esinw], [0.35 * np.cos(w), 0.35 * np.sin(w)], 1e-15)
    close(planet.impact, distance * np.cos(np.radians(87)), 1e-14)
    close(planet.eclipse_depth, planet.flux(theta=0), 1e-17)
    close(star.q, [0.66**2, 0.4 / 1.32], 1e-15)
    planet.Omega = 0
    x, _, z = system.position([planet.t0, planet.t_eclipse])[:, 1]
    close(x, [0, 0], 1e-13)
    assert z[0] > 0 > z[1]
    assert planet.t0 < planet.t_eclipse < planet.t0 + planet.porb


@pytest.mark.parametrize(
    "names",
    [
        ["impact"],
        ["ecosw", "esinw"],
        ["ecosw"],
        ["eclipse_depth"],
        ["q"],
        ["lambda0", "tref"],
        ["tref"],
        ["t0"],
    ],
    ids=str,
)
@pytest.mark.parametrize("timing", [{"t0": 0.3}, {"lambda0": 20.0, "tref": 0.4}], ids=str)
def test_assigning_a_form_its_own_value_changes_nothing(names, timing):
    planet = {key: value for key, value in TIMED.items() if key != "t0"} | timing
    system, (_, planet) = build([SPOTTED, planet | ECCENTRIC | {"u": QUADRATIC}])
    before = system.flux(TIME)
    for name, value in [(name, getattr(planet, name)) for name in names]:
        setattr(planet, name, value)
    close(system.flux(TIME), before, 1e-13)


def test_the_form_last_set_is_held():
    _, (_, planet) = build([STAR, FORMS])
    plain = {key: getattr(planet, key) for key in ("L", "inc", "ecc")}
    planet.a, planet.porb, planet.esinw, planet[1, 0] = 9, 2.5, 0.3, 0.4
    assert (planet.t0, planet.eclipse_depth, planet.impact, planet.ecosw) == (0.3, 0.004, 0.4, 0.2)
    assert all(getattr(planet, key) != value for key, value in plain.items())
    planet.L, planet.inc, planet.ecc = plain.values()
    planet.a, planet.w, planet[1, 0] = 7, 10, 0.1
    assert {key: getattr(planet, key) for key in plain} == plain


def test_the_order_of_assignment_does_not_matter():
    values = {"impact": 0.6, "a": 9, "esinw": 0.2, "t0": 0.3, "porb": 1.9}
    expected = System(Primary(), Secondary(**values)).position([0.2, 0.9])
    for order in permutations(values):
        planet = Secondary()
        for name in order:
            setattr(planet, name, values[name])
        identical(System(Primary(), planet).position([0.2, 0.9]), expected)
        identical(
            System(Primary(), Secondary()).position([0.2, 0.9], {f"b.{k}": values[k] for k in order}),
            expected,
        )


@pytest.mark.parametrize(
    "both",
    [
        {"t0": 0, "tref": 0},
        {"t0": 0, "lambda0": 90},
        {"L": 0.1, "eclipse_depth": 0.1},
        {"inc": 89, "impact": 0.1},
        {"ecc": 0.1, "ecosw": 0.1},
        {"w": 10, "esinw": 0.1},
        {"u": [0.1, 0.1], "q": [0.1, 0.1]},
    ],
    ids=str,
)
def test_both_forms_in_one_call_is_an_error(both):
    with pytest.raises(ValueError, match=next(iter(both))):
        Secondary(**both)
    with pytest.raises(ValueError, match=next(iter(both))):
        System(Primary(), Secondary()).flux(TIME, {f"b.{key}": value for key, value in both.items()})


CHANGES = {
    **{"A.u": [0.1, 0.2], "A.u[1]": 0.2, "A.q": [0.3, 0.3], "A.y[2,-1]": 0.3, "A.prot": 2.0, "A.tref": 0.5},
    **{
        "A.inc": 40.0,
        "A.obl": 70.0,
        "A.r_m": 7e8,
        "A.axis": [1.0, 0.0, 0.0],
        "b.y": [0.1] * 8,
        "b.y[1,-1]": 0.3,
    },
    **{"b.r": 0.2, "b.L": 0.01, "b.a": 7.0, "b.porb": 2.0, "b.inc": 89.0, "b.ecc": 0.1, "b.w": 10.0},
    **{"b.Omega": 50.0, "b.t0": 0.31, "b.lambda0": 10.0, "b.prot": 0.5, "b.mass_ratio": 0.3, "b.albedo": 0.3},
    **{"b.impact": 0.1, "b.ecosw": 0.1, "b.esinw": 0.1, "b.eclipse_depth": 0.01, "b.u": [0.5]},
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_counts_in_the_next_call_and_a_parameter_in_one_call_only(name):
    bodies = [SPOTTED | {"r_m": 1e9}, TIMED | ECCENTRIC | TILTED]
    system, untouched = build(bodies)[0], build(bodies)[0]
    before = system.flux(TIME)
    once = system.flux(TIME, {name: CHANGES[name]})
    assert np.abs(once - before).max() > 1e-9
    identical(system.flux(TIME), before)
    system[name] = untouched[name] = CHANGES[name]
    close(system[name], CHANGES[name], 0)
    identical(system.flux(TIME), once)
    identical(untouched.flux(TIME), once)


def test_a_system_holds_the_bodies_themselves_and_results_are_a_snapshot():
    system, (star, planet) = build(SYSTEMS["reflection"])
    for change in (
        lambda: star.__setitem__(1, 0.1),
        lambda: setattr(star, "law", "squareroot"),
        lambda: setattr(planet, "r", 0.2),
        lambda: planet.rotate(40),
        lambda: planet.albedo.__setitem__((1, 0), 0.2),
        lambda: setattr(system, "exposure_time", 0.01),
        star.reset,
    ):
        system.compute(TIME)
        before = system.lightcurve.copy()
        change()
        assert np.abs(system.flux(TIME) - before).max() > 1e-7
        identical(system.lightcurve, before)


def test_names():
    system = System(Primary(name="sun"), Secondary(lmax=1, name="earth"), Secondary(r=0.2))
    assert (system["earth.r"], system["c.r"], set(system.map_indices)) == (0.1, 0.2, {"sun", "earth", "c"})
    system["earth.y"] = [1, 0.1, 0.2, 0.3]
    assert list(system["earth.y"]) == [0.1, 0.2, 0.3]
    with pytest.raises(ValueError, match="name"):
        System(Primary(), Secondary(name="c"), Secondary())
