//! The profile of the primary's spectral lines.

// Each module depends only on those above it.
mod star;

mod means;

use std::sync::atomic::{AtomicBool, Ordering};

use means::Means;
use star::Star;

use super::plan::{Plan, Question};
use super::samples::Samples;
use super::{Output, System};
use crate::error::{Error, Result, require, require_length};
use crate::map::{Grid, Reader, Reading};
use crate::number::Real;
use crate::parallel::{self, Control, Feed, Job, Shape};
use crate::table::zeros;

/// The most widths of a line that v sin i may be. The work grows in proportion.
const SHARPEST: f64 = 1e4;
/// The most orbits and turns of a map that one exposure may cover.
const MOST_CYCLES: f64 = 1e4;

/// A line profile, or one of its derivatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ProfileOutput {
    /// As for a light curve. [`Output::Flux`] is the profile itself.
    Of(Output),
    /// With respect to the velocity at which it is read.
    Velocity,
    /// With respect to the line's width.
    Width,
}

/// Which line profiles to compute. Speeds are in m/s, and times in days.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ProfileRequest<'a> {
    /// A time that is not finite gives NaN.
    pub time: &'a [f64],
    /// Positive away from us, in any order.
    pub velocity: &'a [f64],
    /// The standard deviation of the Gaussian line of each point of the surface.
    pub width: f64,
    /// The time that each profile is the mean over, for each or one for all. The default is 0.
    pub exposure: &'a [f64],
    /// The velocity of the line's centre, for each time or one for all. The default is 0.
    pub centre: &'a [f64],
    /// The rows of the result. The default is the profile alone.
    pub outputs: &'a [ProfileOutput],
    /// Whether each profile ends with one more value: its integral over all velocities.
    pub integral: bool,
}

impl<'a> ProfileRequest<'a> {
    /// The profile at these instants, in the primary's own frame.
    pub fn new(time: &'a [f64], velocity: &'a [f64], width: f64) -> Self {
        let outputs = &[ProfileOutput::Of(Output::Flux)];
        Self { time, velocity, width, exposure: &[0.0], centre: &[0.0], outputs, integral: false }
    }
}

impl System {
    /// The profile of a spectral line, per m/s, of shape times × velocities × bands.
    ///
    /// It is the integral, over the primary's light in view, of a unit Gaussian about the velocity of each
    /// point. Its integral over velocity is the primary's flux. It is right to 1e-10 of its peak.
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter, System};
    ///
    /// let star = Body::primary(Map::new(0)?).with(Parameter::Vsini, 50e3)?;
    /// let profile = System::new(vec![star])?.line_profile(&[0.0], &[0.0], 100.0)?;
    /// // The profile of a uniform disk is half an ellipse.
    /// assert!((profile[0] * 50e3 - 2.0 / std::f64::consts::PI).abs() < 1e-5);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`line_profile_into`](Self::line_profile_into), or if there is no memory for the result.
    #[inline]
    pub fn line_profile(&self, time: &[f64], velocity: &[f64], width: f64) -> Result<Vec<f64>> {
        let mut out = zeros(&[time.len(), velocity.len(), self.bands])?;
        let request = ProfileRequest::new(time, velocity, width);
        self.line_profile_into(&request, &mut out, &Control::default())?;
        Ok(out)
    }

    /// Fills `out`, of shape outputs × times × velocities × bands. See [`line_profile`](Self::line_profile).
    ///
    /// # Errors
    ///
    /// If the width is not above 0 or is under 1e-4 of v sin i, and as for
    /// [`evaluate_into`](Self::evaluate_into).
    // Inlining leaves the kernels of light curves, which a plan can call, to the crate that uses this.
    #[inline]
    pub fn line_profile_into(
        &self,
        request: &ProfileRequest,
        out: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let ProfileRequest { time, width, exposure, centre, .. } = *request;
        let spin = self.bodies[0].velocity;
        let speed = spin.vsini.abs() * (1.0 - spin.shear).abs().max(1.0);
        require((1e-100..1e100).contains(&width), "width", width, "finite and above 0")?;
        require(
            speed <= SHARPEST * width,
            "width",
            width,
            "at least 1e-4 of vsini, and both are in m/s",
        )?;
        for (name, values) in [("exposure_time", exposure), ("centre", centre)] {
            require_length(name, values.len(), if values.len() == 1 { 1 } else { time.len() })?;
        }

        let mut outputs = vec![Output::Flux];
        let mut place = |output: &ProfileOutput| match *output {
            ProfileOutput::Of(Output::Flux) => (0, Reading::Value),
            ProfileOutput::Velocity => (0, Reading::ByVelocity),
            ProfileOutput::Width => (0, Reading::ByWidth),
            ProfileOutput::Of(output) => {
                outputs.push(output);
                (outputs.len() - 1, Reading::Value)
            }
        };
        let rows: Vec<_> = request.outputs.iter().map(&mut place).collect();
        let plan = Plan::new(self, Question { averaged: true, ..Question::new(&outputs) })?;
        for &days in exposure.iter().filter(|days| !days.is_nan()) {
            let is_allowed =
                days >= 0.0 && days.is_finite() && days * plan.cycles_per_day <= MOST_CYCLES;
            require(
                is_allowed,
                "exposure_time",
                days,
                "from 0 to 10,000 orbits and turns of a map",
            )?;
        }

        let grid = Grid::new(width, speed);
        let star = |band| Star::new(self, &plan, band, width, &grid);
        let stars = (0..self.bands).map(star).collect::<Result<_>>()?;
        let job = Profiles { request, stars, grid, rows, unfinished: AtomicBool::new(false) };
        let width = (request.velocity.len() + usize::from(request.integral)) * self.bands;
        if width == 0 {
            return require_length("the output", out.len(), 0);
        }
        parallel::run(
            &job,
            Shape { rows: job.rows.len(), samples: time.len(), width },
            out,
            control,
        )?;
        if job.unfinished.into_inner() { Err(Error::ContactsNotFound) } else { Ok(()) }
    }
}

struct Profiles<'a> {
    request: &'a ProfileRequest<'a>,
    /// One for each band.
    stars: Vec<Star<'a>>,
    grid: Grid,
    /// For each row of the result: the output of the plan that it reads, and how.
    rows: Vec<(usize, Reading)>,
    unfinished: AtomicBool,
}

impl Job<f64> for Profiles<'_> {
    fn chunk(&self, _lanes: usize) -> usize {
        4
    }

    /// Each time has nodes of its own, so the samples are not computed side by side.
    fn run<T: Real<Scalar = f64>>(&self, feed: &mut dyn Feed<'_, f64>) {
        self.fill(feed);
    }
}

impl Profiles<'_> {
    #[inline(never)]
    fn fill(&self, feed: &mut dyn Feed<'_, f64>) {
        let ProfileRequest { time, velocity, exposure, centre, integral, .. } = *self.request;
        let (samples, size, bands) =
            (Samples { time, exposure }, self.grid.len(), self.stars.len());
        let (mut means, mut light) = (Means::new(), Vec::new());
        // For each way of reading: the centre that it was last aimed at.
        let mut readers: [(Option<f64>, Reader); 3] = Default::default();
        while let Some(mut chunk) = feed.next() {
            for (place, sample) in chunk.samples.clone().enumerate() {
                let when = [samples.time(sample), samples.exposure(sample)];
                let (centre, width) = (centre[sample.min(centre.len() - 1)], chunk.width);
                for (band, star) in self.stars.iter().enumerate() {
                    if !(when[0] + when[1]).is_finite() {
                        light = vec![f64::NAN; star.plan.outputs.len() * size];
                    } else if means.fill(star, when, &mut light, &mut || feed.stopped()).is_err() {
                        return self.unfinished.store(true, Ordering::Relaxed);
                    }
                    for (&(output, reading), out) in self.rows.iter().zip(&mut chunk.rows) {
                        let (aimed, reader) = &mut readers[reading as usize];
                        if aimed.replace(centre) != Some(centre) {
                            self.grid.aim(velocity, centre, reading, reader);
                        }
                        let (light, out) =
                            (&light[output * size..][..size], &mut out[place * width..][..width]);
                        let slots = out[band..].iter_mut().step_by(bands);
                        slots.zip(reader.read(light)).for_each(|(slot, value)| *slot = value);
                        if integral {
                            let whole = f64::from(reading == Reading::Value);
                            out[width - bands + band] = light.iter().sum::<f64>() * whole;
                        }
                    }
                }
            }
        }
    }
}
