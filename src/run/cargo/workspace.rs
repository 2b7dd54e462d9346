//! The workspace, as `cargo metadata` describes it.

use std::path::Path;

use anyhow::{Context, Result, bail};
use cargo_metadata::{Metadata, MetadataCommand, Package, Target};

use super::{CargoArgs, tools};
use crate::input;
use crate::outcome::{KnownSuite, SuiteId, TargetKind};

pub struct Workspace {
    pub metadata: Metadata,
}

impl Workspace {
    pub fn load(args: &CargoArgs) -> Result<Workspace> {
        let mut command = tools::cargo();
        command.args([
            "metadata",
            "--no-deps",
            "--format-version=1",
            "--color=never",
        ]);
        command.args(args.only(super::args::WORKSPACE_FLAGS).words());
        crate::process::log_start(&command, "learn the workspace's packages and targets");
        let output = command.output();
        let output = output.context("cannot run cargo; is Rust installed?")?;
        if !output.status.success() {
            let printed = String::from_utf8_lossy(&output.stderr);
            bail!(
                "cargo cannot read the workspace: {}",
                printed.trim().trim_start_matches("error: ")
            );
        }
        let metadata = MetadataCommand::parse(String::from_utf8_lossy(&output.stdout));
        Ok(Workspace {
            metadata: metadata.context("cannot read the output of `cargo metadata`")?,
        })
    }

    pub fn root(&self) -> &Path {
        self.metadata.workspace_root.as_std_path()
    }

    pub fn package(&self, name: &str) -> Option<&Package> {
        self.metadata
            .packages
            .iter()
            .find(|package| *package.name == name)
    }

    /// Every target, with its package and the id of its suite.
    pub fn targets(&self) -> impl Iterator<Item = (&Package, &Target, SuiteId)> {
        self.metadata.packages.iter().flat_map(|package| {
            let testable = package
                .targets
                .iter()
                .filter(|target| !target.is_custom_build());
            testable.map(move |target| {
                (
                    package,
                    target,
                    SuiteId::new(&package.name, kind(target), &target.name),
                )
            })
        })
    }

    /// Every suite that the workspace has, whether this run selects it or not.
    pub fn known_suites(&self) -> Vec<KnownSuite> {
        let mut known = Vec::new();
        for (package, target, id) in self.targets() {
            let version = &package.version;
            known.push(KnownSuite {
                id,
                version: version.clone(),
                default: target.test,
                required_features: target.required_features.clone(),
                features: package.features.keys().cloned().collect(),
            });
            if kind(target) == TargetKind::Lib {
                let id = SuiteId::new(&package.name, TargetKind::Doc, &target.name);
                known.push(KnownSuite {
                    id,
                    version: version.clone(),
                    default: target.doctest,
                    required_features: Vec::new(),
                    features: package.features.keys().cloned().collect(),
                });
            }
        }
        known.sort_by(|a, b| a.id.cmp(&b.id));
        known
    }

    /// The suites as cargo announces them, sorted by package.
    pub fn announced_targets(&self) -> Vec<input::Target> {
        let mut targets = Vec::new();
        for (package, target, id) in self.targets() {
            let source = package
                .manifest_path
                .parent()
                .and_then(|root| target.src_path.strip_prefix(root).ok());
            let source =
                crate::outcome::name::with_slashes(source.unwrap_or(&target.src_path).as_str());
            let doctests = (kind(target) == TargetKind::Lib)
                .then(|| SuiteId::new(&package.name, TargetKind::Doc, &target.name));
            let with_id = |id| input::Target {
                id,
                crate_name: target.name.replace('-', "_"),
                source: source.clone(),
            };
            targets.extend(doctests.into_iter().chain([id]).map(with_id));
        }
        targets.sort_by(|a, b| a.id.package().cmp(b.id.package()));
        targets
    }

    /// The features that the flags turn on in a package, for when cargo has not resolved them.
    pub fn requested_features(
        workspace: Option<&Workspace>,
        package: &str,
        args: &CargoArgs,
    ) -> Vec<String> {
        let lists = args
            .values("--features")
            .flat_map(|list| list.split([',', ' ']));
        let own = |feature: &'_ str| match feature.split_once('/') {
            Some((owner, feature)) => (owner == package).then(|| feature.to_owned()),
            None => (!feature.is_empty()).then(|| feature.to_owned()),
        };
        let mut wanted: Vec<String> = lists.filter_map(own).collect();
        let Some(declared) = workspace
            .and_then(|workspace| workspace.package(package))
            .map(|package| &package.features)
        else {
            return wanted;
        };
        if args.has("--all-features") {
            return declared.keys().cloned().collect();
        }
        if !args.has("--no-default-features") {
            wanted.push("default".to_owned());
        }
        let mut enabled = std::collections::BTreeSet::new();
        while let Some(feature) = wanted.pop() {
            if let Some(implied) = declared.get(&feature).filter(|_| enabled.insert(feature)) {
                wanted.extend(
                    implied
                        .iter()
                        .filter_map(|implied| implied.split('/').next())
                        .map(str::to_owned),
                );
            }
        }
        enabled.into_iter().collect()
    }
}

pub fn kind(target: &Target) -> TargetKind {
    target.kind.first().map_or(TargetKind::Lib, |kind| {
        TargetKind::from_cargo(&kind.to_string())
    })
}
