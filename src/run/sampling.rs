//! Running failures again for `bless`, so that what varies in them is measured.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::RunObserver;
use super::options::SuiteOptions;
use crate::outcome::{Failure, FailureKind, Suite, Verdict};
use crate::{judge, pin, process, text};

const DEFAULT_RUNS: usize = 3;
/// A map of two items has the same order in this many runs once in 2,000 times.
const MAX_RUNS: usize = 12;
/// Runs beyond the default are added only while they have taken less than this.
const EXTRA_TIME: Duration = Duration::from_secs(2);

/// What `bless` asks for.
pub struct Sampling {
    /// `--repeat`: how often each failure runs in all.
    pub runs: Option<usize>,
    /// An empty folder, to stand in for the temporary one.
    pub other_temp: PathBuf,
    /// `--repin`: expected failures get new pins too.
    pub repin: bool,
}

/// How the tests of one repeat run.
#[derive(Clone, Copy, PartialEq)]
pub enum Company {
    Together,
    /// Each in a process of its own, to see whether it fails only because of another.
    Alone,
}

/// The variables to set for one run, or with `None` to remove.
pub type EnvChanges = Vec<(&'static str, Option<OsString>)>;

/// For each test, its first failure, with the later runs in its `repeats`.
pub type Samples<K> = BTreeMap<K, Failure>;

impl Sampling {
    /// The failures of a suite that will be pinned, by name.
    pub fn wanted(&self, options: &SuiteOptions, suite: &Suite) -> Samples<String> {
        let ordinals = judge::ordinals(suite);
        let (mut wanted, mut seen) = (Samples::new(), BTreeMap::new());
        for (position, test) in suite.tests.iter().enumerate() {
            *seen.entry(&*test.name).or_insert(0) += 1;
            let Some(failure) = test.failure() else { continue };
            let matches = options.judge.matches(&test.name, ordinals.get(&position).copied());
            let is_pinned =
                self.repin || options.judge.test(test, &matches).verdict != Verdict::Xfail;
            // A silent hang has nothing that could vary, and each run would cost its timeout.
            let is_silent_hang = failure.kind == FailureKind::Timeout
                && failure.evidence.printed_lines().concat().is_empty();
            if is_pinned && !is_silent_hang {
                wanted.insert(test.name.to_string(), failure.clone());
            }
        }
        // The runs of doctests that share a name cannot be told apart.
        wanted.retain(|name, _| seen[&**name] == 1);
        wanted
    }

    /// Has `run` run the tests again, as often as it takes, and notes how each failed. `backtrace`
    /// is the `RUST_BACKTRACE` of their first run.
    pub fn repeat<K: Ord + Clone>(
        &self,
        samples: &mut Samples<K>,
        backtrace: Option<&OsStr>,
        observer: &dyn RunObserver,
        mut run: impl FnMut(&[K], &EnvChanges, Company) -> Result<Samples<K>>,
    ) -> Result<()> {
        let planned = self.runs.unwrap_or(DEFAULT_RUNS);
        let mut extra_since = None;
        for number in 1..self.runs.unwrap_or(MAX_RUNS) {
            let is_extra = number >= planned;
            let is_due = |failure: &Failure| {
                let runs = [failure].into_iter().chain(failure.repeats.iter().flatten());
                !is_extra
                    || (failure.repeats.len() + 1 == number
                        && pin::needs_more_samples(&runs.collect::<Vec<_>>()))
            };
            let tests: Vec<_> = samples
                .iter()
                .filter(|(_, first)| is_due(first))
                .map(|(test, _)| test.clone())
                .collect();
            let is_late =
                is_extra && extra_since.get_or_insert_with(Instant::now).elapsed() > EXTRA_TIME;
            if tests.is_empty() || is_late || process::interrupted() {
                break;
            }
            let failures = text::pluralize(tests.len(), "failure", "failures");
            if !is_extra {
                observer
                    .status("Repeating", &format!("{failures}, run {} of {planned}", number + 1));
            } else if number == planned {
                observer.status(
                    "Repeating",
                    &format!("{failures} further, to see whether a map keeps its order"),
                );
            }
            observer.progress(0, tests.len());
            let company = if number + 1 == planned { Company::Alone } else { Company::Together };
            let mut again = run(&tests, &self.environment(number, backtrace, company), company)?;
            observer.progress(tests.len(), 0);
            for test in &tests {
                if let Some(first) = samples.get_mut(test) {
                    first.repeats.push(again.remove(test));
                }
            }
        }
        Ok(())
    }

    /// The runs take turns with the two temporary folders, and with the three backtrace settings.
    /// Every second one also changes `CI`, since pins are made in one place and held in the other.
    fn environment(
        &self,
        number: usize,
        backtrace: Option<&OsStr>,
        company: Company,
    ) -> EnvChanges {
        const SETTINGS: [&str; 3] = ["0", "1", "full"];
        let first = backtrace
            .map_or(0, |value| SETTINGS.iter().position(|known| value == *known).unwrap_or(1));
        let setting = SETTINGS[(first + number) % SETTINGS.len()];
        // A process's first backtrace can take a tenth of a second, and an earlier repeat has shown a panic's.
        let (of_panics, of_errors) = match company {
            Company::Alone if number > 1 => ("0", Some(setting.into())),
            _ => (setting, None),
        };
        let mut changes =
            vec![("RUST_BACKTRACE", Some(of_panics.into())), ("RUST_LIB_BACKTRACE", of_errors)];
        if number % 2 == 1 {
            changes.extend(
                ["TMPDIR", "TMP", "TEMP"].map(|name| (name, Some(self.other_temp.clone().into()))),
            );
        } else {
            changes.push(("CI", std::env::var_os("CI").is_none().then(|| "true".into())));
        }
        changes
    }
}

/// Applies the changes to a command.
pub fn set_env(command: &mut std::process::Command, changes: &EnvChanges) {
    for (name, value) in changes {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
}

/// Puts the failures, which now have their repeats, in place of the suite's own.
pub fn store(suite: &mut Suite, mut samples: Samples<String>) {
    for test in &mut suite.tests {
        if let Some(failure) = samples.remove(&*test.name) {
            test.outcome = failure.into();
        }
    }
}
