//! Starting one process of a harness that we know, in the richest dialect that it takes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, ensure};

use super::arguments::{Dialect, Flags};
use super::attempt::Attempt;
use super::display_reader::DisplayReader;
use super::launch::{Launch, Wanted};
use super::lister::Lister;
use super::progress::SuiteProgress;
use super::select::{self, Batch};
use super::shared::Shared;
use super::watch::{Reader, Visibility, Watcher};
use crate::input::display::{HarnessSetup, Listing};
use crate::input::stream::{HarnessKind, Stream};
use crate::manifest::Protocol;
use crate::outcome::Outcome;
use crate::process::platform::ARGUMENT_BUDGET;
use crate::process::{self, Process};
use crate::run::cargo::suite_command::{Stability, SuiteCommand};
use crate::run::options::SuiteOptions;

/// Starts the processes of one suite, and remembers which flags they refuse.
pub struct Launcher<'a> {
    pub command: &'a SuiteCommand,
    pub kind: HarnessKind,
    pub shared: &'a Shared<'a>,
    pub options: &'a SuiteOptions<'a>,
    pub progress: &'a SuiteProgress<'a>,
    pub lister: &'a Lister<'a>,
    /// The richest dialect that has not been refused.
    dialect: Mutex<Dialect>,
    /// A process has written JSON. If a later one writes none, that is no refusal.
    has_written_json: AtomicBool,
}

impl<'a> Launcher<'a> {
    pub fn new(
        command: &'a SuiteCommand,
        lister: &'a Lister<'a>,
        kind: HarnessKind,
        shared: &'a Shared<'a>,
        options: &'a SuiteOptions<'a>,
        progress: &'a SuiteProgress<'a>,
    ) -> Launcher<'a> {
        Launcher {
            command,
            kind,
            shared,
            options,
            progress,
            lister,
            dialect: Mutex::new(first_dialect(command, lister, options.run.protocol)),
            has_written_json: AtomicBool::new(false),
        }
    }

    fn dialect(&self) -> MutexGuard<'_, Dialect> {
        self.dialect.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs one process to its end. If that refuses our flags, runs another with plainer ones.
    pub fn run(&self, wanted: Wanted, launch: Launch) -> Result<Attempt> {
        let first = *self.dialect();
        let mut dialect = first;
        let mut attempt = self.run_in(dialect, wanted, launch)?;
        while let Some(plainer) = self.plainer_dialect(dialect, launch, &attempt)? {
            if launch.visibility != Visibility::Hidden {
                self.progress.forget_output();
            }
            dialect = plainer;
            attempt = self.run_in(dialect, wanted, launch)?;
        }
        if attempt.has_started {
            self.remember(dialect, first);
        }
        if dialect == Dialect::Json {
            self.note_compiling(&attempt);
        }
        Ok(attempt)
    }

    /// Whether all of a lone test's output reaches the process's streams.
    pub fn can_turn_capture_off(&self) -> bool {
        self.kind == HarnessKind::Libtest && *self.dialect() != Dialect::FiltersOnly
    }

    /// Makes later processes start in the dialect that has worked.
    fn remember(&self, dialect: Dialect, tried_first: Dialect) {
        if dialect == Dialect::Json {
            self.has_written_json.store(true, Ordering::Relaxed);
        }
        let mut known = self.dialect();
        *known = dialect.max(*known);
        let has_turned_to_text = tried_first == Dialect::Json && dialect != Dialect::Json;
        if has_turned_to_text && self.shared.refusal_note.claim() {
            self.progress.note(
                "refuses to write JSON, so its text is read; `--protocol text` starts with that",
            );
        }
    }

    /// The variable that unlocks JSON can make a cargo that a test starts build everything again.
    fn note_compiling(&self, attempt: &Attempt) {
        let may_be_our_doing =
            self.options.run.protocol == Protocol::Auto && self.command.needs_variable_for_json();
        if may_be_our_doing && attempt.shows_cargo_compiling() && self.shared.compiling_note.claim()
        {
            self.progress.note(
                "starts a cargo that compiles, which JSON can cause on every run; \
                 set `protocol = \"text\"` under `[settings]`",
            );
        }
    }

    /// The dialect to try next, if the process may have refused this one.
    fn plainer_dialect(
        &self,
        dialect: Dialect,
        launch: Launch,
        attempt: &Attempt,
    ) -> Result<Option<Dialect>> {
        if attempt.is_clean() || attempt.has_timed_out() || process::interrupted() {
            return Ok(None);
        }
        match dialect {
            Dialect::Json if self.may_have_refused_json(attempt)? => Ok(Some(Dialect::Text)),
            Dialect::Text if self.names_a_flag_of_ours(launch, attempt) => {
                ensure!(
                    self.options.forbids.is_empty(),
                    "its runner refuses `--show-output`, without which `[[forbid]]` cannot see \
                     what passing tests print; keep this suite out of the rules with `suite` or \
                     `package`"
                );
                Ok(Some(Dialect::FiltersOnly))
            }
            _ => Ok(None),
        }
    }

    fn may_have_refused_json(&self, attempt: &Attempt) -> Result<bool> {
        let may_turn_to_text = self.options.run.protocol == Protocol::Auto;
        if let Some(complaint) = attempt.complaint()
            && self.is_about_json(&complaint, attempt)
        {
            ensure!(
                may_turn_to_text,
                "its harness refuses to write JSON ({complaint}), as it does under a runner that \
                 passes no variables on; use `--protocol text`"
            );
            return Ok(true);
        }
        Ok(may_turn_to_text && self.may_have_refused_in_other_words(attempt))
    }

    /// A runner refuses in its own words, so any process that never starts a suite is tried again.
    fn may_have_refused_in_other_words(&self, attempt: &Attempt) -> bool {
        // rustdoc has its own errors, and a hand-written `main` may succeed without any suite.
        let may_refuse = self.kind == HarnessKind::Libtest
            || (self.kind == HarnessKind::Mimic && !attempt.end.is_success());
        may_refuse && !attempt.has_started && !self.has_written_json.load(Ordering::Relaxed)
    }

    fn is_about_json(&self, complaint: &str, attempt: &Attempt) -> bool {
        if attempt.has_started {
            // Merged doctests have a harness of their own, which runs under the runner.
            return self.kind == HarnessKind::Rustdoc && complaint.contains("the nightly compiler");
        }
        ["nightly", "unstable", "json", "'Z'"]
            .iter()
            .any(|word| complaint.contains(word))
    }

    /// Whether the process started no suite, and printed one of the arguments that we added.
    fn names_a_flag_of_ours(&self, launch: Launch, attempt: &Attempt) -> bool {
        if self.kind != HarnessKind::Libtest || attempt.has_started {
            return false;
        }
        let mut arguments = self.flags(Dialect::Text, launch).ours();
        // The tests' names follow `--`. A runner that takes only one filter complains of those
        // dashes, or of the second name.
        if let Some(second_name) = attempt.asked.get(1) {
            arguments.push(second_name.clone());
        }
        arguments.push("'--'".to_owned());
        let printed = format!("{}{}", attempt.streams.stdout, attempt.streams.stderr);
        arguments
            .iter()
            .filter_map(|argument| argument.split('=').next())
            .any(|name| printed.contains(name))
    }

    fn flags(&self, dialect: Dialect, launch: Launch) -> Flags<'_> {
        // A timeout must know which test is running.
        let threads = if self.names_tests_late(dialect) && self.options.has_shared_timeouts() {
            Some(1)
        } else {
            launch.threads
        };
        Flags {
            users: &self.command.args,
            kind: self.kind,
            dialect,
            capture: launch.capture,
            ignored: launch.ignored,
            threads,
            needs_passing_output: !self.options.forbids.is_empty() || self.command.shows_output(),
        }
    }

    /// A display, and libtest-mimic's JSON, name a test before it runs only on one thread.
    fn names_tests_late(&self, dialect: Dialect) -> bool {
        dialect != Dialect::Json || self.kind == HarnessKind::Mimic
    }

    fn run_in(&self, dialect: Dialect, wanted: Wanted, launch: Launch) -> Result<Attempt> {
        let flags = self.flags(dialect, launch);
        let batch = self.batch(dialect, wanted)?;
        let listed = self.listed(dialect, wanted, &batch)?;
        let listed = listed.map(|names| Listing::new(names, &self.lister.spellings));
        let process = self.spawn(&flags, batch.args, launch)?;
        let watcher = self.watcher(launch, &batch.names);
        let mut attempt = watcher.watch(process, self.reader(&flags, listed.as_ref()))?;
        attempt.hides_running_tests = self.names_tests_late(dialect) && !flags.sets_one_thread();
        attempt.asked = batch.names;
        // rustdoc outlives a doctest that aborts, and reports it.
        for result in &mut attempt.results {
            self.recognize_abort(&mut result.outcome)?;
        }
        Ok(attempt)
    }

    fn spawn(&self, flags: &Flags, selection: Vec<String>, launch: Launch) -> Result<Process> {
        let mut args = flags.without_selection();
        args.extend(selection);
        let stability = if flags.dialect == Dialect::Json {
            Stability::Unstable
        } else {
            Stability::Stable
        };
        let mut command = self.command.with_test_args(&args, stability);
        launch.env.apply(&mut command);
        let program = command.get_program().display().to_string();
        let why = format!("{} in {}", launch.purpose(), self.command.suite.id);
        Process::spawn(command, &why).with_context(|| format!("cannot start {program}"))
    }

    fn watcher<'w>(&'w self, launch: Launch, names: &'w [String]) -> Watcher<'w> {
        let only_test = match names {
            [only] => Some(only.as_str()),
            _ => None,
        };
        Watcher::new(
            self.kind,
            self.options,
            self.progress,
            launch.visibility,
            only_test,
        )
    }

    pub fn recognize_abort(&self, outcome: &mut Outcome) -> Result<()> {
        self.shared
            .config
            .recognize_abort(&self.command.triple, outcome)
    }

    fn batch(&self, dialect: Dialect, wanted: Wanted) -> Result<Batch> {
        let Wanted::Named(names) = wanted else {
            return Ok(Batch {
                args: self.command.args.selection.clone(),
                names: Vec::new(),
            });
        };
        if self.kind == HarnessKind::Libtest && dialect != Dialect::FiltersOnly {
            return Ok(select::by_names(names, ARGUMENT_BUDGET));
        }
        let all = self.lister.all()?.unwrap_or_default();
        Ok(match self.kind {
            HarnessKind::Rustdoc => select::by_words(names, all),
            _ => select::by_skips(names, all, &self.lister.spellings, ARGUMENT_BUDGET),
        })
    }

    /// The names that the harness's text is checked against, in the order in which the tests run.
    /// Doctests get none, since they cannot print into that text and are slow to list.
    fn listed(
        &self,
        dialect: Dialect,
        wanted: Wanted,
        batch: &Batch,
    ) -> Result<Option<Vec<String>>> {
        if dialect == Dialect::Json || self.kind == HarnessKind::Rustdoc {
            return Ok(None);
        }
        match (wanted, &batch.names[..]) {
            (Wanted::Chosen, _) => self.lister.chosen(),
            (Wanted::Named(_), [only]) => Ok(Some(vec![only.clone()])),
            (Wanted::Named(_), names) => self.lister.in_listed_order(names),
        }
    }

    fn reader<'r>(&'r self, flags: &Flags, listed: Option<&'r Listing>) -> Reader<'r> {
        let forbids = &self.options.forbids;
        if flags.dialect == Dialect::Json {
            return Reader::Json(Stream::new(self.kind, forbids.clone()));
        }
        Reader::Text(DisplayReader::new(HarnessSetup {
            kind: self.kind,
            forbids,
            listed,
            is_captured: !flags.turns_capture_off(),
        }))
    }
}

fn first_dialect(command: &SuiteCommand, lister: &Lister, protocol: Protocol) -> Dialect {
    let prefers_text = match protocol {
        Protocol::Auto => command.is_known_to_start_cargo && command.needs_variable_for_json(),
        Protocol::Json => false,
        Protocol::Text => true,
    };
    if prefers_text || command.is_text_only || lister.has_kinds_in_names() {
        Dialect::Text
    } else {
        Dialect::Json
    }
}
