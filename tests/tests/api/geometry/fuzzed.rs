//! The `clipper` fuzz target: bytes give four vertices, whose four faces and one edge are held to the oracles.

use std::collections::HashMap;

use client::*;

use super::frame::{Frame, exactly};
use super::oracle::segment::Segment;
use super::oracle::triangle::Triangle;
use super::oracle::{DepthPlanes, ROUNDING_PX, count_at};
use super::rig::{Case, Rig, Target};
use crate::choices::Choices;

pub const EXTENSIONS: [&std::ffi::CStr; 1] = [ash::ext::depth_clip_control::NAME];

const SIZE: u32 = 16;
/// A tetrahedron: each edge is in two faces, once in each direction.
const FACES: [[usize; 3]; 4] = [[0, 1, 2], [1, 0, 3], [2, 1, 3], [0, 2, 3]];
/// Where a viewport of `SIZE` has the rim of the guard band, then the driver's bounds on an ordinary w.
const SPECIAL_NUMBERS: [f32; 12] =
    [0.0, 1.0, 0.5, 4097.0, 6143.0, 1e-12, 1e12, 1e-45, f32::MIN_POSITIVE, f32::MAX, f32::INFINITY, f32::NAN];

/// A position and a clip distance.
type Vertex = [f32; 5];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Setup {
    samples: u32,
    depth_clamp: bool,
    depth_from_minus_one: bool,
    has_clip_distance: bool,
    cull_mode: vk::CullModeFlags,
    /// Draws lines of this width instead of triangles.
    line_width: Option<u8>,
}

impl Setup {
    fn choose(choices: &mut Choices) -> Self {
        use vk::CullModeFlags as Cull;
        let line_width = choices.pick(&[None, None, None, None, None, None, Some(1), Some(3)]);
        let (depth_clamp, depth_from_minus_one) = choices.pick(&[(true, false), (false, false), (false, true)]);
        Self {
            samples: if choices.one_in(16) { 4 } else { 1 },
            // The oracle for lines knows only the usual planes.
            depth_clamp: depth_clamp && line_width.is_none(),
            depth_from_minus_one: depth_from_minus_one && line_width.is_none(),
            has_clip_distance: choices.one_in(4),
            cull_mode: choices.pick(&[Cull::NONE, Cull::NONE, Cull::NONE, Cull::FRONT, Cull::BACK]),
            line_width,
        }
    }

    fn rig(self, gpu: &Gpu) -> Rig {
        let mut rig = Rig { samples: self.samples, ..Rig::on(gpu.clone(), SIZE) }.value("vec3(gl_FrontFacing)");
        rig.vertex_code = if self.has_clip_distance { "gl_ClipDistance[0] = data.x;" } else { "" };
        (rig.state.cull_mode, rig.state.front_face) = (self.cull_mode, vk::FrontFace::CLOCKWISE);
        (rig.state.depth_clamp, rig.state.depth_negative_one_to_one) = (self.depth_clamp, self.depth_from_minus_one);
        if let Some(width) = self.line_width {
            (rig.state.topology, rig.state.line_width) = (vk::PrimitiveTopology::LINE_LIST, width.into());
        }
        rig
    }

    fn depth_planes(self) -> DepthPlanes {
        match (self.depth_clamp, self.depth_from_minus_one) {
            (true, _) => DepthPlanes::None,
            (false, false) => DepthPlanes::ZeroToW,
            (false, true) => DepthPlanes::MinusWToW,
        }
    }
}

/// Many numbers are tied to earlier ones, since the hard cases are those where something nearly cancels.
fn number(choices: &mut Choices, earlier: &[f32], ordinary_offset: f32) -> f32 {
    let ordinary = choices.below(4096) as f32 / 1024.0 - ordinary_offset;
    let (sign, nudge_ulps) = (choices.pick(&[1.0, -1.0]), choices.pick(&[0, 0, 0, 1, -1, 2, 100]));
    let nudged = |value: f32| f32::from_bits((sign * value).to_bits().wrapping_add_signed(nudge_ulps));
    let (other, extra) = (earlier.get(choices.below(20)).copied().unwrap_or(ordinary), choices.below(255));
    match choices.below(16) {
        0 => nudged(SPECIAL_NUMBERS[extra % SPECIAL_NUMBERS.len()]),
        1 | 2 => nudged(other),
        3 => ordinary * f32::from_bits((extra as u32) << 23),
        4 => ordinary * other,
        5 => ordinary * (1 << (extra % 24)) as f32,
        _ => ordinary,
    }
}

fn vertices(choices: &mut Choices) -> [Vertex; 4] {
    let mut numbers = Vec::new();
    std::array::from_fn(|_| {
        let start = numbers.len();
        for ordinary_offset in [2.0, 2.0, 1.0, 0.5, 1.0] {
            numbers.push(number(choices, &numbers, ordinary_offset));
        }
        let (exponent, is_scaled) = (choices.below(255) as u32, choices.one_in(4));
        let scale = if is_scaled { f32::from_bits((exponent << 23).max(1)) } else { 1.0 };
        std::array::from_fn(|component| numbers[start + component] * scale)
    })
}

fn case(corners: &[Vertex]) -> Case {
    let positions = Vec::from_iter(corners.iter().map(|&[x, y, z, w, _]| [x, y, z, w]));
    // An infinite distance has no exact value.
    Case::with_data(&positions, |corner| [corners[corner][4].clamp(f32::MIN, f32::MAX); 4])
}

/// The clip distances that apply, or `Err` if the primitive must be dropped for not being finite.
fn distances<const N: usize>(setup: Setup, frame: &Frame) -> Result<Option<[f32; N]>, ()> {
    let distances = setup.has_clip_distance.then(|| std::array::from_fn(|corner| frame.case.vertices[corner][1][0]));
    let positions = frame.case.positions::<N>();
    if positions.as_flattened().iter().chain(distances.iter().flatten()).all(|number| number.is_finite()) {
        return Ok(distances);
    }
    frame.assert_counts(|_| exactly(false));
    Err(())
}

/// Returns how many samples had to be covered, unless the triangle has no facing.
fn check_triangle(setup: Setup, frame: &Frame) -> Option<usize> {
    let distances = distances::<3>(setup, frame).ok()?;
    let mut triangle = Triangle::new(frame.case.positions(), SIZE, setup.depth_planes());
    distances.into_iter().for_each(|distances| triangle.clip_by(distances));
    let side = if triangle.clockwise { vk::CullModeFlags::FRONT } else { vk::CullModeFlags::BACK };
    let covered = frame.assert_counts(|sample| match count_at(triangle.inside_px(sample.at_px()), ROUNDING_PX) {
        // Snapping can turn over only a triangle so thin that no sample is surely in it.
        sure if *sure.start() == 1 => exactly(!setup.cull_mode.contains(side)),
        unsure => unsure,
    });
    for sample in frame.covered().filter(|sample| triangle.inside_px(sample.at_px()) > ROUNDING_PX) {
        let facing = f64::from(triangle.clockwise);
        frame.assert_within(&sample, "the facing", sample.value[0], facing..=facing);
    }
    (!triangle.degenerate).then_some(covered)
}

/// Every ray from the eye crosses a closed surface an odd number of times, or every ray an even number. A crack or an
/// overlap along an edge breaks that, with no allowance for rounding.
fn check_watertight(faces: &[Frame], vertices: &[Vertex; 4]) {
    let mut totals = vec![0; faces[0].texels.len()];
    for face in faces {
        totals.iter_mut().zip(face.samples()).for_each(|(total, sample)| *total += sample.count);
    }
    assert!(totals.iter().all(|total| total % 2 == totals[0] % 2), "a crack in {vertices:?}: {totals:?}");
}

pub struct ClipperCheck {
    gpu: Gpu,
    targets: HashMap<Setup, (Rig, Target)>,
}

impl ClipperCheck {
    /// The device must have [`EXTENSIONS`].
    pub fn new(gpu: Gpu) -> Self {
        Self { gpu, targets: HashMap::new() }
    }

    /// Panics on a mismatch, and returns how many samples had to be covered.
    pub fn run(&mut self, mut choices: Choices) -> usize {
        let (setup, vertices) = (Setup::choose(&mut choices), vertices(&mut choices));
        let (rig, target) = self.targets.entry(setup).or_insert_with(|| {
            let rig = setup.rig(&self.gpu);
            let target = rig.target().unwrap();
            (rig, target)
        });
        if let Some(width) = setup.line_width {
            let frame = &rig.draw_on(target, [case(&vertices[..2])]).unwrap()[0];
            let Ok(distances) = distances::<2>(setup, frame) else { return 0 };
            let segment = Segment::new(frame.case.positions(), SIZE, width.into(), distances);
            return frame.assert_counts(|sample| segment.count(sample.at_px()));
        }
        let faces = rig.draw_on(target, FACES.map(|face| case(&face.map(|corner| vertices[corner])))).unwrap();
        let covered = Vec::from_iter(faces.iter().map(|face| check_triangle(setup, face)));
        let is_whole = setup.depth_clamp && !setup.has_clip_distance && setup.cull_mode.is_empty();
        if is_whole && covered.iter().all(Option::is_some) {
            check_watertight(&faces, &vertices);
        }
        covered.into_iter().flatten().sum()
    }
}

#[test]
fn the_fuzz_target_passes_on_seeded_choices() {
    let (mut check, mut rng) = (ClipperCheck::new(outcode_tests::gpu_with(&EXTENSIONS)), super::inputs::seeded(90));
    let covered: usize = (0..1500).map(|_| check.run(Choices::seeded(rng.u64(..)))).sum();
    assert!(covered > 10_000, "{covered}");
}
