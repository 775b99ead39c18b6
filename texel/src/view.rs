//! Views of images and texel buffers: a key for what shapes the code, and a table for the sizes and addresses.

use ash::vk::{self, ComponentSwizzle, ImageAspectFlags};
use lanes::TABLE_WORDS;

use crate::format::{Format, Kind};
use crate::key::{ImageKey, ViewState, YcbcrState};
use crate::layout::{ImageLayout, MAX_LEVELS, Surface};
use crate::recycled::{Pool, Recycled};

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

#[derive(Clone, Copy, Debug)]
pub struct YcbcrConversion {
    pub format: Format,
    pub model: vk::SamplerYcbcrModelConversion,
    pub range: vk::SamplerYcbcrRange,
    pub components: vk::ComponentMapping,
    pub chroma_offsets: [vk::ChromaLocation; 2],
    pub chroma_filter: vk::Filter,
}

/// Looking among this many levels is quicker with AVX2.
pub(crate) const FEW_LEVELS: u32 = TABLE_WORDS as u32 / 2;
/// The farthest that a 32-bit offset may reach, with room for a wide load.
const NEAR_BYTES: u64 = (1 << 31) - 64;

#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct ViewTable {
    /// The first texel of the first layer of the first level.
    pub address: u64,
    /// Of the first level, in texels.
    pub extent: [u32; 3],
    pub layers: u32,
    pub levels: u32,
    pub samples: u32,
    /// The tables of a YCbCr view's chroma planes.
    pub chroma_tables: [u64; 2],
    /// The low halves of the bytes from `address` to each level.
    pub level_offsets: [u32; TABLE_WORDS],
    pub level_offsets_high: [u8; MAX_LEVELS],
}

/// What `chroma_tables` points to in other views, since a stale descriptor's key may still say YCbCr.
static BLANK: ViewTable = ViewTable {
    address: 0,
    extent: [1; 3],
    layers: 1,
    levels: 1,
    samples: 1,
    chroma_tables: [0; 2],
    level_offsets: [0; TABLE_WORDS],
    level_offsets_high: [0; MAX_LEVELS],
};

impl Default for ViewTable {
    fn default() -> Self {
        Self { chroma_tables: [std::ptr::from_ref(&BLANK) as u64; 2], ..BLANK }
    }
}

static TABLES: Pool<ViewTable> = Pool::new();

/// An image or texel buffer view, as shaders see it. Its table stays readable after it is dropped, so a stale
/// descriptor that no invocation uses does no harm.
pub struct View {
    key: ImageKey,
    table: Recycled<ViewTable>,
    /// Kept for `table`, which points to them.
    _chroma_tables: Vec<Recycled<ViewTable>>,
}

impl ViewTable {
    /// The table of a surface alone.
    fn of_surface(surface: &Surface, is_volume: bool) -> Self {
        let [width, height, slices] = surface.extent;
        let (depth, layers) = if is_volume { (slices, 1) } else { (1, slices) };
        let Surface { address, samples, .. } = *surface;
        Self { address, extent: [width, height, depth], layers, samples, ..Self::default() }
    }

    /// The table of a view's part of one plane, read as `format`.
    fn of_plane(description: &ViewDescription<'_>, plane: usize, format: Format) -> Self {
        let range = description.range;
        let is_volume = description.view_type == vk::ImageViewType::TYPE_3D;
        let surface = |level: u32| {
            let whole =
                description.layout.surface(plane, description.plane_addresses[plane], range.base_mip_level + level);
            if is_volume { whole } else { whole.slices(range.base_array_layer, range.layer_count) }
        };
        let mut table = Self::of_surface(&surface(0).with_format(format), is_volume);
        table.levels = range.level_count;
        for level in 0..range.level_count as usize {
            let offset_bytes = surface(level as u32).address - table.address;
            table.level_offsets[level] = offset_bytes as u32;
            table.level_offsets_high[level] = (offset_bytes >> 32) as u8;
        }
        table
    }
}

impl ViewState {
    fn plain(format: Format, size_bytes: u64) -> Self {
        Self {
            format,
            swizzle: [ComponentSwizzle::IDENTITY; 4],
            is_buffer: false,
            has_mipmaps: false,
            has_many_levels: false,
            is_large: size_bytes > NEAR_BYTES,
            ycbcr: None,
            is_decoded: false,
        }
    }
}

fn swizzle(mapping: vk::ComponentMapping) -> [ComponentSwizzle; 4] {
    let vk::ComponentMapping { r, g, b, a } = mapping;
    [(r, ComponentSwizzle::R), (g, ComponentSwizzle::G), (b, ComponentSwizzle::B), (a, ComponentSwizzle::A)]
        .map(|(source, own)| if source == own { ComponentSwizzle::IDENTITY } else { source })
}

impl View {
    pub fn of_image(description: &ViewDescription<'_>) -> Self {
        let &ViewDescription { layout, format, range, ycbcr, .. } = description;
        let plane = layout.plane_index(range.aspect_mask);
        let plane_format = format.plane_format(range.aspect_mask);
        let mut table = ViewTable::of_plane(description, plane, plane_format);
        let is_whole_planar =
            matches!(format.kind(), Kind::Planar { .. }) && range.aspect_mask == ImageAspectFlags::COLOR;
        let chroma_tables: Vec<_> = match format.kind() {
            Kind::Planar { chroma, .. } if is_whole_planar => (1..layout.plane_count())
                .map(|plane| TABLES.insert(ViewTable::of_plane(description, plane, Format::known(chroma))))
                .collect(),
            Kind::Interleaved { chroma, .. } => {
                vec![TABLES.insert(ViewTable::of_plane(description, plane, Format::known(chroma)))]
            }
            _ => Vec::new(),
        };
        for (address, chroma) in table.chroma_tables.iter_mut().zip(&chroma_tables) {
            *address = chroma.address();
        }
        let planes = if is_whole_planar { 0..layout.plane_count() } else { plane..plane + 1 };
        let size_bytes = planes.map(|plane| layout.plane_size_bytes(plane)).max().unwrap_or(0);
        let key = ImageKey::new(ViewState {
            swizzle: swizzle(ycbcr.map_or(description.components, |conversion| conversion.components)),
            has_mipmaps: range.level_count > 1,
            has_many_levels: range.level_count > FEW_LEVELS,
            ycbcr: ycbcr.map(|conversion| YcbcrState {
                model: conversion.model,
                narrow_range: conversion.range == vk::SamplerYcbcrRange::ITU_NARROW,
                cosited: conversion.chroma_offsets.map(|offset| offset == vk::ChromaLocation::COSITED_EVEN),
                linear_chroma: conversion.chroma_filter == vk::Filter::LINEAR,
            }),
            ..ViewState::plain(if is_whole_planar { format } else { plane_format }, size_bytes)
        });
        Self { key, table: TABLES.insert(table), _chroma_tables: chroma_tables }
    }

    /// A view of a compressed image that reads its decoded copy, which has this layout and address. `None` if the
    /// view's format would decode the blocks otherwise.
    pub fn of_decoded_copy(description: &ViewDescription<'_>, layout: &ImageLayout, address: u64) -> Option<Self> {
        let format =
            Some(description.format).filter(|format| format.decodes_like(description.layout.shape().format))?;
        let of_copy =
            ViewDescription { layout, plane_addresses: [address, 0, 0], format: format.decoded(), ..*description };
        let mut view = Self::of_image(&of_copy);
        view.key = ImageKey::new(ViewState { format, is_decoded: true, ..view.key.state()? });
        Some(view)
    }

    /// A 3D or 2D array view of a surface that [`ImageLayout::surface`] gave, or of some of its slices.
    pub fn of_surface(surface: &Surface, is_volume: bool) -> Self {
        let state = ViewState::plain(surface.format, surface.slice_pitch_bytes * u64::from(surface.extent[2]));
        Self::single(state, ViewTable::of_surface(surface, is_volume))
    }

    pub fn of_buffer(address: u64, size_bytes: u64, format: Format) -> Self {
        let texels = (size_bytes / u64::from(format.block_bytes())).min(i32::MAX as u64) as u32;
        let table = ViewTable { address, extent: [texels, 1, 1], ..ViewTable::default() };
        Self::single(ViewState { is_buffer: true, ..ViewState::plain(format, size_bytes) }, table)
    }

    fn single(state: ViewState, table: ViewTable) -> Self {
        Self { key: ImageKey::new(state), table: TABLES.insert(table), _chroma_tables: Vec::new() }
    }

    pub(crate) fn key(&self) -> ImageKey {
        self.key
    }

    pub(crate) fn table_address(&self) -> u64 {
        self.table.address()
    }
}
