//! Fetches image rows a few at a time while a tile is drawn, so that its store and the next tile's load need not wait.

use std::ops::Range;

use texel::Surface;

use crate::simd::{LINE_BYTES, prefetch, prefetch_to_write};
use crate::state::Rect;

/// About as many misses as a core can have in flight. More would stall it.
const STEP_BYTES: usize = 48 * LINE_BYTES;

/// Starts to fetch these `bytes` from `start`.
#[inline(always)]
pub(super) fn prefetch_row<T>(start: *const T, bytes: Range<usize>, will_write: bool) {
    for byte in bytes.step_by(LINE_BYTES) {
        let line = start.wrapping_byte_add(byte);
        if will_write { prefetch_to_write(line) } else { prefetch(line) }
    }
}

struct Rows {
    address: u64,
    pitch_bytes: u64,
    row_bytes: usize,
    count: usize,
    will_write: bool,
}

/// Addresses here are only hints, and need not be valid.
#[derive(Default)]
pub(crate) struct RowsAhead(Vec<Rows>);

impl RowsAhead {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Only the first sample is fetched: many would push each other out of the cache.
    pub(super) fn add(&mut self, surface: &Surface, pixels: Rect, layer: u32, will_write: bool) {
        if !pixels.is_empty() {
            self.0.push(Rows {
                address: surface.block_address(pixels.min[0] as u32, pixels.min[1] as u32, layer, 0),
                pitch_bytes: surface.row_pitch_bytes,
                row_bytes: (pixels.max[0] - pixels.min[0]) as usize * surface.format.block_bytes() as usize,
                count: (pixels.max[1] - pixels.min[1]) as usize,
                will_write,
            });
        }
    }

    #[inline]
    pub fn step(&mut self) {
        let Some(rows) = self.0.last_mut() else { return };
        let mut bytes = 0;
        while rows.count > 0 && bytes < STEP_BYTES {
            prefetch_row(rows.address as *const u8, 0..rows.row_bytes, rows.will_write);
            (rows.address, rows.count) = (rows.address + rows.pitch_bytes, rows.count - 1);
            bytes += rows.row_bytes.max(LINE_BYTES);
        }
        if rows.count == 0 {
            self.0.pop();
        }
    }
}
