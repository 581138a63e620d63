"""`starry_rs.pymc`: the same numbers as `System.flux`, on each of PyTensor's back ends."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from samplers import models
from samplers.models import CASES, LONG_TIME, TIME, close
from support import need

pm, pytensor, pt = need("pymc"), need("pytensor"), need("pytensor.tensor")
light_curve, log_likelihood = need("starry_rs.pymc").light_curve, need("starry_rs.pymc").log_likelihood

pytestmark = pytest.mark.filterwarnings(
    "error:Numba will use object mode",
    "error::DeprecationWarning:starry_rs",
    "error::FutureWarning:starry_rs",
)

#: Nothing is compiled, which saves seconds where the back end is not what is tested.
INTERPRETED = pytensor.compile.Mode("py", "fast_compile")
SHORT = {"tune": 60, "chains": 1, "random_seed": 0, "progressbar": False, "compute_convergence_checks": False}


@pytest.fixture(
    params=[None, pytest.param("NUMBA", marks=pytest.mark.long), "JAX"], ids=["default", "numba", "jax"]
)
def mode(request):
    if request.param:
        need(request.param.lower())
    return request.param


@pytest.mark.parametrize("case", CASES)
def test_values_and_gradients(case, mode):
    nwav, parameters = CASES[case]
    system, changes = models.system(nwav), models.directions(parameters)
    expected = system.flux(TIME, parameters)
    weights = np.random.default_rng(2).uniform(-1, 1, expected.shape)
    variables = {name: pt.tensor(shape=(None,) * np.ndim(value)) for name, value in parameters.items()}
    flux, inputs = light_curve(system, TIME, variables), list(variables.values())
    gradient = pytensor.grad(None, inputs, known_grads={flux: pt.constant(weights)})
    function = pytensor.function(inputs, [flux, *gradient], mode=mode)

    value, *gradients = function(*parameters.values())
    assert flux.type.shape == expected.shape
    close(value, expected)
    for (name, change), found in zip(changes.items(), gradients, strict=True):
        slope = models.slope(system, parameters, name, change)
        assert np.shape(found) == change.shape
        assert np.sum(found * change) == pytest.approx(np.sum(weights * slope), abs=1e-8), name

    rejected = function(*{**parameters, "b.r": -parameters["b.r"]}.values())
    assert all(np.isnan(part).all() for part in rejected)


def test_symbolic_times_beside_constants(mode):
    system, time = models.system(), pt.dvector()
    constants = {"b.r": 0.125, "A.u": [0.3, 0.1], "A.r_m": 7e8}
    flux = light_curve(system, time, constants, exposure_time=0.01)
    function = pytensor.function([time], [flux, pytensor.grad(flux.sum(), time)], mode=mode)
    expected, gradient = system.flux(TIME, constants, gradient=["time"], exposure_time=0.01)
    value, slopes = function(TIME)
    close(value, expected)
    assert np.array_equal(slopes, gradient["time"])


def test_a_list_of_variables_and_pickling():
    system, first = models.system(), pt.dscalar()
    function = pytensor.function([first], light_curve(system, TIME, {"A.u": [first, 0.1]}))
    close(pickle.loads(pickle.dumps(function))(0.3), system.flux(TIME, {"A.u": [0.3, 0.1]}))


@pytest.mark.parametrize(("time", "passes"), [(TIME, ["jacobian"]), (LONG_TIME, ["__call__", "vjp"])])
def test_a_gradient_takes_one_pass_unless_two_are_faster(time, passes, monkeypatch):
    system, weights, r, y = models.system(), np.cos(time), pt.dscalar(), pt.tensor(shape=(3,))
    others = {"A.u": [0.3, 0.1], "b.a": 7.5}
    cost = (light_curve(system, time, {"b.r": r, "b.y": y, **others}) * weights).sum()
    function = pytensor.function([r, y], [cost, *pytensor.grad(cost, [r, y])], mode=INTERPRETED)
    calls, values = models.count_passes(monkeypatch), {"b.r": 0.11, "b.y": [0.1, 0.3, -0.2]}
    _, *gradient = function(*values.values())
    assert sorted(calls) == passes
    expected = models.weighted_slopes(system, time, values | others, weights)
    np.testing.assert_allclose(np.hstack(gradient), np.hstack(expected), rtol=1e-8)


def test_the_likelihood_and_its_gradient_take_one_pass(monkeypatch):
    system, time, data, _ = models.observations()
    values, inputs = {"b.r": 0.101, "jitter": 1e-5}, pt.dscalars(2)
    cost = log_likelihood(system, time, data, models.NOISE, dict(zip(values, inputs, strict=True)))
    function = pytensor.function(inputs, [cost, *pytensor.grad(cost, inputs)], mode=INTERPRETED)
    value, slopes = system.log_likelihood(time, data, models.NOISE, values, gradient=list(values))
    calls = models.count_passes(monkeypatch)
    np.testing.assert_allclose(function(*values.values()), [value, *map(slopes.get, values)], rtol=1e-8)
    assert calls == ["log_likelihood"] and function(-0.1, 1e-5)[0] == -np.inf


def test_forward_mode():
    system, r = models.system(), pt.dscalar()
    # PyTensor 3 gave it a new name.
    forward = getattr(pytensor.gradient, "pushforward", None) or pytensor.gradient.Rop
    change = forward(light_curve(system, TIME, {"b.r": r}), r, pt.constant(2.0, dtype="float64"))
    found = pytensor.function([r], change, mode=INTERPRETED)(0.11)
    np.testing.assert_allclose(found, models.slope(system, {"b.r": 0.11}, "b.r", 2.0), rtol=0, atol=1e-8)


def test_find_map_warns_if_it_leaves_the_range_and_succeeds_within_it():
    system, time, data, _ = models.observations()
    system["b.y"] = models.TRUTH[1:]

    def best_radius(prior):
        with pytensor.config.change_flags(mode=INTERPRETED), pm.Model():
            pm.Potential("data", log_likelihood(system, time, data, models.NOISE, {"b.r": prior()}))
            return pm.find_MAP(progressbar=False)["r"]

    with pytest.warns(UserWarning, match="stepped out of a parameter's range"):
        best_radius(lambda: pm.Normal("r", 0.12, 0.05))
    assert best_radius(lambda: pm.Uniform("r", 0.04, 0.2)) == pytest.approx(0.1, abs=1e-4)


def test_mistakes_raise_when_the_model_is_built():
    with pytest.raises(KeyError, match=r"b\.ecc"):
        light_curve(models.system(), TIME, {"b.eccc": pt.dscalar()})
    with pytest.raises(ValueError, match="y"):
        light_curve(models.system(), TIME, {"b.y": pt.tensor(shape=(7,))})
    for exposure in (-1.0, np.ones(3)):
        with pytest.raises(ValueError, match="exposure_time"):
            light_curve(models.system(), TIME, exposure_time=exposure)
    with pytest.raises(TypeError, match="must be numbers"):
        light_curve(models.system(), TIME, exposure_time=pt.dscalar())
    with pytest.raises(ValueError, match="shape"):
        log_likelihood(models.system(), TIME, np.ones(3), 1e-3)


def test_a_julian_date_in_single_precision_is_refused():
    system = models.system()
    light_curve(system, TIME, {"b.t0": pt.fscalar()})
    system["b.t0"] = 2459000.1
    for time, parameters in [(2459000.1 + TIME, {"b.t0": pt.fscalar()}), (pt.fvector(), {})]:
        with pytest.raises(ValueError, match=r"float32.*steps of"):
            light_curve(system, time, parameters)


def test_import_leaves_jax_alone_and_does_not_warn():
    script = """
import sys, warnings, pytensor.tensor as pt
warnings.simplefilter("error")
import starry_rs.pymc
flux = starry_rs.pymc.light_curve(starry_rs.System(starry_rs.Primary()), [0.0], {"A.u": [u := pt.dscalar()]})
pt.grad(flux.sum(), u)
sys.exit("jax" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.long
@pytest.mark.parametrize("sampler", ["pymc", "numpyro"])
def test_nuts_recovers_a_radius_and_a_map(sampler):
    need(sampler)
    system, time, data, basis = models.observations()
    with pm.Model():
        parameters = models.named(models.START + basis @ pm.Normal("z", 0, 1000, shape=4))
        pm.Normal("data", light_curve(system, time, parameters), models.NOISE, observed=data)
        trace = pm.sample(150, nuts_sampler=sampler, **SHORT)
    models.assert_recovered(trace.posterior["z"][0], basis)


@pytest.mark.long
def test_nuts_rejects_steps_out_of_range():
    with pm.Model():
        flux = light_curve(models.system(), [0.0], {"b.r": pm.Normal("r", initval=1.0)})
        pm.Normal("data", flux, 1, observed=[1.0])
        radii = pm.sample(150, **SHORT).posterior["r"].values
    assert 0 <= radii.min() < 0.2 < radii.max()
