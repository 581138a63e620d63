//! A prepared curve at one vector.

use super::free::{Derivative, Model};
use super::ttv::TtvDerivatives;
use super::{Prepared, Query, Rows};
use crate::error::{Error, ErrorKind, Result};
use crate::parallel::Control;
use crate::system::body::in_band;
use crate::system::curve::{Curve, Shortcut};
use crate::system::fill::fill;
use crate::system::plan::Question;
use crate::system::runs::Runs;
use crate::system::sums::{Summand, sum};
use crate::system::tabulation::{Accuracy, NODES_OF_AN_EVENT};
use crate::system::{Data, Output};

/// So few instants never pay for a table, and their windows are as quick to find one by one as by blocks.
const FEW_FOR_BLOCKS: usize = 2 * NODES_OF_AN_EVENT;

/// Fills `out` for the vector `x`, which may be out of range.
pub(super) fn answer(
    prepared: &Prepared,
    query: Query,
    x: &[f64],
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let is_likelihood = matches!(query, Query::LogLikelihood | Query::LogLikelihoodGradient);
    if is_likelihood && prepared.observed.is_none() {
        return Err(Error::Inconsistent("a likelihood needs data, and none were given".into()));
    }
    match in_range(prepared, query, x, out, control) {
        Err(error) if error.kind() == ErrorKind::Parameter && is_likelihood => {
            out.fill(0.0);
            out[0] = f64::NEG_INFINITY;
        }
        Err(error) if error.kind() == ErrorKind::Parameter => out.fill(f64::NAN),
        result => return result,
    }
    Ok(())
}

pub(super) fn shortcuts(prepared: &Prepared, x: &[f64]) -> Result<Vec<Shortcut>> {
    Ok(Evaluation::new(prepared, x, &[Output::Flux], &Control::default())?.curve.shortcuts())
}

fn in_range(
    prepared: &Prepared,
    query: Query,
    x: &[f64],
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let evaluation = |outputs| Evaluation::new(prepared, x, outputs, control);
    match query {
        Query::Flux => evaluation(&[Output::Flux])?.flux(out),
        Query::Jacobian(entries) => {
            let rows = Rows::new(entries.iter().map(|&entry| prepared.parameters.free[entry]));
            Evaluation::new(prepared, x, &rows.outputs, control)?.jacobian(&rows, out)
        }
        Query::Vjp(weights) => evaluation(&prepared.rows.outputs)?.vjp(weights, out),
        Query::LogLikelihood => evaluation(&[Output::Flux])?.log_likelihood(out),
        Query::LogLikelihoodGradient => evaluation(&prepared.rows.outputs)?.log_likelihood(out),
    }
}

struct Evaluation<'a> {
    prepared: &'a Prepared,
    model: Model,
    curve: Curve<f64>,
    /// Whole blocks of samples. All others are the curve's baseline.
    visited: Runs,
    control: &'a Control<'a>,
}

impl<'a> Evaluation<'a> {
    fn new(
        prepared: &'a Prepared,
        x: &[f64],
        outputs: &[Output],
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let (model, count) = (prepared.parameters.at(x)?, prepared.time.len());
        let question = Question { observable: prepared.observable, ..Question::new(outputs) };
        let mut curve =
            Curve::new(&model.system, question, count, prepared.longest_exposure, control)?;
        if prepared.in_order {
            curve.take_in_order(&prepared.time);
        }
        let windows =
            curve.windows.as_ref().filter(|_| count > FEW_FOR_BLOCKS || curve.is_averaged());
        let near = windows.map(|windows| prepared.blocks.meeting(windows, control.level));
        // Making a table takes about twice as long as its instants, and longer if no half of it is an image.
        let times = if curve.plan.symmetries.mirrored { 2 } else { 3 };
        if near.as_ref().is_some_and(|near| curve.tables_pay(near.count(), count, times)) {
            curve.tabulate(Accuracy::prepared(curve.is_averaged()), control)?;
        }
        let visited =
            near.filter(|_| curve.skipping().is_some()).unwrap_or_else(|| Runs::all(count));
        Ok(Self { prepared, model, curve, visited, control })
    }

    fn fill(&self, spare: &[usize], out: &mut [f64]) -> Result<()> {
        fill(&self.curve, self.prepared.samples(), &self.visited, spare, out, self.control)
    }

    fn flux(&self, out: &mut [f64]) -> Result<()> {
        self.fill(&[], out)?;
        self.apply_scale(out);
        Ok(())
    }

    fn apply_scale(&self, row: &mut [f64]) {
        match self.model.scale() {
            [1.0] => {}
            &[scale] => row.iter_mut().for_each(|value| *value *= scale),
            scales => {
                row.iter_mut().zip(scales.iter().cycle()).for_each(|(value, scale)| *value *= scale)
            }
        }
    }

    /// Each output is computed in the row of the first entry that takes it, and shared out from there.
    fn jacobian(&self, rows: &Rows, out: &mut [f64]) -> Result<()> {
        let bands = self.curve.plan.bands;
        let length = self.prepared.time.len() * bands;
        let (mut homes, mut spare) = (vec![0], Vec::new());
        for (row, &(_, output)) in (1..).zip(&rows.entries) {
            if output == Some(homes.len()) { homes.push(row) } else { spare.push(row) }
        }
        self.fill(&spare, out)?;

        // An output's own row comes before those that copy it, so it is changed after them.
        for (entry, &(free, output)) in rows.entries.iter().enumerate().rev() {
            let (before, rest) = out.split_at_mut((entry + 1) * length);
            let row = &mut rest[..length];
            match (free.derivative(), output.map(|output| homes[output])) {
                (Derivative::Scale, _) => row.copy_from_slice(&before[..length]),
                (_, None) => row.fill(0.0),
                (_, Some(home)) => {
                    if home <= entry {
                        row.copy_from_slice(&before[home * length..][..length]);
                    }
                    self.apply_scale(row);
                }
            }
            if let Some(band) = free.band() {
                for sample in row.chunks_mut(bands) {
                    sample[..band].fill(0.0);
                    sample[band + 1..].fill(0.0);
                }
            }
        }
        self.apply_scale(&mut out[..length]);
        if let Some(derivatives) = self.ttv_derivatives(rows)? {
            derivatives.write_jacobian(self.model.scale(), &mut out[length..], length);
        }
        Ok(())
    }

    fn ttv_derivatives(&self, rows: &Rows) -> Result<Option<TtvDerivatives<'_>>> {
        let (entries, samples) =
            (rows.entries.iter().map(|entry| entry.0), self.prepared.samples());
        TtvDerivatives::new(entries, &self.model, &self.curve, samples, &self.visited, self.control)
    }

    fn sum(&self, samples: &Runs, summand: Summand<f64>) -> Result<Vec<f64>> {
        sum(&self.curve, self.prepared.samples(), samples, summand, self.control)
    }

    fn vjp(&self, weights: &[f64], out: &mut [f64]) -> Result<()> {
        let (bands, rows) = (self.curve.plan.bands, self.curve.rows);
        let mut sums = self.sum(&self.visited, Summand::Weighted(weights))?;
        if self.curve.skipping().is_some() {
            for band in 0..bands {
                let gaps = self.visited.gaps(self.prepared.time.len());
                let weight = gaps
                    .map(|gap| band_sum(&weights[gap.start * bands..gap.end * bands], band, bands));
                self.curve.add_baseline(band, weight.sum(), &mut sums[..rows * bands]);
            }
        }
        // The first row is the derivative by the scale, and the others are yet to be scaled.
        sums.copy_within(..bands, rows * bands);
        self.apply_scale(&mut sums[..rows * bands]);
        self.gather_gradient(&sums, out);
        if let Some(derivatives) = self.ttv_derivatives(&self.prepared.rows)? {
            derivatives.write_vjp(weights, self.model.scale(), out);
        }
        Ok(())
    }

    /// Fills `out` with the value, and any room after that with the gradient.
    fn log_likelihood(&self, out: &mut [f64]) -> Result<()> {
        let Some(observed) = &self.prepared.observed else { return Ok(()) };
        let (flux, scale, bands) = (&observed.flux[..], self.model.scale(), self.curve.plan.bands);
        let (mut sums, mut value);
        match &observed.fixed_errors {
            None => {
                let data =
                    Data { flux, error: &observed.error, scale, jitter: self.model.jitter() };
                value = 0.0;
                sums =
                    self.sum(&Runs::all(self.prepared.time.len()), Summand::Likelihood(&data))?;
            }
            Some(fixed_errors) => {
                let (weights, derivatives) = (&fixed_errors.weights[..], out.len() > 1);
                value = fixed_errors.normalisation;
                sums = self.sum(
                    &self.visited,
                    Summand::FixedErrors { flux, weights, scale, derivatives },
                )?;
                for band in (0..bands).filter(|_| self.curve.skipping().is_some()) {
                    let (level, scale) = (self.curve.baseline[band], in_band(scale, band));
                    let [chi_squared, pull] =
                        fixed_errors.unvisited(&self.visited, band, scale * level);
                    let (rows, noise) = sums.split_at_mut(self.curve.rows * bands);
                    let likelihood = rows[band] - 0.5 * chi_squared;
                    self.curve.add_baseline(band, scale * pull, rows);
                    rows[band] = likelihood;
                    noise[band] += level * pull;
                }
            }
        }
        value += sums[..bands].iter().sum::<f64>();
        out[0] = value;
        self.gather_gradient(&sums, &mut out[1..]);
        if out.len() > 1
            && let Some(derivatives) = self.ttv_derivatives(&self.prepared.rows)?
        {
            let data = Data { flux, error: &observed.error, scale, jitter: self.model.jitter() };
            derivatives.write_likelihood_gradient(&data, &mut out[1..]);
        }
        Ok(())
    }

    /// Gives each entry its bands of `sums`, in which the rows for the scale and the jitter come last.
    fn gather_gradient(&self, sums: &[f64], gradient: &mut [f64]) {
        let bands = self.curve.plan.bands;
        for (derivative, &(free, output)) in gradient.iter_mut().zip(&self.prepared.rows.entries) {
            let row = output
                .unwrap_or(self.curve.rows + usize::from(free.derivative() == Derivative::Jitter));
            let row = &sums[row * bands..][..bands];
            *derivative = free.band().map_or_else(|| row.iter().sum(), |band| row[band]);
        }
    }
}

/// The sum of one band, in parts that do not wait for one another.
fn band_sum(values: &[f64], band: usize, bands: usize) -> f64 {
    if bands > 1 {
        return values.iter().skip(band).step_by(bands).sum();
    }
    let (eights, rest) = values.as_chunks::<8>();
    let mut parts = [0.0; 8];
    for eight in eights {
        parts.iter_mut().zip(eight).for_each(|(part, value)| *part += value);
    }
    parts.iter().chain(rest).sum()
}
