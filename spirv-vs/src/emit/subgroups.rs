//! Subgroup operations. Helper invocations take part in all of them.

use lanes::{Builder, SUBGROUP_SIZE, Value, math};
use smallvec::smallvec;
use spirv::{BuiltIn, GroupOperation, Op};

use super::Emitter;
use super::floats::extreme_number;
use super::values::{Binary, Numbers, Values, extend_sign, float_like, int_like, narrow};
use crate::Stage;
use crate::error::{Result, decode, malformed, require, unsupported};
use crate::module::{Cell, Id, Instruction};

const ALL_INVOCATIONS: u64 = (1 << SUBGROUP_SIZE) - 1;

/// How an arithmetic operation combines two values of the same type as `like`, and the value that changes nothing.
fn arithmetic(b: &mut Builder, op: Op, cell: Cell, like: Value) -> Result<(Binary, Value)> {
    use Op::*;
    let most_signed = (cell.mask() >> 1) as i64;
    let (int, float) = (int_like, float_like);
    Ok(match (op, cell) {
        (GroupNonUniformIAdd, Cell::Int(_)) => (Builder::add, int(b, like, 0)),
        (GroupNonUniformIMul, Cell::Int(_)) => (Builder::mul, int(b, like, 1)),
        (GroupNonUniformSMin, Cell::Int(_)) => (Builder::min, int(b, like, most_signed)),
        (GroupNonUniformSMax, Cell::Int(_)) => (Builder::max, int(b, like, !most_signed)),
        (GroupNonUniformUMin, Cell::Int(_)) => (Builder::umin, int(b, like, -1)),
        (GroupNonUniformUMax, Cell::Int(_)) => (Builder::umax, int(b, like, 0)),
        (GroupNonUniformBitwiseAnd, Cell::Int(_)) => (Builder::and, int(b, like, -1)),
        (GroupNonUniformBitwiseOr, Cell::Int(_)) => (Builder::or, int(b, like, 0)),
        (GroupNonUniformBitwiseXor, Cell::Int(_)) => (Builder::xor, int(b, like, 0)),
        (GroupNonUniformFAdd, Cell::Float(_)) => (Builder::add, float(b, like, 0.0)),
        (GroupNonUniformFMul, Cell::Float(_)) => (Builder::mul, float(b, like, 1.0)),
        (GroupNonUniformFMin, Cell::Float(_)) => {
            (|b, x, y| extreme_number(b, Builder::min, [x, y]), float(b, like, f64::INFINITY))
        }
        (GroupNonUniformFMax, Cell::Float(_)) => {
            (|b, x, y| extreme_number(b, Builder::max, [x, y]), float(b, like, f64::NEG_INFINITY))
        }
        (GroupNonUniformLogicalAnd, Cell::Bool) => (Builder::and, b.bool(true)),
        (GroupNonUniformLogicalOr, Cell::Bool) => (Builder::or, b.bool(false)),
        (GroupNonUniformLogicalXor, Cell::Bool) => (Builder::xor, b.bool(false)),
        _ => return Err(malformed("an operand has a wrong type")),
    })
}

impl Emitter<'_> {
    pub fn subgroup_invocation(&mut self) -> Value {
        self.found.info.has_subgroup_operations = true;
        let lane = self.b.lane_index();
        self.b.and_imm(lane, (SUBGROUP_SIZE - 1).into())
    }

    pub fn subgroup_mask(&mut self, built_in: BuiltIn) -> Value {
        let (invocation, b) = (self.subgroup_invocation(), &mut *self.b);
        let (from_first, inverted) = match built_in {
            BuiltIn::SubgroupEqMask => (1, false),
            BuiltIn::SubgroupGeMask => (-1, false),
            BuiltIn::SubgroupGtMask => (-2, false),
            BuiltIn::SubgroupLtMask => (-1, true),
            _ => (-2, true),
        };
        let from_first = b.i32(from_first);
        let moved = b.shl(from_first, invocation);
        let mask = if inverted { b.not(moved) } else { moved };
        b.and_imm(mask, ALL_INVOCATIONS)
    }

    pub fn subgroup(&mut self, inst: Instruction<'_>) -> Result<()> {
        use Op::*;
        self.found.info.has_subgroup_operations = true;
        let has_no_scope = matches!(
            inst.op,
            SubgroupBallotKHR
                | SubgroupFirstInvocationKHR
                | SubgroupAllKHR
                | SubgroupAnyKHR
                | SubgroupAllEqualKHR
                | SubgroupReadInvocationKHR
        );
        let inst_operands = inst.rest(if has_no_scope { 2 } else { 3 });
        let operands = Instruction { operands: inst_operands, ..inst };
        let values = match inst.op {
            GroupNonUniformElect => {
                let (first, invocation) = (self.first_active(), self.subgroup_invocation());
                smallvec![self.b.eq(first, invocation)]
            }
            GroupNonUniformAll
            | SubgroupAllKHR
            | GroupNonUniformAny
            | SubgroupAnyKHR
            | GroupNonUniformAllEqual
            | SubgroupAllEqualKHR => {
                smallvec![self.vote(operands)?]
            }
            GroupNonUniformBallot | SubgroupBallotKHR => {
                let (condition, zero) = (self.bools(operands.word(0)?)?[0], self.b.u32(0));
                smallvec![self.b.ballot(condition), zero, zero, zero]
            }
            GroupNonUniformInverseBallot
            | GroupNonUniformBallotBitExtract
            | GroupNonUniformBallotBitCount
            | GroupNonUniformBallotFindLSB
            | GroupNonUniformBallotFindMSB => smallvec![self.read_ballot(operands)?],
            op if (GroupNonUniformIAdd as u32..=GroupNonUniformLogicalXor as u32).contains(&(op as u32)) => {
                self.reduce(operands)?
            }
            _ => {
                let (values, source) = (self.numbers(operands.word(0)?)?.values, self.source_invocation(operands)?);
                values.into_iter().map(|value| self.b.shuffle(value, source)).collect()
            }
        };
        self.computed(inst, values)
    }

    fn first_active(&mut self) -> Value {
        let yes = self.b.bool(true);
        let active = self.b.ballot(yes);
        math::trailing_zeros(self.b, active)
    }

    fn vote(&mut self, operands: Instruction<'_>) -> Result<Value> {
        let is_any = matches!(operands.op, Op::GroupNonUniformAny | Op::SubgroupAnyKHR);
        let holds = if matches!(operands.op, Op::GroupNonUniformAllEqual | Op::SubgroupAllEqualKHR) {
            let (values, first, yes) =
                (self.numbers(operands.word(0)?)?.values, self.first_active(), self.b.bool(true));
            values.into_iter().fold(yes, |so_far, value| {
                let model = self.b.shuffle(value, first);
                let equal = self.b.eq(value, model);
                self.b.and(so_far, equal)
            })
        } else {
            self.bools(operands.word(0)?)?[0]
        };
        let decisive = if is_any { holds } else { self.b.not(holds) };
        let ballot = self.b.ballot(decisive);
        let nobody = self.equals(ballot, 0);
        Ok(if is_any { self.b.not(nobody) } else { nobody })
    }

    fn ballot_bits(&mut self, id: Id) -> Result<Value> {
        let first_word = self.index(id)?;
        Ok(self.b.and_imm(first_word, ALL_INVOCATIONS))
    }

    fn read_ballot(&mut self, operands: Instruction<'_>) -> Result<Value> {
        if operands.op == Op::GroupNonUniformBallotBitCount {
            let bits = self.ballot_bits(operands.word(1)?)?;
            let counted = match decode("group operation", operands.word(0)?, GroupOperation::from_u32)? {
                GroupOperation::Reduce => bits,
                GroupOperation::InclusiveScan => self.subgroup_mask(BuiltIn::SubgroupLeMask),
                GroupOperation::ExclusiveScan => self.subgroup_mask(BuiltIn::SubgroupLtMask),
                other => return Err(unsupported("group operation", other)),
            };
            let bits = self.b.and(bits, counted);
            return Ok(math::count_ones(self.b, bits));
        }
        let bits = self.ballot_bits(operands.word(0)?)?;
        let index = match operands.op {
            Op::GroupNonUniformBallotFindLSB => return Ok(math::trailing_zeros(self.b, bits)),
            Op::GroupNonUniformBallotFindMSB => {
                let (last_bit, zeros) = (self.b.u32(u32::BITS - 1), math::leading_zeros(self.b, bits));
                return Ok(self.b.sub(last_bit, zeros));
            }
            Op::GroupNonUniformInverseBallot => self.subgroup_invocation(),
            _ => self.index(operands.word(1)?)?,
        };
        let moved = self.b.shr(bits, index);
        let bit = self.b.and_imm(moved, 1);
        Ok(self.equals(bit, 1))
    }

    /// The invocation that a broadcast, shuffle, rotation or quad operation reads.
    fn source_invocation(&mut self, operands: Instruction<'_>) -> Result<Value> {
        use Op::*;
        if matches!(operands.op, GroupNonUniformBroadcastFirst | SubgroupFirstInvocationKHR) {
            return Ok(self.first_active());
        }
        let is_quad = matches!(operands.op, GroupNonUniformQuadBroadcast | GroupNonUniformQuadSwap);
        self.found.info.needs_helpers |= is_quad && self.module.stage == Stage::Fragment;
        let (own, given) = (self.subgroup_invocation(), self.index(operands.word(1)?)?);
        let (cluster, source) = match operands.op {
            GroupNonUniformShuffleXor => return Ok(self.b.xor(own, given)),
            GroupNonUniformShuffleUp => return Ok(self.b.sub(own, given)),
            GroupNonUniformShuffleDown => return Ok(self.b.add(own, given)),
            GroupNonUniformQuadSwap => {
                let flipped_bits = self.b.add_imm(given, 1);
                return Ok(self.b.xor(own, flipped_bits));
            }
            GroupNonUniformQuadBroadcast => (4, given),
            GroupNonUniformRotateKHR => (self.cluster_size(operands.rest(2))?, self.b.add(own, given)),
            _ => return Ok(given),
        };
        let within = self.b.u32(cluster - 1);
        let (start, position) = (self.b.and_not(own, within), self.b.and(source, within));
        Ok(self.b.or(start, position))
    }

    fn cluster_size(&self, operand: &[Id]) -> Result<u32> {
        let size = operand.first().map_or(Ok(SUBGROUP_SIZE), |&id| self.module.constant_u32(id))?;
        require(size.is_power_of_two(), "a cluster's size is a power of two")?;
        Ok(size.min(SUBGROUP_SIZE))
    }

    /// Reductions and scans, in three steps. Inactive invocations hold the identity and pass partial results on.
    fn reduce(&mut self, operands: Instruction<'_>) -> Result<Values> {
        use GroupOperation::{ClusteredReduce, ExclusiveScan, InclusiveScan, Reduce};
        let operation = decode("group operation", operands.word(0)?, GroupOperation::from_u32)?;
        if !matches!(operation, Reduce | ClusteredReduce | InclusiveScan | ExclusiveScan) {
            return Err(unsupported("group operation", operation));
        }
        let (Numbers { cell, values }, cluster) =
            (self.numbers(operands.word(1)?)?, self.cluster_size(operands.rest(2))?);
        let is_signed = matches!(operands.op, Op::GroupNonUniformSMin | Op::GroupNonUniformSMax);
        let (own, b) = (self.subgroup_invocation(), &mut *self.b);
        let ((combine, identity), active) = (arithmetic(b, operands.op, cell, values[0])?, b.active());
        let from_below = |b: &mut Builder, value: Value, distance: Value| {
            let (source, exists) = (b.sub(own, distance), b.uge(own, distance));
            let below = b.shuffle(value, source);
            b.select(exists, below, identity)
        };
        let component = |value| {
            let value = if is_signed { extend_sign(b, cell, value) } else { value };
            let mut partial = b.select(active, value, identity);
            for step in 0..cluster.ilog2() {
                let distance = b.u32(1 << step);
                partial = if matches!(operation, Reduce | ClusteredReduce) {
                    // Both partners combine in the same order, so all get the same zero or NaN.
                    let sources = [b.and_not(own, distance), b.or(own, distance)];
                    let [low, high] = sources.map(|source| b.shuffle(partial, source));
                    combine(b, low, high)
                } else {
                    let below = from_below(b, partial, distance);
                    combine(b, below, partial)
                };
                if cell.is_float() {
                    partial = narrow(b, cell, partial);
                }
            }
            let one = b.u32(1);
            if operation == ExclusiveScan { from_below(b, partial, one) } else { partial }
        };
        Ok(values.into_iter().map(component).collect())
    }
}
