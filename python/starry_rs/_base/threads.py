"""How many threads a long call may use."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
import warnings
from collections.abc import Iterator

from .. import _core
from .arrays import whole_number

_VARIABLE = "STARRY_RS_NUM_THREADS"
_chosen = False

# The jobs inside `one_thread`, and what undoes its limits when the last of them leaves.
_jobs = 0
_limits = contextlib.ExitStack()
_lock = threading.Lock()


def set_num_threads(count: int) -> None:
    """Let each long call use up to `count` threads. Results do not depend on it.

    The default is `STARRY_RS_NUM_THREADS` or, without that, every processor; in a worker process, one.
    """
    global _chosen
    _core.set_threads(min(whole_number("the number of threads", count, least=1), 1024))
    _chosen = True


def get_num_threads() -> int:
    """The most threads that a call may use."""
    return _core.threads()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Hold the core and NumPy's BLAS to one thread, for a job that runs beside others.

    The limits are those of the whole process. A number of threads that the user chose is kept.
    """
    from threadpoolctl import threadpool_limits

    global _jobs
    with _lock:
        if _jobs == 0 and not _chosen:
            _limits.enter_context(threadpool_limits(1))
            _limits.callback(_set_default, _core.threads())
            _core.set_threads(1)
        _jobs += 1
    try:
        yield
    finally:
        with _lock:
            _jobs -= 1
            if _jobs == 0:
                _limits.close()


def _set_default(count: int) -> None:
    if not _chosen:
        _core.set_threads(count)


def _in_worker() -> bool:
    """Whether `multiprocessing` started this process.

    A spawned worker has its name before it imports the main script, and its `parent_process()` only after.
    """
    multiprocessing = sys.modules.get("multiprocessing")
    return multiprocessing is not None and multiprocessing.current_process().name != "MainProcess"


def _start() -> None:
    # Whoever starts workers, or forks, is sharing out the processors already.
    _set_default(1 if _in_worker() else _core.processors())
    if text := os.environ.get(_VARIABLE, "").strip():
        try:
            set_num_threads(int(text))
        except ValueError:
            warnings.warn(f"{_VARIABLE}={text!r} is ignored: it must be a whole number from 1", stacklevel=2)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: _set_default(1))


_start()
