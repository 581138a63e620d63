"""The table for a paper: each fitted and derived quantity with its meaning, unit and prior."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

from .._engine.attributes import unit_of
from .._engine.names import Name, split_name
from .._io.terminal import printable
from .._parameters.nuisance import OPTIONAL_UNKNOWNS
from .._parameters.physical import OF_SECONDARY, OF_STAR, SOLAR_RADIUS, SUN
from .records import Estimate, Report

if TYPE_CHECKING:
    from astropy.table import Table

Kind = Literal["adopted", "fitted", "derived"]

# The words for each quantity and its symbol in LaTeX, in which # stands for the index.
_OF_ANY_BODY = {
    "u": ("Limb darkening", "u_{#}"),
    "q": ("Limb darkening (Kipping)", "q_{#}"),
    "y": ("Map coefficient", "y_{#}"),
    "prot": ("Rotation period", r"P_\mathrm{rot}"),
    "gravity_darkening": ("Gravity darkening", "y"),
    "tref": ("Reference time", r"t_\mathrm{ref}"),
}
_OF_STAR = {
    **_OF_ANY_BODY,
    "density": ("Mean density", r"\rho_\star"),
    "radius": ("Radius", r"R_\star"),
    "mass": ("Mass", r"M_\star"),
    "msin3i": ("Minimum mass", r"M_\star \sin^3 i"),
    "teff": ("Effective temperature", r"T_\mathrm{eff}"),
    "logg": ("Surface gravity", r"\log g_\star"),
    "inc": ("Inclination of the spin", r"i_\star"),
    "obl": ("Obliquity on the sky", ""),
    "vsini": ("Projected rotation speed", r"v \sin i_\star"),
    "oblateness": ("Oblateness", r"f_\star"),
    "shear": ("Differential rotation", r"\alpha"),
    "line_width": ("Line width", r"\sigma_\mathrm{line}"),
}
_OF_SECONDARY = {
    **_OF_ANY_BODY,
    "r": ("Radius ratio", r"R_\mathrm{p}/R_\star"),
    "a": ("Scaled semi-major axis", r"a/R_\star"),
    "porb": ("Orbital period", "P"),
    "t0": ("Time of transit", "T_0"),
    "inc": ("Inclination", "i"),
    "impact": ("Impact parameter", "b"),
    "ecc": ("Eccentricity", "e"),
    "w": ("Argument of periastron", r"\omega"),
    "ecosw": ("Eccentricity vector", r"e \cos\omega"),
    "esinw": ("Eccentricity vector", r"e \sin\omega"),
    "Omega": ("Ascending node", r"\Omega"),
    "lambda0": ("Mean longitude", r"\lambda_0"),
    "lambda": ("Projected spin-orbit angle", r"\lambda"),
    "psi": ("True obliquity", r"\psi"),
    "K": ("Velocity semi-amplitude", "K"),
    "mass_ratio": ("Mass ratio", r"M_\mathrm{p}/M_\star"),
    "L": ("Luminosity ratio", r"L_\mathrm{p}/L_\star"),
    "eclipse_depth": ("Eclipse depth", r"F_\mathrm{p}/F_\star"),
    "albedo": ("Albedo", "A_{#}"),
    "ellipsoidal": ("Ellipsoidal amplitude", r"A_\mathrm{ell}"),
    "beaming": ("Beaming amplitude", r"A_\mathrm{beam}"),
    "asymmetry": ("Asymmetry of the limbs", r"\delta"),
    "outline": ("Coefficient of the outline", "c_{#}"),
    "oblateness": ("Oblateness", "f"),
    "elongation": ("Elongation", r"f_\mathrm{tide}"),
    "obliquity": ("Obliquity of the spin", r"\epsilon"),
    "azimuth": ("Azimuth of the spin", r"\alpha"),
    "ring_inner": ("Inner radius of the rings", r"R_\mathrm{in}/R_\mathrm{p}"),
    "ring_outer": ("Outer radius of the rings", r"R_\mathrm{out}/R_\mathrm{p}"),
    "ring_opacity": ("Opacity of the rings", r"\tau"),
    "depth_morning": ("Depth of the morning limb", r"(R_\mathrm{m}/R_\star)^2"),
    "depth_evening": ("Depth of the evening limb", r"(R_\mathrm{e}/R_\star)^2"),
    "ttv": ("Offset of a transit", r"\Delta T_{#}"),
    "duration": ("Total duration", "T_{14}"),
    "full_duration": ("Full duration", "T_{23}"),
    "transit_depth": ("Transit depth", r"(R_\mathrm{p}/R_\star)^2"),
    "t_periastron": ("Time of periastron", r"T_\mathrm{peri}"),
    "t_eclipse": ("Time of eclipse", r"T_\mathrm{ecl}"),
    "radius": ("Radius", r"R_\mathrm{p}"),
    "mass": ("Mass", r"M_\mathrm{p}"),
    "msini": ("Minimum mass", r"M_\mathrm{p} \sin i"),
    "density": ("Mean density", r"\rho_\mathrm{p}"),
    "logg": ("Surface gravity", r"\log g_\mathrm{p}"),
    "semimajor_axis": ("Semi-major axis", "a"),
    "K2": ("Its own semi-amplitude", "K_2"),
    "msin3i": ("Minimum mass", r"M_2 \sin^3 i"),
    "asini": ("Projected semi-major axis", r"a \sin i"),
    "vsini": ("Projected rotation speed", r"v \sin i_2"),
    "insolation": ("Insolation", "S"),
    "teq": ("Equilibrium temperature", r"T_\mathrm{eq}"),
}
_OF_DATA = {
    "scale": ("Flux scale", "F_0"),
    "dilution": ("Dilution", "D"),
    "jitter": ("Jitter", r"\sigma_\mathrm{w}"),
    "baseline": ("Baseline", "c_{#}"),
    "decorrelate": ("Regressor", ""),
    "gp_sigma": ("Process amplitude", r"\sigma_\mathrm{GP}"),
    "gp_rho": ("Process time scale", r"\rho_\mathrm{GP}"),
    "gp_period": ("Process period", r"P_\mathrm{GP}"),
    "gp_Q": ("Process quality factor", "Q"),
    "gp_Q0": ("Process quality factor", "Q_0"),
    "gp_dQ": ("Process quality excess", r"\Delta Q"),
    "gp_f": ("Process harmonic share", "f"),
    "rv_offset": ("Velocity offset", r"\gamma"),
    "rv_jitter": ("Velocity jitter", r"\sigma_\mathrm{RV}"),
    "profile_area": ("Area of the line", "W"),
    "profile_centre": ("Centre of the line", r"v_0"),
    "profile_width": ("Width of the line at rest", r"\sigma_0"),
    "profile_continuum": ("Continuum", "I_c"),
    "profile_white": ("Independent noise, in errors", r"s_\mathrm{w}"),
    "profile_smooth": ("Smooth shared noise, in errors", r"s_\mathrm{s}"),
    "profile_rough": ("Rough shared noise, in errors", r"s_\mathrm{r}"),
    "profile_length": ("Length of shared noise", r"\ell"),
    "profile_level": ("Scatter of the level, in errors", "s_c"),
    "profile_strength": ("Scatter of the area, in errors", "s_W"),
    "profile_shift": ("Scatter of the centre, in errors", "s_v"),
    "profile_pattern": ("Fixed pattern, in errors", r"s_\mathrm{p}"),
    "rv_trend": ("Velocity trend", r"\gamma_{#}"),
}
_SPOKEN_UNITS = {
    "solRad": "solar radii",
    "solMass": "solar masses",
    "earthRad": "Earth radii",
    "earthMass": "Earth masses",
    "AU": "au",
    OF_SECONDARY["logg"]: "(cgs)",
    OF_SECONDARY["insolation"]: "times the Earth's",
}
# An unknown of the data may have an index of any text, as "decorrelate[airmass]@night 2" has.
_OF_NO_BODY = re.compile(r"(?P<family>\w+)(?:\[(?P<index>.*?)\])?(?:@(?P<label>.*))?", re.DOTALL)


class Row(NamedTuple):
    """One quantity. `body` is empty for an unknown of the data, and `qualifiers` are the user's own text."""

    name: str
    kind: Kind
    body: str
    attribute: str
    meaning: str
    symbol: str
    qualifiers: list[str]
    estimate: Estimate
    unit: str


def unit_text(unit: str) -> str:
    """The unit of a derived quantity as it is printed after a number."""
    return _SPOKEN_UNITS.get(unit, unit.replace(" / ", "/"))


def stellar_unit(report: Report, name: str) -> tuple[str, float] | None:
    """For a companion star's mass or radius: the Sun's as a unit, and how many of the Earth's that is."""
    body, _, attribute = name.partition("@")[0].rpartition(".")
    if attribute not in SUN or f"{body}.asini" not in report.get("derived", {}):
        return None
    return OF_STAR[attribute], SUN[attribute]


def rows_of(report: Report, bodies: Sequence[str]) -> list[Row]:
    """The star's values that were adopted with their errors, the parameters, and all else that is derived.

    The star's radius is given in solar radii alone, and not at all if the fit only estimated it.
    """
    parameters, derived, star = report["parameters"], report.get("derived", {}), bodies[0]
    priors = report.get("priors", {})
    adopted = {f"{star}.{name}" for name in ("radius", "mass", "teff") if f"{star}.{name}" in priors}
    adopted |= {f"{star}.radius"} if f"{star}.r_m" in priors else set()
    if f"{star}.msin3i" in derived:  # The orbits of both stars measure the mass and the radius.
        adopted &= {f"{star}.teff"}
    rows = [
        _row(name, "fitted", estimate, bodies)
        for name, estimate in parameters.items()
        if name != f"{star}.r_m"
    ]
    for name, estimate in derived.items():
        if name not in parameters:
            row = _row(name, "adopted" if name in adopted else "derived", estimate, bodies)
            rows.append(row._replace(unit=estimate["unit"]))
    if (name := f"{star}.teff") in priors and name not in parameters:
        rows.append(
            _row(name, "adopted", Estimate(value=priors[name]["mean"], error=priors[name]["sigma"]), bodies)
        )
    return sorted(rows, key=lambda row: get_args(Kind).index(row.kind))


def _row(text: str, kind: Kind, estimate: Estimate, bodies: Sequence[str]) -> Row:
    name = split_name(text, bodies)
    index: str | None
    if name.body in bodies:
        is_star, index = name.body == bodies[0], ",".join(map(str, name.index))
        words = _OF_STAR if is_star else _OF_SECONDARY
        unit = (OF_STAR.get(name.attribute) if is_star else None) or unit_of(name.attribute)
        unit = "deg" if name.attribute == "lambda" else unit
    else:
        found = _OF_NO_BODY.fullmatch(text)
        family, index, label = found.groups() if found else (text, None, None)
        name, words, unit = Name("", family, (), label), _OF_DATA, _unit_of_data(family, index)
    meaning, symbol = words.get(name.attribute, (name.attribute, ""))
    in_symbol = "#" in symbol and bool(re.fullmatch(r"[\d,-]*", index or ""))
    qualifiers = [one for one in (None if in_symbol else index, name.dataset) if one]
    symbol = symbol.replace("#", (index or "") if in_symbol else "")
    return Row(text, kind, name.body, name.attribute, meaning, symbol, qualifiers, estimate, unit)


def _unit_of_data(family: str, index: str | None) -> str:
    if family == "rv_trend":
        return "m / (s d)" if index == "1" else f"m / (s d{index})"
    return OPTIONAL_UNKNOWNS[family].unit if family in OPTIONAL_UNKNOWNS else ""


class StatedPrior(NamedTuple):
    """A family by SciPy's name, or "normal", "uniform" or "loguniform", with its parameters by name."""

    family: str
    parameters: Mapping[str, float]


def priors_of(report: Report, name: str) -> Iterator[StatedPrior]:
    """The prior on a quantity, and then any bounds."""
    prior, bounds = dict(report.get("priors", {}).get(name, {})), report.get("bounds", {}).get(name)
    family = prior.pop("distribution", "normal" if prior else None)
    if name.endswith(".radius") and (
        in_metres := report.get("priors", {}).get(f"{name.removesuffix('.radius')}.r_m")
    ):
        if "distribution" not in in_metres:
            yield StatedPrior("normal", {key: one / SOLAR_RADIUS for key, one in in_metres.items()})
    elif family == "normal":
        yield StatedPrior(family, prior)
    elif family == "uniform":
        low = prior.get("loc", 0.0)
        yield StatedPrior(family, {"min": low, "max": low + prior.get("scale", 1.0)})
    elif family is not None:
        yield StatedPrior(family, {key: one for key, one in prior.items() if key not in ("mean", "sigma")})
    if noise := report.get("noise_ranges", {}).get(name):
        yield StatedPrior("loguniform", {"min": float(f"{noise[0]:.2g}"), "max": float(f"{noise[1]:.2g}")})
    elif bounds:
        yield StatedPrior("uniform", bounds)


def ecsv_table(report: Report, bodies: Sequence[str]) -> Table:
    """The table with all its digits. `bodies` are the system's names."""
    from astropy.table import Table

    rows = rows_of(report, bodies)
    estimates = [row.estimate for row in rows]
    columns: dict[str, tuple[list[Any], str]] = {
        # A name cannot come first: one that starts with # would make its line a comment.
        "kind": ([row.kind for row in rows], "Adopted from a prior, fitted, or derived"),
        "name": ([printable(row.name) for row in rows], "The name in the result"),
        "value": ([one["value"] for one in estimates], "The value at the best fit"),
        "error": ([one["error"] for one in estimates], "The standard deviation, or half the 68% interval"),
    }
    if "sampling" in report:
        ends = [
            one.get("interval", [one["value"] - one["error"], one["value"] + one["error"]])
            for one in estimates
        ]
        columns["median"] = ([one.get("median", one["value"]) for one in estimates], "The posterior's median")
        columns["low"] = ([low for low, _ in ends], "The lower end of the central 68% interval")
        columns["high"] = ([high for _, high in ends], "The upper end of the central 68% interval")
    limits = [one.get("upper_limit", math.nan) for one in estimates]
    columns["upper_limit"] = (limits, "The 95% upper limit of what is consistent with zero")
    columns["unit"] = ([row.unit or "1" for row in rows], "The unit of the row, as astropy reads it")
    columns["prior"] = ([prior_text(report, row.name) for row in rows], "The prior and the bounds")
    columns["meaning"] = ([printable(row.meaning) for row in rows], "What the quantity is")
    return Table(
        [values for values, _ in columns.values()],
        names=list(columns),
        descriptions=[description for _, description in columns.values()],
        meta={key: report[key] for key in ("time_scale", "time_offset") if report.get(key) is not None},
    )


def prior_text(report: Report, name: str) -> str:
    """The prior and the bounds of a quantity, in plain text."""
    texts = [
        f"{family}({', '.join(f'{key}={value:.15g}' for key, value in parameters.items())})"
        for family, parameters in priors_of(report, name)
    ]
    return "; ".join(texts) or "none"
