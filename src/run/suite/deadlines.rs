//! The time that each running test has left.

use std::collections::HashMap;
use std::time::{Duration, Instant};

/// The least time that a process gets to start. On a busy machine that can take longer than a short
/// limit for tests allows.
pub const MIN_START_LIMIT: Duration = Duration::from_secs(5);

/// A limit that has run out.
pub struct Expired {
    pub limit: Duration,
    /// `None` if no test was running.
    pub test: Option<String>,
}

/// Measures one stretch of time against its limit, if it has one.
struct Clock {
    started: Instant,
    limit: Option<Duration>,
}

impl Clock {
    fn start(limit: Option<Duration>) -> Clock {
        Clock {
            started: Instant::now(),
            limit,
        }
    }

    fn restart(&mut self) {
        self.started = Instant::now();
    }

    fn exceeded_limit(&self) -> Option<Duration> {
        self.limit.filter(|limit| self.started.elapsed() > *limit)
    }
}

pub struct Deadlines {
    running: HashMap<String, Clock>,
    /// For start-up and shutdown, when no test is running.
    idle: Clock,
}

impl Deadlines {
    pub fn new(limit: Option<Duration>) -> Deadlines {
        let idle_limit = limit.map(|limit| limit.max(MIN_START_LIMIT));
        Deadlines {
            running: HashMap::new(),
            idle: Clock::start(idle_limit),
        }
    }

    pub fn start(&mut self, name: &str, limit: Option<Duration>) {
        self.running.insert(name.to_owned(), Clock::start(limit));
    }

    pub fn stop(&mut self, name: &str) {
        if self.running.remove(name).is_some() {
            self.idle.restart();
        }
    }

    pub fn stop_all(&mut self) {
        self.running.clear();
        self.idle.restart();
    }

    pub fn expired(&self) -> Option<Expired> {
        if self.running.is_empty() {
            let limit = self.idle.exceeded_limit()?;
            return Some(Expired { limit, test: None });
        }
        for (name, clock) in &self.running {
            if let Some(limit) = clock.exceeded_limit() {
                let test = Some(name.clone());
                return Some(Expired { limit, test });
            }
        }
        None
    }
}
