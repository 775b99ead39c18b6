//! ASTC's integer sequences, whose values have plain low bits and may have a trit or a quint above them.

use crate::compressed::{field, replicate};

/// The values from zero to below `radix << bits`.
#[derive(Clone, Copy)]
pub(super) struct Range {
    /// 1, 3 or 5.
    radix: u32,
    bits: u32,
}

const fn range(values: u32) -> Range {
    Range { radix: values >> values.trailing_zeros(), bits: values.trailing_zeros() }
}

#[rustfmt::skip]
pub(super) const RANGES: [Range; 21] = [
    range(2), range(3), range(4), range(5), range(6), range(8), range(10), range(12), range(16), range(20), range(24),
    range(32), range(40), range(48), range(64), range(80), range(96), range(128), range(160), range(192), range(256),
];

impl Range {
    /// How many bits of a group's packed digits follow each of its values.
    fn digit_bits(self) -> &'static [u32] {
        match self.radix {
            3 => &[2, 2, 1, 2, 1],
            5 => &[3, 2, 2],
            _ => &[0],
        }
    }

    pub fn sequence_bits(self, count: usize) -> u32 {
        let group = self.digit_bits();
        count as u32 * self.bits + (count as u32 * group.iter().sum::<u32>()).div_ceil(group.len() as u32)
    }

    /// Fills `values` from the low end of `stream`, through `unquantise(self, digit, low bits)`.
    pub fn read(self, mut stream: u128, values: &mut [u32], unquantise: fn(Self, u32, u32) -> u32) {
        let mut take = |count: u32| {
            let bits = field(stream, 0, count);
            stream >>= count;
            bits
        };
        for group in values.chunks_mut(self.digit_bits().len()) {
            let (mut packed, mut packed_bits) = (0, 0);
            for (value, &count) in group.iter_mut().zip(self.digit_bits()) {
                *value = take(self.bits);
                packed |= take(count) << packed_bits;
                packed_bits += count;
            }
            let digits = if self.radix == 3 { trits(packed) } else { quints(packed) };
            for (value, digit) in group.iter_mut().zip(digits) {
                *value = unquantise(self, digit, *value);
            }
        }
    }

    /// From 0 to 255.
    pub fn unquantise_color(self, digit: u32, low: u32) -> u32 {
        let upper = low >> 1;
        let (step, fine) = match (self.radix, self.bits) {
            (1, bits) => return replicate(low, bits, 8),
            (3, 1) => (204, 0),
            (3, 2) => (93, upper * 0b1_0001_0110),
            (3, 3) => (44, upper << 7 | upper << 2 | upper),
            (3, 4) => (22, upper << 6 | upper),
            (3, 5) => (11, upper << 5 | upper >> 2),
            (3, _) => (5, upper << 4 | upper >> 4),
            (_, 1) => (113, 0),
            (_, 2) => (54, upper * 0b1_0000_1100),
            (_, 3) => (26, upper << 7 | upper << 1 | upper >> 1),
            (_, 4) => (13, upper << 6 | upper >> 1),
            _ => (6, upper << 5 | upper >> 3),
        };
        mirror_if_odd(low, (digit * step + fine) >> 2, 255)
    }

    /// From 0 to 64.
    pub fn unquantise_weight(self, digit: u32, low: u32) -> u32 {
        let upper = low >> 1;
        let from_parts = |step: u32, fine: u32| mirror_if_odd(low, (digit * step + fine) >> 2, 63);
        let weight = match (self.radix, self.bits) {
            (1, bits) => replicate(low, bits, 6),
            (radix, 0) => return digit * 64 / (radix - 1),
            (3, 1) => from_parts(50, 0),
            (3, 2) => from_parts(23, upper * 0b100_0101),
            (3, _) => from_parts(11, upper << 5 | upper),
            (_, 1) => from_parts(28, 0),
            _ => from_parts(13, upper * 0b100_0010),
        };
        weight + u32::from(weight > 32)
    }
}

/// The lowest bit chooses the upper half of the scale, which mirrors the lower.
fn mirror_if_odd(low: u32, value: u32, largest: u32) -> u32 {
    if low & 1 == 1 { largest - value } else { value }
}

fn trits(packed: u32) -> [u32; 5] {
    let part = |first, count| field(packed, first, count);
    let (rest, fourth, fifth) = match (part(2, 3), part(5, 2)) {
        (7, _) => (part(5, 3) << 2 | part(0, 2), 2, 2),
        (_, 3) => (part(0, 5), part(7, 1), 2),
        (_, fourth) => (part(0, 5), fourth, part(7, 1)),
    };
    match (field(rest, 0, 2), field(rest, 2, 2), field(rest, 4, 1)) {
        (3, first, second) => [first.min(2), second, 2, fourth, fifth],
        (first, 3, _) => [first, 2, 2, fourth, fifth],
        (first, second, third) => [first, second, third, fourth, fifth],
    }
}

/// Only the first three count.
fn quints(packed: u32) -> [u32; 5] {
    let part = |first, count| field(packed, first, count);
    let (rest, third) = match (part(1, 2), part(5, 2)) {
        (3, 0) => return [4, 4, if part(0, 1) == 1 { 4 } else { part(3, 2) }, 0, 0],
        (3, inverted) => (part(3, 2) << 3 | (3 - inverted) << 1 | part(0, 1), 4),
        (_, third) => (part(0, 5), third),
    };
    match (field(rest, 0, 3), field(rest, 3, 2)) {
        (5, first) => [first, 4, third, 0, 0],
        (first, second) => [first, second, third, 0, 0],
    }
}
