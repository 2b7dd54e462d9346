//! What the suites of one run have in common.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::run::cargo::config::CargoConfig;

pub struct Shared<'a> {
    pub config: &'a CargoConfig,
    /// Tells the user that a harness refuses JSON.
    pub refusal_note: OncePerRun,
    /// Tells the user that a test's own cargo compiles.
    pub compiling_note: OncePerRun,
}

impl Shared<'_> {
    pub fn new(config: &CargoConfig) -> Shared<'_> {
        Shared {
            config,
            refusal_note: OncePerRun::default(),
            compiling_note: OncePerRun::default(),
        }
    }
}

/// A note that is shown for the first suite that it is true of, and for no other.
#[derive(Default)]
pub struct OncePerRun {
    is_claimed: AtomicBool,
}

impl OncePerRun {
    /// Returns true to the first caller only.
    pub fn claim(&self) -> bool {
        !self.is_claimed.swap(true, Ordering::Relaxed)
    }
}
