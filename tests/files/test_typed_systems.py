"""System files as people type them: units, errors, typography and slips. Conversions hold to 1e-12."""

import math
import unicodedata

import pytest
from numpy.testing import assert_array_equal
from starry_rs import Primary, Secondary, System, read_priors, read_system, write_system
from starry_rs._model.internals import was_given

pytestmark = pytest.mark.filterwarnings("error")

# IAU 2012 and 2015, in metres.
AU, SUN, JUPITER, EARTH = 149597870700, 6.957e8, 7.1492e7, 6.3781e6
STAR = {"u": "[0.4, 0.25]", "r_m": "5e8"}
PLANET = {"r": "0.14", "a": "7.5", "inc": "87.0", "porb": "2.5", "t0": "2460100.5"}


@pytest.fixture
def file(tmp_path):
    """A good file with some lines changed. None removes one."""

    def write(star=(), top="", end="", **planet):
        star, planet = (
            "".join(f"{key} = {value}\n" for key, value in table.items() if value is not None)
            for table in (STAR | dict(star), PLANET | planet)
        )
        (path := tmp_path / "s.toml").write_text(f"{top}\n[star]\n{star}[[planet]]\n{planet}{end}", "utf-8")
        return path

    return write


@pytest.mark.parametrize(
    ("key", "text", "value", "error"),
    [
        ("r", "0.155", 0.155, None),
        ("r", "0.155 ± 0.001", 0.155, 0.001),
        ("r", "0.155+/-1e-3", 0.155, 0.001),
        ("r", "0.1552(13)", 0.1552, 0.0013),
        ("r", "$0.155 \\pm 0.001$", 0.155, 0.001),
        ("r", "0.155 ± 0", 0.155, None),
        ("r", "15.5 %", 0.155, None),
        ("r", "1.04 Rjup", 1.04 * JUPITER / 5e8, None),
        ("r", "(2.1 ± 0.1) R_Earth", 2.1 * EARTH / 5e8, 0.1 * EARTH / 5e8),
        ("r", "70000 km", 0.14, None),
        ("a", "0.0253 ± 0.0002 AU", 0.0253 * AU / 5e8, 0.0002 * AU / 5e8),
        ("a", "8.8 R*", 8.8, None),
        ("porb", "60 h", 2.5, None),
        ("porb", "2.5 days ± 3 s", 2.5, 3 / 86400),
        ("inc", "87.5°", 87.5, None),
        ("inc", "1.5 rad", math.degrees(1.5), None),
        ("Omega", "−12\u00a0±\u20092 deg", -12, 2),
        ("t0", "2\u202f460\u202f100.25 ± 0.001 BJD_TDB", 2460100.25, 0.001),
        ("eclipse_depth", "5700 ± 40 ppm", 5.7e-3, 4e-5),
        ("eclipse_depth", "0.3 percent", 3e-3, None),
    ],
)
def test_units_and_errors(file, key, text, value, error):
    path = file(**{key: f"'{text}'"})
    assert read_system(path)[f"b.{key}"] == pytest.approx(value, rel=1e-12)
    expected = {} if error is None else {f"b.{key}": pytest.approx((value, error), rel=1e-12)}
    assert read_priors(path)["priors"] == expected


def test_units_everywhere_else(file):
    tables = """[priors]
    "b.t0" = ["2460100.5 d", "1.44 min"]
    b.a = "0.025 ± 0.001 au"
    gp_rho = { mean = "6 h", sigma = "3 h" }
    [bounds]
    "b.r" = { max = "1 Rsun" }"""
    path = file({"r_m": '"0.665 Rsun"', "u": '["0.4 ± 0.1", 0.25]'}, 'exposure_time = "120 s"', tables)
    system, radius = read_system(path), 0.665 * SUN
    assert [system["A.r_m"], system.exposure_time] == pytest.approx([radius, 120 / 86400], rel=1e-12)
    expected = {
        "A.u[1]": (0.4, 0.1),
        "b.t0": (2460100.5, 1e-3),
        "b.a": (0.025 * AU / radius, 0.001 * AU / radius),
        "gp_rho": (0.25, 0.125),
    }
    assert read_priors(path) == {
        "priors": {name: pytest.approx(pair, rel=1e-12) for name, pair in expected.items()},
        "bounds": {"b.r": pytest.approx((-math.inf, 1 / 0.665), rel=1e-12)},
    }
    assert read_priors(file({"u": '["0.4 ± 0.1", "0.25 ± 0.2"]'}))["priors"] == {
        "A.u": ([0.4, 0.25], [0.1, 0.2])
    }


@pytest.mark.parametrize("text", ["0.155 +0.003 -0.001", "0.155 -0.001/+0.003", "0.155^{+0.003}_{−0.001}"])
def test_unequal_errors_give_their_mean(file, text):
    path = file(r=f'"{text}"')
    with pytest.warns(UserWarning, match="b.r has different errors"):
        read_system(path)
    assert read_priors(path)["priors"]["b.r"] == pytest.approx((0.155, 0.002), rel=1e-12)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("-", "−"),
        lambda text: text.replace("-", "–"),
        lambda text: text.replace(" = ", "\u00a0=\u2009"),
        lambda text: text.replace('"quadratic"', "“Quadratic”"),
        lambda text: text.replace("0.14", "０.１４"),
        lambda text: text.replace("2460100", "2\u202f460\u202f100"),
        lambda text: text.replace("\n", "\r"),
        lambda text: f"```toml\n{text}```\n",
        lambda text: unicodedata.normalize("NFD", text),
    ],
)
def test_typography(file, change):
    path = file({"u": "[0.4, -0.25]", "law": '"quadratic"'}, name='"é²"  # it\'s b')
    expected = repr(read_system(path).bodies)
    path.write_bytes(change(path.read_text("utf-8")).encode())
    assert repr(read_system(path).bodies) == expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"r": "0.14 ± 0.002"}, "needs quotes"),
        ({"porb": "60 h"}, "unit needs quotes"),
        ({"r": "0,14"}, "decimals with a point"),
        ({"r": ".14"}, "digit on each side"),
        ({"r": "'0,14'"}, "point before its decimals"),
        ({"r": "'0.14 0.002'"}, "must be a number"),
        ({"r": "'1 Mjup'"}, "r cannot be in 'Mjup'.*radii of the primary"),
        ({"porb": "'3 m'"}, "porb cannot be in 'm'"),
        ({"t0": "'1545.2 BTJD'"}, "not converted from BTJD"),
        ({"a": "[7.5, 0.1]"}, r"one number.*\[priors\].*7.5 ± 0.1"),
        ({"a": "'0.02 au'", "star": {"r_m": None}}, "a is a length.*r_m"),
        ({"r": "'0.14 ± 0.01'", "end": "[priors]\n'b.r' = [0.1, 0.1]"}, "b.r already has a prior"),
        ({"top": "exposure_time = '60 ± 1 s'"}, "can have no error"),
        ({"end": "r = 0.2"}, "stands once"),
        ({"star": {"r": "0.7"}}, "star's radius is r_m"),
        ({"star": {"radius": "0.7"}}, "'r_m'"),
        *(({theirs: "1"}, f"Use '{ours}'") for ours, names in {
            "porb": "period P per pl_orbper P_p1",
            "r": "k p rp ror RpRs radius",
            "a": "aRs",
            "impact": "b",
            "t0": "epoch",
            "eclipse_depth": "fp",
            "w": "omega",
        }.items() for theirs in names.split()),
    ],
)  # fmt: skip
def test_refusals_say_what_to_write(file, changes, message):
    with pytest.raises(ValueError, match=message):
        read_system(file(**changes))


def test_too_many_bands_name_the_file_and_the_key(file):
    with pytest.raises(MemoryError, match=r"s\.toml.*nwav = 100000000"):
        read_system(file(nwav="100000000"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"eclipse_depth": "0.3"}, "fraction.*percent"),
        ({"L": "5700"}, "b.L = 5700 is a fraction.*ppm"),
        ({"r": "1.25"}, "stellar radii.*Jupiter"),
        ({"r": "[0.14, 0.002]"}, r"2 bands.*\[priors\]"),
        ({"a": "0.03"}, "radii of the star.*au"),
        ({"porb": "60"}, "density of 0.0022.*days"),
        ({"porb": "216000"}, "porb in days"),
        ({"inc": "1.52"}, "radians, give 87.0"),
        ({"ecc": "0.2", "w": "4.1"}, "b.w.*radians"),
        ({"Omega": "3.1416"}, "b.Omega.*radians"),
        ({"top": "exposure_time = 120"}, "in days.*seconds"),
        ({"star": {"r_m": "696000"}}, "in metres"),
        ({"star": {"u": "[0,4, 0,25]"}}, "no physical limb darkening"),
        ({"star": {"u": "[-1, 0.4, 0.25]"}}, "starts with -1"),
        ({"star": {"density": "1410"}}, "kg/m³"),
    ],
)
def test_each_slip_has_one_warning(file, changes, message):
    with pytest.warns(UserWarning, match=message) as caught:
        read_system(file(**changes))
    assert len(caught) == 1


@pytest.mark.parametrize(
    "changes",
    [
        {"ecc": "0", "eclipse_depth": "0.005"},
        {"ecosw": "0.1", "esinw": "0.001"},
        {"r": "0.8", "L": "0.4"},
        {"r": "7.3", "a": "336", "porb": "1.408", "star": {"r_m": "9e6"}},
        {"r": "[0.14, 0.13]", "star": {"u": "[[0.9, 0.05], [0.1, -0.08]]"}},
        {"a": "52", "porb": "18.77"},
    ],
    ids=["circular", "other form", "binary", "white dwarf", "bands", "red dwarf"],
)
def test_sound_systems_do_not_warn(file, changes):
    assert read_system(file(**changes)).names == ("A", "b")


@pytest.mark.parametrize("key", ["porb", "a", "r"])
def test_a_value_that_is_left_out_is_remembered_so_that_a_fit_can_ask_for_it(file, key):
    (planet,) = read_system(file(**{key: None})).secondaries
    assert [name for name in PLANET if not was_given(planet, name)] == [key]


def test_a_planet_without_a_takes_it_from_the_stars_density(file, tmp_path):
    """a³ = G ρ P² / 3π, to 1e-9."""
    path = file({"density": "'1410 ± 100 kg/m3'"}, a=None, inc=None, impact="0.3", eclipse_depth="1e-3")
    system = read_system(path)
    assert system["b.a"] == pytest.approx(
        (6.6743e-8 * 1.41 * (2.5 * 86400) ** 2 / (3 * math.pi)) ** (1 / 3), rel=1e-9
    )
    assert read_priors(path)["priors"] == {"A.density": pytest.approx((1.41, 0.1), rel=1e-12)}
    write_system(system, again := tmp_path / "again.toml")
    assert read_system(again).secondaries[0].a is None
    assert read_system(file({"density": "1.41"}))["b.a"] == 7.5


@pytest.mark.parametrize("exposure", [None, 0, [0.001, 0.02, 0]])
def test_exposures_are_written_as_they_were_given(tmp_path, monkeypatch, exposure):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    system = System(Primary(), Secondary(r=0.1, a=8, porb=3, t0=0), exposure_time=exposure)
    write_system(system, "~/s.toml")
    text = (tmp_path / "s.toml").read_text()
    assert ("exposure_time" in text) == (exposure is not None)
    assert_array_equal(read_system("~/s.toml").flux([0, 0.06, 0.065]), system.flux([0, 0.06, 0.065]))
