"""How starry-rs compares with itself: more bands, gradients, threads and samples; memory and start-up.

Each function yields rows of what was measured, and the figure.
"""

import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import starry_rs
from contests import HD_189733B, IMPACT, ORBIT, POINTS, RADIUS, U, chord, dense_map, in_transit
from starry_rs import Primary, Secondary, System
from timing import interleaved, readable

PRELUDE = """
import time
import numpy as np

def memory(name="VmHWM"):
    return next(1024 * int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(name))

def transit():
    from starry_rs import Primary, Secondary, System
    return System(Primary(u=[0.4, 0.26]), Secondary(a=15, porb=3.5))
"""


def fresh(code):
    """The numbers that `code` prints in a new process."""
    done = subprocess.run([sys.executable, "-c", PRELUDE + code], capture_output=True, text=True, check=True)
    return [float(word) for word in done.stdout.split()]


def transit():
    return System(Primary(u=U), Secondary(r=RADIUS, ecc=0.3, **ORBIT))


def bands():
    time, y = np.linspace(-0.045, 0.045, 10_000), dense_map(2).y
    one, many = (System(Primary(), Secondary(2, count, y=y, L=3e-3, **HD_189733B)) for count in (1, 100))
    single, hundred = interleaved([partial(one.flux, time), partial(many.flux, time)])
    yield "100 bands of a degree-2 eclipse, over one", f"{hundred / single:.1f}×"


def gradients():
    flux = partial(dense_map(5).flux, np.linspace(0, 60, POINTS), chord(POINTS), IMPACT, RADIUS)
    plain, full = interleaved([flux, partial(flux, gradient=True)])
    yield "A degree-5 `Map.flux` with gradients, over without", f"{full / plain:.1f}×"


def threads():
    def on(count, call):
        starry_rs.set_num_threads(count)
        return call()

    system = transit()
    work = {
        f"{count:,} points of a transit": partial(system.flux, in_transit(system, count))
        for count in (100, 10_000, 4_000_000)
    }
    work["100,000 points at degree 10"] = partial(dense_map(10).flux, 30, chord(POINTS), IMPACT, RADIUS)
    for name, call in work.items():
        one, two = interleaved([partial(on, 1, call), partial(on, 2, call)], rounds=15)
        yield f"Two threads over one, {name}", f"{one / two:.2f}×"
    starry_rs.set_num_threads(1)


def lengths():
    system, counts = transit(), [10**4, 10**5, 10**6, 10**7]
    seconds = interleaved([partial(system.flux, in_transit(system, count)) for count in counts], rounds=5)
    each = np.divide(seconds, counts)
    yield "Time a sample at 1e4, 1e5, 1e6 and 1e7 samples", ", ".join(map(readable, each))


def memory():
    if not Path("/proc/self/status").exists():
        return
    (peak,) = fresh(
        "s = transit(); start = memory(); f = s.flux(np.linspace(-0.1, 0.1, 10**7)); print(memory() - start)"
    )
    yield "Peak memory of `flux` at 1e7 samples, over input and output", f"{peak / 16e7:.2f}×"
    (peak,) = fresh("""
s, time = transit(), np.linspace(-0.1, 100, 10**7)
flux, error = np.ones_like(time), np.full_like(time, 1e-3)
start = memory()
curve = s.prepare(time, ["b.r", "b.a", "b.inc", "b.t0", "b.porb", "A.u"], flux, error, exposure_time=1e-3)
curve.log_likelihood(curve.start, gradient=True)
model = curve(curve.start)
print(memory() - start)""")
    yield "What a prepared curve, its gradient and its flux add, over input and output", f"{peak / 32e7:.2f}×"
    (growth,) = fresh("""
s, t = transit(), np.linspace(-0.1, 0.1, 10)
for count in (10_000, 1_000_000):
    start = memory("VmRSS")
    for i in range(count):
        s.bodies[1].r = 0.1 + 1e-9 * i
        s.flux(t)
print(memory("VmRSS") - start)""")
    yield "Memory gained over a million small calls", f"{growth / 1e3:.0f} kB"
    seconds, peak = fresh("""
start = time.perf_counter()
from starry_rs import Map, set_num_threads
set_num_threads(1)
Map(100, y=np.cos(np.arange(101**2)) / 101, inc=70).flux(np.arange(1000), np.linspace(-1, 1, 1000), 0.3, 0.1)
print(time.perf_counter() - start, memory())""")
    figure = f"{readable(seconds)}, {peak / 1e6:.0f} MB"
    yield "A new process: a degree-100 map and 1000 occultations", figure


def startup():
    code = """
start = time.perf_counter()
transit().flux(np.linspace(-0.1, 0.1, 100))
print(time.perf_counter() - start)"""
    seconds = statistics.median(fresh(code)[0] for _ in range(7))
    yield "Import and first light curve, beyond importing NumPy", readable(seconds)


MEASURES = {measure.__name__: measure for measure in (bands, gradients, threads, lengths, memory, startup)}
