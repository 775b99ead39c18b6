//! Finding descriptors in their sets. An index out of range gives the null descriptor at the start of the set.

use std::mem::offset_of;

use lanes::{Address, Memory, Type, Value};
use spirv::{Decoration, StorageClass};
use texel::{Bound, Descriptor};

use super::Emitter;
use super::memory::Window;
use super::pointers::{Pointer, Root};
use super::values::{Values, both};
use crate::error::{Error, Result, malformed, require};
use crate::module::{Cell, Definition, Id, Shape};
use crate::{Binding, BindingKind, Layout, SetLayout, UniformBuffer};

/// A handle has its set above this bit, and its descriptor's offset in the set below.
const HANDLE_SET_SHIFT: u32 = 28;
const HANDLE_OFFSET_MASK: u32 = (1 << HANDLE_SET_SHIFT) - 1;
const MAX_NOTED_BUFFERS: usize = 8;

impl Emitter<'_> {
    /// How many descriptors a type takes.
    pub fn descriptor_count(&self, mut ty: Id) -> Result<u32> {
        let mut total = 1u32;
        while let Shape::Array { element, count } = self.module.ty(ty)?.shape {
            (ty, total) = (element, total.saturating_mul(count.unwrap_or(u32::MAX)));
        }
        Ok(total)
    }

    fn binding(&mut self, variable: Id, accept: impl Fn(BindingKind) -> bool) -> Result<(u32, Binding)> {
        let decorated = self.module.decorations.of(variable);
        let (set, binding) =
            (decorated.get(Decoration::DescriptorSet).unwrap_or(0), decorated.get(Decoration::Binding).unwrap_or(0));
        let bindings = self.layout.sets.get(set as usize).filter(|_| (set as usize) < Layout::MAX_SETS);
        let bindings = bindings.map_or(&[][..], |layout| &layout.bindings);
        let found = bindings.binary_search_by_key(&binding, |entry| entry.binding).ok().map(|index| bindings[index]);
        let found = found.filter(|entry| accept(entry.kind)).ok_or(Error::NoBinding { set, binding })?;
        self.found.info.sets |= 1 << set;
        Ok((set, found))
    }

    fn binding_count(&mut self, set: u32, binding: &Binding) -> Value {
        if !binding.variable_count {
            return self.b.u32(binding.count);
        }
        let memory = self.environment.descriptor_set(self.b, set);
        self.b.load(Type::I32, Address::field(memory, SetLayout::VARIABLE_COUNT_OFFSET as usize))
    }

    /// The element of a binding that a pointer chooses, and whether there is one.
    fn element(&mut self, set: u32, binding: &Binding, pointer: &Pointer) -> (Value, Value) {
        let (constant, count) = (self.b.u32(pointer.constant), self.binding_count(set, binding));
        let index = pointer.dynamic.map_or(constant, |dynamic| self.b.add(dynamic, constant));
        let inside = self.b.ult(index, count);
        (index, both(self.b, pointer.valid, inside))
    }

    /// `start + index * stride` where `inside`, and zero elsewhere.
    fn element_offset(&mut self, (index, inside): (Value, Value), start: u32, stride: usize) -> Value {
        let (relative, zero) = (self.b.mul_imm(index, stride as i64), self.b.u32(0));
        let offset = self.b.add_imm(relative, start.into());
        self.b.select(inside, offset, zero)
    }

    pub fn is_array_of_blocks(&self, ty: Id) -> Result<bool> {
        let innermost = self.module.innermost(ty)?;
        Ok(innermost != ty && self.module.decorations.of(innermost).has(Decoration::Block))
    }

    /// What a variable pointer to an array of buffers holds in place of memory. The size only tells it from null.
    pub fn choice_of_array(&mut self, pointer: &Pointer) -> Window {
        let base = match pointer.root {
            Root::Descriptors(variable) => {
                self.work += self.found.choosable_arrays.len();
                if !self.found.choosable_arrays.contains(&variable) {
                    self.found.choosable_arrays.push(variable);
                }
                self.b.u64(u64::from(variable) << u32::BITS)
            }
            Root::ChosenDescriptors(choice) => choice,
            _ => self.b.u64(0),
        };
        Window { memory: Memory::Shared, base, size_bytes: self.b.u32(1) }
    }

    /// Finds the buffer in every array that `choice` could name, and keeps the one that it does name.
    fn enter_chosen(&mut self, choice: Value, pointer: Pointer) -> Result<Pointer> {
        let (chosen, mut base, mut size_bytes) = (self.b.high_half(choice), self.b.u64(0), self.b.u32(0));
        self.choices_entered += 1;
        for variable in self.known.unwrap_or(&self.found).choosable_arrays.clone() {
            self.work += 1;
            let buffer = self.enter_descriptor(Pointer { root: Root::Descriptors(variable), ..pointer })?;
            let (window, is_chosen) = (self.window(buffer.root)?, self.equals(chosen, variable));
            base = self.b.select(is_chosen, window.base, base);
            size_bytes = self.b.select(is_chosen, window.size_bytes, size_bytes);
        }
        Ok(Pointer::new(Root::Window { base, size_bytes }, pointer.pointee))
    }

    /// Turns a pointer to one buffer's descriptor into a pointer to its memory, and leaves any other alone.
    pub fn enter_descriptor(&mut self, pointer: Pointer) -> Result<Pointer> {
        let Shape::Struct(members) = &self.module.ty(pointer.pointee)?.shape else { return Ok(pointer) };
        let variable = match pointer.root {
            Root::Descriptors(variable) => variable,
            Root::ChosenDescriptors(choice) => return self.enter_chosen(choice, pointer),
            _ => return Ok(pointer),
        };
        let Definition::Global { ty, .. } = self.module.definition(variable) else { return Ok(pointer) };
        let (class, decorations) = (self.module.pointer_type(ty)?.0, &self.module.decorations);
        require(class != StorageClass::UniformConstant, "images and samplers cannot be in a structure")?;
        let is_storage =
            class == StorageClass::StorageBuffer || decorations.of(pointer.pointee).has(Decoration::BufferBlock);
        let (set, binding) = self.binding(variable, |kind| !is_storage || kind != BindingKind::InlineBytes)?;
        if binding.kind == BindingKind::InlineBytes {
            return Ok(Pointer::new(Root::InlineBlock { set, binding }, pointer.pointee));
        }
        let never_written = || {
            let member_is =
                |member: usize| decorations.of_member(pointer.pointee, member as u32).has(Decoration::NonWritable);
            decorations.of(variable).has(Decoration::NonWritable) || (0..members.len()).all(member_is)
        };
        let memory = match self.known {
            _ if !is_storage => Memory::Constant,
            Some(known) if !known.info.has_side_effects && !known.synchronizes && never_written() => Memory::ReadOnly,
            _ => Memory::Shared,
        };
        let element = self.element(set, &binding, &pointer);
        let descriptor = self.element_offset(element, binding.offset_bytes, size_of::<Descriptor>());
        let dynamic_offset = match binding.kind {
            BindingKind::DynamicBuffers { first_offset } => {
                Some(self.element_offset(element, first_offset * size_of::<u32>() as u32, size_of::<u32>()))
            }
            _ => None,
        };
        if !is_storage && self.known.is_none() {
            self.note_uniform_buffer(set, binding.binding, descriptor, dynamic_offset);
        }
        Ok(Pointer::new(Root::Buffer { set, descriptor, dynamic_offset, memory }, pointer.pointee))
    }

    fn note_uniform_buffer(&mut self, set: u32, binding: u32, descriptor: Value, dynamic_offset: Option<Value>) {
        let Some(descriptor_offset @ 1..) = self.b.as_constant(descriptor) else { return };
        let dynamic_offset = dynamic_offset.and_then(|bytes| self.b.as_constant(bytes)).map(|bytes| bytes as u32 / 4);
        let buffer = UniformBuffer { set, binding, descriptor_offset: descriptor_offset as u32, dynamic_offset };
        let noted = &mut self.found.uniform_buffers;
        if noted.len() < MAX_NOTED_BUFFERS && !noted.contains(&buffer) {
            noted.push(buffer);
        }
    }

    /// The address of constant data, at an offset that may be a constant.
    fn field_at(&self, base: Value, offset: Value) -> Address {
        match self.b.as_constant(offset) {
            Some(offset) => Address::field(base, offset as usize),
            None => Address::field(base, 0).offset(offset),
        }
    }

    pub fn buffer_window(
        &mut self,
        set: u32,
        descriptor: Value,
        dynamic_offset: Option<Value>,
        memory: Memory,
    ) -> Window {
        let set_memory = self.environment.descriptor_set(self.b, set);
        let descriptor = self.field_at(set_memory, descriptor);
        let mut base = self.b.load(Type::I64, descriptor.plus(offset_of!(Descriptor, address) as i32));
        let mut size_bytes = self.b.load(Type::I32, descriptor.plus(offset_of!(Descriptor, image_key_or_size) as i32));
        if let Some(position) = dynamic_offset {
            let offsets = self.environment.dynamic_offsets(self.b, set);
            let offset = self.b.load(Type::I32, self.field_at(offsets, position));
            // What the offset pushes past the buffer's end comes off the size.
            let spare_bytes = self.b.load(Type::I32, descriptor.plus(offset_of!(Descriptor, sampler) as i32));
            let harmless = self.b.umin(offset, spare_bytes);
            let excess = self.b.sub(offset, harmless);
            let lost = self.b.umin(excess, size_bytes);
            size_bytes = self.b.sub(size_bytes, lost);
            let offset = self.b.zero_extend(offset);
            base = self.b.add(base, offset);
        }
        Window { memory, base, size_bytes }
    }

    pub fn inline_window(&mut self, set: u32, binding: &Binding) -> Window {
        let set_memory = self.environment.descriptor_set(self.b, set);
        let base = self.b.add_imm(set_memory, binding.offset_bytes.into());
        Window { memory: Memory::Constant, base, size_bytes: self.binding_count(set, binding) }
    }

    /// Loads images or samplers. Both halves of a combined one are in the same descriptor.
    pub fn load_handles(&mut self, variable: Id, pointer: Pointer) -> Result<Values> {
        let cells = self.module.cells(pointer.pointee)?;
        require(cells.iter().all(|&cell| cell == Cell::Handle), "an array of blocks is loaded whole")?;
        let (set, binding) = self.binding(variable, |kind| kind == BindingKind::Descriptors)?;
        let end_bytes = u64::from(binding.offset_bytes) + u64::from(binding.count) * size_of::<Descriptor>() as u64;
        if end_bytes > HANDLE_OFFSET_MASK.into() {
            return Err(Error::TooLarge { what: "a descriptor set in bytes", limit: HANDLE_OFFSET_MASK, site: None });
        }
        self.found.handle_sets |= 1 << set;
        let halves = self.module.ty(self.module.innermost(pointer.pointee)?)?.cell_count;
        let first_attachment = self.module.decorations.of(variable).get(Decoration::InputAttachmentIndex);
        let mut handles = Values::new();
        for cell in 0..cells.len() as u32 {
            let constant = pointer.constant.saturating_add(cell / halves);
            let element = self.element(set, &binding, &Pointer { constant, ..pointer });
            let start = set << HANDLE_SET_SHIFT | binding.offset_bytes;
            let handle = self.element_offset(element, start, size_of::<Descriptor>());
            if let (Some(first), Some(handle @ 1..), Some(index)) =
                (first_attachment, self.b.as_constant(handle), self.b.as_constant(element.0))
            {
                self.attachment_indices.insert(handle, first.saturating_add(index as u32));
            }
            handles.push(handle);
        }
        Ok(handles)
    }

    /// The set and offset of the word at `key_offset` in a handle's descriptor, if they are constant.
    pub fn key_place(&self, handle: Value, key_offset: usize) -> Option<(u32, u32)> {
        let handle = self.b.as_constant(handle).filter(|&handle| handle != 0)? as u32;
        Some((handle >> HANDLE_SET_SHIFT, (handle & HANDLE_OFFSET_MASK) + key_offset as u32))
    }

    /// The descriptor of a handle, with the key at `key_offset` in it if the routine may be specialised on that.
    pub fn bound<Key>(&mut self, handle: Value, key_offset: usize, key: fn(u64) -> Key) -> Result<Bound<Key>> {
        if let Some((set, offset)) = self.key_place(handle, 0) {
            let set_memory = self.environment.descriptor_set(self.b, set);
            let descriptor = self.b.add_imm(set_memory, offset.into());
            return Ok(Bound {
                descriptor,
                key: self.environment.descriptor_key(set, offset + key_offset as u32).map(key),
            });
        }
        // A null handle falls to the first set that is used, since set 0 may not be bound.
        let used_sets = self.known.map_or(0, |known| known.handle_sets);
        let set_of_handle = self.b.shr_imm(handle, HANDLE_SET_SHIFT);
        let mut chosen = None;
        for set in (0..Layout::MAX_SETS as u32).filter(|set| used_sets >> set & 1 != 0) {
            let (set_memory, here) = (self.environment.descriptor_set(self.b, set), self.equals(set_of_handle, set));
            chosen = Some(chosen.map_or(set_memory, |other| self.b.select(here, set_memory, other)));
        }
        let set_memory = chosen.ok_or_else(|| malformed("an image comes from no descriptor"))?;
        let offset = self.b.and_imm(handle, HANDLE_OFFSET_MASK.into());
        let offset = self.b.zero_extend(offset);
        Ok(Bound { descriptor: self.b.add(set_memory, offset), key: None })
    }
}
