//! The forms in which a value is held, constants, and the conversions between forms.

use iced_x86::Code;

use super::super::machine::Operand::{self, *};
use super::super::machine::{Class, Home, Level, Reg, View};
use super::super::opcodes::{self as opcode, Opcode};
use super::{Selector, any, at};
use crate::frame::SCRATCH;
use crate::ir::{Type, Value};
use crate::program::Op;

/// A value that was read from memory this few instructions ago is not read again, as by the second of a pair.
const MAX_REUSE_DISTANCE: usize = 6;

/// A vector or a mask.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Reg(Reg),
    /// A word of constant memory, broadcast by each user.
    Word {
        base: Reg,
        displacement: i32,
    },
    /// A vector of constant memory, read by each user.
    Vector {
        base: Reg,
        displacement: i32,
    },
}

impl From<Reg> for Source {
    fn from(reg: Reg) -> Self {
        Self::Reg(reg)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Held {
    pub scalar: Option<Reg>,
    pub planes: [Option<Source>; 2],
}

impl Held {
    pub fn scalar(reg: Reg) -> Self {
        Self { scalar: Some(reg), planes: [None; 2] }
    }

    pub fn wide(low: impl Into<Source>, high: impl Into<Source>) -> Self {
        Self { scalar: None, planes: [Some(low.into()), Some(high.into())] }
    }
}

impl<T: Into<Source>> From<T> for Held {
    fn from(source: T) -> Self {
        Self { scalar: None, planes: [Some(source.into()), None] }
    }
}

impl Selector<'_> {
    pub(super) fn mask_view(&self) -> View {
        self.level.pick(View::Ymm, View::Mask)
    }

    pub(super) fn by_planes<T: Into<Source>>(&mut self, ty: Type, mut make: impl FnMut(&mut Self, usize) -> T) -> Held {
        let low = make(self, 0);
        if ty.is_wide() { Held::wide(low, make(self, 1)) } else { Held::from(low) }
    }

    fn pool(&mut self, class: Class, words: &[u32], is_broadcast: bool) -> Reg {
        let bytes: &[u8] = bytemuck::cast_slice(words);
        let offset = self.out.pool.len().next_multiple_of(bytes.len());
        self.out.pool.resize(offset, 0);
        self.out.pool.extend_from_slice(bytes);
        self.reg_at(class, Home::Pool { offset: offset as u32, is_broadcast })
    }

    fn constant(&mut self, class: Class, bits: u64, make: impl FnOnce(&mut Self) -> Reg) -> Reg {
        if let Some(&reg) = self.constants.get(&(class, bits)) {
            return reg;
        }
        let reg = make(self);
        self.constants.insert((class, bits), reg);
        reg
    }

    pub(super) fn scalar_constant(&mut self, bits: u64) -> Reg {
        self.constant(Class::General, bits, |selector| selector.reg_at(Class::General, Home::Immediate(bits)))
    }

    pub(super) fn splat_constant(&mut self, word: u32) -> Reg {
        self.constant(Class::Vector, word.into(), |selector| match selector.level {
            Level::Avx2 => selector.pool(Class::Vector, &[word; 8], false),
            Level::Avx512 => selector.pool(Class::Vector, &[word], true),
        })
    }

    pub(super) fn mask_constant(&mut self, is_true: bool) -> Reg {
        let word = if is_true { u32::MAX } else { 0 };
        match self.level {
            Level::Avx2 => self.splat_constant(word),
            Level::Avx512 => {
                self.constant(Class::Mask, word.into(), |selector| selector.pool(Class::Mask, &[word], false))
            }
        }
    }

    /// A constant vector.
    pub(super) fn table(&mut self, word_of_lane: impl Fn(u32) -> u32) -> Reg {
        let words: [u32; 16] = std::array::from_fn(|lane| word_of_lane(lane as u32));
        if let Some(&reg) = self.tables.get(&words) {
            return reg;
        }
        let reg = self.pool(Class::Vector, &words[..self.level.lanes()], false);
        self.tables.insert(words, reg);
        reg
    }

    pub(super) fn floating(&mut self, value: Value) {
        let facts = *self.plan.of(value);
        let held = match self.program[value].op {
            _ if !facts.wants_scalar && !facts.wants_vector => return,
            Op::Param(index) => Held::scalar(self.reg_at(Class::General, Home::Frame(8 * u32::from(index)))),
            Op::Scratch(offset) => {
                Held::scalar(self.reg_at(Class::General, Home::FrameAddress((SCRATCH as u64 + offset) as u32)))
            }
            Op::LaneIndex => self.table(|lane| lane).into(),
            _ => return,
        };
        self.define(value, held);
    }

    pub(super) fn define(&mut self, value: Value, held: Held) {
        let facts = *self.plan.of(value);
        self.held[value.index()] = held;
        if facts.wants_scalar {
            self.held[value.index()].scalar = Some(self.scalar(value));
        }
        if facts.wants_vector {
            let ty = self.program[value].ty;
            self.held[value.index()].planes = self.by_planes(ty, |selector, plane| selector.plane(value, plane)).planes;
        }
    }

    pub(super) fn known(&self, value: Value) -> Option<u64> {
        self.program.as_constant(value)
    }

    /// A uniform value in a general register.
    pub(super) fn scalar(&mut self, value: Value) -> Reg {
        let value = self.plan.root(value);
        if let Some(reg) = self.held[value.index()].scalar {
            return reg;
        }
        if let Some(bits) = self.known(value) {
            return self.scalar_constant(bits);
        }
        let ty = self.program[value].ty;
        if ty == Type::Bool {
            let bits = self.mask_bits(value);
            return self.update(Code::And_rm32_imm32, bits, View::Dword, &[Imm32(1)]);
        }
        let low = self.first_word(value, 0);
        if !ty.is_wide() {
            return low;
        }
        let high = self.first_word(value, 1);
        self.join_scalars(low, high)
    }

    pub(super) fn first_word(&mut self, value: Value, plane: usize) -> Reg {
        let vector = self.plane_in_reg(value, plane);
        self.make_vector(opcode::STORE_WORD, View::Dword, &[Use(vector, View::Xmm)])
    }

    pub(super) fn mask_bits(&mut self, value: Value) -> Reg {
        let mask = Use(self.mask(value), self.mask_view());
        self.make(self.level.pick(Code::VEX_Vmovmskps_r32_ymm, Code::VEX_Kmovw_r32_kr), View::Dword, &[mask])
    }

    pub(super) fn splat(&mut self, scalar: Reg) -> Reg {
        if self.level == Level::Avx512 {
            return self.make(Code::EVEX_Vpbroadcastd_zmm_k1z_r32, View::Zmm, &[Use(scalar, View::Dword)]);
        }
        let word = self.make_vector(opcode::LOAD_WORD, View::Xmm, &[any(scalar, View::Dword)]);
        self.make(Code::VEX_Vbroadcastss_ymm_xmm, View::Ymm, &[Use(word, View::Xmm)])
    }

    /// The low or high words of a value, or its mask.
    pub(super) fn plane(&mut self, value: Value, plane: usize) -> Source {
        let value = self.plan.root(value);
        let (held, ty) = (self.held[value.index()], self.program[value].ty);
        if let Some(source) = held.planes[plane] {
            return source;
        }
        Source::Reg(match (self.known(value), held.scalar) {
            (Some(bits), _) if ty == Type::Bool => self.mask_constant(bits != 0),
            (Some(bits), _) => self.splat_constant((bits >> (32 * plane)) as u32),
            (_, Some(scalar)) if ty == Type::Bool => {
                let lanes = self.update(Code::Neg_rm32, scalar, View::Dword, &[]);
                match self.level {
                    Level::Avx2 => self.splat(lanes),
                    Level::Avx512 => self.make(Code::VEX_Kmovw_kr_r32, View::Mask, &[Use(lanes, View::Dword)]),
                }
            }
            (_, Some(scalar)) if plane == 1 => {
                let high = self.update(Code::Shr_rm64_imm8, scalar, View::Qword, &[Imm8(32)]);
                self.splat(high)
            }
            (_, scalar) => self.splat(scalar.expect("a value is made before it is used")),
        })
    }

    pub(super) fn in_reg(&mut self, source: Source) -> Reg {
        match source {
            Source::Reg(reg) => reg,
            _ => {
                let now = self.out.nodes.len();
                self.recent_loads.retain(|&mut (_, _, made)| now - made <= MAX_REUSE_DISTANCE);
                let recent = self.recent_loads.iter().find(|(loaded, ..)| *loaded == source).map(|&(_, reg, _)| reg);
                recent.unwrap_or_else(|| {
                    let reg = self.in_own_reg(source);
                    self.recent_loads.push((source, reg, now));
                    reg
                })
            }
        }
    }

    /// As `in_reg`, but what is in memory gets a register that nothing else reads.
    pub(super) fn in_own_reg(&mut self, source: Source) -> Reg {
        let (opcode, address) = match source {
            Source::Reg(reg) => return reg,
            Source::Word { base, displacement } => (opcode::BROADCAST, at(base, displacement)),
            Source::Vector { base, displacement } => (opcode::LOAD, at(base, displacement)),
        };
        self.make_vector(opcode, self.level.full(), &[address])
    }

    pub(super) fn plane_in_reg(&mut self, value: Value, plane: usize) -> Reg {
        let source = self.plane(value, plane);
        self.in_reg(source)
    }

    pub(super) fn mask(&mut self, value: Value) -> Reg {
        self.plane_in_reg(value, 0)
    }

    /// Whether it starts out in memory, and so is best as an instruction's last operand.
    pub(super) fn is_in_memory(&self, source: Source) -> bool {
        match source {
            Source::Reg(reg) => self.out.regs[reg.index()].1 != Home::Spill,
            Source::Word { .. } | Source::Vector { .. } => true,
        }
    }

    pub(super) fn register_operand(&mut self, source: Source) -> Operand {
        Use(self.in_reg(source), self.level.full())
    }

    /// For the position in which an instruction can read memory.
    pub(super) fn last_operand(&mut self, source: Source, by_words: bool) -> Operand {
        let may_broadcast = by_words && self.level == Level::Avx512;
        match source {
            Source::Word { base, displacement } if may_broadcast => {
                Memory { base, displacement, is_indexed: false, is_broadcast: true }
            }
            Source::Vector { base, displacement } => at(base, displacement),
            _ => Any { reg: self.in_reg(source), view: self.level.full(), may_broadcast },
        }
    }

    pub(super) fn unary(&mut self, opcode: Opcode, a: impl Into<Source>) -> Reg {
        let a = self.last_operand(a.into(), opcode.by_words);
        self.make_vector(opcode, self.level.full(), &[a])
    }

    pub(super) fn binary(&mut self, opcode: Opcode, a: impl Into<Source>, b: impl Into<Source>) -> Reg {
        let operands = [self.register_operand(a.into()), self.last_operand(b.into(), opcode.by_words)];
        self.make_vector(opcode, self.level.full(), &operands)
    }

    pub(super) fn unary_with(&mut self, opcode: Opcode, a: impl Into<Source>, immediate: u8) -> Reg {
        let result = self.unary(opcode, a);
        self.last().operands.push(Imm8(immediate));
        result
    }

    pub(super) fn binary_with(
        &mut self,
        opcode: Opcode,
        a: impl Into<Source>,
        b: impl Into<Source>,
        immediate: u8,
    ) -> Reg {
        let result = self.binary(opcode, a, b);
        self.last().operands.push(Imm8(immediate));
        result
    }
}
