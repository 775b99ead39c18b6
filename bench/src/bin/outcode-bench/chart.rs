//! The ratios as a bar chart in SVG. Lengths are in pixels.

use crate::summary::Summary;

const WIDTH: f64 = 720.0;
const MARGIN: f64 = 16.0;
const PLOT_LEFT: f64 = 130.0;
const PLOT_WIDTH: f64 = 530.0;
const PLOT_TOP: f64 = 64.0;
const ROW_HEIGHT: f64 = 24.0;
const BAR_HEIGHT: f64 = 16.0;
const GAP: f64 = 6.0;
const MOST_GRID_STEPS: f64 = 8.0;

const INK: &str = "#1f2328";
const FAINT_INK: &str = "#59636e";
const GRID: &str = "#e3e6ea";
const BAR: &str = "#4c8dd6";
const MEAN_BAR: &str = "#1b4a82";
const PEER_LINE: &str = "#c2410c";

/// Outcode's ratio for each scene, the highest first, and their mean. `None` if no scene has a ratio.
pub fn svg(summary: &Summary) -> Option<String> {
    let mut bars: Vec<_> = summary.scenes.iter().filter_map(|scene| Some((scene.scene, scene.ratio?, BAR))).collect();
    bars.sort_by(|a, b| b.1.total_cmp(&a.1));
    bars.push(("geometric mean", summary.geometric_mean?, MEAN_BAR));
    let (step, steps) = grid(bars[0].1);
    let x_of = |ratio: f64| (PLOT_LEFT + PLOT_WIDTH * ratio / (step * f64::from(steps))).round();
    let bottom = PLOT_TOP + ROW_HEIGHT * bars.len() as f64;
    let height = bottom + 2.0 * MARGIN;
    let upright = |ratio, style: &str| format!(r#"<path d="M{} {PLOT_TOP}V{bottom}" {style}/>"#, x_of(ratio));

    let subtitle =
        format!("The peer's frame time over Outcode's, at {}x{}. Longer is better.", summary.width, summary.height);
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="13">"#
        ),
        // Opaque, so that it can be read on a dark page.
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        format!(
            r#"<g font-size="16" font-weight="bold">{}</g>"#,
            text(MARGIN, MARGIN + GAP, "start", INK, "Outcode against the fastest peer")
        ),
        text(
            MARGIN,
            MARGIN + GAP + ROW_HEIGHT,
            "start",
            FAINT_INK,
            &format!("{subtitle} The dashed line is equal speed."),
        ),
    ];
    for ratio in (0..=steps).map(|index| step * f64::from(index)) {
        parts.push(upright(ratio, &format!(r#"stroke="{GRID}""#)));
        parts.push(text(x_of(ratio), bottom + 2.0 * GAP, "middle", FAINT_INK, &format!("{ratio}x")));
    }
    for (row, (name, ratio, color)) in bars.into_iter().enumerate() {
        let middle = PLOT_TOP + ROW_HEIGHT * (row as f64 + 0.5);
        let (top, length) = (middle - BAR_HEIGHT / 2.0, x_of(ratio) - PLOT_LEFT);
        parts.push(text(PLOT_LEFT - GAP, middle, "end", INK, name));
        parts.push(format!(
            r#"<rect x="{PLOT_LEFT}" y="{top}" width="{length}" height="{BAR_HEIGHT}" fill="{color}"/>"#
        ));
        // A short bar's figure stands clear of the dashed line.
        parts.push(text(x_of(ratio.max(1.0)) + GAP, middle, "start", INK, &format!("{ratio:.2}x")));
    }
    parts.push(upright(1.0, &format!(r#"stroke="{PEER_LINE}" stroke-width="1.5" stroke-dasharray="4 3""#)));
    parts.push("</svg>\n".into());
    Some(parts.join("\n"))
}

fn text(x: f64, middle_y: f64, anchor: &str, color: &str, words: &str) -> String {
    format!(r#"<text x="{x}" y="{middle_y}" dy="0.35em" text-anchor="{anchor}" fill="{color}">{words}</text>"#)
}

/// A round distance between grid lines, and how many such steps reach `highest`.
fn grid(highest: f64) -> (f64, u32) {
    let mut round_steps = (0..f64::MAX_10_EXP).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
    let step = round_steps.find(|step| highest <= step * MOST_GRID_STEPS).unwrap_or(highest);
    (step, (highest / step).ceil() as u32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::summary::tests::example;

    #[test]
    fn the_grid_is_round_and_holds_the_longest_bar() {
        assert_eq!([0.4, 8.0, 8.1, 37.0, 90.0].map(grid), [(1.0, 1), (1.0, 8), (2.0, 5), (5.0, 8), (20.0, 5)]);
    }

    #[test]
    fn bars_are_as_long_as_their_ratios() {
        let chart = svg(&example()).unwrap();
        let bars = chart.lines().filter(|line| line.starts_with("<rect x="));
        let lengths: Vec<_> = bars.map(|bar| bar.split('"').nth(5).unwrap()).collect();
        assert_eq!(lengths, ["530", "33", "133"]);
    }
}
