//! The plain lists of `bless --import` and `check --closed`.

use serde_json::Value;

use crate::bugs::failing;
use crate::support::{Project, Ran, Run, utf16};

#[test]
fn import_lists_only_the_tests_in_the_file() {
    let project = failing(&["a", "listed", "m::b", "m::c", "regression"]);
    project.write(
        "known",
        utf16("# Parser\r\na\r\n\r\nm::* # All\r\nm::c\t# Own\r\ngone\r\nlisted # Late"),
    );
    project.manifest("[tests]\nlisted = true\nstale = 'Stays'\n");
    let ran = project
        .xfail("bless --from run --complete --import known")
        .exits(0);
    ran.says("known:6: `gone` names no failing test")
        .says("stays red with 1 result");
    let ran = project.json("report run").exits(100);
    assert_eq!(ran.test("a")["label"], Value::Null);
    assert_eq!(ran.test("listed")["label"], "Late");
    assert_eq!(ran.test("m::b")["label"], "All");
    assert_eq!(ran.test("m::c")["label"], "Own");
    assert_eq!(ran.test("regression")["label"], Value::Null);
    assert_eq!(ran.counts(), "1 fail, 4 xfail");
    assert!(project.read("xfail.toml").contains("stale = 'Stays'"));
}

#[test]
fn import_knows_doctests_and_goes_under_a_bug() {
    let doctest = "/// ```\n/// panic!();\n/// ```\n";
    let project = Project::lib(&format!("{doctest}{doctest}pub fn f() {{}}"));
    project.write("known", "src/lib.rs - f #2 # Second\n");
    project
        .xfail("bless --doc --import known --as old --issue 7")
        .exits(0);
    let ran = project.json("--doc").exits(100);
    assert_eq!(ran.counts(), "1 fail, 1 xfail");
    let second = ran.test("src/lib.rs - f (line 4)");
    assert_eq!(second["label"], "Second");
    assert_eq!(second["issue"], 7);
}

#[test]
fn a_faulty_list_is_named_with_its_line_before_anything_runs() {
    let project = Project::lib("not rust");
    for list in [
        &b"a\ncaf\xe9\n"[..],
        b"a # One\na # Two\n",
        b"a\nb\tFAILED\n",
    ] {
        project.write("known", list);
        project
            .xfail("bless --import known")
            .exits(2)
            .says("known:2: ");
    }
    project
        .xfail("bless --import missing")
        .exits(2)
        .says("cannot read the list missing");
    project.write("closed", "1\n2\tCLOSED\tA title\n");
    project
        .xfail("check --closed closed")
        .exits(2)
        .says("closed:2: ");
}

fn check_closed(project: &Project, list: &str) -> Ran {
    project.write("closed", utf16(list));
    project.xfail("check --closed closed")
}

#[test]
fn an_entry_of_a_closed_issue_is_a_problem() {
    let project = Project::empty();
    project.manifest(
        "settings.issue-url = 'https://example.org/ours/{}'\n[bugs.x]\nissue = 12\n[tests]\n\
         a.bug = 'x'\nb.bug = 'x'\nc.issue = 'PROJ-4'\nd.issue = 'https://example.org/theirs/5'\n",
    );
    for list in ["11\r\n#12\r\n", "https://example.org/ours/12/"] {
        check_closed(&project, list)
            .exits(100)
            .says("CLOSED `x` is still listed")
            .says("xfail.toml:2")
            .says("1 problem");
    }
    check_closed(&project, "proj-4\nhttps://example.org/theirs/5")
        .exits(100)
        .says("2 problems");
    for list in ["", "121\n5\nhttps://example.org/theirs/12"] {
        check_closed(&project, list).exits(0);
    }
    project.write("closed", "12");
    let input = std::fs::File::open(project.root.join("closed")).unwrap();
    project
        .xfail_command("check --closed -")
        .stdin(input)
        .ran()
        .exits(100);
}
