//! The boundary with the application. Its pointers and handles become references here, and nowhere else.
//!
//! An entry point is a plain function whose parameter types say what the valid usage rules promise: `&Obj<Buffer>`
//! for a live handle, `&Valid<vk::BufferCreateInfo>` for a structure, `Array` for a counted pointer, `Out` for a
//! result. [`entry!`] wraps it in a C function, and checks that against the signature in the Vulkan registry.

mod handle;
mod output;
mod trampoline;
mod valid;

pub(crate) use handle::{Handle, Header, ICD_LOADER_MAGIC, Obj, Object, Shared, object};
pub use output::Out;
pub(crate) use trampoline::{Argument, VoidFunction, entry, erase, same_type, trampoline};
pub(crate) use valid::{Allocator, Array, Valid, field};
