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
mod scoping;
mod side_files;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};

use crate::judge::{Judge, JudgedRun};
use crate::manifest::side_file::SideFiles;
use crate::manifest::{GivenConditions, Manifest, ManifestFile};
use crate::pin::Known;
use edit::Editor;
use merge::Rivals;
use pins::Pins;

pub use choices::{Choices, Filing, Subject};
pub use finding::{Flake, Unproven};
pub use notes::{Note, NoteKind, NoteKind as Event};
pub use side_files::{SideFolders, is_ours as is_own_side_file};

const MAX_PASSES: usize = 16;

/// What `bless` needs beyond the results.
pub struct Bless<'a> {
    /// Pins that hold are written anew too.
    pub repin: bool,
    pub known: &'a Known<'a>,
}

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

/// What an edit needs beyond the results.
pub struct Request<'a> {
    /// `None` for `prune`.
    pub bless: Option<&'a Bless<'a>>,
    pub choices: &'a Choices,
    pub when: &'a GivenConditions,
    pub on_disk: &'a SideFolders,
    pub rivals: &'a [Rivals],
}

/// The manifests after `bless` or `prune`. No retry in the results may excuse another run: see
/// [`TestResult::separate_retries`](crate::outcome::TestResult::separate_retries).
pub fn mend(judged: &JudgedRun, request: &Request) -> Result<Mended> {
    let old = &judged.manifest().side_files;
    let pins = request.bless.map(|bless| Pins::new(bless, request.on_disk));
    let unused_bugs = judged.manifest().unused_bugs().into_iter();
    let context = Context {
        rivals: request.rivals,
        choices: request.choices,
        when: request.when,
        unused_bugs: unused_bugs
            .map(|bug| (bug.source, bug.id.clone()))
            .collect(),
    };
    let LastPass {
        mut sources,
        side_files: mut used,
        mut notes,
    } = mend_from_pass(0, judged, pins.as_ref(), &context)?;
    if let Some(pins) = pins {
        pins.files
            .borrow()
            .reuse_freed_names(old, &mut sources, &mut used);
        notes.extend(pins.notes.take());
        notes.extend(notes::ignored_tests_that_pass(judged));
    }
    notes.sort();
    notes.dedup();
    let removed = old.keys().filter(|path| {
        let is_ours = sources
            .iter()
            .any(|source| is_own_side_file(source.folder(), path));
        is_ours && !used.contains_key(*path) && !request.on_disk.is_shared(path)
    });
    let removed = removed.cloned().collect();
    let all = used.keys().cloned().collect();
    used.retain(|path, text| {
        old.get(path)
            .is_none_or(|old| !old.lines().eq(text.lines()))
    });
    Ok(Mended {
        sources,
        written: used,
        used: all,
        removed,
        notes,
    })
}

/// What is the same in every pass.
struct Context<'a> {
    rivals: &'a [Rivals],
    choices: &'a Choices,
    when: &'a GivenConditions,
    /// The bugs that had no entry before the first pass, by source and id.
    unused_bugs: BTreeSet<(usize, String)>,
}

struct LastPass {
    sources: Vec<ManifestFile>,
    side_files: SideFiles,
    notes: Vec<Note>,
}

fn mend_from_pass(
    number: usize,
    judged: &JudgedRun,
    pins: Option<&Pins>,
    context: &Context,
) -> Result<LastPass> {
    let before = judged.manifest();
    let mut sources = before.sources.clone();
    let texts = {
        let editor = Editor::new(before);
        editor.apply(&pass::plan(judged, &editor, pins, context)?)
    };
    if number == MAX_PASSES || sources.iter().map(|source| &source.text).eq(&texts) {
        let notes = final_notes(judged, pins, context)?;
        return Ok(LastPass {
            sources,
            side_files: before.side_files.clone(),
            notes,
        });
    }
    for (source, text) in sources.iter_mut().zip(texts) {
        source.text = text;
    }
    let manifest = parse_edited(sources, before, pins)?;
    let judge = Judge::new(&manifest, None, judged.judge.today, judged.judge.commands);
    mend_from_pass(
        number + 1,
        &JudgedRun::new(&judge, judged.results),
        pins,
        context,
    )
}

fn parse_edited(
    sources: Vec<ManifestFile>,
    before: &Manifest,
    pins: Option<&Pins>,
) -> Result<Manifest> {
    let load = |folder: &Path, path: &Path| {
        let new = pins.and_then(|pins| pins.files.borrow().texts.get(path).cloned());
        new.map_or_else(|| before.load_again(folder, path), Ok)
    };
    let manifest = Manifest::parse_with_duplicates(sources, &load).map_err(|errors| {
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
    let Context {
        rivals, choices, ..
    } = context;
    let mut tests = judged.notable_tests();
    if rivals.is_empty()
        && judged.stale.is_empty()
        && !tests.any(|it| it.is_fixed() || it.is_unexpected())
    {
        return Ok(Vec::new());
    }
    let left = finding::all(judged, choices).into_iter().find(|finding| {
        finding.is_fixed()
            || (pins.is_some() && finding.test.is_unexpected() && finding.may_change())
    });
    if let Some(finding) = left {
        bail!(
            "no entry can agree with every result of `{}` in {}: it passes and fails, and `suite` \
             and `when` do not tell the cases apart; list it by hand, perhaps \
             with `flaky = true`. Nothing was written",
            finding.test.name(),
            finding.test.suite.id
        );
    }
    Ok(notes::kept(judged, context))
}

#[cfg(test)]
mod matrix_tests;
#[cfg(test)]
mod properties;
#[cfg(test)]
pub mod tests;
