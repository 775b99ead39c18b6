//! The report as plain text: a short table, a pixel's history, and the findings.

use super::frame::Frame;
use super::history;
use super::rows::{self, Row, Rows};
use super::words::{self, count};

const MAX_ROWS: usize = 24;
const SENTENCES_PER_CAUSE: usize = 4;
/// A longer label keeps its end, which is the most particular part.
const MAX_LABEL_CHARACTERS: usize = 40;
/// Counts go on to further lines past these widths.
const PRIMITIVES_CHARACTERS: usize = 56;
const FRAGMENTS_CHARACTERS: usize = 44;

pub fn text(frame: &Frame) -> String {
    let mut lines = vec![format!("{}: {}", words::title(frame), words::totals(frame))];
    lines.extend(frame.notes.iter().cloned());
    table(frame, &mut lines);
    pixel(frame, &mut lines);
    findings(frame, &mut lines);
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}

fn shorten(label: String) -> String {
    match label.chars().count().checked_sub(MAX_LABEL_CHARACTERS) {
        Some(excess @ 1..) => format!("...{}", label.chars().skip(excess + 3).collect::<String>()),
        _ => label,
    }
}

/// Breaks a list after its commas.
fn wrap(list: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for item in list.split_inclusive(", ") {
        match lines.last_mut() {
            Some(line) if line.len() + item.trim_end().len() <= width => line.push_str(item),
            Some(_) => lines.push(format!("  {item}")),
            None => lines.push(item.into()),
        }
    }
    lines.iter().map(|line| line.trim_end().to_owned()).collect()
}

/// The cells of each line that a row takes.
fn cells(row: &Row, frame: &Frame) -> Vec<[String; 5]> {
    let columns = [
        vec![row.numbers()],
        vec![words::milliseconds(row.sum(|draw| draw.time_ns))],
        vec![shorten(row.label())],
        wrap(&row.primitives(frame), PRIMITIVES_CHARACTERS),
        wrap(&row.fragments(), FRAGMENTS_CHARACTERS),
    ];
    let height = columns.iter().map(Vec::len).max().unwrap_or(1);
    (0..height).map(|line| columns.each_ref().map(|column| column.get(line).cloned().unwrap_or_default())).collect()
}

fn table(frame: &Frame, lines: &mut Vec<String>) {
    let Rows { rows, omitted } = rows::fold(frame, MAX_ROWS);
    let cells: Vec<_> = rows.iter().map(|row| cells(row, frame)).collect();
    let has_labels = cells.iter().flatten().any(|[_, _, label, ..]| !label.is_empty());
    let heading = ["draw", "time", if has_labels { "label" } else { "" }, "primitives", "fragments"].map(String::from);
    let [number_width, time_width, label_width, primitives_width] = [0, 1, 2, 3].map(|column| {
        cells.iter().flatten().chain([&heading]).map(|line| line[column].chars().count()).max().unwrap_or(0)
    });
    let line = |mark: char, [number, time, label, primitives, fragments]: &[String; 5]| {
        let label = if has_labels { format!("{label:label_width$}  ") } else { String::new() };
        let primitives = format!("{primitives:primitives_width$}");
        format!("{mark} {number:>number_width$}  {time:>time_width$}  {label}{primitives}  {fragments}")
    };
    lines.extend([String::new(), line(' ', &heading)]);
    let mut target = None;
    for (row, cells) in rows.iter().zip(&cells) {
        if target.replace(row.first().target) != Some(row.first().target) {
            lines.push(format!("To {}", words::target(frame.target(row.first().target))));
        }
        let marks = row.is_mistake().then_some('!').into_iter().chain(std::iter::repeat(' '));
        lines.extend(marks.zip(cells).map(|(mark, cells)| line(mark, cells)));
    }
    if omitted > 0 {
        lines.push(format!("  and {}, which --json lists", count(omitted as u64, "more draws")));
    }
}

fn pixel(frame: &Frame, lines: &mut Vec<String>) {
    let Some(pixel) = &frame.pixel else { return };
    for (heading, steps) in history::by_target(frame, pixel) {
        lines.extend([String::new(), heading]);
        for step in &steps {
            lines.push(format!("  {}: {}", step.subject, step.outcome));
            lines.extend((!step.vertices.is_empty()).then(|| format!("      in clip space {}", step.vertices)));
        }
        lines.extend(steps.iter().all(|step| step.vertices.is_empty()).then(|| format!("  {}", history::UNTOUCHED)));
    }
    lines.extend(history::omission(pixel));
}

fn findings(frame: &Frame, lines: &mut Vec<String>) {
    let remarks = rows::remarks(frame, SENTENCES_PER_CAUSE);
    if remarks.is_empty() {
        lines.extend([String::new(), "No draw came to nothing.".into()]);
    }
    for remarks in remarks.chunk_by(|one, next| one.is_mistake == next.is_mistake) {
        lines.push(String::new());
        let mark = if remarks[0].is_mistake { '!' } else { ' ' };
        lines.extend((mark == ' ').then(|| "These left nothing, as is usual for some draws of a scene:".into()));
        lines.extend(remarks.iter().map(|remark| format!("{mark} {}: {}", remark.subject, remark.sentence)));
    }
}
