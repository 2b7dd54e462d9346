//! Each module imports only those above it in the table of `docs/architecture.md`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};

/// These neither start a process nor know of arguments.
const PURE: [&str; 9] = [
    "outcome", "manifest", "compare", "saved", "input", "judge", "pin", "mend", "report",
];
const IMPURE: [&str; 3] = ["process", "run", "cli"];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The modules, from the top of the table down.
fn order() -> Vec<String> {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let table = page
        .lines()
        .skip_while(|line| !line.starts_with("| module"));
    let cells = table
        .take_while(|line| line.starts_with('|'))
        .filter_map(|row| row.split('|').nth(1));
    cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .map(str::to_owned)
        .collect()
}

pub fn source_files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| source_files(&entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The names at the crate's root that code `depth` modules below it refers to.
fn imports(code: TokenStream, depth: usize) -> BTreeSet<String> {
    let tokens: Vec<_> = code.into_iter().collect();
    let mut found = BTreeSet::new();
    for (at, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            let is_module = at >= 2 && starts_with(&tokens[at - 2..], &["mod"]);
            found.extend(imports(group.stream(), depth + usize::from(is_module)));
        } else if let Some(rest) = after_root(&tokens[at..], depth) {
            found.extend(first_segments(&rest[0]));
        }
    }
    found
}

fn starts_with(tokens: &[TokenTree], texts: &[&str]) -> bool {
    let start = tokens.iter().take(texts.len());
    start.map(TokenTree::to_string).eq(texts.iter().copied())
}

/// What follows `crate::`, or as many `super::` as lead to the root.
fn after_root(tokens: &[TokenTree], depth: usize) -> Option<&[TokenTree]> {
    let roots = [vec!["crate", ":", ":"], ["super", ":", ":"].repeat(depth)];
    let root = roots.iter().find(|root| starts_with(tokens, root))?;
    Some(&tokens[root.len()..])
}

/// A name, or that which each path of a `{…}` starts with.
fn first_segments(token: &TokenTree) -> Vec<String> {
    let TokenTree::Group(list) = token else {
        return vec![token.to_string()];
    };
    let list: Vec<_> = list
        .stream()
        .into_iter()
        .map(|token| token.to_string())
        .collect();
    let paths = list.split(|token| token == ",");
    paths.filter_map(|path| path.first().cloned()).collect()
}

/// The imports of a file, given by its path below `src`, that go the wrong way.
fn wrong_imports(path: &Path, code: &str, order: &[String]) -> Vec<String> {
    let path = path.with_extension("");
    let mut modules: Vec<_> = path.iter().map(|part| part.to_str().unwrap()).collect();
    modules.retain(|name| *name != "mod");
    let own = modules[0];
    let own_rank = rank(own, order).unwrap_or_else(|| panic!("`{own}` is not in the table"));
    let mut imports = imports(code.parse().unwrap(), modules.len());
    imports.retain(|name| {
        name == "*"
            || rank(name, order) > Some(own_rank)
            || (PURE.contains(&own) && IMPURE.contains(&name.as_str()))
    });
    imports.into_iter().collect()
}

fn rank(module: &str, order: &[String]) -> Option<usize> {
    order.iter().position(|listed| listed == module)
}

#[test]
fn no_import_goes_the_wrong_way() {
    let (src, order) = (root().join("src"), order());
    let mut modules = BTreeSet::new();
    for file in source_files(&src)
        .iter()
        .filter(|file| **file != src.join("main.rs"))
    {
        let path = file.strip_prefix(&src).unwrap();
        let wrong = wrong_imports(path, &fs::read_to_string(file).unwrap(), &order);
        assert!(
            wrong.is_empty(),
            "src/{} must not import {wrong:?}",
            path.display()
        );
        modules.insert(
            path.with_extension("")
                .iter()
                .next()
                .unwrap()
                .to_str()
                .unwrap()
                .to_owned(),
        );
    }
    assert_eq!(modules, order.into_iter().collect());
}

#[test]
fn every_spelling_of_a_wrong_import_is_seen() {
    for (path, code, expected) in [
        ("input/mod.rs", "use crate::judge::Judge;", &["judge"][..]),
        (
            "input/mod.rs",
            "use crate::{text, report::{a, b}, cli};",
            &["cli", "report"],
        ),
        ("input/mod.rs", "fn f() { crate::mend::mend() }", &["mend"]),
        ("input/mod.rs", "use super::judge;", &["judge"]),
        ("input/lines.rs", "use super::super::judge;", &["judge"]),
        ("input/lines.rs", "use crate::*;", &["*"]),
        ("report/tap.rs", "use crate::run::TestRun;", &["run"]),
        ("text.rs", "mod tests { use super::*; } // crate::cli", &[]),
        (
            "run/mod.rs",
            "use crate::{judge, process}; pub(crate) fn f() {}",
            &[],
        ),
    ] {
        assert_eq!(
            wrong_imports(Path::new(path), code, &order()),
            expected,
            "{code}"
        );
    }
}
