"""The systematics and the noise of each data set: those that were asked for, and those that the fit chooses.

Slow noise of a third of the white noise passes nine tests in ten, and yet makes the errors far too small.
So no test decides whether the noise is modelled. It always is, and where the data have none its amplitude
comes out near zero.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.choices import Choice
from .._base.messages import listed
from .._data.rows import Rows
from .._model.internals import transits_of
from .._model.system import System
from .._parameters.events import planets
from .._systematics.decorrelate import decorrelation_terms
from .._systematics.jumps import is_within, jump_terms
from .._systematics.levels import level_terms, offset_terms
from .._systematics.polynomial import Trend, baseline_terms, common_trend
from .._systematics.ramp import ramp_terms
from .._systematics.term import Term
from .options import Options

KERNEL, CLIP = "matern32", 5.0
# Fewer points than this cannot tell slow noise from a jitter, which then stands for both.
_FEWEST_FOR_PROCESS = 24
# A process ties all transits together, so that the Jacobian has this many numbers: samples times transits.
_LARGEST_JACOBIAN = 2e7
# One visit lasts under this many days, and under this share of an orbit. Over more, a slope would compete
# with a phase curve.
_LONGEST_VISIT, _MOST_OF_ORBIT = 1.5, 0.5
# The data cover a side of an event if this share of them lies there.
_SIDE = 0.05
# Columns make a straight line in time if they leave under this share of it.
_STRAIGHT = 1e-4


@dataclass(frozen=True)
class Treatment:
    """How one data set is modelled. The terms stay those of all its rows when some are clipped."""

    terms: Sequence[Term]
    jitter: bool
    gp: str | None
    clip: float | None
    rescale_errors: bool
    dilution: float
    #: The parameters and maps that this data set has for itself.
    own: Sequence[str]


def choose_treatments(
    system: System,
    degrees: Mapping[str, int],
    datasets: Sequence[Rows],
    asked: Sequence[Options],
    owns: Sequence[Sequence[str]],
) -> tuple[list[Treatment], list[Choice]]:
    """A treatment for each data set, from its options and the parameters that it owns."""
    velocities = [dataset for dataset in datasets if dataset.is_velocity]
    trend = common_trend(velocities, asked[0].rv_trend) if velocities else None
    treatments: list[Treatment] = []
    chosen: dict[tuple[str, str, str], list[str]] = {}
    for dataset, options, own in zip(datasets, asked, owns, strict=True):
        changes = {}
        for keyword, value, what, why in _choices(system, degrees, dataset, options):
            changes[keyword] = value
            chosen.setdefault((what, why, keyword), []).append(dataset.label)
        if options.is_auto("clip"):
            changes["clip"] = CLIP
        treatments.append(_treatment(dataset, options.with_(**changes), own, trend))
    _check_jumps(datasets, asked)
    choices = [
        Choice(
            what=what if len(labels) == len(datasets) else f"{what} in {listed(labels)}", why=why, keyword=key
        )
        for (what, why, key), labels in chosen.items()
    ]
    return treatments, choices


def _choices(
    system: System, degrees: Mapping[str, int], dataset: Rows, options: Options
) -> Iterator[tuple[str, object, str, str]]:
    """The keyword, the value, the `what` and the `why` of each choice for one data set."""
    if options.is_auto("jitter") and not options.rescale_errors:
        yield "jitter", True, "fitted a jitter", "stated errors are often too small"
    if options.is_auto("gp") and dataset.line is not None:
        what = "fitted noise that neighbouring velocities share, and changes of the line between exposures"
        yield "gp", KERNEL, what, "no test sees all that matters"
    elif options.is_auto("gp") and len(dataset) >= _FEWEST_FOR_PROCESS:
        if len(dataset) * _free_transits(system, dataset, options) > _LARGEST_JACOBIAN:
            yield "gp", None, "fitted no slow noise", "with so many free transits that would take too long"
        else:
            yield "gp", KERNEL, "fitted slow noise, as a Matérn-3/2 process", "no test sees all that matters"
    drifts = options.is_auto("baseline") and dataset.is_light and _is_one_visit(system, degrees, dataset)
    if drifts and not (_lacks_prior_on_slope(options) or _regresses_on_time(dataset, options)):
        yield "baseline", 1, "fitted a slope", "the level of one visit drifts"


def _treatment(dataset: Rows, options: Options, own: Sequence[str], trend: Trend | None) -> Treatment:
    if dataset.is_velocity:
        assert trend is not None
        terms = [*offset_terms(dataset), *([trend] if trend.degree else []), *_regressors(dataset, options)]
    elif dataset.line is not None:
        terms = []
    else:
        terms = [
            *(level_terms(dataset) if not options.plain and not _regresses_on_labels(dataset) else []),
            *baseline_terms(dataset, options.baseline),
            *decorrelation_terms(dataset, options.decorrelate),
            *ramp_terms(dataset, options.ramp, options.orbit_period),
        ]
    terms += jump_terms(dataset, np.asarray(options.jumps))
    named = {*options.free, *options.per_file, *own}
    jitter = options.jitter or "jitter" in named or (dataset.is_velocity and "rv_jitter" in named)
    return Treatment(terms, jitter, options.gp, options.clip, options.rescale_errors, options.dilution, own)


def _regressors(dataset: Rows, options: Options) -> list[Term]:
    """Each instrument has its own scale for an indicator of activity, and so its own terms unless shared."""
    if "decorrelate" in options.shared or len(dataset.sources) == 1:
        return decorrelation_terms(dataset, options.decorrelate)
    return [
        term
        for number, part in enumerate(dataset.by_source())
        for term in decorrelation_terms(part, options.decorrelate, (number, part.label))
    ]


def _lacks_prior_on_slope(options: Options) -> bool:
    """An evidence depends on the range of every prior, so nested sampling leaves a drift to the process."""
    stated = [*(options.priors or {}), *(options.bounds or {})]
    return options.sampler == "nested" and not any(name.startswith("baseline") for name in stated)


def _regresses_on_time(dataset: Rows, options: Options) -> bool:
    """Whether the columns to decorrelate make a straight line in time, and so give the slope already."""
    terms = decorrelation_terms(dataset, options.decorrelate)
    if not terms:
        return False
    columns = np.vstack([term.columns(dataset.time, dataset.extra, np.empty(0)) for term in terms]).T
    line = (dataset.time - dataset.time.mean()) / dataset.time.std()
    return bool(np.std(line - columns @ np.linalg.lstsq(columns, line, rcond=None)[0]) < _STRAIGHT)


def _regresses_on_labels(dataset: Rows) -> bool:
    """Whether a column to decorrelate is the one that labels the rows, and so gives the levels already."""
    groups = dataset.instrument_rows()
    columns = [values for name, values in dataset.extra.items() if name]
    return any(not any(np.ptp(values[rows]) for rows in groups) for values in columns)


def _free_transits(system: System, dataset: Rows, options: Options) -> int:
    timed = [name for name in system.names[1:] if f"{name}.ttv" in options.free]
    return sum(len(transits_of(system, name).covered(dataset.time, dataset.exposure_time)) for name in timed)


def _is_one_visit(system: System, degrees: Mapping[str, int], dataset: Rows) -> bool:
    """Whether the data are short, and have a baseline on both sides of any event that they overlap."""
    names, time = planets(system), dataset.time
    if not names or system.names[0] in degrees or len(dataset) < _FEWEST_FOR_PROCESS:
        return False
    for name in names:
        transits = transits_of(system, name)
        if dataset.span > min(_LONGEST_VISIT, _MOST_OF_ORBIT * transits.porb):
            return False
        for epoch in (transits.t0, system[f"{name}.t_eclipse"]):
            middle = epoch + transits.porb * round((time.mean() - epoch) / transits.porb)
            before, after = (np.mean(side * (time - middle) > transits.duration / 2) for side in (-1, 1))
            if min(before, after) < _SIDE and max(before, after) < 1:
                return False
    return True


def _check_jumps(datasets: Sequence[Rows], asked: Sequence[Options]) -> None:
    """A jump that several data sets were given must fall within one of them."""
    within: dict[float, bool] = {}
    for dataset, options in zip(datasets, asked, strict=True):
        for time in np.asarray(options.jumps).tolist():
            within[time] = within.get(time, False) or is_within(dataset, time)
    for time in (time for time, found in within.items() if not found):
        raise ValueError(f"the jump at {time:.13g} has no data on both sides of it: check its time system")
