//! The projects, manifests and saved results that are measured.

pub mod large;
pub mod projects;
pub mod register;
pub mod results;

use std::fs;
use std::path::Path;

use serde_json::json;

use crate::measure::green;

pub fn write(folder: &Path, path: &str, text: &str) {
    let path = folder.join(path);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

/// The texts that `each` makes of the numbers below `count`, one after the other.
fn repeat(count: usize, each: impl FnMut(usize) -> String) -> String {
    (0..count).map(each).collect()
}

/// Commits the manifest, and tags the commit.
fn release(folder: &Path, tag: usize) {
    let git = "git -c user.name=bench -c user.email=bench@example.org";
    for args in [
        "init -q",
        "add xfail.toml",
        "commit -qm release",
        &format!("tag v{tag}"),
    ] {
        green(&format!("{git} {args}")).run(folder);
    }
}

/// A test's result.
struct Ran {
    name: String,
    /// Nothing if it passed.
    output: Option<String>,
}

impl Ran {
    fn passed(name: String) -> Ran {
        Ran { name, output: None }
    }

    fn panicked(name: String, message: &str) -> Ran {
        let output = format!("\nthread '{name}' (7) panicked at src/parse.rs:88:9:\n{message}\n");
        Ran {
            name,
            output: Some(output),
        }
    }

    /// Spelt as libtest spells it.
    fn start_event(&self) -> String {
        format!(
            "{{ \"type\": \"test\", \"event\": \"started\", \"name\": \"{}\" }}\n",
            self.name
        )
    }

    fn end_event(&self) -> String {
        let event = match &self.output {
            Some(output) => format!(r#""failed", "stdout": {}"#, json!(output)),
            None => r#""ok""#.to_owned(),
        };
        format!(
            "{{ \"type\": \"test\", \"name\": \"{}\", \"event\": {event} }}\n",
            self.name
        )
    }
}

/// One suite in libtest's JSON. As on several threads, each result comes after the next test's
/// start.
fn libtest_json(tests: &[Ran]) -> String {
    let failed = tests.iter().filter(|test| test.output.is_some()).count();
    let start = json!({ "type": "suite", "event": "started", "test_count": tests.len() });
    let end = json!({
        "type": "suite",
        "event": "failed",
        "passed": tests.len() - failed,
        "failed": failed,
        "ignored": 0,
    });
    let mut out = format!("{start}\n{}", tests[0].start_event());
    for (position, test) in tests.iter().enumerate() {
        out.extend(tests.get(position + 1).map(Ran::start_event));
        out += &test.end_event();
    }
    out + &format!("{end}\n")
}

/// One suite, with failures, as `cargo test` shows it.
fn cargo_log(tests: &[Ran]) -> String {
    let (mut lines, mut outputs, mut failures) = (String::new(), String::new(), Vec::new());
    for Ran { name, output } in tests {
        lines += &format!(
            "test {name} ... {}\n",
            if output.is_some() { "FAILED" } else { "ok" }
        );
        if let Some(output) = output {
            outputs += &format!("---- {name} stdout ----\n{output}\n");
            failures.push(format!("    {name}\n"));
        }
    }
    let (total, failed) = (tests.len(), failures.len());
    let totals = format!(
        "{} passed; {failed} failed; 0 ignored; 0 measured",
        total - failed
    );
    [
        "     Running unittests src/lib.rs (target/debug/deps/c-0123456789abcdef)\n\n",
        &format!("running {total} tests\n{lines}\nfailures:\n\n{outputs}\n"),
        &format!("failures:\n{}\n", failures.concat()),
        &format!("test result: FAILED. {totals}; 0 filtered out; finished in 0.00s\n\n"),
        "error: test failed, to rerun pass `--lib`\nerror: 1 target failed:\n    `--lib`\n",
    ]
    .concat()
}
