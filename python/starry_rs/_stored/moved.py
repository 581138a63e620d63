"""The modules that released pickles name, and where their classes and functions are now.

A pickle names a class or function by its module. When one that a release could pickle moves, it gets an entry
in `MOVED`, and leaves nothing behind.
"""

from __future__ import annotations

import functools
import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = "starry_rs"


def _public(*names: str) -> dict[str, str]:
    return {name: f":{name}" for name in names}


#: By old module and name, today's "module:name". Modules are within the package, and "" is the package.
MOVED: dict[str, dict[str, str]] = {
    "_adapter": {"Kernel": "_stored.pymc_nodes:Kernel"},
    "_files": {},
    "_files.read": _public("read_lightcurve"),
    "_fit.bands": _public("fit_bands"),
    "_pictures": {},
    "_pictures.output": {"Picture": "_draw.figure:Picture"},
    "_system_file": _public("read_priors", "read_system", "write_system"),
    "_report.radiometry": _public("brightness_temperature"),
    "_threads": _public("get_num_threads", "set_num_threads"),
    "pymc": {"_Flux": "_stored.pymc_nodes:Flux", "_Gradient": "_stored.pymc_nodes:Gradient"},
}


def moved_from(module: str, name: str) -> Any:
    """What `name` in `module` has become. A module that still exists calls this from its `__getattr__`."""
    place = MOVED[module.removeprefix(f"{_PACKAGE}.")].get(name)
    if place is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, new_name = place.partition(":")
    return getattr(importlib.import_module(f".{home}", _PACKAGE), new_name)


class _Finder:
    """Stands in for the modules of `MOVED` that are gone. Python asks it last, so a real module wins."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, within = name.partition(".")
        if package != _PACKAGE or within not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = functools.partial(moved_from, module.__name__)


def answer_for_moved_modules() -> None:
    """Let `pickle` import the modules of `MOVED`."""
    sys.meta_path.append(_Finder())
