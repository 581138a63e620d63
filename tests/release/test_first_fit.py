"""A fit of the first release opens whole, also after the second has stored it again."""

import json
import pickle
import shutil

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from starry_rs import FitResult, Map, fit
from support import need

from release import SAMPLES, differences

FOLDER = SAMPLES / "fit"


@pytest.fixture(params=["bands-v1.pickle", "bands-v1-as-v2.pickle"])
def bands(request):
    return pickle.loads((FOLDER / request.param).read_bytes())


def test_it_has_its_values(bands):
    result, table = bands["1"], Table.read(FOLDER / "model-v1.ecsv")
    stored = json.loads((FOLDER / "result-v1.json").read_text())
    assert list(differences(stored, result.to_dict())) == []
    assert_array_equal(table["model"], result.model)
    scale = stored["parameters"]["scale"]["value"]
    assert_allclose(result.system.flux(result.time) * scale, result.model, rtol=1e-12)
    assert "b.eclipse_depth" in str(bands)
    assert "hot spot" in str(result) and "effective samples at least 10" in str(result)
    with pytest.raises(ValueError, match="wavelength"):
        bands.spectrum()


def test_it_has_the_newer_methods(bands):
    result, error = bands["1"], Table.read(FOLDER / "model-v1.ecsv")["flux_err"]
    assert result.log_likelihood == pytest.approx(norm.logpdf(result.residuals, scale=error).sum(), abs=1e-9)
    assert_allclose(result.predict(result.time), result.model, rtol=1e-12)
    # A map of the fit's own degree is fitted exactly.
    y = [1, 0.1, 0.3, 0.2]
    assert_allclose(result.observable(Map(1, y=y), as_fitted=True).y[2:], y[2:], atol=1e-9)
    need("arviz")
    assert result.to_arviz().posterior["scale"].shape == (10, 8)


@pytest.mark.long
def test_it_saves_its_pictures(bands, tmp_path):
    names = {path.name for path in bands["1"].save(tmp_path)}
    assert {"lightcurve.png", "scatter.png", "map.png", "corner.png", "map_uncertainty.png"} <= names
    assert "starry-rs 0.1.0" in (tmp_path / "report.html").read_text("utf-8")


def test_the_degrees_that_it_compared_are_printed(monkeypatch):
    """The sample chose no degree, so it is given that table in the form that the first release had."""
    degrees = [{"lmax": 0, "chi2": 912.25, "bic": 920.5}, {"lmax": 1, "chi2": 43.0, "bic": 59.38}]
    restore = FitResult.__setstate__

    def with_degrees(result, state):
        restore(result, state | {"report": state["report"] | {"degrees": degrees}})

    monkeypatch.setattr(FitResult, "__setstate__", with_degrees)
    lines = str(pickle.loads((FOLDER / "bands-v1.pickle").read_bytes())["1"]).splitlines()
    assert any("912.25" in line for line in lines)
    assert any("59.38" in line and "chosen" in line for line in lines)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_its_chain_is_kept_whole_after_the_second_release_saved_it(bands, tmp_path):
    path = shutil.copy(FOLDER / "chain-v1-as-v2.npz", tmp_path / "chain.npz")
    options = {"sample": True, "steps": 20, "walkers": 10, "checkpoint": path, "progress": False}
    result = fit(bands["1"].system, FOLDER / "model-v1.ecsv", plain=True, **options)
    assert result.to_dict()["sampling"]["resumed_at"] == 0
    with np.load(tmp_path / "chain-old1.npz") as kept, np.load(FOLDER / "chain-v1.npz") as old:
        assert_array_equal(kept["chain"], old["chain"])
    # Programs read `result.json`, so each of its keys is still written.
    stored, written = json.loads((FOLDER / "result-v1.json").read_text()), result.to_dict()
    assert written.keys() >= stored.keys() and written["maps"]["b"].keys() >= stored["maps"]["b"].keys()
