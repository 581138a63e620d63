"""The distribution of one number under a prior, and the plain form that files and flags give it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array, as_floats
from .._base.intervals import PERCENTILES
from .._base.messages import nearest

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
# The step of central differences, as a share of the length over which a density changes.
_STEP = 1e-3
# A density is compared at these shares of the way from an end of its support to its median.
_NEAR_END = np.array([1e-9, 1e-6])
# A change in its logarithm between the two, beyond which it diverges or vanishes at that end.
_SINGULAR = 0.01
# A density this many times 1/width at an end counts as diverging, as a log-uniform one of many decades does.
_SPIKE = 5.0
_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
#: What the plain form calls a distribution that is not one of SciPy's named families.
CUSTOM = "custom"


class Normal(NamedTuple):
    """A Gaussian with the mean `centre` and the standard deviation `width`."""

    centre: float
    width: float

    def cost(self, value: Array) -> Array:
        """−2 ln p, less a constant."""
        return ((value - self.centre) / self.width) ** 2

    def quadratic(self, value: Array) -> tuple[Array, Array | float]:
        """The pull and the weight, with cost(value + δ) ≈ (pull − weight·δ)² + a constant."""
        return (self.centre - value) / self.width, 1 / self.width

    def log_density(self, value: ArrayLike) -> Array:
        return -self.cost(np.asarray(value)) / 2 - math.log(_ROOT_TWO_PI * self.width)

    def cdf(self, value: ArrayLike) -> Array:
        from scipy import special

        return np.asarray(special.ndtr((np.asarray(value) - self.centre) / self.width))

    def quantile(self, share: ArrayLike) -> Array:
        from scipy import special

        return np.asarray(self.centre + self.width * special.ndtri(share))

    def record(self) -> dict[str, Any]:
        """The prior as `result.json` holds it."""
        return {"mean": self.centre, "sigma": self.width}


class Family:
    """A continuous distribution of SciPy. Its `centre` is the median, and its `width` half the 68% range.

    A density that diverges has no mode to speak of: the best fit would end there whatever the data say. Its
    cost is then z², where z = Φ⁻¹(F(value)) is the variable in which the prior is a standard normal, and
    `log_remainder` is the rest of ln p. That changes the best fit alone, and never the posterior.
    """

    def __init__(self, family: Any, parameters: Mapping[str, float]) -> None:
        self._family, self._parameters = family, dict(parameters)
        # Densities are taken at the distance from `loc`, so that a Julian date keeps its digits.
        self._loc, self._keywords = parameters.get("loc", 0.0), {**parameters, "loc": 0.0}
        low, median, high = family.ppf([PERCENTILES[0] / 100, 0.5, PERCENTILES[1] / 100], **self._keywords)
        self.centre, self.width = float(self._loc + median), float(high - low) / 2
        if not 0 < self.width < math.inf:
            raise ValueError(f"SciPy's {family.name} cannot have the parameters {self._parameters}")
        self._ends = [float(end) for end in family.support(**self._keywords)]
        self.support = (self._loc + self._ends[0], self._loc + self._ends[1])
        self.is_flat, self.diverges = _family_name(family) == "uniform", False
        self._known: tuple[object, tuple[Array, ...]] | None = None
        self._at_median = float(self._log_density(median))
        self._inner, self._reach = zip(*(self._inside(end, median) for end in self._ends), strict=True)
        #: The support, less the points at its ends where the density is zero or infinite.
        self.interior = (self._loc + self._inner[0], self._loc + self._inner[1])

    def cost(self, value: Array) -> Array:
        """−2 ln p less a constant, or z². Beyond the support it keeps its value at the end."""
        if self.diverges:
            return self._score(self._offset(value)) ** 2
        return 2 * (self._at_median - self._log_density(self._offset(value)))

    def quadratic(self, value: Array) -> tuple[Array, Array]:
        """The pull and the weight, with cost(value + δ) ≈ (pull − weight·δ)² + a constant.

        The slope is exact. The curvature is infinite at a cusp, so it is kept below (dz/dvalue)². It is
        negative in a heavy tail, so it is kept high enough that a step ends near the centre at the furthest.
        """
        score, log_density, slope, curvature = self._local(value)
        steepness = _ROOT_TWO_PI * np.exp(log_density + score**2 / 2)
        if self.diverges:
            return -score, steepness
        with np.errstate(invalid="ignore"):
            reach = np.abs(value - self.centre) + 2 * self.width
            least = np.maximum(np.sqrt(np.abs(slope) / reach), 1e-6 / self.width)
            weight = np.maximum(np.minimum(np.sqrt(np.maximum(-curvature, 0)), steepness), least)
            usable = np.isfinite(slope * weight)
            # Where the density is zero, the way back is toward the median.
            pull = np.where(usable, slope / weight, (self.centre - value) / self.width)
        return pull, np.where(usable, weight, 1 / self.width)

    def surprise(self, value: float) -> float:
        """How many σ a value lies out in a tail. An end where the density is still high is no tail."""
        at = np.array(value)
        return min(abs(float(self._score(self._offset(at)))), math.sqrt(max(float(self.cost(at)), 0.0)))

    def log_remainder(self, value: Array) -> Array:
        """ln p + cost/2 of a density that diverges, less a constant."""
        offset = self._offset(value)
        return self._log_density(offset) + self._score(offset) ** 2 / 2

    def remainder_slope(self, value: Array) -> Array:
        """The derivative of `log_remainder`."""
        pull, weight = self.quadratic(value)
        return self._local(value)[2] - pull * weight

    def log_density(self, value: ArrayLike) -> Array:
        return self._log_density(np.asarray(value) - self._loc)

    def cdf(self, value: ArrayLike) -> Array:
        return np.asarray(self._family.cdf(value, **self._parameters))

    def quantile(self, share: ArrayLike) -> Array:
        return np.asarray(self._family.ppf(share, **self._parameters))

    def record(self) -> dict[str, Any]:
        """The prior as `result.json` holds it."""
        plain = {"distribution": _family_name(self._family), **self._parameters}
        return {"mean": self.centre, "sigma": self.width, **plain}

    def _inside(self, end: float, median: float) -> tuple[float, float]:
        """The last usable point toward an end, and the length over which the density changes at that end."""
        if math.isinf(end):
            return end, 0.0
        nearest_to_end, further = self._log_density(end + (median - end) * _NEAR_END).tolist()
        if abs(nearest_to_end - further) < _SINGULAR:
            self.diverges |= math.exp(further) * self.width > _SPIKE
            return end, min(self.width, math.exp(-further))
        self.diverges |= nearest_to_end > further
        tail = self._family.ppf if end < median else self._family.isf
        distance = min(
            abs(float(tail(_NEAR_END[0], **self._keywords)) - end), abs(median - end) * _NEAR_END[0]
        )
        distance = max(distance, 1e4 * math.ulp(abs(end) + abs(self._loc)), 1e-100)
        return end + math.copysign(distance, median - end), 0.0

    def _local(self, value: Array) -> tuple[Array, ...]:
        """z, ln p and its two derivatives. The last are kept, since each call of SciPy takes about 0.1 ms."""
        key, known = (np.shape(value), np.asarray(value).tobytes()), self._known
        if known is None or known[0] != key:
            offset = self._offset(value)
            known = self._known = (key, (self._score(offset), *self._derivatives(offset)))
        return known[1]

    def _offset(self, value: Array) -> Array:
        return np.asarray(np.clip(value - self._loc, *self._inner))

    def _log_density(self, offset: Array) -> Array:
        return np.asarray(self._family.logpdf(offset, **self._keywords))

    def _score(self, offset: Array) -> Array:
        from scipy import special

        share = self._family.cdf(offset, **self._keywords)
        return np.asarray(special.ndtri(np.clip(share, 1e-300, 1 - 2**-53)))

    def _derivatives(self, offset: Array) -> tuple[Array, Array, Array]:
        """ln p and its first two derivatives, by central differences that stay within the support."""
        (low, high), (below, above) = self._ends, self._reach
        step = _STEP * np.minimum(np.minimum(offset - low + below, high - offset + above), self.width)
        middle = np.clip(offset, low + 2 * step, high - 2 * step)
        left, here, right = self._log_density(np.array([middle - step, middle, middle + step]))
        with np.errstate(invalid="ignore"):
            return here, (right - left) / (2 * step), (right - 2 * here + left) / step**2


Distribution: TypeAlias = Normal | Family


def distributions(what: str, given: Any, unit: str, count: int) -> list[Distribution]:
    """One distribution for each of `count` numbers, from a pair, a frozen distribution or a plain form."""
    if hasattr(given, "freeze") and _family_name(given) == CUSTOM and not given.shapes:
        given = given.freeze()  # such as the histogram of an earlier posterior
    if isinstance(given, Mapping) and set(given) == {"mean", "sigma"}:
        given = given["mean"], given["sigma"]
    if isinstance(given, str | Mapping) or _is_frozen(given):
        try:
            return _of_family(from_plain(given) if isinstance(given, str | Mapping) else given, count)
        except ValueError as problem:
            raise ValueError(f"{what}: {problem}") from None
    form = "(mean, sigma) or a frozen distribution such as scipy.stats.beta(0.867, 3.03)"
    normals = [Normal(*pair) for pair in pairs(what, given, unit, count, form)]
    for mean, sigma in normals:
        if not (math.isfinite(mean) and 0 < sigma < math.inf):
            raise ValueError(f"{what} is {mean} ± {sigma}; it needs a finite mean and sigma > 0")
    return list(normals)


def pairs(what: str, given: Any, unit: str, count: int, form: str) -> list[tuple[float, float]]:
    """A pair in `unit` for each of `count` numbers, from two halves that hold one number or that many."""
    try:
        halves = [as_floats(what, half, unit) for half in given]
    except TypeError:
        halves = []
    if len(halves) != 2 or any(half.shape not in ((), (1,), (count,)) for half in halves):
        each = f", with each one number or {count}" if count > 1 else ""
        raise ValueError(f"{what} is {given!r}; it must be {form}{each}")
    first, second = (half.ravel().tolist() * (count // half.size) for half in halves)
    return list(zip(first, second, strict=True))


def plain_form(given: Any) -> dict[str, Any] | None:
    """A frozen distribution as its family's name and its parameters by SciPy's names. A pair gives None."""
    if isinstance(given, str | Mapping):
        given = from_plain(given)
    if not _is_frozen(given):
        return None
    parameters = {name: np.asarray(value).tolist() for name, value in _parameters_of(given).items()}
    return {"distribution": _family_name(given.dist), **parameters}


def from_plain(plain: str | Mapping[str, Any]) -> Any:
    """The frozen distribution of a plain form, or of text such as "beta(0.867, 3.03)"."""
    from scipy import stats

    name, ordered, named = (
        _parsed(plain) if isinstance(plain, str) else (plain.get("distribution"), [], plain)
    )
    if name == CUSTOM:
        raise ValueError("a distribution that is not one of SciPy's families can only be given in Python")
    family = getattr(stats, str(name), None)
    if not isinstance(family, stats.rv_continuous):
        known = [one for one, found in vars(stats).items() if isinstance(found, stats.rv_continuous)]
        raise ValueError(
            f"distribution is {name!r}, which is not in scipy.stats. {nearest(str(name), known)}"
        )
    shapes = _shape_names(family)
    parameters = {key: value for key, value in named.items() if key != "distribution"}
    wanted = shapes[len(ordered) :]
    if len(ordered) > len(shapes) or not set(wanted) <= parameters.keys() <= {*wanted, "loc", "scale"}:
        # A location and a scale must be named, since uniform(1, 2) would run from 1 to 3.
        spelt = ", ".join([*shapes, "loc=0", "scale=1"])
        raise ValueError(f"SciPy's {name} takes ({spelt}), with loc and scale by name")
    parameters = dict(zip(shapes, ordered, strict=False)) | parameters
    try:
        return family(**{key: as_floats(key, value) for key, value in parameters.items()})
    except TypeError as problem:
        raise ValueError(str(problem)) from None


def _parsed(text: str) -> tuple[str, list[float], dict[str, float]]:
    mistake = ValueError(f"{text!r} is not a distribution such as 'beta(0.867, 3.03)' or 'expon(scale=0.1)'")
    if not (call := _CALL.fullmatch(text)):
        raise mistake
    parts = [part.rpartition("=") for part in call[2].split(",") if part.strip()]
    try:
        numbers = [(key.strip(), float(number)) for key, _, number in parts]
    except ValueError:
        raise mistake from None
    return (
        call[1],
        [value for key, value in numbers if not key],
        {key: value for key, value in numbers if key},
    )


def _is_frozen(given: Any) -> bool:
    return all(hasattr(given, name) for name in ("dist", "args", "kwds"))


def _of_family(frozen: Any, count: int) -> list[Distribution]:
    if not hasattr(frozen, "logpdf"):
        raise ValueError(f"{frozen.dist.name} is discrete, and a parameter needs a continuous distribution")
    parameters = {name: as_floats(name, value) for name, value in _parameters_of(frozen).items()}
    if any(value.shape not in ((), (1,), (count,)) for value in parameters.values()):
        raise ValueError(
            f"each parameter of its distribution must be one number{f' or {count}' * (count > 1)}"
        )
    found: list[Distribution] = []
    for n in range(count):
        own = {name: float(value.flat[n % value.size]) for name, value in parameters.items()}
        family = Family(frozen.dist, own)
        is_normal = _family_name(frozen.dist) == "norm"
        found.append(Normal(own.get("loc", 0.0), own.get("scale", 1.0)) if is_normal else family)
    return found


def _shape_names(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def _parameters_of(frozen: Any) -> dict[str, Any]:
    return {
        **dict(zip([*_shape_names(frozen.dist), "loc", "scale"], frozen.args, strict=False)),
        **frozen.kwds,
    }


def _family_name(family: Any) -> str:
    from scipy import stats

    name = str(family.name)
    return name if type(getattr(stats, name, None)) is type(family) else CUSTOM
