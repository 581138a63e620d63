"""The noise of a series of line profiles.

In units of the stated errors, each exposure has the covariance R along its velocities. R sums independent
noise; noise that neighbours share, as a squared exponential and as an exponential of one length; and a change
of the exposure's level, of its line's strength and of its line's place. A pattern P that all exposures have
in common, where the true line is not the model's, is added to that.

A reflection among the exposures puts their weighted mean first. That has the covariance R + P and all others
R, so two small Cholesky factors serve the whole series.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array
from .._data.line import EXPOSURE, VELOCITY
from .._data.rows import Rows
from . import Covariance, NoiseParameter, Process
from .white import Diagonal

# Independent noise is at least this share of the stated errors. Smoothed data have next to none, and with
# less the fit would lean on the last digits of the kernel's shape.
_LEAST_WHITE = 0.1
# The changes from one exposure to the next. Each is in units of one exposure's error in it.
_BY_EXPOSURE = ("profile_level", "profile_strength", "profile_shift")
_MOST_NUMBERS_FOR_HOLES = 2e7


class _Grid:
    """Where the rows of a data set lie among the exposures and the velocities that still have any."""

    def __init__(self, dataset: Rows) -> None:
        _, exposure = np.unique(dataset.extra[EXPOSURE], return_inverse=True)
        columns, column = np.unique(dataset.extra[VELOCITY].astype(np.intp), return_inverse=True)
        self.columns, self.shape = columns, (int(exposure.max()) + 1, len(columns))
        self.places, self.error = exposure * len(columns) + column, dataset.error
        self.holes = np.setdiff1d(np.arange(self.shape[0] * self.shape[1]), self.places)
        if len(self.holes) * len(dataset) > _MOST_NUMBERS_FOR_HOLES:
            raise ValueError(
                f"{dataset.title} has {len(self.holes)} scattered points without a value, too many for noise "
                "that velocities share: leave out whole exposures or velocities, or give gp=None"
            )
        by_exposure = np.bincount(exposure, 1 / dataset.error) / np.bincount(exposure)
        #: How a change that is the same at all velocities looks in units of the errors, on any scale.
        self.level = np.bincount(column, 1 / dataset.error / by_exposure[exposure]) / np.bincount(column)
        #: The unit normal of the mirror that exchanges the first exposure with the weighted mean of all.
        self.normal = _unit(_unit(by_exposure) + np.eye(1, len(by_exposure))[0])

    def reflected(self, values: Array) -> Array:
        """Values of shape (k, exposures, velocities), in the mirror."""
        return np.asarray(values - 2 * self.normal[:, None] * (self.normal @ values)[:, None])


class ProfileCovariance:
    """See `Covariance`. `own` is R, and `mean` is R + P.

    Holes in the grid are unknowns with flat priors: the whitened rows are taken within the complement of the
    space that the holes span.
    """

    def __init__(self, grid: _Grid, white: float, own: Array, mean: Array) -> None:
        from scipy.linalg import cholesky
        from scipy.linalg.lapack import dtrtri

        self._grid, self.white = grid, white * grid.error
        try:
            factors = [cholesky(one, lower=True, check_finite=False) for one in (mean, own)]
        except np.linalg.LinAlgError:
            raise ValueError("the noise that velocities share is too large to be factorised") from None
        self._mean, self._own = (dtrtri(factor, lower=True)[0] for factor in factors)
        pivots = np.vstack(
            [np.diag(factors[0]), np.tile(np.diag(factors[1]), (grid.shape[0] - 1, 1))]
        ).ravel()
        self.innovation = pivots[grid.places] * grid.error
        self.log_det = 2 * float(np.log(pivots).sum() + np.log(grid.error).sum())
        self._basis = None
        if count := len(grid.holes):
            holes = np.zeros((count, len(pivots)))
            holes[np.arange(count), grid.holes] = 1.0
            spanned = self._whitened(holes)
            root = cholesky(spanned @ spanned.T, lower=True)
            self.log_det += 2 * float(np.log(np.diag(root)).sum())
            # The orthonormal basis that is symmetric on the holes gives the nearest basis of the complement.
            basis = dtrtri(root, lower=True)[0] @ spanned
            left, singular, right = np.linalg.svd(basis[:, grid.holes])
            self._basis = right.T @ left.T @ basis
            self._mixing = (right.T / (1 + singular)) @ right

    def _whitened(self, rows: Array) -> Array:
        values = self._grid.reflected(rows.reshape(-1, *self._grid.shape))
        whitened = (values.reshape(-1, values.shape[-1]) @ self._own.T).reshape(values.shape)
        whitened[:, 0] = values[:, 0] @ self._mean.T
        return np.asarray(whitened.reshape(len(values), -1))

    def _on_grid(self, rows: Array) -> Array:
        grid = self._grid
        if not len(grid.holes):
            return (rows / grid.error).reshape(-1, len(grid.error))
        filled = np.zeros((rows.size // len(grid.error), grid.shape[0] * grid.shape[1]))
        filled[:, grid.places] = rows / grid.error
        return filled

    def whiten(self, rows: Array) -> Array:
        whitened, grid = self._whitened(self._on_grid(rows)), self._grid
        if self._basis is not None:
            along = (whitened @ self._basis.T + whitened[:, grid.holes]) @ self._mixing
            whitened = (whitened - along @ self._basis)[:, grid.places]
        return whitened.reshape(rows.shape)

    def solve(self, rows: Array) -> Array:
        whitened, grid = self._whitened(self._on_grid(rows)), self._grid
        if self._basis is not None:
            whitened = whitened - (whitened @ self._basis.T) @ self._basis
        values = whitened.reshape(-1, *grid.shape)
        solved = values @ self._own
        solved[:, 0] = values[:, 0] @ self._mean
        solved = grid.reflected(solved).reshape(len(values), -1)
        return np.asarray((solved[:, grid.places] / grid.error).reshape(rows.shape))


class ProfileNoise:
    """A factor on the errors if `jitter`, and the terms that points share if `shared`. See `Noise`."""

    def __init__(self, dataset: Rows, jitter: bool, shared: bool) -> None:
        assert dataset.line is not None
        self._error, self._jitter, line = dataset.error, jitter, dataset.line
        # No noise is above all that the data vary by.
        high = 10 * max(float(np.ptp(dataset.flux) / np.median(dataset.error)), 1.0)
        white = NoiseParameter("profile_white", _LEAST_WHITE if shared else 1e-3, high)
        self.parameters: Sequence[NoiseParameter] = [white] if jitter else []
        self._grid = grid = _Grid(dataset) if shared else None
        if grid is None:
            return
        velocity = line.velocity[grid.columns]
        self._distance, self._step = np.abs(velocity - velocity[:, None]), float(np.median(np.diff(velocity)))
        changes = [
            _unit(grid.level * one) for one in (1.0, line.shape[grid.columns], line.gradient[grid.columns])
        ]
        self._changes = np.array(changes)
        # A Matérn-3/2 pattern, on a scale between that of the line at rest and that of the whole line.
        scaled = np.sqrt(3) * self._distance / np.sqrt(line.width * np.hypot(line.width, line.vsini))
        self._pattern = (1 + scaled) * np.exp(-scaled) * np.outer(grid.level, grid.level)
        self.parameters = [
            *self.parameters,
            NoiseParameter("profile_smooth", 1e-3, high, 0.2),
            NoiseParameter("profile_rough", 1e-3, high, 0.2),
            NoiseParameter("profile_length", self._step, float(np.ptp(velocity)) / 4),
            *(NoiseParameter(name, 1e-3, high * np.sqrt(len(velocity)), 0.5) for name in _BY_EXPOSURE),
            NoiseParameter("profile_pattern", 1e-3, high * np.sqrt(grid.shape[0]), 0.3),
        ]

    def white(self, values: Array) -> Array:
        return values[..., :1] * self._error if self._jitter else self._error

    def covariance(self, values: Array) -> Covariance:
        if self._grid is None:
            return Diagonal(self.white(values))
        white = float(values[0]) if self._jitter else 1.0
        smooth, rough, length, *amplitudes, pattern = values[int(self._jitter) :]
        # Products of far smaller numbers would be subnormal, which is slow.
        apart = np.minimum(self._distance / length, 60.0)
        own = smooth**2 * np.exp(-np.minimum(apart**2 / 2, 60.0)) + rough**2 * np.exp(-apart)
        own += (self._changes.T * np.square(amplitudes)) @ self._changes
        own[np.diag_indices_from(own)] += white**2
        return ProfileCovariance(self._grid, white, own, own + pattern**2 * self._pattern)

    def guesses(self, residual: Array) -> list[list[float]]:
        """Independent noise, and noise that is shared over each of two lengths."""
        pulls, grid = residual / self._error, self._grid
        white = float(np.std(np.diff(pulls))) / np.sqrt(2)
        if grid is None:
            return [[float(pulls.std())]]
        filled = np.zeros(grid.shape[0] * grid.shape[1])
        filled[grid.places] = pulls
        mean, *others = grid.reflected(filled.reshape(1, *grid.shape))[0]
        rest = np.array(others or [mean])
        along = rest @ self._changes.T
        spread = float((rest - along @ np.linalg.pinv(self._changes.T)).std())
        excess = np.sqrt(np.maximum(np.append(np.mean(along**2, axis=0), mean.var()) - spread**2, 0.0))
        shared = np.sqrt(max(spread**2 - white**2, 0.0))
        forms = [(white, shared, 0.0, 2.0), (white / 2, spread, 0.0, 2.0), (white, shared / 2, shared, 5.0)]
        return [
            [*([own] if self._jitter else []), smooth, rough, steps * self._step, *excess.tolist()]
            for own, smooth, rough, steps in forms
        ]

    def process(self, values: Array) -> Process | None:
        return None


def _unit(vector: Array) -> Array:
    return np.asarray(vector / (np.linalg.norm(vector) or 1.0))
