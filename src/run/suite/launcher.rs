//! Starting one process of a harness that we know, in the richest dialect that it takes.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use anyhow::{Context, Result, bail, ensure};

use super::arguments::{Dialect, Flags, IgnoredFlag};
use super::attempt::Attempt;
use super::display_reader::DisplayReader;
use super::lister::Lister;
use super::progress::SuiteProgress;
use super::select::{self, Batch};
use super::watch::{Reader, Visibility, Watcher};
use crate::input::display::{Listing, Writer};
use crate::input::stream::{HarnessKind, Stream};
use crate::manifest::Protocol;
use crate::process::platform::ARGUMENT_BUDGET;
use crate::process::{self, Process};
use crate::run::cargo::config::CargoConfig;
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::job::{Capture, EnvChanges, Job, Why};
use crate::run::options::SuiteOptions;

/// What the suites of one run have in common.
pub struct Shared<'a> {
    pub config: &'a CargoConfig,
    /// The user has been told that a harness refuses JSON.
    has_noted_refusal: AtomicBool,
    /// The user has been told that a test's own cargo compiles.
    has_noted_compiling: AtomicBool,
}

impl Shared<'_> {
    pub fn new(config: &CargoConfig) -> Shared<'_> {
        Shared {
            config,
            has_noted_refusal: false.into(),
            has_noted_compiling: false.into(),
        }
    }
}

/// How one process is to run.
#[derive(Clone, Copy)]
pub struct Launch<'a> {
    pub capture: Capture,
    pub ignored: IgnoredFlag,
    /// Replaces the user's number.
    pub threads: Option<usize>,
    pub visibility: Visibility,
    pub env: &'a EnvChanges,
    pub why: Why,
}

impl Launch<'_> {
    /// For the debug log.
    fn purpose(&self) -> &'static str {
        match (self.why, self.capture) {
            (Why::FirstRun, Capture::Off) => "run an isolated test",
            (why, _) => why.as_str(),
        }
    }

    pub fn of(job: &Job) -> Launch<'_> {
        let is_first_run = job.why == Why::FirstRun;
        Launch {
            capture: job.capture,
            ignored: IgnoredFlag::AsGiven,
            threads: None,
            visibility: if is_first_run {
                Visibility::Live
            } else {
                Visibility::Hidden
            },
            env: &job.env,
            why: job.why,
        }
    }
}

/// The tests for one process.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    Chosen,
    /// It gets as many of these as its command line can take, and at least the first.
    Named(&'a [&'a str]),
}

pub struct Launcher<'a> {
    pub command: &'a SuiteCommand,
    pub kind: HarnessKind,
    pub shared: &'a Shared<'a>,
    pub options: &'a SuiteOptions<'a>,
    pub progress: &'a SuiteProgress<'a>,
    pub lister: &'a Lister<'a>,
    /// The richest dialect that has not been refused.
    dialect: Mutex<Dialect>,
    /// Set once a process has written events, after which none that lacks them is a refusal.
    speaks_json: OnceLock<()>,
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
        let prefers_text = match options.run.protocol {
            Protocol::Auto => command.is_known_to_start_cargo && command.needs_variable_for_json(),
            Protocol::Json => false,
            Protocol::Text => true,
        };
        let is_text = prefers_text || command.is_text_only || lister.has_kinds_in_names();
        Launcher {
            command,
            kind,
            shared,
            options,
            progress,
            lister,
            dialect: Mutex::new(if is_text {
                Dialect::Text
            } else {
                Dialect::Json
            }),
            speaks_json: OnceLock::new(),
        }
    }

    /// Runs one process to its end. If that refuses our flags, runs another with plainer ones.
    pub fn run(&self, wanted: Wanted, launch: Launch) -> Result<Attempt> {
        let first = *self.dialect.lock().unwrap_or_else(PoisonError::into_inner);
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
        self.kind == HarnessKind::Libtest
            && *self.dialect.lock().unwrap_or_else(PoisonError::into_inner) != Dialect::FiltersOnly
    }

    fn remember(&self, dialect: Dialect, tried_first: Dialect) {
        if dialect == Dialect::Json {
            self.speaks_json.get_or_init(|| ());
        }
        let mut known = self.dialect.lock().unwrap_or_else(PoisonError::into_inner);
        *known = dialect.max(*known);
        let has_turned_to_text = tried_first == Dialect::Json && dialect != Dialect::Json;
        if has_turned_to_text && !self.shared.has_noted_refusal.swap(true, Ordering::Relaxed) {
            let note =
                "refuses to write JSON, so its text is read; `--protocol text` starts with that";
            self.progress
                .observer
                .status("Note", &format!("{} {note}", self.command.suite.id));
        }
    }

    fn note_compiling(&self, attempt: &Attempt) {
        let may_be_our_doing =
            self.options.run.protocol == Protocol::Auto && self.command.needs_variable_for_json();
        if may_be_our_doing
            && attempt.shows_cargo_compiling()
            && !self
                .shared
                .has_noted_compiling
                .swap(true, Ordering::Relaxed)
        {
            let note = "starts a cargo that compiles, which JSON can cause on every run; \
                        set `protocol = \"text\"` under `[settings]`";
            self.progress
                .observer
                .status("Note", &format!("{} {note}", self.command.suite.id));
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
                    "its runner refuses `--show-output`, without which `[[forbid]]` cannot see what \
                     passing tests print; keep this suite out of the rules with `suite` or `package`"
                );
                Ok(Some(Dialect::FiltersOnly))
            }
            _ => Ok(None),
        }
    }

    /// A runner refuses in its own words, so any process that never starts a suite is tried again.
    fn may_have_refused_json(&self, attempt: &Attempt) -> Result<bool> {
        let complaint = attempt
            .complaint()
            .filter(|it| self.is_about_json(it, attempt));
        match (self.options.run.protocol, complaint) {
            (Protocol::Auto, Some(_)) => Ok(true),
            (_, Some(complaint)) => bail!(
                "its harness refuses to write JSON ({complaint}), as it does under a runner that \
                 passes no variables on; use `--protocol text`"
            ),
            (Protocol::Auto, None) => {
                // rustdoc has its own errors, and a hand-written `main` its own work.
                let may_refuse = self.kind == HarnessKind::Libtest
                    || (self.kind == HarnessKind::Mimic && !attempt.end.is_success());
                Ok(may_refuse && !attempt.has_started && self.speaks_json.get().is_none())
            }
            (_, None) => Ok(false),
        }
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

    fn names_a_flag_of_ours(&self, launch: Launch, attempt: &Attempt) -> bool {
        let printed = format!("{}{}", attempt.streams.stdout, attempt.streams.stderr);
        let mut flags = self.flags(Dialect::Text, launch).ours();
        // The names of the tests follow two dashes, and such a runner takes only one of them.
        flags.extend(
            attempt
                .asked
                .iter()
                .take(2)
                .skip(1)
                .cloned()
                .chain(["'--'".to_owned()]),
        );
        let mut names = flags.iter().filter_map(|flag| flag.split('=').next());
        self.kind == HarnessKind::Libtest
            && !attempt.has_started
            && names.any(|name| printed.contains(name))
    }

    fn flags(&self, dialect: Dialect, launch: Launch) -> Flags<'_> {
        let users = &self.command.args;
        // A timeout must know which test is running.
        let needs_one_thread = self.names_tests_late(dialect) && self.options.has_shared_timeouts();
        Flags {
            users,
            kind: self.kind,
            dialect,
            capture: launch.capture,
            ignored: launch.ignored,
            threads: if needs_one_thread {
                Some(1)
            } else {
                launch.threads
            },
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
        let args = [flags.all(), batch.args].concat();
        let mut command = self.command.with_test_args(&args, dialect == Dialect::Json);
        launch.env.apply(&mut command);
        let program = command.get_program().display().to_string();
        let why = format!("{} in {}", launch.purpose(), self.command.suite.id);
        let process =
            Process::spawn(command, &why).with_context(|| format!("cannot start {program}"))?;

        let only_test = if let [only] = &batch.names[..] {
            Some(only.as_str())
        } else {
            None
        };
        let watcher = Watcher::new(
            self.kind,
            self.options,
            self.progress,
            launch.visibility,
            only_test,
        );
        let mut attempt = watcher.watch(process, self.reader(&flags, listed.as_ref()))?;
        let is_on_one_thread = flags.threads == Some(1) && dialect != Dialect::FiltersOnly;
        attempt.hides_running_tests = self.names_tests_late(dialect) && !is_on_one_thread;
        attempt.asked = batch.names;
        // rustdoc outlives a doctest that aborts, and reports it.
        for result in &mut attempt.results {
            self.shared
                .config
                .recognize_abort(&self.command.triple, &mut result.outcome)?;
        }
        Ok(attempt)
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

    /// What a display is held against, in the order in which the tests run. Doctests cannot print
    /// into the display, and are slow to list.
    fn listed(
        &self,
        dialect: Dialect,
        wanted: Wanted,
        batch: &Batch,
    ) -> Result<Option<Vec<String>>> {
        match (wanted, &batch.names[..]) {
            _ if dialect == Dialect::Json || self.kind == HarnessKind::Rustdoc => Ok(None),
            (Wanted::Chosen, _) => self.lister.chosen(),
            (_, [only]) => Ok(Some(vec![only.clone()])),
            (_, names) => {
                let names: HashSet<_> = names.iter().collect();
                let all = self.lister.all()?;
                Ok(all.map(|all| {
                    all.iter()
                        .filter(|name| names.contains(name))
                        .cloned()
                        .collect()
                }))
            }
        }
    }

    fn reader<'r>(&'r self, flags: &Flags, listed: Option<&'r Listing>) -> Reader<'r> {
        let (kind, forbids) = (self.kind, &self.options.forbids);
        if flags.dialect == Dialect::Json {
            return Reader::Json(Stream::new(kind, forbids.clone()));
        }
        let is_captured = !flags.turns_capture_off();
        Reader::Text(DisplayReader::new(Writer {
            kind,
            forbids,
            listed,
            is_captured,
        }))
    }
}
