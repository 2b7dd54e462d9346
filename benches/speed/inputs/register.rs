//! A manifest with a past, and every kind of file that a command holds against it.

use std::fs;
use std::path::Path;

use super::{Ran, cargo_log, libtest_json, release, repeat, write};
use crate::measure::{exits, green};

/// What has become of a test, or of its entry.
#[derive(Clone, Copy, PartialEq)]
enum Change {
    Fixed,
    FailsOtherwise,
    Renamed,
    None,
}

const TESTS_PER_BUG: usize = 10;

pub fn write_all(folder: &Path, size: usize) {
    write_manifests(folder, size);
    let same: Vec<_> = (0..size).map(|n| result(n, Change::None)).collect();
    write(folder, "same.jsonl", &libtest_json(&same));
    write(folder, "same.log", &cargo_log(&same));
    green("cargo xfail report same.jsonl --output json=same.json").run(folder);

    let mut changed: Vec<_> = (0..size).map(|n| result(n, change(n))).collect();
    changed.extend((0..size / 4).map(|n| Ran::panicked(format!("new::t{n}"), &format!("new {n}"))));
    write(folder, "changed.jsonl", &libtest_json(&changed));
    let on_windows = "--target x86_64-pc-windows-msvc --output json=windows.json";
    exits(
        100,
        &format!("cargo xfail report changed.jsonl {on_windows}"),
    )
    .run(folder);

    write(
        folder,
        "names.txt",
        &repeat(size / 4, |n| format!("new::t{n}\n")),
    );
    write(
        folder,
        "closed.txt",
        &repeat(size / TESTS_PER_BUG, |n| format!("{}\n", 2 * n + 1)),
    );
}

/// The one that is committed differs from today's, and `conflict.toml` is a merge of the two.
fn write_manifests(folder: &Path, size: usize) {
    let bugs = repeat(size / TESTS_PER_BUG, |n| {
        format!("[bugs.b{n}]\nlabel = 'Bug {n}'\nissue = {}\n", n + 1)
    });
    let past = repeat(size, |n| entry(n, change(n)));
    write(folder, "xfail.toml", &format!("{bugs}[tests]\n{past}"));
    release(folder, 0);
    let present = repeat(size, |n| entry(n, Change::None));
    fs::write(
        folder.join("xfail.toml"),
        format!("{bugs}[tests]\n{present}"),
    )
    .unwrap();
    let merged = repeat(size, |n| match change(n) {
        Change::None => entry(n, Change::None),
        change => {
            format!(
                "<<<<<<< a\n{}=======\n{}>>>>>>> b\n",
                entry(n, Change::None),
                entry(n, change)
            )
        }
    });
    write(folder, "conflict.toml", &format!("{bugs}[tests]\n{merged}"));
}

fn change(n: usize) -> Change {
    [
        Change::Fixed,
        Change::FailsOtherwise,
        Change::Renamed,
        Change::None,
    ][n % 4]
}

fn name(n: usize, change: Change) -> String {
    let module = if change == Change::Renamed {
        "moved"
    } else {
        "spec"
    };
    format!("{module}::chapter_{}::t{n}", n / 100)
}

fn message(n: usize, change: Change) -> String {
    let found = if change == Change::FailsOtherwise {
        "comma"
    } else {
        "token"
    };
    format!("the parser met an unexpected {found} in rule {n}")
}

fn entry(n: usize, change: Change) -> String {
    if change == Change::Fixed {
        return String::new();
    }
    let (name, bug, message) = (name(n, change), n / TESTS_PER_BUG, message(n, change));
    format!("'{name}' = {{ bug = 'b{bug}', match.text = '{message}' }}\n")
}

fn result(n: usize, change: Change) -> Ran {
    match change {
        Change::Fixed => Ran::passed(name(n, change)),
        _ => Ran::panicked(name(n, change), &message(n, change)),
    }
}
