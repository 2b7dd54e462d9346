//! nextest's `libtest-json` and `libtest-json-plus`.

use std::collections::{BTreeMap, HashSet};

use super::InputDefaults;
use super::event::{Event, Finished, Status, Totals};
use super::plain_output::PlainOutput;
use crate::manifest::ForbidRules;
use crate::outcome::{
    End, Failure, FailureKind, Outcome, Results, RunError, Suite, SuiteId, TargetKind, TestResult,
    extract, panic,
};
use crate::text;

/// `package::binary$test` as its three parts.
pub fn split(name: &str) -> Option<(&str, &str, &str)> {
    let (binary, test) = name.split_once('$')?;
    let (package, binary) = binary.split_once("::")?;
    let is_name = |part: &str| {
        !part.is_empty()
            && part
                .chars()
                .all(|c| c.is_alphanumeric() || "-_".contains(c))
    };
    (is_name(package) && is_name(binary)).then_some((package, binary, test))
}

/// Suites interleave, end early and start again, so results are gathered by their names alone.
pub struct Events<'a> {
    defaults: &'a InputDefaults<'a>,
    binaries: BTreeMap<SuiteId, Binary<'a>>,
    /// The kinds that `libtest-json-plus` gives, by package and binary.
    kinds: BTreeMap<(String, String), TargetKind>,
    /// A suite's start does not name it, but its first test follows.
    announced: Option<usize>,
    /// Nor does its end, which the first time follows one of its tests.
    latest: Option<SuiteId>,
    starts: usize,
    ends: Vec<Totals>,
    has_events_outside_suite: bool,
}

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
        let (binaries, kinds) = Default::default();
        Events {
            defaults,
            binaries,
            kinds,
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
            Event::SuiteStarted { tests, binary } => {
                (self.announced, self.starts) = (*tests, self.starts + 1);
                if let Some(binary) = binary {
                    self.kinds.insert(
                        (binary.package.clone(), binary.test_binary.clone()),
                        TargetKind::from_cargo(&binary.kind),
                    );
                }
            }
            Event::SuiteEnded {
                totals,
                filtered_out,
            } => {
                self.ends.push(*totals);
                let latest = self
                    .latest
                    .as_ref()
                    .and_then(|id| self.binaries.get_mut(id));
                if let Some(binary) = latest {
                    binary.ignored.get_or_insert(totals.ignored);
                    // Beside ignored tests, its count is not to be trusted.
                    if totals.ignored == 0 {
                        binary.filtered_out = *filtered_out;
                    }
                }
            }
            Event::Started(name) => {
                if let Some((binary, test)) = self.binary(name) {
                    binary.running.insert(test.to_owned());
                }
            }
            Event::Finished(finished) => {
                let was_running = self
                    .binary(&finished.name)
                    .is_some_and(|(binary, test)| binary.finish(test, finished));
                self.has_events_outside_suite |= !was_running;
            }
            Event::OwnOutput | Event::Other => {}
        }
    }

    fn binary<'n>(&mut self, name: &'n str) -> Option<(&mut Binary<'a>, &'n str)> {
        let (package, binary, test) = split(name)?;
        let id = self.suite_id(package, binary);
        let new = |id: &SuiteId| Binary {
            forbids: ForbidRules::of(self.defaults.manifest, id),
            ..Binary::default()
        };
        self.latest = Some(id.clone());
        let binary = self.binaries.entry(id).or_insert_with_key(new);
        binary.planned = binary.planned.max(self.announced.take().unwrap_or(0));
        Some((binary, test))
    }

    fn suite_id(&mut self, package: &str, binary: &str) -> SuiteId {
        let guess = || {
            let exists = |id| self.defaults.known.iter().any(|known| known.id == id);
            let known = |kind: &TargetKind| exists(SuiteId::new(package, *kind, binary));
            let is_lib = known(&TargetKind::Doc)
                || (self.defaults.known.is_empty() && binary == package.replace('-', "_"));
            let others = [
                TargetKind::Test,
                TargetKind::Bin,
                TargetKind::Example,
                TargetKind::Bench,
            ];
            if is_lib {
                TargetKind::Lib
            } else {
                others.into_iter().find(known).unwrap_or(TargetKind::Test)
            }
        };
        let kind = self
            .kinds
            .entry((package.to_owned(), binary.to_owned()))
            .or_insert_with(guess);
        SuiteId::new(package, *kind, binary)
    }

    /// The results, with an error for whatever the stream lacks.
    pub fn finish(self) -> Results {
        let announced = self.ends.iter().fold(0usize, |sum, end| {
            sum.saturating_add(end.passed).saturating_add(end.failed)
        });
        let is_whole = self.starts == self.ends.len()
            && !self.has_events_outside_suite
            && announced == self.binaries.values().map(Binary::ran).sum::<usize>();
        let mut errors = Vec::new();
        if !is_whole {
            errors.push("lines are missing: it is truncated or damaged".to_owned());
        }
        let suites = self.binaries.into_iter().map(|(id, mut binary)| {
            // An ignored test may get no event but `started`, and a suite of only such ends last of all.
            let unrun = binary.running.len() + binary.results.len() - binary.ran();
            let ran_nothing = binary.ran() == 0;
            let ends_so = |end: &Totals| ran_nothing && (end.passed, end.failed, end.ignored) == (0, 0, binary.planned);
            let all_ignored = is_whole && (binary.ignored >= Some(unrun) || self.ends.iter().any(ends_so));
            let outcome = if all_ignored { Outcome::Ignored(None) } else { Outcome::Lost };
            binary.results.extend(binary.running.iter().map(|test| TestResult::new(test, outcome.clone())));
            if binary.results.len() < binary.planned {
                let (seen, planned) = (binary.results.len(), binary.planned);
                errors.push(format!("{id} has {seen} of {planned} results: it is truncated, or nextest ran without `--no-fail-fast`"));
            }
            Suite { filtered_out: binary.filtered_out, ..self.defaults.suite_of(id, binary.results) }
        });
        let suites = suites.collect();
        Results {
            errors: errors.into_iter().map(RunError::Incomplete).collect(),
            ..self.defaults.results(suites)
        }
    }
}

impl Binary<'_> {
    fn ran(&self) -> usize {
        self.results.len() - Totals::of(&self.results).ignored
    }

    /// Returns whether the test was in flight.
    fn finish(&mut self, test: &str, finished: &Finished) -> bool {
        // After retries the name ends in `#N`.
        let before_retries = test
            .rsplit_once('#')
            .filter(|(_, tries)| tries.parse::<u32>().is_ok())
            .map(|(test, _)| test);
        let mut names = [Some(test), before_retries].into_iter().flatten();
        let Some(test) = names.find(|test| self.running.remove(*test)) else {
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
}

/// These formats have no exit status, so only the output can show that a failure was no crash.
fn failure_or_crash(test: &str, output: &str) -> Failure {
    let plain_output = PlainOutput::parse(output);
    if plain_output.reached_end {
        return plain_output.failure(test, "");
    }
    extract::final_failure(test, output)
        .filter(|_| !panic::shows_abort(output))
        .unwrap_or_else(|| {
            let crash = extract::crash(&End::Reported("failed or crashed".into()), "", output);
            Failure {
                kind: FailureKind::Unknown,
                ..crash
            }
        })
}
