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
    /// Those that a manifest names which is not being edited.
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

/// A name for a side file, before its number is known.
#[derive(Clone)]
struct FileName {
    /// The manifest's.
    folder: PathBuf,
    suite: String,
    test: String,
    suffix: String,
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

pub struct NewFiles<'a> {
    on_disk: &'a SideFolders,
    pub texts: SideFiles,
    /// By folder and text, so that tests with the same text share a file, and can share an entry.
    by_text: HashMap<(PathBuf, String), String>,
    /// The files that are on disk, or given out.
    taken: HashSet<Caseless>,
    /// The one spelling of each suite's folder.
    folders: HashMap<Caseless, String>,
    /// Each name that got another number than the first, with that number.
    numbered: Vec<(FileName, usize)>,
}

impl<'a> NewFiles<'a> {
    pub fn new(on_disk: &'a SideFolders) -> NewFiles<'a> {
        let folders = on_disk.existing().filter_map(|file| {
            let folder = file.parent()?;
            Some((
                Caseless::of(folder),
                folder.file_name()?.to_str()?.to_owned(),
            ))
        });
        NewFiles {
            on_disk,
            texts: SideFiles::new(),
            by_text: HashMap::new(),
            taken: on_disk.existing().map(|file| Caseless::of(file)).collect(),
            folders: folders.collect(),
            numbered: Vec::new(),
        }
    }

    /// Gives a text a file, and returns its path as the manifest is to write it. It never takes a
    /// file that exists, unless that holds the same text.
    pub fn add(
        &mut self,
        folder: &Path,
        finding: &Finding,
        key: &str,
        text: String,
        manifest: &Manifest,
    ) -> String {
        let known = (folder.to_owned(), text);
        if let Some(written) = self.by_text.get(&known) {
            return written.clone();
        }
        let name = self.name_for(folder, finding, key);
        let mut number = 1;
        while !holds(manifest, &name.path(number), &known.1)
            && !self.taken.insert(Caseless::of(&name.path(number)))
        {
            number += 1;
        }
        self.texts.insert(name.path(number), known.1.clone());
        self.by_text.insert(known, name.written(number));
        if number > 1 && !manifest.side_files.contains_key(&name.path(number)) {
            self.numbered.push((name.clone(), number));
        }
        name.written(number)
    }

    fn name_for(&mut self, folder: &Path, finding: &Finding, key: &str) -> FileName {
        let suite = file_name(finding.test.suite.id.as_str());
        let suite_folder = Caseless::of(&folder.join(FOLDER).join(&suite));
        FileName {
            folder: folder.to_owned(),
            suite: self.folders.entry(suite_folder).or_insert(suite).clone(),
            test: file_name(&finding.name),
            suffix: if key == "text" {
                String::new()
            } else {
                format!(".{key}")
            },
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
        let mut renames: HashMap<&Path, (Vec<String>, Vec<String>)> = HashMap::new();
        for (name, given) in &self.numbered {
            let freed = (1..*given).find(|number| {
                let path = name.path(*number);
                old.contains_key(&path)
                    && !used.contains_key(&path)
                    && !self.on_disk.is_shared(&path)
            });
            if let Some(freed) = freed
                && let Some(text) = used.remove(&name.path(*given))
            {
                used.insert(name.path(freed), text);
                let (from, to) = renames.entry(&name.folder).or_default();
                from.push(quote(&name.written(*given)));
                to.push(quote(&name.written(freed)));
            }
        }
        for source in sources {
            if let Some((from, to)) = renames.get(source.folder()) {
                let finder = AhoCorasick::new(from).expect("the paths are far below its limits");
                source.text = finder.replace_all(&source.text, to);
            }
        }
    }
}

fn holds(manifest: &Manifest, path: &Path, text: &str) -> bool {
    manifest
        .side_files
        .get(path)
        .is_some_and(|old| old.lines().eq(text.lines()))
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
    let name = parts
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join("-");
    let name = name[..name.len().min(MAX_LENGTH)].trim_matches('.');
    // Windows keeps some names for devices, whatever follows their first dot.
    let stem = name
        .split('.')
        .next()
        .unwrap_or_default()
        .to_ascii_lowercase();
    let is_device = ["", "con", "prn", "aux", "nul", "com", "lpt"]
        .contains(&stem.trim_end_matches(|c: char| c.is_ascii_digit()));
    if is_device {
        format!("_{name}")
    } else {
        name.to_owned()
    }
}
