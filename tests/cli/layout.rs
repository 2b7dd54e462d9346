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
    let is = |at: usize, text: &str| {
        tokens
            .get(at)
            .is_some_and(|token| token.to_string() == text)
    };
    let mut found = BTreeSet::new();
    for (at, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            let is_module = at >= 2 && is(at - 2, "mod");
            found.extend(imports(group.stream(), depth + usize::from(is_module)));
            continue;
        }
        // Each segment of a path is three tokens: a name and two colons.
        let supers = (0..depth)
            .take_while(|step| is(at + 3 * step, "super"))
            .count();
        let next = match () {
            () if is(at, "crate") && is(at + 1, ":") => at + 3,
            () if supers == depth && is(at + 1, ":") => at + 3 * depth,
            () => continue,
        };
        match &tokens[next] {
            TokenTree::Group(list) => {
                let list: Vec<_> = list
                    .stream()
                    .into_iter()
                    .map(|token| token.to_string())
                    .collect();
                found.extend(
                    list.split(|token| token == ",")
                        .filter_map(|path| path.first().cloned()),
                );
            }
            name => found.extend([name.to_string()]),
        }
    }
    found
}

/// The imports of a file, given by its path below `src`, that go the wrong way.
fn wrong_imports(path: &Path, code: &str, order: &[String]) -> Vec<String> {
    let path = path.with_extension("");
    let mut modules: Vec<_> = path.iter().map(|part| part.to_str().unwrap()).collect();
    modules.retain(|name| *name != "mod");
    let rank = |name: &str| order.iter().position(|module| module == name);
    let own = rank(modules[0]).unwrap_or_else(|| panic!("`{}` is not in the table", modules[0]));
    let is_wrong = |name: &String| {
        name == "*"
            || rank(name) > Some(own)
            || (PURE.contains(&modules[0]) && IMPURE.contains(&&**name))
    };
    imports(code.parse().unwrap(), modules.len())
        .into_iter()
        .filter(is_wrong)
        .collect()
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
