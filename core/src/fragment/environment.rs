//! A fragment shader's inputs and outputs.

use std::mem::offset_of;

use lanes::{Address, Builder, Type, Value, Var, math};
use smallvec::SmallVec;
use spirv_vs::{Environment, Info, Interpolation, InterpolationPoint, Slot, SystemValue};

use super::abi::{Place, param};
use super::depth_stencil::{depth_at, faces_back};
use super::key::FragmentKey;
use super::pixels::Pixels;
use crate::bindings::resource_methods;
use crate::invocations::repeat;
use crate::program::VertexLayout;
use crate::raster::records::row;
use crate::variants::Specialiser;

/// The planes of a primitive, evaluated at one point of each pixel.
#[derive(Clone, Copy)]
struct Weights {
    displacement: [Value; 2],
    inverse_w: Value,
    perspective: [Value; 2],
}

pub(super) struct FragmentEnvironment<'a, 'b> {
    specialiser: &'a mut Specialiser<'b>,
    info: &'a Info,
    layout: &'a VertexLayout,
    key: &'a FragmentKey,
    pixels: &'a Pixels,
    /// What the rasteriser found for this invocation.
    coverage: Value,
    /// The index and offset of the sample being shaded, under sample shading.
    sample: Option<(Value, [Value; 2])>,
    default_weights: Weights,
    /// False in helpers.
    live: Var,
    outputs: SmallVec<[(Slot, Var); 8]>,
}

fn weights_at(b: &mut Builder, pixels: &Pixels, offset: Option<[Value; 2]>) -> Weights {
    let displacement = pixels.displacement(b, row::ORIGIN, offset);
    let over_w = [0, 1].map(|vertex| pixels.plane(b, row::WEIGHTS + vertex, displacement));
    let (inverse_w, one) = (pixels.plane(b, row::INVERSE_W, displacement), b.f32(1.0));
    let w = b.div(one, inverse_w);
    Weights { displacement, inverse_w, perspective: over_w.map(|weight| b.mul(weight, w)) }
}

fn place_word(b: &mut Builder, offset_bytes: usize) -> Value {
    let place = b.param(param::PLACE);
    b.load(Type::I32, Address::field(place, offset_bytes))
}

impl<'a, 'b> FragmentEnvironment<'a, 'b> {
    pub fn new(
        b: &mut Builder,
        specialiser: &'a mut Specialiser<'b>,
        (info, layout): (&'a Info, &'a VertexLayout),
        key: &'a FragmentKey,
        pixels: &'a Pixels,
        invocation: Invocation,
    ) -> Self {
        let sample = invocation.sample.map(|sample| (sample, pixels.sample_offset(b, sample)));
        let default_weights = weights_at(b, pixels, sample.map(|(_, offset)| offset));
        let zero = b.u32(0);
        let outputs = info.outputs.iter().map(|word| (word.slot, b.var_from(zero))).collect();
        let live = b.var_from(invocation.live);
        Self {
            specialiser,
            info,
            layout,
            key,
            pixels,
            coverage: invocation.coverage,
            sample,
            default_weights,
            live,
            outputs,
        }
    }

    /// The `I32` bits of an output, if the shader has it.
    pub fn result(&self, b: &mut Builder, slot: Slot) -> Option<Value> {
        self.outputs.iter().find(|(held, _)| *held == slot).map(|&(_, var)| b.get(var))
    }

    pub fn live(&self, b: &mut Builder) -> Value {
        b.get(self.live)
    }

    fn sample_offset(&self) -> Option<[Value; 2]> {
        self.sample.map(|(_, offset)| offset)
    }

    /// The centre of a pixel that is wholly covered or not at all, and otherwise its first covered sample.
    fn centroid(&self, b: &mut Builder) -> Option<[Value; 2]> {
        if self.key.samples == 1 || self.sample.is_some() {
            return self.sample_offset();
        }
        let (all, none) = (b.u32((1 << self.key.samples) - 1), b.u32(0));
        let is_whole = b.eq(self.coverage, all);
        let partial = b.select(is_whole, none, self.coverage);
        let first = math::trailing_zeros(b, partial);
        Some(self.pixels.sample_offset(b, first))
    }

    fn pixel_coordinate(&self, b: &mut Builder, axis: usize) -> Value {
        let origin = place_word(b, offset_of!(Place, origin) + 4 * axis);
        let origin = b.to_f32(origin);
        b.add(self.pixels.position[axis], origin)
    }

    fn position_in_pixel(&self, b: &mut Builder, axis: usize) -> Value {
        let half = b.f32(0.5);
        self.sample_offset().map_or(half, |offset| b.add(offset[axis], half))
    }
}

/// One run of the shader for each lane.
#[derive(Clone, Copy)]
pub(super) struct Invocation {
    /// Uniform, and present under sample shading.
    pub sample: Option<Value>,
    pub coverage: Value,
    pub live: Value,
}

impl Environment for FragmentEnvironment<'_, '_> {
    resource_methods!();

    fn system_value(&mut self, b: &mut Builder, value: SystemValue) -> Value {
        let pixels = self.pixels;
        match value {
            SystemValue::FragCoord(axis @ 0..2) => {
                let (pixel, within) = (self.pixel_coordinate(b, axis.into()), self.position_in_pixel(b, axis.into()));
                b.add(pixel, within)
            }
            SystemValue::FragCoord(2) => depth_at(b, pixels, self.sample_offset()),
            SystemValue::FragCoord(_) => {
                let scale = pixels.record(b, row::INVERSE_W, 3);
                b.mul(self.default_weights.inverse_w, scale)
            }
            SystemValue::PointCoord(axis) => {
                let displacement = pixels.displacement(b, row::ORIGIN, self.sample_offset());
                pixels.plane(b, row::FRAME + usize::from(axis), displacement)
            }
            SystemValue::SamplePosition(axis) => self.position_in_pixel(b, axis.into()),
            SystemValue::FrontFacing => {
                let back = faces_back(b, pixels);
                b.not(back)
            }
            SystemValue::HelperInvocation => {
                let live = self.live(b);
                b.not(live)
            }
            SystemValue::SampleId => self.sample.map_or_else(|| b.u32(0), |(index, _)| index),
            SystemValue::SampleMask if self.key.samples == 1 => {
                let (one, zero) = (b.u32(1), b.u32(0));
                b.select(self.coverage, one, zero)
            }
            SystemValue::SampleMask => self.coverage,
            SystemValue::ViewIndex => place_word(b, offset_of!(Place, view)),
            SystemValue::PrimitiveId => self.interpolate(b, Slot::PrimitiveId, InterpolationPoint::Default),
            _ => b.u32(0),
        }
    }

    fn set_output(&mut self, b: &mut Builder, slot: Slot, _: Option<Value>, value: Value) {
        if let Some(&(_, var)) = self.outputs.iter().find(|(held, _)| *held == slot) {
            let bits = b.as_int(value);
            b.set(var, bits);
        }
    }

    fn interpolate(&mut self, b: &mut Builder, slot: Slot, point: InterpolationPoint) -> Value {
        let (pixels, interpolated) = (self.pixels, self.layout.interpolated_words);
        let Some(word) = self.layout.word_of(slot).filter(|&word| word < interpolated + self.layout.flat_words) else {
            return if slot == Slot::PrimitiveId {
                let id = pixels.record(b, row::IDENTITY, 1);
                b.as_int(id)
            } else {
                b.u32(0)
            };
        };
        if let Some(flat) = word.checked_sub(interpolated) {
            return pixels.record(b, row::VARYINGS + 3 * interpolated.div_ceil(4) + flat / 4, flat % 4);
        }
        let offset = match point {
            InterpolationPoint::Default => self.sample_offset(),
            InterpolationPoint::Centroid => self.centroid(b),
            InterpolationPoint::Sample(index) => Some(pixels.sample_offset(b, index)),
            InterpolationPoint::Offset(offset) => Some(offset),
        };
        let weights = if offset == self.sample_offset() { self.default_weights } else { weights_at(b, pixels, offset) };
        let is_linear =
            self.info.inputs.iter().any(|input| input.slot == slot && input.interpolation == Interpolation::Linear);
        let [first, differences @ ..] =
            [0, 1, 2].map(|vertex| pixels.record(b, row::VARYINGS + 3 * (word / 4) + vertex, word % 4));
        (0..2).fold(first, |sum, vertex| {
            let weight = if is_linear {
                pixels.plane(b, row::LINEAR + vertex, weights.displacement)
            } else {
                weights.perspective[vertex]
            };
            b.fma(weight, differences[vertex], sum)
        })
    }

    fn demote(&mut self, b: &mut Builder) {
        let no = b.bool(false);
        b.set(self.live, no);
    }

    fn attachment_coordinates(&mut self, b: &mut Builder) -> [Value; 3] {
        let [x, y] = [0, 1].map(|axis| {
            let coordinate = self.pixel_coordinate(b, axis);
            b.to_i32(coordinate)
        });
        [x, y, place_word(b, offset_of!(Place, layer))]
    }

    fn attachment_texel(
        &mut self,
        b: &mut Builder,
        index: u32,
        integer: bool,
        sample: Option<Value>,
    ) -> Option<[Value; 4]> {
        let is_input = |indices: u32| indices.checked_shr(index).is_some_and(|bits| bits & 1 != 0);
        let &(_, planes) =
            self.key.inputs.iter().find(|(indices, planes)| is_input(*indices) && planes.is_integer() == integer)?;
        let zero = b.u32(0);
        let (wanted, count) = (sample.unwrap_or(zero), b.u32(planes.samples));
        let words: SmallVec<[Var; 4]> = (0..planes.format.words()).map(|_| b.var_from(zero)).collect();
        repeat(b, count, |b, sample| {
            let is_wanted = b.eq(sample, wanted);
            for (&var, word) in words.iter().zip(self.pixels.load_texel(b, planes, sample)) {
                let old = b.get(var);
                let new = b.select(is_wanted, word, old);
                b.set(var, new);
            }
        });
        let words: SmallVec<[Value; 4]> = words.iter().map(|&var| b.get(var)).collect();
        Some(texel::unpack(b, planes.format, &words))
    }
}
