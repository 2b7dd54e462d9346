//! Reports for people explain each cause once.

use crate::editing::stream;
use crate::support::{Project, Run};

fn three_causes() -> Project {
    let tables = (0..30).map(|n| {
        (
            format!("tables_{n}"),
            format!("row {n} has no cells at all"),
        )
    });
    let entities = (0..4).map(|n| {
        (
            format!("entities_{n}"),
            format!("the entity \"e{n}\" is unknown"),
        )
    });
    let lone = [("lone".to_owned(), "the needle".to_owned())];
    Project::empty()
        .with("run", &stream(tables.chain(entities).chain(lone)))
        .with("xfail.toml", "")
}

#[test]
fn each_test_is_named_and_each_cause_is_explained_once() {
    let project = three_causes();
    for format in ["human", "dot", "markdown"] {
        let report = project
            .xfail(&format!("report run -q --format {format}"))
            .exits(100)
            .stdout;
        let causes = [
            "the needle",
            "the entity \"e0\" is unknown",
            "has no cells at all",
        ];
        assert_eq!(
            causes.map(|cause| report.matches(cause).count()),
            [1; 3],
            "{report}"
        );
        assert!(
            causes.map(|cause| report.find(cause)).is_sorted(),
            "{report}"
        );
        assert_eq!(
            report.matches("fix it").count() + report.matches("fix them").count(),
            3
        );
        assert!(
            report.contains("\nFAIL tables_29  src/lib.rs:30  row 29 has…\n"),
            "{report}"
        );
    }
    project
        .xfail("report run -q")
        .exits(100)
        .says("35 unexpected results in 3 groups");
    assert_eq!(
        project
            .xfail("report run -v")
            .exits(100)
            .stdout
            .matches("has no cells at all")
            .count(),
        30
    );
    assert_eq!(project.json("report run").exits(100).tests().len(), 35);
}

#[test]
fn github_gets_one_annotation_for_each_group() {
    let ran = three_causes()
        .xfail_command("report run")
        .env("GITHUB_ACTIONS", "true")
        .ran()
        .exits(100);
    let annotations = ran
        .stdout
        .lines()
        .filter_map(|line| line.strip_prefix("::error "));
    let titles = annotations.filter_map(|it| Some(it.split_once("title=")?.1.split_once("::")?.0));
    let expected = [
        "fail lone",
        "fail entities_0 and 3 more",
        "fail tables_0 and 29 more",
    ];
    assert_eq!(titles.collect::<Vec<_>>(), expected);
}

#[test]
fn a_shared_place_is_a_group_and_its_hint_blesses_just_that() {
    let project = Project::lib(
        r#"#[cfg(test)] fn check(got: &str) { assert_eq!(got, "") }
        #[test] fn shared_a() { check("a") } #[test] fn shared_b() { check("b") }
        #[test] fn own_c() { assert_eq!(1, 2) } #[test] fn other_d() { assert_eq!(3, 4) }"#,
    );
    let ran = project
        .xfail("--lib -q")
        .exits(100)
        .says("4 unexpected results in 2 groups");
    ran.says("FAIL shared_b  left \"b\", right \"\"\n")
        .says("cargo xfail bless --lib -- shared_\n");
    project.xfail("bless --lib -- shared_").exits(0);
    assert_eq!(project.json("--lib").exits(100).counts(), "2 fail, 2 xfail");
}

#[test]
fn the_differences_of_values_show_several_bugs_behind_one_assertion() {
    let failures = (0..7).map(|n| {
        let got = ["<s>", "<del class>"][n % 2];
        let message =
            format!("assertion `left == right` failed\n  left: {n} {got}\n right: {n} <del>");
        (format!("t{n}"), message)
    });
    let project = Project::empty().with("run", &stream(failures));
    let ran = project.manifest("").xfail("report run -q").exits(100);
    ran.says("4 with `s` against `del`, as t0")
        .says("3 with ` ` against `>`, as t1");
}

#[test]
fn a_bugs_mismatches_are_one_group_with_each_change() {
    let project = Project::empty().with(
        "run",
        &stream(["a", "b"].map(|it| (it.into(), format!("{it} got 8")))),
    );
    project.manifest(
        "[bugs.x]\n[tests]\na = { bug = 'x', match.text = 'a got 7' }\n\
         b = { bug = 'x', match.text = 'b got 6' }",
    );
    let ran = project
        .xfail("report run -q")
        .exits(100)
        .says("2 tests of this bug");
    ran.says("text …got 6 → …got 8")
        .says("cargo xfail bless --bug x --from run");
}

#[test]
fn list_groups_the_entries_without_a_label_by_their_pins() {
    let project = three_causes();
    project.xfail("bless --from run").exits(0);
    let table = project
        .xfail("list")
        .exits(0)
        .says("tables_0 and 29 more: row 0 has no cells");
    assert_eq!(table.stdout.lines().count(), 7);
    project
        .xfail("list -v")
        .exits(0)
        .says("tables_29  xfail.toml:")
        .says("\"row 29 has no cells at all\"");
    let listed = project.json("list").exits(0).report();
    assert_eq!(listed["bugs"].as_array().unwrap().len(), 3);
    assert_eq!(
        listed["bugs"][0]["tests"][3]["match"]["text"],
        "the entity \"e3\" is unknown"
    );
}

#[test]
fn many_stale_entries_get_one_explanation() {
    let project = three_causes();
    project.xfail("bless --from run").exits(0);
    project.write("run", stream([]).replace("failed\",", "ok\","));
    let report = project.xfail("report run --complete -q").exits(100).stdout;
    assert_eq!(report.matches("STALE").count(), 35);
    assert_eq!(report.matches("next").count(), 1);
}
