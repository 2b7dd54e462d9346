//! An executor that starts no process, for testing the code that runs tests again.

use std::cell::RefCell;
use std::ffi::OsString;

use anyhow::Result;

use super::SuiteRun;
use crate::judge::tests::{judge_of, on};
use crate::judge::{self, Judge, JudgedTest};
use crate::manifest::{Manifest, Protocol};
use crate::outcome::{Failure, FailureKind, Outcome, Suite, SuiteId, TestResult, extract};
use crate::run::CargoProgress;
use crate::run::job::{Capture, EnvChanges, Executor, ExecutorKind, Job, Observed, Selection};
use crate::run::observer::{OutputOrigin, Progress, RunObserver};
use crate::run::options::{RunOptions, Sampling, SuiteOptions};
use crate::run::rounds;

/// One run of one test, as the script is told of it.
pub struct Call<'a> {
    pub name: &'a str,
    pub job: &'a Job,
    /// The other tests of its process.
    pub neighbours: Vec<&'a str>,
    /// How often it has run before.
    pub earlier_runs: usize,
}

/// What a test does in one run.
pub enum Act {
    Pass,
    /// It passes, and writes this past the capture.
    Write(&'static str),
    Panic(String),
    PanicAndWrite {
        message: &'static str,
        past_capture: &'static str,
    },
    PanicAndDrop {
        message: String,
        printed_by_destructor: &'static str,
    },
    /// It panics under a harness that captures nothing, and says only that the test failed.
    PanicSilently(&'static str),
    Crash,
    NoResult,
}

/// A suite whose tests do what its script says.
pub struct Scripted {
    kind: ExecutorKind,
    tests: &'static [&'static str],
    manifest: &'static str,
    retries: usize,
    sampling: Option<Sampling>,
    script: fn(&Call) -> Act,
}

/// What came of a round.
pub struct Played {
    pub suite: Suite,
    /// Each test's name and verdict.
    pub verdicts: Vec<String>,
    pub jobs: Vec<Job>,
}

impl Scripted {
    pub fn new(tests: &'static [&'static str], script: fn(&Call) -> Act) -> Scripted {
        Scripted {
            kind: ExecutorKind::Libtest,
            tests,
            manifest: "",
            retries: 0,
            sampling: None,
            script,
        }
    }

    pub fn with_kind(self, kind: ExecutorKind) -> Scripted {
        Scripted { kind, ..self }
    }

    pub fn with_manifest(self, manifest: &'static str) -> Scripted {
        Scripted { manifest, ..self }
    }

    pub fn with_retries(self, retries: usize) -> Scripted {
        Scripted { retries, ..self }
    }

    pub fn under_bless(mut self) -> Scripted {
        self.sampling = Some(Sampling {
            descriptors: Default::default(),
            runs: None,
            other_temp: "other".into(),
            repin: false,
        });
        self
    }

    /// Runs one round, and judges it.
    pub fn play(&self) -> Played {
        let manifest = Manifest::from_text(self.manifest).unwrap();
        let judge = judge_of(&manifest);
        let without_results = Suite::new(SuiteId::parse("p"), on("linux"));
        let options = SuiteOptions::new(self.run_options(&judge), &without_results);
        let executor = ScriptedExecutor {
            scripted: self,
            options: &options,
            jobs: RefCell::default(),
        };
        let run = SuiteRun {
            executor: &executor,
            options: &options,
            observer: &Unobserved,
        };
        let mut suite = without_results.clone();
        rounds::run_round(&run, &mut suite).unwrap();
        Played {
            verdicts: verdicts(&judge, &suite),
            suite,
            jobs: executor.jobs.into_inner(),
        }
    }

    fn run_options<'a>(&'a self, judge: &'a Judge<'a>) -> RunOptions<'a> {
        RunOptions {
            judge,
            timeout: None,
            parallel: 1,
            protocol: Protocol::Auto,
            fail_fast: false,
            retries: Some(self.retries),
            rounds: 1,
            rerun_unless_output_has: None,
            skip: None,
            subset: None,
            sampling: self.sampling.as_ref(),
            shows_xfail_output: false,
        }
    }
}

fn verdicts(judge: &Judge, suite: &Suite) -> Vec<String> {
    judge::judged_tests(judge, suite)
        .iter()
        .map(|test| format!("{} {}", test.name(), test.verdict.as_str()))
        .collect()
}

/// What a test printed in a run that came to its end.
#[derive(Default)]
struct Printed {
    /// What the harness captures of a test that fails. `None` if the test passes.
    failure: Option<String>,
    past_capture: String,
}

struct ScriptedExecutor<'a> {
    scripted: &'a Scripted,
    options: &'a SuiteOptions<'a>,
    jobs: RefCell<Vec<Job>>,
}

impl ScriptedExecutor<'_> {
    fn names_of<'j>(&self, job: &'j Job) -> Vec<&'j str> {
        match &job.tests {
            Selection::Chosen => self.scripted.tests.to_vec(),
            Selection::Named(names) => names.iter().map(String::as_str).collect(),
        }
    }

    fn earlier_runs(&self, name: &str) -> usize {
        let jobs = self.jobs.borrow();
        jobs.iter()
            .filter(|job| self.names_of(job).contains(&name))
            .count()
    }

    fn perform(&self, call: &Call, observed: &mut Observed) -> Outcome {
        let mut printed = Printed::default();
        match (self.scripted.script)(call) {
            Act::Crash => return Failure::new(FailureKind::Crash, "signal: 6", "").into(),
            Act::NoResult => return Outcome::Lost,
            Act::Pass => {}
            Act::Write(text) => printed.past_capture = format!("{text}\n"),
            Act::Panic(message) => printed.failure = Some(panic_report(call, call.name, &message)),
            Act::PanicAndWrite {
                message,
                past_capture,
            } => {
                printed.failure = Some(panic_report(call, call.name, message));
                printed.past_capture = format!("{past_capture}\n");
            }
            Act::PanicAndDrop {
                message,
                printed_by_destructor,
            } => {
                let report = panic_report(call, call.name, &message);
                printed.failure = Some(report + printed_by_destructor);
            }
            Act::PanicSilently(message) => {
                printed.failure = Some(String::new());
                printed.past_capture = panic_report(call, "worker", message);
            }
        }
        match call.job.capture {
            Capture::On => captured_outcome(call.name, printed, observed),
            Capture::Off => self.uncaptured_outcome(call.name, printed),
        }
    }

    fn uncaptured_outcome(&self, name: &str, printed: Printed) -> Outcome {
        let stderr = printed.past_capture;
        match printed.failure {
            Some(output) => extract::from_streams(name, "", &(stderr + &output)).into(),
            None => self.options.forbids.check_streams(name, "", &stderr),
        }
    }
}

fn captured_outcome(name: &str, printed: Printed, observed: &mut Observed) -> Outcome {
    observed.uncaptured.stderr += &printed.past_capture;
    match printed.failure {
        Some(output) => extract::from_libtest(name, &output, None).into(),
        None => Outcome::Passed,
    }
}

fn panic_report(call: &Call, thread: &str, message: &str) -> String {
    let mut report = format!("thread '{thread}' panicked at a.rs:1:1:\n{message}\n");
    let EnvChanges(variables) = &call.job.env;
    if variables.contains(&("RUST_BACKTRACE", Some("1".into()))) {
        report += "stack backtrace:\n";
    }
    report
}

impl Executor for ScriptedExecutor<'_> {
    fn kind(&self) -> ExecutorKind {
        self.scripted.kind
    }

    fn run(&self, job: &Job) -> Result<Observed> {
        let names = self.names_of(job);
        let mut observed = Observed::default();
        for name in &names {
            let mut neighbours = names.clone();
            neighbours.retain(|other| other != name);
            let call = Call {
                name,
                job,
                neighbours,
                earlier_runs: self.earlier_runs(name),
            };
            let outcome = self.perform(&call, &mut observed);
            // An executor may leave a test out altogether.
            if outcome != Outcome::Lost {
                observed.results.push(TestResult::new(name, outcome));
            }
        }
        self.jobs.borrow_mut().push(job.clone());
        Ok(observed)
    }

    fn var(&self, _name: &str) -> Option<OsString> {
        None
    }
}

struct Unobserved;

impl RunObserver for Unobserved {
    fn cargo_flags(&self, _progress: CargoProgress) -> Vec<String> {
        Vec::new()
    }
    fn cargo_output(&self, _bytes: &[u8]) {}
    fn status(&self, _verb: &str, _what: &str) {}
    fn run_finished(&self) {}
    fn progress(&self, _progress: Progress) {}
    fn test_output(&self, _origin: OutputOrigin, _lines: &[u8]) {}
    fn result(&self, _test: &JudgedTest) {}
}
