//! The transfers that only move bytes: fills, copies and clears.

use texel::Surface;

use super::{Corner, PIECE_BYTES, for_each_piece};
use crate::{BufferRange, Engine};

/// A whole number of texels of every size, and of cache lines.
const PATTERN_BYTES: usize = 192;

/// A texel, repeated.
struct Pattern([u8; PATTERN_BYTES]);

impl Pattern {
    fn new(texel: &[u8]) -> Self {
        Self(std::array::from_fn(|index| texel[index % texel.len()]))
    }

    /// # Safety
    /// The bytes are writable, and nothing else uses them.
    unsafe fn fill(&self, address: u64, size_bytes: u64) {
        // SAFETY: the caller vouches for the bytes.
        let bytes = unsafe { std::slice::from_raw_parts_mut(address as *mut u8, size_bytes as usize) };
        let (whole, rest) = bytes.as_chunks_mut();
        whole.fill(self.0);
        rest.copy_from_slice(&self.0[..rest.len()]);
    }
}

/// Calls `work(offset, size)` for the pieces of a range, on all workers.
fn for_each_run(engine: &Engine, size_bytes: u64, work: impl Fn(u64, u64) + Sync) {
    engine.workers.for_each(size_bytes.div_ceil(PIECE_BYTES) as usize, |_, piece| {
        let offset_bytes = piece as u64 * PIECE_BYTES;
        work(offset_bytes, PIECE_BYTES.min(size_bytes - offset_bytes));
    });
}

/// # Safety
/// Both ranges are valid.
unsafe fn copy(from: u64, to: u64, size_bytes: u64) {
    // SAFETY: the caller vouches for the ranges.
    unsafe { std::ptr::copy(from as *const u8, to as *mut u8, size_bytes as usize) };
}

/// Bytes past the last whole word are left alone.
///
/// # Safety
/// See the module.
pub unsafe fn fill_buffer(engine: &Engine, range: BufferRange, word: u32) {
    let pattern = Pattern::new(&word.to_le_bytes());
    // SAFETY: the pieces are distinct parts of the caller's range.
    for_each_run(engine, range.size_bytes & !3, |offset, size| unsafe { pattern.fill(range.address + offset, size) });
}

/// # Safety
/// See the module.
pub unsafe fn copy_buffer(engine: &Engine, source_address: u64, destination: BufferRange) {
    for_each_run(engine, destination.size_bytes, |offset, size| {
        // SAFETY: the pieces are distinct parts of the caller's ranges.
        unsafe { copy(source_address + offset, destination.address + offset, size) }
    });
}

/// Brings `decoded` up to date after [`copy_image`] with the same arguments.
///
/// # Safety
/// See the module. `decoded` is the destination's level in the image's [decoded layout](texel::ImageLayout::decoded).
pub unsafe fn decode_copied(engine: &Engine, source: Corner, destination: Corner, extent: [u32; 3], decoded: Surface) {
    let [width, rows, slices] = source.fit_blocks(&destination, extent);
    let ([x, y, first_slice], [block_width, block_height]) =
        (destination.offset, destination.surface.format.block_extent());
    let row_bytes = u64::from(width * block_width * block_height) * u64::from(decoded.format.block_bytes());
    for_each_piece(engine, slices, rows, row_bytes, |slice, rows| {
        for row in rows {
            let start = [x / block_width, y / block_height + row, first_slice + slice];
            // SAFETY: the blocks were cut to fit the destination, and each row is in one piece.
            unsafe { texel::decode_blocks(&destination.surface, &decoded, start, width) };
        }
    });
}

/// Copies the blocks of all samples, unchanged. `extent` counts the source's texels.
///
/// # Safety
/// See the module.
pub unsafe fn copy_image(engine: &Engine, source: Corner, destination: Corner, extent: [u32; 3]) {
    let [width, rows, slices] = source.fit_blocks(&destination, extent);
    let samples = source.surface.samples.min(destination.surface.samples);
    let block_bytes = source.surface.format.block_bytes().min(destination.surface.format.block_bytes());
    let row_bytes = u64::from(width) * u64::from(block_bytes);
    let (from_pitch, to_pitch) = (source.surface.row_pitch_bytes, destination.surface.row_pitch_bytes);
    for_each_piece(engine, slices * samples, rows, row_bytes, |picture, rows| {
        let [from, to] =
            [source, destination].map(|corner| corner.row_address(rows.start, picture / samples, picture % samples));
        let (runs, run_bytes) = runs(rows.len(), row_bytes, [from_pitch, to_pitch] == [row_bytes; 2]);
        for run in 0..runs {
            // SAFETY: the rows were cut to fit both surfaces.
            unsafe { copy(from + run * from_pitch, to + run * to_pitch, run_bytes) };
        }
    });
}

/// `value` is as in [`Load::Clear`](crate::Load::Clear).
///
/// # Safety
/// See the module.
pub unsafe fn clear_image(engine: &Engine, destination: Corner, extent: [u32; 3], value: [u32; 4]) {
    let texel::Surface { format, samples, row_pitch_bytes, .. } = destination.surface;
    let texel = format.pack_constant(value).map(u32::to_le_bytes);
    let pattern = Pattern::new(&texel.as_flattened()[..format.block_bytes() as usize]);
    let [width, rows, slices] = destination.fit_blocks(&destination, extent);
    let row_bytes = u64::from(width) * u64::from(format.block_bytes());
    for_each_piece(engine, slices * samples, rows, row_bytes, |picture, rows| {
        let address = destination.row_address(rows.start, picture / samples, picture % samples);
        let (runs, run_bytes) = runs(rows.len(), row_bytes, row_pitch_bytes == row_bytes);
        for run in 0..runs {
            // SAFETY: the rows were cut to fit the surface, and each belongs to one piece.
            unsafe { pattern.fill(address + run * row_pitch_bytes, run_bytes) };
        }
    });
}

/// The count and size of the runs of bytes that some rows make.
fn runs(rows: usize, row_bytes: u64, have_no_gaps: bool) -> (u64, u64) {
    if have_no_gaps { (1, rows as u64 * row_bytes) } else { (rows as u64, row_bytes) }
}
