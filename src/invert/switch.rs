//! Pointing cargo at the copy of the workspace.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::workspace_copy::WorkspaceCopy;
use crate::manifest::quote::quote;
use crate::run::cargo::{Cargo, CargoArgs, Workspace};

/// Points cargo at a copy of its workspace. Cargo still starts in the user's folder, where
/// it finds their configuration and toolchain.
pub fn switch_to_copy(cargo: &mut Cargo, waiting: impl FnOnce()) -> Result<WorkspaceCopy> {
    let current = std::env::current_dir()?;
    let configured = cargo.workspace.metadata.target_directory.as_str();
    let target = current.join(cargo.args.last("--target-dir").unwrap_or(configured));
    let chosen = chosen_manifest(&cargo.args, &current)?;
    let build = cargo.workspace.metadata.build_directory.as_ref();
    let build = build.map(|folder| folder.as_std_path());
    let copy = WorkspaceCopy::prepare(cargo.workspace.root(), &target, build, waiting)?;
    let manifest = copy.copy_of(&as_cargo_spells_it(&chosen, &cargo.workspace));

    let mut args = cargo
        .args
        .without(|name, _| matches!(name, "--manifest-path" | "--target-dir"));
    args.push("--manifest-path", Some(&manifest.to_string_lossy()));
    cargo.workspace = Workspace::load(&args)?;
    let target = copy.target.to_string_lossy();
    args.push("--target-dir", Some(&target));
    // A build folder may have been configured in any way, and only `--config` overrules them all.
    if cargo.workspace.metadata.build_directory.is_some() {
        let setting = format!("build.build-dir={}", quote(&target));
        args.push("--config", Some(&setting));
    }
    cargo.args = args;
    Ok(copy)
}

/// The `Cargo.toml` that cargo starts from.
fn chosen_manifest(args: &CargoArgs, current: &Path) -> Result<PathBuf> {
    if let Some(path) = args.last("--manifest-path") {
        return Ok(current.join(path));
    }
    current
        .ancestors()
        .map(|folder| folder.join("Cargo.toml"))
        .find(|path| path.exists())
        .context("there is no Cargo.toml here")
}

/// The copy mirrors cargo's spelling of each path. A manifest that is no package's is the root's.
fn as_cargo_spells_it(manifest: &Path, workspace: &Workspace) -> PathBuf {
    let real = manifest.canonicalize().ok();
    let packages = workspace.metadata.packages.iter();
    packages
        .map(|package| PathBuf::from(&package.manifest_path))
        .find(|path| path.canonicalize().ok() == real)
        .unwrap_or(workspace.root().join("Cargo.toml"))
}
