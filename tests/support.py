"""Access to peers and outside data. An absent one skips a test on a user's machine, and fails it in CI.

A clone with no folder `shared` beside it has none of the data, and skips their tests in CI too.
"""

import importlib
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def _unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=True)


def need(module):
    """Import an optional package."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        _unavailable(f"needs {module}: {error}")


def shared_file(name):
    """A file of observations that we may not redistribute, kept in `shared` beside the checkout."""
    if not SHARED.exists():
        pytest.skip("needs real observations: see docs/reference/data.md", allow_module_level=True)
    path = SHARED / name
    if not path.exists():
        _unavailable(f"needs the outside file shared/{name}")
    return path
