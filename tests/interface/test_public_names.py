"""Whatever is public must keep working, so nothing may become public without a place in the manual."""

import ast
import inspect
import pickle
import pickletools
import re
import subprocess
import sys
import typing
from collections.abc import Mapping

import numpy as np
import pytest
import starry_rs
from starry_rs import LightCurve, Map, Primary, Secondary, System
from support import ROOT

CLASSES = [name for name in starry_rs.__all__ if name[0].isupper()]
MODEL_PAGES = ["interface", "maps", "prepared"]
#: Where the names of each class must be. The others may be on any page but these.
PAGES_OF = {
    **dict.fromkeys(["Map", "Primary", "Secondary", "System"], MODEL_PAGES),
    "PreparedCurve": ["prepared"],
    "LightCurve": ["files"],
    "Velocities": ["files"],
}


def documented(pages):
    """The names that these pages set in code type, as `name`, `name(...)` or `owner.name`."""
    text = " ".join(page.read_text(encoding="utf-8") for page in pages)
    spans = re.findall(r"`([^`]+)`", re.sub(r"```.*?```", "", text, flags=re.DOTALL))
    return {name for span in spans for name in re.match(r"[\w.]*", span)[0].split(".")}


def public(owner):
    return {name for name in dir(owner) if not name.startswith("_")}


def test_each_name_of_the_package_is_in_the_manual():
    assert public(starry_rs) - documented((ROOT / "docs").rglob("*.md")) == set()


@pytest.mark.parametrize("name", CLASSES)
def test_each_name_of_a_class_is_on_its_own_pages(name):
    pages = list((ROOT / "docs").rglob("*.md"))
    if name in PAGES_OF:
        pages = [page for page in pages if page.stem in PAGES_OF[name]]
    else:
        pages = [page for page in pages if page.stem not in ("interface", "maps", "migration")]
    kind = getattr(starry_rs, name)
    inherited = public(Mapping) if issubclass(kind, Mapping) else set()
    assert public(kind) - inherited - documented(pages) == set()


@pytest.mark.parametrize("name", CLASSES)
def test_a_pickled_class_names_no_private_module(name):
    kind = getattr(starry_rs, name)
    assert b"starry_rs._" not in pickle.dumps(kind)
    assert pickle.loads(pickle.dumps(kind)) is kind


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickled_system_names_no_private_module_of_ours_and_none_that_numpy_1_lacks(protocol):
    system = System(Primary(), Secondary(albedo=Map(1)), exposure_time=[0.01, 0.02])
    system.compute([0.0, 0.1], gradient=True)
    content = pickle.dumps(system, protocol)
    texts = " ".join(argument for _, argument, _ in pickletools.genops(content) if isinstance(argument, str))
    assert "starry_rs._" not in texts and "_frombuffer" not in texts
    np.testing.assert_array_equal(pickle.loads(content).gradient["b.r"], system.gradient["b.r"])


def test_pickled_data_name_no_private_module():
    system = System(Primary(u=[]), Secondary(r=0.1, a=10, inc=90, porb=1, t0=0), exposure_time=0)
    time = np.linspace(-0.05, 0.05, 50)
    data = LightCurve(time, system.flux(time) + 1e-3 * (-1) ** np.arange(50), 1e-3)
    for stored in (data, starry_rs.fit(system, data), starry_rs.fit_bands(system, {"blue": data})):
        content = pickle.dumps(stored, 5)
        assert b"starry_rs._" not in content and b"_frombuffer" not in content, type(stored)


@pytest.mark.parametrize("name", [name for name in starry_rs.__all__ if not name.startswith("_")])
def test_editors_can_find_the_source_and_the_types(name):
    found = getattr(starry_rs, name)
    assert re.search(rf"^(class|def) {name}\b", inspect.getsource(found), re.MULTILINE)
    functions = [found]
    if inspect.isclass(found):
        members = [getattr(found, member) for member in {*public(found), "__init__"}]
        functions = [member for member in members if inspect.isfunction(member)]
        # What a class inherits from the standard library has its types in typeshed.
        functions = [function for function in functions if function.__module__.startswith("starry_rs")]
    for function in functions:
        assert "return" in typing.get_type_hints(function), function


def test_importing_the_package_loads_only_numpy():
    script = "import sys, numpy; old = set(sys.modules); import starry_rs; print(*set(sys.modules) - old)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    packages = {module.partition(".")[0] for module in loaded.split()}
    assert packages - sys.stdlib_module_names - {"numpy"} == {"starry_rs"}


def test_no_module_reaches_upward_through_the_top_of_the_package():
    """The import linter has to allow `from .. import _core`, and so cannot see `from .. import fit`."""
    package = ROOT / "python" / "starry_rs"
    for path in package.rglob("*.py"):
        depth = len(path.relative_to(package).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == depth and node.module is None:
                assert {alias.name for alias in node.names} & set(starry_rs.__all__) <= {"__version__"}, path
