"""Each set of vector instructions against scalar code, at lengths that leave ragged tails."""

import os
import subprocess
import sys

import numpy as np
import pytest
from reference.cases import LAWS, QUADRATIC, RADII, at_contacts
from reference.systems import SYSTEMS
from starry_rs import _core

from engine import build, close, identical, spotted, stacked, track

LENGTHS = (1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 33, 63, 65, 127, 129, 255, 257, 1025)
MAPS = {
    "uniform": spotted(0),
    "quadratic": spotted(0, u=QUADRATIC),
    "order 7": spotted(0, u=[0.1] * 7),
    "power2": spotted(0, law="power2", u=LAWS["power2"]),
    "logarithmic over degree 2": spotted(2, law="logarithmic", u=LAWS["logarithmic"]),
    "degree 2": spotted(2),
    "quadratic over degree 9": spotted(9, u=QUADRATIC),
}


@pytest.fixture(params=_core.vector_levels()[1:])
def agree(request):
    """Checks that a call with `gradient` gives the same at this level as in scalar code."""

    def check(function):
        _core.set_vector_level("scalar")
        expected, slopes = function(gradient=True)
        _core.set_vector_level(request.param)
        flux, gradient = function(gradient=True)
        close(flux, expected, 1e-14)
        close(function(gradient=False), expected, 1e-14)
        for key, slope in slopes.items():
            close(gradient[key], slope, 1e-11 * np.maximum(1, np.abs(slope)))

    yield check
    _core.set_vector_level(None)


@pytest.mark.parametrize("name", MAPS)
def test_maps(agree, name):
    for call in [*map(track, LENGTHS), stacked(at_contacts(RADII))]:
        agree(lambda gradient, call=call: MAPS[name].flux(**call, gradient=gradient))


def test_overlaps_and_reflection(agree):
    for length in LENGTHS[:12]:
        discs = [(track(length)["xo"], 0.2, 0.3), (0.1, 0.3, 0.4)]
        for call in ({"occultors": discs}, track(length) | {"xs": 1, "ys": 0.2, "zs": -0.3}):
            agree(lambda gradient, call=call: MAPS["degree 2"].flux(**call, gradient=gradient))


@pytest.mark.parametrize("name", ["circular", "delay", "moon"])
def test_systems(agree, name):
    system, _ = build(SYSTEMS[name])
    for length in LENGTHS:
        agree(lambda gradient, length=length: system.flux(np.linspace(0.26, 2, length), gradient=gradient))


@pytest.mark.parametrize("name", MAPS)
def test_a_sample_does_not_depend_on_its_neighbours(name):
    call, order = stacked(at_contacts(RADII)), np.random.default_rng(0).permutation(len(at_contacts(RADII)))
    flux = MAPS[name].flux(**call)
    identical(MAPS[name].flux(**{key: value[order] for key, value in call.items()}), flux[order])
    identical([MAPS[name].flux(**sample) for sample in at_contacts(RADII)], flux)


@pytest.mark.parametrize("name", ["quadratic", "power2"])
def test_nor_does_it_where_neighbours_need_more_terms_of_a_series(name):
    random = np.random.default_rng(1)
    ro = 10 ** random.uniform(-3, -0.1, 4000)
    xo = random.uniform(0, 1.05, 4000) * np.abs(1 - np.sqrt(2) * ro)
    flux, order = MAPS[name].flux(xo=xo, ro=ro), np.argsort(ro / (1 - xo))
    identical(MAPS[name].flux(xo=xo[order], ro=ro[order]), flux[order])


def test_scalar_comes_first_and_an_unknown_level_is_refused():
    assert _core.vector_levels()[0] == "scalar"
    before = MAPS["degree 2"].flux(**track(9))
    with pytest.raises(ValueError, match="scalar"):
        _core.set_vector_level("abacus")
    identical(MAPS["degree 2"].flux(**track(9)), before)


def levels_under(cap):
    """Runs a new process, which prints the levels that it may use."""
    code = "from starry_rs import _core; print(*_core.vector_levels())"
    environment = os.environ | {"STARRY_RS_VECTOR_LEVEL": cap}
    return subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)


def test_the_environment_caps_the_level():
    machine = levels_under("").stdout.split()
    assert levels_under("baseline").stdout.split() == ["scalar", "baseline"]
    assert levels_under(" AVX2 ").stdout.split() == [level for level in machine if level != "avx512"]
    assert levels_under("avx512").stdout.split() == machine


def test_a_bad_level_in_the_environment_is_named():
    message = 'STARRY_RS_VECTOR_LEVEL = "sse9" is not allowed: it must be baseline, avx2, avx512'
    assert message in levels_under("sse9").stderr
