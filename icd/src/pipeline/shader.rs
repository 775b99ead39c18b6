//! `VkShaderModule`, and the loading of a pipeline's stage from one.

use std::hash::{DefaultHasher, Hash, Hasher};

use ash::prelude::VkResult;
use ash::vk::{self, ShaderStageFlags};
use outcode_core::settings::Settings;
use spirv_vs::{Shader, Specialization, Stage};

use super::{PipelineLayout, REFUSED};
use crate::device::Device;
use crate::ffi::{Allocator, Obj, Out, Valid, field, object};
use crate::heap::try_filled;
use crate::report::{refuse, report};

pub struct ShaderModule {
    pub(super) words: Vec<u32>,
}
object!(ShaderModule, vk::ShaderModule);

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::ShaderModuleCreateInfo>,
    _: Allocator,
    out: Out<vk::ShaderModule>,
) -> VkResult<()> {
    // Read as bytes, since programs that embed their shaders often leave them unaligned.
    let code = field!(info.p_code).untyped();
    let bytes = code.bytes(info.code_size);
    if Settings::get().debug.spirv {
        save(bytes);
    }
    let (chunks, _) = bytes.as_chunks();
    let mut words = try_filled(chunks.len())?;
    for (word, &chunk) in words.iter_mut().zip(chunks) {
        *word = u32::from_ne_bytes(chunk);
    }
    out.write(Obj::create(ShaderModule { words }));
    Ok(())
}

fn save(bytes: &[u8]) {
    let mut hasher = DefaultHasher::new();
    bytes.hash(&mut hasher);
    let name = format!("outcode-{:016x}.spv", hasher.finish());
    match std::fs::write(&name, bytes) {
        Ok(()) => report(format_args!("saved {name}")),
        Err(error) => report(format_args!("cannot save {name}: {error}")),
    }
}

fn constants(info: &Valid<vk::SpecializationInfo>) -> Option<Vec<Specialization>> {
    let data = field!(info.p_data).bytes(info.data_size);
    let constant = |entry: &vk::SpecializationMapEntry| {
        let bytes = data.get(entry.offset as usize..)?.get(..entry.size)?;
        let bits = bytes.iter().take(size_of::<u64>()).rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        Some(Specialization { id: entry.constant_id, bits })
    };
    field!(info.p_map_entries).values(info.map_entry_count).iter().map(constant).collect()
}

pub fn load(info: &Valid<vk::PipelineShaderStageCreateInfo>, layout: &PipelineLayout) -> VkResult<Shader> {
    let entry_point = field!(info.p_name).string().to_string_lossy();
    let refused = |reason: &dyn std::fmt::Display| {
        let stage = format!("{:?}", info.stage).to_lowercase().replace('_', " ");
        refuse(REFUSED, format_args!("cannot use the {stage} shader {entry_point:?}: {reason}"))
    };
    let stage = match info.stage {
        ShaderStageFlags::VERTEX => Stage::Vertex,
        ShaderStageFlags::TESSELLATION_CONTROL => Stage::TessellationControl,
        ShaderStageFlags::TESSELLATION_EVALUATION => Stage::TessellationEvaluation,
        ShaderStageFlags::GEOMETRY => Stage::Geometry,
        ShaderStageFlags::FRAGMENT => Stage::Fragment,
        ShaderStageFlags::COMPUTE => Stage::Compute,
        _ => return Err(refused(&"this stage is not supported")),
    };
    let module = field!(info.module).optional().ok_or_else(|| refused(&"it has no module"))?;
    let constants = field!(info.p_specialization_info).get().map_or(Some(Vec::new()), constants);
    let constants = constants.ok_or_else(|| refused(&"a specialisation constant lies outside its data"))?;
    Shader::new(&module.words, stage, &entry_point, &constants, layout.placement.clone()).map_err(|why| {
        let code = refused(&why);
        if why == spirv_vs::Error::NoThread { vk::Result::ERROR_OUT_OF_HOST_MEMORY } else { code }
    })
}
