//! Mending: changing the manifest until it agrees with the results, for `bless` and `prune`.
//!
//! One edit can uncover another entry, as when a name is dropped and a pattern then decides its
//! test. To predict that would be to write the judge a second time. So edits are planned and
//! applied in passes, and each pass parses and judges the text that the last one wrote. The text
//! that is returned is thus known to parse, and to agree with the results.

mod choices;
mod conditions;
mod edit;
mod finding;
mod import;
pub mod merge;
mod notes;
mod pass;
mod pins;
mod request;
mod scoping;
mod side_files;

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};

use crate::judge::{Judge, JudgedRun, Runxfail};
use crate::manifest::side_file::SideFiles;
use crate::manifest::{Manifest, ManifestFile};
use edit::Editor;
use pins::Pins;
use request::Context;

pub use choices::{Choices, Filing, Subject};
pub use finding::{Flake, Unproven};
pub use notes::{Note, NoteKind};
pub use request::{Bless, Request};
pub use side_files::{SideFolders, is_own_side_file};

/// Edits that undo each other must not go on for ever.
const MAX_PASSES: usize = 16;

/// What is to be on disk, and what to tell the user.
pub struct Mended {
    pub sources: Vec<ManifestFile>,
    /// The side files that are new or changed.
    pub written: SideFiles,
    /// All the side files that the sources name.
    pub used: Vec<PathBuf>,
    /// Side files of our own that no entry names any more.
    pub removed: Vec<PathBuf>,
    pub notes: Vec<Note>,
}

/// The manifests after `bless` or `prune`. No retry in the results may excuse another run: see
/// [`TestResult::separate_retries`](crate::outcome::TestResult::separate_retries).
pub fn mend(judged: &JudgedRun, request: &Request) -> Result<Mended> {
    let old_files = &judged.manifest().side_files;
    let pins = request.bless.map(|bless| Pins::new(bless, request.on_disk));
    let context = Context::new(request, judged.manifest());
    let mut last = mend_from_pass(0, judged, pins.as_ref(), &context)?;
    if let Some(pins) = pins {
        let new_files = pins.files.borrow();
        new_files.reuse_freed_names(old_files, &mut last.sources, &mut last.side_files);
        last.notes.extend(pins.notes.take());
        last.notes.extend(notes::ignored_tests_that_pass(judged));
    }
    last.notes.sort();
    last.notes.dedup();
    Ok(last.into_mended(old_files, request.on_disk))
}

/// The manifests as the last pass found them.
struct LastPass {
    sources: Vec<ManifestFile>,
    /// All that the sources name.
    side_files: SideFiles,
    notes: Vec<Note>,
}

impl LastPass {
    fn into_mended(mut self, old_files: &SideFiles, on_disk: &SideFolders) -> Mended {
        let removed = old_files
            .keys()
            .filter(|path| self.has_dropped(path) && !on_disk.is_shared(path))
            .cloned()
            .collect();
        let used = self.side_files.keys().cloned().collect();
        self.side_files
            .retain(|path, text| !side_files::has_text(old_files, path, text));
        Mended {
            sources: self.sources,
            written: self.side_files,
            used,
            removed,
            notes: self.notes,
        }
    }

    /// Whether the side file is one of our own, which no entry names.
    fn has_dropped(&self, path: &Path) -> bool {
        let is_own = self
            .sources
            .iter()
            .any(|source| is_own_side_file(source.folder(), path));
        is_own && !self.side_files.contains_key(path)
    }
}

/// Makes the pass with this number, and then further ones until one changes nothing.
fn mend_from_pass(
    number: usize,
    judged: &JudgedRun,
    pins: Option<&Pins>,
    context: &Context,
) -> Result<LastPass> {
    let before = judged.manifest();
    let mut sources = before.sources.clone();
    let texts = edited_texts(judged, pins, context)?;
    let is_unchanged = sources.iter().map(|source| &source.text).eq(&texts);
    if number == MAX_PASSES || is_unchanged {
        return Ok(LastPass {
            sources,
            notes: final_notes(judged, pins, context)?,
            side_files: before.side_files.clone(),
        });
    }
    for (source, text) in sources.iter_mut().zip(texts) {
        source.text = text;
    }
    let manifest = parse_edited(sources, before, pins)?;
    let judge = Judge::new(
        &manifest,
        Runxfail::Off,
        judged.judge.today,
        judged.judge.commands,
    );
    let judged_again = JudgedRun::new(&judge, judged.results);
    mend_from_pass(number + 1, &judged_again, pins, context)
}

/// The text of each source after one pass.
fn edited_texts(judged: &JudgedRun, pins: Option<&Pins>, context: &Context) -> Result<Vec<String>> {
    let editor = Editor::new(judged.manifest());
    let edits = pass::plan(judged, &editor, pins, context)?;
    Ok(editor.apply(&edits))
}

fn parse_edited(
    sources: Vec<ManifestFile>,
    before: &Manifest,
    pins: Option<&Pins>,
) -> Result<Manifest> {
    let parsed = Manifest::parse_with_duplicates(sources, &|folder, path| match pins
        .and_then(|pins| pins.new_side_file(path))
    {
        Some(text) => Ok(text),
        None => before.load_again(folder, path),
    });
    let manifest = parsed.map_err(|errors| {
        let errors = crate::text::strip_ansi(&errors.to_string()).into_owned();
        anyhow!("the edit would leave a faulty manifest, so nothing was written:\n{errors}")
    })?;
    Ok(Manifest {
        has_unread_members: before.has_unread_members,
        ..manifest
    })
}

/// Fails if the edits have left a result that they were to agree with.
fn final_notes(judged: &JudgedRun, pins: Option<&Pins>, context: &Context) -> Result<Vec<Note>> {
    let mut tests = judged.notable_tests();
    if context.rivals.is_empty()
        && judged.stale.is_empty()
        && !tests.any(|test| test.is_fixed() || test.is_unexpected())
    {
        return Ok(Vec::new());
    }
    for finding in finding::all(judged, context.choices) {
        let is_unblessed = pins.is_some() && finding.test.is_unexpected() && finding.may_change();
        if finding.is_fixed() || is_unblessed {
            bail!(
                "no entry can agree with every result of `{}` in {}: it passes and fails, and \
                 `suite` and `when` do not tell the cases apart; list it by hand, perhaps \
                 with `flaky = true`. Nothing was written",
                finding.test.name(),
                finding.test.suite.id
            );
        }
    }
    Ok(notes::kept(judged, context))
}

#[cfg(test)]
mod matrix_tests;
#[cfg(test)]
mod properties;
#[cfg(test)]
pub mod tests;
