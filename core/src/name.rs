//! The names that an application gives its objects, for messages and reports.

use std::sync::Arc;

use parking_lot::Mutex;

/// An object's name, which can change at any time. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Name(Arc<Mutex<String>>);

impl Name {
    /// The empty string removes the name.
    pub fn set(&self, name: String) {
        *self.0.lock() = name;
    }

    /// The application's own text: it may hold control characters.
    pub fn get(&self) -> Option<String> {
        Some(self.0.lock().clone()).filter(|name| !name.is_empty())
    }
}
