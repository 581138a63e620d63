"""TOML as people type it, or paste it from a paper or a web page."""

from __future__ import annotations

import json
import re
import sys
import unicodedata
from typing import Any

from .typography import ordinary

# Quoted text and comments, which stay as they are; text in typographic quotes; and all else.
_PARTS = re.compile(
    r"""("{3}[\s\S]*?"{3,5}|'{3}[\s\S]*?'{3,5}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)"""
    r"""|[“”„]([^"“”\n]*)[“”]|[‘’]([^'‘’\n]*)[‘’]|([^"'#“”„‘’]+)"""
)
_FENCE = re.compile(r"^[ \t]*(```|~~~)\w*[ \t]*$", re.MULTILINE)
_NOT_UTF8 = "a name, key or value has characters that are not UTF-8: save the file as UTF-8"
#: What a line that TOML refuses may show, and what to do about it.
_ADVICE = (
    (r"=.*\d\s*(±|\+/?-|\(\d|\s\+\d)", 'A value with its error needs quotes, as in r = "0.155 ± 0.001".'),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, and a list in square brackets."),
    (r"(?<![\d\w])\.\d|\d\.(?!\d)", "A number needs a digit on each side of its point, as in 0.5."),
    (
        r"=\s*[-+]?[\d.]+\s*[*/]\s*\d",
        'TOML does no arithmetic, but a value in quotes may have a unit: "120 s".',
    ),
    (r"=\s*[-+]?[\d.]+(e[-+]?\d+)?\s*[^\d\se#.,]", 'A value with a unit needs quotes, as in porb = "30 h".'),
    (r"=\s*[^\W\d]", "Text needs quotes, and true and false are in small letters."),
    (r"=\s*\(", "A list has square brackets."),
)


def parse_toml(content: bytes) -> dict[str, Any]:
    """The tables in a file's bytes. Pasted signs and quotes count as plain ones, except inside quotes."""
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    # Bytes of some other code page do no harm in a comment, but there is no telling what they spell.
    text = content.decode(json.detect_encoding(content), errors="replace")
    text = _FENCE.sub("", re.sub("\r\n?", "\n", unicodedata.normalize("NFC", text)))
    text = _PARTS.sub(lambda part: part[1] or ordinary(part[4] or f'"{part[2] or part[3] or ""}"'), text)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise ValueError("not valid TOML: its brackets are nested too deeply") from None
    except tomllib.TOMLDecodeError as problem:
        raise ValueError(f"not valid TOML: {problem}: {_line_and_advice(text, str(problem))}") from None
    if "\N{REPLACEMENT CHARACTER}" in repr(document):
        raise ValueError(_NOT_UTF8)
    return dict(document)


def _line_and_advice(text: str, complaint: str) -> str:
    found = re.search(r"line (\d+)", complaint)
    line = (text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]).strip()[:80]
    if "\N{REPLACEMENT CHARACTER}" in line:
        return f"{line}: {_NOT_UTF8}"
    if "overwrite" in complaint or "twice" in complaint:
        return f"{line}. A key stands once in its table, and each planet starts with [[planet]]."
    unquoted = re.sub(r'"[^"]*"|#.*', "", line)
    advice = next((advice for pattern, advice in _ADVICE if re.search(pattern, unquoted)), None)
    return line if advice is None else f"{line}. {advice}"
