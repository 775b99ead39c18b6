//! The geometry stage. Each lane is one invocation, with room of its own for all the vertices that it may emit.
//! Afterwards those are gathered in API order, and their strips are cut into primitives.

use std::mem::offset_of;

use lanes::{Address, Builder, Memory, Routine, Type, Value, Var};
use spirv_vs::{Environment, Info, Shader, Slot, SystemValue};

use super::link::{MAX_EMITTED_VERTICES, MAX_GEOMETRY_INVOCATIONS, MAX_STREAMS, check_limit};
use super::records::{InputRow, InputRows, Outputs, RecordFormat, emit_argument, emit_is_live};
use super::topology::strip_triangle;
use super::{Call, Piece, Primitive, PrimitiveKind};
use crate::bindings::resource_methods;
use crate::engine::Error;
use crate::invocations::{AlignedWords, Frames, MAX_WIDTH, emit_divide, emit_loop, emit_where};
use crate::variants::Specialiser;

/// One run of the routine has room for about this many vertices, so that they stay in the cache.
const RUN_VERTICES: usize = 1024;
/// A piece is handed on once it has this many vertices.
const PIECE_VERTICES: usize = 1024;

/// A vertex's mark is its stream, with this bit if it goes on with that stream's strip.
const CONTINUES_STRIP: u32 = MAX_STREAMS;

pub(super) struct GeometryStage {
    pub input_vertices: u32,
    pub invocations: u32,
    pub max_vertices: u32,
    pub output_kind: PrimitiveKind,
    format: RecordFormat,
}

#[repr(C)]
struct Arguments {
    rows: u64,
    input_records: u64,
    /// For each invocation, how many vertices it emitted.
    counts: u64,
    /// Each of these has `max_vertices` elements for each invocation.
    positions: u64,
    marks: u64,
    records: u64,
    /// Counted over all invocations of all rows.
    first_invocation: u32,
    invocation_count: u32,
    view: u32,
}

#[derive(Default)]
pub(super) struct GeometryScratch {
    pub rows: InputRows,
    counts: AlignedWords,
    positions: AlignedWords,
    marks: AlignedWords,
    records: AlignedWords,
    gathered: Gathered,
}

/// Emitted vertices side by side, and the primitives of each stream.
#[derive(Default)]
struct Gathered {
    positions: [Vec<f32>; 4],
    records: Vec<u32>,
    streams: [Vec<Primitive>; MAX_STREAMS as usize],
}

impl GeometryStage {
    pub fn link(shader: &Info, format: RecordFormat) -> Result<Self, Error> {
        use spirv_vs::Primitive::{Lines, LinesAdjacency, Points, Triangles, TrianglesAdjacency};
        let missing = |what: &str| Error::Link(format!("the geometry shader does not state {what}"));
        let input_vertices = match shader.input_primitive {
            Some(Points) => 1,
            Some(Lines) => 2,
            Some(Triangles) => 3,
            Some(LinesAdjacency) => 4,
            Some(TrianglesAdjacency) => 6,
            _ => return Err(missing("its input primitive")),
        };
        let output_kind = match shader.output_primitive {
            Some(Points) => PrimitiveKind::Point,
            Some(Lines) => PrimitiveKind::Line,
            Some(Triangles) => PrimitiveKind::Triangle,
            _ => return Err(missing("its output primitive")),
        };
        let max_vertices = shader.output_vertices.ok_or_else(|| missing("how many vertices it emits"))?;
        check_limit("vertices from a geometry invocation", max_vertices, MAX_EMITTED_VERTICES)?;
        check_limit("geometry invocations", shader.invocations, MAX_GEOMETRY_INVOCATIONS)?;
        let last_stream = shader.outputs.iter().map(|output| output.stream).max().unwrap_or(0);
        check_limit("vertex streams", last_stream.saturating_add(1), MAX_STREAMS)?;
        Ok(Self { input_vertices, invocations: shader.invocations.max(1), max_vertices, output_kind, format })
    }

    /// `inputs` is what the stage before writes.
    pub fn build(
        &self,
        specialiser: &mut Specialiser<'_>,
        shader: &Shader,
        inputs: &RecordFormat,
    ) -> Result<Routine, Error> {
        let mut b = specialiser.engine.builder();
        let (zero, width) = (b.u32(0), b.width());
        let count = emit_argument(&mut b, Type::I32, offset_of!(Arguments, invocation_count));
        emit_loop(&mut b, zero, count, width, |b, first| {
            let (lane, last) = (b.lane_index(), b.add_imm(count, -1));
            let in_run = b.add(first, lane);
            let in_run = b.umin(in_run, last);
            let run_start = emit_argument(b, Type::I32, offset_of!(Arguments, first_invocation));
            let number = b.add(run_start, in_run);
            let (primitive, invocation) = emit_divide(b, number, self.invocations);
            let rows = emit_argument(b, Type::I64, offset_of!(Arguments, rows));
            let records = emit_argument(b, Type::I64, offset_of!(Arguments, input_records));
            let mut environment = GeometryEnvironment {
                specialiser,
                stage: self,
                row: InputRow { format: inputs, size: self.input_vertices, rows, records, primitive },
                invocation,
                first,
                outputs: Outputs::new(b, &self.format),
                emitted: b.var_from(zero),
                open_strips: b.var_from(zero),
            };
            let is_live = emit_is_live(b, shader, first, count);
            emit_where(b, is_live, |b| shader.emit(b, &mut environment));
            let counts = emit_argument(b, Type::I64, offset_of!(Arguments, counts));
            let (offset, emitted) = (b.shl_imm(first, 2), b.get(environment.emitted));
            b.store(Address::new(Memory::Private, counts).offset(offset).per_lane(4), emitted);
        });
        specialiser.compile("geometry", b)
    }

    /// Shades the primitives in `scratch.rows`, and hands each stream's pieces to `deliver`.
    ///
    /// # Safety
    /// The call's resources are valid, and `routine` was built here for these `input_records` and rows.
    pub unsafe fn run(
        &self,
        routine: &Routine,
        (call, provoking_last): (&Call, bool),
        input_records: &[u32],
        frames: &mut Frames,
        scratch: &mut GeometryScratch,
        deliver: &mut dyn FnMut(u32, &Piece<'_>),
    ) -> Result<(), Error> {
        let (room, stride_words) = (self.max_vertices as usize, self.format.slots.len());
        let total = scratch.rows.count * self.invocations as usize;
        let run_length = (RUN_VERTICES / room.max(1)).next_multiple_of(MAX_WIDTH);
        scratch.gathered.clear();
        for first in (0..total).step_by(run_length) {
            let count = run_length.min(total - first);
            let lanes = count.next_multiple_of(MAX_WIDTH);
            let arguments = Arguments {
                rows: scratch.rows.address(),
                input_records: input_records.as_ptr() as u64,
                counts: scratch.counts.room(lanes).as_mut_ptr() as u64,
                positions: scratch.positions.room(lanes * room * 4).as_mut_ptr() as u64,
                marks: scratch.marks.room(lanes * room).as_mut_ptr() as u64,
                records: scratch.records.room(lanes * room * stride_words).as_mut_ptr() as u64,
                first_invocation: first as u32,
                invocation_count: count as u32,
                view: call.view,
            };
            let params = [call.resources.set_table, call.resources.push_constants, &raw const arguments as u64];
            // SAFETY: the caller's promise; each lane of each vector has room for all that it may emit.
            unsafe { frames.run(routine, &params) }?;

            let gathered = &mut scratch.gathered;
            for (lane, &emitted) in scratch.counts.words()[..count].iter().enumerate().filter(|(_, n)| **n != 0) {
                let (start, end) = (lane * room, lane * room + emitted as usize);
                let id = scratch.rows.id(self.input_vertices, (first + lane) / self.invocations as usize);
                gathered.cut_strips(&scratch.marks.words()[start..end], self.output_kind, provoking_last, id);
                let positions = scratch.positions.words()[4 * start..4 * end].as_chunks::<4>().0;
                for (axis, plane) in gathered.positions.iter_mut().enumerate() {
                    plane.extend(positions.iter().map(|position| f32::from_bits(position[axis])));
                }
                gathered.records.extend_from_slice(&scratch.records.words()[start * stride_words..end * stride_words]);
                if gathered.positions[0].len() >= PIECE_VERTICES {
                    gathered.hand_on(deliver);
                }
            }
        }
        scratch.gathered.hand_on(deliver);
        Ok(())
    }
}

impl Gathered {
    /// Adds the primitives of one invocation, whose vertices are about to be added.
    fn cut_strips(&mut self, marks: &[u32], kind: PrimitiveKind, provoking_last: bool, id: u32) {
        // For each stream, the latest vertices, 16 bits each, and the length of its strip. Shifting an array instead
        // would load across two stores, which stalls.
        let mut strips = [(0_u64, 0_u32); MAX_STREAMS as usize];
        for (vertex, &mark) in (self.positions[0].len() as u16..).zip(marks) {
            let stream = (mark % MAX_STREAMS) as usize;
            let (history, length) = &mut strips[stream];
            *history = *history << 16 | u64::from(vertex);
            let latest = [(*history >> 32) as u16, (*history >> 16) as u16, vertex];
            *length = if mark & CONTINUES_STRIP == 0 { 1 } else { *length + 1 };
            let vertices = match kind {
                PrimitiveKind::Point => [vertex; 3],
                PrimitiveKind::Line if *length >= 2 => [latest[1], vertex, vertex],
                PrimitiveKind::Triangle if *length >= 3 => {
                    let parity = (*length - 3) % 2;
                    strip_triangle(parity, provoking_last).map(|corner| latest[(corner - parity) as usize])
                }
                _ => continue,
            };
            let continues_strip = kind == PrimitiveKind::Line && *length > 2;
            self.streams[stream].push(Primitive { vertices, continues_strip, id });
        }
    }

    fn hand_on(&mut self, deliver: &mut dyn FnMut(u32, &Piece<'_>)) {
        let positions = self.positions.each_ref().map(Vec::as_slice);
        for (stream, primitives) in (0..).zip(&self.streams).filter(|(_, primitives)| !primitives.is_empty()) {
            deliver(stream, &Piece { positions, records: &self.records, primitives });
        }
        self.clear();
    }

    fn clear(&mut self) {
        self.positions.iter_mut().for_each(Vec::clear);
        self.records.clear();
        self.streams.iter_mut().for_each(Vec::clear);
    }
}

struct GeometryEnvironment<'a, 'b> {
    specialiser: &'a mut Specialiser<'b>,
    stage: &'a GeometryStage,
    row: InputRow<'a>,
    invocation: Value,
    /// The number in the run of the vector's first lane.
    first: Value,
    outputs: Outputs<'a>,
    emitted: Var,
    /// Bit `n` tells whether stream `n` is in a strip.
    open_strips: Var,
}

impl GeometryEnvironment<'_, '_> {
    /// The address of a lane's element `vertex`, in the array whose address is the argument at `offset_bytes`.
    fn emit_element(&self, b: &mut Builder, offset_bytes: usize, element_bytes: u32, vertex: Value) -> Address {
        let lane_bytes = self.stage.max_vertices * element_bytes;
        let array = emit_argument(b, Type::I64, offset_bytes);
        let (vector_offset, offset) =
            (b.mul_imm(self.first, lane_bytes.into()), b.mul_imm(vertex, element_bytes.into()));
        Address::new(Memory::Private, array).offset(b.add(vector_offset, offset)).per_lane(lane_bytes)
    }
}

impl Environment for GeometryEnvironment<'_, '_> {
    resource_methods!();

    fn system_value(&mut self, b: &mut Builder, value: SystemValue) -> Value {
        match value {
            SystemValue::InvocationId => self.invocation,
            SystemValue::PrimitiveId => self.row.emit_id(b),
            SystemValue::ViewIndex => emit_argument(b, Type::I32, offset_of!(Arguments, view)),
            _ => unreachable!("a geometry shader has no {value:?}"),
        }
    }

    fn input(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>) -> Value {
        self.row.emit_input(b, slot, vertex)
    }

    fn set_output(&mut self, b: &mut Builder, slot: Slot, _: Option<Value>, value: Value) {
        self.outputs.set(b, slot, value);
    }

    /// A vertex past the shader's stated maximum, or for a stream that does not exist, is dropped.
    fn emit_vertex(&mut self, b: &mut Builder, stream: u32) {
        if stream >= MAX_STREAMS || self.stage.max_vertices == 0 {
            return;
        }
        let (emitted, last) = (b.get(self.emitted), b.u32(self.stage.max_vertices - 1));
        // Private memory needs valid addresses in inactive lanes too.
        let (has_room, vertex) = (b.ule(emitted, last), b.umin(emitted, last));
        b.begin_if(has_room);
        let (address, position) =
            (self.emit_element(b, offset_of!(Arguments, positions), 16, vertex), self.outputs.position(b));
        b.store_words(address, &position);
        let record = self.emit_element(b, offset_of!(Arguments, records), self.stage.format.stride_bytes(), vertex);
        self.outputs.store_record(b, record);

        let (open_strips, stream_bit) = (b.get(self.open_strips), b.u32(1 << stream));
        let open_bit = b.and(open_strips, stream_bit);
        let is_open = b.eq(open_bit, stream_bit);
        let (continuing, starting) = (b.u32(stream | CONTINUES_STRIP), b.u32(stream));
        let mark = b.select(is_open, continuing, starting);
        let address = self.emit_element(b, offset_of!(Arguments, marks), 4, vertex);
        b.store(address, mark);
        let (open_strips, emitted) = (b.or(open_strips, stream_bit), b.add_imm(emitted, 1));
        b.set(self.open_strips, open_strips);
        b.set(self.emitted, emitted);
        b.end();
    }

    fn end_primitive(&mut self, b: &mut Builder, stream: u32) {
        if stream < MAX_STREAMS {
            let open_strips = b.get(self.open_strips);
            let open_strips = b.and_imm(open_strips, u64::from(!(1_u32 << stream)));
            b.set(self.open_strips, open_strips);
        }
    }
}
