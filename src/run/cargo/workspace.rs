//! The workspace, as `cargo metadata` describes it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result, bail};
use cargo_metadata::{Metadata, MetadataCommand, Package, Target};

use super::harness_settings::HarnessSettings;
use super::{CargoArgs, tools};
use crate::input;
use crate::outcome::name::with_slashes;
use crate::outcome::{KnownSuite, SuiteId, TargetKind};

pub struct Workspace {
    pub metadata: Metadata,
}

/// A target that can have tests.
pub struct SuiteTarget<'a> {
    pub package: &'a Package,
    pub target: &'a Target,
    pub id: SuiteId,
}

impl SuiteTarget<'_> {
    pub fn kind(&self) -> TargetKind {
        kind(self.target)
    }

    /// Only a library has doctests.
    fn doctests_id(&self) -> Option<SuiteId> {
        (self.kind() == TargetKind::Lib)
            .then(|| SuiteId::new(&self.package.name, TargetKind::Doc, &self.target.name))
    }

    /// Without `settings`, as when the manifest cannot be read, any harness is possible.
    fn known_suite(&self, settings: Option<&HarnessSettings>) -> KnownSuite {
        let uses_libtest =
            settings.is_some_and(|it| it.uses_libtest(self.kind(), &self.target.name));
        KnownSuite {
            has_own_harness: !uses_libtest,
            id: self.id.clone(),
            version: self.package.version.clone(),
            default: self.target.test,
            required_features: self.target.required_features.clone(),
            features: self.package.features.keys().cloned().collect(),
        }
    }

    fn announced_as(&self, id: SuiteId) -> input::Target {
        let source = &self.target.src_path;
        let root = self.package.manifest_path.parent();
        let in_package = root.and_then(|root| source.strip_prefix(root).ok());
        input::Target {
            id,
            crate_name: self.target.name.replace('-', "_"),
            source: with_slashes(in_package.unwrap_or(source).as_str()),
        }
    }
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

    pub fn targets(&self) -> impl Iterator<Item = SuiteTarget<'_>> {
        self.metadata.packages.iter().flat_map(targets_of)
    }

    /// Whether the package depends directly on one of these crates.
    pub fn depends_on(&self, package: &str, any_of: &[&str]) -> bool {
        self.package(package).is_some_and(|package| {
            let mut dependencies = package.dependencies.iter();
            dependencies.any(|dependency| any_of.contains(&dependency.name.as_str()))
        })
    }

    /// Every suite that the workspace has, whether this run selects it or not.
    pub fn known_suites(&self) -> Vec<KnownSuite> {
        let packages = self.metadata.packages.iter();
        let mut known: Vec<_> = packages.flat_map(known_suites_of).collect();
        known.sort_by(|a, b| a.id.cmp(&b.id));
        known
    }

    /// The suites as cargo announces them, sorted by package.
    pub fn announced_targets(&self) -> Vec<input::Target> {
        let mut targets = Vec::new();
        for suite in self.targets() {
            if let Some(id) = suite.doctests_id() {
                targets.push(suite.announced_as(id));
            }
            targets.push(suite.announced_as(suite.id.clone()));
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
        let mut wanted = features_named_for(package, args);
        let Some(package) = workspace.and_then(|workspace| workspace.package(package)) else {
            return wanted;
        };
        if args.has("--all-features") {
            return package.features.keys().cloned().collect();
        }
        if !args.has("--no-default-features") {
            wanted.push("default".to_owned());
        }
        with_implied_features(wanted, &package.features)
    }
}

fn targets_of(package: &Package) -> impl Iterator<Item = SuiteTarget<'_>> {
    let targets = package.targets.iter();
    let testable = targets.filter(|target| !target.is_custom_build());
    testable.map(move |target| SuiteTarget {
        package,
        target,
        id: SuiteId::new(&package.name, kind(target), &target.name),
    })
}

fn known_suites_of(package: &Package) -> Vec<KnownSuite> {
    let settings = HarnessSettings::read(package.manifest_path.as_std_path()).ok();
    let mut known = Vec::new();
    for target in targets_of(package) {
        let suite = target.known_suite(settings.as_ref());
        if let Some(id) = target.doctests_id() {
            known.push(KnownSuite {
                id,
                default: target.target.doctest,
                required_features: Vec::new(),
                has_own_harness: false,
                ..suite.clone()
            });
        }
        known.push(suite);
    }
    known
}

/// Those that `--features` gives, either bare or as `package/feature`.
fn features_named_for(package: &str, args: &CargoArgs) -> Vec<String> {
    let mut features = Vec::new();
    let lists = args.values("--features");
    for given in lists.flat_map(|list| list.split([',', ' '])) {
        match given.split_once('/') {
            Some((owner, feature)) if owner == package => features.push(feature.to_owned()),
            None if !given.is_empty() => features.push(given.to_owned()),
            _ => {}
        }
    }
    features
}

/// Leaves out any that the package does not declare.
fn with_implied_features(
    mut wanted: Vec<String>,
    declared: &BTreeMap<String, Vec<String>>,
) -> Vec<String> {
    let mut enabled = BTreeSet::new();
    while let Some(feature) = wanted.pop() {
        if let Some(implied) = declared.get(&feature)
            && enabled.insert(feature)
        {
            let names = implied.iter().filter_map(|name| name.split('/').next());
            wanted.extend(names.map(str::to_owned));
        }
    }
    enabled.into_iter().collect()
}

pub fn kind(target: &Target) -> TargetKind {
    target.kind.first().map_or(TargetKind::Lib, |kind| {
        TargetKind::from_cargo(&kind.to_string())
    })
}
