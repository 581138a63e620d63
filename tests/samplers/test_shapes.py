"""Shapes through JAX."""

import numpy as np
from starry_rs import Primary, Secondary, System
from support import need


def test_jax_differentiates_by_an_outline_and_by_rings():
    jax = need("jax")
    from starry_rs.jax import light_curve

    system = System(Primary(u=[0.4, 0.2]), Secondary(a=8, porb=3, t0=0, impact=0.4, azimuth=40.0))
    time = np.linspace(-0.08, 0.08, 50)
    values = {"b.outline": np.array([0.03, -0.02, 0.05]), "b.ring_outer": 1.8, "b.obliquity": 30.0}
    flux, gradient = system.flux(time, values, gradient=list(values))
    jax.config.update("jax_enable_x64", True)
    curve = light_curve(system, time)
    np.testing.assert_allclose(curve(values), flux, rtol=0, atol=1e-12)
    for name, jacobian in jax.jacfwd(curve)(values).items():
        np.testing.assert_allclose(np.transpose(jacobian), gradient[name], rtol=0, atol=1e-10)
