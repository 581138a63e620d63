"""Time radial velocities beside radvel and beside the flux, and many free transit times beside few.

    python benchmarks/velocities.py [--level LEVEL]

Everything runs on one thread, taking turns, once the answers are seen to agree.
"""

import argparse
import time as clock
from functools import partial

import numpy as np
import radvel
import starry_rs
from speed import header, require_agreement, row
from starry_rs import Primary, Secondary, System, _core, fit
from timing import interleaved, readable

U = [0.4, 0.26]
PLANET = {"r": 0.1, "a": 10.0, "porb": 3.5, "impact": 0.3, "t0": 0.0, "K": 100.0}
STARS = {
    "Quadratic law": {"u": U},
    "Quadratic law, Hirano's form": {"u": U, "line_width": 3000.0},
    "Quadratic law, sheared": {"u": U, "shear": 0.2, "inc": 70.0},
    "`power2` law": {"u": [0.6, 0.7], "law": "power2"},
    "Spots of degree 5, sheared": {"lmax": 5, "y": [1] + [0.01] * 35, "u": U, "shear": 0.2, "prot": 9.0},
}


def orbits():
    """radvel's `rv_drive` is its compiled solver, without the model that a fit calls it through."""
    header(
        "Orbit alone",
        "Times",
        "`velocity`",
        "radvel's `rv_drive`",
        "Faster by",
        "radvel's `RVModel`",
        "Faster by",
    )
    for ecc, count in [(0.3, 100), (0.3, 1000), (0.3, 100_000), (0.0, 100), (0.0, 100_000)]:
        time, w = np.linspace(0, 1000, count), np.radians(60)
        system = System(Primary(), Secondary(ecc=ecc, w=60.0, **PLANET))
        elements = [3.5, radvel.orbit.timetrans_to_timeperi(0.0, 3.5, ecc, w), ecc, w, 100.0]
        parameters = radvel.Parameters(1, basis="per tp e w k")
        for name, value in zip(["per1", "tp1", "e1", "w1", "k1"], elements, strict=True):
            parameters[name] = radvel.Parameter(value)
        calls = [
            partial(system.velocity, time),
            partial(radvel.kepler.rv_drive, time, elements),
            partial(radvel.RVModel(parameters), time),
        ]
        for call in calls[1:]:
            require_agreement("An orbit", "radvel", np.abs(call() - calls[0]()).max(), 1e-6)
        ours, *theirs = interleaved(calls)
        cells = (cell for one in theirs for cell in (readable(one), f"{one / ours:.1f}×"))
        row(f"e = {ecc}", f"{count:,}", readable(ours), *cells)


def transits():
    header("Star", "`flux`", "`velocity`", "Ratio")
    time = np.linspace(-0.058, 0.058, 50_000)
    for name, star in STARS.items():
        system = System(Primary(vsini=5000.0, obl=30.0, **star), Secondary(**PLANET))
        assert (system.position(time)[0, 1] ** 2 + 0.3**2 < 1.1**2).all()
        flux, velocity = interleaved([partial(system.flux, time), partial(system.velocity, time)])
        row(name, readable(flux / len(time)), readable(velocity / len(time)), f"{velocity / flux:.1f}×")


def transit_times():
    header(
        "Free transits", "Log-likelihood and gradient", "For each transit", "A whole fit", "For each transit"
    )
    random = np.random.default_rng(0)
    for count in (30, 100, 300, 1000):
        time = (3.5 * np.arange(count)[:, None] + np.linspace(-0.5, 0.5, 200)).ravel()
        late = dict(enumerate(0.2 * np.sin(np.arange(count) / 5)))
        system = System(Primary(u=U), Secondary(**PLANET))
        flux = system.flux(time, {"b.ttv": late}) + random.normal(0, 1e-3, time.size)
        start = clock.perf_counter()
        result = fit(system, (time, flux, 1e-3), free=["b.r", "b.a", "b.ttv"], exposure_time=0.0)
        fitting = clock.perf_counter() - start
        found = result.system["b.ttv"]
        require_agreement("Transit times", "the fit", max(abs(found[n] - late[n]) for n in late), 0.01)
        curve = result.system.prepare(time, ["b.r", "b.a", "b.ttv"], flux, 1e-3)
        (gradient,) = interleaved([partial(curve.log_likelihood, curve.start, True)])
        row(str(count), *(readable(one / share) for one in (gradient, fitting) for share in (1, count)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    levels = _core.vector_levels()
    parser.add_argument("--level", choices=levels, default="avx2" if "avx2" in levels else levels[-1])
    _core.set_vector_level(parser.parse_args().level)
    starry_rs.set_num_threads(1)
    orbits()
    transits()
    transit_times()
