//! Items for one thread, in order.

use std::collections::VecDeque;

use host::sync::Monitor;

/// `None` once it is closed.
pub struct Inbox<T>(Monitor<Option<VecDeque<T>>>);

impl<T> Inbox<T> {
    pub fn new() -> Self {
        let items = Monitor::default();
        *items.lock() = Some(VecDeque::new());
        Self(items)
    }

    /// Tells whether the inbox is open. If not, the item is dropped.
    pub fn send(&self, item: T) -> bool {
        self.0.change(|items| items.as_mut().map(|items| items.push_back(item)).is_some())
    }

    /// The size of the block that would have to be allocated for this many more items.
    pub fn growth_bytes(&self, count: usize) -> usize {
        let items = self.0.lock();
        let full = items.as_ref().filter(|items| items.capacity() - items.len() < count);
        full.map_or(0, |items| 2 * (items.len() + count) * size_of::<T>())
    }

    /// Waits for an item. `None` once the inbox is closed.
    pub fn receive(&self) -> Option<T> {
        self.0.wait_until(None, |items| items.as_ref().is_none_or(|items| !items.is_empty())).as_mut()?.pop_front()
    }

    /// Drops the items that are waiting, and all later ones.
    pub fn close(&self) {
        drop(self.0.change(Option::take));
    }
}
