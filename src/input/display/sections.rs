//! The part of a display that follows the tests' lines: their captured output, and the names of
//! those that failed. It names each test without its kind.

use std::collections::{HashMap, VecDeque};

use super::line::Line;
use crate::outcome::spellings;

/// What a harness printed under one test's name.
#[derive(Default)]
pub struct Section {
    pub text: String,
    pub content: Content,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Content {
    /// The test's output, as libtest captured it.
    #[default]
    Output,
    /// libtest-mimic's message.
    Message,
    /// wasm-bindgen-test-runner's report.
    WasmReport,
}

/// For each name, the sections of the tests that bear it, in their order.
pub type Sections<'a> = HashMap<&'a str, VecDeque<Section>>;

/// How many tests bear each name.
pub type NameCounts<'a> = HashMap<&'a str, usize>;

pub fn count_names<'a>(names: impl IntoIterator<Item = &'a str>) -> NameCounts<'a> {
    let mut counts = NameCounts::new();
    for name in names {
        *counts.entry(name).or_default() += 1;
    }
    counts
}

/// A list of names that ends a part of the display.
pub struct ClosingNames<'a> {
    pub names: Vec<&'a str>,
    /// The position of the line above them.
    pub heading: usize,
}

/// The names that stand at the end of `lines` under this heading.
pub fn closing_names<'a>(lines: &'a [Line], heading: &str) -> Option<ClosingNames<'a>> {
    let end = lines.iter().rposition(|line| !line.plain.is_empty())?;
    let start = lines[..=end]
        .iter()
        .rposition(|line| !line.plain.starts_with("    "))?;
    let names = lines[start + 1..=end]
        .iter()
        .map(|it| spellings::without_any_kind(&it.plain[4..]));
    (lines[start].plain == heading).then(|| ClosingNames {
        names: names.collect(),
        heading: start,
    })
}

/// The sections of these tests. `None` if a heading occurs too often, since some test then printed
/// one and no section's end is certain.
pub fn read<'a>(lines: &'a [Line], tests: &NameCounts) -> Option<Sections<'a>> {
    let mut sections = Sections::new();
    let mut current = None;
    for line in lines {
        if let Some((name, content)) = heading(line, tests) {
            let own = sections.entry(name).or_default();
            if own.len() < tests[name] {
                own.push_back(Section {
                    text: String::new(),
                    content,
                });
                current = Some(name);
                continue;
            }
            // A test that runs itself in a child process quotes its own heading.
            if current != Some(name) || !own.back().is_some_and(quotes_child) {
                return None;
            }
        }
        if let Some(section) = current.and_then(|name| sections.get_mut(name)?.back_mut()) {
            section.text.extend([line.raw, "\n"]);
        }
    }
    // libtest ends each section with a line break, and puts a blank line after the last.
    let last = current.and_then(|name| sections.get_mut(name)?.back_mut());
    if let Some(last) = last.filter(|last| last.text.ends_with("\n\n")) {
        last.text.pop();
    }
    for section in sections.values_mut().flatten() {
        section.text.pop();
    }
    Some(sections)
}

/// Reads `---- NAME stdout ----` and its like, if the name is that of one of these tests.
pub fn heading<'a>(line: &'a Line, tests: &NameCounts) -> Option<(&'a str, Content)> {
    let heading = line.plain.strip_prefix("---- ")?.strip_suffix(" ----")?;
    let forms = [
        (" stdout", Content::Output),
        ("", Content::Message),
        (" output", Content::WasmReport),
    ];
    forms.into_iter().find_map(|(suffix, content)| {
        let name = spellings::without_any_kind(heading.strip_suffix(suffix)?).trim_end();
        tests.contains_key(name).then_some((name, content))
    })
}

fn quotes_child(section: &Section) -> bool {
    section.text.contains("running 1 test\n")
}

/// The outputs of the passed tests, which `--show-output` puts first, and those of the failed ones.
pub fn split_successes<'a>(lines: &'a [Line<'a>]) -> (&'a [Line<'a>], &'a [Line<'a>]) {
    if lines.first().is_none_or(|line| line.plain != "successes:") {
        return (&[], lines);
    }
    // The names of the passed tests end their part. A passing test's output may quote as much.
    let ends = (1..lines.len())
        .filter(|at| lines[*at].plain == "failures:")
        .chain([lines.len()]);
    let mut parts = ends.filter_map(|end| Some((closing_names(&lines[..end], "successes:")?, end)));
    parts.next_back().map_or((lines, lines), |(names, end)| {
        (&lines[..names.heading], &lines[end..])
    })
}

/// Parts the output from the complaint that libtest adds to it, and that its JSON has apart.
pub fn split_complaint(text: &str, should_panic: bool) -> (&str, Option<&str>) {
    const OF_SHOULD_PANIC: [&str; 3] = [
        "note: test did not panic as expected",
        "note: panic did not contain expected string",
        "note: expected panic with string value",
    ];
    const OF_SUBPROCESS: [&str; 2] = [
        "note: child process exited with signal ",
        "note: got unexpected return code ",
    ];
    let of_should_panic = OF_SHOULD_PANIC
        .iter()
        .filter(|_| should_panic)
        .filter_map(|start| text.rfind(start));
    let is_last_line = |at: &usize| !text[*at..].contains('\n');
    let of_subprocess = OF_SUBPROCESS
        .iter()
        .filter_map(|start| text.rfind(start))
        .filter(is_last_line);
    match of_should_panic.chain(of_subprocess).max() {
        Some(at) => (&text[..at], Some(&text[at + "note: ".len()..])),
        None => (text, None),
    }
}
