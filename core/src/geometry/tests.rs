//! Projecting and culling with vectors, against one vertex and one triangle at a time.

use super::bins::{Chunk, Group};
use super::outcode::*;
use super::viewport::GUARD_BAND_SUBPX;
use super::{Binner, BinnerScratch, GeometryState};
use crate::counters::{Fate, FateCounts};
use crate::front::{Piece, Primitive, PrimitiveKind};
use crate::pass::Pass;
use crate::program::VertexLayout;
use crate::simd::Level;
use crate::state::{CullModeFlags, FrontFace, GraphicsState, Rect, Viewport};
use crate::testing::levels;
use crate::tile::TileGrid;

const AREA: Rect = Rect { min: [0, 0], max: [300, 200] };

fn random_state(random: &mut fastrand::Rng) -> GeometryState {
    let mut state = GraphicsState::default();
    state.viewports[0] = Viewport { x: 0.0, y: 200.0, width: 300.0, height: -200.0, min_depth: 0.25, max_depth: 1.0 };
    state.scissors[0] = Rect::new([random.i32(0..40), random.i32(0..40)], [250, 150]);
    state.multisample.samples = 1 << random.u32(0..5);
    state.rasterization.depth_clip = true;
    state.rasterization.cull_mode = CullModeFlags::from_raw(random.u32(0..4));
    state.rasterization.front_face = FrontFace::from_raw(random.i32(0..2));
    GeometryState::new(
        &state,
        &VertexLayout::default(),
        PrimitiveKind::Triangle,
        &Pass { area: AREA, ..Pass::default() },
    )
}

/// A random walk, so that neighbours make triangles of all sizes, with the odd special value.
fn random_positions(random: &mut fastrand::Rng, count: usize) -> [Vec<f32>; 4] {
    const SPECIAL: [f32; 8] = [0.0, 1.0, -1.0, 1e-40, 1e30, -1e30, f32::INFINITY, f32::NAN];
    [0.0, 0.0, 0.5, 1.0].map(|centre: f32| {
        let mut value = centre;
        let mut next = || {
            value += (centre - value) * 0.01 + (random.f32() - 0.5) * 0.5f32.powi(random.i32(0..14));
            SPECIAL.get(random.usize(0..1000)).copied().unwrap_or(value)
        };
        (0..count).map(|_| next()).collect()
    })
}

#[test]
fn projection_equals_its_definition() {
    let mut random = fastrand::Rng::with_seed(7);
    for count in (1..400).step_by(7) {
        let (state, planes) = (random_state(&mut random), random_positions(&mut random, count));
        let viewport = &state.viewports[0];
        for level in levels() {
            let (positions, mut screen, mut outcodes) = (planes.each_ref().map(Vec::as_slice), Vec::new(), Vec::new());
            level.run(Project {
                positions,
                viewport,
                near_factor: 0.0,
                enabled: !0,
                screen: &mut screen,
                outcodes: &mut outcodes,
            });
            assert_eq!((screen.len(), outcodes.len()), (count, count));
            for index in 0..count {
                let position @ [x, y, z, w] = positions.map(|plane| plane[index]);
                let outside = [x < -w, x > w, y < -w, y > w, z < 0.0 * w, z > w, w <= 0.0 || w.is_nan()];
                let expected =
                    outside.iter().enumerate().fold(0, |code, (bit, &outside)| code | u32::from(outside) << bit);
                assert_eq!(outcodes[index] & (SIDES | NEAR | FAR | BEHIND_EYE), expected, "{position:?}");
                assert_eq!(outcodes[index] & NOT_FINITE == 0, position.iter().all(|c| c.is_finite()));
                let point = [0, 1]
                    .map(|axis| position[axis] * (1.0 / w) * viewport.scale_subpx[axis] + viewport.centre_subpx[axis]);
                if outcodes[index] & UNPLACED == 0 {
                    let vertex = ScreenVertex::from(screen[index]);
                    assert_eq!(vertex.point, point.map(|c| c.round_ties_even() as i32));
                    assert!(vertex.point.iter().all(|c| (GUARD_BAND_SUBPX[0]..GUARD_BAND_SUBPX[1]).contains(c)));
                    assert_eq!((vertex.depth, vertex.inverse_w), (z / w * 0.75 + 0.25, 1.0 / w));
                } else {
                    assert!(outcodes[index] != UNPLACED || !(1e-12..=1e12).contains(&w), "{position:?}");
                }
            }
        }
    }
}

#[test]
fn sixteen_triangles_meet_the_fates_and_bins_of_one_at_a_time() {
    let (mut random, mut all_fates) = (fastrand::Rng::with_seed(8), FateCounts::default());
    for _ in 0..100 {
        let (state, planes) = (random_state(&mut random), random_positions(&mut random, 502));
        let strip = |id: u16| Primitive { vertices: [id, id + 1, id + 2], continues_strip: false, id: id.into() };
        let primitives: Vec<_> = (0..random.u16(1..=500)).map(strip).collect();
        let piece = Piece { positions: planes.each_ref().map(Vec::as_slice), records: &[], primitives: &primitives };
        let bin = |level, plain| {
            let (mut chunk, mut scratch) = (Chunk::default(), BinnerScratch::default());
            let mut binner = Binner {
                level,
                plain,
                grid: TileGrid::new(AREA),
                chunk: &mut chunk,
                scratch: &mut scratch,
                rulings: None,
            };
            let fates = binner.add_piece(&piece, &state, Group::default(), &|| ());
            binner.finish();
            (fates, chunk.entries, chunk.runs)
        };
        let expected = bin(Level::Portable, true);
        levels().for_each(|level| assert_eq!(bin(level, false), expected));
        all_fates.add(&expected.0);
    }
    for &fate in Fate::ALL.iter().filter(|&&fate| fate != Fate::CulledByDistance) {
        assert!(all_fates.get(fate) > 0, "no triangle was {fate:?}");
    }
}
