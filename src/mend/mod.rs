//! Mending: changing the manifest until it agrees with the results, for `bless` and `prune`.
//!
//! One edit can uncover another entry, as when a name is dropped and a pattern then decides its
//! test. To predict that would be to write the judge a second time. So edits are planned and
//! applied in rounds, and each round parses and judges the text that the last one wrote. The text
//! that is returned is thus known to parse, and to agree with the results.

mod case;
mod edit;
mod pins;
mod round;
mod scoping;
mod side_files;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};

use crate::judge::{Judge, JudgedRun, JudgedTest};
use crate::manifest::side_file::SideFiles;
use crate::manifest::{GivenConditions, Manifest, ManifestFile};
use crate::outcome::Outcome;
use crate::pin::{Known, Opening, Weakness};
pub use case::Flake;
use edit::Editor;
use pins::Pins;

pub use side_files::{SideFolders, is_ours as is_own_side_file};

const MAX_ROUNDS: usize = 12;

/// The keys that `bless` gives its new entries, each with the value that the user gave.
pub type Tracking<'a> = [(&'static str, Option<&'a str>)];

/// What `bless` needs beyond the results.
pub struct Bless<'a> {
    pub tracking: &'a Tracking<'a>,
    pub when: &'a GivenConditions,
    /// Pins that hold are written anew too.
    pub repin: bool,
    pub known: &'a Known<'a>,
}

/// What is to be on disk, and what to tell the user.
pub struct Mended {
    pub sources: Vec<ManifestFile>,
    /// The side files that are new or changed.
    pub written: SideFiles,
    /// Side files of our own that no entry names any more.
    pub removed: Vec<PathBuf>,
    pub notes: Vec<Note>,
}

/// Something that `bless` did or saw, which the manifest's diff does not show.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Note {
    pub event: Event,
    pub test: String,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    RenamedFrom(String),
    LeftOpen(BTreeSet<Opening>),
    /// `--repin` left a pattern, an alternative or a `command` as it is.
    NotRepinned,
    /// With its file and line, if they are known.
    PassesThoughIgnored(Option<String>),
    Flaky(Flake),
    /// In so many of its runs, the test failed elsewhere.
    FailedOtherwise {
        others: usize,
        runs: usize,
    },
    HadNoResult {
        missing: usize,
        runs: usize,
    },
    SaysNothing(Weakness),
}

/// The manifests after `bless` or, with `None`, after `prune`. No retry in the results may
/// excuse another run: see [`TestResult::separate_retries`](crate::outcome::TestResult::separate_retries).
pub fn mend(judged: &JudgedRun, bless: Option<&Bless>, on_disk: &SideFolders) -> Result<Mended> {
    let old = judged.manifest();
    let pins = bless.map(|bless| Pins::new(bless, on_disk));
    let (mut sources, mut used) = mend_from_round(0, judged, pins.as_ref())?;
    let mut notes = Vec::new();
    if let Some(pins) = pins {
        pins.files.borrow().reuse_freed_names(&old.side_files, &mut sources, &mut used);
        notes = pins.notes.take();
        notes.extend(ignored_tests_that_pass(judged));
        notes.sort();
        notes.dedup();
    }
    let is_ours =
        |path: &Path| sources.iter().any(|source| is_own_side_file(source.folder(), path));
    let removed = old
        .side_files
        .keys()
        .filter(|path| !used.contains_key(*path) && is_ours(path) && !on_disk.is_shared(path))
        .cloned()
        .collect();
    used.retain(|path, text| {
        old.side_files.get(path).is_none_or(|old| !old.lines().eq(text.lines()))
    });
    Ok(Mended { sources, written: used, removed, notes })
}

fn ignored_tests_that_pass<'a>(judged: &'a JudgedRun) -> impl Iterator<Item = Note> + 'a {
    judged.tests().filter_map(|test| {
        let passes = *test.outcome == Outcome::Passed && test.result.tally().failed == 0;
        let place = test.suite.ignored.get(test.name()).filter(|_| passes)?.place.clone();
        Some(Note { event: Event::PassesThoughIgnored(place), test: test.name().to_owned() })
    })
}

/// The final sources, and the side files that they name.
fn mend_from_round(
    number: usize,
    judged: &JudgedRun,
    pins: Option<&Pins>,
) -> Result<(Vec<ManifestFile>, SideFiles)> {
    let before = judged.manifest();
    let mut sources = before.sources.clone();
    let texts = {
        let editor = Editor::new(before);
        editor.apply(&round::plan(judged, &editor, pins)?)
    };
    if number == MAX_ROUNDS || sources.iter().map(|source| &source.text).eq(&texts) {
        let is_left =
            |test: &JudgedTest| test.is_fixed() || (pins.is_some() && test.is_unexpected());
        if let Some(test) = judged.tests().find(is_left) {
            bail!(
                "no entry can agree with every result of `{}` in {}: it passes and fails, and `suite`, `when.platform` and \
                 `when.profile` do not tell the cases apart; list it by hand, perhaps with `flaky = true`. Nothing was written",
                test.name(),
                test.suite.id
            );
        }
        return Ok((sources, before.side_files.clone()));
    }
    for (source, text) in sources.iter_mut().zip(texts) {
        source.text = text;
    }
    let load = |folder: &Path, path: &Path| {
        let new = pins.and_then(|pins| pins.files.borrow().texts.get(path).cloned());
        new.map_or_else(|| before.load_again(folder, path), Ok)
    };
    let manifest = Manifest::parse_with_duplicates(sources, &load).map_err(|errors| {
        let errors = crate::text::strip_ansi(&errors.to_string()).into_owned();
        anyhow!("the edit would leave a faulty manifest, so nothing was written:\n{errors}")
    })?;
    let judge = Judge::new(&manifest, None, judged.judge.today, judged.judge.commands);
    mend_from_round(number + 1, &JudgedRun::new(&judge, judged.results), pins)
}

#[cfg(test)]
pub mod tests;
