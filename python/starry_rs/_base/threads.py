"""How many threads a long call may use."""

from __future__ import annotations

import os
import warnings

from .. import _core
from .arrays import whole_number

_VARIABLE = "STARRY_RS_NUM_THREADS"
_chosen = False


def set_num_threads(count: int) -> None:
    """Let each long call use up to `count` threads. Results do not depend on it.

    The default is `STARRY_RS_NUM_THREADS` or, without that, every processor; in a forked child, one.
    """
    global _chosen
    _core.set_threads(min(whole_number("the number of threads", count, least=1), 1024))
    _chosen = True


def get_num_threads() -> int:
    """The most threads that a call may use."""
    return _core.threads()


def _after_fork() -> None:
    # Whoever forks is sharing out the processors already.
    if not _chosen:
        _core.set_threads(1)


def _start() -> None:
    _core.set_threads(_core.processors())
    if text := os.environ.get(_VARIABLE, "").strip():
        try:
            set_num_threads(int(text))
        except ValueError:
            warnings.warn(f"{_VARIABLE}={text!r} is ignored: it must be a whole number from 1", stacklevel=2)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_after_fork)


_start()
