//! Rules about fragments that were made, apart from the depth tests.

use report::{Attachment, Number};

use super::case::Case;
use crate::explain::words::{span, vector};

const RGB: u8 = 0b0111;

pub fn color_mask(case: &Case) -> Option<String> {
    let (count, state) = (case.fragments.masked_by_write_mask, case.state);
    // With colour to come, this is the usual way to prepare depth or stencil, though it need not always write any.
    let prepares = state.stencil.is_some() || state.depth.as_ref().is_some_and(|depth| depth.write);
    let is_masked = count > 0 && state.colors.iter().any(|color| color.has_output);
    (is_masked && !(prepares && case.around.color_follows)).then(|| {
        let subject = case.some_fragments(count, ["passes", "pass"]);
        let mask = case.term("the colour write mask is 0", "the colour mask (glColorMask) is all GL_FALSE");
        let rest = match case.wrote_nothing() {
            true => "nothing is written",
            false => "only depth or stencil is written, and no later draw writes colour",
        };
        format!("{subject} the tests, but {mask}, so {rest}.")
    })
}

pub fn no_output(case: &Case) -> Option<String> {
    let (count, state) = (case.fragments.masked_by_write_mask, case.state);
    let is_for_stencil = state.stencil.is_some() && case.around.color_follows;
    (count > 0 && !is_for_stencil).then(|| {
        let lack = match state.colors.first() {
            None => "the pass has no colour attachment".into(),
            Some(_) if !state.fragment_shader => "there is no fragment shader".into(),
            Some(color) => format!("the fragment shader writes nothing to location {}", color.attachment),
        };
        format!("{} the tests, but {lack}, and depth writes are off.", case.some_fragments(count, ["passes", "pass"]))
    })
}

/// The state of the first colour that the draw writes, if it changed no red, green or blue that it could have.
fn unchanged<'a>(case: &Case<'a>) -> Option<&'a report::ColorState> {
    let color = case.state.colors.iter().find(|color| color.has_output && color.write_mask != 0)?;
    (case.fragments.written > 0 && case.fragments.changed_color == 0 && color.write_mask & RGB != 0).then_some(color)
}

pub fn transparent(case: &Case) -> Option<String> {
    let blend = unchanged(case)?.blend.as_ref()?;
    let subject = case.some_fragments(case.fragments.written, ["leaves", "leave"]);
    if blend.source == "SRC_ALPHA" && case.fragments.outputs[3].ends().is_some_and(|[_, greatest]| greatest <= 0.0) {
        let alpha = span(case.fragments.outputs[3]);
        return Some(format!(
            "{subject} the colour as it was: the shader's alpha is {alpha}, and blending multiplies by it."
        ));
    }
    (blend.source == "ZERO" && !case.around.target_shows_something).then(|| {
        format!(
            "{subject} the colour as it was: the blend factors are ZERO for the source and {} for the target.",
            blend.destination
        )
    })
}

/// A flat background on its own colour is harmless in a picture, so this speaks only of a target that shows nothing.
pub fn same_color(case: &Case) -> Option<String> {
    let attachment = Attachment::Color(unchanged(case).filter(|_| !case.around.target_shows_something)?.attachment);
    let color =
        case.fragments.outputs[..3].iter().map(|channel| channel.only().map(Number)).collect::<Option<Vec<_>>>()?;
    let is_black = color == [Number(0.0); 3];
    let is_cleared = case.pass.clears.iter().any(|clear| clear.attachment == attachment);
    let hint = if is_black { ", as when a texture, light or colour input is not set" } else { "" };
    ((is_black || is_cleared) && !case.around.color_follows).then(|| {
        let subject = case.some_fragments(case.fragments.written, ["is", "are"]);
        format!("{subject} written, but in {}, the colour that was already there{hint}.", vector(&color))
    })
}

pub fn sample_mask(case: &Case) -> Option<String> {
    let (count, state) = (case.lost_most(case.fragments.masked_by_coverage)?, case.state);
    (state.sample_mask.trailing_zeros() >= state.samples).then(|| {
        let subject = case.some_fragments(count, ["is", "are"]);
        format!("{subject} removed by the sample mask, {:#x}, which has no bit for any sample.", state.sample_mask)
    })
}

pub fn coverage(case: &Case) -> Option<String> {
    let subject = case.some_fragments(case.lost_most(case.fragments.masked_by_coverage)?, ["is", "are"]);
    Some(match case.state.alpha_to_coverage {
        true => format!("{subject} removed by alpha to coverage, as the shader's alpha is too low."),
        false => format!("{subject} removed by the sample mask of the state or of the shader."),
    })
}

pub fn discarded(case: &Case) -> Option<String> {
    let subject = case.some_fragments(case.lost_most(case.fragments.discarded)?, ["is", "are"]);
    Some(format!("{subject} discarded by the fragment shader."))
}

pub fn stencil(case: &Case) -> Option<String> {
    let subject = case.some_fragments(case.lost_most(case.fragments.failed_stencil)?, ["fails", "fail"]);
    let [front, back] = case.state.stencil.as_ref()?.each_ref().map(|face| {
        format!(
            "{} with reference {} and mask {:#x}",
            case.compare_name(&face.compare),
            face.reference,
            face.compare_mask
        )
    });
    let test = if front == back { front } else { format!("{front} for front faces and {back} for back faces") };
    Some(format!(
        "{subject} the stencil test: the stored value is {}, and the test is {test}.",
        span(case.fragments.stored_stencils)
    ))
}
