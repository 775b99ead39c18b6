//! Atomics and barriers.
//!
//! Shared accesses stay in program order, and x86 gives acquire and release for free. Only sequential consistency
//! needs a fence.

use lanes::{Atomic, Type, Value};
use smallvec::smallvec;
use spirv::{MemorySemantics, Op, Scope};
use texel::ImageOperation;

use super::Emitter;
use super::conversions::from_bits;
use super::pointers::Root;
use crate::Stage;
use crate::error::{Result, require};
use crate::module::{Cell, Id, Instruction};

impl Emitter<'_> {
    pub fn atomic(&mut self, inst: Instruction<'_>) -> Result<()> {
        self.found.synchronizes = true;
        let first = if inst.op == Op::AtomicStore { 0 } else { 2 };
        let pointer = self.pointer(inst.word(first)?)?;
        let cell = self.module.number(pointer.pointee)?;
        let only_moves = matches!(inst.op, Op::AtomicLoad | Op::AtomicStore | Op::AtomicExchange);
        let is_scalar = self.module.ty(pointer.pointee)?.cell_count == 1;
        let fits = match cell {
            Cell::Int(32 | 64) => inst.op != Op::AtomicFAddEXT,
            Cell::Float(32 | 64) => only_moves || inst.op == Op::AtomicFAddEXT,
            _ => false,
        };
        require(is_scalar && fits, "an atomic needs a scalar of 32 or 64 bits")?;
        let ty = if cell.bits() == 64 { Type::I64 } else { Type::I32 };
        let (operation, value) = self.atomic_operation(inst, first + 3, pointer.pointee, ty)?;
        let old = match pointer.root {
            Root::Texel { image, handle, coordinates, sample } => {
                require(ty == Type::I32, "an image's atomics have 32 bits")?;
                let sample = image.ty.multisampled.then_some(sample);
                self.change_image(image, handle, ImageOperation::Atomic { coordinates, sample, operation, value })?
            }
            _ if inst.op == Op::AtomicLoad => {
                let address = self.address(&pointer, 0, cell.bytes())?;
                self.b.load(ty, address)
            }
            _ => {
                let address = self.store_address(&pointer, 0, cell.bytes())?;
                if inst.op == Op::AtomicStore {
                    self.b.store(address, value);
                    return self.order_memory(inst.word(2)?);
                }
                self.b.atomic(operation, address, value)
            }
        };
        if inst.op == Op::AtomicStore {
            return Ok(());
        }
        let old = from_bits(self.b, cell, old);
        self.computed(inst, smallvec![old])
    }

    /// The change that an instruction makes, whose value is operand `at`. A load is one that changes nothing.
    fn atomic_operation(&mut self, inst: Instruction<'_>, at: usize, pointee: Id, ty: Type) -> Result<(Atomic, Value)> {
        let mut operand = |at: usize| -> Result<Value> {
            let value = self.flat_as(inst.word(at)?, pointee)?[0];
            Ok(self.b.as_int(value))
        };
        Ok(match inst.op {
            Op::AtomicLoad => (Atomic::Or, self.b.constant(ty, 0)),
            Op::AtomicIIncrement => (Atomic::Add, self.b.constant(ty, 1)),
            Op::AtomicIDecrement => (Atomic::Add, if ty == Type::I64 { self.b.u64(u64::MAX) } else { self.b.i32(-1) }),
            Op::AtomicCompareExchange => (Atomic::CompareExchange(operand(at + 2)?), operand(at + 1)?),
            Op::AtomicISub => {
                let value = operand(at)?;
                (Atomic::Add, self.b.neg(value))
            }
            Op::AtomicIAdd => (Atomic::Add, operand(at)?),
            Op::AtomicFAddEXT => (Atomic::AddFloat, operand(at)?),
            Op::AtomicSMin => (Atomic::MinSigned, operand(at)?),
            Op::AtomicSMax => (Atomic::MaxSigned, operand(at)?),
            Op::AtomicUMin => (Atomic::MinUnsigned, operand(at)?),
            Op::AtomicUMax => (Atomic::MaxUnsigned, operand(at)?),
            Op::AtomicAnd => (Atomic::And, operand(at)?),
            Op::AtomicOr => (Atomic::Or, operand(at)?),
            Op::AtomicXor => (Atomic::Xor, operand(at)?),
            _ => (Atomic::Exchange, operand(at)?),
        })
    }

    fn order_memory(&mut self, semantics: Id) -> Result<()> {
        let bits = self.module.constant_u32(semantics).unwrap_or(u32::MAX);
        if bits & MemorySemantics::SEQUENTIALLY_CONSISTENT.bits() != 0 {
            self.b.fence();
        }
        Ok(())
    }

    /// The lanes of a subgroup are always in step, so only a workgroup has to be waited for.
    pub fn barrier(&mut self, inst: Instruction<'_>) -> Result<()> {
        self.found.synchronizes = true;
        if inst.op == Op::MemoryBarrier {
            return self.order_memory(inst.word(1)?);
        }
        self.order_memory(inst.word(2)?)?;
        if self.module.constant_u32(inst.word(0)?)? < Scope::Subgroup as u32 {
            let has_workgroup = matches!(self.module.stage, Stage::Compute | Stage::TessellationControl);
            require(has_workgroup, "this stage has no workgroup")?;
            self.found.info.has_barriers = true;
            self.environment.barrier(self.b);
        }
        Ok(())
    }
}
