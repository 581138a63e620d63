"""Time a transit across a gravity-darkened star beside PyTransit's `OblateStarModel`, and other ellipsoids.

    STARRY_RS_VECTOR_LEVEL=avx2 python benchmarks/ellipsoids.py

The star is WASP-189, at 864 times around three transits. Everything runs on one thread, taking turns, once
the answers are seen to agree.
"""

import time as clock
from functools import partial

import numpy as np
import starry_rs
from pytransit import OblateStarModel
from speed import header, require_agreement, row
from starry_rs import Primary, Secondary, System
from timing import interleaved, readable

PERIOD, RADIUS, MASS, VSINI, INC, OBL = 2.7240308, 2.365, 2.030, 93.1e3, 69.5, -89.3
U, TEFF, BETA, MICRONS = [0.21, 0.24], 8000.0, 0.22, 0.8
PLANET = {"r": 0.069, "a": 4.7, "impact": 0.376, "porb": PERIOD, "t0": 0.0}
TIME = np.concatenate([n * PERIOD + np.linspace(-0.2, 0.2, 288) + 3e-4 * n for n in (0, 1, 6)])
FREE = ["b.r", "b.a", "b.impact", "b.t0", "A.u[1]", "A.u[2]", "A.inc", "A.obl"]
timed = partial(interleaved, clock=clock.process_time)


def wasp189():
    spin = {"oblateness": None, "vsini": VSINI, "mass": MASS, "r_m": RADIUS * 6.957e8, "inc": INC, "obl": OBL}
    # PyTransit takes the pole's temperature, and the star's mean is 1% lower.
    darkening = starry_rs.gravity_darkening(TEFF * 0.99, MICRONS, BETA)
    return System(Primary(0, u=U, gravity_darkening=darkening, **spin), Secondary(0, **PLANET))


def pytransit_call(system, **resolution):
    model = OblateStarModel(1000 * MICRONS, rstar=RADIUS, tmin=7000, tmax=8500, **resolution)
    model.set_data(TIME)
    days = 2 * np.pi * RADIUS * 6.957e8 * np.sin(np.radians(INC)) / VSINI / 86400
    density = 1.3271244e20 * MASS / 6.6743e-11 / (4000 / 3 * np.pi * (RADIUS * 6.957e8) ** 3)
    star = density, days, TEFF, np.radians(90 - INC), BETA, np.array(U)
    orbit = 0.0, PERIOD, PLANET["a"], np.radians(system["b.inc"]), np.radians(-OBL)
    return partial(model.evaluate, np.array([PLANET["r"]]), *star, *orbit)


def beside_pytransit():
    system = wasp189()
    curve, x = system.prepare(TIME, FREE), np.array([system[name] for name in FREE])
    header("PyTransit's grid", "It differs by", "It takes", "`flux`", "Faster by", "Prepared", "Faster by")
    for name, resolution in {"Default": {}, "Coarse": {"sres": 100, "pres": 8}}.items():
        theirs = pytransit_call(system, **resolution)
        difference = np.abs(theirs() - system.flux(TIME)).max()
        require_agreement("WASP-189", "PyTransit", difference, 5e-5)
        peer, *ours = timed([theirs, partial(system.flux, TIME), partial(curve, x)])
        cells = (cell for one in ours for cell in (readable(one), f"{peer / one:.1f}×"))
        row(name, f"{difference:.0e}", readable(peer), *cells)


def alone():
    stretched = Secondary(2, **PLANET, L=1e-3, elongation=0.15, y=[1, 0, 0.3, 0.1, 0, 0, 0.05, 0, 0])
    steep = Primary(0, law="power2", u=[0.6, 0.7], oblateness=0.25, gravity_darkening=0.5, inc=40.0, obl=30.0)
    cases = {
        "WASP-189": (wasp189(), TIME, 0.0),
        "The same in exposures of 2 minutes": (wasp189(), TIME, 120 / 86400),
        "The same at 20,000 times": (wasp189(), np.linspace(-0.27, 0.27, 20_000), 0.0),
        "Oblateness 0.25, `power2`": (System(steep, Secondary(0, **PLANET)), TIME, 0.0),
        "A stretched planet's orbit": (
            System(Primary(0, u=U), stretched),
            np.linspace(0, PERIOD, 20_000),
            0.0,
        ),
    }
    header("Case", "Times", "`flux`", "Prepared", "Prepared, with 8 derivatives")
    for name, (system, time, exposure) in cases.items():
        curve, x = system.prepare(time, FREE, exposure_time=exposure), np.array([system[one] for one in FREE])
        calls = [
            partial(system.flux, time, exposure_time=exposure),
            partial(curve, x),
            partial(curve.jacobian, x),
        ]
        row(name, f"{len(time):,}", *map(readable, timed(calls)))


if __name__ == "__main__":
    starry_rs.set_num_threads(1)
    beside_pytransit()
    alone()
