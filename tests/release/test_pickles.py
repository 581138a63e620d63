"""What each release pickled opens, and gives the numbers that it gave then."""

import importlib.metadata
import json
import pickle

import pytest
from numpy.testing import assert_allclose
from support import need

from release import RELEASES, objects

PICKLES = [path for release in RELEASES for path in sorted(release.glob("*.pickle"))]


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_pickle_gives_the_same_numbers(path):
    case, record = objects.CASES[path.stem], json.loads((path.parent / "pickles.json").read_text())
    if case.needs:
        need(case.needs)
    if case.needs == "matplotlib":
        then, now = record["written with"]["matplotlib"], importlib.metadata.version("matplotlib")
        if now != then:
            assert pickle.loads(b"cstarry_rs._pictures.output\nPicture\n.").__name__ == "Picture"
            pytest.skip(f"Matplotlib {now} does not promise to open the figures of {then}")
    found = pickle.loads(path.read_bytes())
    for again in (found, pickle.loads(pickle.dumps(found))):
        for value, expected in zip(objects.numbers(case, again), record["numbers"][path.stem], strict=True):
            # Means over an exposure are promised to 1e-9 of the star's flux, and the rest to rounding.
            assert_allclose(value, expected, rtol=1e-9, atol=1e-9 if case.is_averaged else 1e-14)
