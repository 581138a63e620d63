//! A system's line profiles.

use numpy::PyReadwriteArrayDyn;
use pyo3::prelude::*;
use starry_core::{ProfileOutput, ProfileRequest};

use crate::errors::raise;
use crate::outputs::{self, Run};
use crate::running::run;
use crate::system::{Input, System, days};

fn rows(runs: &[Run]) -> starry_core::Result<Vec<ProfileOutput>> {
    let mut rows = Vec::new();
    for run in runs.chunks(1) {
        match &*run[0].0 {
            "velocity" => rows.push(ProfileOutput::Velocity),
            "width" => rows.push(ProfileOutput::Width),
            _ => rows.extend(outputs::for_system(run)?.into_iter().map(ProfileOutput::Of)),
        }
    }
    Ok(rows)
}

/// Fills `out` with rows of profiles. `line` holds the velocities, the line's centres and its width.
#[pyfunction]
fn line_profile(
    system: &System,
    time: Input,
    exposure: Option<Input>,
    line: (Input, Input, f64),
    runs: Vec<Run>,
    integral: bool,
    mut out: PyReadwriteArrayDyn<f64>,
) -> PyResult<()> {
    let (outputs, out) = (rows(&runs).map_err(raise)?, out.as_slice_mut()?);
    let mut request = ProfileRequest::new(time.as_slice()?, line.0.as_slice()?, line.2);
    (request.exposure, request.centre) = (days(exposure.as_ref())?, line.1.as_slice()?);
    (request.outputs, request.integral) = (&outputs, integral);
    run(time.py(), |control| system.system.line_profile_into(&request, out, control))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(line_profile, module)?)
}
