//! The files in which rustc would look for a module.

use std::path::{Component, Path, PathBuf};

use super::scan::{ChildFile, CodeKind};

/// A file that may be a module of a suite. It need not exist.
pub struct CandidateFile {
    pub path: PathBuf,
    pub module: Vec<String>,
    pub code: CodeKind,
    children: ChildrenFolder,
}

/// Where the modules that a file declares are.
#[derive(Clone, Copy)]
enum ChildrenFolder {
    /// As for `lib.rs` and `mod.rs`.
    Beside,
    NamedAfterFile,
}

impl CandidateFile {
    pub fn root(path: &Path, code: CodeKind) -> CandidateFile {
        CandidateFile {
            path: normalise(path),
            module: Vec::new(),
            code,
            children: ChildrenFolder::Beside,
        }
    }

    /// The files that one of its modules or `include!`s may be.
    pub fn candidates_for(&self, child: &ChildFile) -> Vec<CandidateFile> {
        let beside = self.path.parent().unwrap_or(&self.path);
        let mut below = match self.children {
            ChildrenFolder::Beside => beside.to_owned(),
            ChildrenFolder::NamedAfterFile => self.path.with_extension(""),
        };
        below.extend(&child.module);
        match (&child.name, &child.path) {
            (Some(_), Some(path)) if !child.module.is_empty() => {
                vec![self.child(child, below.join(path), ChildrenFolder::Beside)]
            }
            (_, Some(path)) => vec![self.child(child, beside.join(path), ChildrenFolder::Beside)],
            (Some(name), None) => {
                let named_file = below.join(format!("{name}.rs"));
                let mod_file = below.join(name).join("mod.rs");
                vec![
                    self.child(child, named_file, ChildrenFolder::NamedAfterFile),
                    self.child(child, mod_file, ChildrenFolder::Beside),
                ]
            }
            (None, None) => Vec::new(),
        }
    }

    fn child(&self, child: &ChildFile, path: PathBuf, children: ChildrenFolder) -> CandidateFile {
        let module = self.module.iter().chain(&child.module).chain(&child.name);
        CandidateFile {
            path: normalise(&path),
            module: module.cloned().collect(),
            code: child.code,
            children,
        }
    }
}

/// Resolves each `..` without asking the disk.
pub fn normalise(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        if component == Component::ParentDir {
            _ = normal.pop()
        } else {
            normal.push(component)
        }
    }
    normal
}
