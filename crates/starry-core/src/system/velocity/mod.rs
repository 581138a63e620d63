//! The primary's radial velocity: the pull of each orbit, and the anomaly of its spinning, partly hidden disk.
//!
//! The light of one band, weighted by velocity, is [a map of three bands](crate::map::Weighting). So the
//! integrals and their derivatives are those of a light curve, for a system that has this map on its primary.

mod anomaly;
mod instant;
mod plan;
mod samples;

use plan::VelocityPlan;

use super::curve::longest_exposure;

use super::{Output, Request, System};
use crate::error::{Error, Result, require_length};
use crate::interrupt::poll;
use crate::number::Scalar;
use crate::parallel::Control;
use crate::table::{Table, zeros};

impl<S: Scalar> System<S> {
    /// The primary's radial velocity at each instant, in each band: in m/s, and positive away from us.
    ///
    /// Each secondary adds [K](crate::Parameter::K) (cos(w + f) + e cos w). A primary that has a
    /// [v sin i](crate::Parameter::Vsini) adds the mean velocity of its light in view, which is the
    /// Rossiter-McLaughlin anomaly; or, if it has a [line width](crate::Parameter::LineWidth), the anomaly
    /// of Hirano et al. (2010). The light of the secondaries does not count.
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter, System};
    ///
    /// let star = Body::primary(Map::new(0)?).with(Parameter::Vsini, 5000.0)?;
    /// let planet = Body::secondary(Map::new(0)?).with(Parameter::K, 100.0)?;
    /// let velocity: Vec<f64> = System::new(vec![star, planet])?.velocity(&[-0.25, -0.0016])?;
    /// assert!((velocity[0] - 100.0).abs() < 1e-12);
    /// // The planet hides a hundredth of the light, halfway to the limb that approaches.
    /// assert!((velocity[1] - 26.4).abs() < 0.1);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`evaluate_velocity_into`](Self::evaluate_velocity_into), or if there is no memory for the result.
    pub fn velocity(&self, time: &[S]) -> Result<Vec<S>> {
        let mut velocity = zeros(&[time.len(), self.bands])?;
        self.evaluate_velocity_into(&Request::new(time), &mut velocity, &Control::default())?;
        Ok(velocity)
    }

    /// As [`evaluate_velocity_into`](Self::evaluate_velocity_into), into a new table with a row for each output.
    ///
    /// ```
    /// use starry_core::{Body, Control, Map, Output, Parameter, Request, System};
    ///
    /// let system = System::new(vec![Body::primary(Map::new(0)?), Body::secondary(Map::new(0)?)])?;
    /// let request = Request::new(&[0.25]).with_outputs(&[Output::Slope(1, Parameter::K)]);
    /// assert_eq!(system.evaluate_velocity(&request, &Control::new())?[[0, 0, 0]], -1.0);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The same, or if there is no memory for the table.
    pub fn evaluate_velocity(&self, request: &Request<S>, control: &Control) -> Result<Table<S>> {
        let shape = [request.outputs.len(), request.time.len(), self.bands];
        Table::filled(shape, |out| self.evaluate_velocity_into(request, out, control))
    }

    /// Fills `out`, of shape outputs × samples × bands, with the [`velocity`](Self::velocity) and its
    /// derivatives. [`Output::Flux`] stands for the velocity itself.
    ///
    /// The mean over an exposure is weighted by the primary's flux. While the primary is wholly
    /// hidden, the mean velocity of its light counts as zero.
    ///
    /// # Errors
    ///
    /// If the request is `per_body` or asks for a design matrix, if the primary's map is above degree
    /// 197, and as for [`evaluate_into`](Self::evaluate_into).
    pub fn evaluate_velocity_into(
        &self,
        request: &Request<S>,
        out: &mut [S],
        control: &Control,
    ) -> Result<()> {
        if request.per_body {
            return Err(Error::Inconsistent(
                "a velocity is the primary's, and has no rows for each body".into(),
            ));
        }
        let instant = [S::zero()];
        let samples = request.samples(&instant);
        let (rows, exposure) = (request.outputs.len(), longest_exposure(samples)?);
        let length = rows.saturating_mul(samples.time.len());
        require_length("the output", out.len(), length.saturating_mul(self.bands))?;
        // The derivatives need the velocity, whether or not it is asked for.
        let derivatives = request.outputs.strip_prefix(&[Output::Flux]).unwrap_or(request.outputs);
        let outputs = [&[Output::Flux], derivatives].concat();
        let fill = |band, out: &mut [S]| {
            let plan = VelocityPlan::new(self, band, &outputs, exposure > 0.0)?;
            samples::fill(&plan, samples, exposure, rows, out, control)
        };
        if self.bands == 1 {
            return fill(0, out);
        }
        let (mut one_band, stop) = (zeros(&[length])?, control.stop());
        for band in 0..self.bands {
            poll(&stop)?;
            fill(band, &mut one_band)?;
            for (slot, &value) in out.iter_mut().skip(band).step_by(self.bands).zip(&one_band) {
                *slot = value;
            }
        }
        Ok(())
    }
}
