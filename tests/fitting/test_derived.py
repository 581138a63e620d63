"""The derived quantities, against formulas and a Monte Carlo that share nothing with the fit."""

import numpy as np
import pytest
from astropy import constants, units
from scipy import optimize
from starry_rs import Dataset, LightCurve, Primary, Secondary, System, fit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

G, SUN = constants.G.value, {"radius": constants.R_sun.value, "mass": constants.M_sun.value}
T0 = 2459000.3
STAR = {"A.r_m": (0.8 * SUN["radius"], 0.01 * SUN["radius"]), "A.mass": (0.85, 0.02), "A.teff": (5200, 80)}
FREE = ["b.r", "b.a", "b.impact", "b.t0", "b.porb", "b.K", "b.ecosw", "b.esinw", "A.q"]
TRANSIT = {"b.duration", "b.full_duration", "b.transit_depth"}


def planet(star=None, **changes):
    orbit = {"r": 0.1, "a": 11.0, "impact": 0.5, "porb": 3.5, "t0": T0} | changes
    given = {name: value for name, value in orbit.items() if value is not ...}
    return System(Primary(**{"u": [0.4, 0.2]} | (star or {})), Secondary(**given))


def transit(system, error=1e-4, seed=0):
    time = T0 + np.append(np.linspace(-0.1, 0.1, 200), np.linspace(34.9, 35.1, 200))
    return LightCurve(time, system.flux(time) + np.random.default_rng(seed).normal(0, error, 400), error)


def velocities(system, error=1.0, seed=1):
    rng = np.random.default_rng(seed)
    time = T0 + rng.uniform(0, 60, 40)
    return time, system.velocity(time) + rng.normal(0, error, 40), error


def reference(values):
    """Every derived quantity, as an astropy quantity, from one set of values by name."""
    r, a, impact, t0, porb, K, ecosw, esinw = (values[name] for name in FREE[:-1])
    ecc, w = np.hypot(ecosw, esinw), np.arctan2(esinw, ecosw)
    inc = np.arccos(impact / a * (1 + esinw) / (1 - ecc**2))

    def days(angle):
        """From periastron to where w + f is this angle."""
        eccentric = 2 * np.arctan(np.sqrt((1 - ecc) / (1 + ecc)) * np.tan((angle - w) / 2))
        return porb * (eccentric - ecc * np.sin(eccentric)) / (2 * np.pi)

    def between(gap):
        def excess(angle):
            distance = a * (1 - ecc**2) / (1 + ecc * np.cos(angle - w))
            return distance * np.sqrt(1 - (np.sin(angle) * np.sin(inc)) ** 2) - gap

        first, last = (optimize.brentq(excess, np.pi / 2, end, xtol=1e-14) for end in (1, 2))
        return days(last) - days(first)

    radius, mass, period = values["A.r_m"], values["A.mass"] * SUN["mass"], porb * 86400
    function = period * K**3 * (1 - ecc**2) ** 1.5 / (2 * np.pi * G)
    m = optimize.brentq(
        lambda m: (m * np.sin(inc)) ** 3 / (mass + m) ** 2 - function, 0, 100 * mass, rtol=1e-14
    )
    root, q2 = np.sqrt(values["A.q[1]"]), values["A.q[2]"]
    return {
        "A.density": (3 * np.pi * a**3 / (G * period**2), "kg/m3"),
        "A.u[1]": (2 * root * q2, ""),
        "A.u[2]": (root * (1 - 2 * q2), ""),
        "A.q[1]": (root**2, ""),
        "A.q[2]": (q2, ""),
        "A.radius": (radius, "m"),
        "A.mass": (mass, "kg"),
        "A.logg": (np.log10(100 * G * mass / radius**2), "dex(cm/s2)"),
        "b.duration": (between(1 + r), "d"),
        "b.full_duration": (between(1 - r), "d"),
        "b.transit_depth": (r**2, ""),
        "b.inc": (inc, "rad"),
        "b.impact": (impact, ""),
        "b.ecc": (ecc, ""),
        "b.w": (w, "rad"),
        "b.t_periastron": (t0 - days(np.pi / 2), "d"),
        "b.t_eclipse": (t0 + (days(3 * np.pi / 2) - days(np.pi / 2)) % porb, "d"),
        "b.radius": (r * radius, "m"),
        "b.mass": (m, "kg"),
        "b.msini": (m * np.sin(inc), "kg"),
        "b.density": (m / (4 / 3 * np.pi * (r * radius) ** 3), "kg/m3"),
        "b.logg": (np.log10(100 * G * m / (r * radius) ** 2), "dex(cm/s2)"),
        "b.semimajor_axis": (a * radius, "m"),
        "b.insolation": (constants.sigma_sb.value * values["A.teff"] ** 4 / a**2, "W/m2"),
        "b.teq": (values["A.teff"] / np.sqrt(2 * a), "K"),
    }


def in_unit(record, key, unit):
    return (np.asarray(record[key]) * units.Unit(record["unit"])).to_value(unit)


def eccentric_fit(K=150.0, **options):
    system = planet(K=K, ecosw=0.15, esinw=0.1)
    data = {"lightcurve": transit(system), "velocities": velocities(system)}
    return fit(system, **data, free=FREE, priors=STAR, plain=True, **options)


@pytest.mark.parametrize("K", [150.0, 60_000.0], ids=["planet", "star"])
def test_every_value_follows_its_formula(K):
    result = eccentric_fit(K)
    values = {name: one["value"] for name, one in result.parameters.items()}
    expected = reference(values | {name: mean for name, (mean, _) in STAR.items()})
    assert list(result.derived) == list(expected)
    for name, (value, unit) in expected.items():
        tolerance = {"abs": 2e-9} if unit == "d" else {"rel": 1e-9}
        assert in_unit(result.derived[name], "value", unit) == pytest.approx(value, **tolerance), name


def spread_of(draws, rng):
    """The reference's standard deviations over some draws of the parameters, with the star's own errors."""
    count = len(draws["b.r"])
    draws = draws | {name: rng.normal(*prior, count) for name, prior in STAR.items()}
    rows = [reference({name: column[n] for name, column in draws.items()}) for n in range(count)]
    return {name: (np.array([row[name][0] for row in rows]), unit) for name, (_, unit) in rows[0].items()}


def test_errors_agree_with_a_monte_carlo_over_the_covariance_and_the_star():
    result, rng = eccentric_fit(), np.random.default_rng(3)
    best = np.array([one["value"] for one in result.parameters.values()])
    errors = np.sqrt(np.diag(result.covariance))
    factor = np.linalg.cholesky(result.covariance / np.outer(errors, errors)) * errors[:, None]
    draws = best[:, None] + factor @ rng.standard_normal((len(best), 2000))
    for name, (values, unit) in spread_of(dict(zip(result.parameters, draws, strict=True)), rng).items():
        assert in_unit(result.derived[name], "error", unit) == pytest.approx(values.std(), rel=0.06), name


@pytest.mark.long
def test_after_sampling_they_come_from_the_draws():
    result = eccentric_fit(sample=True, steps=400, seed=0, progress=False)
    draws = {name: column[::5] for name, column in result.samples.items()}
    for name, (values, unit) in spread_of(draws, np.random.default_rng(4)).items():
        record, (low, median, high) = result.derived[name], np.percentile(values, [15.87, 50, 84.13])
        found = [in_unit(record, "median", unit), *in_unit(record, "interval", unit)]
        assert found == pytest.approx([median, low, high], abs=0.08 * (high - low)), name


def test_the_errors_of_the_star_change_neither_the_fit_nor_its_warnings():
    system = planet({"r_m": 5e8, "mass": 0.85, "teff": 5200})
    exact, uncertain = (
        fit(system, transit(system), free="b.r", priors=one, plain=True) for one in ({}, STAR)
    )
    assert (exact.parameters, exact.dof, exact.bic) == (uncertain.parameters, uncertain.dof, uncertain.bic)
    assert not uncertain.warnings
    assert exact.derived["b.teq"]["error"] == 0
    assert uncertain.derived["b.teq"]["error"] == pytest.approx(80 / np.sqrt(22))


def test_a_radius_in_solar_radii_is_the_same_prior():
    system = planet()
    priors = {"A.radius": (0.8, 0.01)}, {"A.r_m": (0.8 * units.R_sun, 0.01 * units.R_sun)}
    first, second = (
        fit(system, transit(system), free="b.r", priors=one, plain=True).derived for one in priors
    )
    assert first["b.radius"]["error"] == pytest.approx(second["b.radius"]["error"])
    assert first["A.radius"]["value"] == pytest.approx(0.8)


def test_the_mass_of_the_star_follows_from_its_density_and_radius():
    system = planet({"r_m": 5e8}, K=100)
    derived = fit(
        system, transit(system), velocities=velocities(system), free=["b.a", "b.K"], plain=True
    ).derived
    mass = in_unit(derived["A.density"], "value", "kg/m3") * 4 / 3 * np.pi * 5e8**3
    assert in_unit(derived["A.mass"], "value", "kg") == pytest.approx(mass)
    assert "b.mass" in derived


@pytest.mark.parametrize(
    ("star", "changes", "expected"),
    [
        ({}, {}, {"A.density", *TRANSIT}),
        ({}, {"a": ..., "impact": ...}, {"b.transit_depth"}),
        ({"teff": 5000}, {}, {"A.density", *TRANSIT, "b.teq", "b.insolation"}),
        ({}, {"K": 50}, {"A.density", *TRANSIT, "b.logg"}),
        ({}, {"impact": 0.95}, {"A.density", "b.duration", "b.transit_depth"}),
        (
            {"r_m": 5e8},
            {},
            {"A.density", "A.radius", "A.mass", "A.logg", *TRANSIT, "b.radius", "b.semimajor_axis"},
        ),
    ],
)
def test_a_light_curve_gives_only_what_it_can_tell(star, changes, expected):
    system = planet(star, **changes)
    assert set(fit(system, transit(system), free="b.r", plain=True).derived) == expected


def test_velocities_alone_give_a_minimum_mass_and_nothing_of_a_transit():
    system = planet({"mass": 1.0}, K=100, impact=...)
    result = fit(system, velocities=velocities(system), free="b.K", plain=True)
    assert set(result.derived) == {"A.mass", "b.msini", "b.semimajor_axis"}
    assert in_unit(result.derived["b.msini"], "value", "jupiterMass") == pytest.approx(
        result.parameters["b.K"]["value"] / 28.4329 * (3.5 / 365.25) ** (1 / 3), rel=1e-3
    )
    assert result.derived["b.semimajor_axis"]["value"] == pytest.approx((3.5 / 365.25) ** (2 / 3), rel=1e-3)
    system = planet(K=100)
    assert not fit(system, velocities=velocities(system), free="b.K", plain=True).derived


@pytest.mark.parametrize("free", ["b.r", "b.t0"])
def test_no_radius_comes_from_one_that_the_fit_estimated(free):
    system = planet(L=1e-3, lmax=0)
    time = T0 + np.linspace(-0.2, 2.0, 600)
    data = LightCurve(time, system.flux(time), 1e-4)
    result = fit(system, data, free=free, sample=False)
    assert result.system.primary.r_m > 0
    assert not {"A.radius", "A.mass", "b.radius", "b.semimajor_axis"} & set(result.derived)
    for prior in ({"A.r_m": STAR["A.r_m"]}, {"A.radius": (0.8, 0.01)}):
        radius = fit(system, data, free=free, priors=prior, sample=False).derived["A.radius"]
        assert [radius["value"], radius["error"]] == pytest.approx([0.8, 0.01], rel=0.01)


def test_a_mass_that_is_consistent_with_zero_has_a_limit_and_no_gravity():
    system = planet({"mass": 1.0, "r_m": 7e8}, K=0.0)
    result = fit(system, transit(system), velocities=velocities(system), free=["b.r", "b.K"], plain=True)
    K, mass = result.parameters["b.K"], result.derived["b.mass"]
    assert mass["upper_limit"] / K["upper_limit"] == pytest.approx(mass["value"] / K["value"], rel=1e-3)
    assert mass["upper_limit"] > 0
    assert "b.logg" not in result.derived


def test_a_central_transit_has_errors_that_cover_its_scatter():
    system, free = planet(impact=0.0), ["b.r", "b.a", "b.impact"]
    fits = [fit(planet(impact=0.2), transit(system, 3e-4, seed), free=free, plain=True) for seed in range(20)]
    assert sum(one.parameters["b.impact"]["value"] < 0.01 for one in fits) >= 5
    durations = np.array([[one.derived["b.duration"][key] for key in ("value", "error")] for one in fits])
    assert np.ptp(durations[:, 1]) < 0.15 * durations[:, 1].mean()
    assert 0.5 < durations[:, 0].std() / durations[:, 1].mean() < 1.4
    for one in fits:
        tilt = np.degrees(one.parameters["b.impact"]["error"] / 11)
        assert one.derived["b.inc"]["error"] == pytest.approx(tilt, rel=0.1)


def test_a_circular_orbit_has_a_limit_on_ecc_and_no_periastron():
    system = planet(K=100)
    time = velocities(system)[0]
    data = (time, system.velocity(time), 1.0)
    result = fit(system, velocities=data, free=["b.K", "b.ecosw", "b.esinw"], plain=True)
    errors = [result.parameters[name]["error"] for name in ("b.ecosw", "b.esinw")]
    assert min(errors) <= result.derived["b.ecc"]["error"] <= 1.2 * max(errors)
    assert result.derived["b.ecc"]["upper_limit"] > min(errors)
    assert not {"b.w", "b.t_periastron"} & set(result.derived)


@pytest.mark.parametrize("w", [0.0, 180.0, 270.0])
@pytest.mark.parametrize("sample", [False, pytest.param(True, marks=pytest.mark.long)])
def test_an_angle_and_the_periastron_are_not_split_where_they_wrap(w, sample):
    system = planet(K=100, ecc=0.3, w=w)
    time = velocities(system)[0]
    options = {"sample": True, "steps": 200, "progress": False} if sample else {}
    data = (time, system.velocity(time), 1.0)
    derived = fit(system, velocities=data, free=["b.ecosw", "b.esinw"], plain=True, **options).derived
    assert 0.05 < derived["b.w"]["error"] < 2
    assert 1e-4 < derived["b.t_periastron"]["error"] < 0.05


def test_only_what_differs_by_data_set_has_a_label():
    system = planet()
    data = {"g": transit(planet(r=0.11)), "i": transit(system, seed=1)}
    derived = fit(system, data, free="b.impact", per_file="b.r", plain=True).derived
    assert {"b.inc", "b.duration@g", "b.duration@i"} <= set(derived)
    assert [derived[f"b.transit_depth@{one}"]["value"] for one in "gi"] == pytest.approx(
        [0.0121, 0.01], rel=0.01
    )


def test_a_data_set_may_have_its_own_value_of_what_the_others_share():
    data = {
        "g": Dataset(transit(planet(r=0.11)), own="b.r"),
        "i": transit(planet()),
        "z": transit(planet(), seed=1),
    }
    derived = fit(planet(), data, free="b.r", priors={"b.duration": (0.1, 0.1)}, plain=True).derived
    depths = [derived[f"b.transit_depth@{one}"]["value"] for one in "giz"]
    assert depths == pytest.approx([0.0121, 0.01, 0.01], rel=0.01)


def test_the_density_of_the_star_is_that_of_the_planet_that_tells_it_best():
    faint, deep = (
        Secondary(r=0.02, a=20, impact=0, porb=8, t0=T0 + 35),
        Secondary(r=0.1, a=11, impact=0, porb=3.3, t0=T0),
    )
    system = System(Primary(u=[0.4, 0.2]), faint, deep)
    result = fit(system, transit(system), free=["b.a", "c.a"], plain=True)
    a, density = result.parameters["c.a"], result.derived["A.density"]
    assert density["error"] / density["value"] == pytest.approx(3 * a["error"] / a["value"])


@pytest.mark.parametrize(("changes", "is_told"), [({}, False), ({"ecc": 0.0}, True), ({"L": 1e-3}, True)])
def test_a_default_circular_orbit_gives_no_time_of_eclipse(changes, is_told):
    system = planet(**changes)
    assert ("b.t_eclipse" in fit(system, transit(system), free="b.t0", plain=True).derived) == is_told


def test_the_time_of_eclipse_may_be_free():
    truth = planet(L=2e-3, ecosw=0.01, esinw=0.0)
    time = truth["b.t_eclipse"] + np.linspace(-0.15, 0.15, 300)
    data = LightCurve(time, truth.flux(time) + np.random.default_rng(0).normal(0, 1e-4, 300), 1e-4)
    direct, through = (
        fit(planet(L=2e-3), data, free=name, plain=True) for name in ("b.t_eclipse", "b.ecosw")
    )
    estimate = direct.parameters["b.t_eclipse"]
    assert estimate["value"] == pytest.approx(truth["b.t_eclipse"], abs=3 * estimate["error"])
    assert through.derived["b.t_eclipse"]["value"] == pytest.approx(
        estimate["value"], abs=0.02 * estimate["error"]
    )
    assert through.derived["b.t_eclipse"]["error"] == pytest.approx(estimate["error"], rel=0.01)
    assert direct.derived["b.ecc"]["error"] == pytest.approx(through.parameters["b.ecosw"]["error"], rel=0.01)
