//! The manual stays true.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::support::{Project, Run};

pub fn page(path: &str) -> String {
    // A link may lead to a picture.
    let bytes = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

pub fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

/// Each Markdown file, by its path from the project's root.
fn pages() -> Vec<String> {
    let files = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs")).unwrap();
    let files = files.map(|file| format!("docs/{}", file.unwrap().file_name().display()));
    files
        .filter(|file| file.ends_with(".md"))
        .chain(["README.md".into(), "CONTRIBUTING.md".into()])
        .collect()
}

#[test]
fn the_demo_is_green_with_its_three_bugs() {
    let mut command = Project::empty().xfail_command("--manifest-path tests/demo/Cargo.toml");
    let target = tempfile::tempdir().unwrap();
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env("CARGO_TARGET_DIR", target.path());
    let printed = command.env("RUST_TEST_THREADS", "1").ran().exits(0).stdout;
    snapbox::assert_data_eq!(printed, snapbox::file!["snapshots/demo.txt"].raw());
}

/// As GitHub makes it of a heading.
fn anchor(heading: &str) -> String {
    heading
        .trim_start_matches(['#', ' '])
        .to_lowercase()
        .replace(|c: char| !c.is_alphanumeric() && !" -".contains(c), "")
        .replace(' ', "-")
}

fn has_heading(text: &str, wanted: &str) -> bool {
    text.lines()
        .any(|line| line.starts_with('#') && anchor(line) == wanted)
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let link = regex::Regex::new(r"\]\((?<file>[^:)#]*)(?:#(?<heading>[^)]*))?\)").unwrap();
    let mut links = 0;
    for path in pages() {
        for found in link.captures_iter(&page(&path)) {
            let target = match &found["file"] {
                "" => path.clone().into(),
                file => Path::new(&path).with_file_name(file),
            };
            let text = page(target.to_str().unwrap());
            if let Some(heading) = found.name("heading") {
                assert!(
                    has_heading(&text, heading.as_str()),
                    "{path}: {}",
                    &found[0]
                );
            }
            links += 1;
        }
    }
    assert!(links > 50);
}

#[test]
fn every_message_under_troubleshooting_is_one_that_we_print() {
    let files = crate::layout::source_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let source: String = files
        .iter()
        .map(|file| fs::read_to_string(file).unwrap())
        .collect();
    let source = regex::Regex::new(r"\\\r?\n\s*")
        .unwrap()
        .replace_all(&source, "");
    let page = page("docs/troubleshooting.md");
    let messages: Vec<_> = page
        .lines()
        .filter_map(|row| row.strip_prefix("| “")?.split('”').next())
        .collect();
    assert!(messages.len() > 20);
    for part in messages.iter().flat_map(|message| message.split('…')) {
        assert!(source.contains(part.trim()), "{part}");
    }
}

#[track_caller]
fn assert_fits(schema: &str, file: &str) {
    let project = Project::empty().with("ci.yml", file);
    let mut check = project.command("check-jsonschema");
    check
        .args(["--builtin-schema", schema, "ci.yml"])
        .ran()
        .exits(0);
}

#[test]
#[ignore = "needs check-jsonschema"]
fn the_workflows_and_the_recipes_for_ci_fit_their_schemas() {
    let ci = page("docs/ci.md");
    let (github, gitlab) = ci.split_once("## GitLab").unwrap();
    for (schema, section) in [("github-workflows", github), ("gitlab-ci", gitlab)] {
        let recipes = blocks(section, "yaml");
        assert!(!recipes.is_empty());
        for recipe in recipes {
            assert_fits(schema, recipe);
        }
    }
    assert_fits("github-workflows", &page(".github/workflows/test.yml"));
    assert_fits("github-workflows", &page(".github/workflows/release.yml"));
    assert_fits("github-workflows", &page("examples/ci/github-shards.yml"));
    assert_fits("github-actions", &page("examples/ci/action.yml"));
    assert_fits("gitlab-ci", &page("examples/ci/gitlab-shards.yml"));
}

#[test]
fn every_documented_manifest_is_valid() {
    let pages: String = pages().iter().map(|path| page(path)).collect();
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
    words
        .filter(|word| word.starts_with("--") && word.ends_with(char::is_alphabetic))
        .collect()
}

/// The words in the first column of the manual's table of commands.
fn documented_commands(page: &str) -> Vec<&str> {
    let table = page
        .lines()
        .skip_while(|line| !line.starts_with("| command"));
    table
        .take_while(|line| line.starts_with('|'))
        .filter_map(|row| row.split('|').nth(1))
        .flat_map(|cell| cell.split(|c: char| !c.is_ascii_lowercase()))
        .collect()
}

fn commands_in_help(help: &str) -> Vec<&str> {
    let (_, list) = help.split_once("Commands:\n").unwrap();
    list.lines()
        .map_while(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect()
}

#[test]
fn every_flag_and_command_is_documented() {
    let manual = ["commands", "reports", "history", "invert"]
        .map(|name| page(&format!("docs/{name}.md")))
        .concat();
    let documented = documented_commands(&manual);
    let help = Project::empty().xfail("--help").exits(0).stdout;
    let commands = commands_in_help(&help);
    assert_eq!(commands.len(), 8, "{help}");
    for command in commands {
        assert!(
            documented.contains(&command),
            "the table of commands lacks `{command}`"
        );
        let help = Project::empty()
            .xfail(&format!("{command} --help"))
            .exits(0)
            .stdout;
        assert!(flags(&help).contains("--help"), "{help}");
        let missing = &flags(&help) - &flags(&manual);
        assert!(
            missing.is_subset(&["--help", "--exact"].into()),
            "{command}: {missing:?}"
        );
    }
}

#[test]
fn help_version_and_completions_work_under_cargo() {
    let project = Project::empty();
    project
        .cargo("xfail --help")
        .exits(0)
        .says("Examples:")
        .says("Exit codes:");
    project
        .cargo("xfail --version")
        .exits(0)
        .says(&format!("cargo-xfail {}", env!("CARGO_PKG_VERSION")));
    project
        .cargo("xfail completions zsh")
        .exits(0)
        .says("--runxfail");
}
