"""A deep copy takes a shorter way than a pickle, and must give the same."""

import copy
import pickle

import numpy as np
from starry_rs import Map, Primary, Secondary, System

TIME = np.linspace(-0.1, 0.6, 9)


class Labelled(Secondary):
    pass


def linked_system(kind=Secondary):
    albedo = Map(1, y=[0.3, 0, 0.1, 0])
    planet = kind(a=9, albedo=albedo, ttv={0: 0.01}, name="planet")
    moon = Secondary(parent=planet, a=0.4, r=0.02, porb=0.3, albedo=albedo)
    return System(Primary(1, q=[0.3, 0.4]), moon, planet, exposure_time=0.01)


def test_a_copy_holds_all_that_a_pickle_does():
    system = linked_system()
    system.compute(TIME)
    twin = copy.deepcopy(system)
    assert pickle.dumps(twin) == pickle.dumps(system)
    assert not np.shares_memory(twin.lightcurve, system.lightcurve)


def test_its_bodies_are_linked_to_each_other_and_not_to_the_originals():
    system = linked_system()
    before, twin = pickle.dumps(system), copy.deepcopy(system)
    moon, planet = twin.secondaries
    assert moon.parent is planet
    assert moon.albedo is planet.albedo
    planet.r, planet.albedo[1, 0], twin.exposure_time = 0.2, 0.0, 0.02
    assert pickle.dumps(system) == before
    assert not np.array_equal(twin.flux(TIME), system.flux(TIME))


def test_a_users_own_attributes_are_copied_too():
    system = linked_system(Labelled)
    planet = system.secondaries[1]
    planet.home = system
    twin = copy.deepcopy(planet)
    assert type(twin) is Labelled
    assert twin.home is not system
    assert twin.home.secondaries[1] is twin
    assert np.array_equal(twin.home.flux(TIME), system.flux(TIME))
