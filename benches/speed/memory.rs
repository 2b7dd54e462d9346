//! Peak memory, where a process may have 3 GB. Input at a limit must fit, and input past one must
//! be refused quickly.

use std::fs;
use std::path::Path;

use crate::inputs::{self, large, projects, results};
use crate::measure::{Work, exits, green};

struct Row {
    name: &'static str,
    prepare: fn(&Path),
    work: Work<'static>,
}

const ROWS: &[Row] = &[
    Row {
        name: "`report` on 1,000,000 results",
        prepare: |folder| results::conformance(folder, 1),
        work: green("cargo xfail report results.jsonl"),
    },
    Row {
        name: "100,000 cases",
        prepare: |folder| built_cases(folder, 100_000),
        work: green("cargo xfail"),
    },
    Row {
        name: "1,000,000 cases",
        prepare: |folder| built_cases(folder, 1_000_000),
        work: green("cargo xfail"),
    },
    Row {
        name: "a manifest at its limit",
        prepare: |folder| large::manifest(folder, 330_000),
        work: green("cargo xfail check"),
    },
    Row {
        name: "a manifest of 57 MB, refused",
        prepare: |folder| large::manifest(folder, 1_000_000),
        work: exits(2, "cargo xfail check"),
    },
    Row {
        name: "a log at its limit",
        prepare: |folder| large::log(folder, 2_050_000),
        work: exits(100, "cargo xfail report input"),
    },
    Row {
        name: "a log of 300 MB, refused",
        prepare: |folder| large::log(folder, 4_600_000),
        work: exits(101, "cargo xfail report input"),
    },
    Row {
        name: "a JSON report at its limit",
        prepare: large::json_report,
        work: green("cargo xfail report input"),
    },
    Row {
        name: "a JUnit file at its limit",
        prepare: large::junit,
        work: green("cargo xfail report input"),
    },
];

pub fn print_table(word: &str) {
    println!("\n| work | peak memory | time |\n|---|--:|--:|");
    for row in ROWS
        .iter()
        .filter(|row| format!("memory of {}", row.name).contains(word))
    {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path();
        (row.prepare)(folder);
        let script = format!(
            "ulimit -v 3000000\nexec time -q -f %M -o peak {}",
            row.work.line
        );
        inputs::write(folder, "measure.sh", &script);
        let seconds = exits(row.work.exit_code, "sh measure.sh").run(folder);
        println!(
            "| {} | {:.0} MB | {seconds:.1} s |",
            row.name,
            peak_megabytes(folder)
        );
    }
}

/// The compiler's memory must not count.
fn built_cases(folder: &Path, cases: usize) {
    projects::cases(folder, cases, 0);
    green("cargo test --no-run").run(folder);
}

fn peak_megabytes(folder: &Path) -> f64 {
    let kibibytes: f64 = fs::read_to_string(folder.join("peak"))
        .unwrap()
        .trim()
        .parse()
        .unwrap();
    kibibytes * 1024.0 / 1e6
}
