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

/// All that decides the flags.
pub struct Flags<'a> {
    pub users: &'a TestArgs,
    pub kind: HarnessKind,
    pub dialect: Dialect,
    pub capture: Capture,
    pub ignored: IgnoredFlag,
    /// Replaces the user's number.
    pub threads: Option<usize>,
    pub needs_passing_output: bool,
}

impl Flags<'_> {
    /// All but the selection.
    pub fn all(&self) -> Vec<String> {
        let mut words = if self.dialect == Dialect::FiltersOnly {
            Vec::new()
        } else {
            self.ours()
        };
        let has_our_threads = self.threads.is_some() && self.dialect != Dialect::FiltersOnly;
        let users_threads = self.users.threads.as_ref().filter(|_| !has_our_threads);
        words.extend(users_threads.map(|threads| format!("--test-threads={threads}")));
        match self.ignored {
            IgnoredFlag::AsGiven => words.extend_from_slice(&self.users.ignored),
            IgnoredFlag::Include => words.push("--include-ignored".into()),
            IgnoredFlag::None => {}
        }
        words.extend_from_slice(&self.users.rest);
        words
    }

    /// Those that we add, and that [`Dialect::FiltersOnly`] does without.
    pub fn ours(&self) -> Vec<String> {
        let is_json = self.dialect == Dialect::Json;
        let is_uncaptured = self.turns_capture_off();
        // rusty-fork starts its child with these arguments, but drops the one after `--nocapture` or
        // `--report-time`. That must be one that it drops anyway, and never `--ignored`.
        let flags = [
            (UNSTABLE, is_json || self.users.has_unstable_options()),
            ("--nocapture", is_uncaptured),
            ("--report-time", is_json && self.kind != HarnessKind::Mimic),
            ("--format=json", is_json),
            ("--format=pretty", !is_json && is_uncaptured),
            ("--show-output", self.shows_output()),
        ];
        let wanted = flags.into_iter().filter(|(_, is_wanted)| *is_wanted);
        let threads = self
            .threads
            .map(|threads| format!("--test-threads={threads}"));
        wanted
            .map(|(flag, _)| flag.to_owned())
            .chain(threads)
            .collect()
    }

    pub fn turns_capture_off(&self) -> bool {
        self.capture == Capture::Off
            && self.kind == HarnessKind::Libtest
            && self.dialect != Dialect::FiltersOnly
    }

    fn shows_output(&self) -> bool {
        match self.kind {
            HarnessKind::Libtest => self.needs_passing_output,
            // It turns merging off, without which an ignored doctest is not even compiled.
            HarnessKind::Rustdoc => self.users.show_output || self.ignored == IgnoredFlag::Include,
            HarnessKind::Mimic | HarnessKind::Mixed => false,
        }
    }
}

pub const UNSTABLE: &str = "-Zunstable-options";
