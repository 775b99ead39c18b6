//! Descriptors, as routines read them.

use crate::key::{ImageKey, SamplerKey};
use crate::sampler::Sampler;
use crate::view::View;

/// What routines read of a descriptor, of any type. All zeros is the null descriptor.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Descriptor {
    /// A buffer's first byte, or the table of an image or texel buffer view.
    pub address: u64,
    /// The sampler's table; for a buffer, how many bytes it has past its range, in the low half.
    pub sampler: u64,
    /// The [`ImageKey`] of a view; a buffer's size in bytes, below 2^31, in the low half.
    pub image_key_or_size: u64,
    pub sampler_key: SamplerKey,
}

impl Descriptor {
    pub fn buffer(address: u64, size_bytes: u32) -> Self {
        Self::range_of_buffer(address, size_bytes, u32::MAX)
    }

    /// A dynamic offset may move the range over the `spare_bytes` that follow it. Any further, and it is cut short.
    pub fn range_of_buffer(address: u64, size_bytes: u32, spare_bytes: u32) -> Self {
        Self { address, sampler: spare_bytes.into(), image_key_or_size: size_bytes.into(), ..Self::default() }
    }

    /// Sets the image half, and leaves the sampler alone. `None` is the null view.
    pub fn set_view(&mut self, view: Option<&View>) {
        let (address, ImageKey(key)) = view.map_or_else(Default::default, |view| (view.table_address(), view.key()));
        (self.address, self.image_key_or_size) = (address, key);
    }

    pub fn set_sampler(&mut self, sampler: &Sampler) {
        (self.sampler, self.sampler_key) = (sampler.table_address(), sampler.key());
    }
}
