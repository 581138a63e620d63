"""Gradients against differences of the flux, for every name and form."""

import copy

import numpy as np
import pytest
from reference import load
from reference.cases import LAWS, PAIRS, QUADRATIC, RADII, SOURCES, at_contacts, lit
from reference.systems import ALBEDO, FORMS, PLANET, SPOTTED, STAR, SYSTEMS, TIMED

from engine import build, close, difference, spotted, stacked, track

STEP = 2.0**-18
MAPS = {
    "uniform": (0, {}),
    "quadratic": (0, {"u": QUADRATIC}),
    "zero coefficients": (0, {"u": (0, 0, 0)}),
    "order 9": (0, {"u": [0.08] * 9}),
    "degree 3": (3, {}),
    "pole on": (3, {"axis": (0, 1, 0), "inc": 0, "obl": 0}),
    "untilted": (3, {"axis": (0, 1, 0), "inc": 90, "obl": 0}),
    "axis along the line of sight": (2, {"axis": (0, 0, 1), "inc": 90}),
    "order 3 over degree 2": (2, {"u": (0.3, 0.2, 0.1)}),
    "order 14 over degree 2": (2, {"u": [0.05] * 14}),
    "quadratic over degree 18": (18, {"u": QUADRATIC}),
    **{f"{law}, degree {l}": (l, {"law": law, "u": u}) for law, u in LAWS.items() for l in (0, 2)},
}


def calls():
    one = track(11) | {"ro": np.full(11, 0.3)}
    two = np.array(
        [[one["xo"], one["yo"], one["ro"]], [0.8 * one["xo"], 0.5 - one["yo"] / 3, 0.8 * one["ro"]]]
    )
    phase = np.linspace(0.2, 6, 11)
    source = {"xs": 1.1 * np.sin(phase), "ys": np.full(11, 0.3), "zs": np.cos(phase)}
    return {
        "one": one,
        "large": track(11, 2.5) | {"ro": np.full(11, 2.5)},
        "two": {"theta": one["theta"], "occultors": two},
        "lit": one | source,
        "lit two": {"theta": one["theta"], "occultors": two} | source,
    }


@pytest.mark.parametrize("scene", calls())
@pytest.mark.parametrize("name", MAPS)
def test_map_gradients(name, scene):
    body, call = spotted(MAPS[name][0], **MAPS[name][1]), calls()[scene]
    flux, gradient = body.flux(**call, gradient=True)
    close(flux, body.flux(**call), 1e-14)
    assert gradient.keys() >= {*call, "inc", "obl", "y", "u"}
    for key, value in call.items():

        def shifted(shift, key=key, value=value):
            return body.flux(**call | {key: value + shift[..., None]})

        close(gradient[key], difference(shifted, np.zeros(value.shape[:-1]), STEP), 1e-8)
    for key in ("inc", "obl", "u")[: 3 if body.udeg else 2]:

        def changed(value, key=key):
            other = copy.copy(body)
            setattr(other, key, value)
            return other.flux(**call)

        close(gradient[key], difference(changed, getattr(body, key), STEP), 1e-8)


@pytest.mark.parametrize("name", MAPS)
def test_map_gradients_are_finite_at_every_singular_point(name):
    body = spotted(MAPS[name][0], **MAPS[name][1])
    edges = at_contacts((0.0, 5e-324, 1e-200, *RADII))
    for samples in (
        edges,
        [lit(SOURCES[i % len(SOURCES)], sample) for i, sample in enumerate(edges[::3])],
        [{"occultors": pair} for pair in PAIRS.values()],
    ):
        _, gradient = body.flux(**stacked(samples), gradient=True)
        assert [key for key, value in gradient.items() if not np.isfinite(value).all()] == []


def check_system(bodies, time, exposure=0.0, tolerance=1e-7):
    """Check every key of `gradient=True`, relative to its largest slope or to 0.01 if that is more."""
    system, _ = build(bodies, exposure_time=exposure)
    flux, gradient = system.flux(time, gradient=True)
    close(flux, system.flux(time), 1e-9 if exposure else 1e-14)
    for key, slopes in gradient.items():
        if key == "time":
            expected = difference(lambda shift: system.flux(time + shift), 0, STEP)
        elif np.size(system[key]) == 0 or (key.endswith("prot") and system[key] in (None, 0, np.inf)):
            continue
        elif key.endswith(("ecc", "mass_ratio")) and system[key] == 0:
            ahead = [system.flux(time, {key: k * STEP}) for k in range(5)]
            expected = np.array([-25, 48, -36, 16, -3]) @ ahead / (12 * STEP)
        else:
            step = STEP * min(1, system[key]) if key.endswith("porb") else STEP
            expected = difference(lambda value, key=key: system.flux(time, {key: value}), system[key], step)
        scale = max(0.01, np.abs(expected).max())
        assert np.shape(slopes) == np.shape(expected), key
        assert np.abs(slopes - expected).max() <= tolerance * scale, key
    return gradient


def clear_of_contacts(name):
    """The stored times, less the pairs that straddle a contact."""
    time = np.array(load("systems")[name]["time"])
    system, bodies = build(SYSTEMS[name])
    x, y, _ = system.position(time)
    radii = np.array([body.r for body in bodies])
    apart = np.hypot(x[:, None] - x, y[:, None] - y)
    gaps = np.array([apart - np.abs(radii[:, None] + side * radii)[..., None] for side in (-1, 1)])
    return time[np.abs(gaps[:, ~np.eye(len(bodies), dtype=bool)]).min(axis=(0, 1)) > 0.008]


ORDINARY = [
    name for name in SYSTEMS if not any(word in name for word in ("Julian", "0.999", "tiny", "twins"))
]


@pytest.mark.parametrize("name", ORDINARY)
def test_system_gradients(name):
    check_system(SYSTEMS[name], clear_of_contacts(name))


@pytest.mark.parametrize("exposure", [0.01, 0.15])
@pytest.mark.parametrize("name", ["mean longitude", "binary, delay", "forms", "reflection", "moon, delay"])
def test_system_gradients_through_an_exposure(name, exposure):
    check_system(SYSTEMS[name], clear_of_contacts(name)[::2][:4], exposure, tolerance=1e-5)


PLAIN_KEYS = {"y", "u", "r", "L", "a", "porb", "inc", "ecc", "w", "Omega", "lambda0", "tref", "mass_ratio"}


@pytest.mark.parametrize(
    ("planet", "gone", "new"),
    [
        (PLANET, set(), set()),
        (PLANET | {"prot": 0.7}, set(), {"prot"}),
        (TIMED | ALBEDO, {"lambda0", "tref"}, {"t0", "albedo"}),
        (
            FORMS,
            {"lambda0", "tref", "L", "inc", "ecc", "w"},
            {"t0", "eclipse_depth", "impact", "ecosw", "esinw"},
        ),
        (PLANET | {"q": (0.3, 0.4)}, {"u"}, {"q"}),
    ],
)
def test_gradients_are_keyed_by_the_form_last_set(planet, gone, new):
    keys = check_system([SPOTTED, planet], np.array([0.01, 0.31, 0.7, 0.96])).keys()
    assert {key[2:] for key in keys if key.startswith("b.")} - {"prot"} == (PLAIN_KEYS - gone | new) - {
        "prot"
    }
    assert keys >= {"time", "A.y", "A.u", "A.prot", "A.tref", "A.inc", "A.obl", *(f"b.{key}" for key in new)}


@pytest.mark.parametrize(
    "planet",
    [
        TIMED | {"inc": 90.0},
        TIMED | {"inc": 90.0, "prot": np.inf},
        TIMED | {"L": 0.0},
        TIMED | {"albedo": [0.0]},
        FORMS | {"ecosw": 0.0, "esinw": 0.0},
        FORMS | {"ecosw": 0.0, "esinw": 0.0, "impact": 0.0, "eclipse_depth": 0.0, "prot": 0.7},
        PLANET | {"ecosw": 0.0, "esinw": 0.0, "prot": 0.7},
        TIMED | {"inc": 0.0},
    ],
    ids=["b = 0", "no spin", "dark", "black", "e = 0", "all forms zero", "e = 0, mean longitude", "face on"],
)
def test_system_gradients_at_singular_points(planet):
    time = np.array([0.0, 0.29, 0.3, 0.351, 0.775, 0.95, 1.2, 1.25])
    gradient = check_system([STAR | {"r_m": 7e8}, planet], time)
    assert all(np.isfinite(value).all() for value in gradient.values())


@pytest.mark.parametrize("change", [{"r": 0.0}, {"r": 1.0, "inc": 90.0}, {"prot": 0.0}, ALBEDO | {"r": 0.0}])
@pytest.mark.parametrize("exposure", [0, 0.02])
def test_system_gradients_are_finite_where_differences_cannot_be_taken(change, exposure):
    system, _ = build([SPOTTED, TIMED | change], exposure_time=exposure)
    flux, gradient = system.flux([0.3, 0.32, 0.8, 1.25], gradient=True)
    assert [key for key, value in (gradient | {"": flux}).items() if not np.isfinite(value).all()] == []


@pytest.mark.parametrize("exposure", [0, 0.02])
def test_asking_for_one_name_gives_that_one(exposure):
    system, _ = build(SYSTEMS["reflection, moon, delay"], exposure_time=exposure)
    time = [0.27, 0.31, 0.9, 1.21]
    _, everything = system.flux(time, gradient=True)
    everything |= {"A.u[2]": everything["A.u"][1], "b.y[2,-1]": everything["b.y"][4]}
    for key, expected in everything.items():
        _, gradient = system.flux(time, gradient=[key])
        assert list(gradient) == [key]
        close(gradient[key], expected, 1e-7 if exposure else 1e-13)


def test_gradients_by_body_add_up():
    system, _ = build(SYSTEMS["moon"])
    time = np.linspace(0.2, 1.4, 50)
    _, parts = system.flux(time, total=False, gradient=True)
    for key, total in system.flux(time, gradient=True)[1].items():
        close(parts[key].sum(axis=0), total, 1e-13)


def test_a_locked_planets_spin_follows_its_period():
    time = np.array([0.9, 1.21, 20.0])
    locked = build([STAR, TIMED])[0].flux(time, gradient=True)[1]
    free = build([STAR, TIMED | {"prot": TIMED["porb"]}])[0].flux(time, gradient=True)[1]
    assert np.abs(free["b.prot"]).max() > 1e-3
    close(locked["b.porb"], free["b.porb"] + free["b.prot"], 1e-13)
