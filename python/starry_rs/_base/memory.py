"""How much this machine can hold, so that work which cannot fit is refused before it starts."""

from __future__ import annotations

import os


def machine_memory() -> int:
    """In bytes. Windows does not say, and gets a generous guess."""
    if not hasattr(os, "sysconf"):
        return 64 * 10**9
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
