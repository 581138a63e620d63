//! Interrupting work that runs on the caller's thread alone.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::parallel::Control;

/// The least time between two calls of the caller's interrupt, which may be slow.
const BETWEEN_POLLS: Duration = Duration::from_millis(50);

impl Control<'_> {
    /// The interrupt as the `stop` that the functions of [`surface`](crate::surface) take. However
    /// often that is asked, the interrupt is called about 20 times a second at most.
    ///
    /// ```
    /// use starry_core::{Control, surface};
    ///
    /// let control = Control::new().with_interrupt(&|| false);
    /// let hot_spot = surface::maximum(&[1.0, 0.0, 0.3, 0.3], &control.stop())?;
    /// assert!((hot_spot.lon - 45.0).abs() < 1e-12);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    pub fn stop(&self) -> impl Fn() -> bool {
        // The clock is not read without an interrupt, since some targets have none.
        let watch = self.interrupt.map(|interrupt| (interrupt, Cell::new(Instant::now())));
        move || match &watch {
            Some((interrupt, asked)) if asked.get().elapsed() > BETWEEN_POLLS => {
                asked.set(Instant::now());
                interrupt()
            }
            _ => false,
        }
    }
}

/// Ends the work if `stop` says so.
pub(crate) fn poll(stop: &dyn Fn() -> bool) -> Result<()> {
    if stop() { Err(Error::Interrupted) } else { Ok(()) }
}
