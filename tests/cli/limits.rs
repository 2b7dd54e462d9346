//! Input past a limit is refused by name, and long output is cut.

use std::io::Write;
use std::process::Stdio;

use crate::support::{Project, Ran};

const MIB: usize = 1024 * 1024;

#[test]
fn an_oversized_manifest_is_refused() {
    let project = Project::empty();
    std::fs::File::create(project.root.join("xfail.toml"))
        .unwrap()
        .set_len(64 * MIB as u64 + 1)
        .unwrap();
    project.xfail("check").exits(2).says("limit of 64 MiB");
}

#[test]
fn an_endless_line_is_refused() {
    let project = Project::empty();
    let mut child = project
        .xfail_command("report")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut stdin, chunk) = (child.stdin.take().unwrap(), vec![b'x'; MIB]);
    let accepted = (0..300)
        .take_while(|_| stdin.write_all(&chunk).is_ok())
        .count();
    drop(stdin);
    Ran::from(child.wait_with_output().unwrap())
        .exits(101)
        .says("limit of 256 MiB");
    assert!(accepted < 300);
}

#[test]
fn both_ends_of_a_long_output_are_kept() {
    let project = Project::lib(
        r#"#[test] fn t() { println!("first {}", "x".repeat(3 << 20)); panic!("last") }"#,
    );
    let ran = project
        .manifest("[tests]\nt.match = '^last$'")
        .json("")
        .exits(0);
    let output = ran.test("t")["failure"]["output"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(
        output.starts_with("first")
            && output.contains("bytes cut")
            && output.contains("last")
            && output.len() < MIB + 100
    );
}

#[test]
fn a_manifest_with_too_many_items_is_refused_at_the_line() {
    let project = Project::empty();
    project.manifest(&format!("[tests]\n{}", "a.b.c.d.e=1\n".repeat(200_000)));
    project
        .xfail("check")
        .exits(2)
        .says("limit is 1000000 keys")
        .says("xfail.toml:200001");
}

#[test]
fn a_log_that_memory_could_not_hold_is_refused() {
    let project = Project::empty();
    for text in [
        "\n".repeat(3_000_000),
        format!("{}\n", "x".repeat(MIB)).repeat(128),
    ] {
        project.write("log", format!("running 1 test\n{text}"));
        project
            .xfail("report log")
            .exits(101)
            .says("limit of 128 MiB and 3000000 lines");
    }
}

#[test]
fn a_report_that_memory_could_not_hold_is_refused() {
    let project = Project::empty();
    project.write(
        "many.xml",
        format!("<testsuites>{}", "<testcase/>".repeat(2_000_001)),
    );
    project.write("large.json", r#"{"version":1,"#);
    let large = std::fs::File::options()
        .write(true)
        .open(project.root.join("large.json"));
    large.unwrap().set_len(512 * MIB as u64 + 1).unwrap();
    for file in ["many.xml", "large.json"] {
        let ran = project.xfail(&format!("report {file}"));
        ran.exits(101).says("limit of 512 MiB and 2000000 tests");
    }
}
