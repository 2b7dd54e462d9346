//! One suite of a display, from `running N tests` to its totals.

use std::collections::{HashMap, HashSet};

use super::Writer;
use super::line::{self, Line};
use super::sections::{self, Section};
use crate::input::event::{Finished, Status, Totals};
use crate::input::stream::{self, HarnessKind};
use crate::outcome::{TestResult, extract, name};

#[derive(Default)]
pub struct DisplayedSuite {
    pub first_line: usize,
    pub planned: usize,
    /// `None` if the display stops before them.
    pub totals: Option<Totals>,
    pub results: Vec<TestResult>,
    /// For each of the results, the captured output.
    pub outputs: Vec<String>,
    pub doubts: Vec<Doubt>,
    /// The last test to be named, where the display stops early.
    pub running: Option<String>,
    /// Where the display stops early, the tests whose lines have a status.
    pub ended: Vec<String>,
    /// It is that of `-q`, which names only the tests that failed.
    pub is_terse: bool,
    /// What was printed past the capture.
    pub other_output: String,
    /// On one thread, that part of it which each test printed.
    pub own_output: HashMap<String, String>,
}

/// A test whose result the display does not settle.
#[derive(Debug)]
pub struct Doubt {
    pub name: String,
    /// It failed, and only its output is missing.
    pub has_failed: bool,
}

/// A test, as its line shows it.
#[derive(Default)]
struct Named<'a> {
    name: &'a str,
    should_panic: bool,
    status: Option<Status>,
    reason: Option<&'a str>,
}

/// What is printed once every test has ended.
struct Closing<'a> {
    totals: Totals,
    /// A hand-written harness may not repeat their names.
    failed: Option<Vec<&'a str>>,
}

impl DisplayedSuite {
    /// `lines` follow `running N tests`. If it `has_ended`, the last of them has the totals.
    pub fn read(
        lines: &[Line],
        planned: usize,
        has_ended: bool,
        first_line: usize,
        writer: Writer,
    ) -> DisplayedSuite {
        let totals = lines.last().filter(|_| has_ended).and_then(Line::totals);
        let mut suite = DisplayedSuite { first_line, planned, totals, ..DisplayedSuite::default() };
        let lines = &lines[..lines.len() - usize::from(has_ended)];
        let closing = sections::closing_names(lines, "failures:")
            .filter(|_| totals.is_some_and(|totals| totals.failed > 0));
        let lines = closing.as_ref().map_or(lines, |(_, heading)| &lines[..*heading]);
        let (named, rest) = suite.read_test_lines(lines, writer);
        match totals {
            Some(totals) => {
                let closing = Closing { totals, failed: closing.map(|(failed, _)| failed) };
                suite.settle(named, closing, [lines, rest], writer)
            }
            None => suite.salvage(&named, writer),
        }
        suite
    }

    /// Whether every test has a result, and the totals are theirs.
    pub fn adds_up(&self) -> bool {
        self.doubts.is_empty() && self.totals == Some(Totals::of(&self.results))
    }

    /// Also gives the lines that follow those of the tests.
    fn read_test_lines<'a>(
        &mut self,
        lines: &'a [Line<'a>],
        writer: Writer,
    ) -> (Vec<Named<'a>>, &'a [Line<'a>]) {
        let listed: Option<HashSet<&str>> =
            writer.listed.map(|names| names.iter().map(String::as_str).collect());
        let is_known = listed.as_ref().map(|listed| move |name: &str| listed.contains(name));
        // Without capture a test's output can hold such a heading, and the real one is the last.
        let has_failed = self.totals.is_some_and(|totals| totals.failed > 0);
        let last_heading = lines.iter().rposition(Line::is_heading).filter(|_| has_failed);
        let uncaptured_end =
            start_of_bare_successes(&lines[..last_heading.unwrap_or(lines.len())]).or(last_heading);
        let (mut named, mut marks, mut is_open) = (Vec::<Named>::new(), 0, false);
        let mut printed = String::new();
        let mut end = lines.len();
        for (at, line) in lines.iter().enumerate() {
            let are_all_shown = named.len().max(marks) >= self.planned && !is_open;
            if line.is_heading()
                && if writer.is_captured { are_all_shown } else { Some(at) == uncaptured_end }
            {
                end = at;
                break;
            }
            let test = line.test(is_known.as_ref().map(|is_known| is_known as _));
            let mut text = line.raw;
            if let Some(test) = &test {
                printed.push_str(test.before);
                self.other_output.push_str(&std::mem::take(&mut printed));
                named.push(Named {
                    name: test.name,
                    should_panic: test.should_panic,
                    ..Named::default()
                });
                (text, is_open) = (test.after, true);
            } else if line.is_notice() {
                continue;
            } else if named.is_empty() {
                marks += line.marks().unwrap_or(0);
            }
            // The status is the last thing before the next test's line, or before the blank one.
            let plain = if test.is_some() { text } else { &line.plain };
            let may_follow = |next: &Line| next.plain.is_empty() || next.test(None).is_some();
            let is_last = || {
                plain.len() <= "FAILED".len()
                    || test.is_some()
                    || lines.get(at + 1).is_none_or(may_follow)
            };
            match (named.last_mut().filter(|_| is_open), line::ending(plain)) {
                (Some(test), Some(ending)) if is_last() => {
                    (test.status, test.reason, is_open) =
                        (Some(ending.status), ending.reason, false);
                    printed.push_str(ending.before);
                    if !printed.is_empty() {
                        self.own_output.insert(test.name.to_owned(), printed.clone());
                    }
                }
                _ => printed.extend([text, "\n"]),
            }
        }
        self.other_output.push_str(&printed);
        self.other_output.truncate(self.other_output.trim_end_matches('\n').len());
        if !self.other_output.is_empty() {
            self.other_output.push('\n');
        }
        self.is_terse = named.is_empty() && self.planned > 0 && writer.listed.is_none();
        if self.is_terse && end == lines.len() {
            // Output that was not captured has spoilt the count of the marks.
            end = lines.iter().position(Line::is_heading).unwrap_or(end);
        }
        (named, &lines[end..])
    }

    /// Takes the results from the ending. `rest` are those of the `lines` that follow the tests' own.
    fn settle<'a>(
        &mut self,
        mut named: Vec<Named<'a>>,
        Closing { totals, failed }: Closing<'a>,
        [lines, rest]: [&[Line]; 2],
        writer: Writer,
    ) {
        // The totals of one test are its result, whatever it printed.
        if let (Some([_]), Some(test)) = (writer.listed, named.first_mut()) {
            test.status = Some(match totals {
                Totals { failed: 1.., .. } => Status::Failed,
                Totals { ignored: 1.., .. } => Status::Ignored,
                _ => Status::Ok,
            });

            named.truncate(1);
        }
        let with_status = |named: &[Named<'a>], status| -> Vec<&'a str> {
            named.iter().filter(|test| test.status == Some(status)).map(|test| test.name).collect()
        };
        let shown_failed: HashSet<_> = with_status(&named, Status::Failed).into_iter().collect();
        // Of two endings, only the names of the failed tests could show which is the harness's.
        let is_ambiguous = failed.is_none()
            && totals.failed > 0
            && lines.iter().any(|line| line.totals().is_some());
        let failed = failed.unwrap_or_else(|| with_status(&named, Status::Failed));
        let failed_counts = counts(failed.iter().copied());
        if self.is_terse {
            named.extend(failed.iter().map(|name| Named {
                name,
                should_panic: true,
                ..Named::default()
            }));
        }
        let ignored: HashSet<_> = with_status(&named, Status::Ignored).into_iter().collect();
        // Only doctests can share a name, so any other second line was printed by a test.
        let mut seen = HashSet::new();
        let is_copy = |test: &mut Named<'a>| {
            !seen.insert(test.name) && name::DocName::parse(test.name).is_none()
        };
        let copies: Vec<_> = named.extract_if(.., is_copy).collect();
        let seen: HashSet<_> = named.iter().map(|test| test.name).collect();
        let unnamed =
            writer.listed.into_iter().flatten().filter(|name| !seen.contains(name.as_str()));
        self.doubts.extend(unnamed.map(|name| Doubt {
            name: name.clone(),
            has_failed: failed_counts.contains_key(&**name),
        }));

        let (successes, failures) = split_successes(rest);
        let mut outputs = sections::read(failures, &failed_counts);
        // A forged line can hide a section, which must not pass for a test that printed nothing.
        outputs.take_if(|found| {
            let mut headings = lines.iter().filter_map(sections::heading);
            headings.any(|(name, _)| failed_counts.contains_key(name) && !found.contains_key(name))
        });
        let mut passing_outputs =
            sections::read(successes, &counts(named.iter().map(|test| test.name)));
        let are_counts_right = !is_ambiguous
            && failed.len() == totals.failed
            && (self.is_terse || with_status(&named, Status::Ignored).len() == totals.ignored)
            && copies
                .iter()
                .all(|copy| ignored.contains(copy.name) == (copy.status == Some(Status::Ignored)));
        let is_cut = rest.iter().any(|line| crate::text::is_truncated(line.raw));
        let mut failures_left = failed_counts.clone();
        // Of namesakes, those that are shown as failed take the failures.
        named.sort_by_key(|test| test.status != Some(Status::Failed));
        for test in named {
            let left = failures_left.get_mut(test.name).filter(|left| **left > 0);
            let has_failed = left.map(|left| *left -= 1).is_some();
            let sections = if has_failed { &mut outputs } else { &mut passing_outputs };
            let is_contradicted =
                shown_failed.contains(test.name) && !failed_counts.contains_key(test.name);
            let Some(sections) =
                sections.as_mut().filter(|_| are_counts_right && !is_contradicted && !is_cut)
            else {
                self.doubts.push(Doubt { name: test.name.to_owned(), has_failed });
                continue;
            };
            let section = sections.get_mut(test.name).and_then(Vec::pop).unwrap_or_default();
            let status = match test.status {
                _ if has_failed => Status::Failed,
                Some(Status::Ignored) => Status::Ignored,
                _ => Status::Ok,
            };
            self.add_result(&test, status, section, writer);
        }
    }

    /// Keeps what is certain of a suite that stops early. That is the passes before the last line,
    /// if the lines come in the listed order, as they do on one thread.
    fn salvage(&mut self, named: &[Named], writer: Writer) {
        self.ended = named
            .iter()
            .filter(|test| test.status.is_some())
            .map(|test| test.name.to_owned())
            .collect();
        let is_in_order = match writer.listed {
            Some(listed) => {
                named.len() <= listed.len()
                    && named.iter().zip(listed).all(|(test, listed)| test.name == listed)
            }
            None => true,
        };
        let mut named = named;
        if let Some([only]) = writer.listed {
            self.running = Some(only.clone());
            return;
        }
        if let Some((last, earlier)) = named
            .split_last()
            .filter(|(last, _)| is_in_order && last.status != Some(Status::Failed))
        {
            (self.running, named) = (Some(last.name.to_owned()), earlier);
        }
        for test in named {
            match test.status.filter(|_| is_in_order) {
                Some(Status::Ignored) => {
                    self.add_result(test, Status::Ignored, Section::default(), writer)
                }
                // A rule needs the output, which went with the process.
                Some(Status::Ok) if !writer.forbids.cover(test.name) => {
                    self.add_result(test, Status::Ok, Section::default(), writer)
                }
                _ => self.doubts.push(Doubt {
                    name: test.name.to_owned(),
                    has_failed: test.status == Some(Status::Failed),
                }),
            }
        }
    }

    fn add_result(&mut self, test: &Named, status: Status, section: Section, writer: Writer) {
        let (output, message) = match status {
            Status::Failed => sections::split_complaint(&section.text, test.should_panic),
            _ => (&*section.text, test.reason),
        };
        let outcome = if section.is_message
            && status == Status::Failed
            && writer.kind != HarnessKind::Libtest
        {
            extract::from_mimic(&format!("Error: \"{}\"\n", output.trim_end())).into()
        } else {
            let (name, output, message) =
                (test.name.into(), output.into(), message.map(Into::into));
            let finished =
                Finished { name, status, output, message, timed_out: false, seconds: None };
            stream::outcome(&finished, writer.kind, writer.forbids)
        };
        self.results.push(TestResult::new(test.name, outcome));
        self.outputs.push(output.to_owned());
    }
}

fn counts<'a>(names: impl Iterator<Item = &'a str>) -> HashMap<&'a str, usize> {
    let mut counts = HashMap::new();
    for name in names {
        *counts.entry(name).or_default() += 1;
    }
    counts
}

/// Where the part of the passed tests starts, if `lines` end in one that holds no output. Without
/// capture, that is what `--show-output` prints.
fn start_of_bare_successes(lines: &[Line]) -> Option<usize> {
    let (_, names) = sections::closing_names(lines, "successes:")?;
    let start = lines[..names].iter().rposition(|line| !line.plain.is_empty())?;
    (lines[start].plain == "successes:").then_some(start)
}

/// The outputs of the passed tests, which `--show-output` puts first, and those of the failed ones.
fn split_successes<'a>(lines: &'a [Line<'a>]) -> (&'a [Line<'a>], &'a [Line<'a>]) {
    if lines.first().is_none_or(|line| line.plain != "successes:") {
        return (&[], lines);
    }
    // The names of the passed tests end their part. A passing test's output may quote as much.
    let ends = (1..lines.len()).filter(|at| lines[*at].plain == "failures:").chain([lines.len()]);
    let mut parts =
        ends.filter_map(|end| Some((sections::closing_names(&lines[..end], "successes:")?.1, end)));
    parts.next_back().map_or((lines, lines), |(names, end)| (&lines[..names], &lines[end..]))
}
