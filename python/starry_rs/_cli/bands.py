"""`starry-rs fit --bands`: each light curve on its own, here, in processes or on a Dask cluster."""

from __future__ import annotations

import argparse
import concurrent.futures
import contextlib
import signal
from collections.abc import Iterator
from functools import partial
from typing import Any

from .._bands.api import Bands
from .._bands.results import BandResults
from .._fit import observations
from .._fit.options import Options
from .._model.system import System
from . import flags, reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("independent bands")
    group.add_argument("--bands", action="store_true", help="fit each band of each file on its own")
    add = group.add_mutually_exclusive_group().add_argument
    add("--jobs", type=flags.whole(1), metavar="N", help="do so in this many processes")
    add("--scheduler", metavar="ADDRESS", help="do so on this Dask cluster")


def wanted(arguments: argparse.Namespace) -> bool:
    return bool(arguments.bands or arguments.jobs or arguments.scheduler)


def run(arguments: argparse.Namespace, system: System, options: Options) -> BandResults:
    if options.checkpoint is not None:
        raise ValueError("--checkpoint is for one fit: each band keeps its chain in its own folder of --out")
    read = partial(reading.lightcurves, arguments=arguments, several=True)
    bands = Bands(system, observations.labelled(arguments.data), read, options, arguments.out)
    with _executor(arguments) as executor:
        arguments.begin_work()
        try:
            return bands.fit(executor)
        except KeyboardInterrupt:
            resume = "; the same command resumes their chains" if options.sample else ""
            raise KeyboardInterrupt(f"the bands so far are in {arguments.out}{resume}") from None


def _executor(arguments: argparse.Namespace) -> contextlib.AbstractContextManager[Any]:
    if arguments.scheduler:
        return _client(arguments.scheduler)
    if (arguments.jobs or 1) > 1:
        return _processes(arguments.jobs)
    return contextlib.nullcontext()


def _client(address: str) -> contextlib.AbstractContextManager[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'starry-rs[dask]'") from None
    try:
        return Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as problem:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {problem}") from None


@contextlib.contextmanager
def _processes(count: int) -> Iterator[concurrent.futures.Executor]:
    """A pool whose workers are ended on interruption, where leaving it would wait for their bands."""
    import multiprocessing

    others = set(multiprocessing.active_children())
    with concurrent.futures.ProcessPoolExecutor(count, initializer=_leave_signals_to_parent) as pool:
        try:
            yield pool
        except KeyboardInterrupt:
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _leave_signals_to_parent() -> None:
    """Ctrl-C reaches every process of the command, and each would print a traceback."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
