//! Samplers and descriptor sets.

use std::rc::Rc;

use ash::vk::{self, DescriptorType as Type};

use crate::error::During;
use crate::owned::{Keep, Owned};
use crate::{Buffer, Gpu, ImageView, Result};

/// A sampler. Clones share it.
#[derive(Clone)]
pub struct Sampler(Rc<Owned<vk::Sampler>>);

impl Sampler {
    /// The raw handle.
    pub fn raw(&self) -> vk::Sampler {
        self.0.handle
    }
}

/// The usual sampler: one filter within and between all levels, and one address mode.
pub fn sampler_info(filter: vk::Filter, address: vk::SamplerAddressMode) -> vk::SamplerCreateInfo<'static> {
    let linear = filter == vk::Filter::LINEAR;
    vk::SamplerCreateInfo::default()
        .mag_filter(filter)
        .min_filter(filter)
        .mipmap_mode(if linear { vk::SamplerMipmapMode::LINEAR } else { vk::SamplerMipmapMode::NEAREST })
        .address_mode_u(address)
        .address_mode_v(address)
        .address_mode_w(address)
        .max_lod(vk::LOD_CLAMP_NONE)
}

/// One descriptor.
pub enum Binding<'a> {
    Uniform(&'a Buffer),
    Storage(&'a Buffer),
    /// A combined image and sampler.
    Texture(ImageView, &'a Sampler),
    SampledImage(ImageView),
    Sampler(&'a Sampler),
    StorageImage(ImageView),
}

impl Binding<'_> {
    fn descriptor_type(&self) -> Type {
        match self {
            Self::Uniform(_) => Type::UNIFORM_BUFFER,
            Self::Storage(_) => Type::STORAGE_BUFFER,
            Self::Texture(..) => Type::COMBINED_IMAGE_SAMPLER,
            Self::SampledImage(_) => Type::SAMPLED_IMAGE,
            Self::Sampler(_) => Type::SAMPLER,
            Self::StorageImage(_) => Type::STORAGE_IMAGE,
        }
    }

    /// The descriptor as both kinds of info, of which Vulkan reads the one that suits its type.
    fn resolve(&self, uses: &mut Vec<Keep>) -> Result<(vk::DescriptorBufferInfo, vk::DescriptorImageInfo)> {
        let mut buffer_info = vk::DescriptorBufferInfo::default().range(vk::WHOLE_SIZE);
        let mut image_info = vk::DescriptorImageInfo::default().image_layout(vk::ImageLayout::GENERAL);
        if let Self::Uniform(buffer) | Self::Storage(buffer) = self {
            buffer_info.buffer = buffer.raw();
            uses.push(buffer.owned.clone());
        }
        if let Self::Texture(view, _) | Self::SampledImage(view) | Self::StorageImage(view) = self {
            let view = view.create()?;
            image_info.image_view = view.handle;
            uses.push(view);
        }
        if let Self::Texture(_, sampler) | Self::Sampler(sampler) = self {
            image_info.sampler = sampler.raw();
            uses.push(sampler.0.clone());
        }
        Ok((buffer_info, image_info))
    }
}

/// A filled descriptor set with its layout. Sets with the same kinds of binding suit the same pipelines.
#[derive(Clone)]
pub struct DescriptorSet {
    handle: vk::DescriptorSet,
    pub(crate) layout: Rc<Owned<vk::DescriptorSetLayout>>,
    pub(crate) pool: Rc<Owned<vk::DescriptorPool>>,
}

impl DescriptorSet {
    /// The raw handle.
    pub fn raw(&self) -> vk::DescriptorSet {
        self.handle
    }
}

impl Gpu {
    /// A sampler; see [`sampler_info`].
    pub fn sampler(&self, info: &vk::SamplerCreateInfo<'_>) -> Result<Sampler> {
        // SAFETY: the create info outlives the call.
        let handle = unsafe { self.device().create_sampler(info, None) }.during("vkCreateSampler")?;
        Ok(Sampler(Owned::new(self, handle, ash::Device::destroy_sampler, vec![])))
    }

    /// A set whose binding numbers are the positions in `bindings`, visible to every stage.
    pub fn descriptor_set(&self, bindings: &[Binding<'_>]) -> Result<DescriptorSet> {
        let device = self.device();
        let slots: Vec<_> = (0..)
            .zip(bindings)
            .map(|(number, binding)| {
                vk::DescriptorSetLayoutBinding::default()
                    .binding(number)
                    .descriptor_type(binding.descriptor_type())
                    .descriptor_count(1)
                    .stage_flags(vk::ShaderStageFlags::ALL)
            })
            .collect();
        let sizes: Vec<_> =
            slots.iter().map(|slot| vk::DescriptorPoolSize { ty: slot.descriptor_type, descriptor_count: 1 }).collect();
        let mut uses = Vec::new();
        let infos = bindings.iter().map(|binding| binding.resolve(&mut uses)).collect::<Result<Vec<_>>>()?;

        // SAFETY: the pool has room for exactly this set, and keeps alive all that the set refers to.
        unsafe {
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&slots);
            let layout = device.create_descriptor_set_layout(&info, None).during("vkCreateDescriptorSetLayout")?;
            let layout = Owned::new(self, layout, ash::Device::destroy_descriptor_set_layout, vec![]);
            uses.push(layout.clone());
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            let pool = device.create_descriptor_pool(&info, None).during("vkCreateDescriptorPool")?;
            let pool = Owned::new(self, pool, ash::Device::destroy_descriptor_pool, uses);
            let layouts = [layout.handle];
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool.handle).set_layouts(&layouts);
            let handle = device.allocate_descriptor_sets(&info).during("vkAllocateDescriptorSets")?[0];
            for (slot, (buffer_info, image_info)) in slots.iter().zip(&infos) {
                let write = vk::WriteDescriptorSet::default()
                    .dst_set(handle)
                    .dst_binding(slot.binding)
                    .descriptor_type(slot.descriptor_type)
                    .buffer_info(std::slice::from_ref(buffer_info))
                    .image_info(std::slice::from_ref(image_info));
                device.update_descriptor_sets(&[write], &[]);
            }
            Ok(DescriptorSet { handle, layout, pool })
        }
    }
}
