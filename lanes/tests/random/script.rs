//! Programs as plain data, which can be built for an executor or evaluated directly.
#![allow(unsafe_code)]

use outcode_lanes::{Address, Atomic, Builder, Label, Memory, Program, Size, Type, Value, Var};

use crate::choices::Choices;
use crate::operations::{Operation, TYPES};

/// The index of a value in `Script::types`.
pub type Id = usize;

pub const BUFFER_BYTES: usize = 1 << 16;
pub const MEMORIES: [Memory; 4] = [Memory::Constant, Memory::ReadOnly, Memory::Private, Memory::Shared];

#[derive(Clone, Copy)]
pub struct Place {
    pub memory: Memory,
    /// An `I32` that is added to the base, which may make that vary.
    pub base_shift: Option<Id>,
    pub offset: Option<Id>,
    pub displacement: i32,
    pub lane_stride: u32,
    pub guard: Option<Id>,
}

pub enum Expression {
    Constant(u64),
    LaneIndex,
    Operation(&'static Operation, Vec<Id>),
    Get(usize),
    Active,
    Any(Id),
    First(Id),
    Ballot(Id),
    MaskToBits(Id),
    BitsToMask(Id),
    Shuffle(Id, Id),
    QuadSwizzle(Id, [u8; 4]),
    /// With its size in bytes.
    Load(Place, usize),
    LoadQuads(Place),
    /// The index of the kind, the value and the expected value.
    Atomic(Place, usize, Id, Id),
    Call(Id),
}

pub enum Statement {
    Let(Id, Expression),
    LoadWords(Vec<Id>, Place),
    /// With the size of each value in bytes.
    Store(Place, Vec<Id>, usize),
    StoreQuads(Place, Id),
    Set(usize, Id),
    If(Id, Vec<Statement>, Vec<Statement>),
    Block(Vec<Statement>),
    Loop(Vec<Statement>),
    /// To the block or loop at this depth.
    Branch(Id, usize),
    Suspend,
    RunAhead,
}

#[derive(Default)]
pub struct Script {
    pub types: Vec<Type>,
    pub var_types: Vec<Type>,
    pub body: Vec<Statement>,
}

/// All that a run can change.
#[derive(Clone)]
pub struct Machine {
    /// In the order of `MEMORIES`.
    pub buffers: [Vec<u64>; 4],
    pub call_hash: u64,
    pub suspensions: u32,
}

pub fn edge_value(choices: &mut Choices, ty: Type) -> u64 {
    const SINGLES: [f32; 12] =
        [0.0, 1.0, 0.5, 1.5, 2.5, 4.0, 65520.0, 1e-40, 6e-8, 2147483648.0, f32::MAX, f32::INFINITY];
    const INTEGERS: [u64; 12] = [0, 1, 2, 3, 7, 31, 32, 33, 64, 0xff, 0x8000_8000, 0x7fff_ffff];
    let single = choices.pick(&SINGLES) * choices.pick(&[1.0, -1.0]);
    let integer = choices.pick(&INTEGERS);
    let bits = match (ty, choices.below(8)) {
        (Type::Bool, _) => return choices.pick(&[0, 1]),
        (_, 0) => choices.bits(),
        (Type::F32, 1) => choices.bits() | 0x7f80_0000,
        (Type::F64, 1) => choices.bits() | 0x7ff << 52,
        (Type::F32, 2) => (choices.fraction() as f32 * 200.0 - 100.0).to_bits().into(),
        (Type::F64, 2) => (choices.fraction() * 200.0 - 100.0).to_bits(),
        (Type::F32, _) => single.to_bits().into(),
        (Type::F64, _) => f64::from(single).to_bits(),
        (_, 1) => 1 << choices.below(64),
        (_, 2) => !integer,
        (_, 3) => choices.bits() >> choices.below(64),
        _ => integer,
    };
    if matches!(ty, Type::I32 | Type::F32) { bits & 0xffff_ffff } else { bits }
}

/// Each buffer has a part of this size for each type, full of its edge values.
pub const PART_BYTES: usize = 4096;

impl Machine {
    pub fn random(seed: u64) -> Self {
        let mut choices = Choices::seeded(seed);
        let mut word = |index: usize| match TYPES.get(index * 8 / PART_BYTES) {
            Some(&ty @ (Type::I64 | Type::F64)) => edge_value(&mut choices, ty),
            Some(&ty) => edge_value(&mut choices, ty) << 32 | edge_value(&mut choices, ty),
            None => 0,
        };
        let buffer: Vec<u64> = (0..BUFFER_BYTES / 8).map(&mut word).collect();
        Self { buffers: std::array::from_fn(|_| buffer.clone()), call_hash: 0, suspensions: 0 }
    }

    pub fn params(&mut self) -> Vec<u64> {
        let buffers = self.buffers.iter_mut().map(|buffer| buffer.as_mut_ptr() as u64);
        buffers.chain([&raw mut self.call_hash as u64]).collect()
    }

    pub fn difference(&self, expected: &Self) -> Option<String> {
        for (memory, (actual, expected)) in MEMORIES.iter().zip(self.buffers.iter().zip(&expected.buffers)) {
            if let Some(at) = actual.iter().zip(expected).position(|(a, b)| a != b) {
                return Some(format!("{memory:?} byte {} holds {:#x}, not {:#x}", at * 8, actual[at], expected[at]));
            }
        }
        let counts = |machine: &Self| (machine.call_hash, machine.suspensions);
        (counts(self) != counts(expected))
            .then(|| format!("calls and suspensions: {:?}, not {:?}", counts(self), counts(expected)))
    }
}

pub fn mix(hash: &mut u64, argument: u64) -> u64 {
    *hash = hash.wrapping_mul(31) ^ argument;
    *hash
}

unsafe extern "C" fn host_mix(hash: u64, argument: u64, _: u64, _: u64) -> u64 {
    // SAFETY: scripts pass the address of `Machine::call_hash`.
    mix(unsafe { &mut *(hash as *mut u64) }, argument)
}

struct Writer<'a> {
    script: &'a Script,
    b: Builder,
    values: Vec<Value>,
    vars: Vec<Var>,
    labels: Vec<Label>,
}

impl Script {
    pub fn build(&self, width: u32) -> Program {
        let mut b = Builder::new(width);
        let vars = self.var_types.iter().map(|&ty| b.var(ty)).collect();
        let mut writer = Writer { script: self, values: vec![b.u32(0); self.types.len()], b, vars, labels: Vec::new() };
        writer.statements(&self.body);
        writer.b.finish()
    }
}

impl Writer<'_> {
    fn address(&mut self, place: &Place) -> Address {
        let Place { memory, displacement, lane_stride, .. } = *place;
        let mut base = self.b.param(memory as usize);
        if let Some(shift) = place.base_shift {
            let shift = self.b.zero_extend(self.values[shift]);
            base = self.b.add(base, shift);
        }
        let [offset, guard] = [place.offset, place.guard].map(|id| id.map(|id| self.values[id]));
        Address { memory, base, offset, displacement, lane_stride, guard }
    }

    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            match statement {
                Statement::Let(id, expression) => {
                    self.values[*id] = self.expression(self.script.types[*id], expression)
                }
                Statement::LoadWords(ids, place) => {
                    let address = self.address(place);
                    let words = self.b.load_words(address, ids.len());
                    ids.iter().zip(words).for_each(|(&id, word)| self.values[id] = word);
                }
                Statement::Store(place, ids, size_bytes) => {
                    let address = self.address(place);
                    let values: Vec<Value> = ids.iter().map(|&id| self.values[id]).collect();
                    match size_bytes {
                        1 => self.b.store_narrow(Size::Byte, address, values[0]),
                        2 => self.b.store_narrow(Size::Half, address, values[0]),
                        4 => self.b.store_words(address, &values),
                        _ => self.b.store(address, values[0]),
                    }
                }
                Statement::StoreQuads(place, id) => {
                    let address = self.address(place);
                    self.b.store_quads(address, self.values[*id]);
                }
                Statement::Set(var, id) => self.b.set(self.vars[*var], self.values[*id]),
                Statement::If(condition, then, otherwise) => {
                    self.b.begin_if(self.values[*condition]);
                    self.statements(then);
                    if !otherwise.is_empty() {
                        self.b.begin_else();
                        self.statements(otherwise);
                    }
                    self.b.end();
                }
                Statement::Block(body) | Statement::Loop(body) => {
                    let is_loop = matches!(statement, Statement::Loop(_));
                    self.labels.push(if is_loop { self.b.begin_loop() } else { self.b.begin_block() });
                    self.statements(body);
                    self.labels.pop();
                    self.b.end();
                }
                Statement::Branch(condition, depth) => self.b.branch_if(self.values[*condition], self.labels[*depth]),
                Statement::Suspend => self.b.suspend(),
                Statement::RunAhead => {
                    self.b.run_ahead();
                    self.b.walk_blocks();
                }
            }
        }
    }

    fn expression(&mut self, ty: Type, expression: &Expression) -> Value {
        let address = match expression {
            Expression::Load(place, _) | Expression::LoadQuads(place) | Expression::Atomic(place, ..) => {
                Some(self.address(place))
            }
            _ => None,
        };
        let Self { b, values, .. } = self;
        match *expression {
            Expression::Constant(bits) => b.constant(ty, bits),
            Expression::LaneIndex => b.lane_index(),
            Expression::Operation(operation, ref ids) => {
                (operation.emit)(b, &Vec::from_iter(ids.iter().map(|&id| values[id])))
            }
            Expression::Get(var) => b.get(self.vars[var]),
            Expression::Active => b.active(),
            Expression::Any(id) => b.any(values[id]),
            Expression::First(id) => b.first(values[id]),
            Expression::Ballot(id) => b.ballot(values[id]),
            Expression::MaskToBits(id) => b.mask_to_bits(values[id]),
            Expression::BitsToMask(id) => b.bits_to_mask(values[id]),
            Expression::Shuffle(id, index) => b.shuffle(values[id], values[index]),
            Expression::QuadSwizzle(id, pattern) => b.quad_swizzle(values[id], pattern),
            Expression::Load(_, 1) => b.load_narrow(Size::Byte, address.unwrap()),
            Expression::Load(_, 2) => b.load_narrow(Size::Half, address.unwrap()),
            Expression::Load(..) => b.load(ty, address.unwrap()),
            Expression::LoadQuads(_) => b.load_quads(address.unwrap()),
            Expression::Atomic(_, kind, value, expected) => {
                use Atomic::*;
                let kinds = [Add, And, Or, Xor, MinSigned, MaxSigned, MinUnsigned, MaxUnsigned, Exchange];
                let kind = kinds.get(kind).copied().unwrap_or(CompareExchange(values[expected]));
                b.atomic(kind, address.unwrap(), values[value])
            }
            Expression::Call(id) => {
                let hash = b.param(MEMORIES.len());
                b.call(host_mix, &[hash, values[id]])
            }
        }
    }
}
