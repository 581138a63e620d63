"""`starry-rs fit --bands`: each light curve on its own, here, in processes or on a Dask cluster."""

from __future__ import annotations

import argparse
import concurrent.futures
import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._bands.checks import failure_line
from .._bands.page import printed_sections
from .._bands.run import Bands
from .._fit.band_options import BAND_SPECS, GROUP, BandOptions
from .._fit.options import Options
from .._io.write import json_text
from .._model.system import System
from .._report.sections import terminal_text
from . import flags

_FORMS: dict[str, dict[str, Any]] = {
    "white": {"action": "extend", "nargs": "+", "metavar": "NAME"},
    "resolution": {"type": flags.amount, "metavar": "R"},
    "edges": {"action": "extend", "nargs": "+", "type": flags.amount, "metavar": "MICRONS"},
    "common_mode": {"action": argparse.BooleanOptionalAction},
    "limb_darkening": {"metavar": "FILE"},
    "limb_darkening_sigma": {"type": flags.amount, "metavar": "SIGMA"},
    "each_band": {"action": argparse.BooleanOptionalAction},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(GROUP, "Each of these implies --bands.")
    group.add_argument("--bands", action="store_true", help="fit each band of each file on its own")
    for name, spec in BAND_SPECS.items():
        meaning = spec.meaning[0].lower() + spec.meaning[1:].removesuffix(".")
        group.add_argument("--" + name.replace("_", "-"), default=None, help=meaning, **_FORMS[name])
    add = group.add_mutually_exclusive_group().add_argument
    add("--jobs", type=flags.whole(1), metavar="N", help="fit them in this many processes")
    add("--scheduler", metavar="ADDRESS", help="fit them on this Dask cluster")


def wanted(arguments: argparse.Namespace, keywords: Mapping[str, Any]) -> bool:
    """Whether a flag, or one of the system file's `keywords`, asks for bands."""
    return bool(arguments.bands or arguments.jobs or arguments.scheduler or _own(arguments, keywords))


def run(
    arguments: argparse.Namespace,
    system: System,
    lightcurves: Any,
    keywords: Mapping[str, Any],
    spell: Callable[[str], str],
    announce: Callable[[list[str]], None],
) -> None:
    """Fit, save and print. `spell` turns a keyword into a flag, and `announce` names the files."""
    options = Options(**{name: value for name, value in keywords.items() if name not in BAND_SPECS})
    if options.checkpoint is not None:
        raise ValueError("--checkpoint is for one fit: bands keep their chains in --out")
    band_options = BandOptions.of({"plain": options.plain} | _own(arguments, keywords))
    inputs = [path for path in (arguments.system, band_options.limb_darkening) if isinstance(path, str)]
    bands = Bands(system, lightcurves, options, band_options, arguments.out, inputs, arguments.format)
    with _executor(arguments) as executor:
        arguments.begin_work()
        try:
            content = bands.fit(executor)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(
                f"the same command resumes from the bands so far, in {arguments.out}"
            ) from None
    if arguments.json:
        print(json_text(content.report()), end="")
    else:
        print(terminal_text(printed_sections(content, spell)))
        announce(bands.written)
    if content.failures:
        raise ValueError(failure_line(len(content.table), content.failures))


def _own(arguments: argparse.Namespace, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `fit_bands` alone. Flags override the system file, and either way to bin the other."""
    flagged = {name: getattr(arguments, name) for name in BAND_SPECS if getattr(arguments, name) is not None}
    if "white" in flagged:
        flagged["white"] = [name for names in flagged["white"] for name in names.split(",") if name]
    overridden = {"resolution", "edges"} if flagged.keys() & {"resolution", "edges"} else set()
    return {name: keywords[name] for name in (BAND_SPECS.keys() & keywords.keys()) - overridden} | flagged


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
    with concurrent.futures.ProcessPoolExecutor(count, initializer=_follow_parent) as pool:
        try:
            yield pool
        except KeyboardInterrupt:
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _follow_parent() -> None:
    """Leave Ctrl-C, which reaches every process, to the command, and end if that is killed outright."""
    import multiprocessing

    def end_with(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=end_with, args=[multiprocessing.parent_process()], daemon=True).start()
