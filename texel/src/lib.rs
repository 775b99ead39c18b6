//! Formats, image layouts, and the IR for packing, unpacking and sampling.
//!
//! Vulkan's plain enums name things here, but no Vulkan object does. Only this crate knows where a texel lies in memory.
#![allow(unused_variables, unsafe_code, dead_code)]

use ash::vk;
use lanes::{Atomic, Builder, Value};

// ---- format
/// A row of the format table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Format(u8);

/// How a format's channels are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Numeric {
    Unorm,
    Snorm,
    Uscaled,
    Sscaled,
    Uint,
    Sint,
    Ufloat,
    Sfloat,
    Srgb,
}

impl Format {
    /// `None` for a format that is not in the table.
    pub fn from_vk(format: vk::Format) -> Option<Self> {
        todo!()
    }
    pub fn to_vk(self) -> vk::Format {
        todo!()
    }
    /// Linear tiling, optimal tiling and buffer features.
    pub fn features(self) -> [vk::FormatFeatureFlags2; 3] {
        todo!()
    }
    pub fn aspects(self) -> vk::ImageAspectFlags {
        todo!()
    }
    /// Each aspect is stored as a plane of its own, in the format that this gives: `D16_UNORM`,
    /// `X8_D24_UNORM_PACK32` or `D32_SFLOAT` for depth, `S8_UINT` for stencil, a plain one for a YCbCr plane.
    pub fn plane_format(self, aspect: vk::ImageAspectFlags) -> Format {
        todo!()
    }
    pub fn block_bytes(self) -> u32 {
        todo!()
    }
    pub fn block_extent(self) -> [u32; 2] {
        todo!()
    }
    pub fn is_compressed(self) -> bool {
        todo!()
    }
    pub fn numeric(self) -> Numeric {
        todo!()
    }
    /// Bits of red (or depth, or stencil), green, blue and alpha; zero for a missing channel.
    pub fn channel_bits(self) -> [u8; 4] {
        todo!()
    }
    /// The 32-bit words that hold one texel of an uncompressed plane.
    pub fn words(self) -> usize {
        self.block_bytes().div_ceil(4) as usize
    }
    /// For each word, the bits that belong to the channels in `channels` (bit 0 is red).
    pub fn channel_mask(self, channels: u8) -> [u32; 4] {
        todo!()
    }
    /// The words of a clear value, which holds `f32` or integer bits as the format needs. Equal to `pack`.
    pub fn pack_constant(self, rgba: [u32; 4]) -> [u32; 4] {
        todo!()
    }
}

// ---- pack
/// A texel's `I32` words to RGBA: `I32` for integer formats and otherwise linear `F32`. Missing channels are 0, 0, 0, 1.
pub fn unpack(b: &mut Builder, format: Format, words: &[Value]) -> [Value; 4] {
    todo!()
}
/// The reverse of [`unpack`], with clamping and rounding. Words past `format.words()`, and unused bits, are zero.
pub fn pack(b: &mut Builder, format: Format, rgba: [Value; 4]) -> [Value; 4] {
    todo!()
}
/// Loads and unpacks the vertex attribute or texel at `address`, touching only its own bytes. A lane whose guard
/// fails unpacks zero words.
pub fn load_element(b: &mut Builder, format: Format, address: lanes::Address) -> [Value; 4] {
    todo!()
}

// ---- layout
/// What decides an image's layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageShape {
    pub format: Format,
    pub extent: [u32; 3],
    pub levels: u32,
    pub layers: u32,
    pub samples: u32,
    pub linear: bool,
}

/// Where each subresource of an image lies.
#[derive(Clone, Debug)]
pub struct ImageLayout {}

impl ImageLayout {
    /// `None` if the size overflows.
    pub fn new(shape: ImageShape) -> Option<Self> {
        todo!()
    }
    pub fn shape(&self) -> &ImageShape {
        todo!()
    }
    /// The index of the plane that holds an aspect.
    pub fn plane_index(&self, aspect: vk::ImageAspectFlags) -> usize {
        todo!()
    }
    pub fn plane_count(&self) -> usize {
        todo!()
    }
    /// A multiple of 64. It includes whatever slack wide loads need.
    pub fn plane_size_bytes(&self, plane: usize) -> u64 {
        todo!()
    }
    /// One level of the plane that starts at `plane_address`, with all its layers or depth slices.
    pub fn surface(&self, plane: usize, plane_address: u64, level: u32) -> Surface {
        todo!()
    }
}

/// One mip level of one plane in memory, or a buffer seen as one. Slices are array layers or depth. Texels are in rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Surface {
    pub address: u64,
    /// A plane's format. A view may replace it with another of the same block size.
    pub format: Format,
    /// Width and height in texels, and the count of slices.
    pub extent: [u32; 3],
    pub samples: u32,
    pub row_pitch_bytes: u64,
    pub slice_pitch_bytes: u64,
    /// Each sample of a slice is a whole picture of its own.
    pub sample_pitch_bytes: u64,
}

impl Surface {
    /// The address of the block at `x_blocks`, `y_blocks`.
    pub fn block_address(&self, x_blocks: u32, y_blocks: u32, slice: u32, sample: u32) -> u64 {
        todo!()
    }
    /// The same surface, starting at slice `first`.
    pub fn slices(self, first: u32, count: u32) -> Self {
        todo!()
    }
}

// ---- descriptor
/// What routines read of a descriptor, of any type. All zeros is the null descriptor.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Descriptor {
    /// A buffer's first byte, or the table of an image or texel buffer view.
    pub address: u64,
    /// The sampler's table.
    pub sampler: u64,
    /// The [`ImageKey`] of a view; a buffer's size in bytes, below 2^31, in the low half.
    pub image_key_or_size: u64,
    pub sampler_key: SamplerKey,
}

/// All about a view that generated code is specialised on. Zero is the null view.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ImageKey(pub u64);

/// All about a sampler that generated code is specialised on. Zero is no sampler.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SamplerKey(pub u64);

impl Descriptor {
    pub fn buffer(address: u64, size_bytes: u32) -> Self {
        Self { address, image_key_or_size: size_bytes.into(), ..Self::default() }
    }
    /// Sets the image half, and leaves the sampler alone. `None` is the null view.
    pub fn set_view(&mut self, view: Option<&View>) {
        todo!()
    }
    pub fn set_sampler(&mut self, sampler: &Sampler) {
        todo!()
    }
}

pub struct ViewDescription<'a> {
    pub layout: &'a ImageLayout,
    pub plane_addresses: [u64; 3],
    pub view_type: vk::ImageViewType,
    pub format: Format,
    pub components: vk::ComponentMapping,
    /// With no `REMAINING` counts. For a 2D view of a 3D image, the layers are depth slices.
    pub range: vk::ImageSubresourceRange,
    pub ycbcr: Option<YcbcrConversion>,
}

/// An image or texel buffer view, as shaders see it. Its table stays readable after it is dropped, so a stale
/// descriptor that no invocation uses does no harm.
pub struct View {}

impl View {
    pub fn of_image(description: &ViewDescription<'_>) -> Self {
        todo!()
    }
    pub fn of_buffer(address: u64, size_bytes: u64, format: Format) -> Self {
        todo!()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct YcbcrConversion {
    pub format: Format,
    pub model: vk::SamplerYcbcrModelConversion,
    pub range: vk::SamplerYcbcrRange,
    pub components: vk::ComponentMapping,
    pub chroma_offsets: [vk::ChromaLocation; 2],
    pub chroma_filter: vk::Filter,
}

#[derive(Clone, Copy, Debug)]
pub struct SamplerDescription {
    pub mag_filter: vk::Filter,
    pub min_filter: vk::Filter,
    pub mipmap_mode: vk::SamplerMipmapMode,
    pub address_modes: [vk::SamplerAddressMode; 3],
    pub lod_bias: f32,
    pub min_lod: f32,
    pub max_lod: f32,
    pub max_anisotropy: Option<f32>,
    pub compare: Option<vk::CompareOp>,
    /// RGBA as `f32` or integer bits, whichever the image's format needs.
    pub border_color: [u32; 4],
    pub unnormalized_coordinates: bool,
    pub reduction: vk::SamplerReductionMode,
    pub seamless_cube: bool,
}

/// A sampler, as shaders see it. Its table stays readable after it is dropped.
pub struct Sampler {}

impl Sampler {
    pub fn new(description: &SamplerDescription) -> Self {
        todo!()
    }
}

// ---- image operations
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dim {
    D1,
    D2,
    D3,
    Cube,
    Buffer,
}

/// The type of an image, as the shader declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageType {
    pub dim: Dim,
    pub arrayed: bool,
    pub multisampled: bool,
    /// Results and written texels are `I32`, not `F32`.
    pub integer: bool,
    /// Written by shaders, so loads may not be merged or moved.
    pub storage: bool,
}

/// A descriptor in a routine. With its key known (and then a uniform address), the operation is inlined; without,
/// the address may vary between lanes, and a routine from the [`RoutineCache`] is called for each distinct one.
#[derive(Clone, Copy, Debug)]
pub struct Bound<Key> {
    /// `I64`: the address of a [`Descriptor`], readable in every lane.
    pub descriptor: Value,
    pub key: Option<Key>,
}

#[derive(Clone, Copy, Debug)]
pub enum Lod {
    /// From the differences within each quad, with an optional bias.
    Implicit {
        bias: Option<Value>,
    },
    Explicit(Value),
    Gradients {
        dx: [Value; 3],
        dy: [Value; 3],
    },
}

/// An operation on an image. Coordinates are those of SPIR-V: the array layer follows the others, and what a
/// dimension does not use is ignored. Projection has been done.
#[derive(Clone, Copy, Debug)]
pub enum ImageOperation {
    Sample {
        coordinates: [Value; 4],
        lod: Lod,
        min_lod: Option<Value>,
        offset: Option<[Value; 3]>,
        reference: Option<Value>,
    },
    /// `offsets` has one offset for the whole footprint (the same four times), or one for each result.
    Gather {
        coordinates: [Value; 4],
        component: u8,
        offsets: Option<[[Value; 2]; 4]>,
        per_texel_offsets: bool,
        reference: Option<Value>,
    },
    /// Gives the level that would be used, and the unclamped level of detail.
    QueryLod {
        coordinates: [Value; 4],
    },
    /// A fetch or a storage read, at integer coordinates.
    Read {
        coordinates: [Value; 4],
        level: Option<Value>,
        sample: Option<Value>,
    },
    Write {
        coordinates: [Value; 4],
        sample: Option<Value>,
        texel: [Value; 4],
    },
    Atomic {
        coordinates: [Value; 4],
        sample: Option<Value>,
        operation: Atomic,
        value: Value,
    },
    QuerySize {
        level: Option<Value>,
    },
    QueryLevels,
    QuerySamples,
}

/// A bounded cache of the routines for descriptors whose keys are known only at run time. It outlives every
/// routine that was built with it.
pub struct RoutineCache {}

impl RoutineCache {
    pub fn new(options: lanes::Options) -> std::sync::Arc<Self> {
        todo!()
    }

    /// Emits `operation`, for the active lanes. Whatever the operands, it touches nothing outside the view, and gives
    /// robustness2's values for what is out of range or null. Unused results are zero.
    pub fn emit(
        &self,
        b: &mut Builder,
        ty: ImageType,
        image: Bound<ImageKey>,
        sampler: Option<Bound<SamplerKey>>,
        operation: ImageOperation,
    ) -> [Value; 4] {
        todo!()
    }
}
