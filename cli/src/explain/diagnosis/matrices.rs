//! Rules about the transform that made the positions.
//!
//! A position starts with a w of 1. So if undoing some of the bound matrices brings every clip-space vertex back to a
//! w of 1, those are the matrices that the shader used, and the way round that it used them. Where no matrix is to be
//! found, as when it is a constant of the shader, the only evidence is how z and w go together.

use report::Fate;
use report::matrix::{Matrix, Rows, is_perspective_depth, solve, transpose};

use super::case::Case;
use crate::explain::words::span;

type Vertex = [f64; 4];

/// Projection, view and model.
const MAX_CHAIN: usize = 3;
const MAX_VERTICES: usize = 12;
/// Undoing a perspective matrix magnifies the rounding of z by the distance over that of the near plane.
const W_TOLERANCE: f64 = 2e-3;

/// Some of the example vertices, spread over the draw.
fn vertices(case: &Case) -> Vec<Vertex> {
    let all = case.draw.examples.iter().flat_map(|primitive| &primitive.vertices);
    let finite: Vec<Vertex> =
        all.map(|vertex| vertex.map(|it| f64::from(it.0))).filter(|it| it.iter().all(|it| it.is_finite())).collect();
    finite.iter().copied().step_by(finite.len().div_ceil(MAX_VERTICES).max(1)).collect()
}

/// One way to read a bound matrix.
#[derive(Clone, Copy)]
struct Reading<'a> {
    matrix: &'a Matrix,
    rows: Rows,
    is_transposed: bool,
}

/// Up to `length` readings that, undone in turn, leave every w at `first_w`.
fn undo<'a>(vertices: &[Vertex], readings: &[Reading<'a>], length: usize, first_w: f64) -> Option<Vec<Reading<'a>>> {
    if vertices.iter().all(|vertex| (vertex[3] - first_w).abs() < W_TOLERANCE) {
        return Some(Vec::new());
    }
    readings.iter().filter(|_| length > 0).find_map(|reading| {
        let before: Vec<_> = vertices.iter().map(|&vertex| solve(reading.rows, vertex)).collect::<Option<_>>()?;
        let is_other = |other: &&Reading| !std::ptr::eq(other.matrix, reading.matrix);
        let others: Vec<_> = readings.iter().filter(is_other).copied().collect();
        Some([vec![*reading], undo(&before, &others, length - 1, first_w)?].concat())
    })
}

fn as_meant<'a>(case: &Case<'a>) -> Vec<Reading<'a>> {
    let reading = |matrix: &'a Matrix| Some(Reading { matrix, rows: matrix.as_meant()?, is_transposed: false });
    case.draw.matrices.iter().filter_map(reading).collect()
}

/// The shortest chain of bound matrices that gives the positions, with none transposed if that is possible.
fn chain<'a>(case: &Case<'a>) -> Option<Vec<Reading<'a>>> {
    let (meant, vertices) = (as_meant(case), vertices(case));
    let transposed = |reading: &Reading<'a>| Reading { rows: transpose(reading.rows), is_transposed: true, ..*reading };
    let all: Vec<_> = meant.iter().copied().chain(meant.iter().map(transposed)).collect();
    // An affine matrix leaves w alone, so one matrix is enough if none is transposed.
    undo(&vertices, &meant, 1, 1.0).or_else(|| (1..=MAX_CHAIN).find_map(|length| undo(&vertices, &all, length, 1.0)))
}

pub fn bound_matrix_is_transposed(case: &Case) -> Option<String> {
    let matrix = chain(case)?.into_iter().find(|reading| reading.is_transposed)?.matrix;
    let place = match matrix.binding {
        _ if case.is_opengl() => "A uniform matrix".into(),
        Some([set, binding]) => format!("The matrix at byte {} of set {set}, binding {binding}", matrix.offset_bytes),
        None => format!("The matrix at byte {} of the push constants", matrix.offset_bytes),
    };
    let check = case.term("row-major against column-major", "the transpose argument of glUniformMatrix4fv");
    Some(format!(
        "{place} is used transposed, which makes w {} and z {}: check {check}, and the order of the product.",
        span(case.draw.positions.clip[3]),
        span(case.draw.positions.clip[2]),
    ))
}

/// How z goes with w.
enum Depths {
    /// w hardly varies, and these are the first vertex's.
    Flat {
        z: f64,
        w: f64,
    },
    /// z = slope * w + offset. `scale` is the largest w, without its sign.
    Line {
        slope: f64,
        offset: f64,
        scale: f64,
    },
    Unrelated,
}

/// Only for a draw that is out of view, with a pipeline that shows nothing, and positions that no bound matrix explains.
fn depths(case: &Case) -> Option<Depths> {
    let is_out_of_view =
        [Fate::Outside, Fate::BehindEye, Fate::ZeroArea].iter().any(|&fate| case.mostly(fate).is_some());
    if !is_out_of_view || case.around.pipeline_shows_something || chain(case).is_some() {
        return None;
    }
    let vertices = vertices(case);
    let by_w = |one: &&Vertex, other: &&Vertex| one[3].total_cmp(&other[3]);
    let (&[.., least_z, least_w], &[.., greatest_z, greatest_w]) =
        (vertices.iter().min_by(by_w)?, vertices.iter().max_by(by_w)?);
    let scale = least_w.abs().max(greatest_w.abs());
    if greatest_w - least_w <= 0.01 * scale {
        return Some(Depths::Flat { z: least_z, w: least_w });
    }
    let slope = (greatest_z - least_z) / (greatest_w - least_w);
    let offset = least_z - slope * least_w;
    let is_line = vertices.iter().all(|[.., z, w]| (slope * w + offset - z).abs() <= 1e-3 * scale);
    Some(if is_line { Depths::Line { slope, offset, scale } } else { Depths::Unrelated })
}

/// A w of 0 going in drops the projection's constant term, so z/w is the same everywhere, and just past the far plane.
pub fn positions_are_directions(case: &Case) -> Option<String> {
    let is_direction = match depths(case)? {
        _ if undo(&vertices(case), &as_meant(case), 1, 0.0).is_some() => true,
        Depths::Line { slope, offset, scale } => {
            slope > 1.0 && is_perspective_depth(slope, 0.0) && offset.abs() < 2e-6 * scale.min(100.0)
        }
        Depths::Flat { .. } | Depths::Unrelated => false,
    };
    is_direction.then(|| {
        "The positions have a w of 0 before they are projected, which puts them at infinity: a position needs a w of 1, \
         as in vec4(xyz, 1)."
            .into()
    })
}

pub fn no_projection_fits(case: &Case) -> Option<String> {
    let is_impossible = match depths(case)? {
        // A transposed perspective matrix adds its -1 to z, and has the small constant term of z in the place of w's.
        Depths::Flat { z, w } => w > 0.0 && (z == -1.0 || (z > 3.0 * w && is_flat_in_z(case))),
        Depths::Line { slope, offset, .. } => !is_perspective_depth(slope, offset),
        Depths::Unrelated => true,
    };
    let [.., z, w] = case.draw.positions.clip.map(span);
    (is_impossible && case.mostly(Fate::ZeroArea).is_none()).then(|| {
        format!("The positions are out of view with w {w} and z {z}, which no usual projection gives: a matrix is probably transposed.")
    })
}

fn is_flat_in_z(case: &Case) -> bool {
    case.draw.positions.clip[2].ends().is_some_and(|[least, greatest]| greatest - least <= 0.02 * greatest.abs())
}
