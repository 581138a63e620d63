"""Choosing the subcommand, and turning whatever goes wrong into one line and an exit status."""

from __future__ import annotations

import argparse
import atexit
import contextlib
import gc
import os
import re
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from .._base.messages import describe
from .._io.terminal import printable
from . import demo, fit, inspect, simulate

_COMMANDS = {"demo": demo, "fit": fit, "simulate": simulate, "inspect": inspect}
_MISTAKES = (ValueError, KeyError, IndexError, OSError, MemoryError, ImportError)
_ECHO = 2.0  # seconds within which a second signal is taken for the same one


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")  # argparse would take -1e-2 for a flag

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see `{self.prog} --help`)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from .. import __version__

        print(f"starry-rs {__version__}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="starry-rs", description="Fit and simulate light curves of mapped stars and planets."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="{" + ",".join(_COMMANDS) + "}", required=True)
    for name, module in _COMMANDS.items():
        summary = module.__doc__ or ""
        command = commands.add_parser(name, help=summary[:1].lower() + summary[1:-1], description=summary)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _tell(kind: str, message: str) -> None:
    print(f"starry-rs: {kind}: {printable(message)}", file=sys.stderr)


class _Warnings:
    """Prints each warning once, on one line.

    They are held back until the work begins, so that input which is refused gets its one line alone.
    """

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._held = True

    def add(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if (line := " ".join(str(message).split())) not in self._lines:
            self._lines.append(line)
            if not self._held:
                _tell("warning", line)

    def release(self) -> None:
        if self._held:
            self._held = False
            for line in self._lines:
                _tell("warning", line)


@contextlib.contextmanager
def _plain_warnings() -> Iterator[_Warnings]:
    gathered = _Warnings()
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = gathered.add
        yield gathered


@contextlib.contextmanager
def _one_interruption(ends_process: bool) -> Iterator[None]:
    """Take SIGTERM, which batch queues send, as Ctrl-C: that saves a chain and removes unfinished files.

    `timeout` and queues signal a process and then its whole group, so a signal that closely follows another
    is ignored. It would otherwise interrupt the saving. It may also come after the command has stopped, so a
    process that ends with the command goes on ignoring it.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    ignore_until = 0.0

    def interrupt(*_: object) -> None:
        nonlocal ignore_until
        if time.monotonic() >= ignore_until:
            ignore_until = time.monotonic() + _ECHO
            raise KeyboardInterrupt

    signals = [
        number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN
    ]
    earlier = {number: signal.signal(number, interrupt) for number in signals}
    if ends_process:
        for number in signals:  # Python drops its handlers some time before it exits.
            atexit.register(signal.signal, number, signal.SIG_IGN)
    try:
        yield
    finally:
        if not (ends_process and time.monotonic() < ignore_until):
            for number, handler in earlier.items():
                signal.signal(number, handler)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0, or 2 for a mistake in the input, or 130 when interrupted."""
    if argv is None:
        # The process ends with the command, so spare it a last collection of Matplotlib's objects.
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _one_interruption(ends_process=argv is None), _plain_warnings() as gathered:
            arguments = _parser().parse_args(argv)
            arguments.begin_work, arguments.ends_process = gathered.release, argv is None
            arguments.run(arguments)
            sys.stdout.flush()
    except BrokenPipeError:  # as in `starry-rs simulate ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except _MISTAKES as problem:
        _tell("error", describe(problem))
        return 2
    except KeyboardInterrupt as interruption:  # it has a message if some of the work is kept
        _tell("interrupted", str(interruption) or "the command did not finish")
        return 130
    gathered.release()
    return 0
