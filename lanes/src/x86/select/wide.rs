//! Operations with 64-bit operands or results.
//!
//! For arithmetic on doubles, the two planes are zipped within each quad: the first vector then has lanes 0 and 1 of
//! every quad, and the second has lanes 2 and 3.

use iced_x86::Code;

use super::super::machine::Operand::*;
use super::super::machine::{Level, Reg, View};
use super::super::opcodes::*;
use super::Selector;
use super::forms::Held;
use super::vector::{EVEN_WORDS, ODD_WORDS, predicate, rounding_mode};
use crate::arith::Arith::{self, *};
use crate::ir::{Type, Value};

impl Selector<'_> {
    pub(super) fn zip(&mut self, low: Reg, high: Reg) -> [Reg; 2] {
        [ZIP_LOW, ZIP_HIGH].map(|opcode| self.binary(opcode, low, high))
    }

    pub(super) fn unzip(&mut self, [first, second]: [Reg; 2]) -> [Reg; 2] {
        [EVEN_WORDS, ODD_WORDS].map(|pattern| self.binary_with(SHUFFLE_TWO, first, second, pattern))
    }

    pub(super) fn zipped(&mut self, value: Value) -> [Reg; 2] {
        let (low, high) = (self.plane_in_reg(value, 0), self.plane_in_reg(value, 1));
        self.zip(low, high)
    }

    fn unzipped(&mut self, halves: [Reg; 2]) -> Held {
        let [low, high] = self.unzip(halves);
        Held::wide(low, high)
    }

    pub(super) fn wide_arith(&mut self, op: Arith, ty: Type, args: &[Value]) -> Option<Held> {
        let low = self.plane(args[0], 0);
        Some(match op {
            LowHalf => low.into(),
            HighHalf => self.plane(args[0], 1).into(),
            JoinHalves => Held::wide(low, self.plane(args[1], 0)),
            ZeroExtend => Held::wide(low, self.splat_constant(0)),
            SignExtend => Held::wide(low, self.shift(SAR_IMM, low, 31)),
            WidenFloat => self.widen(F32_TO_F64, args[0]),
            ToF64 => self.widen(I32_TO_F64, args[0]),
            _ if ty != Type::F64 => return None,
            NarrowFloat => self.narrow(F64_TO_F32, args[0]).into(),
            ToI32 => self.narrow(TRUNCATE_F64, args[0]).into(),
            Neg | Abs => {
                let high = self.plane(args[0], 1);
                Held::wide(low, self.change_sign(op, high))
            }
            Eq | Ne | Lt | Le => self.compare_doubles(op, args).into(),
            _ => {
                let operands: Vec<[Reg; 2]> = args.iter().map(|&arg| self.zipped(arg)).collect();
                let halves =
                    [0, 1].map(|half| self.on_doubles(op, &Vec::from_iter(operands.iter().map(|both| both[half]))));
                self.unzipped(halves)
            }
        })
    }

    fn on_doubles(&mut self, op: Arith, operands: &[Reg]) -> Reg {
        let opcode = match op {
            Add => ADD_F64,
            Sub => SUB_F64,
            Mul => MUL_F64,
            Div => DIV_F64,
            Min => MIN_F64,
            Max => MAX_F64,
            Sqrt => return self.unary(SQRT_F64, operands[0]),
            Fma => return self.overwriting(FMA_213_F64, operands[1].into(), operands[0].into(), operands[2].into()),
            _ => return self.unary_with(ROUND_F64, operands[0], rounding_mode(op)),
        };
        self.binary(opcode, operands[0], operands[1])
    }

    fn compare_doubles(&mut self, op: Arith, args: &[Value]) -> Reg {
        let (a, b, full) = (self.zipped(args[0]), self.zipped(args[1]), self.level.full());
        let [first, second] = [0, 1].map(|half| {
            let operands = [Use(a[half], full), Use(b[half], full), Imm8(predicate(op, true, false))];
            let mask = self.make_vector(COMPARE_F64, self.mask_view(), &operands);
            match self.level {
                Level::Avx2 => mask,
                Level::Avx512 => self.make(Code::EVEX_Vpmovm2q_zmm_kr, full, &[Use(mask, View::Mask)]),
            }
        });
        let words = self.binary_with(SHUFFLE_TWO, first, second, EVEN_WORDS);
        match self.level {
            Level::Avx2 => words,
            Level::Avx512 => self.make(Code::EVEX_Vpmovd2m_kr_zmm, View::Mask, &[Use(words, full)]),
        }
    }

    fn widen(&mut self, opcode: Opcode, value: Value) -> Held {
        let (full, half, half_lanes) = (self.level.full(), self.level.half(), self.level.lanes() as u32 / 2);
        let zip_order = self.table(|index| index % half_lanes / 2 * 4 + index / half_lanes * 2 + index % 2);
        let source = self.plane(value, 0);
        let first = self.binary(PERMUTE, zip_order, source);
        let second = self.make_vector(EXTRACT_HALF, half, &[Use(first, full), Imm8(1)]);
        let halves = [first, second].map(|words| self.make_vector(opcode, full, &[Use(words, half)]));
        self.unzipped(halves)
    }

    fn narrow(&mut self, opcode: Opcode, value: Value) -> Reg {
        let (full, half, half_lanes) = (self.level.full(), self.level.half(), self.level.lanes() as u32 / 2);
        let [first, second] = self.zipped(value).map(|doubles| self.make_vector(opcode, half, &[Use(doubles, full)]));
        let both = self.make_vector(INSERT_HALF, full, &[Use(first, full), Use(second, half), Imm8(1)]);
        let lane_order = self.table(|lane| lane / 4 * 2 + lane % 4 / 2 * half_lanes + lane % 2);
        self.binary(PERMUTE, lane_order, both)
    }
}
