//! Bound descriptor sets and push constants: as the queue keeps them, and as routines read them.

use lanes::{Address, Builder, Type, Value};
use smallvec::SmallVec;
use spirv_vs::Layout;

use crate::arena::Arena;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BufferRange {
    pub address: u64,
    pub size_bytes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BindPoint {
    Graphics,
    Compute,
}

/// Stands in for a set that was never bound: null descriptors, and zero offsets.
static UNBOUND: [u64; 8192] = [0; 8192];

/// The sets of one bind point.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sets {
    memory: [BufferRange; Layout::MAX_SETS],
    dynamic_offsets: [SmallVec<[u32; 4]>; Layout::MAX_SETS],
}

impl Sets {
    pub fn bind(&mut self, index: usize, memory: BufferRange, dynamic_offsets: &[u32]) {
        self.memory[index] = memory;
        self.dynamic_offsets[index] = SmallVec::from_slice(dynamic_offsets);
    }

    /// The key at `offset_bytes` in a set; past its end, that of a null descriptor.
    #[allow(unsafe_code)]
    pub fn key(&self, set: u32, offset_bytes: u32) -> u64 {
        let memory = self.memory[set as usize];
        if u64::from(offset_bytes) + 8 > memory.size_bytes {
            return 0;
        }
        // SAFETY: the bytes are inside the set, and the callers of `draw` and `dispatch` keep the sets in use alive.
        unsafe { ((memory.address + u64::from(offset_bytes)) as *const u64).read_unaligned() }
    }

    /// Zero if the set has no such offset.
    pub fn dynamic_offset(&self, set: u32, position: u32) -> u32 {
        self.dynamic_offsets[set as usize].get(position as usize).copied().unwrap_or(0)
    }

    /// The address of the table that routines read: each set's address, then that of its dynamic offsets.
    pub fn snapshot(&self, arena: &mut Arena) -> u64 {
        let mut table = [UNBOUND.as_ptr() as u64; 2 * Layout::MAX_SETS];
        for (set, (memory, offsets)) in self.memory.iter().zip(&self.dynamic_offsets).enumerate() {
            if memory.address != 0 {
                table[set] = memory.address;
            }
            if !offsets.is_empty() {
                table[Layout::MAX_SETS + set] = arena.copy(bytemuck::cast_slice(offsets));
            }
        }
        arena.copy(bytemuck::cast_slice(&table))
    }
}

/// What every routine with a shader in it takes as its first two parameters.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Resources {
    /// From [`Sets::snapshot`].
    pub set_table: u64,
    pub push_constants: u64,
}

pub(crate) fn emit_set_address(b: &mut Builder, set: u32) -> Value {
    let table = b.param(0);
    b.load(Type::I64, Address::field(table, 8 * set as usize))
}

pub(crate) fn emit_dynamic_offsets_address(b: &mut Builder, set: u32) -> Value {
    emit_set_address(b, Layout::MAX_SETS as u32 + set)
}

pub(crate) fn emit_push_constants_address(b: &mut Builder) -> Value {
    b.param(1)
}

/// The resource methods of a [`spirv_vs::Environment`] whose field `specialiser` is a `&mut Specialiser`.
macro_rules! resource_methods {
    () => {
        fn descriptor_set(&mut self, b: &mut lanes::Builder, set: u32) -> lanes::Value {
            $crate::bindings::emit_set_address(b, set)
        }

        fn dynamic_offsets(&mut self, b: &mut lanes::Builder, set: u32) -> lanes::Value {
            $crate::bindings::emit_dynamic_offsets_address(b, set)
        }

        fn push_constants(&mut self, b: &mut lanes::Builder) -> lanes::Value {
            $crate::bindings::emit_push_constants_address(b)
        }

        fn descriptor_key(&mut self, set: u32, offset_bytes: u32) -> Option<u64> {
            self.specialiser.descriptor_key(set, offset_bytes)
        }

        fn image_routines(&self) -> &texel::RoutineCache {
            &self.specialiser.engine.image_routines
        }
    };
}
pub(crate) use resource_methods;
