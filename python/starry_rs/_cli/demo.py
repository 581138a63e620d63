"""Simulate an eclipse of HD 189733b, and map the planet from it."""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np

from .._base.atomic import Content, user_path
from .._base.folders import Folder, digest
from .._fit import fit
from .._io import terminal
from .._io.simulate import simulate
from .._io.system_text import system_text
from .._io.write import write_table
from .._model.bodies import Primary, Secondary
from .._model.system import System
from .._report import files
from .._report.numbers import direction
from .._report.result import content_of
from .fit import announce, printed

_POINTS, _NOISE = 6000, 80e-6
_INPUTS = ("simulated.csv", "system.toml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=user_path,
        default="starry-rs-demo",
        metavar="DIR",
        help="the folder to write (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> None:
    folder = Folder(arguments.out)
    folder.check([*_INPUTS, *files.possible_names(True, False)])
    # The orbit is that of Luger et al. (2019), with times in days from mid-eclipse. The map is invented.
    planet = Secondary(lmax=1, r=0.155313, a=8.863, inc=85.71, porb=2.21858, t0=-1.10929)
    system = System(Primary(r_m=5.287e8), planet)
    unmapped = system_text(system)
    planet.y = [1.0, 0.1, 0.36, 0.17]
    planet.eclipse_depth = 3.4e-3
    columns = simulate(system, np.linspace(-0.3, 0.3, _POINTS), _NOISE, seed=0)
    result = fit(system, tuple(columns.values()))

    lat, lon, _ = planet.maximize()
    spot = result.to_dict()["maps"]["b"]["hot_spot"]
    rows = [
        ["Hot spot", "longitude", "latitude"],
        ["true", direction(lon, "EW"), direction(lat, "NS")],
        [
            "recovered",
            direction(spot["lon"], "EW", spot["lon_error"]),
            "not measured" if spot["lat"] is None else direction(spot["lat"], "NS", spot["lat_error"]),
        ],
    ]
    inputs: list[Content] = [partial(write_table, columns=columns, suffix=".csv", meta={}), unmapped.encode()]
    content, extra = content_of(result), dict(zip(_INPUTS, inputs, strict=True))
    written = files.save(content, folder, files.draw_pictures(content), digest("demo"), extra)
    print(f"The data are simulated: an invented map on HD 189733b's orbit, noise {_NOISE * 1e6:.0f} ppm.")
    print("", printed(result), "", *terminal.table(rows, indent=""), sep="\n")
    announce(arguments.out, [path.name for path in written])
