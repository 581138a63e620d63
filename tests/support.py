"""Access to peers and outside data: absent ones skip a test on a user's machine and fail it in CI."""

import importlib
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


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
    path = ROOT.parent / "shared" / name
    if not path.exists():
        _unavailable(f"needs the outside file shared/{name}")
    return path
