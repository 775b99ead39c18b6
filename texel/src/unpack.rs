//! From a texel's words to its channels.

use lanes::{Address, Builder, Size, Type, Value};

use crate::format::{Channel, Format, Kind, Numeric};
use crate::ops::Ops;
use crate::pack::{HALF_MAGNITUDE_BITS, SHARED_EXPONENT, SHARED_UNIT_FIELD};
use crate::srgb;

pub(crate) const ALPHA: usize = 3;

/// The type of a format's channels in a shader.
pub(crate) fn channel_type(format: Format) -> Type {
    if format.is_integer() { Type::I32 } else { Type::F32 }
}

/// What missing channels read as.
pub(crate) fn default_channels(b: &mut Builder, format: Format) -> [Value; 4] {
    let (zero, one) = if format.is_integer() { (b.i32(0), b.i32(1)) } else { (b.f32(0.0), b.f32(1.0)) };
    [zero, zero, zero, one]
}

/// A texel's `I32` words to RGBA: `I32` for integer formats and otherwise linear `F32`. Missing channels are 0, 0, 0, 1.
/// Bits outside the channels are ignored.
pub fn unpack(b: &mut Builder, format: Format, words: &[Value]) -> [Value; 4] {
    let mut rgba = default_channels(b, format);
    for (index, channel) in format.channels().into_iter().enumerate().filter(|(_, channel)| channel.bits > 0) {
        let word = words[channel.word()];
        rgba[index] = match format.numeric() {
            _ if format.kind() == Kind::SharedExponent => shared_exponent(b, word, channel),
            Numeric::Srgb if index == ALPHA => unpack_channel(b, Numeric::Unorm, word, channel),
            numeric => unpack_channel(b, numeric, word, channel),
        };
    }
    rgba
}

/// The channels of a unorm texel before they are normalised: whole numbers, as `F32`. Missing ones are zero.
pub fn unpack_codes(b: &mut Builder, format: Format, words: &[Value]) -> [Value; 4] {
    format.channels().map(|channel| match channel.bits {
        0 => b.f32(0.0),
        _ => unpack_channel(b, Numeric::Uscaled, words[channel.word()], channel),
    })
}

fn unpack_channel(b: &mut Builder, numeric: Numeric, word: Value, channel: Channel) -> Value {
    let field = match numeric {
        Numeric::Snorm | Numeric::Sscaled | Numeric::Sint => {
            let at_top = b.shl_imm(word, 32 - channel.shift() - u32::from(channel.bits));
            b.sar_imm(at_top, 32 - u32::from(channel.bits))
        }
        // `from_half` ignores the upper bits.
        Numeric::Sfloat => b.shr_imm(word, channel.shift()),
        _ => unsigned_field(b, word, channel),
    };
    match numeric {
        Numeric::Uint | Numeric::Sint => field,
        Numeric::Uscaled | Numeric::Sscaled => b.to_f32(field),
        Numeric::Unorm => normalise(b, field, channel.largest()),
        Numeric::Snorm => {
            let (value, lowest) = (normalise(b, field, channel.largest() / 2), b.f32(-1.0));
            b.max(value, lowest)
        }
        Numeric::Srgb => srgb::decode(b, field),
        Numeric::Sfloat if channel.bits == 32 => b.as_float(field),
        Numeric::Sfloat => b.from_half(field),
        Numeric::Ufloat => {
            let half = b.shl_imm(field, HALF_MAGNITUDE_BITS - u32::from(channel.bits));
            b.from_half(half)
        }
    }
}

fn unsigned_field(b: &mut Builder, word: Value, channel: Channel) -> Value {
    let shift = channel.shift();
    if shift + u32::from(channel.bits) == 32 {
        b.shr_imm(word, shift)
    } else if channel.bits == 8 && shift > 0 {
        b.shuffle_bytes(word, [Some(shift as u8 / 8), None, None, None])
    } else {
        let lowered = b.shr_imm(word, shift);
        b.and_imm(lowered, channel.largest().into())
    }
}

/// `field / largest`. It is exactly 1 at the top, and correctly rounded for the wide fields that hold depth.
fn normalise(b: &mut Builder, field: Value, largest: u32) -> Value {
    let value = b.to_f32(field);
    let reciprocal = 1.0 / largest as f32;
    if largest > u16::MAX.into() {
        let largest = b.f32(largest as f32);
        b.div(value, largest)
    } else if largest < 1 << 10 && reciprocal * largest as f32 == 1.0 {
        b.scale(value, reciprocal)
    } else {
        let correction = b.scale(value, (1.0 / f64::from(largest) - f64::from(reciprocal)) as f32);
        let reciprocal = b.f32(reciprocal);
        b.fma(value, reciprocal, correction)
    }
}

fn shared_exponent(b: &mut Builder, word: Value, channel: Channel) -> Value {
    let exponent = unsigned_field(b, word, SHARED_EXPONENT);
    let field = b.add_imm(exponent, SHARED_UNIT_FIELD.into());
    let unit = b.shl_imm(field, f32::MANTISSA_DIGITS - 1);
    let unit = b.as_float(unit);
    let mantissa = unsigned_field(b, word, channel);
    let mantissa = b.to_f32(mantissa);
    b.mul(mantissa, unit)
}

/// Loads the zero-extended words of the texel at `address`, touching only its own bytes.
pub fn load_texel(b: &mut Builder, format: Format, address: Address) -> [Value; 4] {
    let bytes = format.block_bytes();
    let whole_words = (bytes / 4) as usize;
    let mut words = [b.i32(0); 4];
    match whole_words {
        0 => {}
        1 => words[0] = b.load(Type::I32, address),
        _ => words = b.load_words(address, whole_words),
    }
    if bytes & 2 != 0 {
        words[whole_words] = b.load_narrow(Size::Half, address.plus(bytes as i32 & !3));
    }
    if bytes & 1 != 0 {
        let byte = b.load_narrow(Size::Byte, address.plus(bytes as i32 - 1));
        let byte = b.shl_imm(byte, 8 * (bytes & 2));
        words[whole_words] = b.or(words[whole_words], byte);
    }
    words
}

/// Loads and unpacks the vertex attribute or texel at `address`, touching only its own bytes. A lane whose guard
/// fails unpacks zero words.
pub fn load_element(b: &mut Builder, format: Format, address: Address) -> [Value; 4] {
    let words = load_texel(b, format, address);
    unpack(b, format, &words)
}
