//! The guard band and sphere queries, against their definitions and against what the driver does with real triangles.
#![allow(unsafe_code)]

use std::collections::HashMap;
use std::ptr;

use client::glam::{DVec3, Mat4, Quat, Vec3};
use client::*;
use fastrand::Rng;
use libloading::Library;

const OUTSIDE: u32 = 0;
const INSIDE_GUARD_BAND: u32 = 1;
const NEEDS_CLIPPING: u32 = 2;
const INVALID: u32 = 3;

const ZERO_TO_ONE: u32 = 0;
const NEGATIVE_ONE_TO_ONE: u32 = 1;
const UNCLIPPED: u32 = 2;

const FATE_OUTSIDE: u32 = 0;
const FATE_BEHIND_EYE: u32 = 1;
const FATE_INSIDE_GUARD_BAND: u32 = 9;
const FATE_CLIPPED: u32 = 10;

const TARGET_SIZE: u32 = 32;
const VIEWPORT: vk::Viewport =
    vk::Viewport { x: 0.0, y: 0.0, width: 32.0, height: 32.0, min_depth: 0.0, max_depth: 1.0 };

struct Exports {
    guard_band: unsafe extern "C" fn(*const vk::Viewport, *mut [f32; 8]) -> bool,
    test_sphere: unsafe extern "C" fn(*const vk::Viewport, *const f32, u32, *const f32, f32) -> u32,
    fate_total: extern "C" fn(u32) -> u64,
}

impl Exports {
    fn load() -> Self {
        // SAFETY: the types are those in `outcode.h`, and the library is never unloaded.
        unsafe {
            let library = std::mem::ManuallyDrop::new(Library::new(manifest::find_library().unwrap()).unwrap());
            Self {
                guard_band: *library.get(b"outcode_guard_band").unwrap(),
                test_sphere: *library.get(b"outcode_test_sphere").unwrap(),
                fate_total: *library.get(b"outcode_fate_total").unwrap(),
            }
        }
    }

    /// The least x and y and the greatest x and y, in pixels and then normalised.
    fn band(&self, viewport: &vk::Viewport) -> Option<[f32; 8]> {
        let mut band = [7.0; 8];
        // SAFETY: the structure is eight floats.
        let is_written = unsafe { (self.guard_band)(viewport, &mut band) };
        assert_eq!(is_written, band != [7.0; 8]);
        is_written.then_some(band)
    }

    fn place(&self, case: &Case) -> u32 {
        let (matrix, centre) = (case.matrix.to_cols_array(), case.centre.to_array());
        // SAFETY: the arrays have 16 and 3 floats.
        unsafe { (self.test_sphere)(&case.viewport, matrix.as_ptr(), case.depth, centre.as_ptr(), case.radius) }
    }
}

#[derive(Clone, Copy, Debug)]
struct Case {
    viewport: vk::Viewport,
    matrix: Mat4,
    depth: u32,
    centre: Vec3,
    radius: f32,
}

fn signed(random: &mut Rng) -> f32 {
    2.0 * random.f32() - 1.0
}

fn direction(random: &mut Rng) -> Vec3 {
    Vec3::from_array([(); 3].map(|()| signed(random))).normalize()
}

fn random_viewport(random: &mut Rng) -> vk::Viewport {
    // A large viewport brings the guard band's rim close to the view.
    let [width, height] = [(); 2].map(|()| 2f32.powf(3.0 + 11.0 * random.f32()));
    let [x, y] = [width, height].map(|size| 16.0 - size * random.f32());
    let (y, height) = if random.bool() { (y, height) } else { (y + height, -height) };
    vk::Viewport { x, y, width, height, ..VIEWPORT }
}

impl Case {
    fn random(random: &mut Rng) -> Self {
        let (near, far) = (10f32.powf(signed(random) - 1.0), 10f32.powf(2.0 + signed(random)));
        let depth = random.u32(0..3);
        let projection = match random.u32(0..4) {
            0 => Mat4::perspective_rh(0.1 + 2.0 * random.f32(), 1.5, near, far),
            1 => Mat4::perspective_rh_gl(0.1 + 2.0 * random.f32(), 1.0, near, far),
            2 => Mat4::perspective_infinite_reverse_rh(1.0, 1.0, near),
            _ => Mat4::orthographic_rh(-0.1, 0.2, -0.3, 0.1, near, far),
        };
        let view = Mat4::from_scale_rotation_translation(
            Vec3::from_array([(); 3].map(|()| 2f32.powf(signed(random)))),
            Quat::from_axis_angle(direction(random), 3.0 * signed(random)),
            direction(random) * 10f32.powf(3.0 * random.f32()),
        );
        let distance = 10f32.powf(2.0 * signed(random) + 0.5);
        let seen_at = (direction(random) * random.f32() - Vec3::Z * 0.6) * distance;
        let (centre, radius) = (view.inverse().transform_point3(seen_at), distance * 0.5f32.powf(9.0 * random.f32()));
        Self { viewport: random_viewport(random), matrix: projection * view, depth, centre, radius }
    }

    /// The largest sphere about this centre that gets the same answer, which is where a mistake would show.
    fn grown(mut self, exports: &Exports) -> Self {
        let (answer, mut too_large) = (exports.place(&self), self.radius * 1e3);
        for _ in 0..if answer == NEEDS_CLIPPING { 0 } else { 40 } {
            let radius = (self.radius + too_large) / 2.0;
            match exports.place(&Self { radius, ..self }) == answer {
                true => self.radius = radius,
                false => too_large = radius,
            }
        }
        self
    }

    /// The view's planes, and those that clip, as functions of a clip-space position that are positive inside.
    fn planes(&self, exports: &Exports) -> [Vec<[f64; 4]>; 2] {
        let [.., min_x, min_y, max_x, max_y] = exports.band(&self.viewport).unwrap().map(f64::from);
        let mut view = vec![[1., 0., 0., 1.], [-1., 0., 0., 1.], [0., 1., 0., 1.], [0., -1., 0., 1.], [0., 0., 0., 1.]];
        let mut band = vec![[1., 0., 0., -min_x], [-1., 0., 0., max_x], [0., 1., 0., -min_y], [0., -1., 0., max_y]];
        if self.depth != UNCLIPPED {
            let near_and_far = [[0., 0., 1., f64::from(self.depth == NEGATIVE_ONE_TO_ONE)], [0., 0., -1., 1.]];
            view.extend(near_and_far);
            band.extend(near_and_far);
        }
        [view, band]
    }

    /// Points of the sphere: the two that are extreme for each plane, and some others.
    fn points(&self, exports: &Exports, random: &mut Rng) -> Vec<Vec3> {
        let normal = |plane: &[f64; 4]| (self.matrix.as_dmat4().transpose() * glam::DVec4::from(*plane)).truncate();
        let mut directions: Vec<DVec3> = self.planes(exports).concat().iter().map(normal).collect();
        directions.extend((0..4).map(|_| direction(random).as_dvec3()));
        let (centre, radius) = (self.centre.as_dvec3(), f64::from(self.radius));
        let towards = |direction: DVec3| {
            let points = (0..).map(|step| 1.0 - 1e-7 * 2f64.powi(step).min(1e7));
            let mut points = points.map(|share| (centre + direction.normalize_or_zero() * radius * share).as_vec3());
            points.find(|point| point.as_dvec3().distance(centre) <= radius).unwrap()
        };
        directions.into_iter().flat_map(|direction| [direction, -direction]).map(towards).collect()
    }
}

#[test]
fn the_band_is_the_same_in_pixels_for_every_viewport() {
    let (exports, mut random) = (Exports::load(), Rng::with_seed(1));
    for _ in 0..1000 {
        let viewport = random_viewport(&mut random);
        let [min_x, min_y, max_x, max_y, normalised @ ..] = exports.band(&viewport).unwrap();
        assert_eq!([min_x, min_y, max_x, max_y], [-32768.0, -32768.0, 49152.0, 49152.0]);
        let across = [normalised[0], normalised[2]].map(|x| viewport.x + (x + 1.0) / 2.0 * viewport.width);
        let mut down = [normalised[1], normalised[3]].map(|y| viewport.y + (y + 1.0) / 2.0 * viewport.height);
        if viewport.height < 0.0 {
            down.reverse();
        }
        for (found, expected) in [across, down].concat().into_iter().zip([min_x, max_x, min_y, max_y]) {
            assert!((found - expected).abs() < 0.05, "{viewport:?}: {found}, not {expected}");
        }
    }
}

#[test]
fn bad_arguments_are_refused() {
    let exports = Exports::load();
    let good = Case { viewport: VIEWPORT, matrix: Mat4::IDENTITY, depth: 0, centre: Vec3::splat(0.5), radius: 0.0 };
    assert_eq!(exports.place(&good), INSIDE_GUARD_BAND);
    let mut viewports = vec![vk::Viewport { height: 0.0, ..VIEWPORT }];
    viewports.extend([0.0, -1.0].map(|width| vk::Viewport { width, ..VIEWPORT }));
    let mut cases = vec![Case { radius: -1e-30, ..good }, Case { depth: 3, ..good }];
    for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
        viewports.extend([vk::Viewport { x: bad, ..VIEWPORT }, vk::Viewport { height: bad, ..VIEWPORT }]);
        cases.extend([Case { radius: bad, ..good }, Case { centre: Vec3::new(0.0, 0.0, bad), ..good }]);
        cases.push(Case { matrix: Mat4::from_translation(Vec3::new(0.0, bad, 0.0)), ..good });
    }
    for viewport in viewports {
        assert_eq!(exports.band(&viewport), None, "{viewport:?}");
        cases.push(Case { viewport, ..good });
    }
    cases.iter().for_each(|case| assert_eq!(exports.place(case), INVALID, "{case:?}"));
    let overflowing = Case { matrix: Mat4::IDENTITY * 1e30, centre: Vec3::splat(1e30), ..good };
    assert_eq!(exports.place(&overflowing), NEEDS_CLIPPING);

    let zeros = [0f32; 16];
    let numbers = zeros.as_ptr();
    // SAFETY: each pointer is null or points to enough.
    unsafe {
        assert!(!(exports.guard_band)(ptr::null(), &mut [0.0; 8]) && !(exports.guard_band)(&VIEWPORT, ptr::null_mut()));
        assert_eq!((exports.test_sphere)(ptr::null(), numbers, 0, numbers, 1.0), INVALID);
        assert_eq!((exports.test_sphere)(&VIEWPORT, ptr::null(), 0, numbers, 1.0), INVALID);
        assert_eq!((exports.test_sphere)(&VIEWPORT, numbers, 0, ptr::null(), 1.0), INVALID);
    }
}

#[test]
fn each_depth_convention_has_its_own_planes() {
    let exports = Exports::load();
    let answers = |z| {
        let case = Case { viewport: VIEWPORT, matrix: Mat4::IDENTITY, depth: 0, centre: Vec3::Z * z, radius: 0.1 };
        [ZERO_TO_ONE, NEGATIVE_ONE_TO_ONE, UNCLIPPED].map(|depth| exports.place(&Case { depth, ..case }))
    };
    assert_eq!(answers(-2.0), [OUTSIDE, OUTSIDE, INSIDE_GUARD_BAND]);
    assert_eq!(answers(-0.5), [OUTSIDE, INSIDE_GUARD_BAND, INSIDE_GUARD_BAND]);
    assert_eq!(answers(0.0), [NEEDS_CLIPPING, INSIDE_GUARD_BAND, INSIDE_GUARD_BAND]);
    assert_eq!(answers(1.0), [NEEDS_CLIPPING, NEEDS_CLIPPING, INSIDE_GUARD_BAND]);
}

#[test]
fn sampled_points_bear_out_each_answer_and_few_answers_are_needlessly_cautious() {
    let (exports, mut random) = (Exports::load(), Rng::with_seed(2));
    let (mut answers, mut cautious) = ([0; 3], 0);
    for _ in 0..5000 {
        let case = Case::random(&mut random).grown(&exports);
        let points = case.points(&exports, &mut random);
        let positions: Vec<_> = points.iter().map(|point| (case.matrix * point.extend(1.0)).as_dvec4()).collect();
        let count_inside = |plane: &[f64; 4]| positions.iter().filter(|at| at.dot((*plane).into()) >= 0.0).count();
        let [view, band] = case.planes(&exports);
        let is_outside = view.iter().any(|plane| count_inside(plane) == 0);
        let is_inside = band.iter().all(|plane| count_inside(plane) == positions.len());
        let answer = exports.place(&case);
        match answer {
            OUTSIDE => assert!(is_outside, "{case:?}"),
            INSIDE_GUARD_BAND => assert!(is_inside, "{case:?}"),
            _ => cautious += usize::from(is_outside || is_inside),
        }
        answers[answer as usize] += 1;
    }
    assert!(answers.iter().all(|&count| count > 300) && cautious < 100, "{answers:?}, {cautious} cautious");
}

/// The counters belong to the process, so this is the only test here that draws.
#[test]
fn real_triangles_meet_the_promised_fates() -> Result<()> {
    let (exports, mut random) = (Exports::load(), Rng::with_seed(3));
    let options = DeviceOptions { extensions: vec![c"VK_EXT_depth_clip_control"], ..Default::default() };
    let gpu = Gpu::open(&Driver::Library(manifest::find_library().unwrap()), &options)?;
    let target = gpu.image(&ImageDesc::color_target(vk::Format::R8G8B8A8_UNORM, TARGET_SIZE, TARGET_SIZE))?;
    let pass = gpu.render_pass(&RenderPassDesc::color(Attachment::clear_color(&target, [0.0; 4])))?;
    let shaders = vec![
        Shader::vertex(
            "layout(push_constant) uniform Constants { mat4 matrix; };
             layout(location = 0) in vec3 point;
             void main() { gl_Position = matrix * vec4(point, 1); }",
        )?,
        Shader::fragment("layout(location = 0) out vec4 color; void main() { color = vec4(1); }")?,
    ];
    let pipeline = |depth| {
        let desc = GraphicsDesc {
            shaders: shaders.clone(),
            vertex_buffers: vec![VertexLayout::packed(&[vk::Format::R32G32B32_SFLOAT])],
            dynamic_states: vec![vk::DynamicState::VIEWPORT],
            depth_negative_one_to_one: depth == NEGATIVE_ONE_TO_ONE,
            depth_clamp: depth == UNCLIPPED,
            ..Default::default()
        };
        gpu.graphics_pipeline(&pass, &desc)
    };
    let pipelines = [pipeline(ZERO_TO_ONE)?, pipeline(NEGATIVE_ONE_TO_ONE)?, pipeline(UNCLIPPED)?];
    let totals = || (0..=FATE_CLIPPED).map(|fate| (exports.fate_total)(fate)).collect::<Vec<_>>();
    let fates_of = |case: &Case, vertices: &[Vec3]| -> Result<Vec<u64>> {
        let (buffer, before) = (gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, vertices)?, totals());
        gpu.run(|cmd| {
            cmd.begin_pass(&pass).bind_pipeline(&pipelines[case.depth as usize]).set_viewports(&[case.viewport]);
            cmd.push(&case.matrix).bind_vertex_buffer(0, &buffer).draw(0..vertices.len() as u32, 0..1).end_pass();
        })?;
        Ok(totals().iter().zip(before).map(|(after, before)| after - before).collect())
    };

    let mut met = HashMap::<(u32, u32), u64>::new();
    for _ in 0..600 {
        let case = Case::random(&mut random).grown(&exports);
        let (answer, points) = (exports.place(&case), case.points(&exports, &mut random));
        let vertices: Vec<_> = (0..3 * 50).map(|_| points[random.usize(..points.len())]).collect();
        let fates = fates_of(&case, &vertices)?;
        match answer {
            OUTSIDE => assert_eq!(fates[FATE_OUTSIDE as usize] + fates[FATE_BEHIND_EYE as usize], 50, "{case:?}"),
            INSIDE_GUARD_BAND => assert_eq!(fates[FATE_CLIPPED as usize], 0, "{case:?}"),
            _ => {}
        }
        (0..).zip(fates).for_each(|(fate, count)| *met.entry((answer, fate)).or_default() += count);
    }
    for pair in [(OUTSIDE, FATE_OUTSIDE), (INSIDE_GUARD_BAND, FATE_INSIDE_GUARD_BAND), (NEEDS_CLIPPING, FATE_CLIPPED)] {
        assert!(met[&pair] > 100, "{met:?}");
    }

    // A vertex one pixel inside each side of the band needs no clipping, and one a pixel outside does.
    let viewport = vk::Viewport { y: 32.0, height: -32.0, ..VIEWPORT };
    let case = Case { viewport, matrix: Mat4::IDENTITY, depth: ZERO_TO_ONE, centre: Vec3::ZERO, radius: 0.0 };
    let [.., min_x, min_y, max_x, max_y] = exports.band(&viewport).unwrap();
    for rim in [Vec3::X * min_x, Vec3::X * max_x, Vec3::Y * min_y, Vec3::Y * max_y] {
        for (pixels, fate) in [(-1.0, FATE_INSIDE_GUARD_BAND), (1.0, FATE_CLIPPED)] {
            let tip = rim + rim.normalize() * pixels * 2.0 / viewport.width;
            let fates = fates_of(&case, &[tip, Vec3::new(0.5, 0.5, 0.0), Vec3::new(-0.5, -0.5, 0.0)])?;
            assert_eq!(fates[fate as usize], 1, "{tip}: {fates:?}");
        }
    }
    Ok(())
}
