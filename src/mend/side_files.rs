//! The files that `bless` writes for long texts, and those that it and `prune` remove.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::case::TestCase;
use crate::manifest::quote::quote;
use crate::manifest::side_file::{FOLDER, SideFiles};
use crate::manifest::{Manifest, ManifestFile};

/// A path relative to a manifest's folder, as the manifest writes it.
type Relative = String;

pub struct NewFiles<'a> {
    exists: &'a dyn Fn(&Path) -> bool,
    pub texts: SideFiles,
    /// So that tests with the same text share a file, and can share an entry.
    by_text: HashMap<(PathBuf, String), Relative>,
    /// Each path that is given out, in lower case, as some file systems compare them.
    taken: std::collections::HashSet<String>,
    /// The folder, the path that a text got, and the one that it would have got had that been free.
    displaced: Vec<(PathBuf, Relative, Relative)>,
}

impl<'a> NewFiles<'a> {
    pub fn new(exists: &'a dyn Fn(&Path) -> bool) -> NewFiles<'a> {
        let (texts, by_text, taken, displaced) = Default::default();
        NewFiles { exists, texts, by_text, taken, displaced }
    }

    /// Gives a text a file. It never takes one that exists, unless that holds the same text.
    pub fn add(
        &mut self,
        folder: &Path,
        case: &TestCase,
        key: &str,
        text: String,
        manifest: &Manifest,
    ) -> Relative {
        let known = (folder.to_owned(), text);
        if let Some(path) = self.by_text.get(&known) {
            return path.clone();
        }
        let (suite, test) = (file_name(case.test.suite.id.as_str()), file_name(&case.name));
        let suffix = if key == "text" { String::new() } else { format!(".{key}") };
        let numbered = |number| match number {
            1 => format!("{FOLDER}/{suite}/{test}{suffix}.txt"),
            _ => format!("{FOLDER}/{suite}/{test}-{number}{suffix}.txt"),
        };
        let is_free = |path: &Relative| {
            let path = folder.join(path);
            let is_same =
                manifest.side_files.get(&path).is_some_and(|old| old.lines().eq(known.1.lines()));
            (is_same || !(self.exists)(&path))
                && self.taken.insert(path.to_string_lossy().to_lowercase())
        };
        let path = (1..).map(numbered).find(is_free).expect("the numbers do not run out");
        if path != numbered(1) {
            self.displaced.push((folder.to_owned(), path.clone(), numbered(1)));
        }
        self.texts.insert(folder.join(&path), known.1.clone());
        self.by_text.insert(known, path.clone());
        path
    }

    /// Where a new pin replaced the only one that used a file, gives it that file's name, so that
    /// the change shows as a change of one file. `used` are the files that the sources name.
    pub fn reuse_freed_names(
        &self,
        old: &SideFiles,
        sources: &mut [ManifestFile],
        used: &mut SideFiles,
    ) {
        for (folder, given, wanted) in &self.displaced {
            let freed = folder.join(wanted);
            if old.contains_key(&freed)
                && !used.contains_key(&freed)
                && let Some(text) = used.remove(&folder.join(given))
            {
                used.insert(freed, text);
                for source in sources.iter_mut().filter(|source| source.folder() == folder) {
                    source.text = source.text.replace(&quote(given), &quote(wanted));
                }
            }
        }
    }
}

/// Whether a file is where `bless` would put one: `xfail/SUITE/NAME.txt`.
pub fn is_ours(folder: &Path, path: &Path) -> bool {
    let inside = path.strip_prefix(folder.join(FOLDER));
    inside.is_ok_and(|inside| {
        inside.components().count() == 2 && inside.extension().is_some_and(|it| it == "txt")
    })
}

/// A name that any system takes for a file.
fn file_name(name: &str) -> String {
    const MAX_LENGTH: usize = 80;
    let name = name.replace("::", ".");
    let parts = name.split(|c: char| !c.is_ascii_alphanumeric() && !"_.".contains(c));
    let name = parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("-");
    let name = name[..name.len().min(MAX_LENGTH)].trim_matches('.');
    // Windows keeps some names for devices, whatever follows their first dot.
    let stem = name.split('.').next().unwrap_or_default().to_ascii_lowercase();
    let is_device = ["", "con", "prn", "aux", "nul", "com", "lpt"]
        .contains(&stem.trim_end_matches(|c: char| c.is_ascii_digit()));
    if is_device { format!("_{name}") } else { name.to_owned() }
}
