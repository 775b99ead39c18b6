//! A pixel's history in words.

use report::{Attachment, Clear, Outcome, State, Touch};

use super::frame::{Event, Frame, Pixel, What};
use super::rows::draw_name;
use super::words::{self, count, real, vector};

/// One event.
pub struct Step {
    pub subject: String,
    pub outcome: String,
    /// Empty for a clear.
    pub vertices: String,
    /// What the pixel then held, if its first colour changed.
    pub color: Option<[f32; 4]>,
}

/// Each target that has the pixel, with what happened there.
pub fn by_target(frame: &Frame, pixel: &Pixel) -> Vec<(String, Vec<Step>)> {
    let steps = |target: u32| -> Vec<Step> {
        pixel.events.iter().filter(|event| event.target == target).map(|event| step(frame, event)).collect()
    };
    let heading = |target| format!("Pixel {},{} of {}", pixel.x, pixel.y, words::target(frame.target(target)));
    let mut histories: Vec<_> = pixel.targets.iter().map(|&target| (target, steps(target))).collect();
    let last = pixel.targets.last().filter(|_| pixel.events.is_empty());
    histories.retain(|(target, steps)| !steps.is_empty() || Some(target) == last);
    histories.into_iter().map(|(target, steps)| (heading(target), steps)).collect()
}

pub fn omission(pixel: &Pixel) -> Option<String> {
    (pixel.omitted_events > 0).then(|| format!("This leaves out {}.", count(pixel.omitted_events, "earlier events")))
}

pub const UNTOUCHED: &str = "No primitive touched it.";

fn step(frame: &Frame, event: &Event) -> Step {
    let (draw, touch) = match &event.what {
        What::Clear(clear) => return clear_step(clear),
        What::Primitive { draw, touch } => (&frame.draws[draw - 1], touch),
    };
    let state = &draw.draw.state;
    let shape = words::shapes(state.shape).trim_end_matches('s');
    let mut subject = format!("{}, {shape} {}", draw_name(draw), touch.primitive);
    if touch.layer > 0 || frame.pass(draw.draw.pass).view_mask != 0 {
        subject += &format!(", layer {}", touch.layer);
    }
    if state.samples > 1 && touch.samples != 0 {
        subject += &format!(", {} of {} samples", touch.samples.count_ones(), state.samples);
    }
    Step {
        subject,
        outcome: outcome(touch, state),
        vertices: touch.vertices.iter().map(|vertex| vector(vertex)).collect::<Vec<_>>().join(" "),
        color: touch.colors.first().map(|color| color.stored.map(|channel| channel.0)),
    }
}

fn clear_step(clear: &Clear) -> Step {
    let name = match clear.attachment {
        Attachment::Color(0) => "colour".into(),
        Attachment::Color(index) => format!("attachment {index}"),
        Attachment::Depth => "depth".into(),
        Attachment::Stencil => "stencil".into(),
    };
    Step {
        subject: format!("Pass {}", clear.pass),
        outcome: format!("cleared {name} to {}", vector(&clear.value)),
        vertices: String::new(),
        color: clear.value.first_chunk().map(|color: &[_; 4]| color.map(|channel| channel.0)),
    }
}

fn outcome(touch: &Touch, state: &State) -> String {
    let [depth, stored] = [touch.depth, touch.stored_depth].map(|it| it.map(|it| real(it.0)).unwrap_or_default());
    match touch.outcome {
        Outcome::NearPlane => "clipped by the near plane".into(),
        Outcome::FarPlane => "clipped by the far plane".into(),
        Outcome::ClipDistance => "clipped by a clip distance".into(),
        Outcome::CulledByDistance => "culled by a cull distance".into(),
        Outcome::CulledByFacing if state.cull_mode == "BACK" => "culled, as it faces away".into(),
        Outcome::CulledByFacing => format!("culled, as the cull mode is {}", state.cull_mode),
        Outcome::Scissored => "outside the scissor".into(),
        Outcome::MaskedByCoverage => "removed by a sample mask or alpha to coverage".into(),
        Outcome::FailedDepthBounds => format!("failed the depth bounds test, with {stored} stored"),
        Outcome::FailedStencil => format!("failed the stencil test, with {} stored", touch.stored_stencil.unwrap_or(0)),
        Outcome::FailedDepth => {
            let compare = state.depth.as_ref().map_or("", |depth| &depth.compare);
            format!("failed the depth test: {depth} {compare} {stored} is false")
        }
        Outcome::Discarded => "discarded by the shader".into(),
        Outcome::MaskedByWriteMask => "passed the tests, and its colour was masked".into(),
        Outcome::Written => written(touch, state, &depth),
    }
}

fn written(touch: &Touch, state: &State, depth: &str) -> String {
    let colors = touch.colors.iter().map(|color| {
        let mut text = vector(&color.stored);
        if state.colors.len() > 1 {
            text += &format!(" to attachment {}", color.attachment);
        }
        let attachment = state.colors.iter().find(|known| known.attachment == color.attachment);
        if attachment.is_some_and(|attachment| attachment.blend.is_some()) {
            text += &format!(", blended from {}", vector(&color.output));
        }
        text
    });
    let depth = state.depth.as_ref().filter(|test| test.write).map(|_| format!("depth {depth}"));
    let parts: Vec<_> = colors.chain(depth).collect();
    if parts.is_empty() { "passed the tests".into() } else { format!("wrote {}", parts.join(" and ")) }
}
