//! Exit codes, and the errors that choose one.

use std::fmt;

/// Ordered so that the greater of two wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    AsExpected,
    Unexpected,
    Incomplete,
    Usage,
    Interrupted,
}

impl Exit {
    pub fn code(self) -> u8 {
        match self {
            Exit::AsExpected => 0,
            Exit::Usage => 2,
            Exit::Unexpected => 100,
            Exit::Incomplete => 101,
            Exit::Interrupted => 130,
        }
    }
}

/// A bad flag or an unusable manifest. Any other error means that there is no complete answer.
#[derive(Debug)]
pub struct UsageError(pub String);

impl fmt::Display for UsageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UsageError {}

/// An error that ends the command with exit code 2.
pub fn usage_error(message: impl Into<String>) -> anyhow::Error {
    UsageError(message.into()).into()
}
