//! The rows of the table and the list of findings, folded until they are short. The terminal and the page share them.

use std::collections::HashMap;
use std::hash::Hash;

use report::{Draw, Fate, Fragments};

use super::frame::{DrawEntry, Frame};
use super::words::{self, count, whole};

/// Draws that are shown as one. They have one target, and the same mistake or none.
pub struct Row<'a>(pub Vec<&'a DrawEntry>);

pub struct Rows<'a> {
    pub rows: Vec<Row<'a>>,
    /// The draws that no folding made room for.
    pub omitted: usize,
}

/// What the draws of a row must share, from the finest folding to the coarsest.
type Likeness = fn(&DrawEntry) -> (usize, u32, &[String]);
const FOLDINGS: [Likeness; 5] = [
    |entry| (entry.number, 0, &[]),
    |entry| (entry.draw.pass as usize, entry.draw.pipeline, &entry.draw.labels),
    |entry| (0, entry.draw.pipeline, &entry.draw.labels),
    |entry| (0, 0, &entry.draw.labels[..entry.draw.labels.len().min(1)]),
    |_| (0, 0, &[]),
];

fn mistake(entry: &DrawEntry) -> Option<&'static str> {
    entry.finding.as_ref().filter(|finding| finding.likely_mistake).map(|finding| finding.cause)
}

/// In the order of each group's first draw.
fn group<'a, Key: Hash + Eq>(
    entries: impl Iterator<Item = &'a DrawEntry>,
    key: impl Fn(&'a DrawEntry) -> Key,
) -> Vec<Row<'a>> {
    let (mut rows, mut places) = (Vec::<Row>::new(), HashMap::new());
    for entry in entries {
        let place = *places.entry(key(entry)).or_insert(rows.len());
        rows.resize_with(rows.len().max(place + 1), || Row(Vec::new()));
        rows[place].0.push(entry);
    }
    rows
}

pub fn fold(frame: &Frame, max_rows: usize) -> Rows<'_> {
    let mut rows = Vec::new();
    for likeness in FOLDINGS {
        rows = group(frame.draws.iter(), |entry| (entry.target, mistake(entry), likeness(entry)));
        if rows.len() <= max_rows {
            break;
        }
    }
    rows.sort_by_key(|row| !row.is_mistake());
    let omitted = rows.drain(rows.len().min(max_rows)..).map(|row| row.0.len()).sum();
    rows.sort_by_key(|row| row.first().number);
    Rows { rows, omitted }
}

/// One line of the list of findings.
pub struct Remark {
    pub subject: String,
    pub sentence: String,
    pub is_mistake: bool,
}

/// Every cause is there, mistakes first, with the sentences of up to `per_cause` draws.
pub fn remarks(frame: &Frame, per_cause: usize) -> Vec<Remark> {
    let cause = |entry: &DrawEntry| entry.finding.as_ref().map(|finding| (finding.cause, finding.likely_mistake));
    let mut causes = group(frame.draws.iter().filter(|entry| entry.finding.is_some()), cause);
    causes.sort_by_key(|row| !row.is_mistake());
    let mut remarks = Vec::new();
    for row in causes {
        let is_mistake = row.is_mistake();
        // A long run of usual losses is a scene at work, and one of them shows what they are like.
        let shown = if is_mistake || row.0.len() <= per_cause { row.0.len().min(per_cause) } else { 1 };
        let (shown, rest) = row.0.split_at(shown);
        for entry in shown {
            let sentence = entry.finding.as_ref().map(|finding| finding.sentence.clone()).unwrap_or_default();
            remarks.push(Remark { subject: draw_name(entry), sentence, is_mistake });
        }
        if let Some(next) = rest.first() {
            let subject = format!("{} from draw {} on", count(rest.len() as u64, "more draws"), next.number);
            remarks.push(Remark { subject, sentence: "The same cause.".into(), is_mistake });
        }
    }
    remarks
}

/// "Draw 3 (sky)".
pub fn draw_name(entry: &DrawEntry) -> String {
    match words::label(&entry.draw) {
        label if label.is_empty() => format!("Draw {}", entry.number),
        label => format!("Draw {} ({label})", entry.number),
    }
}

/// "12 triangles: 6 in viewport, 6 back-facing".
fn breakdown(total: String, parts: impl Iterator<Item = (u64, String)>) -> String {
    let parts: Vec<_> = parts.filter(|(count, _)| *count > 0).collect();
    match &parts[..] {
        [] => total,
        [(_, only)] => format!("{total} {only}"),
        _ => {
            let parts = parts.iter().map(|(count, name)| format!("{} {name}", whole(*count)));
            format!("{total}: {}", parts.collect::<Vec<_>>().join(", "))
        }
    }
}

impl Row<'_> {
    pub fn first(&self) -> &DrawEntry {
        self.0[0]
    }

    pub fn is_mistake(&self) -> bool {
        mistake(self.first()).is_some()
    }

    pub fn sum(&self, part: impl Fn(&Draw) -> u64) -> u64 {
        self.0.iter().map(|entry| part(&entry.draw)).sum()
    }

    /// "7", "7-9", or "7-90 (12)" if other draws lie between them.
    pub fn numbers(&self) -> String {
        let (first, last) = (self.first().number, self.0[self.0.len() - 1].number);
        match self.0.len() {
            1 => first.to_string(),
            draws if draws == last - first + 1 => format!("{first}-{last}"),
            draws => format!("{first}-{last} ({})", whole(draws as u64)),
        }
    }

    /// As much as all its draws share.
    pub fn label(&self) -> String {
        let first = &self.first().draw;
        let shared =
            |draw: &Draw| first.labels.iter().zip(&draw.labels).take_while(|(one, other)| one == other).count();
        let depth = self.0.iter().map(|entry| shared(&entry.draw)).min().unwrap_or(0);
        let is_one_pipeline = self.0.iter().all(|entry| entry.draw.pipeline_name == first.pipeline_name);
        let pipeline_name = first.pipeline_name.clone().filter(|_| is_one_pipeline);
        words::label(&Draw { labels: first.labels[..depth].to_vec(), pipeline_name, ..Draw::default() })
    }

    pub fn primitives(&self, frame: &Frame) -> String {
        let state = &self.first().draw.state;
        let is_one_shape = self.0.iter().all(|entry| entry.draw.state.shape == state.shape);
        let noun = if is_one_shape { words::shapes(state.shape) } else { "primitives" };
        let name = |fate: Fate| match fate {
            Fate::Outside => self.outside(frame),
            Fate::CulledByFacing if self.0.iter().any(|entry| entry.draw.state.cull_mode.starts_with("FRONT")) => {
                "culled by facing".into()
            }
            _ => words::fate(fate).into(),
        };
        let mut fates = Fate::ALL;
        fates.sort_by_key(|fate| !fate.is_drawn());
        let parts = fates.into_iter().map(|fate| (self.sum(|draw| draw.primitives.fates.count(fate)), name(fate)));
        let unrasterised = self.sum(|draw| if draw.state.rasterizer_discard { draw.primitives.total } else { 0 });
        let total = count(self.sum(|draw| draw.primitives.total), noun);
        breakdown(total, parts.chain([(unrasterised, "not rasterised".into())]))
    }

    /// "outside (3 left, 2 near)".
    fn outside(&self, frame: &Frame) -> String {
        let of_plane = |plane: usize| self.sum(|draw| words::outside_counts(draw, frame.pass(draw.pass).api)[plane]);
        let planes = words::PLANES.iter().enumerate().map(|(plane, name)| (of_plane(plane), name));
        let planes: Vec<_> = planes.filter(|(count, _)| *count > 0).collect();
        match planes[..] {
            [] => "outside".into(),
            [(_, only)] => format!("outside ({only})"),
            _ => {
                let planes = planes.iter().map(|(count, name)| format!("{} {name}", whole(*count)));
                format!("outside ({})", planes.collect::<Vec<_>>().join(", "))
            }
        }
    }

    pub fn fragments(&self) -> String {
        type Part = (fn(&Fragments) -> u64, &'static str);
        const PARTS: [Part; 5] = [
            (|it| it.written, "written"),
            (|it| it.failed_depth + it.failed_depth_bounds, "failed depth"),
            (|it| it.failed_stencil, "failed stencil"),
            (|it| it.discarded, "discarded"),
            (|it| it.masked_by_coverage + it.masked_by_write_mask, "masked"),
        ];
        let parts = PARTS.into_iter().map(|(part, name)| (self.sum(|draw| part(&draw.fragments)), name.into()));
        breakdown(whole(self.sum(|draw| draw.fragments.total)), parts)
    }
}
