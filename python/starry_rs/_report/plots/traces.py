"""Light curves as the pictures draw them: with the systematics divided out, stacked, and in bins."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.arrays import Array, whole_number
from ..._base.messages import listed
from ..._io.terminal import printable
from ..._model.system import System
from ..binning import binned
from ..curves import light_at, process_of
from ..records import Curve
from .style import BINNED, MODEL, POINTS, PROCESS

MOST_BINS, MOST_POINTS = 130, 20_000
_FEWEST_BINS, _MODEL_POINTS = 12, 1500
# Days, over which a model needs more points for its transits to reach their depth.
_LONG = 5.0
# A bin is wide enough for the deepest part of the model to be this many of its errors deep.
_DEPTH_IN_ERRORS = 4.0
# Light curves whose models differ by less than this share of their depth are stacked.
_ALIKE = 0.01
# The model is drawn at each sample too where its line misses by this share of the depth.
_UNLIKE = 0.05
# More light than this is that of a second star. Parts per million are then of the total.
_BRIGHT_COMPANION = 1.05


@dataclass(frozen=True)
class Trace:
    """One or more light curves at the places `x`, less any process, and their `model` at the places `smooth`.

    Fluxes are in units of the star's, and `total` is the light that parts per million refer to.
    """

    labels: tuple[str, ...]
    x: Array
    flux: Array
    error: Array
    residual: Array
    smooth: Array
    model: Array
    total: float
    #: The process at the places `smooth`, if it has been left in `flux`.
    process: Array | None = None

    @classmethod
    def of(
        cls, label: str, curve: Curve, system: System, x: Array, ends: tuple[float, float], zero: float
    ) -> Trace:
        """The samples whose `x`, in days, lies between `ends`. The model is that at the times `zero` + x."""
        seen = (x >= ends[0]) & (x <= ends[1])
        response = curve["systematics"][seen]
        flux = (curve["flux"] - process_of(curve))[seen] / response
        smooth = np.linspace(*ends, _MODEL_POINTS * (1 if ends[1] - ends[0] < _LONG else 10))
        error, residual = np.abs(curve["white"][seen] / response), flux - curve["light"][seen]
        model = light_at(curve, system, zero + smooth)
        return cls((label,), x[seen], flux, error, residual, smooth, model, total_light(curve))

    @property
    def title(self) -> str:
        return printable(listed([label[-28:] for label in self.labels], 3))

    @property
    def depth(self) -> float:
        """The range of the model where there are data."""
        return float(np.ptp(self.flux - self.residual))

    def bins(self, asked: int | None) -> int:
        """The number of bins that was asked for, or else as many as still show the signal above the noise."""
        if asked is not None:
            return whole_number("bins", asked, 1)
        affordable = np.sum((self.depth / _DEPTH_IN_ERRORS / self.error) ** 2)
        # A strong signal is clearer in fewer bins than it can afford. An odd number has one in the middle.
        return (
            int(np.clip(min(affordable, 4 * affordable**0.5), _FEWEST_BINS, MOST_BINS)) | 1
            if self.depth
            else MOST_BINS
        )

    def noise(self, bins: int | None) -> float:
        """The typical error of what the eye follows: the bins, or without any the samples."""
        errors = binned(self.x, self.flux, self.error, self.bins(bins))[2]
        return float(np.median(errors if is_binned(len(self.x), len(errors), bins) else self.error))

    def misfit(self, bins: int | None) -> float:
        """The largest residual of what the eye follows, which a picture must never leave out of view."""
        means = binned(self.x, self.residual, self.error, self.bins(bins))[1]
        return float(np.abs(means if is_binned(len(self.x), len(means), bins) else self.residual).max())

    def draw_flux(
        self, axes: Any, bins: int | None, per_day: float, drop: float, unit: float, with_samples: bool = True
    ) -> None:
        """Draw (flux − `drop`) · `unit` against x · `per_day`."""
        draw_points(
            axes,
            self.x * per_day,
            (self.flux - drop) * unit,
            self.error * unit,
            self.bins(bins),
            bins,
            with_samples,
        )
        near = (self.smooth >= self.x.min()) & (self.smooth <= self.x.max())
        x, model = self.smooth[near] * per_day, self.model[near] - drop
        axes.plot(x, model * unit, color=MODEL, lw=1.1, zorder=5, label="Model")
        own = self.flux - self.residual
        if (
            self.process is None
            and np.abs(np.interp(self.x, self.smooth, self.model) - own).max() > _UNLIKE * self.depth > 0
        ):
            # The line is the model of one visit. Moons, spots or other planets make the others differ.
            some = slice(None, None, math.ceil(len(own) / MOST_POINTS))
            axes.plot(self.x[some] * per_day, (own[some] - drop) * unit, ".", ms=1.5, color=MODEL, zorder=5)
        if self.process is not None:
            total = (model + self.process[near]) * unit
            axes.plot(x, total, color=PROCESS, lw=0.7, zorder=4, label="With the process")

    def draw_residual(self, axes: Any, bins: int | None, per_day: float, drop: float, alone: bool) -> None:
        """Draw the residuals in ppm, lowered by `drop`. Unless `alone`, samples would hide the next row."""
        x, y, error = self.x * per_day, 1e6 / self.total * self.residual - drop, 1e6 / self.total * self.error
        draw_points(axes, x, y, error, self.bins(bins), bins, with_samples=alone)
        axes.axhline(-drop, color=MODEL, lw=0.9, zorder=5)


def total_light(curve: Curve) -> float:
    """The light that parts per million refer to: the star's, or that of both stars of a binary."""
    brightest = float(curve["light"].max())
    return brightest if brightest > _BRIGHT_COMPANION else 1.0


def stacked(traces: Sequence[Trace]) -> list[Trace]:
    """The traces that have samples, with those joined whose models are alike, such as repeated visits."""
    stacks: list[Trace] = []
    for trace in (trace for trace in traces if len(trace.x)):
        for place, stack in enumerate(stacks):
            if np.abs(stack.model - trace.model).max() <= _ALIKE * np.ptp(stack.model):
                names = ("x", "flux", "error", "residual")
                arrays: Any = {name: np.r_[getattr(stack, name), getattr(trace, name)] for name in names}
                stacks[place] = replace(stack, labels=stack.labels + trace.labels, **arrays)
                break
        else:
            stacks.append(trace)
    return stacks


def is_binned(samples: int, bins: int, asked: int | None) -> bool:
    """Whether bins are drawn: when they were asked for, or when there are enough samples in each."""
    return asked is not None or samples >= 2.5 * bins


def draw_points(
    axes: Any,
    x: Array,
    y: Array,
    error: Array,
    bins: int,
    asked: int | None = None,
    with_samples: bool = True,
) -> None:
    """Every point, and their bins on top where there are enough to bin."""
    centres, means, errors = binned(x, y, error, bins)
    if not is_binned(len(x), len(centres), asked):
        axes.errorbar(x, y, error, fmt="o", ms=2, color=BINNED, ecolor=POINTS, lw=0.6, label="Data")
        return
    if with_samples:
        draw_faint_points(axes, x, y)
    size = 2.4 if len(centres) > 40 else 4.0
    axes.errorbar(centres, means, errors, fmt="o", ms=size, mew=0, color=BINNED, lw=0.7, label="Binned")


def draw_faint_points(axes: Any, x: Array, y: Array, color: str = POINTS) -> None:
    """The samples behind a model or their bins; of very many, an even selection."""
    some = slice(None, None, math.ceil(len(x) / MOST_POINTS))
    size = 1.6 if len(x) > 3000 else 2.4
    axes.plot(x[some], y[some], "o", ms=size, mew=0, color=color, label="Data", rasterized=True)


def draw_stack(
    above: Any, below: Any, traces: Sequence[Trace], bins: int | None, per_day: float, in_ppm: bool = False
) -> None:
    """Traces one under another on the axes `above`, and their residuals on any axes `below`.

    The view closes in on the bins where single samples scatter by much more than the signal.
    """
    depth, noise = max(trace.depth for trace in traces), max(trace.noise(bins) for trace in traces)
    scatter = max(float(np.median(trace.error)) for trace in traces)
    room = max(4 * noise, min(3.5 * scatter, 0.6 * depth))
    misfit = 1.1 * max(trace.misfit(bins) for trace in traces)
    step, total = 0.25 * depth + 1.5 * room, traces[0].total
    top = max(float((trace.flux - trace.residual).max()) for trace in traces)
    zero, unit = (1.0, 1e6) if in_ppm else (0.0, 1.0)
    for row, trace in enumerate(traces):
        trace.draw_flux(above, bins, per_day, zero + row * step, unit, len(traces) == 1 or 2 * scatter < step)
    if traces[0].process is None:
        bottom = min(float((one.flux - one.residual).min()) - row * step for row, one in enumerate(traces))
        margin = max(room, misfit) + 0.04 * depth
        above.set_ylim((bottom - margin - zero) * unit, (top + margin - zero) * unit)
    if below is None:
        return
    reach = 1e6 / total * max(misfit, 4 * noise if len(traces) > 1 else min(4 * scatter, 6 * noise))
    for row, trace in enumerate(traces):
        if len(traces) > 1:
            place = below.get_yaxis_transform()
            below.text(0.03, (0.72 - 2.2 * row) * reach, trace.title, size=7, transform=place, zorder=6)
        trace.draw_residual(below, bins, per_day, 2.2 * reach * row, len(traces) == 1)
    below.set_ylim(-reach * (2.2 * len(traces) - 1.2), 1.15 * reach)


def legend(source: Any, above: Any) -> None:
    """Name what is drawn on `source` once, over the right corner of the axes `above`."""
    handles, labels = source.get_legend_handles_labels()
    by_label = dict(zip(labels, handles, strict=True))
    order = ("Data", "Binned", "Model", "Systematics", "With the process")
    names = [name for name in order if name in by_label]
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0, "ncols": 5}
    above.legend([by_label[name] for name in names], names, markerscale=1.6, **place)
