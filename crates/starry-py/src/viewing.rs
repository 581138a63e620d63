//! The flux and intensity of one map. Python allocates each result, and these functions fill it.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadwriteArrayDyn};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};
use starry_core::{Control, Error, Map, MapOutput, Places, Result, Scalar, Views};

use crate::body::Body;
use crate::errors::raise;
use crate::outputs::{self, Run};
use crate::running::{SURE_TO_FIT, filled, in_32_digits, run, widened};

fn slices<'a>(arrays: &'a [PyReadonlyArray1<f64>]) -> PyResult<Vec<&'a [f64]>> {
    arrays.iter().map(|array| Ok(array.as_slice()?)).collect()
}

/// Theta, the series after it, and the source.
type Parts<'a, S> = (&'a [S], Vec<&'a [S]>, Option<[&'a [S]; 3]>);

/// Splits off the first series, and the source's three from the end if `reflected`.
fn split<S, V: AsRef<[S]>>(series: &[V], reflected: bool) -> Result<Parts<'_, S>> {
    let mut rest: Vec<&[S]> = series.iter().map(V::as_ref).collect();
    let source = rest.last_chunk().copied().filter(|_| reflected);
    rest.truncate(rest.len().saturating_sub(if reflected { 3 } else { 0 }));
    if rest.is_empty() {
        return Err(Error::Inconsistent("theta is missing".into()));
    }
    Ok((rest.remove(0), rest, source))
}

fn observe<S: Scalar>(
    map: &Map<S>,
    series: &[impl AsRef<[S]>],
    reflected: bool,
    outputs: &[MapOutput],
    out: &mut [S],
    control: &Control,
) -> Result<()> {
    let (theta, occultors, source) = split(series, reflected)?;
    let mut views = Views::new(theta).with_occultors(occultors.as_chunks().0);
    views.source = source;
    map.evaluate_into(&views, outputs, out, control)
}

/// `series` holds theta, the three of each occultor and, if `reflected`, the three of the source.
///
/// In 32 digits, and if `rest` is asked for, returns what rounding took from each number of `out`.
#[pyfunction]
fn map_flux<'py>(
    py: Python<'py>,
    state: &Body,
    series: Vec<PyReadonlyArray1<f64>>,
    reflected: bool,
    runs: Vec<Run>,
    mut out: PyReadwriteArrayDyn<f64>,
    rest: bool,
) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
    let (series, out) = (slices(&series)?, out.as_slice_mut()?);
    let (map, outputs) = (state.map_on_sky()?, outputs::for_map(&runs).map_err(raise)?);
    if !state.multi {
        return run(py, |control| observe(&map, &series, reflected, &outputs, out, control))
            .map(|()| None);
    }
    let wide = run(py, |control| {
        let series = series.into_iter().map(widened).collect::<Result<Vec<_>>>()?;
        in_32_digits(out, |out| observe(&map.cast(), &series, reflected, &outputs, out, control))
    })?;
    Ok(rest.then(|| PyArray1::from_iter(py, wide.into_iter().map(|value| value.parts().1))))
}

/// The flux at the `views`, which are theta, xo, yo and ro, in one step. That spares a short call half of its time.
/// It is None unless everything is plain: numbers, and float64 arrays whose result is sure to fit in memory;
/// and a lone map or a primary that is a sphere of one band.
#[pyfunction]
fn quick_map_flux<'py>(
    py: Python<'py>,
    state: &Body,
    views: [Bound<'py, PyAny>; 4],
) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
    let (mut numbers, mut arrays) = ([0.0; 4], [const { None }; 4]);
    for (place, view) in views.iter().enumerate() {
        if view.is_exact_instance_of::<PyFloat>() || view.is_exact_instance_of::<PyInt>() {
            let Ok(number) = view.extract() else { return Ok(None) };
            numbers[place] = number;
        } else if let Ok(array) = view.cast_exact::<PyArray1<f64>>() {
            arrays[place] = Some(array.try_readonly()?);
        } else {
            return Ok(None);
        }
    }
    let mut series = numbers.each_ref().map(std::slice::from_ref);
    for (series, array) in series.iter_mut().zip(&arrays) {
        let Ok(values) = array.as_ref().map_or(Ok(*series), |array| array.as_slice()) else {
            return Ok(None);
        };
        *series = values;
    }
    let [theta, occultor @ ..] = series;
    let (body, occultors) = (&state.body, [occultor]);
    let views = Views::new(theta).with_occultors(&occultors);
    let is_plain = body.is_primary() && body.bands() == 1 && !body.is_ellipsoid() && !state.multi;
    let (true, Ok(length @ ..=SURE_TO_FIT)) =
        (is_plain && arrays.iter().any(Option::is_some), views.samples())
    else {
        return Ok(None);
    };
    let map = body.map();
    filled(py, length, |out, control| map.evaluate_into(&views, &[MapOutput::Flux], out, control))
        .map(Some)
}

fn sample<S: Scalar>(
    map: &Map<S>,
    quantity: &str,
    series: &[impl AsRef<[S]>],
    on_sky: bool,
    out: &mut [S],
    control: &Control,
) -> Result<()> {
    let (theta, coordinates, source) = split(series, series.len() > 3)?;
    let [first, second] =
        *coordinates.first_chunk().ok_or(Error::Inconsistent("a coordinate is missing".into()))?;
    let mut places = if on_sky { Places::on_sky } else { Places::on_surface }(first, second, theta);
    places.source = source;
    match quantity {
        "harmonics" => map.harmonics_into(&places, out, control),
        "positions" => map.positions_into(&places, out, control),
        _ => map.intensity_into(&places, out, control),
    }
}

/// `series` holds theta, two coordinates and perhaps the three of the source. `quantity` is
/// "intensity", "harmonics" or "positions".
#[pyfunction]
fn map_sample(
    py: Python<'_>,
    state: &Body,
    quantity: &str,
    series: Vec<PyReadonlyArray1<f64>>,
    on_sky: bool,
    mut out: PyReadwriteArrayDyn<f64>,
) -> PyResult<()> {
    let (series, out) = (slices(&series)?, out.as_slice_mut()?);
    let tilt_counts = on_sky || series.len() > 3 || quantity == "positions";
    let map = if tilt_counts { state.map_on_sky()? } else { state.body.map() };
    run(py, |control| {
        if !state.multi {
            return sample(&map, quantity, &series, on_sky, out, control);
        }
        let series = series.into_iter().map(widened).collect::<Result<Vec<_>>>()?;
        in_32_digits(out, |out| sample(&map.cast(), quantity, &series, on_sky, out, control))
            .map(drop)
    })
}

#[pyfunction]
fn map_darkening<'py>(
    state: &Body,
    mu: PyReadonlyArray1<'py, f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    Ok(PyArray1::from_vec(mu.py(), state.body.map().darkening(mu.as_slice()?).map_err(raise)?))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(map_flux, module)?)?;
    module.add_function(wrap_pyfunction!(quick_map_flux, module)?)?;
    module.add_function(wrap_pyfunction!(map_sample, module)?)?;
    module.add_function(wrap_pyfunction!(map_darkening, module)?)
}
