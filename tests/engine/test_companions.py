"""A companion's own velocity, against vectors and direct integration, and against the primary's."""

import pickle

import numpy as np
import pytest
from reference.binaries import Pair
from starry_rs import Primary, Secondary, System

ORBIT = {"a": 9.0, "porb": 3.0, "K": 60e3, "mass_ratio": 0.7, "vsini": 25e3, "u": [0.5, 0.15]}


def around_eclipse(system, count=21):
    return np.r_[system["b.t_eclipse"] + np.linspace(-0.11, 0.11, count), system["b.t0"] + 0.02, 0.7, 2.2]


@pytest.mark.parametrize(
    "values",
    [
        {"r": 0.8, "inc": 87.0, "ecc": 0.0, "w": 90.0},
        {"r": 1.6, "inc": 93.0, "ecc": 0.3, "w": 40.0},
        {"r": 0.5, "inc": 89.5, "ecc": 0.2, "w": 200.0, "r_m": 1.4e9},
    ],
)
def test_it_agrees_with_direct_integration(values):
    orbit = {name: value for name, value in values.items() if name != "r_m"}
    companion = Secondary(tref=0.4, lambda0=values["w"], **ORBIT, **orbit)
    system = System(Primary(r_m=values.get("r_m", 0.0), vsini=9e3), companion)
    time, pair = around_eclipse(system), Pair(periastron=0.4, **ORBIT, **values)
    expected = np.array([pair.velocity(one) for one in time])
    assert np.abs(expected - system.velocity(time, {"b.vsini": 0}, body="b")).max() > 1000
    np.testing.assert_allclose(system.velocity(time, body="b"), expected, rtol=0, atol=1e-12 * 1e5)


@pytest.mark.parametrize("exposure", [0.0, 0.02])
@pytest.mark.parametrize("line_width", [None, 8000.0])
@pytest.mark.parametrize("r", [0.6, 2.0])
def test_it_is_the_primarys_with_the_stars_exchanged(r, line_width, exposure):
    star = {"u": [0.6, 0.5], "law": "power2", "vsini": 2e4, "shear": 0.2, "line_width": line_width}
    orbit = {"porb": 3.0, "ecc": 0.2, "tref": 0.0, "inc": 85.0}
    own = Secondary(r=r, a=9, w=30, lambda0=70, K=5e4, mass_ratio=0.5, **orbit, **star)
    system = System(Primary(), own)
    other = Secondary(r=1 / r, a=9 / r, w=210, lambda0=250, K=1e5, mass_ratio=2, **orbit)
    time = around_eclipse(system, 400)
    expected = System(Primary(inc=85, **star), other).velocity(time, exposure_time=exposure)
    np.testing.assert_allclose(system.velocity(time, exposure_time=exposure, body="b"), expected, atol=1e-4)


def spotted_pair():
    companion = Secondary(1, r=1.3, t0=0, inc=86, ecc=0.15, w=50, Omega=20, shear=0.1, L=0.6, **ORBIT)
    companion.y, companion.axis, companion.prot = [1, 0.1, -0.15, 0.2], [0.2, 1, 0.3], 2.1
    third = Secondary(r=0.1, a=80, porb=60, t0=7, K=300)
    return System(Primary(u=[0.4], vsini=1e4, r_m=1e9, inc=80), companion, third)


@pytest.mark.parametrize(("exposure", "line_width"), [(0.0, None), (0.01, None), (0.0, 9000.0)])
def test_its_gradient_agrees_with_differences(exposure, line_width):
    system = spotted_pair()
    system["b.line_width"] = line_width
    time = around_eclipse(system, 8)
    own = ["r", "a", "porb", "t0", "inc", "ecc", "w", "Omega", "prot", "K", "mass_ratio"]
    own += ["vsini", "shear", "L", "u[1]", "y[1,1]"]
    names = [f"b.{name}" for name in own + ["line_width"] * bool(line_width)]
    names += ["A.vsini", "A.inc", "A.u[1]", "A.r_m", "c.K", "c.t0"]
    keywords = {"exposure_time": exposure, "body": "b"}
    _, derivatives = system.velocity(time, gradient=names, **keywords)
    for name in names:
        step = 1e-6 * max(abs(system[name]), 1) * (1000 if name == "A.r_m" else 1)
        up, down = (system.velocity(time, {name: system[name] + way}, **keywords) for way in (step, -step))
        difference = (up - down) / (2 * step)
        tolerance = 1e-5 * np.abs(difference).max() + 1e-9 / step
        np.testing.assert_allclose(derivatives[name], difference, rtol=0, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("exposure", [0.0, 0.01])
def test_a_prepared_curve_agrees_and_pickles(exposure):
    system = System(Primary(), Secondary(r=1.8, t0=0, inc=86, ecc=0.1, w=50, **ORBIT))
    time, free = np.linspace(0, 9, 6000), ["b.K", "b.mass_ratio", "b.vsini", "b.porb", "b.inc"]
    curve = system.prepare(time, free, exposure_time=exposure, observable="velocity", body="b")
    x = curve.start * 1.01
    changes = dict(zip(free, x, strict=True))
    expected, derivatives = system.velocity(time[::7], changes, free, exposure_time=exposure, body="b")
    values, jacobian = pickle.loads(pickle.dumps(curve)).jacobian(x)
    np.testing.assert_allclose(values[::7], expected, rtol=0, atol=1e-4)
    for row, name in zip(jacobian, free, strict=True):
        np.testing.assert_allclose(row[::7], derivatives[name], rtol=0, atol=1e-7 * np.abs(row).max())


def test_a_prepared_curve_has_no_value_for_a_massless_companion():
    system = System(Primary(), Secondary(**ORBIT))
    curve = system.prepare([0.1], ["b.mass_ratio"], [0.0], 1e3, observable="velocity", body="b")
    assert np.isnan(curve([[0.5], [0.0]])).ravel().tolist() == [False, True]
    assert curve.log_likelihood([0.0]) == -np.inf


def test_a_third_body_moves_both_stars_alike():
    system, time = spotted_pair(), np.linspace(0, 60, 9) + 0.7
    system["A.r_m"] = 0.0
    first, second = (
        system.velocity(time, body=body) - system.velocity(time, {"c.K": 0}, body=body) for body in "Ab"
    )
    assert np.ptp(first) > 500
    np.testing.assert_allclose(first, second, atol=1e-9)


def test_only_the_observed_stars_spin_is_in_the_whole_gradient():
    system = spotted_pair()
    first, second = (system.velocity([0.1], gradient=True, body=body)[1].keys() for body in "Ab")
    assert (first - second, second - first) == ({"A.vsini", "A.shear"}, {"b.vsini", "b.shear"})


def test_its_spin_survives_a_pickle():
    companion = pickle.loads(pickle.dumps(Secondary(vsini=1e4, shear=0.1, line_width=5e3)))
    assert (companion.vsini, companion.shear, companion.line_width) == (1e4, 0.1, 5e3)


def test_bad_input_is_refused():
    planet = Secondary(K=10)
    system = System(Primary(), planet, Secondary(a=1, parent=planet))
    with pytest.raises(ValueError, match=r"mass_ratio = 0.*K/mass_ratio"):
        system.velocity([0.1], body="b")
    with pytest.raises(ValueError, match="moon"):
        system.velocity([0.1], body="c")
    with pytest.raises(KeyError, match="no body 'B'"):
        system.velocity([0.1], body="B")
    with pytest.raises(TypeError, match="name"):
        system.velocity([0.1], body=1)
    with pytest.raises(ValueError, match="observable"):
        system.prepare([0.1], [], body="b")
    with pytest.raises(ValueError, match="vsini"):
        Secondary(vsini=-1)
