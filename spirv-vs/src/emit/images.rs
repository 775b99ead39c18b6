//! Image instructions, as `texel`'s operations.

use std::mem::offset_of;

use lanes::{Type, Value};
use spirv::{ImageOperands, Op};
use texel::{Descriptor, Dim, ImageKey, ImageOperation, Lod, SamplerKey};

use super::Emitter;
use super::pointers::{Pointer, Root};
use super::values::{Operand, Values, extend_sign};
use crate::error::{Result, malformed, require, unsupported};
use crate::module::{Cell, Id, Image, Instruction, Shape};
use crate::{Stage, survey};

/// About how many IR instructions an inlined lookup takes, for the limit on a shader's size.
const OPERATION_WORK: usize = 200;

/// An instruction's optional operands.
#[derive(Default)]
struct Extras {
    bias: Option<Value>,
    lod: Option<Id>,
    gradients: Option<Lod>,
    offset: Option<[Value; 3]>,
    texel_offsets: Option<[[Value; 2]; 4]>,
    sample: Option<Value>,
    min_lod: Option<Value>,
}

/// How many coordinates there are before the layer or the projective divisor.
fn axis_count(dim: Dim) -> usize {
    match dim {
        Dim::D1 | Dim::Buffer => 1,
        Dim::D2 => 2,
        Dim::D3 | Dim::Cube => 3,
    }
}

fn padded<const N: usize>(values: &[Value], zero: Value) -> [Value; N] {
    std::array::from_fn(|index| values.get(index).copied().unwrap_or(zero))
}

impl Emitter<'_> {
    fn padded_floats<const N: usize>(&mut self, id: Id) -> Result<[Value; N]> {
        Ok(padded(&self.f32s(id)?, self.b.f32(0.0)))
    }

    fn padded_ints<const N: usize>(&mut self, id: Id) -> Result<[Value; N]> {
        Ok(padded(&self.i32s(id)?, self.b.u32(0)))
    }

    /// The type and handles of an image, with or without a sampler.
    fn image(&mut self, id: Id) -> Result<(Image, Values)> {
        let (ty, handles) = self.flat(id)?;
        match self.module.ty(ty)?.shape {
            Shape::Image(image) | Shape::SampledImage(image) => Ok((image, handles)),
            _ => Err(malformed("an image is needed")),
        }
    }

    fn extras(&mut self, words: &[u32]) -> Result<Extras> {
        let mut extras = Extras::default();
        let Some((&mask, ids)) = words.split_first() else { return Ok(extras) };
        let mut ids = ids.iter();
        let mut next = || ids.next().copied().ok_or_else(|| malformed("an operand is missing"));
        for bit in (0..u32::BITS).filter(|bit| mask >> bit & 1 != 0) {
            match ImageOperands::from_bits_retain(1 << bit) {
                ImageOperands::BIAS => extras.bias = Some(self.f32s(next()?)?[0]),
                ImageOperands::LOD => extras.lod = Some(next()?),
                ImageOperands::GRAD => {
                    let (dx, dy) = (self.padded_floats(next()?)?, self.padded_floats(next()?)?);
                    extras.gradients = Some(Lod::Gradients { dx, dy });
                }
                ImageOperands::CONST_OFFSET | ImageOperands::OFFSET => extras.offset = Some(self.padded_ints(next()?)?),
                ImageOperands::CONST_OFFSETS | ImageOperands::OFFSETS => {
                    let (ty, values) = self.flat(next()?)?;
                    let cells = self.module.cells(ty)?;
                    require(
                        cells.len() == 8 && cells.iter().all(|cell| matches!(cell, Cell::Int(..=32))),
                        "four offsets are needed",
                    )?;
                    let mut signed = |at: usize| extend_sign(self.b, cells[at], values[at]);
                    extras.texel_offsets = Some([0, 2, 4, 6].map(|at| [signed(at), signed(at + 1)]));
                }
                ImageOperands::SAMPLE => extras.sample = Some(self.index(next()?)?),
                ImageOperands::MIN_LOD => extras.min_lod = Some(self.f32s(next()?)?[0]),
                ImageOperands::MAKE_TEXEL_AVAILABLE | ImageOperands::MAKE_TEXEL_VISIBLE => drop(next()?),
                ImageOperands::NON_PRIVATE_TEXEL
                | ImageOperands::VOLATILE_TEXEL
                | ImageOperands::SIGN_EXTEND
                | ImageOperands::ZERO_EXTEND
                | ImageOperands::NONTEMPORAL => {}
                other => return Err(unsupported("image operand", other)),
            }
        }
        Ok(extras)
    }

    fn operate_on_image(
        &mut self,
        image: Image,
        handle: Value,
        sampler: Option<Value>,
        operation: ImageOperation,
    ) -> Result<[Value; 4]> {
        self.uses_images = true;
        let (view_key, sampler_key) = (offset_of!(Descriptor, image_key_or_size), offset_of!(Descriptor, sampler_key));
        if self.is_survey() {
            self.work += OPERATION_WORK;
            let places =
                [self.key_place(handle, view_key), sampler.and_then(|handle| self.key_place(handle, sampler_key))];
            self.found.info.descriptor_keys.extend(places.into_iter().flatten());
            return Ok([(); 4].map(|()| survey::unknown(self.b, Type::I32)));
        }
        let view = self.bound(handle, view_key, ImageKey)?;
        let sampler = sampler.map(|handle| self.bound(handle, sampler_key, SamplerKey)).transpose()?;
        Ok(self.environment.image_routines().emit(self.b, image.ty, view, sampler, operation))
    }

    pub fn image_value(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (image, handles) = self.image(inst.word(2)?)?;
        let texel = match inst.op {
            Op::ImageFetch | Op::ImageRead => self.read_texel(image, handles[0], inst)?,
            Op::ImageQuerySize | Op::ImageQuerySizeLod | Op::ImageQueryLevels | Op::ImageQuerySamples => {
                let operation = match inst.op {
                    Op::ImageQuerySize => ImageOperation::QuerySize { level: None },
                    Op::ImageQuerySizeLod => ImageOperation::QuerySize { level: Some(self.index(inst.word(3)?)?) },
                    Op::ImageQueryLevels => ImageOperation::QueryLevels,
                    _ => ImageOperation::QuerySamples,
                };
                self.operate_on_image(image, handles[0], None, operation)?
            }
            _ => {
                require(handles.len() == 2, "a sampled image is needed")?;
                require(!image.ty.multisampled && image.ty.dim != Dim::Buffer, "this image cannot be sampled")?;
                let operation = self.sampling(image, inst)?;
                self.operate_on_image(image, handles[0], Some(handles[1]), operation)?
            }
        };
        let cell = self.result_cell(inst, |cell| matches!(cell, Cell::Int(_) | Cell::Float(..=32)))?;
        let count = self.module.ty(inst.result_type()?)?.cell_count as usize;
        let convert = |value| {
            if cell.is_float() {
                return self.b.as_float(value);
            }
            let bits = self.b.as_int(value);
            super::conversions::resize_int(self.b, bits, Cell::I32, cell, false)
        };
        let values = texel.into_iter().take(count).map(convert).collect();
        self.computed(inst, values)
    }

    fn sampling(&mut self, image: Image, inst: Instruction<'_>) -> Result<ImageOperation> {
        use Op::*;
        let mut coordinates: [Value; 4] = self.padded_floats(inst.word(3)?)?;
        if inst.op == ImageQueryLod {
            self.use_neighbours()?;
            return Ok(ImageOperation::QueryLod { coordinates });
        }
        let is_projective = matches!(
            inst.op,
            ImageSampleProjImplicitLod
                | ImageSampleProjExplicitLod
                | ImageSampleProjDrefImplicitLod
                | ImageSampleProjDrefExplicitLod
        );
        let compares = matches!(
            inst.op,
            ImageSampleDrefImplicitLod
                | ImageSampleDrefExplicitLod
                | ImageSampleProjDrefImplicitLod
                | ImageSampleProjDrefExplicitLod
                | ImageDrefGather
        );
        require(!compares || !image.ty.integer, "an integer image has no depth")?;
        let mut reference = if compares { Some(self.f32s(inst.word(4)?)?[0]) } else { None };
        let extras = self.extras(inst.rest(if compares || inst.op == ImageGather { 5 } else { 4 }))?;
        require(
            image.ty.dim != Dim::Cube || (extras.offset.is_none() && extras.texel_offsets.is_none()),
            "a cube has no offsets",
        )?;
        if matches!(inst.op, ImageGather | ImageDrefGather) {
            let component = if compares { 0 } else { self.module.constant_u32(inst.word(4)?)? };
            require(component < 4 && matches!(image.ty.dim, Dim::D2 | Dim::Cube), "this cannot be gathered")?;
            let offsets = extras.texel_offsets.or(extras.offset.map(|[x, y, _]| [[x, y]; 4]));
            let (component, per_texel_offsets) = (component as u8, extras.texel_offsets.is_some());
            return Ok(ImageOperation::Gather { coordinates, component, offsets, per_texel_offsets, reference });
        }
        if is_projective {
            let (axes, rest) = coordinates.split_at_mut(axis_count(image.ty.dim));
            axes.iter_mut().chain(&mut reference).for_each(|value| *value = self.b.div(*value, rest[0]));
        }
        let lod = match (extras.lod, extras.gradients) {
            (Some(lod), _) => Lod::Explicit(self.f32s(lod)?[0]),
            (_, Some(gradients)) => gradients,
            _ => self.use_neighbours().map(|()| Lod::Implicit { bias: extras.bias })?,
        };
        Ok(ImageOperation::Sample { coordinates, lod, min_lod: extras.min_lod, offset: extras.offset, reference })
    }

    fn read_texel(&mut self, image: Image, handle: Value, inst: Instruction<'_>) -> Result<[Value; 4]> {
        let mut coordinates: [Value; 4] = self.padded_ints(inst.word(3)?)?;
        let extras = self.extras(inst.rest(4))?;
        let sample = extras.sample.filter(|_| image.ty.multisampled);
        let mut shift = extras.offset;
        if image.is_attachment {
            self.require_stage(Stage::Fragment)?;
            self.found.info.reads_input_attachments = true;
            let index = self.b.as_constant(handle).and_then(|handle| self.attachment_indices.get(&handle));
            if let Some(texel) =
                index.and_then(|&index| self.environment.attachment_texel(self.b, index, image.ty.integer, sample))
            {
                return Ok(texel);
            }
            shift = Some(self.environment.attachment_coordinates(self.b));
        }
        for (coordinate, shift) in coordinates.iter_mut().zip(shift.into_iter().flatten()) {
            *coordinate = self.b.add(*coordinate, shift);
        }
        let level = extras.lod.map(|lod| self.index(lod)).transpose()?;
        self.operate_on_image(image, handle, None, ImageOperation::Read { coordinates, level, sample })
    }

    pub fn image_write(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (image, handles) = self.image(inst.word(0)?)?;
        let (coordinates, extras) = (self.padded_ints(inst.word(1)?)?, self.extras(inst.rest(3))?);
        let (ty, mut values) = self.flat(inst.word(2)?)?;
        let cell = self.module.number(ty)?;
        require(
            cell != Cell::Bool && cell.bits() <= 32 && cell.is_int() == image.ty.integer,
            "a texel has a wrong type",
        )?;
        if cell.is_int() && self.module.ty(ty)?.signed {
            values.iter_mut().for_each(|value| *value = extend_sign(self.b, cell, *value));
        }
        let (texel, sample) =
            (padded(&values, self.b.constant(cell.held_as(), 0)), extras.sample.filter(|_| image.ty.multisampled));
        self.change_image(image, handles[0], ImageOperation::Write { coordinates, sample, texel }).map(drop)
    }

    /// Does a write or an atomic in the lanes that are not helpers, and gives the `I32` that an atomic found.
    pub fn change_image(&mut self, mut image: Image, handle: Value, operation: ImageOperation) -> Result<Value> {
        require(!image.is_attachment, "an input attachment is written")?;
        image.ty.storage = true;
        self.found.info.has_side_effects = true;
        let Some(real) = self.not_helper() else {
            let [old, ..] = self.operate_on_image(image, handle, None, operation)?;
            return Ok(self.b.as_int(old));
        };
        let zero = self.b.u32(0);
        let result = self.b.var_from(zero);
        self.b.begin_if(real);
        let [old, ..] = self.operate_on_image(image, handle, None, operation)?;
        let old = self.b.as_int(old);
        self.b.set(result, old);
        self.b.end();
        Ok(self.b.get(result))
    }

    pub fn texel_pointer(&mut self, inst: Instruction<'_>) -> Result<()> {
        let source = self.pointer(inst.word(2)?)?;
        let Shape::Image(image) = self.module.ty(source.pointee)?.shape else {
            return Err(malformed("an image is needed"));
        };
        let handle = self.load(source)?[0];
        let (coordinates, sample) = (self.padded_ints(inst.word(3)?)?, self.index(inst.word(4)?)?);
        let pointee = self.module.pointer_type(inst.result_type()?)?.1;
        let pointer = Pointer::new(Root::Texel { image, handle, coordinates, sample }, pointee);
        self.define(inst.result()?, inst.result_type()?, Operand::Pointer(pointer))
    }
}
