//! The memory of one descriptor set. It is atomic, since a set may be updated while the queue reads other parts of it.

use std::ffi::c_void;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType};
use outcode_core::BufferRange;
use texel::{Descriptor, SamplerKey};

use super::SetLayout;
use super::layout::DESCRIPTOR_BYTES;
use crate::ffi::{Array, Shared, Valid, field};
use crate::heap::try_filled;

const WORD_BYTES: usize = size_of::<u64>();
const DESCRIPTOR_WORDS: usize = DESCRIPTOR_BYTES / WORD_BYTES;

pub struct SetMemory {
    pub layout: Shared<SetLayout>,
    words: Vec<AtomicU64>,
}

/// Consecutive elements of a set, and where the application's values for them lie.
#[derive(Clone, Copy)]
pub struct Update {
    pub binding: u32,
    pub first_element: u32,
    pub count: u32,
    pub kind: DescriptorType,
    pub offset_bytes: usize,
    pub stride_bytes: usize,
}

impl SetMemory {
    /// A set of null descriptors, apart from its immutable samplers.
    pub fn new(layout: Shared<SetLayout>, variable_count: u32) -> VkResult<Self> {
        let memory = Self { words: try_filled(layout.size_bytes(variable_count) / WORD_BYTES)?, layout };
        let bindings = &memory.layout.placement.bindings;
        let variable_count = variable_count.min(bindings.last().map_or(0, |last| last.count));
        let count_word = spirv_vs::SetLayout::VARIABLE_COUNT_OFFSET as usize / WORD_BYTES;
        memory.words[count_word].store(variable_count.into(), Relaxed);
        memory.write_immutable_samplers();
        Ok(memory)
    }

    /// Takes another layout with the same placement, and keeps the descriptors.
    pub fn change_layout(&mut self, layout: Shared<SetLayout>) {
        self.layout = layout;
        self.write_immutable_samplers();
    }

    fn write_immutable_samplers(&self) {
        for (binding, samplers) in self.layout.placement.bindings.iter().zip(&self.layout.immutable_samplers) {
            let offsets = (binding.offset_bytes as usize..self.words.len() * WORD_BYTES).step_by(DESCRIPTOR_BYTES);
            for (offset, sampler) in offsets.zip(samplers) {
                self.modify(offset, |descriptor| descriptor.set_sampler(&sampler.sampler));
            }
        }
    }

    pub fn range(&self) -> BufferRange {
        BufferRange { address: self.words.as_ptr() as u64, size_bytes: (self.words.len() * WORD_BYTES) as u64 }
    }

    pub fn words(&self) -> impl ExactSizeIterator<Item = u64> {
        self.words.iter().map(|word| word.load(Relaxed))
    }

    fn descriptor_words(&self, offset_bytes: usize) -> &[AtomicU64; DESCRIPTOR_WORDS] {
        let words = self.words.get(offset_bytes / WORD_BYTES..).and_then(<[_]>::first_chunk);
        words.expect("a descriptor update is past the end of its set")
    }

    fn load(&self, offset_bytes: usize) -> Descriptor {
        let [address, sampler, image_key_or_size, sampler_key] =
            self.descriptor_words(offset_bytes).each_ref().map(|word| word.load(Relaxed));
        Descriptor { address, sampler, image_key_or_size, sampler_key: SamplerKey(sampler_key) }
    }

    fn modify(&self, offset_bytes: usize, change: impl FnOnce(&mut Descriptor)) {
        let mut descriptor = self.load(offset_bytes);
        change(&mut descriptor);
        let Descriptor { address, sampler, image_key_or_size, sampler_key } = descriptor;
        let values = [address, sampler, image_key_or_size, sampler_key.0];
        for (word, value) in self.descriptor_words(offset_bytes).iter().zip(values) {
            word.store(value, Relaxed);
        }
    }

    fn load_byte(&self, offset_bytes: usize) -> u8 {
        self.words[offset_bytes / WORD_BYTES].load(Relaxed).to_le_bytes()[offset_bytes % WORD_BYTES]
    }

    fn store_byte(&self, offset_bytes: usize, byte: u8) {
        let flipped = u64::from(self.load_byte(offset_bytes) ^ byte) << (8 * (offset_bytes % WORD_BYTES));
        self.words[offset_bytes / WORD_BYTES].fetch_xor(flipped, Relaxed);
    }

    pub fn update(&self, update: &Update, data: &Array<c_void>) {
        let elements = self.layout.elements(update.binding, update.first_element).take(update.count as usize);
        for (index, (offset, has_immutable_sampler)) in elements.enumerate() {
            if update.kind == DescriptorType::INLINE_UNIFORM_BLOCK {
                self.store_byte(offset, *data.read_at(update.offset_bytes + index));
            } else {
                let source = update.offset_bytes + index * update.stride_bytes;
                self.modify(offset, |descriptor| set(descriptor, update.kind, has_immutable_sampler, data, source));
            }
        }
    }

    pub fn write(&self, write: &Valid<vk::WriteDescriptorSet>) {
        let (data, stride_bytes) = match write.descriptor_type {
            DescriptorType::INLINE_UNIFORM_BLOCK => {
                let block = write.next::<vk::WriteDescriptorSetInlineUniformBlock>();
                let block = block.expect("VUID-VkWriteDescriptorSet-descriptorType-02221");
                (field!(block.p_data).untyped(), 1)
            }
            kind if is_texel_buffer(kind) => (field!(write.p_texel_buffer_view).untyped(), size_of::<vk::BufferView>()),
            kind if is_buffer(kind) => (field!(write.p_buffer_info).untyped(), size_of::<vk::DescriptorBufferInfo>()),
            _ => (field!(write.p_image_info).untyped(), size_of::<vk::DescriptorImageInfo>()),
        };
        let update = Update {
            binding: write.dst_binding,
            first_element: write.dst_array_element,
            count: write.descriptor_count,
            kind: write.descriptor_type,
            offset_bytes: 0,
            stride_bytes,
        };
        self.update(&update, &data);
    }

    pub fn copy_from(&self, source: &Self, copy: &vk::CopyDescriptorSet) {
        let mut bindings = self.layout.placement.bindings.iter();
        let is_inline =
            bindings.any(|it| it.binding == copy.dst_binding && it.kind == spirv_vs::BindingKind::InlineBytes);
        let sources = source.layout.elements(copy.src_binding, copy.src_array_element);
        let destinations = self.layout.elements(copy.dst_binding, copy.dst_array_element);
        for ((from, _), (to, has_immutable_sampler)) in sources.zip(destinations).take(copy.descriptor_count as usize) {
            if is_inline {
                self.store_byte(to, source.load_byte(from));
                continue;
            }
            let copied = source.load(from);
            self.modify(to, |descriptor| {
                let kept = if has_immutable_sampler { *descriptor } else { copied };
                *descriptor = Descriptor { sampler: kept.sampler, sampler_key: kept.sampler_key, ..copied };
            });
        }
    }
}

fn is_texel_buffer(kind: DescriptorType) -> bool {
    matches!(kind, DescriptorType::UNIFORM_TEXEL_BUFFER | DescriptorType::STORAGE_TEXEL_BUFFER)
}

fn is_buffer(kind: DescriptorType) -> bool {
    use DescriptorType as Type;
    matches!(
        kind,
        Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER | Type::UNIFORM_BUFFER_DYNAMIC | Type::STORAGE_BUFFER_DYNAMIC
    )
}

/// Members that the descriptor's type does not use may hold anything, and are not followed.
fn set(
    descriptor: &mut Descriptor,
    kind: DescriptorType,
    has_immutable_sampler: bool,
    data: &Array<c_void>,
    at: usize,
) {
    if is_texel_buffer(kind) {
        descriptor.set_view(data.read_at::<vk::BufferView>(at).optional().map(|view| &view.view));
    } else if is_buffer(kind) {
        let info = data.read_at::<vk::DescriptorBufferInfo>(at);
        let tail = field!(info.buffer).optional().map(|buffer| buffer.tail(info.offset)).unwrap_or_default();
        let size_bytes = tail.size_bytes.min(info.range).min(i32::MAX as u64);
        let spare_bytes = (tail.size_bytes - size_bytes).try_into().unwrap_or(u32::MAX);
        *descriptor = Descriptor::range_of_buffer(tail.address, size_bytes as u32, spare_bytes);
    } else {
        let info = data.read_at::<vk::DescriptorImageInfo>(at);
        if kind != DescriptorType::SAMPLER {
            descriptor.set_view(field!(info.image_view).optional().map(|view| &view.view));
        }
        if matches!(kind, DescriptorType::SAMPLER | DescriptorType::COMBINED_IMAGE_SAMPLER)
            && !has_immutable_sampler
            && let Some(sampler) = field!(info.sampler).optional()
        {
            descriptor.set_sampler(&sampler.sampler);
        }
    }
}

// `load` and `modify` name the words in this order.
const _: () = {
    use std::mem::offset_of;
    assert!(offset_of!(Descriptor, sampler) == 8 && offset_of!(Descriptor, image_key_or_size) == 16);
    assert!(offset_of!(Descriptor, sampler_key) == 24);
};
