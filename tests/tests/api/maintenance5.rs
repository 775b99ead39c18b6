//! `VK_KHR_maintenance5`.
#![allow(unsafe_code)]

use client::ash::khr::maintenance5;
use client::*;
use outcode_tests::*;

fn open_with_commands() -> (Gpu, maintenance5::Device) {
    let options =
        DeviceOptions { extensions: vec![maintenance5::NAME, ash::ext::robustness2::NAME], robust_access: true };
    let gpu = open(&options).unwrap();
    let commands = maintenance5::Device::new(gpu.instance(), gpu.device());
    (gpu, commands)
}

#[test]
fn indices_beyond_the_bound_size_are_zero_and_points_default_to_one_pixel() -> Result<()> {
    let (gpu, commands) = open_with_commands();
    let canvas = Canvas::new(&gpu, 8, 1)?;
    let vertex = Shader::vertex("void main() { gl_Position = vec4((gl_VertexIndex + 0.5) / 4.0 - 1.0, 0, 0, 1); }")?;
    let fragment = Shader::fragment("layout(location = 0) out vec4 color; void main() { color = vec4(1); }")?;
    let topology = vk::PrimitiveTopology::POINT_LIST;
    let pipeline =
        canvas.pipeline(&GraphicsDesc { shaders: vec![vertex, fragment], topology, ..Default::default() })?;
    let indices = gpu.buffer(vk::BufferUsageFlags::INDEX_BUFFER, &[1u32, 3, 5, 7])?;
    for (size_bytes, lit) in [(8, [0, 3, 5]), (vk::WHOLE_SIZE, [3, 5, 7])] {
        let pixels = canvas.render(|cmd| {
            // SAFETY: the range lies in the buffer, which outlives the commands.
            unsafe { commands.cmd_bind_index_buffer2(cmd.raw(), indices.raw(), 4, size_bytes, vk::IndexType::UINT32) };
            cmd.bind_pipeline(&pipeline).draw_indexed(0..3, 0, 0..1);
        })?;
        assert_pixels(&pixels, 8, |x, _| if lit.contains(&x) { WHITE } else { BLACK });
    }
    Ok(())
}

#[test]
fn a_pipeline_takes_its_code_and_its_flags_from_the_chain() -> Result<()> {
    let (gpu, _) = open_with_commands();
    let shader =
        |value| Shader::compute(&format!("layout(binding = 0) buffer B {{ uint x; }}; void main() {{ x = {value}; }}"));
    let result = gpu.buffer(vk::BufferUsageFlags::STORAGE_BUFFER, &[0u32])?;
    let set = gpu.descriptor_set(&[Binding::Storage(&result)])?;
    let (with_same_layout, chained) = (gpu.compute_pipeline(&shader(1)?, std::slice::from_ref(&set))?, shader(2)?);
    let create = |flags, wider_flags| {
        let mut code = vk::ShaderModuleCreateInfo::default().code(&chained.words);
        let stage = vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE).name(c"main");
        let mut wider = vk::PipelineCreateFlags2CreateInfoKHR::default().flags(wider_flags);
        let info = vk::ComputePipelineCreateInfo::default().flags(flags).layout(with_same_layout.raw_layout());
        let info = info.stage(stage.push_next(&mut code)).push_next(&mut wider);
        // SAFETY: all that the structure points to outlives the call.
        unsafe { gpu.device().create_compute_pipelines(vk::PipelineCache::null(), &[info], None) }
    };
    let refused = create(Default::default(), vk::PipelineCreateFlags2KHR::FAIL_ON_PIPELINE_COMPILE_REQUIRED);
    assert_eq!(refused.unwrap_err().1, vk::Result::PIPELINE_COMPILE_REQUIRED);
    let pipeline = create(vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED, Default::default()).unwrap()[0];
    gpu.run(|cmd| {
        cmd.bind_pipeline(&with_same_layout).bind_set(0, &set);
        // SAFETY: the pipeline outlives the commands.
        unsafe { gpu.device().cmd_bind_pipeline(cmd.raw(), vk::PipelineBindPoint::COMPUTE, pipeline) };
        cmd.dispatch(1, 1, 1);
    })?;
    // SAFETY: the commands have finished.
    unsafe { gpu.device().destroy_pipeline(pipeline, None) };
    assert_eq!(result.read::<u32>(), [2]);
    Ok(())
}

#[test]
fn the_new_queries_agree_with_the_old() {
    let (gpu, commands) = open_with_commands();
    let info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(vk::Format::R8G8B8A8_UNORM)
        .extent(vk::Extent3D { width: 37, height: 9, depth: 1 })
        .mip_levels(2)
        .array_layers(3)
        .samples(vk::SampleCountFlags::TYPE_1)
        .tiling(vk::ImageTiling::LINEAR)
        .usage(vk::ImageUsageFlags::TRANSFER_DST);
    let part = vk::ImageSubresource { aspect_mask: vk::ImageAspectFlags::COLOR, mip_level: 1, array_layer: 2 };
    let part2 = vk::ImageSubresource2KHR::default().image_subresource(part);
    let without_image = vk::DeviceImageSubresourceInfoKHR::default().create_info(&info).subresource(&part2);
    let mut layouts = [vk::SubresourceLayout2KHR::default(); 2];
    // SAFETY: the image has this subresource, and is destroyed after its last use.
    let (old, granularity) = unsafe {
        let image = gpu.device().create_image(&info, None).unwrap();
        let old = gpu.device().get_image_subresource_layout(image, part);
        commands.get_image_subresource_layout2(image, &part2, &mut layouts[0]);
        commands.get_device_image_subresource_layout(&without_image, &mut layouts[1]);
        gpu.device().destroy_image(image, None);
        (old, commands.get_rendering_area_granularity(&Default::default()))
    };
    assert!(old.offset > 0 && old.row_pitch >= 18 * 4);
    assert_eq!(layouts.map(|new| format!("{:?}", new.subresource_layout)), [(); 2].map(|()| format!("{old:?}")));
    assert_eq!((granularity.width, granularity.height), (1, 1));
}

#[test]
fn a_copy_can_take_the_remaining_layers() -> Result<()> {
    let (gpu, _) = open_with_commands();
    let flat = gpu.image(&ImageDesc::texture(vk::Format::R32_UINT, 2, 2).layers(3))?;
    let rows = gpu.image(&ImageDesc::texture(vk::Format::R32_UINT, 2, 1).layers(2))?;
    flat.upload(0, &Vec::from_iter(0..12u32))?;
    let remaining =
        |image: &Image, first| image.level(0).base_array_layer(first).layer_count(vk::REMAINING_ARRAY_LAYERS);
    let region = vk::ImageCopy::default()
        .src_subresource(remaining(&flat, 1))
        .src_offset(vk::Offset3D { x: 0, y: 1, z: 0 })
        .dst_subresource(remaining(&rows, 0))
        .extent(vk::Extent3D { width: 2, height: 1, depth: 1 });
    let layout = vk::ImageLayout::GENERAL;
    // SAFETY: the region lies in both images, which outlive the commands.
    gpu.run(|cmd| unsafe {
        gpu.device().cmd_copy_image(cmd.raw(), flat.raw(), layout, rows.raw(), layout, &[region])
    })?;
    assert_eq!(rows.read::<u32>()?, [6, 7, 10, 11]);
    Ok(())
}

#[test]
fn early_tests_count_samples_where_the_properties_say() -> Result<()> {
    let (gpu, _) = open_with_commands();
    let properties = gpu.query_properties::<vk::PhysicalDeviceMaintenance5PropertiesKHR>();
    let color = gpu.image(&ImageDesc::color_target(vk::Format::R8G8B8A8_UNORM, 4, 4).samples(4))?;
    let pass = gpu.render_pass(&RenderPassDesc::color(Attachment::clear_color(&color, [0.0; 4])))?;
    let fragment = "layout(early_fragment_tests) in; layout(location = 0) out vec4 color;
        void main() { color = vec4(1); gl_SampleMask[0] = 0x3; }";
    let shaders = vec![full_screen_shader()?, Shader::fragment(fragment)?];
    let pipeline =
        gpu.graphics_pipeline(&pass, &GraphicsDesc { shaders, sample_mask: 0b1110, ..Default::default() })?;
    let pool = gpu.query_pool(vk::QueryType::OCCLUSION, 1)?;
    gpu.run(|cmd| {
        cmd.begin_pass(&pass).begin_query(&pool, 0, vk::QueryControlFlags::PRECISE);
        cmd.bind_pipeline(&pipeline).draw(0..3, 0..1).end_query(&pool, 0).end_pass();
    })?;
    let by_state: u32 =
        if properties.early_fragment_sample_mask_test_before_sample_counting == vk::TRUE { 0b1110 } else { 0xf };
    let by_shader =
        if properties.early_fragment_multisample_coverage_after_sample_counting == vk::TRUE { 0xf } else { 0x3 };
    assert_eq!(pool.results()?, [16 * u64::from((by_state & by_shader).count_ones())]);
    Ok(())
}
