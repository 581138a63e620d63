"""Whole light curves as observers have them: `System.flux` and a prepared curve beside each peer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from peers import PEERS, Transit, batman, nudged
from starry_rs import Primary, Secondary, System

MINUTE = 1 / 1440
#: The parameters of a transit's fit.
SEVEN = ["b.r", "b.a", "b.inc", "b.t0", "b.porb", "A.u"]

_JWST = Transit(np.linspace(-0.17, 0.17, 20_000), r=0.146, a=11.4, inc=87.7, porb=4.055)
_TESS = Transit(np.arange(-1, 26, 2 * MINUTE))
_KEPLER = Transit(np.arange(-1, 1399, 29.4 * MINUTE), r=0.03, a=20, inc=88.8, porb=10.3)


@dataclass
class Observation:
    work: str
    system: System
    time: np.ndarray
    peers: dict[str, Callable]
    #: What the peers' answers are compared with, and the most that their accuracy explains.
    expected: np.ndarray
    tolerance: float
    free: list[str]

    def flux(self):
        planet, values = self.system.bodies[1], nudged(self.system["b.a"])

        def call():
            planet.a = next(values)
            return self.system.flux(self.time)

        return call

    def data(self):
        rng = np.random.default_rng(0)
        error = rng.uniform(2e-4, 3e-4, len(self.time))
        return self.system.flux(self.time) + error * rng.normal(size=len(error)), error

    def prepared(self):
        """The curve, and a vector in which every entry differs from the system."""
        curve = self.system.prepare(self.time, self.free, *self.data())
        return curve, np.nextafter(curve.start, np.inf)


def transit(work, case):
    # A few instants average an exposure over a contact poorly.
    system, tolerance = case.system(), 1e-4 if case.exposure else 1e-5
    peers = {name: peer(case) for name, peer in PEERS.items()}
    return Observation(work, system, case.time, peers, system.flux(case.time), tolerance, SEVEN)


def phase_curve():
    """WASP-43b over a whole orbit, at the cadence of its JWST observation. batman has only the transit."""
    time = 59914.1318 + np.arange(8424) * 1.1966e-4
    case = Transit(time, r=0.15839, a=4.859, inc=82.106, porb=0.81347406, t0=55934.292283, u=(0.16, -0.026))
    dark = case.system()
    y = np.random.default_rng(5).uniform(-0.02, 0.02, 36)
    y[[0, 2]] = 1, 0.5
    orbit = {name: dark[f"b.{name}"] for name in ("r", "a", "inc", "porb", "t0")}
    system = System(Primary(u=case.u, r_m=4.626e8), Secondary(5, y=y, L=3.5e-3, **orbit))
    work, peers = "WASP-43b in JWST, with a degree-5 map", {"batman, transit alone": batman(case)}
    return Observation(work, system, time, peers, dark.flux(time), 1e-5, [*SEVEN, "b.L", "b.y"])


OBSERVATIONS = {
    "night": partial(transit, "A night, 300 points", Transit(np.linspace(-0.1, 0.1, 300))),
    "jwst": partial(transit, "A JWST transit", _JWST),
    "power2": partial(transit, "The same, `power2`", replace(_JWST, law="power2", u=(0.6, 0.7))),
    "tess": partial(transit, "A TESS sector", _TESS),
    "eccentric": partial(transit, "The same, e = 0.3", replace(_TESS, ecc=0.3)),
    "exposures": partial(
        transit, "A TESS sector with exposures", replace(_TESS, exposure=2 * MINUTE, supersampling=3)
    ),
    "kepler": partial(
        transit, "Kepler with exposures", replace(_KEPLER, exposure=29.4 * MINUTE, supersampling=15)
    ),
    "phase": phase_curve,
}
