//! Constant folding and exact identities. Each rule makes the expression smaller, so the recursion is shallow.

use crate::arith::{self, Arith, Arith::*, ZERO_BYTE};
use crate::emitter::Emitter;
use crate::ir::{Type, Value};
use crate::program::{BASE, GUARD, Inst, OFFSET, Op};

/// Constants below this move from an address's operands to its displacement.
const MAX_FOLDED_DISPLACEMENT: u64 = 1 << 24;

fn float_one(ty: Type) -> u64 {
    if ty.is_wide() { 1f64.to_bits() } else { 1f32.to_bits().into() }
}

/// All the bits that a number up to `bound` can have.
fn bits_up_to(bound: Option<u64>) -> u64 {
    bound.map_or(u64::MAX, |bound| u64::MAX.checked_shr(bound.leading_zeros()).unwrap_or(0))
}

impl Emitter {
    /// A simpler value that equals `inst`. Failing that, `inst` may be put in a canonical form.
    pub(crate) fn fold(&mut self, inst: &mut Inst) -> Option<Value> {
        let &first = inst.args().first()?;
        let known = self.known(first);
        match inst.op {
            Op::Arith(op) => self.fold_arith(op, inst),
            Op::Any | Op::First | Op::Lane(_) | Op::Shuffle | Op::QuadSwizzle(_) if known.is_some() => Some(first),
            Op::QuadSwizzle([0, 1, 2, 3]) => Some(first),
            Op::Ballot => Some(self.constant(Type::I32, known? * 0xff)),
            Op::MaskToBits => Some(self.constant(Type::I64, known? * self.all_lanes())),
            Op::BitsToMask => {
                let lanes = known? & self.all_lanes();
                (lanes == 0 || lanes == self.all_lanes()).then(|| self.constant(Type::Bool, lanes))
            }
            Op::Lane(lane) if self.program[first].op == Op::LaneIndex => Some(self.constant(Type::I32, lane.into())),
            Op::Load(_) if self.known(inst.args()[GUARD]) == Some(0) => Some(self.constant(inst.ty, 0)),
            _ => {
                self.fold_address(inst);
                None
            }
        }
    }

    fn all_lanes(&self) -> u64 {
        u64::MAX >> (64 - self.program.width)
    }

    fn known(&self, value: Value) -> Option<u64> {
        self.program.as_constant(value)
    }

    /// The operands of `value`, if `op` made it. Missing ones repeat the first.
    fn made_by(&self, value: Value, op: Arith) -> Option<[Value; 3]> {
        let inst = &self.program[value];
        (inst.op == Op::Arith(op))
            .then(|| std::array::from_fn(|index| *inst.args().get(index).unwrap_or(&inst.args()[0])))
    }

    /// The `x` and `constant` of a value that is `op(x, constant)`.
    fn made_with_constant(&self, value: Value, op: Arith) -> Option<(Value, u64)> {
        let [x, constant, _] = self.made_by(value, op)?;
        Some((x, self.known(constant)?))
    }

    fn fold_address(&mut self, inst: &mut Inst) {
        let Some(mut access) = inst.op.access().filter(|access| !access.is_table) else { return };
        for operand in [BASE, OFFSET] {
            let value = inst.args()[operand];
            let (rest, constant) = match self.known(value) {
                Some(constant @ 1..) if operand == OFFSET => (self.constant(self.program[value].ty, 0), constant),
                _ => self.made_with_constant(value, Add).unwrap_or((value, 0)),
            };
            if constant < MAX_FOLDED_DISPLACEMENT
                && u64::from(access.displacement.unsigned_abs()) < MAX_FOLDED_DISPLACEMENT
            {
                access.displacement += constant as i32;
                inst.args_mut()[operand] = rest;
            }
        }
        *inst.op.access_mut().expect("checked above") = access;
    }

    fn fold_arith(&mut self, op: Arith, inst: &mut Inst) -> Option<Value> {
        let ty = self.program[inst.args()[op.typed_operand()]].ty;
        if inst.args().iter().all(|&arg| self.known(arg).is_some()) {
            let bits =
                std::array::from_fn(|index| inst.args().get(index).and_then(|&arg| self.known(arg)).unwrap_or(0));
            return Some(self.constant(inst.ty, arith::evaluate(op, ty, bits)));
        }
        if let [a, b, ..] = *inst.args() {
            let commutes = matches!(op, And | Or | Xor | Eq | Ne | Umin | Umax | SmulHigh | UmulHigh)
                || matches!(op, Add16 | Mul16 | MulHigh16 | MulRound16 | Dot16 | AddSaturate8)
                || (!ty.is_float() && matches!(op, Add | Mul | Min | Max));
            // The order of float operands decides between two NaNs, so it is free only if one cannot be a NaN.
            let is_number = self.known(a).is_some_and(|bits| !arith::is_nan(ty, bits));
            let swap = match (self.known(a), self.known(b)) {
                (_, Some(_)) => false,
                (Some(_), None) => commutes || (is_number && matches!(op, Add | Mul | Fma)),
                (None, None) => commutes && a > b,
            };
            if swap {
                inst.args_mut().swap(0, 1);
            }
        }
        match *inst.args() {
            [a] => self.fold_unary(op, ty, a),
            [a, b] => match self.known(b) {
                Some(constant) => self.fold_with_constant(op, ty, a, constant),
                None => None,
            }
            .or_else(|| self.fold_binary(op, ty, a, b)),
            [condition, a, b] if op == Select => self.fold_select(ty, condition, a, b),
            [a, b, c] if self.known(b) == Some(float_one(ty)) => Some(self.arith(Add, &[a, c])),
            _ => None,
        }
    }

    fn fold_unary(&mut self, op: Arith, ty: Type, a: Value) -> Option<Value> {
        if op.result_type(ty) == ty && matches!(op, AsInt | AsFloat) {
            return Some(a);
        }
        if op == HighHalf && self.possible_bits(a) >> 32 == 0 {
            return Some(self.constant(Type::I32, 0));
        }
        let inner = self.program[a];
        let Op::Arith(inner_op) = inner.op else { return None };
        let x = inner.args()[0];
        let y = *inner.args().last()?;
        Some(match (op, inner_op) {
            (Not, Not) | (Neg, Neg) | (AsInt, AsFloat) | (AsFloat, AsInt) => x,
            (LowHalf, JoinHalves | ZeroExtend | SignExtend) => x,
            (HighHalf, JoinHalves) => y,
            (HighHalf, SignExtend) => self.arith_imm(Sar, x, 31),
            (Abs, Abs) | (Floor | Ceil | Trunc | RoundEven, Floor | Ceil | Trunc | RoundEven) => a,
            (ToI32 | RoundToI32, RoundEven) if ty == Type::F32 => self.arith(RoundToI32, &[x]),
            (ToI32, Trunc) => self.arith(ToI32, &[x]),
            (Not, Eq) => self.arith(Ne, &[x, y]),
            (Not, Ne) => self.arith(Eq, &[x, y]),
            (Not, Ult) => self.arith(Ule, &[y, x]),
            (Not, Ule) => self.arith(Ult, &[y, x]),
            (Not, Lt) if self.program[x].ty.is_integer() => self.arith(Le, &[y, x]),
            (Not, Le) if self.program[x].ty.is_integer() => self.arith(Lt, &[y, x]),
            _ => return None,
        })
    }

    fn fold_with_constant(&mut self, op: Arith, ty: Type, a: Value, constant: u64) -> Option<Value> {
        let possible = self.possible_bits(a);
        let bits = u64::from(ty.bits());
        let is_small = possible < ty.sign_bit() && constant < ty.sign_bit();
        Some(match op {
            And if possible & !constant == 0 => a,
            And if possible & constant == 0 => self.constant(ty, 0),
            Or | Xor | Add16 | Sub16 | AddSaturate8 | Shl | Shr | Sar if constant == 0 => a,
            Or if possible & !constant == 0 => self.constant(ty, constant),
            Xor if constant == ty.all_ones() => self.arith(Not, &[a]),
            AndNot => self.arith_imm(And, a, !constant),
            Mul | Div if ty.is_float() && constant == float_one(ty) => a,
            Div if ty == Type::F32 => {
                // The reciprocal of a power of two is exact, so the product rounds just as the quotient does.
                let reciprocal = f32::from_bits(constant as u32).recip();
                let is_exact = constant & 0x7f_ffff == 0 && reciprocal.is_normal();
                return is_exact.then(|| self.arith_imm(Mul, a, reciprocal.to_bits().into()));
            }
            _ if ty.is_float() => return None,
            Eq | Ne if ty == Type::Bool && (op == Eq) == (constant == 1) => a,
            Eq | Ne if ty == Type::Bool => self.arith(Not, &[a]),
            Eq | Ne if constant & !possible != 0 => self.constant(Type::Bool, (op == Ne).into()),
            Eq | Ne => {
                // A `Bool` that was stored as a number and is now tested.
                let [condition, x, y] = self.made_by(a, Select)?;
                let [x, y] = [self.known(x)?, self.known(y)?].map(|arm| (arm == constant) == (op == Eq));
                let [x, y] = [x, y].map(|arm| self.constant(Type::Bool, arm.into()));
                self.arith(Select, &[condition, x, y])
            }
            Ult if possible < constant || constant == 0 => self.constant(Type::Bool, (constant != 0).into()),
            Ule if possible <= constant => self.constant(Type::Bool, 1),
            Lt if is_small && possible < constant => self.constant(Type::Bool, 1),
            Umin if possible <= constant => a,
            Min if is_small && possible <= constant => a,
            Max if is_small && constant == 0 => a,
            Add | Umax if constant == 0 => a,
            Sub => self.arith_imm(Add, a, constant.wrapping_neg()),
            Mul | Mul16 | Umin if constant == 0 => self.constant(ty, 0),
            Mul if constant.is_power_of_two() => self.arith_imm(Shl, a, constant.trailing_zeros().into()),
            Add | Mul | And | Or | Xor => {
                let (x, inner) = self.made_with_constant(a, op)?;
                self.arith_imm(op, x, arith::evaluate(op, ty, [inner, constant, 0]))
            }
            Shl | Shr if arith::evaluate(op, ty, [possible, constant, 0]) == 0 => self.constant(ty, 0),
            Sar if possible < ty.sign_bit() => self.arith_imm(Shr, a, constant),
            Sar if constant >= bits => self.arith_imm(Sar, a, bits - 1),
            Shl | Shr | Sar => return self.fold_shift(op, ty, a, constant),
            Udiv | Urem | Sdiv | Srem if constant != 0 => return self.divide_by_constant(op, ty, a, constant),
            ShuffleBytes if constant == 0x0302_0100 => a,
            _ => return None,
        })
    }

    fn fold_shift(&mut self, op: Arith, ty: Type, a: Value, count: u64) -> Option<Value> {
        if let Some((x, inner)) = self.made_with_constant(a, op) {
            return Some(self.arith_imm(op, x, inner + count));
        }
        if op == Shl
            && let Some((x, addend)) = self.made_with_constant(a, Add)
        {
            // The constant moves outward, where an address can take it as a displacement.
            let shifted = self.arith_imm(Shl, x, count);
            return Some(self.arith_imm(Add, shifted, addend << count));
        }
        let (x, inner) = self.made_with_constant(a, if op == Shl { Shr } else { Shl })?;
        (op != Sar && inner == count)
            .then(|| self.arith_imm(And, x, arith::evaluate(op, ty, [ty.all_ones(), count, 0])))
    }

    fn divide_by_constant(&mut self, op: Arith, ty: Type, a: Value, divisor: u64) -> Option<Value> {
        let is_unsigned = matches!(op, Udiv | Urem) || (self.possible_bits(a) | divisor) < ty.sign_bit();
        let wants_remainder = matches!(op, Urem | Srem);
        if is_unsigned && divisor.is_power_of_two() {
            let (op, operand) = if wants_remainder { (And, divisor - 1) } else { (Shr, divisor.ilog2().into()) };
            return Some(self.arith_imm(op, a, operand));
        }
        if ty.is_wide() {
            return None;
        }
        Some(if wants_remainder {
            let quotient = self.arith_imm(if is_unsigned { Udiv } else { Sdiv }, a, divisor);
            let product = self.arith_imm(Mul, quotient, divisor);
            self.arith(Sub, &[a, product])
        } else if is_unsigned {
            // Granlund and Montgomery: multiply by a 33-bit reciprocal that was rounded up.
            let shift = divisor.ilog2() + 1;
            let reciprocal = (((1 << shift) - divisor) << 32) / divisor + 1;
            let estimate = self.arith_imm(UmulHigh, a, reciprocal);
            let rest = self.arith(Sub, &[a, estimate]);
            let half_rest = self.arith_imm(Shr, rest, 1);
            let sum = self.arith(Add, &[estimate, half_rest]);
            self.arith_imm(Shr, sum, (shift - 1).into())
        } else {
            let magnitude = self.arith(Abs, &[a]);
            let quotient = self.arith_imm(Udiv, magnitude, (divisor as i32).unsigned_abs().into());
            let signs = self.arith_imm(Xor, a, divisor & ty.sign_bit());
            let negative = self.arith_imm(Sar, signs, 31);
            let flipped = self.arith(Xor, &[quotient, negative]);
            self.arith(Sub, &[flipped, negative])
        })
    }

    fn fold_binary(&mut self, op: Arith, ty: Type, a: Value, b: Value) -> Option<Value> {
        let inverted = |emitter: &Self, value| emitter.made_by(value, Not).map(|[x, ..]| x);
        Some(match op {
            And | Or | Min | Max | Umin | Umax if a == b => a,
            Xor | AndNot if a == b => self.constant(ty, 0),
            Sub if a == b && !ty.is_float() => self.constant(ty, 0),
            Eq | Ne | Lt | Le | Ult | Ule if a == b && !ty.is_float() => {
                self.constant(Type::Bool, matches!(op, Eq | Le | Ule).into())
            }
            Ule if self.known(a) == Some(0) => self.constant(Type::Bool, 1),
            Shl | Shr | Sar | AndNot if self.known(a) == Some(0) => a,
            AndNot if self.known(a) == Some(ty.all_ones()) => self.arith(Not, &[b]),
            AndNot => self.arith(And, &[a, inverted(self, b)?]),
            And if self.known(b).is_none() => match (inverted(self, a), inverted(self, b)) {
                (_, Some(x)) => self.arith(AndNot, &[a, x]),
                (Some(x), _) => self.arith(AndNot, &[b, x]),
                _ => return self.made_by(b, And).is_some_and(|operands| operands.contains(&a)).then_some(b),
            },
            JoinHalves => {
                let [whole, ..] = self.made_by(a, LowHalf)?;
                return (self.made_by(b, HighHalf)?[0] == whole).then_some(whole);
            }
            _ => return None,
        })
    }

    fn fold_select(&mut self, ty: Type, condition: Value, a: Value, b: Value) -> Option<Value> {
        if let Some(known) = self.known(condition) {
            return Some(if known != 0 { a } else { b });
        }
        if a == b {
            return Some(a);
        }
        if let Some([opposite, ..]) = self.made_by(condition, Not) {
            return Some(self.arith(Select, &[opposite, b, a]));
        }
        if ty != Type::Bool {
            return None;
        }
        Some(match (self.known(a), self.known(b)) {
            (Some(1), _) => self.arith(Or, &[condition, b]),
            (Some(_), _) => self.arith(AndNot, &[b, condition]),
            (_, Some(0)) => self.arith(And, &[condition, a]),
            _ => return None,
        })
    }

    pub(crate) fn find_possible_bits(&self, inst: &Inst) -> u64 {
        let of = |index: usize| self.possible_bits(inst.args()[index]);
        let aligned = |zeros: u32| u64::MAX.checked_shl(zeros).unwrap_or(0);
        inst.ty.all_ones()
            & match inst.op {
                Op::Constant(bits) => bits,
                Op::LaneIndex => u64::from(self.program.width - 1),
                Op::Ballot => 0xff,
                Op::Load(access) => u64::MAX >> (64 - 8 * u32::from(access.size_bytes).max(1)),
                Op::Arith(_) if inst.ty.is_float() => u64::MAX,
                Op::Arith(And) => of(0) & of(1),
                Op::Arith(Or | Xor | Min | Max | Umax) => of(0) | of(1),
                Op::Arith(Umin) => bits_up_to(Some(of(0).min(of(1)))),
                Op::Arith(AndNot | ZeroExtend | LowHalf) => of(0),
                Op::Arith(Select) => of(1) | of(2),
                Op::Arith(Add) => bits_up_to(of(0).checked_add(of(1))) & aligned((of(0) | of(1)).trailing_zeros()),
                Op::Arith(Mul) => {
                    bits_up_to(of(0).checked_mul(of(1))) & aligned(of(0).trailing_zeros() + of(1).trailing_zeros())
                }
                Op::Arith(op @ (Shl | Shr)) => {
                    self.known(inst.args()[1]).map_or(u64::MAX, |count| arith::evaluate(op, inst.ty, [of(0), count, 0]))
                }
                Op::Arith(ToHalf) => 0xffff,
                Op::Arith(ShuffleBytes) => {
                    let pattern = (of(1) as u32).to_le_bytes();
                    u32::from_le_bytes(pattern.map(|source| if source == ZERO_BYTE { 0 } else { 0xff })).into()
                }
                _ => u64::MAX,
            }
    }
}
