//! A view inside a routine: its sizes, and the addresses of its texels.

use std::mem::offset_of;

use ash::vk::ComponentSwizzle;
use lanes::{Address, Builder, Memory, Size, TABLE_WORDS, Type, Value};

use crate::compressed::{self, BlockTexel};
use crate::format::{Format, Kind};
use crate::key::ViewState;
use crate::unpack::{ALPHA, default_channels, unpack};
use crate::view::{FEW_LEVELS, ViewTable};
use crate::{Dim, ImageType};

/// A texel's x, y and slice, all in range.
pub(super) type Position = [Value; 3];
/// A texel in its decoded format.
pub(super) type Words = [Value; 4];

#[derive(Clone, Copy)]
pub(super) struct Texture {
    pub ty: ImageType,
    /// The format is that of one plane.
    pub view: ViewState,
    /// The address of a [`ViewTable`].
    pub table: Value,
}

/// One mip level, which may differ between lanes.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub extent: [Value; 3],
    /// From the view's address: `I64` if the view is large, and otherwise `I32`.
    offset_bytes: Value,
}

/// Where a channel of a view comes from.
pub(super) enum Source {
    Channel(usize),
    Constant(Value),
}

impl Texture {
    /// For a YCbCr format, this is its luma.
    pub fn new(ty: ImageType, view: ViewState, table: Value) -> Self {
        let format = match view.format.kind() {
            Kind::Planar { luma, .. } | Kind::Interleaved { luma, .. } => Format::known(luma),
            _ => view.format,
        };
        Self { ty, view: ViewState { format, ..view }, table }
    }

    pub fn format(&self) -> Format {
        self.view.format
    }

    /// The format of what is in memory.
    pub fn stored_format(&self) -> Format {
        if self.view.is_decoded { self.format().decoded() } else { self.format() }
    }

    /// The channels that the format has are always the first ones.
    pub fn channel_count(&self) -> usize {
        self.format().channel_bits().into_iter().filter(|&bits| bits > 0).count()
    }

    fn word(&self, b: &mut Builder, offset_bytes: usize) -> Value {
        b.load(Type::I32, Address::field(self.table, offset_bytes))
    }

    pub fn layers(&self, b: &mut Builder) -> Value {
        self.word(b, offset_of!(ViewTable, layers))
    }

    pub fn samples(&self, b: &mut Builder) -> Value {
        self.word(b, offset_of!(ViewTable, samples))
    }

    pub fn levels(&self, b: &mut Builder) -> Value {
        if self.view.has_mipmaps { self.word(b, offset_of!(ViewTable, levels)) } else { b.i32(1) }
    }

    pub fn last_level(&self, b: &mut Builder) -> Value {
        let levels = self.levels(b);
        b.add_imm(levels, -1)
    }

    /// The size of a level, or of the first. Axes that the image's type lacks are one texel long.
    pub fn extent(&self, b: &mut Builder, level: Option<Value>) -> [Value; 3] {
        let one = b.i32(1);
        std::array::from_fn(|axis| {
            if axis >= self.ty.dim.axes() {
                return one;
            }
            let size = self.word(b, offset_of!(ViewTable, extent) + 4 * axis);
            level.map_or(size, |level| {
                let halved = b.shr(size, level);
                b.max(halved, one)
            })
        })
    }

    /// The level at `index` or the last that there is; the first for `None`.
    pub fn level(&self, b: &mut Builder, index: Option<Value>) -> Level {
        let Some(index) = index.filter(|&index| self.view.has_mipmaps && b.as_constant(index) != Some(0)) else {
            return Level {
                extent: self.extent(b, None),
                offset_bytes: if self.view.is_large { b.u64(0) } else { b.i32(0) },
            };
        };
        let last = self.last_level(b);
        // The mask changes nothing, but shows the compiler how small the index is.
        let most_levels = if self.view.has_many_levels { TABLE_WORDS as u32 } else { FEW_LEVELS };
        let last = b.and_imm(last, (most_levels - 1).into());
        let index = b.umin(index, last);
        let mut offset_bytes = b.look_up(Address::field(self.table, offset_of!(ViewTable, level_offsets)), index);
        if self.view.is_large {
            let address = Address::field(self.table, offset_of!(ViewTable, level_offsets_high)).offset(index);
            let high = b.load_narrow(Size::Byte, address);
            offset_bytes = b.join_halves(offset_bytes, high);
        }
        Level { extent: self.extent(b, Some(index)), offset_bytes }
    }

    /// The bytes from the view's address to the block at `x`, `y` and `slice`, in a level of this many blocks.
    fn block_offset(
        &self,
        b: &mut Builder,
        level: &Level,
        [width, height]: [Value; 2],
        [x, y, slice]: Position,
    ) -> Value {
        let block_bytes = self.stored_format().block_bytes();
        let rows_before = b.mul(slice, height);
        let row = b.add(rows_before, y);
        let [row, width, x] =
            [row, width, x].map(|count| if self.view.is_large { b.zero_extend(count) } else { count });
        let [pitch_bytes, x_bytes] = [width, x].map(|blocks| match block_bytes {
            bytes if bytes.is_power_of_two() => b.shl_imm(blocks, bytes.ilog2()),
            bytes => b.mul_imm(blocks, bytes.into()),
        });
        let row_bytes = b.mul(row, pitch_bytes);
        let column_bytes = b.add(x_bytes, level.offset_bytes);
        b.add(row_bytes, column_bytes)
    }

    fn base(&self, b: &mut Builder) -> Value {
        b.load(Type::I64, Address::field(self.table, offset_of!(ViewTable, address)))
    }

    /// The address of a texel of an uncompressed format.
    pub fn address(&self, b: &mut Builder, level: &Level, position: Position, memory: Memory) -> Address {
        let offset = self.block_offset(b, level, [level.extent[0], level.extent[1]], position);
        let base = self.base(b);
        if self.view.is_large {
            Address::new(memory, b.add(base, offset))
        } else {
            Address::new(memory, base).offset(offset)
        }
    }

    /// Loads `count` words from a texel on. The position is in range in every lane, active or not, so no mask is
    /// needed; `Private` says that, and still keeps the load inside the branch that makes the descriptor valid.
    fn load_from(&self, b: &mut Builder, level: &Level, position: Position, count: usize) -> Words {
        let address = self.address(b, level, position, Memory::Private);
        if count > 1 {
            return b.load_words(address, count);
        }
        let zero = b.i32(0);
        [b.load(Type::I32, address), zero, zero, zero]
    }

    /// Loads texels for filtering. The bits past a narrow texel are its neighbour's.
    pub fn load(&self, b: &mut Builder, level: &Level, positions: &[Position]) -> Vec<Words> {
        if self.stored_format().is_compressed() {
            let all = b.bool(true);
            return self.decode(b, level, positions, all);
        }
        positions.iter().map(|&position| self.load_from(b, level, position, self.stored_format().words())).collect()
    }

    pub fn can_load_pairs(&self) -> bool {
        !self.stored_format().is_compressed() && matches!(self.stored_format().block_bytes(), 1 | 2 | 4 | 8)
    }

    /// A texel and the one after it in memory, with one load.
    pub fn load_pair(&self, b: &mut Builder, level: &Level, position: Position) -> [Words; 2] {
        let bytes = self.stored_format().block_bytes();
        let words = self.load_from(b, level, position, (2 * bytes).div_ceil(4) as usize);
        let zero = b.i32(0);
        match bytes {
            8 => [[words[0], words[1], zero, zero], [words[2], words[3], zero, zero]],
            4 => [words[0], words[1]].map(|word| [word, zero, zero, zero]),
            _ => [words[0], b.shr_imm(words[0], 8 * bytes)].map(|word| [word, zero, zero, zero]),
        }
    }

    /// Decodes texels of a compressed format. Lanes that are not `wanted` get stale words.
    pub fn decode(&self, b: &mut Builder, level: &Level, positions: &[Position], wanted: Value) -> Vec<Words> {
        let block = self.format().block_extent();
        let blocks = [0, 1].map(|axis| {
            let rounded_up = b.add_imm(level.extent[axis], i64::from(block[axis]) - 1);
            divide(b, rounded_up, block[axis]).0
        });
        let texels = positions.iter().map(|&[x, y, slice]| {
            let ((x, column), (y, row)) = (divide(b, x, block[0]), divide(b, y, block[1]));
            let rows_before = b.mul_imm(row, block[0].into());
            BlockTexel {
                offset_bytes: self.block_offset(b, level, blocks, [x, y, slice]),
                index: b.add(rows_before, column),
            }
        });
        let texels: Vec<_> = texels.collect();
        let base = self.base(b);
        compressed::emit_decode(b, self.format(), base, &texels, wanted)
    }

    pub fn unpack(&self, b: &mut Builder, words: &Words) -> [Value; 4] {
        let rgba = unpack(b, self.format().decoded(), words);
        self.complete(b, &rgba[..self.channel_count()])
    }

    /// The first channels, followed by the defaults.
    pub fn complete(&self, b: &mut Builder, channels: &[Value]) -> [Value; 4] {
        let mut rgba = default_channels(b, self.format());
        rgba[..channels.len()].copy_from_slice(channels);
        rgba
    }

    pub fn source(&self, b: &mut Builder, component: usize) -> Source {
        let defaults = default_channels(b, self.format());
        match self.view.swizzle[component] {
            ComponentSwizzle::ZERO => Source::Constant(defaults[0]),
            ComponentSwizzle::ONE => Source::Constant(defaults[ALPHA]),
            ComponentSwizzle::R => Source::Channel(0),
            ComponentSwizzle::G => Source::Channel(1),
            ComponentSwizzle::B => Source::Channel(2),
            ComponentSwizzle::A => Source::Channel(ALPHA),
            _ => Source::Channel(component),
        }
    }

    pub fn swizzle(&self, b: &mut Builder, rgba: [Value; 4]) -> [Value; 4] {
        std::array::from_fn(|component| match self.source(b, component) {
            Source::Channel(channel) => rgba[channel],
            Source::Constant(value) => value,
        })
    }

    pub fn is_cube(&self) -> bool {
        self.ty.dim == Dim::Cube
    }
}

/// The quotient and remainder of a texel coordinate by a block size of at most 12. Exact below 40,000.
fn divide(b: &mut Builder, coordinate: Value, size: u32) -> (Value, Value) {
    const RECIPROCAL_BITS: u32 = 19;
    if size.is_power_of_two() {
        return (b.shr_imm(coordinate, size.ilog2()), b.and_imm(coordinate, (size - 1).into()));
    }
    let scaled = b.mul_imm(coordinate, (1u32 << RECIPROCAL_BITS).div_ceil(size).into());
    let quotient = b.shr_imm(scaled, RECIPROCAL_BITS);
    let whole = b.mul_imm(quotient, size.into());
    (quotient, b.sub(coordinate, whole))
}
