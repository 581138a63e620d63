//! Making maps and finding their extremes: `starry_core::surface` for Python.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use starry_core::surface::{self, Extreme, PixelOrder, Region};

use crate::running::run;

type Coefficients<'py> = PyResult<Bound<'py, PyArray1<f64>>>;

/// [`run`], for work that asks whether to stop far more often than the GIL should be taken.
fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&dyn Fn() -> bool) -> starry_core::Result<T> + Send,
) -> PyResult<T> {
    run(py, |control| work(&control.stop()))
}

/// [`interruptible`], for work that makes a map.
fn coefficients(
    py: Python<'_>,
    work: impl FnOnce(&dyn Fn() -> bool) -> starry_core::Result<Vec<f64>> + Send,
) -> Coefficients<'_> {
    interruptible(py, work).map(|y| PyArray1::from_vec(py, y))
}

#[pyfunction]
fn expand_image<'py>(
    pixels: PyReadonlyArray1<'py, f64>,
    columns: usize,
    degree: usize,
) -> Coefficients<'py> {
    let values = pixels.as_slice()?;
    coefficients(pixels.py(), |stop| surface::from_image(values, columns, degree, stop))
}

#[pyfunction]
fn expand_healpix<'py>(
    pixels: PyReadonlyArray1<'py, f64>,
    nested: bool,
    degree: usize,
) -> Coefficients<'py> {
    let values = pixels.as_slice()?;
    let order = if nested { PixelOrder::Nested } else { PixelOrder::Ring };
    coefficients(pixels.py(), |stop| surface::from_healpix(values, order, degree, stop))
}

#[pyfunction]
fn expand_gaussian(
    py: Python<'_>,
    degree: usize,
    sigma: f64,
    lat: f64,
    lon: f64,
) -> Coefficients<'_> {
    coefficients(py, |_| surface::gaussian(degree, sigma, lat, lon))
}

#[pyfunction]
fn expand_cap(py: Python<'_>, degree: usize, radius: f64, lat: f64, lon: f64) -> Coefficients<'_> {
    coefficients(py, |_| surface::cap(degree, radius, lat, lon))
}

#[pyfunction]
fn smoothed(y: PyReadonlyArray1<'_, f64>, sigma: f64) -> Coefficients<'_> {
    let mut copy = y.as_array().to_vec();
    coefficients(y.py(), |_| surface::smooth(&mut copy, sigma).map(|()| copy))
}

/// The latitude, longitude and intensity of the brightest place, or else the dimmest: anywhere, or `between`
/// two latitudes and two longitudes, or `facing` any of some directions.
#[pyfunction]
#[pyo3(signature = (y, brightest, *, between = None, facing = None))]
fn extreme(
    y: PyReadonlyArray1<'_, f64>,
    brightest: bool,
    between: Option<[[f64; 2]; 2]>,
    facing: Option<Vec<[f64; 3]>>,
) -> PyResult<(f64, f64, f64)> {
    let copy = y.as_array().to_vec();
    let region = between
        .map(|[lat, lon]| Region::between(lat, lon))
        .or(facing.map(|all| Region::facing(&all)));
    let Extreme { lat, lon, intensity } =
        interruptible(y.py(), |stop| match (region.transpose()?, brightest) {
            (None, true) => surface::maximum(&copy, stop),
            (None, false) => surface::minimum(&copy, stop),
            (Some(region), true) => surface::maximum_in(&copy, &region, stop),
            (Some(region), false) => surface::minimum_in(&copy, &region, stop),
        })?;
    Ok((lat, lon, intensity))
}

/// The rates of the coefficients about x, then about y and then about z.
#[pyfunction]
fn rotation_rates(y: PyReadonlyArray1<'_, f64>) -> Coefficients<'_> {
    let copy = y.as_array().to_vec();
    coefficients(y.py(), |_| Ok(surface::rotation_rates(&copy)?.concat()))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(expand_image, module)?)?;
    module.add_function(wrap_pyfunction!(expand_healpix, module)?)?;
    module.add_function(wrap_pyfunction!(expand_gaussian, module)?)?;
    module.add_function(wrap_pyfunction!(expand_cap, module)?)?;
    module.add_function(wrap_pyfunction!(smoothed, module)?)?;
    module.add_function(wrap_pyfunction!(rotation_rates, module)?)?;
    module.add_function(wrap_pyfunction!(extreme, module)?)
}
