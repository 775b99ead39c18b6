//! What a fragment routine reads and writes, apart from the shader's resources and the tile.

/// The parameters that follow [`Resources`](crate::bindings::Resources).
pub(crate) mod param {
    /// The address of the draw's [`Constants`](super::Constants).
    pub const CONSTANTS: usize = 2;
    pub const TILE: usize = 3;
    /// The address of the records, or for blocks, of the one record.
    pub const RECORDS: usize = 4;
    /// The address of the quads or spans, and how many there are. Quads fill whole vectors. A span is one vector of
    /// blocks, as words: its byte offset in a plane of the tile, then a bit for each lane, for each sample.
    pub const WORK: usize = 5;
    pub const WORK_COUNT: usize = 6;
    /// The address of the [`Place`](super::Place).
    pub const PLACE: usize = 7;
}

/// Four words, which a quad loads at once.
pub(crate) type Row = [u32; 4];

/// The rows of a primitive's record. A plane is its steps for one pixel in x and y, and its value at an origin.
pub(crate) mod row {
    /// Two rows: the plane of the second or third vertex's weight over w, then that vertex's w.
    pub const WEIGHTS: usize = 0;
    /// The plane of 1/w, then what undoes the scale that keeps these three rows within the range of `f32`.
    pub const INVERSE_W: usize = 2;
    /// The origin of all planes but depth, as a pixel of the tile; whether it faces back; its primitive ID.
    pub const ORIGIN: usize = 3;
    /// The plane of depth.
    pub const DEPTH: usize = 4;
    /// The origin of that plane, then the range that depth is clamped to.
    pub const DEPTH_ORIGIN: usize = 5;
    /// The range that a shader's own depth is clamped to.
    pub const DEPTH_LIMITS: usize = 6;
    /// Two rows: a plane of the shape's [`LocalFrame`](crate::geometry::shape::LocalFrame), then its half size.
    pub const FRAME: usize = 7;
    /// Three rows for each four interpolated words: the first vertex, and the others less that. Then the flat words.
    pub const VARYINGS: usize = 9;
}

/// A 2x2 of pixels to shade.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quad {
    pub record_offset_bytes: u32,
    /// Where its words are in each plane of the tile.
    pub tile_offset_bytes: u32,
    /// Bit `4 * sample + lane`.
    pub coverage: [u32; 2],
}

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
