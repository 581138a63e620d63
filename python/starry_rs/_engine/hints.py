"""What to say when a name is unknown, for people who bring it from a paper or another package.

Likeness of spelling alone misleads: the nearest name to `period` is `prot`, and to `omega` it is `Omega`.
Following either gives a wrong model and no error.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from .attributes import ATTRIBUTES


class Synonyms(NamedTuple):
    """Other people's names for one of ours, or for something that it can be worked out from."""

    ours: str
    #: Separated by spaces, in lower case and with no punctuation.
    theirs: str
    #: What differs besides the name.
    note: str = ""


# The sources are papers' tables, the NASA Exoplanet Archive (pl..., st...), batman, juliet, Eureka! and
# starry. A name that is ours already needs no entry.
# fmt: off
_SYNONYMS = (
    Synonyms("porb", "period per orbitalperiod orbper plorbper pdays perioddays"),
    Synonyms("prot", "rotationperiod rotper strotp spinperiod"),
    Synonyms("t0", "epoch ep tc tmid midtime tt ttra ttran ttransit transittime transitepoch midtransit "
                   "tconj timetransit tranmid pltranmid"),
    Synonyms("t0", "tp tperi timeperi tperiastron plorbtper",
             "It is not the time of periapsis: for that, set tref to it and lambda0 equal to w."),
    Synonyms("t_eclipse", "tsecondary tsec tecl teclipse tocc eclipsetime",
             "With it, ecosw follows from t0 and esinw."),
    Synonyms("r", "k rp rprs rprstar ror rr radius radiusratio ratror plratror planetradius rplanet"),
    Synonyms("r", "plradj plrade radj rade rjup rearth", "Divide the planet's radius by the star's."),
    Synonyms("r", "depth transitdepth trandep pltrandep delta rprs2",
             "It is about the square root of the transit's depth as a fraction. "
             "The depth of the secondary eclipse is eclipse_depth."),
    Synonyms("r", "r1 r2", "Espinoza's (2018) r1 and r2 must first be converted to r and impact."),
    Synonyms("a", "ars arstar aor ar ratdor plratdor scaledsemimajoraxis"),
    Synonyms("a", "sma semimajoraxis orbsmax plorbsmax aau",
             "Divide a length by the star's radius; 1 au is 215.03 solar radii."),
    Synonyms("a", "duration t14 tdur trandur pltrandur",
             "The duration of a transit follows from it and from porb, r and impact."),
    Synonyms("impact", "b imppar plimppar impactparameter impactparam bimp"),
    Synonyms("inc", "i incl inclination orbincl plorbincl"),
    Synonyms("inc", "cosi", "Take the arc cosine."),
    Synonyms("ecc", "e eccen eccentricity orbeccen plorbeccen"),
    Synonyms("w", "omega ω", "The capital Omega is the longitude of the ascending node."),
    Synonyms("w", "argperi periastron argumentofperiastron orblper plorblper"),
    Synonyms("ecosw", "ecosomega"),
    Synonyms("esinw", "esinomega"),
    Synonyms("ecosw", "secosw secosomega sqrtecosw", "It has ecc itself, not its square root."),
    Synonyms("esinw", "sesinw sesinomega sqrtesinw", "It has ecc itself, not its square root."),
    Synonyms("Omega", "node bigomega ascendingnode"),
    Synonyms("Omega", "lambda λ lam spinorbitangle projobliq plprojobliq",
             "The projected spin-orbit angle is Omega minus the primary's obl, for inc below 90."),
    Synonyms("obl", "obliquity"),
    Synonyms("eclipse_depth", "fp fpfs fpfstar fratio fluxratio eclipsedepth secondarydepth occultationdepth",
             "Divide ppm by a million."),
    Synonyms("eclipse_depth", "occdep ploccdep", "Divide a percentage by 100."),
    Synonyms("L", "amp amplitude luminosity"),
    Synonyms("albedo", "ag geometricalbedo", "A uniform sphere's is 3/2 of its geometric albedo."),
    Synonyms("mass_ratio", "m mp massratio plbmassj plbmasse plmassj plmasse"),
    Synonyms("K", "kamp kp rvamp plrvamp semiamplitude rvsemiamplitude krv k1"),
    Synonyms("vsini", "stvsin vsin vrot veq vsinistar", "It is in m/s, and includes sin(inc)."),
    Synonyms("shear", "alpha α differentialrotation"),
    Synonyms("line_width", "beta β linewidth"),
    Synonyms("ttv", "ttvs dt oc transittimes", "It is a dict, as in ttv = {0: 0.001, 3: -0.002}."),
    Synonyms("r_m", "rs rstar rsun strad stellarradius starradius", "One solar radius is 6.957e8 m."),
    Synonyms("density", "rho ρ rhos rhostar stdens stellardensity",
             "Divide juliet's kg/m³ by 1000; the Sun's is 1.41. A planet takes its a from it if a is None."),
    Synonyms("u", "u1 u2 u3 u4 ld ldc ldcoeffs ldcoefficients limbdarkening",
             "They go in one list, as in u = [0.4, 0.2]."),
    Synonyms("q", "q1 q2", "They go in one list, as in q = [0.4, 0.3]."),
    Synonyms("law", "limbdark ldlaw ldlaws limbdarkeninglaw"),
    Synonyms("y", "ylm y10 y11 y1m1 y20 y21 y22 y2m1 y2m2", "One of them is y[1,0]."),
    Synonyms("teff", "stteff tstar temperature"),
    Synonyms("mass", "ms mstar stmass stellarmass"),
    Synonyms("ellipsoidal", "ellip aellip ev"),
    Synonyms("beaming", "doppler abeam boosting"),
    Synonyms("asymmetry", "rp2 rpmorning rpevening limbasymmetry",
             "From two radii it is (evening² − morning²)/(evening² + morning²), and r² is their mean."),
    Synonyms("outline", "transmissionstring fourier harmonics", "Divide harmonica's terms by its first."),
    Synonyms("oblateness", "f f1 flattening oblate"),
    Synonyms("gravity_darkening", "gdc gd gdark gravdark gravb",
             "For an exponent β of the temperature, it is starry_rs.gravity_darkening(teff, passband, β)."),
    Synonyms("elongation", "f2 stretch prolateness"),
    Synonyms("ring_inner", "rin rinner ringin"),
    Synonyms("ring_outer", "rout router ringout rings ring"),
    Synonyms("ring_opacity", "opacity tau opticaldepth",
             "For a normal optical depth τ, seen at an angle B to the rings, it is 1 − exp(−τ/sin B)."),
    Synonyms("spots", "starspots faculae spotx spoty spotparams activeregions",
             "Each is (lat, lon, radius, contrast), and its contrast is 1 less its relative brightness."),
    Synonyms("name", "plname hostname"),
    Synonyms("lmax", "ydeg degree"),
    Synonyms("nwav", "nw nbands"),
    Synonyms("exposure_time", "exptime texp exposure integrationtime", "It is in days."),
)
#: What catalogues and other packages list beside those, and no body has here.
_ELSEWHERE = {
    theirs: advice
    for names, advice in (
        ("logg stlogg feh met stmet metallicity teq pleqt", "No model here needs it, so leave it out."),
        ("dilution mdilution thirdlight l3 jitter sigmaw", "Dilution and jitter are options of a fit."),
        ("gamma mu vsys strv stradv mflux scale", "A fit solves for the level of each data set itself."),
        ("timeoffset", "Subtract it from t0, which is in the data's own time system."),
        ("ampcos1 ampsin1 ampcos2 ampsin2 hotspotoffset phaseoffset",
         "A phase curve comes from the planet's map: give it an lmax, and a fit finds its hot spot."),
    )
    for theirs in names.split()
}
# fmt: on

_BY_SPELLING = {theirs: entry for entry in _SYNONYMS for theirs in entry.theirs.split()}
#: Names whose case decides their meaning.
_BY_EXACT_SPELLING = {
    "P": _BY_SPELLING["period"],
    "p": _BY_SPELLING["radius"],
    "Ω": _BY_SPELLING["node"],
}
#: What a longer name holds, and the short name that it then stands for. The first that is found counts.
_BY_PART = {
    "(rot|spin).*period|period.*(rot|spin)": "rotationperiod",
    "period": "period",
    "(time|epoch).*peri": "tperi",
    "periast|periap": "periastron",
    "inclin": "inclination",
    "eccentric": "eccentricity",
    "duration": "duration",
    "^(sma|semimajor)": "sma",
}
#: juliet puts a planet's number or an instrument after a name, as in `P_p1` and `q1_TESS`.
_SUFFIX = re.compile(r"_p\d+$|(?<=^[qu]\d)_.+|(?<=^mdilution)_.+|(?<=^mflux)_.+|(?<=^sigma_w)_.+")
#: Tables put a unit after a name, as in `P (days)` and `w_deg`.
_UNIT = re.compile(r"\s*[(\[].*|[_ ](d|days?|h|hours?|deg|rad|au|ppm|k?ms|bjd(_tdb)?|rjup|rsun)$", re.I)
_OWNERS = {"map": "a Map", "primary": "the star (Primary)", "secondary": "a planet (Secondary)"}
_MOST_LISTED = 40


def hint(name: object, known: Iterable[str], prefix: str = "") -> str:
    """A sentence or two that lead from an unknown `name` to the one of `known` that was meant.

    `known` may hold attributes or whole names such as "b.porb". `prefix` goes before the name offered.
    """
    known = list(known)
    return synonym_hint(name, known, prefix) or _misspelling_hint(str(name), known, prefix)


def _misspelling_hint(name: str, known: list[str], prefix: str) -> str:
    """The name that `name` is a slip for, be it ours or another's. One that is like none gets no guess."""
    import difflib

    body, dot, attribute = name.rpartition(".")
    attributes = {option.rpartition(".")[2].lower(): option for option in reversed(known)}
    ours = difflib.get_close_matches(attribute.lower(), attributes, n=1)
    theirs = difflib.get_close_matches(_spelling(attribute), _BY_SPELLING, n=1, cutoff=0.8)
    nearest = difflib.get_close_matches(attribute.lower(), [*ours, *theirs], n=1, cutoff=0)
    if nearest != ours and (advice := synonym_hint(body + dot + nearest[0], known, prefix)):
        return advice
    if ours:
        meant = attributes[ours[0]]
        of_same_body = body + dot + meant.rpartition(".")[2]
        return f"The nearest is {prefix + (of_same_body if of_same_body in known else meant)!r}."
    return f"The names are {', '.join(known)}." if len(known) <= _MOST_LISTED else ""


def synonym_hint(name: object, known: Iterable[str], prefix: str = "") -> str:
    """As `hint`, but empty unless `name` is one that people are known to use."""
    (body, _, attribute), known = str(name).rpartition("."), list(known)
    # Only the primary has a mass of its own.
    is_ratio = attribute == "mass" and not any(option.rpartition(".")[2] == "mass" for option in known)
    entry = _BY_SPELLING["massratio"] if is_ratio else _synonyms(attribute)
    if entry is None:
        return _ELSEWHERE.get(_spelling(_UNIT.sub("", _SUFFIX.sub("", attribute))), "")
    facts = ATTRIBUTES.get(entry.ours)
    meaning = f", {facts.description}" if facts else ""
    matches = [option for option in known if option.rpartition(".")[2] == entry.ours]
    if matches:
        meant = f"{body}.{entry.ours}" if f"{body}.{entry.ours}" in matches else matches[0]
        if meant == name:
            return ""
        return f"Use '{prefix}{meant}'{meaning}. {entry.note}".strip()
    if facts and facts.owners:
        owners = " or ".join(_OWNERS[owner] for owner in facts.owners)
        return f"'{entry.ours}' belongs to {owners}: it is {facts.description}. {entry.note}".strip()
    return ""


def _synonyms(name: str) -> Synonyms | None:
    """The entry for a name, however it is punctuated. One of our own names stands for itself."""
    name = _SUFFIX.sub("", name)
    for form in (name, _UNIT.sub("", name)):
        if form in _BY_EXACT_SPELLING:
            return _BY_EXACT_SPELLING[form]
        if form in ATTRIBUTES and ATTRIBUTES[form].settable:
            return Synonyms(form, "")
        spelling = _spelling(form)
        if spelling in _BY_SPELLING:
            return _BY_SPELLING[spelling]
        if spelling in ATTRIBUTES:
            return Synonyms(spelling, "")
    shorter = (short for part, short in _BY_PART.items() if re.search(part, _spelling(name)))
    return _BY_SPELLING.get(next(shorter, ""))


def _spelling(name: str) -> str:
    """The letters and digits of a name, so that Rp/R*, rp_over_rs and RpRs are one."""
    return re.sub(r"[\W_]|over", "", re.sub("[*★⋆]", "s", name.lower()))
