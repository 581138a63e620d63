"""From data sets and their treatments to a `Posterior`."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence

from .._base.memory import machine_memory
from .._base.messages import nearest
from .._data.rows import Rows
from .._model.internals import find_parameter
from .._model.system import System
from .._noise.process import GaussianProcess
from .._noise.profiles import ProfileNoise
from .._noise.white import White
from .._parameters import systems
from .._parameters.maps.block import MapBlock
from .._parameters.maps.prior import MapPrior
from .._parameters.nuisance import Naming
from .._parameters.priors import Priors
from .._parameters.unknowns import Unknowns
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .._posterior.signals import Signal
from .._posterior.transits import pieces_of
from .._systematics.instrument import Instrument, Spectrograph
from .._systematics.line import LineRecorder
from .map_options import check_map_options, held_nonnegative, shapes_to_solve
from .options import Options
from .signals import NUISANCE_NAMES, Signals, map_of
from .treatment import Treatment

# The most copies of the Jacobian that are in memory at once.
_COPIES = 4


def choose_maps(system: System, options: Options, own: Iterable[str] = ()) -> dict[str, int]:
    """The degree of each map to solve for. Every name in the options and in `own` is checked on the way."""
    if not isinstance(system, System):
        raise TypeError(f"system must be a System, not {type(system).__name__}")
    degrees = systems.map_degrees(system, None if options.maps is None else list(options.maps), options.lmax)
    for name in (*options.free, *options.per_file, *own):
        if name in system.names and name not in degrees:
            raise ValueError(
                f"{name} is a body that is not mapped: name one of its parameters, such as {name}.u"
            )
        if name not in NUISANCE_NAMES and map_of(name, system, degrees) is None:
            find_parameter(system, name)
    if options.choose_degree and not degrees:
        raise ValueError("there is no map to choose a degree for: give an lmax")
    check_map_options(system, degrees, options)
    return degrees


def check_fits(datasets: Sequence[Rows], degrees: Mapping[str, int], options: Options) -> None:
    """Refuse, before anything is built, a model that the data or the memory are too small for."""
    points, curves = sum(map(len, datasets)), [dataset for dataset in datasets if dataset.is_light]
    coefficients = sum((lmax + 1) ** 2 for lmax in degrees.values())
    shapes = sum(1 + shapes_to_solve((lmax + 1) ** 2 - 1, options) for lmax in degrees.values())
    check_size(points, shapes + options.baseline * len(curves) + options.rv_trend)
    needed = _COPIES * 8 * max(map(len, datasets)) * (coefficients + options.baseline)
    if needed > machine_memory():
        raise MemoryError(
            f"this fit needs about {needed / 1e9:.0f} GB of memory: lower lmax or baseline, or bin the data"
        )


def check_size(points: int, unknowns: int) -> None:
    if unknowns > points:
        raise ValueError(
            f"there are {points} points for {unknowns} or more unknowns: fit fewer, or lower lmax or baseline"
        )


def build_posterior(
    system: System,
    datasets: Sequence[Rows],
    treatments: Sequence[Treatment],
    degrees: Mapping[str, int],
    options: Options,
    map_priors: Mapping[str, MapPrior],
    incidental: Sequence[str],
) -> Posterior:
    """`system` has the `degrees` already. A map that is not in `map_priors` is a sum of all its harmonics."""
    unknowns = Unknowns()
    signals = Signals(unknowns, system, datasets, treatments, degrees, options, map_priors)
    models = []
    for place, (dataset, treatment) in enumerate(zip(datasets, treatments, strict=True)):
        naming = Naming(unknowns, signals.labels[place], _shared_by(dataset, datasets, options))
        if dataset.line is not None:
            models.append(
                _profile_model(naming, dataset, signals.profiles(place, dataset, naming), treatment)
            )
            continue
        signal = signals.signal(place, dataset, signals.parameters(place))
        instrument = (Spectrograph if dataset.is_velocity else Instrument)(naming, dataset, treatment.terms)
        white = White(dataset, treatment.jitter)
        noise = white if treatment.gp is None else GaussianProcess(dataset, white, treatment.gp)
        model = DatasetModel(naming, dataset, signal, instrument, noise)
        if treatment.gp is None and not dataset.is_velocity:
            model.pieces = pieces_of(dataset, signal, functools.partial(signals.signal, place))
        models.append(model)
    _check_shared(options.shared, unknowns)

    maps = signals.all_maps()
    curves = [place for place, dataset in enumerate(datasets) if dataset.is_light]
    priors = Priors(
        unknowns,
        system,
        options.priors or {},
        options.bounds or {},
        maps,
        bands={signals.labels[place]: signals.bands[place] for place in curves},
        plain=options.plain,
        freed=incidental,
        nonnegative=held_nonnegative(options, degrees),
    )
    fewest = fewest_unknowns(unknowns, maps, options) - len(unknowns.noise)
    check_size(sum(map(len, datasets)) + len(priors.terms), fewest)
    return Posterior(unknowns, priors, models, held_nonnegative(options, degrees))


def _profile_model(naming: Naming, dataset: Rows, signal: Signal, treatment: Treatment) -> DatasetModel:
    has_noise = treatment.jitter or treatment.gp is not None
    noise = (
        ProfileNoise(dataset, treatment.jitter, treatment.gp is not None)
        if has_noise
        else White(dataset, False)
    )
    return DatasetModel(naming, dataset, signal, LineRecorder(naming, dataset, ()), noise)


def fewest_unknowns(unknowns: Unknowns, maps: Iterable[MapBlock], options: Options) -> int:
    """The unknowns, without the shapes of maps that smoothing holds or eigencurves may leave out."""
    counts = [len(block.shape_indices) for block in maps]
    return len(unknowns) - sum(count - shapes_to_solve(count, options) for count in counts)


def _shared_by(dataset: Rows, datasets: Sequence[Rows], options: Options) -> set[str]:
    """The names that one data set shares. An amplitude in m/s is not shared with one in flux."""
    if not dataset.is_velocity:
        return set(options.shared)
    shared = {"rv_trend", *options.shared, *(["rv_jitter"] if "jitter" in options.shared else [])}
    return shared if datasets[0].is_velocity else shared - {"gp_sigma", "decorrelate", "jump"}


def _check_shared(shared: Iterable[str], unknowns: Unknowns) -> None:
    for name in shared:
        names = [one.name.attribute for one in unknowns.derived.values() if not one.name.body]
        known = {*names, *(one.partition("[")[0] for one in names)}
        if name not in known and f"rv_{name}" not in known:
            advice = "The system's parameters are shared already." if "." in name else nearest(name, known)
            raise KeyError(f"shared names {name!r}, which is no parameter of noise or systematics. {advice}")
