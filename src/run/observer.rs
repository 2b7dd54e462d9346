//! What a run tells its caller as it goes.

use crate::judge::JudgedTest;
use crate::outcome::SuiteId;
use crate::process::Pipe;

/// Is told of a run as it happens.
pub trait RunObserver: Sync {
    /// The flags that make cargo, whose output is piped through us, look as it does unpiped.
    fn cargo_flags(&self, progress: CargoProgress) -> Vec<String>;
    fn cargo_output(&self, bytes: &[u8]);
    /// A line in the manner of cargo's own, such as `Running …`.
    fn status(&self, verb: &str, what: &str);
    fn run_finished(&self);
    fn suite_started(&self, suite: &SuiteId, source: &str) {
        self.status("Running", &format!("{suite} ({source})"));
    }
    fn progress(&self, progress: Progress);
    /// What the tests printed, always in whole lines.
    fn test_output(&self, origin: OutputOrigin, lines: &[u8]);
    /// A test's final verdict.
    fn result(&self, test: &JudgedTest);
}

/// A change to the progress bar.
#[derive(Clone, Copy)]
pub enum Progress {
    /// So many more items are to be done.
    Planned(usize),
    /// So many more are done.
    Done(usize),
}

/// Why a test's output is shown as it runs.
#[derive(Clone, Copy, PartialEq)]
pub enum OutputOrigin {
    /// Asked for with `--nocapture` or `--show-output`.
    Requested(Pipe),
    /// It bypassed the capture.
    Uncaptured,
}

/// Whether cargo is to draw its progress bar, where there is a terminal for it.
#[derive(Clone, Copy, PartialEq)]
pub enum CargoProgress {
    Shown,
    Hidden,
}
