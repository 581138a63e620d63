"""`fit`."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

from numpy.typing import ArrayLike

from .._base.atomic import FilePath
from .._base.choices import AUTO
from .._model.system import System
from .._report.result import FitResult
from .analysis import Analysis
from .dataset import Request
from .options import SPECS, Options, check_keywords, parameter_section


def fit(
    system: System,
    lightcurve: Any = None,
    maps: str | Iterable[str] | None = None,
    free: str | Iterable[str] = (),
    nonnegative: bool | str = AUTO,
    *,
    velocities: Any = None,
    profiles: Any = None,
    plain: bool = False,
    lmax: int | None = None,
    choose_degree: bool = AUTO,
    per_file: str | Iterable[str] = (),
    shared: str | Iterable[str] = (),
    priors: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    search: bool = True,
    exact_t0: bool = False,
    spots: int = AUTO,
    eigencurves: int | str | None = AUTO,
    smoothing: float | str | None = AUTO,
    mapping_signal: bool = AUTO,
    teff: float | None = None,
    passband: Any = None,
    star_spectrum: Any = None,
    ellipsoidal: bool = False,
    beaming: bool = False,
    baseline: int = AUTO,
    ramp: bool | str | Sequence[str] = False,
    orbit_period: float | None = None,
    decorrelate: str | Iterable[str] = (),
    jumps: ArrayLike = (),
    dilution: float = 0.0,
    exclude: Iterable[Any] = (),
    exposure_time: ArrayLike | None = None,
    rescale_errors: bool = False,
    jitter: bool = AUTO,
    gp: str | None = AUTO,
    clip: float | None = AUTO,
    rv_trend: int = 0,
    rv_exposure_time: ArrayLike | None = None,
    line_width: float | None = AUTO,
    sample: bool = AUTO,
    sampler: str = "emcee",
    steps: int | None = None,
    walkers: int | None = None,
    seed: int = 0,
    checkpoint: FilePath | None = None,
    progress: bool = True,
    **unknown: NoReturn,
) -> FitResult:
    """Fit maps, parameters, systematics and noise to light curves, radial velocities and line profiles.

    An option that is not given is the fit's to choose, and `FitResult.choices` says what it chose. One that
    is given is obeyed, even as False, None or 0. The fit raises `ValueError` for what it cannot know, and
    warns when the result should not be believed. `system` is not changed.

    Parameters
    ----------
    system
        The starting values, and the values of everything that is not fitted. A value that shapes the data
        and was not given is fitted.
    lightcurve
        A `LightCurve`, a path, a tuple (time, flux, error) with times in days, or a `Dataset`; or a list or
        dict of them, fitted together, each with its own scale, systematics and noise. A system with `nwav`
        bands takes one for each, or one of shape (n, nwav). None fits the other data alone.
    {options}
    velocities
        The star's radial velocities: a `Velocities`, a path, a tuple (time, velocity, error, instrument)
        in days and m/s, or a `Dataset`; or a list or dict of them. Each instrument gets its own offset.
    profiles
        Series of profiles of the star's lines: a `LineProfiles`, a path, a tuple (time, velocity, profile,
        error) in days and m/s, or a `Dataset`; or a list or dict of them. Each gets its own line.

    Returns
    -------
    FitResult
        The best values with their errors, the maps, the model and the warnings. Print it for a table.

    Examples
    --------
    >>> system = System(Primary(u=[0.4, 0.2]), Secondary(r=0.1, a=9, impact=0.3, porb=3.5, t0=0.05))
    >>> time = np.linspace(-0.15, 0.15, 400)
    >>> noise = np.random.default_rng(0).normal(0, 3e-4, time.size)
    >>> flux = system.flux(time, {"b.r": 0.12, "b.t0": 0.0}) + noise
    >>> result = fit(system, (time, flux, 3e-4), free=["b.r", "b.t0"])
    >>> round(result.parameters["b.r"]["value"], 3)
    0.12
    """
    arguments = locals()
    check_keywords("fit", unknown, [*SPECS, "velocities", "profiles"])
    options = Options(**{name: arguments[name] for name in SPECS})
    return Analysis(Request.of(system, lightcurve, velocities, options, profiles)).run_and_warn()


fit.__doc__ = inspect.cleandoc(fit.__doc__ or "").replace("{options}", parameter_section())
