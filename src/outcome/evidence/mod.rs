//! All that a failed test said, split into the message and the rest, for `match.text` and
//! `match.printed`.
//!
//! The last panic is often only a consequence: the wrong value may be in a diff that was printed
//! before it, or in another thread's panic. So nothing that the test said is dropped here, except
//! what the runtime adds: panic headers and backtraces. Backtraces go first, before anything is
//! looked for, which makes both parts the same for any `RUST_BACKTRACE`.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};

use super::panic::{self, Panic};
use super::spacing::{self, Spacing};
use crate::{limits, text};

/// Each part is in the form that [`normalize`] gives.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    /// The message, as far as the next panic or the end of the output.
    pub text: String,
    /// The rest of the output that the message is in.
    pub printed: String,
    /// Standard output, where it arrived apart from standard error, so that the order between
    /// their lines is lost.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stdout: Option<String>,
    /// How many panics the output holds.
    pub panics: usize,
    /// It came through nextest's JUnit report, which drops tabs and the other control characters.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub lacks_control_characters: bool,
    /// The whitespace that normalizing took from `text`.
    #[serde(default, skip_serializing_if = "Spacing::is_empty")]
    pub spacing: Spacing,
    /// The same of `printed` and `stdout`, for the cases that may be cut from them.
    #[serde(skip)]
    pub printed_spacing: Spacing,
    #[serde(skip)]
    pub stdout_spacing: Spacing,
    /// The message sums up a search, whose steps are the panics that the test caught before it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ends_a_search: bool,
}

/// Whether blank lines and spaces at a line's end count in `match.text`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Whitespace {
    #[default]
    Loose,
    Strict,
}

impl Evidence {
    /// For a test that ran on the named thread, and panicked or returned an error.
    pub fn of_test(thread: &str, output: &str) -> Evidence {
        let output = panic::without_backtraces(output);
        let mut split = SplitOutput::of(&output, thread);
        let message = split.take_message(thread);
        Evidence {
            ends_a_search: ends_a_search(&split.panics, thread),
            ..Evidence::new(&message, &split)
        }
    }

    /// For a failure whose message comes from the harness or the system. If a panic in the output
    /// only repeats the message, it is left out.
    pub fn beside(message: &str, output: &str) -> Evidence {
        let output = panic::without_backtraces(output);
        let mut split = SplitOutput::of(&output, "main");
        let message = panic::without_backtraces(message);
        split.remove_repetition(&message);
        Evidence::new(&message, &split)
    }

    fn new(message: &str, rest: &SplitOutput) -> Evidence {
        let (printed, printed_spacing) = limited(&rest.parts.join("\n"));
        let (text, spacing) = limited(message);
        Evidence {
            text,
            printed,
            panics: rest.panics.len(),
            spacing,
            printed_spacing,
            ..Evidence::default()
        }
    }

    /// Adds the standard output to evidence that was made from standard error.
    pub fn with_stdout(self, stdout: &str) -> Evidence {
        let Evidence {
            printed,
            printed_spacing,
            ..
        } = Evidence::beside("", stdout);
        Evidence {
            stdout: Some(printed),
            stdout_spacing: printed_spacing,
            ..self
        }
    }

    /// What `match.text` sees.
    pub fn message(&self, whitespace: Whitespace) -> Cow<'_, str> {
        if whitespace == Whitespace::Loose || self.spacing.is_empty() {
            return Cow::Borrowed(&self.text);
        }
        spacing::with_line_ends(&self.spacing.restore(&self.text, 0..self.text.len())).into()
    }

    /// For a test whose two streams arrived apart. One that runs itself in a child process prints
    /// the child's panic last, on standard output, and under capture that is its message.
    pub fn of_streams(thread: &str, stdout: &str, stderr: &str) -> Evidence {
        if panic::find(stdout)
            .iter()
            .any(|panic| panic.thread == thread)
        {
            Evidence::of_test(thread, &format!("{stderr}\n{stdout}")).with_stdout("")
        } else {
            Evidence::of_test(thread, stderr).with_stdout(stdout)
        }
    }

    /// Whether the test had a process to itself, so that this holds all that it wrote.
    pub fn is_uncaptured(&self) -> bool {
        self.stdout.is_some()
    }

    /// The lines that `match.printed` sees, of standard output and then of the rest.
    pub fn printed_lines(&self) -> Vec<&str> {
        let mut lines = self.stdout_lines();
        lines.extend(without_log_lines(&self.printed));
        lines
    }

    /// Whether those lines come from two streams, between which their order is lost.
    pub fn has_printed_on_both_streams(&self) -> bool {
        !self.stdout_lines().is_empty() && !without_log_lines(&self.printed).is_empty()
    }

    fn stdout_lines(&self) -> Vec<&str> {
        without_log_lines(self.stdout.as_deref().unwrap_or_default())
    }

    /// Whether some of it was lost to a limit, so that no pin can answer for all of it.
    pub fn is_truncated(&self) -> bool {
        [&self.text, &self.printed]
            .into_iter()
            .chain(&self.stdout)
            .any(|part| text::is_truncated(part))
    }
}

/// An output, cut at the header of each panic.
struct SplitOutput<'a> {
    /// What stands before the first panic, then each panic's message with what follows it.
    parts: Vec<String>,
    /// Without those that libtest itself raises.
    panics: Vec<Panic<'a>>,
}

impl<'a> SplitOutput<'a> {
    fn of(output: &'a str, thread: &str) -> SplitOutput<'a> {
        let mut panics = panic::find_of_test(output, thread);
        let first = panics
            .first()
            .map_or(output.len(), |first| first.span.start);
        let mut parts = vec![output[..first].to_owned()];
        for (at, panic) in panics.iter().enumerate() {
            let end = panics
                .get(at + 1)
                .map_or(output.len(), |next| next.span.start);
            let after = &output[panic.span.end..end];
            if panic.is_from_libtest() {
                let last = parts.last_mut().expect("there is a first part");
                last.push_str(after);
            } else {
                parts.push(format!("{}\n{after}", panic.message));
            }
        }
        panics.retain(|panic| !panic.is_from_libtest());
        SplitOutput { parts, panics }
    }

    /// Takes the message of the test on this thread out of the parts.
    fn take_message(&mut self, thread: &str) -> String {
        if let Some(own) = panic::last_of_test(&self.panics, thread) {
            return self.parts.remove(own + 1);
        }
        if let Some(error) = self.take_last_error() {
            return error;
        }
        if self.panics.is_empty() {
            return String::new();
        }
        // The test passed another thread's panic on with `resume_unwind`.
        self.parts.remove(self.panics.len())
    }

    fn take_last_error(&mut self) -> Option<String> {
        for (at, part) in self.parts.iter_mut().enumerate().rev() {
            // Every part but the first starts with a panic's message, which is no returned error.
            if let Some(start) = panic::error_start(part)
                && (start > 0 || at == 0)
            {
                return Some(part.split_off(start).split_off(panic::ERROR.len()));
            }
        }
        None
    }

    /// Takes the message out of the last panic that starts with it.
    fn remove_repetition(&mut self, message: &str) {
        if message.is_empty() {
            return;
        }
        let message = message.trim_end();
        let mut of_panics = self.parts.iter_mut().skip(1);
        if let Some(part) = of_panics.rfind(|part| part.starts_with(message)) {
            part.replace_range(..message.len(), "");
        }
    }
}

/// A property test catches a panic for each input that it tries, and then quotes the last of them.
fn ends_a_search(panics: &[Panic], thread: &str) -> bool {
    let own: Vec<_> = panics
        .iter()
        .filter(|panic| panic.thread == thread)
        .collect();
    let [_, .., caught, last] = own[..] else {
        return false;
    };
    let is_elsewhere = caught.file != last.file || caught.line != last.line;
    is_elsewhere && quotes(last.message, caught.message)
}

/// Whether `summary` has words of its own, and then the message of a caught panic.
fn quotes(summary: &str, caught: &str) -> bool {
    let Some(first_line) = caught.lines().next() else {
        return false;
    };
    // What follows these lines may be output, and no part of the message.
    let line_count = if caught.starts_with("assertion `left") {
        3
    } else {
        1
    };
    let mut quoted = caught.lines().take(line_count);
    !summary.starts_with(first_line) && quoted.all(|line| summary.contains(line.trim()))
}

/// Normalizes the text, and truncates it if it is over the limit.
fn limited(text: &str) -> (String, Spacing) {
    let (text, spacing) = spacing::normalize(text);
    if text.len() <= limits::EVIDENCE {
        (text, spacing)
    } else {
        (text::truncate_output(&text), Spacing::default())
    }
}

/// Drops what counts for nothing: colour, carriage returns, blank lines and spaces at a line's end.
pub fn normalize(text: &str) -> String {
    spacing::normalize(text).0
}

/// The lines, without log lines and without a frame that holds nothing else.
pub fn without_log_lines(text: &str) -> Vec<&str> {
    let mut lines = text.lines().peekable();
    let mut kept = Vec::new();
    while let Some(line) = lines.next() {
        if !is_log_line(line) {
            kept.push(line);
            continue;
        }
        while lines.next_if(|line| is_log_line(line)).is_some() {}
        // A child's output is often quoted under a heading and between two rules, which are
        // printed only if there is any output.
        if let [.., heading, rule] = kept[..]
            && heading.ends_with(':')
            && !rule.contains(char::is_alphanumeric)
            && lines.next_if_eq(&rule).is_some()
        {
            kept.truncate(kept.len() - 2);
        }
    }
    kept
}

fn is_log_line(line: &str) -> bool {
    starts_with_log_level(line) || is_of_emulator(line)
}

/// Only the levels below `ERROR` count. A bracket or a time may come before them.
fn starts_with_log_level(line: &str) -> bool {
    const LEVELS: [&str; 4] = ["TRACE", "DEBUG", "INFO", "WARN"];
    static LOG_LINE: LazyLock<Regex> = LazyLock::new(|| {
        let time = r"\[?\s*[0-9]+[-:./][0-9][-0-9:.,/+TZ]*s?\]?\s*";
        text::regex(&format!(
            r"^\s*(?:{time}){{0,2}}\[?\s*(?:TRACE|DEBUG|INFO|WARN|WARNING)(?-u:\b)"
        ))
    });
    LEVELS.iter().any(|level| line.contains(level)) && LOG_LINE.is_match(line)
}

fn is_of_emulator(line: &str) -> bool {
    [
        "qemu: uncaught target signal ",
        "wine: Unhandled ",
        "wine client error:",
    ]
    .iter()
    .any(|start| line.starts_with(start))
}

#[cfg(test)]
mod tests;
