//! Running one test in a process of its own.

use anyhow::Result;

use super::abnormal_exit;
use super::attempt::Attempt;
use super::launch::{Launch, Wanted};
use super::launcher::Launcher;
use super::watch::Visibility;
use crate::input::event::Totals;
use crate::input::stream::HarnessKind;
use crate::outcome::{Evidence, Outcome, TestResult, extract};
use crate::process::{self, Pipe};
use crate::run::job::{Capture, Observed, Streams};

/// The test's output is shown as it comes, if the user asked for that.
pub fn run(launcher: &Launcher, launch: Launch, name: &str) -> Result<Observed> {
    let visibility = if is_shown(launcher, launch) {
        Visibility::Output
    } else {
        Visibility::Hidden
    };
    let attempt = launcher.run(Wanted::Named(&[name]), launch.with_visibility(visibility))?;
    observed(launcher, launch, name, attempt)
}

/// As [`run`], beside other processes. The test's output is shown at its end, in one piece.
pub fn run_beside_others(launcher: &Launcher, launch: Launch, name: &str) -> Result<Observed> {
    let hidden = launch.with_visibility(Visibility::Hidden);
    let attempt = launcher.run(Wanted::Named(&[name]), hidden)?;
    if is_shown(launcher, launch) {
        let Streams { stdout, stderr } = &attempt.streams;
        launcher.progress.whole_output(Pipe::Stdout, stdout);
        launcher.progress.whole_output(Pipe::Stderr, stderr);
    }
    observed(launcher, launch, name, attempt)
}

fn is_shown(launcher: &Launcher, launch: Launch) -> bool {
    launch.visibility == Visibility::Live && launcher.command.shows_output()
}

fn observed(launcher: &Launcher, launch: Launch, name: &str, attempt: Attempt) -> Result<Observed> {
    let reported = attempt.results.iter().find(|result| *result.name == *name);
    let Some(mut result) = reported.cloned() else {
        let mut outcome = without_result(name, &attempt);
        launcher.recognize_abort(&mut outcome)?;
        return Ok(Observed::of(vec![TestResult::new(name, outcome)]));
    };
    let mut observed = Observed::default();
    if !attempt.is_clean() && !process::interrupted() {
        let description = abnormal_exit::describe(&attempt, Totals::of(&attempt.results));
        observed.add_unexplained(format!("with `{name}` alone, {description}"));
    }
    let test_owns_streams = launcher.kind == HarnessKind::Mimic || launcher.can_turn_capture_off();
    if launch.capture == Capture::Off && test_owns_streams {
        let Streams { stdout, stderr } = &attempt.streams;
        let outcome = with_streams(launcher, name, result.outcome, &attempt.streams);
        result.outcome = launcher
            .options
            .case_rules
            .with_output(name, outcome, stdout, stderr);
    } else {
        observed.uncaptured = attempt.streams;
    }
    observed.results.push(result);
    Ok(observed)
}

/// Adds what the test wrote to what its harness says of it.
fn with_streams(launcher: &Launcher, name: &str, outcome: Outcome, streams: &Streams) -> Outcome {
    let Streams { stdout, stderr } = streams;
    match outcome {
        Outcome::Passed => launcher.options.check_streams(name, streams),
        Outcome::Failed(failure) if failure.is_silent() => {
            extract::from_streams(name, stdout, stderr).into()
        }
        // The harness has only a `should_panic` complaint, or a message of its own.
        Outcome::Failed(mut failure)
            if failure.output.is_empty() || launcher.kind == HarnessKind::Mimic =>
        {
            failure.evidence = Evidence::beside(&failure.evidence.text, stderr);
            failure.with_streams(stdout, stderr).into()
        }
        other => other,
    }
}

/// The outcome of a test for which its harness gave none. The test gets the crash or the timeout
/// only if the process ended while it ran.
fn without_result(name: &str, attempt: &Attempt) -> Outcome {
    let has_started = attempt.running.iter().any(|running| running == name)
        || attempt.overdue.as_deref() == Some(name)
        || (attempt.has_started && attempt.hides_running_tests);
    let ended_the_process = match &attempt.overdue {
        Some(overdue) => overdue == name,
        None => attempt.has_timed_out() || attempt.totals.is_none(),
    };
    if has_started && ended_the_process && !process::interrupted() {
        let Streams { stdout, stderr } = &attempt.streams;
        extract::from_early_end(&attempt.end, stdout, stderr).into()
    } else {
        Outcome::Lost
    }
}
