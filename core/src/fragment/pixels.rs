//! The pixels in one vector of a fragment routine: where they are, what covers them, and their words in the tile.
//!
//! Only this file knows how the two packings differ, and both do the same arithmetic on the same values.

use lanes::{Address, Builder, Memory, Type, Value};

use super::abi::{Quad, param};
use super::trace::Tracer;
use crate::geometry::lattice::{HALF_SUBPX, SUBPX, sample_positions};
use crate::raster::records::ROW_BYTES;
use crate::simd::Block;
use crate::tile::{BLOCK_CORNERS, PLANE_BYTES, Planes};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Packing {
    /// Each quad has its own primitive and place.
    Quads,
    /// A vector is one block or two side by side, and all are of one primitive.
    Blocks,
}

pub(super) struct Pixels {
    pub packing: Packing,
    samples: u32,
    record: Address,
    /// The byte offset in a plane: of each quad's first lane, or of the vector's.
    tile_offset: Value,
    /// In the tile, as `F32`.
    pub position: [Value; 2],
    /// `Bool` with one sample; otherwise an `I32` with a bit for each.
    pub coverage: Value,
    pub tracer: Option<Tracer>,
}

/// The x and y of the pixel whose word is at `index` in a plane. The bits of an index are `yyyyxxxxyxyx`.
/// Both are multiples of `step`.
fn position_of(b: &mut Builder, index: Value, step: u64) -> [Value; 2] {
    [[(0, 0b1), (1, 0b10), (2, 0b11_1100)], [(1, 0b1), (2, 0b10), (6, 0b11_1100)]].map(|fields| {
        let fields = fields.map(|(shift, mask)| {
            let shifted = b.shr_imm(index, shift);
            b.and_imm(shifted, mask & !(step - 1))
        });
        let low = b.or(fields[0], fields[1]);
        let whole = b.or(low, fields[2]);
        b.to_f32(whole)
    })
}

/// The position of a lane: that of its quad's first lane, plus a part that never changes.
fn position_in_quad(b: &mut Builder, tile_offset: Value, lane_in_quad: Value) -> [Value; 2] {
    let first_index = b.shr_imm(tile_offset, 2);
    let (first, within) = (position_of(b, first_index, 0b10), position_of(b, lane_in_quad, 0b1));
    [0, 1].map(|axis| b.add(first[axis], within[axis]))
}

impl Pixels {
    /// How many vectors the routine's work fills.
    pub fn vector_count(b: &mut Builder, packing: Packing) -> Value {
        let count = b.param(param::WORK_COUNT);
        let count = b.low_half(count);
        match packing {
            Packing::Quads => b.shr_imm(count, (b.width() / 4).ilog2()),
            Packing::Blocks => count,
        }
    }

    pub fn fetch(b: &mut Builder, packing: Packing, samples: u32, vector: Value) -> Self {
        match packing {
            Packing::Quads => Self::fetch_quads(b, samples, vector),
            Packing::Blocks => Self::fetch_block(b, samples, vector),
        }
    }

    fn fetch_quads(b: &mut Builder, samples: u32, vector: Value) -> Self {
        let (work, records, lane) = (b.param(param::WORK), b.param(param::RECORDS), b.lane_index());
        let offset = b.mul_imm(vector, i64::from(b.width() / 4) * size_of::<Quad>() as i64);
        let words = b.load(Type::I32, Address::new(Memory::Constant, work).offset(offset).per_lane(4));
        let [tile_offset, low, high] = [1, 2, 3].map(|word| b.quad_swizzle(words, [word; 4]));
        let lane_in_quad = b.and_imm(lane, 3);
        let coverage = if samples == 1 {
            let one = b.u32(1);
            let bit = b.shl(one, lane_in_quad);
            has_any(b, low, bit)
        } else {
            let [low, high] = [low, high].map(|word| {
                let own = b.shr(word, lane_in_quad);
                every_fourth_bit(b, own, samples.min(8))
            });
            let high = b.shl_imm(high, 8);
            if samples > 8 { b.or(low, high) } else { low }
        };
        let position = position_in_quad(b, tile_offset, lane_in_quad);
        let record = Address::new(Memory::Constant, records).offset(words);
        Self { packing: Packing::Quads, samples, record, tile_offset, position, coverage, tracer: None }
    }

    fn fetch_block(b: &mut Builder, samples: u32, vector: Value) -> Self {
        let (work, record, lane) = (b.param(param::WORK), b.param(param::RECORDS), b.lane_index());
        let span_offset = b.mul_imm(vector, 4 * i64::from(1 + samples));
        let span = Address::new(Memory::Constant, work).offset(span_offset);
        let covered = |b: &mut Builder, sample: u32| {
            let mask = b.load(Type::I32, span.plus(4 + 4 * sample as i32));
            b.bits_to_mask(mask)
        };
        let coverage = if samples == 1 {
            covered(b, 0)
        } else {
            let none = b.u32(0);
            (0..samples).fold(none, |bits, sample| {
                let (is_covered, bit) = (covered(b, sample), b.u32(1 << sample));
                let with_sample = b.or(bits, bit);
                b.select(is_covered, with_sample, bits)
            })
        };
        let tile_offset = b.load(Type::I32, span);
        let table = b.constant(Type::I64, BLOCK_CORNERS.as_ptr() as u64);
        let entry = b.shr_imm(tile_offset, (size_of::<Block>() / size_of::<[f32; 2]>()).ilog2());
        let within = position_of(b, lane, 0b1);
        let position = [0, 1].map(|axis| {
            let corner = b.load(Type::F32, Address::new(Memory::Constant, table).offset(entry).plus(4 * axis as i32));
            b.add(corner, within[axis])
        });
        Self {
            packing: Packing::Blocks,
            samples,
            record: Address::new(Memory::Constant, record),
            tile_offset,
            position,
            coverage,
            tracer: None,
        }
    }

    /// A word of each lane's primitive, as `F32`.
    pub fn record(&self, b: &mut Builder, row: usize, word: usize) -> Value {
        let row = self.record.plus((row * ROW_BYTES) as i32);
        match self.packing {
            Packing::Quads => {
                let words = b.load_quads(row);
                let word = b.quad_swizzle(words, [word as u8; 4]);
                b.as_float(word)
            }
            Packing::Blocks => b.load(Type::F32, row.plus(4 * word as i32)),
        }
    }

    /// `sample` is uniform.
    fn tile_address(&self, b: &mut Builder, planes: Planes, sample: Value, word: usize) -> Address {
        let sample_offset = b.mul_imm(sample, (planes.format.words() * PLANE_BYTES) as i64);
        let (tile, sample_offset) = (b.param(param::TILE), b.zero_extend(sample_offset));
        let base = b.add(tile, sample_offset);
        Address::new(Memory::Private, base)
            .offset(self.tile_offset)
            .plus(((planes.first as usize + word) * PLANE_BYTES) as i32)
    }

    pub fn load(&self, b: &mut Builder, planes: Planes, sample: Value, word: usize) -> Value {
        let address = self.tile_address(b, planes, sample, word);
        match self.packing {
            Packing::Quads => b.load_quads(address),
            Packing::Blocks => b.load(Type::I32, address.per_lane(4)),
        }
    }

    pub fn load_texel(&self, b: &mut Builder, planes: Planes, sample: Value) -> smallvec::SmallVec<[Value; 4]> {
        (0..planes.format.words()).map(|word| self.load(b, planes, sample, word)).collect()
    }

    /// Stores in the active lanes.
    pub fn store(&self, b: &mut Builder, planes: Planes, sample: Value, word: usize, value: Value) {
        let (address, value) = (self.tile_address(b, planes, sample, word), b.as_int(value));
        match self.packing {
            Packing::Quads => b.store_quads(address, value),
            Packing::Blocks => b.store(address.per_lane(4), value),
        }
    }

    /// Whether a coverage value has any sample.
    pub fn any_sample(&self, b: &mut Builder, coverage: Value) -> Value {
        if self.samples == 1 { coverage } else { has_any(b, coverage, coverage) }
    }

    pub fn has_sample(&self, b: &mut Builder, coverage: Value, sample: Value) -> Value {
        if self.samples == 1 {
            return coverage;
        }
        let bit = bit(b, sample);
        has_any(b, coverage, bit)
    }

    /// The samples of `coverage` that are also in the `I32` `bits`.
    pub fn restrict(&self, b: &mut Builder, coverage: Value, bits: Value) -> Value {
        let first = b.u32(1);
        let allowed = if self.samples == 1 { has_any(b, bits, first) } else { bits };
        b.and(coverage, allowed)
    }

    /// A sample's offset from its pixel's centre. The centre itself, for an index out of range.
    pub fn sample_offset(&self, b: &mut Builder, sample: Value) -> [Value; 2] {
        let mut offset = [b.f32(0.0); 2];
        for (index, position) in (0..).zip(sample_positions(self.samples)) {
            let index = b.u32(index);
            let is_this = b.eq(sample, index);
            offset = [0, 1].map(|axis| {
                let here = b.f32((position[axis] - HALF_SUBPX) as f32 / SUBPX as f32);
                b.select(is_this, here, offset[axis])
            });
        }
        offset
    }

    /// From a plane's origin, whose x and y are at these rows and words, to the point at `offset` from each centre.
    pub fn displacement(&self, b: &mut Builder, origin: [(usize, usize); 2], offset: Option<[Value; 2]>) -> [Value; 2] {
        [0, 1].map(|axis| {
            let origin = self.record(b, origin[axis].0, origin[axis].1);
            let centre = b.sub(self.position[axis], origin);
            offset.map_or(centre, |offset| b.add(centre, offset[axis]))
        })
    }

    pub fn plane(&self, b: &mut Builder, row: usize, [x, y]: [Value; 2]) -> Value {
        let [step_x, step_y, at_origin] = [0, 1, 2].map(|word| self.record(b, row, word));
        let down = b.fma(step_y, y, at_origin);
        b.fma(step_x, x, down)
    }
}

pub(super) fn bit(b: &mut Builder, index: Value) -> Value {
    let one = b.u32(1);
    b.shl(one, index)
}

pub(super) fn has_any(b: &mut Builder, bits: Value, wanted: Value) -> Value {
    let (common, zero) = (b.and(bits, wanted), b.u32(0));
    b.ne(common, zero)
}

/// Bits 0, 4, 8 and so on, `count` of them, side by side.
fn every_fourth_bit(b: &mut Builder, word: Value, count: u32) -> Value {
    let mut bits = b.and_imm(word, 0x1111_1111);
    for (shift, mask) in [(3, 0x0303_0303), (6, 0x000f_000f), (12, 0xff)].into_iter().take(count.ilog2() as usize) {
        let moved = b.shr_imm(bits, shift);
        let joined = b.or(bits, moved);
        bits = b.and_imm(joined, mask);
    }
    bits
}
