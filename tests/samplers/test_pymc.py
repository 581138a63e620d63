"""`starry_rs.pymc`: the same numbers as `System.flux`, on each of PyTensor's back ends."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from samplers import models
from samplers.models import CASES, TIME
from support import need

pm, pytensor, pt = need("pymc"), need("pytensor"), need("pytensor.tensor")
light_curve = need("starry_rs.pymc").light_curve

pytestmark = pytest.mark.filterwarnings("ignore:Numba will use object mode")

SHORT = {"tune": 60, "chains": 1, "random_seed": 0, "progressbar": False, "compute_convergence_checks": False}


@pytest.fixture(params=[None, "NUMBA", "JAX"], ids=["default", "numba", "jax"])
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
    assert flux.type.shape == expected.shape and np.array_equal(value, expected)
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
    np.testing.assert_allclose(value, expected, rtol=0, atol=1e-15)
    assert np.array_equal(slopes, gradient["time"])


def test_a_list_of_variables_and_pickling():
    system, first = models.system(), pt.dscalar()
    function = pytensor.function([first], light_curve(system, TIME, {"A.u": [first, 0.1]}))
    assert np.array_equal(pickle.loads(pickle.dumps(function))(0.3), system.flux(TIME, {"A.u": [0.3, 0.1]}))


def test_mistakes_raise_when_the_model_is_built():
    with pytest.raises(KeyError, match=r"b\.ecc"):
        light_curve(models.system(), TIME, {"b.eccc": pt.dscalar()})
    with pytest.raises(ValueError, match="y"):
        light_curve(models.system(), TIME, {"b.y": pt.tensor(shape=(7,))})


def test_import_leaves_jax_alone():
    script = "import sys, starry_rs.pymc; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("sampler", ["pymc", "numpyro"])
def test_nuts_recovers_a_radius_and_a_map(sampler):
    need(sampler)
    system, time, data, basis = models.observations()
    with pm.Model():
        parameters = models.named(models.START + basis @ pm.Normal("z", 0, 1000, shape=4))
        pm.Normal("data", light_curve(system, time, parameters), models.NOISE, observed=data)
        trace = pm.sample(150, nuts_sampler=sampler, **SHORT)
    models.assert_recovered(trace.posterior["z"][0], basis)


def test_nuts_rejects_steps_out_of_range():
    with pm.Model():
        flux = light_curve(models.system(), [0.0], {"b.r": pm.Normal("r", initval=1.0)})
        pm.Normal("data", flux, 1, observed=[1.0])
        radii = pm.sample(150, **SHORT).posterior["r"].values
    assert 0 <= radii.min() < 0.2 < radii.max()
