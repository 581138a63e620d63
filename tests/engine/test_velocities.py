"""`System.velocity`, against direct integration, the derivative of `position`, and differences."""

import copy
import pickle

import numpy as np
import pytest
from reference.cases import LAWS
from reference.systems import ECCENTRIC, MOON, OUTER, SPOTTED, STAR, SUN, TIMED
from reference.velocities import Spectrum
from starry_rs import Primary, Secondary, System
from support import need

from . import build, close, difference, identical, needs_long_double

VSINI = 8000.0
SPINS = {"vsini": VSINI}
SHEARED = SPOTTED | SPINS | {"shear": 0.3}
PULLING = TIMED | {"K": 150.0}
CASES = {
    "aligned": [STAR | SPINS, PULLING],
    "no limb darkening": [SPINS | {"obl": -70.0}, PULLING],
    "plain, sheared": [STAR | SPINS | {"shear": 0.4, "inc": 50.0, "obl": 130.0}, PULLING | {"inc": 83.0}],
    "spotted, sheared": [SHEARED, PULLING | ECCENTRIC],
    "another axis": [SHEARED | {"axis": (0.3, 0.8, -0.5)}, PULLING],
    "upside down": [SHEARED | {"inc": -50.0}, PULLING],
    "central": [STAR | SPINS | {"obl": 30.0}, PULLING | {"inc": 90.0}],
    "grazing": [SHEARED, PULLING | {"inc": 79.6}],
    "large": [STAR | SPINS | {"obl": 30.0}, PULLING | {"r": 0.8, "inc": 89.0}],
    "larger than the star": [SHEARED, PULLING | {"r": 3.0, "a": 20.0, "inc": 82.0}],
    "overlapping occultors": [SHEARED, PULLING, MOON, OUTER | {"K": 20.0, "inc": 88.0}],
    "two planets": [STAR | SPINS | {"obl": 20.0}, PULLING, OUTER | {"t0": 0.33}],
    "axis upside down": [
        STAR | SPINS | {"axis": (0, -1, 0), "obl": 20.0, "inc": 70.0},
        PULLING | {"r": 0.55},
    ],
    "plain, another axis": [STAR | SPINS | {"axis": (0.3, 0.8, -0.5)}, PULLING | {"r": 0.5, "inc": 85.0}],
    "delay": [SHEARED | {"r_m": 20 * SUN}, PULLING | ECCENTRIC | {"mass_ratio": 0.2}],
    "late": [SHEARED, PULLING | ECCENTRIC | {"ttv": {0: 0.02, 1: -0.1}}],
    "Hirano": [STAR | SPINS | {"line_width": 3000.0, "obl": 40.0}, PULLING],
    "Hirano, spotted": [SHEARED | {"line_width": 5000.0}, PULLING | ECCENTRIC],
    **{law: [SHEARED | {"law": law, "u": u}, PULLING] for law, u in LAWS.items()},
}


@needs_long_double
@pytest.mark.parametrize("case", CASES)
def test_velocity_agrees_with_direct_integration_to_1e_12_of_vsini(case):
    reference = Spectrum(CASES[case])
    contacts = np.array(reference.contacts(0.15, 0.45, 60))[[0, 1, -1]]
    time = [0.3, 0.31, 0.27, 1.0, *contacts, *(contacts[:2] + 1e-9), contacts[1] - 1e-5]
    expected = np.array([reference.velocity(one) for one in time], dtype=float)
    assert np.abs(expected - np.array([reference.orbits(one) for one in time], dtype=float)).max() > 1
    close(build(CASES[case])[0].velocity(time), expected, 1e-12 * VSINI)


@needs_long_double
@pytest.mark.parametrize("case", ["large", "Hirano"])
def test_an_exposure_is_weighted_by_the_light_to_1e_9_of_vsini(case):
    system, time, exposure = build(CASES[case])[0], 0.25, 0.04
    close(
        system.velocity(time, exposure_time=exposure),
        Spectrum(CASES[case]).mean_velocity(time, exposure),
        1e-9 * VSINI,
    )


@pytest.mark.parametrize("ecc", [0.0, 0.3, 0.9])
def test_the_orbit_is_the_time_derivative_of_position_to_1e_9_of_k(ecc):
    a, porb, inc, q = 12.0, 3.0, 70.0, 0.1
    # In radii of the primary a day.
    K = 2 * np.pi * a / porb * np.sin(np.radians(inc)) * q / (1 + q) / np.sqrt(1 - ecc**2)
    system = System(Primary(), Secondary(r=0.01, a=a, porb=porb, inc=inc, ecc=ecc, w=35.0, mass_ratio=q, K=K))
    time = np.linspace(0, porb, 500)
    toward_us = difference(lambda shift: system.position(time + shift)[2, 0], 0.0, 2e-5)
    close(system.velocity(time), -toward_us, 1e-9 * K)


def test_an_aligned_transit_first_hides_the_limb_that_approaches():
    early, late = System(Primary(vsini=5000.0), Secondary(a=10, t0=0)).velocity([-0.01, 0.01])
    assert early > 0 > late


@pytest.mark.parametrize(
    ("case", "exposure"),
    [
        (case, 0.0)
        for case in (
            "aligned",
            "another axis",
            "overlapping occultors",
            "delay",
            "late",
            "Hirano, spotted",
            "power2",
        )
    ]
    + [(case, 0.02) for case in ("aligned", "delay", "late", "Hirano, spotted")],
)
def test_every_derivative_agrees_with_differences_to_1e_5_of_its_largest(case, exposure):
    system = build(CASES[case], exposure_time=exposure)[0]
    time = np.array([0.262, 0.283, 0.316, 0.349, 0.9, 1.2, 2.11])
    value, slopes = system.velocity(time, gradient=True)
    close(value, system.velocity(time), 1e-10 * VSINI)
    assert {"A.vsini", "A.shear", "b.K"} <= slopes.keys()
    for name, slope in slopes.items():
        if name == "time":
            expected = difference(lambda shift: system.velocity(time + shift), 0.0, 1e-5)
        else:
            start = list(system[name].values()) if name.endswith("ttv") else system[name]
            if not np.size(start) or not np.isfinite(start).all():
                continue
            if name.endswith((".ecc", ".K", ".mass_ratio")) and start == 0:
                continue  # at the end of its range
            step = 1.0 if name.endswith(("vsini", "line_width", "K")) else 1e-5
            if name.endswith("t0"):
                step = 1e-6  # Two small occultors cross each other within minutes.
            expected = difference(lambda value, name=name: system.velocity(time, {name: value}), start, step)
        close(
            slope,
            expected,
            1e-5 * np.abs(expected).max() + 1e-9 * VSINI * (name[2:] not in ("vsini", "line_width", "K")),
        )


def test_derivatives_exist_where_k_and_vsini_are_zero():
    system, time = build([SPOTTED, TIMED])[0], np.linspace(0.2, 0.4, 9)
    value, slopes = system.velocity(time, gradient=["b.K", "A.vsini", "A.shear"])
    assert not value.any() and not slopes["A.shear"].any()
    for name in ("b.K", "A.vsini"):
        close(slopes[name], system.velocity(time, {name: 1.0}), 1e-15)


def test_each_band_has_its_own_anomaly_and_shapes_follow_the_flux():
    u, r, time = np.array([[0.4, 0.1], [0.2, 0.0]]), [0.1, 0.15], np.linspace(-0.02, 0.02, 6).reshape(2, 3)

    def system(nwav, u, r):
        return System(Primary(nwav=nwav, u=u, vsini=VSINI), Secondary(nwav=nwav, r=r, a=10, K=30.0))

    both, slopes = system(2, u, r).velocity(time, gradient=["A.u", "b.r"])
    assert both.shape == slopes["b.r"].shape == (2, 3, 2) and slopes["A.u"].shape == (2, 2, 3, 2)
    for band in range(2):
        value, own = system(1, u[:, band], r[band]).velocity(time, gradient=["A.u", "b.r"])
        identical((both[..., band], {name: slope[..., band] for name, slope in slopes.items()}), (value, own))
    assert isinstance(system(1, u[:, 0], 0.1).velocity(0.0), float)
    assert system(1, u[:, 0], 0.1).velocity([]).shape == (0,)


@pytest.mark.parametrize("exposure", [0.0, 0.01])
@pytest.mark.parametrize("case", ["aligned", "two planets", "Hirano, spotted"])
def test_a_sample_depends_on_no_other_and_a_missing_time_spoils_only_its_own(case, exposure):
    system, time = build(CASES[case], exposure_time=exposure)[0], np.linspace(0.2, 0.4, 101)
    time[40] = np.nan
    together = system.velocity(time)
    assert np.isnan(together).sum() == 1
    identical(together, np.array([system.velocity(one) for one in time]))


def test_32_digits_agree_to_1e_14_of_vsini():
    time = np.linspace(0.24, 0.36, 7)
    for case in ("aligned", "Hirano, spotted"):
        star, planet = CASES[case]
        exact = build([star | {"multi": True}, planet])[0].velocity(time)
        close(build([star, planet])[0].velocity(time), exact, 1e-14 * VSINI)


@pytest.mark.parametrize("exposure", [0.0, 0.001])
def test_a_hidden_star_has_only_its_orbit(exposure):
    system = System(Primary(vsini=VSINI), Secondary(r=3.0, a=20, t0=0, K=100.0), exposure_time=exposure)
    orbit = -100 * np.sin(2 * np.pi * 0.002) * np.sinc(exposure)
    value, slopes = system.velocity([0.002], gradient=["A.vsini", "b.K"])
    close(np.concatenate([value, slopes["A.vsini"], slopes["b.K"]]), [orbit, 0, orbit / 100], 1e-9)


def test_the_new_numbers_change_no_flux_and_survive_a_pickle():
    system, time = build(CASES["Hirano, spotted"])[0], np.linspace(0.2, 0.4, 9)
    plain = build([SPOTTED, TIMED | ECCENTRIC])[0]
    identical(system.flux(time, gradient=True), plain.flux(time, gradient=True))
    assert not system.flux(time, gradient=["b.K"])[1]["b.K"].any()
    for other in (pickle.loads(pickle.dumps(system)), copy.deepcopy(system)):
        identical(other.velocity(time), system.velocity(time))
    system["A.line_width"] = None
    identical(system.velocity(time), build(CASES["spotted, sheared"])[0].velocity(time))


@pytest.mark.parametrize(
    ("name", "value"), [("b.K", np.inf), ("A.vsini", -1.0), ("A.shear", np.inf), ("A.line_width", 0.0)]
)
def test_a_value_out_of_range_is_named(name, value):
    with pytest.raises(ValueError, match=name[2:]):
        System(Primary(), Secondary()).velocity([0.0], {name: value})


def test_speeds_take_units():
    units = need("astropy.units")
    assert Primary(vsini=4.5 * units.km / units.s).vsini == 4500
