//! Files near the limits.

use std::path::Path;

use super::{Ran, cargo_log, repeat, write};

/// With tests of 260 bytes, a report is then at both of its limits.
const REPORT_TESTS: usize = 2_000_000;

pub fn manifest(folder: &Path, entries: usize) {
    let entries = repeat(entries, |n| {
        format!(
            "\"m{}::t{n}\" = {{ match.text = \"case {n} is wrong\" }}\n",
            n % 100
        )
    });
    write(folder, "xfail.toml", &format!("[tests]\n{entries}"));
}

/// One test that prints so many lines, and fails.
pub fn log(folder: &Path, lines: usize) {
    let printed = "some ordinary output line of a chatty test 0123456789 0123456789\n";
    let mut test = Ran::panicked("chatty".into(), "known");
    test.output = test.output.map(|panic| printed.repeat(lines) + &panic);
    write(folder, "input", &cargo_log(&[test]));
}

pub fn json_report(folder: &Path) {
    let message = "x".repeat(160);
    let failure = format!(r#"{{"kind":"panic","message":"{message}","output":""}}"#);
    let tests = repeat(REPORT_TESTS, |n| {
        format!(r#",{{"suite":"s","name":"t{n}","verdict":"fail","failure":{failure}}}"#)
    });
    write(
        folder,
        "input",
        &format!(r#"{{"version":1,"tests":[{}]}}"#, &tests[1..]),
    );
    write(folder, "xfail.toml", "tests.'*' = true");
}

pub fn junit(folder: &Path) {
    let output = format!("<system-out>{}</system-out>", "x".repeat(180));
    let tests = repeat(REPORT_TESTS, |n| {
        format!("<testcase name=\"t{n}\" classname=\"s\">{output}</testcase>\n")
    });
    let suite = format!("<testsuite name=\"s\">\n{tests}</testsuite>");
    write(
        folder,
        "input",
        &format!("<testsuites name=\"nextest-run\">{suite}</testsuites>"),
    );
}
