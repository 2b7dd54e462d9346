//! `bless` and `prune`.

use crate::awkward;
use crate::support::{Project, Run, utf16};

const RED: &str = "#[test] fn fixed() {}
#[test] fn sum() { assert_eq!(3, 1) }
#[test] fn other() { panic!(\"x\") }";

#[test]
fn a_blessed_workspace_stays_green_when_its_code_and_folder_move() {
    let mut project = awkward::workspace("awkward_blessed");
    project.xfail("bless").exits(0).says(concat!(
        r#"+"unit::twin" = { suite = "awkward_blessed", "#,
        r#"match = { left = "9", right = "6", contains = "failed: doubling\n" } }"#,
    ));
    let blessed = project.read("xfail.toml");
    project.xfail("bless").exits(0).says("up to date");
    assert_eq!(project.read("xfail.toml"), blessed);

    let moved = project.root.with_file_name("moved");
    std::fs::rename(&project.root, &moved).unwrap();
    project.root = moved;
    for file in ["new/src/lib.rs", "new/tests/abort.rs", "old/src/lib.rs"] {
        project.write(file, format!("\n\n\n{}", project.read(file)));
    }
    project.xfail("").exits(0);
    project.write(
        "new/src/lib.rs",
        project.read("new/src/lib.rs").replace("n * n", "n * n * n"),
    );
    assert_eq!(
        project.json("").exits(100).counts(),
        "1 ignored, 2 mismatch, 8 pass, 12 xfail"
    );
}

#[test]
fn one_bug_is_filed_with_its_label_and_issue() {
    let project = Project::lib(RED);
    project
        .manifest("[settings]\nrequire = ['label', 'issue']\n")
        .xfail("bless sum")
        .exits(2)
        .says("`--label …` and `--issue …`");
    project
        .xfail("bless sum --label Sums --issue 382 --dry-run")
        .exits(0)
        .says("+\"sum\"");
    assert!(!project.read("xfail.toml").contains("sum"));
    project.xfail("bless sum --label Sums --issue 382").exits(0);
    let entry = r#""sum" = { label = "Sums", match = { left = "3", right = "1" }, issue = 382 }"#;
    assert!(
        project
            .read("xfail.toml")
            .ends_with(&format!("[tests]\n{entry}\n"))
    );
}

#[test]
fn prune_only_shrinks_and_leaves_what_the_run_did_not_check() {
    let project = Project::lib(RED);
    let manifest = "[tests]\nfixed = true\ngone = true\nsum = { match = 'wrong' }\n";
    project.manifest(manifest).xfail("prune other").exits(0);
    assert_eq!(project.read("xfail.toml"), manifest);
    project.xfail("prune").exits(0).says("-gone = true");
    assert_eq!(
        project.read("xfail.toml"),
        "[tests]\nsum = { match = 'wrong' }\n"
    );
    project
        .manifest("settings.stale = 'warn'\n[tests]\ngone = true\n")
        .xfail("prune")
        .exits(0)
        .says("up to date");
}

#[test]
fn the_encoding_and_the_line_ends_stay() {
    let project = Project::lib(RED);
    project.write(
        "xfail.toml",
        utf16("# é\r\n[tests]\r\nfixed = true\r\nsum = true"),
    );
    project.xfail("bless").exits(0);
    let expected = utf16("# é\r\n[tests]\r\n\"other\" = { match.text = \"x\" }\r\nsum = true");
    assert_eq!(
        std::fs::read(project.root.join("xfail.toml")).unwrap(),
        expected
    );
}

#[test]
fn an_edit_made_while_the_tests_ran_survives() {
    let project = Project::lib(
        r##"#[test] fn t() {
            std::fs::write("xfail.toml", "# meanwhile\n").unwrap();
            panic!("x")
        }"##,
    );
    project.xfail("bless").exits(0);
    assert_eq!(
        project.read("xfail.toml"),
        "# meanwhile\n\n[tests]\n\"t\" = { match.text = \"x\" }\n"
    );
}

#[test]
fn nothing_is_written_from_results_that_are_not_whole() {
    let project =
        Project::lib("not rust").with("cut.jsonl", &include_str!("fixtures/libtest.jsonl")[..500]);
    project.xfail("bless").exits(101).says("left as it is");
    project.xfail("bless --from cut.jsonl").exits(101);
    assert!(!project.has("xfail.toml"));
}

#[test]
fn a_failure_of_one_platform_gets_its_condition() {
    let project = Project::lib(
        "#[test] fn t() { assert!(std::env::var(\"BROKEN\").is_err()) }
        #[test] fn u() { panic!(\"x\") }",
    );
    project.xfail("--output json=here.json").exits(100);
    let mut there = project
        .xfail_command("--format json")
        .env("BROKEN", "1")
        .ran()
        .exits(100)
        .report();
    there["runs"][0]["target"] = "x86_64-unknown-haiku".into();
    there["runs"][0]["cfg"] = serde_json::json!(["target_os=\"haiku\""]);
    project.write("there.json", there.to_string());
    project
        .xfail("bless --from here.json --from there.json")
        .exits(0);
    let manifest = project.read("xfail.toml");
    assert!(
        manifest
            .starts_with("[tests]\n\"u\" = { match.text = \"x\" }\n\n[[xfail]]\ntest = \"t\"\n")
            && manifest.ends_with("when.platform = 'cfg(target_os = \"haiku\")'\n"),
        "{manifest}"
    );
    project
        .xfail("report here.json there.json")
        .exits(0)
        .says("p (x86_64-unknown-haiku)");
    project.xfail("prune").exits(0).says("up to date");
}

#[test]
fn bless_and_prune_say_what_the_diff_does_not_show() {
    let project = Project::lib(
        "#[test] #[ignore] fn fixed() {} #[test] fn fails() { panic!() } #[test] fn steady() {}",
    );
    let manifest = "[tests]\nfixed.run = 'always'\ngone = true\nsteady.flaky = true\n\
        fails.when.profile = 'release'";
    let ran = project.manifest(manifest).xfail("--lib").exits(100);
    ran.says("remove the test's `#[ignore]` and drop the entry")
        .says("if the test was renamed, write its new name in the entry")
        .says("its entry at xfail.toml:5 applies only with profile release");
    let ran = project.xfail("prune --lib --repeat 2").exits(0);
    ran.says("`fixed` passes; remove its `#[ignore]`")
        .says("`gone` was stale")
        .says("`steady` never failed, but only `--repeat 20`")
        .says("the run stays red with 1 unexpected failure");
    let ran = project.xfail("bless --lib misspelt --label x").exits(0);
    ran.says("the filter `misspelt` selects no test")
        .says("`--label` is for new entries");
}
