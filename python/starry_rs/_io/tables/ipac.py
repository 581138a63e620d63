"""IPAC tables, as the NASA Exoplanet Archive and IRSA serve them."""

from __future__ import annotations

from functools import partial
from itertools import pairwise, takewhile

from .text.layout import Layout
from .text.splitting import is_comment


def layout(lines: list[str], delimiter: str | None) -> Layout | None:
    """Up to four lines between bars give names, types, units and null values. The rows have no bars."""
    content = [i for i, line in enumerate(lines) if line.strip() and not is_comment(line)]
    heads = list(takewhile(lambda i: lines[i].startswith("|"), content))
    if not 0 < len(heads) <= 4 or len(heads) == len(content):
        return None
    names, _, units, nulls, *_ = [lines[i].rstrip().strip("|").split("|") for i in heads] + [[]] * 3
    bars = [i for i, character in enumerate(lines[heads[0]]) if character == "|"]
    if any(part and len(part) != len(names) for part in (units, nulls)):
        raise ValueError("the lines of its IPAC header have different numbers of columns")
    return Layout(
        "an IPAC table",
        partial(_split_under_bars, bars=bars),
        " ",
        heads[-1] + 1,
        [name.strip(" -") for name in names],
        units=[unit.strip(" -") for unit in units],
        nulls=[null.strip() for null in nulls],
        by_position=True,
        declares_units=True,
    )


def _split_under_bars(line: str, bars: list[int]) -> list[str]:
    """By position, since cells may be blank or hold spaces, unless that would cut through a value."""
    if any(line[bar : bar + 1].strip() for bar in bars) or line[bars[-1] :].strip() or "\t" in line:
        return line.split()
    cells = [line[start:stop].strip() for start, stop in pairwise(bars)]
    return words if len(words := line.split()) == len(cells) and all(cells) else cells
