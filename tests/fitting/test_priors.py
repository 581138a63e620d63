"""Priors of any family, on parameters and on what follows from them, and the priors that a fit assumes."""

import json

import numpy as np
import pytest
from astropy import units
from scipy import optimize, stats
from starry_rs import LightCurve, Map, Primary, Problem, Secondary, System, fit
from starry_rs._model.internals import law_profile
from starry_rs._parameters.distributions import from_plain, plain_form
from starry_rs._parameters.implied import freed_by_priors
from support import need

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TIME = np.linspace(-0.15, 0.15, 300)
QUIET = {"sample": True, "progress": False, "seed": 1}
PACKAGES = {"emcee": "emcee", "nuts": "nutpie", "nested": "dynesty"}
WHITE = {"jitter": False, "gp": None, "clip": None, "baseline": 0}


def planet(star=None, **changes):
    orbit = {"r": 0.1, "a": 9.0, "impact": 0.5, "porb": 3.5, "t0": 0.0} | changes
    return System(Primary(**{"u": [0.4, 0.2]} if star is None else star), Secondary(**orbit))


def transit(system, error=3e-4, seed=0, time=TIME):
    return LightCurve(
        time, system.flux(time) + np.random.default_rng(seed).normal(0, error, time.size), error
    )


def velocities(system, error=3.0, seed=1, count=25):
    rng = np.random.default_rng(seed)
    time = rng.uniform(0, 100, count)
    return time, system.velocity(time) + rng.normal(0, error, count), error


def chi2_of(system, data, changes):
    """χ² with the best scale."""
    model = system.flux(data.time, changes) / data.error
    scaled = data.flux / data.error
    return float(np.sum((scaled - model * (model @ scaled) / (model @ model)) ** 2))


def density_of(a, porb):
    return 3 * np.pi * a**3 / (6.6743e-8 * (porb * 86400) ** 2)


def duration_of(r, a, impact, porb):
    return porb / np.pi * np.arcsin(np.sqrt(((1 + r) ** 2 - impact**2) / (a**2 - impact**2)))


def found(result, name):
    return (result.parameters | result.derived)[name]


@pytest.mark.parametrize(
    "prior",
    [
        stats.lognorm(0.01, scale=0.103),
        stats.t(3, 0.103, 5e-4),
        stats.laplace(0.1005, 2e-4),
        stats.loguniform(0.01, 0.3),
        stats.truncnorm(-2.5, 3, 0.104, 2e-3),
        stats.skewnorm(4, 0.099, 2e-3),
        stats.expon(0.09, 1e-3),
        stats.beta(2, 5, 0.1, 0.01),
    ],
    ids=lambda prior: prior.dist.name,
)
def test_the_best_fit_is_the_mode_under_any_family(prior):
    system = planet()
    data = transit(system, 1e-3)
    result = fit(system, data, free="b.r", priors={"b.r": prior}, plain=True)
    grid = np.linspace(0.095, 0.106, 1101)
    cost = np.array([chi2_of(system, data, {"b.r": r}) for r in grid]) - 2 * prior.logpdf(grid)
    weights = np.exp((cost.min() - cost) / 2)
    deviation = np.sqrt(np.cov(grid, aweights=weights, ddof=0))
    assert not [text for text in result.warnings if "converge" in text]
    assert result.parameters["b.r"]["value"] == pytest.approx(grid[cost.argmin()], abs=1e-5)
    assert 0.6 < result.parameters["b.r"]["error"] / deviation < 2


@pytest.mark.parametrize(
    "prior",
    [stats.lognorm(0.05, scale=1.1e-3), stats.gamma(30, scale=3e-5), stats.t(3, 1.2e-3, 1e-4)],
    ids=lambda prior: prior.dist.name,
)
def test_the_best_fit_of_a_linear_parameter_is_the_mode_too(prior):
    system = planet(L=1e-3, lmax=0)
    data = transit(system, 5e-4, time=np.linspace(1.5, 2, 300))
    estimate = fit(system, data, priors={"b.L": prior}, plain=True).parameters["b.L"]
    grid = np.linspace(7e-4, 1.4e-3, 701)
    cost = np.array([chi2_of(system, data, {"b.L": L}) for L in grid]) - 2 * prior.logpdf(grid)
    assert estimate["value"] == pytest.approx(grid[cost.argmin()], abs=1e-6)


@pytest.mark.parametrize("least", [1e-6, 1e-12])
def test_a_log_uniform_prior_of_many_decades_does_not_hide_an_eclipse(least):
    system = planet(L=1e-3, lmax=0)
    data = transit(system, 5e-4, time=np.linspace(1.5, 2, 300))
    flat, spiked = (
        fit(system, data, priors=priors, plain=True).parameters["b.L"]
        for priors in ({}, {"b.L": stats.loguniform(least, 1e-2)})
    )
    assert spiked["value"] == pytest.approx(flat["value"], abs=0.1 * flat["error"])


def test_a_histogram_is_a_prior():
    system = planet()
    counts, edges = np.array([1.0, 2.0, 50.0, 2.0]), np.array([0.09, 0.095, 0.1005, 0.102, 0.11])
    prior = stats.rv_histogram((counts, edges), density=True)
    data = LightCurve(TIME, system.flux(TIME), 1e-2)
    result = fit(system, data, free="b.r", priors={"b.r": prior}, plain=True, steps=200, **QUIET)
    assert np.mean(abs(result.samples["b.r"] - 0.10125) < 0.00075) > 0.7


def test_bounds_narrow_the_prior_on_a_value_of_the_star():
    options = {"priors": {"A.radius": (1.0, 0.1)}, "bounds": {"A.radius": (1.2, 1.3)}}
    result = fit(planet(), transit(planet()), free="b.r", plain=True, **options)
    assert result.derived["A.radius"]["value"] == pytest.approx(1.2)


def test_a_normal_is_the_gaussian_prior_and_a_uniform_is_bounds():
    system, free = planet(), ["b.r", "A.u"]
    data, law = transit(system), ([0.35, 0.25], [0.05, 0.1])
    pairs = fit(system, data, free=free, priors={"A.u": law}, bounds={"b.r": (0.05, 0.099)}, plain=True)
    frozen = {"A.u": stats.norm(*law), "b.r": stats.uniform(0.05, 0.049)}
    families = fit(system, data, free=free, priors=frozen, plain=True)
    assert families.parameters["b.r"]["value"] == pytest.approx(0.099)
    for name, estimate in pairs.parameters.items():
        assert families.parameters[name] == pytest.approx(estimate)


@pytest.mark.parametrize(
    ("free", "prior", "quantity"),
    [
        ("b.impact", {"b.inc": (86.6, 0.03)}, lambda b: np.degrees(np.arccos(b / 9))),
        ("b.a", {"A.density": (1.1, 0.005)}, lambda a: density_of(a, 3.5)),
        ("b.a", {"b.duration": (0.12, 3e-4)}, lambda a: duration_of(0.1, a, 0.5, 3.5)),
        ("b.r", {"b.transit_depth": (0.0102, 4e-5)}, lambda r: r**2),
        ("A.q[1]", {"A.u[1]": (0.45, 0.01)}, lambda q: 2 * np.sqrt(q) / 3),
        ("b.r", {"b.radius": (7.9, 0.02)}, lambda r: r * 5e8 / 6.3781e6),
    ],
)
def test_a_prior_on_a_derived_quantity_gives_the_least_of_the_whole_cost(free, prior, quantity):
    system = planet({"u": [0.4, 0.2], "r_m": 5e8})
    data, [(mean, sigma)], start = transit(system), prior.values(), system[free]
    result = fit(system, data, free=free, priors=prior, plain=True)

    def cost(value):
        return chi2_of(system, data, {free: value}) + ((quantity(value) - mean) / sigma) ** 2

    best = optimize.minimize_scalar(cost, bounds=(0.7 * start, 1.3 * start), options={"xatol": 1e-10}).x
    value, error = result.parameters[free]["value"], result.parameters[free]["error"]
    assert value == pytest.approx(best, abs=0.02 * error)
    assert (cost(best + error) + cost(best - error)) / 2 - cost(best) == pytest.approx(1, rel=0.05)
    assert not [text for text in result.warnings if "no effect" in text]


def test_a_prior_on_u_is_the_same_whichever_form_is_free():
    system, priors = planet(), {"A.u": ([0.45, 0.25], [0.05, 0.05])}
    by_u, by_q = (
        fit(system, transit(system), free=form, priors=priors, plain=True) for form in ("A.u", "A.q")
    )
    for name in ("A.u[1]", "A.u[2]"):
        assert by_q.derived[name]["value"] == pytest.approx(by_u.parameters[name]["value"], abs=2e-4)
        assert by_q.derived[name]["error"] == pytest.approx(by_u.parameters[name]["error"], rel=0.01)


def test_a_label_gives_one_data_set_its_prior_on_another_form():
    system = planet()
    data = {"red": transit(system, 2e-3, 1), "blue": transit(system, 2e-3, 2)}
    priors = {"A.u": ([0.3, 0.2], 1e-3), "A.u[1]@blue": (0.6, 1e-3)}
    result = fit(system, data, per_file="A.q", priors=priors, plain=True)
    values = [result.derived[name]["value"] for name in ("A.u[1]@red", "A.u[1]@blue", "A.u[2]@blue")]
    assert values == pytest.approx([0.3, 0.6, 0.2], abs=1e-3)


@pytest.mark.parametrize("free", ["A.obl", "b.Omega", "b.lambda"])
def test_a_prior_on_lambda_combines_with_the_anomaly_on_any_turn(free):
    system = planet({"u": [0.4, 0.2], "vsini": 5000, "obl": -20}, K=80)
    data = (TIME, system.velocity(TIME) + np.random.default_rng(0).normal(0, 10, 300), 10.0)
    alone = fit(system, velocities=data, free=free, plain=True).parameters["b.lambda"]
    weights = np.array([alone["error"] ** -2, 1.0])
    for mean in (22, 22 - 360):
        result = fit(system, velocities=data, free=free, priors={"b.lambda": (mean, 1)}, plain=True)
        assert result.derived["b.lambda"]["value"] == pytest.approx(
            np.average([alone["value"], 22], weights=weights), abs=0.05
        )
        assert result.derived["b.lambda"]["error"] == pytest.approx(weights.sum() ** -0.5, rel=0.02)


def test_a_time_of_eclipse_at_another_epoch_is_a_prior_on_ecosw():
    t0 = 2459000.25
    system = planet(t0=t0, K=50, ecosw=0.0, esinw=0.0)
    eclipse = planet(t0=t0, ecosw=0.02, esinw=0.0)["b.t_eclipse"]
    time = t0 + np.linspace(0, 7, 30)
    priors = {"b.t_eclipse": (eclipse + 100 * 3.5, 1e-4)}
    result = fit(
        system, velocities=(time, system.velocity(time), 30.0), free="b.ecosw", priors=priors, plain=True
    )
    assert result.parameters["b.ecosw"]["value"] == pytest.approx(0.02, abs=1e-6)
    assert result.parameters["b.ecosw"]["error"] == pytest.approx(1e-4 * np.pi / (2 * 3.5), rel=0.01)


def test_a_prior_on_the_mass_shares_its_error_with_the_star():
    system = planet({"u": [0.4, 0.2], "mass": 1.0}, K=100)
    data = velocities(system, 0.01)
    alone = fit(system, velocities=data, free="b.K", priors={"A.mass": (1.0, 0.03)}, plain=True)
    mass, error = alone.derived["b.mass"]["value"], alone.derived["b.mass"]["error"]
    assert error == pytest.approx(2 / 3 * 0.03 * mass, rel=0.01)
    priors = {"A.mass": (1.0, 0.03), "b.mass": (1.01 * mass, error)}
    both = fit(system, velocities=data, free="b.K", priors=priors, plain=True)
    assert both.derived["b.mass"]["value"] == pytest.approx(1.005 * mass, rel=2e-4)
    assert both.derived["b.mass"]["error"] == pytest.approx(error / np.sqrt(2), rel=0.01)
    assert both.dof == alone.dof
    assert not [text for text in both.warnings if "A.mass" in text]


@pytest.mark.parametrize(
    ("free", "name", "ends", "end"),
    [
        (["b.r", "b.impact"], "b.inc", (87.0, 89.0), 87.0),
        (["b.r", "b.a"], "A.density", (0.5, 1.05), 1.05),
        (["b.r", "b.a", "b.impact"], "b.duration", (3 * units.hour, 4 * units.hour), 0.125),
    ],
)
def test_bounds_hold_on_a_derived_quantity_from_a_start_beyond_them(free, name, ends, end):
    system = planet()
    result = fit(system, transit(system), free=free, bounds={name: ends}, plain=True)
    assert result.derived[name]["value"] == pytest.approx(end, rel=1e-6)
    assert [text for text in result.warnings if text.startswith(f"{name} ends at its bound")]


@pytest.mark.parametrize("free", [["b.ecc", "b.w"], ["b.ecosw", "b.esinw"]])
@pytest.mark.parametrize(
    "prior", [stats.beta(0.867, 3.03), stats.rayleigh(scale=0.3)], ids=["beta", "rayleigh"]
)
def test_a_density_that_diverges_or_vanishes_at_zero_does_not_trap_the_best_fit(free, prior):
    data = velocities(planet(K=30, ecc=0.3, w=40), 1.0, count=40)
    options = {"velocities": data, "free": ["b.K", *free], "plain": True}
    alone = found(fit(planet(K=30), **options), "b.ecc")
    result = fit(planet(K=30), priors={"b.ecc": prior}, **options)
    assert not [text for text in result.warnings if "converge" in text]
    assert found(result, "b.ecc")["value"] == pytest.approx(alone["value"], abs=0.1 * alone["error"])
    assert found(result, "b.ecc")["error"] == pytest.approx(alone["error"], rel=0.02)


def prior_draws_of_ecc(**options):
    """The posterior of e from velocities that say nothing."""
    system = planet(K=1.0, a=200.0, ecosw=0.1, esinw=0.1)
    result = fit(system, velocities=velocities(system, 1e4), free=["b.ecosw", "b.esinw"], **QUIET, **options)
    return np.hypot(result.samples["b.ecosw"], result.samples["b.esinw"])


@pytest.mark.long
@pytest.mark.parametrize(
    ("sampler", "size"), [("emcee", {}), ("nuts", {"steps": 300}), ("nested", {"walkers": 200})]
)
def test_each_sampler_returns_a_prior_on_ecc_where_the_data_say_nothing(sampler, size):
    need(PACKAGES[sampler])
    prior = stats.beta(0.867, 10)
    draws = prior_draws_of_ecc(
        priors={"b.ecc": prior}, bounds={"rv_offset": (-1e4, 1e4)}, sampler=sampler, plain=True, **size
    )
    assert prior.cdf(np.percentile(draws, [16, 50, 84])) == pytest.approx([0.16, 0.5, 0.84], abs=0.06)


@pytest.mark.long
def test_the_default_prior_is_flat_in_ecc_in_either_form():
    system = planet(K=10, porb=4.2)
    options = {"velocities": velocities(system), **QUIET, **WHITE}
    products = fit(system, free=["b.K", "b.ecosw", "b.esinw"], **options)
    direct = fit(system, free=["b.K", "b.ecc", "b.w"], **options)
    ecc = np.hypot(products.samples["b.ecosw"], products.samples["b.esinw"])
    assert np.percentile(ecc, [50, 95]) == pytest.approx(
        np.percentile(direct.samples["b.ecc"], [50, 95]), rel=0.15
    )
    assert products.derived["b.ecc"]["upper_limit"] == pytest.approx(np.percentile(ecc, 95))


@pytest.mark.long
@pytest.mark.parametrize("sampler", ["emcee", "nested"])
def test_a_wide_prior_on_the_density_is_that_of_the_density_and_not_of_a(sampler):
    need(PACKAGES[sampler])
    system, prior = planet(), stats.loguniform(0.2, 20)
    options = {"priors": {"A.density": prior}, "bounds": {"scale": (0, 2)}, "sampler": sampler}
    result = fit(system, LightCurve(TIME, system.flux(TIME), 1.0), free="b.a", plain=True, **options, **QUIET)
    shares = prior.cdf(density_of(np.percentile(result.samples["b.a"], [16, 50, 84]), 3.5))
    assert shares == pytest.approx([0.16, 0.5, 0.84], abs=0.06)


@pytest.mark.parametrize(
    ("priors", "density"),
    [({}, lambda s: 0.0), ({"rv_jitter": stats.halfnorm(scale=4)}, stats.halfnorm(scale=4).logpdf)],
    ids=["flat", "stated"],
)
def test_the_prior_of_a_velocity_jitter_is_of_the_jitter_and_not_of_its_logarithm(priors, density):
    system = planet(K=10)
    time, velocity, _ = velocities(system, count=6)
    problem = Problem(system, velocities=(time, velocity, 1.0), free="b.K", gp=None, clip=None, priors=priors)
    place = next(n for n, name in enumerate(problem.names) if "rv_jitter" in name)
    offset = problem.start[next(n for n, name in enumerate(problem.names) if "rv_offset" in name)]
    residual, gaps = velocity - offset - system.velocity(time), []
    for jitter in (0.5, 2.0, 6.0):
        x = problem.start.copy()
        x[place] = np.log(jitter)
        expected = (
            stats.norm(0, np.hypot(1, jitter)).logpdf(residual).sum() + density(jitter) + np.log(jitter)
        )
        gaps.append(problem.log_probability(x) - expected)
    assert np.ptp(gaps) < 1e-8


def test_the_gradient_of_the_log_probability_includes_every_kind_of_prior():
    system = planet(K=30, ecosw=0.1, esinw=0.15)
    priors = {"b.ecc": stats.beta(0.867, 3.03), "A.density": stats.lognorm(0.3), "b.K": stats.t(3, 25, 2)}
    free = ["b.K", "b.ecosw", "b.esinw", "b.a"]
    problem = Problem(
        system, transit(system, 1e-2), velocities=velocities(system), free=free, priors=priors, plain=True
    )
    x, steps = problem.start, 1e-6 * np.eye(len(problem.start))
    expected = [
        (problem.log_probability(x + step) - problem.log_probability(x - step)) / 2e-6 for step in steps
    ]
    assert problem.log_probability(x, gradient=True)[1] == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_an_amplitude_is_negative_where_the_data_say_so_unless_the_phase_is_free():
    rng = np.random.default_rng(2)
    time = rng.uniform(0, 100, 40)
    shape = -np.sin(2 * np.pi * time / 4.2)
    data = (time, -shape + rng.normal(0, 3, 40), 3.0)
    system, expected = planet(porb=4.2), np.polyfit(shape, data[1], 1)[0]
    for options in ({}, {"bounds": {"b.K": (-20, 20)}}):
        estimate = fit(system, velocities=data, free="b.K", plain=True, **options).parameters["b.K"]
        assert estimate["value"] == pytest.approx(expected, abs=1e-3)
        above_zero = stats.truncnorm(-expected / estimate["error"], np.inf, expected, estimate["error"])
        assert estimate["upper_limit"] == pytest.approx(above_zero.ppf(0.95), rel=1e-3)
    assert (
        expected
        < 0
        < fit(system, velocities=data, free=["b.K", "b.t0"], plain=True).parameters["b.K"]["value"]
    )


@pytest.mark.parametrize(
    ("law", "u", "free"),
    [
        ("quadratic", [0.4, 0.2], "A.u"),
        ("quadratic", [0.4, 0.2], "A.u[2]"),
        ("linear", [0.5], "A.u"),
        ("squareroot", [0.2, 0.4], "A.u"),
        ("logarithmic", [0.6, 0.2], "A.u"),
        ("power2", [0.6, 0.6], "A.u"),
        ("nonlinear", [0.3, 0.2, 0.1, 0.05], "A.u"),
    ],
)
def test_free_limb_darkening_stays_physical(law, u, free):
    system = planet({"law": law, "u": u})
    options = {"free": ["b.r", free], "sample": False, **WHITE}
    mu = np.linspace(1e-9, 1, 200)
    # A star that brightens toward its limb pulls every law out of what is physical.
    data = transit(planet({"u": [-1.0, 0.3]}), 1e-3)
    star = fit(system, data, **options).system.primary
    profile = law_profile(star, mu)
    assert profile.min() > -1e-9
    assert np.diff(profile).min() > -1e-5
    if law != "power2":
        unbound = fit(system, data, bounds={"A.u": (-50, 50)}, **options).system.primary
        assert not Map(0, law=unbound.law, u=unbound.u).is_physical()


def test_free_u_finds_what_free_q_does():
    system = planet(impact=0.8)
    for seed in range(4):
        data = transit(system, 1e-3, seed)
        by_u, by_q = (fit(system, data, free=["b.r", form], sample=False, **WHITE) for form in ("A.u", "A.q"))
        assert by_u.chi2 == pytest.approx(by_q.chi2, abs=0.01)
        assert any("A.u" in choice["what"] for choice in by_u.choices)


def test_the_inclination_of_a_spotted_star_stays_within_half_a_turn():
    time = np.arange(0, 1.7, 6 / 1440)
    star = Primary(lmax=2, u=[0.3, 0.3], inc=32, prot=0.593)
    star[1, 1], star[2, 2] = 0.006, 0.01
    start = System(Primary(lmax=2, u=[0.3, 0.3], inc=32, prot=0.5926))
    for seed in range(2):
        result = fit(start, transit(System(star), 1.3e-3, seed, time), free=["A.prot", "A.inc"], plain=True)
        assert 0 <= result.parameters["A.inc"]["value"] <= 180


def test_a_conflict_with_a_prior_is_reported_at_its_true_size_at_zero_impact():
    def system(density, impact):
        return planet({"u": [0.54, 0.1], "density": density}, r=0.02, a=None, impact=impact, porb=0.28)

    def conflicts(data, prior):
        options = {"free": ["b.r", "b.impact", "A.density"], "priors": {"A.density": prior}, "plain": True}
        return [
            text for text in fit(system(3.16, 0.2), data, **options).warnings if "far from its prior" in text
        ]

    time = np.linspace(-0.05, 0.05, 600)
    for seed in range(6):
        assert not conflicts(transit(system(2.95, 0), 2.5e-4, seed, time), (3.16, 0.28))
    [text] = conflicts(transit(system(2.95, 0), 2e-5, 0, time), (4.5, 0.28))
    assert float(text.split("by ")[1].split()[0]) == pytest.approx((4.5 - 2.95) / 0.28, abs=0.3)


@pytest.mark.parametrize(
    ("changes", "priors", "free", "expected"),
    [
        ({}, ["b.r", "b.t0", "A.u"], ["b.r"], ["b.t0", "A.u"]),
        ({}, ["A.u", "b.inc", "b.ecc"], ["A.q", "b.impact", "b.ecosw"], []),
        ({}, ["A.u"], ["A.u[1]"], ["A.u[2]"]),
        ({}, ["b.inc", "b.impact"], [], ["b.inc"]),
        ({}, ["A.density"], [], ["b.a"]),
        ({}, ["A.density", "b.a"], [], ["b.a"]),
        ({"a": None}, ["A.density"], [], ["A.density"]),
        ({"a": None}, ["b.a"], ["A.density"], []),
        ({}, ["A.r_m", "A.mass", "A.teff", "b.duration", "b.mass", "jitter"], [], []),
        ({}, ["b.lambda"], [], ["A.obl"]),
        ({}, ["b.lambda"], ["b.Omega"], []),
    ],
)
def test_a_prior_frees_what_it_is_about_unless_another_form_is_free(changes, priors, free, expected):
    assert freed_by_priors(planet({"u": [0.4, 0.2], "density": 1.1}, **changes), priors, free) == expected


def test_the_plain_forms_give_the_same_fit_and_are_recorded(tmp_path):
    system, frozen = planet(), stats.lognorm(0.1, scale=0.11)
    plain = {"distribution": "lognorm", "s": 0.1, "scale": 0.11}
    assert plain_form(frozen) == plain
    assert from_plain(plain).mean() == frozen.mean()
    results = [
        fit(system, transit(system), free="b.r", priors={"b.r": prior}, plain=True)
        for prior in (frozen, plain, "lognorm(0.1, scale=0.11)")
    ]
    assert results[0].parameters == results[1].parameters == results[2].parameters
    results[0].save(tmp_path)
    recorded = json.loads((tmp_path / "result.json").read_text())["priors"]["b.r"]
    assert recorded == plain | {"mean": pytest.approx(0.11), "sigma": pytest.approx(0.011, rel=0.01)}


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"priors": {"b.r": stats.poisson(3)}}, ValueError, "discrete"),
        ({"priors": {"b.r": stats.beta(-1, 2)}}, ValueError, "b.r.*cannot have the parameters"),
        ({"priors": {"b.r": stats.beta}}, ValueError, "frozen distribution"),
        ({"priors": {"b.r": stats.norm([0.1, 0.2], 1)}}, ValueError, "one number"),
        ({"priors": {"b.r": "uniform(0.1, 0.3)"}}, ValueError, "loc and scale by name"),
        ({"priors": {"b.r": "betta(1, 2)"}}, ValueError, "nearest is 'beta'"),
        ({"priors": {"b.r": {"distribution": "beta", "a": 1}}}, ValueError, r"takes \(a, b"),
        ({"priors": {"b.r": stats.uniform(-3, 1)}}, ValueError, "range"),
        ({"priors": {"b.radius": (11, 1)}}, ValueError, "needs A.r_m"),
        ({"priors": {"b.duraton": (0.1, 0.01)}}, KeyError, "duration"),
        ({"priors": {"b.duration@x": (0.1, 0.01)}}, KeyError, "nothing fitted"),
        ({"priors": {"A.mass": (-1, 0.1)}}, ValueError, "above 0"),
        ({"bounds": {"b.duration": (1e-6, 2e-6)}}, ValueError, "cannot be brought between"),
    ],
)
def test_mistakes_are_named(options, kind, words):
    with pytest.raises(kind, match=words):
        fit(planet(), transit(planet()), free="b.r", plain=True, **options)
