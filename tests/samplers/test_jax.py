"""`starry_rs.jax`: the same numbers as `System.flux`, under every transformation."""

import astropy.units as units
import numpy as np
import pytest
from samplers import models
from samplers.models import CASES, LONG_TIME, TIME, close
from support import need

jax = need("jax")
jax.config.update("jax_enable_x64", True)
light_curve, log_likelihood = need("starry_rs.jax").light_curve, need("starry_rs.jax").log_likelihood

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning:starry_rs")


@pytest.mark.parametrize("case", CASES)
def test_values_are_the_systems(case):
    nwav, parameters = CASES[case]
    system = models.system(nwav)
    flux = light_curve(system, TIME)
    close(flux(parameters), system.flux(TIME, parameters))
    close(jax.jit(flux)(parameters), system.flux(TIME, parameters))
    close(flux({}), system.flux(TIME))


@pytest.mark.parametrize("case", CASES)
def test_forward_and_reverse_derivatives(case):
    nwav, parameters = CASES[case]
    system, changes = models.system(nwav), models.directions(parameters)
    flux = light_curve(system, TIME)
    forward, reverse = jax.jit(jax.jacfwd(flux))(parameters), jax.jit(jax.jacrev(flux))(parameters)
    for name, change in changes.items():
        expected = models.slope(system, parameters, name, change)
        for jacobian in (forward[name], reverse[name]):
            found = np.tensordot(jacobian, change, change.ndim)
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8, err_msg=name)


def test_vmap_of_values_and_gradients():
    system, radii = models.system(), np.array([0.05, 0.1, 0.2])
    flux = light_curve(system, TIME)
    total = jax.value_and_grad(lambda r: flux({"b.r": r, "A.u": [0.3, 0.1]}).sum())
    for radius, value, slope in zip(radii, *jax.jit(jax.vmap(total))(radii), strict=True):
        expected, gradient = system.flux(TIME, {"b.r": radius, "A.u": [0.3, 0.1]}, gradient=["b.r"])
        assert (value, slope) == pytest.approx((expected.sum(), gradient["b.r"].sum()), rel=1e-14)


@pytest.mark.parametrize(("time", "passes"), [(TIME, ["jacobian"]), (LONG_TIME, ["__call__", "vjp"])])
def test_a_gradient_takes_one_pass_unless_two_are_faster(time, passes, monkeypatch):
    system, weights = models.system(), np.cos(time)
    parameters = {"b.r": 0.11, "b.y": np.array([0.1, 0.3, -0.2]), "A.u": np.array([0.3, 0.1]), "b.a": 7.5}
    flux, calls = light_curve(system, time), models.count_passes(monkeypatch)
    _, gradient = jax.block_until_ready(jax.value_and_grad(lambda x: flux(x) @ weights)(parameters))
    assert sorted(calls) == passes
    by_r, by_y = models.weighted_slopes(system, time, parameters, weights)
    np.testing.assert_allclose([gradient["b.r"], *gradient["b.y"]], [by_r, *by_y], rtol=1e-8)


def test_a_long_curve_in_forward_mode_and_in_batches():
    system, weights, radii = models.system(), np.cos(LONG_TIME), np.array([0.1, 0.12])
    others = {"b.y": [0.1, 0.3, -0.2], "A.u": [0.3, 0.1], "b.a": 7.5}
    flux = light_curve(system, LONG_TIME)
    expected = [models.weighted_slopes(system, LONG_TIME, {"b.r": r, **others}, weights)[0] for r in radii]
    for mode in (jax.jacfwd, jax.grad):
        found = jax.jit(jax.vmap(mode(lambda r: flux({"b.r": r, **others}) @ weights)))(radii)
        np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_the_likelihood_and_its_gradient_take_one_pass_for_a_batch(monkeypatch):
    system, time, data, _ = models.observations()
    batch = {"b.r": np.array([0.1, 0.101, -0.1]), "jitter": np.array([1e-5, 2e-5, 1e-5])}
    function, calls = log_likelihood(system, time, data, models.NOISE), models.count_passes(monkeypatch)
    values, gradients = jax.block_until_ready(jax.vmap(jax.value_and_grad(function))(batch))
    assert calls == ["log_likelihood"] and values[2] == -np.inf
    for k in range(2):
        one = {name: batch[name][k] for name in batch}
        value, slopes = system.log_likelihood(time, data, models.NOISE, one, gradient=list(one))
        found = [values[k], *(gradients[name][k] for name in one)]
        np.testing.assert_allclose(found, [value, *(slopes[name] for name in one)], rtol=1e-8)


def test_quantities_and_times_of_any_shape():
    system, table = models.system(), TIME.reshape(4, 4)
    expected = system.flux(table, {"b.t0": 1 / 24})
    close(light_curve(system, 24 * table * units.h)({"b.t0": 1 * units.h}), expected)
    close(jax.jit(lambda time: light_curve(system, time)({"b.t0": 1 / 24}))(table), expected)


def test_traced_times_and_exposure():
    system = models.system()
    flux, gradient = system.flux(TIME, gradient=["time"], exposure_time=0.01)

    def total(time):
        return light_curve(system, time, exposure_time=0.01)({"b.r": 0.1}).sum()

    value, slopes = jax.jit(jax.value_and_grad(total))(TIME)
    assert value == pytest.approx(flux.sum(), rel=1e-14)
    assert np.array_equal(slopes, gradient["time"])


def test_a_constant_needs_no_gradient():
    flux = light_curve(models.system(), TIME)
    assert jax.grad(lambda r: flux({"b.r": r, "A.r_m": 7e8}).sum())(0.1) < 0


def test_later_changes_to_the_system_do_not_count():
    system = models.system()
    flux, before = light_curve(system, TIME), system.flux(TIME)
    system["b.r"] = 0.2
    close(flux({}), before)


@pytest.mark.parametrize("bad", [{"b.r": -0.1}, {"b.ecc": 1.5}, {"b.a": np.nan}, {"b.impact": 50.0}])
def test_out_of_range_is_nan(bad):
    flux = light_curve(models.system(), TIME)
    value, gradient = jax.jit(jax.value_and_grad(lambda parameters: flux(parameters).sum()))(bad)
    assert np.isnan(flux(bad)).all() and np.isnan([value, *gradient.values()]).all()


def test_mistakes_raise_when_traced():
    flux = jax.jit(light_curve(models.system(), TIME))
    with pytest.raises(KeyError, match=r"b\.ecc"):
        flux({"b.eccc": 0.1})
    with pytest.raises(ValueError, match="y"):
        flux({"b.y": np.zeros(7)})
    with pytest.raises(ValueError, match="impact"):
        flux({"b.inc": 88.0, "b.impact": 0.1})
    with pytest.raises(KeyError, match="no gradient"):
        jax.eval_shape(jax.grad(lambda size: flux({"A.r_m": size}).sum()), 7e8)
    for exposure in (-1.0, np.ones(3)):
        with pytest.raises(ValueError, match="exposure_time"):
            light_curve(models.system(), TIME, exposure_time=exposure)
    with pytest.raises(TypeError, match="exposure_time is traced"):
        jax.eval_shape(lambda days: light_curve(models.system(), TIME, exposure_time=days)({}), 0.01)


@pytest.fixture
def in_single_precision():
    """A system whose clock is the Julian date, and its light curve in JAX's default precision."""
    system = models.system()
    system["b.t0"] = 2459000.1
    jax.config.update("jax_enable_x64", False)
    with pytest.warns(UserWarning, match="jax_enable_x64"):
        flux = light_curve(system, 2459000.1 + TIME)
    yield system, flux
    jax.config.update("jax_enable_x64", True)


def test_single_precision_warns_and_keeps_the_times(in_single_precision):
    system, flux = in_single_precision
    expected = system.flux(2459000.1 + TIME, {"b.r": 0.125})
    assert np.array_equal(flux({"b.r": 0.125}), expected.astype(np.float32))


@pytest.mark.filterwarnings("ignore:JAX rounds")
def test_single_precision_refuses_a_julian_date(in_single_precision):
    system, flux = in_single_precision
    for call in (
        lambda: flux({"b.t0": 2459000.1}),
        lambda: jax.jit(flux)({"b.t0": 2459000.1}),
        lambda: jax.jit(lambda time: light_curve(system, time)({}))(2459000.1 + TIME),
        lambda: light_curve(system, jax.numpy.asarray(2459000.1 + TIME)),
        lambda: light_curve(system, 2460000.1 + TIME)({"b.porb": 2.0000001}),
    ):
        with pytest.raises(ValueError, match=r"float32.*steps of"):
            call()


def nuts(model, start):
    infer = need("numpyro.infer")
    sampler = infer.NUTS(model, init_strategy=infer.init_to_value(values=start), adapt_mass_matrix=False)
    run = infer.MCMC(sampler, num_warmup=50, num_samples=150, progress_bar=False)
    run.run(jax.random.key(0))
    return run.get_samples()


@pytest.mark.long
def test_nuts_recovers_a_radius_and_a_map():
    sample, normal = need("numpyro").sample, need("numpyro.distributions").Normal
    system, time, data, basis = models.observations()
    flux = light_curve(system, time)

    def model():
        z = sample("z", normal(0, 1000).expand([4]))
        sample("data", normal(flux(models.named(models.START + basis @ z)), models.NOISE), obs=data)

    models.assert_recovered(nuts(model, {"z": np.zeros(4)})["z"], basis)


@pytest.mark.long
def test_nuts_rejects_steps_out_of_range():
    sample, normal = need("numpyro").sample, need("numpyro.distributions").Normal
    flux = light_curve(models.system(), [0.0])

    def model():
        sample("data", normal(flux({"b.r": sample("r", normal(0, 1))}), 1), obs=1.0)

    radii = nuts(model, {"r": 0.5})["r"]
    assert 0 <= radii.min() < 0.2 < radii.max()
