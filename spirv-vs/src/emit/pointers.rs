//! Pointers, and the access chains that move them.
//!
//! An offset never wraps into range. Each index is checked against a bound under which its product with the stride
//! stays below 2^31, and a pointer knows how large its offset can be, so a sum that could pass 2^32 is checked too.

use lanes::{Memory, Value};
use smallvec::smallvec;
use spirv::{Op, StorageClass};

use super::Emitter;
use super::conversions::resize_int;
use super::values::{Operand, Values, both};
use crate::error::{Result, malformed, require, unsupported};
use crate::module::{Cell, Id, Image, Instruction, MatrixLayout, Shape, Type};

/// No buffer is this large.
pub(super) const OFFSET_LIMIT: u32 = 1 << 31;

/// What a pointer's offset counts from. If all its values are zero, as they are in the lanes that never set a
/// carrier, a root is still safe to use.
#[derive(Clone, Copy)]
pub(super) enum Root {
    /// The offset counts cells. A per-vertex array gets its `vertex` from the first index.
    Variable {
        index: u32,
        vertex: Option<Value>,
    },
    /// The offset counts the descriptors of a global variable.
    Descriptors(Id),
    /// As `Descriptors`, for an array of buffers that is chosen at run time. The high half is its variable's id.
    ChosenDescriptors(Value),
    /// From here on the offset counts bytes. `descriptor` is an offset in the set, and `dynamic_offset` one among
    /// its dynamic offsets.
    Buffer {
        set: u32,
        descriptor: Value,
        dynamic_offset: Option<Value>,
        memory: Memory,
    },
    InlineBlock {
        set: u32,
        binding: crate::Binding,
    },
    PushConstants,
    /// Each index is checked against its array, so the whole needs no check.
    Workgroup,
    /// What a variable pointer points into.
    Window {
        base: Value,
        size_bytes: Value,
    },
    Physical(Value),
    Texel {
        image: Image,
        handle: Value,
        coordinates: [Value; 4],
        sample: Value,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Pointer {
    pub pointee: Id,
    pub root: Root,
    /// The offset is the sum of these two. The constant saturates.
    pub constant: u32,
    pub dynamic: Option<Value>,
    /// False where an index was out of range. Elsewhere `dynamic` is a multiple of `step`, and at most `most_dynamic`.
    pub valid: Option<Value>,
    pub step: u32,
    pub most_dynamic: u32,
    pub matrix: MatrixLayout,
    /// The memory has no explicit layout.
    pub packed: bool,
}

fn greatest_common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Pointer {
    pub fn new(root: Root, pointee: Id) -> Self {
        let matrix = MatrixLayout::default();
        Self { pointee, root, constant: 0, dynamic: None, valid: None, step: 0, most_dynamic: 0, matrix, packed: false }
    }

    pub fn for_each_value(&mut self, mut visit: impl FnMut(&mut Value)) {
        self.dynamic.iter_mut().chain(&mut self.valid).for_each(&mut visit);
        match &mut self.root {
            Root::Variable { vertex, .. } => vertex.iter_mut().for_each(visit),
            Root::Buffer { descriptor, dynamic_offset, .. } => {
                dynamic_offset.iter_mut().chain([descriptor]).for_each(visit)
            }
            Root::Window { base, size_bytes } => [base, size_bytes].into_iter().for_each(visit),
            Root::Physical(value) | Root::ChosenDescriptors(value) => visit(value),
            Root::Texel { handle, coordinates, sample, .. } => {
                coordinates.iter_mut().chain([handle, sample]).for_each(visit)
            }
            Root::Descriptors(_) | Root::InlineBlock { .. } | Root::PushConstants | Root::Workgroup => {}
        }
    }

    /// The bytes from one element of `ty`, which is a vector, matrix or array, to the next.
    pub fn stride_bytes(&self, ty: &Type, element: &Type) -> u32 {
        let MatrixLayout { stride_bytes, row_major } = self.matrix;
        match ty.shape {
            _ if self.packed => element.packed_bytes,
            Shape::Vector { .. } if row_major => stride_bytes,
            Shape::Matrix { .. } if row_major => element.packed_alignment,
            Shape::Matrix { .. } if stride_bytes != 0 => stride_bytes,
            Shape::Array { .. } => ty.stride_bytes.unwrap_or(element.packed_bytes),
            _ => element.packed_bytes,
        }
    }
}

impl Emitter<'_> {
    pub fn global_pointer(&mut self, id: Id, ty: Id) -> Result<Pointer> {
        let (class, pointee) = self.module.pointer_type(ty)?;
        match class {
            StorageClass::Private | StorageClass::Input | StorageClass::Output => {
                Ok(Pointer::new(Root::Variable { index: self.global_variable(id)?, vertex: None }, pointee))
            }
            StorageClass::UniformConstant | StorageClass::Uniform | StorageClass::StorageBuffer => {
                self.enter_descriptor(Pointer::new(Root::Descriptors(id), pointee))
            }
            StorageClass::PushConstant => self.push_constant_pointer(pointee),
            StorageClass::Workgroup => self.workgroup_pointer(id, pointee),
            other => Err(unsupported("storage class", other)),
        }
    }

    pub fn access_chain(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (base_type, base) = self.operand(inst.word(2)?)?;
        let mut pointer = match base {
            Operand::Pointer(pointer) => pointer,
            Operand::Cells(values) => self.pointer_from_cells(base_type, &values)?,
        };
        let mut indices = inst.rest(3);
        if matches!(inst.op, Op::PtrAccessChain | Op::InBoundsPtrAccessChain) {
            pointer = self.step_pointer(base_type, pointer, inst.word(3)?)?;
            indices = inst.rest(4);
        }
        for &index in indices {
            pointer = self.enter(pointer, index)?;
        }
        self.module.pointer_type(inst.result_type()?)?;
        self.define(inst.result()?, inst.result_type()?, Operand::Pointer(pointer))
    }

    /// Follows one index.
    fn enter(&mut self, mut pointer: Pointer, index: Id) -> Result<Pointer> {
        let module = self.module;
        let ty = module.ty(pointer.pointee)?;
        let (element, count) = match &ty.shape {
            Shape::Struct(members) => {
                let member = members.get(module.constant_u32(index)? as usize);
                let member = member.ok_or_else(|| malformed("an index is outside its composite"))?;
                let offset = match pointer.root {
                    Root::Variable { .. } => member.first_cell,
                    Root::Descriptors(_) => return Err(malformed("images and samplers cannot be in a structure")),
                    _ if pointer.packed => member.packed_offset_bytes,
                    _ => member.offset_bytes,
                };
                let constant = pointer.constant.saturating_add(offset);
                return Ok(Pointer { pointee: member.ty, constant, matrix: member.matrix, ..pointer });
            }
            &Shape::Vector { element, count } | &Shape::Matrix { element, count } => (element, Some(count)),
            &Shape::Array { element, count } => (element, count),
            _ => return Err(malformed("a scalar is indexed")),
        };
        let stride_bytes = pointer.stride_bytes(ty, module.ty(element)?);
        pointer.pointee = element;
        let (stride, bound) = match pointer.root {
            Root::Physical(_) => return self.advance_physical(pointer, index, stride_bytes),
            Root::Variable { index: variable, vertex: None } if self.variables[variable as usize].per_vertex => {
                pointer.root = Root::Variable { index: variable, vertex: Some(self.index(index)?) };
                return Ok(pointer);
            }
            Root::Variable { .. } => (module.ty(element)?.cell_count, count),
            Root::Descriptors(_) | Root::ChosenDescriptors(_) => (self.descriptor_count(element)?, count),
            Root::Workgroup => (stride_bytes, Some(count.unwrap_or(0))),
            // Programs index past the declared end of a block's last array, and the buffer's size is what counts.
            _ => (stride_bytes, None),
        };
        let index = self.index(index)?;
        self.advance(&mut pointer, index, stride, bound);
        self.enter_descriptor(pointer)
    }

    fn advance(&mut self, pointer: &mut Pointer, index: Value, stride: u32, bound: Option<u32>) {
        let bound = bound.unwrap_or(u32::MAX).min(OFFSET_LIMIT.div_ceil(stride.max(1)));
        if let Some(index) = self.b.as_constant(index) {
            pointer.constant = pointer.constant.saturating_add((index as u32).saturating_mul(stride));
            if index as u32 >= bound {
                pointer.valid = Some(self.b.bool(false));
            }
            return;
        }
        self.require_below(pointer, index, bound);
        let term = self.b.mul_imm(index, stride.into());
        self.add_offset(pointer, term, bound.saturating_sub(1) * stride);
        pointer.step = greatest_common_divisor(pointer.step, stride);
    }

    fn require_below(&mut self, pointer: &mut Pointer, value: Value, bound: u32) {
        let bound = self.b.u32(bound);
        let inside = self.b.ult(value, bound);
        pointer.valid = Some(both(self.b, pointer.valid, inside));
    }

    /// Adds a term whose magnitude is at most `most`, which is below 2^31.
    fn add_offset(&mut self, pointer: &mut Pointer, term: Value, most: u32) {
        if let (Some(dynamic), None) = (pointer.dynamic, pointer.most_dynamic.checked_add(most)) {
            self.require_below(pointer, dynamic, OFFSET_LIMIT);
            pointer.most_dynamic = OFFSET_LIMIT - 1;
        }
        pointer.dynamic = Some(pointer.dynamic.map_or(term, |dynamic| self.b.add(dynamic, term)));
        pointer.most_dynamic += most;
    }

    fn advance_physical(&mut self, mut pointer: Pointer, index: Id, stride_bytes: u32) -> Result<Pointer> {
        const MOST_DISPLACEMENT: u64 = 1 << 24;
        let index = self.ints(index)?;
        let index = resize_int(self.b, index.values[0], index.cell, Cell::Address, true);
        let bytes = self.b.mul_imm(index, stride_bytes.into());
        match (self.b.as_constant(bytes), &mut pointer.root) {
            (Some(bytes @ ..MOST_DISPLACEMENT), _) => pointer.constant = pointer.constant.saturating_add(bytes as u32),
            (_, Root::Physical(address)) => *address = self.b.add(*address, bytes),
            _ => {}
        }
        Ok(pointer)
    }

    /// The bytes between the elements that a pointer of type `ty` steps over.
    fn pointer_stride(&self, ty: Id, pointer: &Pointer) -> Result<u32> {
        let declared = self.module.ty(ty)?.stride_bytes.filter(|_| !pointer.packed);
        Ok(declared.unwrap_or(self.module.ty(pointer.pointee)?.packed_bytes).max(1))
    }

    /// Applies the `Element` of an `OpPtrAccessChain`, which may be negative.
    fn step_pointer(&mut self, ty: Id, pointer: Pointer, element: Id) -> Result<Pointer> {
        if self.module.constant_u32(element) == Ok(0) {
            return Ok(pointer);
        }
        let stride = self.pointer_stride(ty, &pointer)?;
        if matches!(pointer.root, Root::Physical(_)) {
            return self.advance_physical(pointer, element, stride);
        }
        let (cells, element) = (self.flatten_pointer(ty, pointer)?, self.index(element)?);
        let mut moved = Pointer { matrix: pointer.matrix, ..self.pointer_from_cells(ty, &cells)? };
        let (magnitude, term) = (self.b.abs(element), self.b.mul_imm(element, stride.into()));
        self.require_below(&mut moved, magnitude, OFFSET_LIMIT.div_ceil(stride));
        self.add_offset(&mut moved, term, OFFSET_LIMIT - 1);
        Ok(Pointer { most_dynamic: u32::MAX, ..moved })
    }

    /// The cells of a physical or variable pointer.
    pub fn flatten_pointer(&mut self, ty: Id, mut pointer: Pointer) -> Result<Values> {
        let class = self.module.pointer_type(ty)?.0;
        if let (Root::Physical(address), StorageClass::PhysicalStorageBuffer) = (pointer.root, class) {
            return Ok(smallvec![self.b.add_imm(address, pointer.constant.into())]);
        }
        require(
            matches!(class, StorageClass::StorageBuffer | StorageClass::Workgroup),
            "this pointer cannot be a value",
        )?;
        let window = match pointer.root {
            Root::Descriptors(_) | Root::ChosenDescriptors(_) => self.choice_of_array(&pointer),
            root => self.window(root)?,
        };
        require(window.memory != Memory::Constant, "a pointer has a wrong storage class")?;
        let (constant, most) = (self.b.u32(pointer.constant), pointer.constant.min(OFFSET_LIMIT - 1));
        self.require_below(&mut pointer, constant, OFFSET_LIMIT);
        self.add_offset(&mut pointer, constant, most);
        let zero = self.b.u32(0);
        let size_bytes = pointer.valid.map_or(window.size_bytes, |valid| self.b.select(valid, window.size_bytes, zero));
        Ok(smallvec![window.base, size_bytes, pointer.dynamic.unwrap_or(zero)])
    }

    pub fn pointer_from_cells(&mut self, ty: Id, cells: &[Value]) -> Result<Pointer> {
        let (class, pointee) = self.module.pointer_type(ty)?;
        match *cells {
            [address] => Ok(Pointer::new(Root::Physical(address), pointee)),
            [choice, size, element] if class == StorageClass::StorageBuffer && self.is_array_of_blocks(pointee)? => {
                let (zero, root) = (self.b.u32(0), Root::ChosenDescriptors(choice));
                let valid = Some(self.b.ne(size, zero));
                Ok(Pointer { dynamic: Some(element), most_dynamic: u32::MAX, valid, ..Pointer::new(root, pointee) })
            }
            [base, size_bytes, offset] => Ok(Pointer {
                dynamic: Some(offset),
                most_dynamic: u32::MAX,
                packed: class == StorageClass::Workgroup && !self.module.workgroup_blocks,
                ..Pointer::new(Root::Window { base, size_bytes }, pointee)
            }),
            _ => Err(malformed("a pointer is needed")),
        }
    }

    /// Whether two pointers' windows are the same or overlap. How far apart others lie is up to the host's allocator,
    /// and must not show in a result.
    fn share_memory(&mut self, first: &[Value], second: &[Value]) -> Value {
        let (&[first, first_bytes, _], &[second, second_bytes, _]) = (first, second) else { return self.b.bool(true) };
        let mut shared = self.b.eq(first, second);
        for (base, size_bytes, other) in [(first, first_bytes, second), (second, second_bytes, first)] {
            let (distance, size_bytes) = (self.b.sub(other, base), self.b.zero_extend(size_bytes));
            let starts_inside = self.b.ult(distance, size_bytes);
            shared = self.b.or(shared, starts_inside);
        }
        shared
    }

    pub fn compare_pointers(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (ty, first) = self.flat(inst.word(2)?)?;
        let pointer = self.pointer_from_cells(ty, &first)?;
        let second = self.flat_as(inst.word(3)?, ty)?;
        let comparable = self.share_memory(&first, &second);
        let [first, second] = [first, second].map(|cells| match cells[..] {
            [base, _, offset] => {
                let offset = self.b.sign_extend(offset);
                self.b.add(base, offset)
            }
            _ => cells[0],
        });
        let same_address = self.b.eq(first, second);
        let equal = self.b.and(comparable, same_address);
        let result = match inst.op {
            Op::PtrEqual => equal,
            Op::PtrNotEqual => self.b.not(equal),
            _ => {
                let (stride, to) = (self.pointer_stride(ty, &pointer)?, self.result_cell(inst, Cell::is_int)?);
                let second = self.b.select(comparable, second, first);
                let (bytes, stride) = (self.b.sub(first, second), self.b.u64(stride.into()));
                let elements = self.b.sdiv(bytes, stride);
                resize_int(self.b, elements, Cell::Address, to, true)
            }
        };
        self.computed(inst, smallvec![result])
    }
}
