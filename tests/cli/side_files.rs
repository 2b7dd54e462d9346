//! Texts that are too long for the manifest.

use crate::pins::PRELUDE;
use crate::support::Project;

const FILE: &str = "xfail/p/spec.tables.txt";

/// The difference lies in the part of the output that reports leave out.
fn project() -> Project {
    Project::lib(&format!(
        r#"{PRELUDE} mod spec {{ #[test] fn tables() {{
            let wall = ("x".repeat(999) + "\n").repeat(600);
            if crate::got() != 3 {{ panic!("{{wall}}got {{}}\n{{wall}}", crate::got()) }} }} }}"#
    ))
}

#[test]
fn a_side_file_is_written_changed_and_removed_with_its_entry() {
    let project = project();
    project
        .xfail("bless --dry-run")
        .exits(0)
        .says(&format!("new file {FILE}"));
    assert!(!project.has("xfail"));
    project.xfail("bless").exits(0);
    let manifest = project.read("xfail.toml");
    assert!(
        manifest.contains(FILE) && project.read(FILE).contains("\ngot 7\n"),
        "{manifest}"
    );
    project.xfail_with("GOT=8", "").exits(100).says("+ got 8");
    project
        .xfail_with("GOT=8", "bless")
        .exits(0)
        .says("-got 7\n+got 8");
    assert!(project.read("xfail.toml") == manifest && project.read(FILE).contains("\ngot 8\n"));

    project.write(
        FILE,
        format!("\u{feff}{}", project.read(FILE).replace('\n', "\r\n")),
    );
    project.xfail_with("GOT=8", "").exits(0);
    project
        .xfail_with("GOT=3", "prune")
        .exits(0)
        .says("removed file");
    assert!(!project.has("xfail"));
}

#[test]
fn files_that_are_not_ours_stay() {
    let project = project()
        .with(FILE, "my notes")
        .with("own/pin.txt", "other");
    project.manifest("[tests]\n'spec::tables'.match.text.from = 'own/pin.txt'");
    project.xfail("bless").exits(0).says("spec.tables-2.txt");
    project.xfail_with("GOT=3", "prune").exits(0);
    assert_eq!(project.read(FILE), "my notes");
    assert_eq!(project.read("own/pin.txt"), "other");
    assert!(!project.has("xfail/p/spec.tables-2.txt"));
}

#[test]
fn check_finds_the_missing_and_the_unused() {
    let project = Project::empty()
        .with("xfail/p/old.txt", "")
        .with("xfail/README.md", "");
    project.manifest("[tests]\na.match.text.from = 'xfail/p/a.txt'");
    project
        .xfail("check")
        .exits(2)
        .says("xfail.toml:2")
        .says("cannot read this file");
    project.write("xfail/p/a.txt", "boom");
    project
        .xfail("check")
        .exits(100)
        .says("no entry uses xfail/p/old.txt")
        .never_says("README");
    project.write(
        "other.toml",
        "[tests]\nb.match.text.from = 'xfail/p/old.txt'",
    );
    project.xfail("check").exits(0);
}

#[test]
fn a_path_that_leaves_the_manifests_folder_is_refused() {
    let project = Project::empty().with("../outside.txt", "secret");
    let absolute = project
        .root
        .with_file_name("outside.txt")
        .display()
        .to_string();
    for path in [
        "../outside.txt",
        r"a\..\..\outside.txt",
        "C:outside.txt",
        &absolute,
    ] {
        project.manifest(&format!("[tests]\na.match.text.from = '{path}'"));
        project
            .xfail("check")
            .exits(2)
            .says("in the manifest's folder or below it");
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("..", project.root.join("xfail")).unwrap();
        project.manifest("[tests]\na.match.text.from = 'xfail/outside.txt'");
        project.xfail("check").exits(2).says("a link leads out");
    }
}
