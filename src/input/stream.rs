//! Reading a stream of libtest's events into results.
//!
//! Tests share libtest's standard output, so a test or its child can print a line that looks like
//! an event, and a crash can end the stream at any point. A result is therefore accepted only for a
//! test that has started and not yet finished, and a suite counts as complete only if its closing
//! totals agree with the results that were accepted. Where a test has two results and no totals
//! decide between them, the failure stands.

use std::borrow::Cow;
use std::collections::{HashMap, VecDeque};

use super::event::{Event, Finished, Status, Totals};
use crate::manifest::ForbidRules;
use crate::outcome::{Failure, FailureKind, IgnoreReason, Outcome, TestResult, extract};
use crate::text;

/// A stream of passes without output may be whole, so this is only a warning.
pub const NO_PASSING_OUTPUT: &str =
    "no passing test has output, so `[[forbid]]` saw nothing; libtest needs `--show-output`";

/// Who writes the events or the display.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HarnessKind {
    Libtest,
    Rustdoc,
    /// libtest-mimic and its like.
    Mimic,
    /// A saved stream of any number of processes.
    Mixed,
}

/// What an event turned out to be.
pub enum StreamUpdate<'s, 'e> {
    Planned(usize),
    Started(&'s str),
    /// With the whole captured output.
    Finished(&'s TestResult, Cow<'e, str>),
    /// Something that a test printed.
    PrintedByTest,
    Nothing,
}

/// The events from one `suite started` to the next.
#[derive(Default)]
pub struct SuiteEvents {
    pub planned: Option<usize>,
    pub results: Vec<TestResult>,
    /// How many tests of each name are running, since macros can give doctests the same name.
    running: HashMap<Box<str>, usize>,
    /// The last few tests to start. Most finish here, and so are never hashed into `running`.
    recent: VecDeque<Box<str>>,
    /// Results for tests that were not running.
    unmatched_results: Vec<TestResult>,
    pub totals: Option<Totals>,
    pub filtered_out: usize,
    /// The totals have arrived, and agree with the results.
    pub totals_agree: bool,
}

/// The state of one stream of events, which may hold several suites.
pub struct Stream<'m> {
    kind: HarnessKind,
    forbids: ForbidRules<'m>,
    suites: Vec<SuiteEvents>,
    /// Some event came where no suite was open.
    pub has_events_outside_suite: bool,
}

impl<'m> Stream<'m> {
    pub fn new(kind: HarnessKind, forbids: ForbidRules<'m>) -> Stream<'m> {
        Stream {
            kind,
            forbids,
            suites: Vec::new(),
            has_events_outside_suite: false,
        }
    }

    /// The suites that have started so far.
    pub fn suites(&self) -> &[SuiteEvents] {
        &self.suites
    }

    /// Takes the next event, and says what it meant.
    pub fn feed<'e>(&mut self, event: Event<'e>) -> StreamUpdate<'_, 'e> {
        if let Event::SuiteStarted { tests, .. } = event {
            return self.start_suite(tests);
        }
        let open_suite = self.suites.last_mut().filter(|events| events.is_open());
        match (event, open_suite) {
            (Event::Other, _) => StreamUpdate::Nothing,
            (Event::Started(name), Some(events)) => StreamUpdate::Started(events.start(&name)),
            (Event::Finished(finished), Some(events)) => {
                events.finish_test(finished, self.kind, &self.forbids)
            }
            (
                Event::SuiteEnded {
                    totals,
                    filtered_out,
                },
                Some(events),
            ) => {
                events.filtered_out = filtered_out;
                events.end(totals);
                StreamUpdate::Nothing
            }
            _ => {
                self.has_events_outside_suite = true;
                StreamUpdate::PrintedByTest
            }
        }
    }

    fn start_suite<'e>(&mut self, planned: Option<usize>) -> StreamUpdate<'_, 'e> {
        let is_open = self.suites.last().is_some_and(SuiteEvents::is_open);
        let is_from_harness = match self.kind {
            // One process has one suite open; a second start comes from a child of a test.
            HarnessKind::Libtest | HarnessKind::Mimic => planned.is_some() && !is_open,
            HarnessKind::Rustdoc => planned.is_some(),
            // Only a saved stream may hold a suite of ui_test, which does not give its size.
            HarnessKind::Mixed => planned.is_some() || !is_open,
        };
        if !is_from_harness {
            return StreamUpdate::PrintedByTest;
        }
        self.suites.push(SuiteEvents {
            planned,
            ..SuiteEvents::default()
        });
        StreamUpdate::Planned(planned.unwrap_or(0))
    }

    /// The suites, once the stream has ended.
    pub fn finish(mut self) -> Vec<SuiteEvents> {
        // Without totals to tell which of two results was real, the failure stands.
        for events in self.suites.iter_mut().filter(|events| events.is_open()) {
            events
                .unmatched_results
                .retain(|unmatched| unmatched.failure().is_some());
            events.results = events.with_later_results();
        }
        self.suites
    }
}

impl SuiteEvents {
    /// Totals that disagree may be forged, so they do not close the suite.
    fn is_open(&self) -> bool {
        !self.totals_agree
    }

    fn start(&mut self, name: &str) -> &str {
        const MAX_RECENT: usize = 16;
        if self.recent.len() == MAX_RECENT
            && let Some(earlier) = self.recent.pop_back()
        {
            *self.running.entry(earlier).or_default() += 1;
        }
        self.recent.push_front(name.into());
        &self.recent[0]
    }

    fn finish_test<'e>(
        &mut self,
        finished: Finished<'e>,
        kind: HarnessKind,
        forbids: &ForbidRules,
    ) -> StreamUpdate<'_, 'e> {
        // ui_test starts a file, and then gives a result, without a panic, for each revision of it.
        let is_ui_test = self.planned.is_none();
        let outcome = if is_ui_test && finished.status == Status::Failed {
            let message = text::strip_ansi(&finished.output);
            extract::from_mimic_message(&message, &finished.output, "").into()
        } else {
            outcome(&finished, kind, forbids)
        };
        let name = match self.remove_running(&finished.name) {
            Some(name) => name,
            None if is_ui_test => (*finished.name).into(),
            None => {
                let unmatched = TestResult::new(&finished.name, outcome);
                self.unmatched_results.push(unmatched);
                return StreamUpdate::PrintedByTest;
            }
        };
        self.results.push(TestResult {
            name,
            outcome,
            seconds: finished.seconds,
            later: None,
        });
        StreamUpdate::Finished(&self.results[self.results.len() - 1], finished.output)
    }

    /// Returns the test's name if it was running.
    fn remove_running(&mut self, name: &str) -> Option<Box<str>> {
        if let Some(position) = self.recent.iter().position(|recent| **recent == *name) {
            return self.recent.remove(position);
        }
        let (name, count) = self.running.remove_entry(name)?;
        if count > 1 {
            self.running.insert(name.clone(), count - 1);
        }
        Some(name)
    }

    fn end(&mut self, totals: Totals) {
        self.totals = Some(totals);
        if self.planned.is_none() && Totals::of(&self.results) == totals {
            self.planned = Some(self.results.len());
            self.recent.clear();
            self.running.clear();
        }
        // With a test still running, totals that agree may count a forged result in its place.
        if !self.recent.is_empty() || !self.running.is_empty() {
            self.totals_agree = false;
            return;
        }
        self.totals_agree = self.adds_up(&self.results);
        // A test that forged its own result is followed by the real one.
        if !self.totals_agree && !self.unmatched_results.is_empty() {
            let with_later_results = self.with_later_results();
            if self.adds_up(&with_later_results) {
                self.results = with_later_results;
                self.totals_agree = true;
            }
        }
    }

    /// Whether these are as many results as were planned, and the totals are theirs.
    fn adds_up(&self, results: &[TestResult]) -> bool {
        self.planned == Some(results.len()) && self.totals == Some(Totals::of(results))
    }

    /// The results, with the last word going to a later one of the same name.
    fn with_later_results(&self) -> Vec<TestResult> {
        let later: HashMap<_, _> = self
            .unmatched_results
            .iter()
            .map(|unmatched| (&unmatched.name, unmatched))
            .collect();
        self.results
            .iter()
            .map(|result| later.get(&result.name).copied().unwrap_or(result).clone())
            .collect()
    }

    /// The tests that started and gave no result, sorted.
    pub fn running(&self) -> Vec<&str> {
        let waiting = self
            .running
            .iter()
            .flat_map(|(name, count)| std::iter::repeat_n(&**name, *count));
        let mut names: Vec<_> = waiting
            .chain(self.recent.iter().map(|name| &**name))
            .collect();
        names.sort_unstable();
        names
    }
}

impl Totals {
    /// The totals as the harness counts them. A test that only broke a `[[forbid]]` rule passed.
    pub fn of(results: &[TestResult]) -> Totals {
        let mut totals = Totals::default();
        for result in results {
            match &result.outcome {
                Outcome::Failed(failure) if failure.kind != FailureKind::Forbidden => {
                    totals.failed += 1
                }
                Outcome::Passed | Outcome::PassedWith(_) | Outcome::Failed(_) => totals.passed += 1,
                Outcome::Ignored(_) => totals.ignored += 1,
                Outcome::Lost => {}
            }
        }
        totals
    }
}

impl std::fmt::Display for Totals {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} passed, {} failed, {} ignored",
            self.passed, self.failed, self.ignored
        )
    }
}

/// The outcome that an event reports, with `[[forbid]]` applied to a pass.
pub fn outcome(finished: &Finished, kind: HarnessKind, forbids: &ForbidRules) -> Outcome {
    let Finished {
        name,
        output,
        message,
        ..
    } = finished;
    match finished.status {
        Status::Ok => forbids.check_pass(name, output),
        Status::Ignored => Outcome::Ignored(message.as_deref().map(IgnoreReason::new)),
        Status::Failed if finished.timed_out => Failure::new(
            FailureKind::Timeout,
            "time limit exceeded",
            &text::strip_ansi(output),
        )
        .into(),
        Status::Failed if kind == HarnessKind::Mimic && output.starts_with("Error: \"") => {
            extract::from_mimic(output).into()
        }
        Status::Failed => extract::from_libtest(name, output, message.as_deref()).into(),
    }
}
