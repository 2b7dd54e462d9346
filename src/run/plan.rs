//! What the manifest and the command ask of the runner.

use std::collections::HashMap;
use std::time::Duration;

use crate::judge::{Judge, SuiteJudge};
use crate::manifest::{Entry, Run};
use crate::outcome::name::{self, Ordinal};
use crate::outcome::{Failure, Kind, Outcome, Reason, Suite, SuiteId, TestResult};

/// Picks tests by suite and name.
pub type Picker<'a> = &'a (dyn Fn(&SuiteId, &str) -> bool + Sync);

#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub judge: &'a Judge<'a>,
    pub timeout: Option<Duration>,
    pub parallel: usize,
    pub fail_fast: bool,
    pub doubt: Doubt,
    /// Tests that are not to run, besides those with `run = "never"`.
    pub leave_out: Option<Picker<'a>>,
}

/// Which failures get a second run, alone.
#[derive(Clone, Copy, PartialEq)]
pub enum Doubt {
    /// Those whose verdict depends on where an open-ended message ends.
    Verdict,
    /// All with an open-ended message, because it is about to be pinned.
    Message,
    /// Those whose output lacks this text, because a neighbour may be to blame.
    Cause(&'static str),
}

/// The plan for one suite.
pub struct SuitePlan<'a> {
    pub plan: Plan<'a>,
    pub judge: SuiteJudge<'a>,
    suite: &'a Suite,
    /// The entries here that say how to run their tests.
    directives: Vec<&'a Entry>,
    ordinals: HashMap<String, Ordinal>,
}

impl<'a> SuitePlan<'a> {
    pub fn new(plan: Plan<'a>, suite: &'a Suite) -> SuitePlan<'a> {
        let judge = plan.judge.suite(suite);
        let directs = |entry: &&Entry| {
            (entry.run.is_some() || entry.timeout.is_some())
                && entry
                    .selectors
                    .iter()
                    .any(|selector| selector.names.could_be_in(suite.id.is_doc()))
                && judge.applies(entry)
        };
        let directives = plan.judge.manifest.entries.iter().filter(directs).collect();
        SuitePlan { plan, judge, suite, directives, ordinals: HashMap::new() }
    }

    /// Doctests' ordinals follow from the names of them all.
    pub fn learn_doctests(&mut self, all: &[String]) {
        let ordinals = name::ordinals(all.iter().map(String::as_str));
        self.ordinals = ordinals
            .into_iter()
            .map(|(position, ordinal)| (all[position].clone(), ordinal))
            .collect();
    }

    pub fn has_directives(&self) -> bool {
        !self.directives.is_empty()
    }

    pub fn has_timeouts(&self) -> bool {
        self.plan.timeout.is_some() || self.directives.iter().any(|entry| entry.timeout.is_some())
    }

    pub fn may_leave_out(&self) -> bool {
        self.plan.leave_out.is_some()
            || self.directives.iter().any(|entry| entry.run == Some(Run::Never))
    }

    pub fn entries(&self, name: &str) -> Vec<&'a Entry> {
        self.judge.entries(name, self.ordinals.get(name).copied())
    }

    fn directives_for(&self, name: &str) -> Vec<&'a Entry> {
        if self.has_directives() { self.entries(name) } else { Vec::new() }
    }

    pub fn leaves_out(&self, name: &str) -> bool {
        let never = |entry: &&Entry| {
            entry.run == Some(Run::Never) && self.judge.expects_failure(entry, name)
        };
        self.plan.leave_out.is_some_and(|picks| picks(&self.suite.id, name))
            || self.directives_for(name).iter().any(never)
    }

    pub fn runs_even_if_ignored(&self, name: &str) -> bool {
        self.directives_for(name).iter().any(|entry| entry.run == Some(Run::Always))
            && !self.leaves_out(name)
    }

    pub fn own_timeout(&self, name: &str) -> Option<Duration> {
        self.directives_for(name).iter().filter_map(|entry| entry.timeout).max()
    }

    pub fn timeout(&self, name: &str) -> Option<Duration> {
        self.own_timeout(name).or(self.plan.timeout)
    }

    pub fn doubts(&self, name: &str, failure: &Failure) -> bool {
        match self.plan.doubt {
            Doubt::Cause(text) => failure.kind.is_ordinary() && !failure.output.contains(text),
            _ if !failure.open_ended => false,
            Doubt::Message => true,
            Doubt::Verdict => {
                self.entries(name).iter().filter_map(|entry| entry.matcher.as_ref()).any(
                    |matcher| {
                        // An `assert_eq!` has been cut after its values already.
                        let lines = if failure.left.is_some() { usize::MAX } else { 1 };
                        let message =
                            failure.message.lines().take(lines).collect::<Vec<_>>().join("\n");
                        let shortest = Failure { message, ..failure.clone() };
                        failure.kind != Kind::Panic
                            || matcher.objection(failure).or(matcher.objection(&shortest)).is_some()
                    },
                )
            }
        }
    }
}

/// The result of a test with `run = "never"`.
pub fn left_out(name: &str) -> TestResult {
    TestResult::new(name, Outcome::Ignored(Some(Reason::new("run = \"never\""))))
}
