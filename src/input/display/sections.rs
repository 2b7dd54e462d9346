//! The part of a display that follows the tests' lines: their captured output, and the names of
//! those that failed. It names each test without its kind.

use std::collections::{HashMap, VecDeque};

use super::line::{FAILURES, Line, SUCCESSES, ShouldPanic};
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
    const INDENT: &str = "    ";
    let end = lines.iter().rposition(|line| !line.plain.is_empty())?;
    let start = lines[..=end]
        .iter()
        .rposition(|line| !line.plain.starts_with(INDENT))?;
    if lines[start].plain != heading {
        return None;
    }
    let names = lines[start + 1..=end]
        .iter()
        .map(|line| spellings::without_any_kind(&line.plain[INDENT.len()..]));
    Some(ClosingNames {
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
        if let Some(Heading { name, content }) = heading(line, tests) {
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
    drop_separators(&mut sections, current);
    Some(sections)
}

/// libtest ends each section with a line break, and puts a blank line after the last.
fn drop_separators<'a>(sections: &mut Sections<'a>, last_name: Option<&'a str>) {
    if let Some(last) = last_name.and_then(|name| sections.get_mut(name)?.back_mut())
        && last.text.ends_with("\n\n")
    {
        last.text.pop();
    }
    for section in sections.values_mut().flatten() {
        section.text.pop();
    }
}

/// The line above a section.
pub struct Heading<'a> {
    pub name: &'a str,
    content: Content,
}

/// Reads `---- NAME stdout ----` and its like, if the name is that of one of these tests.
pub fn heading<'a>(line: &'a Line, tests: &NameCounts) -> Option<Heading<'a>> {
    let heading = line.plain.strip_prefix("---- ")?.strip_suffix(" ----")?;
    let forms = [
        (" stdout", Content::Output),
        ("", Content::Message),
        (" output", Content::WasmReport),
    ];
    forms.into_iter().find_map(|(suffix, content)| {
        let name = spellings::without_any_kind(heading.strip_suffix(suffix)?).trim_end();
        tests
            .contains_key(name)
            .then_some(Heading { name, content })
    })
}

fn quotes_child(section: &Section) -> bool {
    section.text.contains("running 1 test\n")
}

/// The lines that hold the sections of the passed tests, and those of the failed ones.
pub struct Parts<'a> {
    pub successes: &'a [Line<'a>],
    pub failures: &'a [Line<'a>],
}

/// `--show-output` puts the passed tests first. If their part has no clear end, both parts are
/// all the lines.
pub fn split_parts<'a>(lines: &'a [Line<'a>]) -> Parts<'a> {
    if lines.first().is_none_or(|line| line.plain != SUCCESSES) {
        return Parts {
            successes: &[],
            failures: lines,
        };
    }
    // The names of the passed tests end their part. A passing test's output may quote as much, so
    // the last such list counts.
    for end in (1..=lines.len()).rev() {
        if lines.get(end).is_none_or(|line| line.plain == FAILURES)
            && let Some(names) = closing_names(&lines[..end], SUCCESSES)
        {
            return Parts {
                successes: &lines[..names.heading],
                failures: &lines[end..],
            };
        }
    }
    Parts {
        successes: lines,
        failures: lines,
    }
}

/// The section of a failed test, in the two pieces that libtest's JSON has apart.
pub struct FailureText<'a> {
    pub output: &'a str,
    /// The note that libtest adds to the output.
    pub complaint: Option<&'a str>,
}

pub fn split_complaint(text: &str, should_panic: ShouldPanic) -> FailureText<'_> {
    let of_should_panic = match should_panic {
        ShouldPanic::Yes | ShouldPanic::Unknown => find_should_panic_complaint(text),
        ShouldPanic::No => None,
    };
    let start = of_should_panic.max(find_subprocess_complaint(text));
    FailureText {
        output: &text[..start.unwrap_or(text.len())],
        complaint: start.map(|start| &text[start + "note: ".len()..]),
    }
}

fn find_should_panic_complaint(text: &str) -> Option<usize> {
    const STARTS: [&str; 3] = [
        "note: test did not panic as expected",
        "note: panic did not contain expected string",
        "note: expected panic with string value",
    ];
    STARTS.iter().filter_map(|start| text.rfind(start)).max()
}

/// This complaint is always on the last line.
fn find_subprocess_complaint(text: &str) -> Option<usize> {
    const STARTS: [&str; 2] = [
        "note: child process exited with signal ",
        "note: got unexpected return code ",
    ];
    let last = STARTS.iter().filter_map(|start| text.rfind(start)).max();
    last.filter(|at| !text[*at..].contains('\n'))
}
