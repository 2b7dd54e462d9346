//! The record of an edit, from which it can be completed or undone after a kill.

use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// The journal's name while the new files are written, and once they are all there.
const PREPARING: &str = ".xfail-edit";
const READY: &str = ".xfail-edit-ready";

/// Its paths start from its own folder where they can, so that the project may move.
#[derive(Default, Serialize, Deserialize)]
pub struct Journal {
    pub steps: Vec<Step>,
    /// Those that the edit makes, or may leave empty.
    pub folders: Vec<PathBuf>,
}

/// What becomes of one file. Each content is a hash, or `None` where there is no file.
#[derive(Serialize, Deserialize)]
pub struct Step {
    pub path: PathBuf,
    pub old: Option<u64>,
    pub new: Option<u64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Preparing,
    Ready,
}

impl Journal {
    pub fn path_in(folder: &Path, phase: Phase) -> PathBuf {
        folder.join(match phase {
            Phase::Preparing => PREPARING,
            Phase::Ready => READY,
        })
    }

    fn phase_in(folder: &Path) -> Option<Phase> {
        let mut phases = [Phase::Ready, Phase::Preparing].into_iter();
        phases.find(|phase| Journal::path_in(folder, *phase).exists())
    }

    /// A journal that was cut short reads as empty, since no file is touched before it is whole.
    pub fn read(folder: &Path) -> Option<(Journal, Phase)> {
        let phase = Journal::phase_in(folder)?;
        let bytes = fs::read(Journal::path_in(folder, phase)).unwrap_or_default();
        Some((serde_json::from_slice(&bytes).unwrap_or_default(), phase))
    }
}

pub fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}

pub fn hash_of_file(path: &Path) -> Option<u64> {
    fs::read(path).ok().map(|bytes| hash(&bytes))
}
