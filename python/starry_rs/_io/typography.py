"""The minus signs, spaces and digits that come with text pasted from a paper or a web page."""

from __future__ import annotations

import re
import unicodedata

_PLAIN = {
    **dict.fromkeys(map(ord, "−–—‐‑"), "-"),
    **dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x3000], " "),
    **dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF], ""),
    **{full_width: chr(full_width - 0xFEE0) for full_width in range(0xFF01, 0xFF5F)},
}
_TYPOGRAPHIC = re.compile(f"[{''.join(map(chr, _PLAIN))}]")
_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}(?:[\u2009\u202f\u00a0]\d{3})+(?!\d)")


def ordinary(text: str) -> str:
    """`text` with plain minus signs, spaces and digits, and without the thin spaces inside numbers."""
    if not text.isascii() and _TYPOGRAPHIC.search(text):
        text = _THOUSANDS.sub(lambda number: "".join(number[0].split()), text).translate(_PLAIN)
    return unicodedata.normalize("NFC", text)
