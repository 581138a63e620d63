"""`fit_bands`."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .._base.atomic import FilePath
from .._base.choices import AUTO
from .._base.messages import warn
from .._fit.band_options import BAND_SPECS, BandOptions
from .._fit.options import SPECS, Options, check_keywords
from .._model.system import System
from .checks import failure_line
from .executors import check_executor
from .results import BandResults, results_of
from .run import Bands


def fit_bands(
    system: System,
    lightcurves: Any,
    executor: Any = None,
    *,
    out: FilePath | None = None,
    white: str | Iterable[str] = (),
    resolution: float | None = None,
    edges: ArrayLike | None = None,
    common_mode: bool = AUTO,
    limb_darkening: Any = None,
    limb_darkening_sigma: float | None = None,
    each_band: bool = False,
    **options: Any,
) -> BandResults:
    """Give each light curve a fit of its own. A band that fails is in `failures`, and loses no other.

    Bands that have the same times are solved together, with the model, the noise and the defaults of `fit`.

    Parameters
    ----------
    system
        The same for every band, or one with `nwav` equal to the number of bands.
    lightcurves
        A path, a light curve of shape (n, nwav), or a list or dict of what `fit` takes. Each file gives all
        the bands that `read_lightcurves` finds. Files are read here, so that workers need not see them.
    executor
        Any `concurrent.futures` executor, or a Dask `Client`. Without one the bands are fitted here.
    out
        A folder for the spectrum, the page and `result.json`. The same call resumes a run that was
        interrupted.
    {options}
    **options
        The keywords of `fit`, other than `checkpoint`. A prior or bound on "name@label" is that band's own.

    Returns
    -------
    BandResults
        A mapping from each band's label to its `FitResult`, with the spectrum if wavelengths are known.

    Examples
    --------
    >>> system = System(Primary(u=[0.4, 0.2]), Secondary(r=0.1, a=9, impact=0.3, porb=3.5, t0=0))
    >>> time = np.linspace(-0.1, 0.1, 400)
    >>> noise = np.random.default_rng(0).normal(0, 1e-4, (400, 2))
    >>> flux = np.column_stack([system.flux(time, {"b.r": r}) for r in (0.11, 0.12)]) + noise
    >>> results = fit_bands(system, LightCurve(time, flux, 1e-4, wavelength=[1.4, 4.3]), free="b.r")
    >>> results.spectrum()["b.r"].round(3).tolist()
    [0.11, 0.12]
    """
    arguments = locals()
    check_keywords("fit_bands", options, [*SPECS.keys() - {"checkpoint"}, *BAND_SPECS])
    check_executor(executor)
    if each_band and out is None:
        raise ValueError("each_band writes a folder for each band, and so needs out")
    band_options = BandOptions.of(arguments | options)
    results = results_of(Bands(system, lightcurves, Options(**options), band_options, out).fit(executor))
    if results.failures:
        warn(failure_line(len(results), results.failures))
    return results


fit_bands.__doc__ = inspect.cleandoc(fit_bands.__doc__ or "").replace(
    "{options}",
    "\n".join(
        f"{name}\n{textwrap.indent(textwrap.fill(spec.meaning, 96), '    ')}"
        for name, spec in BAND_SPECS.items()
    ),
)
