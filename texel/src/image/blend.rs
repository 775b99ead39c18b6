//! The arithmetic of filtering: how texels are held, and how two are blended.

use std::ops::Range;

use ash::vk::SamplerReductionMode;
use lanes::{Builder, Value};

use super::wrap::{WEIGHT_BITS, WEIGHT_STEPS};
use crate::format::{Format, Numeric};
use crate::ops::Ops;

/// Packed channels have as many bits of fraction as a weight, so that a blend of two bytes is exact.
const PACKED_ONE: u32 = 255 << WEIGHT_BITS;

/// How a texel is held while it is filtered. In each, a blend with no weight gives exactly its first operand.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Form {
    /// 8-bit unorm channels in fixed point, two to a value: the even bytes of the texel, then the odd ones.
    Packed { values: usize },
    /// One value for each of these channels.
    Channels(Range<usize>, Blend),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Blend {
    /// Of values that are finite and of like size.
    Normalised,
    /// Of any floats. Only full ones have enough bits for equal operands to round to something else.
    Floating {
        is_full: bool,
    },
    Min,
    Max,
}

impl Blend {
    pub fn new(format: Format, reduction: SamplerReductionMode) -> Self {
        match (reduction, format.numeric()) {
            (SamplerReductionMode::MIN, _) => Self::Min,
            (SamplerReductionMode::MAX, _) => Self::Max,
            (_, Numeric::Sfloat | Numeric::Ufloat) => Self::Floating { is_full: format.channel_bits()[0] == 32 },
            _ => Self::Normalised,
        }
    }

    fn apply(self, b: &mut Builder, first: Value, second: Value, steps: Value) -> Value {
        let weight = b.to_f32(steps);
        let weight = b.scale(weight, 1.0 / WEIGHT_STEPS);
        let mut keeps_first = b.eq_imm(steps, 0);
        let blended = match self {
            Self::Normalised => {
                let difference = b.sub(second, first);
                return b.fma(difference, weight, first);
            }
            Self::Floating { is_full } => {
                if is_full {
                    let is_flat = b.eq(first, second);
                    keeps_first = b.or(keeps_first, is_flat);
                }
                let rest = b.scale_add(weight, -1.0, 1.0);
                let part = b.mul(first, rest);
                b.fma(second, weight, part)
            }
            Self::Min => b.min(first, second),
            Self::Max => b.max(first, second),
        };
        b.select(keeps_first, first, blended)
    }
}

impl Form {
    /// `None` unless the format's channels are 8-bit unorm.
    pub fn packed(format: Format) -> Option<Self> {
        let suits =
            format.numeric() == Numeric::Unorm && format.channel_bits().iter().all(|bits| matches!(bits, 0 | 8));
        suits.then_some(Self::Packed { values: format.block_bytes().min(2) as usize })
    }

    pub fn spread_bytes(b: &mut Builder, word: Value, values: usize) -> Vec<Value> {
        (0..values as u8).map(|byte| b.shuffle_bytes(word, [None, Some(byte), None, Some(byte + 2)])).collect()
    }

    /// The same as `blend` of two texels that `spread_bytes` gave, in fewer steps.
    pub fn blend_bytes(b: &mut Builder, words: [Value; 2], values: usize, weight: Value) -> Vec<Value> {
        let (weight, whole) = (b.shuffle_bytes(weight, [Some(0), None, Some(0), None]), b.u32(0x1_0001 << WEIGHT_BITS));
        let weights = [b.sub16(whole, weight), weight];
        let blend = |byte: u8| {
            let [first, second] = [0, 1].map(|tap| {
                let bytes = match byte {
                    0 => b.and_imm(words[tap], 0x00ff_00ff),
                    _ => b.shuffle_bytes(words[tap], [Some(1), None, Some(3), None]),
                };
                b.mul16(bytes, weights[tap])
            });
            b.add16(first, second)
        };
        (0..values as u8).map(blend).collect()
    }

    /// The low byte of `weight` is the share of `second`.
    pub fn blend(&self, b: &mut Builder, first: &[Value], second: &[Value], weight: Value) -> Vec<Value> {
        let pairs = first.iter().copied().zip(second.iter().copied());
        match self {
            Self::Packed { .. } => {
                // The two products lose their fractions in opposite senses, so equal operands give themselves.
                let weight = b.shuffle_bytes(weight, [None, Some(0), None, Some(0)]);
                let blend = |(first, second)| {
                    let (taken, given) = (b.mul_high16(first, weight), b.mul_high16(second, weight));
                    let kept = b.sub16(first, taken);
                    b.add16(kept, given)
                };
                pairs.map(blend).collect()
            }
            Self::Channels(_, blend) => {
                let steps = b.and_imm(weight, (1 << WEIGHT_BITS) - 1);
                pairs.map(|(first, second)| blend.apply(b, first, second, steps)).collect()
            }
        }
    }

    /// The first `count` channels of a filtered texel of `format`, as a shader sees them.
    pub fn finish(&self, b: &mut Builder, format: Format, count: usize, values: Vec<Value>) -> Vec<Value> {
        let Self::Packed { .. } = self else { return values };
        let channel = |index: usize| {
            let byte = usize::from(format.channels()[index].first_bit / 8);
            let fixed = if byte < 2 { b.and_imm(values[byte], 0xffff) } else { b.shr_imm(values[byte - 2], 16) };
            let fixed = b.to_f32(fixed);
            b.scale(fixed, 1.0 / PACKED_ONE as f32)
        };
        (0..count).map(channel).collect()
    }
}
