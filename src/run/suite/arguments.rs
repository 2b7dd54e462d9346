//! The arguments that a harness gets for one process.

use crate::input::stream::HarnessKind;
use crate::run::cargo::TestArgs;
use crate::run::job::Capture;

/// The flags that a harness, or the runner before it, takes. Each is plainer than the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dialect {
    Json,
    Text,
    /// Only one filter, `--exact`, `--skip` and the flags about ignored tests, as
    /// wasm-bindgen-test-runner has them.
    FiltersOnly,
}

/// What becomes of the tests that are `#[ignore]`d.
#[derive(Clone, Copy, PartialEq)]
pub enum IgnoredFlag {
    AsGiven,
    Include,
    /// They stay ignored, whatever the user asked for.
    None,
}

pub const UNSTABLE: &str = "-Zunstable-options";

/// All that decides the flags.
pub struct Flags<'a> {
    /// The arguments that the user gave for the harness.
    pub users: &'a TestArgs,
    pub kind: HarnessKind,
    pub dialect: Dialect,
    pub capture: Capture,
    pub ignored: IgnoredFlag,
    /// Replaces the user's number of threads.
    pub threads: Option<usize>,
    pub needs_passing_output: bool,
}

impl Flags<'_> {
    /// Our flags and the user's, without the arguments that select tests.
    pub fn without_selection(&self) -> Vec<String> {
        let mut words = if self.dialect == Dialect::FiltersOnly {
            Vec::new()
        } else {
            self.ours()
        };
        let has_our_threads = self.threads.is_some() && self.dialect != Dialect::FiltersOnly;
        if !has_our_threads && let Some(threads) = &self.users.threads {
            words.push(format!("--test-threads={threads}"));
        }
        match self.ignored {
            IgnoredFlag::AsGiven => words.extend_from_slice(&self.users.ignored),
            IgnoredFlag::Include => words.push("--include-ignored".into()),
            IgnoredFlag::None => {}
        }
        words.extend_from_slice(&self.users.rest);
        words
    }

    /// The flags that we add, and that [`Dialect::FiltersOnly`] does without.
    ///
    /// Their order matters. rusty-fork starts its child with these arguments, but drops the one
    /// after `--nocapture` or `--report-time`. That must be one that it drops anyway, and never
    /// `--ignored`.
    pub fn ours(&self) -> Vec<String> {
        let is_json = self.dialect == Dialect::Json;
        let mut flags = Vec::new();
        if is_json || self.users.has_unstable_options() {
            flags.push(UNSTABLE.to_owned());
        }
        if self.turns_capture_off() {
            flags.push("--nocapture".to_owned());
        }
        if is_json && self.kind != HarnessKind::Mimic {
            flags.push("--report-time".to_owned());
        }
        if is_json {
            flags.push("--format=json".to_owned());
        } else if self.turns_capture_off() {
            flags.push("--format=pretty".to_owned());
        }
        if self.shows_output() {
            flags.push("--show-output".to_owned());
        }
        if let Some(threads) = self.threads {
            flags.push(format!("--test-threads={threads}"));
        }
        flags
    }

    /// Whether a flag of ours puts the tests on one thread.
    pub fn sets_one_thread(&self) -> bool {
        self.threads == Some(1) && self.dialect != Dialect::FiltersOnly
    }

    pub fn turns_capture_off(&self) -> bool {
        self.capture == Capture::Off
            && self.kind == HarnessKind::Libtest
            && self.dialect != Dialect::FiltersOnly
    }

    fn shows_output(&self) -> bool {
        match self.kind {
            HarnessKind::Libtest => self.needs_passing_output,
            // The flag stops rustdoc from merging doctests. While it merges them, an ignored one is
            // not even compiled.
            HarnessKind::Rustdoc => self.users.show_output || self.ignored == IgnoredFlag::Include,
            HarnessKind::Mimic | HarnessKind::Mixed => false,
        }
    }
}
