"""Whatever is public must keep working, so nothing may become public without a place in the manual."""

import pickle
import re

import pytest
import starry_rs
from support import ROOT

PAGES = " ".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
DOCUMENTED = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", PAGES, re.DOTALL))))


@pytest.mark.parametrize("name", [None, "Map", "Primary", "Secondary", "System", "LightCurve"])
def test_each_public_name_is_in_the_manual(name):
    owner = getattr(starry_rs, name) if name else starry_rs
    assert {public for public in dir(owner) if not public.startswith("_")} - DOCUMENTED == set()


@pytest.mark.parametrize("name", [name for name in starry_rs.__all__ if name[0].isupper()])
def test_a_pickle_names_no_private_module(name):
    assert b"starry_rs._" not in pickle.dumps(getattr(starry_rs, name))
