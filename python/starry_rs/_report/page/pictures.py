"""The pictures that are saved with a result, inside the page and with captions."""

from __future__ import annotations

import base64
import struct
from typing import NamedTuple

#: The title and the caption of each picture. One that is not here is titled after its file.
CAPTIONS = {
    "lightcurve.png": (
        "Light curve",
        "The data with the fitted systematics divided out, the model, and the residuals. Where there are "
        "many points, dark ones are means of bins. Light curves with the same model are stacked.",
    ),
    "events.png": ("Transits and eclipses", "A close-up of each event, with all its visits stacked."),
    "raw.png": (
        "Raw data",
        "Each light curve in time, as it was observed. The model includes the systematics. Below it is "
        "what the model leaves, with any Gaussian process that was fitted to that.",
    ),
    "velocities.png": (
        "Radial velocities",
        "The velocities in time, and folded on each orbit without the other planets or any Gaussian process. "
        "Error bars include the jitter.",
    ),
    "anomaly.png": ("Rossiter-McLaughlin anomaly", "The velocities through the transit, less the orbits."),
    "profiles.png": (
        "Line profiles",
        "The mean line, and then each profile less that of a star with no planet, spot or map. A planet's "
        "shadow and a star's spots show as trails. Grey points were not fitted.",
    ),
    "transit_times.png": ("Transit times", "Each transit's time, less that of the best linear ephemeris."),
    "spots.png": (
        "Spots",
        "The star as it is seen when a planet crosses each spot, with the planet's outline and the band that "
        "it sweeps. A spot that nothing crosses is shown when it is nearest to the middle of the disk.",
    ),
    "scatter.png": (
        "Noise",
        "The scatter of the residuals against the size of the bins that they are averaged in. White noise "
        "follows the line. Points above it mean correlated noise, and errors that are too small.",
    ),
    "map.png": (
        "Map",
        "The brightness of the surface, with its hot spot. On a planet, longitude 0 faces the star, and east "
        "is positive. After sampling it is the mean of the posterior. Places that were never in view are "
        "faded.",
    ),
    "mapping_signal.png": (
        "Mapping signal",
        "The data, in bins, and the map's model, each less the model of a uniform disk whose brightness is a "
        "Fourier series in phase. Ingress and egress are shaded. If the eclipse shows the map, the data "
        "there follow the curve and not zero.",
    ),
    "temperature.png": (
        "Temperature",
        "The map as brightness temperatures, and its profiles along the equator and along the hot spot's "
        "meridian, with 68% intervals. The intervals hold only if the model does.",
    ),
    "map_uncertainty.png": ("Uncertainty of the map", "The standard deviation of the map, place by place."),
    "corner.png": ("Posterior", "The distribution of each parameter, and of each pair."),
    "spectrum.png": (
        "Spectrum",
        "What was fitted in each band against its wavelength, with 68% intervals. Dark bars leave out "
        "the error that all bands have in common. Where there are many bands, dark points are means of bins.",
    ),
    "images.png": (
        "All the light curves",
        "The data over each band's scale, the model with its systematics, and the residuals, from which no "
        "Gaussian process is taken. Upright stripes in the residuals are noise that the bands share. Grey "
        "samples were not fitted.",
    ),
    "band_scatter.png": (
        "Scatter of each band",
        "The scatter of the residuals beside the stated errors, and how many times more than white noise "
        "their means in bins scatter.",
    ),
    "white_light_curve.png": ("White light curve", "The weighted mean of the bands, with its own fit."),
}
# Pictures are drawn at 200 dots an inch. At this share of that, their letters are as large as a caption's.
_SCALE = 0.56


class Picture(NamedTuple):
    """A PNG file as the page's template takes it, with its size in CSS pixels."""

    name: str
    title: str
    caption: str
    width: int
    height: int
    base64: str


def captioned(name: str, png: bytes) -> Picture:
    """The PNG file of this name, with its title and caption."""
    title, caption = CAPTIONS.get(name, (name.removesuffix(".png").replace("_", " ").capitalize(), ""))
    # A PNG file's first chunk starts with its width and height.
    width, height = (round(_SCALE * pixels) for pixels in struct.unpack_from(">II", png, 16))
    return Picture(name, title, caption, width, height, base64.b64encode(png).decode())
