"""The search for the right minimum. From a bad start, χ² must come within 0.01 of a fit from the truth."""

import warnings

import numpy as np
import pytest
import starry_rs
from fitting.plain import fit
from starry_rs import Primary, Secondary, System
from starry_rs._search.ephemeris import EphemerisScan

pytestmark = pytest.mark.filterwarnings("error")
SHAPE = ["b.r", "b.a", "b.impact", "b.t0"]
DURATION = 0.127


def make(star=None, **planet):
    orbit = {"r": 0.1, "a": 9, "porb": 3.5, "impact": 0.4, "t0": 0}
    return System(Primary(**star or {"u": [0.36, 0.24]}), Secondary(**orbit | planet))


def observe(system, time, sigma, seed=0):
    return time, system.flux(time) + sigma * np.random.default_rng(seed).normal(size=time.size), sigma


def assert_found(truth, start, data, **options):
    result = fit(start, data, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the local fit only gives a χ² to reach
        local = fit(truth, data, search=False, **options)
    assert result.chi2 < local.chi2 + 0.01
    return result


@pytest.mark.parametrize(("durations", "baseline"), [(0.7, 1), (0.9, 2), (-3, 0), (13, 2)])
def test_a_transit_is_found_anywhere_in_the_orbit(durations, baseline):
    data = observe(make(t0=2459000.3), 2459000.3 + np.linspace(-0.2, 0.2, 200), 2.5e-3)
    start = make(t0=2459000.3 + durations * DURATION)
    result = assert_found(make(t0=2459000.3), start, data, free=SHAPE, baseline=baseline)
    assert result.system["b.t0"] == pytest.approx(2459000.3, abs=0.005)


def test_without_the_search_a_start_that_misses_stays():
    data = observe(make(), np.linspace(-0.2, 0.2, 200), 2.5e-3)
    with pytest.warns(UserWarning):
        assert fit(make(t0=1.0), data, free="b.t0", search=False).system["b.t0"] == 1


@pytest.mark.parametrize("a", [3.5, 25])
def test_the_duration_may_start_far_off(a):
    data = observe(make(), np.linspace(-0.17, 0.25, 250), 5e-4)
    assert_found(make(), make(a=a, t0=0.6), data, free=SHAPE, baseline=2)


def test_bounds_choose_the_epoch():
    data = observe(make(), np.linspace(-0.2, 0.2, 200), 1e-3)
    result = fit(make(t0=1.0), data, free="b.t0", bounds={"b.t0": (5.5, 7.5)})
    assert result.system["b.t0"] == pytest.approx(7.0, abs=0.002)


@pytest.mark.parametrize("free", [["b.r", "b.t0", "b.porb"], ["b.porb"]])
def test_the_period_is_found_across_a_long_gap(free):
    truth = make(porb=3.5247, t0=1330)
    time = np.concatenate(
        [1330 + n * 3.5247 + np.linspace(-0.2, 0.2, 60) for n in (*range(7), 200, 201, 202)]
    )
    result = assert_found(truth, make(porb=3.51, t0=1330), observe(truth, time, 4e-3), free=free)
    assert result.system["b.porb"] == pytest.approx(3.5247, abs=5e-5)


def test_a_period_is_found_anywhere_within_its_bounds():
    data = observe(make(porb=2.31, t0=0.7), np.arange(0, 20, 0.02), 2e-3)
    result = fit(make(porb=4.0), data, free=["b.t0", "b.porb", "b.a"], bounds={"b.porb": (1.5, 6)})
    assert result.system["b.porb"] == pytest.approx(2.31, abs=0.003)


def test_periods_that_fit_as_well_are_named():
    """Two transits 100 orbits apart could as well be 99 or 101 apart."""
    time = np.concatenate([n * 3.5 + np.linspace(-0.2, 0.2, 100) for n in (0, 100)])
    with pytest.warns(UserWarning, match="rival minima fit nearly as well.*b.porb = 3"):
        result = fit(make(), observe(make(), time, 1e-3), free=["b.t0", "b.porb", "b.a"])
    assert result.system["b.porb"] == pytest.approx(3.5, abs=1e-4)
    orbits = [350 / rival["parameters"]["b.porb"] for rival in result.to_dict()["rivals"]]
    np.testing.assert_allclose(orbits, np.rint(orbits), atol=0.002)
    assert len(set(np.rint(orbits)) - {100}) == len(orbits) > 1


@pytest.mark.parametrize(
    ("orbits", "start", "sigma"), [(1000, 3.53, 1e-3), (300, 3.505, 1e-3), (200, 3.45, 1e-4)]
)
def test_the_best_alias_wins_and_its_neighbours_are_listed(orbits, start, sigma):
    """With `a` held, only the duration counts the orbits between two transits."""
    night, free = np.linspace(-0.12, 0.12, 150), ["b.r", "b.t0", "b.porb"]
    data = observe(make(), np.r_[night, night + 3.5 * orbits], sigma, seed=1)
    warnings.simplefilter("ignore")
    result = fit(make(porb=start), data, free=free)
    counts = range(orbits - 12, orbits + 13)
    chi2 = {
        count: fit(make(porb=3.5 * orbits / count), data, free=free, search=False).chi2 for count in counts
    }
    assert result.chi2 < min(chi2.values()) + 0.06

    best = round(3.5 * orbits / result.system["b.porb"])
    rivals = {round(3.5 * orbits / one["parameters"]["b.porb"]): one for one in result.to_dict()["rivals"]}
    assert rivals.keys() >= {count for count in (best - 1, best + 1) if chi2[count] < result.chi2 + 9}
    assert bool(rivals) == (sigma == 1e-3)
    for count in rivals.keys() & chi2.keys():
        assert rivals[count]["delta_chi2"] == pytest.approx(chi2[count] - result.chi2, abs=0.1)


def spotted(prot, **coefficients):
    return System(Primary(lmax=2, u=[0.4, 0.2], inc=60, prot=prot, **coefficients))


SPOTS = {"y": [1, 0, 0, 0.01, 0, 0, 0, 0, 0.005]}


@pytest.mark.parametrize(
    ("start", "options"),
    [
        (spotted(0.62), {"priors": {"A.prot": (0.62, 0.03)}}),
        (spotted(1.5), {"bounds": {"A.prot": (0.4, 1.6)}}),
        (spotted(0.8), {}),
        (spotted(0.55, **SPOTS), {"maps": []}),
    ],
    ids=["prior", "bounds", "neither", "known map"],
)
def test_a_period_of_rotation_is_found(start, options):
    warnings.simplefilter("ignore")  # A rotating star hides much of its map.
    data = observe(spotted(0.6, **SPOTS), np.arange(40, 60, 0.03), 1e-3)
    result = starry_rs.fit(start, data, free="A.prot", **options)
    assert result.parameters["A.prot"]["value"] == pytest.approx(0.6, abs=5e-4)


@pytest.mark.parametrize("strays", [[0.0], [0.0, 0.0, 1.0], [5e6]])
def test_stray_times_do_not_multiply_the_trial_periods(strays, monkeypatch):
    def counted(scan, periods):
        assert len(periods) < 10
        return original(scan, periods)

    original = EphemerisScan._best_scores
    monkeypatch.setattr(EphemerisScan, "_best_scores", counted)
    system = make(t0=2460000)
    data = observe(system, np.r_[strays, 2460000 + np.linspace(-0.12, 0.12, 300)], 3e-4)
    result = fit(system, data, free=["b.r", "b.t0", "b.porb"])
    assert result.system["b.porb"] == pytest.approx(3.5, abs=0.03)


def test_an_eclipse_alone_gives_t0():
    truth = make(lmax=0, L=1e-3)
    data = observe(truth, 1.75 + np.linspace(-0.25, 0.25, 300), 2e-4)
    assert_found(truth, make(lmax=0, t0=0.4), data, free="b.t0", baseline=1)


@pytest.mark.parametrize(
    ("free", "start"),
    [
        (["b.ecosw"], {"ecosw": 0, "esinw": 0.1}),
        (["b.ecc", "b.w"], {"ecc": 0.1}),
        (["b.w"], {"ecc": 0.3}),
        (["b.t_eclipse"], {"ecosw": 0, "esinw": 0.1}),
    ],
)
def test_the_eclipse_of_an_eccentric_orbit_is_found(free, start):
    truth = make(lmax=0, L=1e-3, ecosw=0.08**0.5, esinw=0.1)
    data = observe(truth, np.linspace(-0.3, 3.2, 900), 2e-4)
    assert_found(truth, make(lmax=0, **start), data, free=free)


def test_the_scan_for_an_eclipse_passes_over_orbits_that_cannot_have_the_impact_parameter():
    close = {"a": 4.86, "impact": 0.67, "lmax": 0}
    truth = make(**close, L=1e-3, ecosw=0.1, esinw=0)
    data = observe(truth, np.linspace(-0.3, 3.2, 900), 2e-4)
    assert_found(truth, make(**close), data, free=["b.impact", "b.ecosw"])


@pytest.mark.parametrize("seed", range(7))
def test_an_eclipse_is_placed_from_each_likely_transit_and_given_its_duration(seed):
    """The scan scores best with the model's transit on the data's eclipse, whose ingress has two samples."""
    planet = {"r": 0.0714, "a": 11.2, "impact": 0.033, "porb": 2.368, "lmax": 0, "L": 1e-3}
    truth = make(**planet, ecosw=0.183, esinw=-0.125)
    data = observe(truth, 2.368 * np.linspace(-0.1, 0.9, 1000), 1.8e-4, seed)
    assert_found(truth, make(**planet, t0=0.147), data, free=[*SHAPE, "b.ecosw", "b.esinw"])


@pytest.mark.parametrize("seed", range(5))
def test_a_sparsely_sampled_transit_is_tried_across_other_chords(seed):
    start = make(a=13, impact=0.25, porb=2.2433)
    data = observe(start, np.arange(0, 14, 0.01), 1.5e-3, seed)
    assert_found(make(a=8.9, impact=0.75, porb=2.2433), start, data, free=SHAPE)


@pytest.mark.parametrize("t0", [-0.5, -0.2, 0.3])
def test_a_bright_planets_eclipse_is_not_taken_for_its_transit(t0):
    planet = {"a": 9.8, "porb": 1.868, "lmax": 0, "L": 4e-3}
    truth = make(**planet, r=0.17, impact=0.3)
    data = observe(truth, np.linspace(-0.4, 5.6, 1200), 1.6e-3)
    start = make(**planet, r=0.145, impact=0.84, t0=t0)
    result = assert_found(truth, start, data, free=["b.r", "b.impact", "b.t0", "b.ecosw", "b.esinw"])
    assert result.system["b.r"] == pytest.approx(0.17, abs=0.005)


def test_an_orbit_that_comes_to_pass_through_the_star_is_left():
    truth = make(r=0.2, a=3.54, impact=0.65, porb=4.58)
    data = observe(truth, np.linspace(-0.92, 0.92, 1200), 8.5e-4)
    start = make(r=0.157, a=3.44, impact=0.84, porb=4.58, t0=0.038)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a transit alone hardly tells e cos w
        assert_found(truth, start, data, free=[*SHAPE, "b.ecosw"], baseline=1)


def test_two_planets_are_each_found():
    def pair(first, second):
        small = Secondary(r=0.05, a=6, porb=1.9, t0=first)
        return System(Primary(u=[0.4, 0.2]), small, Secondary(r=0.1, a=9, porb=3.5, t0=second))

    data = observe(pair(0.3, 1.1), np.arange(0, 8, 0.01), 5e-4)
    assert_found(pair(0.3, 1.1), pair(1.0, 2.4), data, free=["b.t0", "c.t0", "b.r", "c.r"])


def test_each_file_has_its_own_time_found():
    visits = [
        observe(make(t0=late), n * 3.5 + np.linspace(-0.4, 0.4, 200), 1e-3, n)
        for n, late in enumerate((0.25, -0.2))
    ]
    result = fit(make(), visits, per_file="b.t0")
    np.testing.assert_allclose([system["b.t0"] for system in result.systems], [0.25, -0.2], atol=0.002)


@pytest.mark.parametrize("seed", range(3))
def test_a_shallow_transit_near_zero_impact_converges(seed):
    time = np.concatenate([1330 + 5.3 * n + np.arange(-0.15, 0.15, 2 / 1440) for n in range(5)])
    truth = make(r=0.03, a=15, porb=5.3, impact=0.3, t0=1330)
    result = fit(truth, observe(truth, time, 7e-4, seed), free=[*SHAPE, "b.porb"])
    assert result.to_dict()["converged"]
    assert 0.1 < result.parameters["b.impact"]["error"] < 2


def test_the_error_at_zero_impact_is_where_chi2_has_risen_by_one():
    data = (time := np.linspace(-0.1, 0.1, 400)), make(impact=0).flux(time), 1e-4
    result = fit(make(), data, free=["b.impact", "b.a", "b.r"])
    value, error = result.parameters["b.impact"].values()
    assert value < 0.02 * error
    assert fit(make(impact=error), data, free=["b.a", "b.r"]).chi2 == pytest.approx(1, rel=0.05)
    assert result.covariance[0, 0] == pytest.approx(error**2, rel=1e-9)


@pytest.mark.parametrize(
    "start",
    [
        {"r": 0.0},
        {"impact": 1.35},
        {"impact": 0.0, "r": 1e-5},
        {"star": {"u": [2.5, -3.0]}},
        {"star": {"u": [2.0, 1.9]}, "t0": 0.1},
    ],
    ids=str,
)
def test_a_start_with_no_slope_or_no_physical_star_is_left(start):
    warnings.filterwarnings("ignore", ".*is no physical limb darkening")
    data = observe(make(), np.linspace(-0.15, 0.15, 300), 2e-4)
    assert_found(make(), make(**start), data, free=[*SHAPE, "A.u"])


def test_with_two_planets_an_orbit_may_pass_edge_on():
    """The small planet crosses the large one only if they are on the same side of the star."""

    def pair(impact):
        return System(
            Primary(),
            Secondary(r=0.2, a=9, porb=3.5, t0=0, impact=0.2),
            Secondary(r=0.1, a=14, porb=7, t0=0, impact=impact),
        )

    data = observe(pair(0.1), np.linspace(-0.12, 0.12, 300), 1e-4)
    assert_found(pair(0.1), pair(-0.1), data, free="c.impact")


def test_angles_are_wrapped():
    truth = make(lmax=0, L=1e-3, ecc=0.2, w=350)
    data = observe(truth, np.linspace(-0.3, 3.2, 700), 1e-4)
    for start, expected in ((5, 350), (720, 350), (-5, -10)):
        result = fit(make(lmax=0, ecc=0.2, w=start), data, free="b.w")
        assert result.parameters["b.w"]["value"] == pytest.approx(expected, abs=1)


def test_planets_share_the_density_of_their_star():
    def pair(density):
        planets = (Secondary(r=0.1, a=None, porb=porb, impact=0.3, t0=t0) for porb, t0 in ((2, 0), (5, 0.5)))
        return System(Primary(u=[0.4, 0.2], density=density), *planets)

    data = observe(pair(1.9), np.linspace(-0.2, 0.7, 600), 3e-4)
    result = assert_found(pair(1.9), pair(0.5), data, free=["A.density", "b.t0", "b.impact"])
    value, error = result.parameters["A.density"].values()
    assert abs(value - 1.9) < 3 * error < 0.1
    assert result.system["c.a"] / result.system["b.a"] == pytest.approx(2.5 ** (2 / 3), rel=1e-12)
