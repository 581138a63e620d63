"""Time starry-rs beside pizzetti, PyTransit, batman, exoplanet-core and jaxoplanet, in Markdown tables.

    python benchmarks/speed.py [--plot FILE] [--level LEVEL] [NAME ...]

starry-rs runs on one thread and the peers as they come, in the same process and taking turns, once
their answers are seen to agree. Compile time is left out. The level is AVX2 where the processor has
it, also for Numba's peers, unless --level says otherwise.
"""

import argparse
import os
import sys
import warnings
from functools import partial

import numpy as np
import starry_rs
from contests import CONTESTS, IMPACT, RADIUS, chord, dense_map
from observations import OBSERVATIONS
from scaling import MEASURES
from starry_rs import _core
from timing import interleaved, readable


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def require_agreement(work, peer, difference, tolerance):
    if not difference <= tolerance:
        sys.exit(f"{work}: {peer} differs by {difference:.1e}")


def whole_curves(names):
    """Print the tables of whole light curves: beside the fastest peer, and a likelihood beside the flux."""
    header("Work", "Fastest peer", "`flux`", "Faster by", "Prepared", "Faster by", "Peer differs by")
    likelihoods = []
    for name in names:
        case = OBSERVATIONS[name]()
        differences = {peer: np.abs(call() - case.expected).max() for peer, call in case.peers.items()}
        for peer, difference in differences.items():
            require_agreement(case.work, peer, difference, case.tolerance)
        curve, x = case.prepared()
        require_agreement(case.work, "prepare", np.abs(curve(x) - case.system.flux(case.time)).max(), 1e-9)
        ours = [
            case.flux(),
            partial(curve, x),
            partial(curve.log_likelihood, x),
            partial(curve.log_likelihood, x, True),
            partial(case.system.prepare, case.time, case.free, *case.data()),
        ]
        flux, prepared, value, gradient, preparing, *theirs = interleaved([*ours, *case.peers.values()])
        best, peer = min(zip(theirs, case.peers, strict=True))
        row(
            case.work,
            f"{peer}, {readable(best)}",
            *(readable(flux), f"{best / flux:.1f}×"),
            *(readable(prepared), f"{best / prepared:.1f}×"),
            f"{differences[peer]:.0e}",
        )
        costs = [f"{readable(cost)}, {cost / prepared:.1f}×" for cost in (value, gradient, preparing)]
        likelihoods.append([case.work, str(len(x)), *costs])
    header("Work, over its prepared flux", "Entries of x", "Likelihood", "With its gradient", "Preparing")
    for cells in likelihoods:
        row(*cells)


def race(names):
    """Print the table of contests, and return jaxoplanet's time a sample at each degree."""
    header("Work", "starry-rs", "Peer", "Faster by", "Answers differ by")
    peer_times = {}
    for name in names:
        for contest in CONTESTS[name]():
            require_agreement(contest.work, contest.peer, contest.difference, contest.tolerance)
            ours, theirs = np.divide(interleaved([contest.ours, contest.theirs]), contest.samples)
            peer, ratio = f"{contest.peer}, {readable(theirs)}", f"{theirs / ours:.1f}×"
            row(contest.work, readable(ours), peer, ratio, f"{contest.difference:.0e}")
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
    known = [*OBSERVATIONS, *CONTESTS, *MEASURES]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(known)}")
    parser.add_argument("--plot", help="draw time against degree to this file")
    levels = _core.vector_levels()
    usual = "avx2" if "avx2" in levels else levels[-1]
    parser.add_argument("--level", choices=levels, default=usual, help=f"default: {usual}")
    arguments = parser.parse_args()
    names = arguments.names or known
    if unknown := set(names) - set(known):
        parser.error(f"unknown names: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", FutureWarning)
    starry_rs.set_num_threads(1)
    _core.set_vector_level(arguments.level)
    if arguments.level == "avx2" and "avx512" in levels:
        # Numba reads this when a peer first imports it.
        os.environ["NUMBA_CPU_NAME"] = "haswell"
    print(f"starry-rs {starry_rs.__version__} with {arguments.level}")

    peer_times = {}
    if chosen := [name for name in names if name in OBSERVATIONS]:
        whole_curves(chosen)
    if chosen := [name for name in names if name in CONTESTS]:
        peer_times = race(chosen)
    if chosen := [name for name in names if name in MEASURES]:
        header("Measure", "Result")
        for name in chosen:
            for cells in MEASURES[name]():
                row(*cells)
    if arguments.plot:
        plot(arguments.plot, peer_times)


if __name__ == "__main__":
    main()
