//! Running `cargo test`, which builds as usual while the stand-in records what it would have run.

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::{Artifact, Message};

use super::handover::{ANY_TARGET, RealPrograms};
use super::recorded_command::RecordedCommand;
use super::{Cargo, StartedBuild, watch};
use crate::exit::usage_error;
use crate::outcome::name::with_slashes;
use crate::process;
use crate::run::RunObserver;

/// Cargo's exit code for wrong arguments. Its other failures are 101.
const ARGUMENTS_REFUSED: i32 = 1;

/// What `cargo test` built, and the commands that it would have run.
#[derive(Default)]
pub struct Build {
    /// All that was built, but for build scripts.
    pub artifacts: Vec<Artifact>,
    pub records: Vec<RecordedCommand>,
    pub real_programs: RealPrograms,
}

/// Waits for `cargo test` to end, and collects what the stand-in recorded.
pub fn build(cargo: &Cargo, observer: &dyn RunObserver) -> Result<Build> {
    let started = take_or_start(cargo, observer)?;
    let mut stdout = BuildStdout::default();
    let mut stderr = BuildStderr::default();
    let code = watch::watch_cargo(
        started.process,
        observer,
        |line| stderr.read_and_hide(line),
        |line| stdout.read(line, observer),
    )?;
    if process::interrupted() {
        return Ok(Build::default());
    }
    check_exit_code(code, &stdout, &stderr)?;
    stdout.check_records(stderr.announced_suites)?;
    for record in &mut stdout.records {
        started.stand_in.restore_environment(&mut record.env);
        if record.runner_for.as_deref() == Some(ANY_TARGET) {
            record.runner_for = Some(cargo.config.host.clone());
        }
    }
    Ok(Build {
        artifacts: stdout.artifacts,
        records: stdout.records,
        real_programs: started.real_programs,
    })
}

const SUITE_GOT_PAST: &str = "cargo started a suite without handing it to cargo xfail, so its \
    results are unknown; check for a runner, a rustdoc or a target that is set in an unusual way";

fn take_or_start(cargo: &Cargo, observer: &dyn RunObserver) -> Result<StartedBuild> {
    if let Some(started) = cargo.take_early_build() {
        return Ok(started);
    }
    StartedBuild::start(
        &cargo.args,
        &cargo.config.settings,
        cargo.config.toolchain.as_ref(),
        cargo.config.real_programs()?,
        |progress| observer.cargo_flags(progress),
    )
}

fn check_exit_code(code: Option<i32>, stdout: &BuildStdout, stderr: &BuildStderr) -> Result<()> {
    match code {
        Some(0) => Ok(()),
        Some(ARGUMENTS_REFUSED) => Err(usage_error(
            "cargo refused the arguments; `cargo xfail --help` lists ours",
        )),
        _ if stdout.is_built && stdout.has_suite_output => bail!(SUITE_GOT_PAST),
        _ if stdout.is_built => bail!(
            "cargo built the tests, and then failed to hand them to cargo xfail; \
             its errors are above"
        ),
        _ => match &stderr.first_error_place {
            Some(place) => {
                bail!("cargo could not build the tests; its errors are above, the first at {place}")
            }
            None => bail!("cargo could not build the tests; its errors are above"),
        },
    }
}

/// What cargo's messages and the stand-in's records have said.
#[derive(Default)]
struct BuildStdout {
    artifacts: Vec<Artifact>,
    records: Vec<RecordedCommand>,
    unreadable_record: Option<serde_json::Error>,
    is_built: bool,
    /// Something other than a record was printed after the build, so a suite has really run.
    has_suite_output: bool,
}

impl BuildStdout {
    fn read(&mut self, line: &[u8], observer: &dyn RunObserver) {
        match RecordedCommand::parse(line) {
            Some(Ok(record)) => self.records.push(record),
            Some(Err(error)) => self.unreadable_record = Some(error),
            None => self.read_message(line, observer),
        }
    }

    fn read_message(&mut self, line: &[u8], observer: &dyn RunObserver) {
        match serde_json::from_slice(line) {
            Ok(Message::CompilerArtifact(artifact)) if !artifact.target.is_custom_build() => {
                self.artifacts.push(artifact)
            }
            Ok(Message::BuildFinished(finished)) => self.is_built = finished.success,
            Err(_) if !line.trim_ascii().is_empty() && !line.starts_with(b"{\"reason\"") => {
                self.has_suite_output |= self.is_built;
                observer.cargo_output(&[line, b"\n"].concat())
            }
            _ => {}
        }
    }

    /// The stand-in prints nothing but records, and one for each suite. Anything else means that
    /// a suite went past it, whatever the cause.
    fn check_records(&mut self, announced_suites: usize) -> Result<()> {
        if let Some(error) = self.unreadable_record.take() {
            return Err(error).context("other output got mixed into the record of a suite");
        }
        ensure!(
            !self.has_suite_output && announced_suites <= self.records.len(),
            SUITE_GOT_PAST
        );
        Ok(())
    }
}

/// What cargo has shown the user.
#[derive(Default)]
struct BuildStderr {
    is_finished: bool,
    last_line_is_error: bool,
    first_error_place: Option<String>,
    announced_suites: usize,
}

impl BuildStderr {
    /// Says whether to hide the line. Cargo announces every suite at once, and we announce each
    /// when it really runs.
    fn read_and_hide(&mut self, line: &str) -> bool {
        if self.last_line_is_error
            && self.first_error_place.is_none()
            && let Some(place) = line.strip_prefix("--> ")
        {
            self.first_error_place = Some(with_slashes(place.trim_end()));
        }
        self.last_line_is_error = line.starts_with("error");
        let is_announcement =
            self.is_finished && (line.starts_with("Running ") || line.starts_with("Doc-tests "));
        // With `-v`, a `Doc-tests` line is followed by its command.
        if is_announcement && !line.starts_with("Running `") {
            self.announced_suites += 1;
        }
        self.is_finished |= line.starts_with("Finished ");
        is_announcement
    }
}
