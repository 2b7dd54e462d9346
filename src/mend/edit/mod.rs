//! Changes to a manifest as splices of its text, so that every other byte stays.

mod adding;
mod bugs;
mod changing;
pub mod comments;
mod edits;
mod file;
mod keys;
mod new_entry;
mod splices;
mod text_edits;

pub use bugs::{BugEdit, BugRef};
pub use edits::Edits;
pub use file::File;
pub use keys::{EntryKeys, KeyChanges, render};
pub use new_entry::{EntryValue, NewEntry, TestSelector};
pub use text_edits::TextEdits;

use crate::manifest::{Entry, Manifest};

/// Applies [`Edits`] to the text of the manifests.
pub struct Editor<'m> {
    manifest: &'m Manifest,
    pub files: Vec<File<'m>>,
}

impl<'m> Editor<'m> {
    pub fn new(manifest: &'m Manifest) -> Editor<'m> {
        let files = manifest
            .sources
            .iter()
            .map(|source| File::parse(&source.text))
            .collect();
        Editor { manifest, files }
    }

    /// An entry's keys but `test`, to make a copy from.
    pub fn keys(&self, entry: &Entry) -> EntryKeys {
        self.files[entry.source].keys(entry)
    }

    /// Whether `[tests]` in that file can take a line for this name.
    pub fn can_add_line(&self, source: usize, name: &str) -> bool {
        self.files[source].can_add_line(name)
    }

    /// The new text of each source.
    pub fn apply(&self, edits: &Edits) -> Vec<String> {
        splices::apply(self.manifest, &self.files, edits)
    }
}
