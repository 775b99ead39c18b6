//! Sampling and gathering: from coordinates to levels, footprints and their blend.

use ash::vk::SamplerReductionMode;
use lanes::{Address, Builder, Type, Value};

use super::blend::{Blend, Form};
use super::cube::{FACES, Projection};
use super::footprint::Texel;
use super::lod::Stretch;
use super::replace_if_any;
use super::request::Request;
use super::texture::{Level, Source, Texture};
use super::wrap::{Axis, Filter, Taps, WEIGHT_BITS, Wrap};
use crate::Dim;
use crate::key::SamplerState;
use crate::ops::Ops;

#[derive(Clone, Copy)]
pub(super) struct BoundSampler {
    pub state: SamplerState,
    /// The address of a [`SamplerTable`](crate::sampler::SamplerTable).
    pub table: Value,
}

impl BoundSampler {
    pub fn float(&self, b: &mut Builder, offset_bytes: usize) -> Value {
        b.load(Type::F32, Address::field(self.table, offset_bytes))
    }
}

/// One use of a sampler.
pub(super) struct Sampling<'a> {
    pub texture: Texture,
    pub sampler: BoundSampler,
    pub request: &'a Request<Value>,
    pub form: Form,
    /// A cube's are those on its face, and so are its gradients.
    coordinates: [Value; 3],
    pub gradients: Option<[[Value; 3]; 2]>,
    /// The array layer, or the first of a cube's six.
    layer: Value,
    pub face: Value,
}

impl<'a> Sampling<'a> {
    pub fn new(b: &mut Builder, texture: Texture, mut sampler: BoundSampler, request: &'a Request<Value>) -> Self {
        if texture.format().is_integer() {
            let nearest = SamplerState { linear_mag: false, linear_min: false, linear_mipmap: false, ..sampler.state };
            sampler.state = SamplerState { anisotropic: false, ..nearest };
        }
        let (zero, origin) = (b.i32(0), b.f32(0.0));
        let complete = |vector: [Option<Value>; 3]| vector.map(|part| part.unwrap_or(origin));
        let mut coordinates = complete(request.coordinates);
        let mut gradients = request.gradients[0][0].map(|_| request.gradients.map(complete));
        let mut face = zero;
        if texture.is_cube() {
            let projection = Projection::new(b, coordinates);
            let flat = |[s, t]: [Value; 2]| [s, t, origin];
            (face, coordinates) = (projection.face, flat(projection.coordinates));
            gradients = gradients.map(|gradients| gradients.map(|gradient| flat(projection.gradient(b, gradient))));
        }
        let layer = request.layer.map_or(zero, |layer| select_layer(b, &texture, layer));
        let form = choose_form(&texture, sampler.state, request);
        Self { texture, sampler, request, form, coordinates, gradients, layer, face }
    }

    pub fn is_seamless(&self) -> bool {
        self.texture.is_cube() && self.sampler.state.seamless_cube
    }

    /// The slice of a cube's face, or of any other layer. It is in range even if the view is not a cube.
    pub fn slice_of_face(&self, b: &mut Builder, face: Value) -> Value {
        if !self.texture.is_cube() {
            return self.layer;
        }
        let (slice, layers) = (b.add(self.layer, face), self.texture.layers(b));
        let last = b.add_imm(layers, -1);
        b.umin(slice, last)
    }

    fn axis(&self, level: &Level, axis: usize, filter: Filter, offset: [Option<Value>; 3]) -> Axis {
        let state = self.sampler.state;
        let wrap = if self.is_seamless() { Wrap::CubeFace } else { state.address_modes[axis].into() };
        Axis { wrap, filter, unnormalized: state.unnormalized, size: level.extent[axis], offset: offset[axis] }
    }

    fn taps(&self, b: &mut Builder, level: &Level, point: [Value; 3], filter: Filter, offset: usize) -> [Taps; 3] {
        std::array::from_fn(|axis| match axis {
            _ if axis < self.texture.ty.dim.axes() => {
                self.axis(level, axis, filter, self.request.offsets[offset]).taps(b, point[axis])
            }
            1 => Taps::single(b.i32(0)),
            _ => Taps::single(self.slice_of_face(b, self.face)),
        })
    }

    /// RGBA, before the view's swizzle.
    pub fn sample(&self, b: &mut Builder) -> [Value; 4] {
        let SamplerState { linear_mag, linear_min, .. } = self.sampler.state;
        let has_mipmaps = self.texture.view.has_mipmaps;
        let detail = (has_mipmaps || linear_mag != linear_min || self.is_anisotropic()).then(|| self.detail(b));
        let filter = match &detail {
            Some(detail) if linear_mag != linear_min => {
                let is_magnified = detail.is_magnified(b);
                Filter::LinearWhere(if linear_mag { is_magnified } else { b.not(is_magnified) })
            }
            _ if linear_mag => Filter::Linear,
            _ => Filter::Nearest,
        };
        let position = detail.as_ref().filter(|_| has_mipmaps).map(|detail| self.level_position(b, detail));
        let at_point = |b: &mut Builder, point: [Value; 3]| {
            let texel = self.blend_levels(b, point, filter, position);
            self.form.finish(b, self.texture.format().decoded(), self.texture.channel_count(), texel)
        };
        let channels = match detail.and_then(|detail| detail.stretch) {
            Some(stretch) => self.average_along(b, stretch, at_point),
            None => at_point(b, self.coordinates),
        };
        self.texture.complete(b, &channels)
    }

    /// The mean of taps that are spread evenly along the footprint's long axis.
    fn average_along(
        &self,
        b: &mut Builder,
        stretch: Stretch,
        at_point: impl FnOnce(&mut Builder, [Value; 3]) -> Vec<Value>,
    ) -> Vec<Value> {
        let (zero, one) = (b.f32(0.0), b.f32(1.0));
        let count = if self.request.reference.is_some() { 1 } else { self.texture.channel_count() };
        let sums: Vec<_> = (0..count).map(|_| b.var_from(zero)).collect();
        let (spacing, first) = (b.div(one, stretch.taps), b.scale_add(stretch.taps, -0.5, 0.5));
        let next = b.var_from(first);
        // With one tap, an infinite gradient must not reach the coordinates.
        let is_spread = b.gt(stretch.taps, one);
        let steps = stretch.axis.map(|length| {
            let step = b.mul(length, spacing);
            b.select(is_spread, step, zero)
        });
        let last = b.neg(first);
        let taps = b.begin_loop();
        let tap = b.get(next);
        let [s, t] = [0, 1].map(|axis| b.fma(steps[axis], tap, self.coordinates[axis]));
        for (&sum, value) in sums.iter().zip(at_point(b, [s, t, zero])) {
            let before = b.get(sum);
            let after = b.add(before, value);
            b.set(sum, after);
        }
        let (is_last, following) = (b.ge(tap, last), b.add(tap, one));
        b.set(next, following);
        b.branch_if(is_last, taps);
        b.end();
        let mean = |sum| {
            let sum = b.get(sum);
            b.div(sum, stretch.taps)
        };
        sums.into_iter().map(mean).collect()
    }

    /// Reads the level at `position`, and the next one too if any lane lies between them.
    fn blend_levels(&self, b: &mut Builder, point: [Value; 3], filter: Filter, position: Option<Value>) -> Texel {
        let Some(position) = position.filter(|_| self.sampler.state.linear_mipmap) else {
            let index = position.map(|position| b.to_i32(position));
            return self.filter_level(b, point, filter, index);
        };
        let steps = b.round_to_i32(position);
        let (finer, weight) = (b.shr_imm(steps, WEIGHT_BITS), b.and_imm(steps, (1 << WEIGHT_BITS) - 1));
        let (coarser, is_between) = (b.add_imm(finer, 1), b.ne_imm(weight, 0));

        // A loop over the levels is half the code, but cannot be cut into stages. The packed filter is short anyway.
        let is_plain = self.texture.ty.dim == Dim::D2 && !self.texture.stored_format().is_compressed();
        if is_plain && (b.is_hot() || matches!(self.form, Form::Packed { .. })) {
            let fine = self.filter_level(b, point, filter, Some(finer));
            return replace_if_any(b, is_between, &fine, |b| {
                let coarse = self.filter_level(b, point, filter, Some(coarser));
                self.form.blend(b, &fine, &coarse, weight)
            });
        }
        let (count, ty) = match &self.form {
            Form::Packed { values } => (*values, Type::I32),
            Form::Channels(channels, _) => (channels.len(), Type::F32),
        };
        // The coarser level comes first, so that the last turn is the same whether or not there was another.
        let (zero, any_between) = (b.constant(ty, 0), b.any(is_between));
        let blended: Vec<_> = (0..count).map(|_| b.var_from(zero)).collect();
        let is_coarse_turn = b.var_from(any_between);
        let turns = b.begin_loop();
        let is_coarse = b.get(is_coarse_turn);
        let (index, no_weight) = (b.select(is_coarse, coarser, finer), b.i32(0));
        let texel = self.filter_level(b, point, filter, Some(index));
        let earlier: Texel = blended.iter().map(|&var| b.get(var)).collect();
        let weight = b.select(is_coarse, no_weight, weight);
        for (&var, value) in blended.iter().zip(self.form.blend(b, &texel, &earlier, weight)) {
            b.set(var, value);
        }
        let (is_fine, no) = (b.not(is_coarse), b.bool(false));
        b.set(is_coarse_turn, no);
        b.branch_if(is_fine, turns);
        b.end();
        blended.into_iter().map(|var| b.get(var)).collect()
    }

    fn filter_level(&self, b: &mut Builder, point: [Value; 3], filter: Filter, index: Option<Value>) -> Texel {
        let level = self.texture.level(b, index);
        let [x, y, z] = self.taps(b, &level, point, filter, 0);
        let slices = z.taps.iter().flat_map(|slice| {
            let rows = match self.form {
                Form::Packed { values } if x.taps.len() == 2 && !self.is_seamless() => {
                    let words = self.load_rows(b, &level, [&x, &y], slice.texel);
                    words.chunks(2).map(|row| Form::blend_bytes(b, [row[0][0], row[1][0]], values, x.weight)).collect()
                }
                _ => {
                    let texels = self.footprint(b, &level, [&x, &y], slice.texel, slice.is_border);
                    self.blend_along(b, &x, texels)
                }
            };
            self.blend_along(b, &y, rows)
        });
        let slices = slices.collect();
        self.blend_along(b, &z, slices).remove(0)
    }

    fn blend_along(&self, b: &mut Builder, axis: &Taps, texels: Vec<Texel>) -> Vec<Texel> {
        if axis.taps.len() == 1 {
            return texels;
        }
        texels.chunks(2).map(|pair| self.form.blend(b, &pair[0], &pair[1], axis.weight)).collect()
    }

    /// Vulkan spec, `textures-gather`.
    pub fn gather(mut self, b: &mut Builder, component: usize, per_texel_offsets: bool) -> [Value; 4] {
        let channel = match self.texture.source(b, component) {
            Source::Constant(value) => return [value; 4],
            Source::Channel(channel) if channel < self.texture.channel_count() => channel,
            Source::Channel(missing) => return [self.texture.complete(b, &[])[missing]; 4],
        };
        let blend = Blend::new(self.texture.format(), SamplerReductionMode::WEIGHTED_AVERAGE);
        self.form = Form::Channels(channel..channel + 1, blend);
        let level = self.texture.level(b, None);
        let footprint = |b: &mut Builder, offset: usize, size: usize| {
            let [mut x, mut y, z] = self.taps(b, &level, self.coordinates, Filter::Gather, offset);
            x.taps.truncate(size);
            y.taps.truncate(size);
            self.footprint(b, &level, [&x, &y], z.taps[0].texel, None)
        };
        if per_texel_offsets && !self.is_seamless() {
            return std::array::from_fn(|offset| footprint(b, offset, 1)[0][0]);
        }
        let texels = footprint(b, 0, 2);
        [2, 3, 1, 0].map(|tap| texels[tap % texels.len()][0])
    }
}

fn select_layer(b: &mut Builder, texture: &Texture, coordinate: Value) -> Value {
    let (mut count, faces) = (texture.layers(b), b.u32(FACES));
    if texture.is_cube() {
        count = b.udiv(count, faces);
    }
    let last = b.add_imm(count, -1);
    let (zero, last) = (b.f32(0.0), b.to_f32(last));
    let clamped = b.clamp(coordinate, zero, last);
    let layer = b.round_to_i32(clamped);
    if texture.is_cube() { b.mul(layer, faces) } else { layer }
}

fn choose_form(texture: &Texture, state: SamplerState, request: &Request<Value>) -> Form {
    if request.reference.is_some() {
        return Form::Channels(0..1, Blend::Normalised);
    }
    let modes = &state.address_modes[..texture.ty.dim.axes()];
    let is_seamless = texture.is_cube() && state.seamless_cube;
    let has_border = !is_seamless && modes.iter().any(|&mode| Wrap::from(mode) == Wrap::Border);
    let blends = state.linear_mag || state.linear_min || state.linear_mipmap && texture.view.has_mipmaps;
    let blend = Blend::new(texture.format(), state.reduction);
    Form::packed(texture.format().decoded())
        .filter(|_| blends && blend == Blend::Normalised && !has_border)
        .unwrap_or(Form::Channels(0..texture.channel_count(), blend))
}
