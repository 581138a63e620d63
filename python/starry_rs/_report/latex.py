"""The table for a paper as LaTeX, which needs no package."""

from __future__ import annotations

import itertools
import math
import unicodedata
from collections.abc import Iterator, Sequence

from .._parameters.physical import JUPITER, OF_SECONDARY
from .records import Estimate, Report
from .table import Row, StatedPrior, priors_of, rows_of, stellar_unit

# A float cannot break across pages, so a longer table is continued in another.
_MOST_LINES = 40
# Errors above and below that differ by less than this share are given as one, since a chain cannot tell.
_EVEN = 0.1
# A body of more Earth radii or masses than this is also given in Jupiter's.
_GIANT = {"radius": 6.0, "mass": 50.0}
# Numbers with more decimals than this, or errors above 10 to that power, are written with a power of ten.
_MOST_DECIMALS, _MOST_DIGITS = 8, 5

# The file can be put into a paper with \input, and can also be compiled by itself.
_OPENING = r"""\expandafter\ifx\csname @nodocument\endcsname\relax \def\endoffit{} \else
  \documentclass{article} \begin{document} \def\endoffit{\end{document}}
\fi"""
_CLOSING = r"\endoffit"

_UNITS = {
    "": "",
    "d": "d",
    "day": "d",
    "AU": "au",
    "m/s": r"m\,s$^{-1}$",
    "m / s": r"m\,s$^{-1}$",
    "g/cm3": r"g\,cm$^{-3}$",
    "g / cm3": r"g\,cm$^{-3}$",
    "m / (s d)": r"m\,s$^{-1}$\,d$^{-1}$",
    **{f"m / (s d{n})": rf"m\,s$^{{-1}}$\,d$^{{-{n}}}$" for n in range(2, 10)},
    "solRad": r"$R_\odot$",
    "solMass": r"$M_\odot$",
    "earthRad": r"$R_\oplus$",
    "earthMass": r"$M_\oplus$",
    "jupiterRad": r"$R_\mathrm{J}$",
    "jupiterMass": r"$M_\mathrm{J}$",
    OF_SECONDARY["logg"]: "cgs",
    OF_SECONDARY["insolation"]: r"$S_\oplus$",
}
_FAMILIES = {"normal": r"\mathcal{N}", "uniform": r"\mathcal{U}", "loguniform": r"\mathcal{LU}"}
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # Braces keep these from joining their neighbours in a ligature, or from being taken as an option of \\.
    **{sign: f"{{{sign}}}" for sign in "[]*-'`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "\N{MICRO SIGN}": r"$\mu$",
    "°": r"$^\circ$",
    "±": r"$\pm$",
    "′": "$'$",
    "–": "{--}",
    "—": "{---}",
    **{
        letter: f"{{\\{code}}}"
        for letter, code in zip("ßøØłŁæÆ", ["ss", "o", "O", "l", "L", "ae", "AE"], strict=True)
    },
    **{
        letter: "$\\{}$".format(unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"))
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: "$\\{}$".format(unicodedata.name(letter).split()[-1].title().replace("Lamda", "Lambda"))
        for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def latex(report: Report, bodies: Sequence[str]) -> str:
    """The fitted and derived quantities as `table` environments. `bodies` are the system's names."""
    rows = rows_of(report, bodies)
    has_priors = any(True for row in rows for _ in priors_of(report, row.name))
    header = ["Quantity", "Symbol", "Value", "Unit", "Prior"][: 4 + has_priors]
    lines = list(_lines(report, rows, bodies, len(header)))
    count = math.ceil(len(lines) / _MOST_LINES)
    parts = [_OPENING]
    for page in _pages(lines, math.ceil(len(lines) / count)):
        caption = _caption(report, rows) if len(parts) == 1 else "Fitted and derived quantities, continued."
        parts += [
            r"\begin{table}",
            r"\centering\footnotesize\renewcommand{\arraystretch}{1.3}",
            rf"\caption{{{caption}}}",
            rf"\makebox[\linewidth]{{\begin{{tabular}}{{llcl{'l' * has_priors}}}",
            r"\hline\hline",
            " & ".join(header) + r" \\",
            r"\hline",
            *page,
            r"\hline",
            r"\end{tabular}}",
            r"\end{table}",
        ]
        if count > 2:  # LaTeX holds back only so many floats
            parts.append(r"\clearpage")
    return "\n".join([*parts, _CLOSING, ""])


def escaped(text: str) -> str:
    """Text that LaTeX sets as it is. A character that its own fonts lack is given by its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isspace():
        return " "
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isprintable() and not marks:
        return base
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _pages(lines: list[str], size: int) -> Iterator[list[str]]:
    """Runs of about `size` lines, none of which ends in a heading."""
    while lines:
        end = size + (len(lines) > size and lines[size - 1].startswith(r"\multicolumn"))
        yield lines[:end]
        lines = lines[end:]


def _caption(report: Report, rows: Sequence[Row]) -> str:
    if "sampling" in report:
        sentences = [r"Values are medians of the posterior, with central 68\% intervals."]
    else:
        sentences = ["Values are those of the best fit, with standard errors from its covariance."]
    if any("upper_limit" in row.estimate for row in rows):
        sentences.append(r"Upper limits are at 95\%.")
    if scale := report.get("time_scale"):
        offset = report.get("time_offset")
        sentences.append(
            f"Times are in {escaped(scale.upper())}{f', less {offset:.15g} days' if offset else ''}."
        )
    used = {prior.family for row in rows for prior in priors_of(report, row.name)}
    words = {"normal": "normal", "uniform": "uniform", "loguniform": "log-uniform"}
    if named := [f"${symbol}$ is {words[family]}" for family, symbol in _FAMILIES.items() if family in used]:
        sentences.append(f"Of the priors, {', '.join(named)}.")
    return " ".join(["Fitted and derived quantities.", *sentences])


def _lines(report: Report, rows: Sequence[Row], bodies: Sequence[str], columns: int) -> Iterator[str]:
    """Each body's quantities under their headings, and then the unknowns of the data."""
    places = {body: place for place, body in enumerate([*bodies, ""])}
    ordered = sorted(rows, key=lambda row: places[row.body])
    for (body, kind), group in itertools.groupby(ordered, lambda row: (row.body, row.kind)):
        heading = f"{escaped(body)}: {kind}" if body else "Instruments and noise"
        yield rf"\multicolumn{{{columns}}}{{l}}{{\textit{{{heading}}}}} \\"
        for row in group:
            meaning = escaped(row.meaning + (f" ({', '.join(row.qualifiers)})" if row.qualifiers else ""))
            prior = ", ".join(map(_prior, priors_of(report, row.name)))
            stellar = stellar_unit(report, row.name)
            cells = [
                rf"\quad {meaning}",
                row.symbol and f"${row.symbol}$",
                _value(row.estimate, stellar[1]) if stellar else _value(row.estimate),
                _unit(stellar[0] if stellar else row.unit),
                prior,
            ]
            yield " & ".join(cells[:columns]) + r" \\"
            size = "radius" if row.unit == "earthRad" else "mass"
            if row.unit in ("earthRad", "earthMass") and not stellar and row.estimate["value"] > _GIANT[size]:
                unit = _unit(row.unit.replace("earth", "jupiter"))
                yield " & ".join(["", "", _value(row.estimate, JUPITER[size]), unit, ""][:columns]) + r" \\"


def _unit(unit: str) -> str:
    return _UNITS[unit] if unit in _UNITS else escaped(unit)


def _prior(prior: StatedPrior) -> str:
    parameters = prior.parameters
    if prior.family == "normal":
        # A prior that was converted from another unit has more digits than were ever given.
        decimals = 2 - _place_of(parameters["sigma"])
        parameters = {key: round(value, decimals) for key, value in parameters.items()}
    numbers = [
        (rf"\mathrm{{{key}}}{{=}}" if key in ("loc", "scale") else "") + _number(value)
        for key, value in parameters.items()
    ]
    name = _FAMILIES.get(prior.family) or rf"\textrm{{{escaped(prior.family)}}}"
    return f"${name}({', '.join(numbers)})$"


def _number(value: float, digits: int = 15) -> str:
    """A number that has no error, in mathematics."""
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if not exponent:
        return mantissa
    return ("" if mantissa == "1" else rf"{mantissa} \times ") + f"10^{{{int(exponent)}}}"


def _value(estimate: Estimate, unit: float = 1.0) -> str:
    """A value with its errors, to the second digit of the smaller, and then any upper limit."""
    value, error = estimate.get("median", estimate["value"]) / unit, estimate["error"] / unit
    if not math.isfinite(value + error):
        return "unconstrained"
    if error == 0:
        return f"${_number(value, 5 if abs(value) < 1e5 else 13)}$"
    below, above = error, error
    if "interval" in estimate:
        below, above = value - estimate["interval"][0] / unit, estimate["interval"][1] / unit - value
    if abs(above - below) < _EVEN * error:
        below = above = error
    place = _place_of(max(min(below, above), error / 10))
    power = 0
    if (place < -_MOST_DECIMALS and abs(value) < 1e-3) or place >= _MOST_DIGITS - 1:
        power = math.floor(math.log10(max(abs(value), error)))

    def digits(number: float) -> str:
        return f"{round(number / 10.0**power, power - place) + 0.0:.{max(power - place, 0)}f}"

    low, high = digits(below), digits(above)
    text = rf"{digits(value)} \pm {high}" if low == high else f"{digits(value)}^{{+{high}}}_{{-{low}}}"
    text = rf"$({text}) \times 10^{{{power}}}$" if power else f"${text}$"
    if "upper_limit" in estimate:
        text += f" (${{<}}\\,{_number(_rounded_up(estimate['upper_limit'] / unit), 6)}$)"
    return text


def _place_of(error: float) -> int:
    """The power of ten of the second digit of an error, once that is rounded to two."""
    return int(f"{error:.1e}".partition("e")[2]) - 1


def _rounded_up(limit: float) -> float:
    """A limit to two digits, which still holds."""
    step = 10.0 ** _place_of(limit)
    return math.ceil(limit / step) * step
