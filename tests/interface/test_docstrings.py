"""The examples in docstrings run, and print what they show."""

import doctest
import importlib

import numpy as np
import pytest
import starry_rs
from starry_rs import Map, Primary, Secondary, System
from support import ROOT, need

SOURCE = ROOT / "python"
WITH_EXAMPLES = [
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(SOURCE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_print_what_they_show(name, tmp_path, monkeypatch):
    """They may use `np`, `starry_rs` and its public names without importing them."""
    if name in ("starry_rs.jax", "starry_rs.pymc"):
        need(name.removeprefix("starry_rs."))
    monkeypatch.chdir(tmp_path)
    names = {public: getattr(starry_rs, public) for public in starry_rs.__all__}
    names |= {"np": np, "starry_rs": starry_rs}
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.testmod(importlib.import_module(name), extraglobs=names, optionflags=flags)
    assert tried > 0 and failed == 0


MAIN_CALLS = [Map.flux, Map.design_matrix, Map.intensity, Map.render, System.flux, System.position]
MAIN_CALLS += [System.design_matrix, System.log_likelihood, starry_rs.fit, starry_rs.read_lightcurve]


@pytest.mark.parametrize("call", MAIN_CALLS, ids=lambda call: call.__qualname__)
def test_a_main_call_says_what_it_returns_and_has_an_example(call):
    assert {"Returns", "Examples"} <= {line.strip() for line in call.__doc__.splitlines()}


@pytest.mark.parametrize(
    ("attribute", "unit"),
    [(Secondary.a, "radii of the primary"), (Secondary.porb, "days"), (Primary.r_m, "metres")],
)
def test_an_attribute_states_its_unit(attribute, unit):
    assert unit in attribute.__doc__
