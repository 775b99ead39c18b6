//! The report as one page that needs nothing else: no script, and its pictures inside it.
//!
//! Whatever comes from the application goes through [`text`], and the page's own policy forbids scripts and fetches.

mod drawing;
mod pictures;

use std::fmt::Write;

use anyhow::Result;
use report::{Api, Fate, Picture, Request};

use super::frame::{DrawEntry, Frame, TargetEntry};
use super::history;
use super::rows::{self, Rows};
use super::words::{self, count};

const STYLE: &str = include_str!("style.css");
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";
const MAX_ROWS: usize = 400;
const SENTENCES_PER_CAUSE: usize = 8;
/// The last targets are shown, with any earlier ones that have a mistake.
const MAX_TARGETS: usize = 8;

/// Text, as HTML that shows it.
fn text(plain: &str) -> String {
    plain.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn page(frame: &Frame, request: &Request) -> Result<String> {
    let (mut page, title) = (String::new(), text(&words::title(frame)));
    writeln!(
        page,
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <header><p class=\"brand\">outcode explain</p><h1>{title}</h1><p>{}</p></header>",
        words::totals(frame),
    )?;
    findings(frame, &mut page)?;
    targets(frame, request, &mut page)?;
    table(frame, &mut page)?;
    pixel(frame, &mut page)?;
    Ok(page + "</body>\n</html>\n")
}

fn findings(frame: &Frame, page: &mut String) -> Result<()> {
    for note in frame.notes.iter().chain(&frame.cut_short) {
        writeln!(page, "<p class=\"finding\">{}</p>", text(note))?;
    }
    let remarks = rows::remarks(frame, SENTENCES_PER_CAUSE);
    if remarks.is_empty() {
        writeln!(page, "<p class=\"finding fine\">No draw came to nothing.</p>")?;
    }
    for remark in remarks {
        let class = if remark.is_mistake { "finding mistake" } else { "finding" };
        writeln!(page, "<p class=\"{class}\"><b>{}</b> {}</p>", text(&remark.subject), text(&remark.sentence))?;
    }
    Ok(())
}

fn figure(content: &str, caption: &str) -> String {
    format!("<figure><div class=\"plate\">{content}</div><figcaption>{caption}</figcaption></figure>\n")
}

fn targets(frame: &Frame, request: &Request, page: &mut String) -> Result<()> {
    let presented = frame.presenter.filter(|_| !frame.targets.iter().any(|entry| entry.presented));
    if let Some(image) = presented.and_then(|process| pictures::color(&request.picture(process, Picture::Presented))) {
        let image = format!("<img alt=\"The frame\" src=\"{image}\">");
        writeln!(
            page,
            "<section><h2>The presented frame</h2><div class=\"figures\">{}</div></section>",
            figure(&image, "Frame")
        )?;
    }
    let mut draws = vec![Vec::new(); frame.targets.len()];
    frame.draws.iter().for_each(|entry| draws[entry.target as usize - 1].push(entry));
    draws.retain(|draws| !draws.is_empty());
    let has_mistake = |entry: &&DrawEntry| entry.finding.as_ref().is_some_and(|finding| finding.likely_mistake);
    let latest_first = |draws: &[&DrawEntry]| std::cmp::Reverse(draws[draws.len() - 1].number);
    draws.sort_by_key(|draws| {
        (!frame.target(draws[0].target).presented, !draws.iter().any(has_mistake), latest_first(draws))
    });
    let omitted = draws.drain(draws.len().min(MAX_TARGETS)..).count();
    for draws in draws {
        target(frame, frame.target(draws[0].target), &draws, request, page)?;
    }
    if omitted > 0 {
        writeln!(page, "<p>This leaves out {}.</p>", count(omitted as u64, "more targets"))?;
    }
    Ok(())
}

fn target(
    frame: &Frame,
    entry: &TargetEntry,
    draws: &[&DrawEntry],
    request: &Request,
    page: &mut String,
) -> Result<()> {
    let ((process, target), last) = (entry.origin, &draws[draws.len() - 1].draw);
    // OpenGL's row 0 is the bottom one, except in a window, which Zink draws through a flipped viewport.
    let is_upside_down = frame.pass(last.pass).api == Api::OpenGl && last.state.viewport[3].0 > 0.0 && !entry.presented;
    let class = if is_upside_down { " class=\"upside-down\"" } else { "" };
    let image = |name: &str, source: String| format!("<img alt=\"{name}\"{class} src=\"{source}\">");
    writeln!(page, "<section><h2>{}</h2><div class=\"figures\">", text(&words::target(entry)))?;
    let color = if entry.presented { Picture::Presented } else { Picture::Color { target } };
    if let Some(source) = pictures::color(&request.picture(process, color)) {
        page.push_str(&figure(&image("The frame", source), "<b>Frame</b>"));
    }
    if let Some(source) = pictures::overdraw(&request.picture(process, Picture::Overdraw { target })) {
        let caption = format!("<b>Overdraw</b> fragments written to each pixel<br>{}", pictures::overdraw_key());
        page.push_str(&figure(&image("Overdraw", source), &caption));
    }
    let drawing = drawing::draw(entry.target.size, draws, is_upside_down);
    page.push_str(&figure(&drawing.svg, &format!("<b>Primitives</b> {}", drawing.caption)));
    Ok(writeln!(page, "</div></section>")?)
}

/// The class that colours a fate.
fn fate_class(fate: Fate) -> &'static str {
    match fate {
        Fate::InsideViewport => "inside",
        Fate::InsideGuardBand => "guard",
        Fate::Clipped => "clipped",
        Fate::CulledByFacing => "facing",
        Fate::Outside | Fate::BehindEye => "outside",
        _ => "other",
    }
}

fn table(frame: &Frame, page: &mut String) -> Result<()> {
    let Rows { rows, omitted } = rows::fold(frame, MAX_ROWS);
    let longest_ns = rows.iter().map(|row| row.sum(|draw| draw.time_ns)).max().unwrap_or(0).max(1);
    writeln!(
        page,
        "<section><h2>Draws</h2><table>\n<tr><th>Draw</th><th>Target</th><th>Label</th><th>Time</th>\
         <th>Primitives</th><th>Fragments</th></tr>"
    )?;
    for row in rows {
        let (time_ns, total) = (row.sum(|draw| draw.time_ns), row.sum(|draw| draw.primitives.total));
        let bar = |class: &str, part: u64, whole: u64| match part {
            0 => String::new(),
            _ => format!("<i class=\"{class}\" style=\"width:{:.1}%\"></i>", 100.0 * part as f64 / whole as f64),
        };
        let fates =
            Fate::ALL.map(|fate| bar(fate_class(fate), row.sum(|draw| draw.primitives.fates.count(fate)), total));
        let [written, fragments] = [row.sum(|draw| draw.fragments.written), row.sum(|draw| draw.fragments.total)];
        writeln!(
            page,
            "<tr{}><td>{}</td><td>{}</td><td class=\"label\">{}</td><td>{}<span class=\"bar\">{}</span></td>\
             <td>{}<span class=\"bar\">{}</span></td><td>{}<span class=\"bar\">{}{}</span></td></tr>",
            if row.is_mistake() { " class=\"mistake\"" } else { "" },
            row.numbers(),
            row.first().target,
            text(&row.label()),
            words::milliseconds(time_ns),
            bar("time", time_ns, longest_ns),
            row.primitives(frame),
            fates.into_iter().rev().collect::<String>(),
            row.fragments(),
            bar("inside", written, fragments),
            bar("other", fragments - written, fragments),
        )?;
    }
    writeln!(page, "</table>")?;
    if omitted > 0 {
        writeln!(page, "<p>This leaves out {}.</p>", count(omitted as u64, "more draws"))?;
    }
    Ok(writeln!(page, "</section>")?)
}

fn pixel(frame: &Frame, page: &mut String) -> Result<()> {
    let Some(pixel) = &frame.pixel else { return Ok(()) };
    for (heading, steps) in history::by_target(frame, pixel) {
        writeln!(page, "<section><h2>{}</h2><table>", text(&heading))?;
        writeln!(page, "<tr><th>Who</th><th>What happened</th><th>Vertices in clip space</th></tr>")?;
        for step in &steps {
            let swatch = step.color.map(|color| {
                let [red, green, blue, _] = color.map(|channel| (channel * 255.0).round() as u8);
                format!("<i class=\"swatch\" style=\"background:rgb({red},{green},{blue})\"></i>")
            });
            let [subject, outcome, vertices] = [&step.subject, &step.outcome, &step.vertices].map(|cell| text(cell));
            let (swatch, vertices) = (swatch.unwrap_or_default(), vertices.replace(") (", ")<br>("));
            writeln!(page, "<tr><td class=\"label\">{subject}</td><td>{swatch}{outcome}</td><td>{vertices}</td></tr>")?;
        }
        let untouched = steps.iter().all(|step| step.vertices.is_empty()).then(|| history::UNTOUCHED.to_owned());
        let remarks: Vec<_> = untouched.into_iter().chain(history::omission(pixel)).collect();
        writeln!(page, "</table><p>{}</p></section>", remarks.join(" "))?;
    }
    Ok(())
}
