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
    /// What `text` has lost.
    #[serde(default, skip_serializing_if = "Spacing::is_empty")]
    pub spacing: Spacing,
    /// What `printed` and `stdout` have lost, for the cases that may be cut from them.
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
        let (mut parts, panics) = split(&output, thread);
        let on = |thread: &str| panics.iter().rposition(|panic| panic.thread == thread);
        let error = parts.iter().enumerate().rev().find_map(|(at, part)| {
            let start = panic::error_start(part)?;
            (start > 0 || at == 0).then_some((at, start))
        });
        let message = match (on(thread).or_else(|| on("main")), error) {
            (Some(own), _) => parts.remove(own + 1),
            (None, Some((at, start))) => parts[at].split_off(start).split_off(panic::ERROR.len()),
            (None, None) if panics.is_empty() => String::new(),
            // The test passed another thread's panic on with `resume_unwind`.
            (None, None) => parts.remove(panics.len()),
        };
        Evidence {
            ends_a_search: ends_a_search(&panics, thread),
            ..Evidence::new(&message, &parts, panics.len())
        }
    }

    /// For a failure whose message comes from the harness or the system. If a panic in the output
    /// only repeats the message, it is left out.
    pub fn beside(message: &str, output: &str) -> Evidence {
        let output = panic::without_backtraces(output);
        let (mut parts, panics) = split(&output, "main");
        let message = panic::without_backtraces(message);
        let repeats =
            |part: &&mut String| !message.is_empty() && part.starts_with(message.trim_end());
        if let Some(part) = parts.iter_mut().skip(1).rfind(repeats) {
            part.replace_range(..message.trim_end().len(), "");
        }
        Evidence::new(&message, &parts, panics.len())
    }

    fn new(message: &str, printed: &[String], panics: usize) -> Evidence {
        let (printed, printed_spacing) = limited(&printed.join("\n"));
        let (text, spacing) = limited(message);
        Evidence {
            text,
            printed,
            panics,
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
    pub fn printed_lines(&self) -> [Vec<&str>; 2] {
        [self.stdout.as_deref().unwrap_or_default(), &self.printed].map(without_log_lines)
    }

    /// Whether some of it was lost to a limit, so that no pin can answer for all of it.
    pub fn is_truncated(&self) -> bool {
        [&self.text, &self.printed]
            .into_iter()
            .chain(&self.stdout)
            .any(|part| text::is_truncated(part))
    }
}

/// What stands before the first panic, then each panic's message with what follows it.
fn split<'a>(output: &'a str, thread: &str) -> (Vec<String>, Vec<Panic<'a>>) {
    let mut panics = panic::find_of_test(output, thread);
    let start = |at: usize| {
        panics
            .get(at)
            .map_or(output.len(), |panic| panic.span.start)
    };
    let mut parts = vec![output[..start(0)].to_owned()];
    for (at, panic) in panics.iter().enumerate() {
        let after = &output[panic.span.end..start(at + 1)];
        match panic.is_from_libtest() {
            true => parts
                .last_mut()
                .expect("there is a first part")
                .push_str(after),
            false => parts.push(format!("{}\n{after}", panic.message)),
        }
    }
    panics.retain(|panic| !panic.is_from_libtest());
    (parts, panics)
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
    // What follows these lines may be output, and no part of the message.
    let lines = if caught.message.starts_with("assertion `left") {
        3
    } else {
        1
    };
    let mut quoted = caught.message.lines().take(lines).map(str::trim);
    (caught.file, caught.line) != (last.file, last.line)
        && !caught.message.is_empty()
        && !last
            .message
            .starts_with(caught.message.lines().next().unwrap_or_default())
        && quoted.all(|line| last.message.contains(line))
}

fn limited(text: &str) -> (String, Spacing) {
    let (text, spacing) = spacing::normalize(text);
    if text.len() <= limits::EVIDENCE {
        (text, spacing)
    } else {
        (text::truncate_output(&text), Spacing::default())
    }
}

/// Without what counts for nothing: colour, carriage returns, blank lines and spaces at a line's end.
pub fn normalize(text: &str) -> String {
    spacing::normalize(text).0
}

/// The lines, but for those that start with a log level below `ERROR`, perhaps after a bracket or a
/// time, for a frame around nothing else, and for an emulator's own.
pub fn without_log_lines(text: &str) -> Vec<&str> {
    static LOG_LINE: LazyLock<Regex> = LazyLock::new(|| {
        let time = r"\[?\s*[0-9]+[-:./][0-9][-0-9:.,/+TZ]*s?\]?\s*";
        text::regex(&format!(
            r"^\s*(?:{time}){{0,2}}\[?\s*(?:TRACE|DEBUG|INFO|WARN|WARNING)(?-u:\b)"
        ))
    });
    let has_level = |line: &str| {
        ["TRACE", "DEBUG", "INFO", "WARN"]
            .iter()
            .any(|level| line.contains(level))
    };
    let is_log = |line: &&str| (has_level(line) && LOG_LINE.is_match(line)) || is_of_emulator(line);
    let (mut lines, mut kept) = (text.lines().peekable(), Vec::new());
    while let Some(line) = lines.next() {
        if !is_log(&line) {
            kept.push(line);
            continue;
        }
        while lines.next_if(is_log).is_some() {}
        // A child's output is often quoted between two rules, under a heading, only if there is any.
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
mod tests {
    use super::*;

    const BACKTRACES: [&str; 3] = [
        "",
        "note: run with `RUST_BACKTRACE=1` environment variable to display a backtrace\n",
        "stack backtrace:\n   0: f\n             at a.rs:1:1\nnote: Some details are omitted, run with `RUST_BACKTRACE=full` for a verbose backtrace.\n",
    ];

    #[test]
    fn both_parts_are_the_same_for_any_backtrace_setting() {
        for (output, text, printed) in [
            ("diff\n<t>boom\n$dropped\n", "boom\ndropped", "diff"),
            (
                "<w>cause\n$<t>effect\n$<w>later\n$",
                "effect",
                "cause\nlater",
            ),
            (
                "<t>caught\n$<t>failed\nError: inner\n$",
                "failed\nError: inner",
                "caught",
            ),
            (
                "<w>cause\n$Error: \n   0: closed\n",
                "   0: closed",
                "cause",
            ),
            (
                "Error: E(Backtrace [{ fn: \"f\", line: 1 }, { fn: \"g\" }], 7)",
                "E(<disabled>, 7)",
                "",
            ),
            ("<w>relayed\n$", "relayed", ""),
            ("\x1b[1msilent\x1b[0m  \r\n\n", "", "silent"),
        ] {
            for backtrace in BACKTRACES {
                let header = |thread| format!("\nthread '{thread}' (7) panicked at a.rs:1:2:\n");
                let output = output
                    .replace("<t>", &header("t"))
                    .replace("<w>", &header("w"));
                let evidence = Evidence::of_test("t", &output.replace('$', backtrace));
                assert_eq!(
                    (&*evidence.text, &*evidence.printed),
                    (text, printed),
                    "{output}"
                );
            }
        }
    }

    #[test]
    fn only_a_level_at_the_start_makes_a_log_line() {
        let logs = "INFO a\n[DEBUG b] c\n[2026-01-02T03:04:05Z WARN  d] e\n2026-01-02 03:04:05,6 [TRACE] f\n   0.01s  INFO g";
        assert_eq!(without_log_lines(logs), [""; 0]);
        assert_eq!(
            without_log_lines("a\nout:\n--\nINFO b\nINFO c\n--\nd"),
            ["a", "d"]
        );
        assert_eq!(
            without_log_lines("out:\n--\nINFO b\nc\n--"),
            ["out:", "--", "c", "--"]
        );
        let others = "ERROR a\nINFORMATION\n7 INFO\ngot INFO\n+INFO";
        assert_eq!(without_log_lines(others).join("\n"), others);
    }
}
