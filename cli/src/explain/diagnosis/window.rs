//! Rules about the viewport, the scissor and the render area.

use report::Fate;

use super::case::Case;
use crate::explain::words::real;

/// x, y, width and height. The height may be negative.
type Rectangle = [f32; 4];

fn overlap(one: Rectangle, other: Rectangle) -> bool {
    let ends =
        |it: Rectangle, axis: usize| [it[axis].min(it[axis] + it[axis + 2]), it[axis].max(it[axis] + it[axis + 2])];
    (0..2).all(|axis| {
        let ([start, end], [other_start, other_end]) = (ends(one, axis), ends(other, axis));
        start.max(other_start) < end.min(other_end)
    })
}

impl Case<'_> {
    /// The viewport, the scissor and the render area, unless the shaders choose among several viewports.
    fn rectangles(&self) -> Option<[Rectangle; 3]> {
        let [x, y, width, height, ..] = self.state.viewport.map(|value| value.0);
        let [scissor, area] = [self.state.scissor, self.pass.area].map(|it| it.map(|value| value as f32));
        (self.state.viewports == 1 && self.fragments.total == 0).then_some([[x, y, width, height], scissor, area])
    }

    /// Zink turns a window upside down, and this undoes that.
    fn describe(&self, [x, mut y, width, mut height]: Rectangle) -> String {
        if self.is_opengl() && self.state.viewport[3].0 < 0.0 {
            (y, height) = (self.target_size[1] as f32 - y.max(y + height), height.abs());
        }
        format!("{}x{} at ({}, {})", real(width), real(height), real(x), real(y))
    }
}

pub fn empty_viewport(case: &Case) -> Option<String> {
    let [viewport @ [_, _, width, height], ..] = case.rectangles()?;
    (width == 0.0 || height == 0.0).then(|| {
        let hint = case.term("a dynamic viewport needs vkCmdSetViewport", "it is set by glViewport");
        format!("The viewport is empty: it is {}, and {hint}.", case.describe(viewport))
    })
}

pub fn viewport_off_target(case: &Case) -> Option<String> {
    let [viewport @ [x, y, width, height], _, area] = case.rectangles()?;
    if overlap(viewport, area) {
        None
    } else if area[2] == 0.0 || area[3] == 0.0 {
        Some(format!("The render area is empty: it is {}.", case.describe(area)))
    } else if height < 0.0 && !case.is_opengl() && overlap([x, y - height, width, height], area) {
        Some(format!(
            "The flipped viewport lies above the target: its height is negative ({}), so its y must be the bottom edge, \
             {}, and not {}.",
            real(height),
            real(y - height),
            real(y),
        ))
    } else {
        Some(format!("The viewport, {}, lies off the target's area, {}.", case.describe(viewport), case.describe(area)))
    }
}

pub fn empty_scissor(case: &Case) -> Option<String> {
    let [_, [_, _, width, height], _] = case.rectangles()?;
    (width <= 0.0 || height <= 0.0).then(|| match case.is_opengl() {
        true => "The scissor is empty: GL_SCISSOR_TEST is enabled, and the glScissor box holds no pixel of the target."
            .into(),
        false => format!("The scissor is empty ({width}x{height}), so no pixel can be written."),
    })
}

pub fn scissor_off_viewport(case: &Case) -> Option<String> {
    let [viewport, scissor, area] = case.rectangles()?;
    let (name, other) =
        [("target's area", area), ("viewport", viewport)].into_iter().find(|(_, it)| !overlap(scissor, *it))?;
    Some(format!("The scissor, {}, lies off the {name}, {}.", case.describe(scissor), case.describe(other)))
}

pub fn scissored(case: &Case) -> Option<String> {
    let subject = case.shapes(case.mostly(Fate::Scissored)?, ["lies", "lie"]);
    Some(match case.rectangles() {
        Some([viewport, scissor, area]) => format!(
            "{subject} outside the scissor, {}, or off the target or its layers; the viewport is {}.",
            case.describe(if overlap(scissor, area) { scissor } else { area }),
            case.describe(viewport),
        ),
        None => format!("{subject} outside the scissor of the chosen viewport, or off the target or its layers."),
    })
}
