"""Time each feature through each interface, on a short and on a long light curve.

    python benchmarks/breadth.py [--level LEVEL] [NAME ...]

Every time is set beside a like piece of work that is known to be fast, so a large ratio marks a gap. The
inputs are drawn from a seed, and differ from those of the other benchmarks. Everything runs on one thread.
"""

import argparse
import contextlib
import io
import runpy
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
import starry_rs
from speed import header, require_agreement, row
from starry_rs import Map, Primary, Secondary, System, _core, fit
from timing import interleaved, readable

SIZES = (250, 30_000)
U, POWER2 = [0.33, 0.21], {"law": "power2", "u": [0.55, 0.62]}
PLANET = {"r": 0.093, "a": 12.3, "porb": 4.7, "impact": 0.41, "t0": 0.013}
SEVEN = ["b.r", "b.a", "b.impact", "b.t0", "b.porb", "A.u"]
EXPOSURE = 90 / 86400
timed = partial(interleaved, rounds=5, seconds=0.02, clock=process_time)


def relief(lmax):
    return np.r_[1, np.random.default_rng(lmax).normal(0, 0.1 / (lmax + 1), (lmax + 1) ** 2 - 1)]


def transit(count):
    return np.linspace(-0.11, 0.12, count)


def system(star=(), planet=(), *others, **options):
    return System(Primary(**{"u": U, **dict(star)}), Secondary(**PLANET | dict(planet)), *others, **options)


def with_moon():
    planet = Secondary(**PLANET)
    return System(Primary(u=U), planet, Secondary(parent=planet, r=0.03, a=0.35, porb=0.4, t0=0.05))


def in_bands(count, spread, **star):
    u = np.outer(star.pop("u", U), np.linspace(0.8, 1.2, count))
    radii = 0.093 + spread * np.sin(np.arange(count))
    return system({"nwav": count, "u": u, **star}, {"nwav": count, "r": radii})


SPOTTED = {"lmax": 8, "y": relief(8), "prot": 11.0, "inc": 75}
FEATURES = {
    "A quadratic transit": system,
    "`power2`": partial(system, POWER2),
    "`logarithmic`": partial(system, {"law": "logarithmic"}),
    "An eccentric orbit": partial(system, (), {"ecc": 0.45, "w": 130}),
    "Light delay": partial(system, {"r_m": 8e8}),
    "Exposures": partial(system, exposure_time=EXPOSURE),
    "Late transits": partial(system, (), {"ttv": {0: 0.004}}),
    "Tides": partial(system, (), {"ellipsoidal": 1e-4, "beaming": 1e-5}),
    "A second planet": partial(system, (), (), Secondary(r=0.04, a=25, porb=13.6, t0=0.3)),
    "A moon": with_moon,
    "A planet's map, degree 4": partial(system, (), {"lmax": 4, "y": relief(4), "L": 1e-3}),
    "Reflected light": partial(system, (), {"albedo": 0.3}),
    "A turning star, degree 8": partial(system, SPOTTED),
    "The same with exposures": partial(system, SPOTTED, exposure_time=EXPOSURE),
    "20 bands": partial(in_bands, 20, 0.002),
    "150 bands": partial(in_bands, 150, 0.002),
    "150 bands, `power2`": partial(in_bands, 150, 0.002, **POWER2),
}


def systems():
    """Each feature of a system, as a time for one sample in one band."""
    header(
        "A system with", "Points", "`flux`", "With a gradient", "Prepared", "Prepared likelihood and gradient"
    )
    for name, build in FEATURES.items():
        for count in SIZES:
            model = build()
            bands = model.primary.nwav
            time = transit(count if bands == 1 else count // 10)
            names = SEVEN if bands == 1 else ["b.a", "b.t0"]
            curve = model.prepare(time, names, model.flux(time), 1e-3)
            calls = [partial(model.flux, time), partial(model.flux, time, gradient=names)]
            calls += [partial(curve, curve.start), partial(curve.log_likelihood, curve.start, True)]
            row(name, f"{len(time):,}", *(readable(cost / len(time) / bands) for cost in timed(calls)))


def ratios():
    """Pairs of calls that should cost about the same."""
    header("Work", "Over", "Points", "Time", "Ratio")
    for count in SIZES:
        for work, over, ours, other in pairs(count):
            own, base = timed([ours, other])
            row(work, over, f"{count:,}", readable(own), f"{own / base:.1f}×")


def pairs(count):
    time, plain = transit(count), system()
    yield (
        "A gradient by seven",
        "its flux",
        partial(plain.flux, time, gradient=SEVEN),
        partial(plain.flux, time),
    )

    spinning, hidden = system({"vsini": 6000, "obl": 25}, {"K": 80}), np.linspace(-0.048, 0.074, count)
    for work, days in (("A velocity in transit", None), ("The same with exposures", EXPOSURE)):
        calls = (partial(call, hidden, exposure_time=days) for call in (spinning.velocity, spinning.flux))
        yield work, "a flux", *calls

    star, season = System(Primary(25, y=relief(25), u=U, prot=3.1, inc=65)), np.linspace(0, 80, count)
    averaged = partial(star.flux, season, exposure_time=0.02)
    yield "A turning star of degree 25, with exposures", "without", averaged, partial(star.flux, season)

    x = np.linspace(-1.05, 1.05, count)
    maps = (Map(12, y=relief(12), inc=70, **law) for law in (POWER2, {"u": U}))
    yield (
        "A map of degree 12, `power2`",
        "quadratic",
        *(partial(one.flux, 40 * x, x, 0.3, 0.1) for one in maps),
    )

    mirror, orbit = system({"u": []}, {"impact": 6, "albedo": 0.4}), np.linspace(0, 4.7, count)

    def lambert():
        cos = -np.sqrt(1 - (6 / 12.3) ** 2) * np.cos(2 * np.pi / 4.7 * (orbit - 0.013))
        phase = np.arccos(cos)
        return 1 + 0.4 * (0.093 / 12.3) ** 2 * 2 / (3 * np.pi) * (np.sin(phase) + (np.pi - phase) * cos)

    require_agreement("A Lambert sphere", "its formula", np.abs(mirror.flux(orbit) - lambert()).max(), 1e-14)
    yield "A Lambert sphere's phase curve", "its formula in NumPy", partial(mirror.flux, orbit), lambert


def maps():
    """Each method of a lone map, as a time for one sample."""
    header("A map's", "Points", "Degree 0", "Degree 3", "Degree 15")
    for count in (SIZES[0], SIZES[1] // 10):
        x = np.linspace(-1.05, 1.05, count)
        behind = {"theta": 40 * x, "xo": x, "yo": 0.3, "ro": 0.1}
        calls = {
            "phase curve": ("flux", {"theta": 170 * x}),
            "occultation": ("flux", behind),
            "occultation with a gradient": ("flux", behind | {"gradient": True}),
            "design matrix": ("design_matrix", behind),
            "two overlapping occultors": ("flux", {"occultors": [(x, 0.3, 0.1), (x + 0.08, 0.35, 0.05)]}),
            "reflected light": ("flux", {"xs": 9 * x, "zs": 3.0}),
            "reflected light, occulted": ("flux", behind | {"xs": 9 * x, "zs": 3.0}),
            "intensity": ("intensity", {"lat": 80 * x, "lon": 170 * x}),
        }
        for name, (method, keywords) in calls.items():
            law = {} if "reflected" in name else {"u": U}
            surfaces = (Map(lmax, y=relief(lmax), inc=70, **law) for lmax in (0, 3, 15))
            costs = timed([partial(getattr(surface, method), **keywords) for surface in surfaces])
            row(name, f"{count:,}", *(readable(cost / count) for cost in costs))


def interfaces():
    """One transit through each interface, beside the engine's own call for the same result."""
    header("Through", "Over", "Points", "Time", "Ratio")
    for count in SIZES:
        model, time = system(), transit(count)
        flux = model.flux(time) + np.random.default_rng(count).normal(0, 3e-4, count)
        curve = model.prepare(time, ["b.r", "b.t0"], flux, 3e-4)
        bases = {
            "`flux`": partial(model.flux, time),
            "a prepared gradient": partial(curve.log_likelihood, curve.start, True),
        }
        with tempfile.TemporaryDirectory() as folder:
            for name, over, call in callers(model, time, flux, Path(folder)):
                own, base = timed([call, bases[over]], rounds=3)
                row(name, over, f"{count:,}", readable(own), f"{own / base:.1f}×")


def callers(model, time, flux, folder):
    import jax
    import pytensor
    from starry_rs import compat
    from starry_rs import jax as in_jax
    from starry_rs import pymc as in_pymc

    yield "`flux` with `parameters`", "`flux`", partial(model.flux, time, {"b.r": 0.1, "A.u": [0.3, 0.2]})
    likelihood = partial(model.log_likelihood, time, flux, 3e-4, gradient=["b.r", "b.t0"])
    yield "`System.log_likelihood`", "a prepared gradient", likelihood

    surface, orbit = compat.Map(udeg=2), {name: model[f"b.{name}"] for name in ("r", "a", "inc", "t0")}
    surface[1:], mass = U, 12.3**3 * (2 * np.pi / 4.7) ** 2 / compat.kepler.G_grav
    old = compat.System(compat.Primary(surface, m=mass), compat.Secondary(compat.Map(amp=0), m=0, **orbit))
    require_agreement("A transit", "compat", np.abs(old.flux(time) - model.flux(time)).max(), 1e-12)
    yield "`compat`'s `System.flux`", "`flux`", partial(old.flux, time)
    yield "`compat`'s `Map.flux`", "`flux`", partial(surface.flux, xo=16 * time, yo=0.41, ro=0.093)

    jax.config.update("jax_enable_x64", True)
    compiled = jax.jit(jax.value_and_grad(in_jax.log_likelihood(model, time, flux, 3e-4)))
    yield "JAX", "a prepared gradient", lambda: jax.block_until_ready(compiled({"b.r": 0.1, "b.t0": 0.01}))
    inputs = pytensor.tensor.dscalars("r", "t0")
    value = in_pymc.log_likelihood(model, time, flux, 3e-4, dict(zip(["b.r", "b.t0"], inputs, strict=True)))
    yield (
        "PyMC",
        "a prepared gradient",
        partial(pytensor.function(inputs, [value, *pytensor.grad(value, inputs)]), 0.1, 0.01),
    )

    for name, options in (("`fit(plain=True)`", {"plain": True}), ("`fit`", {})):
        yield (
            name,
            "a prepared gradient",
            partial(fit, model, (time, flux, 3e-4), free=["b.r", "b.t0"], **options),
        )
    np.savetxt(
        folder / "data.csv",
        np.c_[time, flux, 0 * time + 3e-4],
        "%.9f",
        ",",
        header="time,flux,error",
        comments="",
    )
    starry_rs.write_system(model, folder / "system.toml")
    words = [
        "fit",
        "--system",
        folder / "system.toml",
        folder / "data.csv",
        "--free",
        "b.r",
        "b.t0",
        "--out",
        folder / "fit",
    ]
    yield "The command's fit, with its files", "a prepared gradient", partial(command, *words)


def command(*words):
    sys.argv = ["starry-rs", *map(str, words)]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as errors:
        try:
            runpy.run_module("starry_rs", run_name="__main__")
        except SystemExit as end:
            if end.code:
                raise RuntimeError(errors.getvalue()) from None


TABLES = {table.__name__: table for table in (ratios, systems, maps, interfaces)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(TABLES)}")
    levels = _core.vector_levels()
    parser.add_argument("--level", choices=levels, default="avx2" if "avx2" in levels else levels[-1])
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(TABLES):
        parser.error(f"unknown names: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore")
    _core.set_vector_level(arguments.level)
    starry_rs.set_num_threads(1)
    for name in arguments.names or TABLES:
        TABLES[name]()
