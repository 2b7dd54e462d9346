//! `list --changes` and `list --history`, on real repositories.

use serde_json::{Value, json};

use crate::git::{Git, git_is_missing, repository, repository_with_manifest};
use crate::support::Project;

/// Each point of a history in JSON, as a line.
fn points(report: &Value) -> Vec<String> {
    let mut lines = Vec::new();
    for point in report["history"].as_array().unwrap() {
        let revision = point["revision"].as_str().unwrap();
        lines.push(format!(
            "{revision}: {} bugs, {} tests, {} patterns",
            point["bugs"], point["tests"], point["patterns"]
        ));
    }
    lines
}

#[test]
fn changes_are_release_notes_in_every_format() {
    if git_is_missing() {
        return;
    }
    let project = repository_with_manifest(
        "[tests]\na = { label = 'Lost <b>', issue = 1 }\nb = 'Slow'\nc = 'Slow'",
    );
    project.git("tag -a -m release v1");
    project.manifest(
        "[settings]\nissue-url = 'https://example.org/{}'\n[tests]\nb = 'Slow'\nd = 'A | B'",
    );
    assert_eq!(
        project
            .xfail("list --changes v1 --format markdown")
            .exits(0)
            .stdout,
        "## Known issues since v1\n\n\
         ### Fixed\n\n| bug | issue | tests |\n| --- | --- | --- |\n\
         | Lost &lt;b&gt; | [#1](https://example.org/1) | 1 |\n\n\
         ### Found\n\n| bug | tests |\n| --- | --- |\n| A \\| B | 1 |\n\n\
         ### Changed\n\n| bug | change |\n| --- | --- |\n| Slow | no longer listed: c |\n"
    );
    project
        .xfail("list --changes v1")
        .exits(0)
        .says("Since v1: 1 fixed, 1 found, 1 changed");
    let report = project.json("list --changes v1").exits(0).report();
    assert_eq!(report["base"], project.git("rev-parse HEAD"));
    assert_eq!(report["fixed"][0]["issue"], 1);
    assert_eq!(report["found"][0]["label"], "A | B");
    assert_eq!(
        report["changed"][0]["changes"],
        json!(["no longer listed: c"])
    );
}

#[test]
fn the_history_goes_by_tag_or_else_by_month() {
    if git_is_missing() {
        return;
    }
    let project = repository(Project::lib(""));
    let steps = [
        ("2030-02-01", "[tests]\na = true"),
        (
            "2030-02-20",
            "[tests]\na = 'x'\nb = 'x'\n'c*' = { count = 5 }\nca = false",
        ),
        ("2030-03-01", "[tests]\nbroken"),
        ("2030-04-01", "[tests]\n'a*' = true"),
    ];
    for (date, manifest) in steps {
        project.manifest(manifest).commit_on(date);
    }
    project.manifest("");
    let by_month = project.json("list --history").exits(0).report();
    assert_eq!(
        points(&by_month),
        [
            "2030-01: 0 bugs, 0 tests, 0 patterns",
            "2030-02: 2 bugs, 7 tests, 0 patterns",
            "2030-04: 1 bugs, 0 tests, 1 patterns",
            "now: 0 bugs, 0 tests, 0 patterns",
        ]
    );
    assert_eq!(by_month["skipped"][0]["revision"], "2030-03");

    for tag in [
        "v0.9 HEAD~3",
        "-a -m release v0.10 HEAD~2",
        "bad HEAD~1",
        "a#1; HEAD",
        "blob HEAD:xfail.toml",
    ] {
        project.git(&format!("tag {tag}"));
    }
    let by_tag = project.json("list --history").exits(0).report();
    assert_eq!(
        points(&by_tag),
        [
            "v0.9: 1 bugs, 1 tests, 0 patterns",
            "v0.10: 2 bugs, 7 tests, 0 patterns",
            "a#1;: 1 bugs, 0 tests, 1 patterns",
            "now: 0 bugs, 0 tests, 0 patterns",
        ]
    );
    assert_eq!(by_tag["skipped"][0]["revision"], "bad");
    let bars = project
        .xfail("list --history")
        .exits(0)
        .says("note: skipped bad: xfail.toml:2")
        .stdout;
    assert_eq!(
        bars.lines()
            .map(|line| line.matches('█').count())
            .collect::<Vec<_>>(),
        [0, 9, 60, 9, 0]
    );
    let chart = project.xfail("list --history --format markdown").exits(0);
    chart
        .says("x-axis [\"v0.9\", \"v0.10\", \"a#35;1#59;\", \"now\"]")
        .says("bar [1, 7, 1, 0]\n    line [1, 2, 1, 0]");
}

#[test]
fn the_history_leaves_out_the_tags_of_other_branches() {
    if git_is_missing() {
        return;
    }
    let project = repository_with_manifest("[tests]\na = true\n");
    project.git("tag ours");
    project.git("checkout -q -b other");
    project.commit_on("2030-02-01");
    project.git("tag theirs");
    project.git("checkout -q main");
    project
        .xfail("list --history")
        .exits(0)
        .says("ours")
        .never_says("theirs");
}
