//! The vertex stage: fetch, the shader and the stores of its outputs, as one routine that loops over a batch.

use std::mem::offset_of;

use lanes::{Builder, Routine, Type, Value};
use spirv_vs::{Environment, Shader, Slot, SystemValue};

use super::assembly::Assembled;
use super::fetch::{AttributeKey, Element, Rate, emit_fetch};
use super::records::{Outputs, RecordFormat, Shaded, emit_argument, emit_lane_argument, emit_vertex_loop};
use super::{Batch, Call, DrawInputs};
use crate::bindings::resource_methods;
use crate::draw::Vertices;
use crate::engine::Error;
use crate::invocations::Frames;
use crate::variants::Specialiser;

#[repr(C)]
struct Arguments {
    /// The addresses of [`Assembled::indices`] and [`Assembled::instances`].
    indices: u64,
    instances: u64,
    vertex_buffers: u64,
    base_vertex: u32,
    base_instance: u32,
    /// The batch's first instance, counted from the draw's.
    batch_instance: u32,
    draw_index: u32,
    view: u32,
}

pub(super) struct VertexRoutines {
    /// All lanes have one instance, so whatever depends on it alone is uniform.
    one_instance: Routine,
    /// Each lane has its own instance. Only a stage that can tell instances apart needs this.
    many_instances: Option<Routine>,
}

impl VertexRoutines {
    pub fn build(
        specialiser: &mut Specialiser<'_>,
        shader: &Shader,
        attributes: &[AttributeKey],
        format: &RecordFormat,
    ) -> Result<Self, Error> {
        let mut build = |name: &str, is_instance_per_lane: bool| {
            let mut b = specialiser.engine.builder();
            emit_vertex_loop(&mut b, shader, format, |b, first, outputs| {
                let element = emit_element(b, first, is_instance_per_lane);
                let table = emit_argument(b, Type::I64, offset_of!(Arguments, vertex_buffers));
                let fetch =
                    |(row, &key): (usize, &AttributeKey)| (key.location, emit_fetch(b, table, row, key, element));
                let attributes = attributes.iter().enumerate().map(fetch).collect();
                shader.emit(b, &mut VertexEnvironment { specialiser, element, attributes, outputs });
            });
            specialiser.compile(name, b)
        };
        let reads_instance = shader.info().system_values.contains(&SystemValue::InstanceIndex)
            || attributes.iter().any(|attribute| attribute.rate != Rate::Vertex);
        let one_instance = build("vertex", false)?;
        let many_instances = reads_instance.then(|| build("vertex_instances", true)).transpose()?;
        Ok(Self { one_instance, many_instances })
    }

    /// # Safety
    /// Every address in `inputs` is valid, and `format` is the one that the routines were built for.
    #[inline]
    pub unsafe fn run(
        &self,
        (inputs, batch): (&DrawInputs, &Batch),
        assembled: &Assembled,
        format: &RecordFormat,
        frames: &mut Frames,
        shaded: &mut Shaded,
    ) -> Result<(), Error> {
        let arguments = Arguments {
            indices: assembled.indices.as_ptr() as u64,
            instances: assembled.instances.as_ptr() as u64,
            vertex_buffers: inputs.vertex_buffers,
            base_vertex: match inputs.draw.vertices {
                Vertices::Consecutive { first_vertex } => first_vertex,
                Vertices::Indexed { vertex_offset, .. } => vertex_offset as u32,
            },
            base_instance: inputs.draw.first_instance,
            batch_instance: batch.first_instance,
            draw_index: inputs.draw.draw_index,
            view: inputs.view,
        };
        let routine = self.many_instances.as_ref().filter(|_| batch.instances > 1).unwrap_or(&self.one_instance);
        let params = shaded.params(&Call::new(inputs), &arguments, format, assembled.vertex_count);
        // SAFETY: the caller's promise; the lists are padded to whole vectors, and `shaded` has room for those.
        unsafe { frames.run(routine, &params) }
    }
}

fn emit_element(b: &mut Builder, first: Value, is_instance_per_lane: bool) -> Element {
    let index = emit_lane_argument(b, Type::I32, offset_of!(Arguments, indices), first);
    let base_vertex = emit_argument(b, Type::I32, offset_of!(Arguments, base_vertex));
    let first_instance = emit_argument(b, Type::I32, offset_of!(Arguments, base_instance));
    let mut instance = emit_argument(b, Type::I32, offset_of!(Arguments, batch_instance));
    if is_instance_per_lane {
        let in_batch = emit_lane_argument(b, Type::I32, offset_of!(Arguments, instances), first);
        instance = b.add(instance, in_batch);
    }
    Element { vertex_index: b.add(index, base_vertex), first_instance, instance }
}

struct VertexEnvironment<'a, 'b> {
    specialiser: &'a mut Specialiser<'b>,
    element: Element,
    /// By location.
    attributes: Vec<(u8, [Value; 4])>,
    outputs: &'a Outputs<'a>,
}

impl Environment for VertexEnvironment<'_, '_> {
    resource_methods!();

    fn system_value(&mut self, b: &mut Builder, value: SystemValue) -> Value {
        match value {
            SystemValue::VertexIndex => self.element.vertex_index,
            SystemValue::InstanceIndex => b.add(self.element.first_instance, self.element.instance),
            SystemValue::BaseVertex => emit_argument(b, Type::I32, offset_of!(Arguments, base_vertex)),
            SystemValue::BaseInstance => self.element.first_instance,
            SystemValue::DrawIndex => emit_argument(b, Type::I32, offset_of!(Arguments, draw_index)),
            SystemValue::ViewIndex => emit_argument(b, Type::I32, offset_of!(Arguments, view)),
            _ => unreachable!("a vertex shader has no {value:?}"),
        }
    }

    /// A location with no attribute reads zero.
    fn input(&mut self, b: &mut Builder, slot: Slot, _: Option<Value>) -> Value {
        let Slot::Location { location, component } = slot else { unreachable!("a vertex shader has no {slot:?}") };
        let attribute = self.attributes.iter().find(|(known, _)| *known == location);
        attribute.map_or_else(|| b.u32(0), |(_, channels)| channels[usize::from(component)])
    }

    fn set_output(&mut self, b: &mut Builder, slot: Slot, _: Option<Value>, value: Value) {
        self.outputs.set(b, slot, value);
    }
}
