"""`BandResults`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .._base.arrays import Array
from .._base.choices import Choice
from .._base.messages import nearest
from .._base.pickling import PublicClass, pack_arrays, unpack_arrays
from .._draw.types import Axes, Figure
from .._report.result import FitResult
from .._report.sections import terminal_text
from .._report.spectrum import as_table
from . import page
from .content import BandContent
from .map_spectra import MapSpectra


class BandResults(Mapping[str, FitResult], metaclass=PublicClass):
    """The `FitResult` of each band that `fit_bands` fitted, by label. Print it for a table.

    A band's result is made when it is first asked for, in some milliseconds. Its errors are those with the
    white fit held: `spectrum` and `covariance` add what the bands share.

    Attributes
    ----------
    failures : dict of str
        Why each of the other bands was not fitted.
    wavelengths, wavelength_ranges : dict
        The centre, and the ends (low, high), of each band for which they are known, in µm.
    white : FitResult or None
        The fit of the white light curve, if `white` named anything.
    choices, warnings : list
        What the fit chose unasked, and its warnings, each once for all the bands.
    """

    def __init__(
        self,
        results: Mapping[str, FitResult],
        failures: Mapping[str, str],
        wavelengths: Mapping[str, float] | None = None,
        wavelength_ranges: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self._hold(BandContent.of_results(results, failures, wavelengths or {}, wavelength_ranges or {}))

    def _hold(self, content: BandContent) -> None:
        self._content, self._made = content, dict(content.results)
        self.failures, self.white, self.warnings = content.failures, content.white, content.warnings
        self.choices: list[Choice] = content.choices
        known = list(zip(content.table.labels, content.table.microns.tolist(), strict=True))
        self.wavelengths = {label: centre for label, (centre, *_) in known if centre > 0}
        self.wavelength_ranges = {label: (low, high) for label, (_, low, high) in known if low > 0}

    def __getitem__(self, label: str) -> FitResult:
        if label in self.failures:
            raise KeyError(f"band {label} failed: {self.failures[label]}")
        if label not in self._made:
            self._made[label] = self._content.result(label)
        return self._made[label]

    def __contains__(self, label: object) -> bool:
        return label in self._content.rows

    def __iter__(self) -> Iterator[str]:
        return iter(self._content.table.labels)

    def __len__(self) -> int:
        return len(self._content.table)

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`."""
        return self._content.report()

    def spectrum(self) -> Any:
        """Every free parameter against wavelength, with the depths, temperatures and hot spots.

        Returns
        -------
        astropy.table.Table
            A row for each band of known wavelength, in its order, with `band` and the wavelengths in µm. Each
            number, such as "b.r" or its square "b.transit_depth", has an `_error`, and the ends of its 68%
            interval as `_low` and `_high`. After sampling the values are medians. Where bands have errors in
            common, `_error_independent` is the rest. `rms` is the scatter of a band's relative residuals,
            and `red_noise` the factor by which their means scatter more than white noise would.
        """
        return as_table(self._content.table.spectrum_columns())

    def covariance(self, name: str) -> Array:
        """The covariance of one parameter between the bands, with what they share through the white fit.

        Parameters
        ----------
        name
            A number of `spectrum`, such as "b.transit_depth".

        Returns
        -------
        ndarray
            (bands, bands), in the order of `spectrum`. If no band has a wavelength, in that of the labels.
        """
        table = self._content.table
        if name not in table.estimates:
            raise KeyError(f"the bands have no {name!r}. {nearest(name, table.estimates)}")
        return (table.in_order_of_wavelength() if self.wavelengths else table).covariance(name)

    def phase_spectrum(self, phase: float, name: str | None = None) -> Any:
        """The flux of a mapped planet at one phase, with nothing hidden, in each band.

        Parameters
        ----------
        phase
            In orbits from mid-transit, so that 0.5 is the day side on a circular orbit.
        name
            The planet, if several were mapped.

        Returns
        -------
        astropy.table.Table
            The bands and wavelengths of `spectrum`, with `flux` and `flux_error` in units of the star's.
        """
        return MapSpectra(self._content, name).at_phase(phase)

    def region_spectrum(self, lat: float, lon: float, radius: float, name: str | None = None) -> Any:
        """The mean brightness of a circle on a mapped planet, in each band.

        Parameters
        ----------
        lat, lon, radius
            The circle's centre and its angular radius, in degrees.
        name
            The planet, if several were mapped.

        Returns
        -------
        astropy.table.Table
            As from `phase_spectrum`. `flux` is what the planet would give if all of it were as bright.
        """
        return MapSpectra(self._content, name).of_region(lat, lon, radius)

    def eigenspectra(self, groups: int, name: str | None = None) -> Any:
        """The spectra of the regions of a mapped planet that have like spectra (Mansfield et al. 2020).

        Parameters
        ----------
        groups
            The number of regions, into which the places that were in view are sorted.
        name
            The planet, if several were mapped.

        Returns
        -------
        astropy.table.Table
            As from `region_spectrum`, with `flux_1` and `flux_1_error` for the brightest region, and so on.
            Its `meta` has the `lat`, `lon`, `weight` and `group` of each place. The errors hold the regions.
        """
        return MapSpectra(self._content, name).of_groups(groups)

    def plot_spectrum(
        self, names: str | Sequence[str] | None = None, *, ax: Axes | Sequence[Axes] | None = None
    ) -> Figure:
        """Depths, temperatures and hot spots against wavelength, or the numbers of `spectrum` in `names`.

        Each `ax` gets one panel. Many bands are overlaid with their means in bins.
        """
        from .._report.plots.spectrum import spectrum_figure

        return spectrum_figure(self._content.table.spectrum_columns(), names=names, ax=ax)

    def plot_images(self) -> Figure:
        """The data, the model and the residuals, by time and wavelength."""
        from .._report.plots.bands import images_figure

        if not (cubes := page.cubes_of(self._content)):
            raise ValueError("there is no image, since no three bands have the same times")
        return images_figure(cubes)

    def plot_scatter(self) -> Figure:
        """The scatter of each band's residuals, beside its stated errors, and its factor of red noise."""
        from .._report.plots.bands import scatter_figure

        if not self:
            raise ValueError("no band was fitted")
        return scatter_figure((self._content.table, page.stated_errors(self._content)))

    def __str__(self) -> str:
        return terminal_text(page.printed_sections(self._content))

    def __repr__(self) -> str:
        return f"<BandResults: {len(self)} fitted, {len(self.failures)} failed>"

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = pack_arrays(self._content.state())
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(BandContent.from_state(unpack_arrays(state)))


def results_of(content: BandContent) -> BandResults:
    results = BandResults.__new__(BandResults)
    results._hold(content)  # noqa: SLF001
    return results
