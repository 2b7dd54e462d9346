//! What rustdoc says of a doctest that failed.

use super::last_failure::final_failure;
use super::process::crash;
use crate::outcome::panic::NON_ZERO;
use crate::outcome::{End, Failure, FailureKind};
use crate::text;

/// What rustdoc says before the status of a doctest's process.
const EXECUTABLE_FAILED: &str = "Test executable failed (";
const EXIT_AFTER_PANIC: End = End::Exited(101);
const EXIT_AFTER_ERROR: End = End::Exited(1);

pub fn from_rustdoc(output: &str) -> Failure {
    if let Some(executable) = FailedExecutable::parse(output) {
        return Failure {
            output: text::truncate_output(output),
            end_is_unknown: false,
            ..executable.failure()
        };
    }
    if let Some(at) = output.find("Test executable succeeded, but") {
        return Failure::new(FailureKind::ShouldPanic, output[at..].trim_end(), output);
    }
    if output.starts_with("Couldn't run the test") {
        return crash(&End::Reported("could not start".into()), "", output);
    }
    // A doctest with `test_harness`, or another harness's test with a doctest's name.
    final_failure("main", output)
        .unwrap_or_else(|| Failure::new(FailureKind::Compile, &compile_errors(output), output))
}

/// Without capture, a doctest's own output comes before what rustdoc says of it. This moves it to
/// where it stands under capture.
pub fn as_if_captured(output: &str) -> Option<String> {
    let (own, report) = output.split_at(output.rfind(EXECUTABLE_FAILED)?);
    Some(format!("{}\n\nstderr:\n{own}", report.trim_end()))
}

/// A doctest that was built and started, as rustdoc reports it.
struct FailedExecutable<'a> {
    end: End,
    stdout: &'a str,
    stderr: &'a str,
}

impl FailedExecutable<'_> {
    fn parse(output: &str) -> Option<FailedExecutable<'_>> {
        let (_, report) = output.split_once(EXECUTABLE_FAILED)?;
        let (status, streams) = report.split_once('\n').unwrap_or((report, ""));
        let end = End::parse(status.strip_suffix(").")?);
        let (stdout, stderr) = streams.split_once("\nstderr:\n").unwrap_or((streams, ""));
        let stdout = stdout
            .trim_start_matches('\n')
            .strip_prefix("stdout:\n")
            .unwrap_or(stdout);
        let stderr = stderr
            .split(&format!("Error: \"{NON_ZERO}"))
            .next()
            .unwrap_or_default();
        Some(FailedExecutable {
            end,
            stdout,
            stderr,
        })
    }

    fn failure(&self) -> Failure {
        match final_failure("main", self.stderr) {
            Some(failure) if self.has_status_of(failure.kind) => {
                failure.with_streams(self.stdout, self.stderr)
            }
            _ => crash(&self.end, self.stdout, self.stderr),
        }
    }

    fn has_status_of(&self, kind: FailureKind) -> bool {
        match kind {
            FailureKind::Panic => self.end == EXIT_AFTER_PANIC,
            _ => self.end == EXIT_AFTER_ERROR,
        }
    }
}

/// The compiler's errors, without its warnings and its closing remarks.
fn compile_errors(output: &str) -> String {
    let paragraphs: Vec<_> = output
        .split("\n\n")
        .filter(|paragraph| !is_remark(paragraph))
        .collect();
    let mut errors = paragraphs.join("\n\n");
    if let Some(at) = output.find("Some expected error codes")
        && !errors.contains(&output[at..])
    {
        errors = format!("{errors}\n{}", &output[at..]);
    }
    errors
        .trim_end_matches("Couldn't compile the test.")
        .trim()
        .to_owned()
}

fn is_remark(paragraph: &str) -> bool {
    const STARTS: [&str; 4] = [
        "error: aborting due",
        "For more information",
        "Some errors have",
        "warning",
    ];
    let paragraph = paragraph.trim_start();
    STARTS.iter().any(|start| paragraph.starts_with(start))
}
