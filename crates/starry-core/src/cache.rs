//! What is kept between calls: tables that depend only on a size, and a little scratch space.

use std::any::{Any, TypeId};
use std::cell::Cell;
use std::sync::{Arc, RwLock};

type Entry = (TypeId, usize, Arc<dyn Any + Send + Sync>);

/// Sorted by type and size.
static TABLES: RwLock<Vec<Entry>> = RwLock::new(Vec::new());

/// The table of type `V` for `size`.
///
/// The lock is never waited for, and a caller that finds it taken builds a table of its own. A
/// process forked while another thread held the lock would otherwise wait for ever.
pub(crate) fn table<V: Any + Send + Sync>(size: usize, build: impl FnOnce() -> V) -> Arc<V> {
    let key = (TypeId::of::<V>(), size);
    let find = |tables: &[Entry]| tables.binary_search_by_key(&key, |entry| (entry.0, entry.1));
    let found = TABLES.try_read().ok().and_then(|all| Some(all[find(&all).ok()?].2.clone()));
    if let Some(table) = found.and_then(|table| table.downcast().ok()) {
        return table;
    }
    let table = Arc::new(build());
    if let Ok(mut all) = TABLES.try_write()
        && let Err(place) = find(&all)
    {
        all.insert(place, (key.0, key.1, table.clone()));
    }
    table
}

thread_local! {
    static SPARE: Cell<Option<Box<dyn Any>>> = const { Cell::new(None) };
}

/// The scratch space that this thread last kept, if it is of this type.
pub(crate) fn take_spare<V: Any>() -> Option<Box<V>> {
    SPARE.try_with(Cell::take).ok()??.downcast().ok()
}

pub(crate) fn keep_spare(scratch: Box<dyn Any>) {
    // A thread that is ending has no next call.
    SPARE.try_with(|spare| spare.set(Some(scratch))).unwrap_or_default();
}
