//! Batching and assembly, against the spec's formulas applied to a whole draw at once.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::draw::IndexType;
use crate::front::assembly::{Assembler, AssemblyOptions};
use crate::front::batches::{BatchSize, Batches, Source};
use crate::front::indices::Indices;
use crate::front::topology::Topology;
use crate::state::PrimitiveTopology as T;

const PATCH_SIZE: usize = 5;

#[derive(Debug, PartialEq, Eq)]
struct Seen {
    instance: u32,
    id: u32,
    indices: Vec<u32>,
    continues_strip: bool,
}

/// The positions in a run of `length` of each primitive's vertices, and of its last provoking vertex.
fn spec_primitives(topology: T, length: usize) -> Vec<(Vec<usize>, usize)> {
    let list = |size: usize, last: usize| {
        (0..length / size).map(|i| ((size * i..size * (i + 1)).collect(), size * i + last)).collect()
    };
    let strip = |shared: usize, formula: &dyn Fn(usize) -> Vec<usize>, last: usize| {
        (0..length.saturating_sub(shared)).map(|i| (formula(i), i + last)).collect()
    };
    match topology {
        T::POINT_LIST => list(1, 0),
        T::LINE_LIST => list(2, 1),
        T::TRIANGLE_LIST => list(3, 2),
        T::LINE_LIST_WITH_ADJACENCY => list(4, 2),
        T::TRIANGLE_LIST_WITH_ADJACENCY => list(6, 4),
        T::PATCH_LIST => list(PATCH_SIZE, 0),
        T::LINE_STRIP => strip(1, &|i| vec![i, i + 1], 1),
        T::LINE_STRIP_WITH_ADJACENCY => strip(3, &|i| vec![i, i + 1, i + 2, i + 3], 2),
        T::TRIANGLE_STRIP => strip(2, &|i| vec![i, i + 1 + i % 2, i + 2 - i % 2], 2),
        T::TRIANGLE_FAN => strip(2, &|i| vec![i + 1, i + 2, 0], 2),
        _ => {
            let count = length.saturating_sub(4) / 2;
            let formula = |i: usize, v: usize| match (i == 0, i == count - 1, i % 2 == 1) {
                (true, true, _) => vec![0, 1, 2, 5, 4, 3],
                (true, false, _) => vec![0, 1, 2, 6, 4, 3],
                (_, false, true) => vec![v, v + 3, v + 4, v + 6, v + 2, v - 2],
                (_, false, false) => vec![v, v - 2, v + 2, v + 6, v + 4, v + 3],
                (_, true, true) => vec![v, v + 3, v + 4, v + 5, v + 2, v - 2],
                (_, true, false) => vec![v, v - 2, v + 2, v + 5, v + 4, v + 3],
            };
            (0..count).map(|i| (formula(i, 2 * i), 2 * i + 4)).collect()
        }
    }
}

/// `indices` holds `None` at each restart.
fn slow_assembly(topology: T, keep_adjacency: bool, last: bool, indices: &[Option<u32>], instances: u32) -> Vec<Seen> {
    let mut seen = Vec::new();
    for instance in 0..instances {
        let mut ids = 0..;
        for run in indices.split(Option::is_none) {
            for (n, (mut corners, provoking)) in spec_primitives(topology, run.len()).into_iter().enumerate() {
                let (size, step) = (corners.len(), corners.len() / 3);
                while last && size % 3 == 0 && corners[2 * step] != provoking {
                    corners.rotate_left(step);
                }
                let corners = match size {
                    4 if !keep_adjacency => vec![corners[1], corners[2]],
                    6 if !keep_adjacency => vec![corners[0], corners[2], corners[4]],
                    _ => corners,
                };
                let is_line_strip = matches!(topology, T::LINE_STRIP | T::LINE_STRIP_WITH_ADJACENCY);
                let indices = corners.iter().map(|&position| run[position].unwrap()).collect();
                let continues_strip = is_line_strip && n > 0 && !keep_adjacency;
                seen.push(Seen { instance, id: ids.next().unwrap(), indices, continues_strip });
            }
        }
    }
    seen
}

fn batched_assembly(
    assembler: &mut Assembler,
    source: Source<'static>,
    options: AssemblyOptions,
    instances: u32,
) -> Vec<Seen> {
    let size = BatchSize { primitives: options.batch_primitives, weight: 1 };
    let mut seen = Vec::new();
    for batch in
        Batches::new(source, size, instances, if instances > 1 { crate::front::next_assembly_serial() } else { 0 })
    {
        assert!((1..=size.primitives).contains(&batch.weight()));
        let assembled = assembler.assemble(&source, &batch, options);
        let instance = |vertex: usize| batch.first_instance + assembled.instances.get(vertex).unwrap_or(&0);
        let shaded: BTreeSet<_> = (0..assembled.vertex_count).map(|n| (instance(n), assembled.indices[n])).collect();
        assert_eq!(shaded.len(), assembled.vertex_count, "a vertex is shaded twice");
        assert_eq!(BTreeSet::from_iter(&assembled.corners).len(), shaded.len(), "a vertex is shaded but not used");
        assert_eq!(assembled.indices.len() % options.width, 0);
        for (n, corners) in assembled.corners.chunks(source.topology.corners()).enumerate() {
            let id = batch.first_primitive_id + n as u32 % batch.primitives;
            let primitive = options.for_rasteriser.then(|| assembled.primitives[n]);
            if let Some(primitive) = primitive {
                assert_eq!(primitive.vertices, [0, 1, 2].map(|corner| corners[corner.min(corners.len() - 1)]));
                assert_eq!(primitive.id, id);
            }
            let indices = corners.iter().map(|&corner| assembled.indices[usize::from(corner)]).collect();
            let continues_strip = primitive.is_some_and(|primitive| primitive.continues_strip);
            seen.push(Seen { instance: instance(corners[0].into()), id, indices, continues_strip });
        }
    }
    seen
}

#[test]
fn batches_give_the_primitives_of_the_spec() {
    let (mut rng, mut assembler) = (Rng::with_seed(1), Assembler::default());
    for case in 0..3000 {
        let topology = T::from_raw(rng.i32(0..=T::PATCH_LIST.as_raw()));
        let (keep_adjacency, last, restart) = (rng.bool() || topology == T::PATCH_LIST, rng.bool(), rng.bool());
        let (vertex_count, instances) = (rng.u32(0..[12, 200][case % 2]), rng.u32(0..6));
        let (index_type, index_bytes) =
            rng.choice([(IndexType::U8, 1), (IndexType::U16, 2), (IndexType::U32, 4)]).unwrap();
        let all_ones = u32::MAX >> (32 - 8 * index_bytes);
        let (span, restart_period) = (rng.choice([4, 100, all_ones]).unwrap(), rng.choice([3, 15, 150]).unwrap());
        let mut stored: Vec<u32> = (0..vertex_count.saturating_sub(rng.u32(0..2) * rng.u32(0..9)))
            .map(|_| if rng.u32(..restart_period) == 0 { all_ones } else { all_ones - 1 - rng.u32(..span) })
            .collect();
        let bytes = stored.iter().flat_map(|index| index.to_le_bytes().into_iter().take(index_bytes)).collect();
        stored.resize(vertex_count as usize, 0);

        let is_indexed = case % 5 != 0;
        let indices: Vec<Option<u32>> = match is_indexed {
            true => stored.iter().map(|&index| Some(index).filter(|_| !restart || index != all_ones)).collect(),
            false => (0..vertex_count).map(Some).collect(),
        };
        let source = Source {
            topology: Topology::new(topology, keep_adjacency, last).unwrap_or(Topology::patches(PATCH_SIZE as u32)),
            indices: is_indexed.then(|| Indices { bytes: Vec::leak(bytes), index_type }),
            vertex_count,
            restart,
        };
        let batch_primitives = rng.choice([1, 7, 64, 1024]).unwrap();
        let options = AssemblyOptions {
            level: crate::simd::Level::Portable,
            width: 16,
            for_rasteriser: !keep_adjacency,
            batch_primitives,
        };
        let expected = slow_assembly(topology, keep_adjacency, last, &indices, instances);
        assert_eq!(batched_assembly(&mut assembler, source, options, instances), expected, "case {case}");
    }
}
