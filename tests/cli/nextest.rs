//! `--nextest`, with the real cargo-nextest.

use serde_json::Value;

use crate::support::{Project, Ran, Run, package};

const LIB: &str = r#"
//! ```
//! ```
#[test] fn passes() {}
#[test] fn sums() { println!("log"); assert_eq!(3, 1) }
#[test] fn errs() -> Result<(), u8> { Err(3) }
#[test] #[should_panic(expected = "a")] fn wrong_panic() { panic!("b") }
#[test] #[should_panic] fn no_panic() {}
#[test] fn swallows() { let _ = std::panic::catch_unwind(|| panic!("swallowed")); }
#[test] #[ignore] fn ignored() {}
#[test] #[ignore] fn shelved() { panic!("shelved") }
#[test] fn never() { loop {} }
#[cfg(feature = "simd")] #[test] fn simd() { panic!("simd") }
"#;
const CRASHES: &str = r#"
#[test] fn aborts() { eprintln!("last words"); std::process::abort() }
#[test] fn exits() { std::process::exit(0) }
#[test] fn exits_with_three() { std::process::exit(3) }
#[test] fn hangs() { loop { std::thread::park() } }
"#;
const MANIFEST: &str = "[[forbid]]
output = 'swallowed'
[tests]
never.run = 'never'
shelved.run = 'always'
hangs = { timeout = '500ms', match.kind = 'timeout' }
simd.when.features = 'simd'
";

fn project() -> Project {
    let project = Project::lib(LIB)
        .with("tests/crashes.rs", CRASHES)
        .with("src/main.rs", "fn main() {} #[test] fn in_bin() {}");
    project
        .with("Cargo.toml", &package("p", "[features]\nsimd = []"))
        .with("xfail.toml", MANIFEST)
}

/// A test's result, without what differs between the engines.
fn result(test: &Value) -> String {
    let failure = &test["failure"];
    let message = if failure["kind"] == "timeout" {
        &Value::Null
    } else {
        &failure["message"]
    };
    format!(
        "{} {} {} {} {message}",
        test["suite"], test["name"], test["verdict"], failure["kind"]
    )
}

fn results(ran: &Ran) -> Vec<String> {
    ran.tests().iter().map(result).collect()
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextest_gives_the_suites_and_verdicts_of_the_default_engine() {
    let project = project();
    let expected = results(&project.json("--tests -F simd").exits(100));
    assert_eq!(
        results(
            &project
                .json("--nextest -F simd")
                .exits(100)
                .has_problems(&[])
        ),
        expected
    );
    project.write(
        ".config/nextest.toml",
        "[profile.ci]\nretries = 1\njunit.path = 'own.xml'",
    );
    assert_eq!(
        results(
            &project
                .json("--nextest -F simd -P ci")
                .exits(100)
                .has_problems(&[])
        ),
        expected
    );

    assert_eq!(expected.len(), 15);
    project
        .json("--nextest -E test(/^sums|ignored|never/)")
        .exits(100)
        .gives(&["ignored ignored", "never ignored", "sums fail panic"]);
    project
        .xfail("--nextest sums --no-capture")
        .exits(100)
        .says("---- sums ----\nlog");
    project.xfail("--nextest --no-such-flag").exits(2);
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextests_own_reports_are_judged() {
    let project = project()
        .with(
            ".config/nextest.toml",
            "[profile.default.junit]\npath = 'own.xml'",
        )
        .with("xfail.toml", "");
    let mut nextest = project.command("cargo");
    nextest.args([
        "nextest",
        "run",
        "--no-fail-fast",
        "--message-format",
        "libtest-json",
        "-j1",
        "-E",
        "test(/sums|aborts|passes/)",
    ]);
    project.write(
        "saved",
        nextest
            .env("NEXTEST_EXPERIMENTAL_LIBTEST_JSON", "1")
            .ran()
            .exits(100)
            .stdout,
    );
    project
        .json("report target/nextest/default/own.xml")
        .exits(100)
        .gives(&["passes pass", "sums fail panic", "aborts fail crash"]);
    let expected = [
        "ignored ignored",
        "passes pass",
        "shelved ignored",
        "sums fail panic",
        "aborts fail unknown",
    ];
    project
        .json("report saved")
        .exits(100)
        .gives(&expected)
        .has_problems(&[]);
}

#[test]
#[ignore = "needs cargo-nextest"]
fn a_pass_on_retry_is_flaky() {
    let project = Project::lib(
        "#[test] fn t() { assert_eq!(std::env::var(\"NEXTEST_ATTEMPT\").unwrap(), \"2\") }",
    );
    project
        .json("--nextest")
        .exits(100)
        .gives(&["t fail panic"]);
    project
        .json("--nextest --retries 1")
        .exits(0)
        .gives(&["t flaky panic"]);
}

#[test]
#[ignore = "needs cargo-nextest"]
fn shards_of_one_archive_merge_to_a_single_run() {
    let project = project();
    project.xfail("bless").exits(0);
    project.write(
        "xfail.toml",
        project
            .read("xfail.toml")
            .replace("[tests]\n", "[tests]\ngone = true\n"),
    );
    let single = project.json("").exits(100).has_problems(&["stale"]);
    project
        .cargo("nextest archive --archive-file all.tar.zst")
        .exits(0);
    for shard in 1..=3 {
        let args = format!(
            "--nextest --archive-file all.tar.zst --partition count:{shard}/3 \
             --output json={shard}.json"
        );
        project.xfail(&args).exits(0).never_says("Compiling");
    }
    project.xfail("--doc --output json=doc.json").exits(0);
    let merged = project
        .json("report 1.json 2.json 3.json doc.json")
        .exits(100)
        .has_problems(&["stale"]);
    assert_eq!(results(&merged), results(&single));
    project
        .json("report 1.json 3.json doc.json")
        .exits(100)
        .has_problems(&["shard"])
        .says("count:2/3 is missing");
    project.write("again.json", project.read("2.json") + "\n");
    project
        .xfail("report 1.json 2.json 3.json again.json")
        .exits(100)
        .says("count:2/3 is there 2 times");
    project
        .xfail("prune --from 1.json --from 2.json")
        .exits(100)
        .says("left as it is");
    project
        .xfail("prune --from 1.json --from 2.json --from 3.json")
        .exits(0)
        .says("-gone = true");
}

#[cfg(unix)]
#[test]
fn a_missing_nextest_is_named() {
    let project = Project::lib("").with_executable(
        "cargo",
        &format!(
            "#!/bin/sh\n[ \"$1\" != nextest ] || exit 101\nexec '{}' \"$@\"",
            env!("CARGO")
        ),
    );
    let cargo = project.root.join("cargo");
    project
        .xfail_command("--nextest")
        .env("CARGO", cargo)
        .ran()
        .exits(2)
        .says("cargo install cargo-nextest");
}
