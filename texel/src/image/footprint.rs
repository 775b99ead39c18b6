//! Reading the one, two or four texels around a point in one slice, with as few loads as will do.

use std::mem::offset_of;

use ash::vk::CompareOp;
use lanes::{Address, Builder, Value};

use super::blend::Form;
use super::sample::Sampling;
use super::texture::{Level, Position, Words};
use super::wrap::{Adjacency, Tap, Taps, WEIGHT_BITS};
use super::{cube, replace_if_any};
use crate::format::Numeric;
use crate::ops::Ops;
use crate::sampler::SamplerTable;
use crate::unpack::channel_type;

/// A texel in the sampling's [`Form`].
pub(super) type Texel = Vec<Value>;

impl Sampling<'_> {
    /// The texels, row by row. `is_border` tells where the whole slice is.
    pub fn footprint(
        &self,
        b: &mut Builder,
        level: &Level,
        [x, y]: [&Taps; 2],
        slice: Value,
        is_border: Option<Value>,
    ) -> Vec<Texel> {
        if self.is_seamless() && x.taps.len() == 2 {
            return self.cube_footprint(b, level, [x, y]);
        }
        let words = self.load_rows(b, level, [x, y], slice);
        let taps = y.taps.iter().flat_map(|row| x.taps.iter().map(move |column| [column.is_border, row.is_border]));
        let texel = |(words, [column, row]): (&Words, [Option<Value>; 2])| {
            let is_border = [column, row, is_border].into_iter().flatten().reduce(|one, other| b.or(one, other));
            self.texel(b, words, is_border)
        };
        words.iter().zip(taps).map(texel).collect()
    }

    pub fn load_rows(&self, b: &mut Builder, level: &Level, [x, y]: [&Taps; 2], slice: Value) -> Vec<Words> {
        let texture = &self.texture;
        let positions: Vec<Position> =
            y.taps.iter().flat_map(|row| x.taps.iter().map(|column| [column.texel, row.texel, slice])).collect();
        if x.taps.len() == 1 || !texture.can_load_pairs() || matches!(x.adjacency, Adjacency::Unknown) {
            return texture.load(b, level, &positions);
        }
        // With both addresses first, the compiler can cut between the arithmetic and all the loads.
        positions.chunks(2).for_each(|row| _ = texture.address(b, level, row[0], lanes::Memory::Private));
        let mut words: Vec<Words> = positions.chunks(2).flat_map(|row| texture.load_pair(b, level, row[0])).collect();
        if let Adjacency::ExceptWhere(is_apart) = x.adjacency {
            let seconds: Vec<Words> = words.chunks(2).map(|row| row[1]).collect();
            let seconds = replace_if_any(b, is_apart, &self.flatten(&seconds), |b| {
                let load = |b: &mut Builder, tap: usize| self.flatten(&texture.load(b, level, &positions[tap..=tap]));
                let upper = load(b, 1);
                let [upper_row, lower_row] = y.taps[..] else { return upper };
                // What follows the last texel of a row is the first of the next, which the lower row mostly wants.
                let mut lower = self.flatten(&seconds[1..]);
                for (word, &following) in lower.iter_mut().zip(&seconds[0]) {
                    *word = b.select(is_apart, following, *word);
                }
                let next_row = b.add_imm(upper_row.texel, 1);
                let rows_are_apart = b.ne(lower_row.texel, next_row);
                let at_corner = b.and(is_apart, rows_are_apart);
                [upper, replace_if_any(b, at_corner, &lower, |b| load(b, 3))].concat()
            });
            for (row, second) in words.chunks_mut(2).zip(seconds.chunks(self.word_count())) {
                row[1][..second.len()].copy_from_slice(second);
            }
        }
        words
    }

    fn word_count(&self) -> usize {
        self.texture.format().decoded().words()
    }

    fn flatten(&self, texels: &[Words]) -> Vec<Value> {
        texels.iter().flat_map(|words| &words[..self.word_count()]).copied().collect()
    }

    /// Vulkan spec, `textures-cubemapedge`.
    fn cube_footprint(&self, b: &mut Builder, level: &Level, [x, y]: [&Taps; 2]) -> Vec<Texel> {
        let last = [0, 1].map(|axis| b.add_imm(level.extent[axis], -1));
        let [off_x, off_y] =
            [(x, last[0]), (y, last[1])].map(|(axis, last)| [0, 1].map(|tap| b.ugt(axis.taps[tap].texel, last)));
        let [any_x, any_y] = [off_x, off_y].map(|[first, second]| b.or(first, second));
        let (at_edge, at_corner) = (b.or(any_x, any_y), b.and(any_x, any_y));

        // These are right away from the edges, and in range everywhere.
        let [inner_x, inner_y] = [(x, last[0]), (y, last[1])].map(|(axis, last)| {
            let taps = axis.taps.iter().map(|&tap| Tap { texel: b.umin(tap.texel, last), ..tap }).collect();
            Taps { taps, weight: axis.weight, adjacency: Adjacency::Always }
        });
        let cross = |b: &mut Builder| {
            let positions = [0, 1, 2, 3].map(|tap| {
                let [x, y, face] = cube::cross_edge(b, [x.taps[tap % 2].texel, y.taps[tap / 2].texel, self.face], last);
                [x, y, self.slice_of_face(b, face)]
            });
            self.flatten(&self.texture.load(b, level, &positions))
        };
        let slice = self.slice_of_face(b, self.face);
        let inner = self.load_rows(b, level, [&inner_x, &inner_y], slice);
        let words = replace_if_any(b, at_edge, &self.flatten(&inner), cross);
        let texel = |used: &[Value]| self.texel(b, &std::array::from_fn(|index| used[index % used.len()]), None);
        let texels: Vec<Texel> = words.chunks(self.word_count()).map(texel).collect();
        if self.texture.format().is_integer() {
            return texels;
        }

        // Three faces meet at a corner, so its fourth texel is the mean of the others.
        let values = replace_if_any(b, at_corner, &texels.concat(), |b| {
            let [half, third] = [2, 3].map(|parts| b.i32((1 << WEIGHT_BITS) / parts));
            let mend = |tap: usize| {
                let sides = self.form.blend(b, &texels[tap ^ 1], &texels[tap ^ 2], half);
                let mean = self.form.blend(b, &sides, &texels[tap ^ 3], third);
                let is_corner = b.and(off_x[tap % 2], off_y[tap / 2]);
                mean.into_iter().zip(&texels[tap]).map(|(mean, &own)| b.select(is_corner, mean, own)).collect::<Texel>()
            };
            (0..4).flat_map(mend).collect()
        });
        values.chunks(texels[0].len()).map(<[Value]>::to_vec).collect()
    }

    /// Converts a texel, replaces it at the border, and compares it.
    fn texel(&self, b: &mut Builder, words: &Words, is_border: Option<Value>) -> Texel {
        let channels = match &self.form {
            &Form::Packed { values } => return Form::spread_bytes(b, words[0], values),
            Form::Channels(channels, _) => channels.clone(),
        };
        let rgba = self.texture.unpack(b, words);
        let channel = |index: usize| {
            let value = is_border.map_or(rgba[index], |is_border| {
                let border = self.border(b, index);
                b.select(is_border, border, rgba[index])
            });
            self.request.reference.map_or(value, |reference| self.compare(b, reference, value))
        };
        channels.map(channel).collect()
    }

    fn border(&self, b: &mut Builder, channel: usize) -> Value {
        let address = Address::field(self.sampler.table, offset_of!(SamplerTable, border_color) + 4 * channel);
        let format = self.texture.format();
        let color = b.load(channel_type(format), address);
        let largest = format.channels()[channel].largest();
        match format.numeric() {
            Numeric::Uint => {
                let largest = b.u32(largest);
                b.umin(color, largest)
            }
            Numeric::Sint => {
                let (low, high) = (b.u32(!(largest / 2)), b.u32(largest / 2));
                b.clamp(color, low, high)
            }
            _ => self.clamp_to_format(b, color),
        }
    }

    fn clamp_to_format(&self, b: &mut Builder, value: Value) -> Value {
        let format = self.texture.format();
        match format.numeric() {
            Numeric::Unorm | Numeric::Srgb => b.clamp_f32(value, 0.0, 1.0),
            Numeric::Snorm => b.clamp_f32(value, -1.0, 1.0),
            Numeric::Ufloat => b.clamp_f32(value, 0.0, f32::INFINITY),
            _ => value,
        }
    }

    /// Vulkan spec, `textures-depth-compare-operation`.
    fn compare(&self, b: &mut Builder, reference: Value, depth: Value) -> Value {
        let (reference, depth) = (self.clamp_to_format(b, reference), b.as_float(depth));
        let passes = match self.sampler.state.compare {
            CompareOp::NEVER => b.bool(false),
            CompareOp::LESS => b.lt(reference, depth),
            CompareOp::EQUAL => b.eq(reference, depth),
            CompareOp::LESS_OR_EQUAL => b.le(reference, depth),
            CompareOp::GREATER => b.gt(reference, depth),
            CompareOp::NOT_EQUAL => b.ne(reference, depth),
            CompareOp::GREATER_OR_EQUAL => b.ge(reference, depth),
            _ => b.bool(true),
        };
        let (one, zero) = (b.f32(1.0), b.f32(0.0));
        b.select(passes, one, zero)
    }
}
