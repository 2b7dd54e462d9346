//! The time that each running test has left.

use std::collections::HashMap;
use std::time::{Duration, Instant};

pub struct Deadlines {
    running: HashMap<String, (Instant, Option<Duration>)>,
    /// For start-up and shutdown, when no test is in flight.
    idle_limit: Option<Duration>,
    idle_since: Instant,
}

impl Deadlines {
    pub fn new(limit: Option<Duration>) -> Deadlines {
        // A short limit for tests is no verdict on how fast a process starts on a busy machine.
        let idle_limit = limit.map(|limit| limit.max(Duration::from_secs(5)));
        Deadlines { running: HashMap::new(), idle_limit, idle_since: Instant::now() }
    }

    pub fn start(&mut self, name: &str, limit: Option<Duration>) {
        self.running.insert(name.to_owned(), (Instant::now(), limit));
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

    pub fn expired(&self) -> Option<(Duration, Option<String>)> {
        let over = |since: &Instant, limit: Option<Duration>| {
            limit.filter(|limit| since.elapsed() > *limit)
        };
        if self.running.is_empty() {
            return over(&self.idle_since, self.idle_limit).map(|limit| (limit, None));
        }
        self.running
            .iter()
            .find_map(|(name, (since, limit))| Some((over(since, *limit)?, Some(name.clone()))))
    }
}
