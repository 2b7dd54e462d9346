//! libtest's events → results, trusting only what the suite's own totals bear out.

use std::borrow::Cow;
use std::collections::{HashMap, VecDeque};

use super::event::{Event, Finished, Status, Totals};
use crate::manifest::Forbids;
use crate::outcome::{Failure, Kind, Outcome, Reason, TestResult, extract};
use crate::text;

/// Who writes the events.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    Libtest,
    Rustdoc,
    /// libtest-mimic and its like.
    Mimic,
    /// A saved stream of any number of processes.
    Mixed,
}

/// What an event turned out to be.
pub enum Step<'s, 'e> {
    Planned(usize),
    Started(&'s str),
    /// With the whole captured output.
    Finished(&'s TestResult, Cow<'e, str>),
    /// Something that a test printed.
    Forged,
    Nothing,
}

/// The events from one `suite started` to the next.
#[derive(Default)]
pub struct Section {
    pub planned: usize,
    pub results: Vec<TestResult>,
    /// Counted, because macros can give doctests the same name.
    in_flight: HashMap<Box<str>, usize>,
    /// The last few to start stay out of the map, which most never need to enter.
    recent: VecDeque<Box<str>>,
    /// Results for tests that were not in flight.
    strays: Vec<TestResult>,
    pub totals: Option<Totals>,
    /// The totals have arrived, and agree with the results.
    pub settled: bool,
}

pub struct Stream<'m> {
    dialect: Dialect,
    forbids: Forbids<'m>,
    sections: Vec<Section>,
    /// Some event came where no suite was open.
    pub has_orphans: bool,
}

impl<'m> Stream<'m> {
    pub fn new(dialect: Dialect, forbids: Forbids<'m>) -> Stream<'m> {
        Stream { dialect, forbids, sections: Vec::new(), has_orphans: false }
    }

    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    pub fn feed<'e>(&mut self, event: Event<'e>) -> Step<'_, 'e> {
        let is_open = self.sections.last().is_some_and(|section| !section.settled);
        if let Event::SuiteStarted { tests, .. } = event {
            // One process has one suite open; a second start comes from a child of a test.
            if is_open && matches!(self.dialect, Dialect::Libtest | Dialect::Mimic) {
                return Step::Forged;
            }
            self.sections.push(Section { planned: tests, ..Section::default() });
            return Step::Planned(tests);
        }
        let section = self.sections.last_mut().filter(|_| is_open);
        match (event, section) {
            (Event::Other, _) => Step::Nothing,
            (Event::Started(name), Some(section)) => Step::Started(section.start(&name)),
            (Event::Finished(finished), Some(section)) => {
                let outcome = outcome(&finished, self.dialect, &self.forbids);
                let Some(name) = section.land(&finished.name) else {
                    section.strays.push(TestResult::new(&finished.name, outcome));
                    return Step::Forged;
                };
                section.results.push(TestResult { name, outcome, seconds: finished.seconds });
                Step::Finished(&section.results[section.results.len() - 1], finished.output)
            }
            (Event::SuiteEnded { totals }, Some(section)) => {
                section.end(totals);
                Step::Nothing
            }
            _ => {
                self.has_orphans = true;
                Step::Forged
            }
        }
    }

    pub fn finish(mut self) -> Vec<Section> {
        // Without totals to tell which of two results was real, the failure stands.
        for section in self.sections.iter_mut().filter(|section| !section.settled) {
            section.strays.retain(|stray| stray.failure().is_some());
            section.results = section.overruled();
        }
        self.sections
    }
}

impl Section {
    fn start(&mut self, name: &str) -> &str {
        const MOST_RECENT: usize = 16;
        if self.recent.len() == MOST_RECENT
            && let Some(earlier) = self.recent.pop_back()
        {
            *self.in_flight.entry(earlier).or_default() += 1;
        }
        self.recent.push_front(name.into());
        &self.recent[0]
    }

    /// Takes a test out of flight.
    fn land(&mut self, name: &str) -> Option<Box<str>> {
        if let Some(position) = self.recent.iter().position(|recent| **recent == *name) {
            return self.recent.remove(position);
        }
        let (name, count) = self.in_flight.remove_entry(name)?;
        if count > 1 {
            self.in_flight.insert(name.clone(), count - 1);
        }
        Some(name)
    }

    fn end(&mut self, totals: Totals) {
        self.totals = Some(totals);
        // With a test in flight, totals that agree may be counting a forged result in its place.
        let has_landed = self.recent.is_empty() && self.in_flight.is_empty();
        let agrees = |results: &[TestResult]| {
            has_landed && results.len() == self.planned && Totals::of(results) == totals
        };
        self.settled = agrees(&self.results);
        // A test that forged its own result is followed by the real one.
        if has_landed && !self.settled && !self.strays.is_empty() {
            let overruled = self.overruled();
            if agrees(&overruled) {
                (self.results, self.settled) = (overruled, true);
            }
        }
    }

    /// The results, with the last word going to a later one of the same name.
    fn overruled(&self) -> Vec<TestResult> {
        let later: HashMap<_, _> = self.strays.iter().map(|stray| (&stray.name, stray)).collect();
        self.results
            .iter()
            .map(|result| later.get(&result.name).copied().unwrap_or(result).clone())
            .collect()
    }

    /// The tests that started and gave no result, sorted.
    pub fn in_flight(&self) -> Vec<&str> {
        let waiting =
            self.in_flight.iter().flat_map(|(name, count)| std::iter::repeat_n(&**name, *count));
        let mut names: Vec<_> = waiting.chain(self.recent.iter().map(|name| &**name)).collect();
        names.sort_unstable();
        names
    }
}

impl Totals {
    /// As the harness counts them, to which a forbidden test passed.
    pub fn of(results: &[TestResult]) -> Totals {
        let mut totals = Totals::default();
        for result in results {
            match &result.outcome {
                Outcome::Failed(failure) if failure.kind != Kind::Forbidden => totals.failed += 1,
                Outcome::Passed | Outcome::Failed(_) => totals.passed += 1,
                Outcome::Ignored(_) => totals.ignored += 1,
                Outcome::Lost => {}
            }
        }
        totals
    }
}

impl std::fmt::Display for Totals {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} passed, {} failed, {} ignored", self.passed, self.failed, self.ignored)
    }
}

pub fn outcome(finished: &Finished, dialect: Dialect, forbids: &Forbids) -> Outcome {
    let Finished { name, output, message, .. } = finished;
    match finished.status {
        Status::Ok => forbids.screen(name, output),
        Status::Ignored => Outcome::Ignored(message.as_deref().map(Reason::new)),
        Status::Failed if finished.timed_out => {
            Failure::new(Kind::Timeout, "time limit exceeded", &text::plain(output)).into()
        }
        Status::Failed if dialect == Dialect::Mimic && output.starts_with("Error: \"") => {
            extract::from_mimic(output).into()
        }
        Status::Failed => extract::from_libtest(name, output, message.as_deref()).into(),
    }
}
