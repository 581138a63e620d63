"""`System.prepare`: names, shapes, batches, the likelihood, pickles, threads and mistakes."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import starry_rs
from scipy.optimize import minimize
from starry_rs import Map, PreparedCurve, Primary, Secondary, System
from support import ROOT

from engine import close, difference, identical

TIME = np.arange(-0.3, 11, 2 / 1440)
FREE = ["b.r", "b.a", "b.impact", "b.t0", "b.porb", "A.q", "scale"]


def transit(**planet):
    orbit = {"r": 0.11, "a": 9, "inc": 87, "porb": 3.5, "t0": 0.01}
    return System(Primary(u=[0.4, 0.25]), Secondary(**orbit | planet))


def observations(system, time=TIME, **options):
    rng, model = np.random.default_rng(0), system.flux(time, **options)
    error = rng.uniform(2e-4, 4e-4, model.shape)
    return model + error * rng.normal(size=model.shape), error


def test_names_start_and_bounds():
    system = transit(L=1e-3, albedo=Map(1, y=[0.3, 0, 0.1, 0]), lmax=1)
    curve = system.prepare(TIME, ["b.impact", "A.q", "b.y", "b.albedo[1, 0]", "b.ecc", "scale", "jitter"])
    assert isinstance(curve, PreparedCurve)
    model = ("b.impact", "A.q[1]", "A.q[2]", "b.y[1,-1]", "b.y[1,0]", "b.y[1,1]", "b.albedo[1,0]", "b.ecc")
    assert curve.names == (*model, "scale", "jitter")
    identical(curve.start, np.array([*(system[name] for name in model), 1, 0]))
    assert curve.bounds[:3] == [(-np.inf, np.inf), (0, 1), (0, 1)]
    assert curve.bounds[-1] == (0, np.inf)
    # An optimiser may step onto a bound.
    x = curve.start
    x[7] = curve.bounds[7][1]
    x[0] = 0
    assert np.isfinite(curve(x)).all()


@pytest.mark.parametrize("exposure", [None, 2 / 1440, np.linspace(1e-4, 0.02, len(TIME))])
def test_a_vector_means_what_parameters_do(exposure):
    system = transit()
    curve = system.prepare(TIME, FREE, exposure_time=exposure)
    x = np.array([0.13, 8, 0.6, -0.02, 3.49, 0.3, 0.6, 1.5])
    parameters = dict(zip(curve.names[:-1], x, strict=False))
    expected, slopes = system.flux(TIME, parameters, gradient=curve.names[:-1], exposure_time=exposure)
    close(curve(x), 1.5 * expected, 1e-12 if exposure is None else 1e-9)
    slopes = np.array([*(1.5 * slope for slope in slopes.values()), expected])
    close(curve.jacobian(x)[1], slopes, 1e-8 * np.abs(slopes).max(axis=1, keepdims=True))
    close(curve.jacobian(x, ["scale", "b.a"])[1], slopes[[7, 1]], 1e-9)


def test_it_copies_the_system_and_the_arrays():
    system, time = transit(albedo=Map(0, y=[0.3])), TIME.copy()
    flux, error = observations(system)
    curve = system.prepare(time, "b.r", flux, error)
    before = curve(curve.start), curve.log_likelihood(curve.start)
    system["b.a"], system["b.albedo[0,0]"], time[:], flux[:], error[:], curve.start[:] = 20, 1, 0, 0, 1, 0
    for later in (curve, pickle.loads(pickle.dumps(curve))):
        identical((later(later.start), later.log_likelihood(later.start)), before)


@pytest.mark.parametrize("noise", [[], ["jitter"]])
@pytest.mark.parametrize("exposure", [None, 0.02])
@pytest.mark.parametrize("light", [{}, {"L": 2e-3}, {"L": 2e-3, "y": [1, 0.1, 0.3, 0.2], "lmax": 1}])
def test_the_likelihood_is_that_of_the_system(light, exposure, noise):
    system, time = transit(**light), TIME.copy()
    flux, error = observations(system, exposure_time=exposure)
    flux[[3, 220, 5000]], error[[4, 221]], time[[6, 222]] = np.nan, np.inf, np.nan
    free = FREE + noise + (["b.L"] if light else [])
    curve = system.prepare(time, free, flux, error, exposure_time=exposure)
    x = curve.start * (1 + 1e-4) + [1e-4 * (name == "jitter") for name in curve.names]
    parameters = dict(zip(curve.names, x, strict=True))
    options = {"gradient": curve.names, "exposure_time": exposure}
    expected, slopes = system.log_likelihood(time, flux, error, parameters, **options)

    # The sum is also written out, since both of the above share their last steps.
    variance = error**2 + parameters.get("jitter", 0) ** 2
    terms = (flux - curve(x)) ** 2 / variance + np.log(2 * np.pi * variance)
    close(expected, -0.5 * terms[np.isfinite(terms)].sum(), 1e-6)
    close(curve.log_likelihood(x), expected, 1e-6)
    value, gradient = curve.log_likelihood(x, gradient=True)
    close(value, expected, 1e-6)
    slopes = np.array([slopes[name] for name in curve.names])
    close(gradient, slopes, 1e-7 * np.abs(slopes))


def test_the_gradient_agrees_with_differences():
    system = transit(ecc=0.2, w=60, eclipse_depth=2e-3, lmax=1, y=[1, 0.1, 0.3, 0.2])
    system["A.r_m"] = 7e8
    free = [*FREE, "b.ecosw", "b.esinw", "b.eclipse_depth", "b.y", "A.r_m", "jitter"]
    curve = system.prepare(TIME, free, *observations(system, exposure_time=0.01), exposure_time=0.01)
    x = curve.start
    x[-1] = 1e-4
    steps = np.where(np.abs(x) > 1e6, 1e6, 1e-6)
    expected = difference(lambda z: curve.log_likelihood(x + z * steps), np.zeros(len(x)), 1.0)
    # A value near 5e4 is rounded to 1e-11, and has the table's error too.
    close(curve.log_likelihood(x, True)[1] * steps, expected, 1e-5 * np.abs(expected) + 1e-8)


def test_batches_give_each_vector_its_own_result():
    system = transit()
    curve = system.prepare(TIME, FREE, *observations(system))
    x = curve.start * (1 + 1e-3 * np.random.default_rng(1).normal(size=(5, len(curve.start))))
    x[1, 0], x[3, 5] = -0.1, np.nan
    weights = np.random.default_rng(2).normal(size=(5, len(TIME)))

    def each(function, *arguments):
        results = list(map(function, x, *arguments))
        return (
            tuple(map(np.array, zip(*results, strict=True)))
            if type(results[0]) is tuple
            else np.array(results)
        )

    identical(curve(x), each(curve))
    identical(curve.jacobian(x), each(curve.jacobian))
    identical(curve.vjp(x, weights), each(curve.vjp, weights))
    identical(curve.vjp(x, weights[0]), each(lambda one: curve.vjp(one, weights[0])))
    identical(curve.log_likelihood(x), each(curve.log_likelihood))
    value, gradient = curve.log_likelihood(x, True)
    identical((value, gradient), each(lambda one: curve.log_likelihood(one, True)))
    assert np.isnan(curve(x)).all(axis=1).tolist() == [False, True, False, True, False]
    assert np.isnan(curve.jacobian(x)[1][[1, 3]]).all() and np.isnan(curve.vjp(x, weights)[[1, 3]]).all()
    assert value[[1, 3]].tolist() == [-np.inf] * 2 and not gradient[[1, 3]].any()
    assert curve(x[:0]).shape == (0, len(TIME))


@pytest.mark.parametrize("exposure", [None, 0.01])
def test_each_band_has_entries_of_its_own(exposure):
    star = Primary(nwav=3, u=[[0.4, 0.3, 0.2], [0.2, 0.25, 0.1]])
    system = System(star, Secondary(nwav=3, r=[0.1, 0.11, 0.12], a=9, inc=87, porb=3.5, t0=0))
    flux, error = observations(system, exposure_time=exposure)
    curve = system.prepare(TIME, ["b.r", "b.porb", "A.u[2]", "scale"], flux, error, exposure_time=exposure)
    assert curve.names[:5] == ("b.r@0", "b.r@1", "b.r@2", "b.porb", "A.u[2]@0")
    x = curve.start * np.linspace(1, 1.0003, len(curve.start))
    model, jacobian = curve.jacobian(x)
    expected = system.flux(TIME, {"b.r": x[:3], "b.porb": x[3], "A.u[2]": x[4:7]}, exposure_time=exposure)
    close(model, expected * x[7:], 1e-12)
    # Differences are poor next to a contact, so the rows are compared by their weighted sums.
    weights = (flux - model) / error**2
    gradient = curve.log_likelihood(x, True)[1]
    close(gradient, difference(curve.log_likelihood, x, 1e-7), 1e-4 * np.abs(gradient))
    close(np.tensordot(jacobian, weights), gradient, 1e-8 * np.abs(gradient))
    close(curve.vjp(x, weights), gradient, 1e-8 * np.abs(gradient))


def test_products_make_the_flux_linear():
    system = transit(eclipse_depth=2e-3, lmax=1, y=[1, 0.1, 0.3, 0.2])
    curve = system.prepare(TIME, ["b.L*y", "b.r"])
    assert curve.names[:2] == ("b.L*y[0,0]", "b.L*y[1,-1]")
    close(curve.start[:4], system["b.L"] * system.bodies[1].y, 0)
    design = system.design_matrix(TIME)
    for products in ([0, 0, 0, 0], [0, 1e-3, 0, -2e-3], [-1e-3, 0, 1e-3, 0]):
        flux, jacobian = curve.jacobian([*products, 0.11], curve.names[:4])
        close(jacobian.T, design[:, system.map_indices["b"]], 1e-9)
        close(flux, design[:, 0] + products @ jacobian, 1e-12)


def test_an_optimiser_finds_the_truth_within_the_bounds():
    system = transit()
    flux, error = observations(system)
    system["b.r"] = 0.13
    curve = system.prepare(TIME, "b.r", flux, error)

    def cost(x):
        value, gradient = curve.log_likelihood(x, gradient=True)
        return -value, -gradient

    close(minimize(cost, curve.start, jac=True, bounds=curve.bounds).x, [0.11], 3e-4)


def test_threads_change_nothing():
    system, time = transit(L=1e-3, y=[1, 0.1, 0.3, 0.2], lmax=1), np.linspace(0, 40, 400_000)
    curve = system.prepare(time, FREE, *observations(system, time))
    x = curve.start * (1 + 1e-4 * np.arange(4)[:, None])

    def results():
        return curve(x[1]), *curve.log_likelihood(x[1], True), curve.log_likelihood(x), curve.vjp(x[1], time)

    before = starry_rs.get_num_threads()
    try:
        starry_rs.set_num_threads(1)
        alone = results()
        starry_rs.set_num_threads(3)
        identical(results(), alone)
    finally:
        starry_rs.set_num_threads(before)
    with ThreadPoolExecutor(4) as pool:
        identical(np.array(list(pool.map(curve.log_likelihood, x))), alone[3])


def sample_curve():
    planet = Secondary(1, y=[1, 0, 0.3, 0.1], L=1e-3, a=None, inc=-88, porb=3.5, t0=0, albedo=0.2)
    moon = Secondary(parent=planet, r=0.03, a=0.4, porb=0.3, name="moon")
    system = System(Primary(q=[0.4, 0.3], density=1.2), planet, moon, exposure_time=0.002)
    time = np.linspace(-0.1, 1.9, 21)
    return system.prepare(time, ["b.impact", "b.L*y", "A.density", "jitter"], 1 + 1e-3 * np.sin(time), 1e-3)


def test_pickles_and_copies():
    curve = sample_curve()
    stored = pickle.loads((ROOT / "tests/samples/prepared-v1.pickle").read_bytes())
    for other in (stored, copy.copy(curve), copy.deepcopy(curve), pickle.loads(pickle.dumps(curve, 5))):
        assert (other.names, other.bounds) == (curve.names, curve.bounds)
        close(other.start, curve.start, 1e-15)
        close(other(curve.start), curve(curve.start), 1e-15)
        close(other.log_likelihood(curve.start), curve.log_likelihood(curve.start), 1e-10)


def test_shapes_follow_the_times():
    assert transit().prepare(np.zeros((2, 3)), "b.r").jacobian([[0.1]] * 4)[1].shape == (4, 1, 2, 3)
    assert transit().prepare([], "b.r", [], []).log_likelihood([0.1], True) == (0, [0])
    assert transit().prepare([], "b.r").jacobian([0.1])[1].shape == (1, 0)
    identical(transit().prepare([0.0], [])([]), transit().flux([0.0]))


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda s: s.prepare(TIME, ["b.period"]), KeyError, "porb"),
        (lambda s: s.prepare(TIME, ["b.duration"]), KeyError, "duration"),
        (lambda s: s.prepare(TIME, ["A.r_m"]), ValueError, "light delay"),
        (lambda s: s.prepare(TIME, ["b.inc", "b.impact"]), ValueError, "impact"),
        (lambda s: s.prepare(TIME, ["A.u", "A.q[1]"]), ValueError, "q"),
        (lambda s: s.prepare(TIME, ["A.u", "A.u[1]"]), ValueError, r"A.u\[1\] is free twice"),
        (lambda s: s.prepare(TIME, ["b.L", "b.L*y"]), ValueError, "both"),
        (lambda s: s.prepare(TIME, ["b.u"]), ValueError, "no coefficients"),
        (lambda s: s.prepare(TIME, [1]), TypeError, "names"),
        (lambda s: s.prepare(TIME, None), TypeError, "list of names"),
        (lambda s: s.prepare(TIME, "b.r", TIME), TypeError, "both"),
        (lambda s: s.prepare(TIME, "b.r", [1.0], 1), ValueError, "flux has shape"),
        (lambda s: s.prepare(TIME, "b.r", TIME, 0), ValueError, "error = 0"),
        (lambda s: s.prepare(TIME, "b.r", exposure_time=-1), ValueError, "exposure_time"),
        (lambda s: s.prepare(TIME, "b.r")([0.1, 0.2]), ValueError, r"must be \(1,\).*b\.r"),
        (lambda s: s.prepare(TIME, "b.r").vjp([0.1], [1.0]), ValueError, "weights has shape"),
        (lambda s: s.prepare(TIME, "b.r").jacobian([0.1], ["b.a"]), KeyError, "no entry"),
        (lambda s: s.prepare(TIME, "b.r").log_likelihood([0.1]), ValueError, "needs data"),
    ],
)
def test_mistakes_are_named(call, kind, words):
    with pytest.raises(kind, match=words):
        call(transit())


@pytest.mark.parametrize("nwav", [1, 2])
@pytest.mark.parametrize("noise", [[], ["jitter"]])
def test_minimize_finds_where_the_gradient_vanishes(noise, nwav):
    planet = Secondary(nwav=nwav, r=0.1, a=9, porb=3.5, impact=0.4, t0=2459000.0)
    system, time = System(Primary(q=[0.4, 0.3]), planet), 2459000 + np.linspace(-0.1, 0.1, 700)
    flux = system.flux(time, {"b.r": 0.12, "b.t0": 2459000.004, "b.impact": 0.7})
    flux = flux + np.random.default_rng(0).normal(0, 2e-4, flux.shape)
    flux[5] = np.nan
    curve = system.prepare(time, ["b.r", "b.t0", "b.impact", "b.a", *noise, "scale"], flux, 1e-4)
    best = curve.minimize()
    assert abs(best[0] - 0.12) < 1e-3
    # No step of a hundredth of an error in any entry does better.
    steps = 1e-6 / np.maximum(
        np.sqrt(np.nansum(curve.jacobian(best)[1].reshape(len(best), -1) ** 2, axis=1)), 25
    )
    others = curve.log_likelihood(best + np.r_[np.diag(steps), -np.diag(steps)])
    assert (others <= curve.log_likelihood(best)).all()
    with pytest.raises(ValueError, match="in range"):
        curve.minimize(-best)
