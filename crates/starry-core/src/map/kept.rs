//! The plan for a map's plain flux, kept with the map.
//!
//! Making one takes longer than a light curve of a hundred points, and many calls of a fit change
//! only the orbit.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, RwLock};

use super::{Map, MapPlan, Wanted};
use crate::error::Result;
use crate::number::Scalar;

/// Shared by a map's clones. Its lock is never waited for, so a process that is forked while another thread
/// holds it cannot hang.
#[derive(Clone)]
pub(super) struct KeptPlan<S: Scalar>(Arc<RwLock<Option<Arc<MapPlan<S>>>>>);

impl<S: Scalar> Default for KeptPlan<S> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<S: Scalar> fmt::Debug for KeptPlan<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl<S: Scalar> Map<S> {
    /// A plan for some `bands`, seen with so many `occultors`, in reflected light if `reflected`.
    pub(crate) fn plan(
        &self,
        bands: Range<usize>,
        occultors: usize,
        reflected: bool,
        wanted: Wanted,
    ) -> Result<Arc<MapPlan<S>>> {
        let plain = bands.len() == self.bands && !reflected && wanted == Wanted::default();
        if plain && let Some(kept) = self.kept.0.try_read().ok().and_then(|kept| kept.clone()) {
            return Ok(kept);
        }
        let plan = Arc::new(MapPlan::new(self, bands, occultors, reflected, wanted)?);
        if plain && let Ok(mut kept) = self.kept.0.try_write() {
            *kept = Some(plan.clone());
        }
        Ok(plan)
    }
}
