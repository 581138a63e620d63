"""What a fit says of a map when it is given no option: nothing biased, and nothing that was not seen."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from starry_rs import LightCurve, Map, Primary, Problem, Secondary, System, fit, fit_bands, read_system
from starry_rs._base.intervals import upper_limit
from starry_rs._mapping.peaks import hot_spots
from starry_rs._parameters.maps.regions import Region
from support import need, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WASP_43 = {"r": 0.158, "a": 4.86, "inc": 82.1, "porb": 0.8135, "t0": 0.49}
STAR = {"u": [0.16, 0.0], "r_m": 4.6e8}


def faint(lmax, depth=0.0):
    planet = Secondary(lmax=lmax, r=0.1, a=9, impact=0.4, porb=3.5, t0=0, eclipse_depth=depth)
    return System(Primary(r_m=7e8), planet)


def one_eclipse(depth, noise):
    """A light curve that measures the depth to 32 ppm."""
    time = np.linspace(1.6, 1.9, 400)
    return time, faint(0, depth).flux(time) + 3e-4 * noise, 3e-4


def whole_orbit(planet, seed, error=2.6e-4, n=2000):
    time = np.linspace(0, 1, n)
    flux = System(Primary(**STAR), planet).flux(time)
    return time, flux + (0 if seed is None else np.random.default_rng(seed).normal(0, error, n)), error


def mapped(lmax, data, **options):
    return fit(System(Primary(**STAR), Secondary(lmax=lmax, **WASP_43)), data, **options)


def with_dark_night(depth):
    """A planet that shines as the cosine of the angle from noon, and not at all by night."""
    lat, lon = np.radians(np.linspace(-89.5, 89.5, 180))[:, None], np.radians(np.linspace(-179.5, 179.5, 360))
    weights = np.sqrt(np.cos(lat) + 0 * lon).ravel()
    rows = Map(8).intensity_design_matrix(*(np.degrees(a).ravel() for a in np.broadcast_arrays(lat, lon)))
    c = np.linalg.lstsq(rows * weights[:, None], np.maximum(np.cos(lat) * np.cos(lon), 0).ravel() * weights)[
        0
    ]
    return Secondary(lmax=8, y=c / c[0], eclipse_depth=depth, **WASP_43)


def bare_curve(planet):
    """The planet's flux round an orbit with nothing hidden, by degrees before its eclipse."""
    degrees = np.arange(-180, 180, 0.02)
    shrunk = Secondary(lmax=planet.lmax, y=planet.y, L=planet.L, **WASP_43 | {"a": 1e4})
    time = WASP_43["t0"] + WASP_43["porb"] * (0.5 - degrees / 360)
    return degrees, System(Primary(), shrunk).flux(time, total=False)[1]


class TestFaintLight:
    @pytest.mark.parametrize("lmax", [0, 1, 2, 4])
    def test_opposite_noises_give_depths_that_average_to_the_truth(self, lmax):
        """A bound at zero would put their mean 0.4 errors too high, or more."""
        for seed in range(2):
            noise = np.random.default_rng(seed).standard_normal(400)
            pair = [fit(faint(lmax), one_eclipse(2e-5, sign * noise)).maps["b"] for sign in (1, -1)]
            assert np.mean([one["eclipse_depth"] for one in pair]) == pytest.approx(2e-5, abs=2e-6)
            assert 2.8e-5 < pair[0]["eclipse_depth_error"] < 6e-5

    def test_an_undetected_eclipse_has_an_upper_limit_and_a_detected_one_has_none(self):
        noise = np.random.default_rng(0).standard_normal(400)
        dark, bright = (
            fit(faint(0), one_eclipse(depth, noise), teff=5000, passband=4.5) for depth in (0, 5e-4)
        )
        depth = dark.parameters["b.eclipse_depth"]
        above_zero = stats.truncnorm(-depth["value"] / depth["error"], np.inf, depth["value"], depth["error"])
        assert depth["upper_limit"] == pytest.approx(above_zero.ppf(0.95), rel=1e-6)
        assert dark.maps["b"]["eclipse_depth_upper_limit"] == depth["upper_limit"]
        kelvin = dark.to_dict()["maps"]["b"]["temperature"]
        assert kelvin["day"] is None and f"under {kelvin['day_upper_limit']:.0f} at 95%" in str(dark)
        assert "upper_limit" not in bright.parameters["b.eclipse_depth"]
        assert "day_upper_limit" not in bright.maps["b"]["temperature"]

    def test_a_dark_planet_has_no_hot_spot(self):
        result = fit(faint(2), one_eclipse(0, np.random.default_rng(1).standard_normal(400)))
        assert set(result.hot_spot.values()) == {None} and "hot spot longitude" not in str(result)

    def test_nested_sampling_keeps_the_bounds_that_its_evidence_needs(self):
        need("dynesty")
        data = one_eclipse(1e-3, 0.0)
        problems = (
            Problem(faint(1), data, **options) for options in ({}, {"sample": True, "sampler": "nested"})
        )
        finite = []
        for problem in problems:
            x = np.where([name == "b.L*y[0,0]" for name in problem.names], -1e-5, problem.start)
            finite.append(bool(np.isfinite(problem.log_probability(x))))
        assert finite == [True, False]

    def test_the_limit_stays_positive_far_below_zero(self):
        assert upper_limit(-50.0, 1.0) == pytest.approx(-np.log(0.05) / 50, rel=1e-2)

    @pytest.mark.long
    @pytest.mark.parametrize(("lmax", "options"), [(1, {}), (2, {}), (1, {"nonnegative": True})], ids=str)
    def test_sampling_does_not_detect_a_dark_planet(self, lmax, options):
        data = one_eclipse(0.0, np.random.default_rng(1).standard_normal(400))
        free = fit(faint(0), data, nonnegative=False, plain=True).parameters["b.eclipse_depth"]
        result = fit(faint(lmax), data, sample=True, progress=False, jitter=False, gp=None, **options)
        depth = result.parameters["b.eclipse_depth"]
        expected = stats.norm(free["value"], free["error"])
        if options:  # flat in L, so the depth's posterior is about that of a uniform planet, cut at zero
            expected = stats.truncnorm(-free["value"] / free["error"], np.inf, free["value"], free["error"])
        assert depth["median"] == pytest.approx(expected.median(), abs=0.3 * free["error"])
        assert depth["upper_limit"] == pytest.approx(upper_limit(free["value"], free["error"]), rel=0.25)

    @pytest.mark.long
    def test_a_faint_spectrum_is_right_on_average(self):
        noises = np.random.default_rng(0).standard_normal((10, 400))
        bands = {
            str(k): LightCurve(*one_eclipse(1e-5, noise), wavelength=5 + k)
            for k, noise in enumerate([*noises, *-noises])
        }
        depths = np.array(fit_bands(faint(0), bands).spectrum()["b.eclipse_depth"])
        assert depths.mean() == pytest.approx(1e-5, abs=2e-6) and depths.min() < 0

    @pytest.mark.parametrize("lmax", [1, 2])
    def test_a_dark_night_is_not_brightened_but_its_picture_is_not_negative(self, lmax):
        planet = with_dark_night(2e-3)
        result = mapped(lmax, whole_orbit(planet, 3), teff=4520, passband=7.75)
        curve, kelvin = result.maps["b"]["phase_curve"], result.maps["b"]["temperature"]
        assert abs(curve["night"] - bare_curve(planet)[1][0]) < 2.5 * curve["night_error"] < 2e-4
        assert curve["night"] < curve["night_upper_limit"] and kelvin["night_upper_limit"] < 750
        assert not result.maps["b"]["nonnegative"] and np.isfinite(result.temperature_map().kelvin).all()
        assert Map(6, y=result.maps["b"]["picture"]).minimize()[2] >= 0
        assert any(choice["keyword"] == "nonnegative=True" for choice in result.choices)


class TestPhaseCurve:
    @pytest.fixture
    def planet(self):
        return Secondary(lmax=2, L=3e-3, y=[1, 0, 0.4, 0.15, 0, 0, 0.1, 0.05, 0], **WASP_43)

    @pytest.mark.parametrize("options", [{}, {"plain": True}], ids=str)
    def test_its_numbers_are_those_of_the_planets_flux(self, planet, options):
        result = mapped(2, whole_orbit(planet, None, 2e-5), **options)
        curve, (degrees, flux) = result.maps["b"]["phase_curve"], bare_curve(planet)
        assert curve["day"] == pytest.approx(planet.eclipse_depth, abs=curve["day_error"])
        assert curve["night"] == pytest.approx(flux[0], abs=curve["night_error"])
        assert curve["amplitude"] == pytest.approx(np.ptp(flux), abs=curve["amplitude_error"])
        # Light delay moves the eclipse by 0.08°.
        assert curve["offset"] == pytest.approx(degrees[flux.argmax()], abs=0.1) and curve["offset"] > 15
        assert "Phase curve of b" in str(result)

    @pytest.mark.parametrize("lmax", [0, 1, 4])
    def test_it_does_not_depend_on_the_degree_of_the_map(self, planet, lmax):
        data = whole_orbit(planet, 1)
        first, second = (mapped(degree, data).maps["b"]["phase_curve"] for degree in (2, lmax))
        for key in ("day", "night", "amplitude", "offset"):
            assert second[key] == pytest.approx(first[key], abs=0.3 * first[f"{key}_error"])
            assert second[f"{key}_error"] == pytest.approx(first[f"{key}_error"], rel=0.2)

    def test_a_map_that_is_too_simple_for_it_is_warned_of(self, planet):
        result = mapped(1, whole_orbit(planet, 1, 1e-4), gp=None)
        assert any("too simple for its phase curve" in warning for warning in result.warnings)

    def test_one_eclipse_gives_the_day_alone(self):
        found = fit(faint(1), one_eclipse(1e-3, 0.0)).maps["b"]
        assert found["phase_curve"]["day"] == found["eclipse_depth"]
        assert [found["phase_curve"][key] for key in ("night", "amplitude", "offset")] == [None] * 3

    def test_without_an_eclipse_only_its_shape_is_known(self, planet):
        time, flux, error = whole_orbit(planet, 2)
        kept = (time > 0.12) & (time < 0.86)
        curve = mapped(2, (time[kept], flux[kept], error)).maps["b"]["phase_curve"]
        assert curve["day"] is None and curve["night"] is None
        assert curve["amplitude"] == pytest.approx(
            np.ptp(bare_curve(planet)[1]), abs=3 * curve["amplitude_error"]
        )

    @pytest.mark.long
    def test_wasp_43b(self):
        """The references are a separate least-squares fit of two sinusoids, and Hammond et al. (2024)."""
        system = read_system(shared_file("data/eclipses/wasp43b.toml"))
        path = shared_file("data/eclipses/wasp43b_jwst_miri_white.csv")
        plain, default = (fit(system, path, plain=on).maps["b"] for on in (True, False))
        sinusoids, keys = plain["phase_curve"]["sinusoids"], ("day", "night", "amplitude", "offset")
        units = np.array([1e-6, 1e-6, 1e-6, 0.01])
        assert_allclose([sinusoids[key] for key in keys] / units, [5776, 1818, 4032, 890], atol=2)
        assert_allclose([sinusoids[f"{key}_error"] for key in keys] / units, [18, 18, 12, 28], rtol=0.06)
        for key in keys:
            error = default["phase_curve"][f"{key}_error"]
            assert (
                abs(default["phase_curve"][key] - sinusoids[key]) < 2 * error < 8 * sinusoids[f"{key}_error"]
            )
        assert abs(default["hot_spot"]["meridional_lon"] - 7.75) < default["hot_spot"]["meridional_lon_error"]


class TestHotSpot:
    def test_the_error_covers_a_spot_that_the_fitted_degree_cannot_draw(self):
        climate = Secondary(lmax=10, **WASP_43)
        climate.add_gaussian(sigma=55, amp=3, lat=0, lon=0)
        climate.add_gaussian(sigma=24, amp=1.4, lat=0, lon=38)
        climate.eclipse_depth = 5.7e-3
        spot = mapped(2, whole_orbit(climate, 0, n=4000)).hot_spot
        truth = climate.maximize()[1]
        assert abs(spot["lon_this_model"] - truth) > 3 * spot["lon_error_this_model"]
        assert abs(spot["lon"] - truth) < 2 * spot["lon_error"] < 30
        assert spot["lon_interval"] == pytest.approx(spot["lon"] + spot["lon_error"] * np.array([-1, 1]))

    def test_an_uncertain_time_of_eclipse_widens_it(self, hot_jupiter, observe):
        data = observe(hot_jupiter(), -0.08, 0.08, n=600, error=3e-5, seed=0)
        held, free = (fit(hot_jupiter(), data, free=names, baseline=1).hot_spot for names in ([], ["b.t0"]))
        assert free["meridional_lon_error"] > 1.1 * held["meridional_lon_error"]

    def test_without_an_eclipse_the_mean_light_does_not_run_away(self, hot_jupiter, observe):
        tilted = hot_jupiter(inc=60.0)
        found = fit(tilted, observe(tilted, seed=0)).maps["b"]
        assert 0 < found["L"] < 0.01 and found["hot_spot"]["lat"] is None
        assert found["phase_curve"]["offset"] == pytest.approx(
            23.2, abs=3 * found["phase_curve"]["offset_error"]
        )

    def test_eigencurves_do_not_trade_a_planets_mean_for_a_negative_map(self, hot_jupiter, observe):
        """The planet has one bright hemisphere, whose Legendre series is 1/2 + 3P₁/4 − 7P₃/16 + 11P₅/32."""
        y = np.eye(36)[0]
        y[[2, 12, 30]] = 0.8 * np.array([3 / 4, -7 / 16, 11 / 32]) / np.sqrt([3, 7, 11])
        data = observe(hot_jupiter(lmax=5, y=y), -0.65, 0.65, n=900, error=2e-5, seed=0)
        options = {"lmax": 3, "eigencurves": "auto", "jitter": False, "gp": None}
        free, chosen = (
            fit(hot_jupiter(), data, **options, **more).maps["b"] for more in ({"nonnegative": False}, {})
        )
        assert abs(free["L"] - 3e-3) > 3 * free["L_error"]
        assert chosen["nonnegative"] and chosen["L"] == pytest.approx(3e-3, rel=0.2)

    def test_it_is_sought_where_the_planet_was_in_view(self, hot_jupiter, observe):
        for seed in range(3):
            result = fit(hot_jupiter(), observe(hot_jupiter(), -0.08, 0.08, n=600, seed=seed), lmax=3)
            spot = result.hot_spot
            assert abs(spot["lon"] - 23.2) < 2.5 * spot["lon_error"] < 150
            assert abs(spot["lon_this_model"]) < 119 and spot["lon_error_this_model"] < 119

    def test_a_latitude_needs_a_mapping_signal(self, hot_jupiter, observe):
        system = hot_jupiter(y=[1, 0.4, 0.35, 0.15])
        clear, noisy = (fit(system, observe(system, error=error, seed=1)) for error in (1e-5, 1e-3))
        assert clear.maps["b"]["mapping_signal"]["detected"]
        assert (
            abs(clear.hot_spot["lat"] - system.secondaries[0].maximize()[0]) < 2 * clear.hot_spot["lat_error"]
        )
        assert not noisy.maps["b"]["mapping_signal"]["detected"] and "not measured" in str(noisy)
        assert {value for key, value in noisy.hot_spot.items() if key.startswith("lat")} == {None}
        assert noisy.hot_spot["lon"] is not None and "hot spot at" in noisy.plot_map().axes[0].get_title()
        assert str(pickle.loads(pickle.dumps(noisy))) == str(noisy)

    def test_a_measured_map_gets_no_prior_and_an_unseen_pattern_gets_a_finite_error(
        self, hot_jupiter, observe
    ):
        tilted, edge_on = (fit(s, observe(s, error=1e-5)) for s in (hot_jupiter(), hot_jupiter(inc=90.0)))
        assert_allclose(tilted.maps["b"]["y"], [1, 0.1, 0.35, 0.15], atol=1e-7)
        assert_allclose(edge_on.maps["b"]["y"], [1, 0, 0.35, 0.15], atol=1e-7)
        assert 0.58 < edge_on.maps["b"]["y_error"][1] < 1.5
        keywords = [[choice["keyword"] for choice in result.choices] for result in (tilted, edge_on)]
        assert ["smoothing=None" in some for some in keywords] == [False, True]

    @pytest.mark.parametrize("lmax", [1, 2, 6])
    def test_the_peaks_of_many_maps_are_those_of_each(self, lmax):
        c = np.random.default_rng(lmax).standard_normal((40, (lmax + 1) ** 2))
        lat, lon, _ = hot_spots(c, Region())
        found = np.sum(Map(lmax).intensity_design_matrix(lat, lon) * c, axis=1)
        shortfall = 1 - found / [Map(lmax, y=row).maximize()[2] for row in c]
        assert np.median(shortfall) < 1e-8 and shortfall.max() < 0.03


class TestStars:
    @pytest.mark.parametrize("options", [{}, {"eigencurves": "auto"}], ids=str)
    def test_a_spotted_star_has_no_hot_spot(self, options):
        star = Primary(lmax=10, u=[0.4, 0.2], inc=60, prot=3)
        star.spot(contrast=0.5, radius=20, lat=50, lon=40)
        time = np.linspace(0, 9, 400)
        flux = System(star).flux(time)
        data = (time, flux + np.random.default_rng(0).normal(0, 5e-4, time.size), 5e-4)
        result = fit(System(Primary(lmax=4, u=[0.4, 0.2], inc=60, prot=3)), data, **options)
        assert set(result.hot_spot.values()) == {None} and "spot" not in str(result)
        assert result.system.primary.minimize()[1] == pytest.approx(40, abs=10)
        assert np.abs(result.model - flux).max() < 5e-4

    @pytest.mark.long
    def test_a_crossed_spot_is_mapped_with_the_orbit_free(self):
        planet = Secondary(r=0.137, a=16.7, impact=0.36, porb=5.508, t0=0)
        time = np.linspace(-0.157, 0.141, 300)
        flux = System(Primary(q=[0.23, 0.28]), planet).flux(time) + 8.6e-4 * np.exp(
            -0.5 * (time / 0.005) ** 2
        )
        data = (time, flux + np.random.default_rng(0).normal(0, 2.2e-4, time.size), 2.2e-4)
        free = ["b.r", "b.a", "b.impact", "b.t0", "A.q"]
        start = System(Primary(lmax=8, q=[0.23, 0.28]), planet)
        result = fit(start, data, smoothing="auto", nonnegative=False, free=free, sample=False)
        radius = result.parameters["b.r"]
        assert result.to_dict()["converged"] and abs(radius["value"] - 0.137) < 3 * radius["error"] < 0.01

    @pytest.mark.long
    def test_a_turning_star_is_mapped_with_its_companions_orbit_free(self):
        star = Primary(lmax=8, q=[0.4, 0.4], prot=8.2, inc=86)
        star.spot(contrast=0.5, radius=25, lat=40, lon=100)
        companion = Secondary(r=0.17, a=8.2, impact=0.6, porb=8.36, t0=3)
        time = np.arange(0, 25, 0.02)
        data = (
            time,
            System(star, companion).flux(time) + np.random.default_rng(0).normal(0, 5e-4, time.size),
            5e-4,
        )
        start = System(Primary(lmax=3, q=[0.4, 0.4], prot=8.2, inc=86), companion)
        result = fit(start, data, free=["b.r", "b.a", "b.t0", "A.prot"], exposure_time=0, sample=False)
        assert result.to_dict()["converged"]
        for name, truth in (("b.r", 0.17), ("A.prot", 8.2)):
            assert result.parameters[name]["value"] == pytest.approx(truth, rel=0.03)


class TestTheStarsTemperature:
    def test_the_stars_own_is_used_where_the_wavelength_is_known(self):
        system, data = faint(0), one_eclipse(2e-3, 0.0)
        system["A.teff"] = 5000
        own, given = (
            fit(system, LightCurve(*data, wavelength=4.5)),
            fit(faint(0), data, teff=5000, passband=4.5),
        )
        assert own.maps["b"]["temperature"]["day"] == given.maps["b"]["temperature"]["day"]
        assert "black-body star of 5000 K" in str(own)
        assert "temperature" in fit(system, data, passband=4.5).maps["b"]
        assert "temperature" not in fit(system, data).maps["b"]
        with pytest.raises(ValueError, match="also need teff"):
            fit(faint(0), data, passband=4.5)

    def test_its_error_reaches_the_planets(self):
        system, data = faint(0), one_eclipse(2e-3, 0.0)
        system["A.teff"] = 5000
        cooler, exact, hotter = (
            fit(faint(0), data, teff=teff, passband=4.5).maps["b"]["temperature"]
            for teff in (4850, 5000, 5150)
        )
        found = fit(system, data, passband=4.5, priors={"A.teff": (5000, 150)}).maps["b"]["temperature"]
        expected = np.hypot(exact["day_error"], (hotter["day"] - cooler["day"]) / 2)
        assert found["day_error"] == pytest.approx(expected, rel=0.08) and found["teff_error"] == 150
