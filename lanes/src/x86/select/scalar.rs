//! Uniform integers and conditions, in general registers.

use iced_x86::{Code, Code::*, Register};

use super::super::machine::Operand::{self, *};
use super::super::machine::{Condition, Reg, View};
use super::{Selector, any, at};
use crate::arith::Arith::{self, *};
use crate::ir::{Type, Value};
use crate::program::Op;

/// The 32-bit and 64-bit forms of an instruction.
type Sized = [Code; 2];

fn view(ty: Type) -> View {
    if ty.is_wide() { View::Qword } else { View::Dword }
}

fn sized(ty: Type, codes: Sized) -> Code {
    codes[usize::from(ty.is_wide())]
}

/// The `setcc` and `cmovcc` of a condition.
fn conditional_codes(condition: Condition) -> (Code, Sized) {
    match condition.0 {
        2 => (Setb_rm8, [Cmovb_r32_rm32, Cmovb_r64_rm64]),
        3 => (Setae_rm8, [Cmovae_r32_rm32, Cmovae_r64_rm64]),
        4 => (Sete_rm8, [Cmove_r32_rm32, Cmove_r64_rm64]),
        5 => (Setne_rm8, [Cmovne_r32_rm32, Cmovne_r64_rm64]),
        6 => (Setbe_rm8, [Cmovbe_r32_rm32, Cmovbe_r64_rm64]),
        7 => (Seta_rm8, [Cmova_r32_rm32, Cmova_r64_rm64]),
        12 => (Setl_rm8, [Cmovl_r32_rm32, Cmovl_r64_rm64]),
        13 => (Setge_rm8, [Cmovge_r32_rm32, Cmovge_r64_rm64]),
        14 => (Setle_rm8, [Cmovle_r32_rm32, Cmovle_r64_rm64]),
        15 => (Setg_rm8, [Cmovg_r32_rm32, Cmovg_r64_rm64]),
        _ => unreachable!("no comparison gives {condition:?}"),
    }
}

impl Selector<'_> {
    fn immediate(&self, ty: Type, value: Value) -> Option<Operand> {
        let bits = self.known(value)?;
        if ty.is_wide() { i32::try_from(bits as i64).ok().map(Imm32To64) } else { Some(Imm32(bits as i32)) }
    }

    /// The code and last operand of an instruction that takes a register or an immediate there.
    fn with_operand(&mut self, ty: Type, value: Value, by_register: Sized, by_immediate: Sized) -> (Code, Operand) {
        match self.immediate(ty, value) {
            Some(immediate) => (sized(ty, by_immediate), immediate),
            None => (sized(ty, by_register), any(self.scalar(value), view(ty))),
        }
    }

    fn compare_scalars(&mut self, a: Value, b: Value) {
        let (ty, a) = (self.program[a].ty, self.scalar(a));
        let (code, b) = self.with_operand(ty, b, [Cmp_r32_rm32, Cmp_r64_rm64], [Cmp_rm32_imm32, Cmp_rm64_imm32]);
        self.emit(code, &[Use(a, view(ty)), b]);
    }

    /// Gives the condition that then stands for `value`.
    pub(super) fn set_flags(&mut self, value: Value) -> Condition {
        if self.plan.of(value).is_merged {
            return self.compute_flags(value);
        }
        let reg = Use(self.scalar(value), View::Dword);
        self.emit(Test_rm32_r32, &[reg, reg]);
        Condition::NOT_EQUAL
    }

    fn compute_flags(&mut self, value: Value) -> Condition {
        let inst = &self.program[value];
        let args = inst.args();
        let Op::Arith(op) = inst.op else {
            let mask = Use(self.mask(args[0]), self.mask_view());
            self.emit(self.level.pick(VEX_Vtestps_ymm_ymmm256, VEX_Kortestw_kr_kr), &[mask, mask]);
            return Condition::NOT_EQUAL;
        };
        if op == Not {
            return self.set_flags(args[0]).inverse();
        }
        self.compare_scalars(args[0], args[1]);
        match op {
            Eq => Condition::EQUAL,
            Ne => Condition::NOT_EQUAL,
            Lt => Condition::LESS,
            Le => Condition::LESS_OR_EQUAL,
            Ult => Condition::BELOW,
            _ => Condition::BELOW_OR_EQUAL,
        }
    }

    /// A comparison or `Any`, as zero or one.
    pub(super) fn test(&mut self, value: Value) -> Reg {
        let (set, _) = conditional_codes(self.compute_flags(value));
        self.emit(set, &[Fixed(Register::AL)]);
        self.make(Movzx_r32_rm8, View::Dword, &[Fixed(Register::AL)])
    }

    fn choose(&mut self, ty: Type, condition: Condition, if_true: Reg, if_false: Reg) -> Reg {
        self.update(sized(ty, conditional_codes(condition).1), if_false, view(ty), &[any(if_true, view(ty))])
    }

    pub(super) fn join_scalars(&mut self, low: Reg, high: Reg) -> Reg {
        let high = self.update(Shl_rm64_imm8, high, View::Qword, &[Imm8(32)]);
        self.update(Or_r64_rm64, high, View::Qword, &[any(low, View::Qword)])
    }

    pub(super) fn scalar_arith(&mut self, op: Arith, ty: Type, value: Value) -> Reg {
        let args = self.program[value].args();
        if matches!(op, Eq | Ne | Lt | Le | Ult | Ule) {
            return self.test(value);
        }
        let (a, last, view) = (self.scalar(args[op.typed_operand()]), args[args.len() - 1], view(ty));
        let mut two_operands = |by_register, by_immediate| {
            let (code, b) = self.with_operand(ty, last, by_register, by_immediate);
            self.update(code, a, view, &[b])
        };
        match op {
            Sub => return two_operands([Sub_r32_rm32, Sub_r64_rm64], [Sub_rm32_imm32, Sub_rm64_imm32]),
            And => return two_operands([And_r32_rm32, And_r64_rm64], [And_rm32_imm32, And_rm64_imm32]),
            Or => return two_operands([Or_r32_rm32, Or_r64_rm64], [Or_rm32_imm32, Or_rm64_imm32]),
            Xor => return two_operands([Xor_r32_rm32, Xor_r64_rm64], [Xor_rm32_imm32, Xor_rm64_imm32]),
            Shl | Shr | Sar => return self.scalar_shift(op, ty, a, last),
            _ => {}
        }
        if let (Add, Some(Imm32(addend) | Imm32To64(addend))) = (op, self.immediate(ty, last)) {
            return self.make(sized(ty, [Lea_r32_m, Lea_r64_m]), view, &[at(a, addend)]);
        }
        let b = self.scalar(last);
        match op {
            Add => self.update(sized(ty, [Add_r32_rm32, Add_r64_rm64]), b, view, &[any(a, view)]),
            Mul => self.update(sized(ty, [Imul_r32_rm32, Imul_r64_rm64]), b, view, &[any(a, view)]),
            UmulHigh => {
                let product = self.update(Imul_r64_rm64, b, View::Qword, &[any(a, View::Qword)]);
                self.update(Shr_rm64_imm8, product, View::Qword, &[Imm8(32)])
            }
            Not if ty == Type::Bool => self.update(Xor_rm32_imm32, a, view, &[Imm32(1)]),
            Not => self.update(sized(ty, [Not_rm32, Not_rm64]), a, view, &[]),
            AndNot => self.make(
                sized(ty, [VEX_Andn_r32_r32_rm32, VEX_Andn_r64_r64_rm64]),
                view,
                &[Use(b, view), any(a, view)],
            ),
            Neg | Abs => {
                let negated = self.update(sized(ty, [Neg_rm32, Neg_rm64]), a, view, &[]);
                if op == Neg { negated } else { self.choose(ty, Condition::LESS, a, negated) }
            }
            Min | Max | Umin | Umax => {
                self.compare_scalars(args[0], last);
                let condition = match op {
                    Min => Condition::LESS,
                    Max => Condition::GREATER,
                    Umin => Condition::BELOW,
                    _ => Condition::ABOVE,
                };
                self.choose(ty, condition, a, b)
            }
            Select => {
                let condition = self.set_flags(args[0]);
                self.choose(ty, condition, a, b)
            }
            ZeroExtend => a,
            SignExtend => self.make(Movsxd_r64_rm32, View::Qword, &[any(a, View::Dword)]),
            LowHalf => self.make(Mov_r32_rm32, View::Dword, &[any(a, View::Dword)]),
            HighHalf => self.update(Shr_rm64_imm8, a, View::Qword, &[Imm8(32)]),
            JoinHalves => self.join_scalars(a, b),
            _ => unreachable!("{op:?} has no scalar form"),
        }
    }

    fn scalar_shift(&mut self, op: Arith, ty: Type, a: Reg, count: Value) -> Reg {
        let (by_immediate, by_register) = match op {
            Shl => ([Shl_rm32_imm8, Shl_rm64_imm8], [VEX_Shlx_r32_rm32_r32, VEX_Shlx_r64_rm64_r64]),
            Shr => ([Shr_rm32_imm8, Shr_rm64_imm8], [VEX_Shrx_r32_rm32_r32, VEX_Shrx_r64_rm64_r64]),
            _ => ([Sar_rm32_imm8, Sar_rm64_imm8], [VEX_Sarx_r32_rm32_r32, VEX_Sarx_r64_rm64_r64]),
        };
        let (view, bits) = (view(ty), ty.bits());
        if let Some(count) = self.known(count).filter(|&count| count < bits.into()) {
            return self.update(sized(ty, by_immediate), a, view, &[Imm8(count as u8)]);
        }
        // x86 takes the count modulo the width.
        let count = self.scalar(count);
        let shifted = self.make(sized(ty, by_register), view, &[any(a, view), Use(count, view)]);
        let emptied = match op {
            Sar => self.update(sized(ty, by_immediate), a, view, &[Imm8(bits as u8 - 1)]),
            _ => self.scalar_constant(0),
        };
        self.emit(Cmp_rm32_imm32, &[any(count, View::Dword), Imm32(bits as i32)]);
        self.choose(ty, Condition::BELOW, shifted, emptied)
    }
}
