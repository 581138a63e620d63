"""Simulated light curves, and the files that they are written to."""

from __future__ import annotations

import filecmp
import functools
import warnings
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from .._base import atomic
from .._base.arrays import Array, as_floats, number
from .._base.folders import Folder
from .._base.messages import warn
from .._model.system import System
from .read import read_lightcurves
from .write import write_table


def simulate(
    system: System,
    time: ArrayLike,
    noise: float = 0.0,
    seed: int | None = None,
    *,
    out: atomic.FilePath | None = None,
) -> dict[str, Array]:
    """The light curve of a system, with Gaussian noise.

    Parameters
    ----------
    system
        Its exposure is used too.
    time
        Days.
    noise
        The standard deviation, as a share of the star's flux.
    seed
        The same seed gives the same noise.
    out
        A file to write: CSV, or by its ending TSV, ECSV, FITS, NPY or NPZ. An earlier simulation of that name
        is renamed, and any other file is refused.

    Returns
    -------
    dict of ndarray
        The columns `time`, `flux` and, with noise, `flux_err`. Several bands have `flux_1`, `flux_err_1`...

    Examples
    --------
    >>> system = System(Primary(), Secondary(r=0.1, a=9, porb=3, t0=0))
    >>> list(simulate(system, np.linspace(-0.1, 0.1, 50), noise=1e-4, seed=1))
    ['time', 'flux', 'flux_err']
    """
    times, noise = as_floats("time", time, "day").ravel(), number("noise", noise)
    if not 0 <= noise < np.inf:
        raise ValueError(f"noise is {noise}; it must be finite and at least 0")
    flux = np.asarray(system.flux(times)).reshape(len(times), -1)
    flux = flux + noise * np.random.default_rng(seed).standard_normal(flux.shape)
    columns = {"time": times}
    for band, values in enumerate(flux.T, 1):
        suffix = "" if flux.shape[1] == 1 else f"_{band}"
        columns[f"flux{suffix}"] = values
        if noise:
            columns[f"flux_err{suffix}"] = np.full(len(times), noise)
    if out is not None:
        write_simulation(columns, out)
    return columns


def write_simulation(
    columns: Mapping[str, Array], out: atomic.FilePath, inputs: Iterable[atomic.FilePath] = ()
) -> None:
    """Write a simulation to `out`. A lone file has no manifest, so an earlier one is known by its content."""
    path = atomic.user_path(out)
    if Folder(path.parent, inputs).is_input(path.name):
        raise FileExistsError(f"{path} is the system file, and the simulation would replace it")
    write = functools.partial(
        write_table, columns=columns, suffix=path.suffix.lower(), meta={"simulated": True}
    )
    with atomic.drafted({path: write}) as drafts:
        if path.exists() and path.stat().st_size and not filecmp.cmp(path, drafts[path], shallow=False):
            if not _is_simulation(path):
                raise FileExistsError(f"{path} exists and is not a simulation: choose another name")
            warn(f"{path} held another simulation, which is now {atomic.set_aside(path).name}")
        atomic.put_in_place(drafts[path], path)


def _is_simulation(path: atomic.FilePath) -> bool:
    """Whether a file has exactly even times, one error throughout, and no other columns."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            curves = read_lightcurves(path).values()
    except ValueError:
        return False
    return all(_is_even(curve.time) and np.ptp(curve.error) == 0 and not curve.extra for curve in curves)


def _is_even(time: Array) -> bool:
    return np.array_equal(time, np.linspace(time[0], time[-1], len(time)))
