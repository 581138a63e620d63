"""Timing several calls against one another, on a machine whose speed drifts."""

import statistics
import time


def interleaved(calls, rounds=9, seconds=0.05, clock=time.perf_counter):
    """The median seconds of each call. They take turns, each running for about `seconds` a turn.

    For work on one thread, `time.process_time` is a `clock` that other programs do not add to.
    """
    repeats = []
    for call in calls:
        call()
        start = clock()
        call()
        repeats.append(max(1, int(seconds / (clock() - start))))
    times = [[] for _ in calls]
    for _ in range(rounds):
        for call, count, found in zip(calls, repeats, times, strict=True):
            start = clock()
            for _ in range(count):
                call()
            found.append((clock() - start) / count)
    return [statistics.median(found) for found in times]


def readable(seconds):
    """Three digits and a unit."""
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"
