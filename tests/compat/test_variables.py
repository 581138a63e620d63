"""Scripts give with PyTensor variables what they give with numbers, and the slopes of those numbers."""

import pickle

import astropy.units as units
import numpy as np
import pytest
import starry_rs.compat as starry
from compat.starry_cases import LINE, PATH, POINTS, SOURCE, TIMES, mapped, noisy, pattern, star_and_planet
from support import need

pm, pytensor, pt = need("pymc"), need("pytensor"), need("pytensor.tensor")

pytestmark = [
    pytest.mark.filterwarnings("error::DeprecationWarning:starry_rs", "error::FutureWarning"),
    pytest.mark.usefixtures("without_compiler"),
]
SCRIPTS = {}


@pytest.fixture
def without_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def script(**values):
    """Registers a generator of results, with the values at which its arguments are tried."""

    def register(function):
        SCRIPTS[function.__name__] = (
            function,
            {name: np.array(value, float) for name, value in values.items()},
        )
        return function

    return register


@script(
    amp=1.3, y=pattern(8), one=0.2, u=[0.4, 0.2], inc=70, obl=25, theta=100 * LINE, xo=LINE, yo=0.3, ro=0.25
)
def one_map(amp, y, one, u, inc, obl, theta, **occultor):
    surface = starry.Map(2, 2, amp=amp, inc=inc)
    surface[1:, :], surface[1:], surface.obl = y, [u[0], u[1]], obl
    surface[2, -1] = one
    yield from (surface.y, surface.u, surface.amp, surface.inc, surface[1, :], surface[2])
    yield surface.flux(theta=theta, **occultor)
    yield surface.flux(theta=theta[0], zo=occultor["xo"] + 0.1, **occultor)
    yield surface.design_matrix(theta=theta, **occultor)
    yield surface.flux(xo=LINE[:, None], yo=occultor["xo"][:2], ro=0.5)


@script(y=pattern(3), u=[0.4], inc=70, obl=25, veq=2.0, alpha=0.3, prot=3.0, m=1e-5, ecc=0.2, t0=0.1, r=0.15)
def velocities(y, u, inc, obl, veq, alpha, prot, **planet):
    surface = starry.Map(1, 1, rv=True, inc=inc, obl=obl, veq=veq, alpha=alpha)
    surface[1:, :], surface[1:] = y, u
    yield surface.rv(theta=100 * LINE, xo=LINE, yo=0.3, ro=planet["r"])
    yield from (surface.intensity(**POINTS), surface.render(res=3)[1, 1])
    bodies = (
        starry.Primary(surface, prot=prot),
        starry.Secondary(starry.Map(rv=True), porb=2.0, w=40, **planet),
    )
    yield starry.System(*bodies, texp=0.01, oversample=3).rv([0.07, 0.12, 0.9], total=False)


@script(amp=1.3, y=pattern(8), u=[0.4, 0.2], inc=70, obl=25, theta=[35, 80], lat=60 * LINE, lon=20)
def pictures(amp, y, u, inc, obl, theta, lat, lon):
    surface = starry.Map(2, 2, amp=amp, inc=inc, obl=obl)
    surface[1:, :], surface[1:] = y, u
    yield surface.intensity(lat=lat, lon=lon)
    yield surface.intensity(**POINTS, limbdarken=False)
    yield surface.intensity_design_matrix(lat=lat, lon=lon)
    yield surface.render(res=5, theta=theta)
    yield surface.render(res=5)
    yield surface.render(res=4, projection="moll", theta=theta)
    yield surface.minimize()[2]


@script(amp=[1, 2], y=pattern(3, 2), column=[0.1, 0.2, 0.3], inc=1.2, ro=0.25)
def bands_in_radians(amp, y, column, inc, ro):
    surface = mapped(starry, 1, 2, nw=2, amp=amp, inc=inc, angle_unit=units.rad)
    surface[1:, :, :] = y.T
    yield surface.flux(theta=LINE, xo=LINE, ro=ro)
    surface[1, :, 1] = column
    yield from (surface.inc, surface.flux(theta=LINE, integrated=True), surface.intensity(lat=LINE))
    yield from (surface.render(res=4, theta=0.5), surface.render(res=3, projection="rect"))


@script(amp=2, u=[0.4, 0.2], ro=0.1, mu=[0.2, 0.7])
def limb_darkened(amp, u, ro, mu):
    disk = starry.Map(udeg=2, amp=amp)
    disk[1], disk[2] = u[0], u[1]
    yield from (disk.flux(xo=LINE, yo=0.2, ro=ro), disk.design_matrix(xo=LINE, ro=ro))
    yield from (disk.intensity(mu=mu), disk.intensity(x=mu, y=0.1), disk.render(res=4))


@script(weights=1 + pattern(4), inc=70, xs=SOURCE["xs"], ys=1.5)
def reflected(weights, inc, xs, ys):
    surface = starry.Map(1, reflected=True, inc=inc)
    surface[:, :] = weights
    source = {"xs": xs, "ys": ys, "zs": SOURCE["zs"]}
    yield from (surface.amp, surface.flux(**PATH, **source), surface.design_matrix(**PATH, **source))
    yield from (surface.intensity(**POINTS, xs=xs[:2], ys=ys), surface.render(res=4, xs=xs[:2], ys=ys))


@script(contrast=0.3, radius=25, lat=20, lon=-40, sigma=0.15, axis=[1, 2, 3], theta=40)
def features(contrast, radius, lat, lon, sigma, axis, theta):
    surface = mapped(starry, 3, amp=2.0)
    surface.spot(contrast=contrast, radius=radius, lat=lat, lon=lon, spot_fac=30)
    yield surface.y
    surface.add_spot(intensity=-contrast, sigma=sigma, lat=lon, lon=lat)
    surface.rotate(axis, theta)
    yield surface.amp * surface.y


ORBIT = {"r": 0.15, "m": 0.02, "t0": 0.1, "inc": 87, "ecc": 0.2, "omega": 50, "Omega": 25}
SPINS = {"prot": 1.7, "theta0": 170, "tilt": [75, 15, 80, -30], "y": pattern(3), "amp": 0.01}
STAR = {"star": [1.1, 0.9, 3.0, 0.2, 20.0, 1.5], "u": [0.4, 0.2]}


def bodies(star, u, tilt, y, amp, reflected=False, **planet):
    surface = starry.Map(2, 2, amp=star[5], inc=tilt[0], obl=tilt[1])
    surface[1, :], surface[2, 1], surface[1:] = y, 0.1, u
    primary = starry.Primary(surface, r=star[0], m=star[1], prot=star[2], t0=star[3], theta0=star[4])
    secondary = starry.Secondary(starry.Map(1, amp=amp, reflected=reflected), **planet)
    secondary.map[1, :], secondary.map.inc, secondary.map.obl = y, tilt[2], tilt[3]
    return primary, secondary


@script(**STAR, **SPINS, **ORBIT, porb=2, t=TIMES[::3])
def a_system(t, **values):
    system = starry.System(*bodies(**values))
    yield from system.flux(t, total=False)
    yield from (system.design_matrix(t), system.secondaries[0].w)


@script(**STAR, **SPINS, **ORBIT, a=7, texp=0.02)
def delayed_and_exposed(texp, **values):
    yield starry.System(*bodies(**values), light_delay=True, texp=texp, oversample=3).flux(TIMES)


@script(**STAR, **(SPINS | {"amp": 0.4}), **ORBIT, porb=2)
def a_mirror(**values):
    system = starry.System(*bodies(**values, reflected=True))
    yield from (system.flux(TIMES), system.design_matrix(TIMES[::3]))


@script(r=1.4, m=2, inc=1.53, porb=48, t0=2.4, amp=[0.01, 0.02])
def other_units_and_bands(amp, **orbit):
    kinds = {
        "length_unit": units.Rjup,
        "mass_unit": units.Mjup,
        "angle_unit": units.rad,
        "time_unit": units.h,
    }
    planet = starry.Secondary(mapped(starry, 1, nw=2, amp=amp), **orbit, **kinds)
    system = starry.System(starry.Primary(mapped(starry, 0, 2, nw=2)), planet, time_unit=units.h)
    yield from (system.flux(24 * TIMES), system.flux(24 * TIMES, integrated=True), planet.r, planet.porb)


@script(r=0.3, t0=0.1, theta0=30)
def two_planets_and_a_point(r, t0, theta0):
    star, inner = star_and_planet(starry, r=0.4, inc=89.0)
    outer = starry.Secondary(starry.Map(amp=0.02), r=r, m=0, porb=5.0, t0=t0, theta0=theta0, inc=89.5)
    system = starry.System(star, inner, outer, texp=0.003)
    yield from system.flux(0.1 + 0.02 * LINE, total=False)
    star.r = 0
    yield system.flux(0.1 + 0.02 * LINE)


@script(r=0.15, amp=1.5, sigma=0.01, mu=[0.01, 0, 0, 0.001], width=0.01, length=0.3)
def marginal_likelihoods(r, amp, sigma, mu, width, length):
    data = noisy(starry.System(*star_and_planet(starry)).flux(TIMES), 1e-3)
    data[5] = np.nan
    star, planet = star_and_planet(starry, r=r)
    system, star.map.amp = starry.System(star, planet), amp
    system.set_data(data, C=sigma**2)
    planet.map.set_prior(mu=mu, L=width**2)
    yield 1e-3 * system.lnlike(t=TIMES)
    correlated = 0.5 ** (np.abs(TIMES[:, None] - TIMES) / length) + np.eye(TIMES.size)
    system.set_data(data, C=sigma**2 * correlated)
    star.map.set_prior(cho_L=width * np.tril(1 + pattern(4, 4)))
    yield 1e-4 * system.lnlike(t=TIMES)
    yield 1e-3 * starry.linalg.lnlike(system.design_matrix(TIMES), data, C=sigma**2, L=amp)


def five_point_slope(function, values, name, change):
    step = 1e-6 * max(np.abs(values[name]).max(), 1)

    def at(k):
        return function(values | {name: values[name] + k * step * change})

    return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step)


@pytest.mark.parametrize("name", SCRIPTS)
def test_values_to_1e_12_and_slopes_to_1e_7(name):
    run, values = SCRIPTS[name]
    variables = {name: pt.tensor(name, dtype="float64", shape=value.shape) for name, value in values.items()}
    outputs, expected = list(run(**variables)), [np.asarray(output) for output in run(**values)]
    rng = np.random.default_rng(0)
    weights = [rng.uniform(-1, 1, output.shape) * np.isfinite(output) for output in expected]

    def weighted_sum(values):
        return sum(np.nansum(weight * output) for weight, output in zip(weights, run(**values), strict=True))

    cost = sum(pt.where(w != 0, w * output, 0).sum() for w, output in zip(weights, outputs, strict=True))
    inputs = list(variables.values())
    found = pytensor.function(inputs, outputs + pytensor.grad(cost, inputs))(*values.values())

    for value, wanted in zip(found, expected, strict=False):
        assert value.shape == wanted.shape
        np.testing.assert_allclose(value, wanted, rtol=0, atol=1e-12)
    for (name, value), gradient in zip(values.items(), found[len(outputs) :], strict=True):
        change = rng.uniform(0.5, 1, value.shape) * rng.choice([-1, 1], value.shape)
        slope = five_point_slope(weighted_sum, values, name, change)
        assert np.sum(gradient * change) == pytest.approx(slope, rel=1e-7, abs=1e-7), name


def operations(*outputs, inputs):
    nodes = pytensor.function(inputs, outputs).maker.fgraph.toposort()
    return [node.op for node in nodes if type(node.op).__module__.startswith("starry_rs")]


def test_what_is_linear_needs_no_operation_of_ours():
    star, planet = star_and_planet(starry)
    planet.map[1:, :], planet.map.amp = y, amp = pt.dvector(), pt.dscalar()
    surface, system = planet.map, starry.System(star, planet, texp=0.01)
    outputs = surface.flux(**PATH), surface.intensity(**POINTS), surface.render(res=4), system.flux(TIMES)
    assert operations(*outputs, inputs=[y, amp]) == []


def test_a_value_and_its_gradient_take_one_evaluation_of_what_they_need():
    r, t0 = pt.dscalars(2)
    system = starry.System(*star_and_planet(starry, r=r, t0=t0))
    flux, again = system.flux(TIMES), system.flux(TIMES)
    assert [op.wanted for op in operations(flux, again, inputs=[r, t0])] == [()]
    cost = (flux**2).sum()
    assert [op.wanted for op in operations(cost, pytensor.grad(cost, r), inputs=[r, t0])] == [("1.r",)]


def test_the_jax_back_end():
    need("jax")
    r = pt.dscalar()
    cost = starry.System(*star_and_planet(starry, r=r)).flux(TIMES).sum()
    outputs = [cost, pytensor.grad(cost, r)]
    found = pytensor.function([r], outputs, mode="JAX")(0.15)
    np.testing.assert_allclose(found, pytensor.function([r], outputs)(0.15), rtol=1e-14)


def test_values_that_have_no_slopes():
    def run(r, u):
        star, planet = star_and_planet(starry, r=r, m=r)
        system, star.map[1] = starry.System(star, planet), u
        system.set_data(1.5 + 0.01 * pattern(TIMES.size), C=1e-6)
        planet.map.set_prior(mu=0, L=1e-4)
        found = [*system.solve(t=TIMES), planet.map.y, *system.position(TIMES), *planet.map.minimize()]
        return [*found, star.map.limbdark_is_physical()]

    r, u = pt.dscalars(2)
    outputs = run(r, u)
    for found, expected in zip(pytensor.function([r, u], outputs)(0.15, 0.4), run(0.15, 0.4), strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)
    with pytest.raises(pytensor.gradient.NullTypeGradError, match="no derivative"):
        pytensor.grad(outputs[3].sum(), r)


@pytest.mark.parametrize("bad", [{"r": -0.1}, {"ecc": 1.2}, {"m": -2.0}, {"porb": -1.0}, {"t0": np.nan}])
def test_a_variable_out_of_range_gives_nan(bad):
    variable = pt.dscalar()
    flux = starry.System(*star_and_planet(starry, **dict.fromkeys(bad, variable))).flux(TIMES)
    found = pytensor.function([variable], [flux, pytensor.grad(flux.sum(), variable)])(*bad.values())
    assert all(np.isnan(part).all() for part in found)


def test_mistakes_raise_when_the_model_is_built():
    r, surface = pt.dscalar(), starry.Map(2)
    with pytest.raises(ValueError, match="ecc"):
        starry.System(*star_and_planet(starry, r=r, ecc=1.2)).flux(TIMES)
    with pytest.raises(ValueError, match="texp"):
        starry.System(*star_and_planet(starry, r=r), texp=[0.1, 0.2]).flux(TIMES)
    with pytest.raises(ValueError, match="does not fit"):
        surface[1:, :] = pt.tensor(shape=(9,))
    with pytest.raises(ValueError, match="does not fit"):
        surface.inc = pt.tensor(shape=(2,))
    with pytest.raises(TypeError, match="must be numbers"):
        surface.load(pt.dmatrix())
    with pytest.warns(UserWarning, match="float32"):
        star_and_planet(starry, t0=pt.fscalar())


def test_numbers_take_the_place_of_variables_again():
    star, planet = star_and_planet(starry)
    system = starry.System(star, planet)
    before, y = system.flux(TIMES), planet.map.y.eval()
    planet.map[1, :], planet.map.amp, planet.r, star.map[1] = pt.dvector(), *pt.dscalars(3)
    assert star.map[2] == 0.2
    for m in (-1, 0, 1):
        planet.map[1, m] = y[2 + m]
    planet.map.amp, planet.r, star.map[1] = 0.01, 0.15, 0.4
    assert np.array_equal(system.flux(TIMES), before)


def test_results_mix_with_variables():
    surface, x = mapped(starry, 1, amp=2.0), pt.as_tensor_variable(np.arange(4.0))
    design, flux = surface.design_matrix(theta=[0, 10, 20]), surface.flux(theta=[0, 10, 20, 30])
    product = design.eval() @ np.arange(4.0)
    for found in (design.dot(x), design @ x, np.dot(design, x), pt.dot(design, x)):
        np.testing.assert_allclose(found.eval(), product, rtol=0, atol=1e-15)
    for lazy in (True, False):
        total = starry.Map(lazy=lazy).flux(theta=np.zeros(4))
        total += x
        assert total.eval().tolist() == [1, 2, 3, 4]
    assert (surface.amp * x).eval().tolist() == (x * surface.amp).eval().tolist() == [0, 2, 4, 6]
    assert flux[pt.argmax(x)].eval() == flux[3]
    with pm.Model():
        assert np.array_equal(pm.Deterministic("f", 2 * flux[1:]).eval(), 2 * flux[1:])
        assert pm.Deterministic("amp", surface.amp).eval() == 2


def test_show_at_a_point_of_a_model(tmp_path):
    from matplotlib.figure import Figure

    star, planet = star_and_planet(starry)
    with pm.Model() as model:
        planet.map.amp, planet.r = pm.LogNormal("amp"), pm.Uniform("r", 0.1, 0.2)
        starry.System(star, planet).show(0.1, res=8, file=tmp_path / "start.png")
    ax = Figure().subplots()
    planet.map.show(ax=ax, res=6, point=model.initial_point() | {"amp_log__": np.log(0.01)}, model=model)
    expected = star_and_planet(starry)[1].map.render(res=6)
    np.testing.assert_allclose(ax.images[0].get_array()[::-1].filled(np.nan), expected, rtol=0, atol=1e-17)
    with pytest.raises(ValueError, match="model="):
        planet.map.show(ax=ax)


def test_a_graph_pickles():
    r = pt.dscalar()
    function = pytensor.function([r], starry.System(*star_and_planet(starry, r=r)).flux(TIMES))
    assert np.array_equal(pickle.loads(pickle.dumps(function))(0.15), function(0.15))
