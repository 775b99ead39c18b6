//! What the robustness tests share: capped children, readings of the process, and a small piece of known work.

use std::fs;

use client::vk::BufferUsageFlags as Usage;
use client::*;
use outcode_tests::*;

pub const MIB: u64 = 1 << 20;
/// These only end a test that has failed.
const ADDRESS_SPACE_CAP_BYTES: u64 = 4096 * MIB;
const TIME_CAP_SECONDS: u32 = 240;

pub type Settings<'a> = &'a [(&'a str, &'a str)];

/// Runs `body` in a capped child for each list of settings, and gives what each child left. In a child itself, and on
/// another driver, it gives nothing.
pub fn in_children(each: &[Vec<(&str, &str)>], body: impl FnOnce() -> Result<Vec<u8>>) -> Vec<ChildRun> {
    if is_child() {
        set_limit(libc::RLIMIT_AS, ADDRESS_SPACE_CAP_BYTES);
        // SAFETY: this only sets a timer.
        unsafe { libc::alarm(TIME_CAP_SECONDS) };
        // The harness's own thread needs memory and takes locks, until it sleeps to wait for this one.
        while !fs::read_to_string("/proc/self/status").unwrap().contains("(sleeping)") {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        child_result(&body().unwrap());
        return Vec::new();
    }
    if on_peer() {
        eprintln!("skipped: only Outcode promises this");
        return Vec::new();
    }
    let test = std::thread::current().name().expect("the harness names a thread after its test").to_owned();
    // Each worker takes address space, so the cap suits any machine only with a fixed number of them.
    let run = |settings: &Vec<_>| run_child(&test, &[&[("OUTCODE_THREADS", "2")], &settings[..]].concat());
    each.iter().map(run).collect()
}

/// The same, for one child that has no result. Gives its lines.
pub fn in_child(settings: Settings, body: impl FnOnce() -> Result<()>) -> Option<Vec<String>> {
    let run = in_children(&[settings.to_vec()], || body().map(|()| Vec::new())).pop()?;
    Some(run.stderr.lines().map(str::to_owned).collect())
}

/// The same, for a child that must print nothing.
pub fn in_quiet_child(settings: Settings, body: impl FnOnce() -> Result<()>) {
    assert_eq!(in_child(settings, body).unwrap_or_default(), [""; 0]);
}

/// These settings with each executor that runs here.
pub fn on_each_executor<'a>(settings: Settings<'a>) -> Vec<Vec<(&'a str, &'a str)>> {
    executors().map(|executor| [settings, &[("OUTCODE_EXECUTOR", executor)]].concat()).collect()
}

/// Runs `body` on each executor, with pages that fault around all device memory. It must print nothing, and give the
/// same bytes each time.
pub fn with_guard_pages(body: impl FnOnce(&Gpu) -> Result<Vec<u8>>) {
    let extensions = [ash::ext::robustness2::NAME, ash::ext::transform_feedback::NAME];
    let runs =
        in_children(&on_each_executor(&[("OUTCODE_DEBUG", "guard-pages,eager")]), || body(&gpu_with(&extensions)));
    for run in &runs {
        assert_eq!(run.stderr, "");
        assert!(run.result == runs[0].result, "the executors differ");
    }
}

/// Sets the soft limit, so that it can be raised again.
pub fn set_limit(resource: libc::__rlimit_resource_t, value: u64) {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls get a live structure.
    unsafe {
        assert_eq!(libc::getrlimit(resource, &raw mut limit), 0);
        limit.rlim_cur = value.min(limit.rlim_max);
        assert_eq!(libc::setrlimit(resource, &raw const limit), 0);
    }
}

/// A size from `/proc/self/status`, such as `VmRSS`.
pub fn status_bytes(name: &str) -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')).unwrap();
    line.trim().trim_end_matches(" kB").parse::<u64>().unwrap() << 10
}

/// The `/proc` status of each thread of the driver's. A thread that has been joined may be listed a moment longer, so
/// those that are on their way out are left out.
pub fn driver_threads() -> Vec<String> {
    const FLAGS_FIELD: usize = 8;
    const EXITING: u32 = 4;
    let status = |task: std::io::Result<fs::DirEntry>| {
        let read = |name| fs::read_to_string(task.as_ref().ok()?.path().join(name)).ok();
        let flags: u32 = read("stat")?.split(' ').nth(FLAGS_FIELD)?.parse().ok()?;
        read("status").filter(|status| status.starts_with("Name:\toutcode-") && flags & EXITING == 0)
    };
    fs::read_dir("/proc/self/task").unwrap().filter_map(status).collect()
}

pub fn code_of<T>(result: Result<T>) -> vk::Result {
    match result {
        Ok(_) => vk::Result::SUCCESS,
        Err(Error::Vulkan(_, code)) => code,
        Err(other) => panic!("{other}"),
    }
}

pub fn is_out_of_memory(code: vk::Result) -> bool {
    [vk::Result::ERROR_OUT_OF_HOST_MEMORY, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY].contains(&code)
}

/// A draw that samples a texture, and a dispatch, whose results follow from a seed. Each run makes new pipelines.
pub struct Workload {
    shaders: [Shader; 3],
}

impl Workload {
    const SIZE: u32 = 96;

    pub fn new() -> Result<Self> {
        let fragment = "layout(constant_id = 0) const uint seed = 0;
            layout(binding = 0) uniform sampler2D image; layout(location = 0) out vec4 color;
            void main() { color = vec4(floor(gl_FragCoord.xy) / 255, (seed % 256) / 255.0, texture(image, vec2(0)).a); }";
        let compute = "layout(constant_id = 0) const uint seed = 0;
            layout(local_size_x = 96) in; layout(binding = 0) buffer Data { uint data[]; }; shared uint cells[96];
            void main() { cells[gl_LocalInvocationIndex] = gl_GlobalInvocationID.x * seed; barrier();
                data[gl_GlobalInvocationID.x] = cells[95 - gl_LocalInvocationIndex]; }";
        Ok(Self { shaders: [full_screen_shader()?, Shader::fragment(fragment)?, Shader::compute(compute)?] })
    }

    /// Panics if every call succeeds and a result is wrong.
    pub fn run(&self, gpu: &Gpu, seed: u32) -> Result<()> {
        let [vertex, fragment, compute] = self.shaders.clone().map(|shader| shader.specialize(0, seed));
        let texture = gpu.image(&ImageDesc::texture(vk::Format::R8G8B8A8_UNORM, 1, 1))?;
        texture.upload(0, &[[0u8, 0, 0, 77]])?;
        let sampler = gpu.sampler(&sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT))?;
        let set = gpu.descriptor_set(&[Binding::Texture((&texture).into(), &sampler)])?;
        let canvas = Canvas::new(gpu, Self::SIZE, Self::SIZE)?;
        let desc = GraphicsDesc { shaders: vec![vertex, fragment], sets: vec![set.clone()], ..Default::default() };
        let pipeline = canvas.pipeline(&desc)?;
        let pixels = canvas.render(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set).draw(0..3, 0..1))?;
        assert_pixels(&pixels, Self::SIZE, |x, y| [x as u8, y as u8, seed as u8, 77]);

        let data = gpu.buffer(Usage::STORAGE_BUFFER, &[0u32; 4 * Self::SIZE as usize])?;
        let set = gpu.descriptor_set(&[Binding::Storage(&data)])?;
        let pipeline = gpu.compute_pipeline(&compute, std::slice::from_ref(&set))?;
        gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set).dispatch(4, 1, 1))?;
        assert_pixels(&data.read::<u32>(), Self::SIZE, |lane, group| (group * Self::SIZE + 95 - lane) * seed);
        Ok(())
    }
}

/// A descriptor of any kind.
#[derive(Clone, Copy)]
pub enum Raw {
    Buffer(vk::Buffer, u64, u64),
    Texels(vk::BufferView),
    Image(vk::ImageView, vk::Sampler),
    Unwritten,
}

/// Runs one workgroup on a set with these bindings, each an array. Its objects last as long as the child process.
pub fn dispatch_raw(gpu: &Gpu, source: &str, bindings: &[(vk::DescriptorType, &[Raw])], offsets: &[u32]) -> Result<()> {
    const COMPUTE: vk::ShaderStageFlags = vk::ShaderStageFlags::COMPUTE;
    let (device, words) = (gpu.device(), Shader::glsl_for("vulkan1.2", COMPUTE, source)?.words);
    let slot = |(binding, (kind, elements)): (u32, &(_, &[Raw]))| vk::DescriptorSetLayoutBinding {
        binding,
        descriptor_type: *kind,
        descriptor_count: elements.len() as u32,
        stage_flags: COMPUTE,
        ..Default::default()
    };
    let slots: Vec<_> = (0..).zip(bindings).map(slot).collect();
    let size = |slot: &vk::DescriptorSetLayoutBinding| vk::DescriptorPoolSize {
        ty: slot.descriptor_type,
        descriptor_count: slot.descriptor_count,
    };
    let sizes: Vec<_> = slots.iter().map(size).collect();
    // SAFETY: each create info outlives its call, and the callers keep the resources alive.
    unsafe {
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&slots);
        let layouts = [device.create_descriptor_set_layout(&info, None).unwrap()];
        let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
        let pool = device.create_descriptor_pool(&info, None).unwrap();
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
        let sets = device.allocate_descriptor_sets(&info).unwrap();
        for (binding, (kind, elements)) in (0..).zip(bindings) {
            for (index, element) in (0..).zip(*elements) {
                let write = vk::WriteDescriptorSet::default().dst_set(sets[0]).descriptor_type(*kind);
                let write = write.dst_binding(binding).dst_array_element(index);
                let update = |write: vk::WriteDescriptorSet| device.update_descriptor_sets(&[write], &[]);
                match *element {
                    Raw::Buffer(buffer, offset, range) => {
                        update(write.buffer_info(&[vk::DescriptorBufferInfo { buffer, offset, range }]))
                    }
                    Raw::Texels(view) => update(write.texel_buffer_view(&[view])),
                    Raw::Image(image_view, sampler) => update(write.image_info(&[vk::DescriptorImageInfo {
                        sampler,
                        image_view,
                        image_layout: vk::ImageLayout::GENERAL,
                    }])),
                    Raw::Unwritten => {}
                }
            }
        }
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&layouts);
        let layout = device.create_pipeline_layout(&info, None).unwrap();
        let module = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None).unwrap();
        let stage = vk::PipelineShaderStageCreateInfo::default().stage(COMPUTE).module(module).name(c"main");
        let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(layout);
        let pipeline = device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None).unwrap()[0];
        gpu.run(|cmd| {
            device.cmd_bind_pipeline(cmd.raw(), vk::PipelineBindPoint::COMPUTE, pipeline);
            device.cmd_bind_descriptor_sets(cmd.raw(), vk::PipelineBindPoint::COMPUTE, layout, 0, &sets, offsets);
            cmd.dispatch(1, 1, 1);
        })
    }
}

pub fn whole(buffer: &Buffer) -> Raw {
    Raw::Buffer(buffer.raw(), 0, vk::WHOLE_SIZE)
}

/// 64 indices: the first few, those around `count`, and those whose products with a stride wrap around to small ones.
pub fn wild_indices(count: u32) -> Vec<u32> {
    let near = [0, 1, count - 2, count - 1, count, count + 1, count + 15, 2 * count];
    let far = (12..32).flat_map(|bit| [1 << bit, (1 << bit) + 1]);
    let negative = (1..=8).map(u32::wrapping_neg).chain((24..32).map(|bit| (1 << bit) - 1));
    near.into_iter().chain(far).chain(negative).collect()
}
