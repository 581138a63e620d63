"""What a column's name and unit say about it. Letter case, spaces and punctuation never matter."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from .._data.zero_points import OFFSETS

#: The units of time that a column's name may hold. Those of several letters may also be plural.
TIME_UNITS = frozenset(
    ["d", "h", "s", "ks", "ms", "us", "ns", "yr"]
    + [
        name + plural
        for name in ("day", "hr", "hour", "min", "minute", "sec", "second", "year")
        for plural in ("", "s")
    ]
)
FLUX_UNITS = {"flux": 1.0, "mag": 1.0, "mmag": 1e-3, "ppm": 1e-6, "ppt": 1e-3, "percent": 1e-2}
#: Metres per second in each unit of velocity.
SPEEDS = {"m/s": 1.0, "km/s": 1e3, "cm/s": 1e-2}

# Patterns for a name's letters and digits, best first. Two columns that share the best one are ambiguous.
_TIMES = (
    r"(time|t)?b[mtk]?jd(time)?(tdb|tbd)(mid)?",
    r"(time|t)?b[mtk]?jd(time|mid)?",
    r"(time|t)?b[mtk]?jd.*",
    r"times?",
    r"(time|t)?h[mr]?jd.*",
    r"(time|t)?jd(utc|tdb|tt)?",
    r"(time|t)?[mr]jd(utc|tdb|tt|obs)?",
    r"(?=.*(jd|julian)).*",
    r"t|tmid|tobs|(mid|obs|observation|elapsed|rel|relative)time|time(mid|obs|stamp|utc|tdb|tt|rel)",
    r"(time|t|days?|hours?|minutes?|seconds?)(from|since|after|to|in).*",
    r"(bin|binned|mean|avg|lc)time|(t|time)(bin|binned|mean|avg|arr|array)",
    r"date(time|obs)?|utc|days?|hours?|minutes?|seconds?",
    r"x",
)
_FLUXES = (
    r"flux(es)?",
    r"pdc(sap)?flux",
    r"(det|detrend(ed)?|corr?|corrected|kspsap)flux|f(lux)?(det|detrend(ed)?|corr?|corrected)",
    r"(n|rn|norm|normali[sz]ed)flux|f(lux)?(n|norm|normali[sz]ed)",
    r"(rel|relative|diff|differential)flux(t1)?|f(lux)?(rel|relative)",
    r"sapflux",
    r"(?!.*raw).*flux.*",
    r".*flux.*|fraw",
    r"mag(nitude)?s?",
    r"(d|delta|diff|differential|rel|relative)mag(nitude)?s?|diff",
    r"(?!.*(image|magnif|magnet|magg)).*mag.*",
    r"(rel|relative|norm|normali[sz]ed)?(intensity|brightness|counts?|(count)?rate|signal)",
    r"f|y|lc(data)?|lightcurve|phot(ometry)?|value",
)
_VELOCITIES = (
    # SERVAL corrects RVC for the spectrograph's drift, and AVC for its nightly zero points too.
    r"avc|rv.*nzp",
    r"rvc",
    r"rvs?|radial(vel|velocity|velocities)|radvel|vrad|mnvel",
    r"vel|velocity|velocities|vr|[hb]rv",
    r"(rel|relative|abs|absolute|delta|δ|d|corr|corrected|ccf|bary|helio)(rv|vel|velocity|radialvelocity)",
    r"(?!.*(drift|berv|corr$))(rv|vrad|vel).*",
)
# Names that say only that a column holds the measurement, whatever that is.
_ANY_VALUE = ("v", "y", "value")
_NOT_THE_TARGET = re.compile(
    r"(model|fit|resid|bkg|background|sky|comp|check|snr|flag|qual|trend|baseline|zero|limit|airmass).*"
    r"|bg|res|ref|zp|mask|c\d+"
)
_NOT_A_TIME = re.compile(r"(corr|exp|offset|ref|delta).*|.*corr")

_ERROR = r"(?:std)?err(?:or)?(?:bar)?s?|unc(?:ert(?:ainty|ainties)?)?|1?sig(?:ma)?|std(?:dev)?|stdev|σ"
_ERROR_WORD = re.compile(
    rf"(.*?)(?:{_ERROR})|(?:{_ERROR}|e)(flux|mag|rv|vel|vrad)|(?:{_ERROR})([fmvy])|noise|rms"
)
_OFFSET = re.compile(r"(?<![\d.])(24\d{5}(?:[.,]\d+)?|2[.,]4\d*e\+?0*6|5\d{4}(?:\.\d+)?)(?!\d)")
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_SPEED = re.compile(r"(?<![a-z])([kc]?m)(?:\s*/\s*|[ _]per[ _]|[ ._*]?|p)s(?:ec)?(?:[\^*{ ]*-1}?)?(?![a-z])")
_SCALE = re.compile(r"(?:.*jd|time|date|t|)(tdb|tbd|utc|ut1|ut|gmt|tai|iat|tcb|tcg|tdt|tt)(?:mid)?")
# A common slip, and the names that the FITS standard still accepts.
_SCALE_SPELLINGS = {"tbd": "tdb", "ut": "utc", "gmt": "utc", "tdt": "tt", "et": "tt", "iat": "tai"}


@dataclass(frozen=True)
class Clock:
    """What is stated of a column of times. Each part is None where nothing is."""

    #: What to add for a Julian date.
    offset: float | None = None
    scale: str | None = None
    barycentric: bool | None = None

    def completed_by(self, other: Clock) -> Clock:
        return Clock(
            other.offset if self.offset is None else self.offset,
            self.scale or other.scale,
            other.barycentric if self.barycentric is None else self.barycentric,
        )


@dataclass(frozen=True)
class Meaning:
    """A name taken apart. Ranks count from 0, the best; None means that the name does not fit the role."""

    #: The name's letters and digits, without unit or offset.
    key: str
    time_rank: int | None
    flux_rank: int | None
    velocity_rank: int | None
    #: For an error column, the key of what it is the error of; empty for a bare "error".
    error_of: str | None
    #: Whether it names a model, a background, a comparison star or the like.
    auxiliary: bool
    time_unit: str | None
    flux_unit: str | None
    velocity_unit: str | None
    clock: Clock
    #: Whether it speaks of Julian dates at all.
    julian: bool

    def rank(self, role: str) -> int | None:
        """The rank as "time", "flux" or "velocity"."""
        if role == "velocity" and self.key in _ANY_VALUE:
            return len(_VELOCITIES)
        return {"time": self.time_rank, "flux": self.flux_rank, "velocity": self.velocity_rank}[role]


def plain(text: str) -> str:
    """`text` in small letters, with typographic forms of letters and minus signs made ordinary."""
    return re.sub("[−–—‐]", "-", unicodedata.normalize("NFKC", text).casefold()).strip()


def squeezed(text: str) -> str:
    """Only the letters and digits of `text`, in small letters."""
    return "".join(_words(plain(text)))


@lru_cache(maxsize=2**15)
def interpret(name: str, unit: str = "") -> Meaning:
    """Read a column's name and unit."""
    text, unit = (
        re.sub(r"\bj\.d\b\.?", "jd", plain(part[:200])).replace("%", " percent ") for part in (name, unit)
    )
    remarks = _words(" ".join(_BRACKETS.findall(text)))
    bare = _OFFSET.sub(" ", _BRACKETS.sub(" ", text))
    words = _words(_SPEED.sub(lambda speed: "ms" if speed[0] == "ms" else " ", bare))  # "ms" may be a time.
    every_word = _words(unit) + remarks + words

    ending = []
    brightness = any("flux" in word or "mag" in word for word in words)  # The h of flux_h is a band.
    if len(words) > 1 and words[-1] in (
        "ppm",
        "ppt",
        "percent",
        "mmag",
        *(() if brightness else TIME_UNITS),
    ):
        ending = [words.pop()]
    key = "".join(words)
    error_of = _error_of(words)
    if error_of is None and any(re.fullmatch(_ERROR, word) for word in remarks):
        error_of = key
    auxiliary = any(_NOT_THE_TARGET.fullmatch(word) for word in words + remarks)
    julian = any("jd" in word or word == "julian" for word in every_word)

    # One letter after a Julian date's name is more likely a filter than a unit.
    spelt_out = [word for word in words if len(word) > 3]
    units = _words(unit) + remarks + [word for word in ending if len(word) > 1 or not julian] + spelt_out
    is_time = error_of is None and not any(_NOT_A_TIME.fullmatch(word) for word in words)
    time_rank = _rank(_TIMES, key)
    if time_rank is None and julian and not auxiliary:  # Any name with a Julian date for its unit.
        time_rank = len(_TIMES)
    is_measurement = error_of is None and not auxiliary
    return Meaning(
        key=key,
        time_rank=time_rank if is_time else None,
        flux_rank=_rank(_FLUXES, key) if is_measurement else None,
        velocity_rank=_rank(_VELOCITIES, key) if is_measurement else None,
        error_of=error_of,
        auxiliary=auxiliary,
        time_unit=next((word for word in units if word in TIME_UNITS), None),
        flux_unit=_flux_unit(every_word),
        velocity_unit=speed_unit(unit) or speed_unit(text),
        clock=stated_clock(f"{text} {unit}"),
        julian=julian,
    )


def speed_unit(text: str) -> str | None:
    """The unit in words such as "RV (km/s)", "rv_kms" or "m s^-1", as a key of `SPEEDS`."""
    match = _SPEED.search(plain(text))
    return None if match is None else f"{match[1]}/s"


def stated_clock(text: str) -> Clock:
    """What words such as "BJD_TDB - 2457000", "BTJD" or "JD (UTC)" say of a time."""
    letters = plain(text)
    scales = (match[1] for word in _words(letters) if (match := _SCALE.fullmatch(word)))
    # ET is a time scale only on its own, and not in "et al."
    scale = next(scales, "tdb" if re.search("b[tk]jd", letters) else "et" if letters == "et" else None)
    scale = _SCALE_SPELLINGS.get(scale or "", scale)
    barycentric = None
    if re.search(r"b[mtkr]?jd|jdb|barycent", letters):
        barycentric = True
    elif re.search(r"h[mr]?jd|jd_?hel|(helio|geo|topo)cent", letters) or scale == "utc":
        barycentric = False
    return Clock(_stated_offset(text), scale, barycentric)


def _stated_offset(text: str) -> float | None:
    """The zero point in words such as "BJD - 2457000", "BTJD" or "MJD - 55000", as a Julian date."""
    letters = plain(text)
    implied = next((zero for system, zero in OFFSETS.items() if system.lower() in letters), None)
    match = _OFFSET.search(plain(text))
    if match is None:
        return implied
    number = float(match[1].replace(",", "."))
    if number > 1e6:
        return number
    return implied + number if implied == OFFSETS["MJD"] else implied


def roles(names: list[str]) -> int:
    """How many of time, measurement and error are among `names`."""
    meanings = [interpret(name) for name in names]
    return (
        any(meaning.time_rank is not None for meaning in meanings)
        + any(meaning.flux_rank is not None or meaning.velocity_rank is not None for meaning in meanings)
        + any(meaning.error_of is not None for meaning in meanings)
    )


def is_unit(text: str) -> bool:
    """Whether `text` reads as a unit of time, flux or velocity."""
    if speed_unit(text):
        return True
    return any(word in TIME_UNITS or word in FLUX_UNITS or "jd" in word for word in _words(plain(text)))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


def _rank(patterns: tuple[str, ...], key: str) -> int | None:
    return next((rank for rank, pattern in enumerate(patterns) if re.fullmatch(pattern, key)), None)


def _error_of(words: list[str]) -> str | None:
    if words[:1] == ["e"]:  # The journals' e_Flux.
        return "".join(words[1:])
    for i, word in enumerate(words):
        if match := _ERROR_WORD.fullmatch(word):
            rest = [*words[:i], *filter(None, match.groups()), *words[i + 1 :]]
            return "".join(part for part in rest if part not in ("of", "in", "on"))
    return None


def _flux_unit(words: list[str]) -> str | None:
    for unit in ("ppm", "ppt", "percent"):
        if unit in words:
            return unit
    if any(re.fullmatch(r"(d|e)?m(illi)?mag(nitude)?s?", word) for word in words):
        return "mmag"
    return "mag" if any(re.search("mag(?!e|g|nif|net)", word) for word in words) else None
