//! What a fragment routine reads and writes, apart from the shader's resources and the tile.

/// The parameters that follow [`Resources`](crate::bindings::Resources).
pub(crate) mod param {
    /// The address of the draw's [`Constants`](super::Constants).
    pub const CONSTANTS: usize = 2;
    pub const TILE: usize = 3;
    /// The address of the first slot of the [`Records`](crate::raster::records::Records); for blocks, of the one slot.
    pub const RECORDS: usize = 4;
    /// The address of the quads or spans, and how many there are. Quads fill whole vectors. A span is one vector of
    /// blocks, as words: its byte offset in a plane of the tile, then a bit for each lane, for each sample.
    pub const WORK: usize = 5;
    pub const WORK_COUNT: usize = 6;
    /// The address of the [`Place`](super::Place).
    pub const PLACE: usize = 7;
}

/// A 2x2 of pixels to shade: the byte offsets of its record's slot and of its words in each plane of the tile, then
/// two words of coverage, with bit `4 * sample + lane`.
pub(crate) type Quad = crate::simd::Row;

/// State that changes no code.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Constants {
    pub blend: [f32; 4],
    pub depth_bounds: [f32; 2],
    /// Each for the front, then the back.
    pub stencil_reference: [u32; 2],
    pub stencil_compare_mask: [u32; 2],
    pub stencil_write_mask: [u32; 2],
    /// Where a [traced](super::trace) routine writes.
    pub trace: u64,
}

/// Counts for each lane of the widest vector.
pub(crate) type LaneCounts = [u32; 64];

/// Where the tile is, and what the routine has counted there.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub origin: [i32; 2],
    pub layer: u32,
    pub view: u32,
    pub invocations: LaneCounts,
    pub samples_passed: LaneCounts,
}

impl Default for Place {
    fn default() -> Self {
        Self { origin: [0; 2], layer: 0, view: 0, invocations: [0; 64], samples_passed: [0; 64] }
    }
}
