//! The operations within a lane. Their expected values come from the builder's folding of constants, which
//! `tests/semantics.rs` pins to known results.

use outcode_lanes::Type::{self, *};
use outcode_lanes::{Builder, Value};

pub struct Operation {
    pub name: &'static str,
    pub types: &'static [Type],
    pub arity: usize,
    pub emit: fn(&mut Builder, &[Value]) -> Value,
}

impl Operation {
    pub fn operand_types(&self, ty: Type) -> Vec<Type> {
        match self.name {
            "select" => vec![Bool, ty, ty],
            "shl" | "shr" | "sar" => vec![ty, I32],
            _ => vec![ty; self.arity],
        }
    }

    pub fn evaluate(&self, folder: &mut Builder, operands: impl Iterator<Item = (Type, u64)>) -> (Type, u64) {
        let constants: Vec<Value> = operands.map(|(ty, bits)| folder.constant(ty, bits)).collect();
        let result = (self.emit)(folder, &constants);
        (folder.type_of(result), folder.as_constant(result).expect("constants fold"))
    }
}

macro_rules! operations {
    ($($types:expr, $operands:tt: $($name:ident)*;)*) => {
        pub const ALL: &[Operation] = &[
            $($(operations!(@one $types, $name, $operands),)*)*
            Operation { name: "shuffle_bytes", types: &[I32], arity: 1, emit: |b, x| b.shuffle_bytes(x[0], [Some(2), None, Some(0), Some(3)]) },
        ];
    };
    (@one $types:expr, $name:ident, [$($index:literal)*]) => {
        Operation { name: stringify!($name), types: $types, arity: [$($index),*].len(), emit: |b, x| b.$name($(x[$index]),*) }
    };
}

pub const TYPES: [Type; 5] = [Bool, I32, F32, I64, F64];
const NUMBERS: &[Type] = &[I32, F32, I64, F64];

operations! {
    NUMBERS, [0 1]: add sub mul min max lt le gt ge;
    NUMBERS, [0]: neg abs as_int as_float;
    &[F32, F64], [0]: sqrt floor ceil trunc round_even to_i32;
    &[F32, F64], [0 1]: div;
    &[F32, F64], [0 1 2]: fma;
    &[I32, I64], [0 1]: umin umax sdiv udiv srem urem smul_high umul_high shl shr sar ult ule ugt uge;
    &TYPES, [0 1]: and or xor and_not eq ne;
    &TYPES, [0]: not;
    &TYPES, [0 1 2]: select;
    &[I32], [0]: zero_extend sign_extend to_f32 to_f64 from_half;
    &[I32], [0 1]: join_halves add16 sub16 mul16 mul_high16 mul_round16 dot16 add_saturate8;
    &[I64], [0]: low_half high_half;
    &[F32], [0]: widen_float round_to_i32 to_half;
    &[F64], [0]: narrow_float;
}

pub fn named(name: &str) -> &'static Operation {
    ALL.iter().find(|operation| operation.name == name).unwrap()
}
