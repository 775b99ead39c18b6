//! The operations on values, with their exact meaning.

use super::Builder;
use crate::arith::{Arith, ZERO_BYTE};
use crate::ir::{Type, Value};
use crate::program::Op;

macro_rules! operations {
    ($($(#[$doc:meta])* $name:ident($($operand:ident),*) = $op:ident;)*) => {
        impl Builder {
            $($(#[$doc])* pub fn $name(&mut self, $($operand: Value),*) -> Value {
                self.emitter.arith(Arith::$op, &[$($operand),*])
            })*
        }
    };
}

// Unless a comment says otherwise, the operands share one type, of 32 or 64 bits, and the result has it too.
operations! {
    /// Wrapping for integers, as are `sub`, `mul` and `neg`. These, and `abs`, take floats as well.
    add(a, b) = Add; sub(a, b) = Sub; mul(a, b) = Mul; neg(a) = Neg; abs(a) = Abs;
    /// Floats only. `fma` is `a * b + c` with one rounding.
    div(a, b) = Div; sqrt(a) = Sqrt; fma(a, b, c) = Fma; floor(a) = Floor; ceil(a) = Ceil; trunc(a) = Trunc;
    round_even(a) = RoundEven;
    /// Floats: `if a < b { a } else { b }`, so a NaN on either side gives `b`. Integers: signed.
    min(a, b) = Min;
    /// Floats: `if a > b { a } else { b }`, so a NaN on either side gives `b`. Integers: signed.
    max(a, b) = Max;
    umin(a, b) = Umin; umax(a, b) = Umax;
    /// Division by zero gives all ones and leaves the dividend as the remainder; `MIN / -1` wraps.
    sdiv(a, b) = Sdiv; udiv(a, b) = Udiv; srem(a, b) = Srem; urem(a, b) = Urem;
    /// The upper half of the double-width product.
    smul_high(a, b) = SmulHigh; umul_high(a, b) = UmulHigh;
    /// Bitwise on integers and floats, logical on `Bool`. `and_not` is `a & !b`.
    and(a, b) = And; or(a, b) = Or; xor(a, b) = Xor; and_not(a, b) = AndNot; not(a) = Not;
    /// The count is an `I32`, taken as unsigned. One of the width or more shifts everything out.
    shl(a, count) = Shl; shr(a, count) = Shr; sar(a, count) = Sar;
    /// Comparisons give `Bool`. Integers are signed. With a NaN all are false but `ne`. `eq` and `ne` take `Bool` too.
    eq(a, b) = Eq; ne(a, b) = Ne; lt(a, b) = Lt; le(a, b) = Le;
    ult(a, b) = Ult; ule(a, b) = Ule;
    /// `a` and `b` have any one type.
    select(condition, a, b) = Select;
    /// The same bits as an integer, or as a float, of the same size. Free, and the identity if it already is one.
    as_int(a) = AsInt; as_float(a) = AsFloat;
    /// `I32` to `I64`.
    zero_extend(a) = ZeroExtend; sign_extend(a) = SignExtend;
    /// The halves of an `I64`, and the `I64` made of two.
    low_half(a) = LowHalf; high_half(a) = HighHalf; join_halves(low, high) = JoinHalves;
    /// `F32` to `F64`, and back with rounding.
    widen_float(a) = WidenFloat; narrow_float(a) = NarrowFloat;
    /// Signed `I32` to `F32`.
    to_f32(a) = ToF32;
    /// `F32` or `F64` to signed `I32`, toward zero. NaN and values out of range give `i32::MIN`.
    to_i32(a) = ToI32;
    /// As `to_i32`, from `F32`, rounding to nearest even.
    round_to_i32(a) = RoundToI32;
    /// Signed `I32` to `F64`.
    to_f64(a) = ToF64;
    /// The IEEE half in the low 16 bits of an `I32` to `F32`; and `F32` to a zero-extended half, to nearest even.
    from_half(a) = FromHalf; to_half(a) = ToHalf;
    /// On an `I32` seen as two 16-bit halves, wrapping. `mul_high16` is unsigned, and `mul_round16` is the signed
    /// `(a * b + 0x4000) >> 15`. `dot16` is the `I32` sum of the two signed products.
    add16(a, b) = Add16; sub16(a, b) = Sub16; mul16(a, b) = Mul16; mul_high16(a, b) = MulHigh16;
    mul_round16(a, b) = MulRound16; dot16(a, b) = Dot16;
    /// On an `I32` seen as four unsigned bytes.
    add_saturate8(a, b) = AddSaturate8;
}

impl Builder {
    pub fn gt(&mut self, a: Value, b: Value) -> Value {
        self.lt(b, a)
    }

    pub fn ge(&mut self, a: Value, b: Value) -> Value {
        self.le(b, a)
    }

    pub fn ugt(&mut self, a: Value, b: Value) -> Value {
        self.ult(b, a)
    }

    pub fn uge(&mut self, a: Value, b: Value) -> Value {
        self.ule(b, a)
    }

    /// `a + constant`, for an integer of either size. The other `_imm` forms are alike.
    pub fn add_imm(&mut self, a: Value, constant: i64) -> Value {
        self.emitter.arith_imm(Arith::Add, a, constant as u64)
    }

    pub fn mul_imm(&mut self, a: Value, constant: i64) -> Value {
        self.emitter.arith_imm(Arith::Mul, a, constant as u64)
    }

    pub fn and_imm(&mut self, a: Value, constant: u64) -> Value {
        self.emitter.arith_imm(Arith::And, a, constant)
    }

    pub fn shl_imm(&mut self, a: Value, count: u32) -> Value {
        self.emitter.arith_imm(Arith::Shl, a, count.into())
    }

    pub fn shr_imm(&mut self, a: Value, count: u32) -> Value {
        self.emitter.arith_imm(Arith::Shr, a, count.into())
    }

    pub fn sar_imm(&mut self, a: Value, count: u32) -> Value {
        self.emitter.arith_imm(Arith::Sar, a, count.into())
    }

    /// An `I32` whose byte `n` is byte `pattern[n]` of `a`, or zero for `None`.
    pub fn shuffle_bytes(&mut self, a: Value, pattern: [Option<u8>; 4]) -> Value {
        let pattern = u32::from_le_bytes(pattern.map(|byte| byte.map_or(ZERO_BYTE, |index| index & 3)));
        self.emitter.arith_imm(Arith::ShuffleBytes, a, pattern.into())
    }

    /// Lane `n` of each quad (four lanes) gets the value, of any type, in lane `pattern[n]` of that quad.
    pub fn quad_swizzle(&mut self, a: Value, pattern: [u8; 4]) -> Value {
        self.emit(Op::QuadSwizzle(pattern.map(|lane| lane & 3)), self.type_of(a), &[a])
    }

    /// `I32`: 0 to `width - 1`.
    pub fn lane_index(&mut self) -> Value {
        self.emit(Op::LaneIndex, Type::I32, &[])
    }

    /// `Bool`: true in the lanes that are active here. Keep it in a value to use it under other control flow.
    pub fn active(&mut self) -> Value {
        if self.open.is_empty() { self.bool(true) } else { self.emit(Op::Active, Type::Bool, &[]) }
    }

    /// `Bool`, uniform: whether any active lane of the whole vector is true. That depends on the width, so it may
    /// only choose between ways to the same result.
    pub fn any(&mut self, condition: Value) -> Value {
        self.over_active(Op::Any, Type::Bool, condition)
    }

    /// Uniform: the value in the first active lane of the whole vector, with the same caution as `any`.
    pub fn first(&mut self, a: Value) -> Value {
        let active = self.active();
        self.emit(Op::First, self.type_of(a), &[a, active])
    }

    /// `I32`: bit `n` tells whether lane `n` of this lane's subgroup is active and true.
    pub fn ballot(&mut self, condition: Value) -> Value {
        self.over_active(Op::Ballot, Type::I32, condition)
    }

    /// The value, of any type, in lane `index & 7` of this lane's subgroup, active or not.
    pub fn shuffle(&mut self, a: Value, index: Value) -> Value {
        self.emit(Op::Shuffle, self.type_of(a), &[a, index])
    }

    /// `I64`, uniform: bit `n` tells whether lane `n` of the whole vector is active and true.
    pub fn mask_to_bits(&mut self, condition: Value) -> Value {
        self.over_active(Op::MaskToBits, Type::I64, condition)
    }

    /// `Bool`: bit `lane_index` of a uniform `I32` (zero-extended) or `I64`.
    pub fn bits_to_mask(&mut self, bits: Value) -> Value {
        self.emit(Op::BitsToMask, Type::Bool, &[bits])
    }

    fn over_active(&mut self, op: Op, ty: Type, condition: Value) -> Value {
        let active = self.active();
        let lanes = self.and(condition, active);
        self.emit(op, ty, &[lanes])
    }
}
