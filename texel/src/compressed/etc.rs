//! ETC2 and EAC, from the Khronos Data Format Specification. A block is a big-endian number, and its texels go
//! column by column.

use super::{SMALL_BLOCK_TEXELS as TEXELS, Texel, field, replicate};

type Color = [i32; 3];

const SMALL_AND_LARGE_STEPS: [[i32; 2]; 8] =
    [[2, 8], [5, 17], [9, 29], [13, 42], [18, 60], [24, 80], [33, 106], [47, 183]];
const PAINT_DISTANCES: [i32; 8] = [3, 6, 11, 16, 23, 32, 41, 64];
/// The upward steps of EAC. Each downward one is the complement of an upward one.
#[rustfmt::skip]
const EAC_STEPS: [[i32; 4]; 16] = [
    [2, 5, 8, 14], [2, 6, 9, 12], [1, 4, 7, 12], [1, 3, 5, 12], [2, 5, 7, 11], [2, 6, 8, 10], [3, 6, 7, 10], [2, 4, 7, 10],
    [1, 5, 7, 9], [1, 4, 7, 9], [1, 3, 7, 9], [1, 4, 6, 9], [2, 3, 6, 9], [0, 1, 2, 9], [3, 5, 7, 8], [2, 4, 6, 8],
];
/// The selector of a transparent texel, in a block that is not opaque.
const TRANSPARENT: usize = 2;

/// Makes the texels row by row, from their x and y.
fn each_texel<T>(texel: impl Fn(u32, u32) -> T) -> [T; TEXELS] {
    std::array::from_fn(|index| texel(index as u32 % 4, index as u32 / 4))
}

fn opaque(color: Color) -> Texel {
    color.into_iter().rfold(0xff, |texel, channel| texel << 8 | channel.clamp(0, 255) as Texel)
}

fn lighten(color: Color, step: i32) -> Color {
    color.map(|channel| channel + step)
}

/// A channel that is made of these (first bit, count) pieces, the most significant first, widened to 8 bits.
fn channel(block: u64, pieces: &[(u32, u32)]) -> i32 {
    let value = pieces.iter().fold(0, |value, &(first, count)| value << count | field(block, first, count));
    replicate(value, pieces.iter().map(|piece| piece.1).sum(), 8) as i32
}

/// `stored` is the block's bytes, read as a little-endian number.
pub(super) fn decode_color(stored: u64, punch_through: bool) -> [Texel; TEXELS] {
    let block = stored.swap_bytes();
    let flag = field(block, 33, 1) == 1;
    let (is_differential, is_opaque) = (flag || punch_through, flag || !punch_through);
    let bases = [59, 51, 43].map(|first| field(block, first, 5) as i32);
    let others: Color =
        std::array::from_fn(|index| bases[index] + ((field(block, 56 - 8 * index as u32, 3) as i32) << 29 >> 29));
    // A difference that overflows a channel marks one of the modes that ETC2 adds.
    let palettes = match others.iter().position(|other| is_differential && !(0..32).contains(other)) {
        Some(0) => [t_palette(block); 2],
        Some(1) => [h_palette(block); 2],
        Some(_) => return decode_planar(block),
        None => [(bases, 37, 60), (others, 34, 56)].map(|(five_bit, table, first_four_bit)| {
            let base = if is_differential {
                five_bit.map(|value| replicate(value as u32, 5, 8) as i32)
            } else {
                [0, 8, 16].map(|lower| channel(block, &[(first_four_bit - lower, 4)]))
            };
            let [small, large] = SMALL_AND_LARGE_STEPS[field(block, table, 3) as usize];
            [if is_opaque { small } else { 0 }, large, -small, -large].map(|step| lighten(base, step))
        }),
    };
    let is_stacked = field(block, 32, 1) == 1;
    each_texel(|x, y| {
        let selector = (field(block, 16 + 4 * x + y, 1) << 1 | field(block, 4 * x + y, 1)) as usize;
        let half = if is_stacked { y / 2 } else { x / 2 };
        if !is_opaque && selector == TRANSPARENT { 0 } else { opaque(palettes[half as usize][selector]) }
    })
}

fn t_palette(block: u64) -> [Color; 4] {
    let first = [channel(block, &[(59, 2), (56, 2)]), channel(block, &[(52, 4)]), channel(block, &[(48, 4)])];
    let second = [44, 40, 36].map(|first| channel(block, &[(first, 4)]));
    let distance = PAINT_DISTANCES[(field(block, 34, 2) << 1 | field(block, 32, 1)) as usize];
    [first, lighten(second, distance), second, lighten(second, -distance)]
}

fn h_palette(block: u64) -> [Color; 4] {
    let first = [channel(block, &[(59, 4)]), channel(block, &[(56, 3), (52, 1)]), channel(block, &[(51, 1), (47, 3)])];
    let second = [43, 39, 35].map(|first| channel(block, &[(first, 4)]));
    let index = field(block, 34, 1) << 2 | field(block, 32, 1) << 1 | u32::from(first >= second);
    let distance = PAINT_DISTANCES[index as usize];
    [lighten(first, distance), lighten(first, -distance), lighten(second, distance), lighten(second, -distance)]
}

fn decode_planar(block: u64) -> [Texel; TEXELS] {
    let color = |channels: [&[(u32, u32)]; 3]| channels.map(|pieces| channel(block, pieces));
    let origin = color([&[(57, 6)], &[(56, 1), (49, 6)], &[(48, 1), (43, 2), (39, 3)]]);
    let right = color([&[(34, 5), (32, 1)], &[(25, 7)], &[(19, 6)]]);
    let below = color([&[(13, 6)], &[(6, 7)], &[(0, 6)]]);
    each_texel(|x, y| {
        opaque(std::array::from_fn(|index| {
            let slope = x as i32 * (right[index] - origin[index]) + y as i32 * (below[index] - origin[index]);
            (slope + 4 * origin[index] + 2) >> 2
        }))
    })
}

/// An EAC block's multiplier, and each texel's step.
fn eac_steps(block: u64) -> (i32, [i32; TEXELS]) {
    let upward = EAC_STEPS[field(block, 48, 4) as usize];
    let steps = each_texel(|x, y| {
        let selector = field(block, 45 - 3 * (4 * x + y), 3) as usize;
        if selector < 4 { !upward[selector] } else { upward[selector - 4] }
    });
    (field(block, 52, 4) as i32, steps)
}

pub(super) fn decode_color_and_alpha(color: u64, alpha: u64) -> [Texel; TEXELS] {
    let (colors, base) = (decode_color(color, false), i32::from(alpha as u8));
    let (multiplier, steps) = eac_steps(alpha.swap_bytes());
    std::array::from_fn(|index| {
        colors[index] & 0xff_ffff | ((base + multiplier * steps[index]).clamp(0, 255) as Texel) << 24
    })
}

/// An 11-bit channel, as 16-bit unorm or snorm.
pub(super) fn decode_channel(bytes: [u8; 8], is_signed: bool) -> [u16; TEXELS] {
    let (multiplier, steps) = eac_steps(u64::from_be_bytes(bytes));
    steps.map(|step| {
        let change = step * (8 * multiplier).max(1);
        if is_signed {
            let value = (8 * i32::from(bytes[0] as i8).max(-127) + change).clamp(-1023, 1023);
            (replicate(value.unsigned_abs(), 10, 15) as i32 * value.signum()) as u16
        } else {
            replicate((8 * i32::from(bytes[0]) + 4 + change).clamp(0, 2047) as u32, 11, 16) as u16
        }
    })
}
