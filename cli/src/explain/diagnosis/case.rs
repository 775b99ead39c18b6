//! What a rule may look at, and the phrases that rules share.

use report::{Api, Draw, Fate, Fates, Fragments, Pass, State};

use crate::explain::words::{self, whole};

/// What the frame's other draws did.
#[derive(Clone, Copy, Default)]
pub struct Surroundings {
    pub target_shows_something: bool,
    pub pipeline_shows_something: bool,
    /// A later draw writes colour, so this one may be preparing depth or stencil for it.
    pub color_follows: bool,
    /// An earlier draw wrote depth.
    pub depth_precedes: bool,
}

pub struct Case<'a> {
    pub draw: &'a Draw,
    pub state: &'a State,
    pub fates: &'a Fates,
    pub fragments: &'a Fragments,
    pub pass: &'a Pass,
    pub target_size: [u32; 2],
    pub around: Surroundings,
}

/// "All 12 triangles are", "The only triangle is", "9 of the 12 triangles are".
fn subject(part: u64, total: u64, plural: &str, [singular_verb, plural_verb]: [&str; 2]) -> String {
    let verb = if part == 1 { singular_verb } else { plural_verb };
    match total {
        1 => format!("The only {} {verb}", plural.trim_end_matches('s')),
        2 if part == total => format!("Both {plural} {verb}"),
        _ if part == total => format!("All {} {plural} {verb}", whole(total)),
        _ => format!("{} of the {} {plural} {verb}", whole(part), whole(total)),
    }
}

impl<'a> Case<'a> {
    pub fn new(draw: &'a Draw, pass: &'a Pass, target_size: [u32; 2], around: Surroundings) -> Self {
        let (state, fates, fragments) = (&draw.state, &draw.primitives.fates, &draw.fragments);
        Self { draw, state, fates, fragments, pass, target_size, around }
    }

    pub fn wrote_nothing(&self) -> bool {
        self.fragments.written + self.fragments.wrote_depth + self.fragments.wrote_stencil == 0
    }

    /// Whether it did something that no attachment shows, and that may be all that it is for.
    pub fn has_other_effect(&self) -> bool {
        let state = self.state;
        let has_color = state.colors.iter().any(|color| color.has_output && color.write_mask != 0);
        let is_for_query = state.query && (state.rasterizer_discard || !has_color);
        let has_run = self.draw.call.vertices > 0 && self.draw.call.instances > 0 && !self.draw.call.skipped;
        (has_run && (state.transform_feedback || state.vertex_stores || is_for_query))
            || (state.fragment_stores && self.fragments.total > 0)
    }

    pub fn is_opengl(&self) -> bool {
        self.pass.api == Api::OpenGl
    }

    /// The same thing, as the application's interface calls it.
    pub fn term(&self, vulkan: &'a str, opengl: &'a str) -> &'a str {
        if self.is_opengl() { opengl } else { vulkan }
    }

    pub fn compare_name(&self, compare: &str) -> String {
        match compare {
            _ if !self.is_opengl() => compare.into(),
            "LESS_OR_EQUAL" => "GL_LEQUAL".into(),
            "GREATER_OR_EQUAL" => "GL_GEQUAL".into(),
            _ => format!("GL_{}", compare.replace('_', "")),
        }
    }

    pub fn shapes(&self, part: u64, verb: [&str; 2]) -> String {
        subject(part, self.draw.primitives.total, words::shapes(self.state.shape), verb)
    }

    pub fn some_fragments(&self, part: u64, verb: [&str; 2]) -> String {
        subject(part, self.fragments.total, "fragments", verb)
    }

    /// How many primitives met `fate`, if there is no fragment and no fate is more common.
    pub fn mostly(&self, fate: Fate) -> Option<u64> {
        let count = self.fates.count(fate);
        let is_commonest = Fate::ALL.iter().all(|&other| self.fates.count(other) <= count);
        (self.fragments.total == 0 && count > 0 && is_commonest).then_some(count)
    }

    /// `count`, if no test lost more fragments than that.
    pub fn lost_most(&self, count: u64) -> Option<u64> {
        let it = self.fragments;
        let losses = [it.failed_depth_bounds, it.failed_stencil, it.failed_depth, it.discarded, it.masked_by_coverage];
        (count > 0 && losses.iter().all(|&other| other <= count)).then_some(count)
    }
}
