//! A project whose tests `a` to `d` end differently from run to run, as a file tells them.

use crate::support::Project;

/// What a test does in one run.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Pass,
    /// Panics with `bug x`.
    BugX,
    /// Panics with `bug y`.
    BugY,
    Crash,
    Hang,
    /// Passes, and prints `LEAK` where libtest captures it.
    LeakCaptured,
    /// Passes, and writes `LEAK` past the capture.
    LeakToStdout,
    /// Passes, and writes `LEAK` past the capture.
    LeakToStderr,
}

/// Each run takes the next step of the test's schedule, and the last one holds for ever.
pub const LIBRARY: &str = r#"
pub fn follow(name: &str) {
    let path = format!("{}/{name}", env!("CARGO_MANIFEST_DIR"));
    let schedule = std::fs::read_to_string(format!("{path}.schedule")).unwrap_or_default();
    let runs = std::fs::read_to_string(format!("{path}.runs")).unwrap_or_default();
    std::fs::write(format!("{path}.runs"), runs.clone() + ".").unwrap();
    match schedule.lines().take(runs.len() + 1).last().unwrap_or("Pass") {
        "Pass" => {}
        "Crash" => std::process::abort(),
        "Hang" => loop { std::thread::park() },
        "LeakCaptured" => println!("LEAK"),
        "LeakToStdout" => std::io::Write::write_all(&mut std::io::stdout(), b"LEAK\n").unwrap(),
        "LeakToStderr" => std::io::Write::write_all(&mut std::io::stderr(), b"LEAK\n").unwrap(),
        bug => panic!("bug {}", bug.trim_start_matches("Bug").to_lowercase()),
    }
}
#[test] fn a() { follow("a") }
#[test] fn b() { follow("b") }
#[test] fn c() { follow("c") }
#[test] fn d() { follow("d") }
"#;

const TESTS: [&str; 4] = ["a", "b", "c", "d"];

pub fn project() -> Project {
    Project::lib(LIBRARY)
}

/// Starts every test afresh. One that is given no steps always passes.
pub fn schedule<'p>(project: &'p Project, schedules: &[(&str, &[Step])]) -> &'p Project {
    for name in TESTS {
        project.write(&format!("{name}.schedule"), "");
        project.write(&format!("{name}.runs"), "");
    }
    for (name, steps) in schedules {
        let lines: Vec<_> = steps.iter().map(|step| format!("{step:?}")).collect();
        project.write(&format!("{name}.schedule"), lines.join("\n"));
    }
    project
}

/// How often each test has run since `schedule`, as in `a: 1, b: 3, c: 1, d: 0`.
pub fn runs(project: &Project) -> String {
    let counts = TESTS.map(|name| {
        let count = project.read(&format!("{name}.runs")).len();
        format!("{name}: {count}")
    });
    counts.join(", ")
}
