//! Taking a suite's results from its ending, as far as the lines before that agree.

use std::collections::{HashMap, HashSet};

use super::bounds::SuiteLines;
use super::harness_setup::HarnessSetup;
use super::line::{FAILURES, Line, ShouldPanic};
use super::sections::{self, NameCounts, Section, Sections};
use super::test_lines::{ShownTest, TestLines};
use crate::input::event::{Status, Totals};
use crate::outcome::name::DocName;
use crate::outcome::spellings;
use crate::text;

/// What is printed once every test has ended.
pub struct SuiteEnding<'a> {
    pub totals: Totals,
    /// The names of the failed tests, which a hand-written harness may not repeat.
    failed: Option<Vec<&'a str>>,
    /// All the suite's lines before those names.
    pub lines: &'a [Line<'a>],
}

impl<'a> SuiteEnding<'a> {
    /// `None` if the display stops before the totals.
    pub fn of(suite: &SuiteLines<'a>) -> Option<SuiteEnding<'a>> {
        let mut ending = SuiteEnding {
            totals: suite.totals_line?.totals()?,
            failed: None,
            lines: suite.body,
        };
        if ending.has_failures()
            && let Some(failed) = sections::closing_names(suite.body, FAILURES)
        {
            ending.lines = &suite.body[..failed.heading];
            ending.failed = Some(failed.names);
        }
        Some(ending)
    }

    pub fn has_failures(&self) -> bool {
        self.totals.failed > 0
    }

    /// Of two endings, only the names of the failed tests could show which is the harness's.
    fn is_ambiguous(&self) -> bool {
        self.failed.is_none()
            && self.has_failures()
            && self.lines.iter().any(|line| line.totals().is_some())
    }
}

/// What a display says of one test.
pub enum Reading<'a> {
    Result {
        test: ShownTest<'a>,
        status: Status,
        section: Section,
    },
    Doubt(Doubt),
}

/// A test whose result the display leaves open.
#[derive(Debug)]
pub struct Doubt {
    pub name: String,
    /// The test failed, and only its output is missing.
    pub has_failed: bool,
}

pub fn read<'a>(
    mut shown: TestLines<'a>,
    ending: &SuiteEnding,
    setup: HarnessSetup,
) -> Vec<Reading<'a>> {
    if setup.only_test().is_some() {
        take_status_from_totals(&mut shown.tests, ending.totals);
    }
    let failed = failed_names(&shown.tests, ending);
    if shown.is_terse {
        let failed_tests = failed.iter().map(|name| test_without_line(name));
        shown.tests.extend(failed_tests);
    }
    let failed = sections::count_names(failed.iter().map(String::as_str));
    let copies = take_copies(&mut shown.tests);
    let is_trusted = counts_agree(&shown, &failed, ending) && copies_agree(&shown.tests, &copies);
    let outputs = if is_trusted {
        Outputs::read(&shown, &failed, ending)
    } else {
        Outputs::default()
    };
    let mut readings = unshown_tests(&shown.tests, &failed, setup);
    readings.extend(read_tests(shown.tests, &failed, outputs));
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

/// The names that the ending repeats, or else those of the tests whose lines show a failure.
fn failed_names(tests: &[ShownTest], ending: &SuiteEnding) -> Vec<String> {
    if let Some(names) = &ending.failed {
        return names.iter().copied().map(str::to_owned).collect();
    }
    let failed = tests.iter().filter(|test| test.has(Status::Failed));
    failed.map(|test| test.short_name().to_owned()).collect()
}

/// Under `-q` nothing says whether a test is `should_panic`, so each may be.
fn test_without_line<'a>(name: &str) -> ShownTest<'a> {
    ShownTest {
        name: name.to_owned().into(),
        should_panic: ShouldPanic::Unknown,
        ..ShownTest::default()
    }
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
    let failed = names_with(Status::Failed, &copies);
    for test in tests {
        if failed.contains(&*test.name) {
            test.status = Some(Status::Failed);
        }
    }
    copies
}

fn names_with<'t>(status: Status, tests: &'t [ShownTest]) -> HashSet<&'t str> {
    let tests = tests.iter().filter(|test| test.has(status));
    tests.map(|test| &*test.name).collect()
}

/// A doubt for each listed test that has no line.
fn unshown_tests<'a>(
    tests: &[ShownTest],
    failed: &NameCounts,
    setup: HarnessSetup,
) -> Vec<Reading<'a>> {
    let Some(listing) = setup.listed else {
        return Vec::new();
    };
    let shown: HashSet<&str> = tests.iter().map(|test| &*test.name).collect();
    let mut doubts = Vec::new();
    for name in listing.names() {
        if !shown.contains(name.as_str()) {
            doubts.push(Reading::Doubt(Doubt {
                name: name.clone(),
                has_failed: failed.contains_key(spellings::without_any_kind(name)),
            }));
        }
    }
    doubts
}

fn counts_agree(shown: &TestLines, failed: &NameCounts, ending: &SuiteEnding) -> bool {
    let ignored = shown.tests.iter().filter(|test| test.has(Status::Ignored));
    !ending.is_ambiguous()
        && failed.values().sum::<usize>() == ending.totals.failed
        && (shown.is_terse || ignored.count() == ending.totals.ignored)
}

/// No later part names the ignored tests, so two lines of one test must agree on that.
fn copies_agree(tests: &[ShownTest], copies: &[ShownTest]) -> bool {
    let ignored = names_with(Status::Ignored, tests);
    copies
        .iter()
        .all(|copy| ignored.contains(&*copy.name) == copy.has(Status::Ignored))
}

/// The tests' captured output. A part is `None` where its sections cannot be told apart, which
/// leaves its tests in doubt.
#[derive(Default)]
struct Outputs<'a> {
    of_passes: Option<Sections<'a>>,
    of_failures: Option<Sections<'a>>,
}

impl<'a> Outputs<'a> {
    fn read(shown: &TestLines, failed: &NameCounts, ending: &SuiteEnding<'a>) -> Outputs<'a> {
        let after_tests = &ending.lines[shown.end..];
        if after_tests.iter().any(|line| text::is_truncated(line.raw)) {
            return Outputs::default();
        }
        let parts = sections::split_parts(after_tests);
        let all = sections::count_names(shown.tests.iter().map(ShownTest::short_name));
        Outputs {
            of_passes: sections::read(parts.successes, &all),
            of_failures: sections::read(parts.failures, failed)
                .filter(|found| has_every_section(found, ending.lines, failed)),
        }
    }

    /// The test's section, which is empty if the test printed nothing.
    fn take(&mut self, test: &ShownTest, status: Status) -> Option<Section> {
        let sections = match status {
            Status::Failed => self.of_failures.as_mut()?,
            Status::Ok | Status::Ignored => self.of_passes.as_mut()?,
        };
        let own = sections.get_mut(test.short_name());
        Some(own.and_then(|own| own.pop_front()).unwrap_or_default())
    }
}

/// A forged line can hide a section, which must not pass for a test that printed nothing.
fn has_every_section(found: &Sections, lines: &[Line], failed: &NameCounts) -> bool {
    lines
        .iter()
        .filter_map(|line| sections::heading(line, failed))
        .all(|heading| found.contains_key(heading.name))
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
        let status = take_status(&test, &mut failures_left);
        let has_failed = status == Status::Failed;
        // Only their lines tell which of a name's kinds has failed.
        let is_contradicted = match kinds.get(test.short_name()) {
            Some(2..) => test.has(Status::Failed) != has_failed,
            _ => test.has(Status::Failed) && !failed.contains_key(test.short_name()),
        };
        readings.push(match outputs.take(&test, status) {
            Some(section) if !is_contradicted => Reading::Result {
                test,
                status,
                section,
            },
            _ => Reading::Doubt(Doubt {
                name: test.name.into_owned(),
                has_failed,
            }),
        });
    }
    readings
}

/// A test has failed if a failure of its name is left, which it then uses up.
fn take_status(test: &ShownTest, failures_left: &mut NameCounts) -> Status {
    match failures_left.get_mut(test.short_name()) {
        Some(left) if *left > 0 => {
            *left -= 1;
            Status::Failed
        }
        _ if test.has(Status::Ignored) => Status::Ignored,
        _ => Status::Ok,
    }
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
