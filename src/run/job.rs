//! A request to run some tests of a suite, and its answer.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::process::Command;

use anyhow::Result;

use crate::outcome::{CutTest, Failure, IgnoredTest, Spellings, TestResult};

/// All that decides how some tests run. It never changes.
#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    pub tests: Selection,
    pub company: Company,
    pub capture: Capture,
    pub env: EnvChanges,
    pub why: Why,
}

/// The tests of a job.
#[derive(Clone, Debug, PartialEq)]
pub enum Selection {
    /// Those that the user's arguments choose.
    Chosen,
    Named(Vec<String>),
}

/// Whether a job's tests run beside each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Company {
    Together,
    /// One at a time, each in a process of its own.
    Alone,
}

/// Whether the harness captures what the tests print.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Capture {
    /// As under `cargo test`, but for the tests that their entries isolate.
    On,
    /// Each test has a process of its own, and all that the process writes is the test's.
    Off,
}

/// The purpose of a job. [`Why::as_str`] puts each into words.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Why {
    FirstRun,
    Retry,
    Sample,
    SilentFailure,
    ForbiddenOutput,
    MessageEnd,
    NeighbourMayBeToBlame,
    IgnoreReasons,
}

/// The variables to set for one run, or with `None` to remove.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EnvChanges(pub Vec<(&'static str, Option<OsString>)>);

/// What happened in a job.
#[derive(Default)]
pub struct Observed {
    pub results: Vec<TestResult>,
    /// What the processes wrote that no test is known to own.
    pub uncaptured: Streams,
    pub unexplained: Vec<Unexplained>,
    /// Doctests that the user's filter left out.
    pub unselected: Vec<String>,
    /// The spellings of tests' names that no listing gave, and only the run itself has shown.
    pub spellings: Spellings,
    /// The tests that `observe` has cut into cases.
    pub cut: BTreeMap<String, CutTest>,
    /// The results that the job did not name, and got since a test runs all its cases.
    pub unasked: Vec<TestResult>,
}

/// What a process wrote.
#[derive(Clone, Default)]
pub struct Streams {
    pub stdout: String,
    pub stderr: String,
}

/// Something that went wrong, and that no test repeats alone.
pub struct Unexplained {
    pub description: String,
    pub suspects: Option<Suspects>,
}

/// The tests that were running when their process ended, and how the one to blame has failed.
pub struct Suspects {
    pub names: Vec<String>,
    pub failure: Failure,
}

/// Runs the tests of one suite. Its results are raw, so only `observe` may ask for them.
pub trait Executor {
    fn kind(&self) -> ExecutorKind;

    /// Unless it is [`ExecutorKind::Nextest`], a job of tests alone names just one.
    fn run(&self, job: &Job) -> Result<Observed>;

    /// A variable as the tests get it, unless a job changes it.
    fn var(&self, name: &str) -> Option<OsString>;

    /// Whether the user's filter may have made a test leave out some of its cases.
    fn may_filter_cases(&self) -> bool {
        false
    }

    /// The tests in `ran` that are `#[ignore]`d, and ran because the user asked for such tests.
    fn ignored_tests(&self, _ran: &[TestResult]) -> Result<HashMap<String, IgnoredTest>> {
        Ok(HashMap::new())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ExecutorKind {
    Libtest,
    /// libtest-mimic and its like.
    Mimic,
    Rustdoc,
    /// A harness that we do not know, and that may not heed a filter.
    Program,
    Nextest,
}

impl ExecutorKind {
    /// Whether it keeps each test's output apart from that of the others.
    pub fn captures(self) -> bool {
        !matches!(self, ExecutorKind::Mimic | ExecutorKind::Program)
    }

    /// Whether its tests share a process, so that one of their own can show more.
    pub fn shares_a_process(self) -> bool {
        matches!(self, ExecutorKind::Libtest | ExecutorKind::Mimic)
    }
}

impl Job {
    /// The run that the user asked for.
    pub fn first_run() -> Job {
        Job::chosen(Why::FirstRun)
    }

    /// The tests that the user's arguments choose, together and captured.
    pub fn chosen(why: Why) -> Job {
        Job {
            tests: Selection::Chosen,
            company: Company::Together,
            capture: Capture::On,
            env: EnvChanges::default(),
            why,
        }
    }

    /// These tests together, captured.
    pub fn named(names: Vec<String>, why: Why) -> Job {
        Job {
            tests: Selection::Named(names),
            ..Job::chosen(why)
        }
    }

    /// Some of this job's tests once more, in the same environment.
    pub fn follow_up(&self, names: Vec<String>, why: Why) -> Job {
        Job {
            env: self.env.clone(),
            ..Job::named(names, why)
        }
    }

    pub fn alone(self, capture: Capture) -> Job {
        Job {
            company: Company::Alone,
            capture,
            ..self
        }
    }

    /// The jobs that an executor is given for this one: one for each test that is to run alone.
    /// nextest needs no such split, since it gives each test a process anyway.
    pub fn parts(&self, kind: ExecutorKind) -> Vec<Job> {
        let needs_split = self.company == Company::Alone && kind != ExecutorKind::Nextest;
        match &self.tests {
            Selection::Named(names) if names.is_empty() => Vec::new(),
            Selection::Named(names) if needs_split => {
                names.iter().map(|name| self.part_for(name)).collect()
            }
            _ => vec![self.clone()],
        }
    }

    fn part_for(&self, name: &str) -> Job {
        self.follow_up(vec![name.to_owned()], self.why)
            .alone(self.capture)
    }

    /// Empty for the user's choice, whose names are not known beforehand.
    pub fn names(&self) -> &[String] {
        match &self.tests {
            Selection::Chosen => &[],
            Selection::Named(names) => names,
        }
    }

    /// The test that is to run alone.
    pub fn lone_test(&self) -> Option<&str> {
        match (self.company, self.names()) {
            (Company::Alone, [name]) => Some(name),
            _ => None,
        }
    }
}

impl Why {
    /// Completes "starting a command to", in the debug log.
    pub fn as_str(self) -> &'static str {
        match self {
            Why::FirstRun => "run the selected tests",
            Why::Retry => "retry an unexpected result",
            Why::Sample => "repeat tests for `bless`",
            Why::SilentFailure => "see how one test fails",
            Why::ForbiddenOutput => "find whose output a `[[forbid]]` rule matched",
            Why::MessageEnd => "see where messages end",
            Why::NeighbourMayBeToBlame => "see whether a failure needs its neighbours",
            Why::IgnoreReasons => "learn why tests are ignored",
        }
    }
}

impl EnvChanges {
    pub fn set(&mut self, name: &'static str, value: impl Into<OsString>) {
        self.0.push((name, Some(value.into())));
    }

    pub fn remove(&mut self, name: &'static str) {
        self.0.push((name, None));
    }

    /// Makes a backtrace follow each panic, but not an error value.
    pub fn with_backtraces(mut self) -> EnvChanges {
        self.set("RUST_BACKTRACE", "1");
        self.set("RUST_LIB_BACKTRACE", "0");
        self
    }

    pub fn apply(&self, command: &mut Command) {
        for (name, value) in &self.0 {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
    }
}

impl Observed {
    pub fn of(results: Vec<TestResult>) -> Observed {
        Observed {
            results,
            ..Observed::default()
        }
    }

    pub fn append(&mut self, other: Observed) {
        if self.results.is_empty() {
            self.results = other.results;
        } else {
            self.results.extend(other.results);
        }
        self.uncaptured.append(&other.uncaptured);
        self.unexplained.extend(other.unexplained);
        self.unselected.extend(other.unselected);
        self.spellings.append(other.spellings);
    }

    pub fn add_unexplained(&mut self, description: String) {
        self.unexplained.push(Unexplained {
            description,
            suspects: None,
        });
    }

    pub fn into_results_by_name(self) -> HashMap<Box<str>, TestResult> {
        self.results
            .into_iter()
            .map(|result| (result.name.clone(), result))
            .collect()
    }
}

impl Streams {
    pub fn append(&mut self, other: &Streams) {
        self.stdout.push_str(&other.stdout);
        self.stderr.push_str(&other.stderr);
    }
}
