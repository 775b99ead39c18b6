//! From channels to a texel's words.

use lanes::{Address, Builder, SUBGROUP_SIZE, Size, Value};

use crate::format::{Channel, Format, Kind, Numeric};
use crate::ops::Ops;
use crate::srgb;
use crate::unpack::{ALPHA, channel_type};

/// A half without its sign. The 10- and 11-bit floats are its upper bits.
pub(crate) const HALF_MAGNITUDE_BITS: u32 = 15;
const SMALL_EXPONENT_BITS: u32 = 5;
const SMALLEST_NORMAL_HALF: f32 = 1.0 / 16384.0;
const F32_MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;

pub(crate) const SHARED_EXPONENT: Channel = Channel { first_bit: 27, bits: 5 };
const SHARED_MANTISSA_BITS: u32 = 9;
/// The `F32` exponent field of a mantissa's unit when the shared exponent is zero: 2^-24.
pub(crate) const SHARED_UNIT_FIELD: u32 = 127 - 15 - SHARED_MANTISSA_BITS;
const LARGEST_SHARED: f32 = 511.0 * 128.0;

/// The reverse of [`unpack`](crate::unpack), with clamping and rounding. Words past `format.words()`, and unused
/// bits, are zero.
pub fn pack(b: &mut Builder, format: Format, rgba: [Value; 4]) -> [Value; 4] {
    let mut words = [b.i32(0); 4];
    let rgba = rgba.map(|value| b.cast(value, channel_type(format)));
    if format.kind() == Kind::SharedExponent {
        words[0] = pack_shared_exponent(b, rgba);
        return words;
    }
    for (index, channel) in format.channels().into_iter().enumerate().filter(|(_, channel)| channel.bits > 0) {
        let value = rgba[index];
        let field = match format.numeric() {
            // Stencil values wrap, where colours saturate.
            _ if format.kind() == Kind::Stencil => b.and_imm(value, channel.largest().into()),
            Numeric::Srgb if index == ALPHA => pack_channel(b, Numeric::Unorm, value, channel),
            numeric => pack_channel(b, numeric, value, channel),
        };
        let placed = b.shl_imm(field, channel.shift());
        words[channel.word()] = b.or(words[channel.word()], placed);
    }
    words
}

/// The reverse of [`unpack_codes`](crate::unpack_codes). Each channel must round to a code that it can hold.
pub fn pack_codes(b: &mut Builder, format: Format, codes: [Value; 4]) -> [Value; 4] {
    let mut words = [b.i32(0); 4];
    for (code, channel) in codes.into_iter().zip(format.channels()).filter(|(_, channel)| channel.bits > 0) {
        let field = b.round_to_i32(code);
        let placed = b.shl_imm(field, channel.shift());
        words[channel.word()] = b.or(words[channel.word()], placed);
    }
    words
}

fn pack_channel(b: &mut Builder, numeric: Numeric, value: Value, channel: Channel) -> Value {
    if channel.bits == 32 {
        return b.as_int(value);
    }
    let largest = channel.largest();
    let largest_signed = (largest / 2) as i32;
    match numeric {
        Numeric::Unorm => {
            let clamped = b.clamp_f32(value, 0.0, 1.0);
            let scaled = b.scale(clamped, largest as f32);
            b.round_to_i32(scaled)
        }
        Numeric::Snorm => {
            let (is_number, zero) = (b.eq(value, value), b.f32(0.0));
            let number = b.select(is_number, value, zero);
            let clamped = b.clamp_f32(number, -1.0, 1.0);
            let scaled = b.scale(clamped, largest_signed as f32);
            let rounded = b.round_to_i32(scaled);
            b.and_imm(rounded, largest.into())
        }
        Numeric::Uscaled | Numeric::Sscaled => {
            let lowest = if numeric == Numeric::Uscaled { 0 } else { !largest_signed };
            let clamped = b.clamp_f32(value, lowest as f32, (lowest + largest as i32) as f32);
            let rounded = b.round_to_i32(clamped);
            b.and_imm(rounded, largest.into())
        }
        Numeric::Uint => {
            let largest = b.u32(largest);
            b.umin(value, largest)
        }
        Numeric::Sint => {
            let (low, high) = (b.i32(!largest_signed), b.i32(largest_signed));
            let clamped = b.clamp(value, low, high);
            b.and_imm(clamped, largest.into())
        }
        Numeric::Srgb => srgb::encode(b, value),
        Numeric::Sfloat => b.to_half(value),
        Numeric::Ufloat => pack_small_float(b, value, channel.bits.into()),
    }
}

/// Vulkan spec, `fundamentals-fp11`: negative numbers give zero, finite ones stay finite, and a NaN stays a NaN.
fn pack_small_float(b: &mut Builder, value: Value, bits: u32) -> Value {
    let mantissa_bits = bits - SMALL_EXPONENT_BITS;
    let largest = (65536 - (32768 >> mantissa_bits)) as f32;
    let finite = b.clamp_f32(value, 0.0, largest);
    // Adding a number whose last place is the small float's, and taking it away, rounds to nearest even.
    let (infinity, smallest_normal) = (b.f32(f32::INFINITY), b.f32(SMALLEST_NORMAL_HALF));
    let power = b.and(finite, infinity);
    let power = b.max(power, smallest_normal);
    let rounder = b.scale(power, (1 << (F32_MANTISSA_BITS - mantissa_bits)) as f32);
    let sum = b.add(finite, rounder);
    let rounded = b.sub(sum, rounder);
    let (is_below_infinity, special) = (b.lt(value, infinity), b.abs(value));
    let rounded = b.select(is_below_infinity, rounded, special);
    let half = b.to_half(rounded);
    b.shr_imm(half, HALF_MAGNITUDE_BITS - bits)
}

fn pack_shared_exponent(b: &mut Builder, rgba: [Value; 4]) -> Value {
    let rgb = [0, 1, 2].map(|index| b.clamp_f32(rgba[index], 0.0, LARGEST_SHARED));
    let brightest = b.max(rgb[0], rgb[1]);
    let brightest = b.max(brightest, rgb[2]);
    // Half a unit is added first, so that a mantissa which rounds up to 512 carries into the exponent.
    let bits = b.as_int(brightest);
    let bits = b.add_imm(bits, 1 << (F32_MANTISSA_BITS - SHARED_MANTISSA_BITS));
    let field = b.shr_imm(bits, F32_MANTISSA_BITS);
    let exponent = b.add_imm(field, -i64::from(SHARED_UNIT_FIELD + SHARED_MANTISSA_BITS - 1));
    let (zero, reciprocal_field) = (b.i32(0), b.u32(2 * 127 - SHARED_UNIT_FIELD));
    let exponent = b.max(exponent, zero);
    let per_unit = b.sub(reciprocal_field, exponent);
    let per_unit = b.shl_imm(per_unit, F32_MANTISSA_BITS);
    let (per_unit, half) = (b.as_float(per_unit), b.f32(0.5));
    rgb.into_iter().rfold(exponent, |word, value| {
        let mantissa = b.fma(value, per_unit, half);
        let mantissa = b.to_i32(mantissa);
        let raised = b.shl_imm(word, SHARED_MANTISSA_BITS);
        b.or(raised, mantissa)
    })
}

/// Stores a texel's words at `address`, touching only its own bytes.
pub fn store_texel(b: &mut Builder, format: Format, address: Address, words: [Value; 4]) {
    let bytes = format.block_bytes();
    let whole_words = (bytes / 4) as usize;
    match whole_words {
        0 => {}
        1 => b.store(address, words[0]),
        _ => b.store_words(address, &words[..whole_words]),
    }
    if bytes & 2 != 0 {
        b.store_narrow(Size::Half, address.plus(bytes as i32 & !3), words[whole_words]);
    }
    if bytes & 1 != 0 {
        let byte = b.shr_imm(words[whole_words], 8 * (bytes & 2));
        b.store_narrow(Size::Byte, address.plus(bytes as i32 - 1), byte);
    }
}

impl Format {
    /// The words of a clear value, which holds `f32` or integer bits as the format needs. Equal to [`pack`].
    pub fn pack_constant(self, rgba: [u32; 4]) -> [u32; 4] {
        let mut b = Builder::new(SUBGROUP_SIZE);
        let rgba = rgba.map(|bits| b.constant(channel_type(self), bits.into()));
        pack(&mut b, self, rgba).map(|word| b.as_constant(word).expect("arithmetic on constants folds") as u32)
    }
}
