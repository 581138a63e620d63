//! The rows of a result, as Python names them.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use starry_core::{Error, MapOutput, Output, Result, SpotPart};

use crate::errors::raise;

/// Consecutive rows of one kind: the kind, the body, the first index or epoch, and the count.
pub type Run = (PyBackedStr, usize, i32, i32);

fn expand<T>(runs: &[Run], row: impl Fn(&str, usize, i32) -> Result<T>) -> Result<Vec<T>> {
    let row = &row;
    runs.iter()
        .flat_map(|(kind, body, first, count)| {
            (*first..first.saturating_add(*count)).map(move |i| row(kind, *body, i))
        })
        .collect()
}

/// An index that is not an epoch. The core refuses the one that a negative number becomes.
pub fn place(index: i32) -> usize {
    usize::try_from(index).unwrap_or(usize::MAX)
}

/// The part of a spot that a name such as "spot_lat" means.
pub fn spot_part(name: &str) -> Option<SpotPart> {
    SpotPart::ALL.into_iter().find(|part| part.name() == name)
}

fn of_map(kind: &str, index: i32) -> Result<MapOutput> {
    let index = place(index);
    Ok(match kind {
        "flux" => MapOutput::Flux,
        "theta" => MapOutput::Theta,
        "inc" => MapOutput::Inc,
        "obl" => MapOutput::Obl,
        "occultors" => [MapOutput::OccultorX, MapOutput::OccultorY, MapOutput::OccultorRadius]
            [index % 3](index / 3),
        "source" if index < 3 => {
            [MapOutput::SourceX, MapOutput::SourceY, MapOutput::SourceZ][index]
        }
        "y" => MapOutput::Y(index),
        "u" => MapOutput::U(index),
        "q" => MapOutput::Q(index),
        "spots" => MapOutput::Spot(index / 4, SpotPart::ALL[index % 4]),
        _ => {
            let part = spot_part(kind)
                .ok_or_else(|| Error::Inconsistent(format!("a map has no {kind:?}")))?;
            MapOutput::Spot(index, part)
        }
    })
}

pub fn for_map(runs: &[Run]) -> Result<Vec<MapOutput>> {
    expand(runs, |kind, _, index| of_map(kind, index))
}

/// The rows of a system's result. Reading their names takes as long as a short light curve, so Python keeps them.
#[pyclass(frozen, module = "starry_rs._core")]
pub struct Outputs(Vec<Output>);

#[pymethods]
impl Outputs {
    #[new]
    fn new(runs: Vec<Run>) -> PyResult<Self> {
        for_system(&runs).map(Self).map_err(raise)
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }
}

impl Outputs {
    /// The rows that are `wanted`, or else the flux alone.
    pub fn or_flux(wanted: Option<&Self>) -> &[Output] {
        wanted.map_or(&[Output::Flux], |wanted| &wanted.0)
    }
}

pub fn for_system(runs: &[Run]) -> Result<Vec<Output>> {
    expand(runs, |kind, body, index| {
        Ok(match kind {
            "flux" => Output::Flux,
            "time" => Output::Time,
            "design" => Output::Design(body, place(index)),
            "albedo" => Output::Albedo(body, place(index)),
            "outline" => Output::Outline(body, place(index)),
            "ttv" => Output::Ttv(body, index),
            "y" | "u" | "q" => Output::Map(body, of_map(kind, index)?),
            _ if kind.starts_with("spot") => Output::Map(body, of_map(kind, index)?),
            _ => Output::Slope(body, kind.parse()?),
        })
    })
}
