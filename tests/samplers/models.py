"""Systems and data that the JAX and PyMC tests share."""

import numpy as np
from starry_rs import Map, PreparedCurve, Primary, Secondary, System

TIME = np.concatenate([np.linspace(-0.06, 0.06, 7), [0.3, 0.6], np.linspace(0.94, 1.06, 7)])

#: So many samples that the adapters sum the slopes in a second pass, and do not hold them.
LONG_TIME = np.linspace(-0.1, 1.9, 20_000)

#: Numbers, vectors, single coefficients, and forms that the bodies do not hold.
PARAMETERS = {
    "A.q": np.array([0.4, 0.3]),
    "b.r": 0.11,
    "b.t0": 0.001,
    "b.impact": 0.3,
    "b.y": np.array([1.0, 0.1, 0.3, -0.2]),
    "b.albedo": np.array([0.3, 0.0, 0.1, 0.05]),
    "A.y[1,1]": 0.02,
}
#: In three bands: values for each band, and values that the bands share.
BAND_PARAMETERS = {
    "A.u": np.array([0.4, 0.2]),
    "b.r": np.array([0.1, 0.11, 0.12]),
    "b.L": 0.002,
    "b.y": 0.1 * np.arange(9.0).reshape(3, 3) - 0.4,
    "b.a": 7.5,
}
CASES = {"grey": (1, PARAMETERS), "bands": (3, BAND_PARAMETERS)}

#: The radius and the three coefficients of a planet's map, and where a sampler starts.
TRUTH, START = np.array([0.1, 0.1, 0.35, -0.2]), np.array([0.1003, 0.0, 0.3, -0.15])
NOISE = 2e-5


def system(nwav=1):
    star = Primary(lmax=1, u=[0.4, 0.26], prot=5.0)
    albedo = Map(1) if nwav == 1 else None
    return System(star, Secondary(lmax=1, nwav=nwav, r=0.1, L=3e-3, a=8, porb=2, inc=87, albedo=albedo))


def directions(parameters):
    rng = np.random.default_rng(0)
    changes = {name: rng.normal(size=np.shape(value)) for name, value in parameters.items()}
    if np.shape(changes["b.y"]) == (4,):
        changes["b.y"][0] = 0  # Y(0,0) stays 1.
    return changes


def slope(model, parameters, name, change):
    """A five-point difference of `System.flux` along one parameter, good to about 1e-9."""
    step = 1e-6

    def flux(k):
        return model.flux(TIME, {**parameters, name: parameters[name] + k * step * change})

    return (8 * (flux(1) - flux(-1)) - (flux(2) - flux(-2))) / (12 * step)


def close(found, expected):
    """Within what a prepared curve promises of its fluxes."""
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


def weighted_slopes(model, time, parameters, weights):
    """The gradient of Σ weights · flux by `System.flux`, for `b.r` and `b.y` without its Y(0,0)."""
    slopes = model.flux(time, parameters, gradient=["b.r", "b.y"])[1]
    return slopes["b.r"] @ weights, slopes["b.y"] @ weights


def count_passes(monkeypatch):
    """A list that gains the name of each method of a prepared curve that passes over the samples."""
    calls = []

    def counted(name):
        method = getattr(PreparedCurve, name)
        return lambda *arguments, **keywords: calls.append(name) or method(*arguments, **keywords)

    for name in ("__call__", "jacobian", "vjp", "log_likelihood"):
        monkeypatch.setattr(PreparedCurve, name, counted(name))
    return calls


def named(vector):
    return {"b.r": vector[0], "b.y": vector[1:]}


def observations():
    """A noisy orbit with most samples in transit and eclipse, and a basis in which the posterior is round.

    Sampling START + basis @ z spares a long warm-up.
    """
    model = system()
    model["b.albedo"] = None
    window = np.linspace(-0.05, 0.05, 100)
    time = np.concatenate([window[::2], np.linspace(0.1, 1.9, 50), 1 + window])
    data = model.flux(time, named(TRUTH)) + NOISE * np.random.default_rng(1).normal(size=time.size)
    slopes = np.vstack(list(model.flux(time, named(START), gradient=["b.r", "b.y"])[1].values())) / NOISE
    return model, time, data, np.linalg.cholesky(np.linalg.inv(slopes @ slopes.T))


def assert_recovered(z, basis):
    """The truth is within 4 σ, and σ is within 35% of what the curvature of the likelihood gives."""
    draws = START + np.asarray(z) @ basis.T
    assert (np.abs(draws.mean(axis=0) - TRUTH) < 4 * draws.std(axis=0)).all()
    np.testing.assert_allclose(draws.std(axis=0), np.linalg.norm(basis, axis=1), rtol=0.35)
