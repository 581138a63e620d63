"""Objects that users may have pickled, each with numbers that show whether it came back whole."""

import functools
from typing import NamedTuple

import numpy as np
import starry_rs
from starry_rs import Map, Primary, Secondary, System, compat

TIME = np.linspace(-0.1, 0.7, 9)


class Case(NamedTuple):
    make: object
    #: Takes the object, and gives a list of arrays.
    use: object
    needs: str = ""
    is_averaged: bool = False


def system():
    planet = Secondary(lmax=1, r=0.1, eclipse_depth=2e-3, a=6, porb=1.2, impact=0.3, t0=0.0, name="c")
    planet[1, 0] = 0.4
    return System(Primary(q=[0.4, 0.3]), planet)


def exposed_system():
    return System(*system().bodies, exposure_time=np.linspace(0.001, 0.01, TIME.size))


def limb_darkened():
    surface = compat.Map(udeg=2, amp=0.9)
    surface[1:] = [0.4, 0.2]
    return surface


def reflected():
    surface = compat.Map(1, reflected=True, inc=70, obl=10)
    surface[1, :] = [0.1, 0.2, -0.1]
    return surface


def in_bands():
    surface = compat.Map(1, nw=2)
    surface[1, 0, :] = [0.1, 0.3]
    return surface


def solved():
    surface = compat.Map(1)
    surface.set_data(1 + 0.1 * np.cos(2 * np.pi * TIME), C=1e-4)
    surface.set_prior(mu=[1, 0, 0, 0], L=1e-2)
    surface.solve(theta=360 * TIME)
    return surface


def solved_system():
    planet = compat.Secondary(compat.Map(1, amp=1e-3), r=0.1, porb=1.2, prot=1.2, m=1e-3)
    whole = compat.System(compat.Primary(limb_darkened()), planet)
    whole.set_data(whole.flux(TIME), C=1e-8)
    planet.map.set_prior(mu=[1e-3, 0, 0, 0], L=1e-6)
    whole.solve(t=TIME)
    return whole


def functions():
    names = [name for name in starry_rs.__all__ if name.islower() and not name.startswith("_")]
    found = {name: getattr(starry_rs, name) for name in names}
    return found | {"partial": functools.partial(system().flux, TIME), "class": Secondary}


def use_functions(found):
    same = [found[name] is getattr(starry_rs, name) for name in sorted(found.keys() - {"partial", "class"})]
    return [same, found["partial"](), found["class"](r=0.2).r]


def pymc_operations():
    """The two nodes of ours in a pickled PyMC model. The rest of a model is PyMC's own to keep readable."""
    import pytensor.tensor as pt
    from starry_rs.pymc import light_curve

    r, q = pt.dscalar(), pt.dvector()
    flux = light_curve(system(), TIME, {"c.r": r, "A.q": q}, exposure_time=0.01)
    weights = pt.dvector()
    gradient = pt.grad(None, r, known_grads={flux: weights})
    return flux.owner.op, gradient.owner.op


def use_pymc_operations(operations):
    import pytensor
    import pytensor.tensor as pt

    flux_of, gradient_of = operations
    r, q = pt.dscalar(), pt.dvector()
    flux = flux_of(r, q)
    outputs = [flux, *pt.grad(flux.sum(), [r, q]), *gradient_of(pt.as_tensor(TIME), r, q, return_list=True)]
    return pytensor.function([r, q], outputs, mode="FAST_COMPILE")(0.12, [0.5, 0.2])


CASES = {
    "exposed_system": Case(
        exposed_system, lambda found: [found.flux(TIME), found.exposure_time], is_averaged=True
    ),
    "pixel_transforms": Case(lambda: Map(1).pixel_transforms(), lambda found: [found.lat, *found]),
    "functions": Case(functions, use_functions),
    "figure": Case(
        lambda: Map(1, y=[1, 0, 0.5, 0]).show(res=4, projection="rect", grid=False, colorbar=False),
        lambda found: [found.axes[0].images[0].get_array(), found._repr_png_().startswith(b"\x89PNG")],
        "matplotlib",
    ),
    "compat_limb_darkened": Case(limb_darkened, lambda found: [found.flux(xo=TIME, ro=0.1), found.u]),
    "compat_reflected": Case(reflected, lambda found: [found.flux(theta=90 * TIME, xs=3, zs=4), found.y]),
    "compat_bands": Case(in_bands, lambda found: [found.flux(theta=90 * TIME)]),
    "compat_solved": Case(solved, lambda found: [*found.solution, found.lnlike(theta=360 * TIME), found.y]),
    "compat_solved_system": Case(solved_system, lambda found: [*found.solution, found.flux(TIME)]),
    "compat_array": Case(lambda: reflected().flux(theta=TIME), lambda found: [found.eval(), found + 1]),
    "compat_number": Case(lambda: limb_darkened().amp, lambda found: [found, found + 1]),
    "pymc_operations": Case(pymc_operations, use_pymc_operations, "pymc", is_averaged=True),
}


def numbers(case, found):
    """What `case.use` gives, as nested lists of floats."""
    return [np.asarray(value, dtype=float).tolist() for value in case.use(found)]
