"""`LightCurve`: checked fluxes, and a record of how they were obtained."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array
from .._stored.inputs import LIGHT_CURVE
from .observations import Observations, checked_times, count, floats


class LightCurve(Observations):
    """Fluxes and their one-sigma errors against time, all finite and in the order given.

    Rows with a value that is NaN, infinite or masked, or with an error that is not positive, are dropped and
    counted. The arrays are copies. Each parameter is also an attribute, and each number may be a Quantity.

    Parameters
    ----------
    time
        Days, shape (n,).
    flux
        Shape (n,) or (n, nwav), on any scale.
    error
        A number or an array that broadcasts to `flux`. None estimates it from the point-to-point scatter.
    instrument
        A label for each row, where the rows come from several instruments, nights or scan directions. A fit
        gives each label its own scale. None when the rows have no labels.
    time_offset
        What to add to `time` for a Julian date. None when it is not known.
    time_scale
        "tdb", "utc", "tt" or another of astropy's time scales. None when it is not known.
    barycentric
        Whether the times are those at the solar system's barycentre. None when it is not known.
    exposure_time
        Days: None, a number, or one per sample.
    wavelength, wavelength_range
        The band's centre, and its ends as (low, high), in µm. For a flux of several bands, one for each.
    extra
        Further columns by name, each of shape (n,), to decorrelate against. They may hold NaN.
    columns, notes, warnings, source, dropped
        The record that `read_lightcurve` keeps: the names of the time, flux and error columns; sentences
        on what was chosen, converted or dropped; those of them that were warnings, which a fit keeps among
        its own; the file's name; and the number of rows left out.

    Examples
    --------
    >>> curve = LightCurve([0.0, 0.1, 0.2], [1.001, float("nan"), 0.999], 1e-3)
    >>> len(curve), curve.dropped
    (2, 1)
    >>> curve.replace(time_scale="tdb").time_scale
    'tdb'
    """

    __slots__ = ("flux", "wavelength", "wavelength_range")

    _FORMAT = LIGHT_CURVE
    _OWN = __slots__
    _OWN_BY_ROW = ("flux",)

    flux: Array
    wavelength: float | Array | None
    wavelength_range: tuple[float, float] | Array | None

    def __init__(
        self,
        time: ArrayLike,
        flux: ArrayLike,
        error: ArrayLike | None = None,
        *,
        instrument: ArrayLike | None = None,
        time_offset: float | None = None,
        time_scale: str | None = None,
        barycentric: bool | None = None,
        exposure_time: ArrayLike | None = None,
        wavelength: ArrayLike | None = None,
        wavelength_range: ArrayLike | None = None,
        extra: Mapping[str, ArrayLike] | None = None,
        columns: Mapping[str, str | None] | None = None,
        notes: Iterable[str] = (),
        warnings: Iterable[str] = (),
        source: str | None = None,
        dropped: int = 0,
    ) -> None:
        times = checked_times(time)
        n = len(times)
        unit = getattr(flux, "unit", None)
        unit = "" if unit is None else unit
        fluxes = floats("flux", flux, unit)
        if fluxes.ndim not in (1, 2) or len(fluxes) != n or 0 in fluxes.shape[1:]:
            raise ValueError(f"flux has shape {fluxes.shape}; it must be ({n},) or ({n}, nwav) to match time")
        keep = self._set_rows(
            "flux",
            times,
            fluxes,
            None if error is None else floats("error", error, unit),
            instrument=instrument,
            exposure_time=exposure_time,
            extra=extra,
            columns=columns,
            notes=notes,
            warnings=warnings,
            source=source,
            dropped=dropped,
        )
        self._set_clock(time_offset, time_scale, barycentric)
        self.flux = fluxes[keep]
        self.wavelength = _microns("wavelength", wavelength, fluxes.shape[1:])
        self.wavelength_range = _microns("wavelength_range", wavelength_range, (*fluxes.shape[1:], 2))
        if fluxes.ndim == 1 and self.wavelength_range is not None:
            self.wavelength_range = (float(min(self.wavelength_range)), float(max(self.wavelength_range)))

    def bands(self) -> list[LightCurve]:
        """Each band as a light curve of its own."""
        if self.flux.ndim == 1:
            return [self]
        return [
            self.replace(
                flux=self.flux[:, band],
                error=self.error[:, band],
                wavelength=_of_band(self.wavelength, band),
                wavelength_range=_of_band(self.wavelength_range, band),
            )
            for band in range(self.flux.shape[1])
        ]

    def __repr__(self) -> str:
        details = [f"median flux {np.median(self.flux):.6g} ± {np.median(self.error):.2g}"]
        if self.flux.ndim == 2:
            details.append(count(self.flux.shape[1], "band"))
        elif self.wavelength is not None:
            details.append(f"{self.wavelength:.6g} µm")
        if self.instrument is not None:
            details.append(count(len(np.unique(self.instrument)), "instrument"))
        return self._summary(*details)


def _microns(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Any:
    if values is None:
        return None
    microns = floats(name, values, "um")
    if microns.shape != shape:
        raise ValueError(f"{name} has shape {microns.shape}; it must be {shape} to match flux")
    if not np.all(np.isfinite(microns) & (microns > 0)):
        raise ValueError(f"{name} must be finite and above 0, in µm")
    return microns.copy() if shape else float(microns)


def _of_band(values: Any, band: int) -> Any:
    return None if values is None else values[band]
