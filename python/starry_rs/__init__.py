"""Exact light curves of stars, planets and moons with spherical-harmonic surface maps.

The method is that of Luger et al. (2019, AJ 157, 64); please cite it.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ._base.messages import nearest as _nearest
from ._base.threads import get_num_threads, set_num_threads
from ._core import __version__
from ._model.bodies import Primary, Secondary
from ._model.map import Map
from ._model.prepared import PreparedCurve
from ._model.system import System
from ._stored.moved import answer_for_moved_modules as _answer_for_moved_modules

if TYPE_CHECKING:
    from ._bands import BandResults, fit_bands
    from ._bands.loading import load
    from ._data import LightCurve, LineProfiles, Velocities
    from ._fit import Dataset, FitResult, Problem, fit
    from ._fit.analysis_file import read_analysis
    from ._io import read_lightcurve, read_lightcurves, read_profiles, read_velocities
    from ._io.simulate import simulate
    from ._io.system_file import read_priors, read_system, write_system
    from ._mapping.radiometry import brightness_temperature, gravity_darkening

__all__ = [
    "BandResults",
    "Dataset",
    "FitResult",
    "LightCurve",
    "LineProfiles",
    "Map",
    "PreparedCurve",
    "Primary",
    "Problem",
    "Secondary",
    "System",
    "Velocities",
    "__version__",
    "brightness_temperature",
    "fit",
    "fit_bands",
    "get_num_threads",
    "gravity_darkening",
    "load",
    "read_analysis",
    "read_lightcurve",
    "read_lightcurves",
    "read_priors",
    "read_profiles",
    "read_system",
    "read_velocities",
    "set_num_threads",
    "simulate",
    "write_system",
]

# Everything that a light curve does not need is imported on first use.
_HOMES = {
    **dict.fromkeys(["LightCurve", "LineProfiles", "Velocities"], "_data"),
    **dict.fromkeys(["read_lightcurve", "read_lightcurves", "read_profiles", "read_velocities"], "_io"),
    **dict.fromkeys(["Dataset", "FitResult", "Problem", "fit"], "_fit"),
    **dict.fromkeys(["BandResults", "fit_bands"], "_bands"),
    **dict.fromkeys(["read_priors", "read_system", "write_system"], "_io.system_file"),
    "load": "_bands.loading",
    "read_analysis": "_fit.analysis_file",
    "simulate": "_io.simulate",
    **dict.fromkeys(["brightness_temperature", "gravity_darkening"], "_mapping.radiometry"),
}
_MODULES = ("compat", "greens", "jax", "kepler", "linalg", "pymc")

_answer_for_moved_modules()


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    hint = "" if name.startswith("_") else _nearest(name, [*__all__, *_MODULES])
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}. {hint}".strip())


def __dir__() -> list[str]:
    return list(__all__)
