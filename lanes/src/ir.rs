//! The types of the IR.

/// What a lane holds. Addresses are `I64`; integers have no sign, but operations do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    I32,
    F32,
    I64,
    F64,
}

impl Type {
    pub(crate) const fn bits(self) -> u32 {
        match self {
            Self::Bool => 1,
            Self::I32 | Self::F32 => 32,
            Self::I64 | Self::F64 => 64,
        }
    }

    pub(crate) const fn all_ones(self) -> u64 {
        u64::MAX >> (64 - self.bits())
    }

    pub(crate) const fn sign_bit(self) -> u64 {
        1 << (self.bits() - 1)
    }

    pub(crate) const fn is_wide(self) -> bool {
        self.bits() == 64
    }

    pub(crate) const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub(crate) const fn is_integer(self) -> bool {
        matches!(self, Self::I32 | Self::I64)
    }
}

/// An SSA value, one for each lane. It may be used only inside the construct (block, loop or arm of an `if`) that
/// made it; a [`Var`] carries data out. Constants and parameters may be used anywhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub(crate) u32);

/// A mutable variable, one for each lane, visible everywhere. It is zero until it is first set. What an inactive
/// lane reads from it is unspecified, though the same on every executor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var(pub(crate) u32);

/// An open block or loop, as the target of a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub(crate) u32);

/// What is promised about the memory behind an [`Address`]. Under every kind, a lane whose guard is false touches
/// nothing and reads zero. A load whose address and guard are uniform gives its value to inactive lanes too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Memory {
    /// Unchanged while the routine runs, and readable by every lane that passes the guard, wherever control is.
    /// The load is a pure value: it may be merged with another, hoisted out of loops and branches, or repeated.
    Constant,
    /// Unchanged while the routine runs. Only active lanes read; the others get zero.
    ReadOnly,
    /// Mutable, and touched by this thread alone. The address of every lane that passes the guard is valid, active
    /// or not, so loads read inactive lanes too and a store may rewrite an inactive lane's bytes with their own value.
    Private,
    /// Mutable, and other threads may touch it. Only active lanes access it, in program order; the others read zero.
    Shared,
}

/// How many bytes a lane moves. Narrow loads zero-extend to `I32`, and narrow stores truncate one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Size {
    Byte,
    Half,
}

/// The byte address `base + offset + displacement + lane * lane_stride`. No alignment is needed, except by atomics.
///
/// A uniform `base` is the fast case. With it, a uniform `offset` gives a broadcast or, if `lane_stride` is the
/// element's size, a plain vector access; a varying `offset` gives a gather or scatter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub memory: Memory,
    /// `I64`.
    pub base: Value,
    /// `I32`, sign-extended. In a lane that makes the access, it is above -2^30.
    pub offset: Option<Value>,
    pub displacement: i32,
    pub lane_stride: u32,
    /// `Bool`: the bounds check.
    pub guard: Option<Value>,
}

impl Address {
    pub fn new(memory: Memory, base: Value) -> Self {
        Self { memory, base, offset: None, displacement: 0, lane_stride: 0, guard: None }
    }

    /// A field of a structure that does not change while the routine runs.
    pub fn field(base: Value, offset_bytes: usize) -> Self {
        Self::new(Memory::Constant, base).plus(offset_bytes as i32)
    }

    pub fn offset(self, offset: Value) -> Self {
        Self { offset: Some(offset), ..self }
    }

    pub fn plus(self, bytes: i32) -> Self {
        Self { displacement: self.displacement + bytes, ..self }
    }

    pub fn per_lane(self, lane_stride: u32) -> Self {
        Self { lane_stride, ..self }
    }

    pub fn guard(self, guard: Value) -> Self {
        Self { guard: Some(guard), ..self }
    }
}

/// A sequentially consistent read-modify-write of an `I32` or `I64`, which gives the old value. Lanes go in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atomic {
    Add,
    /// Takes the bits as a float of their size.
    AddFloat,
    And,
    Or,
    Xor,
    MinSigned,
    MaxSigned,
    MinUnsigned,
    MaxUnsigned,
    Exchange,
    /// Stores only where memory equals this value.
    CompareExchange(Value),
}
