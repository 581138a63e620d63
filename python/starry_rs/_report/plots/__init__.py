"""The pictures of a fit. Importing this imports Matplotlib."""

from __future__ import annotations

from .corner import corner_figure
from .lightcurve import lightcurve_figure
from .mapping_signal import mapping_signal_figure
from .maps import map_figure, uncertainty_figure
from .scatter import scatter_figure
from .style import Plot
from .temperature import temperature_figure
from .transit_times import transit_times_figure
from .velocities import anomaly_figure, velocities_figure

#: What draws each picture that is saved.
FIGURES: dict[str, Plot] = {
    "lightcurve.png": lightcurve_figure,
    "scatter.png": scatter_figure,
    "velocities.png": velocities_figure,
    "anomaly.png": anomaly_figure,
    "transit_times.png": transit_times_figure,
    "map.png": map_figure,
    "mapping_signal.png": mapping_signal_figure,
    "temperature.png": temperature_figure,
    "corner.png": corner_figure,
    "map_uncertainty.png": uncertainty_figure,
}
