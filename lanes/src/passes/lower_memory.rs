//! Puts the mask of active lanes into an access's guard, and gives the access its cheapest form.

use super::Expand;
use super::uniformity::Shape;
use crate::builder::Builder;
use crate::ir::{Memory, Type, Value};
use crate::program::{Access, BASE, DATA, GUARD, Inst, MAX_ARGS, OFFSET, Op};

/// Linear offsets with steps up to this become lane strides, which must not overflow across a vector.
const MAX_LINEAR_STEP: i32 = 1 << 16;

#[derive(Clone, Copy)]
pub(super) struct Operands {
    pub inst: Inst,
    pub shapes: [Shape; MAX_ARGS],
}

impl Operands {
    /// The step of an offset that can become a lane stride.
    pub fn linear_step(&self) -> Option<u32> {
        let Shape::Linear(step @ 1..=MAX_LINEAR_STEP) = self.shapes[OFFSET] else { return None };
        (!matches!(self.inst.op, Op::LoadQuads(_) | Op::StoreQuads(_))).then_some(step as u32)
    }

    pub fn use_lane_stride(&mut self, first_offset: Value, step: u32) {
        self.replace(OFFSET, first_offset, Shape::Uniform);
        self.access().lane_stride += step;
    }

    fn is_uniform(&self, operand: usize) -> bool {
        self.shapes[operand] == Shape::Uniform
    }

    fn replace(&mut self, operand: usize, value: Value, shape: Shape) {
        self.inst.args_mut()[operand] = value;
        self.shapes[operand] = shape;
    }

    fn access(&mut self) -> &mut Access {
        self.inst.op.access_mut().expect("a memory operation")
    }

    fn emit(self, b: &mut Builder, expand: Expand) -> Value {
        let uniform = self.shapes.map(|shape| shape == Shape::Uniform);
        expand(b, &self.inst, &uniform).unwrap_or_else(|| b.emitter.append(self.inst))
    }
}

/// Gives the result, or the words of a `LoadWords`. Where the access is uniform, some lane is active.
pub(super) fn lower(b: &mut Builder, mut operands: Operands, mask: Value, expand: Expand) -> [Value; 4] {
    let op = operands.inst.op;
    let was_uniform = (0..operands.inst.args().len()).all(|operand| operands.is_uniform(operand))
        && operands.access().lane_stride == 0;
    let needs_mask = match op {
        Op::Load(access) | Op::LoadWords(access) => {
            matches!(access.memory, Memory::ReadOnly | Memory::Shared) && !was_uniform
        }
        Op::Store(_) => !was_uniform,
        _ => op.has_side_effect(),
    };
    if needs_mask && b.as_constant(mask) != Some(1) {
        let guard = b.and(operands.inst.args()[GUARD], mask);
        operands.replace(GUARD, guard, Shape::Varying);
    }
    let has_uniform_start = operands.is_uniform(BASE) && operands.is_uniform(OFFSET);
    if has_uniform_start {
        let offset = b.sign_extend(operands.inst.args()[OFFSET]);
        let base = b.add(operands.inst.args()[BASE], offset);
        operands.replace(BASE, base, Shape::Uniform);
        operands.replace(OFFSET, b.u32(0), Shape::Uniform);
    }
    let is_one_address = has_uniform_start && operands.access().lane_stride == 0;
    let mut results = [b.u32(0); 4];
    match op {
        Op::Load(_) if is_one_address => results[0] = load_one_address(b, operands, expand),
        Op::LoadWords(access) => {
            let row = (!is_one_address).then(|| operands.emit(b, expand));
            for (index, result) in results[..usize::from(access.size_bytes / 4)].iter_mut().enumerate() {
                *result = match row {
                    Some(row) => b.emitter.append(Inst::new(Op::Word(index as u8), Type::I32, &[row])),
                    None => {
                        operands.inst.op = Op::Load(word_of(access, index));
                        load_one_address(b, operands, expand)
                    }
                };
            }
        }
        Op::Store(access) if was_uniform && operands.inst.args().len() > DATA + 1 => {
            let (address, words) = operands.inst.args().split_at(DATA);
            for (index, &word) in words.iter().enumerate() {
                let mut inst = Inst::new(Op::Store(word_of(access, index)), Type::Bool, address);
                inst.push(word);
                Operands { inst, ..operands }.emit(b, expand);
            }
        }
        _ => results[0] = operands.emit(b, expand),
    }
    results
}

fn word_of(access: Access, index: usize) -> Access {
    Access { size_bytes: 4, displacement: access.displacement + 4 * index as i32, ..access }
}

fn load_one_address(b: &mut Builder, mut operands: Operands, expand: Expand) -> Value {
    if operands.is_uniform(GUARD) {
        return operands.emit(b, expand);
    }
    let guard = operands.inst.args()[GUARD];
    operands.replace(GUARD, b.emit(Op::Any, Type::Bool, &[guard]), Shape::Uniform);
    let loaded = operands.emit(b, expand);
    let zero = b.constant(operands.inst.ty, 0);
    b.select(guard, loaded, zero)
}
