//! Many vectors in one call, shared among threads.

use std::cell::RefCell;
use std::sync::OnceLock;

use super::{Prepared, Query, evaluation};
use crate::error::{Error, Result};
use crate::number::{Real, VectorLevel};
use crate::parallel::{self, Control, Feed, Job, Shape};

pub(super) fn answer_each(
    prepared: &Prepared,
    query: Query,
    x: &[f64],
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let width = prepared.size(query);
    let job = Vectors { prepared, query, x, level: control.level, failure: OnceLock::new() };
    parallel::run(&job, Shape { rows: 1, samples: out.len() / width.max(1), width }, out, control)?;
    job.failure.into_inner().map_or(Ok(()), Err)
}

struct Vectors<'a> {
    prepared: &'a Prepared,
    query: Query<'a>,
    x: &'a [f64],
    level: VectorLevel,
    failure: OnceLock<Error>,
}

impl Job<f64> for Vectors<'_> {
    fn chunk(&self, _lanes: usize) -> usize {
        1
    }

    fn run<T: Real<Scalar = f64>>(&self, feed: &mut dyn Feed<'_, f64>) {
        let (entries, fluxes) = (self.prepared.start().len(), self.prepared.size(Query::Flux));
        while let Some(mut chunk) = feed.next().filter(|_| self.failure.get().is_none()) {
            let vector = chunk.samples.start;
            let query = match self.query {
                Query::Vjp(weights) if weights.len() > fluxes => {
                    Query::Vjp(&weights[vector * fluxes..][..fluxes])
                }
                query => query,
            };
            let feed = RefCell::new(&mut *feed);
            let interrupt = || feed.borrow_mut().stopped();
            let control = Control::new().with_level(self.level).with_interrupt(&interrupt);
            let x = &self.x[vector * entries..][..entries];
            if let Err(error) = evaluation::answer(self.prepared, query, x, chunk.rows[0], &control)
            {
                self.failure.get_or_init(|| error);
            }
        }
    }
}
