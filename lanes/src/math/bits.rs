//! Counting and reversing the bits of an `I32` or `I64`. Counts are `I32`, and a zero has as many zeros as bits.

use super::MANTISSA_BITS;
use crate::{Builder, Type, Value};

/// For groups of 1, 2 and 4 bits: the mask of every other group.
const ALTERNATE_GROUPS: [(u32, u64); 3] = [(1, 0x5555_5555), (2, 0x3333_3333), (4, 0x0f0f_0f0f)];
/// The exponent field of the float 2^31.
const TOP_BIT_EXPONENT: i32 = 127 + 31;

fn halves(b: &mut Builder, x: Value) -> Option<(Value, Value)> {
    (b.type_of(x) == Type::I64).then(|| (b.low_half(x), b.high_half(x)))
}

/// The even and the odd groups of bits, both in the even ones' places.
fn split_groups(b: &mut Builder, x: Value, (bits, mask): (u32, u64)) -> (Value, Value) {
    let shifted = b.shr_imm(x, bits);
    (b.and_imm(x, mask), b.and_imm(shifted, mask))
}

pub fn count_ones(b: &mut Builder, x: Value) -> Value {
    if let Some((low, high)) = halves(b, x) {
        let (low, high) = (count_ones(b, low), count_ones(b, high));
        return b.add(low, high);
    }
    let byte_counts = ALTERNATE_GROUPS.into_iter().fold(x, |counts, groups| {
        let (even, odd) = split_groups(b, counts, groups);
        b.add(even, odd)
    });
    let running_sums = b.mul_imm(byte_counts, 0x0101_0101);
    b.shr_imm(running_sums, 24)
}

pub fn leading_zeros(b: &mut Builder, x: Value) -> Value {
    let (zero, all) = (b.i32(0), b.i32(32));
    if let Some((low, high)) = halves(b, x) {
        let (low, high) = (leading_zeros(b, low), leading_zeros(b, high));
        let high_is_empty = b.eq(high, all);
        let low = b.select(high_is_empty, low, zero);
        return b.add(low, high);
    }
    // With the bit below the highest cleared, the conversion cannot round up to the next power of two.
    let below = b.shr_imm(x, 1);
    let thinned = b.and_not(x, below);
    let float = b.to_f32(thinned);
    let bits = b.as_int(float);
    let sign_and_exponent = b.shr_imm(bits, MANTISSA_BITS);
    let top = b.i32(TOP_BIT_EXPONENT);
    let count = b.sub(top, sign_and_exponent);
    let count = b.max(count, zero);
    b.min(count, all)
}

pub fn trailing_zeros(b: &mut Builder, x: Value) -> Value {
    let less = b.add_imm(x, -1);
    let below_lowest = b.and_not(less, x);
    count_ones(b, below_lowest)
}

pub fn reverse_bits(b: &mut Builder, x: Value) -> Value {
    if let Some((low, high)) = halves(b, x) {
        let (low, high) = (reverse_bits(b, low), reverse_bits(b, high));
        return b.join_halves(high, low);
    }
    let bytes_reversed = b.shuffle_bytes(x, [3, 2, 1, 0].map(Some));
    ALTERNATE_GROUPS.into_iter().fold(bytes_reversed, |bits, groups| {
        let (even, odd) = split_groups(b, bits, groups);
        let raised = b.shl_imm(even, groups.0);
        b.or(raised, odd)
    })
}
