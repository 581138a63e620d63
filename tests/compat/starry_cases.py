"""Scripts written for starry 1.2. Each takes the module, and yields named results.

`record.py` runs them with starry itself under Python 3.9; the tests run them with `starry_rs.compat`.
"""

import astropy.units as units
import numpy as np

CASES = {}

LINE = np.linspace(-1.4, 1.4, 9)
PATH = {"theta": 100 * LINE, "xo": LINE, "yo": 0.3 + 0.1 * LINE, "ro": 0.25}
SOURCE = {"xs": 4 * LINE + 0.3, "ys": 1.5, "zs": 2 - 3 * LINE}
POINTS = {"lat": 60 * LINE, "lon": 20 - 120 * LINE}
# A transit, an eclipse and the phases between them, for an orbit of two days.
TIMES = np.concatenate([0.1 + 0.05 * LINE, np.linspace(0.3, 1.9, 33)])


def case(function):
    CASES[function.__name__] = function
    return function


def pattern(*shape):
    """Arbitrary numbers that no version of NumPy's generators can change."""
    return 0.1 * np.sin(1.0 + np.arange(np.prod(shape)) ** 2).reshape(shape)


def mapped(starry, ydeg, udeg=0, nw=None, **keywords):
    surface = starry.Map(ydeg=ydeg, udeg=udeg, nw=nw, **keywords)
    if ydeg and nw:
        surface[1:, :, :] = pattern(surface.Ny - 1, nw)
    elif ydeg:
        surface[1:, :] = pattern(surface.Ny - 1)
    if udeg:
        surface[1:] = [0.4, 0.2, 0.05][:udeg]
    return surface


def state(name, surface):
    yield f"{name} y", surface.y
    yield f"{name} amp", surface.amp


@case
def defaults(starry):
    for label, surface in [("grey", starry.Map(2, 2)), ("bands", starry.Map(1, 2, nw=3))]:
        for name in [
            "y",
            "u",
            "amp",
            "inc",
            "obl",
            "ydeg",
            "udeg",
            "deg",
            "N",
            "Ny",
            "Nu",
            "Nf",
            "fdeg",
            "wav",
        ]:
            yield f"{label} {name}", getattr(surface, name)
    star = starry.Primary(starry.Map())
    for name in ["r", "m", "prot", "t0", "theta0"]:
        yield f"primary {name}", getattr(star, name)
    planet = starry.kepler.Secondary(starry.Map(1), porb=2, angle_unit=units.rad, length_unit=units.km)
    for name in ["r", "m", "prot", "t0", "theta0", "porb", "ecc", "w", "omega", "Omega", "inc"]:
        yield f"secondary {name}", getattr(planet, name)
    planet.length_unit = units.m
    yield "new unit", planet.r
    system = starry.System(star, planet)
    yield "system", [system.oversample, system.order, system.light_delay]
    yield "indices", np.concatenate(system.map_indices)


@case
def indexing(starry):
    surface, s = mapped(starry, 3, 2), np.s_
    for index in [s[1], s[0], s[:], s[1:], s[1, 0], s[1, 2], s[2, :], s[:, :], s[1:, :], s[:, 1], s[1:3, :]]:
        yield f"get {index}", surface[index]
    for index in [s[2, -1:1], s[2, :0], s[2, ::2], s[::2, :], s[:, -1:1], s[:, 1:], s[2, -3:3]]:
        yield f"get {index}", surface[index]
    surface[2, :] = 0.3
    surface[3, -1] = 0.2
    surface.y[1] = 0.7
    yield from state("set", surface)
    surface[:, :] = 2 + pattern(16)
    yield from state("set all", surface)
    surface.reset(inc=30)
    yield from state("reset", surface)
    yield "reset rest", [*surface.u, surface.inc, surface.obl]
    surface = mapped(starry, 1, 2, nw=3)
    for index in [s[1], s[1, 0, :], s[1, 0, 1], s[1, :, 1], s[:, :, 1:]]:
        yield f"bands get {index}", surface[index]
    surface[1, :, 0] = [0.1, 0.2, 0.3]
    surface[1, 0, :] = [0.4, 0.5, 0.6]
    surface.amp = 2
    surface.amp[1] = 3
    yield from state("bands set", surface)
    surface[:, :, :] = 2 + pattern(4, 3)
    yield from state("bands set all", surface)


@case
def emitted(starry):
    for label, surface in [
        ("plain", mapped(starry, 5, amp=1.3, inc=70, obl=25)),
        ("darkened", mapped(starry, 2, 2, amp=0.7, inc=110, obl=-40)),
        ("bands", mapped(starry, 1, 2, nw=3, amp=[1, 2, 3], inc=70, obl=25)),
    ]:
        yield f"{label} scalar", surface.flux()
        yield f"{label} flux", surface.flux(**PATH)
        yield f"{label} behind", surface.flux(**PATH, zo=LINE)
        yield f"{label} large occultor", surface.flux(xo=LINE + 9.5, ro=10.0)
        yield f"{label} design", surface.design_matrix(**PATH)
        yield f"{label} intensity", surface.intensity(**POINTS)
        yield f"{label} bare intensity", surface.intensity(**POINTS, limbdarken=False)
        yield f"{label} intensity design", surface.intensity_design_matrix(**POINTS)
        for projection in ["ortho", "rect", "moll"]:
            yield f"{label} {projection}", surface.render(res=6, projection=projection, theta=35.0)
        surface.rotate([1, 2, 3], 40)
        yield from state(f"{label} rotated", surface)
    yield "integrated", surface.flux(**PATH, integrated=True)


@case
def grids(starry):
    surface = mapped(starry, 2, inc=60, obl=20)
    for projection in ["ortho", "rect", "moll"]:
        yield projection, surface.get_latlon_grid(res=7, projection=projection)
        yield f"{projection} frames", surface.render(res=5, projection=projection, theta=[0.0, 50.0])
    surface.angle_unit = units.rad
    yield "radians grid", surface.get_latlon_grid(res=4, projection="rect")
    yield "radians flux", surface.flux(theta=LINE)
    yield "radians intensity", surface.intensity(lat=LINE, lon=1.0)


@case
def limb_darkened(starry):
    surface = mapped(starry, 0, 2, amp=2.0)
    yield "flux", surface.flux(xo=LINE, yo=0.2, zo=LINE + 1, ro=0.1)
    yield "mu", surface.intensity(mu=[0.0, 0.3, 1.0])
    yield "xy", surface.intensity(x=LINE, y=0.1)
    yield "render", surface.render(res=6)
    physical = []
    for u in [(0.4, 0.2), (0.9, 0.3), (-0.1, 0.3), (0.5, -0.3), (0.5, -0.2), (1.5, -0.6), (0.0, 0.0)]:
        surface[1:] = u
        physical.append(bool(surface.limbdark_is_physical()))
    yield "physical", physical


@case
def reflected(starry):
    surface = mapped(starry, 2, reflected=True, amp=0.4, inc=70, obl=25)
    source = {"xs": 2.0, "ys": 1.0, "zs": 1.5}
    yield "scalar", surface.flux()
    yield "phases", surface.flux(theta=100 * LINE, **SOURCE)
    yield "occulted", surface.flux(**PATH, **SOURCE)
    yield "design", surface.design_matrix(**PATH, **SOURCE)
    yield "intensity", surface.intensity(**POINTS, **source)
    yield "intensity sources", surface.intensity(lat=[10.0, 20.0], lon=30.0, **SOURCE)
    yield "albedo", surface.intensity(**POINTS, illuminate=False)
    yield "intensity design", surface.intensity_design_matrix(**POINTS)
    for projection in ["ortho", "rect", "moll"]:
        yield projection, surface.render(res=6, projection=projection, theta=35.0, **source)
        yield f"{projection} albedo", surface.render(res=6, projection=projection, illuminate=False)
    yield "frames", surface.render(res=4, xs=[1.0, 2.0], zs=2.0)


@case
def reflected_darkened(starry):
    surface = mapped(starry, 1, 2, reflected=True, amp=0.4)
    yield "occulted", surface.flux(**PATH, **SOURCE)
    yield "intensity", surface.intensity(**POINTS, xs=1.0, zs=2.0)
    yield "ortho", surface.render(res=6, xs=1.0, zs=2.0)


@case
def spots(starry):
    for ydeg in [2, 8]:
        surface = mapped(starry, ydeg, amp=2.0)
        surface.spot()
        yield from state(f"{ydeg} default", surface)
        surface.spot(contrast=-0.3, radius=35, lat=25, lon=-70, spot_smoothing=0.1, spot_pts=500, spot_fac=50)
        surface.spot(contrast=0.2, lat=-50, lon=130)
        yield from state(f"{ydeg} three", surface)
    surface = mapped(starry, 1, nw=3, amp=[1, 2, 3])
    surface.spot(contrast=[0.1, 0.2, 0.3], radius=30, lat=10, lon=20)
    yield from state("bands", surface)


@case
def gaussian_spots(starry):
    surface = mapped(starry, 5, amp=2.0)
    for size in ["amp", "intensity"]:
        for relative in [True, False]:
            surface.add_spot(**{size: -0.1}, relative=relative, sigma=0.2, lat=20, lon=-40 * relative)
            yield from state(f"{size} {relative}", surface)


@case
def pixels(starry):
    for ydeg, oversample in [(2, 4), (3, 2), (3, 3)]:
        transforms = starry.Map(ydeg).get_pixel_transforms(oversample=oversample)
        for name, value in zip(["lat", "lon", "Y2P", "P2Y"], transforms):  # noqa: B905 (Python 3.9)
            yield f"{ydeg} {oversample} {name}", value
    surface = mapped(starry, 3)
    _, _, to_pixels, _, by_lon, by_lat = surface.get_pixel_transforms(oversample=8)
    yield "slopes", [by_lon @ to_pixels @ surface.y, by_lat @ to_pixels @ surface.y]


@case
def minimum(starry):
    surface = mapped(starry, 2, amp=2.0)
    lat, lon, value = surface.minimize(oversample=4, ntries=3)
    yield "place", [lat, lon]
    yield "value", value


@case
def pictures(starry):
    lat, lon = np.meshgrid(np.linspace(-1, 1, 90) * np.pi / 2, np.linspace(-1, 1, 180) * np.pi, indexing="ij")
    image = 0.5 + 0.2 * np.sin(lat) + 0.3 * np.cos(lat) ** 3 * np.sin(3 * lon + 1)
    surface = starry.Map(5)
    for label, keywords in [("default", {}), ("fine", {"fac": 100}), ("sharp", {"fac": 100, "smoothing": 0})]:
        surface.load(image, **keywords)
        yield label, surface.amp * surface.y
    surface.load(image, force_psd=True)
    yield "already positive", surface.amp * surface.y


@case
def sharp_picture(starry):
    image, surface = np.zeros((90, 180)), starry.Map(5)
    image[30:70, 40:100] = 1
    for fac in [1, 100]:
        surface.load(image, fac=fac)
        yield f"fac {fac}", surface.amp * surface.y


@case
def high_degree(starry):
    for ydeg in [10, 15, 20, 25]:
        yield f"degree {ydeg}", mapped(starry, ydeg, inc=70, obl=25).flux(**{**PATH, "ro": 0.8})


def noisy(flux, sigma):
    return flux + 10 * sigma * pattern(len(flux))


@case
def map_solve(starry):
    surface = mapped(starry, 2, amp=1.2, inc=70)
    flux = noisy(surface.flux(**PATH), 0.01)
    full = 1e-4 * np.exp(-np.abs(LINE[:, None] - LINE))
    for label, data, prior in [
        ("scalar", {"C": 1e-4}, {"L": 0.01}),
        (
            "vector",
            {"C": np.linspace(1e-4, 2e-4, 9)},
            {"mu": 0.5 + pattern(9), "L": np.linspace(0.1, 0.2, 9)},
        ),
        ("matrix", {"C": full}, {"mu": 0.3, "L": 100 * full}),
        ("cholesky", {"cho_C": np.linalg.cholesky(full)}, {"cho_L": np.linalg.cholesky(100 * full)}),
    ]:
        surface.set_data(flux, **data)
        surface.set_prior(**prior)
        yield f"{label} lnlike", surface.lnlike(**PATH)
        mean, cholesky = surface.solve(**PATH)
        yield f"{label} mean", mean
        yield f"{label} cholesky", cholesky
        yield from state(label, surface)
        if label == "cholesky":  # starry's own linalg fails on Cholesky factors.
            break
        design = surface.design_matrix(**PATH)
        yield f"{label} linalg mean", starry.linalg.solve(design, flux, **data, **prior, N=9)[0]
        yield f"{label} linalg lnlike", starry.linalg.lnlike(design, flux, **data, **prior, N=9)
    np.random.seed(3)  # noqa: NPY002 (starry draws from the global generator)
    surface.draw()
    yield from state("draw", surface)


def star_and_planet(starry, star=(), **planet):
    primary = starry.Primary(
        mapped(starry, 1, 2, amp=1.5, inc=75, obl=15),
        **{"r": 1.1, "m": 0.9, "prot": 3.0, "t0": 0.2, "theta0": 20.0, **dict(star)},
    )
    elements = {"r": 0.15, "m": 0.002, "porb": 2.0, "prot": 1.7, "t0": 0.1, "theta0": 180.0, "inc": 87.0}
    return primary, starry.Secondary(mapped(starry, 1, amp=0.01, inc=80, obl=-30), **{**elements, **planet})


def observe(label, system, time=TIMES):
    yield f"{label} flux", system.flux(time)
    yield f"{label} each", system.flux(time, total=False)
    yield f"{label} design", system.design_matrix(time)
    yield f"{label} position", system.position(time)


@case
def one_planet(starry):
    star, planet = star_and_planet(starry)
    system = starry.System(star, planet)
    yield "scalar", system.flux(0.1)
    yield from observe("circular", system)
    planet.ecc, planet.w, planet.Omega, planet.m = 0.3, 40.0, 25.0, 0.4
    yield from observe("massive", system)
    planet.a = 7.0
    yield from observe("by a", system)
    star.m, star.prot, planet.prot, planet.porb = 0.0, 0.0, np.inf, 2.0
    yield from observe("massless star", system)


@case
def other_units(starry):
    star, planet = star_and_planet(
        starry,
        star={"r": 7e5, "length_unit": units.km, "prot": 70.0, "t0": 3.0, "time_unit": units.hour},
        r=1.4,
        m=2.0,
        inc=1.53,
        theta0=1.0,
        length_unit=units.Rjup,
        mass_unit=units.Mjup,
        angle_unit=units.rad,
    )
    yield from observe("hours", starry.System(star, planet, time_unit=units.hour), 24 * TIMES)
    yield "exposed", starry.System(star, planet, time_unit=units.hour, texp=0.5).flux(24 * TIMES)


@case
def light_delay(starry):
    star, planet = star_and_planet(starry)
    system = starry.System(star, planet, light_delay=True)
    yield from observe("circular", system)
    planet.ecc, planet.w, planet.Omega, planet.m = 0.3, 40.0, 25.0, 0.4
    yield from observe("massive", system)


@case
def exposure(starry):
    for order, oversample in [(0, 7), (0, 3), (1, 5), (2, 5)]:
        system = starry.System(*star_and_planet(starry), texp=0.02, oversample=oversample, order=order)
        yield f"{order} {oversample} flux", system.flux(TIMES)
    yield from observe("simpson", system)


@case
def two_planets(starry):
    star, inner = star_and_planet(starry, m=0.1, r=0.4)
    outer = starry.Secondary(mapped(starry, 1, amp=0.02), r=0.3, m=0.2, porb=5.0, t0=0.8, inc=88.5, ecc=0.1)
    system = starry.System(star, inner, outer)
    yield from observe("apart", system)
    # The planets cross each other beside the star, and then in front of it.
    inner.inc, outer.inc, outer.t0 = 89.0, 89.5, 0.19
    yield from observe("mutual", system, np.linspace(0.22, 0.45, 24) - 0.35)
    outer.t0 = 0.1
    yield "overlapping", system.flux(0.1 + 0.02 * LINE)


@case
def two_planets_delayed(starry):
    star, inner = star_and_planet(starry, m=0.1, r=0.4, inc=89.0)
    outer = starry.Secondary(mapped(starry, 1, amp=0.02), r=0.3, m=0.2, porb=5.0, t0=0.19, inc=89.5)
    yield from observe(
        "mutual", starry.System(star, inner, outer, light_delay=True), np.linspace(-0.13, 0, 14)
    )


@case
def transit(starry):
    star = starry.Primary(mapped(starry, 0, 2, amp=1.5))
    planet = starry.Secondary(starry.Map(amp=0), r=0.1, m=0, porb=2.0, t0=0.1, inc=88.0)
    yield from observe("dark", starry.System(star, planet))


@case
def system_bands(starry):
    star = starry.Primary(mapped(starry, 1, 2, nw=2, amp=[1.0, 2.0]))
    planet = starry.Secondary(mapped(starry, 1, nw=2, amp=[0.01, 0.03]), r=0.1, m=0, porb=2.0, t0=0.1)
    system = starry.System(star, planet)
    yield "flux", system.flux(TIMES)
    yield "integrated", system.flux(TIMES, integrated=True)
    yield "design", system.design_matrix(TIMES)
    yield "each", system.flux(TIMES, total=False)


@case
def system_reflected(starry):
    star, _ = star_and_planet(starry)
    surface = mapped(starry, 1, reflected=True, amp=0.4, inc=80, obl=-30)
    planet = starry.Secondary(surface, r=0.3, m=0.01, porb=2.0, prot=1.7, t0=0.1, inc=87.0, theta0=30.0)
    system = starry.System(star, planet)
    yield from observe("lit", system)
    star.r = 0.0
    yield from observe("point source", system)


@case
def system_solve(starry):
    star, planet = star_and_planet(starry)
    system = starry.System(star, planet)
    system.set_data(noisy(system.flux(TIMES), 1e-3), C=1e-6)
    planet.map.set_prior(mu=[0.01, 0, 0, 0], L=1e-4)
    for label in ["planet", "both"]:
        yield f"{label} lnlike", system.lnlike(t=TIMES)
        yield f"{label} direct lnlike", system.lnlike(t=TIMES, woodbury=False)
        mean, cholesky = system.solve(t=TIMES)
        yield f"{label} mean", mean
        yield f"{label} cholesky", cholesky
        yield from state(f"{label} planet", planet.map)
        yield from state(f"{label} star", star.map)
        star.map.set_prior(L=[1.0, 0.01, 0.01, 0.01])
    np.random.seed(3)  # noqa: NPY002 (starry draws from the global generator)
    system.draw()
    yield from state("draw", planet.map)
