"""The best fit, by variable projection: SciPy searches the named parameters, and the rest is solved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import surface
from .common import Floats
from .model import Model
from .parameters import MapBlock
from .quadratic import DAMPING, Projection, Quadratic

# A bound may be missed, and a map be negative before its last lift, by this many σ of the fit.
_TOLERANCE = 1e-6
_SETTLED = 1e-7  # a change in χ²


@dataclass(frozen=True)
class Solution:
    x: Floats
    R: Floats
    z: Floats
    quadratic: Quadratic
    converged: bool


def best_fit(model: Model, start: Floats) -> Solution:
    x, converged = (
        _search(model, start) if model.layout.searched.size else (_solve_linear(model, start)[0], True)
    )
    R, z = model.linearise(x, searched=True)
    return Solution(x, R, z, Quadratic(R, z, model.norms(R)), converged)


def _search(model: Model, start: Floats) -> tuple[Floats, bool]:
    """Least squares over the searched entries, as offsets so that a Julian date keeps its digits."""
    from scipy.optimize import least_squares

    layout = model.layout
    searched, linear = layout.searched, layout.linear
    low, high = layout.box()
    latest: dict[bytes, tuple[Floats, Floats, Floats]] = {}

    def evaluate(offset: Floats) -> tuple[Floats, Floats, Floats]:
        """x, the residuals, and Kaufman's (1975) Jacobian: what the linear entries cannot take up."""
        if offset.tobytes() not in latest:
            x = layout.start.copy()
            x[searched] = np.clip(start[searched] + offset, low, high)
            x, active = _solve_linear(model, x)
            R, z = model.linearise(x, searched=True)
            norms = model.norms(R)[linear]
            movable = np.linalg.qr((active / norms).T, mode="complete")[0][:, len(active) :]
            U, s, _ = np.linalg.svd(R[:, linear] / norms @ movable, full_matrices=False)
            U = U * (s / np.hypot(s, DAMPING))
            latest.clear()
            latest[offset.tobytes()] = (x, z, U @ (U.T @ R[:, searched]) - R[:, searched])
        return latest[offset.tobytes()]

    size = len(evaluate(np.zeros(len(searched)))[1])

    def residuals(offset: Floats) -> Floats:
        try:
            return evaluate(offset)[1]
        except ValueError:  # outside a range that ties two parameters together: SciPy takes a shorter step
            return np.full(size, np.inf)

    # SciPy's first step is as long as the starting point. From zero it is 1σ, unless zero is on a bound.
    first = np.zeros(len(searched))
    sigma = 1 / np.maximum(np.linalg.norm(evaluate(first)[2], axis=0), 1e-300)
    inward = np.minimum(np.minimum(sigma, 0.01), (high - low) / 10)
    first += inward * (start[searched] <= low) - inward * (start[searched] >= high)
    found = least_squares(
        residuals,
        first,
        lambda offset: evaluate(offset)[2],
        bounds=(low - start[searched], high - start[searched]),
        x_scale="jac",
        ftol=_SETTLED / model.n,
        xtol=1e-10,
        gtol=1e-14,
        max_nfev=300 + 10 * len(searched),
    )
    return evaluate(found.x)[0], bool(found.status > 0)


def _solve_linear(model: Model, start: Floats) -> tuple[Floats, Floats]:
    """The best linear entries for the searched ones in `start`, and the inequalities that hold them.

    The flux is a product of two linear factors, the instrument's and the system's, so a few Gauss-Newton
    steps do.
    """
    linear = model.layout.linear
    x, cost = start.copy(), np.inf
    cuts = [_Cuts(block, len(x)) for block in model.nonnegative_blocks]
    for _ in range(100):
        R, z = model.linearise(x, searched=False)
        target, active = _step(model, x, R, z, cuts)
        promised = z @ z - np.sum((z - R @ (target - x)) ** 2)
        for halving in range(20):
            trial = x + (target - x) / 2**halving if halving else target
            trial_cost = model.cost(trial)
            if trial_cost <= cost or promised < 1e-3:
                break
        # The first step may cost more than it gains: it enters the bounds, and gives priors on `y` a value.
        settled = cost - trial_cost < _SETTLED
        if trial_cost <= cost:
            x, cost = trial, trial_cost
        if settled:
            break
    return x, active[:, linear]


def _step(model: Model, x: Floats, R: Floats, z: Floats, cuts: list[_Cuts]) -> tuple[Floats, Floats]:
    """The minimum of the linearised problem within the bounds, and the rows of those that it touches."""
    layout = model.layout
    norms = model.norms(R)
    quadratic = Quadratic(R[:, layout.linear], z, norms[layout.linear])
    embed = np.eye(len(x))[:, layout.linear]
    rows, limits = layout.inequalities()
    target = x + embed @ quadratic.step()
    if (rows @ target >= limits).all() and all(cut.satisfied(target) for cut in cuts):
        return target, rows[:0]

    projection = Projection(x + embed @ quadratic.step(DAMPING), embed @ quadratic.factor(DAMPING))
    tolerance = _TOLERANCE * np.linalg.norm(rows / norms, axis=1)
    projection.require(rows / tolerance[:, None], limits / tolerance + 1)
    for cut in cuts:
        cut.begin(projection, _TOLERANCE / norms[cut.block.indices[0]])
    for turn in range(500):
        if not [cut for cut in cuts if cut.tighten(projection, turn)]:
            break
    target = projection.x
    for cut in cuts:
        cut.finish(projection, target)
    return target, projection.rows[projection.active]


class _Cuts:
    """Keeps one map non-negative: first on a lattice, then at the true minima, added as cutting planes."""

    def __init__(self, block: MapBlock, size: int) -> None:
        self.block, self._size = block, size
        self._touching = np.empty((2, 0))

    def satisfied(self, x: Floats) -> bool:
        c = self.block.coefficients(x)
        return bool(surface.lifted(c)[0] == c[0])

    def begin(self, projection: Projection, tolerance: float) -> None:
        """Start from the lattice, and from where the map touched zero in the last step."""
        self._tolerance = tolerance
        self._places: dict[int, tuple[float, float]] = {}
        self._require(projection, *np.hstack([surface.lattice(self.block.lmax, 10)[:2], self._touching]))

    def _require(self, projection: Projection, lat: Floats, lon: Floats) -> None:
        fixed = self.block.fixed
        intensity = surface.intensity_rows(self.block.lmax, lat, lon) / self._tolerance
        rows = np.zeros((len(lat), self._size))
        rows[:, self.block.indices] = intensity[:, fixed:]
        self._places.update(enumerate(zip(lat, lon, strict=True), len(projection.rows)))
        projection.require(rows, -intensity[:, :fixed].sum(axis=1))

    def _active(self, projection: Projection) -> Floats:
        return (
            np.array([self._places[row] for row in projection.active if row in self._places]).reshape(-1, 2).T
        )

    def tighten(self, projection: Projection, turn: int) -> bool:
        """Add the lowest place near each that touches zero, and the global minimum. False if none is < 0."""
        c, lmax = self.block.coefficients(projection.x), self.block.lmax
        touching = self._active(projection)
        lat, lon = surface.around(touching[0], touching[1], 1 / (lmax + 1), turn)
        values = (surface.intensity_rows(lmax, lat, lon) @ c).reshape(lat.shape)
        negative = np.flatnonzero(values.min(axis=1) < -2 * self._tolerance)
        lowest = (negative, values[negative].argmin(axis=1))
        lat, lon = lat[lowest], lon[lowest]
        if not negative.size or turn % 4 == 0:
            *place, least = surface.minimum(c)
            if least >= -2 * self._tolerance:
                return False
            lat, lon = np.append(lat, place[0]), np.append(lon, place[1])
        self._require(projection, lat, lon)
        return True

    def finish(self, projection: Projection, x: Floats) -> None:
        """Remove what the tolerance left: a trace of negativity, or a map that is zero but for rounding."""
        self._touching = self._active(projection)
        if np.abs(x[self.block.indices]).max() < 100 * self._tolerance:
            x[self.block.indices] = 0
        self.block.lift(x)
