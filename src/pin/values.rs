//! Pinning an `assert_eq!` by its `left` and `right`.

use super::Known;
use crate::manifest::Matcher;
use crate::outcome::{Failure, FailureKind};

/// Values that take more bytes than this are written as a text, which can go into a file.
const MAX_VALUES: usize = 400;

/// Whether the failure is a lone `assert_eq!` whose values say what is wrong, so that its pin need
/// not look at what was printed.
pub fn is_plain_assertion(failure: &Failure) -> bool {
    const SAY_NOTHING: [&str; 7] = [
        "true", "false", "()", "None", "Some(())", "Ok(())", "Err(())",
    ];
    let mut values = failure.left.iter().chain(&failure.right);
    is_lone_assertion(failure) && values.any(|value| !SAY_NOTHING.contains(&value.as_str()))
}

/// Whether the failure is an `assert_eq!`, and the output has no other panic.
pub fn is_lone_assertion(failure: &Failure) -> bool {
    failure.kind == FailureKind::Panic && failure.left.is_some() && failure.evidence.panics <= 1
}

/// The values of an `assert_eq!` and its author's remark, if they are short and do not vary.
pub fn matcher(samples: &[&Failure], known: &Known) -> Option<Matcher> {
    let first = samples[0];
    let lines: Vec<_> = first.message.lines().collect();
    if !is_steady(samples, &lines, known) || first.message.len() > MAX_VALUES {
        return None;
    }
    // A lone sample may not show whether the right value goes on after its first line.
    if samples.len() == 1 && first.evidence.text.lines().count() != lines.len() {
        return None;
    }
    let [heading, _left, right] = lines[..] else {
        return None;
    };
    Some(Matcher {
        left: first.left.clone(),
        right: first.right.clone(),
        contains: remark(heading, right).filter(|remark| !remark.is_empty()),
        ..Matcher::default()
    })
}

/// Whether all the samples have one message, and nothing in its `lines` is known to change.
fn is_steady(samples: &[&Failure], lines: &[&str], known: &Known) -> bool {
    if samples
        .iter()
        .any(|sample| sample.message != samples[0].message)
    {
        return false;
    }
    let open = known.open(lines, &known.fixed_temp_paths(samples));
    open.patterns.iter().all(|line| line.as_literal().is_some())
}

/// What the author added to the assertion, as `match.contains` is to have it.
fn remark(heading: &str, last_line: &str) -> Option<String> {
    match heading.split_once("` failed") {
        Some((_, "")) => None,
        Some((_, remark)) => Some(format!("failed{remark}\n")),
        // Before Rust 1.73 the remark came last.
        None => last_line
            .split_once("`: ")
            .map(|(_, remark)| remark.to_owned()),
    }
}
