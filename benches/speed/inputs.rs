//! The projects and the saved results that are measured.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use serde_json::json;

fn write(folder: &Path, path: &str, text: &str) {
    let path = folder.join(path);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

fn package(folder: &Path, rest: &str) {
    write(
        folder,
        "Cargo.toml",
        &format!("[package]\nname = 'measured'\nedition = '2021'\n[workspace]\n{rest}"),
    );
}

pub fn small_tests(folder: &Path, count: usize) {
    package(folder, "[lib]\ndoctest = false");
    let test = |n| format!("#[test] fn t{n}() {{ assert_eq!({n} + 1, 1 + {n}) }}\n");
    write(folder, "src/lib.rs", &(0..count).map(test).collect::<String>());
}

/// Tests that fail with two lines, and are listed by a regex or by their text.
pub fn known_failures(folder: &Path, count: usize, by_regex: bool) {
    package(folder, "[lib]\ndoctest = false");
    let test = |n| {
        format!("#[test] fn t{n}() {{ panic!(\"case {n} differs\\nexpected {{}}\", {n} + 1) }}\n")
    };
    write(folder, "src/lib.rs", &(0..count).map(test).collect::<String>());
    let entry = |n| match by_regex {
        true => format!("t{n}.match = '^case {n} differs\\nexpected \\d+$'\n"),
        false => format!("t{n}.match.text = \"case {n} differs\\nexpected [..]\"\n"),
    };
    write(folder, "xfail.toml", &format!("[tests]\n{}", (0..count).map(entry).collect::<String>()));
}

/// A test that hangs and is listed so, beside one that takes a second.
pub fn known_hang(folder: &Path) {
    package(folder, "[lib]\ndoctest = false");
    let test = |name, seconds| {
        format!(
            "#[test] fn {name}() {{ std::thread::sleep(std::time::Duration::from_secs({seconds})) }}\n"
        )
    };
    write(folder, "src/lib.rs", &(test("hangs", 1000) + &test("waits", 1)));
    write(folder, "xfail.toml", "[tests]\nhangs = { match.kind = 'timeout', timeout = '3s' }");
}

/// typenum, in which "less" has become "equal".
pub fn typenum_with_a_bug(folder: &Path) {
    published(folder, "typenum", "1.17.0");
    let source = fs::read_to_string(folder.join("src/lib.rs")).unwrap();
    assert!(source.contains("        Ordering::Less\n"));
    write(
        folder,
        "src/lib.rs",
        &source.replace("        Ordering::Less\n", "        Ordering::Equal\n"),
    );
}

/// For each size N, `N.jsonl` with that many failures and `N.toml` with their pins.
pub fn text_pins(folder: &Path, sizes: &[usize]) {
    for size in sizes {
        let mut events = vec![json!({ "type": "suite", "event": "started", "test_count": size })];
        let mut manifest = String::new();
        for test in (0..*size).map(|n| n * 100) {
            let (name, chapter) = (name(test), test / 100);
            let printed = format!(
                "parsing /tmp/run-81/{chapter}.md\n-3 rows\n+{chapter} rows\n{}",
                output(test)
            );
            events.push(json!({ "type": "test", "event": "started", "name": name }));
            events.push(
                json!({ "type": "test", "event": "failed", "name": name, "stdout": printed }),
            );
            manifest += &format!(
                "[[xfail]]\ntest = '{name}'\nmatch.text = 'unexpected token at offset [..] in chapter {chapter}'\n\
 match.printed = '''\nparsing [..]/{chapter}.md\n...\n+{chapter} rows\n'''\n"
            );
        }
        events.push(json!({ "type": "suite", "event": "failed", "passed": 0, "failed": size, "ignored": 0 }));
        write(
            folder,
            &format!("{size}.jsonl"),
            &events.iter().map(|it| format!("{it}\n")).collect::<String>(),
        );
        write(folder, &format!("{size}.toml"), &manifest);
    }
}

/// `10000.jsonl`, and `all.toml`, under which its failures are expected and so not grouped.
pub fn failures_and_a_pattern(folder: &Path) {
    text_pins(folder, &[10_000]);
    write(folder, "all.toml", "tests.'*' = true");
}

/// A repository in which each tag has another manifest of this many entries.
pub fn tags(folder: &Path, tags: usize, entries: usize) {
    let git = |args: &str| {
        let identity = ["-c", "user.name=bench", "-c", "user.email=bench@example.org"];
        assert!(
            Command::new("git")
                .args(identity)
                .args(args.split(' '))
                .current_dir(folder)
                .status()
                .unwrap()
                .success()
        );
    };
    git("init -q");
    let entry = |n| {
        format!(
            "'{}' = {{ label = 'Bug {}', match.text = 'unexpected token at [..] in {n}' }}\n",
            name(n),
            n / 3
        )
    };
    for tag in 0..tags {
        write(
            folder,
            "xfail.toml",
            &format!("[tests]\n{}", (tag..tag + entries).map(entry).collect::<String>()),
        );
        git("add xfail.toml");
        git("commit -qm release");
        git(&format!("tag v{tag}"));
    }
}

pub fn sleepers(folder: &Path, binaries: usize, milliseconds: u64) {
    package(folder, "");
    let test = format!(
        "#[test] fn waits() {{ std::thread::sleep(std::time::Duration::from_millis({milliseconds})) }}"
    );
    (0..binaries).for_each(|n| write(folder, &format!("tests/t{n}.rs"), &test));
}

/// The crate as it was published.
pub fn published(folder: &Path, name: &str, version: &str) {
    let fetcher = tempfile::tempdir().unwrap();
    package(fetcher.path(), &format!("[dependencies]\n{name} = '={version}'"));
    write(fetcher.path(), "src/lib.rs", "");
    let metadata =
        cargo_metadata::MetadataCommand::new().current_dir(fetcher.path()).exec().unwrap();
    let found = metadata.packages.iter().find(|package| *package.name == name).unwrap();
    let source = found.manifest_path.with_file_name(".");
    assert!(Command::new("cp").arg("-R").arg(source).arg(folder).status().unwrap().success());
}

/// Every hundredth test fails. Those of the first 1,000 chapters are listed by pattern.
fn name(test: usize) -> String {
    let (chapter, case) = (test / 100 % 10_000, test % 100);
    let topic = if case == 0 { "unicode" } else { "basic" };
    format!("spec::chapter_{chapter}::{topic}::case_{case}")
}

fn output(test: usize) -> String {
    let (name, chapter) = (name(test), test / 100 % 10_000);
    format!(
        "\nthread '{name}' (7) panicked at src/parse.rs:88:9:\nunexpected token at offset {test} in chapter {chapter}\n"
    )
}

/// `N.jsonl` with N suites of a million results each, and a manifest of 10,000 different regexes.
pub fn conformance(folder: &Path, sizes: &[usize]) {
    let entry = |chapter: usize| {
        let test = if chapter < 1000 {
            format!("spec::chapter_{chapter}::unicode::*")
        } else {
            name(chapter * 100)
        };
        format!(
            "\"{test}\" = {{ label = \"Bug #{chapter}\", match = 'unexpected \\w+ at offset \\d+ in chapter {chapter}$' }}\n"
        )
    };
    write(
        folder,
        "xfail.toml",
        &format!("[tests]\n{}", (0..10_000).map(entry).collect::<String>()),
    );
    for suites in sizes {
        let mut out = BufWriter::new(File::create(folder.join(format!("{suites}.jsonl"))).unwrap());
        for _ in 0..*suites {
            writeln!(out, r#"{{ "type": "suite", "event": "started", "test_count": 1000000 }}"#)
                .unwrap();
            // As on several threads: each result comes after the next test's start.
            for test in 0..=1_000_000 {
                if test < 1_000_000 {
                    writeln!(
                        out,
                        r#"{{ "type": "test", "event": "started", "name": "{}" }}"#,
                        name(test)
                    )
                    .unwrap();
                }
                let Some(done) = test.checked_sub(1) else { continue };
                let event = if done % 100 == 0 {
                    format!(r#""failed", "stdout": {}"#, json!(output(done)))
                } else {
                    r#""ok""#.into()
                };
                writeln!(
                    out,
                    r#"{{ "type": "test", "name": "{}", "event": {event} }}"#,
                    name(done)
                )
                .unwrap();
            }
            let totals = r#""passed": 990000, "failed": 10000, "ignored": 0, "measured": 0, "filtered_out": 0"#;
            writeln!(out, r#"{{ "type": "suite", "event": "failed", {totals} }}"#).unwrap();
        }
        out.flush().unwrap();
    }
}

/// A saved report of 10,000 failures and nothing else, which is the hardest case for the ratio.
pub fn new_failures(folder: &Path) {
    let test = |test| {
        let output = output(test);
        let failure = json!({ "kind": "panic", "message": output.lines().last(), "file": "src/parse.rs", "line": 88, "output": output });
        json!({ "suite": "spec", "name": name(test), "verdict": "fail", "failure": failure })
    };
    let report = json!({
        "version": 1,
        "tests": (0..1_000_000).step_by(100).map(test).collect::<Vec<_>>(),
        "runs": [{ "target": "x86_64-unknown-linux-gnu", "profile": "test", "cfg": [], "env": {} }],
        "suites": [{ "id": "spec", "run": 0, "features": [], "whole": true }],
    });
    write(folder, "saved.json", &report.to_string());
}

/// For each size, a test with so many cases, of which one in twenty fails, and its manifest.
/// Each case takes so many microseconds.
pub fn cases(folder: &Path, sizes: &[usize], microseconds: u64) {
    package(folder, "[lib]\ndoctest = false");
    let mut source = String::from(
        r#"pub fn check(cases: usize, work: std::time::Duration) {
            for n in 0..cases {
                if !work.is_zero() {
                    let started = std::time::Instant::now();
                    while started.elapsed() < work {}
                }
                if n % 20 == 0 { println!("case {n}: FAILED\n  got {}", n + 1) } else { println!("case {n}: ok") }
            }
            panic!("some cases failed")
        }"#,
    );
    for size in sizes {
        source += &format!(
            "#[test] fn n{size}_() {{ check({size}, std::time::Duration::from_micros({microseconds})) }}\n"
        );
        let mut manifest = format!(
            "[[cases]]\ntest = 'n{size}_'\nfailed = '^case (?<name>\\d+): FAILED'\n\
             passed = '^case (?<name>\\d+): ok$'\nignore = '^some cases failed$'\n[tests]\n"
        );
        for n in (0..*size).step_by(20) {
            manifest +=
                &format!("'n{size}_/{n}'.match.text = \"case {n}: FAILED\\n  got {}\"\n", n + 1);
        }
        write(folder, &format!("{size}.toml"), &manifest);
    }
    write(folder, "src/lib.rs", &source);
}
