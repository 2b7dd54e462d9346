//! Resolving the conflicts that a merge left in the manifests.
//!
//! Our side is the text to keep, and what only their side has is added to it. Where the two have
//! different pins for one test, both stay until the run has decided. Where they disagree on anything
//! else, a person must decide.

mod choice;
mod entries;
mod rivals;
mod tables;
#[cfg(test)]
mod tests;

use anyhow::Result;
use toml::de::DeTable;

pub use rivals::{Rivals, rivals_in};

use super::edit::Editor;
use crate::exit::usage_error;
use crate::manifest::conflict::{self, Side, Sides};
use crate::manifest::side_file::Load;
use crate::manifest::{Manifest, ManifestFile};
use choice::Disagreement;

pub struct Merged {
    pub sources: Vec<ManifestFile>,
    pub rivals: Vec<Rivals>,
}

/// `None` if there is no conflict. Markers inside a pin leave the file valid, and make a mismatch.
pub fn merge(sources: &[ManifestFile], load: Load) -> Result<Option<Merged>> {
    let sides: Vec<_> = sources
        .iter()
        .map(|source| conflicts_in(&source.text))
        .collect();
    if sides.iter().all(Option::is_none) {
        return Ok(None);
    }
    let read = |pick| read_side(sources, &sides, pick, load);
    let ours = read(|sides| Some(&sides.ours))?;
    let theirs = read(|sides| Some(&sides.theirs))?;
    let base = read(|sides| sides.base.as_ref()).ok();
    let explain = |disagreement: Disagreement| explain(&disagreement, sources, &sides);

    let (mut texts, rivals) = entries::merge(&ours, &theirs, base.as_ref()).map_err(explain)?;
    let (theirs, base) = (Editor::new(&theirs), base.as_ref().map(Editor::new));
    for (source, text) in texts
        .iter_mut()
        .enumerate()
        .filter(|(it, _)| sides[*it].is_some())
    {
        let base = base.as_ref().map(|base| &base.files[source]);
        *text = tables::merge(source, text, &theirs.files[source], base).map_err(explain)?;
    }
    let sources = sources
        .iter()
        .zip(texts)
        .map(|(it, text)| ManifestFile { text, ..it.clone() });
    Ok(Some(Merged {
        sources: sources.collect(),
        rivals,
    }))
}

fn conflicts_in(text: &str) -> Option<Sides> {
    conflict::sides(text).filter(|_| DeTable::parse(text).is_err())
}

fn read_side(
    sources: &[ManifestFile],
    sides: &[Option<Sides>],
    pick: fn(&Sides) -> Option<&Side>,
    load: Load,
) -> Result<Manifest> {
    let mut files = sources.to_vec();
    let mut first_conflict = String::new();
    for (file, sides) in files.iter_mut().zip(sides).rev() {
        if let Some(sides) = sides {
            file.text = pick(sides)
                .ok_or_else(|| usage_error("the side is not shown"))?
                .text
                .clone();
            first_conflict = format!("{}:{}", file.name, sides.first_line);
        }
    }
    Manifest::parse_with_duplicates(files, load).map_err(|errors| {
        usage_error(format!(
            "{first_conflict}: one side of this merge conflict is no valid manifest by itself ({}); \
             resolve the conflict by hand. Nothing was written",
            errors.first()
        ))
    })
}

fn explain(
    found: &Disagreement,
    sources: &[ManifestFile],
    sides: &[Option<Sides>],
) -> anyhow::Error {
    let Disagreement {
        source,
        offset,
        what,
        ours,
        theirs,
    } = found;
    let line = sides[*source].as_ref().map_or(1, |sides| match offset {
        Some(offset) => sides.theirs.line_at(*offset),
        None => sides.first_line,
    });
    let [ours, theirs] = [ours, theirs].map(|value| value.as_deref().unwrap_or("nothing"));
    usage_error(format!(
        "{}:{line}: the two sides of the merge disagree on {what}, {ours} against {theirs}, which no \
         run can decide; make them agree, and run the command again. Nothing was written",
        sources[*source].name
    ))
}
