"""`LightCurve`: checked observations, and a record of how they were obtained."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Array
from .._base.pickling import check_version

_FORMAT_VERSION = 1
_MAD_TO_SIGMA = 1.482602218505602  # 1 / Φ⁻¹(3/4)


class LightCurve:
    """Fluxes and their one-sigma errors against time, all finite and in the order given.

    Rows with a value that is NaN, infinite or masked, or with an error that is not positive, are dropped and
    counted. The arrays are copies.

    Parameters
    ----------
    time
        Days, shape (n,).
    flux
        Shape (n,) or (n, nwav), on any scale.
    error
        A number or an array that broadcasts to `flux`. None estimates it from the point-to-point scatter.
    time_offset
        What to add to `time` for a Julian date. None when it is not known.
    exposure_time
        Days: None, a number, or one per sample.
    extra
        Further columns by name, each of shape (n,), to decorrelate against. They may hold NaN.
    columns, notes, source, dropped
        The record that `read_lightcurve` keeps: the names of the time, flux and error columns, sentences
        on what was chosen, converted or dropped, the file's name, and the number of rows left out.
    """

    __module__ = "starry_rs"
    __slots__ = (
        "columns",
        "dropped",
        "error",
        "exposure_time",
        "extra",
        "flux",
        "notes",
        "source",
        "time",
        "time_offset",
    )

    def __init__(
        self,
        time: ArrayLike,
        flux: ArrayLike,
        error: ArrayLike | None = None,
        *,
        time_offset: float | None = None,
        exposure_time: ArrayLike | None = None,
        extra: Mapping[str, ArrayLike] | None = None,
        columns: Mapping[str, str | None] | None = None,
        notes: Iterable[str] = (),
        source: str | None = None,
        dropped: int = 0,
    ) -> None:
        times = _floats("time", time, "d")
        fluxes = _floats("flux", flux)
        if times.ndim != 1:
            raise ValueError(f"time has shape {times.shape}; it must be (n,)")
        n = len(times)
        if fluxes.ndim not in (1, 2) or len(fluxes) != n or 0 in fluxes.shape[1:]:
            raise ValueError(f"flux has shape {fluxes.shape}; it must be ({n},) or ({n}, nwav) to match time")
        errors = None if error is None else _errors(error, fluxes.shape, getattr(flux, "unit", None))
        exposure = None if exposure_time is None else _exposure(exposure_time, n)
        others = {name: _one_per_sample(name, values, n) for name, values in (extra or {}).items()}

        keep, said = _usable_rows(times, fluxes, errors)
        self.time: Array = times[keep]
        self.flux: Array = fluxes[keep]
        if errors is None:
            scatter, how = estimate_error(self.time, self.flux)
            said.append(how)
            self.error: Array = np.full(self.flux.shape, scatter)
        else:
            self.error = errors[keep]
        self.time_offset: float | None = None if time_offset is None else _offset(time_offset)
        self.exposure_time: float | Array | None = (
            exposure[keep] if isinstance(exposure, np.ndarray) else exposure
        )
        self.extra: dict[str, Array] = {name: values[keep] for name, values in others.items()}
        self.columns: dict[str, str | None] = dict(
            columns or {"time": "time", "flux": "flux", "error": None if errors is None else "error"}
        )
        self.notes: tuple[str, ...] = (*notes, *said)
        self.source: str | None = source
        self.dropped: int = int(dropped) + n - len(self.time)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        parts = [count(len(self), "point") + (f" from {self.source!r}" if self.source else "")]
        if self.flux.ndim == 2:
            parts.append(count(self.flux.shape[1], "band"))
        parts.append(f"time {self.time.min():.12g} to {self.time.max():.12g}")
        if self.time_offset:
            parts[-1] += f" (+{self.time_offset:.12g})"
        parts.append(f"median flux {np.median(self.flux):.6g} ± {np.median(self.error):.2g}")
        if self.dropped:
            parts.append(f"{self.dropped} dropped")
        return f"<LightCurve: {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"format_version": _FORMAT_VERSION} | {name: getattr(self, name) for name in self.__slots__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version("this pickled LightCurve", state["format_version"], _FORMAT_VERSION)
        for name in self.__slots__:
            setattr(self, name, state[name])


def count(n: int, noun: str) -> str:
    """`n` with its noun in the right number."""
    return f"{n} {noun}{'' if n == 1 else 's'}"


def estimate_error(time: Array, flux: Array) -> tuple[Array, str]:
    """One error for each band, and a sentence that says how it was found.

    σ = 1.4826 · MAD(Δflux) / √2, over neighbours in time: differences remove the signal, and the median
    ignores ingress, gaps and outliers. Coarsely rounded fluxes can have a MAD of zero; then the standard
    deviation of the differences stands in, and one part per million where that vanishes too.
    """
    level = np.abs(np.median(flux, axis=0))
    level = np.where(level > 0, level, 1.0)
    scatter = np.zeros_like(level)
    if len(time) > 2:
        steps = np.diff(flux[np.argsort(time, kind="stable")], axis=0)
        robust = _MAD_TO_SIGMA * np.median(np.abs(steps - np.median(steps, axis=0)), axis=0)
        scatter = np.where(robust > 1e-12 * level, robust, steps.std(axis=0)) / np.sqrt(2)
    measured = scatter > 1e-12 * level
    scatter = np.where(measured, scatter, 1e-6 * level)
    if not measured.all():
        return scatter, "Errors are set to 1 ppm of the flux where there is no scatter to estimate them from."
    return scatter, f"Errors are estimated from the point-to-point scatter: {np.median(scatter):.3g}."


def _usable_rows(time: Array, flux: Array, error: Array | None) -> tuple[NDArray[np.bool_], list[str]]:
    """Which rows to keep, and a sentence for each reason that others go."""
    tests = {"no finite time": np.isfinite(time), "no finite flux": np.isfinite(flux)}
    if error is not None:
        tests["no positive error"] = np.isfinite(error) & (error > 0)
    keep = np.ones(len(time), dtype=bool)
    losses = []
    for reason, good in tests.items():
        if good.ndim == 2:
            dead = np.flatnonzero(~good.any(axis=0))
            if len(dead) and len(time):
                raise ValueError(f"the band at index {dead[0]} has {reason} in any row: leave it out")
            good = np.asarray(good.all(axis=1))
        if lost := int(np.count_nonzero(keep & ~good)):
            losses.append(f"{count(lost, 'row')} with {reason}")
        keep &= good
    if not keep.any():
        raise ValueError(f"no usable rows: {', '.join(losses) or 'the light curve is empty'}")
    return keep, [f"Dropped {loss}." for loss in losses]


def _floats(name: str, values: Any, unit: Any = None) -> Array:
    """`values` as float64 with NaN where masked. A Quantity is converted to `unit`, if there is one."""
    if hasattr(values, "jd1"):
        raise TypeError(f"{name} is an astropy Time: pass days, such as {name}.tdb.jd or {name}.value")
    own_unit = getattr(values, "unit", None)
    mask = getattr(values, "mask", None)
    try:
        if np.iscomplexobj(values) or np.asarray(values).dtype.kind in "mM":
            raise TypeError(f"its type is {np.asarray(values).dtype}")
        array = np.asarray(getattr(values, "unmasked", values), dtype=np.float64)
        if hasattr(own_unit, "to"):
            if "mag" in str(own_unit):
                raise ValueError("it is in magnitudes; pass 10 ** (-0.4 * magnitude)")
            array = array if unit is None else array * own_unit.to(unit)  # type: ignore[union-attr]
    except (TypeError, ValueError) as problem:
        raise ValueError(f"{name} must be real numbers in a fitting unit: {problem}") from None
    return np.where(mask, np.nan, array) if isinstance(mask, np.ndarray) else array


def _errors(error: ArrayLike, shape: tuple[int, ...], unit: Any) -> Array:
    errors = _floats("error", error, "" if unit is None else unit)
    if len(shape) == 2 and errors.shape == shape[:1]:
        errors = errors[:, None]
    try:
        return np.broadcast_to(errors, shape)
    except ValueError:
        raise ValueError(
            f"error has shape {errors.shape}; it must be a number or match flux, {shape}"
        ) from None


def _exposure(exposure_time: ArrayLike, n: int) -> float | Array:
    exposure = _floats("exposure_time", exposure_time, "d")
    bad = exposure[~(np.isfinite(exposure) & (exposure >= 0))]
    if bad.size:
        raise ValueError(f"exposure_time is {bad[0]}; it must be finite and at least 0, in days")
    return float(exposure) if exposure.ndim == 0 else _one_per_sample("exposure_time", exposure, n)


def _one_per_sample(name: str, values: ArrayLike, n: int) -> Array:
    array = np.ma.filled(np.ma.asarray(getattr(values, "value", values), dtype=np.float64), np.nan)
    if array.shape != (n,):
        raise ValueError(f"{name} has shape {array.shape}; it must be ({n},) to match time")
    return np.asarray(array)


def _offset(time_offset: float) -> float:
    offset = _floats("time_offset", time_offset, "d")
    if offset.ndim or not np.isfinite(offset):
        raise ValueError(f"time_offset is {time_offset}; it must be one finite number of days, or None")
    return float(offset)
