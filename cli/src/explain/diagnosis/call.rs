//! Rules about the draw's arguments and indices.

use report::{Fate, Indices};

use super::case::Case;
use crate::explain::words::{count, whole};

pub fn skipped(case: &Case) -> Option<String> {
    case.draw.call.skipped.then(|| "Conditional rendering skips the draw, since its condition is not met.".into())
}

pub fn empty_indirect_draw(case: &Case) -> Option<String> {
    let call = case.draw.call;
    (call.indirect && (call.vertices == 0 || call.instances == 0)).then(|| {
        let (vertices, instances) =
            (count(call.vertices.into(), "vertices"), count(call.instances.into(), "instances"));
        format!("The indirect buffer asks for {instances} of {vertices}.")
    })
}

pub fn no_instances(case: &Case) -> Option<String> {
    (case.draw.call.instances == 0)
        .then(|| "The draw has no instances: its instance count is 0, and a plain draw needs 1.".into())
}

pub fn too_few_vertices(case: &Case) -> Option<String> {
    let (vertices, state) = (case.draw.call.vertices, case.state);
    let needed = state.patch_control_points.unwrap_or_else(|| {
        let corners = ["POINT", "LINE", "TRIANGLE"].iter().position(|it| state.topology.starts_with(it)).unwrap_or(0);
        (corners as u32 + 1) * if state.topology.ends_with("ADJACENCY") { 2 } else { 1 }
    });
    let has_stages = state.geometry_shader || state.patch_control_points.is_some();
    if vertices < needed {
        let given =
            if vertices == 0 { "no vertices".into() } else { format!("only {}", count(vertices.into(), "vertices")) };
        return Some(format!("The draw has {given}, and one primitive of a {} needs {needed}.", state.topology));
    }
    (case.draw.primitives.total == 0 && !has_stages).then(|| {
        format!("Primitive restart cuts the indices into runs of fewer than the {needed} that a primitive needs.")
    })
}

pub fn nothing_emitted(case: &Case) -> Option<String> {
    let sentence = match (case.state.patch_control_points.is_some(), case.state.geometry_shader) {
        (true, false) => "Tessellation makes no primitive: a patch is dropped if an outer level is 0, negative or NaN.",
        (true, true) => "No primitive comes out: an outer tessellation level is 0, or the geometry shader emits none.",
        (false, _) => "The geometry shader emits no whole primitive to the stream that is rasterised.",
    };
    (case.draw.primitives.total == 0).then(|| sentence.into())
}

pub fn rasterizer_discard(case: &Case) -> Option<String> {
    case.state.rasterizer_discard.then(|| {
        let switch = case.term("rasterizerDiscardEnable is on", "GL_RASTERIZER_DISCARD is enabled");
        format!(
            "{} dropped before the rasteriser, because {switch}.",
            case.shapes(case.draw.primitives.total, ["is", "are"])
        )
    })
}

fn index_type(case: &Case, bits: u32) -> String {
    let opengl = ["BYTE", "SHORT", "INT"][bits as usize / 16];
    if case.is_opengl() { format!("GL_UNSIGNED_{opengl}") } else { format!("UINT{bits}") }
}

fn quote(indices: &Indices) -> String {
    indices.first.iter().map(u32::to_string).collect::<Vec<_>>().join(", ")
}

fn is_past_vertices(indices: &Indices, index: u32) -> bool {
    indices.vertices_in_buffers.is_some_and(|held| i64::from(index) + i64::from(indices.vertex_offset) >= held as i64)
}

/// Two narrow indices read as one make a huge one, and the buffer ends halfway through the draw.
pub fn indices_read_too_wide(case: &Case) -> Option<String> {
    let indices = case.draw.indices.as_ref().filter(|indices| indices.bits > 8)?;
    let (wanted, half) = (u64::from(case.draw.call.vertices), indices.bits / 2);
    let is_paired = indices.largest >> half != 0 && !is_past_vertices(indices, indices.largest_at_half_width);
    let overruns = indices.in_buffer < wanted && wanted <= 2 * indices.in_buffer + 1;
    let collapses =
        case.fates.zero_area == case.draw.primitives.total && indices.largest_at_half_width < 1 << (half - 4);
    // A draw that shows something needs two signs, since reading past a buffer can be meant.
    let signs =
        [overruns, is_past_vertices(indices, indices.largest), collapses].into_iter().filter(|&sign| sign).count();
    let is_gross = is_past_vertices(indices, indices.largest / 16) && indices.bits == 32 && indices.largest != u32::MAX;
    (is_paired && (signs > usize::from(!case.wrote_nothing()) || is_gross)).then(|| {
        format!(
            "The index type is {}, but the indices look like {half}-bit ones: read as {}-bit they are {}, and read as \
             {half}-bit none is above {}.",
            index_type(case, indices.bits),
            indices.bits,
            quote(indices),
            indices.largest_at_half_width,
        )
    })
}

/// The upper half of each wide index is read as an index of its own.
pub fn indices_read_too_narrow(case: &Case) -> Option<String> {
    let indices = case.draw.indices.as_ref().filter(|indices| indices.bits < 32 && indices.every_second_is_zero)?;
    let wanted = u64::from(case.draw.call.vertices);
    // Lines from one hub, and strips that stand in for fans, do return to vertex 0 like this. Triangle lists never do.
    let is_senseless = case.state.topology == "TRIANGLE_LIST" || case.mostly(Fate::ZeroArea).is_some();
    let has_collapsed = case.fates.zero_area > 0 || case.wrote_nothing();
    (is_senseless && has_collapsed && indices.largest > 0 && wanted >= 3 && indices.in_buffer >= 2 * wanted).then(
        || {
            format!(
                "The index type is {}, but the indices look like {}-bit ones: every second one that is read is 0 ({}).",
                index_type(case, indices.bits),
                2 * indices.bits,
                quote(indices),
            )
        },
    )
}

pub fn indices_out_of_range(case: &Case) -> Option<String> {
    let indices = case.draw.indices.as_ref().filter(|_| case.mostly(Fate::ZeroArea).is_some())?;
    let wanted = u64::from(case.draw.call.vertices);
    let collapsed = case.shapes(case.fates.zero_area, ["has", "have"]);
    if indices.in_buffer < wanted {
        let (held, wanted) = (count(indices.in_buffer, "indices"), whole(wanted));
        Some(format!("{collapsed} no area: the index buffer holds {held}, and the draw reads {wanted}."))
    } else if indices.largest == 0 {
        Some(format!("{collapsed} no area: every index is 0, as in a buffer that was never filled."))
    } else {
        let held = indices.vertices_in_buffers.filter(|_| is_past_vertices(indices, indices.largest))?;
        let largest = i64::from(indices.largest) + i64::from(indices.vertex_offset);
        Some(format!(
            "{collapsed} no area: the indices reach {largest}, and a vertex buffer holds {}.",
            count(held, "vertices")
        ))
    }
}
