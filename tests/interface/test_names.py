"""The table of attributes, the parser of names, and the hints for other people's names."""

import inspect
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from starry_rs import Map, Primary, Secondary, System
from starry_rs._engine.attributes import ATTRIBUTES, attributes_of
from starry_rs._engine.names import Name, split_name
from starry_rs._engine.spots import PARTS
from starry_rs._model.sphere import Setting

KINDS = [("map", Map), ("primary", Primary), ("secondary", Secondary)]


@pytest.mark.parametrize(("kind", "owner"), KINDS)
def test_the_table_the_class_and_the_constructor_list_the_same_attributes(kind, owner):
    keywords = [p.name for p in inspect.signature(owner).parameters.values() if p.kind is p.KEYWORD_ONLY]
    settings = {name for name in dir(owner) if isinstance(getattr(owner, name, None), Setting)}
    # The columns of `spots` are no keywords.
    assert {*keywords, *PARTS} == settings == set(attributes_of(kind))


@pytest.mark.parametrize(("kind", "owner"), KINDS)
def test_the_constructor_passes_every_number_on(kind, owner):
    for name, attribute in attributes_of(kind).items():
        if attribute.form == "number":
            value = {"r_m": 7e8, "ring_inner": 1.25, "ring_outer": 2.5}.get(name, 0.25)
            assert getattr(owner(**{name: value}), name) == value, name


@pytest.mark.parametrize("name", [name for name, row in ATTRIBUTES.items() if row.range[0] > -math.inf])
def test_the_core_refuses_what_lies_outside_a_range_of_the_table(name):
    owner = Secondary if "secondary" in ATTRIBUTES[name].owners else Primary
    low, high = ATTRIBUTES[name].range

    def make(value):
        return setattr(owner(spots=[(0, 0, 1, 0)]), name, value) if name in PARTS else owner(**{name: value})

    make(low + 1e-3)
    make(min(high - 1e-3, 1e3))
    for outside in (low - 1e-3, high + 1e-3):
        with pytest.raises(ValueError, match="not allowed"):
            make(outside)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("b.r", Name("b", "r")),
        ("b.y[ 1, -1 ]", Name("b", "y", (1, -1))),
        ("b.L*y[1,0]@visit 1", Name("b", "L*y", (1, 0), "visit 1")),
        ("scale@night.2.csv", Name("", "scale", (), "night.2.csv")),
        ("baseline[2]", Name("", "baseline", (2,))),
        ("KOI-1.01.t0@a.b", Name("KOI-1.01", "t0", (), "a.b")),
        ("b [TESS].r", Name("b [TESS]", "r")),
        ("b.y[1,", Name("", "b.y[1,")),
    ],
)
def test_a_name_is_split_into_its_parts(text, expected):
    assert split_name(text) == expected


AWKWARD = st.text("ab1.@[], *\n", min_size=1, max_size=6)


@given(AWKWARD, st.lists(st.integers(-9, 9), max_size=2), st.none() | AWKWARD)
def test_any_name_of_a_body_or_a_data_set_survives(body, index, dataset):
    name = Name(body, "y", tuple(index), dataset)
    assert split_name(str(name), ["A", body]) == name


@pytest.mark.parametrize("name", ["b [TESS]", "b@2", "KOI-1.01", "A.r"])
def test_a_system_finds_a_body_with_an_awkward_name(name):
    system = System(Primary(), Secondary(name=name, r=0.2))
    assert system[f"{name}.r"] == 0.2


PLANET_NAMES = {
    "porb": "period P per Period pl_orbper P_p1",
    "r": "k p rp ror RpRs Rp/Rs radius pl_ratror p_p2 pl_radj R",
    "a": "aRs a/Rs ars pl_ratdor pl_orbsmax a_p1",
    "impact": "b b_p1 pl_imppar",
    "t0": "epoch T0 Tc pl_tranmid t0_p1",
    "eclipse_depth": "fp fpfs Fp/Fs pl_occdep",
    "inc": "i pl_orbincl inclination",
    "ecc": "e pl_orbeccen",
    "w": "omega omega_p1 pl_orblper",
    "esinw": "esinomega_p1 sesinomega_p1",
}


@pytest.mark.parametrize(
    ("theirs", "ours"), [(theirs, ours) for ours, names in PLANET_NAMES.items() for theirs in names.split()]
)
def test_another_packages_name_leads_to_ours(theirs, ours):
    with pytest.raises(AttributeError, match=f"Use '{ours}'"):
        Secondary(**{theirs: 0.1})
    with pytest.raises(AttributeError, match=f"Use '{ours}'"):
        setattr(Secondary(), theirs, 0.1)
    system = System(Primary(), Secondary())
    for name in (f"b.{theirs}", theirs):
        with pytest.raises(KeyError, match=f"Use 'b.{ours}'"):
            system[name]


@pytest.mark.parametrize(
    ("owner", "keyword", "words"),
    [
        (Primary, "u1", r"Use 'u'.* one list"),
        (Primary, "q1_TESS", "Use 'q'"),
        (Primary, "limb_dark", "Use 'law'"),
        (Primary, "st_rad", "Use 'r_m'.*metres"),
        (Primary, "rho", "Use 'density'.*kg/m³"),
        (Map, "ydeg", "Use 'lmax'"),
        (Primary, "period", "'porb'.* belongs to a planet"),
        (Primary, "porb", "belongs to a planet"),
        (Secondary, "Rs", "'r_m'.* belongs to the star"),
        (Secondary, "secosw", "not its square root"),
        (Secondary, "t_secondary", "follows from"),
        (Secondary, "mass_ration", "nearest is 'mass_ratio'"),
    ],
)
def test_a_hint_says_what_else_differs(owner, keyword, words):
    with pytest.raises(AttributeError, match=words):
        owner(**{keyword: 0.1})


@pytest.mark.parametrize(
    ("name", "words"),
    [("A.porb", "'b.porb'"), ("b.r_m", "'A.r_m'"), ("b.parent", "body itself"), ("b.r@x", "Only a fit")],
)
def test_an_attribute_in_the_wrong_place_is_told_where_it_belongs(name, words):
    with pytest.raises(KeyError, match=words):
        System(Primary(), Secondary())[name]
