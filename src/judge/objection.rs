//! Why an entry does not accept a failure.

use std::fmt;

use crate::manifest::MatchKey;

#[derive(Clone, Debug, PartialEq)]
pub enum Objection {
    Key(MatchKey),
    /// The pin holds only if the message runs on to the end of the output, which nothing shows.
    UnknownMessageEnd,
    /// The `match.command` said no, in these words.
    Command(String),
    /// The `match.command` could not be started, or was stopped.
    NoAnswer(String),
}

/// The end of the words for [`Objection::Key`], by which a report tells that a diff repeats them.
pub const KEY_DOES_NOT_HOLD: &str = "` does not hold";

impl Objection {
    /// Whether the pin was shown not to hold, and not only left in doubt.
    pub fn is_proven(&self) -> bool {
        matches!(self, Objection::Key(_) | Objection::Command(_))
    }
}

impl fmt::Display for Objection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Objection::Key(key) => write!(f, "`{key}{KEY_DOES_NOT_HOLD}"),
            Objection::UnknownMessageEnd => f.write_str(
                "nothing shows where the message ends, so what the pin finds may have been printed \
                 after it,\nas by a destructor; run the tests with RUST_BACKTRACE=1, \
                 or use `match.text`",
            ),
            Objection::Command(words) | Objection::NoAnswer(words) => f.write_str(words),
        }
    }
}
