"""From the options to a `Posterior`: the one place that chooses each kind of signal, term and noise."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from .._base.memory import machine_memory
from .._data.rows import Rows
from .._engine.names import Name, split_name
from .._model.internals import find_parameter
from .._model.system import System
from .._noise import Noise
from .._noise.jitter import Jitter
from .._noise.process import GaussianProcess
from .._noise.white import White
from .._parameters import systems
from .._parameters.maps.basis import harmonic_basis
from .._parameters.maps.block import MapBlock, add_map, map_name
from .._parameters.maps.form import MapForm
from .._parameters.named import add_parameter
from .._parameters.priors import Priors
from .._parameters.unknowns import Indices, Unknowns
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .._posterior.signals import Signal
from .._posterior.signals.dilution import Diluted
from .._posterior.signals.flux import Flux
from .._posterior.signals.tides import Tide, Tides
from .._posterior.transits import pieces_of
from .._posterior.velocities import velocity_models
from .._systematics.decorrelate import decorrelation_terms
from .._systematics.instrument import Instrument
from .._systematics.jumps import is_within, jump_terms
from .._systematics.polynomial import baseline_terms
from .._systematics.ramp import ramp_terms
from .._systematics.term import Term
from .map_options import check_map_options, is_tide, shapes_to_solve, tide_names
from .options import Options
from .velocities import VELOCITY_NAMES

T = TypeVar("T")

# Names that `free` and `per_file` take beside those of the system.
_OWN_NAMES = ("scale", "jitter", "dilution", *VELOCITY_NAMES)
# Of the Jacobian, at most, that are in memory at once.
_COPIES = 4


def terms_for(dataset: Rows, options: Options) -> list[Term]:
    if dataset.is_velocity:
        return []
    return [
        *baseline_terms(dataset, options.baseline),
        *decorrelation_terms(dataset, options.decorrelate),
        *ramp_terms(dataset, options.ramp),
        *jump_terms(dataset, np.asarray(options.jumps)),
    ]


def noise_for(dataset: Rows, options: Options) -> Noise:
    jitter = options.jitter or "jitter" in (*options.free, *options.per_file)
    white = Jitter(dataset) if jitter else White(dataset.error)
    return white if options.gp is None else GaussianProcess(dataset, white, options.gp)


def choose_maps(system: System, options: Options) -> dict[str, int]:
    """The degree of each map to solve for. Every name in the options is checked on the way."""
    if not isinstance(system, System):
        raise TypeError(f"system must be a System, not {type(system).__name__}")
    degrees = systems.map_degrees(system, None if options.maps is None else list(options.maps), options.lmax)
    for name in (*options.free, *options.per_file):
        if name in system.names and name not in degrees:
            raise ValueError(
                f"{name} is a body that is not mapped: name one of its parameters, such as {name}.u"
            )
        if not _is_own(name, system) and _map_of(name, system, degrees) is None:
            find_parameter(system, name)
    if options.choose_degree and not degrees:
        raise ValueError("there is no map to choose a degree for: give an lmax")
    check_map_options(system, degrees, options)
    return degrees


def check_fits(datasets: Sequence[Rows], degrees: Mapping[str, int], options: Options) -> None:
    """Refuse, before anything is built, a model that the data or the memory are too small for."""
    points, curves = sum(map(len, datasets)), [dataset for dataset in datasets if not dataset.is_velocity]
    coefficients = sum((lmax + 1) ** 2 for lmax in degrees.values())
    shapes = sum(1 + shapes_to_solve((lmax + 1) ** 2 - 1, options) for lmax in degrees.values())
    _check_size(points, shapes + options.baseline * len(curves) + options.rv_trend)
    needed = _COPIES * 8 * max(map(len, datasets)) * (coefficients + options.baseline)
    if needed > machine_memory():
        raise MemoryError(
            f"this fit needs about {needed / 1e9:.0f} GB of memory: lower lmax or baseline, or bin the data"
        )
    for time in np.asarray(options.jumps):
        if not any(is_within(dataset, time) for dataset in curves):
            raise ValueError(
                f"the jump at {time:.13g} has no data on both sides of it: check its time system"
            )


def _check_size(points: int, unknowns: int) -> None:
    if unknowns > points:
        raise ValueError(
            f"there are {points} points for {unknowns} or more unknowns: fit fewer, or lower lmax or baseline"
        )


def build_problem(
    system: System,
    datasets: Sequence[Rows],
    terms: Sequence[Sequence[Term]],
    degrees: Mapping[str, int],
    options: Options,
    forms: Mapping[str, MapForm],
) -> Posterior:
    """`system` has the `degrees` already, and `terms` has those of each data set. Velocities come last.

    They share the parameters and the maps of the first light curve. A map that is not in `forms` is a sum
    of all its harmonics.
    """
    unknowns = Unknowns()
    curves = [dataset for dataset in datasets if not dataset.is_velocity]
    bands = systems.band_systems(system, len(curves) or 1)
    labels: Sequence[str | None] = [curve.label for curve in curves] if len(curves) > 1 else [None]
    wanted = [_tidy(name, system) for name in (*options.free, *options.per_file)]
    tidal = tide_names(system, wanted, options) if curves else []
    per_file = [_map_of(name, system, degrees) or _tidy(name, system) for name in options.per_file]

    def for_each(name: str, add: Callable[[str, System, str | None], T]) -> list[T]:
        """What `add` makes for each data set: its own if it is to have that, or else one that all share."""
        if name in per_file or (not _is_own(name, system) and systems.differs_by_band(system, name)):
            return [add(name, band, label) for band, label in zip(bands, labels, strict=True)]
        return [add(name, bands[0], None)] * len(bands)

    def parameter(name: str, band: System, label: str | None) -> Indices:
        return add_parameter(unknowns, band, name, label)

    def block(target: str, band: System, label: str | None) -> MapBlock:
        form = forms.get(map_name(target, label)) or MapForm(harmonic_basis(degrees[target]))
        return add_map(unknowns, band, target, label, form)

    def tide(text: str, _: System, label: str | None) -> Tide:
        name = split_name(text, system.names)
        add = unknowns.add_linear
        if system.names[0] in degrees:  # the amplitude then multiplies the star's map
            add = functools.partial(unknowns.add_nonlinear, low=-1.0, high=1.0)
        return Tide(name.body, name.attribute, add(Name(name.body, name.attribute, (), label), 0.0))

    def dilution(name: str, _: System, label: str | None) -> int:
        return unknowns.add_nonlinear(Name("", name, (), label), options.dilution, 0.0, 1.0)

    free = [name for name in wanted if not _is_own(name, system) and _map_of(name, system, degrees) is None]
    parameters = {name: for_each(name, parameter) for name in dict.fromkeys(free)}
    maps = [for_each(target, block) for target in degrees]
    tides = [for_each(name, tide) for name in tidal]
    dilutions = for_each("dilution", dilution) if "dilution" in wanted else None

    def parameters_of(k: int) -> dict[str, Indices]:
        return {name: entries[k] for name, entries in parameters.items()}

    def signal_for(k: int, dataset: Rows, own_parameters: Mapping[str, Indices]) -> Signal:
        """The signal of the k-th light curve, or of a piece of it."""
        own_maps = [blocks[k] for blocks in maps]
        flux = Flux(bands[k], dataset, own_parameters, own_maps, unknowns.start)
        signal: Signal = Tides(flux, dataset, [own[k] for own in tides], unknowns.start) if tides else flux
        if dilutions is not None or options.dilution:
            signal = Diluted(signal, options.dilution, None if dilutions is None else dilutions[k])
        return signal

    models = []
    for k, dataset in enumerate(curves):
        signal, label = signal_for(k, dataset, parameters_of(k)), labels[k]
        instrument = Instrument(unknowns, dataset, label, terms[k])
        model = DatasetModel(unknowns, dataset, label, signal, instrument, noise_for(dataset, options))
        if options.gp is None:
            model.pieces = pieces_of(dataset, signal, functools.partial(signal_for, k))
        models.append(model)
    jitter = options.jitter or bool({"jitter", "rv_jitter"}.intersection(wanted))
    first_maps, instruments = [blocks[0] for blocks in maps], datasets[len(curves) :]
    models += velocity_models(
        unknowns, bands[0], instruments, parameters_of(0), first_maps, options.rv_trend, jitter
    )

    all_maps = dict.fromkeys(one for blocks in maps for one in blocks)
    priors = Priors(unknowns, system, options.priors or {}, options.bounds or {}, all_maps)
    _check_size(sum(map(len, datasets)) + len(priors.gaussian), fewest_unknowns(unknowns, all_maps, options))
    return Posterior(unknowns, priors, models, bool(options.nonnegative))


def fewest_unknowns(unknowns: Unknowns, maps: Iterable[MapBlock], options: Options) -> int:
    """The unknowns, without the shapes of maps that smoothing holds or eigencurves may leave out."""
    counts = [len(block.shape_indices) for block in maps]
    return len(unknowns) - sum(count - shapes_to_solve(count, options) for count in counts)


def _is_own(name: str, system: System) -> bool:
    return name in _OWN_NAMES or is_tide(name, system)


def _tidy(name: str, system: System) -> str:
    return str(split_name(name, system.names))


def _map_of(text: str, system: System, degrees: Mapping[str, int]) -> str | None:
    """The map that already solves for a parameter, if there is one."""
    if text in degrees:
        return text
    name = split_name(text, system.names)
    target = name.body if name.attribute in ("L", "y", "eclipse_depth") else f"{name.body}.{name.attribute}"
    return target if target in degrees else None
