//! Rules about where the primitives lie, and which way they face.

use report::{Fate, Number, Shape};

use super::case::Case;
use crate::explain::words::{self, span, vector};

/// Beyond this, an x or y with a w of 1 is more likely in pixels than meant for a view from -1 to 1.
const PIXEL_LIKE: f32 = 16.0;

pub fn not_finite(case: &Case) -> Option<String> {
    let (count, positions) = (case.fates.not_finite, &case.draw.positions);
    (count > 0 && case.fragments.total == 0).then(|| {
        let is_infinite =
            |axis: usize| positions.clip[axis].ends().is_some_and(|ends| ends.iter().any(|end| end.is_infinite()));
        let axes = |test: &dyn Fn(usize) -> bool| {
            (0..4).filter(|&axis| test(axis)).map(|axis| ["x", "y", "z", "w"][axis]).collect::<Vec<_>>().join(", ")
        };
        let what = match (axes(&|axis| positions.nan[axis]), axes(&is_infinite)) {
            (nan, _) if !nan.is_empty() => {
                format!("a position that is NaN (in {nan}), as from 0/0 or from normalising a zero vector")
            }
            (_, infinite) if !infinite.is_empty() => {
                format!("a position that is infinite (in {infinite}), as from a division by zero")
            }
            _ => "a clip or cull distance that is NaN".into(),
        };
        format!("{} {what}.", case.shapes(count, ["has", "have"]))
    })
}

pub fn zero_w(case: &Case) -> Option<String> {
    let clip = case.draw.positions.clip.map(|axis| axis.only());
    let sentence = if clip == [Some(0.0); 4] {
        "Every position is (0, 0, 0, 0), with a w of 0, as when a matrix or the position itself was never set."
    } else if case.draw.matrices.is_empty() {
        "Every vertex has a w of 0, which puts it at infinity: a position needs a w of 1, as in vec4(xyz, 1)."
    } else {
        "Every vertex has a w of 0: either the position is vec4(xyz, 0) where it needs a 1, or it lies in the plane of \
         the eye, as when the view matrix is missing or transposed."
    };
    (clip[3] == Some(0.0)).then(|| sentence.into())
}

pub fn culls_both_faces(case: &Case) -> Option<String> {
    (case.fates.culled_by_facing > 0 && case.state.cull_mode == "FRONT_AND_BACK").then(|| {
        let setting = case.term("the cull mode is FRONT_AND_BACK", "glCullFace is GL_FRONT_AND_BACK");
        format!("{} culled, because {setting}.", case.shapes(case.fates.culled_by_facing, ["is", "are"]))
    })
}

/// "All 12 triangles face away and are culled", if those that were in view were lost like that.
fn culled(case: &Case) -> Option<String> {
    let count = Some(case.fates.culled_by_facing).filter(|&count| count > 0 && case.fates.drawn() == 0)?;
    // The far side of a mesh that is too small to hit a sample is not why it is missing.
    let verb = match case.state.cull_mode.as_str() {
        _ if case.fates.no_sample + case.fates.scissored > 0 => return None,
        "BACK" => ["faces away and is", "face away and are"],
        _ => ["faces the viewer and is", "face the viewer and are"],
    };
    Some(format!("{} culled", case.shapes(count, verb)))
}

fn direction(is_clockwise: bool) -> &'static str {
    if is_clockwise { "clockwise" } else { "counter-clockwise" }
}

pub fn flipped_viewport(case: &Case) -> Option<String> {
    let culled = culled(case).filter(|_| !case.is_opengl() && case.state.viewport[3].0 < 0.0)?;
    let (mode, front) = (&case.state.cull_mode, direction(case.state.front_face == "CLOCKWISE"));
    Some(format!(
        "{culled}: the cull mode is {mode}, the front face is {front}, and the viewport's height is negative, which \
         flips the picture and so reverses the winding."
    ))
}

pub fn winding(case: &Case) -> Option<String> {
    let (culled, mode) = (culled(case)?, &case.state.cull_mode);
    // Zink stores a framebuffer object upside down, with a viewport that is not flipped, and swaps the front face.
    let is_swapped = case.is_opengl() && case.state.viewport[3].0 > 0.0;
    let front_is_clockwise = (case.state.front_face == "CLOCKWISE") != is_swapped;
    let (seen, front) = (direction(front_is_clockwise != (mode == "BACK")), direction(front_is_clockwise));
    Some(if case.is_opengl() {
        let front = if front_is_clockwise { "GL_CW" } else { "GL_CCW" };
        format!(
            "{culled}: the winding on screen is {seen}, glFrontFace is {front}, and GL_CULL_FACE is enabled with \
             glCullFace(GL_{mode})."
        )
    } else {
        format!("{culled}: the winding on screen is {seen}, the front face is {front}, and the cull mode is {mode}.")
    })
}

pub fn depth_convention(case: &Case) -> Option<String> {
    let depths = case.draw.positions.normalized[2];
    let ([least, greatest], near) = (depths.ends()?, case.draw.primitives.outside_of.near);
    let fits = least >= -1.0001 && greatest < 0.0 && near > 0 && !case.state.negative_one_to_one;
    (fits && case.mostly(Fate::Outside).is_some() && !case.is_opengl()).then(|| {
        format!(
            "Every z lies between -w and 0 (z/w is {}), as from an OpenGL projection matrix, but Vulkan keeps only z \
             from 0 to w.",
            span(depths),
        )
    })
}

pub fn behind_eye(case: &Case) -> Option<String> {
    let (subject, w) = (case.shapes(case.mostly(Fate::BehindEye)?, ["is", "are"]), span(case.draw.positions.clip[3]));
    Some(format!("{subject} behind the eye: w is {w}, and it is above 0 only for what the camera faces."))
}

pub fn outside(case: &Case) -> Option<String> {
    let (total, positions) = (case.mostly(Fate::Outside)?, &case.draw.positions);
    let counts = words::outside_counts(case.draw, case.pass.api);
    let (plane, &count) = counts.iter().enumerate().rev().max_by_key(|(_, count)| **count)?;
    let [x, y, z] = positions.normalized.map(span);
    let near = if case.state.negative_one_to_one { -1 } else { 0 };
    let is_large = positions.normalized[..2].iter().any(|axis| axis.ends().is_some_and(|ends| ends[1] > PIXEL_LIKE));
    let hint =
        if is_large && positions.clip[3].only() == Some(1.0) { ", so these may be pixels or unprojected" } else { "" };
    let subject = |count| case.shapes(count, ["lies", "lie"]);
    Some(match words::PLANES[plane] {
        _ if count < total => {
            format!("{} outside the view, on several sides: x/w is {x}, y/w is {y} and z/w is {z}.", subject(total))
        }
        "near" => {
            format!("{} nearer than the near plane: z/w is {z}, and the view runs from {near} to 1.", subject(count))
        }
        "far" => format!("{} beyond the far plane: z/w is {z}, and the view runs from {near} to 1.", subject(count)),
        "clip distance" => {
            format!("{} outside a clip plane: a clip distance is negative at every vertex.", subject(count))
        }
        side => {
            let (axis, values) = if plane < 2 { ("x", x) } else { ("y", y) };
            format!(
                "{} outside the {side} plane: {axis}/w is {values}, and the view runs from -1 to 1{hint}.",
                subject(count)
            )
        }
    })
}

pub fn cull_distance(case: &Case) -> Option<String> {
    let subject = case.shapes(case.mostly(Fate::CulledByDistance)?, ["is", "are"]);
    Some(format!("{subject} culled by distance: a cull distance is negative at every vertex."))
}

pub fn one_point(case: &Case) -> Option<String> {
    let subject = case.shapes(case.mostly(Fate::ZeroArea)?, ["collapses", "collapse"]);
    let point = case.draw.positions.clip.iter().map(|axis| axis.only().map(Number)).collect::<Option<Vec<_>>>()?;
    Some(format!(
        "{subject} to the one point {}, as when the vertex buffer is unbound or unfilled, or its stride is 0.",
        vector(&point),
    ))
}

pub fn zero_area(case: &Case) -> Option<String> {
    let subject = case.shapes(case.mostly(Fate::ZeroArea)?, ["has", "have"]);
    let [x, y, _] = case.draw.positions.normalized.map(span);
    let lack = if case.state.shape == Shape::Line { "length" } else { "area" };
    Some(format!("{subject} no {lack} on screen: x/w is {x} and y/w is {y}."))
}

/// The last rule, so it takes whatever made no fragment for a mixture of reasons.
pub fn no_sample(case: &Case) -> Option<String> {
    let [x, y, z] = case.draw.positions.normalized.map(span);
    (case.fragments.total == 0).then(|| {
        format!(
            "{} no sample, being too small or thin, or cut away at the edges of the view: x/w is {x}, y/w is {y} and \
             z/w is {z}.",
            case.shapes(case.draw.primitives.total, ["covers", "cover"]),
        )
    })
}
