"""Versions of stored formats, moved modules, and the system files of each release."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from starry_rs import read_system
from starry_rs._stored.format import Format
from starry_rs._stored.moved import MOVED
from support import need

from release import RELEASES, SAMPLES, objects

SYSTEM_FILES = [path for release in RELEASES for path in sorted(release.glob("*.toml"))]


@pytest.mark.parametrize(("version", "steps"), [(1, "ab"), (2, "b"), (3, "")])
def test_each_version_takes_the_steps_that_it_lacks(version, steps):
    form = Format(*(lambda state, step=step: {"steps": state["steps"] + step} for step in "ab"))
    assert form.upgraded({"format_version": version, "steps": ""}, "it") == {"steps": steps}
    assert form.stamped({}) == {"format_version": 3}


@pytest.mark.parametrize(("version", "message"), [(2, "upgrade starry-rs"), (0, "whole"), (True, "whole")])
def test_an_unknown_version_is_refused(version, message):
    with pytest.raises(ValueError, match=message):
        Format().upgraded({"format_version": version}, "it")


@pytest.mark.parametrize(("module", "name"), [(module, name) for module in MOVED for name in MOVED[module]])
def test_each_moved_name_is_found(module, name):
    if "pymc" in MOVED[module][name]:
        need("pymc")
    found = pickle.loads(f"cstarry_rs.{module}\n{name}\n.".encode())
    assert found.__name__ == MOVED[module][name].partition(":")[2]


def test_a_moved_module_is_found_before_the_package_is_imported():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['read_lightcurve'].__name__)"
    stored = (SAMPLES / "release-0.1.0/functions.pickle").read_bytes()
    done = subprocess.run([sys.executable, "-c", code], input=stored, capture_output=True, check=True)
    assert done.stdout.strip() == b"read_lightcurve"


@pytest.mark.parametrize("path", SYSTEM_FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_system_file_gives_the_system_that_was_written(path):
    found, written = read_system(path), pickle.loads(path.with_suffix(".pickle").read_bytes())
    assert_allclose(found.flux(objects.TIME), written.flux(objects.TIME), rtol=1e-14)
    assert np.array_equal(found.exposure_time, written.exposure_time)
    assert_allclose(found.velocity(objects.TIME), written.velocity(objects.TIME), rtol=1e-14)
