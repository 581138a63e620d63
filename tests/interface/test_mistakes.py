"""A user's slips get a message that leads to the remedy, and none passes in silence."""

import numpy as np
import pytest
import starry_rs
from starry_rs import Map, Primary, Secondary, System, greens

TIME = np.linspace(-0.05, 0.6, 7)


def system(**planet):
    return System(Primary(u=[0.4, 0.2]), Secondary(**{"lmax": 1, "L": 1e-3, "a": 9} | planet))


@pytest.mark.parametrize("method", ["flux", "compute", "design_matrix", "log_likelihood"])
@pytest.mark.parametrize(
    ("a", "exposure", "words"),
    [(0.5, 0, "passes through"), (9, 2, "unit is days")],
    ids=["orbit", "exposure"],
)
def test_a_warning_names_the_callers_line(method, a, exposure, words):
    data = (np.ones(7), 1e-3) if method == "log_likelihood" else ()
    with pytest.warns(UserWarning, match=words) as caught:
        getattr(system(a=a), method)(TIME, *data, exposure_time=exposure)
    assert [warning.filename for warning in caught] == [__file__]


def test_parameters_are_not_taken_for_the_names_of_a_gradient():
    model, parameters = system(), {"b.r": 0.2}
    with pytest.raises(TypeError, match="parameters="):
        model.compute(TIME, parameters)
    assert model.lightcurve is None
    model.compute(TIME, parameters, parameters=parameters)
    assert list(model.gradient) == ["b.r"]


def test_a_system_is_no_sequence():
    with pytest.raises(TypeError, match="not iterable"):
        list(system())


def test_one_number_assigned_to_all_of_the_law_is_not_lost():
    star = Map()
    star[:] = 0
    assert star.udeg == 0
    star[:] = 0.3
    assert star.u.tolist() == [0.3]
    star[:] = [0.4, 0.2]
    star[:] = 0.1
    assert star.u.tolist() == [0.1, 0.1]


def test_a_law_that_cannot_take_the_old_coefficients_says_how_to_change():
    star = Map(law="nonlinear", u=[0.1] * 4)
    with pytest.raises(ValueError, match=r"set u = \[\]"):
        star.law = "power2"
    with pytest.raises(ValueError, match="squareroot") as caught:
        star.law = "cubic"
    assert "set u" not in str(caught.value)
    star.u = []
    star.law = "power2"
    assert star.law == "power2"


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("'jitter'", lambda: system().log_likelihood(TIME, TIME, 1.0, {"jiter": 1.0})),
        ("'time'", lambda: system().flux(TIME, gradient=["tim"])),
        ("log_likelihood", lambda: system().flux(TIME, {"scale": 2.0})),
        ("keyword", lambda: system().flux(TIME, {"exposure_time": 0.1})),
        ("'b.Omega'", lambda: system()["b.obl"]),
    ],
)
def test_a_name_that_is_no_parameter_points_to_the_right_one(words, call):
    with pytest.raises(KeyError, match=words):
        call()


def test_a_misspelt_name_in_the_package_gets_the_nearest():
    with pytest.raises(AttributeError, match="'read_lightcurve'"):
        _ = starry_rs.read_light_curve


@pytest.mark.parametrize("make", [Map, Secondary, greens.phase_vector])
@pytest.mark.parametrize(
    ("lmax", "limit"), [(-1, "at least 0"), (201, "at most 200"), (10**30, "at most 200")]
)
def test_a_degree_out_of_range_states_the_limit(make, lmax, limit):
    with pytest.raises(ValueError, match=f"lmax = {lmax} .* {limit}$"):
        make(lmax)


@pytest.mark.parametrize("name", ["A.q[1]", "A.u[1]", "b.y[1,0]"])
def test_one_coefficient_reads_as_a_float(name):
    assert type(system()[name]) is float


def test_an_orbit_faster_than_light_is_out_of_range():
    model = System(Primary(r_m=7e8), Secondary(a=6))
    with pytest.raises(ValueError, match="speed of light"):
        model.flux(TIME, {"b.porb": 1e-4})
    assert model.log_likelihood(TIME, np.ones(7), 1e-3, {"b.porb": 1e-4}) == -np.inf
