//! Steps 2 and 3: running one suite until every selected test has a true result.

mod alone;
mod announcer;
mod attempt;
mod harness;
mod opaque;
mod select;

use std::collections::BTreeMap;

use anyhow::{Result, bail};

use crate::exit::usage;
use crate::input::event::Totals;
use crate::input::stream::Dialect;
use crate::manifest::Forbids;
use crate::outcome::{Kind, Outcome, Suite, TestResult, extract};
use crate::run::cargo::launch::Launch;
use crate::run::plan::{self, SuitePlan};
use crate::{process, text};
use alone::Purpose;
use attempt::{Attempt, Attempter, Exposure};
use harness::Harness;

pub use announcer::Announcer;

/// Fills in the suite's results. On an error it holds those that there are.
pub fn run<'m>(
    launch: &'m Launch,
    plan: &mut SuitePlan<'m>,
    announcer: &mut Announcer<'m>,
    suite: &mut Suite,
) -> Result<()> {
    let forbids = Forbids::of(plan.plan.judge.manifest, &suite.id);
    if let Some(dialect) = launch.dialect {
        let mut harness = Harness::new(launch, dialect, plan.plan.timeout);
        harness.show_output =
            !forbids.is_empty() || launch.args.show_output || launch.shows_all_output();
        harness.one_thread = dialect == Dialect::Mimic && plan.has_timeouts();
        let pending = BTreeMap::new();
        let mut driver = Driver {
            launch,
            harness,
            plan,
            announcer,
            forbids: &forbids,
            suite,
            pending,
            unexplained: None,
        };
        let spoke = driver.run();
        driver.lose_pending();
        if spoke? {
            return Ok(());
        }
    }
    suite.tests.push(opaque::run(launch, plan, &forbids, announcer)?);
    Ok(())
}

struct Driver<'a, 'm> {
    launch: &'m Launch,
    harness: Harness<'m>,
    plan: &'a mut SuitePlan<'m>,
    announcer: &'a mut Announcer<'m>,
    forbids: &'a Forbids<'m>,
    suite: &'a mut Suite,
    /// Selected tests that still need a result, and how many bear each name.
    pending: BTreeMap<String, usize>,
    /// A death whose culprit may yet be found among the pending tests, and its description.
    unexplained: Option<(Death, String)>,
}

impl<'m> Driver<'_, 'm> {
    /// Returns false if a `harness = false` target turns out to give no events.
    fn run(&mut self) -> Result<bool> {
        let dialect = self.harness.dialect;
        if dialect == Dialect::Rustdoc && self.plan.has_directives() {
            self.plan.learn_doctests(self.harness.all()?.unwrap_or_default());
        }
        let watched = dialect == Dialect::Libtest && self.launch.shows_all_output();
        let selected =
            if watched || self.plan.may_leave_out() { self.harness.selected()? } else { None };
        match selected {
            Some(selected) if selected.iter().any(|name| self.plan.leaves_out(name)) => {
                let (left_out, wanted): (Vec<_>, Vec<_>) =
                    selected.into_iter().partition(|name| self.plan.leaves_out(name));
                self.suite.tests.extend(left_out.iter().map(|name| plan::left_out(name)));
                self.expect(wanted);
            }
            // One test can run uncaptured, since all the output is then its own.
            Some(selected) if watched && selected.len() == 1 => {
                let result = self.alone(&selected[0], Purpose::Result)?;
                self.suite.tests.push(result);
            }
            _ => {
                let attempt = self.attempt(&self.launch.args.selection, Exposure::Live)?;
                if !attempt.spoke && dialect == Dialect::Mimic && attempt.timed_out.is_none() {
                    return Ok(false);
                }
                self.first(attempt)?;
            }
        }
        self.drain()?;
        self.run_ignored()?;
        self.settle_doubts()?;
        self.note_unselected_doctests()?;
        Ok(true)
    }

    fn attempter(&mut self, exposure: Exposure) -> Attempter<'_, 'm> {
        let dialect = self.harness.dialect;
        Attempter {
            dialect,
            forbids: self.forbids,
            plan: self.plan,
            announcer: self.announcer,
            exposure,
        }
    }

    fn attempt(&mut self, selection: &[String], exposure: Exposure) -> Result<Attempt> {
        let command = self.launch.with(&self.harness.run_args(selection, true));
        self.attempter(exposure).run(command)
    }

    fn first(&mut self, attempt: Attempt) -> Result<()> {
        if attempt.is_clean() {
            self.suite.tests = attempt.results;
            return Ok(());
        }
        if process::interrupted() {
            self.expect(attempt.in_flight);
            self.suite.tests = attempt.results;
            return Ok(());
        }
        self.check_refusal(&attempt)?;
        // If it cannot even list its tests, those that it named are all that is known.
        let listed = self.harness.selected()?;
        if listed.is_none() && attempt.spoke && !attempt.settled {
            self.fault(
                "it died, and then could not list its tests, so some may not have run".into(),
            );
        }
        let named = || {
            attempt
                .results
                .iter()
                .map(|result| result.name.to_string())
                .chain(attempt.in_flight.clone())
                .collect()
        };
        self.expect(listed.unwrap_or_else(named));
        self.absorb(attempt)
    }

    fn check_refusal(&self, attempt: &Attempt) -> Result<()> {
        let said = text::plain(&attempt.stderr);
        let complaint = said.lines().find_map(|line| line.strip_prefix("error: "));
        match complaint.filter(|_| !attempt.spoke) {
            Some(complaint) if complaint.contains("nightly") => {
                bail!(
                    "its harness refuses to write JSON ({complaint}); this toolchain needs a newer cargo-xfail"
                )
            }
            Some(complaint)
                if self.harness.dialect == Dialect::Libtest
                    && attempt.status.code() == Some(101) =>
            {
                Err(usage(format!("libtest refused the arguments after `--`: {complaint}")))
            }
            Some(_) if self.harness.dialect == Dialect::Rustdoc => {
                bail!("rustdoc could not collect the doctests; its errors are above")
            }
            _ => Ok(()),
        }
    }

    fn expect(&mut self, names: Vec<String>) {
        names.into_iter().for_each(|name| *self.pending.entry(name).or_default() += 1);
    }

    /// Keeps a result if its test is waiting for one.
    fn keep(&mut self, result: TestResult) {
        let Some(waiting) = self.pending.get_mut(&*result.name) else { return };
        *waiting -= 1;
        if *waiting == 0 {
            self.pending.remove(&*result.name);
        }
        self.suite.tests.push(result);
    }

    /// Takes an attempt's results and, if it died, finds the culprit among the tests in flight.
    fn absorb(&mut self, mut attempt: Attempt) -> Result<()> {
        let (clean, first) = (attempt.is_clean(), self.suite.tests.len());
        std::mem::take(&mut attempt.results).into_iter().for_each(|result| self.keep(result));
        if clean {
            return Ok(());
        }
        let (death, mut explained) = (Death::of(&attempt), false);
        for suspect in &attempt.in_flight {
            if self.pending.contains_key(suspect) && !process::interrupted() {
                let result = self.alone(suspect, Purpose::Result)?;
                // A known crash must not answer for another that happened beside it.
                explained |= death.is_repeated_by(&result);
                self.unexplained.take_if(|(earlier, _)| earlier.is_repeated_by(&result));
                self.keep(result);
            }
        }
        // Noise can spoil an event although the suite ran to its end.
        if explained || process::interrupted() || attempt.bears_out(&self.suite.tests[first..]) {
            return Ok(());
        }
        let fault = describe(&attempt, Totals::of(&self.suite.tests[first..]));
        if self.harness.dialect == Dialect::Mimic && !self.harness.one_thread {
            self.harness.one_thread = true;
            self.unexplained = Some((death, fault));
        } else {
            self.fault(fault);
        }
        Ok(())
    }

    /// Runs the pending tests, in as many processes as it takes.
    fn drain(&mut self) -> Result<()> {
        while !self.pending.is_empty() && !process::interrupted() {
            let batch =
                self.harness.batch(&self.pending.keys().map(String::as_str).collect::<Vec<_>>())?;
            let before = (self.suite.tests.len(), self.harness.one_thread);
            let attempt = self.attempt(&batch.args, Exposure::Live)?;
            self.absorb(attempt)?;
            if before == (self.suite.tests.len(), self.harness.one_thread) {
                batch.names.iter().for_each(|name| self.keep(TestResult::new(name, Outcome::Lost)));
            }
        }
        self.suite.faults.extend(self.unexplained.take().map(|(_, fault)| fault));
        Ok(())
    }

    fn lose_pending(&mut self) {
        while let Some(name) = self.pending.keys().next() {
            self.keep(TestResult::new(name, Outcome::Lost));
        }
    }

    fn fault(&mut self, fault: String) {
        if !self.suite.faults.contains(&fault) {
            self.suite.faults.push(fault);
        }
    }

    /// `run = "always"`.
    fn run_ignored(&mut self) -> Result<()> {
        if !self.plan.has_directives() || process::interrupted() {
            return Ok(());
        }
        let due = |test: &mut TestResult| {
            matches!(test.outcome, Outcome::Ignored(_))
                && self.plan.runs_even_if_ignored(&test.name)
        };
        let names = self.suite.tests.extract_if(.., due).map(|test| test.name.into()).collect();
        self.expect(names);
        self.harness.ignored = Some("--ignored");
        self.drain()
    }

    fn note_unselected_doctests(&mut self) -> Result<()> {
        if self.harness.dialect == Dialect::Rustdoc
            && self.launch.args.filters()
            && !self.suite.tests.is_empty()
        {
            self.suite.sort();
            let all = self.harness.all()?.unwrap_or_default();
            self.suite.unselected =
                all.iter().filter(|name| self.suite.position(name).is_none()).cloned().collect();
        }
        Ok(())
    }
}

/// How a process ended before its time.
enum Death {
    Hung,
    /// With this status, as a crash's message starts.
    Status(String),
}

impl Death {
    fn of(attempt: &Attempt) -> Death {
        match attempt.timed_out {
            Some(_) => Death::Hung,
            None => Death::Status(extract::crash(&attempt.status.to_string(), "", "").message),
        }
    }

    fn is_repeated_by(&self, alone: &TestResult) -> bool {
        alone.failure().is_some_and(|failure| match self {
            Death::Hung => failure.kind == Kind::Timeout,
            Death::Status(status) => {
                failure.kind == Kind::Crash && failure.message.lines().next() == Some(status)
            }
        })
    }
}

/// What went wrong with an attempt that no test is to blame for.
fn describe(attempt: &Attempt, counted: Totals) -> String {
    let end = match &attempt.timed_out {
        Some((limit, _)) => format!("hung for {limit:?}"),
        None => {
            let crash = extract::crash(&attempt.status.to_string(), &attempt.stderr, "");
            format!("ended with {}", text::shorten(&crash.message.replace('\n', "; "), 500))
        }
    };
    match attempt.totals {
        _ if !attempt.spoke => format!("before its first test, the process {end}"),
        Some(totals) if totals != counted => {
            format!("its totals ({totals}) disagree with its results ({counted})")
        }
        Some(totals) => format!("after its last test ({totals}), the process {end}"),
        None if attempt.in_flight.is_empty() => format!("between two tests, the process {end}"),
        None => format!(
            "no test repeats this alone: while running {}, the process {end}",
            attempt.in_flight.join(", ")
        ),
    }
}
