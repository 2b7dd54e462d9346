//! The failure that ended a test.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{End, Evidence};
use crate::text;

/// How a test failed, as `match.kind` names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FailureKind {
    Panic,
    Error,
    ShouldPanic,
    Compile,
    Crash,
    Timeout,
    Forbidden,
    /// The input cannot tell a crash from an ordinary failure.
    #[default]
    Unknown,
}

impl fmt::Display for FailureKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl FailureKind {
    /// The kinds that a manifest can name.
    pub const NAMED: [FailureKind; 7] = {
        use FailureKind::*;
        [
            Panic,
            Error,
            ShouldPanic,
            Compile,
            Crash,
            Timeout,
            Forbidden,
        ]
    };

    pub fn as_str(self) -> &'static str {
        match self {
            FailureKind::Panic => "panic",
            FailureKind::Error => "error",
            FailureKind::ShouldPanic => "should-panic",
            FailureKind::Compile => "compile",
            FailureKind::Crash => "crash",
            FailureKind::Timeout => "timeout",
            FailureKind::Forbidden => "forbidden",
            FailureKind::Unknown => "unknown",
        }
    }

    /// Whether an entry can excuse it without naming a kind.
    pub fn is_ordinary(self) -> bool {
        !matches!(
            self,
            FailureKind::Crash | FailureKind::Timeout | FailureKind::Unknown
        )
    }
}

/// What matchers see of a failed test.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub kind: FailureKind,
    pub message: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub left: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub right: Option<String>,
    #[serde(default)]
    pub output: String,
    /// The `[[forbid]]` rule that made this a failure.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    /// What `match.text` and `match.printed` see. It is made before `output` is truncated.
    #[serde(default)]
    pub evidence: Evidence,
    /// Where a panic can only abort, the same failure for an entry that expects a crash.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub as_crash: Option<Box<Failure>>,
    /// For a crash or a timeout, how the process ended. A saved report has only the message.
    #[serde(skip)]
    pub end: Option<End>,
    /// For a crash that followed a panic, that panic.
    #[serde(skip)]
    pub as_panic: Option<Box<Failure>>,
    /// The output does not show where the message ends, as without a backtrace after it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub end_is_unknown: bool,
}

impl Failure {
    pub fn new(kind: FailureKind, message: &str, output: &str) -> Failure {
        Failure {
            kind,
            message: text::truncate_output(message),
            output: text::truncate_output(output),
            evidence: Evidence::beside(message, ""),
            ..Failure::default()
        }
    }

    /// A failure that the system or we ourselves report, of a test that wrote these two streams.
    pub fn of_process(kind: FailureKind, message: &str, stdout: &str, stderr: &str) -> Failure {
        let evidence = Evidence::beside(message, stderr).with_stdout(stdout);
        let output = format!("{stdout}{stderr}");
        Failure {
            evidence,
            ..Failure::new(kind, message, &text::strip_ansi(&output))
        }
    }

    pub fn timeout(limit: Duration, stdout: &str, stderr: &str) -> Failure {
        let end = End::TimedOut(limit);
        let failure = Failure::of_process(FailureKind::Timeout, &end.to_string(), stdout, stderr);
        Failure {
            end: Some(end),
            ..failure
        }
    }

    pub fn takes_its_process_down(&self) -> bool {
        !self.kind.is_ordinary() || self.as_crash.is_some()
    }

    /// Whether the test took its process down, in this way.
    pub fn ended_as(&self, end: &End) -> bool {
        let crash = self.as_crash.as_deref().unwrap_or(self);
        crash.end.as_ref().is_some_and(|own| own.is_like(end))
    }

    /// For a crash, the same one with each status that another system would give it.
    pub fn on_other_systems(&self) -> Vec<Failure> {
        if self.kind != FailureKind::Crash {
            return Vec::new();
        }
        let statuses = End::parse(&self.evidence.text).on_other_systems(&self.evidence.printed);
        statuses
            .into_iter()
            .map(|status| self.with_status(status))
            .collect()
    }

    /// The text of a crash's evidence is its status.
    fn with_status(&self, status: &str) -> Failure {
        let mut crash = self.clone();
        crash.message = self.message.replacen(&self.evidence.text, status, 1);
        crash.evidence.text = status.to_owned();
        crash
    }

    /// Adds the standard output to a failure that was found in standard error.
    pub fn with_streams(self, stdout: &str, stderr: &str) -> Failure {
        let output = text::truncate_output(&text::strip_ansi(&format!("{stdout}{stderr}")));
        Failure {
            output,
            evidence: self.evidence.with_stdout(stdout),
            ..self
        }
    }

    /// Where a panic can only abort, makes the panic the failure, as it would be anywhere else.
    pub fn take_as_panic(&mut self) {
        if let Some(panic) = self.as_panic.take() {
            let crash = std::mem::take(self);
            *self = Failure {
                output: crash.output.clone(),
                as_crash: Some(Box::new(crash)),
                ..*panic
            };
        }
    }

    /// Whether the harness said nothing but that the test failed.
    pub fn is_silent(&self) -> bool {
        self.kind == FailureKind::Error && self.output.is_empty()
    }

    /// Such as `panic at src/lib.rs:24`.
    pub fn summary(&self) -> String {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => format!("{} at {file}:{line}", self.kind),
            _ => self.kind.to_string(),
        }
    }
}
