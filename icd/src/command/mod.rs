//! Command buffers. A `vkCmd*` function turns its arguments into plain values, and records a closure over them that
//! the queue's [`Executor`] runs.
//!
//! A closure shares the objects that it names, or holds only addresses. Memory behind an address, descriptor sets
//! included, is read when the queue runs, and the valid usage rules keep it alive while the command buffer is pending.

pub mod bind;
pub mod buffer;
pub mod draw;
pub mod dynamic;
mod executor;
mod explained;
mod list;
pub mod pool;
pub mod query;
pub mod rendering;
pub mod subpass;
pub mod sync;
pub mod transfer;

pub use buffer::Recorder;
pub use executor::Executor;
pub use rendering::color_words;

pub type CommandList = list::List<Executor>;
