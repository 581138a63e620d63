"""`Secondary.ttv`: in light curves, their derivatives, and prepared curves."""

import pickle

import numpy as np
import pytest
from reference.systems import ECCENTRIC, MOON, OUTER, SPOTTED, STAR, SUN, TILTED, TIMED
from reference.velocities import Spectrum
from starry_rs import Primary, Secondary, System

from . import build, close, difference, identical, needs_long_double

OFFSETS = {-1: 0.03, 0: -0.02, 1: 0.15, 3: -0.1}
DARK = {"r": 0.11, "a": 6.0, "porb": 1.9, "inc": 87.0, "t0": 0.3, "ttv": OFFSETS}
CASES = {
    "transits alone": [STAR, DARK | ECCENTRIC],
    "two planets": [STAR, DARK, OUTER | {"L": 0.0, "ttv": {0: 0.01, 1: -0.3}}],
    "eclipses": [STAR, TIMED | {"y": [1.0], "ttv": OFFSETS}],
    "phase curve, delay": [
        SPOTTED | {"r_m": 5 * SUN},
        TIMED | ECCENTRIC | TILTED | {"ttv": OFFSETS, "mass_ratio": 0.1},
    ],
    "moon": [STAR, TIMED | {"ttv": OFFSETS}, MOON | {"ttv": {0: 0.01}}],
}
TIME = np.linspace(-2.0, 8.3, 1500)


@needs_long_double
@pytest.mark.parametrize("case", CASES)
def test_flux_and_position_follow_the_shifted_clock_to_1e_12(case):
    system, reference = build(CASES[case])[0], Spectrum(CASES[case])
    time = np.array([-1.58, 0.25, 0.9, 1.29, 1.33, 2.38, 3.2, 4.12, 5.91])
    close(
        system.flux(time, total=False).T,
        np.array([reference.fluxes(one) for one in time], dtype=float),
        1e-12,
    )
    close(system.position(time).T, np.array([reference.positions(one) for one in time], dtype=float), 1e-12)


@pytest.mark.parametrize("exposure", [0.0, 0.02])
def test_a_late_transit_is_one_with_a_later_t0_to_1e_12(exposure):
    system = build(CASES["transits alone"], exposure_time=exposure)[0]
    for epoch in range(-1, 5):
        time = 0.3 + 1.9 * epoch + np.linspace(-0.4, 0.4, 300)
        moved = system.flux(time, {"b.ttv": None, "b.t0": 0.3 + OFFSETS.get(epoch, 0)})
        assert moved.min() < 0.99
        close(system.flux(time), moved, 1e-12)


@pytest.mark.parametrize("case", CASES)
def test_windows_change_no_result(case):
    system = build(CASES[case])[0]
    identical(system.flux(TIME), np.concatenate([system.flux(few) for few in np.split(TIME, 15)]))


@pytest.mark.parametrize(
    ("case", "exposure"),
    [*((case, 0.05) for case in CASES), ("two planets", 1.2), ("phase curve, delay", 1.2)],
)
def test_an_exposure_is_the_mean_of_its_instants_to_3e_9(case, exposure):
    system, time = build(CASES[case])[0], np.array([0.24, 0.77, 1.33, 1.73, 2.4])
    instants = time[:, None] + exposure * ((np.arange(40_000) + 0.5) / 40_000 - 0.5)
    close(system.flux(time, exposure_time=exposure), system.flux(instants).mean(axis=1), 3e-9)


@pytest.mark.parametrize("exposure", [0.0, 0.02])
@pytest.mark.parametrize("case", CASES)
def test_derivatives_agree_with_differences_to_1e_5_of_their_largest(case, exposure):
    system = build(CASES[case], exposure_time=exposure)[0]
    time = np.array([0.245, 0.31, 0.9, 1.262, 1.36, 2.33, 2.385, 3.2, 4.12, 4.14])
    names = ["b.ttv[0]", "b.ttv[1]", "b.ttv[2]", "b.t0", "b.porb", "b.a"]
    slopes = system.flux(time, gradient=[*names, "time", "b.ttv"])[1]
    for name in names:
        expected = difference(lambda value, name=name: system.flux(time, {name: value}), system[name], 1e-5)
        close(slopes[name], expected, 1e-5 * np.abs(expected).max())
    expected = difference(lambda shift: system.flux(time + shift), 0.0, 1e-5)
    close(slopes["time"], expected, 1e-5 * np.abs(expected).max())
    identical(slopes["b.ttv"][1:3], np.array([slopes["b.ttv[0]"], slopes["b.ttv[1]"]]))


@pytest.mark.parametrize(
    ("case", "exposure"),
    [*((case, days) for case in CASES for days in (0.0, 0.02)), ("transits alone", 1.2), ("eclipses", 1.2)],
)
def test_a_prepared_curve_gives_the_same_to_1e_9_and_its_derivatives_to_1e_8(case, exposure):
    system, random = build(CASES[case], exposure_time=exposure)[0], np.random.default_rng(0)
    time = random.permutation(TIME[:: 10 if exposure > 1 or (exposure and case == "moon") else 1])
    names = ["b.ttv[3]", "b.r", *(f"b.ttv[{epoch}]" for epoch in (-1, 0, 1, 2, 9)), "b.porb"]
    data, weights = system.flux(time) + random.normal(0, 1e-3, time.size), random.normal(size=time.size)
    curve = system.prepare(time, [*names, "scale", "jitter"], data, 1e-3)
    x = curve.start + np.append(random.uniform(0, 0.003, len(names)), [0.1, 1e-3])
    flux, slopes = system.flux(time, dict(zip(names, x, strict=False)), gradient=names)
    expected = 1.1 * np.array(list(slopes.values()))

    found, jacobian = curve.jacobian(x)
    close(found, 1.1 * flux, 1e-9 if exposure else 1e-12)
    close(jacobian[:-2], expected, 1e-8 * np.abs(expected).max())
    close(curve.vjp(x, weights), jacobian @ weights, 1e-8 * np.abs(jacobian @ weights).max())
    pulls = (jacobian @ (data - found) / 2e-6)[:-1]
    close(curve.log_likelihood(x, gradient=True)[1][:-1], pulls, 1e-8 * np.abs(pulls).max())
    identical(pickle.loads(pickle.dumps(curve))(x), curve(x))


def test_all_of_ttv_frees_the_transits_that_the_times_cover():
    system = build(CASES["transits alone"])[0]
    curve = system.prepare(np.append(TIME[(TIME < 2) | (TIME > 3)], np.nan), "b.ttv")
    assert curve.names == tuple(f"b.ttv[{epoch}]" for epoch in (-1, 0, 2, 3, 4))
    assert curve.start.tolist() == [0.03, -0.02, 0, -0.1, 0]
    assert np.isfinite(curve(np.array(curve.bounds).T)[:, :-1]).all()
    assert np.isnan(curve([0.5, 0, 0, 0, 0])).all()
    with pytest.raises(ValueError, match="cover none"):
        system.prepare([1.0], "b.ttv")


def test_offsets_are_read_and_set_by_epoch():
    planet = Secondary(porb=3.0, ttv={3: 0.01, np.int64(-2): 0.02})
    system = System(Primary(), planet)
    system["b.ttv[5]"] = 0.3
    assert planet.ttv == system["b.ttv"] == {-2: 0.02, 3: 0.01, 5: 0.3}
    assert (system["b.ttv[3]"], system["b.ttv[4]"]) == (0.01, 0.0)
    assert pickle.loads(pickle.dumps(planet)).ttv == planet.ttv and "ttv={-2: 0.02" in repr(planet)
    assert system.log_likelihood([0.0], [1.0], 0.1, {"b.ttv": {0: 9.0}}, True)[1]["b.ttv"].shape == (1,)
    with pytest.raises(TypeError, match="in place"):
        planet.ttv[3] = 0.0
    with pytest.raises(ValueError, match=r"ttv\[5\] = 0.3.*quarter"):
        planet.porb = 1.0
    planet.ttv = None
    assert planet.ttv == {}


@pytest.mark.parametrize(
    "ttv", [{0.5: 0.0}, {"3": 0.0}, {0: np.nan}, {0: [1e-3, 2e-3]}, {0: 0.25}, {10**12: 0.0}, [0.1]]
)
def test_offsets_that_mean_nothing_are_refused(ttv):
    with pytest.raises((TypeError, ValueError), match="ttv"):
        Secondary(ttv=ttv)
