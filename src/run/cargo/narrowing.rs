//! `--bug`: building only the packages and suites that some entries can be in.

use std::collections::BTreeSet;

use super::CargoArgs;
use super::args::POSITIONAL;
use crate::manifest::{Entry, Glob, Manifest};
use crate::outcome::KnownSuite;

const PACKAGE_FLAGS: [&str; 4] = ["--package", "--workspace", "--all", "--exclude"];
#[rustfmt::skip]
const TARGET_FLAGS: [&str; 11] = [
    "--lib", "--doc", "--bin", "--bins", "--test", "--tests", "--example", "--examples", "--bench",
    "--benches", "--all-targets",
];
/// With these nextest builds nothing.
const ARCHIVE_FLAGS: [&str; 2] = ["--archive-file", "--binaries-metadata"];

/// The arguments, with flags that select only the suites that the entries can be in. They stay as
/// they are wherever cargo could refuse the narrower ones, since building too much costs only time.
pub fn narrowed(
    args: &CargoArgs,
    manifest: &Manifest,
    entries: &[&Entry],
    known: &[KnownSuite],
) -> CargoArgs {
    let mut args = args.clone();
    let packages: BTreeSet<_> = known.iter().map(|suite| suite.id.package()).collect();
    let mut suites: Vec<_> = known
        .iter()
        .filter(|suite| entries.iter().any(|entry| can_hold(suite, entry, manifest)))
        .collect();
    suites.retain(|suite| is_allowed(suite.id.package(), &args));
    if suites.is_empty() || ARCHIVE_FLAGS.iter().any(|flag| args.has(flag)) {
        return args;
    }
    if packages.len() > 1 {
        if !can_choose_packages(&args, entries, &packages) {
            return args;
        }
        args = args.without(|name, _| PACKAGE_FLAGS.contains(&name));
        select_packages(&mut args, &suites);
    }
    if can_choose_targets(&args, entries, &suites) {
        select_targets(&mut args, &suites);
    }
    args
}

fn select_packages(args: &mut CargoArgs, suites: &[&KnownSuite]) {
    let packages: BTreeSet<_> = suites.iter().map(|suite| suite.id.package()).collect();
    for package in packages {
        args.push("--package", Some(package));
    }
}

fn select_targets(args: &mut CargoArgs, suites: &[&KnownSuite]) {
    let flags: BTreeSet<_> = suites.iter().map(|suite| suite.id.target_flag()).collect();
    for flag in flags {
        args.push(&flag[0], flag.get(1).map(String::as_str));
    }
}

/// Examples and benchmarks run only on request, which takes their whole name.
fn can_hold(suite: &KnownSuite, entry: &Entry, manifest: &Manifest) -> bool {
    let is_named = entry
        .scope
        .suite
        .as_ref()
        .is_some_and(|it| it.as_str() == suite.id.as_str());
    (suite.default || is_named) && manifest.may_name_in(entry, &suite.id, suite.test_names())
}

/// Whether the user's own flags select the package.
fn is_allowed(package: &str, args: &CargoArgs) -> bool {
    let takes_all = args.has("--workspace") || args.has("--all") || !args.has("--package");
    (takes_all || is_named_by("--package", package, args))
        && !is_named_by("--exclude", package, args)
}

fn is_named_by(flag: &str, package: &str, args: &CargoArgs) -> bool {
    args.values(flag)
        .any(|glob| Glob::new(glob).matches(package))
}

/// Not with `--features`, which may name those of a package that would be left out, nor with a `-p`
/// that matches no package's name, since it may be a spec with a version.
fn can_choose_packages(args: &CargoArgs, entries: &[&Entry], packages: &BTreeSet<&str>) -> bool {
    let mut specs = args.values("--package").chain(args.values("--exclude"));
    entries.iter().all(|entry| !entry.scope.is_everywhere())
        && !args.has("--features")
        && specs.all(|spec| {
            packages
                .iter()
                .any(|package| Glob::new(spec).matches(package))
        })
}

/// Cargo takes `--doc` only alone, and refuses a target that lacks its `required-features`.
fn can_choose_targets(args: &CargoArgs, entries: &[&Entry], suites: &[&KnownSuite]) -> bool {
    let doctests = suites.iter().filter(|suite| suite.id.is_doc()).count();
    let name_their_suites = entries.iter().all(|entry| entry.scope.suite.is_some());
    let takes_doc_flag = !args.has(POSITIONAL);
    !TARGET_FLAGS.iter().any(|flag| args.has(flag))
        && suites
            .iter()
            .all(|suite| suite.required_features.is_empty())
        && ((doctests == suites.len() && takes_doc_flag) || (doctests == 0 && name_their_suites))
}
