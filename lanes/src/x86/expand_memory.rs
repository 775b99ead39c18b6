//! Rewrites accesses so that selection meets only a uniform base, and a guard only on a whole-vector access.
//!
//! Elsewhere a false guard is turned into an address where the access is harmless. With that, a varying offset may
//! become an `I64`.

use std::sync::atomic::AtomicU64;

use super::expand::{Expander, wide_binary};
use super::machine::Level;
use crate::arith::Arith;
use crate::builder::Builder;
use crate::ir::{Memory, Type, Value};
use crate::program::{Access, BASE, DATA, GUARD, Inst, OFFSET, Op, TABLE_WORDS};

const ZEROS_BYTES: usize = 1 << 16;

/// What loads read when their guard is false. It is never written: being atomic keeps it out of the file.
static ZEROS: [AtomicU64; ZEROS_BYTES / 8] = [const { AtomicU64::new(0) }; ZEROS_BYTES / 8];

/// Whether one instruction can do an access whose start is uniform.
pub(super) fn is_whole_vector(level: Level, op: Op, is_guarded: bool) -> bool {
    let (Op::Load(access) | Op::Store(access)) = op else { return false };
    access.lane_stride == access.size_bytes.into()
        && match access.size_bytes {
            4 => true,
            1 | 2 => level == Level::Avx512 || (matches!(op, Op::Load(_)) && !is_guarded),
            _ => false,
        }
}

fn with_address(mut inst: Inst, access: Access, address: [Value; 3]) -> Inst {
    *inst.op.access_mut().expect("a memory operation") = access;
    inst.args_mut()[..DATA].copy_from_slice(&address);
    inst
}

impl Expander {
    pub fn quads(&self, b: &mut Builder, inst: &Inst) -> Value {
        let args = inst.args();
        let mut expanded = match inst.op {
            Op::LoadQuads(access) => Inst::new(Op::LoadQuadsAt(access), inst.ty, &[]),
            Op::StoreQuads(access) => Inst::new(Op::StoreQuadsAt(access), inst.ty, &args[GUARD..]),
            _ => unreachable!("not an access by quads"),
        };
        for lane in (0..b.width() as u8).step_by(4) {
            let offset = word_in_lane(b, args[OFFSET], lane);
            let offset = b.sign_extend(offset);
            expanded.push(b.add(args[BASE], offset));
        }
        b.emitter.append(expanded)
    }

    pub fn access(&self, b: &mut Builder, inst: Inst, uniform: &[bool]) -> Value {
        let access = inst.op.access().expect("a memory operation");
        // Lanes that share `Private` memory are reading texels, which seldom lie in a simple pattern.
        let may_be_simple = match access.memory {
            Memory::Constant => false,
            Memory::Private => access.lane_stride != 0 || matches!(inst.op, Op::Store(_)),
            Memory::ReadOnly | Memory::Shared => true,
        };
        match (uniform[BASE], uniform[OFFSET]) {
            (true, true) => self.uniform_start(b, inst, uniform[GUARD]),
            (true, false) if access.is_table => {
                let index = b.shr_imm(inst.args()[OFFSET], 2);
                let in_first_half = b.emitter.possible_bits(inst.args()[OFFSET]) < 4 * TABLE_WORDS as u64 / 2;
                let op = Op::Lookup { displacement: access.displacement, in_first_half };
                b.emit(op, Type::I32, &[inst.args()[BASE], index])
            }
            (true, false) if self.optimise && may_be_simple && access.size_bytes == 4 => {
                self.try_simple_patterns(b, inst, uniform)
            }
            _ => self.scattered(b, inst, uniform[BASE], uniform[GUARD]),
        }
    }

    /// Offsets often turn out equal or consecutive, and testing for that costs a tenth of a scattered access.
    fn try_simple_patterns(&self, b: &mut Builder, inst: Inst, uniform: &[bool]) -> Value {
        let access = inst.op.access().expect("a memory operation");
        let [base, offset, guard] = [BASE, OFFSET, GUARD].map(|operand| inst.args()[operand]);
        let is_load = matches!(inst.op, Op::Load(_));
        let steps: &[u32] = match access.lane_stride {
            0 if is_load => &[4, 0],
            0 => &[4],
            4 => &[0],
            _ => &[],
        };
        let (zero, lane) = (b.constant(inst.ty, 0), b.lane_index());
        let result = b.var(inst.ty);
        let done = b.begin_block();
        let first = b.emit(Op::Lane(0), Type::I32, &[offset]);
        let distance = b.sign_extend(first);
        let start = b.add(base, distance);
        let all_lanes = b.bool(true);
        let firsts = b.emit(Op::First, Type::I32, &[offset, all_lanes]);
        let deltas = b.sub(offset, firsts);
        for &step in steps {
            let expected = b.mul_imm(lane, step.into());
            let differs = b.ne(deltas, expected);
            let differs = b.and(differs, guard);
            let any_differs = b.emit(Op::Any, Type::Bool, &[differs]);
            let matches = b.not(any_differs);
            b.begin_if(matches);
            let access = Access { lane_stride: access.lane_stride + step, is_checked: true, ..access };
            let is_one_address = access.lane_stride == 0;
            let lanes = if is_one_address { b.emit(Op::Any, Type::Bool, &[guard]) } else { guard };
            let simple = with_address(inst, access, [start, b.u32(0), lanes]);
            let value = self.uniform_start(b, simple, is_one_address || uniform[GUARD]);
            if is_load {
                let value = if is_one_address { b.select(guard, value, zero) } else { value };
                b.set(result, value);
            }
            b.branch(done);
            b.end();
        }
        let value = self.scattered(b, inst, true, uniform[GUARD]);
        if is_load {
            b.set(result, value);
        }
        b.end();
        b.get(result)
    }

    fn uniform_start(&self, b: &mut Builder, mut inst: Inst, has_uniform_guard: bool) -> Value {
        let [base, offset, guard] = [BASE, OFFSET, GUARD].map(|operand| inst.args()[operand]);
        let is_guarded = b.as_constant(guard) != Some(1);
        match inst.op {
            _ if !is_guarded => b.emitter.append(inst),
            _ if !is_whole_vector(self.level, inst.op, true) => self.scattered(b, inst, true, has_uniform_guard),
            Op::Store(access)
                if self.level == Level::Avx2 && access.memory == Memory::Private && !access.is_checked =>
            {
                // AVX2's masked store is microcoded on AMD.
                let address = [base, offset, b.bool(true)];
                let old = b.emitter.append(Inst::new(Op::Load(access), b.type_of(inst.args()[DATA]), &address));
                inst.args_mut()[DATA] = b.select(guard, inst.args()[DATA], old);
                b.emitter.append(with_address(inst, access, address))
            }
            _ => b.emitter.append(inst),
        }
    }

    /// A base with which the access, at offset zero and with no lane stride, is harmless.
    fn harmless_base(&self, b: &mut Builder, op: Op, access: Access) -> Value {
        let displacement = i64::from(access.displacement);
        if let Op::Store(_) = op {
            let sink = b.emit(self.sink, Type::I64, &[]);
            return b.add_imm(sink, -displacement);
        }
        // Loads that differ only in a small displacement get the same base.
        let is_near = (0..ZEROS_BYTES as i64 - 16).contains(&displacement);
        let zeros = b.u64(ZEROS.as_ptr().expose_provenance() as u64);
        b.add_imm(zeros, if is_near { 0 } else { -displacement })
    }

    fn scattered(&self, b: &mut Builder, inst: Inst, has_uniform_base: bool, has_uniform_guard: bool) -> Value {
        let mut access = inst.op.access().expect("a memory operation");
        let [mut base, mut offset, guard] = [BASE, OFFSET, GUARD].map(|operand| inst.args()[operand]);
        let is_guarded = b.as_constant(guard) != Some(1);
        let harmless = self.harmless_base(b, inst.op, access);
        if has_uniform_base && has_uniform_guard && access.lane_stride == 0 {
            let zero = b.u32(0);
            (base, offset) = (b.select(guard, base, harmless), b.select(guard, offset, zero));
        } else if is_guarded || !has_uniform_base {
            let high = b.sar_imm(offset, 31);
            offset = b.join_halves(offset, high);
            if access.lane_stride != 0 {
                let lane = b.lane_index();
                let distance = b.mul_imm(lane, std::mem::take(&mut access.lane_stride).into());
                let distance = b.zero_extend(distance);
                offset = wide_sum(b, offset, distance);
            }
            if !has_uniform_base {
                (base, offset) = (b.u64(0), wide_sum(b, base, offset));
            }
            let to_harmless = b.sub(harmless, base);
            offset = b.select(guard, offset, to_harmless);
        }
        let address = [base, offset, b.bool(true)];
        b.emitter.append(with_address(inst, access, address))
    }
}

/// Offsets often come straight from a list. Reading that again is quicker than taking a vector apart.
fn word_in_lane(b: &mut Builder, mut words: Value, mut lane: u8) -> Value {
    if let Op::QuadSwizzle(pattern) = b.emitter.program[words].op {
        (words, lane) = (b.emitter.program[words].args()[0], lane & !3 | pattern[usize::from(lane & 3)]);
    }
    let source = b.emitter.program[words];
    match source.op {
        Op::Load(access @ Access { memory: Memory::Constant, lane_stride: 4, .. })
            if [OFFSET, GUARD].map(|operand| b.as_constant(source.args()[operand])) == [Some(0), Some(1)] =>
        {
            let displacement = access.displacement + 4 * i32::from(lane);
            b.emit(Op::Load(Access { displacement, lane_stride: 0, ..access }), Type::I32, source.args())
        }
        _ => b.emit(Op::Lane(lane), Type::I32, &[words]),
    }
}

fn wide_sum(b: &mut Builder, x: Value, y: Value) -> Value {
    if b.as_constant(x) == Some(0) || b.as_constant(y) == Some(0) {
        b.add(x, y)
    } else {
        wide_binary(b, Arith::Add, x, y)
    }
}
