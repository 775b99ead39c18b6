//! Loads, stores and calls.

use super::Builder;
use crate::arith::Arith;
use crate::ir::{Address, Atomic, Size, Type, Value};
use crate::program::{Access, Inst, Op, TABLE_WORDS, Update};
use crate::routine::HostFunction;

fn size_bytes(size: Size) -> u32 {
    match size {
        Size::Byte => 1,
        Size::Half => 2,
    }
}

impl Builder {
    /// Loads any type but `Bool`.
    pub fn load(&mut self, ty: Type, address: Address) -> Value {
        self.access(Op::Load, ty, address, ty.bits() / 8, &[])
    }

    pub fn load_narrow(&mut self, size: Size, address: Address) -> Value {
        self.access(Op::Load, Type::I32, address, size_bytes(size), &[])
    }

    /// The `I32` at `index`, modulo the length, in a `Constant` table of [`TABLE_WORDS`], whose address has no offset,
    /// guard or lane stride. That is a shuffle, where other varying loads go lane by lane.
    pub fn look_up(&mut self, table: Address, index: Value) -> Value {
        debug_assert!(table.offset.is_none() && table.guard.is_none() && table.lane_stride == 0);
        let index = self.and_imm(index, TABLE_WORDS as u64 - 1);
        let address = table.offset(self.shl_imm(index, 2));
        self.access(|access| Op::Load(Access { is_table: true, ..access }), Type::I32, address, 4, &[])
    }

    /// Where active lanes store to one address, the last lane wins.
    pub fn store(&mut self, address: Address, value: Value) {
        self.access(Op::Store, Type::Bool, address, self.type_of(value).bits() / 8, &[value]);
    }

    pub fn store_narrow(&mut self, size: Size, address: Address, value: Value) {
        self.access(Op::Store, Type::Bool, address, size_bytes(size), &[value]);
    }

    /// Each lane loads `count` (1 to 4) consecutive 32-bit words, as `I32`; the rest of the result is zero. With
    /// varying addresses this is row loads and a transpose, much cheaper than `count` gathers.
    pub fn load_words(&mut self, address: Address, count: usize) -> [Value; 4] {
        assert!((1..=4).contains(&count), "cannot load {count} words");
        let mut words = [self.u32(0); 4];
        if count == 1 {
            words[0] = self.load(Type::I32, address);
            return words;
        }
        let row = self.access(Op::LoadWords, Type::I32, address, 4 * count as u32, &[]);
        for (index, word) in words[..count].iter_mut().enumerate() {
            *word = self.emit(Op::Word(index as u8), Type::I32, &[row]);
        }
        words
    }

    /// Each lane stores up to four 32-bit values side by side: the reverse of `load_words`.
    pub fn store_words(&mut self, address: Address, values: &[Value]) {
        assert!(values.len() <= 4, "cannot store {} words", values.len());
        if !values.is_empty() {
            self.access(Op::Store, Type::Bool, address, 4 * values.len() as u32, values);
        }
    }

    /// Each quad loads the 16 bytes at the address of its first lane, one `I32` for each lane. The memory is
    /// `Constant` or `Private`, the base is uniform, and there is no guard or lane stride.
    pub fn load_quads(&mut self, address: Address) -> Value {
        debug_assert!(address.guard.is_none() && address.lane_stride == 0);
        self.access(Op::LoadQuads, Type::I32, address, 4, &[])
    }

    /// The reverse of `load_quads`, for active lanes, in `Private` memory. Quads go in order, and may share an
    /// address: an inactive lane never undoes what an earlier quad stored.
    pub fn store_quads(&mut self, address: Address, value: Value) {
        debug_assert!(address.guard.is_none() && address.lane_stride == 0);
        self.access(Op::StoreQuads, Type::Bool, address, 4, &[value]);
    }

    /// The memory is `Shared`, and the address is aligned.
    pub fn atomic(&mut self, operation: Atomic, address: Address, value: Value) -> Value {
        let ty = self.type_of(value);
        let (update, expected) = match operation {
            Atomic::Add => (Update::Combine(Arith::Add), value),
            Atomic::AddFloat => (Update::AddFloat, value),
            Atomic::And => (Update::Combine(Arith::And), value),
            Atomic::Or => (Update::Combine(Arith::Or), value),
            Atomic::Xor => (Update::Combine(Arith::Xor), value),
            Atomic::MinSigned => (Update::Combine(Arith::Min), value),
            Atomic::MaxSigned => (Update::Combine(Arith::Max), value),
            Atomic::MinUnsigned => (Update::Combine(Arith::Umin), value),
            Atomic::MaxUnsigned => (Update::Combine(Arith::Umax), value),
            Atomic::Exchange => (Update::Exchange, value),
            Atomic::CompareExchange(expected) => (Update::CompareExchange, expected),
        };
        self.access(|access| Op::Atomic(access, update), ty, address, ty.bits() / 8, &[value, expected])
    }

    /// Orders this thread's earlier stores before its later loads.
    pub fn fence(&mut self) {
        self.effect(Op::Fence, &[]);
    }

    /// Calls `function` once, if any lane is active, with uniform `I64` arguments (missing ones are zero), and gives
    /// its uniform `I64` result. It may read and write any `Private` or `Shared` memory.
    pub fn call(&mut self, function: HostFunction, arguments: &[Value]) -> Value {
        let mut all = [self.u64(0); 4];
        all[..arguments.len()].copy_from_slice(arguments);
        self.emit(Op::Call(function as usize), Type::I64, &all)
    }

    pub(crate) fn access(
        &mut self,
        op: impl FnOnce(Access) -> Op,
        ty: Type,
        address: Address,
        size_bytes: u32,
        values: &[Value],
    ) -> Value {
        let Address { memory, base, offset, displacement, lane_stride, guard } = address;
        let offset = offset.unwrap_or_else(|| self.u32(0));
        let guard = guard.unwrap_or_else(|| self.bool(true));
        debug_assert_eq!(self.type_of(offset), Type::I32, "the type of an offset");
        let is_checked = self.as_constant(guard) != Some(1);
        let access =
            Access { memory, is_checked, is_table: false, size_bytes: size_bytes as u8, displacement, lane_stride };
        let mut inst = Inst::new(op(access), ty, &[base, offset, guard]);
        values.iter().for_each(|&value| inst.push(value));
        self.emitter.emit(inst)
    }
}
