//! Where a target's primitives lie against the viewport and the guard band, as SVG.
//!
//! The guard band is far larger than any target. So the scale is even only inside the target, and logarithmic outside
//! it, where straight edges bend.

use report::{Fate, Number, Primitive, State};

use super::fate_class;
use crate::explain::frame::DrawEntry;
use crate::explain::words::{self, count, whole};

type Point = [f64; 2];

/// In the units of the drawing: the target's longer side, from its edge to the guard band, and what lies beyond that.
const TARGET_SIDE: f64 = 400.0;
const BAND: f64 = 110.0;
const MARGIN: f64 = 26.0;
/// An edge is halved while its middle is this far from where a straight line would put it.
const FLATNESS: f64 = 0.7;
const MAX_HALVINGS: u32 = 24;
const MAX_PRIMITIVES: usize = 6000;
const MAX_VIEWPORTS: usize = 8;

pub struct Drawing {
    pub svg: String,
    pub caption: String,
}

struct Scale {
    size: Point,
    guard_band: Point,
    units_per_pixel: f64,
    is_upside_down: bool,
}

impl Scale {
    /// From pixels to the units of the drawing.
    fn place(&self, point: Point) -> Point {
        let [x, y] = [0, 1].map(|axis| {
            let inside = point[axis].clamp(0.0, self.size[axis]);
            let beyond = point[axis] - inside;
            let reach = if beyond < 0.0 { -self.guard_band[0] } else { self.guard_band[1] - self.size[axis] };
            let squeeze = |pixels: f64| (pixels * self.units_per_pixel * 8.0 / BAND).ln_1p();
            let squeezed = (BAND * squeeze(beyond.abs()) / squeeze(reach)).min(BAND + MARGIN - 2.0);
            inside * self.units_per_pixel + squeezed.copysign(beyond)
        });
        [x, if self.is_upside_down { self.size[1] * self.units_per_pixel - y } else { y }]
    }

    /// Adds the points of an edge after its start.
    fn follow(&self, start: Point, end: Point, halvings: u32, points: &mut Vec<Point>) {
        let middle = [0, 1].map(|axis| (start[axis] + end[axis]) / 2.0);
        let [from, through, to] = [start, middle, end].map(|point| self.place(point));
        let bends = (0..2).any(|axis| ((from[axis] + to[axis]) / 2.0 - through[axis]).abs() > FLATNESS);
        // An edge that crosses the target from far away bends both ways, about a middle that may lie true.
        let is_long = (0..2).any(|axis| (to[axis] - from[axis]).abs() > TARGET_SIDE + 1.0);
        if (bends || is_long) && halvings < MAX_HALVINGS {
            self.follow(start, middle, halvings + 1, points);
            self.follow(middle, end, halvings + 1, points);
        } else {
            points.push(to);
        }
    }

    fn rectangle(&self, class: &str, corners: [Point; 2], name: &str) -> String {
        let [one, other] = corners.map(|corner| self.place(corner));
        let ([x, y], [width, height]) =
            ([0, 1].map(|axis| one[axis].min(other[axis])), [0, 1].map(|axis| (one[axis] - other[axis]).abs()));
        format!(
            "<rect class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\" width=\"{:.1}\" height=\"{:.1}\"/>\
             <text class=\"{class}\" x=\"{x:.1}\" y=\"{:.1}\">{name}</text>\n",
            width.max(1.0),
            height.max(1.0),
            y - 6.0,
        )
    }

    /// Nothing, for a primitive that has no place.
    fn shape(&self, primitive: &Primitive, state: &State, draw: usize) -> Option<String> {
        let corners = in_pixels(&primitive.vertices, state);
        let mut points = vec![self.place(*corners.first()?)];
        for (start, end) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            self.follow(*start, *end, 0, &mut points);
        }
        let is_dot = points.iter().all(|point| (0..2).all(|axis| (point[axis] - points[0][axis]).abs() < 0.5));
        let points: Vec<_> = points.iter().map(|[x, y]| format!("{x:.1} {y:.1}")).collect();
        let (class, dot) = (fate_class(primitive.fate), if is_dot { " dot" } else { "" });
        let title = format!("Draw {draw}: {}", words::fate(primitive.fate));
        Some(format!("<path class=\"{class}{dot}\" d=\"M{}Z\"><title>{title}</title></path>\n", points.join(" ")))
    }
}

/// The corners of the part in front of the eye.
fn in_pixels(vertices: &[[Number; 4]], state: &State) -> Vec<Point> {
    let vertices: Vec<_> = vertices.iter().map(|vertex| vertex.map(|value| f64::from(value.0))).collect();
    let least_w = 1e-6 * vertices.iter().fold(0.0, |largest, vertex| vertex[3].max(largest));
    let [x, y, width, height, ..] = state.viewport.map(|value| f64::from(value.0));
    let project = |it: [f64; 4]| [x + width * (it[0] / it[3] + 1.0) / 2.0, y + height * (it[1] / it[3] + 1.0) / 2.0];
    let mut corners = Vec::new();
    for (vertex, next) in vertices.iter().zip(vertices.iter().cycle().skip(1)) {
        corners.extend((vertex[3] > least_w).then(|| project(*vertex)));
        if (vertex[3] > least_w) != (next[3] > least_w) {
            let share = (least_w - vertex[3]) / (next[3] - vertex[3]);
            corners.push(project(std::array::from_fn(|axis| vertex[axis] + share * (next[axis] - vertex[axis]))));
        }
    }
    if corners.as_flattened().iter().all(|value| value.is_finite()) { corners } else { Vec::new() }
}

/// The distinct viewports, and the scissors that cut the target.
fn outlines(scale: &Scale, draws: &[&DrawEntry]) -> String {
    let mut outlines = Vec::new();
    for state in draws.iter().map(|entry| &entry.draw.state) {
        let ([x, y, width, height, ..], scissor) =
            (state.viewport.map(|it| f64::from(it.0)), state.scissor.map(f64::from));
        let scissor = [[scissor[0], scissor[1]], [scissor[0] + scissor[2], scissor[1] + scissor[3]]];
        let cuts = (0..2).any(|axis| scissor[0][axis] > 0.0 || scissor[1][axis] < scale.size[axis]);
        let viewport = ("viewport", [[x, y], [x + width, y + height]]);
        for outline in [viewport].into_iter().chain(cuts.then_some(("scissor", scissor))) {
            if outlines.len() < MAX_VIEWPORTS && !outlines.contains(&outline) {
                outlines.push(outline);
            }
        }
    }
    let indent = |name| if name == "scissor" { "<tspan dx=\"80\">scissor</tspan>" } else { name };
    outlines.into_iter().map(|(name, corners)| scale.rectangle(name, corners, indent(name))).collect()
}

/// `draws` is not empty.
pub fn draw(size: [u32; 2], draws: &[&DrawEntry], is_upside_down: bool) -> Drawing {
    let (size, guard_band) = (size.map(|side| f64::from(side.max(1))), draws[0].draw.state.guard_band.map(f64::from));
    let scale = Scale { size, guard_band, units_per_pixel: TARGET_SIDE / size[0].max(size[1]), is_upside_down };
    let mut examples: Vec<_> =
        draws.iter().flat_map(|entry| entry.draw.examples.iter().map(move |it| (entry, it))).collect();
    // Those of draws with a finding are the ones to keep, and to paint last.
    examples.sort_by_key(|(entry, primitive)| {
        (entry.finding.as_ref().map(|it| it.likely_mistake), primitive.fate.is_drawn())
    });
    let examples = &examples[examples.len().saturating_sub(MAX_PRIMITIVES)..];
    let shapes: Vec<_> =
        examples.iter().filter_map(|(entry, it)| scale.shape(it, &entry.draw.state, entry.number)).collect();

    let ([width, height], border) = (size.map(|side| side * scale.units_per_pixel), BAND + MARGIN);
    let svg = format!(
        "<svg role=\"img\" aria-label=\"Where the primitives lie\" viewBox=\"{0} {0} {1:.0} {2:.0}\">\n{3}{4}{5}{6}</svg>",
        -border,
        width + 2.0 * border,
        height + 2.0 * border,
        scale.rectangle(
            "band",
            [[guard_band[0]; 2], [guard_band[1]; 2]],
            "guard band (logarithmic outside the target)"
        ),
        scale.rectangle("target", [[0.0; 2], size], ""),
        shapes.concat(),
        outlines(&scale, draws),
    );
    let total = draws.iter().map(|entry| entry.draw.primitives.total).sum();
    let mut caption = format!("{} of {} shown", whole(shapes.len() as u64), whole(total));
    if let unplaced @ 1.. = examples.len() - shapes.len() {
        caption += &format!(", and {} behind the eye or not finite", count(unplaced as u64, "others"));
    }
    caption += "<br>";
    for fate in Fate::ALL.into_iter().rev().filter(|&fate| examples.iter().any(|(_, primitive)| primitive.fate == fate))
    {
        caption +=
            &format!("<span class=\"key\"><i class=\"swatch {}\"></i>{}</span> ", fate_class(fate), words::fate(fate));
    }
    Drawing { svg, caption }
}
