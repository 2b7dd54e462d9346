//! The manual stays true.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::support::{Project, Run};

fn page(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

#[test]
fn the_readme_shows_the_demos_real_output() {
    let mut command = Project::empty().xfail_command("--manifest-path tests/demo/Cargo.toml");
    let target = tempfile::tempdir().unwrap();
    command.current_dir(env!("CARGO_MANIFEST_DIR")).env("CARGO_TARGET_DIR", target.path());
    let printed = command.env("RUST_TEST_THREADS", "1").ran().exits(0).stdout;
    assert_eq!(blocks(&page("README.md"), "text"), [printed]);
}

#[test]
fn every_documented_manifest_is_valid() {
    let pages = page("README.md") + &page("docs/manifest.md") + &page("docs/pins.md");
    let manifests = blocks(&pages, "toml");
    assert!(manifests.len() >= 4);
    for manifest in manifests {
        let project = Project::empty();
        for rest in manifest.split("from = \"").skip(1) {
            project.write(rest.split('"').next().unwrap(), "");
        }
        project.manifest(manifest).xfail("check").exits(0);
    }
}

/// The flags that a text names.
fn flags(text: &str) -> BTreeSet<&str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    words.filter(|word| word.starts_with("--") && word.ends_with(char::is_alphabetic)).collect()
}

#[test]
fn every_flag_and_command_is_documented() {
    let manual = ["commands", "ci", "invert"].map(|name| page(&format!("docs/{name}.md"))).concat();
    let table = page("docs/commands.md");
    let rows = table.split("\n\n").nth(1).unwrap().lines().filter_map(|row| row.split('|').nth(1));
    let documented: Vec<_> =
        rows.flat_map(|cell| cell.split(|c: char| !c.is_ascii_lowercase())).collect();

    let help = Project::empty().xfail("--help").exits(0).stdout;
    let listed =
        help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert_eq!(commands.len(), 8, "{help}");
    for command in commands {
        assert!(documented.contains(&command), "the table of commands lacks `{command}`");
        let help = Project::empty().xfail(&format!("{command} --help")).exits(0).stdout;
        assert!(flags(&help).contains("--help"), "{help}");
        let missing = &flags(&help) - &flags(&manual);
        assert!(missing.is_subset(&["--help", "--exact"].into()), "{command}: {missing:?}");
    }
}

#[test]
fn help_version_and_completions_work_under_cargo() {
    let project = Project::empty();
    project.cargo("xfail --help").exits(0).says("Examples:").says("Exit codes:");
    project
        .cargo("xfail --version")
        .exits(0)
        .says(&format!("cargo-xfail {}", env!("CARGO_PKG_VERSION")));
    project.cargo("xfail completions zsh").exits(0).says("--runxfail");
}
