//! Tiles: the squares of the framebuffer that one worker keeps in cache from load to store.
//!
//! A tile is a list of planes, each with one 32-bit word for each pixel, block by block. An attachment has a plane
//! for each word of each sample, and they hold exactly its format's bits.

mod ahead;
mod memory;
mod renderer;
mod resolve;
mod targets;

pub(crate) use ahead::RowsAhead;
pub(crate) use renderer::{Clear, TileJob, TileScratch, Unfinished, WaveEnd};
pub(crate) use resolve::ResolveRoutines;
pub(crate) use targets::{AttachmentSet, DEPTH, Planes, STENCIL, Targets};

use crate::simd::Block;
use crate::state::Rect;

/// The size is the same for every pass, since planes are evaluated from a point that depends on the tile.
pub(crate) const TILE_BITS: u32 = 6;
pub(crate) const TILE_SIZE: i32 = 1 << TILE_BITS;
pub(crate) const BLOCKS_ACROSS: i32 = TILE_SIZE / 4;
pub(crate) const TILE_BLOCKS: usize = (BLOCKS_ACROSS * BLOCKS_ACROSS) as usize;
/// The spare blocks keep a pixel's words in different planes out of one set of the cache.
pub(crate) const PLANE_BLOCKS: usize = TILE_BLOCKS + 3;
pub(crate) const PLANE_BYTES: usize = PLANE_BLOCKS * size_of::<Block>();

/// The x and y of each block's first pixel.
pub(crate) static BLOCK_CORNERS: [[f32; 2]; TILE_BLOCKS] = {
    let (mut corners, mut block) = ([[0.0; 2]; TILE_BLOCKS], 0);
    while block < TILE_BLOCKS as i32 {
        corners[block as usize] = [(4 * (block % BLOCKS_ACROSS)) as f32, (4 * (block / BLOCKS_ACROSS)) as f32];
        block += 1;
    }
    corners
};

/// Counts tiles by row, then by layer.
pub(crate) type TileId = u32;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TileGrid {
    columns: u32,
    rows: u32,
}

impl TileGrid {
    pub fn new(area: Rect) -> Self {
        let [columns, rows] = Self::tiles_of(area).max.map(|count| count.max(1) as u32);
        Self { columns, rows }
    }

    /// The tiles that hold any of `pixels`.
    pub fn tiles_of(pixels: Rect) -> Rect {
        Rect { min: pixels.min.map(|c| c >> TILE_BITS), max: pixels.max.map(|c| (c + TILE_SIZE - 1) >> TILE_BITS) }
    }

    #[inline(always)]
    pub fn pixels([x, y]: [i32; 2]) -> Rect {
        Rect { min: [x * TILE_SIZE, y * TILE_SIZE], max: [(x + 1) * TILE_SIZE, (y + 1) * TILE_SIZE] }
    }

    #[inline(always)]
    pub fn id(self, [x, y]: [i32; 2], layer: u32) -> TileId {
        (layer * self.rows + y as u32) * self.columns + x as u32
    }

    pub fn ids(self, tiles: Rect, layer: u32) -> impl Iterator<Item = TileId> {
        (tiles.min[1]..tiles.max[1])
            .flat_map(move |y| (tiles.min[0]..tiles.max[0]).map(move |x| self.id([x, y], layer)))
    }

    /// Which of `count` equal bands across a layer holds a tile.
    pub fn band(self, id: TileId, count: usize) -> usize {
        let tiles = (self.columns * self.rows) as usize;
        id as usize % tiles * count / tiles
    }

    /// A tile's column and row, and its layer.
    pub fn locate(self, id: TileId) -> ([i32; 2], u32) {
        ([(id % self.columns) as i32, (id / self.columns % self.rows) as i32], id / self.columns / self.rows)
    }
}
