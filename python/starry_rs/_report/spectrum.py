"""Tables with a row for each band: of every parameter, and of the spectrum."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import IO, Any

import numpy as np

from .._base.arrays import Array
from .._io.write import write_ecsv
from .._parameters.physical import LIMBS
from .curves import residuals_of
from .limbs import limb_covariance, planets_with_limbs
from .records import Content, Curve, Report

#: Columns of equal length, by name.
Columns = dict[str, Any]
WAVELENGTHS = ("wavelength", "wavelength_low", "wavelength_high")
#: The columns of an array of estimates. The last three are NaN for a band that was not sampled.
VALUE, ERROR, MEDIAN, LOW, HIGH = range(5)

# What a map's record gives to a table, as `hot_spot_lon` or `temperature_day`.
_OF_MAPS = {
    "hot_spot": ("lon", "lat", "meridional_lon"),
    "temperature": ("day", "night", "hot_spot"),
    "phase_curve": ("day", "night", "amplitude", "offset"),
}
_UNITS = {
    **{f"hot_spot_{key}": "deg" for key in _OF_MAPS["hot_spot"]},
    **{f"temperature_{key}": "K" for key in _OF_MAPS["temperature"]},
    **dict.fromkeys(["phase_curve_offset", "inc"], "deg"),
    **dict.fromkeys(["t0", "t_eclipse", "gp_rho", "ramp_time"], "d"),
    **dict.fromkeys(WAVELENGTHS, "um"),
}
_ENDINGS = ("_error_independent", "_error", "_median", "_low", "_high")
# The factor of red noise is the mean of those of the residuals in so many bins.
_BINS = (64, 32, 16)


@dataclass
class BandTable:
    """What was fitted in some bands. The first axis of every array runs over them, and NaN is for unknown."""

    labels: list[str]
    #: The centre and the two ends, in µm.
    microns: Array
    #: Such as `n`, `chi2`, `rms` and `red_noise`.
    figures: dict[str, Array]
    estimates: dict[str, Array]
    #: For numbers with errors in common, L and s, with the covariance L Lᵀ + diag(s²).
    loadings: dict[str, Array] = field(default_factory=dict)
    independent: dict[str, Array] = field(default_factory=dict)
    #: For each planet's map, a row of coefficients and then their covariance.
    maps: dict[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.labels)

    @classmethod
    def of_fit(cls, label: str, microns: Sequence[float], content: Content) -> BandTable:
        """The one row of a band's own fit."""
        report = content.report
        figures = _figures(content.curves, report["chi2"]) | {
            "dof": np.array([float(report["dof"])]),
            "clipped": np.array([float(sum(file.get("clipped", 0) for file in report["files"]))]),
        }
        if "sampling" in report:
            figures["effective_samples"] = np.array([report["sampling"]["effective_samples"]])
        maps = {
            name: np.vstack([one["best"], np.cov(one["draws"].T, bias=True)])[None]
            for name, one in content.surfaces.items()
            if name in content.system.names[1:]
        }
        return cls([label], np.array([microns]), figures, _estimates(report, None), maps=maps)

    @classmethod
    def of_joint_fit(cls, content: Content) -> BandTable:
        """A row for each light curve of one fit, with the parameters that it has for itself."""
        rows = []
        for file, curve in zip(content.report["files"], content.curves, strict=True):
            microns = [file.get("wavelength", math.nan), *file.get("wavelength_range", (math.nan, math.nan))]
            estimates = _estimates(content.report, file["label"] if len(content.curves) > 1 else None)
            rows.append(cls([file["label"]], np.array([microns]), _figures([curve], file["chi2"]), estimates))
        return cls.joined(rows)

    @classmethod
    def joined(cls, tables: Sequence[BandTable]) -> BandTable:
        """One table after another. What a table lacks is NaN in its rows, or 0 in their loadings."""
        parts: dict[str, Any] = {}
        for name, fill in (
            ("figures", np.nan),
            ("estimates", np.nan),
            ("independent", np.nan),
            ("loadings", 0),
        ):
            parts[name] = _stacked([getattr(table, name) for table in tables], list(map(len, tables)), fill)
        parts["maps"] = _stacked([table.maps for table in tables], list(map(len, tables)), np.nan)
        labels = [label for table in tables for label in table.labels]
        return cls(labels, np.vstack([np.empty((0, 3)), *(table.microns for table in tables)]), **parts)

    def of(self, rows: Any) -> BandTable:
        """Some of the rows."""
        groups = {
            one.name: {name: values[rows] for name, values in getattr(self, one.name).items()}
            for one in fields(self)[2:]
        }
        return BandTable([self.labels[row] for row in rows], self.microns[rows], **groups)

    def in_order_of_wavelength(self) -> BandTable:
        """The rows of known wavelength, or an error if there are none."""
        known = np.flatnonzero(~np.isnan(self.microns[:, 0]))
        if not known.size:
            raise ValueError("no fitted band has a wavelength: give each LightCurve its `wavelength`, in µm")
        return self.of(known[np.argsort(self.microns[known, 0], kind="stable")])

    @property
    def has_spectrum(self) -> bool:
        """Whether a band has a wavelength, and the bands have a parameter of a body."""
        return not np.isnan(self.microns[:, 0]).all() and any(map(is_of_body, self.estimates))

    def first_columns(self) -> Columns:
        """The label of each band, and the wavelengths that are known."""
        known = {
            name: one
            for name, one in zip(WAVELENGTHS, self.microns.T, strict=True)
            if not np.isnan(one).all()
        }
        return {"band": np.array(self.labels, dtype=str), **known}

    def parameter_columns(self) -> Columns:
        """The content of `bands.ecsv`: best values, in the order of the bands."""
        columns = self.first_columns()
        for name, values in self.figures.items():
            columns[name] = values.astype(np.int64) if name in ("n", "dof", "clipped") else values
        for name, one in self.estimates.items():
            columns[name], columns[f"{name}_error"] = one[:, VALUE], one[:, ERROR]
            if not np.isnan(one[:, MEDIAN]).all():
                columns[f"{name}_median"] = typical(one)
        return columns

    def spectrum_columns(self) -> Columns:
        """Every parameter, those of bodies first, for the bands of known wavelength and in its order."""
        table = self.in_order_of_wavelength()
        if not table.has_spectrum:
            raise ValueError(
                "there is no spectrum, since no parameter of a body was fitted band by band: free 'b.r' or "
                "map 'b' in fit_bands, or name them in `per_file` of fit"
            )
        columns = table.first_columns()
        for name in sorted(table.estimates, key=lambda name: not is_of_body(name)):
            one = table.estimates[name]
            columns[name], columns[f"{name}_error"] = typical(one), one[:, ERROR]
            columns[f"{name}_low"], columns[f"{name}_high"] = intervals(name, one)
            if name in table.independent and is_of_body(name):
                columns[f"{name}_error_independent"] = table.independent_errors(name)
        for planet in planets_with_limbs(table.estimates):
            errors = [f"{planet}.{name}_error" for name in (*LIMBS, "transit_depth")]
            if errors[0] in columns:
                columns[f"{planet}.limb_covariance"] = limb_covariance(*(columns[name] for name in errors))
        return columns | {name: table.figures[name] for name in ("rms", "red_noise")}

    def independent_errors(self, name: str) -> Array:
        """The part of each band's error that it shares with no other."""
        errors = self.estimates[name][:, ERROR]
        own = self.independent.get(name, errors)
        return np.where(np.isnan(own), errors, own)

    def covariance(self, name: str) -> Array:
        loadings = self.loadings.get(name, np.empty((len(self), 0)))
        return np.asarray(loadings @ loadings.T + np.diag(self.independent_errors(name) ** 2))


def is_of_body(name: str) -> bool:
    """Whether a name is that of a body's parameter, and not of an instrument's or the noise's."""
    return "." in name.partition("[")[0]


def typical(estimates: Array) -> Array:
    """The median after sampling, and otherwise the best value."""
    return np.where(np.isnan(estimates[:, MEDIAN]), estimates[:, VALUE], estimates[:, MEDIAN])


def intervals(name: str, estimates: Array) -> tuple[Array, Array]:
    """The ends of each 68% interval. Without samples they are one error away, and a size is not negative."""
    middle, error = typical(estimates), estimates[:, ERROR]
    least = 0.0 if name.endswith(".r") or name in ("jitter", "gp_sigma", "gp_rho") else -np.inf
    low, high = estimates[:, LOW], estimates[:, HIGH]
    is_drawn = ~np.isnan(low)
    return np.where(is_drawn, low, np.maximum(middle - error, least)), np.where(
        is_drawn, high, middle + error
    )


def depths_of(radii: Array) -> Array:
    """The estimates of r² from those of r."""
    depths, r, error = radii**2, typical(radii), radii[:, ERROR]
    # Half the range of r² from r − σ to r + σ, which unlike 2rσ is not 0 at r = 0.
    depths[:, ERROR] = ((r + error) ** 2 - np.maximum(r - error, 0) ** 2) / 2
    return depths


def scatter_figures(residuals: Array) -> dict[str, Array]:
    """`rms` and `red_noise` of each row of residuals, which are in order of time and NaN where missing.

    The factor of red noise is the scatter of the means of bins, over that which white noise would leave
    (Pont et al. 2006). Both are about the mean, which a very slow process trades with the scale.
    """
    is_there = residuals == residuals
    values = residuals if is_there.all() else np.where(is_there, residuals, 0.0)
    starts = np.unique(np.linspace(0, values.shape[1], _BINS[0], endpoint=False).astype(np.intp))
    sums = np.add.reduceat(values, starts, axis=1).astype(np.float64)
    counts = np.add.reduceat(is_there[:1] if values is residuals else is_there, starts, axis=1, dtype=np.intp)
    mean = sums.sum(axis=1) / counts.sum(axis=1)
    variance = np.maximum(np.einsum("kn,kn->k", values, values) / counts.sum(axis=1) - mean**2, 0.0)
    sums -= counts * mean[:, None]
    binned = []
    for _ in _BINS:
        freedom = np.maximum(np.count_nonzero(counts, axis=1) - 1, 1)
        binned.append(np.sum(sums**2 / np.maximum(counts, 1), axis=1) / freedom)
        sums, counts = (np.add.reduceat(one, np.arange(0, one.shape[1], 2), axis=1) for one in (sums, counts))
    ratio = np.mean(binned, axis=0) / np.where(variance > 0, variance, np.nan)
    return {"rms": np.sqrt(variance), "red_noise": np.sqrt(ratio)}


def _figures(curves: Sequence[Curve], chi2: float) -> dict[str, Array]:
    order = np.argsort(np.concatenate([curve["time"] for curve in curves]), kind="stable")
    residuals = np.concatenate([residuals_of(curve) / np.median(curve["systematics"]) for curve in curves])
    return {"n": np.array([float(len(order))]), "chi2": np.array([chi2])} | scatter_figures(
        residuals[None, order]
    )


def _estimates(report: Report, label: str | None) -> dict[str, Array]:
    """A fit's parameters, and what its maps tell, each as one row. With a `label`, that data set's own."""

    def own(records: Mapping[str, Any]) -> dict[str, Any]:
        if label is None:
            return dict(records)
        return {
            name.removesuffix(f"@{label}"): one for name, one in records.items() if name.endswith(f"@{label}")
        }

    found = {}
    limbs = {name: one for name, one in own(report.get("derived", {})).items() if name.endswith(tuple(LIMBS))}
    for name, one in (own(report["parameters"]) | limbs).items():
        numbers = [one["value"], one["error"], one.get("median"), *one.get("interval", (None, None))]
        found[name] = np.array([numbers], dtype=np.float64)
        if name.endswith(".r"):
            found[f"{name[:-2]}.transit_depth"] = depths_of(found[name])
    for name, record in own(report["maps"]).items():
        for group, keys in _OF_MAPS.items():
            values = (record.get(group) if record["lmax"] or group == "temperature" else None) or {}
            for key in (key for key in keys if values.get(key) is not None):
                if key in values.get("unobserved", ()):
                    continue
                median = values.get(f"{key}_median")
                if median is not None and group == "hot_spot":
                    median = math.remainder(median, 360)
                numbers = [values[key], values[f"{key}_error"], median, None, None]
                found[f"{name}.{group}_{key}"] = np.array([numbers], dtype=np.float64)
    return found


def _stacked(groups: Sequence[Mapping[str, Array]], counts: Sequence[int], fill: float) -> dict[str, Array]:
    """The arrays of each name, one above another. A narrower one is followed by zeros."""
    found, starts = {}, np.cumsum([0, *counts])
    for name in dict.fromkeys(name for group in groups for name in group):
        shape = np.max([group[name].shape for group in groups if name in group], axis=0)
        whole = found[name] = np.full((starts[-1], *shape[1:]), fill, dtype=np.float64)
        for group, start, stop in zip(groups, starts, starts[1:], strict=False):
            if name in group:
                whole[start:stop] = 0
                whole[(slice(start, stop), *map(slice, group[name].shape[1:]))] = group[name]
    return found


def _units(columns: Columns) -> dict[str, str]:
    def quantity(name: str) -> str:
        stems = (name.removesuffix(ending) for ending in _ENDINGS if name.endswith(ending))
        return name if name in WAVELENGTHS else next(stems, name).rpartition(".")[2]

    return {name: _UNITS[quantity(name)] for name in columns if quantity(name) in _UNITS}


def as_table(columns: Columns) -> Any:
    from astropy.table import Table

    return Table(columns, units=_units(columns))


def write_columns(file: IO[bytes], columns: Columns) -> None:
    write_ecsv(file, columns, units=_units(columns))
