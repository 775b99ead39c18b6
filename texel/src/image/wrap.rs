//! From a coordinate along one axis to the texels that it needs, and their weight.
//!
//! Whatever the coordinate and offset, NaN included, the texels are in range; only [`Wrap::CubeFace`] leaves them
//! one past the edge.

use ash::vk::SamplerAddressMode;
use lanes::{Builder, Value};

use crate::ops::Ops;

/// `subTexelPrecisionBits` and `mipmapPrecisionBits`.
pub(super) const WEIGHT_BITS: u32 = 8;
pub(super) const WEIGHT_STEPS: f32 = (1 << WEIGHT_BITS) as f32;
/// Far outside any image, yet safe from overflow with its fraction and an offset.
const FAR_TEXELS: f32 = (1 << 22) as f32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wrap {
    Repeat,
    MirroredRepeat,
    Edge,
    Border,
    MirroredEdge,
    CubeFace,
}

impl From<SamplerAddressMode> for Wrap {
    fn from(mode: SamplerAddressMode) -> Self {
        match mode {
            SamplerAddressMode::REPEAT => Self::Repeat,
            SamplerAddressMode::MIRRORED_REPEAT => Self::MirroredRepeat,
            SamplerAddressMode::CLAMP_TO_BORDER => Self::Border,
            SamplerAddressMode::MIRROR_CLAMP_TO_EDGE => Self::MirroredEdge,
            _ => Self::Edge,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Filter {
    Nearest,
    Linear,
    /// Linear in the lanes where this is true. The others get their nearest texel, with no weight on the second.
    LinearWhere(Value),
    /// The texels of `Linear`, both right even where one has no weight.
    Gather,
}

/// Whether the second texel is the one after the first in memory.
#[derive(Clone, Copy)]
pub(super) enum Adjacency {
    Unknown,
    /// Wherever it has weight.
    Always,
    /// In these lanes the first is the last of its row, and the second is the first.
    ExceptWhere(Value),
}

#[derive(Clone, Copy)]
pub(super) struct Tap {
    pub texel: Value,
    /// Where the border colour replaces it.
    pub is_border: Option<Value>,
}

pub(super) struct Taps {
    /// One, or two to blend.
    pub taps: Vec<Tap>,
    /// Its low byte is the second tap's weight.
    pub weight: Value,
    pub adjacency: Adjacency,
}

#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub wrap: Wrap,
    pub filter: Filter,
    pub unnormalized: bool,
    pub size: Value,
    pub offset: Option<Value>,
}

impl Taps {
    pub fn single(texel: Value) -> Self {
        Self { taps: vec![Tap { texel, is_border: None }], weight: texel, adjacency: Adjacency::Unknown }
    }
}

impl Axis {
    pub fn taps(self, b: &mut Builder, coordinate: Value) -> Taps {
        let coordinate = match self.wrap {
            Wrap::Repeat => {
                let whole = b.floor(coordinate);
                b.sub(coordinate, whole)
            }
            // Mirroring the coordinate gives the same blend as mirroring the texels, and keeps them adjacent.
            Wrap::MirroredRepeat if self.filter == Filter::Linear && self.offset.is_none() => {
                let periods = b.scale(coordinate, 0.5);
                let (periods, period) = (b.round_even(periods), b.f32(-2.0));
                let centred = b.fma(periods, period, coordinate);
                let mirrored = b.abs(centred);
                return Self { wrap: Wrap::Edge, ..self }.taps(b, mirrored);
            }
            Wrap::MirroredRepeat => {
                let periods = b.scale(coordinate, 0.5);
                let (periods, period) = (b.floor(periods), b.f32(-2.0));
                b.fma(periods, period, coordinate)
            }
            Wrap::CubeFace => b.clamp_f32(coordinate, 0.0, 1.0),
            Wrap::Edge | Wrap::Border | Wrap::MirroredEdge => coordinate,
        };
        let scale = if self.unnormalized { b.f32(1.0) } else { b.to_f32(self.size) };
        let fixed = match self.filter {
            Filter::Nearest => {
                let texel = self.nearest(b, coordinate, scale);
                return Taps { taps: vec![self.wrap_pair(b, texel).0[0]], ..Taps::single(texel) };
            }
            Filter::Linear | Filter::Gather => self.fixed_point(b, coordinate, scale),
            Filter::LinearWhere(is_linear) => {
                let (linear, nearest) = (self.fixed_point(b, coordinate, scale), self.nearest(b, coordinate, scale));
                let nearest = b.shl_imm(nearest, WEIGHT_BITS);
                b.select(is_linear, linear, nearest)
            }
        };
        if self.wrap == Wrap::Edge && self.filter != Filter::Gather {
            return self.between_edge_centres(b, fixed);
        }
        let texel = b.sar_imm(fixed, WEIGHT_BITS);
        let (taps, adjacency) = self.wrap_pair(b, texel);
        Taps { taps: taps.to_vec(), weight: fixed, adjacency }
    }

    /// Whether the coordinate has been brought near the image, and is not negative.
    fn is_reduced(self) -> bool {
        matches!(self.wrap, Wrap::Repeat | Wrap::MirroredRepeat | Wrap::CubeFace)
    }

    fn nearest(self, b: &mut Builder, coordinate: Value, scale: Value) -> Value {
        let mut texels = b.mul(coordinate, scale);
        if !self.is_reduced() {
            texels = b.clamp_f32(texels, -FAR_TEXELS, FAR_TEXELS);
            texels = b.floor(texels);
        }
        b.to_i32(texels)
    }

    /// The distance from the first texel's centre, with `WEIGHT_BITS` of fraction.
    fn fixed_point(self, b: &mut Builder, coordinate: Value, scale: Value) -> Value {
        let (steps, half_texel) = (b.scale(coordinate, WEIGHT_STEPS), b.f32(-0.5 * WEIGHT_STEPS));
        let mut steps = b.fma(steps, scale, half_texel);
        if !self.is_reduced() {
            steps = b.clamp_f32(steps, -FAR_TEXELS * WEIGHT_STEPS, FAR_TEXELS * WEIGHT_STEPS);
        }
        b.round_to_i32(steps)
    }

    /// Clamps the position rather than the texels, so that at an edge the second one has no weight.
    fn between_edge_centres(self, b: &mut Builder, fixed: Value) -> Taps {
        let moved = self.offset.map_or(fixed, |offset| {
            let steps = b.shl_imm(offset, WEIGHT_BITS);
            b.add(fixed, steps)
        });
        let last = b.add_imm(self.size, -1);
        let limit = b.shl_imm(last, WEIGHT_BITS);
        let weight = b.clamp_index(moved, limit);
        let first = b.shr_imm(weight, WEIGHT_BITS);
        let next = b.add_imm(first, 1);
        let taps = [first, b.min(next, last)].map(|texel| Tap { texel, is_border: None });
        Taps { taps: taps.to_vec(), weight, adjacency: Adjacency::Always }
    }

    /// Vulkan spec, `textures-wrapping-operation`, for `texel` and the one after it, moved by the offset.
    fn wrap_pair(self, b: &mut Builder, texel: Value) -> ([Tap; 2], Adjacency) {
        let inside = |texel| Tap { texel, is_border: None };
        let last = b.add_imm(self.size, -1);
        match self.wrap {
            Wrap::Repeat => {
                let (texels, at_seam) = self.periodic_pair(b, texel, self.size);
                (texels.map(inside), Adjacency::ExceptWhere(at_seam))
            }
            Wrap::MirroredRepeat => {
                let period = b.shl_imm(self.size, 1);
                let end = b.add_imm(period, -1);
                let taps = self.periodic_pair(b, texel, period).0.map(|forward| {
                    let backward = b.sub(end, forward);
                    inside(b.min(forward, backward))
                });
                (taps, Adjacency::Unknown)
            }
            Wrap::CubeFace => {
                let before = b.i32(if self.filter == Filter::Nearest { 0 } else { -1 });
                let first = b.clamp(texel, before, last);
                ([first, b.add_imm(first, 1)].map(inside), Adjacency::Unknown)
            }
            Wrap::Edge | Wrap::Border | Wrap::MirroredEdge => {
                let first = self.offset.map_or(texel, |offset| b.add(texel, offset));
                let taps = [first, b.add_imm(first, 1)].map(|texel| match self.wrap {
                    Wrap::Border => Tap { texel: b.umin(texel, last), is_border: Some(b.ugt(texel, last)) },
                    Wrap::MirroredEdge => {
                        let sign = b.sar_imm(texel, 31);
                        let mirrored = b.xor(texel, sign);
                        inside(b.min(mirrored, last))
                    }
                    _ => inside(b.clamp_index(texel, last)),
                });
                // Where the first tap is past the last texel or before the first, the second needs a load of its own
                // only if it is the first texel.
                let adjacency = match self.wrap {
                    Wrap::Border => Adjacency::ExceptWhere(b.eq_imm(first, -1)),
                    _ => Adjacency::Unknown,
                };
                (taps, adjacency)
            }
        }
    }

    /// `texel` is from -1 to `period`, and both ends stand for the last texel: the upper one comes only from a tiny
    /// negative coordinate whose fraction rounded up to one.
    fn periodic_pair(self, b: &mut Builder, texel: Value, period: Value) -> ([Value; 2], Value) {
        let last = b.add_imm(period, -1);
        let mut first = b.umin(texel, last);
        if let Some(offset) = self.offset {
            // Taken at the texel's centre, the quotient is too far from a whole number for rounding to matter.
            let moved = b.add(first, offset);
            let (position, length) = (b.to_f32(moved), b.to_f32(period));
            let centre = b.scale_add(position, 1.0, 0.5);
            let periods = b.div(centre, length);
            let periods = b.floor(periods);
            let periods = b.to_i32(periods);
            let start = b.mul(periods, period);
            let remainder = b.sub(moved, start);
            first = b.umin(remainder, last);
        }
        let (at_seam, next, zero) = (b.eq(first, last), b.add_imm(first, 1), b.i32(0));
        ([first, b.select(at_seam, zero, next)], at_seam)
    }
}
