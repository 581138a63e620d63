"""Double-lined binaries, from their files to their masses and radii."""

import pickle

import numpy as np
import pytest
from astropy import constants, units
from reference.binaries import Lobe, roche_curve
from starry_rs import (
    Dataset,
    LightCurve,
    Primary,
    Secondary,
    System,
    Velocities,
    fit,
    load,
    read_analysis,
    read_velocities,
)
from support import shared_file

MASSES, RADII, PORB, GAMMA = (1.2, 0.9), (1.3, 0.95), 6.0, -12e3


def true_system():
    """The pair of these masses and radii, by Kepler's third law."""
    total, period = sum(MASSES) * constants.GM_sun, PORB * units.day
    axis = np.cbrt(total * period**2 / (4 * np.pi**2)).si.value
    radius, ratio = RADII[0] * constants.R_sun.value, MASSES[1] / MASSES[0]
    speed = 2 * np.pi * axis / period.si.value * np.sin(np.radians(88.5)) / np.sqrt(1 - 0.2**2)
    orbit = {"a": axis / radius, "porb": PORB, "t0": 0, "inc": 88.5, "ecc": 0.2, "w": 60}
    star = {"r": RADII[1] / RADII[0], "L": 0.35, "u": [0.5]}
    companion = Secondary(K=speed * ratio / (1 + ratio), mass_ratio=ratio, **orbit, **star)
    return System(Primary(u=[0.4], r_m=radius), companion)


def orbit_alone(**values):
    return System(Primary(), Secondary(**{"porb": PORB, "t0": 0, "ecc": 0.2, "w": 60} | values))


def columns(seed=0, count=20, system=None, time=None):
    """The times, velocities and errors of each star."""
    rng, system = np.random.default_rng(seed), system or true_system()
    time = rng.uniform(0, 90, count) if time is None else time
    return [
        (time, system.velocity(time, body=body) + GAMMA + rng.normal(0, error, time.size), error)
        for body, error in [("A", 100.0), ("b", 250.0)]
    ]


def both(first, second):
    return [first, Dataset(second, body="b")]


def pull(result, name, truth, unit=None):
    one = (result.parameters | result.derived)[name]
    return (one["value"] - (truth if unit is None else (truth * unit).to_value(one["unit"]))) / one["error"]


def offsets(result):
    return [name for name in result.parameters if name.startswith("rv_offset")]


def test_lspm_j1112_has_its_published_masses():
    system = System(Primary(), Secondary(porb=41.03236, t0=2455290.046, inc=89.73))
    path, free = shared_file("data/velocities/lspm1112_rv.csv"), ["b.K", "b.mass_ratio", "b.ecosw", "b.esinw"]
    result = fit(system, velocities=path, free=free, plain=True)
    report, found = result.to_dict(), result.parameters | result.derived
    assert report["chi2"] == pytest.approx(35.99, abs=0.01)
    scale, sun = np.sqrt(report["chi2"] / report["dof"]), units.solMass.to("earthMass")
    for name, value, error, digit in [
        ("b.K", 22828, 34, 1),
        ("b.K2", 32744, 66, 1),
        ("A.mass", 0.3945, 0.0018, 1e-4),
        ("b.mass", 0.2750 * sun, 0.0010 * sun, 1e-4 * sun),
    ]:
        assert [found[name]["value"], found[name]["error"] * scale] == pytest.approx(
            [value, error], abs=digit
        )
    assert [found[name]["value"] for name in free[2:]] == pytest.approx([0.1519, 0.1809], abs=1e-4)
    default = fit(system, velocities=path, free=free[2:])
    assert abs(pull(default, "A.mass", 0.395)) < 1
    assert abs(pull(default, "b.mass", 0.275, units.solMass)) < 1


@pytest.fixture(scope="module")
def joint():
    truth, rng = true_system(), np.random.default_rng(1)
    time = np.add.outer([0, truth["b.t_eclipse"]], np.linspace(-0.25, 0.25, 300)).ravel()
    light = LightCurve(time, truth.flux(time) + rng.normal(0, 3e-4, time.size), 3e-4, exposure_time=0)
    start = Secondary(r=0.7, a=13, porb=PORB, t0=0, inc=88, ecc=0.19, w=58, L=0.3, u=[0.5])
    free = ["b.r", "b.a", "b.inc", "b.L", "b.ecosw", "b.esinw"]
    system = System(Primary(u=[0.4]), start)
    return fit(system, light, velocities=both(*columns()), free=free, gp=None, sample=False)


def test_a_joint_fit_gives_both_masses_and_radii(joint):
    for body, mass, radius in zip("Ab", MASSES, RADII, strict=True):
        assert abs(pull(joint, f"{body}.mass", mass, units.solMass)) < 3
        assert abs(pull(joint, f"{body}.radius", radius, units.solRad)) < 3
        gravity = np.log10((mass * constants.GM_sun / (radius * constants.R_sun) ** 2).cgs.value)
        assert abs(pull(joint, f"{body}.logg", gravity)) < 3
    assert joint.derived["A.mass"]["error"] < 0.01
    assert joint.system["A.r_m"] == pytest.approx(true_system()["A.r_m"], rel=0.01)
    assert offsets(joint) == ["rv_offset@rv"]
    assert "Earth" not in str(joint)
    assert "oplus" not in joint.to_latex()


def test_each_star_is_predicted(joint):
    table = joint.velocities
    for component, body in enumerate("Ab", 1):
        rows = table["component"] == component
        np.testing.assert_allclose(
            joint.predict_velocity(table["time"][rows], body=body), table["model"][rows]
        )
    assert joint.predict_velocity(1.0, "rv-b") == joint.predict_velocity(1.0, "rv", body="b")
    with pytest.raises(KeyError, match="no body 'c'"):
        joint.predict_velocity(1.0, body="c")


@pytest.mark.long
def test_it_is_saved_loaded_and_run_again(joint, tmp_path):
    joint.save(tmp_path)
    for other in (load(tmp_path), pickle.loads(pickle.dumps(joint))):
        assert other.predict_velocity(1.0, body="b") == joint.predict_velocity(1.0, body="b")
    assert fit(**read_analysis(tmp_path / "analysis.toml")).derived == joint.derived
    assert "Model of b" in [text.get_text() for text in joint.plot_velocities().legends[0].texts]


@pytest.mark.long
def test_the_errors_of_the_masses_are_their_scatter():
    options = {"free": ["b.K", "b.mass_ratio", "b.ecc", "b.w"], "plain": True, "search": False}
    results = [fit(orbit_alone(inc=88.5), velocities=both(*columns(seed)), **options) for seed in range(60)]
    for body, mass in zip("Ab", MASSES, strict=True):
        pulls = np.array([pull(result, f"{body}.mass", mass, units.solMass) for result in results])
        assert abs(pulls.mean()) < 0.4
        assert 0.75 < pulls.std() < 1.25


def test_without_an_inclination_the_masses_are_minima():
    result = fit(orbit_alone(), velocities=both(*columns()), sample=False)
    assert not {"A.mass", "b.mass", "A.radius", "b.radius"} & result.derived.keys()
    for body, mass in zip("Ab", MASSES, strict=True):
        assert abs(pull(result, f"{body}.msin3i", mass * np.sin(np.radians(88.5)) ** 3)) < 3


def test_a_prior_on_a_mass_acts_on_the_fit():
    data, priors = both(*columns()), {"A.mass": (1.203, 1e-4)}
    result = fit(orbit_alone(inc=88.5), velocities=data, priors=priors, sample=False)
    assert result.derived["A.mass"]["value"] == pytest.approx(1.203, abs=1e-4)


def test_the_search_finds_the_period_and_the_phase():
    result = fit(
        orbit_alone(porb=6.7, t0=2), velocities=both(*columns()), free=["b.porb", "b.t0"], sample=False
    )
    assert abs(pull(result, "b.porb", PORB)) < 3


def test_an_instrument_has_one_offset_unless_the_companion_owns_one():
    (first, second), (third, fourth) = columns(), columns(1)

    def names(data):
        return [name.partition("@")[2] for name in offsets(fit(orbit_alone(), velocities=data, sample=False))]

    assert names({"one": first, "two": Dataset(second, body="b")}) == ["one"]
    assert names([first, Dataset(second, body="b", own="rv_offset")]) == ["rv", "rv-b"]
    assert names([(*first, "X"), Dataset((*second, "Y"), body="b")]) == ["X", "Y-b"]
    keyed = {"X": first, "Y2": Dataset(fourth, body="b"), "Y": third, "X2": Dataset(second, body="b")}
    assert names(keyed) == ["X", "Y"]


def test_a_companions_spin_is_measured_in_its_eclipse():
    truth = true_system()
    truth["b.vsini"], truth["b.inc"] = 15e3, 87.0
    data = columns(
        system=truth, time=np.r_[np.arange(8) * 0.7, truth["b.t_eclipse"] + np.linspace(-0.1, 0.1, 12)]
    )
    truth["b.vsini"] = 5e3
    with pytest.raises(ValueError, match="line_width"):
        fit(truth, velocities=both(*data), free="b.vsini")
    result = fit(truth, velocities=both(*data), free="b.vsini", line_width=None, rv_exposure_time=0)
    assert abs(pull(result, "b.vsini", 15e3)) < 3
    assert result.plot_anomaly().axes[1].get_xlabel() == "Time from mid-eclipse (hours)"


def test_exchanged_stars_give_a_warning_and_no_mass():
    with pytest.warns(UserWarning, match="may be exchanged"):
        result = fit(orbit_alone(inc=88.5), velocities=both(*columns()[::-1]), sample=False)
    assert "A.mass" not in result.derived


@pytest.mark.filterwarnings("ignore:.*too low")
def test_a_light_curve_alone_does_not_take_a_star_as_massless():
    truth = true_system()
    time = np.add.outer([0, truth["b.t_eclipse"]], np.linspace(-0.25, 0.25, 300)).ravel()
    values = {
        name: truth[f"b.{name}"] for name in ("r", "L", "u", "a", "porb", "t0", "inc", "ecosw", "esinw")
    }
    data = LightCurve(time, truth.flux(time), 1e-4, exposure_time=0)
    system = System(Primary(u=[0.4]), Secondary(**values))
    result = fit(system, data, free=["b.ecosw", "b.t0", "b.a"], gp=None, jitter=False, sample=False)
    assert abs(pull(result, "b.ecosw", truth["b.ecosw"])) < 1
    assert abs(pull(result, "A.density", 1.41 * MASSES[0] / RADII[0] ** 3)) < 1


def test_bad_input_is_refused():
    first, second = columns()
    with pytest.raises(KeyError, match="body is 'B'"):
        fit(orbit_alone(), velocities=[first, Dataset(second, body="B")])
    with pytest.raises(ValueError, match="alone tell only K/mass_ratio"):
        fit(orbit_alone(), velocities=Dataset(second, body="b"))
    with pytest.raises(ValueError, match="mass_ratio is 0"):
        fit(orbit_alone(), velocities=both(first, second), free="b.K", plain=True)
    with pytest.raises(ValueError, match="body is for velocities"):
        fit(orbit_alone(), Dataset((first[0], np.ones(20), 0.1), body="b"))
    with pytest.raises(ValueError, match="component must be 1 or 2"):
        Velocities(*first, component=3)
    two = System(Primary(), Secondary(porb=6), Secondary(porb=60))
    with pytest.raises(ValueError, match="give one of b, c a mass_ratio"):
        fit(two, velocities=Velocities(*first, component=2))


def written(folder, header, cells):
    rows = [[2460000.5 + n, 40 * np.sin(n), 0.1, -60 * np.sin(n), 0.3] for n in range(1, 9)]
    path = folder / "pair.csv"
    path.write_text("\n".join([header, *(cells.format(*row) for row in rows)]))
    return path


@pytest.mark.parametrize(
    ("header", "cells", "keywords"),
    [
        ("bjd,rv1,rv1_err,rv2,rv2_err", "{},{},{},{},{}", {}),
        ("HJD,RV_A,e_RV_A,RV_B,e_RV_B", "{},{},{},{},{}", {}),
        ("bjd,RV2,RV1,err1,err2", "{0},{3},{1},{2},{4}", {}),
        ("bjd,rv_primary,error,rv_secondary,error", "{},{},{},{},{}", {}),
        ("bjd,V1,sigma1,V2,sigma2", "{},{},{},{},{}", {}),
        ("bjd,RVp,e_RVp,RVs,e_RVs", "{},{},{},{},{}", {}),
        ("bjd,rv1,rv2,rv_err1,rv_err2", "{0},{1},{3},{2},{4}", {}),
        ("bjd,hot,x,cool,z", "{},{},{},{},{}", {"velocity": "hot,cool", "error": ["x", "z"]}),
        ("", "{} {} {} {} {}", {"velocity": [2, 4], "error": "3,5"}),
        ("bjd,rv,rv_err,component", "{0},{1},{2},1\n{0},{3},{4},2", {}),
        ("bjd,rv,rv_err,star", "{0},{3},{4},B\n{0},{1},{2},A", {}),
    ],
)
def test_files_of_two_stars(tmp_path, header, cells, keywords):
    data = read_velocities(written(tmp_path, header, cells), velocity_unit="km/s", **keywords)
    for component, amplitude, error in [(1, 40e3, 100), (2, -60e3, 300)]:
        star = data.subset(data.component == component)
        np.testing.assert_allclose(star.velocity, amplitude * np.sin(np.arange(1, 9)))
        np.testing.assert_allclose(star.error, error)


def test_a_star_that_was_not_measured_loses_only_its_own_row(tmp_path):
    path = written(tmp_path, "bjd,rv1 (km/s),e1,rv2,e2", "{},{},{},{},{}")
    path.write_text(path.read_text() + "\n2460010.5,1.0,0.1,,")
    data = read_velocities(path)
    assert np.bincount(data.component).tolist() == [0, 9, 8]
    assert set(data.error) == {100, 300}


def test_columns_that_are_not_two_stars_are_refused(tmp_path):
    with pytest.raises(ValueError, match="rise and fall together"):
        read_velocities(written(tmp_path, "bjd,rv1,e1,rv2,e2", "{0},{1},{2},{1},{4}"))
    with pytest.raises(ValueError, match="could be any of the columns"):
        read_velocities(written(tmp_path, "bjd,rv1,rv2,rv3", "{0},{1},{3},{4}"))
    with pytest.raises(ValueError, match="no error goes with 'rv2'"):
        read_velocities(written(tmp_path, "bjd,rv1,rv1_err,rv2", "{},{},{},{}"))


def spheres_fitted_to_lobes(radius):
    """The fit to a pair whose first star has this radius over the separation, and its errors."""
    edge = 1.1 * np.arcsin(1.8 * radius) / (2 * np.pi)
    between = np.linspace(edge, 0.5 - edge, 32)[1:-1]
    phases = np.r_[np.linspace(0, edge, 25), between, np.linspace(0.5 - edge, 0.5, 25)]
    flux, light = roche_curve(
        phases, Lobe(radius, 0.8, 0.5, 0.4), Lobe(0.8 * radius, 1.25, 0.5, 0.4), 87, 0.6
    )
    companion = Secondary(r=0.8, a=1 / radius, inc=87, porb=1, t0=0, L=light, u=[0.5], mass_ratio=0.8)
    data, free = LightCurve(phases, flux, 1e-4, exposure_time=0), ["b.r", "b.a", "b.inc", "b.L"]
    result = fit(System(Primary(u=[0.5]), companion), data, free=free, ellipsoidal=True, plain=True)
    first = 1 / result.system["b.a"] / radius
    return result, np.array([first, first * result.system["b.r"] / 0.8, result.system["b.L"] / light]) - 1


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("radius", "is_too_close"), [(0.1, False), (0.15, False), (0.25, True)])
def test_a_fit_says_when_spheres_fail(radius, is_too_close):
    result, errors = spheres_fitted_to_lobes(radius)
    assert (np.abs(errors[:2]).max() > 0.003) == is_too_close
    assert any("too close to be spheres" in warning for warning in result.warnings) == is_too_close
