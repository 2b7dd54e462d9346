//! An executor that starts no process, for the tests of all that runs tests again.

use std::cell::RefCell;
use std::ffi::OsString;

use anyhow::Result;

use super::SuiteRun;
use crate::judge::tests::{judge_of, on};
use crate::judge::{self, JudgedTest};
use crate::manifest::{Manifest, Protocol};
use crate::outcome::{Failure, FailureKind, Outcome, Suite, SuiteId, TestResult, extract};
use crate::run::job::{Capture, Executor, ExecutorKind, Job, Observed, Selection};
use crate::run::observer::{OutputOrigin, RunObserver};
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
    /// It panics, and writes the second text past the capture.
    PanicAndWrite(&'static str, &'static str),
    /// It panics, and a destructor prints the second text.
    PanicAndDrop(String, &'static str),
    /// It panics under a harness that captures nothing, and says only that the test failed.
    PanicSilently(&'static str),
    Crash,
    NoResult,
}

pub struct Scripted {
    pub kind: ExecutorKind,
    pub tests: &'static [&'static str],
    pub manifest: &'static str,
    pub retries: usize,
    pub is_bless: bool,
    pub script: fn(&Call) -> Act,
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
        let kind = ExecutorKind::Libtest;
        Scripted {
            kind,
            tests,
            manifest: "",
            retries: 0,
            is_bless: false,
            script,
        }
    }

    pub fn play(&self) -> Played {
        let manifest = Manifest::from_text(self.manifest).unwrap();
        let judge = judge_of(&manifest);
        let sampling = Sampling {
            descriptors: Default::default(),
            runs: None,
            other_temp: "other".into(),
            repin: false,
        };
        let run_options = RunOptions {
            judge: &judge,
            timeout: None,
            parallel: 1,
            protocol: Protocol::Auto,
            fail_fast: false,
            retries: Some(self.retries),
            rounds: 1,
            rerun_unless_output_has: None,
            skip: None,
            subset: None,
            sampling: self.is_bless.then_some(&sampling),
            shows_xfail_output: false,
        };
        let without_results = Suite::new(SuiteId::parse("p"), on("linux"));
        let options = SuiteOptions::new(run_options, &without_results);
        let executor = ScriptedExecutor {
            scripted: self,
            options: &options,
            jobs: RefCell::default(),
        };
        let mut suite = without_results.clone();
        let run = SuiteRun {
            executor: &executor,
            options: &options,
            observer: &Unobserved,
        };
        rounds::run_round(&run, &mut suite).unwrap();
        let tests = judge::judged_tests(&judge, &suite);
        let verdicts = tests
            .iter()
            .map(|it| format!("{} {}", it.name(), it.verdict.as_str()))
            .collect();
        Played {
            suite,
            verdicts,
            jobs: executor.jobs.into_inner(),
        }
    }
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

    fn perform(&self, call: &Call, observed: &mut Observed) -> Outcome {
        let mut past_capture = String::new();
        let in_capture = match (self.scripted.script)(call) {
            Act::Crash => return Failure::new(FailureKind::Crash, "signal: 6", "").into(),
            Act::NoResult => return Outcome::Lost,
            Act::Pass => None,
            Act::Write(text) => {
                past_capture = format!("{text}\n");
                None
            }
            Act::Panic(message) => Some(panic_report(call, call.name, &message)),
            Act::PanicAndWrite(message, text) => {
                past_capture = format!("{text}\n");
                Some(panic_report(call, call.name, message))
            }
            Act::PanicAndDrop(message, text) => {
                Some(panic_report(call, call.name, &message) + text)
            }
            Act::PanicSilently(message) => {
                past_capture = panic_report(call, "worker", message);
                Some(String::new())
            }
        };
        if call.job.capture == Capture::Off {
            return match in_capture {
                Some(output) => {
                    extract::from_streams(call.name, "", &(past_capture + &output)).into()
                }
                None => self
                    .options
                    .forbids
                    .check_streams(call.name, "", &past_capture),
            };
        }
        observed.uncaptured.stderr += &past_capture;
        in_capture.map_or(Outcome::Passed, |it| {
            extract::from_libtest(call.name, &it, None).into()
        })
    }
}

fn panic_report(call: &Call, thread: &str, message: &str) -> String {
    let has_backtrace = call
        .job
        .env
        .0
        .contains(&("RUST_BACKTRACE", Some("1".into())));
    let backtrace = if has_backtrace {
        "stack backtrace:\n"
    } else {
        ""
    };
    format!("thread '{thread}' panicked at a.rs:1:1:\n{message}\n{backtrace}")
}

impl Executor for ScriptedExecutor<'_> {
    fn kind(&self) -> ExecutorKind {
        self.scripted.kind
    }

    fn run(&self, job: &Job) -> Result<Observed> {
        let names = self.names_of(job);
        let mut observed = Observed::default();
        for name in &names {
            let jobs = self.jobs.borrow();
            let call = Call {
                name,
                job,
                neighbours: names
                    .iter()
                    .copied()
                    .filter(|other| other != name)
                    .collect(),
                earlier_runs: jobs
                    .iter()
                    .filter(|job| self.names_of(job).contains(name))
                    .count(),
            };
            let outcome = self.perform(&call, &mut observed);
            // An executor may leave a test out altogether.
            observed
                .results
                .extend((outcome != Outcome::Lost).then(|| TestResult::new(name, outcome)));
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
    fn cargo_flags(&self, _progress: bool) -> Vec<String> {
        Vec::new()
    }
    fn cargo_output(&self, _bytes: &[u8]) {}
    fn status(&self, _verb: &str, _what: &str) {}
    fn run_finished(&self) {}
    fn progress(&self, _newly_done: usize, _newly_planned: usize) {}
    fn test_output(&self, _origin: OutputOrigin, _lines: &[u8]) {}
    fn result(&self, _test: &JudgedTest) {}
}
