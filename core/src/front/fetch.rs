//! Vertex fetch (Vulkan spec, `fxvertex-input-address-calculation`). Routines are specialised on formats and input
//! rates; addresses, strides and divisors come from a table. Each attribute is bounds-checked on its own.

use std::mem::offset_of;

use lanes::{Address, Builder, Memory, Type, Value};
use smallvec::SmallVec;
use spirv_vs::{Info, Slot};
use texel::Format;

use crate::arena::Arena;
use crate::bindings::BufferRange;
use crate::state::{MAX_VERTEX_BINDINGS, VertexInput};

/// Offsets are signed, so they count from this far into the buffer, to reach 4 GiB.
const OFFSET_BIAS: u32 = 1 << 31;

/// What an attribute reads when its buffer is null, or too small for even one element.
static ZERO_ELEMENT: [u64; 4] = [0; 4];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Rate {
    Vertex,
    Instance,
    DividedInstance,
}

/// What a routine knows of an attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct AttributeKey {
    pub location: u8,
    pub format: Format,
    pub rate: Rate,
}

pub(super) type AttributeKeys = SmallVec<[AttributeKey; 8]>;

#[derive(Clone, Copy, Debug)]
struct Placement {
    binding: u32,
    offset_bytes: u32,
    element_bytes: u32,
    stride_bytes: u32,
    divisor: u32,
}

/// One attribute's row of the table that routines read.
#[derive(Clone, Copy)]
#[repr(C)]
struct Row {
    biased_address: u64,
    stride_bytes: u32,
    last_element: u32,
    divisor: u32,
    padding: u32,
}

// SAFETY: all its fields are integers, and it has no padding but its own field.
unsafe impl bytemuck::NoUninit for Row {}

/// Where the attributes that a shader reads lie in their buffers.
pub(super) struct Fetch {
    placements: SmallVec<[Placement; 8]>,
}

impl Fetch {
    pub fn new(shader: &Info, input: &VertexInput) -> (Self, AttributeKeys) {
        let (mut placements, mut keys) = (SmallVec::new(), AttributeKeys::new());
        for word in &shader.inputs {
            let Slot::Location { location, .. } = word.slot else { continue };
            if keys.last().is_some_and(|key| key.location == location) {
                continue;
            }
            let Some(attribute) = input.attributes.iter().find(|known| known.location == location.into()) else {
                continue;
            };
            let binding = input.bindings[attribute.binding as usize];
            let (rate, divisor) = match binding.instance_divisor {
                None => (Rate::Vertex, 1),
                Some(1) => (Rate::Instance, 1),
                // No instance of a draw is numbered this high, so all read the first element.
                Some(0) => (Rate::DividedInstance, u32::MAX),
                Some(divisor) => (Rate::DividedInstance, divisor),
            };
            keys.push(AttributeKey { location, format: attribute.format, rate });
            placements.push(Placement {
                binding: attribute.binding,
                offset_bytes: attribute.offset_bytes,
                element_bytes: attribute.format.block_bytes(),
                stride_bytes: binding.stride_bytes,
                divisor,
            });
        }
        (Self { placements }, keys)
    }

    /// The address of the table that routines read.
    pub fn snapshot(&self, buffers: &[BufferRange; MAX_VERTEX_BINDINGS], arena: &mut Arena) -> u64 {
        let row = |placement: &Placement| placement.row(buffers[placement.binding as usize]);
        let rows: SmallVec<[Row; 32]> = self.placements.iter().map(row).collect();
        arena.copy(bytemuck::cast_slice(&rows))
    }
}

impl Placement {
    fn row(&self, buffer: BufferRange) -> Row {
        let spare_bytes = buffer.size_bytes.checked_sub(u64::from(self.offset_bytes) + u64::from(self.element_bytes));
        let (address, stride_bytes, last_element) = match spare_bytes {
            Some(spare_bytes) if buffer.address != 0 => {
                let reach_bytes = u32::try_from(spare_bytes).unwrap_or(u32::MAX);
                let last_element = reach_bytes.checked_div(self.stride_bytes).unwrap_or(u32::MAX);
                (buffer.address + u64::from(self.offset_bytes), self.stride_bytes, last_element)
            }
            _ => (ZERO_ELEMENT.as_ptr() as u64, 0, u32::MAX),
        };
        let biased_address = address + u64::from(OFFSET_BIAS);
        Row { biased_address, stride_bytes, last_element, divisor: self.divisor, padding: 0 }
    }
}

/// What chooses an attribute's element.
#[derive(Clone, Copy)]
pub(super) struct Element {
    pub vertex_index: Value,
    pub first_instance: Value,
    /// Counted from the first.
    pub instance: Value,
}

/// Loads the attribute in row `row` of the table. An element out of range reads as zero bytes.
pub(super) fn emit_fetch(b: &mut Builder, table: Value, row: usize, key: AttributeKey, element: Element) -> [Value; 4] {
    let field = |b: &mut Builder, ty, offset| b.load(ty, Address::field(table, row * size_of::<Row>() + offset));
    let index = match key.rate {
        Rate::Vertex => element.vertex_index,
        Rate::Instance => b.add(element.first_instance, element.instance),
        Rate::DividedInstance => {
            let divisor = field(b, Type::I32, offset_of!(Row, divisor));
            let step = b.udiv(element.instance, divisor);
            b.add(element.first_instance, step)
        }
    };
    let base = field(b, Type::I64, offset_of!(Row, biased_address));
    let stride_bytes = field(b, Type::I32, offset_of!(Row, stride_bytes));
    let last_element = field(b, Type::I32, offset_of!(Row, last_element));
    // Clamping and then selecting keeps the loads free of masks.
    let clamped = b.umin(index, last_element);
    let (offset, bias) = (b.mul(clamped, stride_bytes), b.u32(OFFSET_BIAS));
    let offset = b.xor(offset, bias);
    let loaded = texel::load_element(b, key.format, Address::new(Memory::Constant, base).offset(offset));
    let zero_words = vec![b.u32(0); key.format.words()];
    let (absent, is_in_range) = (texel::unpack(b, key.format, &zero_words), b.eq(clamped, index));
    std::array::from_fn(|channel| b.select(is_in_range, loaded[channel], absent[channel]))
}
