"""Samples that are all occulted, and maps: the kernels beside each peer. Peers run at their defaults."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import peers
from peers import Transit, nudged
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
    ours: Callable
    theirs: Callable
    #: The samples that each call computes.
    samples: tuple[int, int]
    #: The largest difference between the answers, and the most that the peer's accuracy explains.
    difference: float
    tolerance: float


def contest(work, peer, ours, theirs, samples, tolerance):
    difference = np.abs(ours() - theirs()).max()
    return Contest(work, peer, ours, theirs, (samples, samples), difference, tolerance)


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


def transit(count, **changes):
    """The peers' description of `count` samples in transit, and our system."""
    settings = {"r": RADIUS, "u": U, "w": 90.0, **ORBIT, **changes}
    system = Transit(np.empty(0), **settings).system()
    return Transit(in_transit(system, count), **settings), system


def positions():
    from exoplanet_core import quad_limbdark_light_curve

    x, star = chord(POINTS), Map(0, u=U)
    b, r = np.hypot(x, IMPACT), np.full(POINTS, RADIUS)
    ours = partial(star.flux, xo=x, yo=IMPACT, ro=RADIUS)
    timed = partial(quad_limbdark_light_curve, *U, b, r)
    difference = np.abs(ours() - 1 - timed()).max()
    work = "Quadratic transit from positions"
    yield Contest(work, "exoplanet-core", ours, timed, (POINTS, POINTS), difference, 1e-12)


def times():
    case, system = transit(POINTS, ecc=0.3, w=40.0)
    for name, peer in peers.PEERS.items():
        ours = partial(system.flux, case.time)
        yield contest("Transit from times, e = 0.3", name, ours, peer(case), POINTS, 2e-5)


def small():
    case, system = transit(100)
    planet, values = system.bodies[1], nudged(case.a)

    def ours():
        planet.a = next(values)
        return system.flux(case.time)

    for name in ("pizzetti", "batman"):
        work = "One call of 100 points after changing `a` (per call)"
        yield contest(work, name, ours, peers.PEERS[name](case), 1, 1e-7)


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


def occultation(lmax, gradient=False):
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
    work = f"Turning, tilted map, degree {lmax}" + (", with gradients" if gradient else "")
    ours = partial(surface.flux, *inputs[0], gradient=gradient)
    yield Contest(work, "jaxoplanet", ours, theirs, (POINTS, few), np.abs(mine - other).max(), 1e-4)


def eclipse():
    time = np.linspace(-0.045, 0.045, 128_000)
    planet = Secondary(1, L=3e-3, **HD_189733B)
    system = System(Primary(), planet)
    theirs = peers.batman(Transit(time, law="uniform", u=(), w=90.0, **HD_189733B), planet.L)
    # batman's planet is uniform, so that is what is compared. The timed one has a hot spot.
    difference = np.abs(system.flux(time) - theirs()).max()
    planet[1, :] = [0.1, 0.4, 0.2]
    work = "HD 189733b's eclipse, degree 1, 128,000 points"
    ours = partial(system.flux, time)
    yield Contest(work, "batman, uniform disk", ours, theirs, (len(time),) * 2, difference, 1e-8)


def laws():
    for law, u in {"nonlinear": [0.5, 0.1, 0.1, -0.1], "power2": [0.6, 0.7]}.items():
        case, system = transit(POINTS, law=law, u=u)
        for name in ("pizzetti", "batman"):
            ours, theirs = partial(system.flux, case.time), peers.PEERS[name](case)
            yield contest(f"Transit under the `{law}` law", name, ours, theirs, POINTS, 3e-6)


def spectrum():
    import batman

    bands, (case, _) = 1000, transit(2000)
    radii, u = np.linspace(0.098, 0.102, bands), np.outer(U, np.linspace(0.8, 1.2, bands))
    system = System(Primary(nwav=bands, u=u), Secondary(nwav=bands, r=radii, **ORBIT))
    parameters, model = peers.batman_model(batman, case)

    def loop():
        flux = np.empty((bands, len(case.time)))
        for band in range(bands):
            parameters.rp, parameters.u = radii[band], list(u[:, band])
            flux[band] = model.light_curve(parameters)
        return flux.T

    work, samples = "1000 bands × 2000 times, each with its own radius and law", bands * len(case.time)
    ours, curve = partial(system.flux, case.time), system.prepare(case.time, ["b.a"])
    yield contest(work, "a loop over batman", ours, loop, samples, 1e-7)
    yield contest(work, "TSModel", ours, peers.tsmodel(case, radii, u), samples, 1e-4)
    prepared = partial(curve, curve.start)
    yield contest("The same, prepared", "TSModel", prepared, peers.tsmodel(case, radii, u), samples, 1e-4)


CONTESTS = {
    "positions": positions,
    "times": times,
    "small": small,
    **{f"degree{lmax}": partial(occultation, lmax) for lmax in (2, 5, 10, 20)},
    "gradient": partial(occultation, 5, gradient=True),
    "eclipse": eclipse,
    "laws": laws,
    "spectrum": spectrum,
}
