"""Starts from radial velocities: each orbit's period, phase and amplitude, and the star's spin."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from .._base.arrays import Array
from .._model.internals import silence_collision_warning
from .._model.system import System
from .._parameters.events import has_event, planets
from .._posterior.posterior import Posterior
from .periodogram import OVERSAMPLING, Whitened, periodogram, whitened
from .periods import extent, period_range
from .planet import Candidate
from .scan import peaks

# With no prior or bounds, periods are tried within this factor of the start.
_PERIOD_RANGE = 1.25
# Sines in one periodogram, which take some 30 ns each.
_MOST_SINES = 1e8
_PERIODS_KEPT, _PHASES = 4, 48
# An orbit this eccentric has much of its signal in the second harmonic.
_ECCENTRIC = 0.3
# In m/s. With a vsini of 0 no angle of the star's has any effect.
_SLOW_SPIN = 2000.0


def starts(posterior: Posterior, start: Array) -> list[Array]:
    """`start` with every orbit in its best place, and then with one of them at another period."""
    if not posterior.velocity_models:
        return [start]
    x, system = start.copy(), posterior.velocity_models[0].signal.system
    scans = [scan for name in planets(system) if (scan := _OrbitScan(posterior, name)).is_free]
    # What a misplaced orbit leaves would mislead the others' scans, so each is added once it is placed.
    others, waiting = [], {scan.name for scan in scans}
    while scans:
        found = [(scan, scan.candidates(x, absent=waiting)) for scan in scans]
        scan, (best, *rest) = max(found, key=lambda pair: pair[1][0].score)
        x[list(best.values)] = list(best.values.values())
        others += [other for other in rest if other.score > best.score / 2]
        waiting.remove(scan.name)
        scans.remove(scan)
    alternatives = [x.copy() for _ in others]
    for alternative, other in zip(alternatives, others, strict=True):
        alternative[list(other.values)] = list(other.values.values())
    return [posterior.unknowns.clipped(one) for one in (x, *alternatives)]


def spins(posterior: Posterior, best: Array) -> Iterator[Array]:
    """Starts with each free angle between the star's axis and an orbit in every other quadrant."""
    if not posterior.velocity_models:
        return
    model, unknowns = posterior.velocity_models[0], posterior.unknowns
    system, speeds = model.system_at(best), unknowns.nonlinear_of(model.signal.system.names[0], "vsini")
    silence_collision_warning(system)
    crossing = [name for name in planets(system) if has_event(system, name, posterior.times_of(None), 0.0)]
    if not crossing or not (speeds.size or system.primary.vsini):
        return
    angles = [unknowns.nonlinear_of(system.names[0], "obl")]
    angles += [unknowns.nonlinear_of(name, "Omega") for name in crossing]
    for index in np.concatenate(angles):
        for turn in (90, 180, -90):
            x = best.copy()
            x[speeds] = np.maximum(x[speeds], _SLOW_SPIN)
            x[index] = math.remainder(x[index] + turn, 360)
            yield unknowns.clipped(x)


class _OrbitScan:
    """One planet's signal in the velocities. Where light curves have its transits, they place it instead."""

    def __init__(self, posterior: Posterior, name: str) -> None:
        self._posterior, self.name, self._models = posterior, name, posterior.velocity_models
        signal = self._models[0].signal
        self._time = posterior.velocity_time
        self._amplitude, self._t0, self._porb = (
            None if (where := signal.parameters.get(f"{name}.{attribute}")) is None else int(where)
            for attribute in ("K", "t0", "porb")
        )
        if posterior.light_models and signal.system[f"{name}.r"] > 0 and self._transits():
            self._t0 = self._porb = None
        has_signal = self._amplitude is not None or signal.system[f"{name}.K"] > 0
        self.is_free = has_signal and (self._amplitude, self._t0, self._porb) != (None,) * 3

    def _transits(self) -> bool:
        system = self._models[0].signal.system
        return bool(abs(system[f"{self.name}.impact"]) < 1 + system[f"{self.name}.r"])

    def candidates(self, x: Array, absent: set[str]) -> list[Candidate]:
        """The best first, in the velocities less the orbits of all planets that are not `absent`."""
        system = self._models[0].system_at(x)
        silence_collision_warning(system)
        others = self._velocities(system, self._time, {f"{name}.K": 0.0 for name in absent})
        measured = np.concatenate([model.dataset.flux for model in self._models])
        data = whitened(self._models, x, measured - others)
        t0, porb, ecc, held = (float(system[f"{self.name}.{name}"]) for name in ("t0", "porb", "ecc", "K"))
        alone: dict[str, float | None] = {f"{name}.K": float(name == self.name) for name in system.names[1:]}
        alone |= {f"{name}.vsini": 0.0 for name in system.names}
        alone |= {f"{self.name}.t0": t0, f"{self.name}.ttv": None}
        # A companion swings against the primary, and farther by the ratio of their masses.
        swing = [
            np.full(len(one), -1 / system[f"{one.body}.mass_ratio"] if one.body == self.name else 1.0)
            for one in (model.dataset for model in self._models)
        ]

        found = []
        for period in self._periods(data._replace(weight=data.weight * np.concatenate(swing)), porb, ecc):
            shifts = np.zeros(1) if self._t0 is None else (np.arange(_PHASES) / _PHASES - 0.5) * period
            # Stretching time gives the shape at another period, and cannot make an orbit impossible.
            time = t0 + (self._time - t0 - shifts[:, None]) * (porb / period)
            shapes = self._velocities(system, time, alone) * data.weight
            shapes -= shapes @ data.nuisance.T @ data.nuisance
            overlap, size = shapes @ data.residual, np.maximum(np.sum(shapes**2, axis=1), 1e-300)
            amplitude = (
                np.full(len(shifts), held) if self._amplitude is None else np.maximum(overlap / size, 0)
            )
            scores = amplitude * (2 * overlap - amplitude * size)
            top = int(scores.argmax())
            values = {self._amplitude: amplitude[top], self._t0: t0 + shifts[top], self._porb: period}
            free = {index: float(value) for index, value in values.items() if index is not None}
            found.append(Candidate(free, float(scores[top])))
        return sorted(found, key=lambda candidate: -candidate.score)

    def _velocities(self, system: System, time: Array, changes: Mapping[str, float | None]) -> Array:
        """The velocity of each data set's own star. The last axis of `time` runs over all their rows."""
        datasets = [model.dataset for model in self._models]
        times = np.split(time, np.cumsum([len(one) for one in datasets[:-1]]), axis=-1)
        parts = zip(times, datasets, strict=True)
        return np.hstack(
            [system.velocity(own, changes, exposure_time=0.0, body=one.body) for own, one in parts]
        )

    def _periods(self, data: Whitened, porb: float, ecc: float) -> list[float]:
        """The periodogram's highest peaks within the range of a free period."""
        span = float(np.ptp(extent(self._models)))
        if self._porb is None or span == 0:
            return [porb]
        shortest, longest = period_range(self._posterior, self._porb, porb, _PERIOD_RANGE)
        harmonics = 2 if ecc > _ECCENTRIC else 1
        count = OVERSAMPLING * harmonics * span * (1 / shortest - 1 / longest)
        frequencies = np.linspace(
            1 / longest, 1 / shortest, 3 + int(min(count, _MOST_SINES / len(self._time)))
        )
        falls = periodogram(data, frequencies, harmonics)[0]
        return (1 / frequencies[peaks(falls, OVERSAMPLING // 2, _PERIODS_KEPT, circular=False)]).tolist() or [
            porb
        ]
