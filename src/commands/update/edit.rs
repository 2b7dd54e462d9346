//! Checking an edit, and showing it.

use anyhow::{Result, ensure};

use crate::manifest::ManifestFile;
use crate::mend::Mended;
use crate::project::{ManifestToEdit, Project};
use crate::report::diff;
use crate::terminal::Terminal;
use crate::text;

pub struct Edit<'a> {
    pub project: &'a Project,
    pub before: &'a ManifestToEdit,
    pub after: &'a Mended,
}

impl Edit<'_> {
    fn changed_manifests(&self) -> impl Iterator<Item = (&ManifestFile, &ManifestFile)> {
        self.before
            .on_disk
            .iter()
            .zip(&self.after.sources)
            .filter(|(old, new)| old.text != new.text)
    }

    pub fn has_changes(&self) -> bool {
        self.describe().is_some()
    }

    /// The files that it changes, in a few words. `None` if there is none.
    pub fn describe(&self) -> Option<String> {
        let manifests = self
            .changed_manifests()
            .map(|(_, new)| text::escape_line(&new.name).into_owned());
        let mut names: Vec<_> = manifests.collect();
        if let count @ 1.. = self.after.written.len() + self.after.removed.len() {
            names.push(text::pluralize(count, "side file", "side files"));
        }
        (!names.is_empty()).then(|| names.join(", "))
    }

    /// A merge may name a side file that it has removed, which only a run of its test can mend.
    pub fn check_side_files(&self) -> Result<()> {
        for path in &self.after.used {
            ensure!(
                !self.before.missing_files.contains(path) || self.after.written.contains_key(path),
                "the merge removed {}, which an entry still names; run `cargo xfail bless` with \
                 its test. Nothing was written",
                self.project.display(path)
            );
        }
        Ok(())
    }

    pub fn show(&self, terminal: &Terminal) {
        let old_files = &self.before.manifest.side_files;
        for (old, new) in self.changed_manifests() {
            terminal.out(&diff::unified(&new.name, &old.text, &new.text));
        }
        for (path, text) in &self.after.written {
            terminal.out(&diff::of_side_file(
                &self.project.display(path),
                old_files.get(path),
                Some(text),
            ));
        }
        for path in &self.after.removed {
            terminal.out(&diff::of_side_file(
                &self.project.display(path),
                old_files.get(path),
                None,
            ));
        }
    }
}
