//! Why a draw left nothing: a table of rules, each a pure function from what was measured to one sentence.

mod call;
mod case;
mod depth;
mod fragments;
mod matrices;
mod primitives;
#[cfg(test)]
mod tests;
mod window;

use std::collections::HashSet;

use report::Draw;
use serde::Serialize;

use self::Kind::{Certain, Mistake, Usual};
use self::case::{Case, Surroundings};
use super::frame::Frame;

#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    /// A fixed name, for programs.
    pub cause: &'static str,
    /// False if draws of a correct scene often end like this, and others of this one show.
    pub likely_mistake: bool,
    pub sentence: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The rule is also tried on draws that wrote something, so it has to be sure of itself.
    Certain,
    Mistake,
    /// A correct scene has such draws too.
    Usual,
}

type Rule = (&'static str, Kind, fn(&Case) -> Option<String>);

/// The first that speaks is the finding. State that rules out any picture comes before what the geometry did.
const RULES: &[Rule] = &[
    ("skipped", Usual, call::skipped),
    ("empty_indirect_draw", Usual, call::empty_indirect_draw),
    ("no_instances", Mistake, call::no_instances),
    ("too_few_vertices", Mistake, call::too_few_vertices),
    ("nothing_emitted", Usual, call::nothing_emitted),
    ("rasterizer_discard", Mistake, call::rasterizer_discard),
    ("index_type", Certain, call::indices_read_too_wide),
    ("index_type", Certain, call::indices_read_too_narrow),
    ("empty_viewport", Mistake, window::empty_viewport),
    ("viewport_off_target", Mistake, window::viewport_off_target),
    ("empty_scissor", Mistake, window::empty_scissor),
    ("scissor_off_viewport", Mistake, window::scissor_off_viewport),
    ("not_finite", Mistake, primitives::not_finite),
    ("transposed_matrix", Mistake, matrices::bound_matrix_is_transposed),
    ("zero_w", Mistake, primitives::zero_w),
    ("zero_w", Mistake, matrices::positions_are_directions),
    ("transposed_matrix", Mistake, matrices::no_projection_fits),
    ("color_mask", Certain, fragments::color_mask),
    ("no_output", Mistake, fragments::no_output),
    ("transparent", Certain, fragments::transparent),
    ("same_color", Certain, fragments::same_color),
    ("sample_mask", Mistake, fragments::sample_mask),
    ("coverage", Usual, fragments::coverage),
    ("discarded", Usual, fragments::discarded),
    ("stencil", Usual, fragments::stencil),
    ("depth_bounds", Usual, depth::bounds),
    ("depth_compare", Mistake, depth::wrong_compare),
    ("depth_clear", Mistake, depth::wrong_clear),
    ("hidden", Usual, depth::hidden),
    ("cull_mode", Mistake, primitives::culls_both_faces),
    ("flipped_viewport", Usual, primitives::flipped_viewport),
    ("winding", Usual, primitives::winding),
    ("indices_out_of_range", Mistake, call::indices_out_of_range),
    ("depth_convention", Mistake, primitives::depth_convention),
    ("behind_eye", Usual, primitives::behind_eye),
    ("outside", Usual, primitives::outside),
    ("cull_distance", Usual, primitives::cull_distance),
    ("one_point", Mistake, primitives::one_point),
    ("zero_area", Usual, primitives::zero_area),
    ("scissored", Usual, window::scissored),
    ("no_sample", Usual, primitives::no_sample),
];

fn judge(case: &Case) -> Option<Finding> {
    if case.has_other_effect() {
        return None;
    }
    let mut rules = RULES.iter().filter(|(_, kind, _)| *kind == Certain || case.wrote_nothing());
    let (cause, kind, sentence) = rules.find_map(|&(cause, kind, rule)| Some((cause, kind, rule(case)?)))?;
    // A query that counts nothing has its answer.
    (kind != Usual || !case.state.query).then_some(Finding {
        cause,
        likely_mistake: kind != Usual || !case.around.target_shows_something,
        sentence,
    })
}

/// The finding of each draw.
pub fn diagnose(frame: &Frame) -> Vec<Option<Finding>> {
    let wrote_color = |draw: &Draw| draw.fragments.outputs.iter().any(|channel| channel.0.is_some());
    let shows =
        |draw: &Draw| if wrote_color(draw) { draw.fragments.changed_color > 0 } else { draw.fragments.written > 0 };
    let showing = || frame.draws.iter().filter(|entry| shows(&entry.draw));
    let targets: HashSet<_> = showing().map(|entry| entry.target).collect();
    let pipelines: HashSet<_> = showing().map(|entry| entry.draw.pipeline).collect();
    let last_color = frame.draws.iter().rposition(|entry| wrote_color(&entry.draw));
    let first_depth = frame.draws.iter().position(|entry| entry.draw.fragments.wrote_depth > 0);
    let findings = frame.draws.iter().enumerate().map(|(position, entry)| {
        let around = Surroundings {
            target_shows_something: targets.contains(&entry.target),
            pipeline_shows_something: pipelines.contains(&entry.draw.pipeline),
            color_follows: last_color.is_some_and(|last| last > position),
            depth_precedes: first_depth.is_some_and(|first| first < position),
        };
        judge(&Case::new(&entry.draw, frame.pass(entry.draw.pass), frame.target(entry.target).target.size, around))
    });
    findings.collect()
}
