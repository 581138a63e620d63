"""Line profiles, against direct integration, their own moments, and differences."""

import numpy as np
import pytest
from reference import profiles as reference
from starry_rs import Primary, Secondary, System

VELOCITY = np.linspace(-1.25, 1.25, 14) * 4e4 + 137
FINE = np.arange(-9e4, 9e4, 1500.0)
LAWS = {
    "polynomial": [0.4, 0.22, -0.1],
    "squareroot": [0.2, 0.5],
    "logarithmic": [0.6, 0.2],
    "power2": [0.6, 0.31],
    "nonlinear": [0.5, -0.2, 0.6, -0.25],
}


def star(lmax=3, seed=0, **settings):
    body = Primary(
        lmax=lmax, **{"u": [0.4, 0.22], "vsini": 4e4, "prot": 1.3, "inc": 64, "obl": 33} | settings
    )
    if lmax:
        body[1:, :] = np.random.default_rng(seed).normal(0, 0.3 / lmax, (lmax + 1) ** 2 - 1)
    return body


def planet(**settings):
    return Secondary(**{"r": 0.14, "a": 8, "porb": 3, "impact": 0.35, "t0": 0} | settings)


def direct(system, time, width, velocity=VELOCITY):
    own, (x, y, z) = system.primary, system.position([time])[..., 0]
    discs = [(x[k] - x[0], y[k] - y[0], one.r) for k, one in enumerate(system.secondaries, 1) if z[k] > z[0]]
    vsini, tilt, theta = own.vsini * np.sign(own.prot), (own.inc, own.obl), 360 * time / own.prot
    return reference.profile(
        velocity, width, vsini, own.y, own.law, own.u, tilt, theta, own.shear, discs, own.spots
    )


def assert_right(system, times, width=4e3):
    for time, found in zip(times, system.line_profile(times, VELOCITY, width), strict=True):
        assert np.abs(found - direct(system, time, width)).max() < 1e-10 / 4e4


@pytest.mark.parametrize("shear", [0, 0.3])
@pytest.mark.parametrize("law", LAWS)
def test_every_law_in_and_out_of_transit(law, shear):
    assert_right(System(star(2, law=law, u=LAWS[law], shear=shear), planet()), [-0.055, 0.02, 1.0])


@pytest.mark.parametrize("gap", [-1e-2, -1e-5, -1e-9, 0, 1e-9, 1e-5, 1e-2])
@pytest.mark.parametrize(("obl", "law"), [(0, "polynomial"), (90, "polynomial"), (33, "power2")])
def test_a_planet_that_touches_the_limb(gap, obl, law):
    system = System(star(1, obl=obl, law=law, u=LAWS[law]), planet(impact=0.86 + gap))
    assert_right(system, [0.0], width=8e3)


@pytest.mark.parametrize(
    ("r", "impact"), [(0.6, 0), (0.999, 0), (1, 1e-3), (1.5, 0.9), (20, 20.2), (1e-3, 0.5)]
)
def test_occultors_of_any_size(r, impact):
    assert_right(System(star(2, shear=-0.2), planet(r=r, a=60, impact=impact)), [0.0])


def test_overlapping_occultors_hide_their_union():
    others = planet(r=0.3, a=12, impact=0.6, t0=0.005), planet(r=0.05, a=20, impact=0.4)
    assert_right(System(star(), planet(), *others), [0.0, 0.02])


@pytest.mark.long
@pytest.mark.parametrize(
    ("lmax", "width", "shear"), [(14, 4e3, 0), (6, 4e3, 0.8), (0, 600, 0), (1, 1500, 0.3)]
)
def test_fine_maps_and_narrow_lines(lmax, width, shear):
    assert_right(System(star(lmax, shear=shear), planet(r=0.3)), [0.045], width)


SPOTS = [(25, -20, 15, 0.6), (10, -5, 20, 0.3), (-40, 80, 30, -0.2), (80, 0, 100, 0.1)]


@pytest.mark.parametrize(("law", "shear"), [("polynomial", 0), ("power2", 0.2)])
def test_spots_that_overlap_cross_the_limb_and_are_hidden(law, shear):
    system = System(star(1, law=law, u=LAWS[law], shear=shear, spots=SPOTS), planet(impact=-0.1))
    assert_right(system, [-0.01, 0.02, 0.4], width=8e3)


@pytest.mark.parametrize("spot", [(0, 0, 30), (0, 90, 30), (90, 0, 90), (0, 0, 90), (0, 60, 30), (5, 5, 180)])
def test_a_spot_in_a_special_place(spot):
    assert_right(System(star(0, inc=90, obl=0, spots=[(*spot, 0.5)]), planet(impact=0)), [0.0], width=8e3)


@pytest.mark.parametrize(
    ("spots", "tilt", "exposure"), [(SPOTS, 64, 0), (SPOTS[:1], 64, 0.01), ([(0, 90, 30, 0.5)], 90, 0)]
)
def test_derivatives_with_spots(spots, tilt, exposure):
    system = System(star(1, spots=spots, inc=tilt), planet(impact=-0.1), exposure_time=exposure)
    steps = {f"A.spot_{part}[1]": 2e-3 for part in ("lat", "lon", "radius", "contrast")}
    steps |= {"A.inc": 2e-3, "A.tref": 1e-5, "b.r": 1e-5, "b.t0": 1e-5}
    time = np.array([0.0, 0.33])
    found = system.line_profile(time, VELOCITY, 4e3, gradient=list(steps))[1]
    for name, step in steps.items():
        expected = difference(system, name, time, step)
        assert np.abs(found[name] - expected).max() < 1e-5 * np.abs(expected).max(), name


def test_an_exposure_over_spots_has_the_flux_of_one():
    system, time = System(star(1, spots=SPOTS), planet(impact=-0.1), exposure_time=0.05), [0.0, 0.3]
    found = system.line_profile(time, FINE, 4e3).sum(axis=1) * 1500
    np.testing.assert_allclose(found, system.flux(time), rtol=0, atol=2e-10)


def test_a_star_that_turns_backwards_or_not_at_all():
    assert_right(System(star(prot=-1.3), planet()), [0.03])
    system = System(star(vsini=0), planet())
    gaussian = np.exp(-0.5 * (VELOCITY / 2e4) ** 2) / (2e4 * np.sqrt(2 * np.pi))
    found = system.line_profile(0.02, VELOCITY, 2e4)
    np.testing.assert_allclose(found, system.flux(0.02) * gaussian, rtol=1e-11)


@pytest.mark.parametrize("exposure", [0, 0.02])
@pytest.mark.parametrize("settings", [{}, {"axis": [0.3, 1, -0.4], "inc": 120}, {"prot": -0.7, "r_m": 7e8}])
def test_the_moments_are_the_flux_and_the_velocity(settings, exposure):
    companion = planet(ecc=0.2, w=50, L=1e-2, mass_ratio=0.1, ellipsoidal=1e-3, beaming=2e-3)
    system = System(star(shear=0.2, **settings), companion, exposure_time=exposure)
    time = np.array([-0.05, -0.03, 0.0, 0.044, 0.9])
    profiles = system.line_profile(time, FINE, 4e3) * 1500
    np.testing.assert_allclose(profiles.sum(axis=1), system.flux(time, total=False)[0], rtol=0, atol=2e-10)
    dark = {"b.ellipsoidal": 0, "b.beaming": 0}
    profiles = system.line_profile(time, FINE, 4e3, dark)
    mean = profiles @ FINE / profiles.sum(axis=1)
    np.testing.assert_allclose(mean, system.velocity(time, dark), rtol=0, atol=4e4 * 2e-10)


def test_an_exposure_is_the_mean_of_its_instants():
    system, (at, weight) = System(star(), planet(impact=0)), np.polynomial.legendre.leggauss(40)
    contacts = np.arcsin(np.array([0.86, 1.14]) / 8) / (2 * np.pi) * 3
    for cuts in ([0.03, *contacts, 0.08], [0.2, 0.9], [-0.02, 0.02]):
        lengths, eased = np.diff(cuts)[:, None], np.pi / 2 * at
        time = np.array(cuts[:-1])[:, None] + lengths * (1 + np.sin(eased)) / 2
        shares = (lengths * weight * np.cos(eased) * np.pi / 4).ravel() / np.ptp(cuts)
        found = system.line_profile((cuts[0] + cuts[-1]) / 2, VELOCITY, 4e3, exposure_time=np.ptp(cuts))
        assert np.abs(found - shares @ system.line_profile(time.ravel(), VELOCITY, 4e3)).max() < 1e-10 / 4e4


def difference(system, name, time, step):
    def at(change):
        if name in ("time", "velocity", "width"):
            values = {"time": time, "velocity": VELOCITY, "width": 4e3}
            return system.line_profile(**values | {name: values[name] + change})
        return system.line_profile(time, VELOCITY, 4e3, {name: system[name] + change})

    return (8 * (at(step) - at(-step)) - (at(2 * step) - at(-2 * step))) / (12 * step)


STEPS = {"time": 1e-5, "velocity": 3.0, "width": 3.0, "A.vsini": 3.0, "A.inc": 0.02, "A.obl": 0.02}
STEPS |= dict.fromkeys(
    ["A.prot", "A.tref", "A.shear", "A.u[1]", "A.u[2]", "A.y[2,-1]", "b.a", "b.porb"], 1e-4
)
STEPS |= {"b.r": 1e-4, "b.t0": 1e-5, "b.impact": 1e-4, "b.Omega": 0.02, "b.ecosw": 1e-4}


@pytest.mark.parametrize("exposure", [0, 0.01])
@pytest.mark.parametrize(
    ("own", "other"),
    [
        ({}, {}),
        ({"law": "power2", "u": [0.6, 0.7], "shear": 0.2}, {"ellipsoidal": 1e-2}),
        ({"inc": 90, "obl": 0}, {"impact": 0}),
    ],
)
def test_derivatives(own, other, exposure):
    system = System(star(2, **own), planet(ecosw=0, esinw=0, **other), exposure_time=exposure)
    time, steps = np.array([-0.056, 0.02, 1.0]), STEPS | dict.fromkeys(map("b.{}".format, other), 1e-4)
    found = system.line_profile(time, VELOCITY, 4e3, gradient=list(steps))[1]
    for name, step in steps.items():
        expected = difference(system, name, time, step)
        assert np.abs(found[name] - expected).max() < 2e-6 * np.abs(expected).max() + 1e-17 / step, name


def test_derivatives_by_kipping_and_by_everything():
    system = System(star(u=None, q=[0.4, 0.3]), planet())
    found = system.line_profile([0.02], VELOCITY, 4e3, gradient=True)[1]
    assert {"time", "width", "velocity", "A.vsini", "A.shear", "A.y", "b.r"} < found.keys()
    assert found["A.y"].shape == (15, 1, 14) and not found["b.L"].any()
    for j in (1, 2):
        expected = difference(system, f"A.q[{j}]", np.array([0.02]), 1e-4)
        np.testing.assert_allclose(found["A.q"][j - 1], expected, rtol=0, atol=1e-7 * np.abs(expected).max())


@pytest.mark.parametrize("exposure", [0, 0.02])
def test_the_design_matrix_acts_on_the_map(exposure):
    system, time = System(star(4, shear=0.1), planet(), exposure_time=exposure), [-0.05, 0.01, 0.7]
    found = system.line_design_matrix(time, VELOCITY, 4e3) @ system.primary.y
    np.testing.assert_allclose(found, system.line_profile(time, VELOCITY, 4e3), rtol=0, atol=1e-10 / 4e4)


def test_each_band_has_its_own_profile():
    u, r = [[0.4, 0.1], [0.2, 0.3]], [0.1, 0.2]
    system = System(Primary(nwav=2, u=u, vsini=4e4), planet(nwav=2, r=r))
    found = system.line_profile([0.0, 0.03], VELOCITY, 4e3)
    for band in (0, 1):
        one = System(Primary(u=np.array(u)[:, band], vsini=4e4), planet(r=r[band]))
        np.testing.assert_allclose(found[..., band], one.line_profile([0.0, 0.03], VELOCITY, 4e3), rtol=1e-12)
    assert system.line_design_matrix([0.0], VELOCITY, 4e3).shape == (1, 14, len(system.primary.y), 2)


def test_shapes_and_missing_values():
    system = System(star(), planet())
    assert isinstance(system.line_profile(0.0, 0.0, 4e3), float)
    assert system.line_profile([], VELOCITY, 4e3).shape == (0, 14)
    assert system.line_profile([0.0], [], 4e3).shape == (1, 0)
    found = system.line_profile([np.nan, 0.0], [0.0, np.nan, np.inf, 1e9], 4e3)
    assert np.isnan(found[0]).all() and found[1, 0] > 0 and np.isnan(found[1, 1]) and not found[1, 2:].any()


@pytest.mark.parametrize("width", [0, -1, np.nan, np.inf, 3.0, [1e3, 2e3]])
def test_a_bad_width_is_refused(width):
    with pytest.raises(ValueError, match="width"):
        System(star()).line_profile([0.0], VELOCITY, width)
