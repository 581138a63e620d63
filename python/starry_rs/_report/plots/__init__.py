"""The pictures of a fit. Importing this imports Matplotlib."""

from __future__ import annotations

from collections.abc import Callable

from matplotlib.figure import Figure

from .corner import corner_figure
from .lightcurve import events_figure, lightcurve_figure
from .mapping_signal import mapping_signal_figure
from .maps import map_figure, uncertainty_figure
from .profiles import profiles_figure
from .raw import raw_figure
from .scatter import scatter_figure
from .spots import spots_figure
from .temperature import temperature_figure
from .transit_times import transit_times_figure
from .velocities import anomaly_figure, velocities_figure

#: What draws each picture that is saved, by the stem of its file.
FIGURES: dict[str, Callable[..., Figure]] = {
    "lightcurve": lightcurve_figure,
    "events": events_figure,
    "raw": raw_figure,
    "scatter": scatter_figure,
    "velocities": velocities_figure,
    "anomaly": anomaly_figure,
    "profiles": profiles_figure,
    "transit_times": transit_times_figure,
    "spots": spots_figure,
    "map": map_figure,
    "mapping_signal": mapping_signal_figure,
    "temperature": temperature_figure,
    "corner": corner_figure,
    "map_uncertainty": uncertainty_figure,
}
