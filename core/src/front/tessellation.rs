//! The tessellation stages: the control shader over a batch's patches, then the evaluation shader over the points of
//! their patterns, a bounded piece at a time.

use std::mem::offset_of;

use lanes::{Address, Builder, Memory, Routine, Type, Value};
use spirv_vs::{Environment, Info, Shader, Slot, Spacing, SystemValue};

use super::assembly::pad_with_last;
use super::link::{MAX_PATCH_SIZE, check_limit};
use super::records::{
    InputRow, InputRows, Outputs, RecordFormat, Shaded, emit_argument, emit_clamped_vertex, emit_lane_argument,
    emit_vertex_loop,
};
use super::tessellator::{Domain, Mode, Tessellator};
use super::{Call, Primitive, PrimitiveKind};
use crate::bindings::resource_methods;
use crate::engine::Error;
use crate::invocations::{Frames, MAX_WIDTH, emit_divide, emit_loop, emit_param_u32, emit_where};
use crate::variants::Specialiser;

/// A piece is evaluated once it has this many vertices. One patch adds at most 65 x 65.
const PIECE_VERTICES: usize = 1024;

/// A patch's memory opens with four outer levels, two inner ones and its primitive ID.
const INNER_LEVELS_WORD: usize = 4;
const PATCH_ID_WORD: usize = 6;
const HEADER_WORDS: usize = 7;

/// The control routine runs the lanes from the first of these parameters up to the second.
const PARAM_FIRST_LANE: usize = 3;
const PARAM_END_LANE: usize = 4;

/// The two shaders, linked.
pub(super) struct Tessellation {
    /// With the upper-left origin.
    mode: Mode,
    output_vertices: u32,
    /// What follows the header in a patch's memory, once and then for each vertex.
    per_patch: RecordFormat,
    per_vertex: RecordFormat,
    /// What the evaluation shader writes.
    format: RecordFormat,
}

pub(super) struct TessellationRoutines {
    control: Routine,
    /// How many vectors a patch's invocations fill, if they must take turns at barriers.
    vectors_in_turns: Option<usize>,
    evaluation: Routine,
}

#[derive(Default)]
pub(super) struct TessellationScratch {
    pub rows: InputRows,
    patches: Vec<u32>,
    tessellator: Tessellator,
    points: Points,
    shaded: Shaded,
}

/// The points that wait to be evaluated, and the primitives between them.
#[derive(Default)]
struct Points {
    u: Vec<f32>,
    v: Vec<f32>,
    patch_offsets: Vec<u32>,
    primitives: Vec<Primitive>,
}

#[repr(C)]
struct ControlArguments {
    rows: u64,
    records: u64,
    patches: u64,
    patch_count: u32,
    view: u32,
}

#[repr(C)]
struct EvaluationArguments {
    u: u64,
    v: u64,
    patch_offsets: u64,
    patches: u64,
    view: u32,
}

impl Tessellation {
    /// Either shader may state each execution mode.
    pub fn link(control: &Info, evaluation: &Info, format: RecordFormat) -> Result<Self, Error> {
        let missing = |what: &str| Error::Link(format!("neither tessellation shader states {what}"));
        let domain = match evaluation.input_primitive.or(control.input_primitive) {
            Some(spirv_vs::Primitive::Triangles) => Domain::Triangle,
            Some(spirv_vs::Primitive::Quads) => Domain::Quad,
            Some(spirv_vs::Primitive::Isolines) => Domain::Isolines,
            _ => return Err(missing("a domain")),
        };
        let mode = Mode {
            domain,
            spacing: evaluation.spacing.or(control.spacing).unwrap_or(Spacing::Equal),
            points: control.point_mode || evaluation.point_mode,
            reversed: !evaluation.clockwise.or(control.clockwise).unwrap_or(false),
        };
        let output_vertices = control.output_vertices.or(evaluation.output_vertices).filter(|&size| size != 0);
        let output_vertices = output_vertices.ok_or_else(|| missing("a patch size"))?;
        check_limit("vertices in an output patch", output_vertices, MAX_PATCH_SIZE)?;
        let slots = control.outputs.iter().map(|output| output.slot).filter(|&slot| level_word(slot).is_none());
        let (per_patch, per_vertex) = slots.partition(|slot| matches!(slot, Slot::Patch { .. }));
        let [per_patch, per_vertex] = [per_patch, per_vertex].map(|slots| RecordFormat { slots, has_positions: false });
        Ok(Self { mode, output_vertices, per_patch, per_vertex, format })
    }

    pub fn output_kind(&self) -> PrimitiveKind {
        match self.mode.domain {
            _ if self.mode.points => PrimitiveKind::Point,
            Domain::Isolines => PrimitiveKind::Line,
            Domain::Triangle | Domain::Quad => PrimitiveKind::Triangle,
        }
    }

    pub fn format(&self) -> &RecordFormat {
        &self.format
    }

    fn patch_words(&self) -> usize {
        HEADER_WORDS + self.per_patch.slots.len() + self.output_vertices as usize * self.per_vertex.slots.len()
    }

    /// A power of two, so that a patch lies within one vector or has whole vectors to itself. Otherwise patches that
    /// take different branches could hold each other up at different barriers.
    fn lanes_per_patch(&self) -> u32 {
        self.output_vertices.next_power_of_two()
    }

    /// The format and address of the record that holds a slot, in the patch at `patch`.
    fn emit_record(
        &self,
        b: &mut Builder,
        patch: Address,
        slot: Slot,
        vertex: Option<Value>,
    ) -> (&RecordFormat, Address) {
        let after_header = patch.plus(4 * HEADER_WORDS as i32);
        if matches!(slot, Slot::Patch { .. }) {
            return (&self.per_patch, after_header);
        }
        let vertex = emit_clamped_vertex(b, vertex, self.output_vertices);
        let in_patch = b.mul_imm(vertex, self.per_vertex.stride_bytes().into());
        let offset = patch.offset.map_or(in_patch, |patch_offset| b.add(patch_offset, in_patch));
        (&self.per_vertex, after_header.plus(self.per_patch.stride_bytes() as i32).offset(offset))
    }

    /// The address of an output of the control shader, unless it never writes that slot.
    fn emit_address(&self, b: &mut Builder, patch: Address, slot: Slot, vertex: Option<Value>) -> Option<Address> {
        if let Some(word) = level_word(slot) {
            return Some(patch.plus(4 * word as i32));
        }
        let (format, record) = self.emit_record(b, patch, slot, vertex);
        format.word_of(slot).map(|word| record.plus(4 * word as i32))
    }

    /// `inputs` is what the vertex shader writes, and `input_vertices` the size of the draw's patches.
    pub fn build(
        &self,
        specialiser: &mut Specialiser<'_>,
        [control, evaluation]: &[Shader; 2],
        inputs: &RecordFormat,
        input_vertices: u32,
    ) -> Result<TessellationRoutines, Error> {
        let engine = specialiser.engine;
        let vectors = (self.lanes_per_patch() / engine.width()) as usize;
        let vectors_in_turns = (control.info().has_barriers && vectors > 1).then_some(vectors);

        let mut b = engine.builder();
        let (first_lane, end_lane) = (emit_param_u32(&mut b, PARAM_FIRST_LANE), emit_param_u32(&mut b, PARAM_END_LANE));
        emit_loop(&mut b, first_lane, end_lane, engine.width(), |b, first| {
            let lane = b.lane_index();
            let lane = b.add(first, lane);
            let (patch, invocation) = emit_divide(b, lane, self.lanes_per_patch());
            let patch_count = emit_argument(b, Type::I32, offset_of!(ControlArguments, patch_count));
            let (last_patch, size) = (b.add_imm(patch_count, -1), b.u32(self.output_vertices));
            let (in_batch, in_patch) = (b.ult(patch, patch_count), b.ult(invocation, size));
            let (is_live, primitive) = (b.and(in_batch, in_patch), b.umin(patch, last_patch));
            let rows = emit_argument(b, Type::I64, offset_of!(ControlArguments, rows));
            let records = emit_argument(b, Type::I64, offset_of!(ControlArguments, records));
            let patches = emit_argument(b, Type::I64, offset_of!(ControlArguments, patches));
            let mut environment = ControlEnvironment {
                specialiser,
                stages: self,
                row: InputRow { format: inputs, size: input_vertices, rows, records, primitive },
                patch: Address::new(Memory::Shared, patches)
                    .offset(b.mul_imm(primitive, 4 * self.patch_words() as i64)),
                invocation,
                suspends: vectors_in_turns.is_some(),
            };
            emit_where(b, Some(is_live), |b| control.emit(b, &mut environment));
        });
        let control = specialiser.compile("tessellation_control", b)?;

        let mut b = engine.builder();
        emit_vertex_loop(&mut b, evaluation, &self.format, |b, first, outputs| {
            let patches = emit_argument(b, Type::I64, offset_of!(EvaluationArguments, patches));
            let offset = emit_lane_argument(b, Type::I32, offset_of!(EvaluationArguments, patch_offsets), first);
            let patch = Address::new(Memory::Constant, patches).offset(offset);
            evaluation.emit(b, &mut EvaluationEnvironment { specialiser, stages: self, patch, first, outputs });
        });
        Ok(TessellationRoutines {
            control,
            vectors_in_turns,
            evaluation: specialiser.compile("tessellation_evaluation", b)?,
        })
    }

    /// Runs the control shader on the patches in `scratch.rows`, which have `input_vertices` each.
    ///
    /// # Safety
    /// The call's resources are valid, and `routines` were built here for these `records` and rows.
    pub unsafe fn control(
        &self,
        routines: &TessellationRoutines,
        call: &Call,
        (records, input_vertices): (&[u32], u32),
        frames: &mut Frames,
        scratch: &mut TessellationScratch,
    ) -> Result<(), Error> {
        let TessellationScratch { rows, patches, .. } = scratch;
        patches.clear();
        patches.resize(rows.count * self.patch_words(), 0);
        for (patch, id) in patches.chunks_exact_mut(self.patch_words()).zip(rows.ids(input_vertices)) {
            patch[PATCH_ID_WORD] = id;
        }
        let arguments = ControlArguments {
            rows: rows.address(),
            records: records.as_ptr() as u64,
            patches: patches.as_mut_ptr() as u64,
            patch_count: rows.count as u32,
            view: call.view,
        };
        let params = |first_lane: usize, lanes: usize| {
            let (arguments, end_lane) = (&raw const arguments as u64, (first_lane + lanes) as u64);
            [call.resources.set_table, call.resources.push_constants, arguments, first_lane as u64, end_lane]
        };
        let lanes = self.lanes_per_patch() as usize;
        let Some(vectors) = routines.vectors_in_turns else {
            // SAFETY: the caller's promise, and the routine keeps patch and vertex numbers in range.
            return unsafe { frames.run(&routines.control, &params(0, rows.count * lanes)) };
        };
        let width = lanes / vectors;
        (0..rows.count).try_for_each(|patch| {
            // SAFETY: as above.
            unsafe { frames.run_together(&routines.control, vectors, |n| params(patch * lanes + n * width, width)) }
        })
    }

    /// Tessellates the patches that [`Self::control`] left, and hands on the pieces with their number of vertices.
    ///
    /// # Safety
    /// The call's resources are valid, and `routines` were built here.
    pub unsafe fn evaluate(
        &self,
        routines: &TessellationRoutines,
        (call, origin_lower_left): (&Call, bool),
        frames: &mut Frames,
        scratch: &mut TessellationScratch,
        mut next_stage: impl FnMut(&mut Frames, &Shaded, usize, &[Primitive]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let TessellationScratch { rows, patches, tessellator, points, shaded } = scratch;
        let mode = Mode { reversed: self.mode.reversed != origin_lower_left, ..self.mode };
        points.clear();
        for (number, patch) in patches.chunks_exact(self.patch_words()).enumerate() {
            let outer = std::array::from_fn(|edge| f32::from_bits(patch[edge]));
            let inner = std::array::from_fn(|axis| f32::from_bits(patch[INNER_LEVELS_WORD + axis]));
            if let Some(pattern) = tessellator.tessellate(mode, outer, inner) {
                let (first, id) = (points.u.len() as u16, patch[PATCH_ID_WORD]);
                points.u.extend_from_slice(&pattern.u);
                points.v.extend_from_slice(&pattern.v);
                points.patch_offsets.resize(points.u.len(), (4 * number * patch.len()) as u32);
                points.primitives.extend(pattern.primitives.iter().map(|&[a, b, c]| Primitive {
                    vertices: [first + a, first + b, first + c],
                    continues_strip: false,
                    id,
                }));
            }
            let count = points.u.len();
            if count >= PIECE_VERTICES || (count != 0 && number + 1 == rows.count) {
                pad_with_last(&mut points.u, MAX_WIDTH);
                pad_with_last(&mut points.v, MAX_WIDTH);
                pad_with_last(&mut points.patch_offsets, MAX_WIDTH);
                let arguments = EvaluationArguments {
                    u: points.u.as_ptr() as u64,
                    v: points.v.as_ptr() as u64,
                    patch_offsets: points.patch_offsets.as_ptr() as u64,
                    patches: patches.as_ptr() as u64,
                    view: call.view,
                };
                let params = shaded.params(call, &arguments, &self.format, count);
                // SAFETY: the caller's promise; the lists are padded to whole vectors, and `shaded` has room for those.
                unsafe { frames.run(&routines.evaluation, &params) }?;
                next_stage(frames, shaded, count, &points.primitives)?;
                points.clear();
            }
        }
        Ok(())
    }
}

impl Points {
    fn clear(&mut self) {
        self.u.clear();
        self.v.clear();
        self.patch_offsets.clear();
        self.primitives.clear();
    }
}

fn level_word(slot: Slot) -> Option<usize> {
    match slot {
        Slot::TessLevelOuter(edge) => Some(usize::from(edge).min(3)),
        Slot::TessLevelInner(axis) => Some(INNER_LEVELS_WORD + usize::from(axis).min(1)),
        _ => None,
    }
}

struct ControlEnvironment<'a, 'b> {
    specialiser: &'a mut Specialiser<'b>,
    stages: &'a Tessellation,
    row: InputRow<'a>,
    patch: Address,
    invocation: Value,
    suspends: bool,
}

impl Environment for ControlEnvironment<'_, '_> {
    resource_methods!();

    fn system_value(&mut self, b: &mut Builder, value: SystemValue) -> Value {
        match value {
            SystemValue::InvocationId => self.invocation,
            SystemValue::PrimitiveId => self.row.emit_id(b),
            SystemValue::PatchVertices => b.u32(self.row.size),
            SystemValue::ViewIndex => emit_argument(b, Type::I32, offset_of!(ControlArguments, view)),
            _ => unreachable!("a tessellation control shader has no {value:?}"),
        }
    }

    fn input(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>) -> Value {
        self.row.emit_input(b, slot, vertex)
    }

    fn set_output(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>, value: Value) {
        let Some(mut address) = self.stages.emit_address(b, self.patch, slot, vertex) else { return };
        if let Some(vertex) = vertex.filter(|&vertex| vertex != self.invocation) {
            let size = b.u32(self.stages.output_vertices);
            address = address.guard(b.ult(vertex, size));
        }
        b.store(address, value);
    }

    fn output(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>) -> Value {
        match self.stages.emit_address(b, self.patch, slot, vertex) {
            Some(address) => b.load(Type::I32, address),
            None => b.u32(0),
        }
    }

    /// The lanes of one vector run in step, so a patch that fits in one has nothing to wait for.
    fn barrier(&mut self, b: &mut Builder) {
        if self.suspends {
            b.suspend();
        }
    }
}

struct EvaluationEnvironment<'a, 'b> {
    specialiser: &'a mut Specialiser<'b>,
    stages: &'a Tessellation,
    patch: Address,
    /// The number of the vector's first point.
    first: Value,
    outputs: &'a Outputs<'a>,
}

impl Environment for EvaluationEnvironment<'_, '_> {
    resource_methods!();

    fn system_value(&mut self, b: &mut Builder, value: SystemValue) -> Value {
        match value {
            SystemValue::TessCoord(0) => {
                emit_lane_argument(b, Type::F32, offset_of!(EvaluationArguments, u), self.first)
            }
            SystemValue::TessCoord(1) => {
                emit_lane_argument(b, Type::F32, offset_of!(EvaluationArguments, v), self.first)
            }
            SystemValue::TessCoord(_) if self.stages.mode.domain == Domain::Triangle => {
                let [u, v] = [0, 1].map(|axis| self.system_value(b, SystemValue::TessCoord(axis)));
                let (one, sum) = (b.f32(1.0), b.add(u, v));
                b.sub(one, sum)
            }
            SystemValue::TessCoord(_) => b.f32(0.0),
            SystemValue::PrimitiveId => b.load(Type::I32, self.patch.plus(4 * PATCH_ID_WORD as i32)),
            SystemValue::PatchVertices => b.u32(self.stages.output_vertices),
            SystemValue::ViewIndex => emit_argument(b, Type::I32, offset_of!(EvaluationArguments, view)),
            _ => unreachable!("a tessellation evaluation shader has no {value:?}"),
        }
    }

    fn input(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>) -> Value {
        if let Some(word) = level_word(slot) {
            return b.load(Type::I32, self.patch.plus(4 * word as i32));
        }
        let (format, record) = self.stages.emit_record(b, self.patch, slot, vertex);
        format.emit_read(b, record, slot)
    }

    fn set_output(&mut self, b: &mut Builder, slot: Slot, _: Option<Value>, value: Value) {
        self.outputs.set(b, slot, value);
    }
}
