//! What the caller tells `bless` and `prune`, beyond the results.

use std::collections::BTreeSet;

use super::choices::Choices;
use super::edit::BugRef;
use super::merge::Rivals;
use super::side_files::SideFolders;
use crate::manifest::{GivenConditions, Manifest};
use crate::pin::Known;

/// What `bless` needs beyond the results.
pub struct Bless<'a> {
    /// Pins that hold are written anew too.
    pub repin: bool,
    pub known: &'a Known<'a>,
}

/// What an edit needs beyond the results.
pub struct Request<'a> {
    /// `None` for `prune`.
    pub bless: Option<&'a Bless<'a>>,
    pub choices: &'a Choices,
    pub when: &'a GivenConditions,
    pub on_disk: &'a SideFolders,
    pub rivals: &'a [Rivals],
}

/// What is the same in every pass.
pub(super) struct Context<'a> {
    pub rivals: &'a [Rivals],
    pub choices: &'a Choices,
    pub when: &'a GivenConditions,
    /// The bugs that had no entry before the first pass.
    pub unused_bugs: BTreeSet<BugRef>,
}

impl<'a> Context<'a> {
    /// `manifest` is the one before any edit.
    pub fn new(request: &Request<'a>, manifest: &Manifest) -> Context<'a> {
        Context {
            rivals: request.rivals,
            choices: request.choices,
            when: request.when,
            unused_bugs: manifest.unused_bugs().into_iter().map(BugRef::of).collect(),
        }
    }
}
