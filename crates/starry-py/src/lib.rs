//! `starry_rs._core`: the core for Python. It converts, and holds no mathematics.

mod body;
mod errors;
mod greens;
mod kepler;
mod matern;
mod outputs;
mod prepared;
mod profiles;
mod running;
mod surface;
mod system;
mod viewing;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("MAX_DEGREE", starry_core::MAX_DEGREE)?;
    module.add("RangeError", module.py().get_type::<errors::RangeError>())?;
    module.add_class::<body::Body>()?;
    module.add_class::<outputs::Outputs>()?;
    module.add_class::<prepared::Prepared>()?;
    module.add_class::<system::System>()?;
    greens::register(module)?;
    kepler::register(module)?;
    matern::register(module)?;
    profiles::register(module)?;
    running::register(module)?;
    surface::register(module)?;
    viewing::register(module)
}
