//! x86 instructions over virtual registers, each written once: what selection makes and allocation reads.
//!
//! `rbx` holds the frame. `rax`, `rcx` and `rdx` are never allocated, so selection may use them, and the flags,
//! between neighbouring instructions: whatever allocation puts in between leaves them alone.

use iced_x86::{Code, Register};
use smallvec::SmallVec;

use super::opcodes::Opcode;
use crate::ir::Label;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    Avx2,
    Avx512,
}

impl Level {
    pub fn pick<T>(self, avx2: T, avx512: T) -> T {
        if self == Self::Avx2 { avx2 } else { avx512 }
    }

    pub fn code(self, opcode: Opcode) -> Code {
        self.pick(opcode.avx2, opcode.avx512)
    }

    pub fn lanes(self) -> usize {
        self.pick(8, 16)
    }

    pub fn full(self) -> View {
        self.pick(View::Ymm, View::Zmm)
    }

    pub fn half(self) -> View {
        self.pick(View::Xmm, View::Ymm)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Reg(pub u32);

impl Reg {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Class {
    General,
    Vector,
    Mask,
}

/// The part of a register that an instruction names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum View {
    Dword,
    Qword,
    Xmm,
    Ymm,
    Zmm,
    Mask,
}

impl View {
    pub fn class(self) -> Class {
        match self {
            Self::Dword | Self::Qword => Class::General,
            Self::Xmm | Self::Ymm | Self::Zmm => Class::Vector,
            Self::Mask => Class::Mask,
        }
    }
}

/// Where a value can be had when it is in no register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    /// A slot in the frame, which is written where the value is made. The other kinds of value are never made.
    Spill,
    Pool {
        offset: u32,
        is_broadcast: bool,
    },
    Frame(u32),
    FrameAddress(u32),
    Immediate(u64),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Def(Reg, View),
    /// Read as `from`, and overwritten to give `to`.
    Tied {
        to: Reg,
        from: Reg,
        view: View,
    },
    Use(Reg, View),
    /// In a register or at its home.
    Any {
        reg: Reg,
        view: View,
        may_broadcast: bool,
    },
    /// These bytes into the value at its home.
    Part(Reg, u8),
    /// `[base + displacement]`, plus `rax` if it is indexed.
    Memory {
        base: Reg,
        displacement: i32,
        is_indexed: bool,
        is_broadcast: bool,
    },
    Fixed(Register),
    Imm8(u8),
    Imm32(i32),
    /// Sign-extended to 64 bits.
    Imm32To64(i32),
}

#[derive(Clone, Debug)]
pub(super) struct Instruction {
    pub code: Code,
    pub operands: SmallVec<[Operand; 4]>,
    pub mask: Option<Reg>,
    pub zeroes: bool,
}

/// x86's numbering, in which the lowest bit inverts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Condition(pub u8);

impl Condition {
    pub const BELOW: Self = Self(2);
    pub const EQUAL: Self = Self(4);
    pub const NOT_EQUAL: Self = Self(5);
    pub const BELOW_OR_EQUAL: Self = Self(6);
    pub const ABOVE: Self = Self(7);
    pub const LESS: Self = Self(12);
    pub const LESS_OR_EQUAL: Self = Self(14);
    pub const GREATER: Self = Self(15);

    pub fn inverse(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// Phis, each with what it gets on one edge.
pub(super) type Moves = Vec<(Reg, Reg)>;

#[derive(Debug)]
pub(super) enum Node {
    Instruction(Instruction),
    Jump {
        condition: Option<Condition>,
        label: Label,
        moves: Moves,
    },
    /// Only jumps reach it.
    Target(Label),
    Loop(Moves),
    /// Ends the innermost loop.
    Repeat(Moves),
    /// Empties every register, ahead of a call.
    Clobber,
    /// Fills a register for a call, after `Clobber`.
    Argument(Register, Reg),
    Suspend,
}

#[derive(Default)]
pub(super) struct Function {
    pub nodes: Vec<Node>,
    /// By register.
    pub regs: Vec<(Class, Home)>,
    pub label_count: usize,
    pub pool: Vec<u8>,
    /// Spill slots come after this.
    pub frame_bytes: u64,
}
