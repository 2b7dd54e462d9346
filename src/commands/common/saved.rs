//! Loading saved results, for `report` and `--from`.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;

use crate::cases;
use crate::commands::judge;
use crate::exit::usage_error;
use crate::input::{self, HOW_TO_SAVE, InputDefaults};
use crate::judge::unrun;
use crate::manifest::{Manifest, RunMode};
use crate::outcome::{Completeness, Results, RunError, Suite, SuiteId};
use crate::run::cargo::{CargoArgs, Workspace, default_conditions};

/// Reads the files, or standard input, as one run. What cannot be read becomes an error of it.
pub fn load(
    files: &[PathBuf],
    complete: bool,
    args: &CargoArgs,
    workspace: Option<&Workspace>,
    manifest: &Manifest,
    omits_cfg: bool,
) -> Result<Results> {
    if files.is_empty() && io::stdin().is_terminal() {
        return Err(usage_error(format!(
            "give `report` a file, or results on standard input; {HOW_TO_SAVE}"
        )));
    }
    let conditions = OnceCell::new();
    let known = workspace.map(Workspace::known_suites).unwrap_or_default();
    let only_package = workspace
        .map(|workspace| &workspace.metadata.packages[..])
        .and_then(|packages| match packages {
            [only] => Some(only.name.as_str()),
            _ => None,
        });
    let defaults = InputDefaults {
        manifest,
        conditions: &|| {
            conditions
                .get_or_init(|| Arc::new(default_conditions::conditions(args, manifest, omits_cfg)))
                .clone()
        },
        features: &|package| {
            Workspace::requested_features(workspace, only_package.unwrap_or(package), args)
        },
        known: &known,
        targets: &workspace
            .map(Workspace::announced_targets)
            .unwrap_or_default(),
    };
    let stdin = [PathBuf::from("-")];
    let files = if files.is_empty() { &stdin[..] } else { files };
    let mut merged = Results::default();
    let mut is_whole: BTreeMap<SuiteId, bool> = BTreeMap::new();
    for (position, path) in files.iter().enumerate() {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin {
            "standard input".into()
        } else {
            path.display().to_string()
        };
        if files[..position]
            .iter()
            .any(|earlier| is_copy(earlier, path))
        {
            merged.errors.push(RunError::Repeated(name));
            continue;
        }
        let read = || {
            if is_stdin {
                input::read(io::stdin().lock(), &defaults)
            } else {
                input::read(File::open(path)?, &defaults)
            }
        };
        let mut results = read().unwrap_or_else(|error| Results {
            errors: vec![RunError::Incomplete(format!("{error:#}"))],
            ..Results::default()
        });
        for error in &mut results.errors {
            if let RunError::Incomplete(cause) = error {
                *cause = format!("{name}: {cause}");
            }
        }
        if results.completeness == Completeness::PerSuite {
            let partial = results
                .suites
                .iter()
                .filter(|it| it.conditions.partition.is_none());
            for suite in partial {
                *is_whole.entry(suite.id.clone()).or_default() |= suite.is_complete;
            }
        }
        merged.merge(results);
    }
    if let Some(workspace) = workspace.filter(|_| merged.roots.is_empty()) {
        merged.roots.push(workspace.root().display().to_string());
    }
    if complete && merged.completeness == Completeness::Unknown && merged.errors.is_empty() {
        merged.completeness = Completeness::DeclaredComplete;
    }
    let of_our_reports = is_whole
        .into_iter()
        .find(|(_, is_whole)| !is_whole)
        .map(|(id, _)| id);
    merged.filtered = merged.filtered_suite().cloned().or(of_our_reports);
    merged.ignores_unbuilt = complete;
    merged.suites.iter_mut().for_each(Suite::use_slashes);
    merged.sort();
    // To index the manifest takes time.
    if !manifest.case_rules.is_empty() || merged.suites.iter().any(|suite| !suite.cut.is_empty()) {
        cases::complete_saved(&judge(manifest, None), &mut merged);
    }
    let runs_ignored = manifest
        .entries
        .iter()
        .any(|entry| entry.run == Some(RunMode::Always));
    if runs_ignored && merged.completeness != Completeness::PerSuite {
        let causes = unrun::ignored_despite_entry(&judge(manifest, None), &merged);
        merged
            .errors
            .extend(causes.into_iter().map(RunError::Incomplete));
    }
    Ok(merged)
}

fn is_copy(a: &Path, b: &Path) -> bool {
    let size = |path: &Path| {
        path.metadata()
            .ok()
            .filter(|metadata| metadata.is_file())
            .map(|metadata| metadata.len())
    };
    size(a).is_some_and(|bytes| bytes > 0)
        && size(a) == size(b)
        && have_same_bytes(a, b).unwrap_or(false)
}

/// A stream of results may be larger than memory, so the files are read piece by piece.
fn have_same_bytes(a: &Path, b: &Path) -> io::Result<bool> {
    let (mut a, mut b) = (
        BufReader::new(File::open(a)?),
        BufReader::new(File::open(b)?),
    );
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
