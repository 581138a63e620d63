"""The arrays that `System.show` draws: tracks on the sky, each body's face, and the light curve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array, whole_number
from .._draw.render import Frames, band_index, one_band, oriented_like, render
from .._draw.scene import Scene
from .._draw.silhouettes import Silhouette
from .._engine.coefficients import read_table
from .._engine.record import Record, record_of
from .._engine.views import to_outline
from .assembly import Assembly, Parameters, track

_MOST_CLOSE_UPS = 8
_POINTS_ON_A_TRACK = 2000
_CIRCLE = np.column_stack([np.cos(np.radians(np.arange(360))), np.sin(np.radians(np.arange(360)))])


def build_scene(
    assembly: Assembly, parameters: Parameters, time: Array, flux: Array, frames: int, res: int, band: int
) -> Scene:
    """The scene of a system whose light curve at `time` is `flux`."""
    time = time.ravel()
    order = np.argsort(time)
    order = order[np.isfinite(time[order])]
    if order.size == 0:
        raise ValueError("there is nothing to animate: time has no finite value")
    flux = np.reshape(flux, (time.size, -1))
    band = band_index(band, flux.shape[1])
    time, flux = time[order], flux[order, band]

    count = min(whole_number("frames", frames, 1), time.size)
    shown = np.linspace(0, time.size - 1, count).round().astype(int)
    records = assembly.varied(parameters)
    core = assembly.core(records)
    places = track(core, len(records), time[shown])
    positions, angles = places[:3], places[3]
    radii = [float(np.resize(record.state.get("r"), band + 1)[band]) for record in records]

    tracks = []
    for place in range(len(records)):
        end = min(time[-1], time[0] + _longest_period(assembly, records, place))
        tracks.append(track(core, len(records), np.linspace(time[0], end, _POINTS_ON_A_TRACK))[:2, place])
    faces = []
    for place in range(min(len(records), _MOST_CLOSE_UPS)):
        is_lit = place > 0 and radii[place] > 0
        source = (positions[:, 0] - positions[:, place]) / radii[place] if is_lit else None
        faces.append(_faces(assembly.as_in_system(records, place), angles[place], source, res, band))
    silhouettes: dict[int, Silhouette] = {}
    ellipsoids = {}
    for place in range(len(records)):
        state = assembly.as_in_system(records, place).state
        if state.is_ellipsoid:
            ellipsoids[place] = state, angles[place]
        if state.is_ellipsoid and not place:
            edges = [[_CIRCLE @ to_outline(state, 0.0).T]] * count
            silhouettes[place] = Silhouette(edges, 1.0)
        elif state.edges(band, 0.0):
            edges = [list(map(np.array, state.edges(band, theta))) for theta in angles[place]]
            silhouettes[place] = Silhouette(edges, state.get("ring_opacity")[0])
    names = list(assembly.names)
    return Scene(time, flux, shown.tolist(), names, radii, positions, tracks, faces, silhouettes, ellipsoids)


def _longest_period(assembly: Assembly, records: Sequence[Record], place: int) -> float:
    """The time after which a body's track shows little that is new."""
    if place == 0:
        return max((record.state.get("porb")[0] for record in records[1:]), default=0.0)
    period, parent = records[place].state.get("porb")[0], records[place].parent
    parent_place = 0 if parent is None else assembly.records.index(record_of(parent))
    return max(period, _longest_period(assembly, records, parent_place)) if parent_place else period


def _faces(record: Record, theta: Array, source: Array | None, res: int, band: int) -> Array:
    """A body's emitted plus reflected light in each frame. One with neither shows its `y`."""
    surface, luminosity = one_band(record.state, band % record.state.bands)
    emitted = render(surface, res, "ortho", Frames.of(theta, None, None, None))
    albedo = record.albedo_state()
    if source is None or albedo is None:
        return emitted * (luminosity or 1.0)
    reflector = oriented_like(record.state, read_table(albedo, "y")[:, band % albedo.bands])
    return emitted * luminosity + render(reflector, res, "ortho", Frames.of(theta, *source))
