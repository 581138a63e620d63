"""The text formats that astropy reads: ECSV, IPAC, machine-readable tables, VizieR's text and LaTeX."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from itertools import takewhile
from typing import Any

import numpy as np

from ..._data.observations import TIME_SCALES
from ..names import Clock, stated_clock
from ..table import Column, Table, check_size, quote
from .arrays import array_column
from .text.lines import is_comment, is_content
from .text.preamble import keywords, remarked_clock

# In VizieR's legend: a column's name, its unit in brackets if it has one, its format and its description.
_LEGEND = re.compile(r"#?\s+(\S+)\s+(?:\((\S+)\)\s+)?\([AIFED][\d.]+\)\s*(.*)", re.I)
_RULE = re.compile(r"-+([ |]-+)+ *")
_LATEX_TABLE = re.compile(r"\\begin\{(?:tabular|longtable)[x*]?\}.*|\\tablehead\s*\{")
_LATEX_END = re.compile(r"\\end\{(?:tabular|longtable)|\\enddata")
_LATEX_MARKUP = re.compile(
    r"(?<!\\)%.*|\\(?:[hc]line|(?:top|mid|bottom)rule|tableline|noalign|tablenotemark)(?:\{.*?\}+)?"
    r"|\\(?:colhead|text\w*|math\w+|rm|bf|ph[nds]|[,;! ])|[${}~]"
)


def reader_for(lines: list[str]) -> Callable[[list[str]], Table] | None:
    """The function that reads a file with these first lines, if its header declares its layout."""
    if any(re.match(r"#\s*%ECSV", line) for line in lines[:3]):
        return _ecsv
    if any(line.startswith("Byte-by-byte Description") for line in lines[:200]):
        return _machine_readable
    if any(line.startswith("#---Details of Columns") for line in lines[:200]):
        return _vizier
    # Up to four lines between bars give an IPAC table's names, types, units and nulls. Its rows have no bars.
    content = [line for line in lines[:2000] if line.strip() and not is_comment(line)]
    heads = len(list(takewhile(lambda line: line.startswith("|"), content)))
    is_ipac = 0 < heads <= 4 and heads < len(content) and not _misaligned(content[heads:], _bars(content))
    return _ipac if is_ipac else None


def _read(lines: list[str], form: str, description: str, **options: Any) -> Any:
    import astropy.table

    check_size(rows=len(lines))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Few archives keep to every rule on units.
        try:
            return astropy.table.Table.read(lines, format=form, guess=False, **options)
        except (ValueError, TypeError, LookupError, AttributeError) as problem:
            reason = " ".join(str(problem).split())[:200]
            raise ValueError(f"it starts as {description}, but is damaged ({reason})") from None


def _table(lines: list[str], form: str, description: str) -> tuple[Table, Any]:
    """Our table, with the keywords and the clock in the file's comments, and astropy's."""
    data = _read(lines, form, description)
    table = Table([_column(name, data[name]) for name in data.colnames], description, declares_units=True)
    table.preamble = list(takewhile(lambda line: not re.match(r"\s*[-+]?\d+\.\d", line), lines[:2000]))
    table.keywords = keywords(table.preamble)
    table.clock = remarked_clock(table.preamble)
    return table, data


def _column(name: str, data: Any) -> Column:
    """One of astropy's columns: plain, masked, a Quantity, a Time or a TimeDelta."""
    if not hasattr(data, "jd1"):
        values = np.ma.masked_array(np.asarray(data), getattr(data, "mask", False))
        column = array_column(name, values, str(getattr(data, "unit", None) or ""))
        column.clock = stated_clock(data.info.description or "")
        return column
    is_date = hasattr(data, "mjd")
    form = "mjd" if data.format == "mjd" else "jd"
    days = getattr(data, form)
    days = np.where(getattr(days, "mask", False), np.nan, np.asarray(days))
    column = Column(name, days, form if is_date else "d", from_dates=is_date and "jd" not in data.format)
    if is_date and data.scale in TIME_SCALES:
        column.clock = Clock(scale=data.scale)
    return column


def _ecsv(lines: list[str]) -> Table:
    table, data = _table([line for line in lines if line.strip()], "ascii.ecsv", "ECSV")
    table.keywords = {str(key).upper(): _keyword(value) for key, value in data.meta.items()}
    if "format_version" in data.meta and table.number("EXPOSURE_TIME"):  # Our own files give it in days.
        table.keywords["EXPOSURE_TIME"] += " d"
    table.clock = Clock()  # The comments of this format are no free text.
    return table


def _keyword(value: Any) -> str:
    """A value of ECSV's metadata as text, with a Time as its Julian date and a length of time in days."""
    if hasattr(value, "jd1"):
        return f"{value.jd} d"
    if hasattr(value, "unit") and value.unit.is_equivalent("d"):
        return f"{value.to_value('d')} d"
    return str(value)


def _machine_readable(lines: list[str]) -> Table:
    return _table(lines, "ascii.cds", "a machine-readable table")[0]


def _ipac(lines: list[str]) -> Table:
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    _check_aligned([line for line in lines if line[0] not in "|\\"], _bars(lines))
    return _table(lines, "ascii.ipac", "an IPAC table")[0]


def _bars(lines: list[str]) -> list[int]:
    return [bar.start() for bar in re.finditer(r"\|", next(line for line in lines if line.startswith("|")))]


def _misaligned(rows: list[str], gaps: list[int]) -> str | None:
    """The first row that runs into the gap between two columns, where astropy would cut its value short."""
    return next((row for row in rows if "\t" in row or any(row[j : j + 1].strip(" |") for j in gaps)), None)


def _check_aligned(rows: list[str], gaps: list[int]) -> None:
    if row := _misaligned(rows, gaps):
        raise ValueError(f"the row {quote(row)} does not line up with the header: align its cells")


def _vizier(lines: list[str]) -> Table:
    """The names are those of the legend, since the header wraps them over several lines."""
    rules = [i for i, line in enumerate(lines) if _RULE.fullmatch(line)]
    legend = [entry for entry in map(_LEGEND.fullmatch, lines[: rules[0]] if rules else []) if entry]
    spans = [run.span() for run in re.finditer("-+", lines[rules[0]])] if rules else []
    if len(rules) not in (2, 3) or len(legend) != len(spans):
        raise ValueError("it starts as VizieR's text, but has not one table with a legend for each column")
    rows = [line for line in lines[rules[1] + 1 :] if is_content(line)]
    _check_aligned(rows, [stop for _, stop in spans])
    starts, ends = [start for start, _ in spans], [stop - 1 for _, stop in spans]
    data = _read(rows, "ascii.fixed_width_no_header", "VizieR's text", col_starts=starts, col_ends=ends)
    table = Table([], "a table from VizieR", declares_units=True, preamble=lines[: rules[0]])
    for entry, cells in zip(legend, data.itercols(), strict=True):
        column = _column(entry[1], cells)
        column.unit, column.clock = entry[2] or "", stated_clock(entry[3])
        column.ucd = "".join(re.findall(r"\[ucd=(.*?)\]", entry[3]))
        table.columns.append(column)
    return table


def is_latex(lines: list[str]) -> bool:
    """Whether these are the first lines of a LaTeX table, or of its bare rows."""
    rows = [line for line in lines[:400] if "&" in line and re.search(r"\\\\", line)]
    return len(rows) > 1 and any(re.search(r"\d\.\d", row) for row in rows)


def latex_rows(text: str) -> list[str]:
    """The rows of a LaTeX table with tabs between their cells, so that the header is found as in any text."""
    if len(_LATEX_END.findall(text)) > 1:
        raise ValueError("it has several LaTeX tables: put each in its own file")
    body = _LATEX_END.split(_LATEX_TABLE.split(text, maxsplit=1)[-1])[0].replace("\\startdata", "\\\\")
    rows = [" ".join(_LATEX_MARKUP.sub("", row).split()) for row in re.split(r"\\\\(?:\[.*?\])?", body)]
    rows = [row.replace("\\_", "_").replace("\\pm", "±") for row in rows if "&" in row]
    width = max((row.count("&") for row in rows), default=0) + 1
    # Rows that span columns are titles. astropy needs a line of names, and ours are found later.
    rows = [row for row in rows if "\\multicolumn" not in row]
    rows = [
        row + "&" * (width - 1 - row.count("&")) + "\\\\" for row in ["&".join(map(str, range(width))), *rows]
    ]
    lines = ["\\begin{tabular}", *rows, "\\end{tabular}"]
    data = _read(lines, "ascii.latex", "a LaTeX table", converters={"*": str}, fill_values=None)
    columns = [cells for column in data.itercols() for cells in _value_and_error(column.tolist())]
    return ["\t".join(row) for row in zip(*columns, strict=True)]


def _value_and_error(cells: list[str]) -> list[list[str]]:
    """A column of cells such as "22.1 ± 1.8" as two columns, and any other column as it is."""
    if not any(re.search(r"\d *±", cell) for cell in cells):
        return [cells]
    parts = [cell.partition("±") for cell in cells]
    name = f"e_{cells[0]}" if cells[0][:1].isalpha() else ""
    return [[part[0] for part in parts], [parts[0][2] or name, *(part[2] for part in parts[1:])]]
