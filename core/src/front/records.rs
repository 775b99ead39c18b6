//! Shaded vertices in memory: how one stage writes them, and how the next reads them.

use lanes::{Address, Builder, Memory, Type, Value, Var};
use spirv_vs::{Info, Shader, Slot};

use super::{Piece, Primitive};
use crate::invocations::{AlignedWords, MAX_WIDTH, emit_loop, emit_param_u32, emit_where};

/// The address of a structure with the stage's own arguments.
pub(super) const PARAM_ARGUMENTS: usize = 2;
const PARAM_POSITIONS: usize = 3;
const PARAM_RECORDS: usize = 4;
const PARAM_COUNT: usize = 5;

/// What a stage writes for each vertex.
#[derive(Clone, Debug, Default)]
pub(super) struct RecordFormat {
    pub slots: Vec<Slot>,
    /// The vertices go to the rasteriser, which takes their positions apart from the records.
    pub has_positions: bool,
}

impl RecordFormat {
    /// The per-vertex words that `producer` writes and `consumer` reads.
    pub fn between(producer: &Info, consumer: &Info) -> Self {
        let is_written = |slot: &Slot| producer.outputs.iter().any(|output| output.slot == *slot);
        Self {
            slots: consumer.inputs.iter().map(|input| input.slot).filter(is_written).collect(),
            has_positions: false,
        }
    }

    pub fn stride_bytes(&self) -> u32 {
        4 * self.slots.len() as u32
    }

    pub fn word_of(&self, slot: Slot) -> Option<usize> {
        self.slots.iter().position(|&held| held == slot)
    }

    /// Reads a word of the record at `record`, or zero if it holds no such slot. It loads the word's neighbours too:
    /// loads of constant memory merge, and rows are cheaper than gathers.
    pub fn emit_read(&self, b: &mut Builder, record: Address, slot: Slot) -> Value {
        let Some(word) = self.word_of(slot) else { return b.u32(0) };
        let first = word - word % 4;
        b.load_words(record.plus(4 * first as i32), (self.slots.len() - first).min(4))[word % 4]
    }
}

/// The outputs of the vertex that a shader is making.
pub(super) struct Outputs<'a> {
    format: &'a RecordFormat,
    position: [Var; 4],
    words: Vec<Var>,
}

impl<'a> Outputs<'a> {
    /// Starts with what unwritten outputs hold: zero, and a point size of one.
    pub fn new(b: &mut Builder, format: &'a RecordFormat) -> Self {
        let mut start_with = |bits: u32| {
            let value = b.u32(bits);
            b.var_from(value)
        };
        let position = [0; 4].map(&mut start_with);
        let default = |&slot: &Slot| if slot == Slot::PointSize { 1_f32.to_bits() } else { 0 };
        Self { format, position, words: format.slots.iter().map(default).map(start_with).collect() }
    }

    pub fn set(&self, b: &mut Builder, slot: Slot, value: Value) {
        let var = match slot {
            Slot::Position(axis) if self.format.has_positions => Some(self.position[usize::from(axis)]),
            _ => self.format.word_of(slot).map(|word| self.words[word]),
        };
        if let Some(var) = var {
            let bits = b.as_int(value);
            b.set(var, bits);
        }
    }

    pub fn position(&self, b: &mut Builder) -> [Value; 4] {
        self.position.map(|var| b.get(var))
    }

    pub fn store_record(&self, b: &mut Builder, record: Address) {
        for (group, vars) in self.words.chunks(4).enumerate() {
            let values: Vec<Value> = vars.iter().map(|&var| b.get(var)).collect();
            b.store_words(record.plus(16 * group as i32), &values);
        }
    }
}

/// Whether the lane's invocation, `first + lane`, is below `count`; or `None` if the shader cannot tell that spare
/// lanes repeat the last invocation, which saves masking it.
pub(super) fn emit_is_live(b: &mut Builder, shader: &Shader, first: Value, count: Value) -> Option<Value> {
    let info = shader.info();
    (info.has_side_effects || info.has_subgroup_operations).then(|| {
        let lane = b.lane_index();
        let invocation = b.add(first, lane);
        b.ult(invocation, count)
    })
}

/// Emits a routine that makes one vertex for each invocation and takes [`Shaded::params`]. `shade` gets the uniform
/// number of the vector's first vertex.
pub(super) fn emit_vertex_loop(
    b: &mut Builder,
    shader: &Shader,
    format: &RecordFormat,
    shade: impl FnOnce(&mut Builder, Value, &Outputs<'_>),
) {
    let (positions, records) = (b.param(PARAM_POSITIONS), b.param(PARAM_RECORDS));
    let (zero, count) = (b.u32(0), emit_param_u32(b, PARAM_COUNT));
    let rounded_up = b.add_imm(count, MAX_WIDTH as i64 - 1);
    let plane_words = b.and_imm(rounded_up, u64::from(!(MAX_WIDTH as u32 - 1)));
    emit_loop(b, zero, count, b.width(), |b, first| {
        let outputs = Outputs::new(b, format);
        let is_live = emit_is_live(b, shader, first, count);
        emit_where(b, is_live, |b| shade(b, first, &outputs));
        if format.has_positions {
            let mut word = first;
            for coordinate in outputs.position(b) {
                let offset = b.shl_imm(word, 2);
                b.store(Address::new(Memory::Private, positions).offset(offset).per_lane(4), coordinate);
                word = b.add(word, plane_words);
            }
        }
        let offset = b.mul_imm(first, format.stride_bytes().into());
        outputs.store_record(b, Address::new(Memory::Private, records).offset(offset).per_lane(format.stride_bytes()));
    });
}

/// Loads a field of the stage's arguments.
pub(super) fn emit_argument(b: &mut Builder, ty: Type, offset_bytes: usize) -> Value {
    let arguments = b.param(PARAM_ARGUMENTS);
    b.load(ty, Address::field(arguments, offset_bytes))
}

/// Loads element `first + lane` of the 32-bit array whose address is a field of the stage's arguments.
pub(super) fn emit_lane_argument(b: &mut Builder, ty: Type, offset_bytes: usize, first: Value) -> Value {
    let (array, offset) = (emit_argument(b, Type::I64, offset_bytes), b.shl_imm(first, 2));
    b.load(ty, Address::new(Memory::Constant, array).offset(offset).per_lane(4))
}

/// Vertices that a stage has made.
#[derive(Default)]
pub(super) struct Shaded {
    count: usize,
    stride_words: usize,
    /// All x, then all y, z and w, each padded to whole vectors.
    positions: AlignedWords,
    records: AlignedWords,
}

impl Shaded {
    /// Makes room for `count` vertices, and gives the parameters of a routine from [`emit_vertex_loop`].
    #[inline]
    pub fn params<A>(&mut self, call: &super::Call, arguments: &A, format: &RecordFormat, count: usize) -> [u64; 6] {
        (self.count, self.stride_words) = (count, format.slots.len());
        let padded = count.next_multiple_of(MAX_WIDTH);
        let positions = self.positions.room(4 * padded).as_mut_ptr() as u64;
        let records = self.records.room(padded * self.stride_words).as_mut_ptr() as u64;
        let (resources, arguments) = (call.resources, std::ptr::from_ref(arguments) as u64);
        [resources.set_table, resources.push_constants, arguments, positions, records, count as u64]
    }

    #[inline]
    pub fn records(&self) -> &[u32] {
        &self.records.words()[..self.count * self.stride_words]
    }

    #[inline]
    pub fn piece<'a>(&'a self, primitives: &'a [Primitive]) -> Piece<'a> {
        let planes: &[f32] = bytemuck::cast_slice(self.positions.words());
        let padded = self.count.next_multiple_of(MAX_WIDTH);
        let positions = std::array::from_fn(|axis| &planes[axis * padded..][..self.count]);
        Piece { positions, records: self.records(), primitives }
    }
}

/// The input primitives of a tessellation control or geometry shader. Each row holds the byte offset of each
/// corner's record, and then the primitive's ID.
#[derive(Default)]
pub(super) struct InputRows {
    words: Vec<u32>,
    pub count: usize,
}

impl InputRows {
    /// Makes rows of `size` corners. A primitive that has too few repeats its last.
    pub fn fill<'a>(&mut self, format: &RecordFormat, size: u32, primitives: impl Iterator<Item = (&'a [u16], u32)>) {
        self.words.clear();
        self.count = 0;
        for (corners, id) in primitives {
            let offset = |corner: usize| u32::from(corners[corner.min(corners.len() - 1)]) * format.stride_bytes();
            self.words.extend((0..size as usize).map(offset).chain([id]));
            self.count += 1;
        }
    }

    pub fn address(&self) -> u64 {
        self.words.as_ptr() as u64
    }

    pub fn ids(&self, size: u32) -> impl Iterator<Item = u32> {
        self.words.iter().skip(size as usize).step_by(size as usize + 1).copied()
    }

    pub fn id(&self, size: u32, primitive: usize) -> u32 {
        self.words[(primitive + 1) * (size as usize + 1) - 1]
    }
}

/// A lane's row of [`InputRows`].
pub(super) struct InputRow<'a> {
    pub format: &'a RecordFormat,
    pub size: u32,
    pub rows: Value,
    pub records: Value,
    /// In range in every lane, active or not.
    pub primitive: Value,
}

impl InputRow<'_> {
    fn emit_word(&self, b: &mut Builder, column: Value) -> Value {
        let row_start = b.mul_imm(self.primitive, i64::from(self.size) + 1);
        let word = b.add(row_start, column);
        let offset = b.shl_imm(word, 2);
        b.load(Type::I32, Address::new(Memory::Constant, self.rows).offset(offset))
    }

    pub fn emit_id(&self, b: &mut Builder) -> Value {
        let column = b.u32(self.size);
        self.emit_word(b, column)
    }

    pub fn emit_input(&self, b: &mut Builder, slot: Slot, vertex: Option<Value>) -> Value {
        let corner = emit_clamped_vertex(b, vertex, self.size);
        let offset = self.emit_word(b, corner);
        self.format.emit_read(b, Address::new(Memory::Constant, self.records).offset(offset), slot)
    }
}

/// An index into a per-vertex array of `size`. One out of range reads the last vertex.
pub(super) fn emit_clamped_vertex(b: &mut Builder, vertex: Option<Value>, size: u32) -> Value {
    let (vertex, last) = (vertex.unwrap_or_else(|| b.u32(0)), b.u32(size - 1));
    b.umin(vertex, last)
}
