"""`report.html`, and the whole analysis of a map from the command."""

import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from starry_rs import Primary, Secondary, System, fit, fit_bands, write_system
from starry_rs._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MARKUP = '<script>alert("x")</script> & <img src=x>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def having(self, tag, attribute):
        return [attributes[attribute] for name, attributes in self.tags if name == tag]

    def is_self_contained(self):
        links = [value for _, one in self.tags for key, value in one.items() if key in ("src", "href")]
        scripts = [tag for tag, _ in self.tags if tag in ("script", "link", "iframe")]
        return not scripts and all(link.startswith("data:image/png;base64,") for link in links)


def test_the_command_gives_the_whole_analysis_on_one_page(
    hot_jupiter, observe, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    data = observe(hot_jupiter(), -0.1, 0.1, n=400, seed=1)
    np.savetxt("data.csv", np.c_[data.time, data.flux, data.error], delimiter=",", header="time,flux,error")
    write_system(hot_jupiter(), "system.toml")
    flags = "--eigencurves auto --choose-degree --lmax 2 --nonnegative visible --smoothing 2 --mapping-signal"
    line = f"fit --system system.toml --out out {flags} --beaming --teff 4520 --passband 5 10.5 data.csv"
    assert main(line.split()) == 0

    options = {
        "eigencurves": "auto",
        "choose_degree": True,
        "lmax": 2,
        "nonnegative": "visible",
        "smoothing": 2,
    }
    options |= {"mapping_signal": True, "beaming": True, "teff": 4520, "passband": (5, 10.5)}
    result = fit(hot_jupiter(), "data.csv", **options)
    assert json.loads(Path("out/result.json").read_text()) == result.to_dict()
    assert str(result).partition("What the fit chose")[0] in capsys.readouterr().out

    page = Page(Path("out/report.html"))
    assert page.having("section", "id") == ["warnings", "results", "pictures", "settings", "what-to-cite"]
    assert {"Map", "Mapping signal", "Temperature"} <= set(page.having("img", "alt"))
    assert page.is_self_contained()
    titles = ["Models compared", "What the hot spot", "Brightness temperatures", "Rauscher", "Hammond"]
    assert [
        words for words in (*titles, *(one["why"] for one in result.choices)) if words not in page.text
    ] == []

    saved, whole = Table.read("out/temperature.ecsv"), result.temperature_map()
    np.testing.assert_allclose(saved["kelvin"], whole.kelvin.ravel(), rtol=0, atol=0.005)
    assert saved["kelvin"].unit == "K" and 0 < saved["seen"].mean() < 1

    assert main(["fit", "data.csv", "--system", "system.toml", "--out", "out", "--plain"]) == 0
    assert not list(Path("out").glob("temperature.*")) and not Path("out/mapping_signal.png").exists()


def test_users_text_stays_text(observe, tmp_path):
    planet = Secondary(name=MARKUP, lmax=0, L=3e-3, r=0.15, a=5, porb=1, t0=-0.5)
    system = System(Primary(), planet)
    bands = {MARKUP: observe(system, n=100, wavelength=4.5), "unread": tmp_path / "<b>.csv"}
    fit_bands(system, bands, out=tmp_path / "out", teff=5000, each_band=True)
    pages = [Page(path) for path in sorted((tmp_path / "out").rglob("report.html"))]
    assert len(pages) == 2
    assert all(page.is_self_contained() and MARKUP in page.text for page in pages)
    summary = Page(tmp_path / "out/report.html")
    assert "unread failed" in summary.text and summary.having("img", "alt") == ["Spectrum"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"eigencurves": 4}, "at most 3"),
        ({"eigencurves": True}, "a number or 'auto'"),
        ({"eigencurves": -1}, "eigencurves"),
        ({"eigencurves": "auto", "lmax": 0}, "give an lmax of 1 or more"),
        ({"smoothing": -1}, "smoothing is -1"),
        ({"smoothing": "strong"}, "a number or 'auto'"),
        ({"nonnegative": "dayside"}, "'visible'"),
        ({"mapping_signal": True, "maps": []}, "tests a planet's map"),
        ({"teff": 5000}, "needs a passband"),
        ({"teff": 5000, "passband": 4.5, "maps": []}, "0 for a uniform planet"),
        ({"passband": 4.5}, "also need teff"),
    ],
)
def test_mistakes_are_named(hot_jupiter, observe, options, words):
    with pytest.raises(ValueError, match=words):
        fit(hot_jupiter(), observe(hot_jupiter(), n=50), **options)
