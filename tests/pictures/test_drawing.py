"""`show` and `animate`, of maps and of systems."""

import sys
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.animation import Animation
from matplotlib.figure import Figure
from PIL import Image
from starry_rs import Map, Primary, Secondary, System

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def surface():
    surface = Map(6, inc=60, obl=15)
    surface.add_gaussian(25, 2, lat=30, lon=60)
    return surface


def drawn(ax):
    return ax.images[0].get_array().filled(np.nan)


@pytest.mark.parametrize("projection", ["ortho", "rect", "moll"])
def test_show_draws_the_rendered_image_with_a_bar_and_a_graticule(surface, projection, tmp_path):
    figure = surface.show(40, projection, 20, file=tmp_path / "map.png")
    ax = figure.axes[0]
    np.testing.assert_array_equal(drawn(ax), surface.render(40, projection, 20))
    assert ax.images[0].colorbar is not None
    assert np.isfinite(ax.lines[0].get_xdata()).sum() > 1000
    with Image.open(tmp_path / "map.png") as picture:
        assert picture.format == "PNG"
    assert plt.get_fignums() == []


@pytest.mark.parametrize("projection", ["ortho", "moll"])
def test_nothing_is_drawn_off_the_map(surface, projection):
    figure = surface.show(15, projection, colorbar=False)
    figure.canvas.draw()
    rows, columns = np.nonzero((np.asarray(figure.canvas.buffer_rgba())[::-1] < 255).any(axis=2))
    x, y = figure.axes[0].transData.inverted().transform(np.c_[columns, rows] + 0.5).T
    radius = np.hypot(x, y) if projection == "ortho" else np.hypot(x / 180, y / 90)
    assert 0.99 < radius.max() < 1.015


@pytest.mark.parametrize("projection", ["ortho", "rect", "moll"])
def test_the_graticule_crosses_on_a_spot_at_a_crossing(surface, projection):
    surface.reset()
    surface.inc, surface.obl = 60, 15
    surface.add_gaussian(25, 2, lat=30, lon=60)
    ax = surface.show(200, projection, theta=-40).axes[0]
    image, (left, right, bottom, top) = drawn(ax), ax.images[0].get_extent()
    row, column = np.add(np.unravel_index(np.nanargmax(image), image.shape), 0.5) / image.shape
    x, y = ax.lines[0].get_data()
    gaps = np.hypot(x - left - column * (right - left), y - top + row * (top - bottom)) / (top - bottom)
    # A parallel and a meridian each have a point within a pixel of the peak.
    assert np.ptp(np.flatnonzero(gaps < 1 / 200)) > 200


def test_show_uses_the_axes_that_it_is_given(surface):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert surface.show(10, ax=right, colorbar=False, grid=False, vmin=0, vmax=2) is figure
    assert (len(figure.axes), len(left.images), right.images[0].get_clim()) == (2, 0, (0, 2))
    assert not right.lines[0].get_visible()


def test_a_dark_body_shows_its_map_and_a_uniform_one_no_noise():
    planet = Secondary(lmax=1, nwav=2, L=[0, 1e-3])
    planet[1, 1] = [0.5, 0]
    expected = Map(1, y=[1, 0, 0, 0.5]).render(10)
    np.testing.assert_allclose(drawn(planet.show(10).axes[0]), expected, rtol=0, atol=1e-15)
    assert planet.show(10, band=1).axes[0].images[0].get_clim() == pytest.approx((0, 1.5e-3 / np.pi))


def test_show_draws_the_night_side(surface):
    image = drawn(surface.show(10, xs=-5, ys=0, zs=0).axes[0])
    assert np.nanmax(image[:, 5:]) == 0 < np.nanmin(image[:, :5])


@pytest.mark.parametrize(
    "options", [{"frames": 3}, {"frames": 3, "projection": "moll"}, {"xs": [-9, 0, 9], "ys": 0, "zs": 3}]
)
def test_animate_writes_a_gif_whose_frames_differ(surface, options, tmp_path):
    movie = surface.animate(20, file=tmp_path / "map.gif", **options)
    assert isinstance(movie, Animation)
    # Pillow would merge frames that are the same.
    with Image.open(tmp_path / "map.gif") as gif:
        assert (gif.format, gif.n_frames, gif.info["duration"]) == ("GIF", 3, 80)


def test_the_quick_gif_has_the_frames_that_matplotlib_would_draw(surface, tmp_path):
    movie = surface.animate(30, theta=[0, 120], file=tmp_path / "quick.gif")
    movie.save(tmp_path / "slow.gif", writer="pillow")
    with Image.open(tmp_path / "quick.gif") as quick, Image.open(tmp_path / "slow.gif") as slow:
        for gif in (quick, slow):
            gif.seek(1)
        difference = np.asarray(quick.convert("RGB"), dtype=int) - np.asarray(slow.convert("RGB"))
    # The two palettes differ. A line left over from the first frame would differ by more.
    assert np.abs(difference).max() < 48


@pytest.mark.parametrize("name", ["map.gif", "map.html"])
def test_animate_in_the_users_axes(surface, name, tmp_path):
    surface.animate(10, frames=2, colorbar=False, ax=Figure(figsize=(1, 1)).subplots(), file=tmp_path / name)
    assert (b"GIF89a" if name == "map.gif" else b"data:image/png") in (tmp_path / name).read_bytes()


def test_a_notebook_shows_each_picture_once(surface, monkeypatch):
    shown, shell = [], SimpleNamespace(kernel=None, execution_count=1)
    display = SimpleNamespace(display=lambda bundle, raw: shown.append(bundle))
    Figure().canvas.draw()  # Matplotlib looks for IPython on its first canvas, and must not find the mock.
    plt.close(plt.figure())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell, display=display))
    figure, movie = surface.show(10), surface.animate(10, frames=2)
    figure._ipython_display_()
    movie._ipython_display_()
    assert len(shown) == 2
    assert shown[0]["image/png"].startswith(b"\x89PNG")
    assert "data:image/gif;base64,R0lGOD" in shown[1]["text/html"]
    shell.execution_count += 1
    figure._ipython_display_()
    assert len(shown) == 3


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("show", {"theta": [0, 90]}, "animate"),
        ("show", {"file": "map.nonsense"}, "nonsense"),
        ("animate", {"file": "map.png"}, "gif"),
        ("animate", {"frames": 0}, "frames"),
        ("animate", {"theta": []}, "empty"),
        ("animate", {"fps": 0}, "fps"),
    ],
)
def test_bad_options_leave_no_file(surface, method, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        getattr(surface, method)(10, **options)
    assert list(tmp_path.iterdir()) == []


@pytest.fixture
def system():
    planet = Secondary(lmax=1, r=0.2, L=1e-3, a=4, porb=1, inc=88, albedo=0.3, t0=0)
    moon = Secondary(parent=planet, r=0.05, a=0.5, porb=0.2, name="moon")
    return System(Primary(u=[0.4, 0.2]), planet, moon)


def test_a_system_is_animated_beside_its_light_curve(system, tmp_path):
    time = np.linspace(0, 0.9, 50)
    changed = {"parameters": {"b.r": 0.3}, "exposure_time": 0.01}
    movie = system.show(time, tmp_path / "orbits.gif", frames=3, res=12, **changed)
    with Image.open(tmp_path / "orbits.gif") as gif:
        assert gif.n_frames == 3
    orbits, curve, *close_ups = movie._fig.axes
    np.testing.assert_array_equal(curve.lines[0].get_ydata(), system.flux(time, **changed))
    centres = np.transpose([disc.center for disc in orbits.patches])
    np.testing.assert_array_equal(centres, system.position(time)[:2, :, -1])
    assert [disc.radius for disc in orbits.patches] == [1, 0.3, 0.05]
    assert [ax.texts[0].get_text() for ax in close_ups] == ["A", "b", "moon"]
    assert system["b.r"] == 0.2


def test_a_close_up_adds_up_to_the_bodys_flux(system):
    system["b.y[1,1]"] = 0.3
    face = drawn(system.show([0.3], res=300)._fig.axes[3])
    assert np.nansum(face) / 150**2 == pytest.approx(system.flux([0.3], total=False)[1, 0], rel=1e-3)


@pytest.mark.parametrize("r", [0, 1e-6, 0.2])
def test_the_star_hides_a_close_up_of_any_size(system, r):
    ax = system.show([0.5], parameters={"b.r": r}, res=8)._fig.axes[3]
    shadow = ax.patches[2]
    assert shadow.get_visible()
    assert np.hypot(*shadow.center) + 1 < shadow.radius <= 200


def test_a_lone_star_and_bands_and_disordered_times():
    system = System(Primary(nwav=2, u=[[0.1, 0.5]]))
    curve = system.show([2, np.nan, 1], band=1, res=8)._fig.axes[1].lines[0]
    assert list(curve.get_xdata()) == [1, 2]
    with pytest.raises(ValueError, match="time"):
        system.show([])
