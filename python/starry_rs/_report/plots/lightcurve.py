"""The pictures of data, model and residuals: of the whole light curve, and of each transit and eclipse."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._base.arrays import Array
from ..._io.terminal import printable
from ..._model.system import System
from ..curves import process_at, process_of, response_at
from ..records import Content, Curve
from .style import figure_of, given_axes, margins, styled, styled_figure
from .time_axis import Event, TimeAxis, choose_axis, covered_events
from .traces import Trace, draw_stack, legend, stacked

_MOST_CURVES, _MOST_ROWS_OF_EVENT, _MOST_EVENTS = 24, 8, 8
# A signal shallower than this is drawn in parts per million.
_SHALLOW = 3e-3


def lightcurve_figure(
    content: Content, offscreen: bool = False, ax: Any = None, bins: int | None = None
) -> Figure:
    """The whole light curve. Those with the same model are stacked, and others stand one below another."""
    axis = choose_axis(_times(content), content.systems[0])
    traces = stacked([_trace(*one, axis) for one in _curves(content)])
    traces = traces[:: math.ceil(len(traces) / _MOST_CURVES)]
    if len(content.curves) == 1 and axis.period is None and "correlated" in content.curves[0]:
        traces = [_with_process(traces[0], content.curves[0], axis)]
    flux_title = _flux_title(content, traces, in_ppm=False)

    def draw(above: Any, below: Any) -> None:
        draw_stack(above, below, traces, bins, axis.per_day)
        above.set_ylabel(flux_title)
        if below is not None:
            below.set(xlabel=axis.title, ylabel=_residual_title(traces))

    if ax is not None:
        above, below, *_ = *given_axes(ax), None
        with styled():
            draw(above, below)
            above.set_xlabel(axis.title)
        return figure_of(above)
    if len(traces) > 1:
        with styled_figure(7.0, min(3.4 + 0.4 * len(traces), 11.0), offscreen) as figure:
            grid = {"wspace": 0.36, **margins(figure, 0.9, 0.15, 0.5, 0.3)}
            left, right = figure.subplots(1, 2, sharex=True, gridspec_kw=grid)
            draw(left, right)
            left.set_xlabel(axis.title)
            legend(left, right)
        return figure

    # The planet's own light gets a panel where a transit dwarfs it.
    trace = traces[0]
    glow, noise = float((trace.flux - trace.residual).max() - 1), trace.noise(bins)
    heights = [1.5, 1.9, 1.0] if trace.total == 1 and 3 * noise < glow < 0.35 * trace.depth else [2.6, 1.0]
    with styled_figure(7.0, 0.8 + sum(heights), offscreen) as figure:
        grid = {"height_ratios": heights, "hspace": 0.06, **margins(figure, 0.9, 0.15, 0.5, 0.3)}
        panels = figure.subplots(len(heights), sharex=True, gridspec_kw=grid)
        draw(panels[0], panels[-1])
        if len(heights) == 3:
            trace.draw_flux(panels[1], bins, axis.per_day, drop=1.0, unit=1e6)
            room = 1e6 * (min(3 * float(np.median(trace.error)), 0.3 * glow) + 3 * noise)
            panels[1].set(ylabel="Above the star (ppm)", ylim=(-room, 1e6 * glow + room))
        for axes in panels:
            axes.margins(x=0.015)
        legend(panels[0], panels[0])
        figure.align_ylabels()
    return figure


def events_figure(
    content: Content, offscreen: bool = False, ax: Any = None, bins: int | None = None
) -> Figure:
    """A close-up of each planet's transit and eclipse, with every visit stacked about its own event."""
    found = covered_events(_times(content), content.systems[0])[:_MOST_EVENTS]
    if not found:
        raise ValueError("these data cover no transit or eclipse: use plot_lightcurve")
    stacks = [_event_traces(content, event) for event in found]

    def draw(event: Event, traces: Sequence[Trace], above: Any, below: Any) -> None:
        in_ppm = traces[0].total == 1 and max(trace.depth for trace in traces) < _SHALLOW
        draw_stack(above, below, traces, bins, event.axis.per_day, in_ppm)
        above.set_ylabel(_flux_title(content, traces, in_ppm))
        above.set_title(f"{event.kind.capitalize()} of {printable(event.planet)}", loc="left", size=9)
        (below or above).set_xlabel(event.axis.title)
        if below is not None:
            below.set_ylabel(_residual_title(traces))

    if ax is not None:
        with styled():
            for axes, event, traces in zip(given_axes(ax), found, stacks, strict=False):
                draw(event, traces, axes, None)
        return figure_of(given_axes(ax)[0])
    columns, most = min(len(found), 2), max(map(len, stacks))
    rows, heights = math.ceil(len(found) / columns), [2.2 + 0.25 * most, 0.5 + 0.5 * most]
    with styled_figure(7.0, (sum(heights) + 0.85) * rows + 0.2, offscreen) as figure:
        gaps = {"wspace": 0.38, "hspace": 0.85 / sum(heights)}
        grid = figure.add_gridspec(rows, columns, **gaps, **margins(figure, 0.9, 0.15, 0.5, 0.55))
        for place, (event, traces) in enumerate(zip(found, stacks, strict=True)):
            pair: Any = (
                grid[place].subgridspec(2, 1, height_ratios=heights, hspace=0.06).subplots(sharex=True)
            )
            draw(event, traces, *pair)
        handles, labels = figure.axes[0].get_legend_handles_labels()
        by_label = dict(zip(labels, handles, strict=True))
        figure.legend(by_label.values(), by_label, loc="upper right", ncols=4, markerscale=1.6)
        figure.align_ylabels()
    return figure


def has_close_ups(content: Content) -> bool:
    """Whether the close-ups of events show anything that the picture of the whole light curve does not."""
    time, system = _times(content), content.systems[0]
    found, axis = covered_events(time, system), choose_axis(time, system)
    return len(found) > 1 or any(axis.high - axis.low > 2 * (one.axis.high - one.axis.low) for one in found)


def _times(content: Content) -> Array:
    if not content.curves:
        raise ValueError("this fit has no light curve: use plot_velocities")
    return np.concatenate([curve["time"] for curve in content.curves])


def _curves(content: Content) -> Iterator[tuple[str, Curve, System]]:
    labels = (file["label"] for file in content.report["files"])
    return zip(labels, content.curves, content.systems, strict=True)


def _trace(label: str, curve: Curve, system: System, axis: TimeAxis) -> Trace:
    return Trace.of(label, curve, system, axis(curve["time"]), (axis.low, axis.high), axis.zero)


def _event_traces(content: Content, event: Event) -> list[Trace]:
    traces, ends = [], (event.axis.low, event.axis.high)
    for label, curve, system in _curves(content):
        own = replace(event, system=system)  # a data set may have a t0 of its own
        middle = event.middle - float(own.since(np.array([event.middle]))[0])
        traces.append(Trace.of(label, curve, system, own.since(curve["time"]), ends, middle))
    traces = stacked(traces)
    return traces[:: math.ceil(len(traces) / _MOST_ROWS_OF_EVENT)]


def _with_process(trace: Trace, curve: Curve, axis: TimeAxis) -> Trace:
    """A process does not repeat, so it can stay in the data only where they are not folded."""
    time = axis.zero + trace.smooth
    flux = trace.flux + process_of(curve) / curve["systematics"]
    return replace(trace, flux=flux, process=process_at(curve, time) / response_at(curve, time))


def _flux_title(content: Content, traces: Sequence[Trace], in_ppm: bool) -> str:
    has_process = traces[0].process is None and any("correlated" in curve for curve in content.curves)
    remarks = ["less the process"] * has_process + ["offset"] * (len(traces) > 1)
    return ", ".join(["Flux − 1 (ppm)" if in_ppm else "Relative flux", *remarks])


def _residual_title(traces: Sequence[Trace]) -> str:
    if len(traces) > 1:
        return f"Residual (ppm{'' if traces[0].total == 1 else ' of the total'}), offset"
    return "Residual (ppm)" if traces[0].total == 1 else "Residual\n(ppm of total)"
