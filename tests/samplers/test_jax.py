"""`starry_rs.jax`: the same numbers as `System.flux`, under every transformation."""

import numpy as np
import pytest
from samplers import models
from samplers.models import CASES, TIME
from support import need

jax = need("jax")
jax.config.update("jax_enable_x64", True)
light_curve = need("starry_rs.jax").light_curve


@pytest.mark.parametrize("case", CASES)
def test_values_are_the_systems(case):
    nwav, parameters = CASES[case]
    system = models.system(nwav)
    flux = light_curve(system, TIME)
    assert np.array_equal(flux(parameters), system.flux(TIME, parameters))
    assert np.array_equal(jax.jit(flux)(parameters), system.flux(TIME, parameters))
    assert np.array_equal(flux({}), system.flux(TIME))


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
    assert np.array_equal(flux({}), before)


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


def test_single_precision_warns_and_keeps_the_times():
    system = models.system()
    system["b.t0"] = 2459000.0
    jax.config.update("jax_enable_x64", False)
    try:
        with pytest.warns(UserWarning, match="jax_enable_x64"):
            found = np.asarray(light_curve(system, 2459000 + TIME)({"b.r": 0.125}))
    finally:
        jax.config.update("jax_enable_x64", True)
    assert np.array_equal(found, system.flux(2459000 + TIME, {"b.r": 0.125}).astype(np.float32))


def nuts(model, start):
    infer = need("numpyro.infer")
    sampler = infer.NUTS(model, init_strategy=infer.init_to_value(values=start), adapt_mass_matrix=False)
    run = infer.MCMC(sampler, num_warmup=50, num_samples=150, progress_bar=False)
    run.run(jax.random.key(0))
    return run.get_samples()


def test_nuts_recovers_a_radius_and_a_map():
    sample, normal = need("numpyro").sample, need("numpyro.distributions").Normal
    system, time, data, basis = models.observations()
    flux = light_curve(system, time)

    def model():
        z = sample("z", normal(0, 1000).expand([4]))
        sample("data", normal(flux(models.named(models.START + basis @ z)), models.NOISE), obs=data)

    models.assert_recovered(nuts(model, {"z": np.zeros(4)})["z"], basis)


def test_nuts_rejects_steps_out_of_range():
    sample, normal = need("numpyro").sample, need("numpyro.distributions").Normal
    flux = light_curve(models.system(), [0.0])

    def model():
        sample("data", normal(flux({"b.r": sample("r", normal(0, 1))}), 1), obs=1.0)

    radii = nuts(model, {"r": 0.5})["r"]
    assert 0 <= radii.min() < 0.2 < radii.max()
