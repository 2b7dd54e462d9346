//! A manifest's file, and places in it.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::encoding::Encoding;

/// One manifest file.
#[derive(Clone, Debug)]
pub struct ManifestFile {
    pub path: PathBuf,
    /// The path as messages show it.
    pub name: String,
    pub text: String,
    pub encoding: Encoding,
    /// For a manifest beside a workspace member, the package that it is scoped to.
    pub package: Option<String>,
}

impl ManifestFile {
    /// What its relative paths start from.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }
}

impl PartialEq for ManifestFile {
    fn eq(&self, other: &ManifestFile) -> bool {
        self.path == other.path
    }
}

/// A line of a manifest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ManifestLine<'a> {
    pub source: &'a ManifestFile,
    pub line: usize,
}

impl fmt::Display for ManifestLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line)
    }
}
