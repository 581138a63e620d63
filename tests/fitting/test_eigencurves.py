"""What the data can see: eigencurves, smoothing, the part in view, and the choice among models.

The references are dense linear algebra on `System.design_matrix`.
"""

import math

import numpy as np
import pytest
import starry_rs
from fitting.plain import fit
from numpy.testing import assert_allclose
from starry_rs import LightCurve, Map, Primary, Secondary, System

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ECLIPSE = {"start": -0.08, "stop": 0.08, "n": 600}


def columns(system, time, lmax):
    """The star's light curve, and the planet's design matrix at a degree."""
    planet = system.secondaries[0]
    orbit = {name: getattr(planet, name) for name in ("r", "a", "inc", "porb", "t0")}
    matrix = System(system.primary, Secondary(lmax=lmax, **orbit)).design_matrix(time)
    return matrix[:, 0], matrix[:, -((lmax + 1) ** 2) :]


def roughness(lmax):
    degrees = np.array([math.isqrt(n) for n in range(1, (lmax + 1) ** 2)])
    return np.sqrt(degrees * (degrees + 1.0))


def eigen_fit(system, data, lmax, count):
    """χ², L·y and the singular values."""
    star, design = columns(system, data.time, lmax)
    _, singular, axes = np.linalg.svd(design[:, 1:], full_matrices=False)
    matrix = np.column_stack([star, design[:, 0], design[:, 1:] @ axes[:count].T])
    w = np.linalg.lstsq(matrix / data.error[:, None], data.flux / data.error, rcond=None)[0]
    chi2 = np.sum(((data.flux - matrix @ w) / data.error) ** 2)
    return chi2, np.append(w[1], w[2:] @ axes[:count]) / w[0], singular


@pytest.mark.parametrize("count", [0, 1, 5])
def test_eigencurves_are_the_leading_singular_vectors(hot_jupiter, observe, count):
    data = observe(hot_jupiter(), seed=1)
    result = fit(hot_jupiter(), data, lmax=3, eigencurves=count, nonnegative=False)
    chi2, c, singular = eigen_fit(hot_jupiter(), data, 3, count)
    found = result.maps["b"]
    assert result.chi2 == pytest.approx(chi2, abs=1e-4) and result.dof == result.n - count - 2
    assert_allclose(found["L"] * np.array(found["y"]), c, rtol=0, atol=1e-9)
    assert found["eigencurves"]["count"] == count
    assert_allclose(found["eigencurves"]["singular_values"], singular, rtol=0, atol=1e-8)


def test_auto_takes_the_lowest_bic_of_all_and_knows_every_close_model(hot_jupiter, observe):
    truth = hot_jupiter(lmax=3, y=np.pad([1, 0.1, 0.35, 0.15], (0, 12)))
    truth["b.y[2,1]"], truth["b.y[2,0]"], truth["b.y[3,0]"] = 0.04, 0.1, 0.05
    data = observe(truth, seed=2)
    result = fit(truth, data, eigencurves="auto", choose_degree=True, nonnegative=False)
    bics = {
        (lmax, count): eigen_fit(truth, data, lmax, count)[0] + (count + 2) * math.log(result.n)
        for lmax in (1, 2, 3)
        for count in range(1, (lmax + 1) ** 2)
    }
    assert (result.maps["b"]["lmax"], result.maps["b"]["eigencurves"]["count"]) == min(bics, key=bics.get)
    assert result.bic == pytest.approx(min(bics.values()), abs=1e-4)

    report = result.to_dict()
    close = [model for model in report["models"] if model["bic"] < result.bic + 6]
    expected = {size for size, bic in bics.items() if bic < result.bic + 6}
    assert {(model["lmax"], model["eigencurves"]) for model in close} == expected and len(expected) > 1
    assert [one["lmax"] for one in report["degrees"]] == [0, 1, 2, 3]
    longitudes = [
        Map(lmax, y=eigen_fit(truth, data, lmax, count)[1]).maximize()[1] for lmax, count in expected
    ]
    assert result.hot_spot["lon_range"] == pytest.approx([min(longitudes), max(longitudes)], abs=1e-3)
    assert result.hot_spot["lon_spread"] == pytest.approx(np.ptp(longitudes) / 2, abs=1e-3)


def test_auto_finds_no_shape_on_a_uniform_planet(hot_jupiter, observe):
    uniform = hot_jupiter(y=[1, 0, 0, 0])
    options = {"eigencurves": "auto", "mapping_signal": True, "teff": 5000, "passband": 4.5}
    result = fit(uniform, observe(uniform, seed=3, n=600), lmax=2, **options)
    found = result.maps["b"]
    assert found["eigencurves"]["count"] == 0 and result.hot_spot["lon"] is None
    assert not found["mapping_signal"]["detected"] and found["temperature"]["day_error"] > 0
    assert "0 eigencurves" in str(result)


def test_a_hot_spot_that_a_uniform_map_rivals_has_a_wide_error(hot_jupiter, observe):
    """Without noise χ² falls by 27.0, and the three coefficients cost 3 ln 1500 = 21.9."""
    faint = hot_jupiter(y=[1, 0, 0.0055, 0])
    result = fit(faint, observe(faint), choose_degree=True)
    assert result.maps["b"]["lmax"] == 1
    assert result.hot_spot["lon_error"] > 20 and str(result).count("close") == 2


def test_eigencurves_are_those_of_the_fitted_orbit_and_of_all_visits(hot_jupiter, observe):
    truth = hot_jupiter()
    visits = [observe(truth, seed=4, n=700), observe(truth, 0.9, 1.1, n=300, seed=5, factor=2.0)]
    options = {"free": ["b.t0", "b.r"], "jitter": True, "nonnegative": False}
    result = fit(hot_jupiter(t0=-0.47, r=0.12), visits, lmax=2, eigencurves=4, **options)
    assert result.system["b.t0"] == pytest.approx(-0.5, abs=3e-5)
    singular = np.linalg.svd(columns(result.system, result.time, 2)[1][:, 1:], compute_uv=False)
    assert_allclose(result.maps["b"]["eigencurves"]["singular_values"], singular, rtol=2e-3)


@pytest.mark.parametrize(("count", "given"), [(2, False), (3, True)])
def test_a_latitude_that_the_eigencurves_cannot_move_is_withheld(hot_jupiter, observe, count, given):
    """Only the third pattern of a dipole moves its peak north or south."""
    system = hot_jupiter(y=[1, -0.1, 0.35, 0.15])
    result = starry_rs.fit(system, observe(system, seed=1), eigencurves=count, mapping_signal=False)
    assert (result.hot_spot["lat"] is not None) == given and "mapping_signal" not in result.maps["b"]


def test_the_choice_is_made_after_clipping_and_rescaling(hot_jupiter, observe):
    data = observe(hot_jupiter(), seed=6)
    flux = data.flux + 0.01 * (np.arange(len(data)) % 300 == 150)
    spoilt = LightCurve(data.time, flux, data.error / 20)
    result = fit(hot_jupiter(), spoilt, lmax=2, eigencurves="auto", clip=5, rescale_errors=True)
    clean = fit(hot_jupiter(), data, lmax=2, eigencurves="auto")
    assert result.n == len(data) - 5 and result.chi2 == pytest.approx(result.dof, rel=3e-4)
    assert result.maps["b"]["eigencurves"]["count"] == clean.maps["b"]["eigencurves"]["count"]


def ridge(system, data, lmax, width):
    """For a prior on L·y: the solution, the effective number of parameters, and −2 ln of the evidence."""
    matrix = np.column_stack(columns(system, data.time, lmax)) / data.error[:, None]
    precision = np.append([0, 0], roughness(lmax) / width) ** 2
    curvature = matrix.T @ matrix + np.diag(precision)
    w = np.linalg.solve(curvature, matrix.T @ (data.flux / data.error))
    cost = np.sum((data.flux / data.error - matrix @ w) ** 2) + precision @ w**2
    evidence = cost + np.linalg.slogdet(curvature)[1] - np.log(precision[2:]).sum()
    return w[1:] / w[0], np.trace(np.linalg.solve(curvature, matrix.T @ matrix)), evidence


@pytest.mark.parametrize("span", [{}, ECLIPSE], ids=["orbit", "eclipse"])
def test_smoothing_is_a_gaussian_prior_on_y(hot_jupiter, observe, span):
    data = observe(hot_jupiter(), seed=7, **span)
    result = fit(hot_jupiter(), data, lmax=8, smoothing=0.2, nonnegative=False)
    found = result.maps["b"]
    c, k, _ = ridge(hot_jupiter(), data, 8, 0.2 * found["L"])
    assert_allclose(found["y"], c / c[0], rtol=0, atol=1e-4)
    assert result.bic == pytest.approx(result.chi2 + k * math.log(result.n), abs=0.01)
    assert found["smoothing"] == 0.2 and result.warnings == []


def test_auto_smoothing_has_the_highest_evidence(hot_jupiter, observe):
    data = observe(hot_jupiter(), seed=8)
    found = fit(hot_jupiter(), data, lmax=4, smoothing="auto").maps["b"]
    widths = found["smoothing"] * found["L"] * np.array([0.1, 0.98, 1, 1.02, 10])
    assert np.argmin([ridge(hot_jupiter(), data, 4, width)[2] for width in widths]) == 2
    assert found["nonnegative"]


def test_smoothing_allows_more_coefficients_than_points(hot_jupiter, observe):
    result = fit(hot_jupiter(), observe(hot_jupiter(), n=40), lmax=6, smoothing=0.3, nonnegative=False)
    assert result.maps["b"]["eclipse_depth"] == pytest.approx(hot_jupiter()["b.eclipse_depth"], rel=0.01)


def test_smoothing_a_uniform_planet_leaves_no_hot_spot(hot_jupiter, observe):
    uniform = hot_jupiter(y=[1, 0, 0, 0])
    result = fit(uniform, observe(uniform, n=500), lmax=3, smoothing="auto")
    assert result.maps["b"]["smoothing"] < 1.1e-3 and result.hot_spot["lon"] is None


@pytest.mark.parametrize("form", [{"eigencurves": 3}, {"smoothing": 0.05}], ids=str)
def test_the_sampled_posterior_is_the_gaussian_that_it_should_be(hot_jupiter, observe, form):
    """Medians to 0.2σ and errors to 12%, for which 400 effective samples are ample."""
    data = observe(hot_jupiter(), seed=9, n=500)
    options = {"lmax": 2, "nonnegative": False, "teff": 5000, "passband": 4.5, **form}
    best, drawn = (fit(hot_jupiter(), data, sample=on, progress=False, **options) for on in (False, True))
    for name in ("b.L", "b.y[1,1]", "b.y[2,-1]"):
        one, other = best.parameters[name], drawn.parameters[name]
        assert other["median"] == pytest.approx(one["value"], abs=0.2 * one["error"])
        assert other["error"] == pytest.approx(one["error"], rel=0.12)
    one, other = best.maps["b"]["temperature"], drawn.maps["b"]["temperature"]
    assert other["night_median"] == pytest.approx(one["night"], abs=0.2 * one["night_error"])
    assert other["night_error"] == pytest.approx(one["night_error"], rel=0.12)


def test_the_prior_for_nested_sampling_is_normalised_with_smoothing(hot_jupiter, observe):
    """Its integral is the width of each bound, times √(2π) σ for each coefficient."""
    from starry_rs._fit import analysis
    from starry_rs._sampling.target import Target
    from starry_rs._sampling.unit_cube import UnitCube

    def volume(problem, solution, _):
        found.append(UnitCube(Target(problem, solution)).log_prior_volume(np.random.default_rng(0))[0])

    found, bounds = [], {"scale": (0.9, 1.1), "b.eclipse_depth": (0, 0.01)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(analysis, "sample_posterior", volume)
        options = {"smoothing": 0.2, "nonnegative": False, "sample": True, "bounds": bounds}
        result = fit(hot_jupiter(), observe(hot_jupiter(), n=300), **options)
    sigma = 0.2 * result.maps["b"]["L"] / math.sqrt(2)
    assert found == pytest.approx([math.log(0.2 * 0.01 * (math.sqrt(2 * math.pi) * sigma) ** 3)], abs=1e-3)


class TestThePartInView:
    """An eclipse ±0.08 orbits long shows the longitudes within 90° + 28.8° of noon."""

    @pytest.fixture
    def steep(self, hot_jupiter):
        return hot_jupiter(inc=90.0, y=[1, 0, 0.9, 0.1])

    def test_a_map_may_be_negative_out_of_view(self, steep, observe):
        data = observe(steep, error=1e-5, **ECLIPSE)
        visible, whole = (fit(steep, data, nonnegative=kind) for kind in ("visible", True))
        assert_allclose(visible.maps["b"]["y"], [1, 0, 0.9, 0.1], atol=1e-4)
        assert whole.chi2 > visible.chi2 + 1 and "never in view" in str(visible)
        assert visible.maps["b"]["visible_longitudes"][0] == pytest.approx([-118.8, 118.8], abs=0.5)

    def test_it_is_the_best_map_that_is_not_negative_in_view(self, hot_jupiter, observe):
        """A dipole is dimmest on the edge, so a dense grid of that gives the constraints."""
        from scipy.optimize import nnls

        steep = hot_jupiter(inc=90.0, y=[1, 0, 1.6, 0.4])
        data = observe(steep, error=1e-5, **ECLIPSE)
        result = fit(steep, data, nonnegative="visible")
        lat, lon = np.meshgrid(np.linspace(-90, 90, 1801), [-118.8, 118.8])
        # Seen edge-on, y[1,-1] has no light curve, and by symmetry may be zero.
        rows = np.pad(
            Map(1).intensity_design_matrix(lat.ravel(), lon.ravel())[:, [0, 2, 3]], ((0, 0), (1, 0))
        )
        Q, R = np.linalg.qr(np.column_stack(columns(steep, data.time, 1))[:, [0, 1, 3, 4]] / 1e-5)
        # The data are a map's own, so χ² is the squared distance from a cone: by duality, a projection's.
        target = Q.T @ data.flux / 1e-5
        normals = np.linalg.solve(R.T, rows.T)
        expected = np.sum((normals @ nnls(normals, -target)[0]) ** 2)
        assert expected > 10 and result.chi2 == pytest.approx(expected, rel=0.01)

    def test_a_whole_orbit_sees_every_longitude(self, steep, observe):
        data = observe(steep, n=500)
        visible, whole = (fit(steep, data, nonnegative=kind) for kind in ("visible", True))
        assert visible.chi2 == pytest.approx(whole.chi2, abs=1e-3) and visible.maps["b"]["nonnegative"]
        assert whole.maps["b"]["visible_longitudes"] == [[-180, 180]]

    def test_draws_are_not_negative_in_view(self, steep, observe):
        data = observe(steep, seed=1, **ECLIPSE)
        samples = fit(steep, data, nonnegative="visible", sample=True, steps=200, progress=False).samples
        y = np.array([np.ones(len(samples["b.L"])), *(samples[f"b.y[1,{m}]"] for m in (-1, 0, 1))])
        lat, lon = np.meshgrid(np.linspace(-90, 90, 19), np.linspace(-118, 118, 21))
        assert (Map(1).intensity_design_matrix(lat.ravel(), lon.ravel()) @ y).min() > -0.01
        assert (Map(1).intensity_design_matrix(0, 180) @ y).min() < -0.1

    def test_pictures_fade_what_was_not_seen(self, hot_jupiter, observe):
        def colour(span):
            axes = fit(hot_jupiter(), observe(hot_jupiter(), **span)).plot_map().axes[0]
            axes.figure.canvas.draw()
            x, y = axes.transData.transform((165, 10)).astype(int)
            return np.asarray(axes.figure.canvas.buffer_rgba())[-y, x, :3]

        assert colour(ECLIPSE).min() > 180 and colour({"n": 300}).max() < 100

    def test_the_hot_spot_is_never_out_of_view(self, hot_jupiter, observe):
        backward = hot_jupiter(y=[1, 0, -0.3, 0.02])
        result = fit(backward, observe(backward, error=1e-5, **ECLIPSE))
        assert 118 < result.hot_spot["lon"] < 122  # the tilt shows a little more of one hemisphere


class TestObservable:
    @pytest.fixture
    def climate(self):
        model = Map(12)
        model.add_gaussian(sigma=25, amp=1.0, lat=20, lon=30)
        return model

    def test_it_keeps_the_light_curve_and_drops_the_rest(self, hot_jupiter, observe, climate):
        data = observe(hot_jupiter(), seed=1)
        result, before = fit(hot_jupiter(), data), climate.y.copy()
        seen = result.observable(climate)
        design = columns(hot_jupiter(), data.time, 12)[1]
        assert np.sum((3e-3 * design @ (seen.y - climate.y) / 1e-4) ** 2) < 0.1
        assert (
            np.linalg.norm(seen.y - climate.y) > 0.1 * np.linalg.norm(climate.y[1:])
            and seen.y[0] == climate.y[0]
        )
        assert_allclose(result.observable(seen).y, seen.y, rtol=0, atol=1e-12)
        assert (climate.y == before).all()

    def test_an_orbit_seen_edge_on_tells_north_from_south_nowhere(self, hot_jupiter, observe):
        edge_on = hot_jupiter(inc=90.0)
        seen = fit(edge_on, observe(edge_on, n=400)).observable(Map(1, y=[1, 0.3, 0.2, 0.1]))
        assert_allclose(seen.y, [1, 0, 0.2, 0.1], rtol=0, atol=1e-9)

    def test_as_fitted_is_the_fit_of_the_maps_own_light_curve(self, hot_jupiter, observe, climate):
        """To 1e-3, since the scale multiplies the planet's light too."""
        truth = hot_jupiter(lmax=12, y=climate.y / climate.y[0])
        result = fit(truth, observe(truth), lmax=3, eigencurves=9, nonnegative=False)
        seen = result.observable(truth.secondaries[0], as_fitted=True)
        assert isinstance(seen, Secondary) and pytest.approx(result.maps["b"]["L"], rel=1e-3) == seen.L
        assert_allclose(seen.y, result.maps["b"]["y"], rtol=0, atol=1e-3)

    def test_mistakes(self, hot_jupiter, observe):
        result = fit(hot_jupiter(), observe(hot_jupiter(), n=100))
        with pytest.raises(TypeError, match="takes a Map"):
            result.observable([1, 0, 0, 0])
        with pytest.raises(KeyError, match="no map called 'c'"):
            result.observable(Map(1), "c")


def test_a_second_moves_the_hot_spot_as_a_later_orbit_does(hot_jupiter, observe):
    data = observe(hot_jupiter(), **ECLIPSE)
    now, later = (fit(hot_jupiter(t0=-0.5 + s / 86400), data).hot_spot for s in (0, 1))
    for key in ("lon", "lat", "meridional_lon"):
        assert now[f"{key}_per_second"] == pytest.approx(later[key] - now[key], abs=2e-3)
    assert abs(now["lon_per_second"]) > 0.05


def test_a_star_takes_eigencurves_and_smoothing_too():
    star = Primary(lmax=2, prot=3.0, inc=60, y=[1, 0, 0.02, 0.01, 0, 0, 0.01, 0.015, 0])
    time = np.linspace(0, 6, 300)
    data = (time, System(star).flux(time), 1e-4)
    results = [fit(System(star), data, **form) for form in ({"eigencurves": "auto"}, {"smoothing": "auto"})]
    assert all(result.chi2 < 1 for result in results)
