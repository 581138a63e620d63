//! The results of every sample of a curve, shared among threads.

use super::curve::Curve;
use super::runs::Runs;
use super::samples::Samples;
use super::workspace::Workspace;
use crate::error::Result;
use crate::number::{Real, Scalar};
use crate::parallel::{self, Control, Feed, Job, Shape};

/// Fills `out`, of shape rows × samples × bands. Only the `candidates` can be in a window.
///
/// The curve's rows go into those of `out` in order, passing over the `spare` ones.
#[inline(never)]
pub(super) fn fill<S: Scalar>(
    curve: &Curve<S>,
    samples: Samples<S>,
    candidates: &Runs,
    spare: &[usize],
    out: &mut [S],
    control: &Control,
) -> Result<()> {
    let rows = curve.rows + spare.len();
    let shape = Shape { rows, samples: samples.time.len(), width: curve.plan.bands };
    parallel::run(&Fill { curve, samples, candidates, spare }, shape, out, control)?;
    curve.check_finished()
}

struct Fill<'a, S: Scalar> {
    curve: &'a Curve<S>,
    samples: Samples<'a, S>,
    candidates: &'a Runs,
    /// In rising order.
    spare: &'a [usize],
}

impl<S: Scalar> Job<S> for Fill<'_, S> {
    fn chunk(&self, lanes: usize) -> usize {
        self.curve.chunk(lanes)
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        Workspace::<T>::with(self.curve, |workspace| {
            while let Some(mut chunk) = feed.next() {
                for &row in self.spare.iter().rev() {
                    chunk.rows.remove(row);
                }
                let samples = self.samples.slice(chunk.samples.clone());
                workspace.classify(self.curve, samples, self.candidates.within(chunk.samples));
                workspace.fill(self.curve, samples, &mut chunk.rows, &mut || feed.stopped());
            }
        });
    }
}
