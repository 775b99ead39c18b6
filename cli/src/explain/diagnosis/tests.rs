//! The judgements that the tests of whole programs do not reach: near misses, and the rest of a frame.

use report::matrix::Matrix;
use report::*;

use super::*;

/// One triangle that is written, in a target of 64x64.
fn healthy() -> Draw {
    let state = State {
        topology: "TRIANGLE_LIST".into(),
        viewports: 1,
        viewport: [0.0, 0.0, 64.0, 64.0, 0.0, 1.0].map(Number),
        scissor: [0, 0, 64, 64],
        samples: 1,
        sample_mask: 1,
        fragment_shader: true,
        colors: vec![ColorState { has_output: true, write_mask: 15, ..ColorState::default() }],
        ..State::default()
    };
    Draw {
        call: Call { vertices: 3, instances: 1, ..Call::default() },
        state,
        primitives: Primitives {
            total: 1,
            fates: Fates { inside_viewport: 1, ..Fates::default() },
            ..Primitives::default()
        },
        fragments: Fragments { total: 9, written: 9, changed_color: 9, ..Fragments::default() },
        ..Draw::default()
    }
}

fn lost(fate: Fate) -> Draw {
    let mut draw = Draw { fragments: Fragments::default(), ..healthy() };
    draw.primitives.fates = Fates::default();
    *draw.primitives.fates.count_mut(fate) = 1;
    draw
}

/// A triangle off to the right, with these z and w.
fn outside(depths: [[f32; 2]; 3]) -> Draw {
    let mut draw = lost(Fate::Outside);
    draw.primitives.outside_of.plus_x = 1;
    let vertices = depths.iter().zip([20.0, 21.0, 23.0]).map(|(&[z, w], x)| [x, x / 7.0, z, w].map(Number)).collect();
    draw.examples.push(Primitive { fate: Fate::Outside, vertices });
    depths.iter().for_each(|&[z, _]| draw.positions.clip[2].add(z));
    draw
}

fn finding(draw: &Draw, around: Surroundings) -> Option<Finding> {
    judge(&Case::new(draw, &Pass { area: [0, 0, 64, 64], ..Pass::default() }, [64, 64], around))
}

fn cause(draw: &Draw) -> Option<&'static str> {
    finding(draw, Surroundings::default()).map(|finding| finding.cause)
}

#[test]
fn every_fate_that_draws_nothing_has_a_sentence() {
    assert_eq!(cause(&healthy()), None);
    for fate in Fate::ALL {
        assert!(finding(&lost(fate), Surroundings::default()).unwrap().sentence.ends_with('.'), "{fate:?}");
    }
}

#[test]
fn work_for_something_other_than_colour_is_not_nothing() {
    let unrasterised = |change: fn(&mut State)| {
        let mut draw = lost(Fate::Outside);
        draw.state.rasterizer_discard = true;
        change(&mut draw.state);
        cause(&draw)
    };
    assert_eq!(unrasterised(|_| ()), Some("rasterizer_discard"));
    assert_eq!(unrasterised(|state| state.transform_feedback = true), None);
    assert_eq!(unrasterised(|state| state.vertex_stores = true), None);
    assert_eq!(unrasterised(|state| state.query = true), None);

    let mut masked =
        Draw { fragments: Fragments { total: 9, masked_by_write_mask: 9, ..Fragments::default() }, ..healthy() };
    masked.state.colors[0].write_mask = 0;
    assert_eq!(cause(&masked), Some("color_mask"));
    for change in [|state: &mut State| state.query = true, |state: &mut State| state.fragment_stores = true] {
        let mut draw = masked.clone();
        change(&mut draw.state);
        assert_eq!(cause(&draw), None);
    }
    (masked.state.stencil, masked.fragments.wrote_stencil) = (Some(Default::default()), 9);
    assert!(finding(&masked, Surroundings { color_follows: true, ..Surroundings::default() }).is_none());

    let mut shadow =
        Draw { fragments: Fragments { total: 9, written: 9, wrote_depth: 9, ..Fragments::default() }, ..healthy() };
    shadow.state.colors.clear();
    assert_eq!(cause(&shadow), None);
}

#[test]
fn what_is_merely_out_of_view_is_not_called_transposed() {
    let projections: [fn(f32) -> f32; 5] =
        [|w| 1.001 * w - 0.1, |w| 1.22 * w - 2.22, |_| 0.1, |w| 0.1 - 0.001 * w, |w| w];
    for projection in projections {
        for distances in [[2.0, 3.0, 5.0], [4.0; 3], [900.0, 901.0, 950.0]] {
            assert_eq!(cause(&outside(distances.map(|w| [projection(w), w]))), Some("outside"), "{distances:?}");
        }
    }
    assert_eq!(cause(&outside([[0.2, 1.0], [0.5, 1.0], [0.9, 1.0]])), Some("outside"));
    assert_eq!(cause(&outside([[2.0, 0.3], [3.0, 0.4], [4.0, 0.5]])), Some("transposed_matrix"));
}

#[test]
fn a_bound_matrix_that_explains_the_positions_clears_them() {
    let mut draw = outside([[2.0, 3.0], [3.25, 4.0], [4.5, 5.0]]);
    let rows = [[2.0, 0.0, 0.0, 0.0], [0.0, 2.0, 0.0, 0.0], [0.0, 0.0, -1.25, -1.75], [0.0, 0.0, -1.0, 0.0]];
    draw.matrices.push(Matrix { values: std::array::from_fn(|at| Number(rows[at / 4][at % 4])), ..Matrix::default() });
    assert_eq!(cause(&draw), Some("outside"));
    draw.examples = outside([[1.5, 3.5], [2.75, 5.25], [4.0, 7.0]]).examples;
    assert!(finding(&draw, Surroundings::default()).unwrap().sentence.contains("push constants is used transposed"));
}

#[test]
fn large_meshes_and_hubs_of_lines_have_the_right_index_type() {
    let mut mesh = lost(Fate::BehindEye);
    let large = Indices { bits: 32, in_buffer: 3, largest: 70_000, largest_at_half_width: 4464, ..Indices::default() };
    mesh.indices = Some(Indices { vertices_in_buffers: Some(70_001), ..large.clone() });
    assert_eq!(cause(&mesh), Some("behind_eye"));
    mesh.indices = Some(Indices { vertices_in_buffers: Some(5000), ..large });
    assert_eq!(cause(&mesh), Some("index_type"));

    let mut hub = lost(Fate::BehindEye);
    hub.indices =
        Some(Indices { bits: 16, in_buffer: 99, largest: 5, every_second_is_zero: true, ..Indices::default() });
    assert_eq!(cause(&hub), Some("index_type"));
    hub.state.topology = "LINE_LIST".into();
    assert_eq!(cause(&hub), Some("behind_eye"));
}

#[test]
fn a_usual_loss_is_a_mistake_only_on_a_target_that_shows_nothing() {
    let is_mistake = |draw: &Draw, target_shows_something| {
        finding(draw, Surroundings { target_shows_something, ..Surroundings::default() }).unwrap().likely_mistake
    };
    assert_eq!([false, true].map(|shows| is_mistake(&lost(Fate::BehindEye), shows)), [true, false]);
    assert!(is_mistake(&lost(Fate::NotFinite), true));
}
