//! The part of a display that follows the tests' lines: their captured output, and the names of
//! those that failed.

use std::collections::HashMap;

use super::line::Line;
use crate::outcome::name;

/// What a harness printed under one test's name.
#[derive(Default)]
pub struct Section {
    pub text: String,
    /// It is libtest-mimic's message, and not the test's output.
    pub is_message: bool,
}

/// The names that stand at the end of `lines` under this heading, and where the heading is.
pub fn closing_names<'a>(lines: &'a [Line], heading: &str) -> Option<(Vec<&'a str>, usize)> {
    let end = lines.iter().rposition(|line| !line.plain.is_empty())?;
    let start = lines[..=end].iter().rposition(|line| !line.plain.starts_with("    "))?;
    let names = lines[start + 1..=end].iter().map(|line| name::without_kind(&line.plain[4..]));
    (lines[start].plain == heading).then(|| (names.collect(), start))
}

/// The sections of the tests that `counts` has, with how many bear each name. `None` if a heading
/// occurs too often, since some test then printed one and no section's end is certain.
pub fn read<'a>(
    lines: &'a [Line],
    counts: &HashMap<&str, usize>,
) -> Option<HashMap<&'a str, Vec<Section>>> {
    let mut sections: HashMap<&str, Vec<Section>> = HashMap::new();
    let mut current = None;
    for line in lines {
        let room = |name: &str| Some(counts.get(name)? - sections.get(name).map_or(0, Vec::len));
        match heading(line).and_then(|(name, is_message)| Some((name, is_message, room(name)?))) {
            Some((name, is_message, 1..)) => {
                sections.entry(name).or_default().push(Section { text: String::new(), is_message });
                current = Some(name);
                continue;
            }
            // A test that runs itself in a child process quotes its own heading.
            Some((name, _, _)) if current == Some(name) && quotes_child(&sections[name]) => {}
            Some(_) => return None,
            None => {}
        }
        if let Some(section) = current.and_then(|name| sections.get_mut(name)?.last_mut()) {
            section.text.push_str(line.raw);
            section.text.push('\n');
        }
    }
    // libtest ends each section with a line break, and puts a blank line after the last.
    let mut last = current.and_then(|name| sections.get_mut(name)?.last_mut());
    if let Some(section) = last.take_if(|section| section.text.ends_with("\n\n")) {
        section.text.pop();
    }
    for section in sections.values_mut().flatten() {
        section.text.pop();
    }
    Some(sections)
}

/// The name in `---- NAME stdout ----`, and whether `stdout` is missing, as it is above a message.
pub fn heading<'a>(line: &'a Line) -> Option<(&'a str, bool)> {
    let heading = line.plain.strip_prefix("---- ")?.strip_suffix(" ----")?;
    Some(heading.strip_suffix(" stdout").map_or((heading, true), |name| (name, false)))
}

fn quotes_child(sections: &[Section]) -> bool {
    sections.last().is_some_and(|section| section.text.contains("running 1 test\n"))
}

/// Parts the output from the complaint that libtest adds to it, and that its JSON has apart.
pub fn split_complaint(text: &str, should_panic: bool) -> (&str, Option<&str>) {
    const OF_SHOULD_PANIC: [&str; 3] = [
        "note: test did not panic as expected",
        "note: panic did not contain expected string",
        "note: expected panic with string value",
    ];
    const OF_SUBPROCESS: [&str; 2] =
        ["note: child process exited with signal ", "note: got unexpected return code "];
    let of_should_panic =
        OF_SHOULD_PANIC.iter().filter(|_| should_panic).filter_map(|start| text.rfind(start));
    let is_last_line = |at: &usize| !text[*at..].contains('\n');
    let of_subprocess =
        OF_SUBPROCESS.iter().filter_map(|start| text.rfind(start)).filter(is_last_line);
    match of_should_panic.chain(of_subprocess).max() {
        Some(at) => (&text[..at], Some(&text[at + "note: ".len()..])),
        None => (text, None),
    }
}
