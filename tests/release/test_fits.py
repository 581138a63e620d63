"""Each release's fits open whole: their values, predictions, tables, files and pictures."""

import gzip
import json
import pickle

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal
from starry_rs import BandResults, read_lightcurve, read_system, read_velocities
from support import need

from release import RELEASES, differences, fits

#: The folders that were saved. Each has its pickle and its numbers beside it.
FOLDERS = [path for release in RELEASES for path in sorted(release.glob("fits/*")) if path.is_dir()]

pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parts[-3]}-{path.name}")


def opened(folder):
    return pickle.loads(gzip.decompress(folder.with_suffix(".pickle.gz").read_bytes()))


def single_fits(folder):
    """Each `FitResult` of a sample, with its own folder."""
    result = opened(folder)
    return (
        [(result[band], folder / band) for band in result]
        if isinstance(result, BandResults)
        else [(result, folder)]
    )


def assert_same(found, expected, name):
    if expected.dtype.kind in "US":
        assert_array_equal(found, expected, err_msg=name)
    else:
        # Means over an exposure are promised to 1e-9 of the star's flux.
        assert_allclose(found, expected, rtol=1e-9, atol=1e-9 * np.nanmax(np.abs(expected)), err_msg=name)


def has_tides(result):
    return "b.ellipsoidal" in getattr(result, "parameters", ())


def without_tides(result):
    """A result's systems now hold its tides, which earlier releases added only in `predict`."""
    if has_tides(result):
        result = pickle.loads(pickle.dumps(result))
        for system in (result.system, *result.systems):
            assert system["b.ellipsoidal"] == result.parameters["b.ellipsoidal"]["value"]
        for system in (result.system, *result.systems):
            system["b.ellipsoidal"] = system["b.beaming"] = 0.0
    return result


def test_it_gives_the_numbers_that_it_gave(folder):
    result = opened(folder)
    for again in (result, pickle.loads(pickle.dumps(result))):
        assert list(differences(json.loads((folder / "result.json").read_bytes()), again.to_dict())) == []
        found = fits.numbers(again)
        if has_tides(again):
            found |= {name: one for name, one in fits.numbers(without_tides(again)).items() if "flux" in name}
        with np.load(folder.with_suffix(".npz")) as expected:
            for name in expected:
                assert_same(found[name], expected[name], name)


def test_it_prints_its_values(folder):
    whole = opened(folder)
    for result, _ in single_fits(folder):
        assert f"{result.chi2:.2f}" in str(whole)
        assert [name for name in result.parameters if name not in str(result)] == []


def test_its_files_are_read(folder):
    for result, saved in single_fits(folder):
        assert_allclose(
            read_system(saved / "best_system.toml").flux(result.time),
            without_tides(result).system.flux(result.time),
        )
        if (saved / "model.ecsv").exists():
            assert_allclose(
                read_lightcurve(saved / "model.ecsv").flux.sum(), (result.model + result.residuals).sum()
            )
        if (saved / "velocities.ecsv").exists():
            velocities = read_velocities(saved / "velocities.ecsv").velocity
            assert_array_equal(np.sort(velocities), np.sort(result.velocities["velocity"]))


def test_its_chain_goes_to_arviz(folder):
    need("arviz")
    for result, _ in single_fits(folder):
        if result.samples:
            posterior = result.to_arviz().posterior
            for name, draws in result.samples.items():
                assert_allclose(posterior[name].mean(), draws.mean(), atol=0.1 * draws.std(), err_msg=name)
        else:
            with pytest.raises(ValueError, match="no samples"):
                result.to_arviz()


@pytest.mark.long
def test_it_saves_the_same_files_with_their_pictures(folder, tmp_path):
    whole = opened(folder)
    if isinstance(whole, BandResults):
        assert whole.plot_spectrum().axes[0].has_data()
    result, saved = single_fits(folder)[0]
    result.save(tmp_path)
    record = json.loads((saved / "result.json").read_bytes())
    assert list(differences(record, json.loads((tmp_path / "result.json").read_bytes()))) == []
    for path in saved.glob("*.ecsv"):
        old, new = Table.read(path), Table.read(tmp_path / path.name)
        for name in old.colnames:
            assert_same(np.asarray(new[name]), np.asarray(old[name]), f"{path.name} {name}")
    for path in saved.glob("*.npz"):
        with np.load(path) as old, np.load(tmp_path / path.name) as new:
            assert_array_equal(new["chain"], old["chain"])
    pictures = {"lightcurve": record["files"], "map": record["maps"], "corner": result.samples}
    pictures |= {name: name in record for name in ("velocities", "transit_times")}
    pictures["temperature"] = any("temperature" in one for one in record["maps"].values())
    assert [
        name for name, wanted in pictures.items() if wanted and not (tmp_path / f"{name}.png").exists()
    ] == []
    assert all(name in (tmp_path / "report.html").read_text("utf-8") for name in result.parameters)
