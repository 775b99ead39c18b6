//! Numbers, names and labels as a person reads them.

use report::{Api, Draw, Fate, Number, Shape, Span};

use super::frame::{Frame, TargetEntry};

/// With commas between the thousands.
pub fn whole(number: u64) -> String {
    let digits = number.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

/// "1 draw", "2 draws".
pub fn count(number: u64, plural: &str) -> String {
    let singular = match plural {
        "vertices" => "vertex",
        "indices" => "index",
        "passes" => "pass",
        _ => plural.strip_suffix('s').unwrap_or(plural),
    };
    format!("{} {}", whole(number), if number == 1 { singular } else { plural })
}

/// To six significant digits, which tell most depths apart.
pub fn real(value: f32) -> String {
    let rounded: f32 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// "0.5", or "0.25 to 0.5".
pub fn span(span: Span) -> String {
    match span.ends().map(|ends| ends.map(real)) {
        Some([least, greatest]) if least == greatest => least,
        Some([least, greatest]) => format!("{least} to {greatest}"),
        None => "unknown".into(),
    }
}

pub fn vector(values: &[Number]) -> String {
    match values {
        [only] => real(only.0),
        _ => format!("({})", values.iter().map(|value| real(value.0)).collect::<Vec<_>>().join(", ")),
    }
}

pub fn milliseconds(time_ns: u64) -> String {
    format!("{:.2} ms", time_ns as f64 / 1e6)
}

/// An application's text, with whatever could steer a terminal or reorder a line written as an escape.
pub fn printable(text: &str) -> String {
    let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if steers(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// The draw's labels, and then its pipeline's name.
pub fn label(draw: &Draw) -> String {
    let labels = draw.labels.join(" > ");
    printable(&match &draw.pipeline_name {
        Some(name) if labels.is_empty() => format!("[{name}]"),
        Some(name) => format!("{labels} [{name}]"),
        None => labels,
    })
}

pub fn shapes(shape: Shape) -> &'static str {
    match shape {
        Shape::Point => "points",
        Shape::Line => "lines",
        Shape::Triangle => "triangles",
    }
}

pub fn fate(fate: Fate) -> &'static str {
    match fate {
        Fate::Outside => "outside",
        Fate::BehindEye => "behind the eye",
        Fate::CulledByDistance => "culled by distance",
        Fate::NotFinite => "not finite",
        Fate::CulledByFacing => "back-facing",
        Fate::ZeroArea => "zero area",
        Fate::NoSample => "no sample hit",
        Fate::Scissored => "scissored",
        Fate::InsideViewport => "in viewport",
        Fate::InsideGuardBand => "in guard band",
        Fate::Clipped => "clipped",
    }
}

pub const PLANES: [&str; 7] = ["left", "right", "top", "bottom", "near", "far", "clip distance"];

/// How many of a draw's primitives are outside each of [`PLANES`], as the picture is seen.
pub fn outside_counts(draw: &Draw, api: Api) -> [u64; 7] {
    let planes = draw.primitives.outside_of;
    let y_is_up = api == Api::OpenGl || draw.state.viewport[3].0 < 0.0;
    let [top, bottom] = if y_is_up { [planes.plus_y, planes.minus_y] } else { [planes.minus_y, planes.plus_y] };
    [planes.minus_x, planes.plus_x, top, bottom, planes.near, planes.far, planes.clip_distance]
}

/// `target 2 "shadow map" (1024x1024 D32_SFLOAT)`.
pub fn target(entry: &TargetEntry) -> String {
    let (target, [width, height]) = (&entry.target, entry.target.size);
    let name = target.name.as_deref().map(|name| format!(" \"{}\"", printable(name))).unwrap_or_default();
    let format = target.format.as_deref().unwrap_or("with no attachments");
    let samples = if target.samples > 1 { format!(", {} samples", target.samples) } else { String::new() };
    let presented = if entry.presented { ", presented" } else { "" };
    format!("target {}{name} ({width}x{height} {format}{samples}{presented})", target.number)
}

pub fn title(frame: &Frame) -> String {
    match frame.frame {
        Some(number) if frame.has_swapchain => format!("Frame {number} of {}", frame.program),
        Some(number) => format!("Submission {number} of {}", frame.program),
        None => format!("All draws of {}", frame.program),
    }
}

pub fn totals(frame: &Frame) -> String {
    let (draws, passes) = (count(frame.draws.len() as u64, "draws"), count(frame.passes.len() as u64, "passes"));
    format!("{draws} in {passes}, {} on one core", milliseconds(frame.draws.iter().map(|it| it.draw.time_ns).sum()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short_and_plain() {
        assert_eq!([0, 999, 1000, 1_234_567].map(whole), ["0", "999", "1,000", "1,234,567"]);
        assert_eq!([-0.0, 0.1 + 0.2, 1.0 / 3.0, 3e20, f32::NAN].map(real), ["0", "0.3", "0.333333", "3e20", "NaN"]);
        assert_eq!([count(1, "vertices"), count(2, "draws")], ["1 vertex", "2 draws"]);
    }

    #[test]
    fn a_label_cannot_steer_a_terminal() {
        assert_eq!(printable("é\x1b[2J\n\u{9b}\u{202e}"), r"é\u{1b}[2J\n\u{9b}\u{202e}");
    }
}
