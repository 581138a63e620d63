//! Splits a call into chunks, and shares them among threads when that is worth it.
//!
//! Threads live only as long as a call, so there is no pool for a forked process to inherit. They
//! start once the chunks done so far show that enough work is left, so they never slow a short call.

use std::fmt;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::Builder;
use std::time::{Duration, Instant};

use crate::error::{Error, Result, require_length};
use crate::number::{Real, Scalar, Task, VectorLevel};

/// How a call runs. Results do not depend on the number of threads.
///
/// ```
/// use std::sync::atomic::{AtomicBool, Ordering};
///
/// let cancelled = AtomicBool::new(false);
/// let interrupt = || cancelled.load(Ordering::Relaxed);
/// let control = starry_core::Control::new().with_threads(4).with_interrupt(&interrupt);
/// assert_eq!(control.threads, 4);
/// ```
///
/// The interrupt need not be `Sync`, so a `Control` stays on its thread. Make one in each.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Control<'a> {
    /// The most threads to use, the caller's included. The default is 1.
    pub threads: usize,
    /// The instructions for `f64`. The default is the best available, and one that is not
    /// available falls to the best below it.
    pub level: VectorLevel,
    /// Called on the caller's thread about 20 times a second. If it returns true, the call ends
    /// with [`Error::Interrupted`], and its output is left partly written.
    pub interrupt: Option<&'a dyn Fn() -> bool>,
}

impl Default for Control<'_> {
    fn default() -> Self {
        Self { threads: 1, level: VectorLevel::best(), interrupt: None }
    }
}

impl<'a> Control<'a> {
    /// One thread, the best instructions and no interrupt.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets [`threads`](Self::threads).
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Sets [`level`](Self::level).
    #[must_use]
    pub fn with_level(self, level: VectorLevel) -> Self {
        Self { level, ..self }
    }

    /// Sets [`interrupt`](Self::interrupt).
    #[must_use]
    pub fn with_interrupt(self, interrupt: &'a dyn Fn() -> bool) -> Self {
        Self { interrupt: Some(interrupt), ..self }
    }
}

impl fmt::Debug for Control<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Control")
            .field("threads", &self.threads)
            .field("level", &self.level)
            .field("interrupt", &self.interrupt.map(|_| format_args!("..")))
            .finish()
    }
}

/// The time that a chunk should take, in nanoseconds.
const CHUNK_TIME: f64 = 100_000.0;
/// The work left that pays for starting a thread, several times over.
const WORTH_A_THREAD: Duration = Duration::from_micros(600);

/// The shape of a result: row after row, each of `samples` × `width` numbers.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub rows: usize,
    pub samples: usize,
    pub width: usize,
}

/// Work on a range of samples.
pub(crate) trait Job<S: Scalar>: Sync {
    /// The samples in a chunk, given the lanes that they are computed in.
    fn chunk(&self, lanes: usize) -> usize;
    /// Fills chunks until there are none left.
    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>);
}

/// Whole batches of `lanes` samples that take about `CHUNK_TIME`, at `cost` nanoseconds a sample.
pub(crate) fn chunk_for<S: Scalar>(cost: f64, lanes: usize) -> usize {
    let slowdown = if S::EXTENDED { 300.0 } else { 32.0 / lanes as f64 };
    ((CHUNK_TIME / (cost * slowdown)) as usize / lanes).max(1) * lanes
}

pub(crate) trait Feed<'a, S> {
    fn next(&mut self) -> Option<Chunk<'a, S>>;
    /// Whether to abandon a chunk that is taking long.
    fn stopped(&mut self) -> bool;
}

/// Some samples' part of every row.
pub(crate) struct Chunk<'a, S> {
    pub samples: Range<usize>,
    pub width: usize,
    pub rows: Vec<&'a mut [S]>,
}

impl<'a, S: Scalar> Chunk<'a, S> {
    /// All of `values`, as the `samples` of rows of this `width`.
    pub fn new(values: &'a mut [S], samples: Range<usize>, width: usize) -> Self {
        let rows = values.chunks_mut((samples.len() * width).max(1)).collect();
        Self { samples, width, rows }
    }

    /// Writes the batch that starts at sample `at`, in the `bands` from the `first` on.
    #[inline(always)]
    pub fn put<T: Real<Scalar = S>>(&mut self, row: usize, at: usize, first: usize, bands: &[T]) {
        let (count, width) = (T::LANES.min(self.samples.end - at), self.width);
        let (out, next) =
            self.rows[row][(at - self.samples.start) * width..].split_at_mut(count * width);
        if width == 1 && count == T::LANES {
            out.copy_from_slice(bands[0].lanes());
            // The processor foresees a few streams of writes, but a gradient has dozens of rows.
            (0..T::LANES).step_by(8).for_each(|lane| prefetch(next.as_ptr().wrapping_add(lane)));
            return;
        }
        // Eight bands of a sample are a cache line, which is written whole.
        let (eights, rest) = bands.as_chunks::<8>();
        for (index, eight) in eights.iter().enumerate() {
            for i in 0..count {
                let line = &mut out[i * width + first + 8 * index..][..8];
                prefetch(line.as_ptr().wrapping_add(16));
                line.copy_from_slice(&std::array::from_fn::<S, 8, _>(|band| {
                    eight[band].lanes()[i]
                }));
            }
        }
        for (band, values) in (first + 8 * eights.len()..).zip(rest) {
            for i in 0..count {
                out[i * width + band] = values.lanes()[i];
            }
        }
    }

    fn split_off(&mut self, count: usize) -> Option<Self> {
        let (start, count) = (self.samples.start, count.min(self.samples.len()));
        self.samples.start += count;
        let head =
            |row: &mut &'a mut [S]| row.split_off_mut(..count * self.width).unwrap_or_default();
        let last = self.samples.is_empty();
        let rows = if last {
            std::mem::take(&mut self.rows)
        } else {
            self.rows.iter_mut().map(head).collect()
        };
        (count > 0).then_some(Self { samples: start..start + count, rows, width: self.width })
    }
}

#[inline(always)]
fn prefetch<S>(_address: *const S) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is only a hint and may name any address, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// What the threads of a call share.
struct Queue<'a, S> {
    rest: Mutex<Chunk<'a, S>>,
    stop: AtomicBool,
}

/// Starts more threads, once the time that the first chunks took shows that they are worth it.
struct Recruiter<'a> {
    start: Instant,
    /// The most threads, the caller's included.
    threads: usize,
    spawn: &'a dyn Fn(),
}

impl Recruiter<'_> {
    /// Returns whether it started any, given the numbers of chunks `done` and `left`.
    fn recruit(&self, done: usize, left: usize) -> bool {
        let shares =
            self.start.elapsed().div_duration_f64(WORTH_A_THREAD) * left as f64 / done as f64;
        let threads = self.threads.min(shares as usize + 1).min(left);
        (1..threads).for_each(|_| (self.spawn)());
        threads > 1
    }
}

/// One thread's part in a call. Only the caller's has a recruiter and an interrupt.
struct Worker<'q, 'a, S, J> {
    job: &'q J,
    queue: &'q Queue<'a, S>,
    /// The samples in a chunk.
    chunk: usize,
    recruiter: Option<Recruiter<'q>>,
    interrupt: Option<&'q dyn Fn() -> bool>,
}

impl<S: Scalar, J: Job<S>> Task<S> for Worker<'_, '_, S, J> {
    type Output = ();
    fn run<T: Real<Scalar = S>>(mut self) {
        self.chunk = self.job.chunk(T::LANES);
        self.job.run::<T>(&mut self);
    }
}

impl<'a, S: Scalar, J> Feed<'a, S> for Worker<'_, 'a, S, J> {
    fn next(&mut self) -> Option<Chunk<'a, S>> {
        let mut rest = self.queue.rest.lock().ok()?;
        let left = rest.samples.clone();
        let chunk = rest.split_off(self.chunk)?;
        drop(rest);
        // A call of one chunk never reads the clock again.
        if left.start == 0 {
            return Some(chunk);
        }
        let (done, left) = (left.start / self.chunk, left.len().div_ceil(self.chunk));
        self.recruiter.take_if(|recruiter| recruiter.recruit(done, left));
        if self.stopped() { None } else { Some(chunk) }
    }

    fn stopped(&mut self) -> bool {
        if self.interrupt.is_some_and(|interrupt| interrupt()) {
            self.queue.stop.store(true, Ordering::Relaxed);
        }
        self.queue.stop.load(Ordering::Relaxed)
    }
}

/// Fills `out` with the result of `job`.
pub(crate) fn run<S: Scalar, J: Job<S>>(
    job: &J,
    shape: Shape,
    out: &mut [S],
    control: &Control,
) -> Result<()> {
    let length = shape.rows.saturating_mul(shape.samples).saturating_mul(shape.width);
    require_length("the output", out.len(), length)?;
    VectorLevel::cap().map_err(|error| Error::Inconsistent(error.to_string()))?;
    if out.is_empty() {
        return Ok(());
    }
    let rest = Mutex::new(Chunk::new(out, 0..shape.samples, shape.width));
    let (queue, level) = (&Queue { rest, stop: AtomicBool::new(false) }, control.level);
    let worker = || Worker { job, queue, chunk: 0, recruiter: None, interrupt: None };
    let interrupt = control.stop();
    // One thread with no interrupt never reads the clock, which some targets do not have.
    if control.threads <= 1 {
        S::dispatch(level, Worker { interrupt: Some(&interrupt), ..worker() });
    } else {
        std::thread::scope(|scope| {
            // If no thread can be had, those that there are do the work.
            let spawn =
                || drop(Builder::new().spawn_scoped(scope, || S::dispatch(level, worker())));
            let recruiter =
                Recruiter { start: Instant::now(), threads: control.threads, spawn: &spawn };
            let recruiter = Some(recruiter);
            S::dispatch(level, Worker { recruiter, interrupt: Some(&interrupt), ..worker() });
        });
    }
    if queue.stop.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
}
