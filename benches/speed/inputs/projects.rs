//! Cargo projects.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::{repeat, write};
use crate::measure::green;

const NO_DOCTESTS: &str = "[lib]\ndoctest = false";

fn package(folder: &Path, rest: &str) {
    let manifest = format!("[package]\nname = 'measured'\nedition = '2021'\n[workspace]\n{rest}");
    write(folder, "Cargo.toml", &manifest);
}

fn library(folder: &Path, source: &str) {
    package(folder, NO_DOCTESTS);
    write(folder, "src/lib.rs", source);
}

/// `cargo floor`, which only runs `cargo test`. No subcommand can cost less.
pub fn floor_subcommand(folder: &Path) {
    write(
        folder,
        "bin/cargo-floor",
        "#!/bin/sh\nexec \"$CARGO\" test --no-fail-fast\n",
    );
    green("chmod +x bin/cargo-floor").run(folder);
}

fn passing_test(n: usize) -> String {
    format!("#[test] fn t{n}() {{ assert_eq!({n} + 1, 1 + {n}) }}\n")
}

fn failing_test(n: usize) -> String {
    format!("#[test] fn t{n}() {{ panic!(\"case {n} differs\\nexpected {{}}\", {n} + 1) }}\n")
}

fn sleeping_test(name: &str, milliseconds: u64) -> String {
    let duration = format!("std::time::Duration::from_millis({milliseconds})");
    format!("#[test] fn {name}() {{ std::thread::sleep({duration}) }}\n")
}

pub fn small_tests(folder: &Path, count: usize) {
    library(folder, &repeat(count, passing_test));
}

pub enum Pin {
    Regex,
    Text,
}

/// Tests that fail with two lines, and are listed.
pub fn known_failures(folder: &Path, pin: Pin) {
    const COUNT: usize = 300;
    library(folder, &repeat(COUNT, failing_test));
    let entries = repeat(COUNT, |n| match pin {
        Pin::Regex => format!("t{n}.match = '^case {n} differs\\nexpected \\d+$'\n"),
        Pin::Text => format!("t{n}.match.text = \"case {n} differs\\nexpected [..]\"\n"),
    });
    write(folder, "xfail.toml", &format!("[tests]\n{entries}"));
}

/// One test in five fails, and half of those are listed under the bug `old`.
pub fn half_listed(folder: &Path, count: usize) {
    library(
        folder,
        &repeat(count, |n| {
            if n % 5 == 0 {
                failing_test(n)
            } else {
                passing_test(n)
            }
        }),
    );
    let entries = repeat(count / 10, |n| format!("t{}.bug = 'old'\n", n * 10));
    write(
        folder,
        "xfail.toml",
        &format!("[bugs.old]\nlabel = 'Old'\n[tests]\n{entries}"),
    );
}

/// A test that hangs and is listed so, beside one that takes a second.
pub fn known_hang(folder: &Path) {
    library(
        folder,
        &(sleeping_test("hangs", 1_000_000) + &sleeping_test("waits", 1000)),
    );
    write(
        folder,
        "xfail.toml",
        "[tests]\nhangs = { match.kind = 'timeout', timeout = '3s' }",
    );
}

pub fn sleepers(folder: &Path, binaries: usize, milliseconds: u64) {
    package(folder, "");
    for n in 0..binaries {
        write(
            folder,
            &format!("tests/t{n}.rs"),
            &sleeping_test("waits", milliseconds),
        );
    }
}

pub fn with_dependencies(folder: &Path) {
    package(
        folder,
        "[dependencies]\nanyhow = '1'\nitoa = '1'\nmemchr = '2'",
    );
    write(folder, "src/lib.rs", &passing_test(0));
}

/// A test that panics with 2.6 MB, of which every line depends on `SEED`.
pub fn large_message(folder: &Path) {
    let test = r#"#[test] fn t() {
        let mut state: u64 = std::env::var("SEED").unwrap().parse().unwrap();
        let mut message = String::new();
        for n in 1..=380 * 300 {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
            message += &format!("Item {{ data: {} }}", state >> 44);
            message += if n % 300 == 0 { "\n" } else { ", " };
        }
        panic!("{message}")
    }"#;
    library(folder, test);
}

/// A test with so many cases, of which one in twenty fails and is listed. Each takes so many
/// microseconds.
pub fn cases(folder: &Path, count: usize, microseconds: u64) {
    let check = r#"pub fn check(cases: usize, work: std::time::Duration) {
        for n in 0..cases {
            if !work.is_zero() {
                let started = std::time::Instant::now();
                while started.elapsed() < work {}
            }
            match n % 20 {
                0 => println!("case {n}: FAILED\n  got {}", n + 1),
                _ => println!("case {n}: ok"),
            }
        }
        panic!("some cases failed")
    }"#;
    let work = format!("std::time::Duration::from_micros({microseconds})");
    library(
        folder,
        &format!("{check}\n#[test] fn t() {{ check({count}, {work}) }}"),
    );
    let rule = r"[[cases]]
        test = 't'
        failed = '^case (?<name>\d+): FAILED'
        passed = '^case (?<name>\d+): ok$'
        ignore = '^some cases failed$'";
    let entries: String = (0..count)
        .step_by(20)
        .map(|n| {
            format!(
                "'t/{n}'.match.text = \"case {n}: FAILED\\n  got {}\"\n",
                n + 1
            )
        })
        .collect();
    write(folder, "xfail.toml", &format!("{rule}\n[tests]\n{entries}"));
}

/// The crate as it was published.
pub fn published(folder: &Path, name: &str, version: &str) {
    let fetcher = tempfile::tempdir().unwrap();
    package(
        fetcher.path(),
        &format!("[dependencies]\n{name} = '={version}'"),
    );
    write(fetcher.path(), "src/lib.rs", "");
    let metadata = cargo_metadata::MetadataCommand::new()
        .current_dir(fetcher.path())
        .exec()
        .unwrap();
    let found = metadata
        .packages
        .iter()
        .find(|package| *package.name == name)
        .unwrap();
    let source = found.manifest_path.with_file_name(".");
    assert!(
        Command::new("cp")
            .arg("-R")
            .arg(source)
            .arg(folder)
            .status()
            .unwrap()
            .success()
    );
}

/// typenum, in which "less" has become "equal".
pub fn typenum_with_a_bug(folder: &Path) {
    const RIGHT: &str = "        Ordering::Less\n";
    published(folder, "typenum", "1.17.0");
    let source = fs::read_to_string(folder.join("src/lib.rs")).unwrap();
    assert!(source.contains(RIGHT));
    write(
        folder,
        "src/lib.rs",
        &source.replace(RIGHT, "        Ordering::Equal\n"),
    );
}

/// Its test `ui` runs trybuild, and expects the words of an older rustc.
pub fn datatest_stable(folder: &Path) {
    published(folder, "datatest-stable", "0.3.3");
    write(folder, "xfail.toml", "tests.ui = true");
}
