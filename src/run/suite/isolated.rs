//! Running the tests that have a process of their own, side by side with the rest of their suite.
//!
//! A known hang then costs its timeout once, and meanwhile the other tests run. A number of threads
//! that the user chose holds for all these processes together.

use std::collections::HashSet;
use std::panic::resume_unwind;
use std::sync::{Mutex, PoisonError};
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::launch::Launch;
use super::launcher::Launcher;
use super::{alone, recovery};
use crate::process;
use crate::run::job::{Capture, Observed};

/// A harness cannot be given more threads later, so under a limit the rest of the suite waits this
/// long for the threads that become free when isolated tests crash quickly.
const HEAD_START: Duration = Duration::from_millis(100);

/// The isolated tests, which threads take one by one.
struct Queue {
    /// How many there were at first.
    total: usize,
    waiting: Mutex<std::vec::IntoIter<String>>,
}

impl Queue {
    fn new(names: Vec<String>) -> Queue {
        Queue {
            total: names.len(),
            waiting: Mutex::new(names.into_iter()),
        }
    }

    fn take_next(&self) -> Option<String> {
        let mut waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.next()
    }

    fn into_waiting(self) -> impl Iterator<Item = String> {
        self.waiting
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// Gives each of `isolated` a process of its own, and runs `rest` together meanwhile.
pub fn run_beside(
    launcher: &Launcher,
    launch: Launch,
    isolated: Vec<String>,
    rest: Vec<String>,
) -> Result<Observed> {
    let mut seen = HashSet::new();
    let (isolated, mut left): (Vec<_>, Vec<_>) = isolated
        .into_iter()
        .partition(|name| seen.insert(name.clone()));
    let queue = Queue::new(isolated);
    let mut observed = run_queue_and_rest(launcher, launch, &queue, rest)?;
    // Left are the namesakes of isolated doctests, and what an interrupt kept from starting.
    left.extend(queue.into_waiting());
    observed.append(recovery::run_named(launcher, launch, left)?);
    Ok(observed)
}

/// Helper threads start on the queue. This thread runs the rest, and then helps with the queue.
fn run_queue_and_rest(
    launcher: &Launcher,
    launch: Launch,
    queue: &Queue,
    rest: Vec<String>,
) -> Result<Observed> {
    let helper_count = queue.total.min(launcher.command.threads() - 1);
    let must_share_threads = queue.total > 0 && !rest.is_empty();
    thread::scope(|scope| {
        let helpers: Vec<_> = (0..helper_count)
            .map(|_| scope.spawn(|| run_queue(launcher, launch, queue)))
            .collect();
        let threads = match launcher.command.thread_limit() {
            Some(limit) if must_share_threads => Some(limit - busy_after_head_start(&helpers)),
            _ => None,
        };
        let mut observed = recovery::run_named(launcher, Launch { threads, ..launch }, rest)?;
        observed.append(run_queue(launcher, launch, queue)?);
        for helper in helpers {
            observed.append(helper.join().unwrap_or_else(|panic| resume_unwind(panic))?);
        }
        Ok(observed)
    })
}

fn run_queue(launcher: &Launcher, launch: Launch, queue: &Queue) -> Result<Observed> {
    let launch = launch.with_capture(Capture::Off);
    let mut observed = Observed::default();
    while !process::interrupted()
        && let Some(name) = queue.take_next()
    {
        observed.append(alone::run_beside_others(launcher, launch, &name)?);
    }
    Ok(observed)
}

/// How many helpers are still at work after [`HEAD_START`]. Returns sooner if none is.
fn busy_after_head_start<T>(helpers: &[ScopedJoinHandle<T>]) -> usize {
    let started = Instant::now();
    loop {
        let busy = helpers
            .iter()
            .filter(|helper| !helper.is_finished())
            .count();
        if busy == 0 || started.elapsed() >= HEAD_START {
            return busy;
        }
        thread::sleep(Duration::from_millis(1));
    }
}
