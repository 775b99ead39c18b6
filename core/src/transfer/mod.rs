//! Fills, copies, clears, blits and resolves. Large ones use all workers, and each is done when it returns.
//!
//! # Safety
//! For every function here, the surfaces and ranges are valid memory, and what is written overlaps nothing that is
//! read. Regions are clamped to their surfaces.
#![allow(unsafe_code)]

mod blit;
mod copy;
mod resolve;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use lanes::{Address, Builder, Memory, Routine, Type, Value};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use texel::{Format, Surface};

pub use blit::blit_image;
pub use copy::{clear_image, copy_buffer, copy_image, decode_copied, fill_buffer};
pub(crate) use resolve::emit_resolve;
pub use resolve::resolve_image;

use crate::{Engine, Error, ResolveMode};

/// The bytes that a worker takes at a time. Less than this is not worth waking another for.
const PIECE_BYTES: u64 = 256 << 10;
/// Past this many routines, the cache starts again.
const MAX_ROUTINES: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum RoutineKey {
    Blit(blit::Key),
    Resolve { format: Format, samples: u32, mode: ResolveMode },
}

/// The routines that transfers have compiled.
#[derive(Default)]
pub(crate) struct Routines(Mutex<FxHashMap<RoutineKey, Arc<Routine>>>);

/// A surface, and a texel's x, y and slice in it.
#[derive(Clone, Copy, Debug)]
pub struct Corner {
    pub surface: Surface,
    pub offset: [u32; 3],
}

/// A surface, and two opposite corners of a box in it, in either order.
#[derive(Clone, Copy, Debug)]
pub struct BlitBox {
    pub surface: Surface,
    pub corners: [[i32; 3]; 2],
}

impl Corner {
    /// The blocks from here to the surface's far edges.
    fn room_blocks(&self) -> [u32; 3] {
        let [block_width, block_height] = self.surface.format.block_extent();
        let block = [block_width, block_height, 1];
        std::array::from_fn(|axis| {
            self.surface.extent[axis].div_ceil(block[axis]).saturating_sub(self.offset[axis] / block[axis])
        })
    }

    /// `extent` in this surface's blocks, cut to fit both here and at `other`.
    fn fit_blocks(&self, other: &Self, extent: [u32; 3]) -> [u32; 3] {
        let [block_width, block_height] = self.surface.format.block_extent();
        let blocks = [extent[0].div_ceil(block_width), extent[1].div_ceil(block_height), extent[2]];
        let (own, others) = (self.room_blocks(), other.room_blocks());
        std::array::from_fn(|axis| blocks[axis].min(own[axis]).min(others[axis]))
    }

    /// The address of the block that is this many rows and slices on.
    fn row_address(&self, row: u32, slice: u32, sample: u32) -> u64 {
        let ([x, y, first_slice], [block_width, block_height]) = (self.offset, self.surface.format.block_extent());
        self.surface.block_address(x / block_width, y / block_height + row, first_slice + slice, sample)
    }
}

/// Shares the rows of some pictures between the workers, and calls `work(picture, rows)` for each piece.
fn for_each_piece(engine: &Engine, pictures: u32, rows: u32, row_bytes: u64, work: impl Fn(u32, Range<u32>) + Sync) {
    if rows == 0 || row_bytes == 0 {
        return;
    }
    let piece_rows = PIECE_BYTES.div_ceil(row_bytes);
    let (rows, all_rows) = (u64::from(rows), u64::from(rows) * u64::from(pictures));
    engine.workers.for_each(all_rows.div_ceil(piece_rows) as usize, |_, piece| {
        let start = piece as u64 * piece_rows;
        let end = (start + piece_rows).min(all_rows);
        for picture in start / rows..end.div_ceil(rows) {
            let first = picture * rows;
            work(picture as u32, start.saturating_sub(first) as u32..(end - first).min(rows) as u32);
        }
    });
}

fn routine(
    engine: &Engine,
    name: &str,
    key: RoutineKey,
    emit: impl FnOnce(&mut Builder),
) -> Result<Arc<Routine>, Error> {
    let mut routines = engine.transfer_routines.0.lock();
    if let Some(routine) = routines.get(&key) {
        return Ok(Arc::clone(routine));
    }
    let mut b = engine.builder();
    emit(&mut b);
    let routine = Arc::new(engine.compile(name, b)?);
    if routines.len() >= MAX_ROUTINES {
        routines.clear();
    }
    routines.insert(key, Arc::clone(&routine));
    Ok(routine)
}

/// A vector's worth of a row's texels.
struct Span {
    /// Uniform: the first lane's column.
    start: Value,
    column: Value,
    in_row: Value,
}

impl Span {
    fn address(&self, b: &mut Builder, memory: Memory, row: Value, format: Format) -> Address {
        let offset = b.mul_imm(self.start, format.block_bytes().into());
        Address::new(memory, row).offset(offset).per_lane(format.block_bytes()).guard(self.in_row)
    }
}

/// Emits a loop over a row, whose length in texels is the parameter `width`.
fn emit_row_loop(b: &mut Builder, width: Value, body: impl FnOnce(&mut Builder, &Span)) {
    let (width, next) = (b.low_half(width), b.var(Type::I32));
    let spans = b.begin_loop();
    let (start, lane) = (b.get(next), b.lane_index());
    let column = b.add(start, lane);
    let in_row = b.lt(column, width);
    body(b, &Span { start, column, in_row });
    let end = b.add_imm(start, b.width().into());
    b.set(next, end);
    let is_done = b.ge(end, width);
    b.branch_if(is_done, spans);
    b.end();
}
