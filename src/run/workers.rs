//! Running the suites that cargo would run, one after another or on several threads.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::{slice, thread};

use anyhow::Result;

use super::cargo::CargoConfig;
use super::cargo::suite_command::SuiteCommand;
use super::observer::RunObserver;
use super::options::{RunOptions, SuiteOptions};
use super::ran_to_its_end;
use super::suite::{self, Lister, Shared, SuiteProgress, Timing};
use crate::exit::UsageError;
use crate::outcome::{Results, RunError, Suite};
use crate::process;

/// Threads that each take the next suite from one queue.
pub struct Workers<'a> {
    options: RunOptions<'a>,
    observer: &'a dyn RunObserver,
    shared: Shared<'a>,
    suite_count: usize,
    waiting: Mutex<slice::Iter<'a, SuiteCommand>>,
    finished: Mutex<Vec<FinishedSuite>>,
    /// No further suite is to start.
    must_stop: AtomicBool,
}

struct FinishedSuite {
    suite: Suite,
    /// After an error, the suite holds the results that there were until then.
    ended: Result<()>,
}

impl<'a> Workers<'a> {
    pub fn new(
        commands: &'a [SuiteCommand],
        config: &'a CargoConfig,
        options: RunOptions<'a>,
        observer: &'a dyn RunObserver,
    ) -> Workers<'a> {
        Workers {
            options,
            observer,
            shared: Shared::new(config),
            suite_count: commands.len(),
            waiting: Mutex::new(commands.iter()),
            finished: Mutex::default(),
            must_stop: AtomicBool::new(false),
        }
    }

    /// Runs the suites, and adds them to the results. The calling thread is one of the workers.
    pub fn run(self, results: &mut Results) -> Result<()> {
        thread::scope(|scope| {
            for _ in 1..self.thread_count() {
                scope.spawn(|| self.work());
            }
            self.work();
        });
        self.add_finished_to(results)
    }

    fn thread_count(&self) -> usize {
        self.options.parallel.min(self.suite_count)
    }

    fn timing(&self) -> Timing {
        if self.thread_count() > 1 {
            Timing::AtItsEnd
        } else {
            Timing::AsItRuns
        }
    }

    fn work(&self) {
        while let Some(command) = self.next_suite() {
            self.run_suite(command);
        }
    }

    fn next_suite(&self) -> Option<&'a SuiteCommand> {
        if self.must_stop.load(Ordering::Relaxed) || process::interrupted() {
            return None;
        }
        let mut waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.next()
    }

    fn run_suite(&self, command: &SuiteCommand) {
        let lister = Lister::new(command, self.options.timeout);
        let without_results = Suite {
            spellings: lister.spellings.clone(),
            ..command.suite.clone()
        };
        let options = SuiteOptions::new(self.options, &without_results);
        let progress = SuiteProgress::new(self.observer, command, &options, self.timing());
        let mut suite = without_results.clone();
        let ended = suite::run(
            command,
            &lister,
            &self.shared,
            &options,
            &progress,
            &mut suite,
        );
        suite.is_complete = ended.is_ok() && !command.args.has_filters() && ran_to_its_end(&suite);
        suite.use_slashes();
        suite.sort();
        self.announce_and_keep(FinishedSuite { suite, ended }, progress, &options);
    }

    fn announce_and_keep(
        &self,
        finished: FinishedSuite,
        progress: SuiteProgress,
        options: &SuiteOptions,
    ) {
        // The lock is held while announcing, so that suites do not interleave.
        let mut all_finished = self.finished.lock().unwrap_or_else(PoisonError::into_inner);
        let fails_the_run = progress.close(options, &finished.suite);
        let has_wrong_flag = matches!(&finished.ended, Err(error) if error.is::<UsageError>());
        if has_wrong_flag || (fails_the_run && self.options.fail_fast) {
            self.must_stop.store(true, Ordering::Relaxed);
        }
        all_finished.push(finished);
    }

    fn add_finished_to(self, results: &mut Results) -> Result<()> {
        let mut finished = self
            .finished
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        finished.sort_by(|a, b| a.suite.id.cmp(&b.suite.id));
        let unstarted = self.suite_count - finished.len();
        if unstarted > 0 && !process::interrupted() {
            results.errors.push(RunError::StoppedEarly(unstarted));
        }
        for FinishedSuite { suite, ended } in finished {
            match ended {
                Err(error) if error.is::<UsageError>() => return Err(error),
                Err(error) => results
                    .errors
                    .push(RunError::Incomplete(format!("{}: {error:#}", suite.id))),
                Ok(()) => {}
            }
            results.suites.push(suite);
        }
        Ok(())
    }
}
