"""What published scripts do with results and attributes, beyond starry's documented calls."""

import importlib.util
import io
import pickle
import warnings

import astropy.units as units
import numpy as np
import pytest
import starry_rs.compat as starry
from astropy.table import Table
from compat.starry_cases import PATH, TIMES, mapped, star_and_planet
from matplotlib.figure import Figure
from scipy.optimize import minimize
from support import need


@pytest.fixture
def system():
    return starry.System(*star_and_planet(starry))


def test_lazy_results_are_never_edited_by_arithmetic():
    surface = mapped(starry, 1, 2, nw=2, amp=[2, 3])
    before = surface.flux(**PATH)
    kept = before.eval()
    for name in (surface.y, surface.u, surface.amp, surface.y[1:], surface.y.T, surface.y.ravel(), before):
        expected = 2 * name.eval() + 1
        name *= 2
        name += 1
        assert np.array_equal(name.eval(), expected)
    assert np.array_equal(surface.flux(**PATH), kept) and np.array_equal(before, kept)


def test_greedy_results_are_arrays_as_in_starry():
    surface = mapped(starry, 1, lazy=False)
    y = surface.y[1:]
    y *= 0
    assert surface.y.tolist() == [1, 0, 0, 0]


def test_numpy_can_still_edit_what_it_makes_of_a_lazy_result():
    flux = starry.Map().flux(theta=[0, 1])
    masked, filled = np.ma.masked_invalid(flux.copy()), np.zeros_like(flux)
    masked += 1
    part = filled[1:]
    part += 1
    flux[:1] *= 3
    assert (masked.tolist(), filled.tolist(), flux.tolist()) == ([2, 2], [0, 1], [3, 1])


@pytest.mark.parametrize(
    "expression",
    [
        "np.array([1.0, 3.0]) / porb",
        "np.sqrt(porb) + abs(-porb) % 3 // 1",
        "porb * [1.0, 2.0][0] * np.float64(2) * np.ones(2)",
        "np.float64(3) * porb",
        "flux.mean() + flux.std() * flux.var()",
        "flux.dot(flux)",
        "flux @ flux",
        "flux.argmin()",
        "(flux < 1.5).sum()",
        "(flux > 0).all()",
        "np.median(flux)",
        "np.nanmax(flux)",
        "np.concatenate([flux, flux])",
        "np.where(flux > 1.5, flux, 0)",
        "np.linalg.norm(flux)",
        "np.sum(porb)",
        "sum(flux)",
    ],
)
def test_eval_survives(system, expression):
    lazy = {"flux": system.flux(TIMES), "porb": system.secondaries[0].porb}
    plain = {name: value.eval() for name, value in lazy.items()}
    assert np.array_equal(eval(expression, {"np": np}, lazy).eval(), eval(expression, {"np": np}, plain))


def test_numbers_keep_units_and_masks(system):
    porb = system.secondaries[0].porb
    assert porb * units.day == (1 * units.day) * porb == 48 * units.hour
    assert (porb * np.ma.array([1.0, 2.0], mask=[0, 1])).tolist() == [2, None]
    plain = np.ones(2)
    plain *= porb
    assert type(plain) is np.ndarray and plain.tolist() == [2, 2]


@pytest.mark.parametrize("lazy", [True, False])
def test_results_go_into_ecsv_metadata(system, lazy):
    surface, file = mapped(starry, 1, lazy=lazy), io.StringIO()
    meta = {
        "list": list(surface.y),
        "array": surface.y,
        "amp": surface.amp,
        "each": system.flux(0, total=False),
    }
    meta["place"] = system.flux(TIMES).argmin()
    Table({"y": surface.y}, meta=meta).write(file, format="ascii.ecsv")
    found = Table.read(file.getvalue(), format="ascii.ecsv").meta
    assert all(np.array_equal(found[name], value) for name, value in meta.items())


def test_the_flux_of_each_body_is_a_list(system):
    each = system.flux(TIMES, total=False)
    star, planet = each
    assert isinstance(each, list) and np.array_equal(sum(each), system.flux(TIMES))
    assert len([star] + each + [star]) == 4  # noqa: RUF005
    assert each.pop(0) is star and len(each) == 1 and each[0] is planet
    each.append(star)
    assert np.array_equal(each.eval(), [planet, star])


def test_the_flux_of_each_body_is_an_array_too(system):
    each = system.flux(TIMES, total=False)
    rows = np.array([curve.eval() for curve in each])
    for name in (
        "x.T",
        "x[:, 3]",
        "x[::-1].sum(axis=0)",
        "2 * x + x",
        "1 + x",
        "x > 1",
        "np.log(1 + x)",
        "x.shape",
    ):
        assert np.array_equal(eval(name, {"x": each, "np": np}), eval(name, {"x": rows, "np": np})), name
    for array in (each, rows):
        array[:, :2] = 0
        array /= 2
        array += 1
        array[1] *= 3
    assert np.array_equal(each, rows) and np.array_equal(pickle.loads(pickle.dumps(each)), rows)


@pytest.mark.parametrize("scale", [1, 1e-6, 1e-30])
def test_a_bounded_minimum_is_exact_on_a_faint_map(scale):
    surface = starry.Map(1)
    surface[1, :] = -scale * np.array([0.3, 0.5, 0.8])
    lat, lon = np.degrees([np.arcsin(0.3 / np.sqrt(0.98)), np.arctan2(0.8, 0.5)])
    on_meridian = np.degrees(np.arctan(0.3 / (0.5 * np.cos(np.pi / 6) + 0.8 * np.sin(np.pi / 6))))
    for bounds, expected in [
        (((-90, 90), (-180, 180)), (lat, lon)),
        (((-90, 90), (360, 500)), (lat, lon + 360)),
        (((40, 90), (-180, 180)), (40, lon)),
        (((-90, 90), (-30, 30)), (on_meridian, 30)),
        (((-10, -10), (0, 0)), (-10, 0)),
    ]:
        assert surface.minimize(bounds=bounds)[:2] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_no_place_within_the_bounds_is_darker(seed):
    rng = np.random.default_rng(seed)
    surface = starry.Map(int(rng.integers(2, 12)))
    surface[1:, :] = 0.1 * rng.normal(size=surface.Ny - 1)
    bounds = np.sort([rng.uniform(-130, 130, 2).clip(-90, 90), rng.uniform(-200, 200, 2)])
    *place, value = surface.minimize(bounds=bounds)
    lat, lon = np.meshgrid(*np.linspace(*bounds.T, 150).T)
    start = [angle.flat[np.argmin(surface.intensity(lat, lon))] for angle in (lat, lon)]
    polished = minimize(lambda x: surface.intensity(*x)[0], start, bounds=bounds, tol=1e-14)
    assert (bounds[:, 0] <= place).all() and (place <= bounds[:, 1]).all()
    assert value == surface.intensity(*place)[0] <= polished.fun + 1e-14


def test_coefficients_of_several_bands_may_be_transposed():
    surface = starry.Map(1, nw=2)
    surface[1:, :, :] = np.arange(6.0).reshape(2, 3)
    assert surface.y[1:].tolist() == [[0, 3], [1, 4], [2, 5]]


def test_a_mollweide_picture_has_the_projections_own_coordinates():
    ax = Figure().subplots()
    starry.Map(1).show(ax=ax, projection="moll", res=30)
    assert ax.images[0].get_extent() == pytest.approx(np.sqrt(2) * np.array([-2, 2, -1, 1]), abs=1e-15)
    assert np.nanmax(np.abs(ax.lines[0].get_xydata()), axis=0) == pytest.approx(np.sqrt([8, 2]), abs=1e-12)


def test_sigma_is_the_older_name_of_smoothing():
    image, old, new = np.repeat([1.0, 2.0], 45)[:, None] * np.ones(180), starry.Map(3), starry.Map(3)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        old.load(image, sigma=0.05, sampling_factor=8)
    new.load(image, smoothing=0.05)
    assert np.array_equal(old.y, new.y)
    with pytest.raises(ValueError, match="only one"):
        old.load(image, sigma=0.05, smoothing=0.1)


def test_the_earth():
    if importlib.util.find_spec("global_land_mask") is None:  # Importing it would take 930 MB.
        need("global_land_mask")
    earth = starry.Map(20)
    earth.load("earth", sigma=0.075)
    assert earth.amp / np.pi == pytest.approx(0.29, abs=0.005)  # The share of the Earth that is land.
    sahara_siberia_amazon_pole = earth.intensity(lat=[22, 60, -10, -90], lon=[10, 100, -58, 0])
    pacific_atlantic_indian_pole = earth.intensity(lat=[0, 30, -30, 90], lon=[-140, -45, 80, 0])
    assert sahara_siberia_amazon_pole.min() > 0.85 and pacific_atlantic_indian_pole.max() < 0.15


@pytest.mark.parametrize(
    ("owner", "name", "advice"),
    [
        (lambda system: system.primary.map, "alpha", "differential rotation"),
        (lambda system: system.primary.map, "veq", "radial velocities"),
        (lambda system: system.primary.map, "roughness", ""),
        (lambda system: starry.Map(1, reflected=True), "source_npts", ""),
        (lambda system: system.primary, "porb", ""),
        (lambda system: system.secondaries[0], "L", "amp"),
        (lambda system: system.secondaries[0], "Porb", "'porb'"),
        (lambda system: system, "exposure_time", ""),
    ],
)
def test_an_attribute_that_changes_nothing_says_so(system, owner, name, advice):
    changed = owner(system)
    with pytest.warns(UserWarning, match=f"setting {name} .* changes no result.*{advice}"):
        setattr(changed, name, 0.2)
    assert getattr(changed, name) == 0.2


@pytest.mark.filterwarnings("error")
def test_a_subclass_may_have_attributes_of_its_own():
    class Named(starry.Primary):
        pass

    Named(starry.Map()).name = "WASP-43"


def test_wavelengths_and_the_kinds_of_map():
    assert starry.Map(1, nw=2).wav_unit == units.nm
    assert starry.Primary(starry.Map(1, nw=2, wav_unit=units.um)).map.wav == pytest.approx([0.4, 0.9])
    assert isinstance(starry.maps.Map(udeg=2), starry.maps.LimbDarkenedBase)
    assert isinstance(starry.Map(1, reflected=True), starry.maps.MapBase)


def test_starrys_private_angles_are_absent_and_not_in_other_units(system):
    assert not hasattr(system.primary.map, "_inc") and not hasattr(system.secondaries[0], "_theta0")
