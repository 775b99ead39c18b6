//! Renders and computes through wgpu, and checks the adapter and every value that comes back.
//!
//! With `--ignore-environment` it makes its instance as a program that reads none of wgpu's variables would.

use wgpu::{BufferUsages, TextureUsages};

/// The side of the target and the size of a workgroup, as in `shaders.wgsl`.
const SIDE: u32 = 64;
const VALUES: u32 = SIDE * SIDE;
const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    shaders: wgpu::ShaderModule,
}

fn main() {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    if !std::env::args().any(|argument| argument == "--ignore-environment") {
        descriptor = descriptor.with_env();
    }
    let instance = wgpu::Instance::new(descriptor);
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).expect("an adapter");
    let (info, capabilities) = (adapter.get_info(), adapter.get_downlevel_capabilities());
    println!("adapter: {} on {:?}", info.name, info.backend);
    let missing = wgpu::DownlevelFlags::compliant() - capabilities.flags;
    assert!(capabilities.is_webgpu_compliant(), "missing: {missing:?}");
    println!("WebGPU-compliant");

    // The default limits are those that WebGPU guarantees.
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).expect("a device");
    let gpu = Gpu { shaders: device.create_shader_module(wgpu::include_wgsl!("shaders.wgsl")), device, queue };

    let sums = (0..VALUES).map(|last| (last - last % SIDE..=last).map(|index| index * index).sum());
    assert_eq!(gpu.compute(), sums.collect::<Vec<u32>>());
    println!("computed {VALUES} sums");

    let pixels = (0..SIDE as u8).flat_map(|y| {
        (0..SIDE as u8).map(move |x| if x + y < SIDE as u8 { [x * 4, y * 4, 0, 255] } else { [0, 0, 255, 255] })
    });
    assert_eq!(gpu.render(), pixels.map(u32::from_le_bytes).collect::<Vec<_>>());
    println!("rendered {VALUES} pixels");
}

impl Gpu {
    fn buffer(&self, usage: BufferUsages) -> wgpu::Buffer {
        let size = u64::from(VALUES) * 4;
        self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    /// Submits what `record` encodes, and reads the buffer that it was given to fill.
    fn read_back(&self, record: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer)) -> Vec<u32> {
        let buffer = self.buffer(BufferUsages::COPY_DST | BufferUsages::MAP_READ);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        record(&mut encoder, &buffer);
        self.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., |mapped| mapped.expect("a mapping"));
        self.device.poll(wgpu::PollType::wait_indefinitely()).expect("an idle device");
        let bytes = buffer.get_mapped_range(..).expect("a mapped range");
        bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect()
    }

    fn compute(&self) -> Vec<u32> {
        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &self.shaders,
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        let sums = self.buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC);
        let bindings = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: sums.as_entire_binding() }],
        });
        self.read_back(|encoder, result| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &bindings, &[]);
            pass.dispatch_workgroups(VALUES / SIDE, 1, 1);
            drop(pass);
            encoder.copy_buffer_to_buffer(&sums, 0, result, 0, None);
        })
    }

    fn render_pipeline(&self) -> wgpu::RenderPipeline {
        let (module, entry_point) = (&self.shaders, None);
        let targets = &[Some(FORMAT.into())];
        self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState { module, entry_point, compilation_options: Default::default(), buffers: &[] },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point,
                compilation_options: Default::default(),
                targets,
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        })
    }

    fn render(&self) -> Vec<u32> {
        let size = wgpu::Extent3d { width: SIDE, height: SIDE, depth_or_array_layers: 1 };
        let target = self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size,
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: FORMAT,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        self.read_back(|encoder, buffer| {
            let attachment = wgpu::RenderPassColorAttachment {
                view: &target.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLUE), store: wgpu::StoreOp::Store },
            };
            let color_attachments = &[Some(attachment)];
            let mut pass =
                encoder.begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() });
            pass.set_pipeline(&self.render_pipeline());
            pass.draw(0..3, 0..1);
            drop(pass);
            let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(SIDE * 4), ..Default::default() };
            encoder.copy_texture_to_buffer(target.as_image_copy(), wgpu::TexelCopyBufferInfo { buffer, layout }, size);
        })
    }
}
