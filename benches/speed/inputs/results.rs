//! Saved results and manifests, with no project behind them.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::{Ran, libtest_json, release, repeat, write};

const CHAPTERS: usize = 10_000;
const TESTS_PER_CHAPTER: usize = 100;

fn name(chapter: usize, case: usize) -> String {
    let topic = if case == 0 { "unicode" } else { "basic" };
    format!("spec::chapter_{chapter}::{topic}::case_{case}")
}

fn message(chapter: usize) -> String {
    format!(
        "unexpected token at offset {} in chapter {chapter}",
        chapter * TESTS_PER_CHAPTER
    )
}

/// The first test of each chapter fails.
fn result(chapter: usize, case: usize) -> Ran {
    match case {
        0 => Ran::panicked(name(chapter, case), &message(chapter)),
        _ => Ran::passed(name(chapter, case)),
    }
}

/// `results.jsonl` with so many suites of a million results each, and a manifest of 10,000
/// different regexes. The failures of the first 1,000 chapters are listed by pattern.
pub fn conformance(folder: &Path, suites: usize) {
    let entries = repeat(CHAPTERS, |chapter| {
        let test = match chapter {
            ..1000 => format!("spec::chapter_{chapter}::unicode::*"),
            _ => name(chapter, 0),
        };
        let regex = format!(r"unexpected \w+ at offset \d+ in chapter {chapter}$");
        format!("'{test}' = {{ label = 'Bug #{chapter}', match = '{regex}' }}\n")
    });
    write(folder, "xfail.toml", &format!("[tests]\n{entries}"));
    let tests: Vec<_> = (0..CHAPTERS * TESTS_PER_CHAPTER)
        .map(|n| result(n / TESTS_PER_CHAPTER, n % TESTS_PER_CHAPTER))
        .collect();
    let suite = libtest_json(&tests);
    let mut file = File::create(folder.join("results.jsonl")).unwrap();
    for _ in 0..suites {
        file.write_all(suite.as_bytes()).unwrap();
    }
}

/// `results.jsonl` with only failures. Under `all.toml` they are expected, and so not grouped.
pub fn failures_and_a_pattern(folder: &Path) {
    let tests: Vec<_> = (0..CHAPTERS).map(|chapter| result(chapter, 0)).collect();
    write(folder, "results.jsonl", &libtest_json(&tests));
    write(folder, "none.toml", "");
    write(folder, "all.toml", "tests.'*' = true");
}

/// A saved report of failures and nothing else, which is the hardest case for the ratio.
pub fn new_failures(folder: &Path) {
    let tests = (0..CHAPTERS).map(|chapter| {
        let Ran { name, output } = result(chapter, 0);
        let failure = json!({
            "kind": "panic",
            "message": message(chapter),
            "file": "src/parse.rs",
            "line": 88,
            "output": output,
        });
        json!({ "suite": "spec", "name": name, "verdict": "fail", "failure": failure })
    });
    let report = json!({
        "version": 1,
        "tests": tests.collect::<Vec<_>>(),
        "runs": [{ "target": "x86_64-unknown-linux-gnu", "profile": "test", "cfg": [], "env": {} }],
        "suites": [{ "id": "spec", "run": 0, "features": [], "whole": true }],
    });
    write(folder, "saved.json", &report.to_string());
}

/// For each size N, `N.toml` with tests in the module `old`, and `N.jsonl` where it is `new`.
pub fn renames(folder: &Path, sizes: &[usize]) {
    for &size in sizes {
        let entries = repeat(size, |n| format!("'old::t{n}'.match.text = 'wrong'\n"));
        write(
            folder,
            &format!("{size}.toml"),
            &format!("[tests]\n{entries}"),
        );
        let tests: Vec<_> = (0..size)
            .map(|n| Ran::panicked(format!("new::t{n}"), "wrong"))
            .collect();
        write(folder, &format!("{size}.jsonl"), &libtest_json(&tests));
    }
}

/// A repository in which each tag has another manifest of this many entries.
pub fn tags(folder: &Path, tags: usize, entries: usize) {
    for tag in 0..tags {
        let entries = repeat(entries, |position| {
            let n = tag + position;
            let pin = format!("unexpected token at [..] in {n}");
            format!(
                "'{}' = {{ label = 'Bug {}', match.text = '{pin}' }}\n",
                name(n, 0),
                n / 3
            )
        });
        write(folder, "xfail.toml", &format!("[tests]\n{entries}"));
        release(folder, tag);
    }
}

/// A repository in which half of the patterns have changed since the tag.
pub fn moved_patterns(folder: &Path, count: usize) {
    write_patterns(folder, 0, count);
    release(folder, 0);
    write_patterns(folder, count / 2, count);
}

fn write_patterns(folder: &Path, first: usize, count: usize) {
    let entries = repeat(count, |n| format!("'chapter_{}::*' = true\n", first + n));
    write(folder, "xfail.toml", &format!("[tests]\n{entries}"));
}

/// `results.jsonl` with so many failures, all of which one entry names.
pub fn one_long_entry(folder: &Path, count: usize) {
    let tests: Vec<_> = (0..count).map(|chapter| result(chapter, 0)).collect();
    write(folder, "results.jsonl", &libtest_json(&tests));
    let names = repeat(count, |chapter| format!("'{}',\n", name(chapter, 0)));
    write(
        folder,
        "xfail.toml",
        &format!("[[xfail]]\nlabel = 'One bug'\ntest = [\n{names}]"),
    );
}
