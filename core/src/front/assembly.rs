//! Input assembly: a batch's vertices to shade, and its primitives in terms of them.

use super::Primitive;
use super::batches::{Batch, Source};
use super::distinct::Distinct;
use crate::simd::Level;

/// How many batches of a draw a worker remembers, for the next instance or the next draw of the same mesh.
const REMEMBERED_BATCHES: usize = 16;

#[derive(Default)]
pub(super) struct Assembled {
    /// The assembly serial, the first primitive ID and the number of instances.
    identity: (u64, u32, u32),
    pub vertex_count: usize,
    /// Each vertex's index, before the draw's first vertex or vertex offset is added. The last is repeated to fill
    /// a vector.
    pub indices: Vec<u32>,
    /// In a batch of several instances: each vertex's instance, from the batch's first. Padded like `indices`.
    pub instances: Vec<u32>,
    /// The vertices of each primitive in turn.
    pub corners: Vec<u16>,
    /// The same, for the rasteriser, unless another shader comes first.
    pub primitives: Vec<Primitive>,
    /// The vertices of one instance that the statistics count for this batch: all those of the runs that start in it.
    pub input_vertices: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct AssemblyOptions {
    /// Lanes in a vector.
    pub width: usize,
    pub level: Level,
    /// Whether [`Assembled::primitives`] is wanted.
    pub for_rasteriser: bool,
    /// The size of a full batch.
    pub batch_primitives: u32,
}

#[derive(Default)]
pub(super) struct Assembler {
    remembered: [Assembled; REMEMBERED_BATCHES],
    corner_indices: Vec<u32>,
    /// The batch's lines that start a strip.
    strip_starts: Vec<u32>,
    distinct: Distinct,
}

impl Assembler {
    pub fn assemble(&mut self, source: &Source<'_>, batch: &Batch, options: AssemblyOptions) -> &Assembled {
        let identity = (batch.assembly_serial, batch.first_primitive_id, batch.instances);
        let is_reusable = batch.assembly_serial != 0;
        let part = if is_reusable { batch.first_primitive_id / options.batch_primitives } else { 0 };
        let slot = part as usize % REMEMBERED_BATCHES;
        if !is_reusable || self.remembered[slot].identity != identity {
            self.remembered[slot].identity = identity;
            self.assemble_instance(slot, source, batch, options.level);
            let assembled = &mut self.remembered[slot];
            assembled.primitives.clear();
            if options.for_rasteriser {
                assembled.list_primitives(source, batch.first_primitive_id, &self.strip_starts);
            }
            assembled.repeat(batch.instances);
            assembled.pad(options.width);
        }
        &self.remembered[slot]
    }

    fn assemble_instance(&mut self, slot: usize, source: &Source<'_>, batch: &Batch, level: Level) {
        let Self { corner_indices, strip_starts, .. } = self;
        let (assembled, topology) = (&mut self.remembered[slot], &source.topology);
        corner_indices.clear();
        strip_starts.clear();
        assembled.input_vertices = 0;
        let (mut cursor, mut taken) = (batch.start, 0);
        source.advance(&mut cursor, batch.primitives, |run, primitives| {
            if primitives.start == 0 {
                assembled.input_vertices += run.end - run.start;
                if topology.is_line_strip() {
                    strip_starts.push(taken);
                }
            }
            taken += primitives.end - primitives.start;
            match source.indices {
                Some(indices) if topology.is_plain_list() => {
                    let position = |primitive: u32| run.start + primitive * topology.corners() as u32;
                    indices.append(position(primitives.start)..position(primitives.end), corner_indices);
                }
                Some(indices) => {
                    let filled = corner_indices.len();
                    topology.append_positions(run, primitives, corner_indices);
                    indices.look_up(&mut corner_indices[filled..]);
                }
                None => topology.append_positions(run, primitives, corner_indices),
            }
        });
        assembled.indices.clear();
        assembled.corners.clear();
        if source.indices.is_none() && topology.is_plain_list() {
            assembled.corners.extend(0..corner_indices.len() as u16);
            std::mem::swap(&mut assembled.indices, corner_indices);
        } else {
            self.distinct.find(level, corner_indices, &mut assembled.indices, &mut assembled.corners);
        }
    }
}

impl Assembled {
    fn list_primitives(&mut self, source: &Source<'_>, first_id: u32, strip_starts: &[u32]) {
        let continues_strip = source.topology.is_line_strip();
        let (corners, out) = (&self.corners[..], &mut self.primitives);
        let primitive = |n: usize, vertices| Primitive { vertices, continues_strip, id: first_id + n as u32 };
        match source.topology.corners() {
            1 => out.extend(corners.iter().enumerate().map(|(n, &point)| primitive(n, [point; 3]))),
            2 => out.extend(corners.as_chunks().0.iter().enumerate().map(|(n, &[a, b])| primitive(n, [a, b, b]))),
            _ => out.extend(corners.as_chunks().0.iter().enumerate().map(|(n, &triangle)| primitive(n, triangle))),
        }
        for &line in strip_starts {
            out[line as usize].continues_strip = false;
        }
    }

    /// Turns one instance into `instances`.
    fn repeat(&mut self, instances: u32) {
        self.instances.clear();
        if instances == 1 {
            return;
        }
        let (vertices, corners, primitives) = (self.indices.len(), self.corners.len(), self.primitives.len());
        self.instances.resize(vertices, 0);
        for instance in 1..instances {
            let first_vertex = self.indices.len() as u16;
            self.indices.extend_from_within(..vertices);
            self.instances.resize(self.indices.len(), instance);
            self.corners.extend_from_within(..corners);
            self.corners.iter_mut().rev().take(corners).for_each(|corner| *corner += first_vertex);
            self.primitives.extend_from_within(..primitives);
            for primitive in self.primitives.iter_mut().rev().take(primitives) {
                primitive.vertices = primitive.vertices.map(|vertex| vertex + first_vertex);
            }
        }
    }

    fn pad(&mut self, width: usize) {
        self.vertex_count = self.indices.len();
        pad_with_last(&mut self.indices, width);
        pad_with_last(&mut self.instances, width);
    }
}

/// Fills the last vector with copies of the last value, so that its spare lanes do harmless work. `width` is a
/// power of two.
#[inline]
pub(super) fn pad_with_last<T: Copy>(values: &mut Vec<T>, width: usize) {
    if let Some(&last) = values.last() {
        values.resize((values.len() + width - 1) & !(width - 1), last);
    }
}
