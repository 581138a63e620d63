"""Scanning a planet's `t0` and `porb` for its transits and eclipses."""

from __future__ import annotations

import math

import numpy as np

from .._base.arrays import Array
from .._posterior.posterior import Posterior
from .periods import period_range
from .planet import BINS_IN_EVENT, Candidate, Planet
from .scan import peaks

# Between trial periods, the last event moves against the first by this share of its duration.
_DRIFT = 0.25
# With no prior or bounds, periods are tried within the first of these shares of the start, or, if that would
# take more than `_USUAL_WORK`, within as little as the second.
_WIDEST, _NARROWEST = 0.05, 0.01
# In samples folded, which take some 10 ns each.
_USUAL_WORK, _MOST_WORK, _BATCH = 3e7, 1e9, 2e5
_PERIODS_KEPT, _PHASES_KEPT = 12, 4


class EphemerisScan:
    """The places where a planet's events fit best, as far as its `t0` and `porb` are free."""

    def __init__(self, posterior: Posterior, planet: Planet) -> None:
        self._posterior, self._planet = posterior, planet
        self._t0, self._porb = planet.index("t0"), planet.index("porb")
        self.warnings: list[str] = []
        self._first, self._last = planet.extent

    def candidates(self, scan_period: bool) -> list[Candidate]:
        """The best first."""
        planet = self._planet
        transit = planet.transit()
        sought = transit + planet.eclipse()
        if not sought:
            return []
        self._scan = planet.scan(sought, planet.t0)
        periods = self._trial_periods() if scan_period else np.array([planet.porb])
        if len(periods) > 1:
            best = self._best_scores(periods)
            periods = np.append(periods[peaks(best, 2, _PERIODS_KEPT, circular=False)], planet.porb)

        found = []
        for period in dict.fromkeys(periods.tolist()):
            scores, factors, epochs = self._scores(period)
            for place in peaks(scores, BINS_IN_EVENT, _PHASES_KEPT, circular=True):
                values = {self._t0: epochs[place], self._porb: period}
                if transit and factors[place] > 0:
                    values |= self._radii(factors[place])
                free = {index: float(value) for index, value in values.items() if index is not None}
                found.append(Candidate(free, float(scores[place])))
        return self._distinct(sorted(found, key=lambda candidate: -candidate.score))

    def is_near(self, candidate: Candidate, other: Candidate | None, share: float) -> bool:
        """Whether all events in the data are within a share of a duration of another's, or of the present."""
        (t0, porb), (other_t0, other_porb) = self._ephemeris(candidate), self._ephemeris(other)
        orbits = np.rint((np.array([self._first, self._last]) - t0) / porb)
        apart = (t0 - other_t0) + orbits * (porb - other_porb)
        apart -= other_porb * np.rint(apart[0] / other_porb)
        return bool(np.abs(apart).max() < share * self._planet.duration)

    def _ephemeris(self, candidate: Candidate | None) -> tuple[float, float]:
        values = {} if candidate is None else candidate.values
        t0 = self._planet.t0 if self._t0 is None else values.get(self._t0, self._planet.t0)
        return t0, self._planet.porb if self._porb is None else values.get(self._porb, self._planet.porb)

    def _distinct(self, candidates: list[Candidate]) -> list[Candidate]:
        kept: list[Candidate] = []
        for candidate in candidates:
            if not any(self.is_near(candidate, other, 1.0) for other in kept):
                kept.append(candidate)
        return kept

    def _radii(self, factor: float) -> dict[int | None, float]:
        """The planet's radius in each data set, for a transit deeper by this factor."""
        name = f"{self._planet.name}.r"
        radius = float(self._planet.system[name]) * math.sqrt(factor)
        signals = [model.signal for model in self._planet.models]
        return {int(signal.parameters[name]): radius for signal in signals if name in signal.parameters}

    def _best_scores(self, periods: Array) -> Array:
        """The highest quick score, less the priors' cost, at each period."""
        batches = np.array_split(periods, math.ceil(len(periods) * self._scan.work / _BATCH))
        return np.concatenate(
            [
                self._with_priors(self._scan.quick_scores(some), some)[0].max(axis=1)
                for some in batches
                if some.size
            ]
        )

    def _scores(self, period: float) -> tuple[Array, Array, Array]:
        """For each phase: the score less the priors' cost, the first event's factor, and `t0`."""
        scores, factors = self._scan.scores(period)
        scores, epochs = self._with_priors(scores[None], np.array([period]))
        return scores[0], factors, epochs[0]

    def _with_priors(self, scores: Array, periods: Array) -> tuple[Array, Array]:
        """The scores less the priors' cost, and `t0`, with a row of phases for each period."""
        period, bins = periods[:, None], scores.shape[1]
        width = period / bins
        epochs = self._planet.t0 + period * np.fft.fftfreq(bins)
        if self._t0 is None:
            scores[:, 1:] = -np.inf
        else:
            low, high = self._posterior.unknowns.low[self._t0], self._posterior.unknowns.high[self._t0]
            if math.isfinite(low) or math.isfinite(high):
                epochs += period * ((epochs < low - width).astype(float) - (epochs > high + width))
                scores[(epochs < low - width) | (epochs > high + width)] = -np.inf
            scores -= self._prior_cost(self._t0, epochs, width)
        if self._porb is not None:
            scores -= self._prior_cost(self._porb, period, period * self._step())
        return scores, epochs

    def _prior_cost(self, index: int, values: Array, slack: Array) -> Array | float:
        """The least within `slack` of each value, since a prior may be narrower than the scan's steps."""
        if (prior := self._prior(index)) is None:
            return 0.0
        mean, sigma = prior
        return np.asarray((np.maximum(np.abs(values - mean) - slack, 0) / sigma) ** 2)

    def _prior(self, index: int) -> tuple[float, float] | None:
        return self._posterior.priors.gaussian.get(self._posterior.unknowns.names[index])

    def _lever(self) -> float:
        """The days over which orbits must be counted: the data, and `t0` too if that is known."""
        unknowns, index = self._posterior.unknowns, self._t0
        if (
            index is None
            or self._prior(index)
            or unknowns.names[index] in self._posterior.priors.given_bounds
        ):
            return max(self._last, self._planet.t0) - min(self._first, self._planet.t0)
        return self._last - self._first

    def _step(self) -> float:
        """The step in the logarithm of the period."""
        return _DRIFT * self._planet.duration / max(self._lever(), self._planet.duration)

    def _trial_periods(self) -> Array:
        porb, step = self._planet.porb, self._step()
        if self._porb is None:
            return np.array([porb])
        share = np.clip(step * _USUAL_WORK / self._scan.work / 2, _NARROWEST, _WIDEST)
        low, high = period_range(self._posterior, self._porb, porb, 1 / (1 - share))
        if self._lever() < low / 2:  # no second event is there to be counted to
            return np.array([porb])
        below, above = int(math.log(porb / low) / step), int(math.log(high / porb) / step)
        most = int(_MOST_WORK / self._scan.work / 2)
        steps = np.arange(-min(below, most), min(above, most) + 1)
        periods = porb * np.exp(step * steps)
        if max(below, above) > most:
            self.warnings.append(
                f"the search tried {self._posterior.unknowns.names[self._porb]} only from {periods[0]:.6g} "
                f"to {periods[-1]:.6g}, since its whole range would take too long: start it nearer, or "
                "narrow it"
            )
        return np.asarray(periods)
