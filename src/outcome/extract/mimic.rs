//! The failures that libtest-mimic reports.

use super::last_failure::with_operands;
use crate::outcome::{Evidence, Failure, FailureKind, panic};
use crate::text;

/// What libtest-mimic puts before the message of a panic.
const PANICKED: &str = "test panicked";

/// libtest-mimic reports `Error: "message"` for errors and panics alike.
pub fn from_mimic(output: &str) -> Failure {
    let output = text::strip_ansi(output);
    let message = mimic_message(&output).unwrap_or(&output);
    from_mimic_message(message, &output, "")
}

/// `printed` is what the test itself wrote, as far as that is known.
pub fn from_mimic_message(message: &str, output: &str, printed: &str) -> Failure {
    let message = panic::without_error_backtraces(message);
    let mut message = message.trim_end();
    let failure = if let Some(rest) = message.strip_prefix(PANICKED) {
        message = rest.trim_start_matches(": ");
        with_operands(message, output)
    } else {
        Failure::new(FailureKind::Error, message, output)
    };
    Failure {
        evidence: Evidence::beside(message, printed),
        ..failure
    }
}

/// `None` unless the output is libtest-mimic's report of a panic.
pub fn from_mimic_panic(output: &str) -> Option<Failure> {
    let message = mimic_message(output).filter(|message| message.starts_with(PANICKED))?;
    Some(from_mimic_message(message, output, ""))
}

fn mimic_message(output: &str) -> Option<&str> {
    output
        .strip_prefix("Error: \"")?
        .trim_end()
        .strip_suffix('"')
}
