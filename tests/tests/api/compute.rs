//! Compute shaders: their IDs, shared memory, barriers and atomics.

use client::vk::BufferUsageFlags as Usage;
use client::*;
use outcode_tests::*;

/// Runs a shader on `uint data[]`, and returns what that then holds.
fn run(gpu: &Gpu, source: &str, data: &[u32], dispatches: impl FnOnce(&mut Recorder)) -> Result<Vec<u32>> {
    let buffer = gpu.buffer(Usage::STORAGE_BUFFER, data)?;
    let set = gpu.descriptor_set(&[Binding::Storage(&buffer)])?;
    let shader = Shader::compute(&format!("layout(binding = 0) buffer Data {{ uint data[]; }};\n{source}"))?;
    let pipeline = gpu.compute_pipeline(&shader, std::slice::from_ref(&set))?;
    gpu.run(|cmd| dispatches(cmd.bind_pipeline(&pipeline).bind_set(0, &set)))?;
    Ok(buffer.read())
}

#[test]
fn each_invocation_of_an_odd_workgroup_runs_once() -> Result<()> {
    let source = "layout(local_size_x = 3, local_size_y = 5, local_size_z = 2) in;
        void main() {
            uvec3 id = gl_GlobalInvocationID;
            data[(id.z * 15 + id.y) * 6 + id.x] += 1 + gl_LocalInvocationIndex + 100 * gl_WorkGroupID.y;
        }";
    let data = run(&gpu(), source, &[0; 6 * 15 * 4], |cmd| _ = cmd.dispatch(2, 3, 2))?;
    assert_pixels(&data, 6, |x, row| {
        let (y, z) = (row % 15, row / 15);
        1 + (z % 2 * 5 + y % 5) * 3 + x % 3 + 100 * (y / 5)
    });
    Ok(())
}

#[test]
fn barriers_in_a_loop_order_a_prefix_sum() -> Result<()> {
    let source = "layout(local_size_x = 100) in;
        shared uint sums[100];
        void main() {
            uint lane = gl_LocalInvocationIndex;
            sums[lane] = data[gl_GlobalInvocationID.x];
            for (uint reach = 1; reach < 100; reach *= 2) {
                barrier();
                uint before = lane >= reach ? sums[lane - reach] : 0;
                barrier();
                sums[lane] += before;
            }
            data[gl_GlobalInvocationID.x] = sums[lane];
        }";
    let data = run(&gpu(), source, &Vec::from_iter(0..500), |cmd| _ = cmd.dispatch(5, 1, 1))?;
    assert_pixels(&data, 100, |lane, group| (100 * group..=100 * group + lane).sum());
    Ok(())
}

#[test]
fn atomics_lose_no_update() -> Result<()> {
    const COUNT: u32 = 64 * 50;
    let source = "layout(local_size_x = 64) in;
        shared uint odd_lanes;
        void main() {
            uint id = gl_GlobalInvocationID.x;
            if (gl_LocalInvocationIndex == 0) odd_lanes = 0;
            barrier();
            if (id % 2 == 1) atomicAdd(odd_lanes, 1);
            barrier();
            if (gl_LocalInvocationIndex == 63) atomicAdd(data[0], odd_lanes);
            atomicMax(data[1], id);
            atomicOr(data[2], 1 << id % 20);
            if (atomicCompSwap(data[3], 0, 7) == 0) atomicAdd(data[4], 1);
            data[6 + atomicAdd(data[5], 1)] = id;
        }";
    let mut data = run(&gpu(), source, &[0; 6 + COUNT as usize], |cmd| _ = cmd.dispatch(50, 1, 1))?;
    assert_eq!(data[..6], [COUNT / 2, COUNT - 1, 0xf_ffff, 7, 1, COUNT]);
    data[6..].sort_unstable();
    assert_eq!(data[6..], Vec::from_iter(0..COUNT), "each invocation got a slot of its own");
    Ok(())
}

#[test]
fn a_dispatch_sees_the_writes_before_its_barrier() -> Result<()> {
    let source = "layout(local_size_x = 16) in;
        layout(push_constant) uniform Push { uint from; };
        void main() { uint id = gl_GlobalInvocationID.x; data[256 - from + id] = data[from + 255 - id] + 1; }";
    let gpu = gpu();
    let groups = gpu.buffer(Usage::INDIRECT_BUFFER, &[16u32, 1, 1])?;
    let data = run(&gpu, source, &Vec::from_iter(0..512), |cmd| {
        cmd.push(&0u32).dispatch(16, 1, 1).barrier().push(&256u32).dispatch_indirect(&groups);
    })?;
    assert_pixels(&data, 256, |id, half| if half == 0 { id + 2 } else { 256 - id });
    Ok(())
}

#[test]
fn a_storage_image_is_written_from_a_uniform_buffer() -> Result<()> {
    let gpu = gpu();
    let image = gpu.image(&ImageDesc::new(vk::Format::R32_UINT, 13, 7, vk::ImageUsageFlags::STORAGE))?;
    let weights = gpu.buffer(Usage::UNIFORM_BUFFER, &[1u32, 100])?;
    let set = gpu.descriptor_set(&[Binding::StorageImage((&image).into()), Binding::Uniform(&weights)])?;
    let shader = Shader::compute(
        "layout(binding = 0, r32ui) uniform uimage2D image;
        layout(binding = 1) uniform Weights { uvec2 weights; };
        void main() {
            uvec2 terms = gl_GlobalInvocationID.xy * weights;
            imageStore(image, ivec2(gl_GlobalInvocationID), uvec4(terms.x + terms.y));
        }",
    )?;
    let pipeline = gpu.compute_pipeline(&shader, std::slice::from_ref(&set))?;
    gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set).dispatch(13, 7, 1))?;
    assert_pixels(&image.read()?, 13, |x, y| x + 100 * y);
    Ok(())
}
