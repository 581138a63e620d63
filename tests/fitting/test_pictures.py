"""What the pictures of a fit show, and what it prints."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from starry_rs import Primary, Secondary, System, fit, write_system
from starry_rs._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def line(axes, label):
    (found,) = (one for one in axes.lines if one.get_label() == label)
    return found.get_data()


def bins(axes):
    (found,) = (one for one in axes.containers if one.get_label() == "Binned")
    return [np.asarray(values, float) for values in found.lines[0].get_data()]


@pytest.fixture(scope="module")
def visits():
    """Three visits of a faint eclipse on an eccentric orbit, each with a ramp that is ten times deeper."""
    planet = Secondary(lmax=0, L=3e-4, r=0.05, a=20, inc=90, porb=3.7, t0=0, ecc=0.2, w=10)
    system, rng, data = System(Primary(u=[], r_m=2e8), planet), np.random.default_rng(0), {}
    for orbit in (0, 40, 43):
        time = system["b.t_eclipse"] + 3.7 * orbit + np.linspace(-0.1, 0.07, 900)
        ramp = 1 + 3e-3 * np.exp(-(time - time[0]) / 0.01)
        data[f"visit {orbit}"] = time, 500 * (system.flux(time) * ramp + rng.normal(0, 8e-4, 900)), 0.4
    return fit(system, data, ramp=True, plain=True)


@pytest.mark.parametrize(("method", "unit"), [("plot_lightcurve", 1), ("plot_events", 1e6)])
def test_visits_are_stacked_about_their_eclipse_in_bins_that_show_it(visits, method, unit):
    above, below = getattr(visits, method)().axes
    assert below.get_xlabel() == "Time from mid-eclipse (hours)"
    hours, flux = bins(above)
    inside, outside = flux[np.abs(hours) < 0.6] / unit, flux[np.abs(hours) > 0.9] / unit
    assert len(inside) >= 3 and inside.max() < outside.min()
    assert outside.mean() - inside.mean() == pytest.approx(3e-4, abs=1e-4)
    assert len(bins(getattr(visits, method)(bins=7).axes[0])[0]) == 7


def test_the_raw_data_show_their_systematics(visits):
    figure = visits.plot_raw()
    assert [axes.get_title("left") for axes in figure.axes[::2]] == ["visit 0", "visit 40", "visit 43"]
    for label in ("Model", "Systematics"):
        flux = line(figure.axes[0], label)[1]
        assert flux[0] - flux[-1] == pytest.approx(3e-3, rel=0.2)


def test_each_event_of_a_binary_has_a_close_up_with_residuals_of_the_total_light():
    system = System(Primary(u=[0.3], r_m=1e9), Secondary(r=1.5, L=1.2, a=25, inc=89, porb=20, t0=2))
    time = np.linspace(0, 15, 3000)
    flux = system.flux(time) / 2.2 + np.random.default_rng(0).normal(0, 1e-4, time.size)
    transit, residuals, eclipse, _ = fit(system, (time, flux, 1e-4), plain=True).plot_events().axes
    assert [axes.get_title("left") for axes in (transit, eclipse)] == ["Transit of b", "Eclipse of b"]
    for axes, middle in ((transit, 2), (eclipse, 12)):
        assert line(axes, "Model")[1].min() == pytest.approx(system.flux(middle), abs=1e-3)
    assert np.std(residuals.containers[0].lines[0].get_ydata().astype(float)) == pytest.approx(100, rel=0.15)


def test_a_dark_planet_has_no_eclipse_to_show(dark_planet, observe):
    with pytest.raises(ValueError, match="no transit or eclipse"):
        fit(dark_planet(), observe(dark_planet(), 1.3, 1.7, 50), plain=True).plot_events()


def test_velocities_are_folded_without_their_process(dark_planet):
    system, time = dark_planet(K=10, porb=0.7), np.linspace(0, 30, 90)
    activity = 30 * np.sin(time / 2)
    velocity = system.velocity(time) + activity + np.random.default_rng(0).normal(0, 1, 90)
    series, _, folded = (
        fit(system, velocities=(time, velocity, 1.0), free="b.K", gp="sho").plot_velocities().axes
    )
    days, process = line(series, "With the process")
    assert np.std(np.interp(time, days, process) - activity) < 1
    phase, shown = (np.asarray(values, float) for values in folded.containers[0].lines[0].get_data())
    assert_allclose(shown, system.velocity(0.7 * phase), atol=4)


def test_the_command_saves_pdf_and_prints_its_choices_as_flags(
    dark_planet, observe, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    data = observe(dark_planet(), -0.1, 0.1, 200, seed=1)
    np.savetxt("data.csv", np.c_[data.time, data.flux, data.error], delimiter=",", header="time,flux,error")
    write_system(dark_planet(), "system.toml")
    assert (
        main(
            [
                "fit",
                "data.csv",
                "system.toml",
                "--free",
                "b.r",
                "--exposure-time",
                "0",
                "--format",
                "pdf",
                "--out",
                "out",
            ]
        )
        == 0
    )
    printed, page = capsys.readouterr().out, (tmp_path / "out/report.html").read_text("utf-8")
    assert (tmp_path / "out/raw.pdf").read_bytes().startswith(b"%PDF") and not list(
        tmp_path.glob("out/*.png")
    )
    assert "data:image/png" in page

    choices = json.loads((tmp_path / "out/result.json").read_text("utf-8"))["choices"]
    assert choices and all(one["what"] in printed and one["what"] in page for one in choices)
    places = [printed.index(words) for words in ("b.r ", "b.duration", "gp_sigma", "--gp")]
    assert places == sorted(places) and "b.duration" in page
