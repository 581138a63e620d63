"""Time starry-rs beside batman, exoplanet-core, PyTransit and jaxoplanet, and print Markdown tables.

    python benchmarks/speed.py [--plot FILE] [--level LEVEL] [NAME ...]

starry-rs runs on one thread and the peers as they come, in the same process and taking turns, once
their answers are seen to agree. Compile time is left out.
"""

import argparse
import sys
import warnings
from functools import partial

import numpy as np
import starry_rs
from contests import CONTESTS, IMPACT, RADIUS, chord, dense_map
from scaling import MEASURES
from starry_rs import _core
from timing import interleaved, readable


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def race(names):
    """Print the table of contests, and return jaxoplanet's time a sample at each degree."""
    header("Work", "starry-rs", "Peer", "Ratio", "Target", "Answers differ by")
    peer_times = {}
    for name in names:
        for contest in CONTESTS[name]():
            if not contest.difference <= contest.tolerance:
                sys.exit(f"{contest.work}: {contest.peer} differs by {contest.difference:.1e}")
            ours, theirs = np.divide(interleaved([contest.ours, contest.theirs]), contest.samples)
            missed = contest.target and theirs < contest.target * ours
            target = f"{contest.target}×{', **missed**' * bool(missed)}" if contest.target else ""
            peer = f"{contest.peer}, {readable(theirs)}"
            row(
                contest.work,
                readable(ours),
                peer,
                f"{theirs / ours:.1f}×",
                target,
                f"{contest.difference:.0e}",
            )
            if name.startswith("degree"):
                peer_times[int(name.removeprefix("degree"))] = theirs
    return peer_times


def plot(path, peer_times):
    from matplotlib.figure import Figure

    degrees = [1, 2, 3, 5, 7, 10, 14, 20, 30, 50, 70, 100, 140, 200]
    counts = [96 * max(1, 20_000 // lmax**3) for lmax in degrees]
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    axes.loglog(
        list(peer_times), np.multiply(list(peer_times.values()), 1e6), "s-", color="0.5", label="jaxoplanet"
    )
    for label, options in {"with gradients": {"gradient": True}, "flux": {}}.items():
        calls = [
            partial(dense_map(lmax).flux, np.linspace(0, 60, count), chord(count), IMPACT, RADIUS, **options)
            for lmax, count in zip(degrees, counts, strict=True)
        ]
        axes.loglog(
            degrees, np.divide(interleaved(calls, rounds=3), counts) * 1e6, "o-", label=f"starry-rs, {label}"
        )
    ticks = [1, 2, 5, 10, 20, 50, 100, 200]
    axes.set(xlabel="Degree of the map", ylabel="Time for one occulted sample (µs)")
    axes.set_xticks(ticks, map(str, ticks))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main():
    known = [*CONTESTS, *MEASURES]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(known)}")
    parser.add_argument("--plot", help="draw time against degree to this file")
    parser.add_argument("--level", choices=_core.vector_levels(), help="default: the fastest instructions")
    arguments = parser.parse_args()
    names = arguments.names or known
    if unknown := set(names) - set(known):
        parser.error(f"unknown names: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", FutureWarning)
    starry_rs.set_num_threads(1)
    _core.set_vector_level(arguments.level)
    print(f"starry-rs {starry_rs.__version__} with {arguments.level or _core.vector_levels()[-1]}")

    peer_times = race([name for name in names if name in CONTESTS])
    header("Measure", "Result", "Target")
    for name in (name for name in names if name in MEASURES):
        for measure, figure, target, met in MEASURES[name]():
            row(measure, figure, target if met else f"{target}, **missed**")
    if arguments.plot:
        plot(arguments.plot, peer_times)


if __name__ == "__main__":
    main()
