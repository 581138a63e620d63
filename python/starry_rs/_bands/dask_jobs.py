"""Jobs on a Dask Client, where each starts once.

Dask runs a job again when its worker dies, so one fatal job would kill four workers, and a local cluster
then gives its worker up for good. The Client's own `get_executor` does not serve either: its futures never
finish if a result is lost with its worker and the job then fails.
"""

from __future__ import annotations

import uuid
from collections.abc import Callable
from typing import Any


class StartedBeforeError(RuntimeError):
    """A job had been started on a worker that is gone."""


class DaskJobs:
    """The `submit` of an executor. Dask's futures have the methods of the standard ones."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._marks: list[Any] = []

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        import distributed

        started = distributed.Event(f"starry-rs-{uuid.uuid4()}", self._client)  # type: ignore[no-untyped-call]
        self._marks.append(started)
        return self._client.submit(_once, started, function, *arguments, pure=False)

    def close(self) -> None:
        """Take the marks off the scheduler."""
        if self._client.status == "running":
            for started in self._marks:
                started.clear()


def _once(started: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    if started.is_set():
        raise StartedBeforeError
    started.set()
    return function(*arguments)
