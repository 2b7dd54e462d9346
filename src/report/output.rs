//! A failed test's output, without what a report shows elsewhere.

use std::collections::HashMap;

use crate::outcome::Failure;
use crate::outcome::name::with_slashes;
use crate::outcome::panic::ERROR;

/// Without the message, the header of its panic and the runtime's note on backtraces.
pub fn without_message(failure: &Failure) -> String {
    let mut unseen: HashMap<&str, usize> = HashMap::new();
    for line in failure.message.lines().map(str::trim_end) {
        *unseen.entry(line).or_default() += usize::from(!line.is_empty());
    }
    let mut kept = Vec::new();
    let mut is_above_message = false;
    // The message is the last thing that a test says, so the search starts from the end.
    for line in failure.output.lines().rev().map(str::trim_end) {
        if take(&mut unseen, line) || line.starts_with("note: run with `RUST_BACKTRACE=1`") {
            is_above_message = true;
        } else if !(is_above_message && (line.is_empty() || is_header(line, failure))) {
            is_above_message = false;
            kept.push(line);
        }
    }
    kept.reverse();
    kept.join("\n")
}

/// Whether the line is one of the message that is still to be found, which then counts as found.
fn take(unseen: &mut HashMap<&str, usize>, line: &str) -> bool {
    let value = line.strip_prefix(ERROR).unwrap_or(line);
    let unquoted = value
        .strip_prefix('"')
        .and_then(|it| it.strip_suffix('"'))
        .unwrap_or(value);
    let forms = [
        line,
        value,
        unquoted,
        unquoted.trim_start_matches("test panicked: "),
    ];
    for form in forms {
        if let Some(count @ 1..) = unseen.get_mut(form) {
            *count -= 1;
            return true;
        }
    }
    false
}

fn is_header(line: &str, failure: &Failure) -> bool {
    let place = failure.file.as_ref().zip(failure.line);
    line.starts_with("thread '")
        && place.is_some_and(|(file, at)| {
            with_slashes(line).contains(&with_slashes(&format!(" panicked at {file}:{at}:")))
        })
}
