//! Each command at a usual size, and at ten times that.

use std::path::Path;

use crate::inputs::{projects, register, results};
use crate::measure::{self, Work, exits, green};

/// An input, and the commands that are timed on it.
struct Input {
    /// What the size counts.
    unit: &'static str,
    usual_size: usize,
    prepare: fn(&Path, usize),
    commands: &'static [Work<'static>],
}

const INPUTS: &[Input] = &[
    Input {
        unit: "entries",
        usual_size: 3000,
        prepare: register::write_all,
        commands: &[
            green("cargo xfail list -v"),
            green("cargo xfail list --format markdown"),
            green("cargo xfail list --format json"),
            green("cargo xfail list --format html"),
            green("cargo xfail list --changes v0"),
            green("cargo xfail list --history"),
            green("cargo xfail check"),
            exits(
                100,
                "cargo xfail check --no-growth v0 --allow renamed,repinned",
            ),
            exits(100, "cargo xfail check --closed closed.txt"),
            green("cargo xfail report same.jsonl"),
            green("cargo xfail report same.json"),
            green("cargo xfail report same.log"),
            exits(100, "cargo xfail report --complete changed.jsonl"),
            exits(
                100,
                "cargo xfail report --complete changed.jsonl --format json",
            ),
            exits(
                100,
                "cargo xfail report --complete changed.jsonl --format junit",
            ),
            exits(
                100,
                "cargo xfail report --complete changed.jsonl --format tap",
            ),
            exits(
                100,
                "cargo xfail report --complete changed.jsonl --format markdown",
            ),
            exits(
                100,
                "cargo xfail report --complete changed.jsonl --format html",
            ),
            green("cargo xfail prune --dry-run --complete --from changed.jsonl"),
            green("cargo xfail bless --dry-run --complete --from changed.jsonl"),
            green("cargo xfail bless --dry-run --from changed.jsonl --widen"),
            green("cargo xfail bless --dry-run --from changed.jsonl --as new"),
            green("cargo xfail bless --dry-run --from changed.jsonl --when platform"),
            green("cargo xfail bless --dry-run --from changed.jsonl --import names.txt"),
            green("cargo xfail bless --dry-run --from same.json --from windows.json"),
            green("cargo xfail bless --dry-run --from same.jsonl --xfail-file conflict.toml"),
        ],
    },
    Input {
        unit: "patterns",
        usual_size: 3000,
        prepare: results::moved_patterns,
        commands: &[
            green("cargo xfail list --changes v0"),
            exits(100, "cargo xfail check --no-growth v0"),
        ],
    },
    Input {
        unit: "names in one entry",
        usual_size: 3000,
        prepare: results::one_long_entry,
        commands: &[green("cargo xfail report results.jsonl")],
    },
    Input {
        unit: "tests",
        usual_size: 500,
        prepare: projects::half_listed,
        commands: &[
            exits(100, "cargo xfail"),
            exits(100, "cargo xfail --repeat 3"),
            green("cargo xfail --bug old"),
            green("cargo xfail bless --dry-run"),
            green("cargo xfail invert"),
        ],
    },
    Input {
        unit: "suites",
        usual_size: 10,
        prepare: |folder, suites| projects::sleepers(folder, suites, 0),
        commands: &[green("cargo xfail")],
    },
    Input {
        unit: "cases",
        usual_size: 100_000,
        prepare: |folder, cases| projects::cases(folder, cases, 0),
        commands: &[green("cargo xfail")],
    },
    Input {
        unit: "results",
        usual_size: 1_000_000,
        prepare: |folder, count| results::conformance(folder, count / 1_000_000),
        commands: &[green("cargo xfail report results.jsonl")],
    },
];

const TURNS: usize = 3;

pub fn print_table(word: &str) {
    println!("\n| command | usual size | time | at ten times | ratio |\n|---|--:|--:|--:|--:|");
    for input in INPUTS {
        let chosen: Vec<_> = input
            .commands
            .iter()
            .filter(|work| format!("ten times {} {}", input.unit, work.line).contains(word))
            .collect();
        if !chosen.is_empty() {
            print_rows(input, &chosen);
        }
    }
}

fn print_rows(input: &Input, commands: &[&Work]) {
    let (usual, large) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    (input.prepare)(usual.path(), input.usual_size);
    (input.prepare)(large.path(), 10 * input.usual_size);
    for work in commands {
        let timing = measure::compare(TURNS, || work.run(large.path()), || work.run(usual.path()));
        println!(
            "| `{}` | {} {} | {:.2} s | {:.2} s | {:.1}× |",
            work.line, input.usual_size, input.unit, timing.second, timing.first, timing.ratio
        );
    }
}
