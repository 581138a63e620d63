"""Fits of planets that are no discs."""

import numpy as np
import pytest
from starry_rs import LightCurve, Primary, Secondary, System, fit, fit_bands, load
from support import shared_file

TIME = np.linspace(-0.1, 0.1, 600)
OBLATE = {"oblateness": 0.15, "obliquity": 35.0, "azimuth": 90.0}
RINGED = {"ring_inner": 1.2, "ring_outer": 2.0, "ring_opacity": 0.6, "obliquity": -25.0, "azimuth": 50.0}
QUIET = {"jitter": False, "gp": None, "baseline": 0, "sample": False}


def system_of(**shape):
    planet = Secondary(**{"r": 0.14, "a": 11.0, "porb": 4.0, "t0": 0.0, "impact": 0.5} | shape)
    return System(Primary(u=[0.3, 0.2]), planet, exposure_time=0.0)


def observed(noise, seed=0, **shape):
    return (
        TIME,
        system_of(**shape).flux(TIME) + np.random.default_rng(seed).normal(0, noise, TIME.size),
        noise,
    )


def pulls(result, truth):
    records = result.parameters | result.derived
    return np.array(
        [(records[name]["value"] - value) / records[name]["error"] for name, value in truth.items()]
    )


def test_the_limbs_of_wasp_39b():
    path = shared_file("data/transits/wasp39b_prism_co2_lc.dat")
    time, flux, error, regressor = np.loadtxt(path, usecols=(0, 1, 2, 4), unpack=True)
    data = LightCurve(time, flux, np.hypot(error, 834e-6), extra={"x": regressor})
    planet = Secondary(r=0.15, a=11.39, impact=0.4498, porb=4.0552842, t0=2459771.335647)
    system = System(Primary(q=[0.035, 0.26]), planet)
    options = {"priors": {"A.q[1]": (0.035, 0.1), "A.q[2]": (0.26, 0.1)}, "decorrelate": "x", "plain": True}
    disc = fit(system, data, free=["b.r", "A.q"], **options)
    limbs = fit(system, data, free=["b.r", "b.asymmetry", "A.q"], **options)
    assert (disc.chi2, limbs.chi2) == pytest.approx((1935.50, 1925.89), abs=0.1)
    for limb, expected in [("evening", 0.1535), ("morning", 0.1476)]:
        depth = limbs.derived[f"b.depth_{limb}"]
        radius = np.sqrt(depth["value"])
        assert (radius, depth["error"] / (2 * radius)) == pytest.approx((expected, 0.0010), abs=6e-5)


def test_the_limbs_depths_have_the_covariance_of_the_parameters(tmp_path):
    result = fit(system_of(), observed(1e-4, asymmetry=0.05), free=["b.r", "b.asymmetry"], plain=True)
    r, asymmetry = (result.parameters[name]["value"] for name in ("b.r", "b.asymmetry"))
    places = [list(result.parameters).index(name) for name in ("b.r", "b.asymmetry")]
    jacobian = np.array([[2 * r * (1 - asymmetry), -(r**2)], [2 * r * (1 + asymmetry), r**2]])
    expected = jacobian @ result.covariance[np.ix_(places, places)] @ jacobian.T
    morning, evening = (result.derived[f"b.depth_{limb}"] for limb in ("morning", "evening"))
    assert (morning["value"], evening["value"]) == pytest.approx(
        (r**2 * (1 - asymmetry), r**2 * (1 + asymmetry))
    )
    found = [[morning["error"] ** 2, morning["covariance"]], [evening["covariance"], evening["error"] ** 2]]
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert "covariance with the morning's" in str(result)
    result.save(tmp_path)
    assert load(tmp_path).derived == result.derived


def test_an_error_in_the_ephemeris_is_no_asymmetry():
    data, free = observed(1e-4, t0=1e-4), ["b.r", "b.asymmetry"]
    result = fit(system_of(), data, free=free, **QUIET)
    assert any(choice["keyword"] == "exact_t0" for choice in result.choices)
    assert abs(pulls(result, {"b.asymmetry": 0.0, "b.t0": 1e-4})).max() < 3
    pinned = fit(system_of(), data, free=free, exact_t0=True, **QUIET)
    assert "b.t0" not in pinned.parameters
    assert abs(pulls(pinned, {"b.asymmetry": 0.0})) > 5


@pytest.mark.filterwarnings("ignore:a rival minimum")
@pytest.mark.parametrize(
    ("truth", "held"),
    [
        (OBLATE, ["azimuth"]),
        (RINGED, ["ring_inner", "ring_opacity"]),
        ({"outline": [0, 0.0, 0.03, 0.04]}, []),
    ],
    ids=["oblate", "ringed", "outline"],
)
def test_shapes_are_found_from_a_sphere_with_honest_errors(truth, held):
    start = {name: truth[name] for name in held} | ({"outline": [0.0] * 4} if "outline" in truth else {})
    free = (
        ["b.outline[3]", "b.outline[4]"]
        if "outline" in truth
        else [f"b.{one}" for one in truth if one not in held]
    )
    expected = {name: system_of(**truth)[name] for name in ["b.r", *free]}
    results = [fit(system_of(**start), observed(2e-5, 0, **truth), free=list(expected), plain=True)]
    for seed in range(1, 12):
        data = observed(2e-5, seed, **truth)
        results.append(fit(results[0].system, data, free=list(expected), plain=True, search=False))
    assert results[0].chi2 < 700
    if truth is RINGED:
        # An axis and its mirror image in the plane of the sky give the same silhouette.
        del expected["b.obliquity"], expected["b.azimuth"]
    found = np.array([pulls(result, expected) for result in results])
    assert abs(found).max() < 4
    assert 0.6 < np.sqrt(np.mean(found**2)) < 1.5


@pytest.mark.parametrize(("name", "none"), [("oblateness", 0.0), ("ring_outer", 1.0)])
def test_a_shape_that_is_not_there_has_a_limit(name, none):
    start = system_of(obliquity=40.0, azimuth=70.0)
    estimate = fit(start, observed(1e-4), free=["b.r", f"b.{name}"], **QUIET).parameters[f"b.{name}"]
    assert none < estimate["upper_limit"] < none + 0.1


@pytest.mark.parametrize("bands", [2, 6], ids=["one by one", "in a batch"])
def test_the_two_limbs_have_spectra_whose_errors_include_the_ephemeris(bands):
    asymmetry = np.linspace(-0.05, 0.1, bands)
    flux = np.column_stack(
        [observed(1e-4, seed, asymmetry=one, t0=1e-4)[1] for seed, one in enumerate(asymmetry)]
    )
    data = LightCurve(TIME, flux, 1e-4, wavelength=np.linspace(2, 5, bands))
    options = QUIET | {"free": ["b.r", "b.asymmetry"]}
    results = fit_bands(system_of(), data, **options)
    spectrum, pinned = results.spectrum(), fit_bands(system_of(), data, exact_t0=True, **options).spectrum()
    assert "b.t0" in results.white.parameters
    for limb, sign in [("morning", -1), ("evening", 1)]:
        name = f"b.depth_{limb}"
        assert (
            abs((spectrum[name] - 0.14**2 * (1 + sign * asymmetry)) / spectrum[f"{name}_error"]).max() < 3.5
        )
        assert (spectrum[f"{name}_error"] > 1.5 * pinned[f"{name}_error"]).all()
        assert results.covariance(name)[0, 1] > 0
    assert (spectrum["b.limb_covariance"] < 0).all()
    legends = [axes.get_legend() for axes in results.plot_spectrum().axes if axes.get_legend()]
    assert [text.get_text() for text in legends[0].get_texts()] == ["Morning", "Evening"]


@pytest.mark.parametrize(("given", "free"), [({}, ["b.asymmetry"]), ({"asymmetry": 0.1}, [])])
def test_two_kinds_of_shape_cannot_be_fitted(given, free):
    with pytest.raises(ValueError, match="different kinds of shape"):
        fit(system_of(**given), observed(1e-4), free=["b.oblateness", *free], plain=True)
