"""Objects that users may have pickled, each with numbers that show whether it came back whole."""

import functools
from typing import NamedTuple

import numpy as np
import starry_rs
from starry_rs import LightCurve, Map, Primary, Secondary, System, Velocities, compat

from release import fits

TIME = np.linspace(-0.1, 0.7, 9)


class Case(NamedTuple):
    #: None for what only an earlier release could make.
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
    names = [name for name in starry_rs.__all__ if not name.startswith("_")]
    found = {name: getattr(starry_rs, name) for name in names}
    return found | {"partial": functools.partial(system().flux, TIME), "class": Secondary}


def use_functions(found):
    same = [found[name] is getattr(starry_rs, name) for name in sorted(found.keys() - {"partial", "class"})]
    return [same, found["partial"](), found["class"](r=0.2).r]


def use_pymc_operations(operations):
    import pytensor
    import pytensor.tensor as pt

    flux_of, gradient_of = operations
    r, q = pt.dscalar(), pt.dvector()
    flux = flux_of(r, q)
    outputs = [flux, *pt.grad(flux.sum(), [r, q]), *gradient_of(pt.as_tensor(TIME), r, q, return_list=True)]
    return pytensor.function([r, q], outputs, mode="FAST_COMPILE")(0.12, [0.5, 0.2])


def pymc_nodes():
    """Our nodes in a pickled PyMC model. The rest of a model is PyMC's own to keep readable."""
    import pytensor.tensor as pt
    from starry_rs.pymc import light_curve, log_likelihood

    r = pt.dscalar()
    flux = light_curve(system(), TIME, {"c.r": r}, exposure_time=0.01)
    likelihood = log_likelihood(system(), TIME, np.ones(TIME.size), 1.0, {"c.r": r})
    return flux.owner.op, likelihood.owner.op


def use_pymc_nodes(operations):
    import pytensor
    import pytensor.tensor as pt

    r = pt.dscalar()
    values = [operation(r, return_list=True)[0] for operation in operations]
    gradients = [pt.grad(value.sum(), r) for value in values]
    return pytensor.function([r], [*values, *gradients], mode="FAST_COMPILE")(0.12)


def tilted_map():
    return Map(2, y=[1, 0.1, 0.2, -0.1, 0, 0.05, 0, 0, 0.1], u=[0.3], inc=70, obl=15)


def crowded_system():
    """Each kind of attribute: velocities, late transits, reflected light, an eccentric orbit and a moon."""
    star = Primary(u=[0.4, 0.2], density=1.2, r_m=7e8, vsini=5000, obl=20, shear=0.1, line_width=2000)
    planet = Secondary(r=0.1, a=None, porb=1.2, impact=0.3, t0=0, K=80, ttv={0: 0.002}, ecc=0.1, w=40)
    planet.albedo = Map(1, y=[0.3, 0, 0.1, 0])
    return System(star, planet, Secondary(r=0.03, a=0.5, porb=0.2, t0=0.01, parent=planet), exposure_time=0)


def use_crowded_system(found):
    flux, gradient = found.flux(TIME, gradient=["b.r", "A.density"])
    return [flux, gradient["b.r"], gradient["A.density"], found.velocity(TIME), found["b.ttv"][0]]


def system_in_bands():
    planet = Secondary(nwav=2, r=[0.1, 0.12], L=[1e-3, 2e-3], a=6, porb=1.2, t0=0)
    return System(Primary(u=[0.4, 0.2]), planet)


def computed_system():
    found = system()
    found.compute(TIME)
    return found


def prepared():
    return system().prepare(TIME, ["c.r", "A.q"], np.ones(TIME.size), error=1e-2, exposure_time=0.01)


def light_curve():
    flux = system_in_bands().flux(TIME)
    clock = {"time_offset": 2457000, "time_scale": "tdb", "exposure_time": 1e-3}
    return LightCurve(TIME, flux, 1e-3, extra={"airmass": 1 + TIME}, wavelength=[1.4, 4.3], **clock)


def use_light_curve(found):
    second = found.bands()[1]
    columns = [found.time, found.flux, found.error, found.extra["airmass"], second.flux, second.wavelength]
    return [*columns, found.time_offset, found.exposure_time, found.time_scale == "tdb"]


def velocities():
    return Velocities(TIME, 30 * np.sin(TIME), 2.0, ["HARPS"] * 4 + ["HIRES"] * 5, time_offset=2457000)


def compat_velocities():
    star = compat.Primary(compat.Map(1, rv=True, veq=5e3, alpha=0.1, obl=20))
    return compat.System(star, compat.Secondary(compat.Map(rv=True, amp=0), r=0.1, porb=1.2, m=1e-3))


def module_functions():
    """The functions of the public modules, which a pool of processes is sent by name."""
    modules = {name: getattr(starry_rs, name) for name in ("greens", "kepler", "linalg", "compat")}
    found = {
        (name, entry): getattr(module, entry) for name, module in modules.items() for entry in module.__all__
    }
    return {key: value for key, value in found.items() if callable(value)}


def use_module_functions(found):
    return [[value is getattr(getattr(starry_rs, name), entry) for (name, entry), value in found.items()]]


CASES = {
    "map": Case(tilted_map, lambda found: [found.flux(theta=90 * TIME, xo=TIME, ro=0.1), found.y, found.u]),
    "primary": Case(lambda: crowded_system().bodies[0], lambda found: [found.u, found.density, found.vsini]),
    "secondary": Case(lambda: system().bodies[1], lambda found: [found.y, found.eclipse_depth, found.impact]),
    "crowded_system": Case(crowded_system, use_crowded_system),
    "system_in_bands": Case(system_in_bands, lambda found: [found.flux(TIME)]),
    "computed_system": Case(computed_system, lambda found: [found.lightcurve, found.bodies[1].X]),
    "prepared": Case(
        prepared, lambda found: [found(found.start), found.start, found.bounds], is_averaged=True
    ),
    "prepared_likelihood": Case(
        lambda: system().prepare(TIME, ["c.r"], np.ones(TIME.size), error=1e-2).log_likelihood,
        lambda found: found([0.12], gradient=True),
    ),
    "light_curve": Case(light_curve, use_light_curve),
    "velocities": Case(
        velocities,
        lambda found: [
            found.time,
            found.velocity,
            found.error,
            found.instrument == "HARPS",
            found.time_offset,
        ],
    ),
    "module_functions": Case(module_functions, use_module_functions),
    "compat_velocities": Case(compat_velocities, lambda found: [found.rv(TIME), found.flux(TIME)]),
    "pymc_nodes": Case(pymc_nodes, use_pymc_nodes, "pymc", is_averaged=True),
    "exposed_system": Case(
        exposed_system, lambda found: [found.flux(TIME), found.exposure_time], is_averaged=True
    ),
    "temperature_map": Case(lambda: fits.mapped().temperature_map(0, [0, 40]), lambda found: list(found)),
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
    "pymc_operations": Case(None, use_pymc_operations, "pymc", is_averaged=True),
}


def numbers(case, found):
    """What `case.use` gives, as nested lists of floats."""
    return [np.asarray(value, dtype=float).tolist() for value in case.use(found)]
