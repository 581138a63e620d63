"""What to cite for the methods that a fit used."""

from __future__ import annotations

from collections.abc import Iterator

from ..._engine.names import split_name
from ..._model.system import System
from ..records import Report

_STARRY = (
    "Luger, Agol, Foreman-Mackey, Fleming, Lustig-Yaeger & Deitrick 2019, “starry: Analytic Occultation "
    "Light Curves”, AJ 157, 64, doi:10.3847/1538-3881/aae8e5"
)
_SAMPLERS = {
    "emcee": ("Sampling with emcee", "Foreman-Mackey, Hogg, Lang & Goodman 2013, PASP 125, 306"),
    "nuts": ("The No-U-Turn sampler, in nutpie", "Hoffman & Gelman 2014, JMLR 15, 1593"),
    "importance": (
        "Adaptive importance sampling",
        "Cornuet, Marin, Mira & Robert 2012, Scand. J. Stat. 39, 798",
    ),
    "nested": ("Nested sampling with dynesty", "Speagle 2020, MNRAS 493, 3132"),
}


def references(report: Report, system: System) -> Iterator[tuple[str, str]]:
    """Each method that a fit used, with the paper to cite for it."""
    options = report.get("options", {})
    yield "The method", _STARRY
    yield "The software", version_of(report)
    if any(split_name(name, system.names).attribute == "q" for name in report["parameters"]):
        yield "Limb darkening as q₁ and q₂", "Kipping 2013, MNRAS 435, 2152"
    if options.get("eigencurves"):
        yield (
            "Eigencurves",
            "Rauscher, Suri & Cowan 2018, AJ 156, 235; Challener & Rauscher 2022, AJ 163, 117",
        )
    if options.get("mapping_signal"):
        yield "The mapping signal", "Hammond et al. 2024, arXiv:2405.20689"
    if any(name.startswith(("gp_", "rv_gp_")) for name in report["parameters"]):
        yield (
            "Gaussian processes with celerite2",
            "Foreman-Mackey, Agol, Ambikasaran & Angus 2017, AJ 154, 220; Foreman-Mackey 2018, RNAAS 2, 31",
        )
    if "sampling" in report:
        yield _SAMPLERS[report["sampling"]["sampler"]]


def version_of(report: Report) -> str:
    """The package that made a result."""
    return f"starry-rs {report['version']}"
