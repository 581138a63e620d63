"""The options of `fit`. Its signature, its docstring and the command's flags are all made from these."""

# ruff: noqa: RUF009 (`_option` makes a field, and its defaults are immutable)

from __future__ import annotations

import dataclasses
import math
import os
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import as_floats, number, whole_number
from .._base.atomic import FilePath, user_path
from .._noise.process import KERNELS
from .._sampling import SAMPLERS, Settings
from .._systematics.ramp import RAMPS
from . import passbands

T = TypeVar("T")
Kind = Literal[
    "switch", "names", "whole", "number", "choice", "pairs", "times", "ranges", "duration", "path", "spectrum"
]
Names = str | Iterable[str]

WHAT, INSTRUMENT, NOISE, SAMPLING = "what to fit", "the instrument", "the noise", "sampling"
VELOCITIES = "radial velocities"
MAPS = "eclipse maps"


@dataclass(frozen=True)
class Spec:
    """What an option means, and what values it takes.

    A "whole" or "number" lies within `limits`. They and a "switch" may also be one of `choices`.
    """

    group: str
    kind: Kind
    meaning: str
    metavar: str | tuple[str, ...] | None = None
    limits: tuple[float, float] = (0, math.inf)
    choices: tuple[str, ...] = ()


def _option(default: T, group: str, kind: Kind, meaning: str, **details: Any) -> T:
    return dataclasses.field(default=default, metadata={"spec": Spec(group, kind, meaning, **details)})


@dataclass
class Options:
    """The keywords of `fit`. Making one checks them, and leaves each in one plain form."""

    maps: Names | None = _option(
        None,
        WHAT,
        "names",
        "What to map: a planet such as b, the star A, or an albedo such as b.albedo. By default, each body "
        "that was given an lmax.",
    )
    free: Names = _option((), WHAT, "names", "Further parameters to fit, such as b.r, b.t0 or A.q.")
    nonnegative: bool | str = _option(
        True,
        WHAT,
        "switch",
        "Keep each map at or above zero: with 'visible' only where it was in view, and otherwise everywhere.",
        choices=("visible",),
    )
    _: KW_ONLY
    lmax: int | None = _option(
        None, WHAT, "whole", "A degree for the maps, in place of their own.", metavar="L"
    )
    choose_degree: bool = _option(
        False, WHAT, "switch", "Try each degree up to that of the maps, and keep the lowest BIC."
    )
    per_file: Names = _option(
        (), WHAT, "names", "Parameters or maps that each light curve has for itself, reported as b.r@label."
    )
    priors: Mapping[str, Any] | None = _option(
        None,
        WHAT,
        "pairs",
        "Gaussian priors: a mean and a sigma by name, for anything that the result lists.",
        metavar=("NAME", "MEAN", "SIGMA"),
    )
    bounds: Mapping[str, Any] | None = _option(
        None, WHAT, "pairs", "Bounds: a lowest and a highest value by name.", metavar=("NAME", "LOW", "HIGH")
    )
    search: bool = _option(
        True, WHAT, "switch", "Look beyond the starting values for a free t0, porb, ttv or time of eclipse."
    )

    eigencurves: int | str | None = _option(
        None,
        MAPS,
        "whole",
        "Make each map of only this many shapes, those with the strongest light curves. 'auto' takes the "
        "number with the lowest BIC.",
        metavar="N|auto",
        choices=("auto",),
    )
    smoothing: float | str | None = _option(
        None,
        MAPS,
        "number",
        "A Gaussian prior of width S/sqrt(l(l + 1)) on each y of degree l. 'auto' takes the S of the highest "
        "marginal likelihood.",
        metavar="S|auto",
        limits=(1e-9, 1e9),
        choices=("auto",),
    )
    mapping_signal: bool = _option(
        False, MAPS, "switch", "Test whether the shape of the eclipse says more than the phase curve does."
    )
    teff: float | None = _option(
        None, MAPS, "number", "The star's temperature in K, which gives the planets theirs.", metavar="KELVIN"
    )
    passband: Any = _option(
        None,
        MAPS,
        "spectrum",
        "For temperatures: a wavelength in microns, a pair, or a table of wavelength and throughput. By "
        "default each light curve's own.",
        metavar="MICRONS|FILE",
    )
    star_spectrum: Any = _option(
        None,
        MAPS,
        "spectrum",
        "A table of wavelength and the star's radiance in W/m2/sr/micron, in place of its black body.",
    )
    ellipsoidal: bool = _option(
        False, MAPS, "switch", "Fit the star's ellipsoidal variation, as b.ellipsoidal."
    )
    beaming: bool = _option(False, MAPS, "switch", "Fit the Doppler beaming of the star, as b.beaming.")

    baseline: int = _option(0, INSTRUMENT, "whole", "The degree of a polynomial in time.", metavar="DEGREE")
    ramp: bool | str = _option(
        False,
        INSTRUMENT,
        "switch",
        "An exponential ramp from the start of each light curve. 'double' adds a second, and 'hst' starts it "
        "again with each of Hubble's orbits.",
        choices=RAMPS,
    )
    decorrelate: Names = _option(
        (), INSTRUMENT, "names", "Terms that are linear in these other columns of the data.", metavar="COLUMN"
    )
    jumps: ArrayLike = _option((), INSTRUMENT, "times", "Times, in days, of steps in the response.")
    dilution: float = _option(
        0.0,
        INSTRUMENT,
        "number",
        "The share of the light that comes from other stars. Free 'dilution' to fit it.",
        metavar="SHARE",
        limits=(0, 1),
    )
    exclude: Iterable[Any] = _option(
        (), INSTRUMENT, "ranges", "Ranges of time to leave out, each a start and a stop."
    )
    exposure_time: ArrayLike | None = _option(
        None,
        INSTRUMENT,
        "duration",
        "In days. By default the system's if it states one, and else the data's.",
    )

    rescale_errors: bool = _option(
        False, NOISE, "switch", "Multiply each light curve's errors so that its reduced chi2 is 1."
    )
    jitter: bool = _option(
        False,
        NOISE,
        "switch",
        "Fit white noise, in quadrature with each data set's errors.",
    )
    gp: str | None = _option(
        None,
        NOISE,
        "choice",
        "Fit correlated noise in each light curve, as a Gaussian process with this kernel.",
        choices=tuple(KERNELS),
    )
    clip: float | None = _option(
        None,
        NOISE,
        "number",
        "Drop points that are this many sigma from the fit, and fit again.",
        metavar="SIGMA",
        limits=(1, math.inf),
    )

    rv_trend: int = _option(
        0, VELOCITIES, "whole", "The degree of a drift in the star's velocity.", metavar="DEGREE"
    )
    rv_exposure_time: ArrayLike | None = _option(
        None, VELOCITIES, "duration", "The exposure time of the velocities, in days. By default the data's."
    )

    sample: bool = _option(False, SAMPLING, "switch", "Draw from the posterior, starting at the best fit.")
    sampler: str = _option("emcee", SAMPLING, "choice", "The sampler to draw with.", choices=tuple(SAMPLERS))
    steps: int | None = _option(
        None, SAMPLING, "whole", "For each walker. By default, until convergence.", limits=(10, math.inf)
    )
    walkers: int | None = _option(
        None,
        SAMPLING,
        "whole",
        "The walkers of emcee, the chains of NUTS, or the live points of nested sampling.",
        limits=(4, math.inf),
    )
    seed: int = _option(0, SAMPLING, "whole", "The same seed gives the same chain.")
    checkpoint: FilePath | None = _option(
        None, SAMPLING, "path", "A file that keeps the chain as it grows. The same fit resumes from it."
    )
    progress: bool = _option(True, SAMPLING, "switch", "Show a progress bar.")

    def __post_init__(self) -> None:
        self.teff, self.passband, self.star_spectrum = passbands.checked(
            self.teff, self.passband, self.star_spectrum
        )
        for name, (default, spec) in SPECS.items():
            value = getattr(self, name)
            if value is not None or default is not None:
                setattr(self, name, _checked(name, value, spec))

    def sampler_settings(self) -> Settings:
        checkpoint = None if self.checkpoint is None else user_path(self.checkpoint)
        return Settings(self.sampler, self.steps, self.walkers, self.seed, checkpoint, self.progress)

    def record(self) -> dict[str, Any]:
        """The options that shape a result, as JSON can hold them. Priors and bounds are recorded apart."""
        values = {name: getattr(self, name) for name, (_, spec) in SPECS.items() if spec.kind != "pairs"}
        del values["checkpoint"], values["progress"]
        values |= {name: passbands.recorded(values[name]) for name in ("passband", "star_spectrum")}
        if np.ndim(values["exposure_time"]):
            values["exposure_time"] = "one for each sample"
        return values


#: The default and the specification of each option.
SPECS: dict[str, tuple[Any, Spec]] = {
    field.name: (field.default, field.metadata["spec"]) for field in dataclasses.fields(Options)
}


def parameter_section() -> str:
    """The options as a NumPy-style docstring lists them."""
    lines = []
    for name, (_, spec) in SPECS.items():
        lines.append(f"{name} : {{{', '.join(map(repr, spec.choices))}}}" if spec.kind == "choice" else name)
        lines += textwrap.wrap(spec.meaning, 100, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)


def _checked(name: str, value: Any, spec: Spec) -> Any:
    match spec.kind:
        case "switch" if not (spec.choices and isinstance(value, str)):
            return bool(value)
        case "switch" | "choice":
            if not isinstance(value, str) or value not in spec.choices:
                known = (
                    ["True", *map(repr, spec.choices)] if spec.kind == "switch" else map(repr, spec.choices)
                )
                raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(known)}")
            return value
        case "whole" | "number" if spec.choices and isinstance(value, str | bool):
            if value not in spec.choices:
                raise ValueError(f"{name} is {value!r}; it must be a number or {spec.choices[0]!r}")
            return value
        case "spectrum":
            return value
        case "names":
            return _names(value)
        case "whole":
            return whole_number(name, value, int(spec.limits[0]))
        case "number":
            return _within(name, value, *spec.limits)
        case "pairs":
            if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
                raise TypeError(f"{name} must be a dict by name, such as {{'b.r': (0.1, 0.2)}}")
            return dict(value)
        case "times":
            return _times(name, value)
        case "ranges":
            return _ranges(name, value)
        case "duration":
            days = as_floats(name, value, "day")
            return days if days.ndim else float(days)
        case "path":
            return os.fspath(value)


def _names(names: Names) -> list[str]:
    """One name or several, without repeats."""
    found = [names] if isinstance(names, str) else list(names)
    for name in found:
        if not isinstance(name, str):
            raise TypeError(f"{name!r} is not a name; names are strings such as 'b' and 'b.r'")
    return list(dict.fromkeys(found))


def _within(name: str, value: Any, least: float, below: float) -> float:
    found = number(name, value)
    if isinstance(value, bool) or not least <= found < below:
        limit = f" and below {below:g}" if below < math.inf else ""
        raise ValueError(f"{name} is {value}; it must be a number of at least {least:g}{limit}")
    return found


def _times(name: str, value: Any) -> list[float]:
    times = np.atleast_1d(as_floats(name, () if value is None else value, "day"))
    if times.ndim > 1 or not np.isfinite(times).all() or len(np.unique(times)) < len(times):
        raise ValueError(f"{name} is {value!r}; it must be a list of finite times, each given once")
    return cast(list[float], times.tolist())


def _ranges(name: str, value: Any) -> list[list[float]]:
    mistake = f"{name} is {value!r}; it must be pairs of times (start, stop) with start <= stop"
    try:
        ranges = np.atleast_2d(as_floats(name, list(value), "day"))
    except (TypeError, ValueError) as problem:
        raise ValueError(f"{mistake}: {problem}") from None
    if ranges.size == 0:
        return []
    if ranges.shape[1:] != (2,) or not (ranges[:, 0] <= ranges[:, 1]).all():
        raise ValueError(mistake)
    return cast(list[list[float]], ranges.tolist())
