"""The pictures of radial velocities: against time, folded on each orbit, and through a transit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._base.arrays import Array
from ..._io.terminal import printable
from ..._model.internals import transits_of
from ..._parameters import events
from ..curves import process_at, process_of
from ..numbers import plus_minus
from ..records import Content
from ..velocities import drift_at, star_at, velocity_table
from .style import BINNED, MODEL, POINTS, PROCESS, figure_of, given_axes, margins, styled, styled_figure
from .time_axis import segmented_axes, segments, unfolded_axis

_COLOURS = (BINNED, "#b0417a", "#2a9d6f", "#9b59b6", "#c99700", "#7f8c8d")
_MARKERS = "os^Dv"
_MOST_IN_LEGEND = 12
# Against time, a model that swings more often than this would be drawn as a solid band.
_MOST_ORBITS = 150
# Folded points are also binned if there are this many for each bin.
_BINS, _ENOUGH_TO_BIN = 12, 8
_HOURS = 24


class _Velocities:
    """The velocities of all instruments, with errors that include any jitter."""

    def __init__(self, content: Content) -> None:
        if not content.velocities:
            raise ValueError("this fit has no velocities: fit with velocities=")
        self._curves, self._report, self.system = content.velocities, content.report, content.systems[0]
        table = velocity_table(self._curves)
        self._process = np.concatenate([process_of(curve) for curve in self._curves])
        self.time, self._labels = table["time"], table["instrument"]
        self.residual = table["residual"] - self._process
        self._star = table["model"] - table["drift"]
        self._error = np.concatenate([curve["white"] for curve in self._curves])
        self._no_spin = {f"{name}.vsini": 0.0 for name in self.system.names}
        #: The first curve of each star, by its name, or None for the primary.
        self._stars = {curve.get("body"): curve for curve in reversed(self._curves)}
        self._bodies = np.concatenate([[one.get("body", "")] * len(one["time"]) for one in self._curves])
        named = [name for name in self.system.names[1:] if name in events.planets(self.system)]
        self.planets = [name for name in named if self.system[f"{name}.K"] != 0]
        #: Each anomaly, as the orbit that causes it and whether it is in the companion's own velocities.
        record = self._report["velocities"]
        self.anomalies = [(name, False) for name in record["anomalies"]]
        self.anomalies += [(name, True) for name in record.get("own_anomalies", ())]

    def draw_series(self, place: Any) -> None:
        """The velocities in time above their residuals, season by season.

        The orbits are left out where a process is drawn, or where they would swing too often to be seen.
        """
        axis, curve, seasons = unfolded_axis(self.time), self._curves[0], segments(self.time)
        span = sum(np.ptp(self.time[rows]) for rows in seasons)
        shortest = min((self.system[f"{planet}.porb"] for planet in self.planets), default=math.inf)
        has_process = bool(self._process.any())
        with_orbits = span < (20 if has_process else _MOST_ORBITS) * shortest
        drawn = drift_at(curve, self.time, offset=False) + self._process + self.residual
        above, below = segmented_axes(place, self.time, seasons)
        for rows, upper, lower in zip(seasons, above, below, strict=True):
            shown = np.isin(np.arange(len(self.time)), rows)
            self._draw_points(upper, axis(self.time), drawn + with_orbits * self._star, shown)
            self._draw_residuals(lower, axis(self.time), "", shown)
            room = 0.02 * span or 0.01
            time = np.linspace(self.time[rows[0]] - room, self.time[rows[-1]] + room, 6000 // len(seasons))
            width, models = 0.4 if with_orbits and span > 20 * shortest else 1.1, {}
            for body, own in self._stars.items():
                orbits = star_at(own, self.system, time) if with_orbits else 0
                models[body] = drift_at(curve, time, offset=False) + orbits
                upper.plot(axis(time), models[body], lw=width, zorder=1, **_model_look(body))
            for noise in {
                id(one["correlated"]["weights"]): one for one in self._curves if "correlated" in one
            }.values():
                total = models[noise.get("body")] + process_at(noise, time)
                upper.plot(axis(time), total, color=PROCESS, lw=0.8, zorder=1, label="With the process")
            upper.set_xlim(axis(time[[0, -1]]))
            lower.set_ylabel("" if lower is not below[0] else "Residual (m/s)")
        above[0].set_ylabel(f"Velocity − offset{'' if with_orbits else ' − orbits'} (m/s)")
        below[len(seasons) // 2].set_xlabel(axis.title)

    def draw_orbit(self, axes: Any, planet: str) -> None:
        """One planet's folded orbit, less the other planets, the anomaly, the drift and any process."""
        t0, porb = self.system[f"{planet}.t0"], self.system[f"{planet}.porb"]
        others = {f"{other}.K": 0.0 for other in self.planets if other != planet}
        alone: dict[str, Any] = {**self._no_spin, **others, f"{planet}.ttv": {}}
        since = self.time - transits_of(self.system, planet).nearest(self.time)
        stars = [None, planet] if planet in self._stars else [None]
        velocity = self.residual.copy()
        for body in self._stars:
            # Another orbit moves a companion as it moves the primary.
            rows, own = self._bodies == (body or ""), body if body == planet else None
            velocity[rows] += self.system.velocity(t0 + since[rows], alone, exposure_time=0.0, body=own)
        binned = len(since) >= _BINS * _ENOUGH_TO_BIN and len(stars) == 1
        self._draw_points(axes, since / porb, velocity, faint=binned)
        if binned:
            which = np.unique(np.floor(since / porb * _BINS), return_inverse=True)[1]
            weight = self._error**-2.0
            total = np.bincount(which, weight)
            x, y = (np.bincount(which, weight * values) / total for values in (since / porb, velocity))
            look = {"fmt": "o", "ms": 5, "color": "black", "mfc": "white", "lw": 1.0, "zorder": 6}
            axes.errorbar(x, y, total**-0.5, label="Binned", **look)
        phase = np.linspace(-0.5, 0.5, 2000)
        for body in stars:
            model = self.system.velocity(t0 + porb * phase, alone, exposure_time=0.0, body=body)
            axes.plot(phase, model, lw=1.3, zorder=5 if len(stars) == 1 else 1, **_model_look(body))
        axes.set(xlabel="Orbits from conjunction", ylabel="Velocity (m/s)", xlim=(-0.5, 0.5))
        values = [self._stated("P", f"{planet}.porb", " d"), self._stated("K", f"{planet}.K", " m/s")]
        values += [self._stated("q", f"{planet}.mass_ratio", "")] if planet in self._stars else []
        axes.set_title(f"{printable(planet)}:  {',  '.join(values)}", loc="left", size=9)

    def draw_anomaly(self, axes: Any, planet: str, is_own: bool, below: Any = None) -> None:
        """All transits together, or a companion's own eclipses, with the model of the first."""
        transits, rows = transits_of(self.system, planet), self._bodies == (planet if is_own else "")
        later = self.system[f"{planet}.t_eclipse"] - self.system[f"{planet}.t0"] if is_own else 0.0
        middles = transits.nearest(self.time - later) + later
        since, reach = self.time - middles, 1.5 * events.duration(self.system, planet)
        hidden = rows & (events.in_eclipse if is_own else events.in_transit)(self.system, planet, self.time)
        reach = max(reach, float(np.abs(since[hidden]).max()))
        near, first = rows & (np.abs(since) <= reach), int(hidden.argmax())
        orbits = np.concatenate([self._orbits_at(curve, curve["time"]) for curve in self._curves])
        self._draw_points(axes, _HOURS * since, self._star - orbits + self.residual, near)

        curve = next(curve for curve in self._curves if curve["label"] == self._labels[first])
        smooth = np.linspace(min(since[near].min(), -0.4 * reach), max(since[near].max(), 0.4 * reach), 1000)
        time = middles[first] + smooth
        model = star_at(curve, self.system, time) - self._orbits_at(curve, time)
        axes.plot(_HOURS * smooth, model, color=MODEL, lw=1.3, zorder=1, label="Model")
        axes.set_ylabel("Velocity − orbit (m/s)")
        values = [self._stated("v sin i", f"{planet if is_own else self.system.names[0]}.vsini", " m/s")]
        title = f"Time from mid-{'eclipse' if is_own else 'transit'} (hours)"
        if f"{planet}.lambda" in self._report["parameters"] and not is_own:
            values.insert(0, self._stated("λ", f"{planet}.lambda", "°"))
        axes.set_title(f"{printable(planet)}:  {',  '.join(values)}", loc="left", size=9)
        if below is None:
            axes.set_xlabel(title)
        else:
            self._draw_residuals(below, _HOURS * since, title, near)

    def _orbits_at(self, curve: Any, time: Array) -> Array:
        return star_at(curve, self.system, time, self._no_spin)

    def _stated(self, symbol: str, name: str, unit: str) -> str:
        estimate = self._report["parameters"].get(name)
        if estimate is None:
            return f"{symbol} = {self.system[name]:.6g}{unit}"
        value = plus_minus(estimate.get("median", estimate["value"]), estimate["error"])
        return f"{symbol} = {value}{unit}"

    def _draw_residuals(self, axes: Any, x: Array, title: str, shown: Any = True) -> None:
        self._draw_points(axes, x, self.residual, shown)
        axes.axhline(0, color=MODEL, lw=0.9, zorder=1)
        axes.set(xlabel=title, ylabel="Residual (m/s)")

    def _draw_points(self, axes: Any, x: Array, y: Array, shown: Any = True, faint: bool = False) -> None:
        for number, curve in enumerate(self._curves):
            if (rows := shown & (self._labels == curve["label"])).any():
                axes.errorbar(
                    x[rows],
                    y[rows],
                    self._error[rows],
                    fmt=_MARKERS[number % len(_MARKERS)],
                    color=_COLOURS[number % len(_COLOURS)],
                    ecolor=POINTS,
                    ms=3.0,
                    mew=0,
                    lw=0.6,
                    alpha=0.55 if faint else 1.0,
                    # Matplotlib leaves a label that starts with an underscore out of the legend.
                    label=f" {printable(curve['label'])[-24:]}",
                )


def velocities_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    """The velocities and their residuals against time, above each planet's folded orbit."""
    data = _Velocities(content)
    if ax is not None:
        with styled():
            for axes, planet in zip(given_axes(ax), data.planets, strict=False):
                data.draw_orbit(axes, planet)
        return figure_of(given_axes(ax)[0])
    heights = [3.0, *[2.1] * len(data.planets)]
    with styled_figure(7.0, sum(heights) + 0.8 * len(heights), offscreen) as figure:
        grid = _grid(figure, heights)
        data.draw_series(grid[0])
        for row, planet in enumerate(data.planets, 1):
            data.draw_orbit(figure.add_subplot(grid[row]), planet)
        _legend(figure)
    return figure


def anomaly_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    """The Rossiter-McLaughlin anomaly of each planet that transits during the velocities."""
    data = _Velocities(content)
    planets = data.anomalies
    if not planets:
        raise ValueError(
            "this fit has no anomaly: the star's vsini is 0, or no velocity was taken in transit"
        )
    if ax is not None:
        with styled():
            for axes, planet in zip(given_axes(ax), planets, strict=False):
                data.draw_anomaly(axes, *planet)
        return figure_of(given_axes(ax)[0])
    with styled_figure(7.0, 4.3 * len(planets), offscreen) as figure:
        grid = _grid(figure, [3.5] * len(planets))
        for row, planet in enumerate(planets):
            axes, below = _with_residuals(grid[row])
            data.draw_anomaly(axes, *planet, below)
        _legend(figure)
    return figure


def _model_look(body: str | None) -> dict[str, Any]:
    """The primary's model is solid, and a companion's is dashed."""
    if body is None:
        return {"color": MODEL, "label": "Model"}
    return {"color": MODEL, "ls": "--", "label": f"Model of {printable(body)}"}


def _grid(figure: Figure, heights: Sequence[float]) -> Any:
    edges, gap = margins(figure, 0.8, 0.15, 0.5, 0.5), 0.75 / np.mean(heights)
    return figure.add_gridspec(len(heights), height_ratios=heights, hspace=gap, **edges)


def _with_residuals(place: Any) -> Any:
    return place.subgridspec(2, 1, height_ratios=[2.2, 1.0], hspace=0.06).subplots(sharex=True)


def _legend(figure: Figure) -> None:
    by_label: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        by_label |= dict(zip(labels, handles, strict=True))
    shown = sorted(by_label, key=lambda label: not label.startswith(" "))[-_MOST_IN_LEGEND:]
    figure.legend([by_label[label] for label in shown], shown, loc="upper right", ncols=6, fontsize=8)
    figure.align_ylabels()
