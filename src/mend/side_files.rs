//! The files that `bless` writes for long texts, and those that it and `prune` remove.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use aho_corasick::AhoCorasick;

use super::finding::Finding;
use crate::manifest::quote::quote;
use crate::manifest::side_file::{FOLDER, SideFiles};
use crate::manifest::{Manifest, ManifestFile};

/// What is on disk in the manifests' `xfail` folders.
#[derive(Default)]
pub struct SideFolders {
    existing: Vec<PathBuf>,
    /// The files that are also named by a manifest which is not being edited.
    shared: HashSet<Caseless>,
}

impl SideFolders {
    pub fn new(existing: Vec<PathBuf>, shared: impl IntoIterator<Item = PathBuf>) -> SideFolders {
        SideFolders {
            existing,
            shared: shared.into_iter().map(|it| Caseless::of(&it)).collect(),
        }
    }

    pub fn existing(&self) -> impl Iterator<Item = &PathBuf> {
        self.existing.iter()
    }

    /// Whether another manifest uses the file, which must then stay as it is.
    pub fn is_shared(&self, path: &Path) -> bool {
        self.shared.contains(&Caseless::of(path))
    }
}

/// A path as the file systems of macOS and Windows compare it.
#[derive(PartialEq, Eq, Hash)]
struct Caseless(Vec<String>);

impl Caseless {
    fn of(path: &Path) -> Caseless {
        Caseless(
            path.iter()
                .map(|part| part.to_string_lossy().to_lowercase())
                .collect(),
        )
    }
}

/// A key of `match` whose value can be in a side file.
#[derive(Clone, Copy)]
pub enum TextKey {
    Text,
    Printed,
}

impl TextKey {
    pub fn as_str(self) -> &'static str {
        match self {
            TextKey::Text => "match.text",
            TextKey::Printed => "match.printed",
        }
    }

    fn file_suffix(self) -> &'static str {
        match self {
            TextKey::Text => "",
            TextKey::Printed => ".printed",
        }
    }
}

/// A name for a side file, before its number is known.
#[derive(Clone)]
struct FileName {
    /// The folder of the manifest.
    folder: PathBuf,
    suite: String,
    test: String,
    suffix: &'static str,
}

impl FileName {
    /// As the manifest writes it.
    fn written(&self, number: usize) -> String {
        let FileName {
            suite,
            test,
            suffix,
            ..
        } = self;
        match number {
            1 => format!("{FOLDER}/{suite}/{test}{suffix}.txt"),
            _ => format!("{FOLDER}/{suite}/{test}-{number}{suffix}.txt"),
        }
    }

    fn path(&self, number: usize) -> PathBuf {
        self.written(number)
            .split('/')
            .fold(self.folder.clone(), |path, part| path.join(part))
    }
}

/// A name that got another number than the first.
struct NumberedName {
    name: FileName,
    number: usize,
}

/// Quoted paths in a manifest's text, each with the one that replaces it.
#[derive(Default)]
struct Replacements {
    from: Vec<String>,
    to: Vec<String>,
}

/// The side files that one `bless` gives out.
pub struct NewFiles<'a> {
    on_disk: &'a SideFolders,
    pub texts: SideFiles,
    /// By folder and text, so that tests with the same text share a file, and can share an entry.
    by_text: HashMap<(PathBuf, String), String>,
    /// The files that are on disk, or given out.
    taken: HashSet<Caseless>,
    /// The one spelling of each suite's folder.
    folders: HashMap<Caseless, String>,
    numbered: Vec<NumberedName>,
}

impl<'a> NewFiles<'a> {
    pub fn new(on_disk: &'a SideFolders) -> NewFiles<'a> {
        let mut folders = HashMap::new();
        for folder in on_disk.existing().filter_map(|file| file.parent()) {
            if let Some(name) = folder.file_name().and_then(|name| name.to_str()) {
                folders.insert(Caseless::of(folder), name.to_owned());
            }
        }
        NewFiles {
            on_disk,
            texts: SideFiles::new(),
            by_text: HashMap::new(),
            taken: on_disk.existing().map(|file| Caseless::of(file)).collect(),
            folders,
            numbered: Vec::new(),
        }
    }

    /// Gives a text a file, and returns its path as the manifest is to write it. It never takes a
    /// file that exists, unless that holds the same text.
    pub fn add(
        &mut self,
        folder: &Path,
        finding: &Finding,
        key: TextKey,
        text: String,
        manifest: &Manifest,
    ) -> String {
        let folder_and_text = (folder.to_owned(), text);
        if let Some(written) = self.by_text.get(&folder_and_text) {
            return written.clone();
        }
        let (_, text) = &folder_and_text;
        let name = self.name_for(folder, finding, key);
        let number = self.take_number(&name, text, &manifest.side_files);
        let written = name.written(number);
        self.texts.insert(name.path(number), text.clone());
        self.by_text.insert(folder_and_text, written.clone());
        if number > 1 && !manifest.side_files.contains_key(&name.path(number)) {
            self.numbered.push(NumberedName { name, number });
        }
        written
    }

    fn name_for(&mut self, folder: &Path, finding: &Finding, key: TextKey) -> FileName {
        let suite = file_name(finding.test.suite.id.as_str());
        let suite_folder = Caseless::of(&folder.join(FOLDER).join(&suite));
        FileName {
            folder: folder.to_owned(),
            suite: self.folders.entry(suite_folder).or_insert(suite).clone(),
            test: file_name(&finding.name),
            suffix: key.file_suffix(),
        }
    }

    /// The first number whose file has this text already, or is free.
    fn take_number(&mut self, name: &FileName, text: &str, old: &SideFiles) -> usize {
        let mut number = 1;
        loop {
            let path = name.path(number);
            if has_text(old, &path, text) || self.taken.insert(Caseless::of(&path)) {
                return number;
            }
            number += 1;
        }
    }

    /// Where a new pin replaced the only one that used a file, gives it that file's name, so that
    /// the change shows as a change of one file. `used` are the files that the sources name.
    pub fn reuse_freed_names(
        &self,
        old: &SideFiles,
        sources: &mut [ManifestFile],
        used: &mut SideFiles,
    ) {
        let mut by_folder: HashMap<&Path, Replacements> = HashMap::new();
        for NumberedName { name, number } in &self.numbered {
            let freed = (1..*number).find(|lower| self.is_freed(&name.path(*lower), old, used));
            if let Some(freed) = freed
                && let Some(text) = used.remove(&name.path(*number))
            {
                used.insert(name.path(freed), text);
                let replacements = by_folder.entry(&name.folder).or_default();
                replacements.from.push(quote(&name.written(*number)));
                replacements.to.push(quote(&name.written(freed)));
            }
        }
        for source in sources {
            if let Some(Replacements { from, to }) = by_folder.get(source.folder()) {
                let finder = AhoCorasick::new(from).expect("the paths are far below its limits");
                source.text = finder.replace_all(&source.text, to);
            }
        }
    }

    fn is_freed(&self, path: &Path, old: &SideFiles, used: &SideFiles) -> bool {
        old.contains_key(path) && !used.contains_key(path) && !self.on_disk.is_shared(path)
    }
}

/// Whether the file is among these and has this text, whatever its line ends.
pub fn has_text(files: &SideFiles, path: &Path, text: &str) -> bool {
    files
        .get(path)
        .is_some_and(|old| old.lines().eq(text.lines()))
}

/// Whether a file is where `bless` would put one: `xfail/SUITE/NAME.txt`.
pub fn is_own_side_file(folder: &Path, path: &Path) -> bool {
    let inside = path.strip_prefix(folder.join(FOLDER));
    inside.is_ok_and(|inside| {
        inside.components().count() == 2 && inside.extension().is_some_and(|it| it == "txt")
    })
}

/// A name that any system takes for a file.
fn file_name(name: &str) -> String {
    const MAX_LENGTH: usize = 80;
    let name = name.replace("::", ".");
    let parts: Vec<_> = name
        .split(|c: char| !c.is_ascii_alphanumeric() && !"_.".contains(c))
        .filter(|part| !part.is_empty())
        .collect();
    let name = parts.join("-");
    let name = name[..name.len().min(MAX_LENGTH)].trim_matches('.');
    if needs_prefix(name) {
        format!("_{name}")
    } else {
        name.to_owned()
    }
}

/// Windows keeps some names for devices, whatever follows their first dot. A name may also be
/// empty, or only a number.
fn needs_prefix(name: &str) -> bool {
    let stem = name
        .split('.')
        .next()
        .unwrap_or_default()
        .to_ascii_lowercase();
    let without_number = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    ["", "con", "prn", "aux", "nul", "com", "lpt"].contains(&without_number)
}
