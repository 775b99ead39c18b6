//! What the driver offers: one table each for commands, extensions, features, limits and properties.

pub mod commands;
#[cfg(test)]
mod document;
pub mod extensions;
pub mod features;
pub mod limits;
pub mod properties;
pub mod version;
