"""Independent jobs on a user's executor, where the death of a worker loses only the job that caused it."""

from __future__ import annotations

import concurrent.futures
import contextlib
import queue
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from .._base.threads import one_thread
from .dask_jobs import DaskJobs, StartedBeforeError

Job = TypeVar("Job")
Value = TypeVar("Value")


def check_executor(executor: object) -> None:
    """Refuse what cannot run jobs."""
    if executor is None:
        return
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        given = f"the class {executor.__name__}" if isinstance(executor, type) else type(executor).__name__
        raise TypeError(
            "executor must be a concurrent.futures executor, such as ProcessPoolExecutor(4), "
            f"or a Dask Client, not {given}"
        )


def run_jobs(
    function: Callable[[Job], Value], jobs: Mapping[str, Job], executor: Any
) -> Generator[tuple[str, Value | Exception], None, None]:
    """Each job's label with its value or its exception, as it finishes. With no executor they run in turn.

    A worker's death fails every job in a process pool, and on Dask every job on that worker. Those jobs run
    again, half of them at a time, until the one to blame dies alone.
    """
    if executor is None:
        for label, job in jobs.items():
            yield label, _attempt(function, job)
        return
    with contextlib.closing(_Workers(executor)) as workers:
        groups = [list(jobs)]
        while groups:
            group, lost = groups.pop(), []
            for label, outcome in workers.run(function, ((label, jobs[label]) for label in group)):
                if not _is_death(outcome):
                    yield label, outcome
                elif len(group) == 1:
                    yield label, RuntimeError("its worker died, perhaps for lack of memory")
                else:
                    lost.append(label)
            groups += [half for half in (lost[1::2], lost[::2]) if half]


def _attempt(function: Callable[..., Value], *arguments: Any) -> Value | Exception:
    try:
        return function(*arguments)
    except Exception as problem:
        return problem


def _in_worker(function: Callable[[Job], Value], job: Job) -> Value:
    with one_thread():
        return function(job)


def _is_death(outcome: object) -> bool:
    dask_death = getattr(sys.modules.get("distributed"), "KilledWorker", BrokenProcessPool)
    return isinstance(outcome, (BrokenProcessPool, StartedBeforeError, dask_death))


class _Workers:
    """An executor that outlasts the death of a worker."""

    def __init__(self, executor: Any) -> None:
        self._given = DaskJobs(executor) if hasattr(executor, "get_executor") else executor
        self._executor: Any = self._given
        self._running: dict[Future[Any], str] = {}

    def run(
        self, function: Callable[[Job], Value], jobs: Iterable[tuple[str, Job]]
    ) -> Generator[tuple[str, Value | Exception], None, None]:
        """Each job's outcome as it finishes. A pool gets two for each worker, so that a death costs few."""
        waiting = deque(jobs)
        most = 2 * self._setting("max_workers", len(waiting))
        # `as_completed` never hears of the futures that a shutdown cancels, whereas callbacks do.
        finished: queue.SimpleQueue[Future[Value]] = queue.SimpleQueue()
        while waiting or self._running:
            if waiting and len(self._running) < most:
                label, job = waiting.popleft()
                future = _attempt(self._submit, function, job)
                if isinstance(future, Exception):
                    yield label, future
                else:
                    self._running[future] = label
                    future.add_done_callback(finished.put)
                continue
            future = finished.get()
            label = self._running.pop(future)
            yield label, RuntimeError("it was cancelled") if future.cancelled() else _attempt(future.result)

    def _submit(self, function: Callable[[Job], Value], job: Job) -> Future[Value]:
        try:
            future: Future[Value] = self._executor.submit(_in_worker, function, job)
        except BrokenProcessPool:
            self._replace_pool()
            future = self._executor.submit(_in_worker, function, job)
        return future

    def _replace_pool(self) -> None:
        """A broken process pool takes no more jobs, so make another with the user's settings."""
        self._shut_down_own_pool()
        tasks = self._setting("max_tasks_per_child", None)  # a keyword only from Python 3.11
        self._executor = concurrent.futures.ProcessPoolExecutor(
            self._setting("max_workers", 1),
            self._setting("mp_context", None),
            self._setting("initializer", None),
            self._setting("initargs", ()),
            **({"max_tasks_per_child": tasks} if tasks else {}),
        )

    def _setting(self, name: str, default: Any) -> Any:
        """An argument that the user's pool was made with. The standard pools have no public way to ask."""
        return getattr(self._given, f"_{name}", default)

    def _shut_down_own_pool(self) -> None:
        if self._executor is not self._given:
            self._executor.shutdown(wait=False)

    def close(self) -> None:
        """Cancel what has not started, and wait for nothing."""
        for future in self._running:
            future.cancel()
        self._shut_down_own_pool()
        if isinstance(self._given, DaskJobs):
            self._given.close()
