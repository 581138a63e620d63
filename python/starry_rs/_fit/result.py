"""`FitResult`."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.atomic import Content, write_files
from .._base.pickling import check_version
from .._io.system_file import system_text
from .._model.system import System
from . import output, terminal
from .chain import Chain
from .common import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICKLE_VERSION = 1


class FitResult:
    """What `fit` found. Print it for a table.

    Attributes
    ----------
    system
        The best system. With parameters per file it is that of the first file, unless they are the system's
        bands.
    systems
        The best system of each light curve.
    covariance
        Of `parameters`, in their order. It leaves out directions that the data do not constrain at all.
    samples
        Up to 10,000 draws of each parameter from the posterior; empty without `sample`.
    """

    __module__ = "starry_rs"

    def __init__(
        self,
        report: dict[str, Any],
        system: System,
        systems: list[System],
        curves: list[dict[str, Any]],
        surfaces: dict[str, dict[str, Any]],
        covariance: Floats,
        samples: dict[str, Floats],
        chain: Chain | None,
    ) -> None:
        self.system, self.systems, self.covariance, self.samples = system, systems, covariance, samples
        self._report, self._curves, self._surfaces, self._chain = report, curves, surfaces, chain

    @property
    def n(self) -> int:
        """The number of points fitted."""
        return int(self._report["n"])

    @property
    def chi2(self) -> float:
        """χ² of the data, without the priors' terms."""
        return float(self._report["chi2"])

    @property
    def dof(self) -> int:
        """`n`, less the number k of combinations of parameters that are constrained."""
        return int(self._report["dof"])

    @property
    def bic(self) -> float:
        """χ² + k ln n."""
        return float(self._report["bic"])

    @property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """The `value` and `error` of each parameter, and after sampling its `median` and 68% `interval`."""
        return copy.deepcopy(dict(self._report["parameters"]))

    @property
    def maps(self) -> dict[str, dict[str, Any]]:
        """For each map its `L`, `y`, `eclipse_depth`, `hot_spot` and `unconstrained` combinations."""
        return copy.deepcopy(dict(self._report["maps"]))

    @property
    def hot_spot(self) -> dict[str, Any] | None:
        """The `hot_spot` of the first planet's map, else of the first map, else None."""
        entries = sorted(self.maps.values(), key=lambda entry: "eclipse_depth" not in entry)
        return dict(entries[0]["hot_spot"]) if entries else None

    @property
    def warnings(self) -> list[str]:
        """What `fit` warned of."""
        return list(self._report["warnings"])

    @property
    def time(self) -> Floats:
        """The times that were fitted, one light curve after another."""
        return np.concatenate([curve["time"] for curve in self._curves])

    @property
    def model(self) -> Floats:
        """The best model at `time`, with scale and systematics."""
        return np.concatenate([curve["systematics"] * curve["light"] for curve in self._curves])

    @property
    def residuals(self) -> Floats:
        """The data less `model`."""
        return np.asarray(np.concatenate([curve["flux"] for curve in self._curves]) - self.model)

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`, where a number that is not finite is None."""
        return dict(output.plain(self._report))

    def plot_lightcurve(self) -> Figure:
        """The data with their systematics divided out, the model, and the residuals."""
        from .plot_lightcurve import lightcurve_figure

        return lightcurve_figure(
            self._curves, self.systems, [file["label"] for file in self._report["files"]]
        )

    def plot_map(self) -> Figure:
        """Each map with its hot spot."""
        return self._map_figure(uncertainty=False)

    def plot_uncertainty(self) -> Figure:
        """The standard deviation of each map, place by place."""
        return self._map_figure(uncertainty=True)

    def _map_figure(self, uncertainty: bool) -> Figure:
        from .plot_map import map_figure

        if not self._surfaces:
            raise ValueError("this fit has no map: give a body an lmax, or name it in `maps`")
        return map_figure(self._report["maps"], self._surfaces, uncertainty)

    def plot_corner(self, names: list[str] | None = None) -> Figure:
        """The posterior of each pair of parameters: of `names`, or of up to ten, with the hot spot."""
        from .plot_corner import corner_figure

        if not self.samples:
            raise ValueError("this fit has no samples: fit with sample=True")
        return corner_figure(self.samples, self._surfaces, names)

    def save(self, directory: str | os.PathLike[str]) -> list[Path]:
        """Write the result, the model, the best system and the pictures to a folder. Returns the paths."""
        return self._save(Path(directory), self._pictures())

    def _pictures(self) -> dict[str, bytes]:
        from .style import png

        plots: dict[str, Callable[[], Figure]] = {
            "lightcurve.png": self.plot_lightcurve,
            "map.png": self.plot_map,
            "corner.png": self.plot_corner,
            "map_uncertainty.png": self.plot_uncertainty,
        }
        return {name: png(plots[name]) for name in output.pictures_of(self._report)}

    def _save(self, directory: Path, pictures: dict[str, bytes]) -> list[Path]:
        files: dict[str, Content] = {
            "model.ecsv": lambda file: output.write_model(file, self._curves, self._report["files"]),
            "best_system.toml": system_text(self.system).encode(),
            **pictures,
        }
        if self._chain is not None:
            files["chain.npz"] = self._chain.write
        outdated = [name for name in output.earlier_pictures(directory) if name not in pictures]
        files["result.json"] = output.json_text(self._report).encode()
        paths = {directory / name: content for name, content in files.items()}
        write_files(paths)
        for name in outdated:
            (directory / name).unlink(missing_ok=True)
        return list(paths)

    def __str__(self) -> str:
        return terminal.summary(self._report)

    def __repr__(self) -> str:
        return f"<FitResult: {self.n} points, chi2 {self.chi2:.2f}, {len(self.parameters)} parameters>"

    def __getstate__(self) -> dict[str, Any]:
        state = {name.lstrip("_"): value for name, value in vars(self).items()}
        return state | {"chain": self._chain and vars(self._chain), "format_version": _PICKLE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        check_version("this FitResult", state.pop("format_version"), _PICKLE_VERSION)
        state["chain"] = state["chain"] and Chain(**state["chain"])
        FitResult.__init__(self, **state)
