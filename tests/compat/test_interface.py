"""What the recorded outputs cannot show: lazy results, errors, pictures and pickles."""

import copy
import pickle
import subprocess
import sys

import astropy.units as units
import numpy as np
import pytest
import starry_rs.compat as starry
from compat.starry_cases import PATH, TIMES, mapped, star_and_planet
from matplotlib import pyplot
from matplotlib.colors import Normalize
from PIL import Image
from support import ROOT


@pytest.fixture
def system():
    return starry.System(*star_and_planet(starry))


def test_results_answer_eval(system):
    surface = system.primary.map
    flux = surface.flux(**PATH)
    assert type(flux.eval()) is np.ndarray and np.array_equal(flux.eval(), flux)
    assert (2 * flux - flux)[3].eval() == flux[3]
    assert isinstance(flux.sum(), float) and flux.sum().eval() == flux.eval().sum()
    assert (1 - 2 * surface.amp).eval() == -2 and surface.inc.eval() == 75
    assert (surface.amp * surface.y).eval()[0] == 1.5
    assert system.position(TIMES)[0].eval().shape == (2, TIMES.size)
    assert surface.limbdark_is_physical().eval()


def test_config_may_change_at_any_time(monkeypatch):
    assert starry.Map(1).lazy
    monkeypatch.setattr(starry.config, "lazy", False)
    monkeypatch.setattr(starry.config, "quiet", True)
    assert not starry.Map(1).lazy and starry.Map(0, 2).limbdark_is_physical() is True


def test_kept_coefficients_do_not_follow_the_map():
    surface = starry.Map(1, 1)
    y, u = surface.y, surface.u
    surface[1, 0], surface[1] = 0.5, 0.3
    surface[1, 0] += 0.25
    surface.amp *= 2
    assert (y[2], u[1], surface.y[2], surface.u[1], surface.amp) == (0, 0, 0.75, 0.3, 2)


def test_one_wavelength_bin_keeps_its_axis():
    surface = mapped(starry, 1, 2, nw=1)
    assert np.array_equal(surface.flux(**PATH), mapped(starry, 1, 2).flux(**PATH)[:, None])
    assert surface.render(res=4).shape == (1, 4, 4) and surface.intensity().shape == (1, 1)


def test_a_quantity_goes_by_its_unit():
    star = starry.Primary(starry.Map(1), r=695700 * units.km, prot=12 * units.hour, length_unit=units.m)
    assert (star.r, star.prot) == pytest.approx((6.957e8, 0.5), rel=1e-15)


def test_the_last_of_porb_and_a_holds(system):
    (planet,) = system.secondaries
    assert (planet.porb, planet.a) == (2, None)
    planet.a = 9
    assert (planet.porb, planet.a) == (None, 9)


def test_one_exposure_for_each_sample():
    bodies = star_and_planet(starry)
    mixed = starry.System(*bodies, texp=np.array([0.0, 0.05])).flux([0.13, 0.13])
    expected = [starry.System(*bodies, texp=texp).flux(0.13)[0] for texp in (None, 0.05)]
    np.testing.assert_allclose(mixed, expected, rtol=0, atol=1e-15)


def test_what_starry_refuses_and_need_not():
    disk = mapped(starry, 0, 2)
    assert disk.flux(ro=[0.1, 0.2]).tolist() == [disk.flux(ro=0.1)[0], disk.flux(ro=0.2)[0]]
    bands = mapped(starry, 0, 2, nw=2, amp=[1, 2])
    np.testing.assert_allclose(bands.flux(ro=0.1), disk.flux(ro=0.1)[:, None] * [1, 2], rtol=0, atol=1e-15)

    star, planet = star_and_planet(starry)
    even, odd = (starry.System(star, planet, texp=0.02, oversample=count) for count in (4, 5))
    assert np.array_equal(even.flux(TIMES), odd.flux(TIMES))
    mirror = starry.Secondary(starry.Map(reflected=True), r=0.1, m=0, porb=7.0, t0=3.0)
    together = starry.System(star, planet, mirror).flux(0.5)
    parts = [starry.System(star, *others).flux(0.5) for others in ([planet], [mirror], [])]
    assert together == pytest.approx(parts[0] + parts[1] - parts[2], abs=1e-15)

    mean, _ = starry.linalg.solve(np.eye(2), [1, 2], cho_C=2 * np.eye(2), cho_L=2 * np.eye(2))
    assert mean == pytest.approx([0.5, 1], abs=1e-15)


def test_pixel_slopes_are_those_of_the_map():
    surface, step = mapped(starry, 4), 1e-4
    lat, lon, to_pixels, _, by_lon, by_lat = surface.get_pixel_transforms(oversample=4, lam=0)
    for matrix, (north, east) in [(by_lon, (0, step)), (by_lat, (step, 0))]:
        rise = surface.intensity(lat + north, lon + east) - surface.intensity(lat - north, lon - east)
        np.testing.assert_allclose(
            matrix @ to_pixels @ surface.y, rise / np.radians(2 * step), rtol=0, atol=1e-9
        )


def test_minimum_within_bounds():
    surface = starry.Map(1, amp=2)
    surface[1, 0], surface[1, 1] = 0.3, 0.1
    lat, lon, value, info = surface.minimize(bounds=((0, 60), (0, 90)), return_info=True)
    assert (lat, lon) == (60, 90) and info.fun == value / 2
    assert value == pytest.approx(2 * (1 + 0.05 * np.sqrt(3)) / np.pi, abs=1e-15)
    assert surface.minimize(bounds=((-40, 40), (100, 260)))[2] == pytest.approx(
        surface.minimize()[2], abs=1e-12
    )


def test_a_file_has_north_on_top_and_an_array_south(tmp_path):
    rows = np.repeat([51, 153], 10).astype(np.uint8)[:, None] * np.ones(40, np.uint8)
    Image.fromarray(rows).convert("RGB").save(tmp_path / "bands.png")
    from_file, from_array = starry.Map(2), starry.Map(2)
    from_file.load(str(tmp_path / "bands"))
    from_array.load(rows[::-1] / 255)
    np.testing.assert_allclose(from_file.y, from_array.y, rtol=0, atol=1e-7)  # Matplotlib reads float32.
    assert from_file.y[1] < 0 and from_file.amp == pytest.approx(0.4 * np.pi, abs=1e-7)


def test_load_with_an_extent_and_force_psd():
    image, plain, shifted = np.linspace(-0.5, 1, 40) * np.ones((20, 1)), starry.Map(3), starry.Map(3)
    plain.load(image, force_psd=True)
    shifted.load(image, extent=(0, 360, -90, 90), force_psd=True)
    shifted.rotate([0, 1, 0], 180)
    np.testing.assert_allclose(shifted.y, plain.y, rtol=0, atol=1e-12)
    assert 0 <= plain.minimize()[2] < 1e-12


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: starry.Map(1, rv=True, reflected=True), "Radial velocities"),
        (lambda: starry.Map(1, oblate=True, rv=True), "Oblate"),
        (lambda: starry.DopplerMap(ydeg=15), "Doppler"),
        (lambda: starry.Map(1, reflected=True, source_npts=30), "finite size"),
        (lambda: starry.Map(1, reflected=True, roughness=20), "Oren-Nayar"),
        (lambda: starry.Map(1, nw=2).minimize(), "one wavelength"),
    ],
)
def test_what_is_left_out_says_so(call, message):
    with pytest.raises(NotImplementedError, match=message):
        call()


def test_theano_variables_point_to_pytensor():
    variable = type("TensorVariable", (), {"__module__": "theano.tensor.var"})()
    with pytest.raises(TypeError, match="PyTensor"):
        starry.Map(udeg=2)[1:] = [variable, 0.1]


@pytest.mark.parametrize(
    ("index", "value", "message"),
    [
        ((0, 0), 2, "amp"),
        ((slice(None), 0), 2, "amp"),
        (0, 1, "fixed"),
        (3, 0.1, "from 0 to 2"),
        ((2, 0), 0.1, "from 0 to 1"),
        (([1], 0), 0.1, "integer or a slice"),
        ((1, 0, 0), 0.1, "index this map"),
        ((1, slice(None)), [1, 2], "does not fit"),
        ((1, 0), np.nan, "finite"),
        ((slice(None), slice(None)), [0, 1, 1, 1], "would be 0"),
    ],
)
def test_a_bad_assignment_changes_nothing(index, value, message):
    surface = mapped(starry, 1, 2, amp=2)
    before = surface.flux(**PATH)
    with pytest.raises(ValueError, match=message):
        surface[index] = value
    assert np.array_equal(surface.flux(**PATH), before)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: starry.Map(-1), "at least 0"),
        (lambda: starry.Map(10**6), "200"),
        (lambda: starry.Map(1).render(projection="flat"), "projection"),
        (lambda: starry.Map(1).load("jupiter"), "not included"),
        (lambda: starry.Map(1).solve(), "set_data"),
        (lambda: starry.Map(1).draw(), "solve"),
        (lambda: starry.Map(1).set_prior(), "cho_L"),
        (lambda: starry.Secondary(starry.Map()), "porb or a"),
        (lambda: starry.Primary(starry.Map(), length_unit=units.kg), "length_unit"),
        (lambda: starry.System(*star_and_planet(starry), order=3), "order"),
        (lambda: starry.System(*star_and_planet(starry), texp=-1), "texp"),
        (lambda: starry.System(*star_and_planet(starry, ecc=1.2)).flux(0), "ecc"),
        (lambda: starry.System(*star_and_planet(starry, ecc=1.0)).position(0), "ecc"),
        (lambda: starry.System(*star_and_planet(starry, star={"m": 0}, m=0)).flux(0), "masses"),
        (lambda: starry.System(starry.Primary(starry.Map(reflected=True))), "source of light"),
        (lambda: starry.System(starry.Primary(starry.Map(nw=2)), star_and_planet(starry)[1]), "nw"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_an_unknown_keyword_warns():
    with pytest.warns(UserWarning, match="'b'"):
        assert starry.Map(0, 2).flux(b=0.5) == pytest.approx(1, abs=1e-15)


def test_show_draws_the_rendered_image_upright():
    surface, (figure, ax) = mapped(starry, 2), pyplot.subplots()
    norm = Normalize(0, 1)
    assert surface.show(ax=ax, projection="rect", res=8, norm=norm, colorbar=True) is None
    surface.show(ax=ax, image=np.eye(3))
    pyplot.close(figure)
    assert np.array_equal(ax.images[0].get_array()[::-1], surface.render(res=8, projection="rect"))
    assert ax.images[0].origin == "upper" and ax.images[0].norm is norm
    assert np.array_equal(ax.images[1].get_array()[::-1], np.eye(3))


@pytest.mark.parametrize(
    ("show", "name", "frames"),
    [
        (lambda **file: mapped(starry, 0, 2).show(**file), "disk.png", 1),
        (lambda **file: mapped(starry, 2).show(projection="moll", **file), "map.png", 1),
        (lambda **file: mapped(starry, 2).show(theta=[0, 60, 120], **file), "spin.gif", 3),
        (lambda **file: mapped(starry, 1, reflected=True).show(xs=[-1, 1], **file), "phases.gif", 2),
        (lambda **file: starry.System(*star_and_planet(starry)).show([0.08, 0.1], **file), "transit.gif", 2),
    ],
)
def test_show_writes_files(tmp_path, show, name, frames):
    show(file=str(tmp_path / name), res=20, figsize=(3, 2), dpi=40)
    with Image.open(tmp_path / name) as picture:
        assert picture.size == (120, 80) and picture.n_frames == frames


def test_copies_and_the_stored_sample(system):
    stored = pickle.loads((ROOT / "tests/samples/compat_system_v1.pickle").read_bytes())
    for other in (stored, pickle.loads(pickle.dumps(system)), copy.deepcopy(system)):
        np.testing.assert_allclose(other.flux(TIMES), system.flux(TIMES), rtol=0, atol=1e-14)
    with pytest.raises(ValueError, match="upgrade"):
        copy.copy(system).__setstate__({"format_version": 2})


def test_a_light_curve_needs_numpy_alone():
    script = """
import sys, starry_rs.compat as starry
starry.System(starry.Primary(starry.Map(udeg=2)), starry.Secondary(starry.Map(1), porb=3, r=0.1)).flux([0, 1])
print(*{"scipy", "astropy", "matplotlib"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
