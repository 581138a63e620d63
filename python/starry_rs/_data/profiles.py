"""`LineProfiles`: a checked series of profiles of a star's spectral line."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array
from .._base.statistics import robust_scatter
from .._stored.inputs import LINE_PROFILES
from .observations import Observations, checked_times, count, floats, without_unit

FRAMES = ("star", "barycentre")
_FEWEST_VELOCITIES = 8
# No spectrograph resolves a line on a grid that spans less than this in m/s, and such a grid is in km/s.
NARROWEST_GRID = 2000.0
# The logarithm of the robust scatter of n second differences has about this variance, over n.
_VARIANCE_OF_SCATTER = 2.5


class LineProfiles(Observations):
    """A series of profiles of a star's lines on one grid of velocities, such as cross-correlation functions.

    The line may be a dip below a continuum or a peak above one, in any unit. A point without a finite value
    or a positive error becomes NaN and is not fitted, and an exposure with no other points is dropped. The
    arrays are copies. Each parameter is also an attribute, and each number may be a Quantity.

    Parameters
    ----------
    time
        Days, shape (n,).
    velocity
        In m/s, shape (m,), positive away from us and from any zero point.
    profile
        Shape (n, m).
    error
        A number, one for each time, one for each velocity, or one for each point. None estimates each
        exposure's from its scatter about the others.
    normalised
        Whether each profile was divided by the star's flux, as one relative to its own continuum is.
        `System.line_profile` is not. None leaves a fit to find which suits the data.
    frame
        "star" if the star's orbital motion was taken out of the velocities, or "barycentre" if the line
        still follows it. None leaves a fit to find which suits the data.
    time_offset, time_scale, barycentric, exposure_time, columns, notes, warnings, source, dropped
        As in a `LightCurve`.

    Examples
    --------
    >>> velocity = np.linspace(-6e4, 6e4, 61)
    >>> line = System(Primary(vsini=4e4)).line_profile([0.0, 0.1], velocity, 3e3)
    >>> LineProfiles([0.0, 0.1], velocity, 1 - 5e3 * line, 1e-3).profile.shape
    (2, 61)
    """

    __slots__ = ("frame", "normalised", "profile", "velocity")

    _FORMAT = LINE_PROFILES
    _OWN, _OWN_BY_ROW = __slots__, ("profile",)

    velocity: Array
    profile: Array
    normalised: bool | None
    frame: str | None

    def __init__(
        self,
        time: ArrayLike,
        velocity: ArrayLike,
        profile: ArrayLike,
        error: ArrayLike | None = None,
        *,
        normalised: bool | None = None,
        frame: str | None = None,
        time_offset: float | None = None,
        time_scale: str | None = None,
        barycentric: bool | None = None,
        exposure_time: ArrayLike | None = None,
        columns: Mapping[str, str | None] | None = None,
        notes: Iterable[str] = (),
        warnings: Iterable[str] = (),
        source: str | None = None,
        dropped: int = 0,
    ) -> None:
        if normalised is not None and not isinstance(normalised, bool | np.bool_):
            raise ValueError(f"normalised is {normalised!r}; it must be True, False or None")
        if frame not in (None, *FRAMES):
            raise ValueError(f"frame is {frame!r}; it must be {' or '.join(map(repr, FRAMES))}, or None")
        times, self.velocity = checked_times(time), _checked_grid(velocity)
        values = np.array(floats("profile", without_unit(profile)))
        if values.shape != (shape := (len(times), len(self.velocity))):
            raise ValueError(
                f"profile has shape {values.shape}; it must be {shape}, for times and velocities"
            )
        if error is None:
            errors = _estimated_errors(np.where(np.isfinite(times)[:, None], values, np.nan))
            notes = [*notes, "Errors are estimated from the scatter between exposures."]
        else:
            errors = _for_each_point(floats("error", without_unit(error)), shape)
        usable = np.isfinite(values) & np.isfinite(errors) & (errors > 0)
        if error is not None and np.isfinite(values).any() and not usable.any():
            raise ValueError("no point has a positive error: give errors, or none to have them estimated")
        keep = self._set_rows(
            "profile",
            times,
            np.where(usable.any(axis=1), 1.0, np.nan),
            np.ones(len(times)),
            instrument=None,
            exposure_time=exposure_time,
            extra=None,
            columns=columns
            or {"time": "time", "profile": "profile", "error": None if error is None else "error"},
            notes=notes,
            warnings=warnings,
            source=source,
            dropped=dropped,
        )
        self._set_clock(time_offset, time_scale, barycentric)
        self.profile, self.error = (np.where(usable, one, np.nan)[keep] for one in (values, errors))
        self.normalised, self.frame = None if normalised is None else bool(normalised), frame

    def replace(self, **changes: Any) -> LineProfiles:
        """A copy with other values for some of the constructor's keywords, checked as a new one is."""
        keywords = self._keywords() | changes
        return LineProfiles(
            **{name: one for name, one in keywords.items() if name not in ("instrument", "extra")}
        )

    def __repr__(self) -> str:
        low, high = self.velocity.min() / 1e3, self.velocity.max() / 1e3
        text = self._summary(f"{len(self.velocity)} velocities from {low:.4g} to {high:.4g} km/s")
        return text.replace(count(len(self), "point"), count(len(self), "profile"), 1)


def _checked_grid(velocity: ArrayLike) -> Array:
    grid = np.array(floats("velocity", velocity, "m/s"))
    if grid.ndim != 1 or len(grid) < _FEWEST_VELOCITIES:
        raise ValueError(
            f"velocity has shape {grid.shape}; it must be one grid of {_FEWEST_VELOCITIES} or more"
        )
    if not np.isfinite(grid).all() or len(np.unique(grid)) < len(grid):
        raise ValueError("the velocities of a profile must be finite, and all different")
    if np.ptp(grid) < NARROWEST_GRID:
        raise ValueError(
            f"the velocities span {np.ptp(grid):.4g} m/s, which is less than any line: multiply km/s by 1000"
        )
    return grid


def _for_each_point(error: Array, shape: tuple[int, int]) -> Array:
    if error.shape == shape[:1] == shape[1:]:
        raise ValueError(
            f"error has shape {error.shape}, which may be by time or by velocity: make it a column or row"
        )
    try:
        return np.broadcast_to(error[:, None] if error.shape == shape[:1] else error, shape)
    except ValueError:
        raise ValueError(
            f"error has shape {error.shape}; it must be a number or match profile, {shape}"
        ) from None


def _estimated_errors(values: Array) -> Array:
    """Each exposure's error, from the robust scatter about the median profile, or else along itself.

    Spots and shadows add to that scatter, and to some exposures more than to others. So it sets only the
    common scale, and exposures differ as their second differences do, as far as that is more than chance.
    """
    usable, (wide, narrow) = np.isfinite(values), np.full((2, len(values)), np.nan)
    middle = np.nanmedian(np.where(usable.any(axis=0), values, 0.0), axis=0)
    least = max(1e-6 * float(np.ptp(middle)), 1e-300)
    enough = usable.sum(axis=1) >= _FEWEST_VELOCITIES
    for index in np.flatnonzero(enough):
        good, is_alone = usable[index], len(values) < _FEWEST_VELOCITIES
        basis = np.column_stack([np.ones(good.sum()), middle[good] / (np.abs(middle).max() or 1.0)])
        row = values[index, good]
        row = row if is_alone else row - basis @ np.linalg.lstsq(basis, row, rcond=None)[0]
        narrow[index] = max(robust_scatter(np.diff(row, 2)) / np.sqrt(6), least)
        wide[index] = narrow[index] if is_alone else max(robust_scatter(row), least)
    if enough.any():
        offsets = np.log(narrow) - np.nanmean(np.log(narrow))
        chance = _VARIANCE_OF_SCATTER / usable[enough].sum(axis=1).mean()
        wide = np.exp(np.nanmean(np.log(wide)) + offsets * (1 - chance / max(np.nanvar(offsets), chance)))
    return np.repeat(wide[:, None], values.shape[1], axis=1)
