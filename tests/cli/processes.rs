//! Signals, leaked children, closed pipes and suites side by side.

use crate::support::{Project, Ran};

#[cfg(unix)]
mod unix {
    use std::process::Stdio;
    use std::time::Duration;

    use crate::support::{Project, Ran, Run};

    fn eventually(condition: impl Fn() -> bool) -> bool {
        for _ in 0..6000 {
            if condition() {
                return true;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        false
    }

    /// Starts a grandchild that holds the output pipes, and writes down its id.
    const LEAK: &str = r#"fn leak() {
        let child = std::process::Command::new("sleep").arg("900").spawn().unwrap();
        std::fs::write("pid.tmp", child.id().to_string()).unwrap();
        std::fs::rename("pid.tmp", "pid").unwrap();
    }"#;

    fn signal(project: &Project, name: &str, pid: &str) {
        project
            .command("sh")
            .args(["-c", &format!("kill -{name} {pid}")])
            .ran()
            .exits(0);
    }

    fn grandchild_lives(project: &Project) -> bool {
        let pid = project.read("pid");
        match std::fs::read_to_string(format!("/proc/{pid}/stat")) {
            Ok(stat) => !stat.contains(") Z "),
            Err(_) => {
                project
                    .command("sh")
                    .args(["-c", &format!("kill -0 {pid}")])
                    .ran()
                    .code()
                    == Some(0)
            }
        }
    }

    #[test]
    fn an_interrupt_ends_the_tree_and_reports_what_is_known() {
        for name in ["INT", "TERM"] {
            let project = Project::lib(&format!(
                "{LEAK} #[test] fn a() {{}}
                #[test] fn b() {{ leak(); loop {{ std::thread::park() }} }}"
            ));
            let mut command = project.xfail_command("--format json -- --test-threads 1");
            let child = command
                .stdout(Stdio::piped())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap();
            assert!(eventually(|| project.has("pid")));
            signal(&project, name, &child.id().to_string());
            Ran::from(child.wait_with_output().unwrap())
                .exits(130)
                .gives(&["a pass", "b lost"])
                .has_problems(&["interrupted"]);
            assert!(eventually(|| !grandchild_lives(&project)));
        }
    }

    #[test]
    fn no_test_outlives_us_when_our_group_is_killed() {
        let project = Project::lib(&format!(
            "{LEAK} #[test] fn t() {{ leak(); loop {{ std::thread::park() }} }}"
        ));
        let mut command = project.xfail_command("--lib");
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        assert!(eventually(|| project.has("pid")));
        signal(&project, "KILL", &format!("-{}", child.id()));
        assert_eq!(child.wait().unwrap().code(), None);
        assert!(eventually(|| !grandchild_lives(&project)));
    }

    #[test]
    fn a_timeout_ends_the_tree() {
        let project = Project::lib(&format!(
            "{LEAK} #[test] fn t() {{ leak(); loop {{ std::thread::park() }} }}"
        ));
        project
            .json("--timeout 1s")
            .exits(100)
            .gives(&["t fail timeout"]);
        assert!(eventually(|| !grandchild_lives(&project)));
    }

    #[test]
    fn a_leaked_grandchild_does_not_hold_up_the_run() {
        let project = Project::lib(&format!("{LEAK} #[test] fn t() {{ leak() }}"));
        project.json("").exits(0).gives(&["t pass"]);
        assert!(grandchild_lives(&project));
        signal(&project, "KILL", &project.read("pid"));
    }
}

#[test]
fn a_closed_standard_output_is_no_panic() {
    let project = Project::lib("#[test] fn t() { panic!() }");
    for (args, code) in [
        ("", 100),
        ("--format json", 101),
        ("--help", 0),
        ("completions bash", 0),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        Ran::from(project.xfail_command(args).stdout(writer).output().unwrap())
            .exits(code)
            .never_says("panicked");
    }
}

/// A test that prints a line, waits until the other has started, and prints a second line.
fn meeting(own: &str, other: &str) -> String {
    format!(
        r#"#[test] fn meets() {{
            use std::io::Write;
            writeln!(std::io::stderr(), "{own} 1").unwrap();
            std::fs::write("{own}", "").unwrap();
            while !std::path::Path::new("{other}").exists() {{ std::thread::yield_now() }}
            writeln!(std::io::stderr(), "{own} 2").unwrap();
        }}"#
    )
}

#[test]
fn parallel_suites_run_side_by_side_and_their_output_stays_apart() {
    // Each waits for the other, so in a serial run the first would time out.
    let project = Project::lib("")
        .with("tests/a.rs", &meeting("a", "b"))
        .with("tests/b.rs", &meeting("b", "a"));
    let ran = project
        .manifest("[settings]\nparallel = 2")
        .xfail("--timeout 1m")
        .exits(0);
    ran.says("(tests/a.rs)\na 1\na 2\n")
        .says("(tests/b.rs)\nb 1\nb 2\n");
}
