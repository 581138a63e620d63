"""Many light curves fitted one by one, each on its own, here or on an executor."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from .._base.atomic import FilePath, user_path
from .._base.messages import describe, warn
from .._data import LightCurve
from .._fit import observations
from .._fit.api import fit_quietly
from .._fit.assemble import choose_maps
from .._fit.options import SPECS, Options, check_keywords
from .._fit.passbands import passband_of
from .._model.system import System
from .._parameters.systems import band_systems
from .._report import files
from .._report.result import FitResult, content_of
from .._sampling import check_sampling
from .executors import check_executor, run_jobs
from .results import SUMMARY_FILES, BandResults, save_summary

_MOST_NAMED = 5  # bands in one warning


def fit_bands(
    system: System,
    lightcurves: Any,
    executor: Any = None,
    *,
    out: FilePath | None = None,
    **options: Any,
) -> BandResults:
    """Fit each light curve on its own. A band that fails is reported in `failures`, and loses no other.

    Parameters
    ----------
    system
        The same for every band, or one with `nwav` equal to the number of bands.
    lightcurves
        A path, a light curve of shape (n, nwav), or a list or dict of what `fit` takes. Each file gives all
        the bands that `read_lightcurves` finds. Files are read here, so that workers need not see them.
    executor
        Any `concurrent.futures` executor, or a Dask `Client`. Without one the bands are fitted here in turn.
    out
        A folder. Each band is saved to a folder of its own in it as soon as it is done, and `result.json`,
        `bands.ecsv` and any spectrum gather them. With `sample`, the same call resumes the chains.
    **options
        The keywords of `fit`, other than `checkpoint`.

    Returns
    -------
    BandResults
        A mapping from each band's label to its `FitResult`, with the spectrum if wavelengths are known.

    Examples
    --------
    >>> system = System(Primary(u=[0.4, 0.2]), Secondary(r=0.1, a=9, porb=3.5, t0=0))
    >>> time = np.linspace(-0.1, 0.1, 200)
    >>> noise = np.random.default_rng(0).normal(0, 1e-4, (200, 2))
    >>> flux = np.column_stack([system.flux(time, {"b.r": r}) for r in (0.11, 0.12)]) + noise
    >>> results = fit_bands(system, LightCurve(time, flux, 1e-4, wavelength=[1.4, 4.3]), free="b.r")
    >>> results.spectrum()["b.r"].round(3).tolist()
    [0.11, 0.12]
    """
    check_keywords("fit_bands", options, SPECS.keys() - {"checkpoint"})
    check_executor(executor)
    sources, load = observations.labelled(lightcurves), partial(observations.load, several=True)
    results = Bands(system, sources, load, Options(**options), out).fit(executor)
    if results.failures:
        warn(failure_line(results))
    return results


@dataclass(frozen=True)
class _Job:
    """All that a worker needs for one band. With a `folder`, it draws the pictures too."""

    system: System
    curve: LightCurve
    options: Options
    folder: Path | None


class Bands:
    """The bands that `load` makes of some sources. Making one raises any mistake that all of them share."""

    def __init__(
        self,
        system: System,
        sources: Mapping[str, Any],
        load: Callable[[Any], Mapping[str, LightCurve]],
        options: Options,
        out: FilePath | None,
    ) -> None:
        choose_maps(system, options)
        self._out = None if out is None else user_path(out).absolute()
        self._options = options

        found: list[tuple[str, LightCurve | Exception]] = []
        for label, source in sources.items():
            try:
                found += observations.label_bands(label, load(source), len(sources) == 1).items()
            except Exception as problem:
                found.append((label, problem))
        if options.sample:
            # Every fit has a scale, and each name at least one unknown.
            check_sampling(len({"scale", *options.free}), options.sampler_settings(), fits=len(found))

        self._labels = observations.distinct([label for label, _ in found])
        self._jobs: dict[str, _Job] = {}
        self._unread: dict[str, str] = {}
        systems, names = band_systems(system, len(found)), _folder_names(self._labels)
        for label, (_, curve), band, name in zip(self._labels, found, systems, names, strict=True):
            if isinstance(curve, Exception):
                self._unread[label] = describe(curve)
            else:
                folder = None if self._out is None else self._out / name
                own = replace(options, passband=passband_of(label, options.passband))
                self._jobs[label] = _Job(band, curve, own, folder)

    def fit(self, executor: Any) -> BandResults:
        """Fit and save every band, and give the warnings of those that were fitted."""
        from tqdm.auto import tqdm

        results, failures = {}, dict(self._unread)
        if self._out is not None:
            self._out.mkdir(parents=True, exist_ok=True)
        # With `disable` at None the bar shows on a terminal alone.
        hidden = None if self._options.progress else True
        with (
            tqdm(desc="Bands", unit=" bands", total=len(self._jobs), disable=hidden) as bar,
            contextlib.closing(run_jobs(_fit_one, self._jobs, executor)) as outcomes,
        ):
            for label, outcome in outcomes:
                try:
                    results[label] = _saved(outcome, self._jobs[label].folder)
                except Exception as problem:
                    failures[label] = describe(problem)
                bar.update()

        curves: dict[str, Any] = {label: job.curve for label, job in self._jobs.items()}
        found = BandResults(
            {label: results[label] for label in self._labels if label in results},
            {label: failures[label] for label in self._labels if label in failures},
            {label: curve.wavelength for label, curve in curves.items() if curve.wavelength},
            {label: curve.wavelength_range for label, curve in curves.items() if curve.wavelength_range},
        )
        warnings = _gathered_warnings(found)
        if self._out is not None:
            save_summary(found, self._out, warnings)
        for message in warnings:
            warn(message)
        return found


def _folder_names(labels: Sequence[str]) -> list[str]:
    """The name of a folder for each label, whatever characters it has."""
    safe = [re.sub(r"[^\w.+-]", "_", label)[:80].strip(".") or "band" for label in labels]
    return observations.distinct([*SUMMARY_FILES, *safe])[len(SUMMARY_FILES) :]


def _fit_one(job: _Job) -> tuple[FitResult, dict[str, bytes]]:
    # A worker on another machine may not see the caller's folder, and then keeps no checkpoint.
    checkpoint = None
    if job.folder is not None and os.access(job.folder.parent, os.W_OK):
        checkpoint = job.folder / "chain.npz"
    result = fit_quietly(job.system, job.curve, replace(job.options, checkpoint=checkpoint, progress=False))
    return result, {} if job.folder is None else files.draw_pictures(content_of(result))


def _saved(outcome: tuple[FitResult, dict[str, bytes]] | Exception, folder: Path | None) -> FitResult:
    if isinstance(outcome, Exception):
        raise outcome
    result, pictures = outcome
    if folder is not None:
        files.save(content_of(result), folder, pictures)
    return result


def _gathered_warnings(results: BandResults) -> list[str]:
    """Each warning once, with the bands that gave it. Many that differ only in their figures count as one."""
    kinds: dict[str, dict[str, list[str]]] = {}
    for label, result in results.items():
        for message in result.warnings:
            kind = re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "#", message)
            kinds.setdefault(kind, {}).setdefault(message, []).append(label)
    lines = []
    for givers in kinds.values():
        if len(givers) > _MOST_NAMED:
            labels = list(dict.fromkeys(label for some in givers.values() for label in some))
            lines.append(
                f"{_listed(labels, ', ')}: {next(iter(givers))} (the figures are those of the first)"
            )
            continue
        for message, labels in givers.items():
            lines.append(
                message if len(labels) == len(results) > 1 else f"{_listed(labels, ', ')}: {message}"
            )
    return lines


def failure_line(results: BandResults) -> str:
    reasons = [f"{label} ({reason})" for label, reason in results.failures.items()]
    return f"{len(reasons)} of {len(results) + len(reasons)} bands failed: {_listed(reasons, '; ')}"


def _listed(items: Sequence[str], separator: str) -> str:
    more = [f"and {len(items) - _MOST_NAMED} more"] if len(items) > _MOST_NAMED else []
    return separator.join([*items[:_MOST_NAMED], *more])
