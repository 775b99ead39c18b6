//! Every topology, with restarts, each index type and both provoking vertices, in draws long enough to be split.

use client::vk::PrimitiveTopology as Topology;
use client::*;

use super::frame::exactly;
use super::inputs::seeded;
use super::oracle::diamond;
use super::oracle::lattice::{self, PIXEL, Subpx};
use super::rig::{Case, RESTART, Rig};

const SIZE: u32 = 16;
/// Few enough for 8-bit indices.
const VERTICES: u32 = 250;

/// A primitive's places in its run of indices.
struct Primitive {
    corners: Vec<usize>,
    /// The provoking vertex in the first-vertex mode, then in the last-vertex mode.
    provoking: [usize; 2],
}

/// Vulkan spec, `drawing-primitive-topologies`: the primitives of a run of `length` indices.
fn primitives(topology: Topology, length: usize) -> impl Iterator<Item = Primitive> {
    // How many indices the first primitive needs, and how many more each further one.
    let (needed, stride) = match topology {
        Topology::POINT_LIST => (1, 1),
        Topology::LINE_LIST => (2, 2),
        Topology::LINE_STRIP => (2, 1),
        Topology::LINE_LIST_WITH_ADJACENCY => (4, 4),
        Topology::LINE_STRIP_WITH_ADJACENCY => (4, 1),
        Topology::TRIANGLE_LIST => (3, 3),
        Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => (3, 1),
        Topology::TRIANGLE_LIST_WITH_ADJACENCY => (6, 6),
        _ => (6, 2),
    };
    (0..(length + 1).saturating_sub(needed)).step_by(stride).enumerate().map(move |(number, at)| {
        let odd = number % 2;
        let (corners, provoking) = match topology {
            Topology::POINT_LIST => (vec![at], [at, at]),
            Topology::LINE_LIST | Topology::LINE_STRIP => (vec![at, at + 1], [at, at + 1]),
            Topology::LINE_LIST_WITH_ADJACENCY | Topology::LINE_STRIP_WITH_ADJACENCY => {
                (vec![at + 1, at + 2], [at + 1, at + 2])
            }
            Topology::TRIANGLE_LIST => (vec![at, at + 1, at + 2], [at, at + 2]),
            Topology::TRIANGLE_STRIP => (vec![at, at + 1 + odd, at + 2 - odd], [at, at + 2]),
            Topology::TRIANGLE_FAN => (vec![at + 1, at + 2, 0], [at + 1, at + 2]),
            Topology::TRIANGLE_LIST_WITH_ADJACENCY => (vec![at, at + 2, at + 4], [at, at + 4]),
            _ => (vec![at, at + 2 + 2 * odd, at + 4 - 2 * odd], [at, at + 4]),
        };
        Primitive { corners, provoking }
    })
}

/// With back faces culled, so that a triangle's winding shows.
fn covered_pixels(corners: &[Subpx]) -> Vec<[i64; 2]> {
    let pixels = (0..i64::from(SIZE)).flat_map(|y| (0..i64::from(SIZE)).map(move |x| [x, y]));
    match *corners {
        [point] => pixels.filter(|&pixel| lattice::square_covers(point, PIXEL, lattice::centre(pixel))).collect(),
        [start, end] => diamond::pixels([start, end], SIZE),
        [a, b, c] if lattice::area([a, b, c]) < 0 => {
            pixels.filter(|&pixel| lattice::covers(corners, lattice::centre(pixel))).collect()
        }
        _ => Vec::new(),
    }
}

fn assert_topologies(topologies: &[Topology]) -> Result<()> {
    use ash::ext::{index_type_uint8, line_rasterization, primitive_topology_list_restart, provoking_vertex};
    let mut rng = seeded(100);
    let extensions = [
        index_type_uint8::NAME,
        line_rasterization::NAME,
        primitive_topology_list_restart::NAME,
        provoking_vertex::NAME,
    ];
    let mut rig = Rig::with_extensions(SIZE, &extensions).value("vec3(provoked.x, gl_PrimitiveID, 0)");
    rig.state.line_mode = Some(vk::LineRasterizationModeEXT::BRESENHAM);
    (rig.state.cull_mode, rig.state.primitive_restart) = (vk::CullModeFlags::BACK, true);
    let mut index_types = [vk::IndexType::UINT8_EXT, vk::IndexType::UINT16, vk::IndexType::UINT32].into_iter().cycle();
    // Pixel centres: there the diamond-exit rule is plain Bresenham, which has its own tests.
    let points: Vec<_> =
        (0..VERTICES).map(|_| lattice::centre([(); 2].map(|()| rng.i64(1..i64::from(SIZE) - 1)))).collect();
    let positions: Vec<_> = points.iter().map(|&point| rig.position(point)).collect();

    let modes = [vk::ProvokingVertexModeEXT::FIRST_VERTEX, vk::ProvokingVertexModeEXT::LAST_VERTEX];
    for (&topology, mode) in topologies.iter().flat_map(|topology| [(topology, 0), (topology, 1)]) {
        (rig.state.topology, rig.state.provoking_vertex) = (topology, Some(modes[mode]));
        rig.index_type = index_types.next().unwrap();
        let lengths: Vec<_> =
            (0..40).map(|run| if run % 20 == 7 { rng.usize(1500..2500) } else { rng.usize(0..12) }).collect();
        let runs: Vec<Vec<_>> =
            lengths.iter().map(|&length| (0..length).map(|_| rng.u32(..VERTICES)).collect()).collect();

        // For each pixel: its fragments, and the sums of their provoking vertices and their primitive IDs.
        let mut sums = [[[0u32; 3]; SIZE as usize]; SIZE as usize];
        let all = runs.iter().flat_map(|run| primitives(topology, run.len()).map(move |primitive| (run, primitive)));
        for (id, (run, primitive)) in (0..).zip(all) {
            let corners: Vec<_> = primitive.corners.iter().map(|&place| points[run[place] as usize]).collect();
            for [x, y] in covered_pixels(&corners) {
                let sum = &mut sums[y as usize][x as usize];
                *sum = [sum[0] + 1, sum[1] + run[primitive.provoking[mode]], sum[2] + id];
            }
        }

        let case =
            Case { indices: Some(runs.join(&RESTART)), ..Case::with_data(&positions, |vertex| [vertex as f32; 4]) };
        let frame = rig.draw_one(case)?;
        let sums_at = |[x, y]: [i64; 2]| sums[y as usize][x as usize];
        println!("{topology:?}, {:?}, {:?}", modes[mode], rig.index_type);
        frame.assert_counts(|sample| exactly(sums_at(sample.pixel)[0]));
        frame.assert_covered("other provoking vertices", |sample| {
            sample.value[0] == f64::from(sums_at(sample.pixel)[1])
        });
        frame.assert_covered("other primitive IDs", |sample| sample.value[1] == f64::from(sums_at(sample.pixel)[2]));
    }
    Ok(())
}

#[test]
fn point_lists() -> Result<()> {
    assert_topologies(&[Topology::POINT_LIST])
}

#[test]
fn line_lists_and_strips() -> Result<()> {
    assert_topologies(&[Topology::LINE_LIST, Topology::LINE_STRIP])
}

#[test]
fn lines_with_adjacency() -> Result<()> {
    assert_topologies(&[Topology::LINE_LIST_WITH_ADJACENCY, Topology::LINE_STRIP_WITH_ADJACENCY])
}

#[test]
fn triangle_lists_strips_and_fans() -> Result<()> {
    assert_topologies(&[Topology::TRIANGLE_LIST, Topology::TRIANGLE_STRIP, Topology::TRIANGLE_FAN])
}

#[test]
fn triangles_with_adjacency() -> Result<()> {
    assert_topologies(&[Topology::TRIANGLE_LIST_WITH_ADJACENCY, Topology::TRIANGLE_STRIP_WITH_ADJACENCY])
}
