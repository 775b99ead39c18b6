//! Formats, image layouts, and the IR for packing, unpacking and sampling.
//!
//! Vulkan's plain enums name things here, but no Vulkan object does. Only this crate knows where a texel lies in memory.

mod compressed;
mod descriptor;
mod format;
mod image;
mod key;
mod layout;
mod operation;
mod ops;
mod pack;
mod recycled;
mod sampler;
mod srgb;
mod unpack;
mod view;

pub use compressed::ahead::decode_blocks;
pub use descriptor::Descriptor;
pub use format::{Format, Numeric};
pub use image::RoutineCache;
pub use key::{ImageKey, SamplerKey};
pub use layout::{ImageLayout, ImageShape, Surface};
pub use operation::{Bound, Dim, ImageOperation, ImageType, Lod};
pub use pack::{pack, pack_codes, store_texel};
pub use sampler::{Sampler, SamplerDescription};
pub use unpack::{load_element, load_texel, unpack, unpack_codes};
pub use view::{View, ViewDescription, YcbcrConversion};

/// Sets up this thread's caches, which the C runtime cannot do once memory has run out.
pub fn prepare_thread() {
    compressed::prepare_thread();
    image::prepare_thread();
}
