"""The usual names of limb-darkening laws, the star's density, exposures that are stated, and units."""

import abc
import copy
import math
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy import constants
from numpy.testing import assert_allclose, assert_array_equal
from starry_rs import Map, Primary, Secondary, System
from starry_rs._model import internals

TIME = np.linspace(-0.06, 0.06, 41)


def copies(thing):
    return [copy.copy(thing), copy.deepcopy(thing), pickle.loads(pickle.dumps(thing))]


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"law": "quadratic", "u": [0.4, 0.2]}, [0.4, 0.2]),
        ({"law": "quadratic", "q": [0.25, 0.5]}, [0.5, 0.0]),
        ({"law": "quadratic"}, [0.0, 0.0]),
        ({"law": "linear", "u": 0.6}, [0.6]),
        ({"law": "linear", "u": [0.6, 0.5], "nwav": 2}, [[0.6, 0.5]]),
        ({"law": "quadratic", "u": [0.6, 0.1], "nwav": 2}, [[0.6, 0.6], [0.1, 0.1]]),
    ],
)
def test_linear_and_quadratic_are_polynomials(keywords, expected):
    star = Primary(**keywords)
    assert (star.law, star.u.tolist()) == ("polynomial", expected)


@pytest.mark.parametrize(
    "keywords",
    [
        {"law": "quadratic", "u": [0.4]},
        {"law": "quadratic", "u": 0.4},
        {"law": "quadratic", "u": [0.4, 0.2, 0.1], "nwav": 3},
        {"law": "linear", "u": [0.4, 0.2]},
        {"law": "linear", "q": [0.4, 0.2]},
    ],
)
def test_they_refuse_another_number_of_coefficients(keywords):
    with pytest.raises(ValueError, match=keywords["law"]):
        Primary(**keywords)


def test_naming_the_quadratic_law_keeps_kippings_form():
    system = System(Primary(q=[0.4, 0.3]))
    system.primary.law = "quadratic"
    assert "A.q" in system.flux(TIME, gradient=True)[1]


def from_density(**planet):
    keywords = {"a": None, "porb": 3.0, "impact": 0.4, "t0": 0.0, "eclipse_depth": 1e-3} | planet
    return System(Primary(density=1.41, u=[0.4, 0.2]), Secondary(1, y=[1, 0, 0.3, 0.1], **keywords))


def keplers_a(density, porb):
    cubed = constants.G * density * u.g / u.cm**3 * (porb * u.day) ** 2 / (3 * math.pi)
    return cubed.to_value("") ** (1 / 3)


def test_a_follows_the_density_and_the_period():
    system = from_density()
    assert system.secondaries[0].a is None
    assert system["b.a"] == pytest.approx(keplers_a(1.41, 3.0), rel=1e-14)
    changed = system.flux(TIME, {"A.density": 2.0, "b.porb": 4.0})
    assert_allclose(changed, from_density(a=keplers_a(2.0, 4.0), porb=4.0).flux(TIME), rtol=0, atol=1e-14)


def test_the_system_reads_what_a_lone_body_cannot():
    system, plain = from_density(), from_density(a=keplers_a(1.41, 3.0))
    for name in ("inc", "L"):
        with pytest.raises(ValueError, match="from the system"):
            getattr(system.secondaries[0], name)
        assert system[f"b.{name}"] == pytest.approx(plain[f"b.{name}"], rel=1e-14)
    assert pytest.approx(plain["b.L"], rel=1e-14) == internals.standalone(system, 1).L
    faces = [each.show([0.7], res=8)._fig.axes[3].images[0].get_array() for each in (system, plain)]
    assert_allclose(*faces, rtol=1e-13)


def test_a_of_none_survives_copying_and_ends_when_a_is_set():
    for again in copies(from_density()):
        assert (again.secondaries[0].a, again.primary.density) == (None, 1.41)
    system = from_density()
    system["b.a"], system["A.density"] = 7.0, None
    assert (system["b.a"], system["A.density"]) == (7.0, None)


def test_a_of_none_needs_a_density():
    with pytest.raises(ValueError, match="density"):
        System(Primary(), Secondary(a=None))


@pytest.mark.parametrize("change", [{"b.a": 8.0}, {"A.density": 2.0}])
def test_a_rejected_step_has_the_same_derivatives_with_a_density(change):
    system, data = from_density(), (TIME, np.ones(TIME.size), 1e-3)
    _, accepted = system.log_likelihood(*data, change, gradient=True)
    value, rejected = system.log_likelihood(*data, dict.fromkeys(change, -1.0), gradient=True)
    assert (value, list(rejected)) == (-math.inf, list(accepted))


def test_a_negative_inclination_survives_as_an_impact_parameter():
    planet = Secondary(a=10, inc=-87)
    planet.impact = 0.2
    rebuilt = [internals.with_degree(planet, 3), Secondary(**internals.settings_of(planet))]
    assert {other.inc for other in copies(planet) + rebuilt} == {planet.inc} and planet.inc < 0


@pytest.mark.parametrize(
    ("keywords", "stated"),
    [({}, None), ({"exposure_time": None}, None), ({"exposure_time": 0}, 0.0), ({"exposure_time": 0.1}, 0.1)],
)
def test_a_system_tells_an_exposure_of_zero_from_none(keywords, stated):
    system = System(Primary(), **keywords)
    handed_on = System(Primary(), exposure_time=system.exposure_time)
    for other in (system, handed_on, *copies(system)):
        assert internals.stated_exposure(other) == stated
        assert other.exposure_time == (stated or 0.0) and isinstance(other.exposure_time, float)


@pytest.mark.parametrize("density", [1410 * u.kg / u.m**3, math.log10(1.41) * u.dex(u.g / u.cm**3)])
def test_a_quantity_is_converted_even_from_a_logarithm(density):
    assert Primary(density=density).density == pytest.approx(1.41, rel=1e-14)


def test_one_band_of_a_body_keeps_all_else():
    planet = Secondary(1, 2, r=[0.1, 0.2], L=1e-3, albedo=[0.3, 0.4], u=[[0.5, 0.6]], impact=0.3, name="x")
    planet[1, 0] = [0.1, 0.2]
    expected = Secondary(1, r=0.2, L=1e-3, albedo=0.4, u=[0.6], impact=0.3, name="x", y=[1, 0, 0.2, 0])
    assert internals.settings_of(internals.with_one_band(planet, 1)) == internals.settings_of(expected)


class Planet(Secondary, abc.ABC):
    """A user's own class."""


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_a_subclass_that_refers_to_its_system_pickles(protocol):
    planet = Planet(a=9, albedo=Map(1))
    planet.system = System(Primary(), planet)
    again = pickle.loads(pickle.dumps(planet, protocol))
    planet.r = again.r = 0.2
    assert type(again) is Planet
    assert_array_equal(again.system.flux(TIME), planet.system.flux(TIME))


@pytest.mark.parametrize("name", ["A.density", "b.porb"])
def test_a_derivative_includes_the_change_in_a(name):
    system, step = from_density(), 1e-6
    above, below = (system.flux(TIME, {name: system[name] + sign * step}) for sign in (1, -1))
    slope = system.flux(TIME, gradient=[name])[1][name]
    assert np.abs(slope).max() > 1e-3
    # The differences' rounding is about 1e-16/step.
    assert_allclose(slope, (above - below) / (2 * step), rtol=0, atol=1e-8)
