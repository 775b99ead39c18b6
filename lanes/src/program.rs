//! How a program is stored.
//!
//! Instructions live in an arena, and `order` lists those that run. Control flow is properly nested `Begin` and `End`
//! markers with branches to the end of an enclosing construct, so every pass is a loop over a list.
//!
//! The builder writes *variable form*, with `Get` and `Set`. In *SSA form* there are phis instead, and nothing falls
//! into an `End`: a block's last instruction is a branch, and a loop's is `Repeat`.

use std::ops::{Index, IndexMut};

use smallvec::SmallVec;

use crate::arith::Arith;
use crate::ir::{Label, Memory, Type, Value, Var};

/// The constant part of a memory operation, whose operands are base, offset, guard and then the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub memory: Memory,
    /// For each lane.
    pub size_bytes: u8,
    /// Whether the guard may stand for more than the active lanes, so that other lanes' addresses may be invalid.
    pub is_checked: bool,
    /// Whether the offset picks a word from [`TABLE_WORDS`] that can all be read.
    pub is_table: bool,
    pub displacement: i32,
    pub lane_stride: u32,
}

/// What an atomic operation writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Update {
    Combine(Arith),
    AddFloat,
    Exchange,
    CompareExchange,
}

/// Operations across lanes look at every lane: the builder passes the active ones as an operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Constant(u64),
    Param(u8),
    /// The address at this byte offset in the frame's scratch memory.
    Scratch(u64),
    LaneIndex,
    Arith(Arith),
    Active,
    Any,
    /// The first operand in the first lane where the second is true.
    First,
    /// The `I32` in one lane, as a uniform value.
    Lane(u8),
    Ballot,
    Shuffle,
    QuadSwizzle([u8; 4]),
    MaskToBits,
    BitsToMask,
    Load(Access),
    /// Its only users are the `Word`s that directly follow it.
    LoadWords(Access),
    /// The word at a varying index in a table, at this displacement from a uniform base.
    Lookup {
        displacement: i32,
        in_first_half: bool,
    },
    Word(u8),
    /// Of one value, or of several words.
    Store(Access),
    LoadQuads(Access),
    StoreQuads(Access),
    /// `LoadQuads` with a uniform address for each quad.
    LoadQuadsAt(Access),
    /// `StoreQuads` with mask, value, and then a uniform address for each quad.
    StoreQuadsAt(Access),
    /// The data are the value and the expected value.
    Atomic(Access, Update),
    Fence,
    /// See [`Builder::run_ahead`](crate::Builder::run_ahead). No executor meets it.
    RunAhead,
    Call(usize),
    Suspend,
    Get(Var),
    Set(Var),
    /// Holds its position in `Program::phi_inputs`.
    Phi(u32),
    Begin(Label),
    /// `edge` picks the inputs of the construct's phis.
    Branch {
        label: Label,
        edge: u32,
    },
    Repeat(Label),
    End(Label),
}

impl Op {
    /// Whether it is visible everywhere, and absent from the order.
    pub fn is_floating(self) -> bool {
        matches!(self, Self::Constant(_) | Self::Param(_) | Self::Scratch(_) | Self::LaneIndex)
    }

    /// Whether the result depends on the operands alone, so that it may be computed anywhere.
    pub fn is_pure(self) -> bool {
        use Op::*;
        match self {
            Load(access) | LoadWords(access) | LoadQuads(access) | LoadQuadsAt(access) => {
                access.memory == Memory::Constant
            }
            Arith(_) | Any | First | Lane(_) | Ballot | Shuffle | QuadSwizzle(_) | MaskToBits | BitsToMask => true,
            Word(_) | Lookup { .. } => true,
            _ => self.is_floating(),
        }
    }

    pub fn has_side_effect(self) -> bool {
        use Op::*;
        matches!(self, Store(_) | StoreQuads(_) | StoreQuadsAt(_) | Atomic(..) | Fence | RunAhead | Call(_) | Suspend)
    }

    pub fn has_result(self) -> bool {
        use Op::*;
        match self {
            Atomic(..) | Call(_) => true,
            Set(_) | Begin(_) | Branch { .. } | Repeat(_) | End(_) => false,
            _ => !self.has_side_effect(),
        }
    }

    /// The access of an operation that has base, offset and guard operands.
    pub fn access_mut(&mut self) -> Option<&mut Access> {
        use Op::*;
        match self {
            Load(access) | LoadWords(access) | Store(access) | Atomic(access, _) => Some(access),
            LoadQuads(access) | StoreQuads(access) => Some(access),
            _ => None,
        }
    }

    pub fn access(mut self) -> Option<Access> {
        self.access_mut().copied()
    }
}

/// Positions of the operands of a memory operation.
pub(crate) const BASE: usize = 0;
pub(crate) const OFFSET: usize = 1;
pub(crate) const GUARD: usize = 2;
pub(crate) const DATA: usize = 3;
/// The length of a table for [`Builder::look_up`](crate::Builder::look_up).
pub const TABLE_WORDS: usize = 16;
/// `StoreQuadsAt` has this many with 32 lanes.
pub(crate) const MAX_ARGS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inst {
    pub(crate) op: Op,
    /// Of the result, if there is one.
    pub ty: Type,
    arity: u8,
    args: [Value; MAX_ARGS],
}

impl std::hash::Hash for Inst {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.op.hash(state);
        state.write_u64(u64::from(self.args[0].0) << 32 | u64::from(self.args[1].0));
        state.write_u64(u64::from(self.args[2].0) << 8 | self.ty as u64);
    }
}

impl Inst {
    pub(crate) fn new(op: Op, ty: Type, args: &[Value]) -> Self {
        let padded = std::array::from_fn(|index| args.get(index).copied().unwrap_or(Value(0)));
        Self { op, ty, arity: args.len() as u8, args: padded }
    }

    pub fn push(&mut self, arg: Value) {
        self.args[usize::from(self.arity)] = arg;
        self.arity += 1;
    }

    pub fn args(&self) -> &[Value] {
        &self.args[..self.arity.into()]
    }

    pub fn args_mut(&mut self) -> &mut [Value] {
        &mut self.args[..self.arity.into()]
    }

    pub fn map_args(mut self, mut map: impl FnMut(Value) -> Value) -> Self {
        self.args_mut().iter_mut().for_each(|arg| *arg = map(*arg));
        self
    }
}

/// A block or a loop.
#[derive(Clone, Debug, Default)]
pub struct Construct {
    pub is_loop: bool,
    /// How many branches leave it.
    pub edges: u32,
    /// The phis after its `End`, with one input for each edge.
    pub phis: Vec<Value>,
    /// The phis after a loop's `Begin`, with inputs for `ENTRY_EDGE` and `BACK_EDGE`.
    pub header_phis: Vec<Value>,
}

pub(crate) const ENTRY_EDGE: u32 = 0;
pub(crate) const BACK_EDGE: u32 = 1;

/// A finished program. It prints as stable text.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub(crate) width: u32,
    pub(crate) insts: Vec<Inst>,
    pub(crate) order: Vec<Value>,
    pub(crate) constructs: Vec<Construct>,
    pub(crate) phi_inputs: Vec<SmallVec<[Value; 4]>>,
    pub(crate) var_types: Vec<Type>,
    pub(crate) scratch_bytes: u64,
    /// See [`Builder::walk_blocks`](crate::Builder::walk_blocks). Passes do not keep it.
    pub(crate) walks_blocks: bool,
}

impl Program {
    pub(crate) fn as_constant(&self, value: Value) -> Option<u64> {
        if let Op::Constant(bits) = self[value].op { Some(bits) } else { None }
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = Value> + use<> {
        (0..self.insts.len() as u32).map(Value)
    }

    /// The inputs of a phi; nothing for any other value.
    pub(crate) fn inputs(&self, phi: Value) -> &[Value] {
        if let Op::Phi(index) = self[phi].op { &self.phi_inputs[index as usize] } else { &[] }
    }

    /// The phis that this instruction feeds, each with the value that it gets.
    pub(crate) fn moves(&self, op: Op) -> impl Iterator<Item = (Value, Value)> + Clone {
        let (phis, edge) = match op {
            Op::Begin(label) => (&self[label].header_phis[..], ENTRY_EDGE),
            Op::Repeat(label) => (&self[label].header_phis[..], BACK_EDGE),
            Op::Branch { label, edge } => (&self[label].phis[..], edge),
            _ => (&[][..], 0),
        };
        phis.iter().map(move |&phi| (phi, self.inputs(phi)[edge as usize]))
    }

    /// Every value that an instruction reads, those that it passes to phis included.
    pub(crate) fn uses(&self, user: Value) -> impl Iterator<Item = Value> {
        let inst = &self[user];
        inst.args().iter().copied().chain(self.moves(inst.op).map(|(_, input)| input))
    }

    /// The `Word`s of the `LoadWords` at `position` in the order, by index.
    pub(crate) fn words_after(&self, position: usize) -> [Option<Value>; 4] {
        let mut words = [None; 4];
        for &value in &self.order[position + 1..] {
            let Op::Word(index) = self[value].op else { break };
            words[usize::from(index)] = Some(value);
        }
        words
    }

    /// Where each construct starts and ends in the order.
    pub(crate) fn spans(&self) -> Vec<std::ops::Range<usize>> {
        let mut spans = vec![0..0; self.constructs.len()];
        for (position, &value) in self.order.iter().enumerate() {
            match self[value].op {
                Op::Begin(label) => spans[label.index()].start = position,
                Op::End(label) => spans[label.index()].end = position,
                _ => {}
            }
        }
        spans
    }
}

macro_rules! indices {
    ($($name:ident),*) => { $(impl $name {
        pub(crate) fn index(self) -> usize {
            self.0 as usize
        }
    })* };
}
indices!(Value, Var, Label);

impl Index<Value> for Program {
    type Output = Inst;

    fn index(&self, value: Value) -> &Inst {
        &self.insts[value.index()]
    }
}

impl Index<Label> for Program {
    type Output = Construct;

    fn index(&self, label: Label) -> &Construct {
        &self.constructs[label.index()]
    }
}

impl IndexMut<Label> for Program {
    fn index_mut(&mut self, label: Label) -> &mut Construct {
        &mut self.constructs[label.index()]
    }
}
