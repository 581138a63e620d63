"""Bodies remember which values the user gave."""

import copy
import pickle

import pytest
from starry_rs import Primary, Secondary, System
from starry_rs._model.internals import set_given, was_given, with_degree, with_one_band


def given(body, *names):
    return [name for name in names if was_given(body, name)]


def test_a_default_counts_only_if_it_was_typed():
    assert not given(Secondary(), "r", "a", "porb", "inc", "t0", "L", "ecc", "K", "u", "law")
    assert given(Secondary(r=0.1, inc=90, a=None), "r", "a", "porb", "impact") == ["r", "a", "impact"]
    assert given(Primary(u=[], density=None), "u", "q", "density", "inc") == ["u", "q"]


def test_setters_count_and_calls_do_not():
    system = System(Primary(), planet := Secondary())
    system.flux([0.0], {"b.a": 9.0})
    planet.r, planet.tref, system["b.ecosw"], system["A.u[1]"] = 0.2, 1, 0.1, 0.3
    assert given(planet, "a", "r", "t0", "w", "esinw") == ["r", "t0", "w"]
    assert was_given(system.primary, "u")
    set_given(planet, "t0", False)
    assert not was_given(planet, "tref")


@pytest.mark.parametrize(
    "rebuild",
    [copy.copy, lambda body: pickle.loads(pickle.dumps(body)), lambda body: with_degree(body, 3),
     lambda body: with_one_band(body, 1)],
)  # fmt: skip
def test_copies_remember(rebuild):
    planet = Secondary(nwav=2, porb=3)
    other = rebuild(planet)
    other.K = 5.0
    assert given(other, "porb", "r", "K") == ["porb", "K"] and not was_given(planet, "K")


def test_mass_and_temperature_change_no_flux():
    units = pytest.importorskip("astropy.units")
    star = pickle.loads(pickle.dumps(Primary(mass=1000 * units.Mjup, teff=5000 * units.K)))
    assert (round(star.mass, 3), star.teff, Primary().mass) == (0.955, 5000, None)
    flux, derivatives = System(star, Secondary()).flux([0.0], gradient=True)
    assert flux == 0.99 and "A.mass" not in derivatives
    with pytest.raises(ValueError, match="teff"):
        star.teff = -1
