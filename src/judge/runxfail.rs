//! `--runxfail`, which judges listed tests as if they had no entry.

use crate::manifest::Entry;

/// The tests whose entries are set aside.
#[derive(Clone, Copy, PartialEq)]
pub enum Runxfail<'m> {
    Off,
    All,
    /// Those whose name or label contains this text.
    Containing(&'m str),
}

impl<'m> Runxfail<'m> {
    /// The flag's value is empty if it was given without a text.
    pub fn from_flag(value: Option<&'m str>) -> Runxfail<'m> {
        match value {
            None => Runxfail::Off,
            Some("") => Runxfail::All,
            Some(text) => Runxfail::Containing(text),
        }
    }

    /// Whether the test of this name is judged without the entry.
    pub fn sets_aside(self, entry: &Entry, name: &str) -> bool {
        match self {
            Runxfail::Off => false,
            Runxfail::All => true,
            Runxfail::Containing(text) => {
                let label = entry.about.label.as_ref();
                name.contains(text) || label.is_some_and(|label| label.contains(text))
            }
        }
    }
}
