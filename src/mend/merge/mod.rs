//! Resolving the conflicts that a merge left in the manifests.
//!
//! Our side is the text to keep, and what only their side has is added to it. Where the two have
//! different pins for one test, both stay until the run has decided. Where they disagree on
//! anything else, a person must decide.

mod choice;
mod entries;
mod rivals;
mod tables;
#[cfg(test)]
mod tests;

use anyhow::Result;
use toml::de::DeTable;

pub use rivals::{RivalSelectors, Rivals, rivals_in};

use super::edit::Editor;
use crate::exit::usage_error;
use crate::manifest::conflict::{self, Side, Sides};
use crate::manifest::side_file::Load;
use crate::manifest::{Manifest, ManifestFile};
use choice::Disagreement;
use entries::MergedEntries;

/// The manifests without conflict markers, and the pins that the run is to decide between.
pub struct Merged {
    pub sources: Vec<ManifestFile>,
    pub rivals: Vec<Rivals>,
}

/// `None` if there is no conflict.
pub fn merge(sources: &[ManifestFile], load: Load) -> Result<Option<Merged>> {
    let sides: Vec<_> = sources
        .iter()
        .map(|source| conflicts_in(&source.text))
        .collect();
    if sides.iter().all(Option::is_none) {
        return Ok(None);
    }
    let conflicts = Conflicts { sources, sides };
    let ours = conflicts.read_side(|sides| Some(&sides.ours), load)?;
    let theirs = conflicts.read_side(|sides| Some(&sides.theirs), load)?;
    let base = conflicts.read_side(|sides| sides.base.as_ref(), load).ok();
    match conflicts.resolve(&ours, &theirs, base.as_ref()) {
        Ok(merged) => Ok(Some(merged)),
        Err(disagreement) => Err(conflicts.explain(&disagreement)),
    }
}

/// Markers inside a pin are no conflict here: they leave the file valid, and make a mismatch.
fn conflicts_in(text: &str) -> Option<Sides> {
    let sides = conflict::sides(text)?;
    DeTable::parse(text).is_err().then_some(sides)
}

/// Manifests of which at least one has a conflict.
struct Conflicts<'s> {
    sources: &'s [ManifestFile],
    /// For each source, `None` if it has no conflict.
    sides: Vec<Option<Sides>>,
}

impl Conflicts<'_> {
    /// The manifest as one side of the merge has it.
    fn read_side(&self, pick: fn(&Sides) -> Option<&Side>, load: Load) -> Result<Manifest> {
        let mut files = self.sources.to_vec();
        let mut first_conflict = None;
        for (file, sides) in files.iter_mut().zip(&self.sides) {
            if let Some(sides) = sides {
                let side = pick(sides).ok_or_else(|| usage_error("the side is not shown"))?;
                file.text = side.text.clone();
                first_conflict.get_or_insert_with(|| format!("{}:{}", file.name, sides.first_line));
            }
        }
        Manifest::parse_with_duplicates(files, load).map_err(|errors| {
            usage_error(format!(
                "{}: one side of this merge conflict is no valid manifest by itself ({}); \
                 resolve the conflict by hand. Nothing was written",
                first_conflict.unwrap_or_default(),
                errors.first()
            ))
        })
    }

    fn resolve(
        &self,
        ours: &Manifest,
        theirs: &Manifest,
        base: Option<&Manifest>,
    ) -> Result<Merged, Disagreement> {
        let MergedEntries { texts, rivals } = entries::merge(ours, theirs, base)?;
        let theirs = Editor::new(theirs);
        let base = base.map(Editor::new);
        let mut sources = Vec::new();
        for (source, mut text) in texts.into_iter().enumerate() {
            if self.sides[source].is_some() {
                let base = base.as_ref().map(|base| &base.files[source]);
                text = tables::merge(source, &text, &theirs.files[source], base)?;
            }
            sources.push(ManifestFile {
                text,
                ..self.sources[source].clone()
            });
        }
        Ok(Merged { sources, rivals })
    }

    fn explain(&self, found: &Disagreement) -> anyhow::Error {
        let file = &self.sources[found.source].name;
        let line = match (&self.sides[found.source], found.offset) {
            (Some(sides), Some(offset)) => sides.theirs.line_at(offset),
            (Some(sides), None) => sides.first_line,
            (None, _) => 1,
        };
        let what = &found.what;
        let ours = found.ours.as_deref().unwrap_or("nothing");
        let theirs = found.theirs.as_deref().unwrap_or("nothing");
        usage_error(format!(
            "{file}:{line}: the two sides of the merge disagree on {what}, {ours} against \
             {theirs}, which no run can decide; make them agree, and run the command again. \
             Nothing was written"
        ))
    }
}
