//! The time that each running test has left.

use std::collections::HashMap;
use std::time::{Duration, Instant};

/// A short limit for tests is no verdict on how fast a process starts on a busy machine.
pub const MIN_START_LIMIT: Duration = Duration::from_secs(5);

/// A limit that has run out.
pub struct Expired {
    pub limit: Duration,
    /// `None` if no test was running.
    pub test: Option<String>,
}

pub struct Deadlines {
    running: HashMap<String, (Instant, Option<Duration>)>,
    /// For start-up and shutdown, when no test is in flight.
    idle_limit: Option<Duration>,
    idle_since: Instant,
}

impl Deadlines {
    pub fn new(limit: Option<Duration>) -> Deadlines {
        let idle_limit = limit.map(|limit| limit.max(MIN_START_LIMIT));
        Deadlines {
            running: HashMap::new(),
            idle_limit,
            idle_since: Instant::now(),
        }
    }

    pub fn start(&mut self, name: &str, limit: Option<Duration>) {
        self.running
            .insert(name.to_owned(), (Instant::now(), limit));
    }

    pub fn stop(&mut self, name: &str) {
        if self.running.remove(name).is_some() {
            self.idle_since = Instant::now();
        }
    }

    pub fn stop_all(&mut self) {
        self.running.clear();
        self.idle_since = Instant::now();
    }

    pub fn expired(&self) -> Option<Expired> {
        if self.running.is_empty() {
            let limit = self
                .idle_limit
                .filter(|limit| self.idle_since.elapsed() > *limit)?;
            return Some(Expired { limit, test: None });
        }
        self.running.iter().find_map(|(name, (since, limit))| {
            let limit = limit.filter(|limit| since.elapsed() > *limit)?;
            Some(Expired {
                limit,
                test: Some(name.clone()),
            })
        })
    }
}
