//! Whatever data a pipeline cache is made from, it is ignored. `check` is the `pipeline_cache` fuzz target.
#![allow(unsafe_code)]

use std::ptr::null_mut;
use std::sync::LazyLock;

use client::*;

use crate::choices::Choices;

const HEADER_BYTES: usize = size_of::<vk::PipelineCacheHeaderVersionOne>();
const UNTOUCHED: u8 = 0xa5;

static SHADER: LazyLock<Shader> = LazyLock::new(|| {
    let source = "layout(constant_id = 0) const uint given = 0;
        layout(binding = 0) buffer Output { uint value; };
        void main() { value = 3 * given + 1; }";
    Shader::compute(source).unwrap()
});

/// Vulkan spec, `pipelines-cache-header`.
fn own_header(gpu: &Gpu) -> Vec<u8> {
    let device = gpu.properties();
    let words = [HEADER_BYTES as u32, 1, device.vendor_id, device.device_id].map(u32::to_le_bytes);
    [words.as_flattened(), &device.pipeline_cache_uuid].concat()
}

fn create(gpu: &Gpu, data: &[u8]) -> vk::PipelineCache {
    // SAFETY: the data outlive the call.
    unsafe { gpu.device().create_pipeline_cache(&vk::PipelineCacheCreateInfo::default().initial_data(data), None) }
        .unwrap()
}

/// The data are the device's own header and nothing else, and no byte past the reported size is written.
fn check_data(gpu: &Gpu, cache: vk::PipelineCache, room_bytes: usize) {
    let (get, device) = (gpu.device().fp_v1_0().get_pipeline_cache_data, gpu.device().handle());
    let (mut wanted_bytes, mut written_bytes, mut data) = (0, room_bytes, vec![UNTOUCHED; room_bytes + HEADER_BYTES]);
    // SAFETY: the cache is live, and `data` has more than the stated room.
    let results = unsafe {
        [
            get(device, cache, &mut wanted_bytes, null_mut()),
            get(device, cache, &mut written_bytes, data.as_mut_ptr().cast()),
        ]
    };
    let (result, expected) = if room_bytes < HEADER_BYTES {
        (vk::Result::INCOMPLETE, Vec::new())
    } else {
        (vk::Result::SUCCESS, own_header(gpu))
    };
    assert_eq!((results, wanted_bytes), ([vk::Result::SUCCESS, result], HEADER_BYTES));
    assert_eq!(data[..written_bytes], expected);
    assert!(data[written_bytes..].iter().all(|&byte| byte == UNTOUCHED));
}

fn check_pipeline(gpu: &Gpu, cache: vk::PipelineCache, given: u32) -> Result<()> {
    let output = gpu.zeroed_buffer(vk::BufferUsageFlags::STORAGE_BUFFER, 4)?;
    let set = gpu.descriptor_set(&[Binding::Storage(&output)])?;
    // The client's own pipelines use no cache, so this one only lends its layout.
    let uncached = gpu.compute_pipeline(&SHADER, std::slice::from_ref(&set))?;
    let (entries, data) = ([vk::SpecializationMapEntry::default().size(4)], given.to_ne_bytes());
    let constants = vk::SpecializationInfo::default().map_entries(&entries).data(&data);
    let device = gpu.device();
    // SAFETY: every object is live while it is used, and `run` waits for the dispatch.
    unsafe {
        let module =
            device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&SHADER.words), None).unwrap();
        let stage = vk::PipelineShaderStageCreateInfo::default().stage(SHADER.stage).module(module).name(c"main");
        let info = vk::ComputePipelineCreateInfo::default().stage(stage.specialization_info(&constants));
        let pipeline = device.create_compute_pipelines(cache, &[info.layout(uncached.raw_layout())], None).unwrap()[0];
        gpu.run(|cmd| {
            cmd.bind_pipeline(&uncached).bind_set(0, &set);
            device.cmd_bind_pipeline(cmd.raw(), vk::PipelineBindPoint::COMPUTE, pipeline);
            cmd.dispatch(1, 1, 1);
        })?;
        device.destroy_pipeline(pipeline, None);
        device.destroy_shader_module(module, None);
    }
    assert_eq!(output.read::<u32>(), [given.wrapping_mul(3).wrapping_add(1)]);
    Ok(())
}

/// Caches are made from `bytes` as they are, and after some or all of the device's own header.
pub fn check(gpu: &Gpu, bytes: &[u8]) {
    let (mut choices, header) = (Choices::from_bytes(bytes), own_header(gpu));
    let partly_own = [&header[..choices.below(HEADER_BYTES)], bytes].concat();
    let mut caches = [bytes, &partly_own, &[&header, bytes].concat()].map(|data| create(gpu, data));
    caches.rotate_left(choices.below(3));
    // SAFETY: the caches are live and distinct.
    unsafe { gpu.device().merge_pipeline_caches(caches[0], &caches[1..2 + choices.below(2)]) }.unwrap();
    check_pipeline(gpu, caches[0], choices.bits() as u32).unwrap();
    for cache in caches {
        check_data(gpu, cache, choices.below(3 * HEADER_BYTES));
        // SAFETY: nothing uses the cache any more.
        unsafe { gpu.device().destroy_pipeline_cache(cache, None) };
    }
}

#[test]
fn corrupt_and_foreign_data_are_ignored() {
    if outcode_tests::on_peer() {
        return eprintln!("skipped: another driver's cache may hold more than its header");
    }
    let (gpu, mut rng) = (outcode_tests::gpu(), fastrand::Rng::with_seed(1));
    let mut inputs =
        vec![Vec::new(), own_header(&gpu), bytemuck::cast_slice(&SHADER.words).to_vec(), vec![0xff; 1 << 20]];
    for flipped in 0..HEADER_BYTES {
        let mut data = own_header(&gpu);
        data[flipped] ^= 0x80;
        inputs.push(data);
    }
    inputs.extend((0..100).map(|length| Vec::from_iter((0..length * length / 8).map(|_| rng.u8(..)))));
    inputs.iter().for_each(|bytes| check(&gpu, bytes));
}
