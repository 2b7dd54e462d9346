//! How a process ended.

use std::fmt;
use std::time::Duration;

const BAD_POINTER_SIGNAL: i32 = 11;
const BAD_POINTER_ON_WINDOWS: i32 = 0xc000_0005_u32.cast_signed();

// The statuses that Linux, macOS and Windows give to each kind of crash.
const STACK_OVERFLOW: &[&str] = &["signal: 6 (SIGABRT)", "exit status: 0xc00000fd"];
const ABORT: &[&str] = &["signal: 6 (SIGABRT)", "exit status: 0xc0000409"];
const BAD_POINTER: &[&str] = &[
    "signal: 11 (SIGSEGV)",
    "signal: 10 (SIGBUS)",
    "exit status: 0xc0000005",
];
const ILLEGAL_INSTRUCTION: &[&str] = &["signal: 4 (SIGILL)", "exit status: 0xc000001d"];

#[derive(Clone, Debug, PartialEq)]
pub enum End {
    /// On Windows, an exception is an exit code too.
    Exited(i32),
    /// The name goes with the number, since the systems number their signals differently.
    Signalled { number: i32, name: Option<String> },
    /// We ended it at this limit.
    TimedOut(Duration),
    /// Another tool saw it end, and has only these words for that.
    Reported(String),
}

impl End {
    /// Reads a status that another program printed, such as `signal: 6 (SIGABRT)`.
    pub fn parse(status: &str) -> End {
        let status = status.trim_end_matches(" (core dumped)");
        let parsed = match status.split_once(": ") {
            Some(("exit status" | "exit code", code)) => exit_code(code).map(End::Exited),
            Some(("signal", signal)) => signalled(signal),
            _ => None,
        };
        parsed.unwrap_or_else(|| End::Reported(status.to_owned()))
    }

    pub fn is_success(&self) -> bool {
        *self == End::Exited(0)
    }

    /// Whether the process chose to end. An exception on Windows has its top bit set.
    pub fn is_own_exit(&self) -> bool {
        matches!(self, End::Exited(0..))
    }

    /// Whether a panic that can only abort may end a process so.
    pub fn may_follow_from_panic(&self) -> bool {
        !matches!(
            self,
            End::Exited(0 | BAD_POINTER_ON_WINDOWS)
                | End::Signalled {
                    number: BAD_POINTER_SIGNAL,
                    ..
                }
                | End::TimedOut(_)
        )
    }

    /// How the other systems report the same crash. The status of an abort does not say whether
    /// the stack overflowed, so that is read from what the process `printed`.
    pub fn on_other_systems(&self, printed: &str) -> Vec<&'static str> {
        let abort = if printed.contains(" has overflowed its stack") {
            STACK_OVERFLOW
        } else {
            ABORT
        };
        let own = self.to_string();
        for statuses in [abort, BAD_POINTER, ILLEGAL_INSTRUCTION] {
            if statuses.contains(&own.as_str()) {
                return statuses
                    .iter()
                    .copied()
                    .filter(|status| *status != own)
                    .collect();
            }
        }
        Vec::new()
    }

    /// Whether two processes ended in the same way. Any hang is like any other.
    pub fn is_like(&self, other: &End) -> bool {
        self == other || matches!((self, other), (End::TimedOut(_), End::TimedOut(_)))
    }
}

fn exit_code(code: &str) -> Option<i32> {
    match code.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(u32::cast_signed),
        None => code.parse().ok(),
    }
}

fn signalled(signal: &str) -> Option<End> {
    let (number, name) = match signal.split_once(" (") {
        Some((number, name)) => (number, Some(name.strip_suffix(')')?.to_owned())),
        None => (signal, None),
    };
    Some(End::Signalled {
        number: number.parse().ok()?,
        name,
    })
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            End::Exited(code @ 0..) => write!(f, "exit status: {code}"),
            End::Exited(code) => write!(f, "exit status: {code:#x}"),
            End::Signalled {
                number,
                name: Some(name),
            } => write!(f, "signal: {number} ({name})"),
            End::Signalled { number, name: None } => write!(f, "signal: {number}"),
            End::TimedOut(limit) => write!(f, "timed out after {limit:?}"),
            End::Reported(words) => f.write_str(words),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_printed_status_reads_as_it_was_written() {
        let statuses = [
            "exit status: 3",
            "exit status: 0xc0000409",
            "signal: 6 (SIGABRT)",
            "signal: 11",
        ];
        for status in statuses {
            let end = End::parse(status);
            assert!(!matches!(end, End::Reported(_)), "{status}");
            assert_eq!(end.to_string(), status);
        }
        assert_eq!(End::parse("exit code: 3"), End::Exited(3));
        assert_eq!(
            End::parse("signal: 6 (SIGABRT) (core dumped)").to_string(),
            "signal: 6 (SIGABRT)"
        );
    }
}
