//! Descriptor sets: flat memory, laid out as [`spirv_vs::SetLayout`] says, which shaders read when the queue runs.

pub mod layout;
mod memory;
pub mod pool;
pub mod set;
pub mod template;

pub use layout::SetLayout;
pub use memory::SetMemory;
pub use set::DescriptorSet;
pub use template::Template;
