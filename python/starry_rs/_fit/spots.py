"""The spots that a fit is asked to find, and those that it gives to clear crossings unasked."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.choices import Choice
from .._data.rows import Rows
from .._engine.spots import PARTS
from .._model.internals import transits_of, was_given
from .._model.system import System
from .._parameters.chords import Chord
from .._parameters.events import planets
from .._parameters.systems import count_bands, with_settings
from .._search.crossings import Crossing, crossings
from .best_fit import BestFit, refined
from .options import Options
from .setup import Setup

# A bump is tried as a spot if it scores this much. The spot stays if it lowers
# the cost by the second number. Both rise by 2 ln N for N transits.
_WORTH_TRYING, _CLEAR = 13.0, 25.0
# One that lowers it by less than this is not followed further.
_HOPELESS = 3.0
# It must also explain this share of the bump, which a spot that all transits would cross may not.
_EXPLAINED = 0.6
# A bump that needs a larger radius, in degrees, is no clear crossing.
_LARGEST = 35.0
_MOST_CHOSEN, _MOST_ASKED = 4, 30
# A spot that is to be sought has no radius, and starts out of sight.
_SOUGHT = (0.0, 180.0, 0.0, 0.5)


def with_sought_spots(
    system: System, options: Options, datasets: Sequence[Rows]
) -> tuple[System, Options, list[Choice]]:
    """The system with as many free spots as `spots` asks for. Those that the star has already are starts."""
    if not (count := options.spots) or not isinstance(system, System):
        return system, options, []
    star = system.names[0]
    given, showing = len(system.primary.spots), [one for one in datasets if not one.is_velocity]
    if not given <= count <= _MOST_ASKED:
        raise ValueError(f"spots is {count}; it must be from the {given} that the star has to {_MOST_ASKED}")
    if not showing:
        raise ValueError(
            "spots are found in a light curve or line profiles: without either, give some to start from"
        )
    turns, settings, choices = math.isfinite(system.primary.prot or math.inf), {}, []
    if not turns and not planets(system):
        raise ValueError(
            f"spots need a transit or a star that turns: give {star}.prot, and free it if it is rough"
        )
    if turns and not given and not was_given(system.primary, "tref"):
        settings[f"{star}.tref"] = tref = round(float(np.median(showing[0].time)), 2)
        why = "longitudes at a time far from the data would depend on the period"
        choices.append(Choice(what=f"counted longitudes at {star}.tref = {tref}", why=why, keyword="spots"))
    system = with_settings(system, settings | {f"{star}.spots": _joined(system, [_SOUGHT] * (count - given))})
    return system, _freeing(system, options, [f"{star}.{part}" for part in PARTS]), choices


def _joined(system: System, more: Sequence[Sequence[float]]) -> list[Sequence[float]]:
    return [*system.primary.spots, *more]


def _freeing(system: System, options: Options, names: Sequence[str]) -> Options:
    """Each light curve has its own contrasts, for its own band and date."""
    is_shared = f"{system.names[0]}.spot_contrast" in options.free
    is_own = [name for name in names if ".spot_contrast" in name and not is_shared]
    free = [name for name in options.free if not ("[" in name and name.partition("[")[0] in names)]
    free += [name for name in names if name not in is_own and name not in options.per_file]
    return options.with_(free=free, per_file=[*options.per_file, *is_own])


def with_clear_crossings(best: BestFit, unclipped: Sequence[Rows]) -> tuple[BestFit, list[Choice], list[str]]:
    """The fit with a spot for each clear crossing, what it chose, and warnings of those it cannot fit."""
    setup, star = best.setup, best.setup.system.names[0]
    if not setup.options.is_auto("spots") or len(setup.system.primary.spots) or setup.degrees.get(star):
        return best, [], []
    if not (best.posterior.light_models and planets(_system(best))):
        return best, [], []
    # Velocities or line profiles of another date would be given the same crossing.
    if len(best.posterior.models) > len(best.posterior.light_models) and _system(best).primary.vsini:
        return best, [], []
    penalty = 2 * math.log(max(_count_transits(best), 1))
    # A process keeps most of one crossing while it has another to explain, so spots may be kept as a group.
    tried, cost = best, 0.0
    pending: list[Crossing] = []
    choices: list[Choice] = []
    for number in range(1, _MOST_CHOSEN + 1):
        whole, least = _restored(tried.setup, unclipped), (_WORTH_TRYING + penalty) * _variance(tried, 2.0)
        posterior = tried.posterior if whole is tried.setup else whole.posterior()
        if not (bumps := crossings(posterior, tried.solution.x, least)):
            break
        without = tried if whole is tried.setup else tried.adjusted(whole)
        cost = cost if pending else without.solution.cost
        pending.append(bumps[0])
        tried = _with_spot(without, bumps[0], number)
        if (
            without.solution.cost - tried.solution.cost < _HOPELESS
            or _system(tried).primary.spots[-1, 2] > _LARGEST
        ):
            break
        gain, variance = cost - tried.solution.cost, _variance(tried)
        if gain > max(len(pending) * (_CLEAR + penalty) * variance, _EXPLAINED * pending[0].score):
            choices += _choices(pending, number, gain / variance)
            # The steep sides of a bump look like spikes, which only the model can tell from outliers.
            restored = _restored(tried.setup, unclipped, pending)
            best = tried = refined(tried if restored is tried.setup else tried.again(restored))
            pending = []
    is_clear = pending and pending[0].score > (_CLEAR + penalty) * _variance(tried)
    return best, choices, [_unexplained(pending[0], star)] if is_clear else []


def _choices(bumps: Sequence[Crossing], last: int, gain: float) -> list[Choice]:
    """What to say of the spots up to the number `last`, which together lower χ² by `gain`."""
    lowers = "which lowers" if len(bumps) == 1 else f"one of {len(bumps)} that together lower"
    return [
        Choice(
            what=f"fitted spot {number}, with a prior that keeps it near the chord of {bump.planet}",
            why=f"{bump.planet} crosses one at {bump.time:.4f}, {lowers} χ² by {gain:.0f}",
            keyword="spots=0",
        )
        for number, bump in enumerate(bumps, last + 1 - len(bumps))
    ]


def _count_transits(best: BestFit) -> int:
    system = _system(best)
    datasets = [model.dataset for model in best.posterior.light_models]
    return sum(
        len(transits_of(system, planet).covered(one.time, one.exposure_time))
        for planet in planets(system)
        for one in datasets
    )


def _system(best: BestFit, place: int = 0) -> System:
    return best.posterior.light_models[place].system_at(best.solution.x)


def _variance(best: BestFit, most: float = math.inf) -> float:
    """The factor by which the stated variances are too small, where no noise is fitted."""
    models = best.posterior.light_models
    chi2 = sum(model.chi2(best.solution.x) for model in models)
    return min(max(chi2 / max(sum(len(model.dataset) for model in models), 1), 1.0), most)


def _restored(setup: Setup, unclipped: Sequence[Rows], bumps: Sequence[Crossing] = ()) -> Setup:
    """The setup with its clipped rows back, but for spikes that lie outside the `bumps`."""
    datasets = list(setup.datasets)
    for place, (kept, whole, one) in enumerate(zip(datasets, unclipped, setup.treatments, strict=True)):
        if kept.clipped and one.clip is not None and kept.is_light and not one.rescale_errors:
            is_near = np.any([np.abs(whole.time - bump.time) < bump.reach for bump in bumps], axis=0)
            rows = np.isin(whole.time, kept.time) | is_near | ~whole.spikes.beyond(one.clip)
            if np.count_nonzero(rows) > len(kept):
                datasets[place] = whole if rows.all() else whole.subset(rows)
    is_same = all(new is old for new, old in zip(datasets, setup.datasets, strict=True))
    return setup if is_same else replace(setup, datasets=datasets)


def _with_spot(best: BestFit, bump: Crossing, number: int) -> BestFit:
    """The fit with one more spot, at a bump.

    One crossing tells little of how far to its side a spot lies, and a large one that the planet only grazes
    could dim any share of the star. So the coordinate that changes most across the path has a prior about it,
    whose width is half the distance at which the spot that lies on the path would be missed.
    """
    setup, count = best.setup, len(best.posterior.light_models)
    star = setup.system.names[0]
    lat, lon, radius, contrast = (f"{star}.{part}[{number}]" for part in PARTS)
    # The spot is not there for a light curve of another date, unless the system has a band for each.
    sees = [bool((np.abs(one.time - bump.time) < bump.reach).any()) for one in setup.datasets[:count]]
    is_everywhere = all(sees) or count_bands(setup.system) > 1
    if not is_everywhere:
        pairs = itertools.zip_longest(setup.treatments, sees)
        treatments = [replace(one, own=[*one.own, contrast]) if own else one for one, own in pairs]
        setup = replace(setup, treatments=treatments)

    def with_one_more(spot: Sequence[float], free: Sequence[str], priors: Mapping[str, Any]) -> Setup:
        spots = _joined(setup.system, [(*spot[:3], spot[3] if is_everywhere else 0.0)])
        system = with_settings(setup.system, {f"{star}.spots": spots})
        options = _freeing(system, setup.options, [*free, radius, *([contrast] if is_everywhere else [])])
        return replace(
            setup, system=system, options=options.with_(priors={**(options.priors or {}), **priors})
        )

    chord = Chord.at(_system(best, bump.place), bump.planet, bump.time)
    here, aside = chord.place(), chord.place(1.0)
    across = 0 if abs(aside[0] - here[0]) > math.sqrt(0.5) else 1
    along = (lat, lon)[1 - across]
    on_path = best.adjusted(with_one_more((*here, bump.radius, bump.contrast), [along], {}))
    if best.solution.cost - on_path.solution.cost < _HOPELESS:
        return on_path

    # The path has moved with the orbit.
    system = _system(on_path, bump.place)
    chord, (*_, size, depth) = Chord.at(system, bump.planet, bump.time), system.primary.spots[-1]
    width = (math.degrees(system[f"{bump.planet}.r"]) + size) / 2
    here, aside = chord.place(), chord.place(width)
    prior = {(lat, lon)[across]: (here[across], abs((aside[across] - here[across] + 180) % 360 - 180))}
    return on_path.again(with_one_more((*chord.place(width / 2), size, depth), [lat, lon], prior))


def _unexplained(bump: Crossing, star: str) -> str:
    start, stop = bump.time - bump.reach, bump.time + bump.reach
    return (
        f"the transit of {bump.planet} has a bump at {bump.time:.4f} that no spot on this star explains. If "
        f"it is a spot that other transits miss, give {star}.prot or make that transit a data set of its "
        f"own. Otherwise ask for spots, or use exclude=[({start:.4f}, {stop:.4f})]"
    )
