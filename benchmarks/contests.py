"""The work that starry-rs and each peer are timed on. Peers run at their defaults."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from starry_rs import Map, Primary, Secondary, System

POINTS = 100_000
U = [0.4, 0.26]
RADIUS, IMPACT = 0.1, 0.3
ORBIT = {"a": 15.0, "porb": 3.5, "inc": 89.0, "t0": 0.0}
HD_189733B = {"r": 0.155313, "a": 8.863, "inc": 85.71, "porb": 2.21858, "t0": -1.10929}


@dataclass
class Contest:
    work: str
    peer: str
    target: float | None
    ours: Callable
    theirs: Callable
    #: The samples that each call computes.
    samples: tuple[int, int]
    #: The largest difference between the answers, and the most that the peer's accuracy explains.
    difference: float
    tolerance: float


def contest(work, peer, target, ours, theirs, samples, tolerance):
    difference = np.abs(ours() - theirs()).max()
    return Contest(work, peer, target, ours, theirs, (samples, samples), difference, tolerance)


def chord(count):
    """x from first contact to last."""
    return np.linspace(-1, 1, count) * np.sqrt((1 + RADIUS) ** 2 - IMPACT**2)


def dense_map(lmax):
    y = np.random.default_rng(lmax).uniform(-1, 1, (lmax + 1) ** 2) / (lmax + 1) ** 2
    return Map(lmax, y=np.r_[1, y[1:]], inc=70, obl=20)


def in_transit(system, count):
    """Times from first contact to last."""
    time = np.linspace(-0.2, 0.2, 40_001)
    hidden = time[system.flux(time).reshape(len(time), -1)[:, 0] < 1]
    return np.linspace(hidden[0], hidden[-1], count)


def batman_model(time, law="quadratic", u=U, eclipse=None, **orbit):
    """batman's parameters, and its model for these times."""
    import batman

    orbit = {"r": RADIUS, "ecc": 0.0, "w": 90.0, **ORBIT, **orbit}
    parameters = batman.TransitParams()
    for theirs, ours in {
        "rp": "r",
        "per": "porb",
        **{name: name for name in ("t0", "a", "inc", "ecc", "w")},
    }.items():
        setattr(parameters, theirs, orbit[ours])
    parameters.limb_dark, parameters.u = law, u
    if eclipse is not None:
        parameters.fp, parameters.t_secondary = eclipse, 0.0
    kind = "primary" if eclipse is None else "secondary"
    return parameters, batman.TransitModel(parameters, time, transittype=kind)


def batman_moving(parameters, model):
    """A call that solves the orbit again, as in a fit. batman keeps it while no element changes."""
    nudges = itertools.cycle([parameters.a, np.nextafter(parameters.a, np.inf)])

    def call():
        parameters.a = next(nudges)
        return model.light_curve(parameters)

    return call


def positions():
    from exoplanet_core import quad_limbdark_light_curve

    x, star = chord(POINTS), Map(0, u=U)
    b, r = np.hypot(x, IMPACT), np.full(POINTS, RADIUS)
    ours = partial(star.flux, xo=x, yo=IMPACT, ro=RADIUS)
    timed = partial(quad_limbdark_light_curve, *U, b, r)
    difference = np.abs(ours() - 1 - timed()).max()
    yield Contest(
        "Quadratic transit from positions",
        "exoplanet-core",
        5,
        ours,
        timed,
        (POINTS, POINTS),
        difference,
        1e-12,
    )


def times():
    from pytransit import RoadRunnerModel

    shape = {"ecc": 0.3, "w": 40.0}
    system = System(Primary(u=U), Secondary(r=RADIUS, **ORBIT, **shape))
    time = in_transit(system, POINTS)
    model = RoadRunnerModel("quadratic")
    model.set_data(time)
    angles = np.radians([ORBIT["inc"], shape["w"]])
    theirs = partial(
        model.evaluate, RADIUS, U, 0.0, ORBIT["porb"], ORBIT["a"], angles[0], shape["ecc"], angles[1]
    )
    work, ours = "Transit from times, e = 0.3", partial(system.flux, time)
    yield contest(work, "PyTransit RoadRunner", 1.3, ours, theirs, POINTS, 2e-5)
    yield contest(work, "batman", None, ours, batman_moving(*batman_model(time, **shape)), POINTS, 1e-7)


def small():
    planet = Secondary(r=RADIUS, **ORBIT)
    system = System(Primary(u=U), planet)
    time = in_transit(system, 100)
    nudges = itertools.cycle([planet.a, float(np.nextafter(planet.a, np.inf))])

    def ours():
        planet.a = next(nudges)
        return system.flux(time)

    theirs = batman_moving(*batman_model(time))
    yield contest("One call of 100 points after changing `a` (per call)", "batman", 3, ours, theirs, 1, 1e-7)


def jaxoplanet_flux(surface):
    """The flux of one sample as a function of y, theta, xo, yo and ro."""
    import jax

    jax.config.update("jax_enable_x64", True)
    from jaxoplanet.starry import Surface, Ylm
    from jaxoplanet.starry.light_curves import surface_light_curve

    def flux(y, theta, xo, yo, ro):
        turned = {"inc": np.radians(surface.inc), "obl": np.radians(surface.obl)}
        body = Surface(y=Ylm.from_dense(y, normalize=False), normalize=False, **turned)
        return surface_light_curve(body, r=ro, x=xo, y=yo, z=1000.0, theta=theta * (np.pi / 180))

    return flux


def occultation(lmax, target, gradient=False):
    import jax

    surface, few = dense_map(lmax), min(POINTS, 2_000_000 // (lmax + 1) ** 2 // (1 + 4 * gradient))
    flux = jaxoplanet_flux(surface)
    flux = jax.value_and_grad(flux, argnums=(0, 1, 2, 3, 4)) if gradient else partial(flux, surface.y)
    compiled = jax.jit(jax.vmap(flux, (None,) * gradient + (0, 0, None, None)))
    inputs = [(np.linspace(0, 60, count), chord(count) * 0.9999, IMPACT, RADIUS) for count in (POINTS, few)]

    def theirs():
        return jax.block_until_ready(compiled(*(surface.y,) * gradient, *inputs[1]))

    mine, other = surface.flux(*inputs[1], gradient=gradient), theirs()
    if gradient:
        mine = np.vstack([mine[0], *(mine[1][name] for name in ("y", "theta", "xo", "yo", "ro"))])
        other = np.vstack([other[0], other[1][0].T, *other[1][1:]])
    work = f"Turning, tilted map, degree {lmax}{', with gradients' * gradient}"
    ours = partial(surface.flux, *inputs[0], gradient=gradient)
    yield Contest(work, "jaxoplanet", target, ours, theirs, (POINTS, few), np.abs(mine - other).max(), 1e-4)


def eclipse():
    time = np.linspace(-0.045, 0.045, 128_000)
    planet = Secondary(1, L=3e-3, **HD_189733B)
    system = System(Primary(), planet)
    theirs = batman_moving(*batman_model(time, "uniform", [], planet.L, **HD_189733B))
    # batman's planet is uniform, so that is what is compared. The timed one has a hot spot.
    difference = np.abs(system.flux(time) - theirs()).max()
    planet[1, :] = [0.1, 0.4, 0.2]
    work = "HD 189733b's eclipse, degree 1, 128,000 points"
    yield Contest(
        work,
        "batman, uniform disk",
        3,
        partial(system.flux, time),
        theirs,
        (len(time),) * 2,
        difference,
        1e-8,
    )


def laws():
    for law, u in {"nonlinear": [0.5, 0.1, 0.1, -0.1], "power2": [0.6, 0.7]}.items():
        system = System(Primary(law=law, u=u), Secondary(r=RADIUS, **ORBIT))
        time = in_transit(system, POINTS)
        theirs = batman_moving(*batman_model(time, law, u))
        yield contest(
            f"Transit under the `{law}` law", "batman", 5, partial(system.flux, time), theirs, POINTS, 3e-6
        )


def spectrum():
    bands = 1000
    radii, u = np.linspace(0.098, 0.102, bands), np.outer(U, np.linspace(0.8, 1.2, bands))
    system = System(Primary(nwav=bands, u=u), Secondary(nwav=bands, r=radii, **ORBIT))
    time = in_transit(system, 2000)
    parameters, model = batman_model(time)

    def theirs():
        flux = np.empty((bands, len(time)))
        for band in range(bands):
            parameters.rp, parameters.u = radii[band], list(u[:, band])
            flux[band] = model.light_curve(parameters)
        return flux.T

    work = "1000 bands × 2000 times, each with its own radius and law"
    yield contest(work, "a loop over batman", 6, partial(system.flux, time), theirs, bands * len(time), 1e-7)


CONTESTS = {
    "positions": positions,
    "times": times,
    "small": small,
    **{
        f"degree{lmax}": partial(occultation, lmax, target)
        for lmax, target in {2: 25, 5: 40, 10: 60, 20: 50}.items()
    },
    "gradient": partial(occultation, 5, 60, gradient=True),
    "eclipse": eclipse,
    "laws": laws,
    "spectrum": spectrum,
}
