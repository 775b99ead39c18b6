//! ASTC's LDR profile in two dimensions, from the Khronos Data Format Specification. Illegal blocks, and texels with
//! HDR endpoints, get the error colour.

mod endpoints;
mod partition;
mod sequence;

use super::{Texel, field};
use endpoints::Endpoints;
use sequence::{RANGES, Range};

/// 16-bit unorm.
type Color = [u32; 4];

const ERROR_COLOR: Color = [0xffff, 0, 0xffff, 0xffff];
const VOID_EXTENT_MODE: u32 = 0x1fc;
const MAX_WEIGHTS: usize = 64;
const WEIGHT_BITS: std::ops::RangeInclusive<u32> = 24..=96;
const MAX_COLOR_VALUES: usize = 18;
/// The index in [`RANGES`] of the coarsest that colours may use.
const FIRST_COLOR_RANGE: usize = 4;
const MAX_PARTITIONS: usize = 4;

/// Writes RGBA16 unorm texels, or RGBA8 ones for sRGB.
pub(super) fn decode(bits: u128, extent: [u32; 2], is_srgb: bool, texels: &mut [Texel]) {
    let pack = |color: Color| {
        color.into_iter().rfold(0, |texel: Texel, channel| {
            if is_srgb { texel << 8 | Texel::from(channel >> 8) } else { texel << 16 | Texel::from(channel) }
        })
    };
    let texels = &mut texels[..(extent[0] * extent[1]) as usize];
    if field(bits, 0, 9) == VOID_EXTENT_MODE {
        return texels.fill(pack(void_extent(bits).unwrap_or(ERROR_COLOR)));
    }
    let Some(block) = Block::parse(bits, extent) else { return texels.fill(pack(ERROR_COLOR)) };
    for (index, texel) in (0..).zip(texels) {
        *texel = pack(block.color([index % extent[0], index / extent[0]], is_srgb));
    }
}

fn void_extent(bits: u128) -> Option<Color> {
    const BOUND_BITS: u32 = 13;
    let bounds = [0, 1, 2, 3].map(|index| field(bits, 12 + BOUND_BITS * index, BOUND_BITS));
    let is_legal = bounds == [(1 << BOUND_BITS) - 1; 4] || bounds[0] < bounds[1] && bounds[2] < bounds[3];
    let is_hdr = field(bits, 9, 1) == 1;
    (is_legal && !is_hdr).then(|| [64, 80, 96, 112].map(|first| field(bits, first, 16)))
}

/// What the block mode says of the weights.
struct Grid {
    extent: [u32; 2],
    planes: u32,
    range: Range,
}

impl Grid {
    fn parse(bits: u128) -> Option<Self> {
        let (a, b, flags) = (field(bits, 5, 2), field(bits, 7, 2), field(bits, 9, 2));
        let (extent, range_high, flags) = match (field(bits, 0, 2), field(bits, 2, 2)) {
            (0, 0) => return None,
            (0, range_high) => match (b, a) {
                (0, _) => ([12, a + 2], range_high, flags),
                (1, _) => ([a + 2, 12], range_high, flags),
                (2, _) => ([a + 6, flags + 6], range_high, 0),
                (_, 0) => ([6, 10], range_high, flags),
                (_, 1) => ([10, 6], range_high, flags),
                _ => return None,
            },
            (range_high, 0) => ([b + 4, a + 2], range_high, flags),
            (range_high, 1) => ([b + 8, a + 2], range_high, flags),
            (range_high, 2) => ([a + 2, b + 8], range_high, flags),
            (range_high, _) if b < 2 => ([a + 2, b + 6], range_high, flags),
            (range_high, _) => ([b, a + 2], range_high, flags),
        };
        let (is_precise, is_dual) = (flags & 1, flags >> 1);
        let range = RANGES[(2 * (range_high - 1) + field(bits, 4, 1) + 6 * is_precise) as usize];
        Some(Self { extent, planes: 1 + is_dual, range })
    }
}

struct Block {
    extent: [u32; 2],
    grid: Grid,
    /// From 0 to 64, with the planes interleaved.
    weights: [u32; MAX_WEIGHTS],
    /// The channel that the second plane drives.
    second_plane: Option<usize>,
    partitions: u32,
    seed: u32,
    /// `None` for an HDR mode.
    endpoints: [Option<Endpoints>; MAX_PARTITIONS],
}

impl Block {
    /// `None` if the block is illegal.
    fn parse(bits: u128, extent: [u32; 2]) -> Option<Self> {
        let grid = Grid::parse(bits)?;
        let partitions = field(bits, 11, 2) + 1;
        let weight_count = (grid.extent[0] * grid.extent[1] * grid.planes) as usize;
        let weight_bits = grid.range.sequence_bits(weight_count);
        let fits = grid.extent[0] <= extent[0] && grid.extent[1] <= extent[1] && weight_count <= MAX_WEIGHTS;
        if !fits || !WEIGHT_BITS.contains(&weight_bits) || grid.planes == 2 && partitions == 4 {
            return None;
        }
        let mut weights = [0; MAX_WEIGHTS];
        grid.range.read(bits.reverse_bits(), &mut weights[..weight_count], Range::unquantise_weight);

        // Further fields grow down from the weights, and the colours take what is left.
        let mut end = u128::BITS - weight_bits;
        let (start, modes) = endpoint_modes(bits, partitions, &mut end);
        let second_plane = (grid.planes == 2).then(|| {
            end -= 2;
            field(bits, end, 2) as usize
        });
        let modes = &modes[..partitions as usize];
        let value_count = modes.iter().map(|&mode| endpoints::value_count(mode)).sum();
        let room = end.checked_sub(start).filter(|_| value_count <= MAX_COLOR_VALUES)?;
        let range = RANGES[FIRST_COLOR_RANGE..].iter().rfind(|range| range.sequence_bits(value_count) <= room)?;
        let mut values = [0; MAX_COLOR_VALUES];
        range.read(bits >> start, &mut values[..value_count], Range::unquantise_color);
        let (mut endpoints, mut unread) = ([None; MAX_PARTITIONS], &values[..]);
        for (pair, &mode) in endpoints.iter_mut().zip(modes) {
            let (own, rest) = unread.split_at(endpoints::value_count(mode));
            (*pair, unread) = (endpoints::decode(mode, own), rest);
        }
        Some(Self { extent, grid, weights, second_plane, partitions, seed: field(bits, 13, 10), endpoints })
    }

    fn color(&self, position: [u32; 2], is_srgb: bool) -> Color {
        let partition = partition::select(self.seed, self.partitions, position, self.extent[0] * self.extent[1]);
        let Some([low, high]) = self.endpoints[partition] else { return ERROR_COLOR };
        let first_weight = self.weight(position, 0);
        let widen = |value: u32| value << 8 | if is_srgb { 0x80 } else { value };
        std::array::from_fn(|channel| {
            let weight = if self.second_plane == Some(channel) { self.weight(position, 1) } else { first_weight };
            (widen(low[channel]) * (64 - weight) + widen(high[channel]) * weight + 32) >> 6
        })
    }

    /// Interpolates the grid, in sixteenths.
    fn weight(&self, position: [u32; 2], plane: u32) -> u32 {
        let [(x, across), (y, down)] = [0, 1].map(|axis| {
            let scale = (1024 + self.extent[axis] / 2) / (self.extent[axis] - 1);
            let sixteenths = (scale * position[axis] * (self.grid.extent[axis] - 1) + 32) >> 6;
            (sixteenths / 16, sixteenths % 16)
        });
        let both = (across * down + 8) >> 4;
        let shares = [(0, 0, 16 + both - across - down), (1, 0, across - both), (0, 1, down - both), (1, 1, both)];
        let part = |(right, below, share): (u32, u32, u32)| {
            let index = ((y + below) * self.grid.extent[0] + x + right) * self.grid.planes + plane;
            self.weights.get(index as usize).map_or(0, |weight| weight * share)
        };
        (shares.into_iter().map(part).sum::<u32>() + 8) >> 4
    }
}

/// The first bit of the colour values, and each partition's endpoint mode. This may take bits from below `end`.
fn endpoint_modes(bits: u128, partitions: u32, end: &mut u32) -> (u32, [u32; MAX_PARTITIONS]) {
    if partitions == 1 {
        return (17, [field(bits, 13, 4); MAX_PARTITIONS]);
    }
    let shared = field(bits, 25, 4);
    let Some(lowest_class) = field(bits, 23, 2).checked_sub(1) else { return (29, [shared; MAX_PARTITIONS]) };
    let extra_bits = 3 * partitions - 4;
    *end -= extra_bits;
    let code = shared | field(bits, *end, extra_bits) << 4;
    (29, [0, 1, 2, 3].map(|index| 4 * (lowest_class + field(code, index, 1)) + field(code, partitions + 2 * index, 2)))
}
