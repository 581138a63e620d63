"""Bands that were observed together, held as one array, and their means: the white curve, and wider bands."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.messages import describe
from .._data import LightCurve
from .._fit import observations
from .._fit.dataset import Dataset, distinct, is_columns
from .._fit.options import Options
from .._optimize.batch.statistics import medians_of_rows
from .._parameters.unknowns import Indices
from .._systematics.decorrelate import factors_of

# A band was observed with some others if this share of its times are theirs, and it has this share of theirs.
_SAME_TIMES, _ENOUGH_TIMES = 0.9, 0.5
# A sample is left out of a mean if it stands this many times the usual step from both its neighbours.
_SPIKE = 7.0
_BANDS_AT_ONCE = 64


@dataclass(frozen=True)
class Stack:
    """Some bands at the times of `frame`, whose clock, exposure and further columns they share.

    The first axis of each array runs over the bands. A stack of one band is its `frame`.
    """

    labels: Sequence[str]
    #: Each band's place among all that were given.
    places: Indices
    frame: LightCurve
    flux: Array
    #: The inverse square of each error. It is 0 for a sample that a band lacks.
    weights: Array
    #: The centre and the two ends in µm, each NaN if it is not known.
    microns: Array
    sources: Sequence[str | None]
    #: The options of the bands' `Dataset`.
    keywords: Mapping[str, Any]

    def __len__(self) -> int:
        return len(self.labels)

    def of(self, rows: Indices) -> Stack:
        """Some of the bands."""
        where = slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows
        arrays = {name: getattr(self, name)[where] for name in ("places", "flux", "weights", "microns")}
        lists = {name: [getattr(self, name)[row] for row in rows] for name in ("labels", "sources")}
        return replace(self, **arrays, **lists)  # type: ignore[arg-type]

    def band(self, row: int) -> LightCurve:
        centre, low, high = self.microns[row].tolist()
        return self.frame.replace(
            flux=np.where(self.weights[row] > 0, self.flux[row], np.nan),
            error=np.where(self.weights[row] > 0, self.weights[row], 1.0) ** -0.5,
            wavelength=centre if centre > 0 else None,
            wavelength_range=(low, high) if low > 0 else None,
            source=self.sources[row],
        )

    @functools.cached_property
    def levels(self) -> Array:
        """The mean flux of each band."""
        return np.asarray(self.flux.mean(axis=1))

    @functools.cached_property
    def shares(self) -> Array:
        """Each band's weight in a mean. It is the same at all times, since errors often follow the flux."""
        return np.asarray(self.weights.sum(axis=1) / (self.weights > 0).sum(axis=1) * self.levels**2)

    def mean(self, rows: Indices, despike: bool = False) -> tuple[Array, Array]:
        """The weighted mean of some bands, each over its own level, and the inverse square of its error.

        With `despike`, a sample that jumps in one band alone is left out.
        """
        total, flux, variance = np.zeros((3, len(self.frame)))
        common = self.mean(rows)[0] if despike and len(rows) > 1 and len(self.frame) > 2 else None
        for part in np.array_split(rows, -(-len(rows) // _BANDS_AT_ONCE)):
            own, weights = self.flux[part], self.weights[part]
            is_used = weights > 0
            if common is not None:
                is_used &= ~_spikes(np.where(is_used, own / self.levels[part, None] - common, 0.0), is_used)
            shares, scaled = self.shares[part], self.shares[part] / self.levels[part]
            if not is_used.all():
                own, weights = own * is_used, np.where(is_used, weights, np.inf)
            total += shares.sum() if is_used.all() else shares @ is_used
            flux += scaled @ own
            variance += scaled**2 @ (1 / weights)
        is_there = total > 0
        return np.where(is_there, flux / (total + 1e-300), 1.0), total**2 / np.where(is_there, variance, 1.0)

    def white(self, despike: bool) -> LightCurve:
        """The mean of all the bands, with the range of their wavelengths."""
        if len(self) == 1:
            return self.band(0)
        flux, weights = self.mean(np.arange(len(self)), despike)
        is_known = not np.isnan(self.microns[:, 0]).any() and np.nanmin(self.microns) < np.nanmax(
            self.microns
        )
        return self.frame.replace(
            flux=flux,
            error=weights**-0.5,
            wavelength=np.average(self.microns[:, 0], weights=self.shares) if is_known else None,
            wavelength_range=(np.nanmin(self.microns), np.nanmax(self.microns)) if is_known else None,
        )

    def ends(self) -> Array:
        """The two ends of each band, (k, 2). Those that are not stated are halfway to the nearest bands."""
        centres, places = np.unique(self.microns[:, 0], return_inverse=True)
        halves = np.diff(centres) / 2 if len(centres) > 1 else np.zeros(1)
        # A gap between detectors is no part of the bands beside it.
        below, above = np.append(halves[0], halves)[places], np.append(halves, halves[-1])[places]
        guessed = np.column_stack([-np.minimum(below, 2 * above), np.minimum(above, 2 * below)])
        return np.where(np.isnan(self.microns[:, 1:]), self.microns[:, :1] + guessed, self.microns[:, 1:])


def _spikes(differences: Array, is_there: Any) -> Any:
    """Where bands' differences from their mean stand apart from both neighbours in time.

    One band's spike shows in the differences of all others, so only the largest at each time count.
    """
    padded = np.pad(differences, ((0, 0), (1, 1)), mode="reflect")
    before, after = padded[:, :-2], padded[:, 2:]
    apart = np.abs(differences - np.clip(differences, np.minimum(before, after), np.maximum(before, after)))
    sizes = is_there * apart / (medians_of_rows(np.abs(differences - before)) + 1e-9)[:, None]
    found = sizes > np.maximum(_SPIKE, sizes.max(axis=0) / 3)
    return found & (is_there & ~found).any(axis=0)


class _Band(NamedTuple):
    label: str
    place: int
    #: It may hold several bands, of which this is the one at `column`.
    curve: LightCurve
    column: int | None
    keywords: Mapping[str, Any]
    is_lit: bool = False

    def own(self, values: Any, axis: int = -1) -> Any:
        if self.column is None or values is None:
            return values
        return values[:, self.column] if axis else values[self.column]

    def microns(self) -> list[float]:
        centre, ends = self.own(self.curve.wavelength, 0), self.own(self.curve.wavelength_range, 0)
        low, high = (np.nan, np.nan) if ends is None else sorted(ends)
        return [np.nan if centre is None else centre, low, high]


def read_stacks(
    sources: Mapping[str, Any], options: Options
) -> tuple[list[Stack], dict[str, str], list[str]]:
    """The bands of all sources in stacks, the reason for each source that cannot be read, and all labels."""
    found: list[tuple[Any, ...]] = []
    for label, source in sources.items():
        data = source.data if isinstance(source, Dataset) else source
        keywords = source.options if isinstance(source, Dataset) else {}
        try:
            if is_columns(data) and len(data) <= 3:
                data = LightCurve(*data)
            bands: dict[str, Any]
            if not isinstance(data, LightCurve):
                bands = {name: (one, None) for name, one in observations.load(source, several=True).items()}
            elif data.flux.ndim == 1:
                bands = {"1": (data, None)}
            else:
                bands = {str(column + 1): (data, column) for column in range(data.flux.shape[1])}
            named: Mapping[str, Any] = observations.label_bands(label, bands, len(sources) == 1)
            if isinstance(source, Dataset) and source.own:
                keywords = {**keywords, "own": source.own}
            sums = {id(curve): curve for curve, _ in named.values()}
            sums = {key: np.atleast_1d(curve.flux.sum(axis=0)).tolist() for key, curve in sums.items()}
            found += [
                (name, curve, column, keywords, sums[id(curve)][column or 0] > 0)
                for name, (curve, column) in named.items()
            ]
        except Exception as problem:
            found.append((label, describe(problem), None, {}))

    labels = distinct([one[0] for one in found])
    every = [
        _Band(label, place, *one[1:]) for place, (label, one) in enumerate(zip(labels, found, strict=True))
    ]
    unread = {band.label: str(band.curve) for band in every if not isinstance(band.curve, LightCurve)}
    kinds: dict[Any, list[_Band]] = {}
    for band in (band for band in every if band.label not in unread):
        kinds.setdefault(_kind(band, options), []).append(band)
    stacks = [
        stack for alike in kinds.values() for group in _by_times(alike) for stack in _stacked(group, options)
    ]
    return sorted(stacks, key=lambda stack: stack.places[0]), unread, labels


def _kind(band: _Band, options: Options) -> Any:
    """What bands must have in common, beside their times, to be in one stack."""
    curve = band.curve
    # A subclass may behave in any way, and no mean can take a band that has no light.
    is_alone = type(curve) is not LightCurve or not band.is_lit
    if is_alone or np.ndim(band.keywords.get("exposure_time", options.exposure_time)):
        return band.place
    exposure = "by row" if isinstance(curve.exposure_time, np.ndarray) else curve.exposure_time
    facts = curve.time_offset, curve.time_scale, curve.barycentric, curve.columns.get("error") is None
    return *facts, exposure, curve.instrument is None, repr(band.keywords)


def _by_times(bands: Sequence[_Band]) -> Iterator[list[_Band]]:
    """Groups of bands with the same times, but for samples that some of them lack."""
    same: dict[bytes, list[_Band]] = {}
    keys: dict[int, bytes] = {}
    for band in bands:
        if id(band.curve) not in keys:
            keys[id(band.curve)] = band.curve.time.tobytes()
        same.setdefault(keys[id(band.curve)], []).append(band)
    groups: list[tuple[Array, list[_Band]]] = []
    for members in sorted(same.values(), key=lambda members: -len(members[0].curve)):
        time = members[0].curve.time
        if not (np.diff(time) > 0).all():
            yield members
            continue
        for theirs, others in groups:
            is_near = theirs[0] <= time[len(time) // 2] <= theirs[-1] and len(time) >= _ENOUGH_TIMES * len(
                theirs
            )
            if is_near and _count_among(time, theirs) >= _SAME_TIMES * len(time):
                others += members
                break
        else:
            groups.append((time, members))
    yield from (sorted(members, key=lambda band: band.place) for _, members in groups)


def _count_among(time: Array, others: Array) -> int:
    """How many of some times are among `others`, which rise."""
    return int(np.count_nonzero(others[np.minimum(np.searchsorted(others, time), len(others) - 1)] == time))


def _stacked(bands: Sequence[_Band], options: Options) -> list[Stack]:
    """One stack, or one for each band if they differ in a column that the fit uses."""
    first = bands[0].curve
    curves = list({id(band.curve): band.curve for band in bands}.values())
    time = first.time
    for curve in curves:
        if not np.array_equal(curve.time, time) and _count_among(curve.time, time) < len(curve):
            time = np.union1d(time, curve.time)
    where = {
        id(one): slice(None) if len(one) == len(time) else np.searchsorted(time, one.time) for one in curves
    }

    regressors = bands[0].keywords.get("decorrelate", options.decorrelate)
    used = {name for text in regressors for name, _ in factors_of(text, first.extra)} & first.extra.keys()
    names = [name for name in ("exposure_time", "instrument") if isinstance(getattr(first, name), np.ndarray)]
    try:
        by_row = {
            name: _merged([getattr(one, name) for one in curves], where.values(), time) for name in names
        }
        extra = {name: _merged([one.extra[name] for one in curves], where.values(), time) for name in used}
    except (KeyError, ValueError):
        return [stack for band in bands for stack in _stacked([band], options)]

    flux, weights = np.empty((2, len(bands), len(time)))
    for first_row in range(0, len(bands), _BANDS_AT_ONCE):
        rows = slice(first_row, first_row + _BANDS_AT_ONCE)
        _fill(flux[rows], weights[rows], bands[rows], where)
    frame = first
    if len(bands) > 1 or bands[0].column is not None:
        frame = first.replace(
            time=time,
            flux=flux[0],
            error=1.0,
            wavelength=None,
            wavelength_range=None,
            extra=first.extra if len(first) == len(time) else extra,
            dropped=first.dropped if len(curves) == 1 else 0,
            **by_row,
        )
    labels, places = [band.label for band in bands], np.array([band.place for band in bands])
    microns, sources = np.array([band.microns() for band in bands]), [band.curve.source for band in bands]
    return [Stack(labels, places, frame, flux, weights, microns, sources, bands[0].keywords)]


def _fill(flux: Array, weights: Array, bands: Sequence[_Band], where: Mapping[int, Any]) -> None:
    """Copy some bands into their rows. A sample that a band lacks takes its mean, with no weight."""
    first, last = bands[0], bands[-1]
    is_whole = first.curve is last.curve and len(first.curve) == flux.shape[1]
    if (
        is_whole
        and first.column is not None
        and last.column == first.column + len(bands) - 1
        and last.place == first.place + len(bands) - 1
    ):
        columns = slice(first.column, first.column + len(bands))
        flux[:], weights[:] = first.curve.flux[:, columns].T, first.curve.error[:, columns].T
    else:
        weights[:] = np.inf
        for row, band in enumerate(bands):
            own, times = band.own(band.curve.flux), where[id(band.curve)]
            if len(own) < flux.shape[1]:
                flux[row] = own.mean()
            flux[row, times], weights[row, times] = own, band.own(band.curve.error)
    np.reciprocal(np.square(weights, out=weights), out=weights)


def _merged(columns: Sequence[Any], places: Iterable[Any], time: Array) -> Any:
    """One column from each band's part of it. It raises `ValueError` if they disagree."""
    merged, parts = (
        np.zeros(len(time), np.result_type(*columns[:30])),
        list(zip(columns, places, strict=True)),
    )
    for column, where in parts:
        merged[where] = column
    if not all(((merged[where] == column) | (column != column)).all() for column, where in parts):
        raise ValueError
    return merged
