//! Arithmetic on vectors of words, and on masks.

use iced_x86::Code;

use super::super::machine::Operand::*;
use super::super::machine::{Level, Reg, View};
use super::super::opcodes::*;
use super::Selector;
use super::forms::{Held, Source};
use crate::arith::Arith::{self, *};
use crate::arith::ZERO_BYTE;
use crate::ir::{Type, Value};
use crate::program::Op;

/// Patterns of `SHUFFLE_TWO`: the even or odd words of a quad of each operand.
pub(super) const EVEN_WORDS: u8 = 0b10_00_10_00;
pub(super) const ODD_WORDS: u8 = 0b11_01_11_01;

/// The instruction for a 32-bit operation that needs just one, and whether its operands may be swapped.
pub(super) fn simple_binary(op: Arith, ty: Type) -> Option<(Opcode, bool)> {
    Some(match (op, ty) {
        (_, Type::Bool | Type::I64 | Type::F64) => return None,
        (Add, Type::F32) => (ADD_F32, false),
        (Sub, Type::F32) => (SUB_F32, false),
        (Mul, Type::F32) => (MUL_F32, false),
        (Div, _) => (DIV_F32, false),
        (Min, Type::F32) => (MIN_F32, false),
        (Max, Type::F32) => (MAX_F32, false),
        (Add, _) => (ADD, true),
        (Sub, _) => (SUB, false),
        (Mul, _) => (MUL, true),
        (Min, _) => (MIN, true),
        (Max, _) => (MAX, true),
        (Umin, _) => (UMIN, true),
        (Umax, _) => (UMAX, true),
        (And, _) => (AND, true),
        (Or, _) => (OR, true),
        (Xor, _) => (XOR, true),
        (Shl, _) => (SHL, false),
        (Shr, _) => (SHR, false),
        (Sar, _) => (SAR, false),
        (Add16, _) => (ADD16, true),
        (Sub16, _) => (SUB16, false),
        (Mul16, _) => (MUL16, true),
        (MulHigh16, _) => (MUL_HIGH16, true),
        (MulRound16, _) => (MUL_ROUND16, true),
        (Dot16, _) => (DOT16, true),
        (AddSaturate8, _) => (ADD_SATURATE8, true),
        _ => return None,
    })
}

/// The immediate of a rounding instruction, which also silences the inexact flag.
pub(super) fn rounding_mode(op: Arith) -> u8 {
    8 | match op {
        Floor => 1,
        Ceil => 2,
        Trunc => 3,
        _ => 0,
    }
}

/// The immediate of a comparison. Those for floats and for AVX-512's integers agree, except when swapped.
pub(super) fn predicate(op: Arith, is_float: bool, is_swapped: bool) -> u8 {
    match (op, is_swapped) {
        (Eq, _) => 0,
        (Ne, _) => 4,
        (Lt | Ult, false) => 1,
        (_, false) => 2,
        (Lt | Ult, true) => 6 + 8 * u8::from(is_float),
        (_, true) => 5 + 8 * u8::from(is_float),
    }
}

impl Selector<'_> {
    /// Gives nothing for an operation that has no instructions.
    pub(super) fn vector_arith(&mut self, op: Arith, ty: Type, args: &[Value]) -> Option<Held> {
        if ty == Type::Bool {
            return Some(self.mask_arith(op, args).into());
        }
        match op {
            Select => return Some(self.select(ty, args)),
            And | Or | Xor | AndNot | Not => {
                return Some(self.by_planes(ty, |selector, plane| selector.bitwise(op, args, plane)));
            }
            Fma if ty == Type::F32 => return Some(self.fma(args).into()),
            _ if ty.is_wide() || op.result_type(ty).is_wide() => return self.wide_arith(op, ty, args),
            Eq | Ne | Lt | Le | Ult | Ule => return Some(self.compare(op, args, None).into()),
            _ => {}
        }
        let (a, full, half) = (self.plane(args[0], 0), self.level.full(), self.level.half());
        if let (Shl | Shr | Sar, Some(count)) = (op, args.get(1).and_then(|&count| self.known(count))) {
            let opcode = if op == Shl {
                SHL_IMM
            } else if op == Shr {
                SHR_IMM
            } else {
                SAR_IMM
            };
            return Some(self.shift(opcode, a, count.min(32) as u8).into());
        }
        if let Some((opcode, commutes)) = simple_binary(op, ty) {
            let (a, b) = self.ordered(args, 0, commutes);
            return Some(self.binary(opcode, a, b).into());
        }
        Some(Held::from(match op {
            Neg | Abs if ty.is_float() => self.change_sign(op, a),
            Neg => {
                let zero = self.splat_constant(0);
                self.binary(SUB, zero, a)
            }
            Abs => self.unary(ABS, a),
            Sqrt => self.unary(SQRT_F32, a),
            Floor | Ceil | Trunc | RoundEven => self.unary_with(ROUND_F32, a, rounding_mode(op)),
            ToF32 => self.unary(I32_TO_F32, a),
            ToI32 => self.unary(TRUNCATE_F32, a),
            RoundToI32 => self.unary(ROUND_F32_TO_I32, a),
            SmulHigh | UmulHigh => self.mul_high(if op == SmulHigh { SMUL_EVEN } else { UMUL_EVEN }, args),
            FromHalf => {
                let packed = self.pack_halves(a);
                self.make_vector(HALF_TO_F32, full, &[Use(packed, half)])
            }
            ToHalf => {
                let a = self.register_operand(a);
                let packed = self.make_vector(F32_TO_HALF, half, &[a, Imm8(0)]);
                self.make_vector(EXTEND_HALVES, full, &[Use(packed, half)])
            }
            ShuffleBytes => {
                let pattern = (self.known(args[1])? as u32).to_le_bytes();
                let in_quad = |lane: u32, byte: u8| if byte == ZERO_BYTE { byte } else { byte + 4 * (lane % 4) as u8 };
                let table = self.table(|lane| u32::from_le_bytes(pattern.map(|byte| in_quad(lane, byte))));
                self.binary(SHUFFLE_BYTES, a, table)
            }
            _ => return None,
        }))
    }

    /// Two operands, with one that is in memory last if they commute.
    fn ordered(&mut self, args: &[Value], plane: usize, commutes: bool) -> (Source, Source) {
        let (a, b) = (self.plane(args[0], plane), self.plane(args[1], plane));
        if commutes && self.is_in_memory(a) { (b, a) } else { (a, b) }
    }

    pub(super) fn shift(&mut self, opcode: Opcode, a: Source, count: u8) -> Reg {
        let a = self.register_operand(a);
        self.make_vector(opcode, self.level.full(), &[a, Imm8(count)])
    }

    pub(super) fn change_sign(&mut self, op: Arith, a: Source) -> Reg {
        let (opcode, bits) = if op == Neg { (XOR, 1 << 31) } else { (AND, !(1 << 31)) };
        let bits = self.splat_constant(bits);
        self.binary(opcode, a, bits)
    }

    fn invert(&mut self, a: impl Into<Source>) -> Reg {
        let ones = self.splat_constant(u32::MAX);
        self.binary(XOR, a, ones)
    }

    fn bitwise(&mut self, op: Arith, args: &[Value], plane: usize) -> Reg {
        if op == Not {
            let a = self.plane(args[0], plane);
            return self.invert(a);
        }
        let (a, b) = self.ordered(args, plane, op != AndNot);
        match simple_binary(op, Type::I32) {
            Some((opcode, _)) => self.binary(opcode, a, b),
            None => self.binary(NOT_AND, b, a),
        }
    }

    fn mul_high(&mut self, opcode: Opcode, args: &[Value]) -> Reg {
        let (a, b) = (self.plane_in_reg(args[0], 0), self.plane_in_reg(args[1], 0));
        let even = self.binary(opcode, a, b);
        let [a, b] = [a, b].map(|words| self.unary_with(SHUFFLE_QUAD, words, 0b11_11_01_01));
        let odd = self.binary(opcode, a, b);
        let highs = self.binary_with(SHUFFLE_TWO, even, odd, ODD_WORDS);
        self.unary_with(SHUFFLE_QUAD, highs, 0b11_01_10_00)
    }

    fn pack_halves(&mut self, a: Source) -> Reg {
        if self.level == Level::Avx512 {
            let a = self.register_operand(a);
            return self.make(Code::EVEX_Vpmovdw_ymmm256_k1z_zmm, View::Ymm, &[a]);
        }
        let low_bits = self.splat_constant(0xffff);
        let words = self.binary(AND, a, low_bits);
        let upper = self.make_vector(EXTRACT_HALF, View::Xmm, &[Use(words, View::Ymm), Imm8(1)]);
        self.make(Code::VEX_Vpackusdw_xmm_xmm_xmmm128, View::Xmm, &[Use(words, View::Xmm), Use(upper, View::Xmm)])
    }

    /// The three forms overwrite different operands, but agree on which NaN wins.
    fn fma(&mut self, args: &[Value]) -> Reg {
        let [a, b, c] = [0, 1, 2].map(|index| self.plane(args[index], 0));
        let [a_dies, b_dies, c_dies] = [(0, a), (1, b), (2, c)].map(|(index, source)| {
            !self.is_in_memory(source) && self.plan.of(args[index]).last_use as usize <= self.position
        });
        let (opcode, overwritten, second, third) = match [a, b, c].map(|source| self.is_in_memory(source)) {
            [_, false, true] if b_dies => (FMA_213_F32, b, a, c),
            _ if c_dies => (FMA_231_F32, c, a, b),
            _ if a_dies => (FMA_132_F32, a, c, b),
            [false, _, _] if b_dies => (FMA_213_F32, b, a, c),
            [true, _, _] => (FMA_132_F32, a, c, b),
            _ => (FMA_231_F32, c, a, b),
        };
        self.overwriting(opcode, overwritten, second, third)
    }

    pub(super) fn overwriting(&mut self, opcode: Opcode, overwritten: Source, second: Source, third: Source) -> Reg {
        let overwritten = self.in_own_reg(overwritten);
        let rest = [self.register_operand(second), self.last_operand(third, opcode.by_words)];
        self.update(self.level.code(opcode), overwritten, self.level.full(), &rest)
    }

    /// Only AVX-512 takes a `mask`, outside which the result is false.
    fn compare(&mut self, op: Arith, args: &[Value], mask: Option<Reg>) -> Reg {
        let (a, b) = (self.plane(args[0], 0), self.plane(args[1], 0));
        let is_float = self.program[args[0]].ty.is_float();
        let code = match op {
            _ if is_float => self.level.code(COMPARE_F32),
            _ if self.level == Level::Avx2 => return self.compare_integers_avx2(op, a, b),
            Ult | Ule => Code::EVEX_Vpcmpud_kr_k1_zmm_zmmm512b32_imm8,
            _ => Code::EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8,
        };
        let is_swapped = self.is_in_memory(a);
        let (a, b) = if is_swapped { (b, a) } else { (a, b) };
        let operands =
            [self.register_operand(a), self.last_operand(b, true), Imm8(predicate(op, is_float, is_swapped))];
        let result = self.make(code, self.mask_view(), &operands);
        self.masked(mask, false);
        result
    }

    fn compare_integers_avx2(&mut self, op: Arith, a: Source, b: Source) -> Reg {
        let result = match op {
            Eq | Ne => self.binary(EQUAL, a, b),
            Lt => self.binary(GREATER, b, a),
            _ => {
                let a = self.in_reg(a);
                let bound = self.binary(
                    if op == Le {
                        MIN
                    } else if op == Ule {
                        UMIN
                    } else {
                        UMAX
                    },
                    a,
                    b,
                );
                self.binary(EQUAL, a, bound)
            }
        };
        if matches!(op, Ne | Ult) { self.invert(result) } else { result }
    }

    pub(super) fn blend(&mut self, mask: Reg, if_true: Source, if_false: Source) -> Reg {
        let zero = Source::Reg(self.splat_constant(0));
        match self.level {
            Level::Avx2 if if_false == zero => self.binary(AND, mask, if_true),
            Level::Avx2 if if_true == zero => self.binary(NOT_AND, mask, if_false),
            Level::Avx2 => {
                let operands =
                    [self.register_operand(if_false), self.last_operand(if_true, true), Use(mask, View::Ymm)];
                self.make(Code::VEX_Vblendvps_ymm_ymm_ymmm256_ymm, View::Ymm, &operands)
            }
            Level::Avx512 => {
                let result = if if_false == zero {
                    self.unary(LOAD, if_true)
                } else {
                    let operands = [self.register_operand(if_false), self.last_operand(if_true, true)];
                    self.make(Code::EVEX_Vpblendmd_zmm_k1z_zmm_zmmm512b32, View::Zmm, &operands)
                };
                self.masked(Some(mask), if_false == zero);
                result
            }
        }
    }

    fn select(&mut self, ty: Type, args: &[Value]) -> Held {
        let mask = self.mask(args[0]);
        if !self.plan.of(args[1]).is_merged {
            return self.by_planes(ty, |selector, plane| {
                let (if_true, if_false) = (selector.plane(args[1], plane), selector.plane(args[2], plane));
                selector.blend(mask, if_true, if_false)
            });
        }
        let chosen = &self.program[self.plan.root(args[1])];
        let Op::Arith(op) = chosen.op else { unreachable!("only arithmetic is merged") };
        let (opcode, commutes) = simple_binary(op, chosen.ty).unwrap_or((FMA_231_F32, false));
        let (a, b) = self.ordered(chosen.args(), 0, commutes);
        let zeroes = op != Fma && self.known(args[2]) == Some(0);
        let result = if zeroes {
            self.binary(opcode, a, b)
        } else {
            let kept = self.plane(args[2], 0);
            self.overwriting(opcode, kept, a, b)
        };
        self.masked(Some(mask), zeroes);
        result.into()
    }

    fn mask_binary(&mut self, op: Arith, a: Reg, b: Reg) -> Reg {
        let (opcode, code, a, b) = match op {
            And => (AND, Code::VEX_Kandw_kr_kr_kr, a, b),
            Or => (OR, Code::VEX_Korw_kr_kr_kr, a, b),
            AndNot => (NOT_AND, Code::VEX_Kandnw_kr_kr_kr, b, a),
            _ => (XOR, Code::VEX_Kxorw_kr_kr_kr, a, b),
        };
        match self.level {
            Level::Avx2 => self.binary(opcode, a, b),
            Level::Avx512 => self.make(code, View::Mask, &[Use(a, View::Mask), Use(b, View::Mask)]),
        }
    }

    fn mask_not(&mut self, a: Reg) -> Reg {
        match self.level {
            Level::Avx2 => self.invert(a),
            Level::Avx512 => self.make(Code::VEX_Knotw_kr_kr, View::Mask, &[Use(a, View::Mask)]),
        }
    }

    fn mask_arith(&mut self, op: Arith, args: &[Value]) -> Reg {
        if let Some(index) = args.iter().position(|&arg| self.plan.of(arg).is_merged) {
            let comparison = &self.program[args[index]];
            let Op::Arith(op) = comparison.op else { unreachable!("only comparisons are merged") };
            let mask = self.mask(args[1 - index]);
            return self.compare(op, comparison.args(), Some(mask));
        }
        let (a, last) = (self.mask(args[0]), self.mask(args[args.len() - 1]));
        match op {
            Not => self.mask_not(a),
            Eq => {
                let differs = self.mask_binary(Xor, a, last);
                self.mask_not(differs)
            }
            Select => {
                let if_true = self.mask(args[1]);
                let (chosen, other) = (self.mask_binary(And, if_true, a), self.mask_binary(AndNot, last, a));
                self.mask_binary(Or, chosen, other)
            }
            _ => self.mask_binary(op, a, last),
        }
    }
}
