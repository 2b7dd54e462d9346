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

use super::launcher::{Launch, Launcher};
use super::{alone, recovery};
use crate::process;
use crate::run::job::{Capture, Observed};

/// A harness cannot be given more threads later, so under a limit the rest of the suite waits this
/// long for those that a quick crash gives back.
const HEAD_START: Duration = Duration::from_millis(100);

/// The isolated tests that no thread has taken yet.
type Queue = Mutex<std::vec::IntoIter<String>>;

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
    let helpers = isolated.len().min(launcher.command.threads() - 1);
    let queue = Mutex::new(isolated.into_iter());
    let mut observed = thread::scope(|scope| {
        let helpers: Vec<_> = (0..helpers)
            .map(|_| scope.spawn(|| run_queue(launcher, launch, &queue)))
            .collect();
        let limit = launcher
            .command
            .thread_limit()
            .filter(|_| !seen.is_empty() && !rest.is_empty());
        let threads = limit.map(|limit| limit - busy_after_head_start(&helpers));
        let mut observed = recovery::run_named(launcher, Launch { threads, ..launch }, rest)?;
        observed.append(run_queue(launcher, launch, &queue)?);
        for helper in helpers {
            observed.append(helper.join().unwrap_or_else(|panic| resume_unwind(panic))?);
        }
        anyhow::Ok(observed)
    })?;
    // What is left are the namesakes of isolated doctests, and what an interrupt kept from starting.
    left.extend(queue.into_inner().unwrap_or_else(PoisonError::into_inner));
    observed.append(recovery::run_named(launcher, launch, left)?);
    Ok(observed)
}

fn run_queue(launcher: &Launcher, launch: Launch, queue: &Queue) -> Result<Observed> {
    let launch = Launch {
        capture: Capture::Off,
        ..launch
    };
    let mut observed = Observed::default();
    while !process::interrupted() {
        let next = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let Some(name) = next else { break };
        observed.append(alone::run_beside_others(launcher, launch, &name)?);
    }
    Ok(observed)
}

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
