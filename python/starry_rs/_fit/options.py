"""The options of `fit`. Its docstring, the command's flags and the system file's keys are made from these."""

# ruff: noqa: RUF009 (`_option` makes a field, and its defaults are immutable)

from __future__ import annotations

import copy
import dataclasses
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base.atomic import FilePath, user_path
from .._base.choices import AUTO
from .._base.messages import nearest
from .._noise.kernels import KERNELS
from .._sampling import SAMPLERS, Settings
from .._systematics.ramp import RAMPS
from . import passbands
from .option_checks import Kind, Spec, checked

T = TypeVar("T")
Names = str | Iterable[str]

WHAT, INSTRUMENT, NOISE, SAMPLING = "what to fit", "the instrument", "the noise", "sampling"
VELOCITIES = "radial velocities"
MAPS = "eclipse maps"


def _option(plain: T, group: str, kind: Kind, meaning: str, **details: Any) -> T:
    spec = Spec(plain, group, kind, meaning, **details)
    return cast(T, dataclasses.field(default=AUTO, metadata={"spec": spec}))


@dataclass
class Options:
    """The keywords of `fit`. Making one checks them, and leaves each in one plain form.

    An option that was not given holds the value that it has with `plain=True`, and is among the `omitted`.
    """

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
        "Keep each map at or above zero: with 'visible' only where it was in view, and otherwise everywhere. "
        "By default that shapes the picture alone, and biases no number.",
        choices=("visible",),
        chosen=True,
    )
    _: KW_ONLY
    plain: bool = _option(
        False,
        WHAT,
        "switch",
        "Choose nothing: least squares of what was stated, with the stated errors. Use it to compare codes.",
    )
    lmax: int | None = _option(
        None, WHAT, "whole", "A degree for the maps, in place of their own.", metavar="L"
    )
    choose_degree: bool = _option(
        False, WHAT, "switch", "Try each degree up to that of the maps, and keep the lowest BIC.", chosen=True
    )
    per_file: Names = _option(
        (), WHAT, "names", "Parameters or maps that each light curve has for itself, reported as b.r@label."
    )
    shared: Names = _option(
        (), WHAT, "names", "Parameters of noise or systematics that data sets have in common, such as gp_rho."
    )
    priors: Mapping[str, Any] | None = _option(
        None,
        WHAT,
        "pairs",
        "Priors by name, on any parameter or derived quantity: a mean and a sigma, or one of SciPy's "
        "distributions. A parameter with a prior is free.",
        metavar=("NAME", "MEAN", "SIGMA"),
    )
    bounds: Mapping[str, Any] | None = _option(
        None, WHAT, "pairs", "Bounds: a lowest and a highest value by name.", metavar=("NAME", "LOW", "HIGH")
    )
    search: bool = _option(
        True, WHAT, "switch", "Look beyond the starting values for a free t0, porb, ttv or time of eclipse."
    )
    exact_t0: bool = _option(
        False, WHAT, "switch", "Hold t0 though an asymmetry is free, whose error then leaves out that of t0."
    )
    spots: int = _option(
        0,
        WHAT,
        "whole",
        "Find and fit this many spots on the star. By default each clear crossing of one gets its spot.",
        metavar="N",
        chosen=True,
    )

    eigencurves: int | str | None = _option(
        None,
        MAPS,
        "whole",
        "Make each map of only this many shapes, those with the strongest light curves. 'auto' takes the "
        "number with the lowest BIC.",
        metavar="N|auto",
        choices=("auto",),
        chosen=True,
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
        chosen=True,
    )
    mapping_signal: bool = _option(
        False,
        MAPS,
        "switch",
        "Test whether the shape of the eclipse says more than the phase curve does.",
        chosen=True,
    )
    teff: float | None = _option(
        None,
        MAPS,
        "number",
        "The star's temperature in K, which gives the planets theirs.",
        metavar="KELVIN",
        unit="K",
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

    baseline: int = _option(
        0,
        INSTRUMENT,
        "whole",
        "The degree of a polynomial in time. By default a single visit gets a slope.",
        metavar="DEGREE",
        chosen=True,
    )
    ramp: bool | str | Sequence[str] = _option(
        False,
        INSTRUMENT,
        "ramps",
        "An exponential ramp from the start of each light curve. 'double' adds a second, and 'hst' starts it "
        "again with each of Hubble's orbits. ['hst', 'visit'] has both that and a ramp over the visit.",
        choices=RAMPS,
    )
    orbit_period: float | None = _option(
        None,
        INSTRUMENT,
        "number",
        "The period of Hubble's orbit, in days. By default the one that lines up its exposures.",
        metavar="DAYS",
        limits=(0.05, 0.08),
        unit="day",
    )
    decorrelate: Names = _option(
        (),
        INSTRUMENT,
        "names",
        "Terms that are linear in other columns of the data, or in their powers and products: x, x^2, x*y.",
        metavar="COLUMN",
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
        "Fit white noise, in quadrature with each data set's errors. By default it is fitted.",
        chosen=True,
    )
    gp: str | None = _option(
        None,
        NOISE,
        "choice",
        "Fit correlated noise in each data set, as a Gaussian process with this kernel. By default it is "
        "matern32.",
        chosen=True,
        choices=tuple(KERNELS),
    )
    clip: float | None = _option(
        None,
        NOISE,
        "number",
        "Drop points that are this many sigma from the fit, and fit again. By default it is 5.",
        metavar="SIGMA",
        chosen=True,
        limits=(1, math.inf),
    )

    rv_trend: int = _option(
        0, VELOCITIES, "whole", "The degree of a drift in the star's velocity.", metavar="DEGREE"
    )
    rv_exposure_time: ArrayLike | None = _option(
        None, VELOCITIES, "duration", "The exposure time of the velocities, in days. By default the data's."
    )
    line_width: float | None = _option(
        None,
        VELOCITIES,
        "number",
        "The Gaussian width of the star's lines in m/s, for an anomaly that was measured by "
        "cross-correlation. None takes the mean velocity of the light. By default the system's.",
        metavar="M/S",
        unit="m/s",
        chosen=True,
    )

    sample: bool = _option(
        False,
        SAMPLING,
        "switch",
        "Draw from the posterior, starting at the best fit. By default that is done where the curvature at "
        "the best fit does not describe the posterior.",
        chosen=True,
    )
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

    omitted: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        values = vars(self)
        left_out = {name for name in SPECS if values[name] is AUTO}
        self.omitted |= left_out
        for name, spec in SPECS.items():
            if name in left_out or values[name] is spec.plain:
                values[name] = spec.plain
            else:
                values[name] = checked(name, values[name], spec)
        self.teff, self.passband, self.star_spectrum = passbands.checked(
            self.teff, self.passband, self.star_spectrum
        )

    def is_auto(self, name: str) -> bool:
        """Whether an option is the fit's to choose."""
        return name in self.omitted and not self.plain

    def given(self) -> dict[str, Any]:
        """The options that were given, apart from those that say no more than their default does."""
        named = ((name, getattr(self, name)) for name in SPECS if name not in self.omitted)
        return {
            name: value for name, value in named if SPECS[name].chosen or not _is_default(value, SPECS[name])
        }

    def with_(self, **changes: Any) -> Options:
        """A copy in which these options are given."""
        other = copy.copy(self)
        vars(other).update({name: checked(name, value, SPECS[name]) for name, value in changes.items()})
        other.omitted -= changes.keys()
        return other

    def sampler_settings(self) -> Settings:
        checkpoint = None if self.checkpoint is None else user_path(self.checkpoint)
        return Settings(self.sampler, self.steps, self.walkers, self.seed, checkpoint, self.progress)

    def record(self) -> dict[str, Any]:
        """The options that shape a result, as JSON can hold them. Priors and bounds are recorded apart."""
        values = {name: getattr(self, name) for name, spec in SPECS.items() if spec.kind != "pairs"}
        del values["checkpoint"], values["progress"]
        values = {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}
        values |= {name: passbands.recorded(values[name]) for name in ("passband", "star_spectrum")}
        if np.ndim(values["exposure_time"]):
            values["exposure_time"] = "one for each sample"
        return values | {"given": [name for name in self.given() if name in values]}


#: The specification of each option.
SPECS: dict[str, Spec] = {
    field.name: field.metadata["spec"] for field in dataclasses.fields(Options) if field.metadata
}


def _is_default(value: Any, spec: Spec) -> bool:
    if isinstance(value, list | dict) and not value:
        # No maps at all is not the default choice of maps.
        return spec.plain is not None or spec.kind == "pairs"
    return value is spec.plain or (isinstance(value, int | float | str) and value == spec.plain)


def check_keywords(caller: str, keywords: Iterable[str], known: Iterable[str]) -> None:
    """Refuse a keyword that is not `known`, and name the nearest that is."""
    if unknown := sorted(set(keywords).difference(known)):
        raise TypeError(f"{caller} has no keyword {unknown[0]!r}. {nearest(unknown[0], known)}")


def parameter_section(names: Iterable[str] = SPECS) -> str:
    """Options as a NumPy-style docstring lists them."""
    lines = []
    for name in names:
        spec = SPECS[name]
        lines.append(f"{name} : {{{', '.join(map(repr, spec.choices))}}}" if spec.kind == "choice" else name)
        lines += textwrap.wrap(spec.meaning, 100, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)
