//! What `check --no-growth` takes for growth, and how it says so.

use crate::git::{Git, git_is_missing, repository, repository_with_manifest};
use crate::support::Project;

#[test]
fn growth_fails_with_its_line_and_shrinking_passes() {
    if git_is_missing() {
        return;
    }
    let project = repository_with_manifest("[tests]\na = { match = 'x' }\nb = true\n");
    project
        .xfail("check --no-growth main")
        .exits(0)
        .says("no growth since main");
    project.manifest("[tests]\na = { match = 'x', label = 'A' }\n");
    project.xfail("check --no-growth main").exits(0);
    project.manifest("[settings]\nxpass = 'warn'\n[tests]\nc = true\na = true\n");
    let ran = project.xfail("check --no-growth main").exits(100);
    ran.says("GROWTH `c` is newly listed\n  line      xfail.toml:4")
        .says(
            "`match` was removed\n  line      xfail.toml:5\n  \
            note      compare xfail.toml:2 at main",
        )
        .says("`settings.xpass` went from deny to warn\n  line      xfail.toml:2")
        .says("3 problems");
    project.xfail("check").exits(0);
}

#[test]
fn a_manifest_that_was_not_there_is_empty_and_one_that_is_gone_forbids_nothing() {
    if git_is_missing() {
        return;
    }
    let project = repository(Project::lib(""));
    project.xfail("check --no-growth HEAD").exits(0);
    project.manifest("[[forbid]]\noutput = 'x'\n[tests]\na = true");
    project
        .xfail("check --no-growth HEAD")
        .exits(100)
        .says("`a` is newly listed");
    project.commit();
    project.git("rm -q xfail.toml");
    project
        .xfail("check --no-growth HEAD")
        .exits(100)
        .says("rule for `x` was removed");
}

#[test]
fn on_github_growth_is_annotated_and_the_changes_are_summarized() {
    if git_is_missing() {
        return;
    }
    let project = repository_with_manifest("[tests]\na = 'Old bug'");
    project.manifest("[tests]\n\nb = 'New bug'");
    let vars = "GITHUB_ACTIONS=true GITHUB_STEP_SUMMARY=summary.md";
    let ran = project
        .xfail_with(vars, "check --no-growth main")
        .exits(100);
    ran.says("::error file=xfail.toml,line=3,title=growth::`b` is newly listed");
    let summary = project.read("summary.md");
    assert_eq!(
        summary,
        project
            .xfail("list --changes main --format markdown")
            .exits(0)
            .stdout
            + "\n"
    );
    assert!(summary.contains("### Found\n\n| bug | tests |\n| --- | --- |\n| New bug | 1 |"));
}

#[test]
fn keys_that_move_into_a_bug_are_no_change_and_a_rename_is_one() {
    if git_is_missing() {
        return;
    }
    let keys = "label = 'L', issue = 7, expires = 2099-01-31";
    let project = repository_with_manifest(&format!(
        "[tests]\na = {{ {keys} }}\nb = {{ {keys} }}\nold.match = 'x'"
    ));
    let moved =
        format!("bugs.x = {{ {keys} }}\n[tests]\na.bug = 'x'\nb.bug = 'x'\nold.match = 'x'");
    project
        .manifest(&moved)
        .xfail("check --no-growth main")
        .exits(0);
    project
        .xfail("list --changes main")
        .exits(0)
        .says("0 fixed, 0 found, 0 changed");
    project
        .manifest(&moved.replace("2099", "2100"))
        .xfail("check --no-growth main")
        .exits(100);
    project
        .xfail("list --changes main --bug 7")
        .exits(0)
        .says("0 fixed, 0 found, 1 changed");
    project.manifest(&moved.replace("old", "new"));
    project
        .xfail("list --changes main")
        .exits(0)
        .says("0 fixed, 0 found, 1 changed")
        .says("newly listed: new");
    project
        .xfail("list --changes main --bug 7")
        .exits(0)
        .says("0 changed");
}

#[test]
fn allowed_growth_is_shown_and_annotated_as_a_notice() {
    if git_is_missing() {
        return;
    }
    let project = repository_with_manifest("[tests]\n");
    project.manifest("[tests]\na = { issue = 9, match.text = 'x' }\n");
    project
        .xfail("check --no-growth main --allow renamed")
        .exits(100);
    let ran = project.xfail_with(
        "GITHUB_ACTIONS=true",
        "check --no-growth main --allow renamed,filed",
    );
    ran.exits(0)
        .says("allowed as `filed`")
        .says("::notice file=xfail.toml,line=2")
        .says("only allowed growth");
    project.xfail("check --allow filed").exits(2);
}

#[test]
fn a_deleted_test_under_a_pattern_has_a_green_path() {
    if git_is_missing() {
        return;
    }
    let project = Project::lib("#[test] fn a1() { panic!() }");
    let project = repository(project.with(
        "xfail.toml",
        "[tests]\n'a*' = true\na2.match = 'x'\na3 = false\n",
    ));
    project.xfail("").exits(100);
    project.xfail("prune").exits(0);
    project
        .xfail("")
        .exits(0)
        .says("only keeps that name out of a pattern");
    project.xfail("check --no-growth main").exits(0);
    project.write("src/lib.rs", "#[test] fn a1() {}");
    project.xfail("prune").exits(0);
    assert_eq!(project.read("xfail.toml").trim(), "[tests]");
}
