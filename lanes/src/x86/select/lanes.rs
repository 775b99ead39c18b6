//! Operations across lanes.

use iced_x86::Code;

use super::super::machine::Operand::*;
use super::super::machine::{Level, Reg, View};
use super::super::opcodes::*;
use super::forms::Held;
use super::{Selector, any};
use crate::SUBGROUP_SIZE;
use crate::ir::Value;
use crate::program::Op;

impl Selector<'_> {
    pub(super) fn across_lanes(&mut self, value: Value) -> Held {
        let inst = &self.program[value];
        let args = inst.args();
        match inst.op {
            Op::Any => Held::scalar(self.test(value)),
            Op::MaskToBits => Held::scalar(self.mask_bits(args[0])),
            Op::BitsToMask => self.bits_to_mask(args[0]).into(),
            Op::Lane(0) => Held::scalar(self.first_word(args[0], 0)),
            Op::Lane(lane) => {
                let words = self.plane_in_reg(args[0], 0);
                Held::scalar(self.make(Code::Mov_r32_rm32, View::Dword, &[Part(words, 4 * lane)]))
            }
            Op::QuadSwizzle(pattern) => self.by_planes(inst.ty, |selector, plane| {
                let words = selector.plane(args[0], plane);
                selector.unary_with(SHUFFLE_QUAD, words, pattern.iter().rfold(0, |bits, lane| bits << 2 | lane))
            }),
            Op::First if self.known(args[1]).is_some() => self.by_planes(inst.ty, |selector, plane| {
                let words = Use(selector.plane_in_reg(args[0], plane), View::Xmm);
                let code = selector.level.pick(Code::VEX_Vbroadcastss_ymm_xmm, BROADCAST.avx512);
                selector.make(code, selector.level.full(), &[words])
            }),
            Op::First | Op::Shuffle => {
                let lanes =
                    if inst.op == Op::First { self.first_lane(args[1]) } else { self.lanes_in_subgroup(args[1]) };
                self.by_planes(inst.ty, |selector, plane| {
                    let words = selector.plane(args[0], plane);
                    selector.binary(PERMUTE, lanes, words)
                })
            }
            op => unreachable!("{op:?} should have been lowered"),
        }
    }

    fn first_lane(&mut self, mask: Value) -> Reg {
        let bits = self.mask_bits(mask);
        let lane = self.make(Code::Tzcnt_r32_rm32, View::Dword, &[any(bits, View::Dword)]);
        self.splat(lane)
    }

    fn lanes_in_subgroup(&mut self, index: Value) -> Reg {
        let index = self.plane_in_reg(index, 0);
        if self.level == Level::Avx2 {
            return index;
        }
        let (last, firsts) = (self.splat_constant(SUBGROUP_SIZE - 1), self.table(|lane| lane - lane % SUBGROUP_SIZE));
        let within = self.binary(AND, index, last);
        self.binary(OR, within, firsts)
    }

    fn bits_to_mask(&mut self, bits: Value) -> Reg {
        let bits = self.scalar(bits);
        if self.level == Level::Avx512 {
            return self.make(Code::VEX_Kmovw_kr_r32, View::Mask, &[Use(bits, View::Dword)]);
        }
        let (all, own_bit) = (self.splat(bits), self.table(|lane| 1 << lane));
        let own = self.binary(AND, all, own_bit);
        self.binary(EQUAL, own, own_bit)
    }
}
