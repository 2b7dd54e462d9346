//! Our time against that of another tool, or of ourselves on easier work.

use std::path::Path;

use crate::inputs::{projects, results};
use crate::measure::{self, Work, exits, green};

struct Row {
    name: &'static str,
    prepare: fn(&Path),
    ours: Work<'static>,
    peer: Work<'static>,
    turns: usize,
    goal: f64,
}

const XFAIL: Work = green("cargo xfail");
const XFAIL_IN_TEXT: Work = green("cargo xfail --protocol text");
const GREEN_TEST: Work = green("cargo test --no-fail-fast");
const RED_TEST: Work = exits(101, "cargo test --no-fail-fast");

const ROWS: &[Row] = &[
    Row {
        name: "a suite of 2 s",
        prepare: |folder| projects::sleepers(folder, 1, 2000),
        ours: XFAIL,
        peer: GREEN_TEST,
        turns: 5,
        goal: 1.05,
    },
    Row {
        name: "typenum 1.17.0",
        prepare: |folder| projects::published(folder, "typenum", "1.17.0"),
        ours: XFAIL,
        peer: GREEN_TEST,
        turns: 9,
        goal: 1.05,
    },
    Row {
        name: "bytes 0.5.6",
        prepare: |folder| projects::published(folder, "bytes", "0.5.6"),
        ours: XFAIL,
        peer: GREEN_TEST,
        turns: 7,
        goal: 1.05,
    },
    Row {
        name: "datatest-stable 0.3.3, whose tests start cargo",
        prepare: projects::datatest_stable,
        ours: XFAIL,
        peer: RED_TEST,
        turns: 7,
        goal: 1.1,
    },
    Row {
        name: "one trivial test, against the floor",
        prepare: |folder| projects::small_tests(folder, 1),
        ours: XFAIL,
        peer: green("cargo floor"),
        turns: 101,
        goal: 1.35,
    },
    Row {
        name: "300 known failures pinned by regex, against the floor",
        prepare: |folder| projects::known_failures(folder, projects::Pin::Regex),
        ours: XFAIL,
        peer: exits(101, "cargo floor"),
        turns: 101,
        goal: 1.35,
    },
    Row {
        name: "300 known failures pinned by `text`, against the floor",
        prepare: |folder| projects::known_failures(folder, projects::Pin::Text),
        ours: XFAIL,
        peer: exits(101, "cargo floor"),
        turns: 101,
        goal: 1.35,
    },
    Row {
        name: "typenum with a known bug",
        prepare: blessed_typenum,
        ours: XFAIL,
        peer: RED_TEST,
        turns: 9,
        goal: 1.03,
    },
    Row {
        name: "`bless` of that bug in typenum",
        prepare: projects::typenum_with_a_bug,
        ours: green("cargo xfail bless --dry-run"),
        peer: RED_TEST,
        turns: 5,
        goal: 3.5,
    },
    Row {
        name: "a known hang, against its timeout of 3 s",
        prepare: projects::known_hang,
        ours: XFAIL,
        peer: green("sleep 3"),
        turns: 3,
        goal: 1.1,
    },
    Row {
        name: "`--protocol text` on typenum with its bug, against JSON",
        prepare: blessed_typenum,
        ours: XFAIL_IN_TEXT,
        peer: XFAIL,
        turns: 9,
        goal: 1.05,
    },
    Row {
        name: "`--protocol text` on 2,000 small tests, against JSON",
        prepare: |folder| projects::small_tests(folder, 2000),
        ours: XFAIL_IN_TEXT,
        peer: XFAIL,
        turns: 41,
        goal: 1.05,
    },
    Row {
        name: "8 binaries that wait 200 ms, `--parallel 4`",
        prepare: |folder| projects::sleepers(folder, 8, 200),
        ours: green("cargo xfail --parallel 4"),
        peer: GREEN_TEST,
        turns: 5,
        goal: 0.4,
    },
    Row {
        name: "2,000 small tests, against nextest",
        prepare: |folder| projects::small_tests(folder, 2000),
        ours: XFAIL,
        peer: green("cargo nextest run"),
        turns: 3,
        goal: 0.2,
    },
    Row {
        name: "a mismatch in every line of a pin of 2.6 MB, against a match",
        prepare: blessed_large_pin,
        ours: exits(100, "env SEED=2 cargo xfail"),
        peer: green("env SEED=1 cargo xfail"),
        turns: 15,
        goal: 3.0,
    },
    Row {
        name: "`report` on 1,000,000 results, against jq",
        prepare: |folder| results::conformance(folder, 1),
        ours: green("cargo xfail report results.jsonl"),
        peer: green("jq empty results.jsonl"),
        turns: 5,
        goal: 0.2,
    },
    Row {
        name: "`report` on 10,000 failures in groups, against as many xfails",
        prepare: results::failures_and_a_pattern,
        ours: exits(
            100,
            "cargo xfail report results.jsonl --xfail-file none.toml",
        ),
        peer: green("cargo xfail report results.jsonl --xfail-file all.toml"),
        turns: 41,
        goal: 1.1,
    },
    Row {
        name: "`bless` of 10,000 failures, against `report`",
        prepare: results::new_failures,
        ours: green("cargo xfail bless --dry-run --from saved.json"),
        peer: exits(100, "cargo xfail report saved.json"),
        turns: 9,
        goal: 5.0,
    },
    Row {
        name: "`bless` after 3,000 renames, against 750",
        prepare: |folder| results::renames(folder, &[750, 3000]),
        ours: green(
            "cargo xfail bless --dry-run --complete --from 3000.jsonl --xfail-file 3000.toml",
        ),
        peer: green(
            "cargo xfail bless --dry-run --complete --from 750.jsonl --xfail-file 750.toml",
        ),
        turns: 9,
        goal: 5.0,
    },
    Row {
        name: "`list --history` of 200 tags with 5,000 entries, against `list`",
        prepare: |folder| results::tags(folder, 200, 5000),
        ours: green("cargo xfail list --history"),
        peer: green("cargo xfail list"),
        turns: 3,
        goal: 200.0,
    },
    Row {
        name: "one test with 100,000 cases, of which 5,000 fail",
        prepare: |folder| projects::cases(folder, 100_000, 0),
        ours: XFAIL,
        peer: RED_TEST,
        turns: 15,
        goal: 3.0,
    },
    Row {
        name: "as many cases that take 2 µs each",
        prepare: |folder| projects::cases(folder, 100_000, 2),
        ours: XFAIL,
        peer: RED_TEST,
        turns: 15,
        goal: 3.0,
    },
];

pub fn print_table(word: &str) {
    println!("| work | ours | peer | ratio | goal |\n|---|--:|--:|--:|--:|");
    for row in ROWS.iter().filter(|row| row.name.contains(word)) {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path();
        (row.prepare)(folder);
        projects::floor_subcommand(folder);
        let timing = measure::compare(row.turns, || row.ours.run(folder), || row.peer.run(folder));
        println!(
            "| {} | {:.3} s | {:.3} s | {:.2}× | {}× |",
            row.name, timing.first, timing.second, timing.ratio, row.goal
        );
    }
}

fn blessed_typenum(folder: &Path) {
    projects::typenum_with_a_bug(folder);
    green("cargo xfail bless").run(folder);
}

fn blessed_large_pin(folder: &Path) {
    projects::large_message(folder);
    green("env SEED=1 cargo xfail bless").run(folder);
}
