//! Loading saved results, for `report` and `--from`.

use std::cell::OnceCell;
use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;

use crate::exit::usage;
use crate::input::{self, Assumed, HOW_TO_SAVE};
use crate::manifest::Manifest;
use crate::outcome::{Extent, Gap, Results};
use crate::run::cargo::{CargoArgs, Workspace, assumed};

/// Reads the files, or standard input, as one run. What cannot be read becomes a gap in it.
pub fn load(
    files: &[PathBuf],
    complete: bool,
    args: &CargoArgs,
    workspace: Option<&Workspace>,
    manifest: &Manifest,
) -> Result<Results> {
    if files.is_empty() && io::stdin().is_terminal() {
        return Err(usage(format!(
            "give `report` a file, or results on standard input; {HOW_TO_SAVE}"
        )));
    }
    let conditions = OnceCell::new();
    let known = workspace.map(Workspace::known_suites).unwrap_or_default();
    let only_package =
        workspace.map(|workspace| &workspace.metadata.packages[..]).and_then(|packages| {
            match packages {
                [only] => Some(only.name.as_str()),
                _ => None,
            }
        });
    let assumed = Assumed {
        manifest,
        conditions: &|| {
            conditions.get_or_init(|| Arc::new(assumed::conditions(args, manifest))).clone()
        },
        features: &|package| {
            Workspace::requested_features(workspace, only_package.unwrap_or(package), args)
        },
        known: &known,
    };
    let stdin = [PathBuf::from("-")];
    let files = if files.is_empty() { &stdin[..] } else { files };
    let mut merged = Results::default();
    for (position, path) in files.iter().enumerate() {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".into() } else { path.display().to_string() };
        if files[..position].iter().any(|earlier| is_copy(earlier, path)) {
            merged.gaps.push(Gap::Repeated(name));
            continue;
        }
        let read = || {
            if is_stdin {
                input::read(io::stdin().lock(), &assumed)
            } else {
                input::read(File::open(path)?, &assumed)
            }
        };
        let mut results = read().unwrap_or_else(|error| Results {
            gaps: vec![Gap::Incomplete(format!("{error:#}"))],
            ..Results::default()
        });
        for gap in &mut results.gaps {
            if let Gap::Incomplete(cause) = gap {
                *cause = format!("{name}: {cause}");
            }
        }
        merged.merge(results);
    }
    merged.roots.extend(
        workspace
            .map(|workspace| workspace.root().display().to_string())
            .filter(|_| merged.roots.is_empty()),
    );
    if complete && merged.extent == Extent::Unknown && merged.gaps.is_empty() {
        merged.extent = Extent::Vouched;
    }
    merged.sort();
    Ok(merged)
}

fn is_copy(a: &Path, b: &Path) -> bool {
    let size = |path: &Path| {
        path.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len())
    };
    size(a).is_some_and(|bytes| bytes > 0)
        && size(a) == size(b)
        && fs::read(a).ok() == fs::read(b).ok()
}
