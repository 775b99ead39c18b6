//! The one place that reads the lists that people write: case lists, baselines, skips and flakes.
//!
//! They arrive in UTF-8 or UTF-16, with any line ending, from editors and spreadsheets. A line that still makes no
//! sense is an error that names it, since a line passed over is a test that nobody runs.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use deqp_runner::{RunnerResult, RunnerResults, RunnerStatus};
use regex::RegexSet;

/// The CTS's own lists include others one level deep; this only stops a list that includes itself.
const MAX_INCLUDE_DEPTH: usize = 8;

/// A trimmed line that is neither blank nor a comment.
struct Line {
    /// `file:number`
    place: String,
    text: String,
}

/// Case names, or patterns with `*`.
pub fn read_cases(path: &Path) -> Result<Vec<String>> {
    let mut cases = Vec::new();
    for line in read_rows(path)? {
        if !line.text.starts_with("GROUP:") {
            cases.push(case_name(&line)?.to_owned());
        }
    }
    Ok(cases)
}

pub fn read_baseline(path: &Path) -> Result<RunnerResults> {
    let mut baseline = RunnerResults::new();
    for line in read_rows(path)? {
        let case = case_name(&line)?;
        ensure!(!case.contains('*'), "{}: a baseline takes whole case names, not patterns", line.place);
        let word = fields(&line.text).nth(1).unwrap_or_default();
        let Some(status) = parse_status(word) else {
            bail!("{}: expected a status such as Pass, Fail, Skip or Crash after the case, not {word:?}", line.place);
        };
        match baseline.get(case) {
            None => baseline.record_result(RunnerResult { test: case.into(), status, duration: 0.0, subtest: false }),
            Some(earlier) if earlier.status == status => {}
            Some(earlier) => bail!("{}: {case} is listed as both {} and {status}", line.place, earlier.status),
        }
    }
    Ok(baseline)
}

/// Skips or flakes, in deqp-runner's format.
pub fn read_patterns(paths: &[impl AsRef<Path>]) -> Result<RegexSet> {
    let mut patterns = Vec::new();
    for path in paths {
        for line in read_lines(path.as_ref(), 0)? {
            let pattern = unquote(&line.text);
            let place = &line.place;
            ensure!(
                pattern.is_ascii() && !pattern.contains(char::is_whitespace),
                "{place}: no case name can match {pattern:?}: start a comment with #"
            );
            ensure!(
                deqp_runner::parse_regex_set([pattern]).is_ok(),
                "{place}: expected a regular expression with no status after it, not {pattern:?}"
            );
            patterns.push(pattern.to_owned());
        }
    }
    deqp_runner::parse_regex_set(patterns)
}

fn parse_status(word: &str) -> Option<RunnerStatus> {
    let capitalised = || Some(word.get(..1)?.to_uppercase() + &word.get(1..)?.to_lowercase());
    word.parse().ok().or_else(|| capitalised()?.parse().ok())
}

fn case_name(line: &Line) -> Result<&str> {
    let name = fields(line.text.strip_prefix("TEST:").unwrap_or(&line.text)).next().unwrap_or_default();
    let is_legal = |c: char| c.is_ascii_alphanumeric() || "_-.*".contains(c);
    ensure!(
        (name.starts_with("dEQP-") || name.starts_with("piglit."))
            && name.chars().all(is_legal)
            && !name.split('.').any(str::is_empty),
        "{}: expected a case name such as dEQP-VK.info.device, not {name:?}; a comment starts with #",
        line.place
    );
    Ok(name)
}

fn fields(text: &str) -> impl Iterator<Item = &str> {
    text.split([',', ';', '\t', '|']).map(unquote)
}

fn unquote(text: &str) -> &str {
    let text = trim(text);
    trim(text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text))
}

/// Joined files carry byte-order marks in mid-text, pasted names zero-width spaces, and DOS files a final Ctrl-Z.
fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'))
}

/// The lines of a table, less what spreadsheets add: a `sep=` line, a heading and empty rows.
fn read_rows(path: &Path) -> Result<Vec<Line>> {
    let mut lines = read_lines(path, 0)?;
    lines.retain(|line| {
        let first = fields(&line.text).next().unwrap_or_default().to_lowercase().replace([' ', '_'], "");
        let is_heading = ["sep=", "case", "test", "name", "testcase", "casename", "testname"].contains(&&*first);
        !is_heading && !first.starts_with('#') && !fields(&line.text).all(str::is_empty)
    });
    Ok(lines)
}

fn read_lines(path: &Path, depth: usize) -> Result<Vec<Line>> {
    ensure!(depth < MAX_INCLUDE_DEPTH, "{} includes itself", path.display());
    let cannot_read = || format!("cannot read {}", path.display());
    let text = if path.extension().is_some_and(|extension| extension == "zst") {
        deqp_runner::read_lines([path]).with_context(cannot_read)?.join("\n")
    } else {
        decode(&std::fs::read(path).with_context(cannot_read)?)
    };
    let mut lines = Vec::new();
    for (index, text) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let place = format!("{}:{}", path.display(), index + 1);
        // No case name holds a '#'.
        let text = trim(if trim(text).starts_with("\"#") { "" } else { text.split('#').next().unwrap_or_default() });
        if text.ends_with(".txt") || text.ends_with(".txt.zst") {
            let included = path.parent().unwrap_or(Path::new("")).join(text.replace('\\', "/"));
            lines.extend(read_lines(&included, depth + 1).with_context(|| place.clone())?);
        } else if !text.is_empty() {
            lines.push(Line { place, text: text.to_owned() });
        }
    }
    Ok(lines)
}

/// Names are ASCII, so a zero byte gives UTF-16 away even with no byte-order mark, and a legacy code page can only
/// affect comments.
fn decode(bytes: &[u8]) -> String {
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => u16::from_be_bytes,
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_file<T>(bytes: impl AsRef<[u8]>, read: impl Fn(&Path) -> Result<T>) -> Result<T, String> {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("list.txt");
        std::fs::write(&path, bytes).unwrap();
        read(&path).map_err(|error| format!("{error:#}"))
    }

    #[test]
    fn every_way_of_saving_a_list_gives_the_same_cases() {
        let plain = "dEQP-VK.a.one\r\ndEQP-VK.b.two\r\n";
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        let marked = format!("\u{feff}{plain}");
        let files = [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(plain, u16::to_le_bytes),
            utf16(plain, u16::to_be_bytes),
            " dEQP-VK.a.one\u{a0}\r\r\tdEQP-VK.b.two # slow".into(),
            b"# caf\xe9\ndEQP-VK.a.one,Pass,Skip\ndEQP-VK.b.two,Fail,Pass\n".to_vec(),
            "sep=;\nCase;Result\n\"dEQP-VK.a.one\";Pass\n;\n\"dEQP-VK.b.two\";Fail".into(),
            "GROUP: dEQP-VK.a\nTEST: dEQP-VK.a.one\nTEST: dEQP-VK.b.two\n".into(),
        ];
        for file in files {
            assert_eq!(with_file(&file, read_cases).unwrap(), ["dEQP-VK.a.one", "dEQP-VK.b.two"], "{file:?}");
        }
    }

    #[test]
    fn a_list_can_name_other_lists() {
        let read = |path: &Path| {
            std::fs::write(path.with_file_name("inner.txt"), "dEQP-VK.a.one")?;
            read_cases(path)
        };
        assert_eq!(with_file("inner.txt\r\n", read).unwrap(), ["dEQP-VK.a.one"]);
        assert!(with_file("list.txt", read).unwrap_err().contains("includes itself"));
    }

    #[test]
    fn a_bad_line_is_named() {
        assert!(with_file("dEQP-VK.a.one\nmy cases\n", read_cases).unwrap_err().contains("list.txt:2"));
        let baseline = |text| with_file(text, read_baseline).err().unwrap();
        assert!(baseline("dEQP-VK.a.one,Okay").contains("\"Okay\""));
        assert!(baseline("dEQP-VK.a.one,Pass\ndEQP-VK.a.one,Fail").contains("both Pass and Fail"));
        for pattern in ["a(", "dEQP-VK.a.one,Fail", "slow ones"] {
            assert!(with_file(pattern, |path| read_patterns(&[path])).unwrap_err().contains("list.txt:1"));
        }
    }

    #[test]
    fn a_line_of_spaces_does_not_match_every_case() {
        let skips = with_file("\u{feff}a.one \r\n  \r\n  # note\r\n", |path| read_patterns(&[path])).unwrap();
        assert!(skips.is_match("dEQP-VK.a.one"));
        assert!(!skips.is_match("dEQP-VK.b.two"));
    }
}
