//! The one definition of each operation on a single lane. Folding and the interpreter both come from it.

use half::f16;

use crate::ir::Type;

/// In the pattern of `ShuffleBytes`, which is its constant second operand.
pub(crate) const ZERO_BYTE: u8 = 0x80;

/// Calls `$then!` with each operation and the types that its first data operand can have.
macro_rules! for_each_arith {
    ($then:ident) => {
        $then! {
            Add: I32 F32 I64 F64; Sub: I32 F32 I64 F64; Mul: I32 F32 I64 F64;
            Neg: I32 F32 I64 F64; Abs: I32 F32 I64 F64; Min: I32 F32 I64 F64; Max: I32 F32 I64 F64;
            Div: F32 F64; Sqrt: F32 F64; Fma: F32 F64;
            Floor: F32 F64; Ceil: F32 F64; Trunc: F32 F64; RoundEven: F32 F64;
            Umin: I32 I64; Umax: I32 I64; Sdiv: I32 I64; Udiv: I32 I64; Srem: I32 I64; Urem: I32 I64;
            SmulHigh: I32 I64; UmulHigh: I32 I64;
            And: Bool I32 F32 I64 F64; Or: Bool I32 F32 I64 F64; Xor: Bool I32 F32 I64 F64;
            AndNot: Bool I32 F32 I64 F64; Not: Bool I32 F32 I64 F64;
            Shl: I32 I64; Shr: I32 I64; Sar: I32 I64;
            Eq: Bool I32 F32 I64 F64; Ne: Bool I32 F32 I64 F64; Lt: I32 F32 I64 F64; Le: I32 F32 I64 F64;
            Ult: I32 I64; Ule: I32 I64;
            Select: Bool I32 F32 I64 F64; AsInt: I32 F32 I64 F64; AsFloat: I32 F32 I64 F64;
            ZeroExtend: I32; SignExtend: I32; LowHalf: I64; HighHalf: I64; JoinHalves: I32;
            WidenFloat: F32; NarrowFloat: F64; ToF32: I32; ToI32: F32 F64; RoundToI32: F32; ToF64: I32;
            FromHalf: I32; ToHalf: F32;
            Add16: I32; Sub16: I32; Mul16: I32; MulHigh16: I32; MulRound16: I32; Dot16: I32;
            AddSaturate8: I32; ShuffleBytes: I32;
        }
    };
}
pub(crate) use for_each_arith;

macro_rules! define {
    ($($op:ident: $($ty:ident)*;)*) => {
        /// An operation within one lane. [`Builder`](crate::Builder) documents each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Arith { $($op),* }

        impl Arith {
            pub const ALL: &[Self] = &[$(Self::$op),*];

            pub const fn accepts(self, ty: Type) -> bool {
                match self { $(Self::$op => matches!(ty, $(Type::$ty)|*)),* }
            }
        }
    };
}
for_each_arith!(define);

impl Arith {
    pub const fn arity(self) -> usize {
        use Arith::*;
        match self {
            Fma | Select => 3,
            Neg | Abs | Sqrt | Floor | Ceil | Trunc | RoundEven | Not | AsInt | AsFloat | ZeroExtend | SignExtend => 1,
            LowHalf | HighHalf | WidenFloat | NarrowFloat | ToF32 | ToI32 | RoundToI32 | ToF64 | FromHalf | ToHalf => 1,
            _ => 2,
        }
    }

    /// The operand whose type is the operation's type.
    pub const fn typed_operand(self) -> usize {
        matches!(self, Self::Select) as usize
    }

    pub const fn operand_type(self, ty: Type, index: usize) -> Type {
        match (self, index) {
            (Self::Select, 0) => Type::Bool,
            (Self::Shl | Self::Shr | Self::Sar, 1) => Type::I32,
            _ => ty,
        }
    }

    pub const fn result_type(self, ty: Type) -> Type {
        use Arith::*;
        match self {
            Eq | Ne | Lt | Le | Ult | Ule => Type::Bool,
            AsInt if ty.is_wide() => Type::I64,
            AsFloat if ty.is_wide() => Type::F64,
            AsInt | LowHalf | HighHalf | ToI32 | RoundToI32 | ToHalf => Type::I32,
            AsFloat | NarrowFloat | ToF32 | FromHalf => Type::F32,
            ZeroExtend | SignExtend | JoinHalves => Type::I64,
            WidenFloat | ToF64 => Type::F64,
            _ => ty,
        }
    }

    /// Whether it follows the rule for NaN results when its type is a float.
    pub const fn propagates_nan(self) -> bool {
        use Arith::*;
        matches!(self, Add | Sub | Mul | Div | Sqrt | Fma | Floor | Ceil | Trunc | RoundEven)
    }

    /// The result's bits. Operands and result are zero-extended, and `ty` is the operation's type.
    #[inline(always)]
    pub fn evaluate(self, ty: Type, args: [u64; 3]) -> u64 {
        let result = self.evaluate_with_any_nan(ty, args);
        if !(self.propagates_nan() && is_nan(ty, result)) {
            return result;
        }
        // x86's rule, spelled out because Rust leaves the bits of a NaN open.
        let (quiet_bit, invalid) = if ty.is_wide() { (1 << 51, 0xfff8 << 48) } else { (1 << 22, 0xffc0_0000) };
        args[..self.arity()].iter().find(|&&arg| is_nan(ty, arg)).map_or(invalid, |nan| nan | quiet_bit)
    }

    /// As `evaluate`, but where the operation `propagates_nan`, a NaN result may be any NaN.
    #[inline(always)]
    pub fn evaluate_with_any_nan(self, ty: Type, [a, b, c]: [u64; 3]) -> u64 {
        use Arith::*;
        let single = f32::from_bits(a as u32);
        match self {
            And => a & b,
            Or => a | b,
            Xor => a ^ b,
            AndNot => a & !b,
            Not => a ^ ty.all_ones(),
            Select if a != 0 => b,
            Select => c,
            AsInt | AsFloat | ZeroExtend => a,
            SignExtend => a as i32 as u64,
            LowHalf => (a as u32).into(),
            HighHalf => a >> 32,
            JoinHalves => a | b << 32,
            WidenFloat if single.is_nan() => (a >> 31) << 63 | 0x7ff8 << 48 | (a & 0x7f_ffff) << 29,
            WidenFloat => f64::from(single).to_bits(),
            NarrowFloat if is_nan(ty, a) => (a >> 63) << 31 | 0x7fc0_0000 | (a >> 29) & 0x7f_ffff,
            NarrowFloat => (f64::from_bits(a) as f32).to_bits().into(),
            ToF32 => (a as i32 as f32).to_bits().into(),
            ToF64 => f64::from(a as i32).to_bits(),
            FromHalf => f16::from_bits(a as u16).to_f32_const().to_bits().into(),
            ToHalf => f16::from_f32_const(single).to_bits().into(),
            Add16 => halves(a, b, u16::wrapping_add),
            Sub16 => halves(a, b, u16::wrapping_sub),
            Mul16 => halves(a, b, u16::wrapping_mul),
            MulHigh16 => halves(a, b, |a, b| ((u32::from(a) * u32::from(b)) >> 16) as u16),
            MulRound16 => halves(a, b, |a, b| ((signed_product(a, b) + 0x4000) >> 15) as u16),
            Dot16 => {
                let low = signed_product(a as u16, b as u16);
                (low.wrapping_add(signed_product((a >> 16) as u16, (b >> 16) as u16)) as u32).into()
            }
            AddSaturate8 => bytes(|shift| ((a >> shift) as u8).saturating_add((b >> shift) as u8)),
            ShuffleBytes => bytes(|shift| {
                let source = (b >> shift) as u8;
                if source == ZERO_BYTE { 0 } else { (a as u32 >> (8 * (source & 3))) as u8 }
            }),
            _ => match ty {
                Type::Bool | Type::I32 => integer32(self, a as u32, b as u32).into(),
                Type::I64 => integer64(self, a, b),
                Type::F32 => float32(self, a as u32, b as u32, c as u32).into(),
                Type::F64 => float64(self, a, b, c),
            },
        }
    }
}

#[inline(always)]
pub(crate) fn is_nan(ty: Type, bits: u64) -> bool {
    match ty {
        Type::F32 => f32::from_bits(bits as u32).is_nan(),
        Type::F64 => f64::from_bits(bits).is_nan(),
        _ => false,
    }
}

#[inline(always)]
fn signed_product(a: u16, b: u16) -> i32 {
    i32::from(a as i16) * i32::from(b as i16)
}

#[inline(always)]
fn halves(a: u64, b: u64, combine: impl Fn(u16, u16) -> u16) -> u64 {
    (u32::from(combine(a as u16, b as u16)) | u32::from(combine((a >> 16) as u16, (b >> 16) as u16)) << 16).into()
}

#[inline(always)]
fn bytes(byte_at: impl Fn(u32) -> u8) -> u64 {
    u32::from_le_bytes([byte_at(0), byte_at(8), byte_at(16), byte_at(24)]).into()
}

macro_rules! integer_operations {
    ($name:ident, $unsigned:ty, $signed:ty, $double:ty) => {
        #[inline(always)]
        fn $name(op: Arith, a: $unsigned, b: $unsigned) -> $unsigned {
            use Arith::*;
            const BITS: u32 = <$unsigned>::BITS;
            let (signed_a, signed_b) = (a as $signed, b as $signed);
            match op {
                Add => a.wrapping_add(b),
                Sub => a.wrapping_sub(b),
                Mul => a.wrapping_mul(b),
                Neg => a.wrapping_neg(),
                Abs => signed_a.unsigned_abs(),
                Min => signed_a.min(signed_b) as _,
                Max => signed_a.max(signed_b) as _,
                Umin => a.min(b),
                Umax => a.max(b),
                Sdiv | Udiv if b == 0 => !0,
                Srem | Urem if b == 0 => a,
                Sdiv => signed_a.wrapping_div(signed_b) as _,
                Srem => signed_a.wrapping_rem(signed_b) as _,
                Udiv => a / b,
                Urem => a % b,
                SmulHigh => ((signed_a as $double).wrapping_mul(signed_b as $double) >> BITS) as _,
                UmulHigh => ((a as $double * b as $double) >> BITS) as _,
                Shl => a.checked_shl(b as u32).unwrap_or(0),
                Shr => a.checked_shr(b as u32).unwrap_or(0),
                Sar => (signed_a >> (b as u32).min(BITS - 1)) as _,
                Eq => (a == b).into(),
                Ne => (a != b).into(),
                Lt => (signed_a < signed_b).into(),
                Le => (signed_a <= signed_b).into(),
                Ult => (a < b).into(),
                Ule => (a <= b).into(),
                _ => unreachable!("not an operation on integers"),
            }
        }
    };
}
integer_operations!(integer32, u32, i32, u64);
integer_operations!(integer64, u64, i64, u128);

macro_rules! float_operations {
    ($name:ident, $float:ty, $bits:ty) => {
        #[inline(always)]
        fn $name(op: Arith, a_bits: $bits, b_bits: $bits, c_bits: $bits) -> $bits {
            use Arith::*;
            const SIGN: $bits = 1 << (<$bits>::BITS - 1);
            let (a, b) = (<$float>::from_bits(a_bits), <$float>::from_bits(b_bits));
            let to_i32 = |x: $float| (if x.abs() < 2_147_483_648.0 { x as i32 } else { i32::MIN }) as u32 as $bits;
            match op {
                Add => (a + b).to_bits(),
                Sub => (a - b).to_bits(),
                Mul => (a * b).to_bits(),
                Div => (a / b).to_bits(),
                Sqrt => a.sqrt().to_bits(),
                Fma => a.mul_add(b, <$float>::from_bits(c_bits)).to_bits(),
                Floor => a.floor().to_bits(),
                Ceil => a.ceil().to_bits(),
                Trunc => a.trunc().to_bits(),
                RoundEven => a.round_ties_even().to_bits(),
                Neg => a_bits ^ SIGN,
                Abs => a_bits & !SIGN,
                Min if a < b => a_bits,
                Max if a > b => a_bits,
                Min | Max => b_bits,
                Eq => (a == b).into(),
                Ne => (a != b).into(),
                Lt => (a < b).into(),
                Le => (a <= b).into(),
                ToI32 => to_i32(a),
                RoundToI32 => to_i32(a.round_ties_even()),
                _ => unreachable!("not an operation on floats"),
            }
        }
    };
}
float_operations!(float32, f32, u32);
float_operations!(float64, f64, u64);

/// [`Arith::evaluate`] as one shared copy, for callers that pick the operation at run time.
#[inline(never)]
pub(crate) fn evaluate(op: Arith, ty: Type, args: [u64; 3]) -> u64 {
    op.evaluate(ty, args)
}
