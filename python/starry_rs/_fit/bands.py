"""Many light curves fitted one by one, each on its own, here or on an executor."""

from __future__ import annotations

import concurrent.futures
import contextlib
import dataclasses
import math
import os
import re
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from .._base.atomic import write_files
from .._base.messages import describe, nearest
from .._base.pickling import check_version
from .._data import LightCurve
from .._io import terminal, write
from .._model.system import System
from .._problem import systems
from .._report import files
from .._report.numbers import measurement
from .._report.result import FitResult, content_of
from . import observations
from .api import fit_quietly
from .assemble import choose_maps
from .options import Options

_FORMAT_VERSION = 1

_Job = tuple[System, LightCurve, Options, bool]
_Outcome = tuple[FitResult, dict[str, bytes]]


class BandResults(Mapping[str, FitResult]):
    """The `FitResult` of each band that was fitted, by label. `failures` says why the others were not."""

    __module__ = "starry_rs"

    def __init__(self, results: Mapping[str, FitResult], failures: Mapping[str, str]) -> None:
        self._results = dict(results)
        self.failures = dict(failures)

    def __getitem__(self, label: str) -> FitResult:
        if label in self.failures:
            raise KeyError(f"band {label} failed: {self.failures[label]}")
        return self._results[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def to_dict(self) -> dict[str, Any]:
        """The content of the `result.json` that stands above the bands' folders."""
        return {
            "format_version": _FORMAT_VERSION,
            "n": sum(result.n for result in self.values()),
            "chi2": sum(result.chi2 for result in self.values()),
            "bands": {label: result.to_dict() for label, result in self.items()},
            "failures": dict(self.failures),
        }

    def _estimates(self) -> dict[str, dict[str, tuple[float, float]]]:
        """Each band's values and errors, hot spots among them."""
        rows = {}
        for label, result in self.items():
            rows[label] = {name: (one["value"], one["error"]) for name, one in result.parameters.items()}
            for name, entry in result.maps.items():
                if (spot := entry["hot_spot"])["lon"] is not None:
                    rows[label] |= {
                        f"{name}.hot_spot_{key}": (spot[key], spot[f"{key}_error"]) for key in ("lon", "lat")
                    }
        return rows

    def _table(self) -> bytes:
        """One row for each band, as ECSV."""
        rows = self._estimates()
        names = list(dict.fromkeys(name for row in rows.values() for name in row))
        types = {"band": "string", "n": "int64", "chi2": "float64"}
        types |= {name + end: "float64" for name in names for end in ("", "_error")}
        lines = []
        for label, row in rows.items():
            numbers = [number for name in names for number in row.get(name, (math.nan, math.nan))]
            lines.append(
                " ".join([write.quoted(label), *map(repr, [self[label].n, self[label].chi2, *numbers])])
                + "\n"
            )
        return write.ecsv_header(types, {}, {}) + "".join(lines).encode()

    def __str__(self) -> str:
        rows = self._estimates()
        names = dict.fromkeys(name for row in rows.values() for name in row)
        minor = re.compile(r"\.y\[|^(scale|baseline|ramp|decorrelate)|_lat$")
        shown = [name for name in names if not minor.search(name)][:4]
        cells = [
            [label, str(self[label].n), f"{self[label].chi2:.2f}"]
            + [measurement(*row[name]) if name in row else "" for name in shown]
            for label, row in rows.items()
        ]
        failed = [terminal.printable(f"{label} failed: {reason}") for label, reason in self.failures.items()]
        return "\n".join([*terminal.table([["band", "n", "chi2", *shown], *cells], indent=""), *failed])

    def __repr__(self) -> str:
        return f"<BandResults: {len(self)} fitted, {len(self.failures)} failed>"

    def __getstate__(self) -> dict[str, Any]:
        return {"format_version": _FORMAT_VERSION, "results": self._results, "failures": self.failures}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version("this BandResults", state["format_version"], _FORMAT_VERSION)
        self._results, self.failures = state["results"], state["failures"]


def fit_bands(
    system: System,
    lightcurves: Any,
    executor: Any = None,
    *,
    out: str | os.PathLike[str] | None = None,
    **options: Any,
) -> BandResults:
    """Fit each light curve on its own. A band that fails is reported in `failures`, and loses no other.

    Parameters
    ----------
    system
        The same for every band, or one with `nwav` equal to the number of bands.
    lightcurves
        A list or dict of what `fit` takes, or one light curve of shape (n, nwav). Files are read here, so
        that workers need not see them.
    executor
        Any `concurrent.futures` executor, or a Dask `Client`. Without one the bands are fitted here in turn.
    out
        A folder. Each band is saved to a folder of its own in it as soon as it is done, and `result.json` and
        `bands.ecsv` gather them. With `sample`, the same call resumes the chains.
    **options
        The keywords of `fit`.
    """
    known = [field.name for field in dataclasses.fields(Options) if field.name != "checkpoint"]
    for name in options.keys() - known:
        raise TypeError(f"fit_bands has no keyword {name!r}. {nearest(name, known)}")
    return fit_sources(system, observations.labelled(lightcurves), observations.load, executor, out, options)


def fit_sources(
    system: System,
    sources: Mapping[str, Any],
    load: Callable[[Any], Mapping[str, LightCurve]],
    executor: Any,
    out: str | os.PathLike[str] | None,
    options: Mapping[str, Any],
) -> BandResults:
    """`fit_bands`, for light curves that `load` makes of the sources."""
    settings = Options(**options)
    choose_maps(system, settings)

    curves: list[tuple[str, LightCurve | Exception]] = []
    for label, item in sources.items():
        try:
            curves += observations.label_bands(label, load(item), len(sources) == 1).items()
        except Exception as problem:
            curves.append((label, problem))
    labels = observations.distinct([label for label, _ in curves])
    folders = {} if out is None else dict(zip(labels, _folders(Path(out).absolute(), labels), strict=True))
    bands = systems.band_systems(system, len(curves))
    jobs: dict[str, _Job] = {}
    failures, results = {}, {}
    for label, (_, curve), band in zip(labels, curves, bands, strict=True):
        if isinstance(curve, Exception):
            failures[label] = describe(curve)
        else:
            chain = folders[label] / "chain.npz" if folders else None
            jobs[label] = (
                band,
                curve,
                dataclasses.replace(settings, checkpoint=chain, progress=False),
                bool(folders),
            )

    from tqdm.auto import tqdm

    # With `disable` at None the bar shows on a terminal alone.
    bar = tqdm(desc="Bands", unit=" bands", total=len(jobs), disable=None if settings.progress else True)
    with bar, contextlib.closing(_outcomes(jobs, executor)) as outcomes:
        for label, future in outcomes:
            try:
                result, pictures = future.result()
                if folders:
                    files.save(content_of(result), folders[label], pictures)
                results[label] = result
            except Exception as problem:
                failures[label] = describe(problem)
            bar.update()

    found = BandResults(
        {label: results[label] for label in labels if label in results},
        {label: failures[label] for label in labels if label in failures},
    )
    if out is not None:
        write_files(
            {
                Path(out, "bands.ecsv"): found._table(),
                Path(out, "result.json"): write.json_text(found.to_dict()).encode(),
            }
        )
    _warn(found)
    return found


def _folders(out: Path, labels: list[str]) -> list[Path]:
    """A folder directly inside `out` for each label, whatever characters it has."""
    safe = [re.sub(r"[^\w.+-]", "_", label)[:80].strip(".") or "band" for label in labels]
    return [out / name for name in observations.distinct(["result.json", "bands.ecsv", *safe])[2:]]


def _fit_one(system: System, curve: LightCurve, options: Options, draw: bool) -> _Outcome:
    result = fit_quietly(system, curve, options)
    return result, files.draw_pictures(content_of(result)) if draw else {}


def _submit(executor: Any, job: _Job) -> concurrent.futures.Future[_Outcome]:
    """Start a job, or with no executor do it now. Whatever goes wrong is in the future."""
    future: concurrent.futures.Future[_Outcome] = concurrent.futures.Future()
    try:
        if executor is not None:
            future = executor.submit(_fit_one, *job)
        else:
            future.set_result(_fit_one(*job))
    except Exception as problem:
        future.set_exception(problem)
    return future


def _outcomes(
    jobs: Mapping[str, _Job], executor: Any
) -> Generator[tuple[str, concurrent.futures.Future[_Outcome]], None, None]:
    """Each job's finished future, as it finishes."""
    if executor is None:
        yield from ((label, _submit(None, job)) for label, job in jobs.items())
        return
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    futures = {_submit(executor, job): label for label, job in jobs.items()}
    try:
        orphans = []
        for future in concurrent.futures.as_completed(futures):
            if not future.cancelled() and isinstance(future.exception(), BrokenProcessPool):
                orphans.append(futures[future])
            else:
                yield futures[future], future
        # One worker's death fails every job left in its pool. A pool each shows which band was to blame.
        for label in orphans:
            with concurrent.futures.ProcessPoolExecutor(1) as alone:
                yield label, _submit(alone, jobs[label])
    finally:
        for future in futures:
            future.cancel()


def _warn(found: BandResults) -> None:
    """Each warning once, with the bands that gave it."""
    givers: dict[str, list[str]] = {}
    for label, result in found.items():
        for message in result.warnings:
            givers.setdefault(message, []).append(label)
    for message, labels in givers.items():
        warnings.warn(
            message if len(labels) == len(found) > 1 else f"{', '.join(labels)}: {message}", stacklevel=4
        )
    if found.failures:
        warnings.warn(failure_line(found), stacklevel=4)


def failure_line(found: BandResults) -> str:
    reasons = [f"{label} ({reason})" for label, reason in found.failures.items()]
    more = f"; and {len(reasons) - 5} more" if len(reasons) > 5 else ""
    return f"{len(reasons)} of {len(found) + len(reasons)} bands failed: {'; '.join(reasons[:5])}{more}"
