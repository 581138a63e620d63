"""Odd input gives the same answer as clean input, and bad input a clear error."""

import contextlib
import pickle
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest
from astropy import units
from astropy.time import Time
from reference.cases import QUADRATIC
from reference.systems import SYSTEMS
from starry_rs import Map, Primary, Secondary, System
from support import need

from engine import build, close, identical, spotted

SYSTEM = build(SYSTEMS["mean longitude"])[0]
BODY = spotted(2, u=QUADRATIC)
CALLS = {
    "theta": lambda x: BODY.flux(theta=x, xo=0.3, ro=0.2),
    "xo": lambda x: BODY.flux(xo=x, ro=2.5),
    "ro": lambda x: BODY.flux(xo=2.5, ro=x),
    "occultors": lambda x: BODY.flux(occultors=[(0.1, 0.2, 0.5), (2.2, x, 2.5)]),
    "source": lambda x: BODY.flux(xs=1, ys=x, zs=0.5),
    "gradient": lambda x: BODY.flux(yo=x, ro=2.5, gradient=True)[1]["y"].T,
    "design matrix": lambda x: BODY.design_matrix(xo=x, ro=2.5),
    "sky": lambda x: BODY(theta=x, x=0.2),
    "surface": lambda x: BODY.intensity(x, 20),
    "surface design matrix": lambda x: BODY.intensity_design_matrix(20, x),
    "time": SYSTEM.flux,
    "exposure": lambda x: SYSTEM.flux(x, exposure_time=0.02),
    "system gradient": lambda x: SYSTEM.flux(x, gradient=True)[1]["A.u"].T,
    "position": lambda x: SYSTEM.position(x).T,
    "system design matrix": SYSTEM.design_matrix,
}
CLEAN = np.array([0.0, 1.0, 2.0, 3.0])
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@each_call
def test_any_kind_of_array(call):
    unaligned = np.frombuffer(b"\0" + CLEAN.tobytes(), offset=1)
    strided, backwards = np.repeat(CLEAN, 3)[::3], CLEAN[::-1].copy()[::-1]
    typed = [
        CLEAN.astype(kind) for kind in (int, np.uint8, np.float16, np.float32, ">f8", np.longdouble, object)
    ]
    series = need("pandas").Series(CLEAN, index=[7, 5, 3, 1])
    for odd in ([0, 1, 2, 3], (0, 1, 2.0, 3), range(4), unaligned, strided, backwards, series, *typed):
        identical(call(odd), call(CLEAN))
    assert call([]).shape == (0, *call(CLEAN).shape[1:])


@each_call
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, np.ma.masked], ids=str)
def test_a_sample_that_is_not_finite_spoils_only_itself(call, bad):
    samples = np.ma.array(CLEAN, copy=True) if bad is np.ma.masked else CLEAN.copy()
    samples[1] = bad
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = np.asarray(call(samples))
    assert np.isnan(result[1]).all()
    identical(result[[0, 2, 3]], call(CLEAN)[[0, 2, 3]])


def test_nan_counts_even_where_the_value_would_not_matter():
    for body in (Map(lmax=0), Map(lmax=0, u=QUADRATIC), BODY):
        assert np.isnan([body.flux(theta=np.nan), body.flux(xo=np.nan), body.flux(theta=np.nan, ro=5)]).all()
    assert np.isnan(System(Primary(), Secondary()).flux([np.nan], total=False)).all()
    assert np.isnan(System(Primary()).flux([np.inf])).all()


def test_inputs_broadcast():
    theta, xo = np.array([[0.0], [40.0], [80.0]]), np.array([0.1, 0.9])
    expected = [[BODY.flux(theta=angle, xo=x, ro=0.2) for x in xo] for angle in theta[:, 0]]
    close(BODY.flux(theta=theta, xo=xo, ro=0.2), expected, 1e-15)
    identical(BODY.flux(theta=np.asfortranarray(theta + xo)), BODY.flux(theta=theta + xo))
    with pytest.raises(ValueError, match=r"theta.*xo|xo.*theta"):
        BODY.flux(theta=[1, 2, 3], xo=[1, 2])
    with pytest.raises(ValueError, match="exposure_time"):
        SYSTEM.flux([1, 2, 3], exposure_time=[0.01, 0.02])


def test_quantities_are_converted_by_their_unit():
    close(BODY.flux(theta=[0.5, 1] * units.rad), BODY.flux(theta=np.degrees([0.5, 1])), 1e-15)
    close(BODY.intensity(0.5 * units.rad, 60 * units.arcmin), BODY.intensity(np.degrees(0.5), 1), 1e-15)
    timed = SYSTEM.flux([12, 18] * units.hour, {"b.porb": 48 * units.hour}, exposure_time=864 * units.s)
    close(timed, SYSTEM.flux([0.5, 0.75], {"b.porb": 2}, exposure_time=0.01), 1e-14)
    planet = Secondary(porb=36 * units.hour, inc=1.5 * units.rad, t0=6 * units.hour, r=10 * units.percent)
    close([planet.porb, planet.inc, planet.t0, planet.r], [1.5, np.degrees(1.5), 0.25, 0.1], 1e-13)
    close(Primary(r_m=1 * units.R_sun).r_m, 6.957e8, 1e-6)
    for name, value in (("porb", 3 * units.m), ("a", 0.05 * units.au), ("inc", 2 * units.day)):
        with pytest.raises((ValueError, TypeError), match=name):
            Secondary(**{name: value})


def test_an_astropy_time_says_what_to_pass():
    for call in (SYSTEM.flux, SYSTEM.compute, SYSTEM.position, lambda t: Secondary(t0=t[0])):
        with pytest.raises(TypeError, match=r"jd|days"):
            call(Time([2459000.5], format="jd"))


OUT_OF_RANGE = [
    *((Secondary, "ecc", value) for value in (1.0, -0.125, 7.5)),
    *((Secondary, name, -0.5) for name in ("r", "a", "porb", "mass_ratio")),
    *((Secondary, name, 0.0) for name in ("a", "porb")),
    *((Secondary, name, 1.5) for name in ("ecosw", "esinw")),
    *((Secondary, name, np.nan) for name in ("prot", "albedo", "impact", "eclipse_depth", "ecosw", "t0")),
    *(
        (Secondary, name, value)
        for name in ("r", "L", "a", "porb", "inc", "ecc", "w", "Omega", "lambda0", "tref", "mass_ratio")
        for value in (np.nan, np.inf)
    ),
    *((Primary, "r_m", value) for value in (1.0, 999.0, -7e8, np.nan, np.inf)),
    *((Map, "axis", value) for value in ([0, 0, 0], [0, np.nan, 1], [1, 2], 1.0)),
    *((Map, "y", value) for value in ([1, 2], [np.nan] * 9, np.ones((9, 2)))),
    *((Map, "u", value) for value in ([np.nan], [0.1, np.inf], np.ones((2, 2)))),
    (Map, "law", "cubic"),
    (Map, "inc", np.nan),
    (Map, "obl", np.inf),
]


@pytest.mark.parametrize(("cls", "name", "value"), OUT_OF_RANGE)
def test_a_parameter_out_of_range_is_named_and_changes_nothing(cls, name, value):
    body = cls()
    before = pickle.dumps(body)
    for attempt in (lambda: setattr(body, name, value), lambda: cls(**{name: value})):
        with pytest.raises(ValueError, match=name) as raised:
            attempt()
        assert (
            not np.isscalar(value)
            or name == "axis"
            or str(value).removesuffix(".0") in str(raised.value).lower().replace("-7e+08", "-700000000")
        )
    assert pickle.dumps(body) == before


def test_one_bad_parameter_among_good_ones_changes_nothing():
    before = pickle.dumps(SYSTEM)
    with pytest.raises(ValueError, match="ecc"):
        SYSTEM.flux(CLEAN, {"b.r": 0.3, "b.ecc": 1.2, "A.u": [0.1]})
    assert pickle.dumps(SYSTEM) == before


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda: BODY.flux(ro=-0.1), "ro"),
        (lambda: BODY.flux(ro=[0.1, -0.1]), "ro"),
        (lambda: BODY.flux(occultors=[(0, 0, -0.1)]), "ro|occultors"),
        (lambda: BODY.flux(occultors=[(0, 0)]), "occultors"),
        (lambda: BODY.flux(xs=0, ys=0, zs=0), "source|xs"),
        (lambda: SYSTEM.flux(CLEAN, exposure_time=-1), "exposure_time"),
        (lambda: System(Primary(), exposure_time=np.nan), "exposure_time"),
        (lambda: Map(lmax=-1), "lmax"),
        (lambda: Map(lmax=201), "200"),
        (lambda: Map(lmax=10**12), "200"),
        (lambda: Map(nwav=0), "nwav"),
        (lambda: Map(u=[3.0]).flux(), r"\bu\b|limb"),
        (lambda: Map(law="power2", u=[0.1, 0.2, 0.3]).flux(), "power2"),
        (lambda: System(Primary(), Secondary(a=5, impact=6)).flux(CLEAN), "impact"),
        (lambda: System(Primary(), Secondary(parent=Secondary())).flux(CLEAN), "parent"),
        (lambda: Map().rotate(np.nan), "theta"),
    ],
)
def test_value_errors(call, word):
    with pytest.raises(ValueError, match=word):
        call()


def test_a_cycle_of_parents():
    planet = Secondary()
    moon = Secondary(parent=planet)
    system = System(Primary(), planet, moon)
    for parent in (moon, planet):
        with pytest.raises(ValueError, match="parent"):
            planet.parent = parent
            system.flux(CLEAN)


@pytest.mark.parametrize(
    "call",
    [
        lambda: System(Secondary(), Primary()),
        lambda: System(Primary(), Map()),
        lambda: Map(lmax=2.5),
        lambda: Secondary(r="big"),
        lambda: Secondary(r=None),
        lambda: Secondary(parent="b"),
        lambda: BODY.flux(theta="north"),
        lambda: BODY.flux(theta=[1j]),
        lambda: BODY.flux(xo=0.1, ro=0.1, occultors=[(0, 0, 0.1)]),
        lambda: SYSTEM.flux(None),
        lambda: SYSTEM.flux(np.array(["2024-01-01"], dtype="datetime64[D]")),
    ],
)
def test_nonsense_is_refused(call):
    with pytest.raises((TypeError, ValueError)):
        call()


@pytest.mark.parametrize(
    "index", [(3, 0), (1, 2), (2, -3), (-1, 0), 0, -1, (1, 0, 0), (3, slice(None))], ids=str
)
def test_an_index_outside_the_map(index):
    with pytest.raises(IndexError):
        Map(lmax=2)[index]
    with pytest.raises(IndexError):
        Map(lmax=2)[index] = 0.1


@pytest.mark.parametrize(
    ("error", "nearest", "call"),
    [
        (AttributeError, "porb", lambda: setattr(Secondary(), "porbb", 1)),
        (AttributeError, "Omega", lambda: Secondary().omega),
        (AttributeError, "axis", lambda: setattr(Map(), "axes", (1, 0, 0))),
        (AttributeError, "exposure_time", lambda: setattr(SYSTEM, "exposure", 0.1)),
        ((AttributeError, TypeError), "'ecc'|`ecc`|mean ecc", lambda: Secondary(ec=0.1)),
        (AttributeError, "Omega", lambda: Secondary(obl=10)),
        (AttributeError, "read-only", lambda: Primary(r=2)),
        (KeyError, r"b\.porb", lambda: SYSTEM["b.porbb"]),
        (KeyError, r"b\.r", lambda: SYSTEM.flux(CLEAN, {"c.r": 0.1})),
        (KeyError, r"b\.inc", lambda: SYSTEM.flux(CLEAN, gradient=["b.incl"])),
        ((KeyError, IndexError), "3", lambda: SYSTEM["b.y[3,0]"]),
        ((KeyError, ValueError), "axis", lambda: SYSTEM.flux(CLEAN, gradient=["A.axis"])),
    ],
)
def test_a_misspelt_name_gets_the_nearest(error, nearest, call):
    with pytest.raises(error, match=nearest):
        call()


def test_an_orbit_through_the_star_is_computed_with_one_warning():
    with pytest.warns(UserWarning) as caught:
        system = System(Primary(), Secondary(a=0.5, r=0.1, L=0.01))
        flux = system.flux([0.0, 0.5])
    assert len(caught) == 1
    close(flux, [1, 1], 1e-15)


def test_a_long_exposure_warns_that_the_unit_is_days():
    with pytest.warns(UserWarning, match="days"):
        flux = System(Primary(), Secondary(a=5, porb=1), exposure_time=30).flux([0.0])
    close(flux, System(Primary(), Secondary(a=5, porb=1), exposure_time=1).flux([0.0]), 2e-9)


@pytest.mark.parametrize(
    "call",
    [
        lambda: BODY.flux(theta=np.zeros((10**6, 1, 1)), xo=np.zeros((10**6, 1)), yo=np.zeros(100)),
        lambda: Map(lmax=200).design_matrix(theta=np.broadcast_to(0.0, 10**10)),
        lambda: Map(lmax=0, nwav=10**6).flux(theta=np.zeros(10**7)),
        lambda: Map(lmax=200, nwav=10**10),
        lambda: System(Primary(), Secondary(nwav=10**6)).flux(np.zeros(10**7)),
    ],
)
def test_a_result_too_large_for_memory(call):
    with pytest.raises(MemoryError):
        call()


LONG_CALLS = {
    "high degree": """
body = Map(lmax=150, y=np.ones(151**2))
call = lambda: body.flux(xo=np.linspace(0, 1, 10**6), ro=0.5)""",
    "seconds taken for days": """
system = System(Primary(), Secondary(a=3, L=0.1))
call = lambda: system.flux(np.linspace(0, 1, 10**5), exposure_time=1800)""",
}


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("setup", LONG_CALLS.values(), ids=LONG_CALLS)
def test_ctrl_c_stops_a_long_call(setup, threads):
    """Either call would take hours. Processor time is judged, since a busy machine does not stretch it."""
    script = f"""
import signal, time, numpy as np
from starry_rs import Map, Primary, Secondary, System, set_num_threads
signal.signal(signal.SIGINT, signal.default_int_handler)
set_num_threads({threads})
{setup}
try:
    start = time.process_time()
    print("started", flush=True)
    call()
except KeyboardInterrupt:
    print(time.process_time() - start, Map().flux(theta=np.zeros(10**5)).mean())
"""
    with subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", script], stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            assert child.stdout.readline() == "started\n"
            time.sleep(0.4)
            child.send_signal(signal.SIGINT)
            seconds, flux_afterwards = map(float, child.communicate(timeout=30)[0].split())
        finally:
            with contextlib.suppress(ProcessLookupError):
                child.kill()
    assert seconds < threads * (0.4 + 1)
    close(flux_afterwards, 1, 1e-14)
