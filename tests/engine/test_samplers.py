"""What samplers need: pickles, copies, threads and processes, and the same bits from each."""

import copy
import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import starry_rs
from reference import load
from reference.cases import LAWS, QUADRATIC
from reference.systems import FORMS, SYSTEMS
from starry_rs import Map, Primary, Secondary
from support import ROOT

from engine import build, close, identical, spotted, track

TIME = np.linspace(0.2, 1.4, 61)
CLONES = {"deepcopy": copy.deepcopy, "pickle": lambda thing: pickle.loads(pickle.dumps(thing))}
each_clone = pytest.mark.parametrize("clone", CLONES.values(), ids=CLONES)


@pytest.mark.parametrize("clone", [copy.copy, *CLONES.values()], ids=["copy", *CLONES])
@pytest.mark.parametrize(
    "body",
    [
        spotted(3, law="power2", u=LAWS["power2"]),
        spotted(1, multi=True),
        Map(nwav=3, u=[[0.1, 0.2, 0.3]]),
        Primary(q=(0.3, 0.4), prot=3, name="sun"),
        Secondary(lmax=1, **FORMS),
    ],
    ids=["law", "multi", "bands", "primary", "secondary"],
)
def test_a_copy_is_equal_and_apart(body, clone):
    expected = body.flux(**track(9), gradient=True)
    twin = clone(body)
    assert (type(twin), repr(twin)) == (type(body), repr(body))
    identical(twin.flux(**track(9), gradient=True), expected)
    assert not twin.y.flags.writeable
    twin[1, 0], twin[1], twin.axis = 0.3, 0.1, (1, 0, 0)
    identical(body.flux(**track(9), gradient=True), expected)


@each_clone
@pytest.mark.parametrize("name", ["forms", "reflection, moon, delay", "nonlinear"])
def test_a_systems_copy_keeps_its_forms_moons_and_results(name, clone):
    system, _ = build(SYSTEMS[name], exposure_time=0.001)
    system.compute(TIME[::6])
    twin, expected = clone(system), system.flux(TIME[::6], gradient=True)
    identical(twin.flux(TIME[::6], gradient=True), expected)
    identical(twin.lightcurve, system.lightcurve)
    twin["b.a"] = 8
    identical(twin.flux(TIME[::6]), system.flux(TIME[::6], {"b.a": 8}))
    identical(system.flux(TIME[::6], gradient=True), expected)


@each_clone
def test_bodies_copied_with_their_system_still_belong_to_it(clone):
    system, (_, planet, moon) = clone(build(SYSTEMS["moon"]))
    planet.r = 0.2
    assert moon.parent is planet
    assert system["b.r"] == 0.2


def test_a_stored_pickle_of_version_1_still_loads():
    stored = pickle.loads((ROOT / "tests/samples/systems-v1.pickle").read_bytes())
    assert stored.keys() == {"forms", "reflection, moon, delay", "power2"}
    for name, system in stored.items():
        expected = load("systems")[name]
        close(system.flux(expected["time"], total=False), expected["flux"], 1e-11)
    assert "b.impact" in stored["forms"].flux([0.3], gradient=True)[1]


def test_python_threads_share_one_system():
    system, _ = build(SYSTEMS["moon, delay"])

    def evaluate(r):
        return system.flux(np.linspace(0.2, 0.4, 300), {"b.r": r}, gradient=["b.r"])

    radii = np.linspace(0.05, 0.12, 24)
    with ThreadPoolExecutor(6) as pool:
        identical(tuple(pool.map(evaluate, radii)), tuple(map(evaluate, radii)))


def long_results():
    system, _ = build(SYSTEMS["delay"])
    time = np.linspace(0, 4, 40_003)
    flux = system.flux(time)
    return (
        flux,
        system.flux(time[::5], gradient=True),
        system.flux(time[::5], exposure_time=0.01),
        system.design_matrix(time),
        system.log_likelihood(time, flux + 1e-3 * np.sin(1e3 * time), 1e-3, gradient=["b.r", "b.y", "A.u"]),
        spotted(0, u=QUADRATIC).flux(**track(100_003)),
        spotted(6).flux(**track(10_007), gradient=True),
        spotted(2).flux(**track(1_009), xs=1, ys=0.2, zs=0.3),
    )


def test_results_do_not_depend_on_the_thread_count():
    usual = starry_rs.get_num_threads()
    try:
        starry_rs.set_num_threads(1)
        expected = long_results()
        for count in (2, 3, 7):
            starry_rs.set_num_threads(count)
            identical(long_results(), expected)
    finally:
        starry_rs.set_num_threads(usual)


@pytest.mark.parametrize("count", [0, -1, 1.5, "two"])
def test_a_bad_thread_count(count):
    with pytest.raises((ValueError, TypeError)):
        starry_rs.set_num_threads(count)


POOL_SCRIPT = """
import multiprocessing, sys
import numpy as np
from starry_rs import Primary, Secondary, System

if __name__ == "__main__":
    system = System(Primary(u=[0.4, 0.26]), Secondary(lmax=2, L=0.01, a=3))
    time = np.linspace(-1, 1, 300_000)
    expected = system.flux(time)
    with multiprocessing.get_context(sys.argv[1]).Pool(2) as pool:
        results = pool.map_async(system.flux, [time] * 3).get(60)
    print(all(np.array_equal(flux, expected) for flux in [*results, system.flux(time)]))
"""


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_processes_after_a_threaded_call(method, tmp_path):
    (tmp_path / "pool.py").write_text(POOL_SCRIPT)
    environment = os.environ | {"STARRY_RS_NUM_THREADS": "3"}
    command = [sys.executable, tmp_path / "pool.py", method]
    assert subprocess.check_output(command, env=environment, text=True, timeout=90) == "True\n"
