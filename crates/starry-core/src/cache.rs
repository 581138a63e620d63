//! What is kept between calls: tables that depend only on a size, and a little scratch space.

use std::any::{Any, TypeId};
use std::cell::RefCell;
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
    /// At most one of each type.
    static SPARES: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// The scratch space of this type that this thread last kept.
pub(crate) fn take_spare<V: Any>() -> Option<Box<V>> {
    let take = |spares: &RefCell<Vec<Box<dyn Any>>>| {
        let mut spares = spares.borrow_mut();
        let place = spares.iter().position(|spare| spare.is::<V>())?;
        Some(spares.swap_remove(place))
    };
    SPARES.try_with(take).ok()??.downcast().ok()
}

/// Keeps scratch space for this thread's next call, in place of any other of its type.
pub(crate) fn keep_spare<V: Any>(scratch: Box<V>) {
    drop(take_spare::<V>());
    // A thread that is ending has no next call.
    SPARES.try_with(|spares| spares.borrow_mut().push(scratch)).unwrap_or_default();
}
