//! Where texels lie in memory.
//!
//! A plane holds its levels in order. A level holds its slices, a slice its samples and a sample its rows, with no
//! gaps, so that a sampler gets every pitch from the level's size.

use ash::vk;

use crate::format::{Format, Kind};

const LEVEL_ALIGNMENT_BYTES: u64 = 64;
/// A sampler's wide load may reach this far past a plane's last texel.
const SLACK_BYTES: u64 = 16;
pub(crate) const MAX_LEVELS: usize = 16;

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
pub struct ImageLayout {
    shape: ImageShape,
    planes: Vec<Plane>,
}

#[derive(Clone, Debug)]
struct Plane {
    /// Their addresses count from the plane's start.
    levels: Vec<Surface>,
    size_bytes: u64,
}

impl Plane {
    fn new(shape: &ImageShape, index: usize) -> Option<Self> {
        let format = shape.format.plane_format(shape.format.plane_aspects()[index]);
        let [shift_x, shift_y] = match shape.format.kind() {
            Kind::Planar { chroma_shift, .. } if index > 0 => chroma_shift,
            _ => [0, 0],
        };
        let [width, height, depth] = shape.extent;
        let base_extent = [width.div_ceil(1 << shift_x), height.div_ceil(1 << shift_y), depth];
        let [block_width, block_height] = format.block_extent();
        let mut levels = Vec::with_capacity(shape.levels as usize);
        let mut end_bytes = 0u64;
        for level in 0..shape.levels {
            let [width, height, depth] = base_extent.map(|size| (size >> level).max(1));
            let slices = depth.checked_mul(shape.layers)?;
            let row_pitch_bytes = u64::from(width.div_ceil(block_width)) * u64::from(format.block_bytes());
            let sample_pitch_bytes = row_pitch_bytes.checked_mul(height.div_ceil(block_height).into())?;
            let slice_pitch_bytes = sample_pitch_bytes.checked_mul(shape.samples.into())?;
            let address = end_bytes.checked_next_multiple_of(LEVEL_ALIGNMENT_BYTES)?;
            end_bytes = address.checked_add(slice_pitch_bytes.checked_mul(slices.into())?)?;
            levels.push(Surface {
                address,
                format,
                extent: [width, height, slices],
                samples: shape.samples,
                row_pitch_bytes,
                slice_pitch_bytes,
                sample_pitch_bytes,
            });
        }
        let size_bytes = end_bytes.checked_add(SLACK_BYTES)?.checked_next_multiple_of(LEVEL_ALIGNMENT_BYTES)?;
        Some(Self { levels, size_bytes })
    }
}

impl ImageLayout {
    /// `None` if the size overflows, or there are more than 16 levels.
    pub fn new(shape: ImageShape) -> Option<Self> {
        if shape.levels as usize > MAX_LEVELS {
            return None;
        }
        let planes = (0..shape.format.plane_aspects().len()).map(|index| Plane::new(&shape, index));
        Some(Self { shape, planes: planes.collect::<Option<_>>()? })
    }

    pub fn shape(&self) -> &ImageShape {
        &self.shape
    }

    /// The index of the plane that holds an aspect.
    pub fn plane_index(&self, aspect: vk::ImageAspectFlags) -> usize {
        self.shape.format.plane_aspects().iter().position(|&own| aspect.contains(own)).unwrap_or(0)
    }

    pub fn plane_count(&self) -> usize {
        self.planes.len()
    }

    /// A multiple of 64. It includes whatever slack wide loads need.
    pub fn plane_size_bytes(&self, plane: usize) -> u64 {
        self.planes[plane].size_bytes
    }

    /// One level of the plane that starts at `plane_address`, with all its layers or depth slices.
    pub fn surface(&self, plane: usize, plane_address: u64, level: u32) -> Surface {
        let surface = self.planes[plane].levels[level as usize];
        Surface { address: plane_address + surface.address, ..surface }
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
    #[inline]
    pub fn block_address(&self, x_blocks: u32, y_blocks: u32, slice: u32, sample: u32) -> u64 {
        self.address
            + u64::from(slice) * self.slice_pitch_bytes
            + u64::from(sample) * self.sample_pitch_bytes
            + u64::from(y_blocks) * self.row_pitch_bytes
            + u64::from(x_blocks) * u64::from(self.format.block_bytes())
    }

    /// The same surface, starting at slice `first`.
    pub fn slices(self, first: u32, count: u32) -> Self {
        Self { address: self.block_address(0, 0, first, 0), extent: [self.extent[0], self.extent[1], count], ..self }
    }

    /// The same blocks, read in another format of their size. Where block extents differ, so does the surface's.
    pub fn with_format(self, format: Format) -> Self {
        let (from, to) = (self.format.block_extent(), format.block_extent());
        let size = |axis: usize| {
            if from == to { self.extent[axis] } else { self.extent[axis].div_ceil(from[axis]) * to[axis] }
        };
        Self { format, extent: [size(0), size(1), self.extent[2]], ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(format: vk::Format, extent: [u32; 3], levels: u32, layers: u32) -> ImageShape {
        ImageShape { format: Format::known(format), extent, levels, layers, samples: 1, linear: false }
    }

    #[test]
    fn levels_of_blocks_round_up_and_do_not_overlap() {
        let layout = ImageLayout::new(shape(vk::Format::BC1_RGB_UNORM_BLOCK, [13, 9, 1], 3, 2)).unwrap();
        let levels = [0, 1, 2].map(|level| layout.surface(0, 0, level));
        assert_eq!(levels.map(|level| level.slice_pitch_bytes), [96, 16, 8]);
        assert_eq!(levels.map(|level| level.address), [0, 192, 256]);
        assert_eq!(layout.plane_size_bytes(0), 320);
        assert_eq!(levels[0].with_format(Format::known(vk::Format::R32G32_UINT)).extent, [4, 3, 2]);
    }

    #[test]
    fn chroma_planes_are_subsampled() {
        let layout = ImageLayout::new(shape(vk::Format::G8_B8R8_2PLANE_420_UNORM, [8, 6, 1], 1, 1)).unwrap();
        let chroma = layout.surface(layout.plane_index(vk::ImageAspectFlags::PLANE_1), 0, 0);
        assert_eq!((chroma.extent, chroma.format.to_vk()), ([4, 3, 1], vk::Format::R8G8_UNORM));
    }

    #[test]
    fn an_overflowing_size_is_refused() {
        assert!(ImageLayout::new(shape(vk::Format::R32G32B32A32_UINT, [u32::MAX; 3], 1, 1)).is_none());
    }
}
