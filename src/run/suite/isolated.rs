//! Running the tests that have a process of their own, side by side with the rest of their suite.
//!
//! A known hang then costs its timeout once, and meanwhile the other tests run. A number of threads
//! that the user chose holds for all these processes together.

use std::panic::resume_unwind;
use std::sync::{Mutex, PoisonError};
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::alone::Purpose;
use super::{Driver, SuiteProgress};
use crate::outcome::Suite;
use crate::process::{self, Pipe};

/// A harness cannot be given more threads later, so under a limit the rest of the suite waits this
/// long for those that a quick crash gives back.
const HEAD_START: Duration = Duration::from_millis(100);

/// What one thread has done. On an error, `suite` holds the results before it.
struct Share {
    suite: Suite,
    output: Vec<(Pipe, String)>,
    ended: Result<()>,
}

impl Driver<'_, '_> {
    /// Runs the pending tests that are isolated, while `run_rest` runs those that are not.
    pub(super) fn run_isolated_beside(
        &mut self,
        run_rest: fn(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let is_isolated: Vec<_> = self.pending.keys().map(|name| self.is_isolated(name)).collect();
        let mut is_isolated = is_isolated.into_iter();
        let isolated: Vec<_> =
            self.pending.extract_if(.., |_, _| is_isolated.next() == Some(true)).collect();
        if isolated.is_empty() {
            return run_rest(self);
        }
        let queue = Mutex::new(isolated.iter().map(|(name, _)| name));
        let Driver { cargo_command, shared, forbids, visibility, .. } = *self;
        let (observer, harness) = (self.progress.observer, self.harness.clone());
        let (new_options, env) = (self.options.factory(), self.env.clone());
        let work = || {
            let (mut options, mut suite) = (new_options(), cargo_command.suite.clone());
            let mut progress = SuiteProgress::new(observer, cargo_command, &options, true);
            let mut driver = Driver {
                visibility,
                env: env.clone(),
                ..Driver::new(
                    cargo_command,
                    shared,
                    harness.clone(),
                    &mut options,
                    &mut progress,
                    forbids,
                    &mut suite,
                )
            };
            let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            let mut names = std::iter::from_fn(next).take_while(|_| !process::interrupted());
            let ended = names.try_for_each(|name| {
                let result = driver.run_alone(name, Purpose::Result)?;
                driver.suite.tests.push(result);
                Ok(())
            });
            Share { suite, output: progress.into_output().collect(), ended }
        };

        let (ended, shares) = thread::scope(|scope| {
            let helpers = isolated.len().min(cargo_command.threads() - 1);
            let helpers: Vec<_> = (0..helpers).map(|_| scope.spawn(work)).collect();
            if let Some(limit) = cargo_command.thread_limit().filter(|_| !self.pending.is_empty()) {
                self.harness.free_threads = Some(limit - busy_after_head_start(&helpers));
            }
            let ended = run_rest(self);
            self.harness.free_threads = None;
            let mut shares = vec![work()];
            shares.extend(
                helpers
                    .into_iter()
                    .map(|it| it.join().unwrap_or_else(|panic| resume_unwind(panic))),
            );
            (ended, shares)
        });
        self.pending.extend(isolated.iter().cloned());
        shares.into_iter().map(|share| self.record_share(share)).fold(ended, Result::and)
    }

    fn record_share(&mut self, Share { suite, output, ended }: Share) -> Result<()> {
        for (pipe, text) in output {
            self.progress.output(pipe, text.as_bytes());
        }
        for result in suite.tests {
            self.record_result(result);
        }
        for error in suite.errors {
            self.add_error(error);
        }
        ended
    }
}

fn busy_after_head_start(helpers: &[ScopedJoinHandle<Share>]) -> usize {
    let started = Instant::now();
    let busy = || helpers.iter().filter(|helper| !helper.is_finished()).count();
    while busy() > 0 && started.elapsed() < HEAD_START {
        thread::sleep(Duration::from_millis(1));
    }
    busy()
}
