"""The system file."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from starry_rs import Map, Primary, Secondary, System, read_priors, read_system, write_system
from starry_rs._model.internals import lmax_was_given
from support import ROOT

SAMPLE = ROOT / "tests" / "samples" / "fit" / "system-v1.toml"
pytestmark = pytest.mark.filterwarnings("ignore:.*does not give")

TIME = np.linspace(-0.2, 2.0, 120)


def test_the_stored_sample_means_what_it_says():
    planet = Secondary(
        lmax=1,
        y=[1, 0, 0.3, 0.1],
        eclipse_depth=2e-3,
        r=0.12,
        a=9,
        impact=0.3,
        porb=3.5,
        t0=0,
        ecosw=0.02,
        esinw=0.01,
        albedo=0.2,
    )
    moon = Secondary(r=0.03, a=0.4, porb=0.3, t0=0.1, parent=planet, mass_ratio=0.01)
    expected = System(Primary(law="power2", u=[0.6, 0.7], r_m=7e8), planet, moon, exposure_time=0.002)
    system = read_system(SAMPLE)
    assert system.names == ("A", "b", "moon")
    assert_array_equal(system.flux(TIME), expected.flux(TIME))
    assert read_priors(SAMPLE) == {
        "priors": {"b.a": (9.0, 0.1), "A.u": ([0.6, 0.7], 0.05)},
        "bounds": {"b.r": (0.1, 0.15), "moon.r": (-np.inf, 0.05)},
    }


def test_a_written_system_reads_back_exactly(tmp_path):
    star = Primary(name="étoile", nwav=2, u=[[0.4, 0.3], [0.1, 0.2]], r_m=6e8)
    planet = Secondary(
        nwav=2, r=[0.1, 0.11], L=[1e-3, 2e-3], a=6, prot=np.inf, albedo=Map(1, y=[0.3, 0, 0, 0.1])
    )
    planet[2, 1] = 0.1
    for system in (read_system(SAMPLE), System(star, planet)):
        write_system(system, tmp_path / "again.toml")
        again = read_system(tmp_path / "again.toml")
        assert again.names == system.names
        assert list(map(lmax_was_given, again.bodies)) == list(map(lmax_was_given, system.bodies))
        assert_array_equal(again.flux(TIME), system.flux(TIME))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_editors_save_them(tmp_path, encoding):
    (path := tmp_path / "s.toml").write_bytes("# 85°\r\n[[planet]]\r\nr = [0.1, 0.2]\r\n".encode(encoding))
    assert read_system(path)["b.r"].tolist() == [0.1, 0.2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "neither a"),
        ("[stars]", "unknown key 'stars'. The nearest is 'star'"),
        ("[[planet]]\nporbb = 1", r"\[\[planet\]\]: unknown key 'porbb'. The nearest is 'porb'"),
        ("[star]\nporb = 1", r"'porb'. It belongs in \[\[planet\]\]"),
        ("[star]\nexposure_time = 1", "top of the file"),
        ("[[star]]", r"\[star\]: this must be one table"),
        ("[[planet]]\n[[planet]]\necc = 1.5", r"\[\[planet\]\] 2: .*ecc"),
        ("[[planet]]\nr = 'small'", "r is 'small'; it must be a number"),
        ("[[planet]]\na = true", "a is"),
        ("[[planet]]\na = [1, 2]", r"\ba\b"),
        ("[[planet]]\na = nan", r"\ba\b"),
        ("[[planet]]\nlmax = 1.5", "lmax is 1.5"),
        ("[[planet]]\nlmax = 1\ny = [1, 0]", r"\by\b"),
        ("[[planet]]\nalbedo = [1, 0]", "albedo"),
        ("[[planet]]\ninc = 88\nimpact = 0.2", "impact"),
        ("[[planet]]\nparent = 'z'", "parent is 'z'"),
        ("[[planet]]\nparent = 'b'", "parent"),
        ("[[planet]]\nr = 0,1", "line 2.*r = 0,1"),
        ("[star]\nlaw = 'cubic'", "law"),
        ("[star]\nu = [[0.1], 0.2]", "u is"),
        ("[star]\nr_m = 0.8", "r_m"),
        ("format_version = 4\n[star]", "format_version 4.*upgrade"),
        ("exposure_time = -1\n[star]", "exposure_time"),
        ("[star]\n[priors]\n'b.r' = { mean = 1 }", r"\[priors\]: b.r must be"),
        ("[star]\n[priors]\nb.r = { mean = 1, sgma = 2 }", "b.r: unknown key 'sgma'"),
        ("[star]\n[bounds]\n'b.r' = 3", r"\[bounds\]: b.r must be"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(tmp_path, text, words):
    (path := tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match=rf"s\.toml: .*{words}"):
        read_system(path)


def test_a_name_in_an_unknown_code_page_is_refused(tmp_path):
    path = tmp_path / "system.toml"
    path.write_bytes('[[planet]]\nname = "Земля"\n'.encode("cp1251"))
    with pytest.raises(ValueError, match="save the file as UTF-8"):
        read_system(path)
