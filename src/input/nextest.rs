//! nextest's `libtest-json` and `libtest-json-plus`.

use std::collections::{BTreeMap, HashSet};
use std::mem;

use super::defaults::InputDefaults;
use super::event::{Event, Finished, NextestBinary, Status, Totals};
use super::plain_output::PlainOutput;
use crate::manifest::ForbidRules;
use crate::outcome::{
    End, Failure, FailureKind, KnownSuite, Outcome, Results, RunError, SuiteId, TargetKind,
    TestResult, extract, panic,
};
use crate::text;

/// `package::binary$test`.
pub struct TestName<'a> {
    package: &'a str,
    binary: &'a str,
    test: &'a str,
}

impl TestName<'_> {
    pub fn parse(name: &str) -> Option<TestName<'_>> {
        let (binary, test) = name.split_once('$')?;
        let (package, binary) = binary.split_once("::")?;
        (is_cargo_name(package) && is_cargo_name(binary)).then_some(TestName {
            package,
            binary,
            test,
        })
    }
}

fn is_cargo_name(name: &str) -> bool {
    let mut characters = name.chars();
    !name.is_empty() && characters.all(|c| c.is_alphanumeric() || "-_".contains(c))
}

/// Suites interleave, end early and start again, so results are gathered by their names alone.
pub struct Events<'a> {
    defaults: &'a InputDefaults<'a>,
    binaries: BTreeMap<SuiteId, Binary<'a>>,
    /// The kinds that `libtest-json-plus` gives, by package and binary.
    kinds: BTreeMap<(String, String), TargetKind>,
    /// The size of the suite that has just started. Only its first test will name that suite.
    announced: Option<usize>,
    /// The suite of the last test. An end event names no suite, but a suite's first end comes right
    /// after one of its tests.
    latest: Option<SuiteId>,
    starts: usize,
    ends: Vec<Totals>,
    has_events_outside_suite: bool,
}

/// What the events have said of one test executable.
#[derive(Default)]
struct Binary<'a> {
    forbids: ForbidRules<'a>,
    planned: usize,
    filtered_out: usize,
    ignored: Option<usize>,
    running: HashSet<String>,
    results: Vec<TestResult>,
}

impl<'a> Events<'a> {
    pub fn new(defaults: &'a InputDefaults<'a>) -> Events<'a> {
        Events {
            defaults,
            binaries: BTreeMap::new(),
            kinds: BTreeMap::new(),
            announced: None,
            starts: 0,
            ends: Vec::new(),
            latest: None,
            has_events_outside_suite: false,
        }
    }

    /// Takes the next event.
    pub fn feed(&mut self, event: &Event) {
        let needs_a_suite = matches!(
            event,
            Event::Started(_) | Event::Finished(_) | Event::SuiteEnded { .. }
        );
        self.has_events_outside_suite |= needs_a_suite && self.starts <= self.ends.len();
        match event {
            Event::SuiteStarted { tests, binary } => self.start_suite(*tests, binary.as_deref()),
            Event::SuiteEnded {
                totals,
                filtered_out,
            } => self.end_suite(*totals, *filtered_out),
            Event::Started(name) => self.start_test(name),
            Event::Finished(finished) => self.finish_test(finished),
            Event::OwnOutput | Event::Other => {}
        }
    }

    fn start_suite(&mut self, tests: Option<usize>, binary: Option<&NextestBinary>) {
        self.announced = tests;
        self.starts += 1;
        if let Some(binary) = binary {
            let key = (binary.package.clone(), binary.test_binary.clone());
            self.kinds.insert(key, TargetKind::from_cargo(&binary.kind));
        }
    }

    fn end_suite(&mut self, totals: Totals, filtered_out: usize) {
        self.ends.push(totals);
        if let Some(id) = &self.latest
            && let Some(binary) = self.binaries.get_mut(id)
        {
            binary.ignored.get_or_insert(totals.ignored);
            // nextest's count of the filtered tests is not to be trusted if any are ignored.
            if totals.ignored == 0 {
                binary.filtered_out = filtered_out;
            }
        }
    }

    fn start_test(&mut self, name: &str) {
        if let Some(name) = TestName::parse(name) {
            self.binary_of(&name).running.insert(name.test.to_owned());
        }
    }

    fn finish_test(&mut self, finished: &Finished) {
        let was_running = TestName::parse(&finished.name)
            .is_some_and(|name| self.binary_of(&name).finish_test(name.test, finished));
        self.has_events_outside_suite |= !was_running;
    }

    /// The test's binary, which becomes the latest and takes the size that was last announced.
    fn binary_of(&mut self, name: &TestName) -> &mut Binary<'a> {
        let id = self.suite_id(name);
        self.latest = Some(id.clone());
        let binary = self.binaries.entry(id).or_insert_with_key(|id| Binary {
            forbids: self.defaults.manifest.forbids_in(id),
            ..Binary::default()
        });
        binary.planned = binary.planned.max(self.announced.take().unwrap_or(0));
        binary
    }

    fn suite_id(&mut self, name: &TestName) -> SuiteId {
        let kind = self
            .kinds
            .entry((name.package.to_owned(), name.binary.to_owned()))
            .or_insert_with(|| guess_kind(name, self.defaults.known));
        SuiteId::new(name.package, *kind, name.binary)
    }

    /// The results, with an error for whatever the stream lacks.
    pub fn finish(mut self) -> Results {
        let is_whole = self.is_whole();
        let mut errors = Vec::new();
        if !is_whole {
            errors.push("lines are missing: it is truncated or damaged".to_owned());
        }
        let mut suites = Vec::new();
        for (id, mut binary) in mem::take(&mut self.binaries) {
            if is_whole && binary.has_ignored_the_rest(&self.ends) {
                binary.end_running_tests(Outcome::Ignored(None));
            } else {
                binary.end_running_tests(Outcome::Lost);
            }
            if let Some(error) = binary.missing_results(&id) {
                errors.push(error);
            }
            let mut suite = self.defaults.suite_of(id, binary.results);
            suite.filtered_out = binary.filtered_out;
            suites.push(suite);
        }
        Results {
            errors: errors.into_iter().map(RunError::Incomplete).collect(),
            ..self.defaults.results(suites)
        }
    }

    /// Whether every suite has ended, and their totals count the tests that ran.
    fn is_whole(&self) -> bool {
        let counted = self.ends.iter().fold(0usize, |sum, end| {
            sum.saturating_add(end.passed).saturating_add(end.failed)
        });
        self.starts == self.ends.len()
            && !self.has_events_outside_suite
            && counted == self.binaries.values().map(Binary::ran).sum::<usize>()
    }
}

/// Plain `libtest-json` does not give the kind of a target, so the workspace is asked.
fn guess_kind(name: &TestName, known: &[KnownSuite]) -> TargetKind {
    // A library's id lacks its name, which that of its doctests has.
    let is_lib = has_target(known, name, TargetKind::Doc)
        || (known.is_empty() && name.binary == name.package.replace('-', "_"));
    if is_lib {
        return TargetKind::Lib;
    }
    let others = [
        TargetKind::Test,
        TargetKind::Bin,
        TargetKind::Example,
        TargetKind::Bench,
    ];
    let mut others = others.into_iter();
    let found = others.find(|kind| has_target(known, name, *kind));
    found.unwrap_or(TargetKind::Test)
}

fn has_target(known: &[KnownSuite], name: &TestName, kind: TargetKind) -> bool {
    let id = SuiteId::new(name.package, kind, name.binary);
    known.iter().any(|known| known.id == id)
}

impl Binary<'_> {
    fn ran(&self) -> usize {
        self.results.len() - Totals::of(&self.results).ignored
    }

    /// Returns whether the test was running.
    fn finish_test(&mut self, name: &str, finished: &Finished) -> bool {
        let Some(test) = self.remove_running(name) else {
            return false;
        };
        let outcome = match finished.status {
            Status::Ok => self.forbids.check_pass(test, &finished.output),
            Status::Ignored => Outcome::Ignored(None),
            Status::Failed if finished.timed_out => {
                Failure::of_process(FailureKind::Timeout, "timed out", "", &finished.output).into()
            }
            Status::Failed => failure_or_crash(test, &text::strip_ansi(&finished.output)).into(),
        };
        self.results.push(TestResult {
            name: test.into(),
            outcome,
            seconds: finished.seconds,
            later: None,
        });
        true
    }

    /// Returns the name under which the test started. After retries, its result's ends in `#N`.
    fn remove_running<'n>(&mut self, name: &'n str) -> Option<&'n str> {
        if self.running.remove(name) {
            return Some(name);
        }
        let (test, tries) = name.rsplit_once('#')?;
        (tries.parse::<u32>().is_ok() && self.running.remove(test)).then_some(test)
    }

    /// Whether the tests without a result were ignored, as such a test may get no event but
    /// `started`. A suite that has only ignored tests ends last of all, so any of the `ends` may be
    /// its own.
    fn has_ignored_the_rest(&self, ends: &[Totals]) -> bool {
        let ran = self.ran();
        let not_run = self.running.len() + self.results.len() - ran;
        let all_ignored = Totals {
            ignored: self.planned,
            ..Totals::default()
        };
        self.ignored.is_some_and(|ignored| ignored >= not_run)
            || (ran == 0 && ends.contains(&all_ignored))
    }

    fn end_running_tests(&mut self, outcome: Outcome) {
        for test in &self.running {
            self.results.push(TestResult::new(test, outcome.clone()));
        }
    }

    fn missing_results(&self, id: &SuiteId) -> Option<String> {
        if self.results.len() >= self.planned {
            return None;
        }
        Some(format!(
            "{id} has {} of {} results: it is truncated, or nextest ran without `--no-fail-fast`",
            self.results.len(),
            self.planned
        ))
    }
}

/// These formats have no exit status, so only the output can show that a failure was no crash.
fn failure_or_crash(test: &str, output: &str) -> Failure {
    let plain_output = PlainOutput::parse(output);
    if plain_output.reached_end {
        return plain_output.failure(test, "");
    }
    if let Some(failure) = extract::final_failure(test, output)
        && !panic::shows_abort(output)
    {
        return failure;
    }
    Failure {
        kind: FailureKind::Unknown,
        ..extract::crash(&End::Reported("failed or crashed".into()), "", output)
    }
}
