"""Named parameters, priors and bounds. Noiseless data must be matched to a thousandth of each error."""

import numpy as np
import pytest
from fitting.plain import fit
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from starry_rs import LightCurve, Primary, Secondary, System

pytestmark = pytest.mark.filterwarnings("error")


def assert_recovered(result, truth, names):
    for name in names:
        errors = [one["error"] for key, one in result.parameters.items() if key.partition("[")[0] == name]
        assert np.isfinite(errors).all()
        assert (np.abs(result.system[name] - truth[name]) < 1e-3 * np.array(errors)).all(), name


def test_a_transit_at_a_julian_date_agrees_with_plain_least_squares(dark_planet, observe):
    epoch = 2_459_000.25
    data = observe(dark_planet(t0=epoch), epoch - 0.12, epoch + 0.12, 600, seed=1)
    start = dark_planet(t0=epoch + 0.003, r=0.1, a=9.0, inc=88.0)
    result = fit(start, data, free=["b.t0", "b.r", "b.a", "b.inc", "A.u"])

    def residuals(p):
        values = {"b.t0": p[0], "b.r": p[1], "b.a": p[2], "b.inc": p[3], "A.u": p[4:6]}
        return (p[6] * start.flux(data.time - epoch, values) - data.flux) / data.error

    plain = least_squares(residuals, [0, 0.12, 8, 87, 0.4, 0.2, 1], "3-point", x_scale="jac", ftol=1e-13)
    errors = np.sqrt(np.diag(np.linalg.inv(plain.jac.T @ plain.jac)))
    assert list(result.parameters) == ["b.t0", "b.r", "b.a", "b.inc", "A.u[1]", "A.u[2]", "scale"]
    values = np.array([one["value"] for one in result.parameters.values()]) - np.eye(7)[0] * epoch
    assert result.chi2 == pytest.approx(2 * plain.cost, abs=1e-3)
    assert_allclose((values - plain.x) / errors, 0, atol=0.02)
    assert_allclose([one["error"] for one in result.parameters.values()], errors, rtol=0.01)


@pytest.mark.parametrize(
    ("law", "u"),
    [
        ("squareroot", [0.1, 0.6]),
        ("logarithmic", [0.6, 0.2]),
        ("power2", [0.65, 0.6]),
        ("nonlinear", [0.5, 0.1, 0.3, -0.2]),
    ],
)
def test_laws(dark_planet, observe, law, u):
    truth = dark_planet({"law": law, "u": u})
    start = dark_planet({"law": law, "u": np.multiply(u, 0.8)}, r=0.11)
    result = fit(start, observe(truth, -0.1, 0.1, 400), free=["A.u", "b.r"])
    assert_recovered(result, truth, ["A.u", "b.r"])


@pytest.mark.parametrize(
    ("changes", "free"),
    [
        ({}, ["b.impact", "A.q"]),
        ({"ecc": 0.05, "w": 40.0}, ["b.ecosw", "b.esinw"]),
        ({"ecc": 0.05}, ["b.ecc"]),
        ({"albedo": 0.3}, ["b.albedo", "b.r"]),
        ({"r": 0.16, "a": 5.1}, ["b.r", "b.a", "b.inc", "b.t0"]),
    ],
)
def test_forms_together_with_a_map(hot_jupiter, observe, changes, free):
    truth = hot_jupiter(inc=84.0 - ("b.impact" in free), **changes)
    result = fit(hot_jupiter(), observe(truth), free=free)
    assert_recovered(result, truth, [*free, "b.L"])


def test_named_parameters_with_a_map_that_touches_zero(hot_jupiter, observe):
    data = observe(hot_jupiter(y=[1, 0.1, 0.6, 0.2]), seed=5)
    result = fit(hot_jupiter(r=0.14), data, lmax=2, free=["b.r"])
    best, error = result.parameters["b.r"].values()
    assert result.system.secondaries[0].minimize()[2] >= 0
    for step in (-0.1 * error, 0.1 * error):
        assert fit(hot_jupiter(r=best + step), data, lmax=2).chi2 > result.chi2


def test_an_edge_on_start_is_not_a_trap(dark_planet, observe):
    truth = dark_planet()
    result = fit(dark_planet(inc=90.0), observe(truth, -0.1, 0.1, 400), free=["b.inc", "b.a"])
    assert_recovered(result, truth, ["b.inc", "b.a"])


def test_a_moon(observe):
    def make(radius, distance):
        planet = Secondary(lmax=0, L=1e-3, r=0.12, a=20, porb=8, t0=0.0)
        moon = Secondary(r=radius, a=distance, porb=0.9, t0=0.2, parent=planet, mass_ratio=0.02)
        return System(Primary(u=[0.4, 0.2]), planet, moon)

    truth = make(0.04, 0.5)
    time = np.append(np.linspace(-0.15, 0.15, 400), np.linspace(3.85, 4.15, 100))
    result = fit(make(0.035, 0.48), (time, truth.flux(time), 1e-4), free=["c.r", "c.a"])
    assert_recovered(result, truth, ["c.r", "c.a", "b.L"])
    assert result.system.secondaries[1].parent is result.system.secondaries[0]


def test_a_prior_combines_with_the_data_by_inverse_variance(hot_jupiter, observe):
    data = observe(hot_jupiter())
    for name in ("b.r", "b.eclipse_depth", "b.y[1,1]", "scale"):
        value, error = fit(hot_jupiter(), data, free="b.r").parameters[name].values()
        pulled = fit(hot_jupiter(), data, free="b.r", priors={name: (value + 2 * error, error)}).parameters[
            name
        ]
        assert pulled["value"] == pytest.approx(value + error, abs=0.02 * error)
        assert pulled["error"] == pytest.approx(error / np.sqrt(2), rel=0.02)


@pytest.mark.parametrize(
    ("name", "high"), [("b.r", 0.1499), ("b.L", 2.98e-3), ("b.y[1,1]", 0.14), ("scale", 0.99999)]
)
def test_bounds_hold(hot_jupiter, observe, name, high):
    with pytest.warns(UserWarning, match="ends at its bound"):
        result = fit(hot_jupiter(), observe(hot_jupiter()), free="b.r", bounds={name: (0, high)})
    assert high * (1 - 1e-6) < result.parameters[name]["value"] <= high


def test_a_prior_on_a_fixed_parameter_warns(hot_jupiter, observe):
    with pytest.warns(UserWarning, match="b.a is not free"):
        fit(hot_jupiter(), observe(hot_jupiter()), priors={"b.a": (5, 0.1)})


def test_a_parameter_that_the_data_do_not_see_is_named(dark_planet, observe):
    with pytest.warns(UserWarning, match="do not constrain b.r"):
        result = fit(dark_planet(), observe(dark_planet(), 0.5, 1.0), free="b.r")
    assert result.parameters["b.r"] == {"value": 0.12, "error": np.inf}


def test_another_time_system_warns(dark_planet):
    data = LightCurve(np.linspace(1545, 1546, 50), np.ones(50), 1e-3, time_offset=2457000)
    with pytest.warns(UserWarning, match="different time system"):
        fit(dark_planet(t0=2458547.0), data)


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"free": ["b.rr"]}, KeyError, "rr"),
        ({"free": ["b.inc", "b.impact"]}, ValueError, "impact"),
        ({"free": ["A.teff"]}, ValueError, "cannot be fitted"),
        ({"free": ["A.prot"]}, ValueError, "starting value"),
        ({"free": ["A.u", "A.u[1]"]}, ValueError, "twice"),
        ({"maps": ["z"]}, KeyError, "'z'"),
        ({"lmax": -1}, ValueError, "lmax"),
        ({"lmax": 60}, ValueError, "unknowns"),
        ({"priors": {"b.L": (0, 0)}}, ValueError, "sigma > 0"),
        ({"priors": {"b.L": 3}}, ValueError, r"\(mean, sigma\)"),
        ({"priors": {"scal": (1, 1)}}, KeyError, "nearest is 'scale'"),
        ({"free": "b.r", "bounds": {"b.r": (-2, -1)}}, ValueError, "range"),
        ({"bounds": {"b.y[1,0]": (2, 3), "b.L": (1e-3, 1)}}, ValueError, "no non-negative map"),
        ({"exclude": [(-1, 1)]}, ValueError, "no row"),
        ({"exclude": [(1, 0)]}, ValueError, "start <= stop"),
        ({"decorrelate": "airmass"}, KeyError, "airmass"),
        ({"exposure_time": -1}, ValueError, "exposure_time"),
        ({"maps": [], "choose_degree": True}, ValueError, "no map"),
    ],
)
def test_mistakes_are_named(hot_jupiter, observe, options, kind, words):
    with pytest.raises(kind, match=words):
        fit(hot_jupiter(), observe(hot_jupiter(), n=200), **options)
