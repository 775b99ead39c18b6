//! A small environment that runs one subgroup of any stage.
//!
//! Set 0 has buffers at bindings 0 and 1, an array of two at binding 2, a buffer with a dynamic offset of 8 bytes at
//! binding 3, an inline block at binding 4, and null descriptors at binding 5.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::sync::Arc;

use lanes::{Address, Builder, Executor, Frame, Memory, Options, Routine, Status, Value, Var};
use outcode_spirv_vs::{
    Binding, BindingKind, Environment, InterpolationPoint, Layout, SetLayout, Shader, Slot, SystemValue,
};
use texel::{Descriptor, RoutineCache};

pub const INVOCATIONS: usize = 8;
/// The names of the buffers, in the order of their descriptors.
const BUFFERS: [&str; 5] = ["0", "1", "2a", "2b", "3"];
const DYNAMIC_OFFSET_BYTES: u32 = 8;
const HEADER_DESCRIPTORS: usize = SetLayout::HEADER_BYTES as usize / size_of::<Descriptor>();
const INLINE_DESCRIPTOR: usize = HEADER_DESCRIPTORS + BUFFERS.len();
const MOST_OUTPUTS: usize = 256;
const CANARY: u32 = 0xC0FF_EE11;

/// Words by name: buffers, `push`, and outputs with one word for each invocation.
pub type Data = BTreeMap<String, Vec<u32>>;

pub fn layout() -> Arc<Layout> {
    let binding = |binding, kind, index: usize, count| {
        let offset_bytes = ((HEADER_DESCRIPTORS + index) * size_of::<Descriptor>()) as u32;
        Binding { binding, kind, offset_bytes, count, variable_count: false }
    };
    let bindings = vec![
        binding(0, BindingKind::Descriptors, 0, 1),
        binding(1, BindingKind::Descriptors, 1, 1),
        binding(2, BindingKind::Descriptors, 2, 2),
        binding(3, BindingKind::DynamicBuffers { first_offset: 1 }, 4, 1),
        binding(4, BindingKind::InlineBytes, 5, 8),
        binding(5, BindingKind::Descriptors, 6, 2),
    ];
    Arc::new(Layout { sets: vec![Arc::new(SetLayout { bindings })] })
}

struct Mock {
    routines: Arc<RoutineCache>,
    outputs: Vec<String>,
    emitted: u32,
    demoted: Var,
}

impl Mock {
    fn output_address(&mut self, b: &mut Builder, name: String) -> Address {
        let index = self.outputs.iter().position(|known| *known == name).unwrap_or(self.outputs.len());
        if index == self.outputs.len() {
            self.outputs.push(name);
        }
        let row = index % MOST_OUTPUTS;
        Address::new(Memory::Shared, b.param(4)).plus((row * INVOCATIONS * 4) as i32)
    }

    fn slot_address(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>) -> Address {
        let name = match slot {
            Slot::Location { location, component } => format!("{location}.{component}"),
            Slot::Patch { location, component } => format!("patch{location}.{component}"),
            other => format!("{other:?}"),
        };
        let index = vertex.unwrap_or_else(|| b.lane_index());
        let index = b.and_imm(index, INVOCATIONS as u64 - 1);
        self.output_address(b, name + &"'".repeat(self.emitted as usize)).offset(b.shl_imm(index, 2))
    }
}

impl Environment for Mock {
    fn descriptor_set(&mut self, b: &mut Builder, _: u32) -> Value {
        b.param(0)
    }

    fn dynamic_offsets(&mut self, b: &mut Builder, _: u32) -> Value {
        b.param(1)
    }

    fn push_constants(&mut self, b: &mut Builder) -> Value {
        b.param(2)
    }

    fn shared_memory(&mut self, b: &mut Builder) -> Value {
        b.param(3)
    }

    fn descriptor_key(&mut self, _: u32, _: u32) -> Option<u64> {
        Some(0)
    }

    fn image_routines(&self) -> &RoutineCache {
        &self.routines
    }

    /// The last invocation of a fragment shader starts as a helper.
    fn system_value(&mut self, b: &mut Builder, value: SystemValue) -> Value {
        let lane = b.lane_index();
        match value {
            SystemValue::HelperInvocation => {
                let last = b.u32(INVOCATIONS as u32 - 1);
                let (is_last, demoted) = (b.eq(lane, last), b.get(self.demoted));
                b.or(is_last, demoted)
            }
            SystemValue::FrontFacing => b.bool(true),
            SystemValue::LocalInvocationId(1..) | SystemValue::WorkgroupId(_) => b.u32(0),
            _ => lane,
        }
    }

    /// The float `1000 * vertex + 100 * location + 10 * component + lane`.
    fn input(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>) -> Value {
        let start = match slot {
            Slot::Location { location, component } => 100 * i64::from(location) + 10 * i64::from(component),
            _ => 0,
        };
        let lane = b.lane_index();
        let mut sum = b.add_imm(lane, start);
        if let Some(vertex) = vertex {
            let thousands = b.mul_imm(vertex, 1000);
            sum = b.add(sum, thousands);
        }
        b.to_f32(sum)
    }

    /// As `input`, with the centroid as vertex 1, and a sample or offset added in.
    fn interpolate(&mut self, b: &mut Builder, slot: Slot, point: InterpolationPoint) -> Value {
        let vertex = match point {
            InterpolationPoint::Default => b.u32(0),
            InterpolationPoint::Centroid => b.u32(1),
            InterpolationPoint::Sample(sample) => sample,
            InterpolationPoint::Offset([_, y]) => b.to_i32(y),
        };
        self.input(b, slot, Some(vertex))
    }

    fn set_output(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>, value: Value) {
        let address = self.slot_address(b, slot, vertex);
        b.store(address, value);
    }

    fn output(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>) -> Value {
        let address = self.slot_address(b, slot, vertex);
        b.load(lanes::Type::I32, address)
    }

    /// The names of later outputs get a prime.
    fn emit_vertex(&mut self, _: &mut Builder, _: u32) {
        self.emitted += 1;
    }

    fn end_primitive(&mut self, _: &mut Builder, _: u32) {}

    fn demote(&mut self, b: &mut Builder) {
        let (yes, one) = (b.bool(true), b.u32(1));
        b.set(self.demoted, yes);
        let address = self.output_address(b, "demoted".into()).per_lane(4);
        b.store(address, one);
    }

    fn attachment_coordinates(&mut self, b: &mut Builder) -> [Value; 3] {
        [b.lane_index(); 3]
    }

    /// The float `10 * index + channel`.
    fn attachment_texel(&mut self, b: &mut Builder, index: u32, _: bool, _: Option<Value>) -> Option<[Value; 4]> {
        Some([0.0, 1.0, 2.0, 3.0].map(|channel| b.f32(10.0 * index as f32 + channel)))
    }

    /// One vector is always in step.
    fn barrier(&mut self, _: &mut Builder) {}
}

pub struct Compiled {
    routine: Routine,
    output_names: Vec<String>,
    shared_bytes: usize,
    /// The routine may call these.
    _image_routines: Arc<RoutineCache>,
}

pub fn compile(shader: &Shader, options: &Options) -> Compiled {
    let mut b = Builder::new(options.executor.width());
    let demoted = b.var(lanes::Type::Bool);
    let mut mock = Mock { routines: RoutineCache::new(options.clone()), outputs: Vec::new(), emitted: 0, demoted };
    let (lane, count) = (b.lane_index(), b.u32(INVOCATIONS as u32));
    let runs = b.ult(lane, count);
    b.begin_if(runs);
    shader.emit(&mut b, &mut mock);
    b.end();
    let routine = Routine::compile("test", b.finish(), options).unwrap();
    let shared_bytes = shader.info().shared_bytes as usize;
    Compiled { routine, output_names: mock.outputs, shared_bytes, _image_routines: mock.routines }
}

/// Runs a shader on `given`. The first two words of the push constants are the address of buffer 0.
pub fn run(shader: &Shader, executor: Executor, given: &Data) -> Data {
    run_compiled(compile(shader, &Options::new(executor)), given, true).expect("nothing cancels it")
}

/// `None` if the run was cancelled. Without `pushes_address`, the first two words of the push constants are zero.
pub fn run_compiled(compiled: Compiled, given: &Data, pushes_address: bool) -> Option<Data> {
    let Compiled { routine, output_names, shared_bytes, .. } = compiled;
    let words = |name: &str| given.get(name).cloned().unwrap_or_default();
    let mut buffers = BUFFERS.map(|name| [vec![CANARY; 16], words(name), vec![CANARY; 16]].concat());
    let mut set = [Descriptor::default(); INLINE_DESCRIPTOR + 3];
    for (index, buffer) in buffers.iter_mut().enumerate() {
        let skipped_bytes = if BUFFERS[index] == "3" { DYNAMIC_OFFSET_BYTES } else { 0 };
        let size_bytes = (4 * (buffer.len() as u32 - 32)).saturating_sub(skipped_bytes);
        set[HEADER_DESCRIPTORS + index] = Descriptor::buffer(buffer[16..].as_mut_ptr() as u64, size_bytes);
    }
    // The inline block holds the words 7 and 9, and is followed by bytes that it must not reach.
    set[INLINE_DESCRIPTOR] = Descriptor { address: 9 << 32 | 7, sampler: u64::MAX, ..Descriptor::default() };
    let first_buffer = if pushes_address { set[HEADER_DESCRIPTORS].address } else { 0 };
    let mut push = [vec![first_buffer as u32, (first_buffer >> 32) as u32], words("push")].concat();
    push.resize(Layout::MAX_PUSH_CONSTANT_BYTES / 4, CANARY);
    let offsets = [0, DYNAMIC_OFFSET_BYTES];
    let mut shared = vec![0u64; shared_bytes.div_ceil(8)];
    let mut outputs = vec![0u32; MOST_OUTPUTS * INVOCATIONS];
    let params = [
        set.as_ptr() as u64,
        offsets.as_ptr() as u64,
        push.as_ptr() as u64,
        shared.as_mut_ptr() as u64,
        outputs.as_mut_ptr() as u64,
    ];
    // SAFETY: each parameter is memory of the size that the environment promises, and outlives the run.
    let status = unsafe { routine.run(&mut Frame::default(), &params) };
    let mut result: Data = output_names.into_iter().zip(outputs.chunks(INVOCATIONS).map(<[u32]>::to_vec)).collect();
    for (name, buffer) in BUFFERS.into_iter().zip(buffers) {
        let (before, rest) = buffer.split_at(16);
        let (inside, after) = rest.split_at(rest.len() - 16);
        assert!(before.iter().chain(after).all(|&word| word == CANARY), "a store left buffer {name}");
        result.insert(name.into(), inside.to_vec());
    }
    (status == Status::Finished).then_some(result)
}
