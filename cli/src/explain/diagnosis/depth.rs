//! Rules about the depth and depth bounds tests.

use report::DepthState;

use super::case::Case;
use crate::explain::words::{real, span};

/// One step of the coarsest depth format.
const ROUNDING: f32 = 1.0 / 65535.0;

pub fn bounds(case: &Case) -> Option<String> {
    let subject = case.some_fragments(case.lost_most(case.fragments.failed_depth_bounds)?, ["fails", "fail"]);
    let ([least, greatest], stored) =
        (case.state.depth_bounds?.map(|end| real(end.0)), span(case.fragments.stored_depths));
    Some(format!(
        "{subject} the depth bounds test: the stored depth is {stored}, and the bounds are {least} to {greatest}."
    ))
}

/// The opening of a sentence, and the test, if that is where most fragments were lost.
fn failed<'a>(case: &Case<'a>) -> Option<(String, &'a DepthState)> {
    let subject = case.some_fragments(case.lost_most(case.fragments.failed_depth)?, ["fails", "fail"]);
    Some((format!("{subject} the depth test"), case.state.depth.as_ref()?))
}

/// The stored depth, if no draw has changed it under these fragments.
fn untouched_depth(case: &Case, test: &DepthState) -> Option<f32> {
    let stored = case.fragments.stored_depths.only()?;
    let is_clear_value = test.cleared_to.is_some_and(|clear| (clear.0 - stored).abs() <= ROUNDING);
    (is_clear_value || !case.around.depth_precedes).then_some(stored)
}

pub fn wrong_compare(case: &Case) -> Option<String> {
    let (failed, test) = failed(case)?;
    let setting = format!("{} is {}", case.term("the compare op", "glDepthFunc"), case.compare_name(&test.compare));
    let (own, stored) = (case.fragments.failed_depths, case.fragments.stored_depths);
    let untouched = untouched_depth(case, test);
    let is_near = |one: f32, other: f32| (one - other).abs() <= ROUNDING;
    let ([least, greatest], [least_stored, greatest_stored]) = (own.ends()?, stored.ends()?);
    let is_at_clear =
        least == greatest && test.cleared_to.is_some_and(|clear| clear.0 == least && greatest_stored == least);
    let is_redrawn = case.around.depth_precedes && is_near(least, least_stored) && is_near(greatest, greatest_stored);
    match test.compare.as_str() {
        "NEVER" => Some(format!("{failed}, because {setting}.")),
        "GREATER" | "GREATER_OR_EQUAL" if untouched.is_some_and(|stored| stored >= 1.0) => Some(format!(
            "{failed}: {setting} and depth is cleared to 1, the greatest that there is; use {}, or clear to 0 for \
             reversed depth.",
            case.compare_name("LESS"),
        )),
        "EQUAL" if untouched.is_some() => Some(format!(
            "{failed}: {setting}, the depth is {}, and no draw has replaced the stored {}.",
            span(own),
            span(stored),
        )),
        strict @ ("LESS" | "GREATER") if (is_at_clear && (strict == "GREATER" || least > 0.0)) || is_redrawn => {
            Some(format!(
                "{failed}: the depth, {}, equals what is stored and {setting}; {} would pass.",
                span(own),
                case.compare_name(&format!("{strict}_OR_EQUAL")),
            ))
        }
        _ => None,
    }
}

pub fn wrong_clear(case: &Case) -> Option<String> {
    let (failed, test) = failed(case)?;
    let (compare, own) = (case.compare_name(&test.compare), span(case.fragments.failed_depths));
    let far = if test.compare.starts_with("GREATER") { 0 } else { 1 };
    let origin = match (test.cleared_to, untouched_depth(case, test)) {
        (Some(clear), Some(_)) => format!("depth is cleared to {}", real(clear.0)),
        (None, _) if !case.around.depth_precedes => {
            format!("this pass does not clear depth, which holds {}", span(case.fragments.stored_depths))
        }
        _ => return None,
    };
    let setting = case.term("the compare op", "glDepthFunc");
    Some(format!("{failed}: {origin}, {setting} is {compare} and the fragments' depth is {own}; clear depth to {far}."))
}

pub fn hidden(case: &Case) -> Option<String> {
    let (failed, test) = failed(case)?;
    let (own, stored) = (span(case.fragments.failed_depths), span(case.fragments.stored_depths));
    let compare = case.compare_name(&test.compare);
    Some(format!(
        "{failed}, hidden by earlier draws: the depth is {own}, the stored depth is {stored} and the test is {compare}."
    ))
}
