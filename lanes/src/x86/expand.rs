//! Rewrites the operations that x86 lacks in terms of others, early enough for the pieces to be folded and hoisted.
//!
//! A varying 64-bit value is held as two vectors, of low and of high words. So taking it apart is free, and its
//! integer arithmetic is done on 32-bit words.

use super::machine::Level;
use crate::arith::Arith::{self, *};
use crate::builder::Builder;
use crate::ir::{Type, Value};
use crate::program::{Inst, Op, Program};

pub(super) struct Expander {
    pub level: Level,
    /// The scratch memory that lanes write to when their guard is false.
    pub sink: Op,
    pub optimise: bool,
}

impl Expander {
    pub fn new(level: Level, program: &mut Program, optimise: bool) -> Self {
        let sink = Op::Scratch(program.scratch_bytes);
        program.scratch_bytes += 64;
        Self { level, sink, optimise }
    }

    pub fn expand(&self, b: &mut Builder, inst: &Inst, uniform: &[bool]) -> Option<Value> {
        let args = inst.args();
        match inst.op {
            Op::Arith(op @ (Sdiv | Udiv | Srem | Urem)) if inst.ty == Type::I32 => {
                Some(divide(b, op, args[0], args[1]))
            }
            Op::Arith(op) if b.type_of(args[0]) == Type::I64 && uniform.contains(&false) => wide_arith(b, op, args),
            Op::Arith(And) if inst.ty == Type::I32 && !uniform[0] => shifted_bytes(b, args[0], b.as_constant(args[1])?),
            Op::Ballot => {
                let bits = b.emit(Op::MaskToBits, Type::I64, args);
                let (bits, lane) = (b.low_half(bits), b.lane_index());
                let first_lane = b.and_imm(lane, !7);
                let own = b.shr(bits, first_lane);
                Some(b.and_imm(own, 0xff))
            }
            Op::First | Op::Shuffle | Op::QuadSwizzle(_) if inst.ty == Type::Bool => {
                let (one, zero) = (b.u32(1), b.u32(0));
                let mut on_words = *inst;
                on_words.ty = Type::I32;
                on_words.args_mut()[0] = b.select(args[0], one, zero);
                let moved = b.emitter.emit(on_words);
                Some(b.ne(moved, zero))
            }
            Op::Load(_) | Op::LoadWords(_) | Op::Store(_) => Some(self.access(b, *inst, uniform)),
            Op::LoadQuads(_) | Op::StoreQuads(_) => Some(self.quads(b, inst)),
            _ => None,
        }
    }
}

/// A shift by whole bytes and then a mask of whole bytes is one shuffle.
fn shifted_bytes(b: &mut Builder, shifted: Value, mask: u64) -> Option<Value> {
    let (shift, mask) = (b.emitter.program[shifted], (mask as u32).to_le_bytes());
    let Op::Arith(op @ (Shl | Shr)) = shift.op else { return None };
    let count = b.as_constant(shift.args()[1]).filter(|count| [8, 16, 24].contains(count))? as u8 / 8;
    let source =
        |byte: u8| if op == Shr { Some(byte + count).filter(|&source| source < 4) } else { byte.checked_sub(count) };
    let pattern = [0, 1, 2, 3].map(|byte| source(byte).filter(|_| mask[usize::from(byte)] != 0));
    mask.iter().all(|byte| [0, 0xff].contains(byte)).then(|| b.shuffle_bytes(shift.args()[0], pattern))
}

/// Through doubles, whose rounding cannot carry a quotient of 32-bit integers across a whole number.
fn divide(b: &mut Builder, op: Arith, dividend: Value, divisor: Value) -> Value {
    let quotient = if matches!(op, Sdiv | Srem) {
        let (x, y) = (b.to_f64(dividend), b.to_f64(divisor));
        let ratio = b.div(x, y);
        b.to_i32(ratio)
    } else {
        let (sign, bias) = (b.i32(i32::MIN), b.f64(-f64::from(i32::MIN)));
        let [x, y] = [dividend, divisor].map(|unsigned| {
            let signed = b.xor(unsigned, sign);
            let biased = b.to_f64(signed);
            b.add(biased, bias)
        });
        let ratio = b.div(x, y);
        let whole = b.floor(ratio);
        let biased = b.sub(whole, bias);
        let signed = b.to_i32(biased);
        b.xor(signed, sign)
    };
    if matches!(op, Srem | Urem) {
        let product = b.mul(quotient, divisor);
        return b.sub(dividend, product);
    }
    let (zero, ones) = (b.u32(0), b.i32(-1));
    let is_undefined = b.eq(divisor, zero);
    b.select(is_undefined, ones, quotient)
}

pub(super) fn wide_arith(b: &mut Builder, op: Arith, args: &[Value]) -> Option<Value> {
    let zero = b.u64(0);
    Some(match (op, args) {
        (Neg, &[x]) => wide_arith(b, Sub, &[zero, x])?,
        (Abs, &[x]) => {
            let negated = wide_arith(b, Neg, args)?;
            wide_arith(b, Max, &[x, negated])?
        }
        (Min | Max | Umin | Umax, &[x, y]) => {
            let is_less = wide_arith(b, if matches!(op, Min | Max) { Lt } else { Ult }, args)?;
            if matches!(op, Min | Umin) { b.select(is_less, x, y) } else { b.select(is_less, y, x) }
        }
        (Shl | Shr | Sar, &[x, count]) => wide_shift(b, op, x, count),
        (Add | Sub | Mul | Eq | Ne | Lt | Le | Ult | Ule, &[x, y]) => wide_binary(b, op, x, y),
        _ => return None,
    })
}

pub(super) fn wide_binary(b: &mut Builder, op: Arith, x: Value, y: Value) -> Value {
    let (x_low, x_high, y_low, y_high) = (b.low_half(x), b.high_half(x), b.low_half(y), b.high_half(y));
    let low = b.emitter.arith(
        if op == Lt {
            Ult
        } else if op == Le {
            Ule
        } else {
            op
        },
        &[x_low, y_low],
    );
    match op {
        Add | Sub => {
            let high = b.emitter.arith(op, &[x_high, y_high]);
            let carries = if op == Add { b.ult(low, x_low) } else { b.ult(x_low, y_low) };
            let carried = b.emitter.arith_imm(op, high, 1);
            let high = b.select(carries, carried, high);
            b.join_halves(low, high)
        }
        Mul => {
            let terms = [b.umul_high(x_low, y_low), b.mul(x_low, y_high), b.mul(x_high, y_low)];
            let high = terms[1..].iter().fold(terms[0], |sum, &term| b.add(sum, term));
            b.join_halves(low, high)
        }
        Eq | Ne => {
            let high = b.emitter.arith(op, &[x_high, y_high]);
            if op == Eq { b.and(low, high) } else { b.or(low, high) }
        }
        _ => {
            let high = b.emitter.arith(if matches!(op, Lt | Le) { Lt } else { Ult }, &[x_high, y_high]);
            let is_tied = b.eq(x_high, y_high);
            b.select(is_tied, low, high)
        }
    }
}

/// A 32-bit count that goes below zero is huge, and so shifts everything out.
fn wide_shift(b: &mut Builder, op: Arith, x: Value, count: Value) -> Value {
    let (low, high, word_bits) = (b.low_half(x), b.high_half(x), b.u32(32));
    let (rest, excess) = (b.sub(word_bits, count), b.sub(count, word_bits));
    let (from, to, forward, backward) = if op == Shl { (low, high, Shl, Shr) } else { (high, low, Shr, Shl) };
    let kept = b.emitter.arith(forward, &[to, count]);
    let crossing = b.emitter.arith(backward, &[from, rest]);
    let near = b.or(kept, crossing);
    let far = b.emitter.arith(op, &[from, excess]);
    let is_near = b.ult(count, word_bits);
    let (from, to) = (b.emitter.arith(op, &[from, count]), b.select(is_near, near, far));
    if op == Shl { b.join_halves(from, to) } else { b.join_halves(to, from) }
}
