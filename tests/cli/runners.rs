//! Runners that take fewer flags than libtest, and have a harness of their own.

use crate::support::{Project, Run};

/// Takes the flags of wasm-bindgen-test-runner 0.2, and prints its text. `bad` fails as `BAD` says.
const RUNNER: &str = r#"
fn main() {
    let (mut filter, mut skips, mut lists) = (None, Vec::new(), false);
    for arg in std::env::args().skip(2) {
        match arg.split_once('=').unwrap_or((&arg, "")) {
            ("--exact" | "--nocapture" | "--include-ignored" | "--", _) => {}
            ("--list", _) => lists = true,
            ("--skip", name) => skips.push(name.to_owned()),
            (word, _) if word.starts_with('-') || filter.is_some() => {
                eprintln!("Error: error: unexpected argument '{word}' found");
                std::process::exit(1)
            }
            _ => filter = Some(arg.clone()),
        }
    }
    let mut tests = vec!["good", "bad", "also_good"];
    tests.retain(|name| filter.iter().all(|it| it == name) && !skips.iter().any(|it| it == name));
    if lists {
        return tests.iter().for_each(|name| println!("{name}: test"));
    }
    println!("running {} tests", tests.len());
    for name in &tests {
        println!("test {name} ... {}", if *name == "bad" { "FAIL" } else { "ok" });
    }
    if !tests.contains(&"bad") {
        return println!("\ntest result: ok. {} passed; 0 failed; 0 ignored\n", tests.len());
    }
    println!("\nfailures:\n\n---- bad output ----\n    error output:");
    println!("        panicked at src/lib.rs:3:5:");
    println!("        {}\n    \n    JS exception that was thrown:", std::env::var("BAD").unwrap());
    println!("        RuntimeError: unreachable\n\nfailures:\n\n    bad");
    println!("\ntest result: FAILED. {} passed; 1 failed; 0 ignored\n", tests.len() - 1);
    eprintln!("Error: Node failed with exit_code 1");
    std::process::exit(1)
}
"#;

fn project() -> Project {
    let project = Project::lib("").with("runner.rs", RUNNER);
    project.command("rustc").arg("runner.rs").ran().exits(0);
    project.with(
        ".cargo/config.toml",
        "[target.'cfg(all())']\nrunner = './runner'",
    )
}

#[test]
fn wasm_bindgens_text_is_judged_and_pinned_test_by_test() {
    let project = project();
    project
        .xfail_with("BAD=boom", "--lib --format json")
        .exits(100)
        .says("refuses to write JSON")
        .gives(&["also_good pass", "bad fail panic", "good pass"])
        .has_problems(&[]);
    project
        .xfail_with("BAD=boom", "bless --lib")
        .exits(0)
        .never_says("warning");
    assert!(
        project
            .read("xfail.toml")
            .contains("match.text = \"boom\" }")
    );
    for flags in [
        "",
        "--protocol text",
        "--timeout 1m",
        "--retries 1",
        "--repeat 2",
    ] {
        project
            .xfail_with("BAD=boom", &format!("--lib {flags}"))
            .exits(0)
            .says("1 xfail");
        project
            .xfail_with("BAD=other", &format!("--lib {flags}"))
            .exits(100)
            .says("MISMATCH bad");
    }
    project.manifest("[tests]\nbad = { isolate = true, match.text = 'boom' }");
    project
        .xfail_with("BAD=boom", "--lib")
        .exits(0)
        .says("2 pass, 1 xfail");
}

#[test]
fn a_rule_that_such_a_runner_cannot_serve_is_an_error() {
    let project = project();
    project.manifest("[tests]\nbad = true\n[[forbid]]\noutput = 'LEAK'");
    project
        .xfail_with("BAD=boom", "--lib")
        .exits(101)
        .says("refuses `--show-output`");
}

#[test]
fn a_single_file_package_runs() {
    let script = "---\npackage.edition = \"2024\"\n---\nfn main() {}\n#[test] fn t() { panic!() }";
    let project = Project::empty().with("script.rs", script);
    project.manifest("[tests]\nt = true");
    // The feature is unstable, and this variable unlocks it on any toolchain.
    let vars = "RUSTC_BOOTSTRAP=1 CARGO_BUILD_BUILD_DIR=build";
    project
        .xfail_with(vars, "-Zscript --manifest-path script.rs")
        .exits(0)
        .says("1 xfail");
}
