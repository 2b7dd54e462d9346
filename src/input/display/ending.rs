//! Taking a suite's results from its ending, as far as the lines before that agree.

use std::collections::{HashMap, HashSet};

use super::line::Line;
use super::sections::{self, NameCounts, Section, Sections};
use super::test_lines::{ShownTest, TestLines};
use super::writer::Writer;
use crate::input::event::{Status, Totals};
use crate::outcome::name::DocName;
use crate::outcome::spellings;
use crate::text;

/// What is printed once every test has ended.
pub struct Ending<'a> {
    pub totals: Totals,
    /// A hand-written harness may not repeat their names.
    pub failed: Option<Vec<&'a str>>,
    /// All the suite's lines before those names.
    pub lines: &'a [Line<'a>],
}

/// What a display says of one test.
pub enum Reading<'a> {
    Result {
        test: ShownTest<'a>,
        status: Status,
        section: Section,
    },
    Doubt {
        name: String,
        has_failed: bool,
    },
}

pub fn read<'a>(shown: TestLines<'a>, ending: &Ending<'a>, writer: Writer) -> Vec<Reading<'a>> {
    let TestLines {
        mut tests,
        is_terse,
        end,
        ..
    } = shown;
    if writer.only_test().is_some() {
        take_status_from_totals(&mut tests, ending.totals);
    }
    let failed = failed_names(&tests, ending);
    if is_terse {
        // Nothing says whether these are `should_panic` tests, so each may be.
        let test = |name: &String| ShownTest {
            name: name.clone().into(),
            should_panic: true,
            ..ShownTest::default()
        };
        tests.extend(failed.iter().map(test));
    }
    let failed = sections::count_names(failed.iter().map(String::as_str));
    let copies = take_copies(&mut tests);
    let mut readings = unshown_tests(&tests, &failed, writer);
    let rest = &ending.lines[end..];
    let is_trusted = counts_agree(&tests, &failed, ending, is_terse)
        && copies_agree(&tests, &copies)
        && !rest.iter().any(|line| text::is_truncated(line.raw));
    let outputs = Outputs::read(ending.lines, rest, &tests, &failed);
    readings.extend(read_tests(
        tests,
        &failed,
        outputs.filter_trusted(is_trusted),
    ));
    readings
}

/// The totals of one test are its result, whatever it printed.
fn take_status_from_totals(tests: &mut Vec<ShownTest>, totals: Totals) {
    tests.truncate(1);
    if let Some(test) = tests.first_mut() {
        test.status = Some(match totals {
            Totals { failed: 1.., .. } => Status::Failed,
            Totals { ignored: 1.., .. } => Status::Ignored,
            _ => Status::Ok,
        });
    }
}

fn failed_names(tests: &[ShownTest], ending: &Ending) -> Vec<String> {
    let shown = tests
        .iter()
        .filter(|test| test.has(Status::Failed))
        .map(ShownTest::short_name);
    let names = ending.failed.clone().unwrap_or_else(|| shown.collect());
    names.into_iter().map(str::to_owned).collect()
}

/// Only doctests can share a name, so any other second line was printed by a test. A failure that
/// either line shows must be among the failures.
fn take_copies<'a>(tests: &mut Vec<ShownTest<'a>>) -> Vec<ShownTest<'a>> {
    let mut seen = HashSet::new();
    let copies: Vec<_> = tests
        .extract_if(.., |test| {
            !seen.insert(test.name.clone()) && DocName::parse(&test.name).is_none()
        })
        .collect();
    let failed: HashSet<_> = copies
        .iter()
        .filter(|it| it.has(Status::Failed))
        .map(|it| &it.name)
        .collect();
    for test in tests.iter_mut().filter(|test| failed.contains(&test.name)) {
        test.status = Some(Status::Failed);
    }
    copies
}

fn unshown_tests<'a>(tests: &[ShownTest], failed: &NameCounts, writer: Writer) -> Vec<Reading<'a>> {
    let shown: HashSet<&str> = tests.iter().map(|test| &*test.name).collect();
    let listed = writer
        .listed
        .into_iter()
        .flat_map(|listing| listing.names());
    let unshown = listed
        .filter(|name| !shown.contains(name.as_str()))
        .map(|name| {
            let has_failed = failed.contains_key(spellings::without_any_kind(name));
            Reading::Doubt {
                name: name.clone(),
                has_failed,
            }
        });
    unshown.collect()
}

fn counts_agree(tests: &[ShownTest], failed: &NameCounts, ending: &Ending, is_terse: bool) -> bool {
    // Of two endings, only the names of the failed tests could show which is the harness's.
    let is_ambiguous = ending.failed.is_none()
        && ending.totals.failed > 0
        && ending.lines.iter().any(|line| line.totals().is_some());
    let ignored = tests
        .iter()
        .filter(|test| test.has(Status::Ignored))
        .count();
    !is_ambiguous
        && failed.values().sum::<usize>() == ending.totals.failed
        && (is_terse || ignored == ending.totals.ignored)
}

/// No later part names the ignored tests, so two lines of one test must agree on that.
fn copies_agree(tests: &[ShownTest], copies: &[ShownTest]) -> bool {
    let ignored = tests.iter().filter(|test| test.has(Status::Ignored));
    let ignored: HashSet<_> = ignored.map(|test| &test.name).collect();
    copies
        .iter()
        .all(|copy| ignored.contains(&copy.name) == copy.has(Status::Ignored))
}

/// Each is `None` where its sections cannot be told apart.
#[derive(Default)]
struct Outputs<'a> {
    of_passes: Option<Sections<'a>>,
    of_failures: Option<Sections<'a>>,
}

impl<'a> Outputs<'a> {
    /// `rest` are those of the `lines` that follow the tests' own.
    fn read(
        lines: &[Line],
        rest: &'a [Line<'a>],
        tests: &[ShownTest],
        failed: &NameCounts,
    ) -> Self {
        let (successes, failures) = sections::split_successes(rest);
        // A forged line can hide a section, which must not pass for a test that printed nothing.
        let of_failures = sections::read(failures, failed).filter(|found| {
            let mut headings = lines
                .iter()
                .filter_map(|line| sections::heading(line, failed));
            headings.all(|(name, _)| found.contains_key(name))
        });
        let all = sections::count_names(tests.iter().map(ShownTest::short_name));
        Outputs {
            of_passes: sections::read(successes, &all),
            of_failures,
        }
    }

    fn filter_trusted(self, is_trusted: bool) -> Self {
        if is_trusted { self } else { Outputs::default() }
    }

    fn take(&mut self, test: &ShownTest, has_failed: bool) -> Option<Section> {
        let sections = if has_failed {
            &mut self.of_failures
        } else {
            &mut self.of_passes
        };
        let own = sections.as_mut()?.get_mut(test.short_name());
        Some(own.and_then(|own| own.pop_front()).unwrap_or_default())
    }
}

fn read_tests<'a>(
    mut tests: Vec<ShownTest<'a>>,
    failed: &NameCounts,
    mut outputs: Outputs,
) -> Vec<Reading<'a>> {
    let kinds = count_kinds(&tests);
    let mut failures_left = failed.clone();
    // Of namesakes, those that are shown as failed take the failures.
    tests.sort_by_key(|test| !test.has(Status::Failed));
    let mut readings = Vec::new();
    for test in tests {
        let left = failures_left
            .get_mut(test.short_name())
            .filter(|left| **left > 0);
        let has_failed = left.map(|left| *left -= 1).is_some();
        // Only their lines tell which of a name's kinds has failed.
        let is_contradicted = match kinds.get(test.short_name()) {
            Some(2..) => test.has(Status::Failed) != has_failed,
            _ => test.has(Status::Failed) && !failed.contains_key(test.short_name()),
        };
        let status = match test.status {
            _ if has_failed => Status::Failed,
            Some(Status::Ignored) => Status::Ignored,
            _ => Status::Ok,
        };
        readings.push(
            match outputs.take(&test, has_failed).filter(|_| !is_contradicted) {
                Some(section) => Reading::Result {
                    test,
                    status,
                    section,
                },
                None => Reading::Doubt {
                    name: test.name.into_owned(),
                    has_failed,
                },
            },
        );
    }
    readings
}

/// For each name that some test has with a kind, how many tests bear it.
fn count_kinds(tests: &[ShownTest]) -> HashMap<String, usize> {
    let with_kind = tests.iter().filter(|test| spellings::has_kind(&test.name));
    let mut counts: HashMap<_, _> = with_kind
        .map(|test| (test.short_name().to_owned(), 0))
        .collect();
    for test in tests {
        if let Some(count) = counts.get_mut(test.short_name()) {
            *count += 1;
        }
    }
    counts
}
