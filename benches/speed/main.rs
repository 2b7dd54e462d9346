//! `cargo bench [WORD]`: each row of `docs/performance.md`, side by side with its peer.
//!
//! Needs git, jq, cargo-nextest and GNU time, and 2 GB in the temporary folder.

#![allow(clippy::print_stdout)]

mod inputs;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

const BINARY: &str = env!("CARGO_BIN_EXE_cargo-xfail");

/// A command line, and the exit code that shows that it did the work.
type Side<'a> = (&'a str, i32);

fn main() {
    let filter = std::env::args().skip(1).find(|arg| !arg.starts_with('-')).unwrap_or_default();
    let scratch = tempfile::tempdir().unwrap();
    println!("| work | ours | peer | ratio | goal |\n|---|--:|--:|--:|--:|");
    let row =
        |work: &str, goal: f64, runs: usize, prepare: &dyn Fn(&Path), ours: Side, peer: Side| {
            if work.contains(&filter) {
                let folder = tempfile::tempdir_in(&scratch).unwrap();
                prepare(folder.path());
                let [ours, peer, ratio] = medians(folder.path(), [ours, peer], runs);
                println!("| {work} | {ours:.3} s | {peer:.3} s | {ratio:.2}× | {goal}× |");
            }
        };
    let (xfail, test) = (("cargo xfail", 0), ("cargo test --no-fail-fast", 0));
    row("a suite of 2 s", 1.05, 9, &|folder| inputs::sleepers(folder, 1, 2000), xfail, test);
    row(
        "typenum 1.17.0",
        1.05,
        9,
        &|folder| inputs::published(folder, "typenum", "1.17.0"),
        xfail,
        test,
    );
    row(
        "bytes 0.5.6",
        1.05,
        15,
        &|folder| inputs::published(folder, "bytes", "0.5.6"),
        xfail,
        test,
    );
    row("one trivial test", 1.6, 41, &|folder| inputs::small_tests(folder, 1), xfail, test);
    let failing = ("cargo test --no-fail-fast", 101);
    for (pin, by_regex) in [("regex", true), ("`text`", false)] {
        let work = format!("300 known two-line failures, pinned by {pin}");
        row(
            &work,
            1.6,
            41,
            &|folder| inputs::known_failures(folder, 300, by_regex),
            xfail,
            failing,
        );
    }
    let blessed = |folder: &Path| {
        inputs::typenum_with_a_bug(folder);
        run(folder, ("cargo xfail bless", 0));
    };
    row("typenum with a known bug", 1.03, 15, &blessed, xfail, failing);
    let bless = ("cargo xfail bless --dry-run", 0);
    row("`bless` of that bug in typenum", 3.5, 5, &inputs::typenum_with_a_bug, bless, failing);
    row(
        "a known hang, against its timeout of 3 s",
        1.1,
        5,
        &inputs::known_hang,
        xfail,
        ("sleep 3", 0),
    );
    let text = ("cargo xfail --protocol text", 0);
    row("`--protocol text` on typenum with its bug, against JSON", 1.05, 15, &blessed, text, xfail);
    row(
        "`--protocol text` on 2,000 small tests, against JSON",
        1.05,
        41,
        &|folder| inputs::small_tests(folder, 2000),
        text,
        xfail,
    );
    let parallel = ("cargo xfail --parallel 4", 0);
    row(
        "8 binaries that wait 200 ms, `--parallel 4`",
        0.4,
        9,
        &|folder| inputs::sleepers(folder, 8, 200),
        parallel,
        test,
    );
    row(
        "2,000 small tests, against nextest",
        0.2,
        5,
        &|folder| inputs::small_tests(folder, 2000),
        xfail,
        ("cargo nextest run", 0),
    );

    let report = ("cargo xfail report 1.jsonl", 0);
    let conformance = |folder: &Path| inputs::conformance(folder, &[1]);
    row(
        "`report` on 1,000,000 results, against jq",
        0.2,
        7,
        &conformance,
        report,
        ("jq empty 1.jsonl", 0),
    );
    let tenfold = ("cargo xfail report 10.jsonl", 0);
    row(
        "`report` on ten times that, against itself",
        12.0,
        3,
        &|folder| inputs::conformance(folder, &[1, 10]),
        tenfold,
        report,
    );
    let (bless, judge) =
        (("cargo xfail bless --from saved.json", 0), ("cargo xfail report saved.json", 100));
    row(
        "`bless` of 10,000 failures, against `report`",
        5.0,
        9,
        &inputs::new_failures,
        bless,
        judge,
    );

    row(
        "`report` on 10,000 failures in groups, against as many xfails",
        1.1,
        41,
        &inputs::failures_and_a_pattern,
        ("cargo xfail report 10000.jsonl", 100),
        ("cargo xfail report 10000.jsonl --xfail-file all.toml", 0),
    );
    row(
        "10,000 `text` and `printed` pins, against 1,000",
        12.0,
        15,
        &|folder| inputs::text_pins(folder, &[1000, 10_000]),
        ("cargo-xfail report 10000.jsonl --xfail-file 10000.toml", 0),
        ("cargo-xfail report 1000.jsonl --xfail-file 1000.toml", 0),
    );
    row(
        "`list --history` of 200 tags with 5,000 entries, against `list`",
        200.0,
        3,
        &|folder| inputs::tags(folder, 200, 5000),
        ("cargo xfail list --history", 0),
        ("cargo xfail list", 0),
    );

    let cases = |folder: &Path| inputs::cases(folder, &[100_000], 0);
    let with_cases = ("cargo xfail --xfail-file 100000.toml n100000_", 0);
    row(
        "one test with 100,000 cases, of which 5,000 fail",
        3.0,
        15,
        &cases,
        with_cases,
        ("cargo test n100000_", 101),
    );
    row(
        "as many cases that take 2 µs each",
        3.0,
        15,
        &|folder| inputs::cases(folder, &[100_000], 2),
        with_cases,
        ("cargo test n100000_", 101),
    );
    row(
        "1,000,000 cases, against 100,000",
        12.0,
        5,
        &|folder| inputs::cases(folder, &[100_000, 1_000_000], 0),
        ("cargo xfail --xfail-file 1000000.toml n1000000_", 0),
        with_cases,
    );

    let memory = |work: &str, goal: usize, prepare: &dyn Fn(&Path), side: Side| {
        let work = format!("peak memory of {work}");
        if work.contains(&filter) {
            let folder = tempfile::tempdir_in(&scratch).unwrap();
            prepare(folder.path());
            println!("| {work} | {:.0} MB | | | {goal} MB |", peak_megabytes(folder.path(), side));
        }
    };
    memory("`report` on 1,000,000 results", 128, &conformance, report);
    memory("100,000 cases", 150, &cases, with_cases);
    memory(
        "1,000,000 cases",
        1500,
        &|folder| inputs::cases(folder, &[1_000_000], 0),
        ("cargo xfail --xfail-file 1000000.toml n1000000_", 0),
    );
}

/// The first run builds, so that the compiler's memory does not count.
fn peak_megabytes(folder: &Path, (line, code): Side) -> f64 {
    run(folder, (line, code));
    run(folder, (&format!("time -q -f %M -o peak {line}"), code));
    let kibibytes: f64 =
        std::fs::read_to_string(folder.join("peak")).unwrap().trim().parse().unwrap();
    kibibytes * 1024.0 / 1e6
}

/// The two take turns, after one run each to warm the caches. The third figure is the median of the
/// turns' ratios, which a machine that changes its speed disturbs less than the ratio of the medians.
fn medians(folder: &Path, sides: [Side; 2], runs: usize) -> [f64; 3] {
    let rounds: Vec<_> = (0..=runs)
        .map(|_| sides.map(|side| run(folder, side)))
        .map(|[ours, peer]| [ours, peer, ours / peer])
        .collect();
    [0, 1, 2].map(|side| {
        let mut seconds: Vec<_> = rounds[1..].iter().map(|round| round[side]).collect();
        seconds.sort_by(f64::total_cmp);
        seconds[runs / 2]
    })
}

fn run(folder: &Path, (line, code): Side) -> f64 {
    let path = std::env::var_os("PATH").unwrap();
    let path = Path::new(BINARY)
        .parent()
        .map(Path::to_owned)
        .into_iter()
        .chain(std::env::split_paths(&path));
    let words: Vec<_> = line.split(' ').collect();
    let mut command = Command::new(words[0]);
    command.args(&words[1..]).current_dir(folder).env("PATH", std::env::join_paths(path).unwrap());
    command
        .env_remove("RUST_BACKTRACE")
        .env_remove("CARGO_TARGET_DIR")
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let started = Instant::now();
    let status = command.status().unwrap_or_else(|error| panic!("cannot run `{line}`: {error}"));
    let seconds = started.elapsed().as_secs_f64();
    assert_eq!(status.code(), Some(code), "`{line}`");
    if line.contains("bless --from") {
        std::fs::remove_file(folder.join("xfail.toml")).unwrap();
    }
    seconds
}
