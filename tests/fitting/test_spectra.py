"""From many bands to a spectrum: binning, the white fit, the common mode, limb darkening, maps and files."""

import functools
import json
import os
import pickle
import signal
import subprocess
import sys
import time as clock
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from fitting.spectra import ORBIT, planet, slow_noise, transits
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from starry_rs import (
    LightCurve,
    Primary,
    Secondary,
    System,
    fit,
    fit_bands,
    load,
    read_lightcurve,
    read_lightcurves,
    write_system,
)
from starry_rs._bands import jobs, stack_fit
from starry_rs._cli import main
from support import need, shared_file

FREE = ["b.r", "A.u"]
WHITE = ["b.a", "b.impact", "b.t0"]


def coverage(spectra, name, truths):
    return np.mean(
        [
            (one[f"{name}_low"] < truth) & (truth < one[f"{name}_high"])
            for one, truth in zip(spectra, truths, strict=True)
        ]
    )


class TestBinning:
    def test_a_bin_is_the_weighted_mean_of_its_bands(self):
        rng, time = np.random.default_rng(0), np.linspace(-0.14, 0.14, 200)
        errors = rng.uniform(3e-4, 2e-3, 12)
        flux = planet().flux(time)[:, None] + errors * rng.normal(size=(200, 12))
        curve = LightCurve(time, flux, errors, wavelength=1.05 + 0.1 * np.arange(12))
        results = fit_bands(planet(), curve, free="b.r", edges=[1.1, 1.5, 1.52, 2.0], plain=True)
        spectrum = results.spectrum()
        assert_allclose([spectrum["wavelength_low"], spectrum["wavelength_high"]], [[1.1, 1.5], [1.5, 2.0]])
        for row, own in zip(spectrum, (slice(1, 5), slice(5, 10)), strict=True):
            weights = errors[own] ** -2
            mean = (time, flux[:, own] @ weights / weights.sum(), weights.sum() ** -0.5)
            expected = fit(planet(), mean, free="b.r", plain=True).parameters["b.r"]
            assert row["b.r"] == pytest.approx(expected["value"], abs=1e-3 * expected["error"])
            assert row["b.r_error"] == pytest.approx(expected["error"], rel=1e-3)

    def test_a_resolution_sets_the_steps_and_one_bands_spike_is_left_out(self):
        curve, _ = transits(160, 100)
        clean = fit_bands(planet(), curve, free="b.r", resolution=5).spectrum()
        assert_allclose(np.diff(np.log(clean["wavelength"])), 0.2, atol=0.11)
        assert_allclose(np.log(clean["wavelength_high"] / clean["wavelength_low"])[:8], 0.2, atol=0.011)
        flux = curve.flux.copy()
        flux[50, 3] *= 1.008
        spiked = fit_bands(planet(), curve.replace(flux=flux), free="b.r", resolution=5).spectrum()
        assert spiked["b.r"][0] == pytest.approx(clean["b.r"][0], abs=0.1 * clean["b.r_error"][0])

    @pytest.mark.parametrize(
        ("options", "words"),
        [
            ({"resolution": 0}, "above 0"),
            ({"resolution": 10, "edges": [1, 2]}, "give one"),
            ({"edges": [1000, 2000]}, "in µm"),
            ({"edges": [1, 3, 2]}, "in order"),
            ({"limb_darkening_sigma": 0.1}, "give that too"),
            ({"limb_darkening": [0.3, 0.2]}, "the star's u"),
            ({"limb_darkening": {"wavelength": [0.5, 0.6], "u1": [0.1, 0.2]}}, "covers 0.5 to 0.6"),
            ({"limb_darkening": lambda low, high: [np.nan]}, "finite"),
            ({"each_band": True}, "needs out"),
        ],
    )
    def test_mistakes_are_refused(self, options, words):
        with pytest.raises(ValueError, match=words):
            fit_bands(planet(), transits(5, 50)[0], free="b.r", **options)


class TestLimbDarkening:
    @staticmethod
    def law(wavelength):
        return np.column_stack([0.5 - 0.08 * wavelength, 0.1 + 0.02 * wavelength])

    def forms(self, folder):
        wavelength = np.array([0.5, 3.0, 6.0])
        columns = dict(zip(["wavelength", "u1", "u2"], [wavelength, *self.law(wavelength).T], strict=True))
        pd.DataFrame(columns | {"u1_err": 0.1}).to_csv(folder / "u.csv", index=False)
        np.savetxt(folder / "u.txt", rows := np.column_stack(list(columns.values())))
        (folder / "nm.csv").write_text(
            "wavelength (nm),u1,u2\n" + "".join(f"{1000 * w},{a},{b}\n" for w, a, b in rows)
        )
        files = [folder / name for name in ("u.csv", "u.txt", "nm.csv")]
        return [
            *files,
            columns,
            rows,
            Table(columns),
            pd.DataFrame(columns),
            (wavelength, self.law(wavelength)),
        ]

    def test_each_form_is_held(self, tmp_path):
        curve, _ = transits(5, 100, u=self.law)
        options = {"free": "b.r", "baseline": 1, "plain": True}
        each = [
            fit(planet(self.law(band.wavelength)[0]), band, **options).system["b.r"] for band in curve.bands()
        ]
        for form in self.forms(tmp_path):
            results = fit_bands(planet(u=None), curve, limb_darkening=form, **options)
            assert_allclose(results.spectrum()["b.r"], each, rtol=0, atol=1e-6)
        assert_allclose(results["5"].system["A.u"], [0.1, 0.2])

    @pytest.mark.parametrize("free", [["b.r"], FREE, ["b.r", "A.q"]])
    def test_a_function_of_the_ends_gives_a_prior(self, free):
        curve, _ = transits(5, 100, u=self.law)
        curve = curve.replace(wavelength_range=curve.wavelength[:, None] + [-0.1, 0.1])
        options = {"baseline": 1, "plain": True}
        results = fit_bands(
            planet(),
            curve,
            free=free,
            limb_darkening=lambda low, high: self.law((low + high) / 2)[0],
            limb_darkening_sigma=0.03,
            **options,
        )
        band = curve.bands()[1]
        expected = fit(
            planet(), band, free=FREE, priors={"A.u": (self.law(band.wavelength)[0], 0.03)}, **options
        )
        assert_allclose(results["2"].system["A.u"], expected.system["A.u"], atol=2e-4)
        assert results.spectrum()["b.r_error"][1] == pytest.approx(
            expected.parameters["b.r"]["error"], rel=0.01
        )


class TestSharedErrors:
    def test_the_white_fit_is_held_unless_free_and_its_priors_free_nothing(self):
        curve, radii = transits(8)
        start = planet(a=10.0, impact=0.5, t0=0.01)
        results = fit_bands(start, curve, white=[*WHITE, "b.r", "A.u"], free="b.r", priors={"b.a": (11, 1)})
        for name, truth in ORBIT.items():
            assert results["3"].system[f"b.{name}"] == results.white.system[f"b.{name}"]
            assert results.white.system[f"b.{name}"] == pytest.approx(truth, abs=0.03 * truth + 0.03)
        assert [name for name in results["3"].parameters if "." in name] == ["b.r"]
        spectrum = results.spectrum()
        assert np.abs((spectrum["b.r"] - radii) / spectrum["b.r_error"]).max() < 3

    @pytest.mark.long
    @pytest.mark.filterwarnings("ignore:white. the errors were rescaled")
    @pytest.mark.parametrize(("common_mode", "count"), [(True, 8), (False, 8), (True, 3)])
    def test_the_covariance_is_that_of_repeated_observations(self, common_mode, count):
        """With the noise known, the scatter of the mean radius and of a difference is what is promised."""
        time, rng = np.linspace(-0.14, 0.14, 150), np.random.default_rng(1)
        found, promised = [], []
        options = {
            "white": WHITE,
            "free": "b.r",
            "common_mode": common_mode,
            "rescale_errors": True,
            "plain": True,
        }
        vectors = np.array([np.full(count, 1 / count), np.eye(count)[0] - np.eye(count)[1]])
        for _ in range(70):
            flux = (
                planet().flux(time)[:, None]
                + rng.normal(0, 4e-4, (150, 1))
                + rng.normal(0, 5e-4, (150, count))
            )
            results = fit_bands(
                planet(), LightCurve(time, flux, 6e-4, wavelength=np.arange(1, count + 1)), **options
            )
            found.append(vectors @ (results.spectrum()["b.r"] - 0.12))
            promised.append(np.diag(vectors @ results.covariance("b.r") @ vectors.T))
        assert_allclose(np.std(found, axis=0), np.mean(promised, axis=0) ** 0.5, rtol=0.2)

    def test_a_common_mode_is_chosen_only_where_noise_is_shared(self):
        apart = fit_bands(planet(), transits(12)[0], free="b.r")
        covariance = apart.covariance("b.r")
        assert "decorrelate[common_mode]" not in apart["1"].parameters
        assert_allclose(covariance, np.diag(apart.spectrum()["b.r_error"] ** 2))
        curve, _ = transits(12, shared=8e-4)
        results = fit_bands(planet(), curve, free="b.r")
        spectrum = results.spectrum()
        assert "common_mode=False" in str(results) and spectrum["rms"].max() < 6e-4
        assert_allclose(
            np.diag(results.covariance("b.transit_depth")), spectrum["b.transit_depth_error"] ** 2
        )
        assert (spectrum["b.r_error"] > 2 * spectrum["b.r_error_independent"]).all()
        assert fit_bands(planet(), curve, free="b.r", common_mode=False).spectrum()["rms"].min() > 8e-4

    @pytest.mark.long
    @pytest.mark.parametrize("sample", [False, True])
    def test_intervals_hold_over_a_thousand_bands(self, sample):
        """Each of 25 transits has 40 bands with too small errors, slow noise, and noise in common."""
        observed = [transits(40, 160, 4e-4, seed, white=6e-4, slow=2e-4, shared=3e-4) for seed in range(25)]
        spectra = [fit_bands(planet(), curve, free=FREE, sample=sample).spectrum() for curve, _ in observed]
        assert 0.62 < coverage(spectra, "b.r", [radii for _, radii in observed]) < 0.76

    @pytest.mark.long
    def test_an_eclipse_of_20_ppm_has_no_bias_over_a_thousand_bands(self):
        time, rng, spectra = np.linspace(1.86, 2.14, 160), np.random.default_rng(0), []
        truth = System(Primary(r_m=5e8), Secondary(r=0.05, eclipse_depth=20e-6, **ORBIT)).flux(time)[:, None]
        for _ in range(25):
            shared = rng.normal(0, 5e-5, (160, 1)) + slow_noise(rng, time, 1e-5, 0.02, 1)
            flux = truth + shared + rng.normal(0, 3e-4, (160, 40)) + slow_noise(rng, time, 5e-5, 0.02, 40)
            system = System(Primary(r_m=5e8), Secondary(r=0.05, lmax=0, **ORBIT), exposure_time=0)
            spectra.append(
                fit_bands(system, LightCurve(time, flux, 2e-4, wavelength=range(1, 41))).spectrum()
            )
        means = [one["b.eclipse_depth"].mean() for one in spectra]
        assert abs(np.mean(means) - 20e-6) < 3 * np.std(means) / 5 < 12e-6
        assert 0.62 < coverage(spectra, "b.eclipse_depth", [20e-6] * 25) < 0.76


def test_the_scatter_and_the_red_noise_are_measured():
    options = {"free": "b.r", "baseline": 1, "plain": True, "rescale_errors": True}
    white = fit_bands(planet(), transits(30, 640)[0], **options).spectrum()
    assert white["rms"].mean() == pytest.approx(5e-4, rel=0.02)
    assert white["red_noise"].mean() == pytest.approx(1, abs=0.08)
    with pytest.warns(UserWarning, match="the residuals are correlated"):
        assert (
            fit_bands(planet(), transits(30, 640, slow=5e-4)[0], **options).spectrum()["red_noise"].mean() > 2
        )


def test_nights_with_labels_keep_all_their_samples():
    curve, radii = transits(4, 150, shared=5e-4)
    late = curve.time > 0.1
    curve = curve.replace(time=curve.time + 4 * late, instrument=np.where(late, "second", "first"))
    results = fit_bands(planet(), curve, white="b.t0", free="b.r", common_mode=True, sample=False)
    assert [result.n for result in results.values()] == [150] * 4
    assert_allclose(results.spectrum()["b.r"], radii, atol=3 * results.spectrum()["b.r_error"].min())


def test_a_batch_has_the_temperatures_of_fit():
    time, depths = np.linspace(1.86, 2.14, 200), np.array([1e-5, 1e-3, 2e-3, 3e-3])
    light = System(Primary(r_m=5e8), Secondary(r=0.1, eclipse_depth=1.0, **ORBIT)).flux(time) - 1
    flux = 1 + np.outer(light, depths) + np.random.default_rng(0).normal(0, 3e-4, (200, 4))
    curve = LightCurve(time, flux, 3e-4, wavelength=[2, 3, 4, 5])
    system = System(Primary(r_m=5e8, teff=5000), Secondary(r=0.1, lmax=0, **ORBIT), exposure_time=0)
    results = fit_bands(system, curve)
    spectrum = results.spectrum()
    for row, result in list(zip(spectrum, results.values(), strict=True))[1:]:
        expected = result.maps["b"]["temperature"]
        assert row["b.temperature_day"] == pytest.approx(expected["day"], rel=1e-9)
        assert row["b.temperature_day_error"] == pytest.approx(expected["day_error"], rel=0.1)
    assert np.isnan(spectrum["b.temperature_day"][0]) and spectrum["b.temperature_day_high"][0] < 1500


def test_a_joint_fit_has_a_spectrum():
    bands = dict(zip("cab", transits(3)[0].bands()[::-1], strict=True))
    result = fit(planet(), bands, free="b.t0", per_file="b.r", baseline=1, plain=True)
    spectrum = result.spectrum()
    assert list(spectrum["band"]) == ["b", "a", "c"] and "b.t0" not in spectrum.colnames
    assert spectrum["b.r_error"][0] == result.parameters["b.r@b"]["error"]
    assert_allclose(spectrum["b.transit_depth"], spectrum["b.r"] ** 2)
    assert_allclose(spectrum["rms"], 5e-4, rtol=0.1)


@pytest.fixture(scope="module")
def two_regions():
    """A hot cap with a feature in emission, on a planet that has one in absorption elsewhere."""
    wavelength, time = np.linspace(2, 5, 6), np.linspace(-0.65, 0.65, 900)
    feature = np.exp(-((wavelength - 3.5) ** 2))
    hot, cool = 4e-3 * (1 + 0.5 * feature), 1.5e-3 * (1 - 0.5 * feature)
    orbit = {"r": 0.15, "a": 5.0, "inc": 84.0, "porb": 1.0, "t0": -0.5}
    # The hemisphere about longitude 0 has the Legendre series 1/2 + 3P₁/4 − 7P₃/16 + 11P₅/32 − 75P₇/256.
    cap = np.zeros(64)
    for degree, size in ((0, 1 / 2), (1, 3 / 4), (3, -7 / 16), (5, 11 / 32), (7, -75 / 256)):
        cap[degree * (degree + 1)] = size / (2 * degree + 1) ** 0.5
    rng, flux = np.random.default_rng(0), []
    for day, night in zip(hot, cool, strict=True):
        c = (day - night) * cap + night * np.eye(64)[0]
        body = Secondary(lmax=7, L=c[0], y=c / c[0], **orbit)
        flux.append(System(Primary(u=[0.1, 0.1], r_m=5e8), body).flux(time) + rng.normal(0, 2e-5, time.size))
    system = System(Primary(u=[0.1, 0.1], r_m=5e8), Secondary(lmax=5, **orbit), exposure_time=0)
    curve = LightCurve(time, np.transpose(flux), 2e-5, wavelength=wavelength)
    return system, curve, hot, cool


@pytest.fixture(scope="module")
def mapped(two_regions):
    system, curve, hot, cool = two_regions
    return fit_bands(system, curve), hot, cool


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
class TestMaps:
    def test_the_bands_share_one_basis(self, two_regions):
        system, curve, *_ = two_regions
        curve = curve.replace(error=curve.error * [1, 1, 30, 1, 5, 1])
        results = fit_bands(system, curve, lmax=3, eigencurves="auto", jitter=False, gp=None)
        shapes = [result._surfaces["b"]["shapes"] for result in results.values()]
        assert all(np.array_equal(one, shapes[0]) for one in shapes) and shapes[0].shape[1] < 15

    def test_a_phase_has_the_light_of_the_side_in_view(self, mapped):
        results, hot, cool = mapped
        for phase, truth in ((0.5, hot), (0, cool), (0.25, (hot + cool) / 2)):
            spectrum = results.phase_spectrum(phase)
            assert_allclose(spectrum["flux"], truth, rtol=0, atol=4e-5)
        assert_allclose(results.phase_spectrum(0.5)["flux"], results.spectrum()["b.eclipse_depth"], rtol=1e-4)
        assert_allclose(
            results.phase_spectrum(0.5)["flux_error"], results.spectrum()["b.eclipse_depth_error"], rtol=0.05
        )

    def test_a_region_has_the_mean_of_its_map(self, mapped):
        results, hot, _ = mapped
        assert_allclose(results.region_spectrum(20, 70, 180)["flux"], results.spectrum()["b.L"], rtol=1e-9)
        assert_allclose(results.region_spectrum(0, 0, 70)["flux"], hot, rtol=0.05)

    def test_two_kinds_of_region_give_back_both_spectra(self, mapped):
        """A map of low degree blurs their edge, so each spectrum has a tenth or so of the other."""
        results, hot, cool = mapped
        spectra = results.eigenspectra(2)
        assert np.average((spectra.meta["group"] == 1) == (np.abs(spectra.meta["lon"]) < 90)) > 0.9
        for name, truth in (("flux_1", hot), ("flux_2", cool)):
            assert (np.abs(spectra[name] - truth) < 0.12 * (hot - cool)).all()


class TestFolder:
    def test_it_loads_whole_with_one_page(self, tmp_path):
        curve, _ = transits(6, 120, shared=5e-4)
        results = fit_bands(planet(), curve, free=FREE, white="b.t0", sample=True, out=tmp_path)
        assert {path.name for path in tmp_path.iterdir()} == {
            *(".starry-rs.json", "bands.ecsv", "spectrum.ecsv", "result.json", "result.npz", "report.html"),
            *("spectrum.png", "images.png", "band_scatter.png", "white"),
        }
        assert json.loads((tmp_path / "result.json").read_text()) == results.to_dict()
        assert_array_equal(Table.read(tmp_path / "spectrum.ecsv"), results.spectrum())
        assert (tmp_path / "report.html").read_text().count("<img") == 4
        loaded = load(tmp_path)
        assert loaded.to_dict() == results.to_dict() and loaded["4"].to_dict() == results["4"].to_dict()
        assert_array_equal(loaded.covariance("b.r"), results.covariance("b.r"))
        assert load(tmp_path / "white").parameters == results.white.parameters

    def test_an_interrupted_run_mixes_nothing_and_resumes(self, tmp_path, monkeypatch):
        options = {"free": "b.r", "plain": True, "baseline": 1}
        fit_bands(planet(), {"old": transits(1, 60)[0].bands()[0]}, out=tmp_path, each_band=True, **options)
        curve, started, run = transits(24, 60)[0], [], jobs.BatchJob.run

        def counted(job):
            started.append(job.plan.stack.labels[0])
            if len(started) == 3:
                raise KeyboardInterrupt
            return run(job)

        monkeypatch.setattr(stack_fit, "_MOST_BANDS", 8)
        monkeypatch.setattr(jobs.BatchJob, "run", counted)
        with pytest.raises(KeyboardInterrupt), pytest.warns(UserWarning, match="earlier-1"):
            fit_bands(planet(), curve, out=tmp_path, **options)
        assert [path.name for path in tmp_path.glob("[!.]*")] == ["earlier-1"]
        assert load(tmp_path / "earlier-1")["old"].n == 60
        resumed = fit_bands(planet(), curve, out=tmp_path, **options)
        assert started == ["1", "9", "17", "17"] and not list(tmp_path.glob(".unfinished*"))
        assert resumed.to_dict() == fit_bands(planet(), curve, **options).to_dict()

    def test_a_file_of_the_users_is_not_replaced(self, tmp_path):
        (tmp_path / "spectrum.png").write_text("mine")
        with pytest.raises(FileExistsError, match=r"spectrum\.png"):
            fit_bands(planet(), transits(4, 60)[0], free="b.r", out=tmp_path)

    def test_the_stored_sample_opens(self):
        folder = Path(__file__).parents[1] / "samples/fit"
        results = pickle.loads((folder / "bands-v3.pickle").read_bytes())
        expected = Table.read(folder / "bands-v3.ecsv")
        assert_array_equal(results.spectrum()["b.r_error"], expected["b.r_error"])
        assert results["2"].parameters["b.r"]["value"] == pytest.approx(expected["b.r"][1], rel=1e-12)
        assert results.white.n == 40 and results.covariance("b.r")[0, 1] > 0


class TestCommand:
    @pytest.fixture
    def folder(self, tmp_path, monkeypatch):
        need("h5py")
        from files.eureka import write_stage4

        curve, _ = transits(24, 100, shared=5e-4)
        write_stage4(tmp_path / "S4.h5", 60000 + curve.time, curve.flux.T, curve.error.T, curve.wavelength)
        write_system(planet(t0=60000.0), tmp_path / "system.toml")
        (tmp_path / "u.csv").write_text("wavelength,u1,u2\n0.5,0.3,0.2\n6,0.3,0.2\n")
        monkeypatch.chdir(tmp_path)
        return tmp_path

    @pytest.mark.long
    def test_flags_keys_and_keywords_agree(self, folder, capsys):
        options = {
            "white": ["b.t0"],
            "edges": [1, 1.5, 2, 3, 5],
            "common_mode": True,
            "limb_darkening": "u.csv",
        }
        options |= {"limb_darkening_sigma": 0.05, "free": ["b.r"]}
        flags = "--white b.t0 --edges 1 1.5 2 3 5 --common-mode --limb-darkening u.csv"
        flags += " --limb-darkening-sigma 0.05"
        assert main(f"fit S4.h5 --system system.toml --free b.r {flags} --out flags".split()) == 0
        keys = "".join(f"{name} = {json.dumps(value)}\n" for name, value in options.items())
        Path("whole.toml").write_text(
            f'{Path("system.toml").read_text()}\n[[data]]\nfile = "S4.h5"\n[fit]\n{keys}'
        )
        assert main(["fit", "whole.toml", "--out", "keys", "--format", "pdf"]) == 0
        assert Path("keys/images.pdf").exists() and not list(Path("keys").rglob("*.png"))
        assert "The white light curve" in capsys.readouterr().out
        expected = fit_bands(planet(t0=60000.0), "S4.h5", **options).spectrum()
        for name in ("flags", "keys"):
            assert_allclose(Table.read(f"{name}/spectrum.ecsv")["b.r"], expected["b.r"], rtol=1e-9)

    @pytest.mark.long
    @pytest.mark.skipif(sys.platform != "linux", reason="it finds the workers in /proc")
    def test_workers_end_with_a_command_that_is_killed(self, folder):
        line = [
            "fit",
            "S4.h5",
            "--system",
            "system.toml",
            "--free",
            "b.r",
            "--plain",
            "--each-band",
            "--jobs",
            "2",
            "--quiet",
            "--out",
            "out",
        ]
        with subprocess.Popen(
            [sys.executable, "-m", "starry_rs", *line], stderr=subprocess.DEVNULL
        ) as command:
            while not any(folder.glob("out/*/result.json")) and command.poll() is None:
                clock.sleep(0.02)
            workers = Path(f"/proc/{command.pid}/task/{command.pid}/children").read_text().split()
            command.kill()

        def alive():
            states = {pid: Path(f"/proc/{pid}/stat") for pid in workers}
            return [
                pid for pid, path in states.items() if path.exists() and path.read_text().split()[2] != "Z"
            ]

        deadline = clock.monotonic() + 20
        while (left := alive()) and clock.monotonic() < deadline:
            clock.sleep(0.1)
        for pid in left:
            os.kill(int(pid), signal.SIGKILL)
        assert len(workers) >= 2 and not left


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
class TestHatP18b:
    """A transit with JWST's NIRISS. The reference is from batman and SciPy."""

    SPOT = ((59743.345, 59743.366),)

    @pytest.fixture
    def spectra(self):
        """Fits the bands with the reference's errors, which are from the scatter between neighbours."""
        body = Secondary(r=0.137, a=16.67767509, impact=0.36637559, porb=5.508029, t0=59743.35340675)
        bands = {
            label: band.replace(error=stats.median_abs_deviation(np.diff(band.flux), scale="normal") / 2**0.5)
            for label, band in read_lightcurves(shared_file("data/spectra/hatp18b_niriss_o1.fits")).items()
        }
        system = System(Primary(q=[0.3, 0.3]), body)
        return functools.partial(fit_bands, system, bands, free=["b.r", "A.q"], baseline=1, plain=True)

    def test_each_band_agrees_with_batman(self, spectra):
        results = spectra(exclude=self.SPOT)
        spectrum = results.spectrum()
        wavelength, r, error, chi2 = np.loadtxt(shared_file("data/spectra/ref_hatp18b_o1_batman.txt")).T
        assert_allclose(spectrum["wavelength"], wavelength)
        assert np.abs((spectrum["b.r"] - r) / error).max() < 0.01
        assert_allclose(spectrum["b.r_error"], error, rtol=0.005)
        assert_allclose([band["chi2"] for band in results.to_dict()["bands"].values()], chi2, atol=0.02)

    def test_the_white_curve_is_the_weighted_mean(self, spectra):
        white = spectra(white=WHITE, resolution=50, rescale_errors=True).white
        expected = read_lightcurve(shared_file("data/spectra/hatp18b_o1_white.csv"))
        assert np.std((white.model + white.residuals) / expected.flux) < 1e-6
        assert white.parameters["b.r"]["value"] == pytest.approx(0.13576, abs=2e-5)

    @pytest.mark.parametrize(("common_mode", "ppm"), [(True, 71), (False, 78)])
    def test_the_errors_at_a_resolution_of_50(self, spectra, common_mode, ppm):
        """The reference does not give its bins, and each error is itself known to 3%."""
        results = spectra(exclude=self.SPOT, resolution=50, common_mode=common_mode, rescale_errors=True)
        assert 1e6 * np.median(results.spectrum()["b.transit_depth_error"]) == pytest.approx(ppm, rel=0.05)
