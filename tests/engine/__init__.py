"""Tests of `Map`, `Primary`, `Secondary` and `System`, and the few tools that they share."""

import numpy as np
import pytest
from reference import dense_map
from reference.cases import TILT
from starry_rs import Map, Primary, Secondary, System
from starry_rs._model.internals import core_system

EPS = np.finfo(float).eps

needs_long_double = pytest.mark.skipif(np.finfo(np.longdouble).eps > 2e-19, reason="needs 80-bit floats")


def close(got, expected, tolerance):
    """Same shape, and every element within an absolute `tolerance`, which may be an array. NaN fails."""
    assert np.shape(got) == np.shape(expected)
    error = np.abs(np.asarray(got) - expected)
    failed = ~(error <= tolerance)
    assert not failed.any(), f"error {error[failed].max():.2e} at {np.argwhere(failed)[:8].tolist()}"


def identical(got, expected):
    """Bit for bit, through dicts and tuples."""
    if isinstance(expected, dict):
        assert got.keys() == expected.keys()
        got, expected = tuple(got[key] for key in expected), tuple(expected.values())
    if isinstance(expected, tuple):
        for pair in zip(got, expected, strict=True):
            identical(*pair)
    else:
        np.testing.assert_array_equal(got, expected, strict=True)


def spotted(lmax, seed=0, **attributes):
    """A tilted map with no zero among its coefficients."""
    return Map(lmax=lmax, y=dense_map(lmax, seed), **TILT | attributes)


def from_coefficients(cls, y, **attributes):
    return cls(lmax=round(len(y) ** 0.5) - 1, y=y, **attributes)


def build(bodies, **options):
    """The `System` for a list of bodies in the reference's form."""
    built = []
    for body in bodies:
        attributes = {"y": [1.0]} | body
        if "parent" in body:
            attributes["parent"] = built[body["parent"]]
        if "albedo" in body:
            albedo = body["albedo"]
            attributes["albedo"] = from_coefficients(Map, albedo) if len(albedo) > 1 else albedo[0]
        built.append(from_coefficients(Secondary if built else Primary, **attributes))
    return System(*built, **options), built


def shortcuts(system, time, exposure=0.0, velocity=False):
    """The names of the shortcuts that a call of `flux`, or else of `velocity`, takes."""
    return set(core_system(system).shortcuts(np.ravel(time), np.array([exposure], float), None, velocity))


def stacked(samples):
    """The keywords of one array call for those of many scalar calls."""
    return {key: np.moveaxis([sample[key] for sample in samples], 0, -1) for key in samples[0]}


def track(count, ro=0.3):
    """An occultor that starts clear, crosses the disk and leaves, while the map turns."""
    along = np.linspace(-1, 1, count)
    return {"theta": 100 * along + 13, "xo": (1.2 + ro) * along + 0.003, "yo": 0.21 + 0.1 * along, "ro": ro}


def difference(function, value, step):
    """Fourth-order central differences in each element of `value`, stacked in its shape."""
    value = np.asarray(value, dtype=float)

    def slope(direction):
        near, far = (function(value + k * direction) - function(value - k * direction) for k in (1, 2))
        return (8 * near - far) / (12 * step)

    slopes = np.array([slope(step * unit.reshape(value.shape)) for unit in np.eye(value.size)])
    return slopes.reshape(value.shape + slopes.shape[1:])
