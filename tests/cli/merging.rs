//! `bless` and `prune` resolve the conflicts that a merge left in the manifest.

use crate::bugs::failing;
use crate::editing::stream;
use crate::support::Project;

fn conflict(ours: &str, base: Option<&str>, theirs: &str) -> String {
    let base = base
        .map(|base| format!("||||||| base\n{base}\n"))
        .unwrap_or_default();
    format!("[tests]\n<<<<<<< HEAD\n{ours}\n{base}=======\n{theirs}\n>>>>>>> topic\n")
}

#[test]
fn both_sides_are_taken_and_the_run_decides() {
    let project = failing(&["a", "b"]);
    for base in [None, Some("gone = true")] {
        let manifest = conflict("a = 'A'\ngone = true", base, "b = 'B'");
        for command in ["report run", "list", "check"] {
            let ran = project.manifest(&manifest).xfail(command).exits(2);
            ran.says("xfail.toml:2").says("cargo xfail bless");
        }
        for command in ["bless", "prune"] {
            project
                .manifest(&manifest)
                .xfail(&format!("{command} --complete --from run"))
                .exits(0);
            assert_eq!(
                project.read("xfail.toml"),
                "[tests]\na = 'A'\n\"b\" = 'B'\n"
            );
        }
    }
}

fn pinned(text: &str) -> String {
    format!("a = {{ label = 'A', match.text = '{text}' }}")
}

#[test]
fn of_two_pins_the_one_that_holds_stays() {
    let project = failing(&["a"]);
    for (ours, theirs) in [("a", "wrong"), ("wrong", "a"), ("wrong", "worse")] {
        project.manifest(&conflict(&pinned(ours), None, &pinned(theirs)));
        project.xfail("bless --from run").exits(0);
        let merged = project.read("xfail.toml");
        assert_eq!(merged.matches("label = 'A'").count(), 1, "{merged}");
        assert!(
            !merged.contains("wrong") && !merged.contains("worse"),
            "{merged}"
        );
        project.xfail("report run").exits(0);
    }
}

#[test]
fn two_pins_of_a_test_that_did_not_run_both_stay() {
    let project = failing(&["other"]);
    project.manifest(&conflict(
        "a.match.text = 'one'",
        None,
        "a.match.text = 'two'",
    ));
    project
        .xfail("prune --from run")
        .exits(0)
        .says("the pins of both sides of the merge for `a`");
    let merged = project.read("xfail.toml");
    assert!(
        merged.contains("'one'") && merged.contains("'two'"),
        "{merged}"
    );
    project.xfail("check").exits(0);
}

#[test]
fn two_labels_are_left_to_a_person() {
    let manifest = conflict("a = 'Ours'", None, "a = 'Theirs'");
    let project = failing(&["a"]);
    let ran = project
        .manifest(&manifest)
        .xfail("bless --from run")
        .exits(2);
    ran.says("xfail.toml:5: ").says("'Ours' against 'Theirs'");
    assert_eq!(project.read("xfail.toml"), manifest);
}

#[test]
fn a_side_file_that_the_merge_removed_needs_its_test() {
    let manifest = conflict("a.match.text.from = 'xfail/p/a.txt'", None, "b = true");
    let without_a = failing(&["b"]);
    without_a
        .manifest(&manifest)
        .xfail("bless --from run")
        .exits(101)
        .says("the merge removed");
    assert_eq!(without_a.read("xfail.toml"), manifest);
    let with_a = failing(&["a", "b"]);
    with_a
        .manifest(&manifest)
        .xfail("bless --from run")
        .exits(0);
    with_a.xfail("report run").exits(0);
}

#[test]
fn check_finds_markers_in_a_side_file_and_bless_writes_it_anew() {
    let markers = "<<<<<<< HEAD\none\n=======\ntwo\n>>>>>>> topic\n";
    let project = failing(&["a"]).with("xfail/p/a.txt", markers);
    project.manifest("[tests]\na.match.text.from = 'xfail/p/a.txt'\n");
    project
        .xfail("check")
        .exits(100)
        .says("CONFLICT")
        .says("a.txt");
    project.xfail("bless --from run").exits(0);
    project.xfail("check").exits(0);
}

#[test]
fn a_failure_that_shows_markers_is_no_conflict() {
    let markers = "<<<<<<< HEAD\none\n=======\ntwo\n>>>>>>> topic\n";
    let failures = [
        ("short".into(), markers.into()),
        ("long".into(), markers.repeat(50)),
    ];
    let project = Project::empty()
        .with("run", &stream(failures))
        .with("xfail.toml", "");
    project.xfail("bless --from run").exits(0);
    project.xfail("check").exits(0);
    project
        .xfail("bless --from run")
        .exits(0)
        .says("up to date");
}
