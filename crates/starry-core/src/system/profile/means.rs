//! The mean of the primary's light, on its grid of velocities, over an exposure.
//!
//! As for a light curve, an exposure is cut at its contacts, and panels are eased at those. A panel tries
//! Gauss's rules of rising order until two agree, and is otherwise halved.

use super::star::{Star, StarWorkspace};
use crate::number::add_scaled;
use crate::orbit::Moment;
use crate::quadrature::{Node, gauss};
use crate::system::contacts::{Contacts, Unfinished};

const ORDERS: [usize; 4] = [4, 6, 9, 14];
/// The most by which two rules may differ, over the peak of the light or of each derivative.
const TOLERANCE: f64 = 3e-11;
const DERIVATIVE_TOLERANCE: f64 = 1e-7;
/// The shortest panel, as a share of the interval between two cuts.
const SHORTEST: f64 = 1e-6;

pub(super) struct Means {
    rules: [&'static [Node<f64>]; 4],
    contacts: Contacts<f64>,
    star: StarWorkspace,
    instant: Vec<f64>,
}

impl Means {
    pub fn new() -> Self {
        let (contacts, star) = (Contacts::new(), StarWorkspace::new());
        Self { rules: ORDERS.map(gauss), contacts, star, instant: Vec::new() }
    }

    /// Fills `mean` with the grid of each output, unless told to `stop`.
    pub fn fill(
        &mut self,
        star: &Star,
        [time, exposure]: [f64; 2],
        mean: &mut Vec<f64>,
        stop: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        let mut cuts = vec![-0.5, 0.5];
        if exposure > 0.0 {
            self.contacts.find(&star.plan.motion, star.group, time, exposure, stop)?;
            cuts.extend(&self.contacts.found[0]);
        }
        let is_cut = cuts.len() > 2;
        if exposure == 0.0 || (!is_cut && star.only_turns(time, &mut self.star)) {
            star.light(&Moment { time, offset: 0.0 }, exposure, &mut self.star, mean);
            return Ok(());
        }
        star.plan.motion.add_passages(time, exposure, &mut cuts);
        cuts.sort_by(f64::total_cmp);
        // A panel of at most one cycle cannot hide a whole period from both of two rules.
        let parts = (star.plan.cycles_per_day * exposure).ceil().max(1.0);
        let mut open = Vec::new();
        for pair in cuts.windows(2).filter(|pair| pair[0] < pair[1]) {
            let count = (parts * (pair[1] - pair[0])).ceil();
            let part = |k: usize| [k as f64 / count, (k + 1) as f64 / count];
            open.extend((0..count as usize).map(|k| ([pair[0], pair[1] - pair[0]], part(k))));
        }

        *mean = vec![0.0; star.plan.outputs.len() * star.size];
        let mut peaks = vec![0.0; star.plan.outputs.len()];
        'panels: while let Some((interval @ [start, length], [low, high])) = open.pop() {
            if stop() {
                return Err(Unfinished);
            }
            let mut before = Vec::new();
            for rule in &self.rules {
                let mut sum = vec![0.0; mean.len()];
                for node in rule.iter() {
                    let s = low + (high - low) * node.at;
                    let (at, rate) = if is_cut {
                        (s * s * (3.0 - 2.0 * s), 6.0 * s * (1.0 - s))
                    } else {
                        (s, 1.0)
                    };
                    let moment = Moment { time, offset: exposure * (start + length * at) };
                    star.light(&moment, 0.0, &mut self.star, &mut self.instant);
                    add_scaled(&mut sum, node.weight * rate * (high - low) * length, &self.instant);
                    for (peak, row) in peaks.iter_mut().zip(self.instant.chunks(star.size)) {
                        *peak = row.iter().fold(*peak, |peak: f64, value| peak.max(value.abs()));
                    }
                }
                if !before.is_empty() && (high - low < SHORTEST || agree(&before, &sum, &peaks)) {
                    add_scaled(mean, 1.0, &sum);
                    continue 'panels;
                }
                before = sum;
            }
            let middle = (low + high) / 2.0;
            open.extend([(interval, [low, middle]), (interval, [middle, high])]);
        }
        Ok(())
    }
}

/// Whether two sums agree in each row, given the largest value that the row has had.
fn agree(first: &[f64], second: &[f64], peaks: &[f64]) -> bool {
    let size = first.len() / peaks.len();
    // The unhidden star has at least 1/size at some point. Rounding is relative to that, however little is in view.
    let floor = 1e-12 / size as f64;
    first.chunks(size).zip(second.chunks(size)).enumerate().all(|(row, (first, second))| {
        let limit = floor + peaks[row] * if row == 0 { TOLERANCE } else { DERIVATIVE_TOLERANCE };
        !first.iter().zip(second).any(|(a, b)| (a - b).abs() > limit)
    })
}
