//! Loading saved results, for `report` and `--from`.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;

use super::judging::judge;
use crate::cases;
use crate::exit::usage_error;
use crate::input::{self, HOW_TO_SAVE, InputDefaults};
use crate::judge::unrun;
use crate::manifest::{Manifest, RunMode};
use crate::outcome::{Completeness, Results, RunConditions, RunError, Suite, SuiteId};
use crate::project::lists;
use crate::run::cargo::{CargoArgs, CfgLines, Workspace, default_conditions};

/// Saved results, and what fills in whatever they do not say of themselves.
pub struct SavedResults<'a> {
    /// With none, standard input is read.
    pub files: &'a [PathBuf],
    /// `--complete`.
    pub is_declared_complete: bool,
    pub args: &'a CargoArgs,
    pub workspace: Option<&'a Workspace>,
    pub manifest: &'a Manifest,
    pub cfg_lines: CfgLines,
}

impl SavedResults<'_> {
    /// Reads the files as one run. What cannot be read becomes an error of that run.
    pub fn load(&self) -> Result<Results> {
        if self.files.is_empty() && io::stdin().is_terminal() {
            return Err(usage_error(format!(
                "give `report` a file, or results on standard input; {HOW_TO_SAVE}"
            )));
        }
        let mut results = self.read();
        self.add_workspace_root(&mut results);
        self.apply_complete_flag(&mut results);
        results.suites.iter_mut().for_each(Suite::use_slashes);
        results.sort();
        self.complete_cases(&mut results);
        self.check_ignored_tests(&mut results);
        Ok(results)
    }

    fn read(&self) -> Results {
        let conditions = OnceCell::new();
        let defaults = InputDefaults {
            manifest: self.manifest,
            conditions: &|| conditions.get_or_init(|| self.conditions()).clone(),
            features: &|package| self.features(package),
            known: &self
                .workspace
                .map(Workspace::known_suites)
                .unwrap_or_default(),
            targets: &self
                .workspace
                .map(Workspace::announced_targets)
                .unwrap_or_default(),
        };
        match self.files {
            [] => read_all(&[PathBuf::from("-")], &defaults),
            files => read_all(files, &defaults),
        }
    }

    fn conditions(&self) -> Arc<RunConditions> {
        Arc::new(default_conditions::conditions(
            self.args,
            self.manifest,
            self.cfg_lines,
        ))
    }

    /// Input may not name its package, but a workspace with only one leaves no doubt.
    fn features(&self, package: &str) -> Vec<String> {
        let package = match self
            .workspace
            .map(|workspace| &workspace.metadata.packages[..])
        {
            Some([only]) => only.name.as_str(),
            _ => package,
        };
        Workspace::requested_features(self.workspace, package, self.args)
    }

    fn add_workspace_root(&self, results: &mut Results) {
        if let Some(workspace) = self.workspace
            && results.roots.is_empty()
        {
            results.roots.push(workspace.root().display().to_string());
        }
    }

    fn apply_complete_flag(&self, results: &mut Results) {
        let is_in_doubt = results.completeness == Completeness::Unknown;
        if self.is_declared_complete && is_in_doubt && results.errors.is_empty() {
            results.completeness = Completeness::DeclaredComplete;
        }
        results.ignores_unbuilt = self.is_declared_complete;
    }

    /// A judge takes time to index the manifest, so none is made unless there are cases.
    fn complete_cases(&self, results: &mut Results) {
        let has_cut_tests = results.suites.iter().any(|suite| !suite.cut.is_empty());
        if has_cut_tests || !self.manifest.case_rules.is_empty() {
            cases::complete_saved(&judge(self.manifest), results);
        }
    }

    /// Another tool knows nothing of `run = "always"`, and may have left such a test out.
    fn check_ignored_tests(&self, results: &mut Results) {
        let mut entries = self.manifest.entries.iter();
        if entries.any(|entry| entry.run == Some(RunMode::Always))
            && results.completeness != Completeness::PerSuite
        {
            let causes = unrun::ignored_despite_entry(&judge(self.manifest), results);
            results
                .errors
                .extend(causes.into_iter().map(RunError::Incomplete));
        }
    }
}

fn read_all(files: &[PathBuf], defaults: &InputDefaults) -> Results {
    let mut merged = Results::default();
    let mut own_suites = OwnSuites::default();
    for (position, path) in files.iter().enumerate() {
        if files[..position]
            .iter()
            .any(|earlier| is_copy(earlier, path))
        {
            merged.errors.push(RunError::Repeated(lists::name(path)));
            continue;
        }
        let results = read_naming_errors(path, defaults);
        own_suites.add(&results);
        merged.merge(results);
    }
    merged.filtered = merged
        .filtered_suite()
        .cloned()
        .or(own_suites.first_filtered());
    merged
}

/// The suites of our own reports, but for shards, each with whether some report has all its tests.
#[derive(Default)]
struct OwnSuites(BTreeMap<SuiteId, bool>);

impl OwnSuites {
    fn add(&mut self, results: &Results) {
        if results.completeness != Completeness::PerSuite {
            return;
        }
        for suite in &results.suites {
            if suite.conditions.partition.is_none() {
                *self.0.entry(suite.id.clone()).or_default() |= suite.is_complete;
            }
        }
    }

    fn first_filtered(self) -> Option<SuiteId> {
        let mut suites = self.0.into_iter();
        suites.find(|(_, is_whole)| !is_whole).map(|(id, _)| id)
    }
}

fn read_naming_errors(path: &Path, defaults: &InputDefaults) -> Results {
    let mut results = read_one(path, defaults).unwrap_or_else(|error| Results {
        errors: vec![RunError::Incomplete(format!("{error:#}"))],
        ..Results::default()
    });
    for error in &mut results.errors {
        if let RunError::Incomplete(cause) = error {
            *cause = format!("{}: {cause}", lists::name(path));
        }
    }
    results
}

fn read_one(path: &Path, defaults: &InputDefaults) -> Result<Results> {
    if path == Path::new("-") {
        input::read(io::stdin().lock(), defaults)
    } else {
        input::read(File::open(path)?, defaults)
    }
}

fn is_copy(a: &Path, b: &Path) -> bool {
    file_size(a).is_some_and(|bytes| bytes > 0)
        && file_size(a) == file_size(b)
        && have_same_bytes(a, b).unwrap_or(false)
}

/// A pipe has none, and so is never read twice.
fn file_size(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok()?;
    metadata.is_file().then_some(metadata.len())
}

/// A stream of results may be larger than memory, so the files are read piece by piece.
fn have_same_bytes(a: &Path, b: &Path) -> io::Result<bool> {
    let mut a = BufReader::new(File::open(a)?);
    let mut b = BufReader::new(File::open(b)?);
    loop {
        let (piece_of_a, piece_of_b) = (a.fill_buf()?, b.fill_buf()?);
        let length = piece_of_a.len().min(piece_of_b.len());
        if length == 0 || piece_of_a[..length] != piece_of_b[..length] {
            return Ok(piece_of_a == piece_of_b);
        }
        a.consume(length);
        b.consume(length);
    }
}
