"""`Dataset`, and what a user gave a fit."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .._base.choices import AUTO
from .._base.pickling import PublicClass, pack_arrays, unpack_arrays
from .._data import LightCurve
from .._data.observations import Observations
from .._io.options import KEYWORDS
from .._io.profiles import matching, read_profiles
from .._model.system import System
from .._stored.format import Format
from .option_checks import checked
from .options import SPECS, Options, check_keywords

_FORMAT = Format()
#: The options of `fit` that each data set may have its own value of.
DATASET_OPTIONS = (
    *("baseline", "ramp", "orbit_period", "decorrelate", "jumps", "dilution", "exclude", "exposure_time"),
    *("rescale_errors", "jitter", "gp", "clip"),
)


class Dataset(metaclass=PublicClass):
    """A light curve, velocities or line profiles, with their own systematics, noise and exposure.

    An option that is left out takes the value of `fit`'s keyword of that name, which describes it.

    Parameters
    ----------
    data
        Whatever `fit` takes as one data set: a path, a `LightCurve`, `Velocities`, `LineProfiles` or a
        tuple of columns.
    own
        Parameters or maps that this data set has for itself, such as "A.q". They are reported as "A.q@label".
    body
        For velocities, the name of the star that they are of, such as "b". The default is the primary, or
        both stars if the data have both. They share an instrument's offset, unless `own` has "rv_offset".
    baseline, ramp, orbit_period, decorrelate, jumps, dilution
        Its systematics. Velocities take `decorrelate` and `jumps`.
    exclude, exposure_time
        Ranges of time to leave out, and the days over which each sample is averaged.
    rescale_errors, jitter, gp, clip
        Its noise. The velocities of one data set share one process, whatever their instruments.
    **reading
        For a path, keywords of `read_lightcurve` or `read_velocities`, such as `velocity_unit="km/s"`.

    Attributes
    ----------
    data
        As it was given.
    own : list of str
        As it was given.
    body : str or None
        As it was given.
    options, reading : dict
        The keywords that were given, for the fit and for the reader.

    Examples
    --------
    >>> system = System(Primary(u=[0.4, 0.2]), Secondary(r=0.1, a=9, impact=0.3, porb=3.5, t0=0))
    >>> time = np.linspace(-0.15, 0.15, 300)
    >>> flux = system.flux(time) + np.random.default_rng(0).normal(0, 3e-4, (2, 300))
    >>> data = {"space": (time, flux[0], 3e-4), "ground": Dataset((time, flux[1], 3e-4), baseline=2)}
    >>> result = fit(system, data, free="b.r", plain=True)
    >>> [name for name in result.parameters if name.startswith("baseline")]
    ['baseline[1]@ground', 'baseline[2]@ground']
    """

    def __init__(
        self,
        data: Any,
        *,
        own: str | Iterable[str] = (),
        body: str | None = None,
        baseline: int = AUTO,
        ramp: bool | str | Sequence[str] = AUTO,
        orbit_period: float | None = AUTO,
        decorrelate: str | Iterable[str] = AUTO,
        jumps: ArrayLike = AUTO,
        dilution: float = AUTO,
        exclude: Iterable[Any] = AUTO,
        exposure_time: ArrayLike | None = AUTO,
        rescale_errors: bool = AUTO,
        jitter: bool = AUTO,
        gp: str | None = AUTO,
        clip: float | None = AUTO,
        **reading: Any,
    ) -> None:
        given = locals()
        check_keywords("Dataset", reading, [*KEYWORDS, *DATASET_OPTIONS, "own", "body"])
        if not (isinstance(data, Observations | str | os.PathLike) or is_columns(data)):
            raise TypeError(
                "a Dataset holds one path, LightCurve, Velocities, LineProfiles or tuple of columns, "
                f"not {type(data).__name__}"
            )
        if reading and not isinstance(data, str | os.PathLike):
            raise TypeError(f"{next(iter(reading))} is a keyword of the readers, and so needs a path as data")
        if not isinstance(body, str | None):
            raise TypeError(f"body must be a name such as 'b', not {type(body).__name__}")
        self.data, self.reading, self.body = data, reading, body
        self.own: list[str] = list(checked("own", own, SPECS["per_file"]))
        self.options: dict[str, Any] = {
            name: checked(name, given[name], SPECS[name])
            for name in DATASET_OPTIONS
            if given[name] is not AUTO
        }

    def given(self) -> dict[str, Any]:
        """All keywords that were given, so that `Dataset(dataset.data, **dataset.given())` is a copy."""
        named = {"own": self.own or None, "body": self.body}
        return {key: value for key, value in named.items() if value is not None} | self.options | self.reading

    def __getstate__(self) -> dict[str, Any]:
        return _FORMAT.stamped(pack_arrays({"data": self.data, "keywords": self.given()}))

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _FORMAT.upgraded(unpack_arrays(state), "this pickled Dataset")
        Dataset.__init__(self, state["data"], **state["keywords"])

    def __repr__(self) -> str:
        keywords = self.given()
        data = "columns" if is_columns(self.data) else repr(self.data)
        return f"Dataset({', '.join([data, *(f'{name}={value!r}' for name, value in keywords.items())])})"


@dataclass(frozen=True)
class Request:
    """What a user gave a fit, from which it can be run again.

    The data are by label. Velocities that were not in a dict have labels that name nothing, and are not
    `velocities_named`: each instrument then goes by its own name.
    """

    system: System
    lightcurves: Mapping[str, Dataset]
    velocities: Mapping[str, Dataset]
    velocities_named: bool
    options: Options
    profiles: Mapping[str, Dataset] = field(default_factory=dict)

    @classmethod
    def of(
        cls, system: System, lightcurve: Any, velocities: Any, options: Options, profiles: Any = None
    ) -> Request:
        if not isinstance(system, System):
            raise TypeError(f"system must be a System, not {type(system).__name__}")
        if isinstance(velocities, Mapping | list | tuple) and not len(velocities):
            raise ValueError("velocities is empty: give None for a fit without them")
        if isinstance(profiles, Mapping | list | tuple) and not len(profiles):
            raise ValueError("profiles is empty: give None for a fit without them")
        series = _datasets(
            profiles, "profiles are a LineProfiles, a path or a tuple (time, velocity, profile, error)"
        )
        if not isinstance(profiles, Mapping) and (night := _exposures(list(series.values()))):
            series = {"profiles": night}
        series = {label: _exposures([one]) or one for label, one in series.items()}
        if list(series) == ["1"] and not isinstance(profiles, Mapping):
            series = {"profiles": series["1"]}
        light = _datasets(lightcurve, "a light curve is a LightCurve, a path or a tuple (time, flux, error)")
        form = "velocities are a Velocities, a path or a tuple (time, velocity, error, instrument)"
        return cls(
            system,
            light,
            _datasets(velocities, form),
            isinstance(velocities, Mapping),
            options,
            series,
        )


def _datasets(given: Any, form: str) -> dict[str, Dataset]:
    found = {} if given is None else labelled(given)
    for item in found.values():
        if not (isinstance(item, Dataset | Observations | str | os.PathLike) or is_columns(item)):
            raise TypeError(f"{form}, not {type(item).__name__}")
    return {label: as_dataset(item) for label, item in found.items()}


def _exposures(datasets: Sequence[Dataset]) -> Dataset | None:
    """One series, if these are a pattern of files, or files of one exposure each with the same options."""
    paths = [one.data for one in datasets]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        return None
    first = datasets[0]
    if len(paths) == 1:
        if not matching(paths[0]):
            return None
    elif (
        len({repr(one.given()) for one in datasets}) > 1 or len(read_profiles(paths[0], **first.reading)) > 1
    ):
        return None
    data = read_profiles(paths if len(paths) > 1 else paths[0], **first.reading)
    return Dataset(data, own=first.own, **first.options)


def as_dataset(item: Any) -> Dataset:
    return item if isinstance(item, Dataset) else Dataset(item)


def is_columns(item: Any) -> bool:
    """Whether this is one data set as a tuple of columns, and not a list of data sets."""
    whole = (Dataset, Observations, str, os.PathLike, tuple)
    return isinstance(item, tuple | list) and 2 <= len(item) <= 4 and not isinstance(item[0], whole)


def labelled(data: Any) -> dict[str, Any]:
    """Data sets, not yet loaded, by label: a mapping's key, a file's stem, or a number from 1."""
    if isinstance(data, Mapping):
        labels, items = [str(key) for key in data], list(data.values())
    else:
        items = list(data) if isinstance(data, list | tuple) and not is_columns(data) else [data]
        labels = [_stem(item) or str(number) for number, item in enumerate(items, 1)]
    if not items:
        raise ValueError("there is no light curve to fit")
    return dict(zip(distinct(labels), items, strict=True))


def _stem(item: Any) -> str | None:
    item = item.data if isinstance(item, Dataset) else item
    source = item.source if isinstance(item, LightCurve) else item
    return Path(source).stem if isinstance(source, str | os.PathLike) else None


def distinct(labels: Sequence[str]) -> list[str]:
    """Number the labels that repeat, in any letter case, since they name folders too."""
    taken: dict[str, str] = {}
    for label in labels:
        candidate, number = label, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{label}-{number}"
        taken[candidate.casefold()] = candidate
    return list(taken.values())
