//! What is kept between calls: tables that depend only on a size, and a little scratch space.

use std::any::{Any, TypeId};
use std::cell::RefCell;

use once_cell::race::OnceBox;

type Key = (TypeId, usize);
type Table = dyn Any + Send + Sync;

struct Entry {
    key: Key,
    table: Box<Table>,
    next: OnceBox<Entry>,
}

/// Lists that only grow, by the size. They take no lock, so a process that is forked while another thread
/// builds a table cannot wait for ever.
static TABLES: [OnceBox<Entry>; 64] = [const { OnceBox::new() }; _];

/// The table of type `V` for `size`, which lasts as long as the process.
pub(crate) fn table<V: Any + Send + Sync>(size: usize, build: impl FnOnce() -> V) -> &'static V {
    let key = (TypeId::of::<V>(), size);
    let table = find(key).unwrap_or_else(|_| add(key, Box::new(build())));
    table.downcast_ref().expect("a table has the type of its key")
}

/// The table of this `key`, or else the end of its list.
fn find(key: Key) -> Result<&'static Table, &'static OnceBox<Entry>> {
    let mut place = &TABLES[key.1 % TABLES.len()];
    while let Some(entry) = place.get() {
        if entry.key == key {
            return Ok(&*entry.table);
        }
        place = &entry.next;
    }
    Err(place)
}

/// Keeps this `table`, unless another thread has just added its like. Returns the one that is kept.
fn add(key: Key, table: Box<Table>) -> &'static Table {
    let mut entry = Some(Box::new(Entry { key, table, next: OnceBox::new() }));
    loop {
        match find(key) {
            Ok(kept) => return kept,
            Err(end) => entry = entry.and_then(|entry| end.set(entry).err()),
        }
    }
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
